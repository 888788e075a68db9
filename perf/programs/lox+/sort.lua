local floor = math.floor

local function quicksort(items, low, high)
  if low >= high then return end
  local pivot = items[floor((low + high) / 2)]
  local i, j = low, high
  while i <= j do
    while items[i] < pivot do i = i + 1 end
    while items[j] > pivot do j = j - 1 end
    if i <= j then
      items[i], items[j] = items[j], items[i]
      i, j = i + 1, j - 1
    end
  end
  quicksort(items, low, j)
  quicksort(items, i, high)
end

local function merged(items, low, high, before)
  if low == high then return {items[low]} end
  local middle = floor((low + high) / 2)
  local left, right = merged(items, low, middle, before), merged(items, middle + 1, high, before)
  local result, i, j = {}, 1, 1
  for k = 1, #left + #right do
    if not left[i] or (right[j] and before(right[j], left[i])) then
      result[k], j = right[j], j + 1
    else
      result[k], i = left[i], i + 1
    end
  end
  return result
end

local function greater(a, b) return a > b end

local length, seed, check = 10 * SIZE, 1, 0
for _ = 1, 10 do
  local items = {}
  for i = 1, length do
    seed = seed * 16807 % 2147483647
    items[i] = seed % 100000
  end
  local falling = merged(items, 1, length, greater)
  quicksort(items, 1, length)
  for i = 1, length do check = (check * 31 + items[i] + 2 * falling[i]) % 999983 end
end
print(check)
