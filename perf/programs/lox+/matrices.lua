local function transitions(n, round)
  local rows = {}
  for i = 1, n do
    local row, sum = {}, 0
    for j = 1, n do
      row[j] = ((i - 1) * 7 + (j - 1) * (j - 1) + round) % 11 + 1
      sum = sum + row[j]
    end
    for j = 1, n do row[j] = row[j] / sum end
    rows[i] = row
  end
  return rows
end

local function product(a, b)
  local n, rows = #a, {}
  for i = 1, n do
    local left, row = a[i], {}
    for j = 1, n do
      local sum = 0
      for k = 1, n do sum = sum + left[k] * b[k][j] end
      row[j] = sum
    end
    rows[i] = row
  end
  return rows
end

local state, total = transitions(20, 0), 0
for round = 1, SIZE do
  state = product(state, transitions(20, round))
  total = total + state[4][6]
end
print(string.format("%.6f", total))
