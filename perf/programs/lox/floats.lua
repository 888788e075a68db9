local format, write = string.format, io.write
local x, y = 1, 0
for step = 1, 100 * SIZE do
  x = x - y / 50
  y = y + x / 50
  write(format("%g\n%g\n%g\n%g\n", x, y * 1000, x / step, step))
end
