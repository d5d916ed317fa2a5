"""The decay of qubits while they wait, as actions whose strength depends on the lengths of a shot's rounds.

A qubit gets all the decay of a wait at once, just before its next use. One that has a gate in round 2 and is measured
in round 5 gets the damping and the dephasing of the rounds 2 to 4 before that measurement.
"""

from collections.abc import Collection, Hashable, Iterable, Iterator, Mapping, Sequence
from dataclasses import replace
from typing import NamedTuple

from ..compiler.placement import PairSend
from ..simulation.actions import (
    Action,
    IdleDamping,
    IdleDephasing,
    Measurement,
    PauliNoise,
    Reset,
    SincePair,
    Span,
    Wait,
    is_send,
)
from .fibre import Relaxation

_Decay = IdleDamping | IdleDephasing


class Stored(NamedTuple):
    """A qubit that is alive, with the noise that it has yet to get."""

    since: int
    """The first round whose wait it has not yet been given."""
    due: tuple[PauliNoise | _Decay, ...] = ()
    """The noise from before that round. It is held back too, since a round's length is known only when it is over."""
    pair: SincePair | None = None
    """If it is half of a link's own pair and has not been used since: the time from its making to that round's end."""


class Memory:
    """The qubits that all parties hold, followed through a circuit or through several in turn."""

    def __init__(
        self,
        relaxations: Sequence[Relaxation],
        stored: Mapping[int, Stored] | None = None,
        spoilt_pairs: Collection[Hashable] = (),
    ) -> None:
        """`relaxations` has each party's rates of decay, and `stored` the qubits that earlier circuits left alive.

        Those took some pairs for the links' own that have turned out not to be, the `spoilt_pairs`.
        """
        self._relaxations = relaxations
        self.stored = dict(stored or {})
        for qubit, entry in self.stored.items():
            if entry.pair and entry.pair.pair in spoilt_pairs:
                self.stored[qubit] = entry._replace(pair=None)

    def added_to(
        self, actions: Iterable[Action], rounds: Sequence[int], owners: Sequence[int], pairs: Mapping[int, PairSend]
    ) -> Iterator[Action]:
        """The actions with decay added. `rounds` has the round of each instruction, and `owners` each qubit's party.

        `pairs` has the sends of the links' own pairs, by position. The actions must already have the noise of the
        sends. On each qubit they must be in the program's order, since damping commutes with no gate.
        """
        for action in actions:
            round_number = rounds[action.position]
            if isinstance(action, PauliNoise):
                stored = self.stored[action.qubit]
                self.stored[action.qubit] = stored._replace(due=(*stored.due, action))
                continue
            for qubit in qubits_that_decay(action):
                for noise in self._catch_up(qubit, owners[qubit], round_number):
                    yield replace(noise, position=action.position, qubit=qubit)
            yield action
            if isinstance(action, Measurement):
                del self.stored[action.qubit]
            elif is_send(action):
                self._send(action.qubits[0], action.qubits[-1], owners[action.qubits[0]], round_number)
                if action.position in pairs:
                    self._mark_as_pair(pairs[action.position], action.qubits[-1], round_number)

    def _catch_up(self, qubit: int, party: int, round_number: int) -> tuple[PauliNoise | _Decay, ...]:
        """Take all the noise that a qubit is due by the start of this round."""
        # Until its first gate a qubit is in |0⟩, which does not decay.
        since, due, pair = self.stored.get(qubit, Stored(round_number))
        self.stored[qubit] = Stored(round_number)
        if pair is not None:
            # Each half begins at the party that now has it, with the link's noise and no wait at the sender.
            noise_of_the_link = [noise for noise in due if isinstance(noise, PauliNoise)]
            age = pair._replace(rounds=range(pair.rounds.start, round_number))
            return (*noise_of_the_link, *self._decay(party, age))
        return (*due, *self._decay(party, range(since, round_number)))

    def _send(self, source: int, target: int, sender: int, round_number: int) -> None:
        """Move a qubit. It waits at the sender for its pair, and is teleported at the end of the round."""
        del self.stored[source]
        decay_at_sender = self._decay(sender, range(round_number, round_number + 1))
        self.stored[target] = Stored(round_number + 1, decay_at_sender)

    def _mark_as_pair(self, send: PairSend, arrived: int, round_number: int) -> None:
        """Note that the qubit which has arrived, and its other half, are the pair that the link makes."""
        age = SincePair(range(round_number, round_number + 1), send.name)
        for qubit in (send.kept, arrived):
            self.stored[qubit] = self.stored[qubit]._replace(pair=age)

    def _decay(self, party: int, span: Span) -> tuple[_Decay, ...]:
        """The noise of a wait at this party. Its position and its qubit are set when it is put into the circuit."""
        damping_rate, dephasing_rate = self._relaxations[party]
        decay: list[_Decay] = []
        if span and damping_rate:
            decay.append(IdleDamping(0, 0, Wait(span, damping_rate)))
        if span and dephasing_rate:
            decay.append(IdleDephasing(0, 0, Wait(span, dephasing_rate)))
        return tuple(decay)


def qubits_that_decay(action: Action) -> tuple[int, ...]:
    """The qubits whose state an action uses, and which must therefore get their decay before it."""
    if is_send(action):
        return action.qubits[:1]
    if isinstance(action, Reset):
        return ()
    return action.qubits
