local capacity, cache, ring = 600, {}, {}
for i = 1, capacity do ring[i] = -1 end
local oldest, seed, hits, age = 1, 1, 0, 0
for time = 1, 1000 * SIZE do
  seed = seed * 16807 % 2147483647
  local key = seed % 2000 * 7919
  if cache[key] then
    hits, age = hits + 1, age + time - cache[key]
  else
    cache[ring[oldest]] = nil
    ring[oldest] = key
    oldest = oldest % capacity + 1
    cache[key] = time
  end
end
print(string.format("%d %d", hits, age))
