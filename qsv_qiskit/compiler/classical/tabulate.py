"""Run a classical function on every value of the measured bits; a sub-protocol by real message passing."""

import inspect
from collections.abc import Mapping, Sequence
from dataclasses import replace
from functools import cached_property, partial
from typing import NamedTuple, Protocol

from ...party.audit.auditor import Effects
from ...party.bits import ZERO, Bit, RunLogic, literal_in, literal_of
from ...party.host import NeedsValuesError
from ...party.lockstep import Service
from ...party.logic import TRUE
from ...party.measured_numbers import Numbers, as_numbers
from ...party.requests import Copy, Rehearsal, Tabulation
from ...party.setup import Setup
from ...party.synthesis import Synthesiser
from ...party.traffic import Meter
from ...support.limits import MAX_TABULATED_BITS
from ...support.progress import track
from .calls import ClassicalCall
from .rows import (
    Arguments,
    RowRun,
    possible_rows,
    refusing_a_failure,
    row_of_zeros,
    run_row,
    shape_difference,
    unfit_function,
)

_MOST_BITS_OF_A_QUICK_TABLE = 10


class SlowTableError(NeedsValuesError):
    """A classical function has so many bits that its table takes seconds, though it can be made."""


class Policy(NamedTuple):
    """What the compiler makes of `party.classical`."""

    most_bits: int = MAX_TABULATED_BITS
    """Of a table. One of a plain function may have the most there is, unless a call can stand for it."""
    may_call: bool = False
    """Where the table would be larger: whether the circuit holds a call, or the program is refused."""
    is_sketch: bool = False
    may_fall_back: bool = False
    """Whether real values will be tried next. A failure that may come from their lack is then a NeedsValuesError."""
    spares_arithmetic: bool = False
    """Whether it also falls back where arithmetic on a few coins grows large."""
    stops_at_slow_tables: bool = False
    """Whether a table that would take seconds raises SlowTableError."""


TABLES, TABLES_OR_CALLS, CALLS = Policy(), Policy(may_call=True), Policy(0, may_call=True)


class RecordingHost(Protocol):
    round: int

    def stored(self, bit: Bit) -> Bit: ...
    def called(self, call: ClassicalCall, number: int) -> None: ...
    def result(self, number: int) -> Bit: ...


class Tabulator(Service):
    def __init__(
        self, setup: Setup, hosts: Sequence[RecordingHost], logic: RunLogic, stored: dict[int, int], policy: Policy
    ) -> None:
        """`stored` has the literal that each stored bit's node holds."""
        self.tables: list[TabulatedCall] = []
        self.calls: list[ClassicalCall] = []
        self._setup, self._hosts = replace(setup, preshared=None), hosts
        self._logic, self._stored, self._policy = logic, stored, policy

    def tabulate(self, request: Tabulation, party: int, number: int) -> object:
        variables, effects, outputs = self._variables([request]), Effects([request.program]), {}
        if self._policy.may_call and len(variables) > self._policy.most_bits:
            return self._called_alone(request, self._hosts[party], number)
        arguments = Arguments.of([request], variables)
        for row in self._rows(variables, MAX_TABULATED_BITS):
            (values,) = arguments.in_row(row)
            with refusing_a_failure(number, [values]):
                if inspect.isgenerator(output := request.program(*values)):
                    return None
                outputs[row] = as_numbers(output)
            if effects.are_possible:
                request.rehearsals.append(Rehearsal(partial(_gives, values, outputs[row]), effects.look()))
        _check_one_shape(outputs, [request.program], number)
        return Synthesiser(self._logic, variables).output(outputs)

    def together(self, requests: list[object]) -> tuple[list[object], int]:
        wanted = [request for request in requests if isinstance(request, Tabulation)]
        if not wanted:
            return super().together(requests)
        if self._policy.is_sketch:
            wanted = [replace(request, bits=(ZERO,) * len(request.bits)) for request in wanted]
        variables, start = self._variables(wanted), self._hosts[0].round
        if self._policy.may_call and len(variables) > self._policy.most_bits:
            call = self._call(wanted, start)
            if call.rounds:  # Otherwise the arguments of some would be stored only after others need the results.
                return self._replies(call, self._hosts), call.rounds
        rows = self._rows(variables, self._policy.most_bits)
        self.tables.append(table := TabulatedCall(self._setup, wanted, start, variables, rows))
        return table.replies(self._logic), table.rounds

    def check_in_step(self) -> None:
        """In a circuit all leave a sub-protocol together. So one that left it early may take no round afterwards."""
        both: list[TabulatedCall | ClassicalCall] = [*self.tables, *self.calls]
        for table in both:
            if any(self._hosts[party].round > table.start + table.rounds for party in table.left_early):
                raise NeedsValuesError(
                    f"Round {table.start}: some parties leave a classical sub-protocol before others, and go on. "
                    "Give all the same number of rounds in it, or use run_stages."
                )

    def _rows(self, variables: Sequence[int], most_bits: int) -> list[int]:
        rows = possible_rows(self._logic, variables, self._stored, most_bits)
        if self._policy.stops_at_slow_tables and len(variables) > _MOST_BITS_OF_A_QUICK_TABLE:
            raise SlowTableError(f"A classical function has {len(variables)} bits, of which few values occur.")
        return rows

    def _called_alone(self, request: Tabulation, host: RecordingHost, number: int) -> object:
        variables = self._variables([request])
        values = Arguments.of([request], variables).in_row(row_of_zeros(self._logic, variables, self._stored))
        with refusing_a_failure(number, values):
            if inspect.isgenerator(request.program(*values[0])):
                return None
        request = replace(request, bits=tuple(map(host.stored, request.bits)))
        return self._replies(self._call([request], number), [host])[0]

    def _call(self, requests: Sequence[Tabulation], start: int) -> ClassicalCall:
        variables = self._variables(requests)
        first_row = row_of_zeros(self._logic, variables, self._stored)
        return ClassicalCall(self._setup, requests, start, variables, first_row)

    def _replies(self, call: ClassicalCall, hosts: Sequence[RecordingHost]) -> list[object]:
        self.calls.append(call)
        self._logic.rounding_checks = self._logic.rounding_checks or []
        end = call.start + call.rounds
        hosts[0].called(call, end)
        pairs = zip(hosts, call.widths, strict=True)
        results = [[host.result(end) for _ in range(width)] for host, width in pairs]
        call.labels = [label for own in results for bit in own for label in self._logic.support(literal_of(bit))]
        return call.replies(results)

    def _variables(self, requests: Sequence[Tabulation]) -> list[int]:
        """The first of the first party changes fastest in a table."""
        literals = (literal_in(self._logic, bit) for request in requests for bit in request.bits)
        return list(dict.fromkeys(literal & ~1 for literal in literals if literal > TRUE))


