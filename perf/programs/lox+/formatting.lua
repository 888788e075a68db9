local format = string.format
local length, sum = 0, 0
for i = 1, 100 * SIZE do
  local price = format("%.2f", i % 9973 / 7)
  local rate = format("%g", 1 / (i % 997 + 0.3))
  local line = i % 100000 .. ": " .. price .. " at " .. rate
  length = length + #line
  sum = sum + tonumber(price) * tonumber(rate)
end
print(format("%d %.3f", length, sum))
