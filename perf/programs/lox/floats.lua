-- The steps stay below a million, since LuaJIT rounds a tie in the seventh digit otherwise than C.
local format, write = string.format, io.write
for _ = 1, 20 do
  local x, y = 1, 0
  for step = 1, 5 * SIZE do
    x = x - y / 50
    y = y + x / 50
    write(format("%g\n%g\n%g\n%g\n", x, y * 1000, x / step, step))
  end
end
