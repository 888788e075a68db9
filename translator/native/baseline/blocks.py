"""Lays copies of stencils side by side as the guest reaches them, and links one to another."""

from __future__ import annotations

from collections.abc import Callable
from functools import partial
from typing import TYPE_CHECKING, Any

from translator.ir.variables import TARGET
from translator.native.baseline import glue
from translator.native.baseline.stencils import NativeStencils, Stencil
from translator.native.state.layout import MAX_BLOCK
from translator.specialise import exits
from translator.specialise.stencils.maker import NEXT, OTHER_FORM, is_far
from translator.specialise.stencils.stock import Copy

if TYPE_CHECKING:
    from translator.native.machine import NativeMachine
    from translator.specialise.guest.code import Lifted

DETOUR, LOOK, INTERPRET = "detour", "look", "interpret"
"""What a stub may be for, besides a link: replaced code, a head that stops, and a restart."""

_ROOM_FOR_A_BLOCK = 1 << 20
_LONGEST = MAX_BLOCK // 2 - 1
"""Instructions. Two blocks and another form of their last instruction can run without a head."""
_MOST_REPEATS = 6
"""Instructions that are copied again, rather than jumped to, so that a short loop is one block."""


class Head:
    """The start of a block, which counts the arrivals there."""

    __slots__ = ("address", "before", "body", "code", "counters", "is_restart", "length", "settled")

    def __init__(self, address: int, counters: int, length: int, is_restart: bool) -> None:
        self.address = address
        self.counters = counters
        self.length = length
        """Instructions."""
        self.is_restart = is_restart
        """Does it lead to the baseline's code even where a unit has an entry?"""
        self.code = self.body = 0
        self.before = 0
        """Its arrivals before its counter was last set back."""
        self.settled = 0
        """How much of its count tiering has dealt with."""


class Stub:
    """Stands for code that has not been made. `link` puts that in its place."""

    __slots__ = ("link", "target")

    def __init__(self, target: int, link: Callable[[int], None] | None) -> None:
        self.target = target
        self.link = link


