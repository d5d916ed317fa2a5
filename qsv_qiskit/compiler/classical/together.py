"""Evaluate the calls of one family on many rows, by a single run of the parties.

A *row* is an int with a value for each bit that a call takes (rows.py). The family's sub-protocol has a second form,
in which each of a party's bits is a number with one place for each row (families.py). So the table of the rows is
transposed on the way in, and again on the way out:

    the rows 0b01, 0b11 and 0b00    give party 0 the number 0b011, and party 1 the number 0b010

The two forms could disagree. So some rows are also run by the first form, which is the one that the circuit calls. They
are chosen to differ in their results, their numbers of ones and their calls, and are as many as take a moment.
"""

from collections import defaultdict
from collections.abc import Callable, Sequence
from functools import partial
from itertools import chain, zip_longest
from typing import NamedTuple, Protocol

import numpy as np
from numpy.typing import NDArray

from ...support.errors import InvariantError
from ...support.progress import track
from .families import CallFamily, settings_of
from .rows import Arguments, RowRun

FEWEST_ROWS_TOGETHER = 16
"""Fewer rows are run one by one, since some of them would be anyway."""
_MOST_ROWS_TOGETHER = 4096
_FEWEST_ROWS_COMPARED = 6
_MOST_PARTY_TURNS_COMPARED = 30_000
"""Beyond the fewest rows, the most rounds of all compared rows together, times the parties."""


class Call(Protocol):
    """What is needed here of a `ClassicalCall`."""

    variables: list[int]
    arguments: Arguments
    rounds: int

    @property
    def sub_protocol(self) -> Callable[..., object] | None: ...

    def results(self, row: int) -> list[bool]: ...

    def run_in_its_place(
        self, sub_protocol: Callable[..., object], arguments: Sequence[tuple[object, ...]]
    ) -> RowRun: ...


class _Example(NamedTuple):
    """A call on a row, with the result that it gave among the others."""

    call: Call
    row: int
    result: list[bool]


def results_together(family: CallFamily, requests: Sequence[tuple[Call, int]]) -> list[list[bool]]:
    """Return the bits of all parties' results, for each of these calls on its row."""
    results = []
    starts = range(0, len(requests), _MOST_ROWS_TOGETHER)
    for start in track(starts, "Calling", len(starts)):
        results += _run_together(family, requests[start : start + _MOST_ROWS_TOGETHER])
    _compare_some(requests, results)
    return results


def _run_together(family: CallFamily, requests: Sequence[tuple[Call, int]]) -> list[list[bool]]:
    """Pass the messages once for all these requests, and return the results of each."""
    first_call, _ = requests[0]
    settings_by_row = [settings_of(call.sub_protocol) for call, _ in requests]
    settings = {name: [row_settings[name] for row_settings in settings_by_row] for name in settings_by_row[0]}

    rows = [row for _, row in requests]
    columns = _numbers_of(_bits_of(rows, len(first_call.variables)).T)
    all_rows = (1 << len(rows)) - 1
    arguments = []
    for (source,) in first_call.arguments.sources:
        column = 0 if source.position is None else columns[source.position]
        arguments.append((column ^ all_rows if source.is_negated else column,))

    run = first_call.run_in_its_place(partial(family.together, **settings), arguments)
    result_columns = [column for output in run.outputs if isinstance(output, tuple) for column in output]
    return _bits_of(result_columns, len(rows)).T.tolist()


def _compare_some(requests: Sequence[tuple[Call, int]], results: Sequence[list[bool]]) -> None:
    """Run some rows one by one, and raise an error unless they give what they gave together."""
    # For each result, the last request with each number of ones. And for each call, the last with each result.
    examples_by_result: dict[tuple[bool, ...], dict[int, _Example]] = defaultdict(dict)
    examples_by_call: dict[tuple[Call, tuple[bool, ...]], _Example] = {}
    for (call, row), result in zip(requests, results, strict=True):
        example = _Example(call, row, result)
        examples_by_result[tuple(result)][row.bit_count()] = example
        examples_by_call[call, tuple(result)] = example
    in_turns = zip_longest(examples_by_call.values(), *(by_ones.values() for by_ones in examples_by_result.values()))

    party_turns = 0
    for number, (call, row, result) in enumerate(filter(None, chain.from_iterable(in_turns))):
        if number >= _FEWEST_ROWS_COMPARED and party_turns > _MOST_PARTY_TURNS_COMPARED:
            return
        party_turns += len(call.variables) * call.rounds
        if call.results(row) != result:
            raise InvariantError(f"The two forms of a classical sub-protocol disagree in the row {row:#b}.")


def _bits_of(numbers: Sequence[int], width: int) -> NDArray[np.bool_]:
    """Return a table with the bits of each number, lowest first."""
    byte_count = (width + 7) // 8
    packed = b"".join(number.to_bytes(byte_count, "little") for number in numbers)
    table = np.frombuffer(packed, np.uint8).reshape(len(numbers), byte_count)
    return np.unpackbits(table, axis=1, count=width, bitorder="little").astype(bool)


def _numbers_of(bits: NDArray[np.bool_]) -> list[int]:
    """Return the number that each line of a table spells, with its lowest bit first."""
    return [int.from_bytes(line.tobytes(), "little") for line in np.packbits(bits, axis=1, bitorder="little")]
