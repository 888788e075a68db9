local function class(parent)
  local c = {}
  for k, v in pairs(parent or {}) do c[k] = v end
  c.__index = c
  return c
end
local function new(c, ...) local o = setmetatable({}, c); o:init(...); return o end

function wrap(n, modulus)
  if n < modulus then return n end
  n = wrap(n, modulus + modulus)
  if n >= modulus then return n - modulus end
  return n
end

function generator(seed)
  return function()
    seed = wrap(seed * 75 + 74, 65537)
    return seed / 65537
  end
end

Word = class()
function Word:init(text, next) self.text = text; self.next = next end

Parsed = class()
function Parsed:init(tree, rest) self.tree = tree; self.rest = rest end

Leaf = class()
function Leaf:init(text) self.text = text end
function Leaf:show() return self.text end
function Leaf:depth() return 0 end

Phrase = class()
function Phrase:init(head, tail) self.head = head; self.tail = tail end
function Phrase:show() return "[" .. self.head:show() .. " " .. self.tail:show() .. "]" end
function Phrase:depth()
  local head, tail = self.head:depth(), self.tail:depth()
  if head > tail then return head + 1 end
  return tail + 1
end

function word(text)
  return function(input)
    if input and input.text == text then return new(Parsed, new(Leaf, text), input.next) end
    return nil
  end
end

function either(first, second)
  return function(input) return first(input) or second(input) end
end

function both(first, second)
  return function(input)
    local head = first(input)
    if not head then return nil end
    local tail = second(head.rest)
    return tail and new(Parsed, new(Phrase, head.tree, tail.tree), tail.rest)
  end
end

function rule()
  local self = {}
  function self.parse(input) return self.body(input) end
  return self
end

function anyOf(a, b, c) return either(word(a), either(word(b), word(c))) end

described, subject, sentence = rule(), rule(), rule()
simple = both(anyOf("the", "a", "every"), described.parse)
clause = both(subject.parse, both(anyOf("sees", "likes", "follows"), subject.parse))
described.body = either(
  both(anyOf("old", "quick", "green"), described.parse), anyOf("fox", "robot", "river"))
subject.body = either(both(simple, both(anyOf("near", "with", "under"), subject.parse)), simple)
sentence.body = either(both(clause, both(word("and"), sentence.parse)), clause)

random = generator(3)

function pick(a, b, c, rest)
  local choice = random()
  if choice < 0.33 then return new(Word, a, rest) end
  if choice < 0.66 then return new(Word, b, rest) end
  if choice < 0.99 then return new(Word, c, rest) end
  return new(Word, "um", rest)
end

function makeSubject(rest)
  if random() < 0.3 then rest = pick("near", "with", "under", makeSubject(rest)) end
  rest = pick("fox", "robot", "river", rest)
  while random() < 0.4 do rest = pick("old", "quick", "green", rest) end
  return pick("the", "a", "every", rest)
end

function makeSentence(clauses)
  local rest = nil
  if clauses > 1 then rest = new(Word, "and", makeSentence(clauses - 1)) end
  return makeSubject(pick("sees", "likes", "follows", makeSubject(rest)))
end

rejected, repeated, depths, last = 0, 0, 0, ""
for round = 1, SIZE do
  for clauses = 1, 3 do
    local parsed = sentence.parse(makeSentence(clauses))
    if parsed == nil or parsed.rest then
      rejected = rejected + 1
    else
      local shown = parsed.tree:show()
      if shown == last then repeated = repeated + 1 end
      last = shown
      depths = wrap(depths + parsed.tree:depth(), 99991)
    end
  end
end
print(rejected)
print(repeated)
print(depths)
print(last)
