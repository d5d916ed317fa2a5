"""Run a classical function on every value of the measured bits; a sub-protocol by real message passing."""

import inspect
from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import replace
from functools import cached_property, partial
from typing import TypeVar

from ..party.actor import located
from ..party.api import Party
from ..party.audit.auditor import Effects
from ..party.bits import ZERO, RunLogic, literal_in, literal_of
from ..party.host import Host, NeedsValuesError
from ..party.lockstep import Finished, Service
from ..party.logic import TRUE
from ..party.measured_numbers import as_numbers, numbers_of
from ..party.requests import Caller, Copy, Rehearsal, Tabulation
from ..party.setup import Setup
from ..party.synthesis import Synthesiser
from ..party.traffic import Meter
from ..support.errors import ProtocolError, QsvError
from ..support.limits import MAX_TABULATED_BITS
from ..support.progress import track
from .rows import possible_rows

T = TypeVar("T")


class Tabulator(Service):
    def __init__(
        self, setup: Setup, hosts: Sequence[Host], logic: RunLogic, stored: dict[int, int], is_sketch: bool, most: int
    ) -> None:
        """`stored` has the literal that each stored bit's node holds. A sub-protocol may take `most` bits."""
        self.tables: list[TabulatedCall] = []
        self._setup, self._hosts, self._logic, self._stored = setup, hosts, logic, stored
        self._is_sketch, self._most_bits = is_sketch, most

    def tabulate(self, request: Tabulation, number: int) -> object:
        variables, effects, outputs = self._variables([request]), Effects([request.program]), {}
        for row in possible_rows(self._logic, variables, self._stored, MAX_TABULATED_BITS):
            values = _arguments(request, variables, row)
            with _refusing_a_failure(number, [values]):
                if inspect.isgenerator(output := request.program(*values)):
                    return None
                outputs[row] = as_numbers(output)
            if effects.are_possible:
                request.rehearsals.append(Rehearsal(partial(_gives, values, outputs[row]), effects.look()))
        return Synthesiser(self._logic, variables).output(_all_rows(outputs, len(variables)))

    def together(self, requests: list[object]) -> tuple[list[object], int]:
        wanted = [request for request in requests if isinstance(request, Tabulation)]
        if not wanted:
            return super().together(requests)
        if self._is_sketch:
            wanted = [replace(request, bits=(ZERO,) * len(request.bits)) for request in wanted]
        variables = self._variables(wanted)
        rows = possible_rows(self._logic, variables, self._stored, self._most_bits)
        table = TabulatedCall(replace(self._setup, preshared=None), wanted, self._hosts[0].round, variables, rows)
        self.tables.append(table)
        return table.replies(self._logic), table.rounds

    def check_in_step(self) -> None:
        """In a circuit all leave a sub-protocol together. So one that left it early may take no round afterwards."""
        for table in self.tables:
            if any(self._hosts[party].round > table.start + table.rounds for party in table.left_early):
                raise NeedsValuesError(
                    f"Round {table.start}: some parties leave a classical sub-protocol before others, and go on. "
                    "Give all the same number of rounds in it, or use run_stages."
                )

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
        self._sizes: dict[int, int] = {}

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
        columns = zip(*(run.outputs for run in _all_rows(runs, len(self.variables))), strict=True)
        return [synthesiser.output(column) for column in columns]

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

    def _run(self, row: int, counted: bool, audited: bool = False, has_effects: bool = False) -> Finished:
        values = [_arguments(request, self.variables, row) for request in self._requests]

        def locate(request: Tabulation, party: int) -> tuple[Callable[[Party], object], None]:
            return partial(_call, request.program, values[party]), None

        programs = tuple(locate(request, party)[0] for party, request in enumerate(self._requests))
        setup = replace(self._setup, programs=programs, caller=Caller(self._requests, locate, has_effects))
        hosts = [Host(setup.shared_with(party), first_round=self.start) for party in range(len(programs))]
        meter = Meter() if counted else None
        with _refusing_a_failure(None, values):
            finished = setup.run(hosts, meter, audited=audited)
        self.left_early.update(party for party, host in enumerate(hosts) if host.round < self.start + finished.rounds)
        if meter:
            self._sizes[row] = meter.tally(finished.rounds).cost.bits_sent
        return finished


def _arguments(request: Tabulation, variables: list[int], row: int) -> tuple[int, ...]:
    def value(literal: int) -> int:
        return literal if literal <= TRUE else (row >> variables.index(literal & ~1) ^ literal) & 1

    return numbers_of(map(value, map(literal_of, request.bits)), request.widths)


def _all_rows(outputs: Mapping[int, T], bits: int) -> list[T]:
    """Any output will do for a row that cannot occur."""
    first = next(iter(outputs.values()))
    return [outputs.get(row, first) for row in range(1 << bits)]


@contextmanager
def _refusing_a_failure(number: int | None, values: Sequence[tuple[int, ...]]) -> Iterator[None]:
    """The values may be ones that no run measures, so the function's own exception is not the program's."""
    try:
        yield
    except ProtocolError as error:
        raise (error if number is None else located(error, number)) from None
    except QsvError:
        raise
    except Exception as error:
        refusal = NeedsValuesError(
            f"A classical function failed with {error!r:.200} on the values {', '.join(map(str, values)):.200}, and "
            "one circuit needs its result for all values. Mend it, or use run_stages if these never occur."
        )
        raise (refusal if number is None else located(refusal, number, error)) from error


def _call(program: Callable[..., object], values: tuple[int, ...], party: Party) -> object:
    return program(party, *values)


def _gives(values: tuple[int, ...], output: object, request: Tabulation, copy: Copy) -> bool:
    return bool(as_numbers(request.program(*values)) == output)
