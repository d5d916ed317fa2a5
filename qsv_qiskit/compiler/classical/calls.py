"""Calls to classical functions whose table would be too large. The sampler evaluates the rows that it meets."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

from qiskit.circuit import Instruction

from ...party.audit.auditor import Effects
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
from .rows import Arguments, RowRun, refusing_a_failure, run_row, shape_difference, unfit_function

NUMBER_BITS = 32
"""A number that a call gives has this many, since its largest value is not known."""
_ROWS_REMEMBERED = 4096
_MESSAGES_COUNTED_AT_ONCE = 1000


class CallInstruction(Instruction):  # type: ignore[misc]
    """Reads its first clbits and writes the others, as a call of an `extern` does in OpenQASM."""

    def __init__(self, subroutine: Subroutine, arguments: int, results: int) -> None:
        super().__init__(CALL, 0, arguments + results, [])
        self.subroutine, self.arguments = subroutine, arguments


class _Row(NamedTuple):
    results: list[bool]
    bits_sent: int | None
    """None if they have not been counted."""


class ClassicalCall:
    """One call by one party; or, of a sub-protocol, by all parties from the round `start`.

    The `first_row` is run at once, and shows what form the results have. Every other row must agree with it.
    """

    def __init__(
        self, setup: Setup, requests: Sequence[Tabulation], start: int, variables: list[int], first_row: int
    ) -> None:
        self.start, self.variables, self._is_joint = start, variables, requests[0].is_joint
        self._setup, self._programs = setup, [request.program for request in requests]
        self._arguments = Arguments.of(requests, variables)
        self._kept = ProgramSnapshot(self._programs)
        self.labels: list[int] = []
        """Of the variables that hold its results, once the parties have them."""
        self._rows: dict[int, _Row] = {}
        first = self._run(self._programs, first_row, None, requests)
        self.rounds, self.left_early = first.rounds, first.left_early
        self._forms = [as_numbers(output) for output in first.outputs]

    @property
    def widths(self) -> list[int]:
        """How many bits each party gets."""
        return [sum(map(_width, _numbers(form))) for form in self._forms]

    def replies(self, results: Sequence[Sequence[Bit]]) -> list[object]:
        """Each party's output, made of these bits."""
        replies: list[object] = []
        for form, own in zip(self._forms, results, strict=True):
            bits, numbers = iter(own), []
            for number in _numbers(form):
                places = [next(bits) for _ in range(_width(number))]
                numbers.append(MeasuredNumber(places) if isinstance(number, MeasuredNumber) else places[0])
            replies.append(tuple_like(form, numbers) if isinstance(form, tuple) else numbers[0])
        return replies

    def results(self, row: int) -> list[bool]:
        is_small = len(self._setup.network.links) * self.rounds <= _MESSAGES_COUNTED_AT_ONCE
        return (self._rows.get(row) or self._evaluated(row, counted=is_small or self._kept.is_users)).results

    def tally(self, row: int) -> Tally:
        """What the parties send for this row. Where views are large, it is counted only if someone asks."""
        self.results(row)
        bits = self._rows[row].bits_sent
        return Tally(meters=(_Uncounted(self, row),)) if bits is None else Tally().with_bits(bits, 0)

    def bits_sent(self, row: int) -> int:
        return self._evaluated(row, counted=True).bits_sent or 0

    def _evaluated(self, row: int, counted: bool) -> _Row:
        """On a copy of the user's functions as they were when they were called."""
        meter = Meter() if counted else None
        copy = self._kept.copier()
        programs = copy(self._programs)
        run = self._run(programs, row, meter, None)
        if run.rounds != self.rounds or not run.left_early <= self.left_early:
            raise self._refusal("takes other rounds on some values than on others")
        results = []
        for form, output in zip(self._forms, run.outputs, strict=True):
            results += self._fitted(self._as_a_copy_gives(form, copy), output, programs)
        found = _Row(results, meter.tally(run.rounds).cost.bits_sent if meter else None)
        if len(self._rows) >= _ROWS_REMEMBERED:
            self._rows.clear()
        self._rows[row] = found
        return found

    def _as_a_copy_gives(self, form: Numbers, copy: Copy) -> Numbers:
        """The copy of a function has its own copies of the classes that it reaches."""
        if isinstance(form, tuple) and self._kept.reaches(type(form)):
            return tuple.__new__(copy(type(form)), form)
        return form

    def _run(
        self,
        programs: Sequence[Callable[..., object]],
        row: int,
        meter: Meter | None,
        on_behalf_of: Sequence[Tabulation] | None,
    ) -> RowRun:
        values, effects = self._arguments.in_row(row), Effects(programs)
        if self._is_joint:
            run = run_row(self._setup, programs, values, self.start, meter, True, on_behalf_of)
        else:
            run = RowRun([self._run_alone(programs[0], values[0], effects.are_possible)], 0, set())
        # The rest of the program has been compiled without the changes that this row would make.
        if changed := effects.changed():
            raise self._refusal(f"of many bits changes {listed([f'`{name}`' for name in changed], 4)} outside itself")
        if effects.found:
            raise self._refusal("of many bits reaches an iterator, which may change unseen")
        return run

    def _run_alone(self, program: Callable[..., object], values: tuple[int, ...], is_users: bool) -> object:
        outputs = []

        def run() -> None:
            with refusing_a_failure(self.start, [values]):
                outputs.append(as_numbers(program(*values)))

        run()
        # Twice, since another thread may have drawn the numbers.
        if is_users and all(draws_random_numbers(run) for _ in range(2)):
            raise randomness_error()
        if outputs[-1] != outputs[0]:
            raise self._refusal("gives another result when it is run again")
        return outputs[0]

    def _fitted(self, form: Numbers, output: object, programs: Sequence[object]) -> list[bool]:
        """The bits of an output, which must have the form that the circuit was built for."""
        given, bits = as_numbers(output), list[bool]()
        if difference := shape_difference(form, given, programs):
            raise self._refusal(difference)
        for model, number in zip(_numbers(form), _numbers(given), strict=True):
            if isinstance(number, MeasuredNumber) and not isinstance(model, MeasuredNumber):
                raise self._refusal("gives a bool on some values and a number on others")
            if int(number) >> _width(model):
                raise self._refusal(f"gives a number of more than {_width(model)} bits")
            bits += [bool(int(number) >> place & 1) for place in range(_width(model))]
        return bits

    def _refusal(self, fault: str) -> NeedsValuesError:
        return unfit_function(self.start, fault)


@dataclass(frozen=True)
class _Uncounted:
    call: ClassicalCall
    row: int

    @cached_property
    def self_sized_bits(self) -> int:
        return self.call.bits_sent(self.row)


def _numbers(output: Numbers) -> tuple[Bit, ...]:
    return output if isinstance(output, tuple) else (output,)


def _width(number: Bit) -> int:
    return max(NUMBER_BITS, len(bits_of(number))) if isinstance(number, MeasuredNumber) else 1
