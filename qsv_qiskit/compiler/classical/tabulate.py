"""Answer `party.classical` during a *trace*: the run from which a circuit is made, in which bits have no values yet.

The function is run on every *row*, which is one combination of values of those bits (rows.py). A `Synthesiser` then
turns this table into Boolean expressions, which the party gets as the function's result. For example:

    party.classical(lambda party, a, b: a + b == 1, x, y)    gives the table 0, 1, 1, 0, and so the expression x ^ y

A plain function takes the bits of one party. A *sub-protocol* is a generator that all parties run together, and each
of its rows is run by real message passing. Where a table would be too large, the `Policy` may allow a
*call* in its place: an instruction that runs the function in each shot (calls.py). Where neither will do,
`NeedsValuesError` says that the program needs *real values*, from a simulator that measures as the program runs.

A *literal* is an int that names an expression (party/logic.py), and a *stored* bit is one whose expression the circuit
writes to a clbit. A party's request is a `Tabulation`, with the function as its `program` and the arguments' `bits`.
The *audit* runs a user's party again, with some of the rows, to see that running all rows has not affected it.
"""

import inspect
from collections.abc import Mapping, Sequence
from dataclasses import replace
from functools import cached_property, partial
from typing import NamedTuple, Protocol

from ...party.audit.auditor import SideEffectWatcher
from ...party.bits import ZERO, Bit, RunLogic, literal_in, literal_of
from ...party.break_offs import BreakOffError
from ...party.host import NeedsValuesError
from ...party.injection import BreakOff
from ...party.lockstep import Service
from ...party.logic import FALSE, TRUE
from ...party.measured_numbers import Numbers, as_numbers, number_of
from ...party.requests import Copy, Rehearsal, Tabulation
from ...party.setup import Setup
from ...party.synthesis import Synthesiser
from ...party.traffic import Meter
from ...support.limits import MAX_TABULATED_BITS
from ...support.progress import track
from .calls import ClassicalCall
from .families import CallFamily
from .rows import (
    Arguments,
    RowRun,
    possible_rows,
    refusing_a_failure,
    row_of_zeros,
    run_row,
    shape_difference,
    unfit_function,
    without_negation,
)

_MOST_BITS_OF_A_QUICK_TABLE = 10


class SlowTableError(NeedsValuesError):
    """A classical function has so many bits that its table takes seconds, though it can be made."""


class Policy(NamedTuple):
    """What the compiler makes of `party.classical`, and when it gives up in favour of a run with real values."""

    most_bits: int = MAX_TABULATED_BITS
    """The most bits of a table. Where no call may stand for it, a plain function always gets MAX_TABULATED_BITS."""
    may_call: bool = False
    """Whether the circuit holds a call where a table would be larger. If not, the program is refused."""
    is_sketch: bool = False
    """Whether each sub-protocol is run only on zeros. The circuit then has the right size, but wrong conditions."""
    may_fall_back: bool = False
    """Whether real values will be tried next. A failure that may come from their lack is then a NeedsValuesError."""
    spares_arithmetic: bool = False
    """Whether it also gives up in favour of real values where arithmetic on a few coins grows large."""
    stops_at_slow_tables: bool = False
    """Whether a table that would take seconds raises SlowTableError."""
    family: CallFamily | None = None
    """It is given if the programs of all circuits are one family, and so differ only in the settings of a call."""


TABLES = Policy()
TABLES_OR_CALLS = Policy(may_call=True)
CALLS = Policy(most_bits=0, may_call=True)


class RecordingHost(Protocol):
    """What the tabulator needs of a `TraceHost`, which records one party's operations."""

    round: int
    """The party's present round."""

    def stored(self, bit: Bit) -> Bit:
        """Write a bit to a clbit of its own, and return that clbit's bit."""

    def record_call(self, call: ClassicalCall, end_round: int) -> None:
        """Record a call whose results are known in `end_round`."""

    def record_result(self, end_round: int) -> Bit:
        """Return a new bit for the party's next result of the last call."""


