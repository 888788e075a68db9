local floor = math.floor

local function steps(n, known)
  local count = known[n]
  if not count then
    count = 1 + steps(n % 2 == 0 and floor(n / 2) or 3 * n + 1, known)
    known[n] = count
  end
  return count
end

local total = 0
for round = 0, 19 do
  local known = {[1] = 0}
  for n = 1, 10 * SIZE + round do total = total + steps(n, known) end
end
print(total)
