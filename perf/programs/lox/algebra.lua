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

Formula = class()
function Formula:isNumber() return false end
function Formula:is(value) return false end
function Formula:simplify() return self end
function Formula:size() return 1 end

Number = class(Formula)
function Number:init(value) self.value = value end
function Number:isNumber() return true end
function Number:is(value) return self.value == value end
function Number:evaluate(lookUp) return self.value end
function Number:derive(name) return new(Number, 0) end
function Number:show()
  if self.value == 0 then return "0" end
  if self.value == 1 then return "1" end
  return "k"
end

Variable = class(Formula)
function Variable:init(name) self.name = name end
function Variable:evaluate(lookUp) return lookUp(self.name) end
function Variable:derive(name) return new(Number, name == self.name and 1 or 0) end
function Variable:show() return self.name end

Binary = class(Formula)
function Binary:init(left, right) self.left = left; self.right = right end
function Binary:size() return 1 + self.left:size() + self.right:size() end
function Binary:evaluate(lookUp)
  return self:apply(self.left:evaluate(lookUp), self.right:evaluate(lookUp))
end
function Binary:show() return "(" .. self.left:show() .. self:sign() .. self.right:show() .. ")" end
function Binary:simplify()
  local left, right = self.left:simplify(), self.right:simplify()
  if left:isNumber() and right:isNumber() then
    return new(Number, self:apply(left.value, right.value))
  end
  return self:rebuild(left, right)
end

Sum = class(Binary)
function Sum:sign() return " + " end
function Sum:apply(a, b) return wrap(a + b, 101) end
function Sum:derive(name) return new(Sum, self.left:derive(name), self.right:derive(name)) end
function Sum:rebuild(left, right)
  if left:is(0) then return right end
  if right:is(0) then return left end
  return new(Sum, left, right)
end

Difference = class(Binary)
function Difference:sign() return " - " end
function Difference:apply(a, b) return wrap(101 + a - b, 101) end
function Difference:derive(name)
  return new(Difference, self.left:derive(name), self.right:derive(name))
end
function Difference:rebuild(left, right)
  if right:is(0) then return left end
  return new(Difference, left, right)
end

Product = class(Binary)
function Product:sign() return " * " end
function Product:apply(a, b) return wrap(a * b, 101) end
function Product:derive(name)
  local first = new(Product, self.left:derive(name), self.right)
  return new(Sum, first, new(Product, self.left, self.right:derive(name)))
end
function Product:rebuild(left, right)
  if left:is(0) or right:is(1) then return left end
  if right:is(0) or left:is(1) then return right end
  return new(Product, left, right)
end

Square = class(Product)
function Square:init(base) Product.init(self, base, base) end
function Square:derive(name)
  return new(Product, new(Product, new(Number, 2), self.left), self.left:derive(name))
end
function Square:show() return self.left:show() .. "^2" end

random = generator(1)

function invent(depth)
  local choice = random()
  if depth == 0 then
    if choice < 0.4 then return new(Variable, "x") end
    if choice < 0.7 then return new(Variable, "y") end
    return new(Number, 3)
  end
  if choice < 0.15 then return new(Square, invent(depth - 1)) end
  local kind = Product
  if choice < 0.45 then kind = Sum elseif choice < 0.65 then kind = Difference end
  return new(kind, invent(depth - 1), invent(depth - 1))
end

function at(x, y)
  return function(name)
    if name == "x" then return x end
    return y
  end
end

total, unchanged = 0, 0
for round = 1, SIZE do
  local formula = invent(4)
  local slope = formula:derive("x"):simplify()
  local curve = slope:derive("y"):simplify()
  for x = 1, 3 do total = total + slope:evaluate(at(x, 7)) end
  total = wrap(total + curve:size(), 99991)
  if formula:show() == formula:simplify():show() then unchanged = unchanged + 1 end
end
print(total)
print(unchanged)
print(invent(3):derive("x"):simplify():show())
