"""Calls to classical functions that have too many bits to list all their values. The simulator runs them as needed.

A *row* is an int that holds one value for each measured bit that the function takes (rows.py). A function of 40 bits
has 2⁴⁰ rows, but 1,000 shots meet at most 1,000 of them. So the circuit gets a `CallInstruction`, which reads the
arguments' clbits and writes the results' clbits, and the function runs when a shot gets there.

The rest of the circuit is built before any shot is known. So every row must take the same rounds as the first, give
results of the same shape, and change nothing outside the function.

The function is one party's own, or a *sub-protocol*: a generator that all parties run together, passing messages. A
party's request for either is a `Tabulation`. Its output is a `Bit`, a `MeasuredNumber` of several bits, or a tuple of
those, and `as_numbers` turns Python's bools and ints into that form.
"""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import cached_property, partial
from typing import NamedTuple

from qiskit.circuit import Instruction

from ...party.api import joint_sub_protocol, with_sub_protocol
from ...party.audit.auditor import SideEffectWatcher
from ...party.audit.program_snapshot import ProgramSnapshot
from ...party.audit.randomness import draws_random_numbers, randomness_error
from ...party.bits import Bit
from ...party.host import NeedsValuesError
from ...party.measured_numbers import MeasuredNumber, Numbers, as_numbers, bits_of, tuple_like
from ...party.requests import Copy, Tabulation
from ...party.setup import Setup
from ...party.traffic import Meter, Tally
from ...simulation.actions import CALL, Subroutine
from ...support.display import listed
from ...support.errors import InvariantError
from ...support.progress import track
from .families import CallFamily, settings_of
from .rows import Arguments, RowRun, refusing_a_failure, run_row, shape_difference, unfit_function
from .together import FEWEST_ROWS_TOGETHER, results_together

NUMBER_BITS = 32
"""How many bits a number gets that a call gives, since its largest value is not known."""
_ROWS_REMEMBERED = 4096
_MESSAGES_COUNTED_AT_ONCE = 1000
"""If one of our own sub-protocols may send more messages than this, their bits are counted only when someone asks."""


class CallInstruction(Instruction):  # type: ignore[misc]
    """A call in a circuit. It reads its first clbits and writes the others, as an `extern` does in OpenQASM."""

    def __init__(self, subroutine: Subroutine, arguments: int, results: int) -> None:
        """`arguments` and `results` are numbers of clbits."""
        super().__init__(CALL, 0, arguments + results, [])
        self.subroutine = subroutine
        self.arguments = arguments


class _EvaluatedRow(NamedTuple):
    """What a call gives on one row."""

    results: list[bool]
    bits_sent: int | None
    """How many bits the parties send, or None if they have not been counted."""


