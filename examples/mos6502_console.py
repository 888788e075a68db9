"""A games console around the 6502, to be played in a terminal.

    python examples/mos6502_console.py [GAME]

| Addresses        | What is there                                                    |
|------------------|------------------------------------------------------------------|
| 0x0000 to 0x1FFF | RAM                                                              |
| 0x2000 to 0x29FF | the screen: 40 rows of 64 pixels, each a colour from 0 to 15     |
| 0x4000           | the last key pressed, which a game clears once it has seen it    |
| 0x4001           | unless this is zero, the timer raises an NMI as each frame ends  |
| 0x8000 to 0xFFFF | ROM                                                              |
"""

import gc
import os
import select
import sys
import time
from collections.abc import Iterator
from concurrent.futures import Future, ThreadPoolExecutor
from contextlib import contextmanager
from pathlib import Path

from mos6502 import NMI, Cpu, mos6502

from hotchunk import HotchunkError, Runner, Snapshot, SnapshotError, Stop, load

FRAMES_PER_SECOND, CYCLES_PER_FRAME, LONGEST_INSTRUCTION = 60, 30_000, 7
SCREEN, WIDTH, HEIGHT = 0x2000, 64, 40
KEY, TIMER, ROM = 0x4000, 0x4001, 0x8000
BRICKS = Path(__file__).parent / "mos6502" / "bricks.hasm"


class Board(Cpu):
    def prepare(self) -> None:
        self.ram.protect(ROM, len(self.ram) - ROM)


board = mos6502.derive("console", machine=Board)


