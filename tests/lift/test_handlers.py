import random

import pytest

from interp import I64, Dynamic, dialect_names, find_dialect
from tests.lift import handlers
from tests.lift.bench import ANY, VALUES, Bench, stacks_of
from translator.lift import check_dialect
from translator.lift.check import sample_operands


@pytest.mark.parametrize("case", handlers.CASES, ids=lambda case: case[0].__name__)
def test_a_handler_means_what_python_says(case):
    handler, cell, depth, operands, machine = case
    stacks = stacks_of(cell, depth)
    stacks = random.Random(0).sample(stacks, min(len(stacks), 361))
    Bench(cell, machine).check(handler, *operands, stacks=[(), *stacks])


@pytest.mark.parametrize("name", dialect_names())
def test_every_built_in_instruction_lifts_and_agrees(name):
    dialect = find_dialect(name)
    assert check_dialect(dialect) == []
    bench, cell, chance = Bench(dialect=dialect), dialect.cell, random.Random(0)
    values = VALUES[ANY if isinstance(cell, Dynamic) else I64]
    values = [cell.fit(value) if type(value) is int else value for value in values]
    for instruction in dialect.instructions.values():
        for operands in sample_operands(dialect, instruction):
            stacks = [chance.choices(values, k=count % 5) for count in range(15)]
            bench.check(instruction.handler, *operands, stacks=stacks)
            bench.check_open(instruction, operands, 1 << 40, stacks=stacks)
