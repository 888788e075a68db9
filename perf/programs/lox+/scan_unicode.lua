-- LuaJIT has no utf8 library, so this stands for utf8.charpattern.
local CHARACTER = "[\1-\127\194-\244][\128-\191]*"

local function scan(text, vowels)
  local words, weight, doubled, previous = 0, 0, 0, " "
  for character in text:gmatch(CHARACTER) do
    if previous == " " and character ~= " " then words = words + 1 end
    if character == previous then doubled = doubled + 1 end
    weight = weight + (vowels[character] or 0)
    previous = character
  end
  return words + weight + doubled
end

local lines = {}
for i = 1, SIZE do lines[i] = "déjà vu, καλημέρα, длинный день, おおきい木 🙂🙂 " .. i % 1000 end
local text, total = table.concat(lines, " "), 0
local vowels = {u = 1, ["é"] = 2, ["α"] = 3, ["е"] = 4, ["お"] = 5}
for _ = 1, 20 do total = total + scan(text, vowels) end
print(total)
