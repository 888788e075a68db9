local syllables = {"ka", "lo", "mi", "ren", "tu", "sha", "bel", "or", "in", "qua", "de", "vo"}
local seed = 1
local function syllable()
  seed = seed * 16807 % 2147483647
  return syllables[seed % 12 + 1]
end

local counts, followers, previous = {}, {}, ""
for _ = 1, 200 * SIZE do
  local word = syllable() .. syllable()
  if seed % 5 < 2 then word = word .. syllable() end
  counts[word] = (counts[word] or 0) + 1
  if not followers[previous] then followers[previous] = {} end
  local after, initial = followers[previous], word:sub(1, 1)
  after[initial] = (after[initial] or 0) + 1
  previous = word
end

local distinct, check = 0, 0
for word, count in pairs(counts) do
  distinct, check = distinct + 1, check + count * #word
  if followers[word] then check = check + (followers[word].k or 0) end
end
print(distinct)
print(check)
