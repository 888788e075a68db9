local function class(parent)
  local c = {}
  for k, v in pairs(parent or {}) do c[k] = v end
  c.__index = c
  return c
end
local function new(c, ...) local o = setmetatable({}, c); o:init(...); return o end
Shape = class()
function Shape:init(next) self.next = next; self.scale = 1 end
function Shape:area() return 0 end
function Shape:weight() return self:area() * self.scale end
function Shape:grow() self.scale = self.scale + 1; if self.scale > 4 then self.scale = 1 end end
Rect = class(Shape)
function Rect:init(next, w, h) Shape.init(self, next); self.w = w; self.h = h end
function Rect:area() return self.w * self.h end
Square = class(Rect)
function Square:init(next, side) Rect.init(self, next, side, side) end
function Square:weight() return Rect.weight(self) + 1 end
Circle = class(Shape)
function Circle:init(next, r) Shape.init(self, next); self.r = r end
function Circle:area() return 3 * self.r * self.r end

shapes = nil
for i = 1, 10 do shapes = new(Circle, new(Square, new(Rect, shapes, i, i + 1), i), i) end
total = 0
for round = 1, SIZE do
  local s = shapes
  while s do total = total + s:weight(); s:grow(); s = s.next end
  while total >= 99991 do total = total - 99991 end
end
print(string.format("%g", total))
