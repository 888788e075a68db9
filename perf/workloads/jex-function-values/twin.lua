local rshift = bit.rshift

local function add(value, i) return (value + i) % 1000003 end
local function triple(value, i) return (value * 3 + i) % 1000003 end
local function halve(value, i) return rshift(value, 1) + i end

local function choose(n)
  if n == 0 then return add end
  if n == 1 then return triple end
  return halve
end

local function fold(step, value, count)
  for i = 0, count - 1 do
    value = step(value, i)
  end
  return value
end

local value, total = 1, 0
for round = 0, SIZE - 1 do
  value = fold(choose((value + round) % 3), value, 4 + round % 16)
  total = (total + value) % 1000003
end
print(total)
