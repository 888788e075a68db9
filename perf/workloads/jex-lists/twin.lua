-- An item is { value, next }.
local function countdown(length)
  local list = false
  for i = 0, length - 1 do
    list = { i, list }
  end
  return list
end

local function reverse_adding(list, amount)
  local copy = false
  while list do
    copy = { list[1] + amount, copy }
    list = list[2]
  end
  return copy
end

local function sum(list)
  local total = 0
  while list do
    total = total + list[1]
    list = list[2]
  end
  return total
end

local total = 0
for round = 0, SIZE - 1 do
  local list = countdown(round * 37 % 2000)
  total = (total + sum(reverse_adding(list, round % 100))) % 1000003
end
print(total)