class Tabulator(Service):
    """Answers all `party.classical` of one trace, and lists the `tables` of sub-protocols and the `calls` it made."""

    def __init__(
        self, setup: Setup, hosts: Sequence[RecordingHost], logic: RunLogic, stored: dict[int, int], policy: Policy
    ) -> None:
        """`stored` maps each stored bit's node (`literal >> 1`) to the literal that it holds. The hosts add to it."""
        self.tables: list[JointTable] = []
        self.calls: list[ClassicalCall] = []
        self._setup = replace(setup, initial_qubits=None)
        self._hosts = hosts
        self._logic = logic
        self._stored = stored
        self._policy = policy

    def tabulate(self, request: Tabulation, party: int, round_number: int) -> object:
        """Return the result of one party's plain function, as expressions in the measured bits.

        If the function turns out to return a generator, it is a sub-protocol. The reply is then None, and the party
        asks again together with the others.
        """
        variables = self._variables([request])
        effects = SideEffectWatcher([request.program])
        if self._is_for_a_call(variables):
            return self._call_plain_function(request, self._hosts[party], round_number)

        argument_reader = Arguments.of([request], variables)
        outputs_by_row = {}
        for row in self._rows(variables, MAX_TABULATED_BITS):
            (arguments,) = argument_reader.in_row(row)
            with refusing_a_failure(round_number, [arguments]):
                output = request.program(*arguments)
                if inspect.isgenerator(output):
                    return None
                outputs_by_row[row] = as_numbers(output)
            if effects.are_possible:  # It is a user's function, so the party's audit will repeat this row.
                repeat = partial(_gives_same_output, arguments, outputs_by_row[row])
                request.rehearsals.append(Rehearsal(repeat, had_effects=effects.check()))
        _check_one_shape(outputs_by_row, [request.program], round_number)
        return Synthesiser(self._logic, variables).output(outputs_by_row)

    def together(self, requests: list[object]) -> tuple[list[object], int]:
        """Return each party's result of a sub-protocol that all have asked for, and the rounds that it takes."""
        tabulations = [request for request in requests if isinstance(request, Tabulation)]
        if not tabulations:
            return super().together(requests)  # It refuses any other request.
        if self._setup.watch is not None:
            raise NeedsValuesError("A table would hide the messages of a classical sub-protocol from the view.")
        if self._policy.is_sketch:
            tabulations = [replace(request, bits=(ZERO,) * len(request.bits)) for request in tabulations]
        variables = self._variables(tabulations)
        start = max(host.round for host in self._hosts)  # A party that has crashed is still in its last round.
        if self._is_for_a_call(variables) and not self._setup.is_disturbed:  # A call has results for every party.
            call = self._make_call(tabulations, start)
            # If it took no round, the arguments of some would be stored only after others need the results.
            if call.rounds:
                return self._record_call(call, self._hosts), call.rounds
        rows = self._rows(variables, self._policy.most_bits)
        table = JointTable(self._setup, tabulations, start, variables, rows)
        self.tables.append(table)
        return table.replies(self._logic), table.rounds

    def check_in_step(self) -> None:
        """After the trace, refuse a program in which a party left a sub-protocol early and took further rounds.

        In a circuit all parties leave a sub-protocol together, so such a party's rounds would be shifted.
        """
        sub_protocols: list[JointTable | ClassicalCall] = [*self.tables, *self.calls]
        for sub_protocol in sub_protocols:
            end_round = sub_protocol.start + sub_protocol.rounds
            goes_on = any(self._hosts[party].round > end_round for party in sub_protocol.left_early)
            # A party that waits for the others could also crash later than it would have returned.
            if goes_on or any(_crashes_by(self._setup, party, end_round) for party in sub_protocol.left_early):
                raise NeedsValuesError(
                    f"Round {sub_protocol.start}: some parties leave a classical sub-protocol before others, and go "
                    "on. Give all the same number of rounds in it, or use run_stages."
                )

    def _variables(self, requests: Sequence[Tabulation]) -> list[int]:
        """Return the distinct literals of the requests' bits, without negations and constants.

        The first of the first party is the lowest bit of a row, and so changes fastest in a table.
        """
        literals = [literal_in(self._logic, bit) for request in requests for bit in request.bits]
        variables = [without_negation(literal) for literal in literals if literal not in (FALSE, TRUE)]
        return list(dict.fromkeys(variables))

    def _is_for_a_call(self, variables: Sequence[int]) -> bool:
        """Whether the policy wants a call, and not a table, for a function of these variables."""
        return self._policy.may_call and len(variables) > self._policy.most_bits

    def _rows(self, variables: Sequence[int], most_bits: int) -> list[int]:
        """Return the rows of a table, unless it is too large, or too slow for the policy."""
        rows = possible_rows(self._logic, variables, self._stored, most_bits)
        if self._policy.stops_at_slow_tables and len(variables) > _MOST_BITS_OF_A_QUICK_TABLE:
            raise SlowTableError(f"A classical function has {len(variables)} bits, of which few values occur.")
        return rows

    def _call_plain_function(self, request: Tabulation, host: RecordingHost, round_number: int) -> object:
        """Record a call of one party's function and return its result; or None if it proves to be a sub-protocol."""
        variables = self._variables([request])
        first_row = row_of_zeros(self._logic, variables, self._stored)
        (arguments,) = Arguments.of([request], variables).in_row(first_row)
        with refusing_a_failure(round_number, [arguments]):
            if inspect.isgenerator(request.program(*arguments)):
                return None
        # A call reads clbits and not expressions, so each bit gets a clbit of its own.
        request = replace(request, bits=tuple(map(host.stored, request.bits)))
        call = self._make_call([request], round_number)
        (reply,) = self._record_call(call, [host])
        return reply

    def _make_call(self, requests: Sequence[Tabulation], start: int) -> ClassicalCall:
        """Make a call, which runs the function on one row to learn its rounds and the shape of its results."""
        variables = self._variables(requests)
        first_row = row_of_zeros(self._logic, variables, self._stored)
        return ClassicalCall(self._setup, requests, start, variables, first_row, self._policy.family)

    def _record_call(self, call: ClassicalCall, hosts: Sequence[RecordingHost]) -> list[object]:
        """Put a call into the trace, and return the result of each of these parties, made of new symbolic bits."""
        self.calls.append(call)
        # A circuit with a call is only ever sampled. So an angle that may be too large for a float need not be refused
        # outright: a list in place of None lets it leave a check for each shot.
        self._logic.rounding_checks = self._logic.rounding_checks or []
        end_round = call.start + call.rounds
        hosts[0].record_call(call, end_round)
        bits_by_party = []
        for host, width in zip(hosts, call.widths, strict=True):
            bits = [host.record_result(end_round) for _ in range(width)]
            bits_by_party.append(bits)
            for bit in bits:
                call.labels += self._logic.support(literal_of(bit))  # The one int label of that new variable.
        return call.replies(bits_by_party)