class TabulatedCall:
    """One call of a classical sub-protocol by all parties, from the round `start`."""

    def __init__(
        self, setup: Setup, requests: Sequence[Tabulation], start: int, variables: list[int], rows: list[int]
    ) -> None:
        self.start, self.variables, self.rounds = start, variables, 0
        self.left_early: set[int] = set()
        self._setup, self._requests, self._rows = setup, requests, rows
        self._arguments, self._sizes = Arguments.of(requests, variables), dict[int, int]()

    def replies(self, logic: RunLogic) -> list[object]:
        """Each party's outputs as expressions in the measured bits."""
        effects, runs = Effects([each.program for each in self._requests]), {}
        for row in track(self._rows, "Tabulating", len(self._rows)):
            # To audit every row would take many times as long.
            audited = effects.found or row.bit_count() <= 1 or row in (self._rows[0], self._rows[-1])
            runs[row] = self._run(row, effects.are_possible, audited, effects.found)
            if effects.look() and not audited:
                runs[row] = self._run(row, counted=True, audited=True, has_effects=True)
        self.rounds, *others = {run.rounds for run in runs.values()}
        if others:
            raise NeedsValuesError(
                "The rounds of a classical sub-protocol depend on its bits. Fix them, or use run_stages."
            )
        synthesiser = Synthesiser(logic, self.variables)
        programs = [request.program for request in self._requests]
        replies: list[object] = []
        for party in range(len(self._requests)):
            outputs = {row: as_numbers(run.outputs[party]) for row, run in runs.items()}
            _check_one_shape(outputs, programs, self.start)
            replies.append(synthesiser.output(outputs, self._farthest_first(party)))
        return replies

    def _farthest_first(self, party: int) -> list[int]:
        """The places of the variables, by how many links each must cross to reach this party."""
        distances = {}
        for holder, request in enumerate(self._requests):
            for bit in request.bits:
                distances[literal_of(bit) & ~1] = self._setup.network.distances[holder][party]
        return sorted(range(len(self.variables)), key=lambda place: -distances[self.variables[place]])

    def bits_sent(self, values: Mapping[int, int]) -> int:
        """In the run in which each variable has this value."""
        return self._size(sum(values[literal] << place for place, literal in enumerate(self.variables)))

    @cached_property
    def fewest_and_most_bits(self) -> tuple[int, int]:
        sizes = [self._size(row) for row in track(self._rows, "Counting bits", len(self._rows))]
        return min(sizes), max(sizes)

    def _size(self, row: int) -> int:
        """Counting is slow, so for our own protocols it waits until now. A user's may have changed by then."""
        if row not in self._sizes:
            self._run(row, counted=True)
        return self._sizes[row]

    def _run(self, row: int, counted: bool, audited: bool = False, has_effects: bool = False) -> RowRun:
        programs, meter = [request.program for request in self._requests], Meter() if counted else None
        values = self._arguments.in_row(row)
        run = run_row(self._setup, programs, values, self.start, meter, audited, self._requests, has_effects)
        self.left_early |= run.left_early
        if meter:
            self._sizes[row] = meter.tally(run.rounds).cost.bits_sent
        return run


def _check_one_shape(outputs: Mapping[int, Numbers], programs: Sequence[object], number: int) -> None:
    first, *others = outputs.values()
    for other in others:
        if difference := shape_difference(first, other, programs):
            raise unfit_function(number, difference)


def _gives(values: tuple[int, ...], output: object, request: Tabulation, copy: Copy) -> bool:
    return bool(as_numbers(request.program(*values)) == output)
