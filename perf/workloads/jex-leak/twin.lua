local box = { total = 0 }
for i = 0, SIZE - 1 do
  local a, b = i, 30030
  while b > 0 do
    a, b = b, a % b
  end
  box.total = box.total + a
end
print(box.total)
