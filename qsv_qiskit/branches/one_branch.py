"""Run one circuit along a single branch, which is one outcome for each measurement, and keep its states on the way."""

import random
from collections import defaultdict, deque
from collections.abc import Callable, Iterable
from typing import assert_never

import numpy as np

from ..compiler.compiled import CompiledProtocol, parse_circuits
from ..party.logic import Logic
from ..simulation.actions import (
    Action,
    AmplitudeDamping,
    ChannelNoise,
    IdleDamping,
    IdleDephasing,
    Measurement,
    PauliNoise,
    Reset,
    Store,
    SubroutineCall,
    Unitary,
)
from ..simulation.gate_matrix import PAULI_X
from ..simulation.walking.branch_groups import TOLERANCE
from ..simulation.walking.columns import SURELY_ROUNDING, Columns
from ..support.errors import InputError, InvariantError

_MOST_STRINGS = 1 << 18

Choose = Callable[[Measurement, dict[int, float]], int]
"""Picks a measurement's outcome, given the chance of each that is possible."""


def at_random(seed: int) -> Choose:
    """The rule that draws each outcome with its true chance."""
    generator = random.Random(seed)

    def choose(_: Measurement, chances: dict[int, float]) -> int:
        (outcome,) = generator.choices(list(chances), list(chances.values()))
        return outcome

    return choose


def follow(
    compiled: CompiledProtocol, stops: Iterable[int], choose: Choose
) -> tuple[list[dict[int, complex]], dict[int, int]]:
    """Run a circuit up to the last of the `stops`, which are ascending indices of its instructions.

    Returns the amplitudes just before each stop, by basis string; and the values of the clbits at the last.
    """
    (listing,) = parse_circuits([compiled])
    pending = deque(listing.actions)
    run = _PureRun(listing.logic, choose)
    states = []
    for stop in stops:
        while pending and pending[0].position < stop:
            run.take(pending.popleft())
            if len(run.state.strings) > _MOST_STRINGS:
                raise InputError(f"The state has more than {_MOST_STRINGS:,} terms. {compiled.advice()}")
        states.append(run.amplitudes())
    return states, run.clbits


class _PureRun:
    """The state and the clbits of one branch of a circuit without noise. A measurement returns its qubit to |0⟩."""

    def __init__(self, logic: Logic, choose: Choose) -> None:
        self.state = Columns.all_zeros()
        self.clbits = defaultdict[int, int](int)
        self._logic = logic
        self._choose = choose
        self._measured_as_one: set[int] = set()
        """The qubits that the circuit has left in |1⟩ by measuring them, and that `state` shows as |0⟩."""

    def take(self, action: Action) -> None:
        """Change the state and the clbits as the action says."""
        if not isinstance(action, Reset):
            self._restore(action)
        match action:
            case Unitary():
                if self._logic.value(action.condition, self.clbits):
                    self.state = self.state.after(action)
            case Measurement():
                self._measure(action)
            case Store():
                self.clbits[action.clbit] = self._logic.value(action.value, self.clbits)
            case Reset():
                self._reset(action.qubit)
            case (
                SubroutineCall() | PauliNoise() | AmplitudeDamping() | IdleDamping() | IdleDephasing() | ChannelNoise()
            ):
                raise InvariantError(f"A single branch was to be followed through {type(action).__name__}.")
            case _:
                assert_never(action)

    def amplitudes(self) -> dict[int, complex]:
        """The amplitudes that are more than errors of rounding, by basis string."""
        terms = zip(self.state.strings, self.state.rows[:, 0].tolist(), strict=True)
        return {string: amplitude for string, amplitude in terms if abs(amplitude) > SURELY_ROUNDING}

    def _measure(self, measurement: Measurement) -> None:
        """Let the rule choose among the possible outcomes, and keep the normalised part of the state that has it."""
        parts = {outcome: part for (outcome,), part in self.state.outcomes(measurement.qubits)}
        norms = {outcome: float(np.linalg.norm(part.rows)) for outcome, part in parts.items()}
        chances = {outcome: norm**2 for outcome, norm in norms.items() if norm > TOLERANCE}
        outcome = self._choose(measurement, chances)
        self.state = Columns(parts[outcome].strings, parts[outcome].rows / norms[outcome])
        self.clbits[measurement.clbit] = outcome
        if outcome:
            self._measured_as_one.add(measurement.qubit)

    def _restore(self, action: Action) -> None:
        """Put the value back into each measured qubit that the action uses again. Only an edited circuit does that."""
        for qubit in self._measured_as_one.intersection(action.qubits):
            self.state = self.state.after(Unitary(action.position, "x", (qubit,), PAULI_X))
            self._measured_as_one.remove(qubit)

    def _reset(self, qubit: int) -> None:
        """Take the reset of a qubit that `state` shows as |0⟩, as it does a measured one. Any other is refused."""
        self._measured_as_one.discard(qubit)
        if any(string >> qubit & 1 for string in self.state.strings):
            raise InputError(
                "This circuit resets a qubit that it has not measured, so a branch of it has no pure state. "
                "Measure the qubit first, or compile the program afresh."
            )
