"""Compare the qubits that the parties return in each outcome with the state that they are claimed to be in.

A *branch* is one combination of measurement results. An *outcome* is a tuple of the parties' outputs, and stands for
some branches that give it. It holds the states of the returned qubits in those, and the measured bits of one as an
example. The *target* is the pure state that is claimed.
"""

import math
from collections.abc import Callable, Sequence
from typing import NamedTuple

from ..branches.outcomes import Outcome
from ..compiler.compiled import Compiled
from .claims import answers_of
from .targets import Target, WrongSizeError

_TOO_CLOSE_FOR_A_FIDELITY = 1e-3
"""Below this distance, six digits of the fidelity would hardly differ from 1."""


class StateComparison(NamedTuple):
    """How close the state of one outcome is to the target. An outcome may stand for many branches."""

    outcome: Outcome
    """Its measured bits are those of the branch that is furthest from the target."""
    fidelity: float
    """The mean over the outcome's branches."""
    distance: float
    """The largest amplitude outside the target in any of them. It is infinite for a mismatch of unknown size."""
    has_wrong_size: bool = False
    """Whether faults have left the parties with another number of qubits than the target has."""

    @classmethod
    def match(cls, outcome: Outcome) -> "StateComparison":
        """For an outcome that is known to have the target state, or that need not have any."""
        return cls(outcome, fidelity=1.0, distance=0.0)

    @classmethod
    def mismatch(cls, outcome: Outcome) -> "StateComparison":
        """For an outcome that does not have the target state, where no amplitudes say by how much."""
        return cls(outcome, fidelity=0.0, distance=math.inf)

    def how_far(self) -> str:
        """A sentence to append to a counterexample, with a space before it; or "" if the distance is unknown."""
        if self.has_wrong_size:
            return " The parties return too few qubits, or too many. To check only the other runs, use given=."
        if self.distance == math.inf:
            return ""
        if self.distance < _TOO_CLOSE_FOR_A_FIDELITY:
            return f" In this branch an amplitude of {self.distance:.1e} lies outside it."
        worst = f"{max(0, 1 - self.distance**2):.6f}"
        mean = f"{self.fidelity:.6f}"
        on_average = "" if mean == worst else f" With these outputs its mean fidelity is {mean}."
        return f"{on_average} In this branch its fidelity is {worst}."


def compare_states(
    state: Target | Callable[..., object],
    outcomes: Sequence[Outcome],
    target_of: Callable[[object], Target],
    argument: str,
) -> list[StateComparison]:
    """Compare each outcome with the target, or with the one that a function gives for its outputs.

    `target_of` makes a target of what that function gives, and `argument` is the function's name in messages.

    Noise may put the parties *out of step*, so that they disagree on how to go on and the run is stopped. Such an
    outcome has no outputs and no state, and is a mismatch.
    """
    in_step = [outcome.outputs for outcome in outcomes if not outcome.is_out_of_step]
    if callable(state):
        targets = iter(answers_of(state, in_step, what=f"The function of {argument}"))  # One call for each.
    else:
        targets = iter([state for _ in in_step])
    comparisons = []
    for outcome in outcomes:
        if outcome.is_out_of_step:
            comparisons.append(StateComparison.mismatch(outcome))
        else:
            comparisons.append(_compare(outcome, next(targets), target_of))
    return comparisons


def is_disturbed(program: Compiled) -> bool:
    """Whether a program is under crashes or losses, which may take away a qubit that it would have returned."""
    return any(compilation.setup.is_disturbed for compilation in program.compilations)


def _compare(outcome: Outcome, state: object, target_of: Callable[[object], Target]) -> StateComparison:
    """Compare one outcome with a state in any form that a user may give. None stands for no returned qubit."""
    held = outcome.held  # The returned qubits with their states, or None if there are none.
    if state is None and held is None:
        return StateComparison.match(outcome)
    target = state if isinstance(state, Target) else target_of(state)
    try:
        target.check_is_for(returned=len(held.qubits) if held else 0)
    except WrongSizeError:
        if outcome.program is None or not is_disturbed(outcome.program):
            raise
        return StateComparison.mismatch(outcome)._replace(has_wrong_size=True)
    assert held is not None
    fidelity, distance, furthest_branch = held.compared_with(target.vector)
    # Make the furthest branch the outcome's example. Its `endings` pair each circuit with a `record` of measured bits,
    # and a program that returns qubits has one circuit.
    ((part, ending),) = outcome.endings
    furthest_ending = ending._replace(record=furthest_branch)
    return StateComparison(outcome._replace(endings=((part, furthest_ending),)), fidelity, distance)
