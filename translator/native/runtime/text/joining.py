"""Putting text together: `join` and `replace`. Each measures its result, and then fills it in."""

from translator.native.runtime.primitives import byte, holding, pure, word
from translator.native.runtime.text.filling import LONGEST, append, extra_bytes, room_for, times
from translator.native.runtime.text.indexing import length_of
from translator.native.runtime.text.positions import width_at
from translator.native.runtime.text.searching import count_matches, first_match
from translator.native.runtime.text.text import byte_count, finish, start_of
from translator.native.state.layout import ITEMS, LENGTH, SLOT_BITS, SLOT_TAG, TEXT_TAG


@pure
def are_texts(items: int) -> int:
    for position in range(word[items + LENGTH]):
        if byte[word[items + ITEMS] + (position << SLOT_BITS) + SLOT_TAG] != TEXT_TAG:
            return False
    return True


@holding
def join(separator: int, items: int) -> int:
    count = word[items + LENGTH]
    gaps = max(count, 1) - 1
    size = times(byte_count(separator), gaps)
    extra = extra_bytes(separator) * gaps
    for position in range(count):
        text = word[word[items + ITEMS] + (position << SLOT_BITS)]
        size = min(size + byte_count(text), LONGEST)
        extra += extra_bytes(text)
    start = room_for(size)
    end = start
    for position in range(count):
        if position:
            end = append(end, start_of(separator), separator)
        text = word[word[items + ITEMS] + (position << SLOT_BITS)]
        end = append(end, start_of(text), text)
    return finish(start, end, extra)


@holding
def replace(text: int, old: int, new: int, most: int) -> int:
    """Empty text is found before each character, and at the end."""
    at = start_of(text)
    size = byte_count(old)
    if size:
        count = count_matches(at, text, old - size, size, most)
    else:
        count = min(length_of(at, text) + 1, most)
    if not count:
        return text
    extra = extra_bytes(text) + count * (extra_bytes(new) - extra_bytes(old))
    start = room_for(text - at - count * size + times(count, byte_count(new)))
    end = start
    for done in range(count):
        if size:
            found = first_match(at, text, old - size, size)
        else:
            found = at + width_at(at) if done else at
        end = append(append(end, at, found), start_of(new), new)
        at = found + size
    return finish(start, append(end, at, text), extra)
