"""Run a user's program with plain values along a few branches, to see that it means what its circuits do.

A program can tell a number that has no value from one that has, as by `isinstance(a + b, int)`, and then does
something else than was compiled. A trace must be right for any outcomes of its measurements, so the branches here need
not be possible ones, and nothing is simulated.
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

_FEWEST_BRANCHES, _MOST_BRANCHES = 3, 64
_OPERATIONS_RUN_AGAIN = 10_000
_TESTS_OF_A_TYPE = {"isinstance", "issubclass", "type", "hasattr", "getattr", "isscalar", "singledispatch", "__class__"}
_OPCODES_THAT_TEST_A_TYPE = {"MATCH_CLASS", "PUSH_EXC_INFO"}
"""Those of a class pattern, and of an `except` clause."""


def spot_check(program: Compiled) -> None:
    """Refuse a program that does something else with plain values; as one that needs them, if they might help."""
    compilations = program.compilations
    if not any(compilation.setup.snapshot.is_users for compilation in compilations):
        return
    traces = [compilation.trace for compilation in compilations]
    labels = [[op.variable for op in trace.ops if op.kind is Kind.MEASURE] for trace in traces]
    for branch in _branches(sum(map(len, labels)), _branches_worth_trying(traces)):
        outcomes = iter(branch)
        measured = [{label: next(outcomes) for label in own} for own in labels]
        try:
            shot = [compilation.shot_with(own) for compilation, own in zip(compilations, measured, strict=True)]
        except NeedsValuesError:  # A call need not take values that may never occur.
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
    codes = [code for function in trace.setup.snapshot.functions for code in codes_in(function.__code__)]
    names = {name for code in codes for name in code.co_names}
    opcodes = {step.opname for code in codes for step in dis.get_instructions(code)}
    return bool(names & _TESTS_OF_A_TYPE or opcodes & _OPCODES_THAT_TEST_A_TYPE)


def _branches_worth_trying(traces: list[Trace]) -> int:
    if not any(map(may_test_a_number, traces)):
        return _FEWEST_BRANCHES
    affordable = _OPERATIONS_RUN_AGAIN // (1 + sum(len(trace.ops) for trace in traces))
    return max(_FEWEST_BRANCHES, min(affordable, _MOST_BRANCHES))


def _branches(bits: int, count: int) -> Iterator[tuple[int, ...]]:
    """All that there are, if that is at most `count`. Otherwise all zeros, all ones, and random ones."""
    if 1 << bits <= count:
        yield from product((0, 1), repeat=bits)
        return
    yield (0,) * bits
    yield (1,) * bits
    generator = random.Random(0)
    for _ in range(count - 2):
        yield tuple(generator.getrandbits(1) for _ in range(bits))
