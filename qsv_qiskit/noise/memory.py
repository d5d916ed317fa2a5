"""The decay of qubits while they wait, as actions whose strength depends on the lengths of a shot's rounds."""

from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import replace
from typing import NamedTuple

from ..simulation.actions import Action, IdleDamping, IdleDephasing, Measurement, PauliNoise, Reset, Wait, is_send
from .fibre import Relaxation

_Decay = IdleDamping | IdleDephasing


class Stored(NamedTuple):
    """A qubit that is alive."""

    since: int
    """The first round whose wait it has not yet been given."""
    due: tuple[PauliNoise | _Decay, ...] = ()
    """What befell it before that. A round's length is known only when the round is over, so all waits for its use."""


class Memory:
    """The circuit's order must be the program's on each qubit, since damping commutes with no gate."""

    def __init__(self, relaxations: Sequence[Relaxation], stored: Mapping[int, Stored] | None = None) -> None:
        self._relaxations, self.stored = relaxations, dict(stored or {})

    def added_to(self, actions: Iterable[Action], rounds: Sequence[int], owners: Sequence[int]) -> Iterator[Action]:
        """`rounds` has the round of each instruction. The actions already have the noise of the sends."""
        for action in actions:
            number = rounds[action.position]
            if isinstance(action, PauliNoise):
                stored = self.stored[action.qubit]
                self.stored[action.qubit] = stored._replace(due=(*stored.due, action))
                continue
            for qubit in qubits_that_decay(action):
                since, due = self.stored.get(qubit, Stored(number))  # Until its first gate it is in |0⟩, which stays.
                for each in (*due, *self._decay(owners[qubit], range(since, number))):
                    yield replace(each, position=action.position, qubit=qubit)
                self.stored[qubit] = Stored(number)
            yield action
            if isinstance(action, Measurement):
                del self.stored[action.qubit]
            elif is_send(action):  # It waits at the sender for its pair, and is teleported at the end of the round.
                del self.stored[source := action.qubits[0]]
                self.stored[action.qubits[-1]] = Stored(
                    number + 1, self._decay(owners[source], range(number, number + 1))
                )

    def _decay(self, party: int, rounds: range) -> tuple[_Decay, ...]:
        """The noise of a wait at this party. Its position and its qubit are set when it is put into the circuit."""
        damping_rate, dephasing_rate = self._relaxations[party]
        decay: list[_Decay] = []
        if rounds and damping_rate:
            decay.append(IdleDamping(0, 0, Wait(rounds, damping_rate)))
        if rounds and dephasing_rate:
            decay.append(IdleDephasing(0, 0, Wait(rounds, dephasing_rate)))
        return tuple(decay)


def qubits_that_decay(action: Action) -> tuple[int, ...]:
    """The qubits whose state an action uses, and which must therefore get their decay before it."""
    if is_send(action):
        return action.qubits[:1]
    if isinstance(action, Reset):
        return ()
    return action.qubits
