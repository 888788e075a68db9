local function build(depth)
  if depth == 0 then return { false, false } end
  return { build(depth - 1), build(depth - 1) }
end

local function count(node)
  if not node[1] then return 1 end
  return 1 + count(node[1]) + count(node[2])
end

local previous, total = build(0), 0
for round = 0, SIZE - 1 do
  local tree = build(round % 17)
  total = total + count(previous)
  previous = tree
end
print(total + count(previous))
