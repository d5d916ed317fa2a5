"""The decay of qubits while they wait, as actions whose strength depends on the lengths of a shot's rounds."""

from collections.abc import Iterable, Iterator, Mapping, Sequence
from typing import NamedTuple

from ..simulation.actions import DAMPING, DEPHASING, MEASURE, NOISE, RESET, Action, Wait
from .fibre import Relaxation


class Stored(NamedTuple):
    """A qubit that is alive."""

    since: int
    """The first round whose wait it has not yet been given."""
    due: tuple[Action, ...] = ()
    """What befell it before that. A round's length is known only when the round is over, so all waits for its use."""


class Memory:
    """The circuit's order must be the program's on each qubit, since damping commutes with no gate."""

    def __init__(self, relaxations: Sequence[Relaxation], stored: Mapping[int, Stored] | None = None) -> None:
        self._relaxations, self.stored = relaxations, dict(stored or {})

    def added_to(self, actions: Iterable[Action], rounds: Sequence[int], owners: Sequence[int]) -> Iterator[Action]:
        """`rounds` has the round of each instruction. The actions already have the noise of the sends."""
        for action in actions:
            number = rounds[action.position]
            if action.name == NOISE:
                stored = self.stored[action.qubits[0]]
                self.stored[action.qubits[0]] = stored._replace(due=(*stored.due, action))
                continue
            for qubit in action.qubits[:1] if action.is_send else () if action.name == RESET else action.qubits:
                since, due = self.stored.get(qubit, Stored(number))  # Until its first gate it is in |0⟩, which stays.
                for each in (*due, *self._decay(owners[qubit], range(since, number))):
                    yield each._replace(position=action.position, qubits=(qubit,))
                self.stored[qubit] = Stored(number)
            yield action
            if action.name == MEASURE:
                del self.stored[action.qubits[0]]
            elif action.is_send:  # It waits at the sender for its pair, and is teleported at the end of the round.
                del self.stored[source := action.qubits[0]]
                self.stored[action.qubits[-1]] = Stored(
                    number + 1, self._decay(owners[source], range(number, number + 1))
                )

    def _decay(self, party: int, rounds: range) -> tuple[Action, ...]:
        rates = zip((DAMPING, DEPHASING), self._relaxations[party], strict=True)
        return tuple(Action(0, name, (), wait=Wait(rounds, rate)) for name, rate in rates if rate and rounds)
