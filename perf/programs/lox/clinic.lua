local function class(parent)
  local c = {}
  for k, v in pairs(parent or {}) do c[k] = v end
  c.__index = c
  return c
end
local function new(c, ...) local o = setmetatable({}, c); o:init(...); return o end

function wrap(n, modulus)
  if n < modulus then return n end
  n = wrap(n, modulus + modulus)
  if n >= modulus then return n - modulus end
  return n
end

function generator(seed)
  return function()
    seed = wrap(seed * 75 + 74, 65537)
    return seed / 65537
  end
end

Event = class()
function Event:init(time, action) self.time = time; self.action = action; self.rank = 1 end

function merge(a, b)
  if a == nil then return b end
  if b == nil then return a end
  if b.time < a.time then return merge(b, a) end
  local merged = merge(a.right, b)
  if a.left == nil or a.left.rank < merged.rank then
    a.right = a.left
    a.left = merged
  else
    a.right = merged
  end
  a.rank = a.right and a.right.rank + 1 or 1
  return a
end

Calendar = class()
function Calendar:init() self.now = 0 end
function Calendar:after(delay, action)
  self.events = merge(self.events, new(Event, self.now + delay, action))
end
function Calendar:run()
  while self.events do
    local event = self.events
    self.events = merge(event.left, event.right)
    self.now = event.time
    event.action()
  end
end

Queue = class()
function Queue:init() end
function Queue:add(item)
  item.behind = nil
  if self.first == nil then self.first = item else self.last.behind = item end
  self.last = item
end
function Queue:take()
  local item = self.first
  if item then self.first = item.behind end
  return item
end

random = generator(7)
calendar = new(Calendar)

Desk = class()
function Desk:init(name, minutes, onward)
  self.name = name; self.minutes = minutes; self.onward = onward; self.waiting = new(Queue)
end
function Desk:admit(patient)
  self.waiting:add(patient)
  if self.serving == nil then self:begin() end
end
function Desk:begin()
  self.serving = self.waiting:take()
  if self.serving then calendar:after(self:duration(), function() self:finish() end) end
end
function Desk:duration() return self.minutes * (0.5 + random()) end
function Desk:finish()
  local patient = self.serving
  patient.route = patient.route .. " " .. self.name
  self:begin()
  self:send(patient)
end
function Desk:send(patient) self.onward(patient) end

Doctor = class(Desk)
function Doctor:send(patient)
  if random() < 0.3 then laboratory:admit(patient) else Desk.send(self, patient) end
end

Laboratory = class(Desk)
function Laboratory:duration() return Desk.duration(self) + 2 end
function Laboratory:send(patient)
  local onward = self.onward
  calendar:after(30, function() onward(patient) end)
end

Patient = class()
function Patient:init() self.arrived = calendar.now; self.route = "door" end

direct, longest, longestRoute = 0, 0, ""

function discharge(patient)
  if patient.route == "door reception surgery" then direct = wrap(direct + 1, 99991) end
  if calendar.now - patient.arrived > longest then
    longest = calendar.now - patient.arrived
    longestRoute = patient.route
  end
end

local function toSurgery(patient) surgery:admit(patient) end
surgery = new(Doctor, "surgery", 6, discharge)
laboratory = new(Laboratory, "laboratory", 8, toSurgery)
reception = new(Desk, "reception", 4, toSurgery)

function arrive() reception:admit(new(Patient)) end

for day = 1, SIZE do
  calendar.now = 0
  for booked = 1, 40 do calendar:after(480 * random(), arrive) end
  calendar:run()
end
print(direct)
print(string.format("%g", longest))
print(longestRoute)
