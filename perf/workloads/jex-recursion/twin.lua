local function partitions(n, largest)
  if n == 0 then return 1 end
  if n < 0 or largest == 0 then return 0 end
  return partitions(n - largest, largest) + partitions(n, largest - 1)
end

print(partitions(SIZE, SIZE))
