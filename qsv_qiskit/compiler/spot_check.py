"""Run a user's program with plain values along a few branches, to see that it means what its circuits do.

Circuits are made from a *trace*: the record of a run in which measured bits have no values. A program can tell a number
that has no value from one that has, as by `isinstance(a + b, int)`, and then does something else than was compiled.
A *branch* is one combination of measurement outcomes. A trace must be right for any outcomes of its measurements, so
the branches here need not be possible ones, and nothing is simulated.
"""

import dis
import random
from collections.abc import Iterator
from itertools import product

from ..party.audit.imports import codes_in
from ..party.host import NeedsValuesError
from .compiled import Compiled
from .replay import TwoMeaningsError
from .trace import Kind, Trace

_FEWEST_BRANCHES = 3
_MOST_BRANCHES = 64
_OPERATIONS_RUN_AGAIN = 10_000
"""How many operations all branches together may take, where more than the fewest are tried."""
_TESTS_OF_A_TYPE = {"isinstance", "issubclass", "type", "hasattr", "getattr", "isscalar", "singledispatch", "__class__"}
"""The names by which code can ask for the type of a value."""
_OPCODES_THAT_TEST_A_TYPE = {"MATCH_CLASS", "PUSH_EXC_INFO"}
"""Python's opcodes for a class pattern, and for an `except` clause."""


def spot_check(program: Compiled) -> None:
    """Refuse a user's program that does something else with plain values than its circuits do.

    If the program tossed coins or used `party.classical`, the trace *withheld* values that a simulator can give it as
    it runs. The error is then a `NeedsValuesError`, so that the caller can try such a run.
    """
    compilations = program.compilations
    has_user_code = any(compilation.setup.snapshot.is_users for compilation in compilations)
    if not has_user_code:
        return
    traces = [compilation.trace for compilation in compilations]
    labels_by_circuit = [_labels_of_measurements(trace) for trace in traces]
    measurement_count = sum(map(len, labels_by_circuit))
    for branch in _branches(measurement_count, _branches_worth_trying(traces)):
        remaining_outcomes = iter(branch)
        shot = []
        try:
            for compilation, labels in zip(compilations, labels_by_circuit, strict=True):
                measured = {label: next(remaining_outcomes) for label in labels}
                shot.append(compilation.shot_with(measured))  # All clbits, for which it runs classical functions.
        except NeedsValuesError:  # Such a function may fail on these values, since they may never occur.
            continue
        try:
            program.check_with_plain_values(shot)
        except TwoMeaningsError as error:
            if any(trace.withheld_bits for trace in traces):
                raise NeedsValuesError(str(error)) from error.__cause__
            raise


def may_test_a_number(trace: Trace) -> bool:
    """Whether the program both computes with bits that have no value, and has code that asks for a type."""
    if not trace.logic.has_arithmetic:
        return False
    user_functions = trace.setup.snapshot.functions
    code_objects = [code for function in user_functions for code in codes_in(function.__code__)]
    names = {name for code in code_objects for name in code.co_names}
    opcodes = {instruction.opname for code in code_objects for instruction in dis.get_instructions(code)}
    return bool(names & _TESTS_OF_A_TYPE or opcodes & _OPCODES_THAT_TEST_A_TYPE)


def _labels_of_measurements(trace: Trace) -> list[int]:
    """Return the label of each measurement, which is the int by which the trace knows its outcome."""
    return [op.variable for op in trace.ops if op.kind is Kind.MEASURE]


def _branches_worth_trying(traces: list[Trace]) -> int:
    """Return how many branches to try: the fewest, unless the program may test a number and is quick to run."""
    if not any(map(may_test_a_number, traces)):
        return _FEWEST_BRANCHES
    operations_per_branch = 1 + sum(len(trace.ops) for trace in traces)
    affordable = _OPERATIONS_RUN_AGAIN // operations_per_branch
    return max(_FEWEST_BRANCHES, min(affordable, _MOST_BRANCHES))


def _branches(measurement_count: int, most: int) -> Iterator[tuple[int, ...]]:
    """Yield at most `most` branches: all that there are, or else all zeros, all ones, and seeded random ones."""
    if 2**measurement_count <= most:
        yield from product((0, 1), repeat=measurement_count)
        return
    yield (0,) * measurement_count
    yield (1,) * measurement_count
    generator = random.Random(0)
    for _ in range(most - 2):
        yield tuple(generator.getrandbits(1) for _ in range(measurement_count))
