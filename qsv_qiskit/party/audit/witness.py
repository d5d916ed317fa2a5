"""Record what one party was told and what it did, and run it again alone on that record."""

from collections.abc import Sequence
from typing import NamedTuple

from ...support.values import leaves, map_leaves
from ..actor import Actor
from ..api import Party, PartyProgram
from ..bits import Bit
from ..gates import Tunable, Tuned
from ..host import Host, Qubit, Role, Shared, Wire
from ..inbox import Inbox
from ..messages import is_immutable, own_copy
from ..requests import Copy, Delegation, Rehearsal
from .copier import Copier
from .fingerprint import Fingerprints
from .reachable import reachable_from


class Turn(NamedTuple):
    round: int
    reply: object
    behaviour: int
    rehearsals: list[Rehearsal]
    """Of what the party then called."""


class Witness(Actor):
    """An actor that keeps what it was told in each turn, and a hash of what it then did."""

    def __init__(self, party: Party, program: PartyProgram) -> None:
        super().__init__(party, program)
        self.turns: list[Turn] = []
        self._bound = party.bound
        self._fingerprints = Fingerprints()
        self._fingerprints.of(party.preshared)

    def advance(self, reply: object) -> object:
        kept, self.host.operation_log = _handed_to(None, reply), []
        for leaf in () if _is_plain(reply) else leaves(reply):
            if isinstance(leaf, Qubit):
                self._fingerprints.meet(leaf._wire)
        request = super().advance(reply)
        behaviour = self._fingerprints.of((self.host.operation_log, self.host.outbox, request, self.done, self.output))
        self._fingerprints.bits.clear()
        self._fingerprints.qubits.clear()
        rehearsals = request.rehearsals if isinstance(request, Delegation) else []
        self.turns.append(Turn(self.host.round, kept, hash(behaviour), rehearsals))
        return request

    def record(self, own_input: object) -> int | None:
        """A hash of all that the party was given and did. It is None if the party called more code of the user's."""
        if any(turn.rehearsals for turn in self.turns):
            return None
        ports = self.party._ports
        start = id(self.program), ports.out_degree, ports.replies, ports.names and ports.names.own
        given = own_input if is_immutable(own_input) else id(own_input)
        told = Fingerprints().of((given, self.host.draws, [turn.reply for turn in self.turns]))
        return hash((start, told, *((turn.round, turn.behaviour) for turn in self.turns)))

    def first_difference(
        self, program: PartyProgram, own_input: object, copy: Copy, only: Sequence[Rehearsal] | None = None
    ) -> int | None:
        """The round in which `program`, run alone on this record, does not do the same.

        All that the party called is run again too, or `only` some of it.
        """
        host = _Echo(self.host, copy)
        again = Witness(Party(own_copy(own_input), self._bound, self.party._ports, host), program)
        for turn in self.turns:
            host.round = turn.round
            try:
                reply = _handed_to(host, turn.reply)
                request = again.advance(reply if _is_plain(reply) else copy(reply))
                chosen = turn.rehearsals if only is None else [each for each in only if each in turn.rehearsals]
                is_same = again.turns.pop().behaviour == turn.behaviour
                if not is_same or not all(each.repeat(request, copy) for each in chosen):
                    return turn.round
            except Exception:  # The first run did not fail.
                return turn.round
            if request is None:
                host.outbox.clear()
        return None


class _Echo(Host):
    """Gives a party the bits that it got before."""

    def __init__(self, first: Host, copy: Copy) -> None:
        self._first, self._draws = first, iter(first.draws)
        shared = {name: Shared(copy(each.value), each.rounds) for name, each in first.shared.items()}
        super().__init__(shared, first.toss and (lambda _: int(next(self._draws))))
        self.tabulates = first.tabulates
        self.preshared = tuple(Wire(wire.name) for wire in first.preshared)

    def new_qubits(self, wires: tuple[Wire, ...]) -> None:
        """They are only compared."""

    def tuned(self, tunable: Tunable) -> Tuned:
        # It is called for every setting, so the party must do the same without what it changes.
        reachable = reachable_from([tunable])
        return self._first.tuned(Copier(reachable, reachable.start)(tunable) if reachable.functions else tunable)

    def measure(self, wire: Wire, into: str, role: Role) -> Bit:
        return next(self._draws)

    def stored(self, bit: Bit) -> Bit:
        return next(self._draws)


def _is_plain(reply: object) -> bool:
    """A quick test for the commonest replies, which hold no qubit and nothing that could change."""
    return reply is None or (type(reply) is Inbox and all(map(is_immutable, reply.values())))


def _handed_to(host: Host | None, reply: object) -> object:
    if isinstance(reply, Inbox) and _is_plain(reply):
        return Inbox(reply)
    return map_leaves(reply, lambda leaf: Qubit(host, leaf._wire) if isinstance(leaf, Qubit) else own_copy(leaf))
