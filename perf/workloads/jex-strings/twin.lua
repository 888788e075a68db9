local floor = math.floor

local function path(n, base)
  local text = "root"
  while n > 0 do
    text = text .. "/" .. n % base
    n = floor(n / base)
  end
  return text
end

local matches, last = 0, ""
for i = 0, SIZE - 1 do
  last = path(i, 100)
  if last == path(i - i % 3, 100) then matches = matches + 1 end
end
print(last .. " " .. matches)