class ClassicalCall:
    """A circuit's call of one party's function, or of a sub-protocol that all parties run from the round `start`.

    The `first_row` is run at once, and shows what shape the results have. Every other row must agree with it.
    """

    def __init__(
        self,
        setup: Setup,
        requests: Sequence[Tabulation],
        start: int,
        variables: list[int],
        first_row: int,
        family: CallFamily | None = None,
    ) -> None:
        """`requests` has one party's request for a plain function, or each party's for a sub-protocol."""
        self.start = start
        self.variables = variables
        """For each bit of a row, the int that names its expression in measured bits (party/logic.py)."""
        self.labels: list[int] = []
        """The int by which the compiler knows each bit of the results. The `Tabulator` fills this in."""
        self.network = setup.network
        """That over which a sub-protocol's messages go."""
        self._setup = setup
        self._requests = requests
        self._first_row = first_row
        self._family = family
        self._is_sub_protocol = requests[0].is_joint
        self._programs = [request.program for request in requests]
        self.arguments = Arguments.of(requests, variables)
        """How each party's arguments are read from a row."""
        self._snapshot = ProgramSnapshot(self._programs)
        """The variables that the functions reach, as they are now. It `is_users` unless all the code is our own."""
        self._evaluated_rows: dict[int, _EvaluatedRow] = {}

        first_run = self._run(self._programs, first_row, meter=None, on_behalf_of=requests)
        self.rounds = first_run.rounds
        self.left_early = first_run.left_early
        """The parties that take fewer rounds than the others."""
        self._first_outputs = [as_numbers(output) for output in first_run.outputs]

    @property
    def widths(self) -> list[int]:
        """How many bits each party gets."""
        return [sum(map(_width, _as_tuple(output))) for output in self._first_outputs]

    @property
    def sub_protocol(self) -> Callable[..., object] | None:
        """What every party passed to `party.classical`; None if they differ, or it is one party's own function."""
        if not self._is_sub_protocol:
            return None
        first, *others = map(joint_sub_protocol, self._requests)
        return first if all(other is first for other in others) else None

    def sibling(self, sub_protocol: Callable[..., object]) -> "ClassicalCall":
        """Return the same call of another sub-protocol, which must give as many bits and take no fewer rounds."""
        requests = [with_sub_protocol(request, sub_protocol) for request in self._requests]
        call = ClassicalCall(self._setup, requests, self.start, self.variables, self._first_row, self._family)
        if call.widths != self.widths or call.rounds < self.rounds or call.left_early:
            raise InvariantError("A sub-protocol does not fit into the circuit of the first of its family.")
        call.labels = self.labels
        return call

    def run_in_its_place(
        self, sub_protocol: Callable[..., object], arguments: Sequence[tuple[object, ...]], meter: Meter | None = None
    ) -> RowRun:
        """Let the same parties run another sub-protocol of our own on these arguments, from the same round."""
        programs = [with_sub_protocol(request, sub_protocol).program for request in self._requests]
        return run_row(self._setup, programs, arguments, self.start, meter, audited=False, on_behalf_of=None)

    def replies(self, results: Sequence[Sequence[Bit]]) -> list[object]:
        """Pack each party's bits of the results into an output with the shape of that in the first row."""
        return [_packed_like(output, bits) for output, bits in zip(self._first_outputs, results, strict=True)]

    def results(self, row: int) -> list[bool]:
        """Return the bits of all parties' results in a row, in the order of `labels`. Recent rows are remembered."""
        evaluated = self._evaluated_rows.get(row)
        if evaluated is not None:
            return evaluated.results
        return self._evaluate(row, counted=self._is_counted_at_once).results

    def results_of_all(self, requests: Sequence[tuple[Subroutine, int]]) -> Sequence[Sequence[bool]]:
        """Return the results of many calls, each on a row. Those of this one's family are run together."""
        members = [(call, row) for call, row in requests if isinstance(call, ClassicalCall) and self._is_sibling(call)]
        if self._family and len(members) == len(requests) >= FEWEST_ROWS_TOGETHER:
            return results_together(self._family, members)
        return [call.results(row) for call, row in track(requests, "Calling", len(requests))]

    def _is_sibling(self, other: "ClassicalCall") -> bool:
        return other.labels is self.labels

    @property
    def _is_counted_at_once(self) -> bool:
        most_messages = len(self.network.links) * self.rounds
        return most_messages <= _MESSAGES_COUNTED_AT_ONCE or self._snapshot.is_users

    def tally(self, row: int) -> Tally:
        """Return the cost of the messages in a row. Where they are many, they are counted only if someone asks."""
        if self._is_counted_at_once:
            self.results(row)  # So that the row has been evaluated.
        evaluated = self._evaluated_rows.get(row)
        if evaluated is None or evaluated.bits_sent is None:
            return Tally(meters=(_UncountedRow(self, row),))
        return Tally().with_bits(more=evaluated.bits_sent, slack=0)

    @cached_property
    def tally_of_any_row(self) -> Tally:
        """For a call of a family: a bound on the bits that any row sends, and by how many it may send fewer."""
        assert self._family is not None
        meter = Meter()
        longest = partial(self._family.longest, **settings_of(self.sub_protocol))
        self.run_in_its_place(longest, [()] * len(self._programs), meter)
        most = meter.tally(self.rounds).cost.bits_sent
        return Tally().with_bits(more=most, slack=most - self.bits_sent(0))

    def bits_sent(self, row: int) -> int:
        """Run a row again, and count the bits that the parties send."""
        return self._evaluate(row, counted=True).bits_sent or 0

    def _evaluate(self, row: int, counted: bool) -> _EvaluatedRow:
        """Run a row, check that it agrees with the first, and remember it.

        It runs on a copy of the user's functions as they were when the program called them.
        """
        meter = Meter() if counted else None
        copy = self._snapshot.copier()
        programs = copy(self._programs)
        run = self._run(programs, row, meter, on_behalf_of=None)
        if run.rounds != self.rounds or not run.left_early.issubset(self.left_early):
            raise self._refusal("takes other rounds on some values than on others")
        results = []
        for first_output, output in zip(self._first_outputs, run.outputs, strict=True):
            expected = self._with_copied_class(first_output, copy)
            results += self._checked_bits(output, expected, programs)
        bits_sent = meter.tally(run.rounds).cost.bits_sent if meter else None

        evaluated = _EvaluatedRow(results, bits_sent)
        if len(self._evaluated_rows) >= _ROWS_REMEMBERED:
            self._evaluated_rows.clear()
        self._evaluated_rows[row] = evaluated
        return evaluated

    def _with_copied_class(self, output: Numbers, copy: Copy) -> Numbers:
        """Return an output as the copy of its function would give it.

        That copy has its own copies of the classes that it reaches, such as that of a named tuple.
        """
        if isinstance(output, tuple) and self._snapshot.reaches(type(output)):
            copied_class = copy(type(output))
            return tuple.__new__(copied_class, output)
        return output

    def _run(
        self,
        programs: Sequence[Callable[..., object]],
        row: int,
        meter: Meter | None,
        on_behalf_of: Sequence[Tabulation] | None,
    ) -> RowRun:
        """Run the programs on one row, and refuse them if they may have changed anything outside themselves.

        `meter` counts the messages. With the requests in `on_behalf_of`, the check that runs each party a second time
        repeats this row too.
        """
        arguments = self.arguments.in_row(row)
        effects = SideEffectWatcher(programs)
        if self._is_sub_protocol:
            run = run_row(self._setup, programs, arguments, self.start, meter, audited=True, on_behalf_of=on_behalf_of)
        else:
            output = self._run_plain_function(programs[0], arguments[0], is_users=effects.are_possible)
            run = RowRun([output], rounds=0, left_early=set())
        # The rest of the program has been compiled without the changes that this row would make.
        if changed_names := effects.changed_names():
            names = listed([f"`{name}`" for name in changed_names], most=4)
            raise self._refusal(f"of many bits changes {names} outside itself")
        if effects.may_have_occurred:  # No change was seen, so this is state that cannot be read.
            raise self._refusal("of many bits reaches an iterator, which may change unseen")
        return run

    def _run_plain_function(self, program: Callable[..., object], arguments: tuple[int, ...], is_users: bool) -> object:
        """Return a function's output. A user's is run again, and refused if it is random or gives something else."""
        outputs = []

        def run() -> None:
            with refusing_a_failure(self.start, [arguments]):
                outputs.append(as_numbers(program(*arguments)))

        run()
        if is_users:
            # Each test runs the function again. It takes two, since another thread may have drawn the numbers.
            is_random = draws_random_numbers(run) and draws_random_numbers(run)
            if is_random:
                raise randomness_error()
        if outputs[-1] != outputs[0]:
            raise self._refusal("gives another result when it is run again")
        return outputs[0]

    def _checked_bits(self, output: object, expected: Numbers, programs: Sequence[object]) -> list[bool]:
        """Return the bits of an output, which must have the shape of `expected`, for which the circuit was built."""
        numbers = as_numbers(output)
        if difference := shape_difference(expected, numbers, programs):
            raise self._refusal(difference)
        bits: list[bool] = []
        for expected_number, number in zip(_as_tuple(expected), _as_tuple(numbers), strict=True):
            if isinstance(number, MeasuredNumber) and not isinstance(expected_number, MeasuredNumber):
                raise self._refusal("gives a bool on some values and a number on others")
            value = int(number)
            width = _width(expected_number)
            if value.bit_length() > width:
                raise self._refusal(f"gives a number of more than {width} bits")
            bits += [bool((value >> position) & 1) for position in range(width)]
        return bits

    def _refusal(self, fault: str) -> NeedsValuesError:
        """Return the error which says that the function does `fault`, so that the program cannot be one circuit."""
        return unfit_function(self.start, fault)


