"""What a campaign tells its user: saved findings, progress, and the closing summary."""

from __future__ import annotations

from collections.abc import Iterator, Mapping
from hashlib import sha256
from pathlib import Path
from textwrap import indent

from translator import stats
from translator.fuzz.case import Target
from translator.fuzz.tally import LEAST_COMPILED, LEAST_COVERED, Finding, Tally
from translator.outcome import AMPLE_MEMORY, PATIENCE
from translator.specialise import exits

REASONS = (
    *(exits.ELSEWHERE, exits.COMPUTED, exits.UNSEEN_BRANCH, exits.WRONG_GUESS, exits.OTHER_STACK),
    *(exits.OUT_OF_RANGE, exits.UNSAFE_LOOP),
    *(exits.NEW_FORM, exits.INTO_CODE, exits.LAST_STEPS, exits.FAULT, exits.ODD_BASE),
    *(exits.WANTED, exits.HOST, exits.RAISED, exits.RETURNED, exits.FINISHED),
)
HAND_OVERS = {
    **{kind: kind for kind in stats.ROUTES},
    stats.FROM_PROCEDURE: f"leaving {stats.FROM_PROCEDURE}",
    **{reason: f"leaving for {reason}" for reason in REASONS},
    **{kind: kind for kind in (stats.DISCARD, stats.FORM)},
}
"""What the summary calls each kind."""
UNTAKEN_SHOWN = 6


def save_finding(finding: Finding, folder: Path) -> str:
    """Write its program, any input, and a note. Gives the note. Raises OSError."""
    case, problem = finding
    digest = sha256(case.data + case.stdin + case.replay_command("", "").encode()).hexdigest()
    stem = f"{case.target.dialect().name.replace('/', '-')}-{problem.kind}-{digest[:8]}"
    path, input_path = folder / (stem + case.extension), folder / f"{stem}.input"
    budgets = ["--timeout", f"{PATIENCE:g}", "--max-memory", f"{AMPLE_MEMORY >> 20}M"]
    command = case.replay_command(str(path), str(input_path), *budgets * ("hang" in problem.kind))
    note = f"{path}:\n{indent(problem.description, '    ')}\nreplay: {command}\n"
    folder.mkdir(parents=True, exist_ok=True)
    path.write_bytes(case.data)
    if case.stdin:
        input_path.write_bytes(case.stdin)
    (folder / f"{stem}.note").write_text(note, "utf-8", "backslashreplace")
    return note


def total(tallies: Mapping[Target, Tally]) -> Tally:
    whole = Tally()
    for each in tallies.values():
        whole.add(each)
    return whole


def progress(whole: Tally, examples: int | None, seconds: float) -> str:
    of = "" if examples is None else f" of {examples:,}"
    rate = whole.programs / max(seconds, 1e-3)
    return f"{whole.programs:,}{of} programs in {seconds:.0f} s ({rate:.0f} a second)"


def summary(tallies: Mapping[Target, Tally]) -> Iterator[str]:
    for target, tally in tallies.items():
        dialect = target.dialect()
        missed = [each for each in dialect.instructions if each not in tally.covered]
        covered = f"{len(dialect.instructions) - len(missed)} of {len(dialect.instructions)}"
        compiled = len(tally.compiled & dialect.instructions.keys())
        programs = _counted(tally.programs, "program")
        yield f"{dialect.name}: {programs}, {covered} instructions, {compiled} in compiled code"
        if not tally.programs:
            continue
        cold = [each for each in dialect.instructions if each in tally.covered - tally.compiled]
        declined = [each for each in dialect.instructions if each in tally.declined]
        gaps = {"never run": missed, "never seen compiled": cold, "not compiled": declined}
        yield from (f"  {gap}: {' '.join(names)}" for gap, names in gaps.items() if names)
        untaken = sorted(name for name, is_taken in tally.branches.items() if not is_taken)
        if tally.branches:
            taken = len(tally.branches) - len(untaken)
            rest = "; never " + ", ".join(untaken[:UNTAKEN_SHOWN]) if untaken else ""
            more = " and others" * (len(untaken) > UNTAKEN_SHOWN)
            yield f"  branches of handlers: {taken} of {len(tally.branches)} taken{rest}{more}"
        endings = sorted(tally.endings.items(), key=lambda pair: (-pair[1], pair[0]))
        yield "  ended: " + ", ".join(f"{number:,} {how}" for how, number in endings)
        shares = ", ".join(f"{share:.0%} with {name}" for name, share in tally.shares().items())
        steps = max(tally.steps.values(), default=0)
        yield f"  compiled: of {steps:,} steps, {shares or 'none'}"
        if tally.collections:
            yield f"  collections of the native heap: {tally.collections:,}"
        if turns := [f"{it:,} with {name}" for name, it in sorted(tally.offered.items())]:
            yield f"  programs that could have units: {', '.join(turns)}"
        if units := [f"{share:.0%} with {name}" for name, share in tally.unit_shares().items()]:
            yield f"  units ran: of those programs, {', '.join(units)}"
    yield from (f"{name} was left out: {why}" for name, why in total(tallies).left_out.items())
    if reached := total(tallies).hand_overs:
        yield "programs that reached each hand-over:"
        yield from (f"{reached[kind]:9,}  {name}" for kind, name in HAND_OVERS.items())


def conclusion(tallies: Mapping[Target, Tally], is_strict: bool = False) -> tuple[bool, str]:
    """Whether the campaign passed, and a line that says why."""
    whole = total(tallies)
    programs = _counted(whole.programs, "program")
    if whole.findings:
        return False, f"failed: {_counted(len(whole.findings), 'finding')} in {programs}"
    if whole.broken:
        reasons = "; ".join(dict.fromkeys(whole.broken.values()))
        return False, f"failed: {' and '.join(whole.broken)} could not be tested: {reasons}"
    if is_strict and (some := [it.name for it, tally in tallies.items() if tally.declined]):
        remedy = f"`hotchunk dialects --check {some[0]}` says why"
        lost = _counted(len(whole.declined), "instruction")
        return (
            False,
            f"failed: {lost} could not be compiled in {programs}; {remedy}",
        )
    if not whole.compiled_steps.total():
        return False, f"failed: no compiled code ran in {programs}"
    if weak := [it.dialect().name for it, tally in tallies.items() if tally.barely_compiled]:
        reason = f"under {LEAST_COMPILED:.0%} of the steps of {', '.join(weak)} were compiled"
        return False, f"failed: {reason}; `hotchunk dialects --check DIALECT` may say why"
    if weak := [it.dialect().name for it, tally in tallies.items() if tally.barely_optimised]:
        reason = f"under {LEAST_COMPILED:.0%} of the programs of {', '.join(weak)} ran a unit"
        return False, f"failed: {reason}"
    dialects = [(target.dialect(), tally) for target, tally in tallies.items()]
    if narrow := [it.name for it, tally in dialects if tally.is_narrow(it.instructions)]:
        reason = f"under {LEAST_COVERED:.0%} of the instructions of {', '.join(narrow)} ran"
        return False, f"failed: {reason}; docs/fuzzing.md says how to help the generators"
    return True, f"engines agree on {programs} (fingerprint {whole.fingerprint:012x})"


def _counted(number: int, noun: str) -> str:
    return f"{number:,} {noun}{'s' * (number != 1)}"
