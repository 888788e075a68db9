"""LLVM itself: from IR to an object file for this processor, and from that to code in memory."""

from __future__ import annotations

import math
import weakref
from contextlib import contextmanager
from functools import cache
from itertools import count

from llvmlite import binding

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Iterator

    from translator.native.llvm.emitter import Module

binding.initialize_native_target()
binding.initialize_native_asmprinter()


class Effort:
    """How hard to optimise: LLVM's standard pipeline at some level, or else a few named passes."""

    def __init__(self, passes: int | tuple[str, ...], code_generator: int) -> None:
        self.passes = passes
        self.code_generator = code_generator

    def __repr__(self) -> str:
        return f"Effort({self.passes}, {self.code_generator})"


RUNTIME_EFFORT = Effort(("always_inliner", "sroa", "simplify_cfg"), 1)
"""The runtime is written the way it should run, so it needs little more than SSA form."""

UNIT_EFFORTS = [
    (3_000, Effort(2, 2)),
    (10_000, Effort(("simplify_cfg", "instruction_combine", "jump_threading", "simplify_cfg"), 1)),
    (30_000, Effort(("simplify_cfg",), 1)),
    (math.inf, Effort((), 0)),
]
"""Each with the most LLVM instructions that it is for: better passes take more than linear time."""


def effort_for(module: Module) -> Effort:
    size = sum(len(block.instructions) for each in module.llvm.functions for block in each.blocks)
    return next(effort for most, effort in UNIT_EFFORTS if size <= most)


@cache
def _host() -> tuple[str, str]:
    features = binding.get_host_cpu_features()
    # A function that keeps every register still ends in `vzeroupper`, which would spoil half of
    # each AVX register. Loops that poll are not vectorised, so little is lost.
    return binding.get_host_cpu_name(), features.flatten() + ",-avx" * ("avx" in features)


@cache
def _target(level: int) -> binding.TargetMachine:
    cpu, features = _host()
    target = binding.Target.from_triple(binding.get_process_triple())
    return target.create_target_machine(cpu, features, level, reloc="pic", codemodel="small")


def identity() -> str:
    """Everything but the IR and the effort that decides what code comes out."""
    return repr((binding.llvm_version_info, binding.get_process_triple(), _host()))


def source_of(module: Module) -> str:
    module.llvm.triple = binding.get_process_triple()
    module.llvm.data_layout = _data_layout()
    return str(module.llvm)


@cache
def _data_layout() -> str:
    return str(_target(2).target_data)


@contextmanager
def _parsed(source: str) -> Iterator[binding.ModuleRef]:
    # A context keeps every constant that it has seen, so each module has its own.
    with binding.create_context() as context, binding.parse_assembly(source, context) as module:
        module.verify()
        yield module


def _optimise(module: binding.ModuleRef, effort: Effort) -> None:
    level = effort.passes if isinstance(effort.passes, int) else 0
    options = binding.create_pipeline_tuning_options(level)
    options.loop_vectorization = options.slp_vectorization = options.loop_interleaving = False
    options.loop_unrolling = False
    with options, binding.create_pass_builder(_target(effort.code_generator), options) as builder:
        if isinstance(effort.passes, int):
            manager = builder.getModulePassManager()
        else:
            manager = binding.create_new_module_pass_manager()
            for name in effort.passes:
                getattr(manager, f"add_{name}_pass")()
        try:
            manager.run(module, builder)
        finally:
            # `close` reaches the wrong base class's method, and leaks the whole pipeline.
            getattr(binding.NewPassManager, "_dispose", type(manager).close)(manager)
            manager.detach()


@contextmanager
def _code_generator(effort: Effort) -> Iterator[binding.TargetMachine]:
    """Below the full pipeline, strength reduction takes a quarter of the time and finds little.

    Its only switch belongs to the whole process, so that is put back afterwards. Meanwhile it can
    only change how fast another thread's code is.
    """
    if isinstance(effort.passes, int):
        yield _target(effort.code_generator)
        return
    try:
        binding.set_option("", "-disable-lsr=true")
        yield _target(effort.code_generator)
    finally:
        binding.set_option("", "-disable-lsr=false")


def compile_object(source: str, effort: Effort) -> bytes:
    with _parsed(source) as module, _code_generator(effort) as target:
        _optimise(module, effort)
        return bytes(target.emit_object(module))


def listing(source: str, effort: Effort, stage: str) -> str:
    """A module at the stage "llvm", "llvm-opt" or "asm"."""
    with _parsed(source) as module, _code_generator(effort) as target:
        if stage != "llvm":
            _optimise(module, effort)
        return str(target.emit_assembly(module) if stage == "asm" else module)


class Loader:
    """Puts object files into executable memory."""

    def __init__(self) -> None:
        # The older linker may put an object's sections too far apart for the small code model.
        self.engine = binding.create_lljit_compiler(use_jit_link=True, suppress_errors=True)
        self.serial_numbers = count()


class Library:
    """An object file in memory, for as long as this lasts."""

    def __init__(
        self, loader: Loader, code: bytes, imports: dict[str, int], exports: list[str]
    ) -> None:
        builder = binding.JITLibraryBuilder().add_object_img(code).add_current_process()
        for symbol, address in imports.items():
            builder.import_symbol(symbol, address)
        for symbol in exports:
            builder.export_symbol(symbol)
        tracker = builder.link(loader.engine, f"library {next(loader.serial_numbers)}")
        self.addresses: dict[str, int] = {symbol: tracker[symbol] for symbol in exports}
        # The tracker must go before the engine, and Python frees a cycle in any order.
        weakref.finalize(self, _unload, tracker, loader).atexit = False


def _unload(tracker: binding.ResourceTracker, loader: Loader) -> None:
    tracker.close()
