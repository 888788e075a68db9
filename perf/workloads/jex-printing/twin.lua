local write = io.write

local seed = 1
for i = 0, SIZE - 1 do
  seed = (seed * 75 + 74) % 65537
  write(seed, "\nrow ", i, "\n")
end