@dataclass(frozen=True)
class _UncountedRow:
    """The messages of one row, as a meter of a `Tally`, which counts their bits when its cost is first read."""

    call: ClassicalCall
    row: int

    @cached_property
    def self_sized_bits(self) -> int:
        """All bits that are sent in the row. A `Tally` reads the bits whose counting was put off by this name."""
        return self.call.bits_sent(self.row)


def _as_tuple(output: Numbers) -> tuple[Bit, ...]:
    """Return the bits and numbers of an output, which is one of them or a tuple."""
    return output if isinstance(output, tuple) else (output,)


def _width(number: Bit) -> int:
    """Return how many clbits a result gets that was this bit or number in the first row."""
    if isinstance(number, MeasuredNumber):
        return max(NUMBER_BITS, len(bits_of(number)))
    return 1


def _packed_like(example: Numbers, bits: Sequence[Bit]) -> Numbers:
    """Build an output with the shape of `example` from these bits, taking as many for each number as its width."""
    remaining_bits = iter(bits)
    numbers: list[Bit] = []
    for example_number in _as_tuple(example):
        if isinstance(example_number, MeasuredNumber):
            numbers.append(MeasuredNumber([next(remaining_bits) for _ in range(_width(example_number))]))
        else:
            numbers.append(next(remaining_bits))
    if isinstance(example, tuple):
        return tuple_like(example, numbers)
    return numbers[0]
