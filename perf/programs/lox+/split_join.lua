local function split(text, pattern)
  local parts = {}
  for part in text:gmatch(pattern) do parts[#parts + 1] = part end
  return parts
end

local function rotated(text)
  local rows = split(text, "[^;]+")
  for i, row in ipairs(rows) do
    local cells = split(row, "[^,]+")
    local first = table.remove(cells, 1)
    cells[#cells + 1] = first:sub(2) .. first:sub(1, 1)
    rows[i] = table.concat(cells, ",")
  end
  return table.concat(rows, ";")
end

local function occurrences(text, part)
  local count, at = 0, text:find(part, 1, true)
  while at do count, at = count + 1, text:find(part, at + 1, true) end
  return count
end

local rows = {}
for i = 1, 100 do
  rows[i] = "order" .. i .. ",north harbour,pallet of oranges," .. i * 37 .. ",paid"
end
local text, total = table.concat(rows, ";"), 0
for _ = 1, SIZE do
  text = rotated(text)
  total = total + occurrences(text, "or") + occurrences(text, ",paid;")
end
print(total)
print(text:sub(1, 60))
