local seed = 1

local function random()
  seed = (seed * 75 + 74) % 65537
  return seed
end

local function gcd(a, b)
  while b ~= 0 do
    a, b = b, a % b
  end
  return a
end

local total = 0
for i = 0, SIZE - 1 do
  total = (total + gcd(i, random())) % 1000003
end
print(total)
