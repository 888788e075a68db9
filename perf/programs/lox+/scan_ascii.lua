local byte = string.byte
local OPEN, CLOSE = byte("()", 1, 2)

local function scan(text)
  local names, sum, depth, deepest, in_name = 0, 0, 0, 0, false
  for i = 1, #text do
    local code = byte(text, i)
    local is_letter = code >= 97 and code <= 122
    if is_letter and not in_name then names = names + 1 end
    in_name = is_letter
    if code >= 48 and code <= 57 then sum = sum + code - 48
    elseif code == OPEN then depth = depth + 1
    elseif code == CLOSE then depth = depth - 1 end
    if depth > deepest then deepest = depth end
  end
  return names + sum + deepest
end

local lines = {}
for i = 1, SIZE do lines[i] = "(define (area r) (* 314 (square r) scale" .. i % 1000 .. "))" end
local text, total = table.concat(lines, " "), 0
for _ = 1, 20 do total = total + scan(text) end
print(total)
