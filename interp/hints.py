"""Names for the annotations of the public API, which is loaded by even the shortest run.

Importing `typing` would add half to that run's time, and some of these classes are defined after
the modules that mention them. So each is imported when it is first evaluated, as `get_type_hints`
does.
"""

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Callable
    from typing import Any as Any
    from typing import BinaryIO as BinaryIO
    from typing import ClassVar as ClassVar
    from typing import Generic as Generic
    from typing import Literal as Literal
    from typing import NoReturn as NoReturn
    from typing import Protocol as Protocol
    from typing import Self as Self
    from typing import TextIO as TextIO
    from typing import TypeAlias as TypeAlias
    from typing import TypeVar
    from typing import dataclass_transform as dataclass_transform

    from interp.code.decoder import Decoder as Decoder
    from interp.code.encoding import Encoding as Encoding
    from interp.code.forms import Layout as Layout
    from interp.code.patterns import Pattern as Pattern
    from interp.code.program import Decoded as Decoded
    from interp.code.program import Program as Program
    from interp.dialect import Dialect as Dialect
    from interp.dialect import Instruction as Instruction
    from interp.machine.shadow import Shadow as Shadow
    from interp.machine.state import Machine as Machine
    from interp.machine.watchpoints import Watchpoint as Watchpoint
    from interp.session import Session as Session
    from interp.snapshots.saver import Saver as Saver

    T = TypeVar("T")
    H = TypeVar("H", bound=Callable[..., None])
else:
    _HOMES = {
        "Decoded": "interp.code.program",
        "Decoder": "interp.code.decoder",
        "Dialect": "interp.dialect",
        "Encoding": "interp.code.encoding",
        "Instruction": "interp.dialect",
        "Layout": "interp.code.forms",
        "Machine": "interp.machine.state",
        "Pattern": "interp.code.patterns",
        "Program": "interp.code.program",
        "Saver": "interp.snapshots.saver",
        "Session": "interp.session",
        "Shadow": "interp.machine.shadow",
        "Watchpoint": "interp.machine.watchpoints",
    }

    def __getattr__(name):
        if name.startswith("_"):  # `import` asks whether this is a package
            raise AttributeError(name)
        return getattr(__import__(_HOMES.get(name, "typing"), fromlist=[name]), name)

    # These are evaluated as a class is defined, and so have stand-ins.
    T = H = Protocol = object

    class Generic:
        def __class_getitem__(cls, parameter):
            return cls

    def dataclass_transform(**options):
        return lambda kind: kind
