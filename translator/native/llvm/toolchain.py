"""LLVM itself: from IR to an object file."""

from __future__ import annotations

from contextlib import contextmanager
from functools import cache

from translator.backend import BackendUnavailableError
from translator.native.linking.processors import why_no_native_code

# LLVM ends the process if its target lacks a calling convention that we use.
if _reason := why_no_native_code():
    raise BackendUnavailableError(_reason)

try:
    from llvmlite import binding
except (ImportError, OSError, RuntimeError) as error:
    raise BackendUnavailableError(f"llvmlite cannot be loaded: {error}") from error

from collections.abc import Iterator
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from translator.native.llvm.emitter import Module


binding.initialize_native_target()
binding.initialize_native_asmprinter()
binding.initialize_native_asmparser()


class Effort:
    """How hard to optimise: LLVM's standard pipeline at some level, or else a few named passes."""

    def __init__(
        self, passes: int | tuple[str, ...], code_generator: int, style: str = "unit"
    ) -> None:
        self.passes = passes
        self.code_generator = code_generator
        self.style = style
        """Only a "unit" is for this very processor, so the rest is found in the cache without
        asking LLVM which that is. A "stencil" has its holes as immediate operands."""

    def __repr__(self) -> str:
        return f"Effort({self.passes}, {self.code_generator}, {self.style!r})"


RUNTIME_EFFORT = Effort(("always_inliner", "sroa", "simplify_cfg"), 1, "runtime")
"""The runtime is written the way it should run, so it needs little more than SSA form."""
STENCIL_EFFORT = Effort(("simplify_cfg", "instruction_combine"), 2, "stencil")

FULL_EFFORT = Effort(2, 2)
LIGHT_EFFORT = Effort(("instruction_combine", "simplify_cfg"), 2)
"""Our own passes have done most of what matters, and LLVM's would take as long as all the rest."""
_FULL, _FULL_WITH_CALLS = 1_000, 3_000
"""LLVM instructions in a unit that gets the full pipeline. Only that inlines."""
_FULL_WITH_OBJECTS = 4_000
"""The same for one with calls and dynamic values. It has two ways to each field, and gains most."""


def effort_for(module: Module) -> Effort:
    functions = [function for function in module.llvm.functions if function.blocks]
    size = sum(len(block.instructions) for each in functions for block in each.blocks)
    with_calls = _FULL_WITH_OBJECTS if module.regions else _FULL_WITH_CALLS
    return FULL_EFFORT if size <= (with_calls if len(functions) > 1 else _FULL) else LIGHT_EFFORT


@cache
def _host() -> tuple[str, str]:
    features = binding.get_host_cpu_features()
    # A function that keeps every register still ends in `vzeroupper`, which would spoil half of
    # each AVX register.
    return binding.get_host_cpu_name(), features.flatten() + ",-avx" * ("avx" in features)


@cache
def _target(level: int, style: str = "unit") -> binding.TargetMachine:
    cpu, features = _host() if style == "unit" else ("", "")
    triple = binding.get_process_triple()
    # AArch64 builds a symbol's address from immediates only in its large model.
    is_large = style == "stencil" and triple.startswith("aarch64")
    reloc, model = ("static", "large") if is_large else ("pic", "small")
    target = binding.Target.from_triple(triple)
    return target.create_target_machine(cpu, features, level, reloc=reloc, codemodel=model)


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
    options.loop_vectorization = True
    options.slp_vectorization = options.loop_interleaving = options.loop_unrolling = False
    with (
        options,
        binding.create_pass_builder(
            _target(effort.code_generator, effort.style), options
        ) as builder,
    ):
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
    """Strength reduction takes a quarter of the time, and beside bounds checks does more harm
    than good.

    Its only switch belongs to the whole process, so that is put back afterwards. Meanwhile it can
    only change how fast another thread's code is.
    """
    if effort.style != "unit":
        yield _target(effort.code_generator, effort.style)
        return
    try:
        binding.set_option("", "-disable-lsr=true")
        yield _target(effort.code_generator, effort.style)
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
