Node = {}; Node.__index = Node
function Node.new(left, right, value) return setmetatable({left = left, right = right, value = value}, Node) end
function Node:sum()
  if self.left == nil then return self.value end
  return self.value + self.left:sum() + self.right:sum()
end
function build(depth)
  if depth == 0 then return Node.new(nil, nil, 1) end
  return Node.new(build(depth - 1), build(depth - 1), depth)
end
old = build(15)
total = 0
for round = 1, SIZE do
  total = total + build(11):sum()
  if total >= 99991 then total = total - 99991 end
end
print(string.format("%g", total))
print(string.format("%g", old:sum()))