class JointTable:
    """The table of a classical sub-protocol that all parties run from the round `start`, with its messages' sizes."""

    def __init__(
        self, setup: Setup, requests: Sequence[Tabulation], start: int, variables: list[int], rows: list[int]
    ) -> None:
        """`requests` has each party's request, and `rows` the rows that can occur. None is run before `replies`."""
        self.start = start
        self.variables = variables
        """The literal of each bit of a row."""
        self.rounds = 0
        """How many rounds it takes. `replies` sets this."""
        self.left_early: set[int] = set()
        """The parties that took fewer rounds than the others in some row."""
        self._setup = setup
        self._requests = requests
        self._programs = [request.program for request in requests]
        self._rows = rows
        self._arguments = Arguments.of(requests, variables)
        self._bits_sent_by_row: dict[int, int] = {}

    def replies(self, logic: RunLogic) -> list[object]:
        """Run all rows, and return each party's output as expressions in the measured bits."""
        try:
            runs = self._run_all_rows()
        except BreakOffError as error:
            self._check_all_rows_break_off(error.break_off)
            raise
        self.rounds, *other_round_counts = {run.rounds for run in runs.values()}
        if other_round_counts:
            raise NeedsValuesError(
                "The rounds of a classical sub-protocol depend on its bits. Fix them, or use run_stages."
            )
        synthesiser = Synthesiser(logic, self.variables)
        replies: list[object] = []
        for party in range(len(self._requests)):
            if _crashes_by(self._setup, party, self.start + self.rounds - 1):
                replies.append(None)
                continue
            outputs_by_row = {row: as_numbers(run.outputs[party]) for row, run in runs.items()}
            _check_one_shape(outputs_by_row, self._programs, self.start)
            replies.append(synthesiser.output(outputs_by_row, least_wanted=self._farthest_first(party)))
        return replies

    def bits_sent(self, values: Mapping[int, int]) -> int:
        """Return how many bits the parties send when each of the `variables` has this value."""
        row = number_of(values[literal] for literal in self.variables)
        return self._bits_sent_in(row)

    @cached_property
    def fewest_and_most_bits(self) -> tuple[int, int]:
        """The fewest and the most bits that the parties send in any row."""
        bit_counts = [self._bits_sent_in(row) for row in track(self._rows, "Counting bits", len(self._rows))]
        return min(bit_counts), max(bit_counts)

    def _run_all_rows(self) -> dict[int, RowRun]:
        """Run the sub-protocol on each row.

        To audit every row would take many times as long. So only the first, the last and those with a single 1 are
        audited, until the programs are seen to change something outside themselves. From that row on, all are.
        """
        effects = SideEffectWatcher(self._programs)
        is_user_code = effects.are_possible
        runs = {}
        for row in track(self._rows, "Tabulating", len(self._rows)):
            is_sample = row.bit_count() <= 1 or row in (self._rows[0], self._rows[-1])
            audited = effects.may_have_occurred or is_sample
            runs[row] = self._run(row, counted=is_user_code, audited=audited, has_effects=effects.may_have_occurred)
            has_changed_something = effects.check()  # This also updates `may_have_occurred`.
            if has_changed_something and not audited:
                runs[row] = self._run(row, counted=True, audited=True, has_effects=True)
        return runs

    def _check_all_rows_break_off(self, break_off: BreakOff) -> None:
        """Refuse the table unless faults break every row off in this way. Only then is it sure that the run does."""
        for row in self._rows:
            try:
                self._run(row, counted=False)
            except BreakOffError as error:
                if error.break_off == break_off:
                    continue
            raise NeedsValuesError(
                f"{break_off.words} That is so on only some values of a classical sub-protocol's bits, which one "
                "circuit cannot follow. Run the programs of a SideBySide as the labels of a party.stage."
            )

    def _farthest_first(self, party: int) -> list[int]:
        """Return the positions of the variables, starting with those held the most links away from this party.

        The party's expressions do without the first of them if they can, since it may not know those yet.
        """
        distance_of_variable = {}
        for holder, request in enumerate(self._requests):
            for bit in request.bits:
                variable = without_negation(literal_of(bit))
                distance_of_variable[variable] = self._setup.network.distances[holder][party]
        positions = range(len(self.variables))
        return sorted(positions, key=lambda position: -distance_of_variable[self.variables[position]])

    def _bits_sent_in(self, row: int) -> int:
        """Return how many bits the parties send in a row.

        Counting is slow, so for our own protocols the row is run again when someone asks. A user's functions may have
        changed by then, so their rows are counted as they are tabulated.
        """
        if row not in self._bits_sent_by_row:
            self._run(row, counted=True)
        return self._bits_sent_by_row[row]

    def _run(self, row: int, counted: bool, audited: bool = False, has_effects: bool = False) -> RowRun:
        """Run one row, and note who left early and, if it is `counted`, how many bits were sent.

        `has_effects` tells the audit that the programs are known to change something outside themselves.
        """
        meter = Meter() if counted else None
        arguments = self._arguments.in_row(row)
        run = run_row(self._setup, self._programs, arguments, self.start, meter, audited, self._requests, has_effects)
        self.left_early |= run.left_early
        if meter:
            self._bits_sent_by_row[row] = meter.tally(run.rounds).cost.bits_sent
        return run


def _crashes_by(setup: Setup, party: int, round_number: int) -> bool:
    """Whether faults stop a party in this round or before it."""
    return setup.faults is not None and setup.faults.has_stopped(party, round_number + 1)


def _check_one_shape(outputs_by_row: Mapping[int, Numbers], programs: Sequence[object], round_number: int) -> None:
    """Refuse a function whose results differ in their number, or in their class of tuple, from row to row."""
    first, *others = outputs_by_row.values()
    for other in others:
        if difference := shape_difference(first, other, programs):
            raise unfit_function(round_number, difference)


def _gives_same_output(arguments: tuple[int, ...], output: object, request: Tabulation, copy: Copy) -> bool:
    """Whether the function that a party asks for in its audit gives the `output` that was tabulated for a row.

    The audit passes the last two arguments. Its `copy` is not needed, since the request holds the copied function.
    """
    return bool(as_numbers(request.program(*arguments)) == output)