class Console:
    """All its state is in the machine, so a snapshot is a whole save state."""

    def __init__(self, game: Path, engine: str = "baseline") -> None:
        # The baseline is a hundred times as fast as this needs, so LLVM would have nothing to gain.
        self.program = load(game, board)
        self.runner = Runner(self.program, engine=engine)
        assert isinstance(self.runner.machine, Board)
        self.cpu = self.runner.machine
        # Whatever is slow the first time is done before the first frame, and not during play.
        self.runner.warm_up()
        self.runner.restore(self.runner.snapshot())

    def run_frame(self) -> bool:
        """Says whether the game goes on."""
        cpu = self.cpu
        end = (cpu.cycles // CYCLES_PER_FRAME + 1) * CYCLES_PER_FRAME
        # A slice is so many instructions. Ever shorter ones close in on the frame's last cycle.
        while cpu.cycles < end:
            if not self.runner.advance((end - cpu.cycles) // LONGEST_INSTRUCTION or 1):
                return False
        if cpu.ram[TIMER]:
            cpu.take_interrupt(NMI)
        return True

    def press(self, key: int) -> None:
        self.cpu.ram[KEY] = key

    def pixels(self) -> bytes:
        return bytes(self.cpu.ram.view()[SCREEN : SCREEN + WIDTH * HEIGHT])


class Display:
    """Each character shows two pixels, one above the other. Only rows that change are drawn."""

    def __init__(self) -> None:
        self.shown: dict[int, bytes] = {}

    def update(self, pixels: bytes) -> str:
        parts = []
        for row in range(HEIGHT // 2):
            both = pixels[2 * row * WIDTH : (2 * row + 2) * WIDTH]
            if self.shown.get(row) != both:
                self.shown[row], last = both, None
                parts.append(f"\x1b[{row + 1}H")
                for pair in zip(both, both[WIDTH:], strict=False):
                    if pair != last:
                        parts.append(f"\x1b[38;5;{pair[0] & 15};48;5;{pair[1] & 15}m")
                    parts.append("\N{UPPER HALF BLOCK}")
                    last = pair
        return "".join(parts) + "\x1b[m"


class Player:
    """Turns what is typed into presses, saves and loads, and each frame into text."""

    HELP = "\N{LEFTWARDS ARROW} \N{RIGHTWARDS ARROW} move   space serve   k keep   l load   q quit"
    ARROWS = (b"\x1b[A", b"w"), (b"\x1b[B", b"s"), (b"\x1b[C", b"d"), (b"\x1b[D", b"a")

    def __init__(self, console: Console, save_file: Path) -> None:
        self.console = console
        self.save_file = save_file
        self.display = Display()
        self.message = ""
        self.disk = ThreadPoolExecutor(1)  # a busy disk can take many frames over one small file
        self.saving: Future[str] | None = None
        self.kept = b""
        gc.freeze()  # Python's collector would spend several frames looking through the compiler

    def frame(self, typed: bytes) -> str | None:
        """What to send to the terminal, or None at the end."""
        if self.saving and self.saving.done():
            self.message, self.saving = self.saving.result(), None
        for arrow, letter in self.ARROWS:
            typed = typed.replace(arrow, letter)
        for key in typed:
            if key == ord("q"):
                return None
            if key in b"kl":
                self.message = self.keep() if key == ord("k") else self.load()
            else:
                self.console.press(key)
        if not self.console.run_frame():
            return None
        status = f"\x1b[{HEIGHT // 2 + 1}H{self.HELP}\x1b[K\n{self.message}\x1b[K"
        return self.display.update(self.console.pixels()) + status

    def keep(self) -> str:
        self.kept = self.console.runner.snapshot().to_bytes()
        self.saving = self.disk.submit(self.write, self.kept)
        return "saving"

    def write(self, data: bytes) -> str:
        unfinished = self.save_file.with_suffix(".partial")  # a failure must not lose the old one
        try:
            unfinished.write_bytes(data)
            unfinished.replace(self.save_file)
        except OSError as error:
            return f"cannot save: {error.strerror}"
        return f"saved in {self.save_file}"

    def load(self) -> str:
        try:
            data = self.kept if self.saving else self.save_file.read_bytes()
            self.console.runner.restore(Snapshot.from_bytes(data))
        except OSError as error:
            return f"cannot read {self.save_file}: {error.strerror}"
        except SnapshotError as error:
            return str(error)
        return f"loaded {self.save_file}"


def ticks() -> Iterator[float]:
    """Waits for each frame's turn, and gives the time by which it must be shown."""
    due = time.monotonic()
    while True:
        time.sleep(max(due - time.monotonic(), 0))
        due = max(due, time.monotonic() - 0.1) + 1 / FRAMES_PER_SECOND  # never race to catch up
        yield due


@contextmanager
def whole_terminal() -> Iterator[None]:
    """Keys come at once and unseen, and the screen is put back afterwards."""
    import termios
    import tty

    settings = termios.tcgetattr(sys.stdin)
    try:
        tty.setcbreak(sys.stdin)
        print("\x1b[?1049h\x1b[?25l\x1b[2J", end="")
        yield
    finally:
        print("\x1b[m\x1b[?25h\x1b[?1049l", end="", flush=True)
        termios.tcsetattr(sys.stdin, termios.TCSAFLUSH, settings)


def play(player: Player) -> None:
    with whole_terminal():
        for _ in ticks():
            has_keys = select.select([sys.stdin], [], [], 0)[0]
            typed = (os.read(sys.stdin.fileno(), 256) or b"q") if has_keys else b""
            if (text := player.frame(typed)) is None:
                return
            print(text, end="", flush=True)


def main() -> None:
    game = Path(sys.argv[1]) if sys.argv[1:] else BRICKS
    if os.name != "posix" or not (sys.stdin.isatty() and sys.stdout.isatty()):
        sys.exit("the console needs a Unix terminal")
    try:
        console = Console(game)
        play(Player(console, Path(f"{game.stem}.save")))
    except Stop as stop:
        sys.exit(console.program.report(stop))
    except HotchunkError as error:
        sys.exit(str(error))
    except KeyboardInterrupt:
        pass


if __name__ == "__main__":
    main()