class Baseline:
    def __init__(self, stencils: NativeStencils, native: NativeMachine) -> None:
        self.code = stencils.code
        self.heads: list[Head] = []
        self.heads_at: dict[int, list[Head]] = {}
        self.copies: dict[Lifted, Copy[Stencil]] = {}
        self.sources: dict[int, set[int]] = {}
        """For each address, the instructions that have a link to it."""
        self.stencils = stencils
        self._native = native
        self._arena = native.arena
        self._exits = self.code.exits
        self._stats = stencils.stats
        self._dispatch = native.linker.address_of("dispatch")
        self._stub = stencils.glue(glue.stub)
        self._to_interpreter = self._new_stub(INTERPRET, 0, None)
        self._blocks: dict[int, Head] = {}
        self._restarts: dict[int, Head] = {}
        self._entries: dict[int, int] = {}
        """The code that a jump to each address goes to: a head, or the thunk of a unit."""
        self._gates: dict[int, list[int]] = {}
        """All the code that has ever been that."""
        self._instances: dict[int, list[int]] = {}
        """Where the copies of each instruction are."""
        self._middles: dict[int, int] = {}
        """One of those, which another block can jump to."""

    # Finding code.

    def known_entry(self, address: int) -> int | None:
        return self._entries.get(address)

    def entry(self, address: int) -> int | None:
        """The code for a jump to an address, or None if the interpreter is to run what is there."""
        if address not in self._entries:
            self._block(address)
        return self._entries.get(address)

    def restart(self, address: int) -> int | None:
        """Code that runs the instruction at an address in the baseline."""
        if address not in self._restarts and (block := self._block(address)):
            head, stencil = self._new_head(address, block.length, is_restart=True)
            head.body = block.body
            head.code = self._aside(stencil, [8 * head.counters], [head.body, self._look(head)])
            self._restarts[address] = head
        return self._restarts[address].code if address in self._restarts else None

    def other_form(self, address: int) -> int | None:
        """Code for a rewritten instruction as it is now, to be tried after its other forms."""
        copy = self.stencils.prepare(address, is_reached=True)
        start = self._arena.top
        if copy is None or not self._arena.has_room(_ROOM_FOR_A_BLOCK):
            return None
        self._lay([copy], start)
        return self._arena.address + start

    # Making blocks.

    def _block(self, address: int) -> Head | None:
        if address in self._blocks:
            return self._blocks[address]
        copies = self._gather(address) if self._arena.has_room(_ROOM_FOR_A_BLOCK) else []
        if not copies:
            return None
        arena, start = self._arena, self._arena.top
        head, stencil = self._new_head(address, len(copies), is_restart=False)
        head.code = arena.address + start
        head.body = head.code + len(stencil.open_code)
        at = stencil.copy(start, [8 * head.counters], [head.body, self._look(head)], True)
        self._lay(copies, at, {address: self._entries.get(address, head.code)})
        arena.flush(start, at)
        self._gates.setdefault(address, []).append(head.code)
        self._entries.setdefault(address, head.code)
        self._blocks[address] = head
        self._stats.baseline.blocks += 1
        return head

    def _gather(self, address: int) -> list[Copy[Stencil]]:
        copies: list[Copy[Stencil]] = []
        is_reached, repeats = True, 0
        while copy := self.stencils.prepare(address, is_reached):
            copies.append(copy)
            lifted, stencil, _ = copy
            address = lifted.decoded.next
            if not stencil.jumps[0] or address in self._entries or len(copies) == _LONGEST:
                break
            repeats += address in self._middles
            if repeats > _MOST_REPEATS:
                break
            is_reached &= not lifted.template.transfers
        return copies

    def _lay(self, copies: list[Copy[Stencil]], at: int, own: dict[int, int] | None = None) -> None:
        arena, start = self._arena, at
        end = copies[-1][0].decoded.next
        # A block may go on in the middle of another, if that does not do the same in its turn.
        join = (
            self._middles.get(end)
            if own and copies[-1][1].jumps[0] and end not in self._entries
            else None
        )
        for copy in copies:
            lifted, stencil, given = self.copies[copy[0]] = copy
            is_open = copy is not copies[-1]
            links = [arena.address + at + len(stencil.open_code)]
            if not is_open and join is not None:
                links = [join]
            if stencil.is_plain and (is_open or join):
                if len(stencil.jumps) > 1:
                    links.append(self._thunk(lifted.address, self._to_interpreter))
            else:
                links = self._links(copy, at, links[0] if is_open or join else None, own or {})
                add = self._exits.add
                given += [add(*each, lifted.address).number for each in stencil.design.exits]
            self._instances.setdefault(lifted.address, []).append(arena.address + at)
            if own and join is None:
                self._middles.setdefault(lifted.address, arena.address + at)
            at = arena.top = stencil.copy(at, given, links, is_open)
        arena.flush(start, at)
        self._stats.baseline.instructions += len(copies)
        if self._stats.observer:
            self._stats.observer.copied(copies, arena.address + start, arena.address + at)

    def _links(
        self, copy: Copy[Stencil], at: int, following: int | None, own: dict[int, int]
    ) -> list[int]:
        lifted, stencil, given = copy
        source, found = lifted.address, []
        for index, link in enumerate(stencil.design.links):
            action, target, code = link.action, source, None
            if not stencil.jumps[index]:
                code = 0
            elif action == NEXT and following is not None:
                code = following
            elif action in (NEXT, exits.JUMP):
                action, target = (
                    exits.JUMP,
                    link.target(given) if link.target else lifted.decoded.next,
                )
                self.sources.setdefault(target, set()).add(source)
                code = own.get(target) or self._entries.get(target)
            elif action == exits.RESTART:
                code = self._thunk(source, self._to_interpreter)
            elif action == exits.HALT:
                target = lifted.decoded.next
            if code is None:
                relink = (
                    partial(stencil.relink, at, index)
                    if action in (exits.JUMP, OTHER_FORM)
                    else None
                )
                code = self._new_stub(action, source, Stub(target, relink))
            found.append(code)
        return found

    def _new_head(self, address: int, length: int, is_restart: bool) -> tuple[Head, Stencil]:
        native, watches_stack = self._native, self.code.uses_stack
        head = Head(address, native.new_counters(glue.HEAD_WORDS), length, is_restart)
        # A head that does not watch the stack is in a program that has not yet moved it.
        heights = (TARGET.fact.high, TARGET.fact.low) if watches_stack else (native.height(),) * 2
        native.signed[head.counters + glue.LOWEST], native.signed[head.counters + glue.HIGHEST] = (
            heights
        )
        self.heads.append(head)
        self.heads_at.setdefault(address, []).append(head)
        return head, self.stencils.glue(glue.head, watches_stack)

    def _look(self, head: Head) -> int:
        return self._new_stub(LOOK, head.address, head)

    def _new_stub(self, action: str, address: int, owner: Stub | Head | None) -> int:
        exit = self._exits.add(action, "", address, owner)
        return self._aside(self._stub, [exit.number], [self._dispatch])

    def _thunk(self, address: int, code: int) -> int:
        return self._aside(self.stencils.glue(glue.thunk, is_far(address)), [address], [code])

    def _aside(self, stencil: Stencil, given: list[Any], links: list[int]) -> int:
        at = self._arena.allocate(len(stencil.code), 4)
        self._arena.flush(at, stencil.copy(at, given, links, False))
        return self._arena.address + at

    # Replacing code.

    def hand_to(self, address: int, root: int) -> None:
        """Have every jump to an address go to a unit."""
        thunk = self._thunk(address, root)
        gates = self._gates.setdefault(address, [])
        for gate in gates:
            self._redirect(gate, thunk)
        gates.append(thunk)
        self._entries[address] = thunk
        self._point_table(address, root)

    def take_back(self, address: int) -> None:
        """The unit that an address was handed to has been discarded."""
        thunk = self._entries[address]
        self._detour(thunk, address)
        self._point_table(address, thunk)

    def forget(self, address: int) -> None:
        """The instruction at an address has changed."""
        for copy in self._instances.pop(address, ()):
            self._detour(copy, address)
        self._middles.pop(address, None)
        block = self._blocks.pop(address, None)
        self._restarts.pop(address, None)
        if block is not None and self._entries[address] == block.code:
            del self._entries[address]

    def _detour(self, code: int, address: int) -> None:
        stub = Stub(address, partial(self._redirect, code))
        self._redirect(code, self._new_stub(DETOUR, address, stub))

    def _redirect(self, code: int, target: int) -> None:
        self._arena.redirect(code - self._arena.address, target)

    def _point_table(self, address: int, code: int) -> None:
        table = self._native.table
        for exit in table.into.get(address, ()):
            if exit.action == exits.JUMP:
                table.redirect(exit, address, code)
