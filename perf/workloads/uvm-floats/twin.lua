local width = 1 / SIZE
local x, area = width * 0.5, 0
for _ = 1, SIZE do
  area = area + 4 / (x * x + 1) * width
  x = x + width
end
print(string.format("[DEBUG] r3 = %.0f", math.floor(area * 1e15)))
