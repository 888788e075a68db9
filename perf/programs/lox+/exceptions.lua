local function descend(depth, n)
  if depth > 0 then return 1 + descend(depth - 1, n) end
  if n % 3 > 0 then error({code = n % 3}) end
  return n % 10
end

local function attempt(n)
  local ok, result = pcall(descend, n % 8, n)
  if ok then return result end
  if result.code == 2 then error(result) end
  return -1
end

local total, refused = 0, 0
for n = 1, 100 * SIZE do
  local ok, result = pcall(attempt, n)
  if ok then total = total + result else refused = refused + result.code end
end
print(string.format("%d %d", total, refused))
