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

Empty = class()
function Empty:init() end
function Empty:isEmpty() return true end
function Empty:map(change) return self end
function Empty:filter(keep) return self end
function Empty:fold(total, combine) return total end
function Empty:take(count) return self end
function Empty:drop(count) return self end
function Empty:merge(other, before) return other end
empty = new(Empty)

List = class()
function List:init(head, tail) self.head = head; self.tail = tail end
function List:isEmpty() return false end
function List:map(change) return new(List, change(self.head), self.tail:map(change)) end
function List:filter(keep)
  if keep(self.head) then return new(List, self.head, self.tail:filter(keep)) end
  return self.tail:filter(keep)
end
function List:fold(total, combine) return self.tail:fold(combine(total, self.head), combine) end
function List:take(count)
  if count < 1 then return empty end
  return new(List, self.head, self.tail:take(count - 1))
end
function List:drop(count)
  if count < 1 then return self end
  return self.tail:drop(count - 1)
end
function List:merge(other, before)
  if other:isEmpty() then return self end
  if before(other.head, self.head) then
    return new(List, other.head, self:merge(other.tail, before))
  end
  return new(List, self.head, self.tail:merge(other, before))
end

function sort(list, before)
  local half = list:fold(0, function(total, item) return total + 1 end) / 2
  if half < 1 then return list end
  return sort(list:take(half), before):merge(sort(list:drop(half), before), before)
end

Account = class()
function Account:init(customer) self.customer = customer; self.spent = 0 end
function Account:find(customer)
  if customer == self.customer then return self end
  if customer < self.customer then
    if self.lower == nil then self.lower = new(Account, customer) end
    return self.lower:find(customer)
  end
  if self.higher == nil then self.higher = new(Account, customer) end
  return self.higher:find(customer)
end
function Account:onto(list)
  if self.higher then list = self.higher:onto(list) end
  list = new(List, self, list)
  if self.lower then list = self.lower:onto(list) end
  return list
end

digits = empty
for digit = 9, 0, -1 do digits = new(List, tostring(digit), digits) end

function text(number)
  local last = wrap(number, 10)
  if number < 10 then return digits:drop(last).head end
  return text((number - last) / 10) .. digits:drop(last).head
end

random = generator(11)

function upTo(limit)
  local scaled = random() * limit
  return scaled - wrap(scaled, 1) + 1
end

Order = class()
function Order:init()
  self.customer = upTo(16)
  self.price = upTo(90)
  self.state = "paid"
  if random() < 0.2 then self.state = "cancelled" end
end
function Order:cost() return self.price end

BulkOrder = class(Order)
function BulkOrder:cost() return 12 * Order.cost(self) - 5 end

function inState(state)
  return function(order) return order.state == state end
end

function charge(accounts, order)
  local account = accounts:find(order.customer)
  account.spent = account.spent + order:cost()
  return accounts
end

function spentMore(a, b) return a.spent > b.spent end
function describe(account) return "#" .. text(account.customer) .. " spent " .. text(account.spent) end
function join(all, line) return all .. line .. "; " end

total, report = 0, ""
for week = 1, SIZE do
  local orders = empty
  for i = 1, 10 do
    orders = new(List, new(BulkOrder), new(List, new(Order), new(List, new(Order), orders)))
  end
  local accounts = orders:filter(inState("paid")):fold(new(Account, 8), charge)
  local best = sort(accounts:onto(empty), spentMore):take(3)
  report = best:map(describe):fold("", join)
  total = wrap(total + best.head.spent, 99991)
end
print(string.format("%g", total))
print(report)
