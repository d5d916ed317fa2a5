"""Prove that a call's results depend on nothing but the parity of its bits, in all 2ⁿ rows.

The call is the sub-protocol of step 4, and a *row* has a value for each party's bit. Its *contract* is that every row
gives what the row 0 gives if it has an even number of ones, and otherwise what the row 1 gives. The proof of the
circuit then takes those two results, whatever they are, so nothing here knows what χ should be.

The parties' own program runs on unknown bits (unknowns.py), under a guard (guard.py). Each run stands for many rows,
but not for those in which more of its views are equal. These fit a coarser *pattern* (patterns.py), and the runs are
repeated with one unknown bit for each class of that. Patterns only get coarser, so every row comes to a run that stands
for it. A ring of 64 takes 134 runs. As a check on all this, some rows are also run with plain values: one of each
pattern, and one with each number of ones that the runs meet.
"""

from collections.abc import Callable, Iterator, Sequence
from itertools import chain
from typing import NamedTuple

from ....compiler.classical.calls import ClassicalCall
from ....party.measured_numbers import number_of
from ....simulation.coins.diagrams import NEVER, Function
from ....support.display import counted
from ....support.errors import QsvError
from ....support.progress import track
from ....verification.proofs.proof import UndecidedError
from .guard import for_unknown_bits
from .patterns import Pattern, coarser_patterns
from .unknowns import Unknowns, WatchedView

_MOST_BITS_TRIED_IN_FULL = 12
"""Where unknown bits fail, a call of up to so many bits is run on every row."""
_MOST_PARTY_TURNS = 4_000_000
"""The most rounds of all runs together, times the parties."""
_MOST_RUNS = 1000
_ROWS_TRIED_OF_A_BREACH = 4


class Contract(NamedTuple):
    """What was found of a call's contract."""

    breach: int | None
    """A row that breaks it, as a run with plain values has shown; None if it holds."""
    extent: str
    """How it was shown, in words."""


def results_by_parity(call: ClassicalCall) -> tuple[list[bool], list[bool]]:
    """What the contract says of the even rows, and of the odd ones."""
    return call.results(0), call.results(1)


def contract_of(call: ClassicalCall) -> Contract:
    """Prove or refute a call's contract. Raises `UndecidedError` if it can do neither."""
    bits = len(call.variables)
    try:
        return _by_unknown_bits(call)
    except UndecidedError as reason:
        if bits > _MOST_BITS_TRIED_IN_FULL:
            raise UndecidedError(f"χ cannot be followed through all its rows: {reason}") from None
    rows = track(range(2**bits), "Trying each row of χ", 2**bits)
    return Contract(next((row for row in rows if _breaks_contract(call, row)), None), f"all {2**bits:,} rows of χ")


def _breaks_contract(call: ClassicalCall, row: int) -> bool:
    return call.results(row) != results_by_parity(call)[row.bit_count() % 2]


class _Run(NamedTuple):
    """A run on unknown bits, with some rows of the whole call that stand for it."""

    pattern: Pattern
    example: int
    suspects: list[int]
    """Rows in which its results break the contract, if there are any."""


def _by_unknown_bits(call: ClassicalCall) -> Contract:
    """Go through the runs on unknown bits, and try the rows that they suggest with plain values."""
    patterns = set()
    weights = set()
    turns_of_a_run = len(call.widths) * (call.rounds + 1)
    most_runs = min(_MOST_RUNS, _MOST_PARTY_TURNS // turns_of_a_run)
    for number, run in enumerate(track(_runs(call), "Runs that prove χ", None)):
        if number == most_runs:
            raise UndecidedError(f"it would take over {most_runs:,} runs, as a very symmetric network may")
        is_of_new_kind = run.pattern not in patterns or run.example.bit_count() not in weights
        patterns.add(run.pattern)
        weights.add(run.example.bit_count())
        for row in run.suspects or ([run.example] if is_of_new_kind else []):
            if _breaks_contract(call, row):
                return Contract(row, "a row of χ")
        if run.suspects:
            raise UndecidedError("it gives other results on unknown bits than on plain ones")
    return Contract(None, f"all rows of χ, in {counted(len(patterns), 'pattern')}")


def _runs(call: ClassicalCall) -> Iterator[_Run]:
    """Make runs until every row has one that stands for it."""
    sub_protocol = for_unknown_bits(call.sub_protocol)
    patterns: list[Pattern] = [tuple(range(len(call.variables)))]  # It grows during the loop.
    for pattern in patterns:
        unknowns = Unknowns(1 + max(pattern))
        try:
            while unknowns.put_aside:
                unknowns.start_run()
                results = _results_on(call, sub_protocol, pattern, unknowns)
                yield _judged(call, pattern, unknowns, results)
            compared = [view for view in unknowns.compared.values() if isinstance(view, WatchedView)]
            patterns += sorted(coarser_patterns(pattern, compared).difference(patterns))
        finally:
            unknowns.close()


def _results_on(
    call: ClassicalCall, sub_protocol: Callable[..., object], pattern: Pattern, unknowns: Unknowns
) -> list[bool]:
    """Let the parties run the sub-protocol once, with an unknown bit for each class of the pattern."""
    arguments = []
    for sources in call.arguments.sources:
        if len(sources) != 1 or sources[0].position is None or sources[0].is_negated:
            raise UndecidedError("a party does not give it exactly one measured bit")
        arguments.append((unknowns.bits[pattern[sources[0].position]],))
    try:
        run = call.run_in_its_place(sub_protocol, arguments)
    except QsvError as error:  # The run wraps what the parties raise.
        cause = error.__cause__ or error
        reason = str(cause) if isinstance(cause, UndecidedError) else f"it fails on unknown bits with {cause!r:.200}"
        raise UndecidedError(reason) from None
    if unknowns.was_made_text:
        raise UndecidedError("it turns a bit or a view into text")
    if run.rounds != call.rounds or run.left_early:
        raise UndecidedError("it takes other rounds on some rows than on others")

    outputs = [output if type(output) is tuple else (output,) for output in run.outputs]
    results = [result for result in chain(*outputs) if type(result) is bool]
    if [len(output) for output in outputs] != call.widths or len(results) != sum(call.widths):
        raise UndecidedError("it does not give each party the same number of plain bools in every row")
    return results


def _judged(call: ClassicalCall, pattern: Pattern, unknowns: Unknowns, results: Sequence[bool]) -> _Run:
    """Compare the results of the run that has just ended with the contract, in all rows for which it stands."""
    diagrams = unknowns.diagrams

    def some_row(rows: Function) -> int:
        class_values = unknowns.some_row(rows)
        return number_of((class_values >> bit_class) & 1 for bit_class in pattern)

    is_odd = diagrams.parity_of(map(diagrams.variable, pattern))
    suspects = []
    for parity, expected in enumerate(results_by_parity(call)):
        rows = diagrams.both(unknowns.rows, diagrams.equal_to(is_odd, parity))
        if rows != NEVER and results != expected:
            suspects += [some_row(rows) for _ in range(_ROWS_TRIED_OF_A_BREACH)]
    return _Run(pattern, some_row(unknowns.rows), suspects)
