local floor = math.floor

local total = 0
for i = 0, SIZE - 1 do
  for j = 0, 999 do
    total = total + floor((i * j + 12345) / (j + 7))
  end
end
print(string.format("%.0f", total))
