"""Record what one party was told and what it did, and run it again alone on that record.

A party's program is a generator, and a *turn* takes it from one `yield` to the next. The party is told a *reply*, such
as its inbox. It then applies operations, sends messages, and returns or yields a *request*, which is None to end the
round. The record has each reply in full, so that it can be given again, and only a hash of what the party did.
"""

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
    """The record of one party from one `yield` to the next."""

    round: int
    reply: object
    """What it was told at the start."""
    behaviour: int
    """A hash of its operations, its messages, and its request or its output."""
    rehearsals: list[Rehearsal]
    """The runs of the classical function or of the stage that it asked for at the end, if it did."""


class Witness(Actor):
    """An actor that runs one party's program, and records a `Turn` each time that it advances."""

    def __init__(self, party: Party, program: PartyProgram) -> None:
        super().__init__(party, program)
        self.turns: list[Turn] = []
        self._bound = party.bound
        self._fingerprints = Fingerprints()
        self._fingerprints.of((party.preshared, party.input_qubits))  # This gives those qubits the first numbers.

    def advance(self, reply: object) -> object:
        """Run the party to its next `yield`, record the turn, and give its request."""
        recorded_reply = _copy_of_reply(reply, holder=None)  # The party may change the one that it gets.
        self.host.operation_log = []
        if not _is_plain(reply):
            for leaf in leaves(reply):
                if isinstance(leaf, Qubit):
                    self._fingerprints.give_new_number(leaf._wire)

        request = super().advance(reply)

        behaviour = self._fingerprints.of((self.host.operation_log, self.host.outbox, request, self.done, self.output))
        # Nothing here reads these two lists, which would only grow.
        self._fingerprints.bits.clear()
        self._fingerprints.qubits.clear()
        rehearsals = request.rehearsals if isinstance(request, Delegation) else []
        self.turns.append(Turn(self.host.round, recorded_reply, hash(behaviour), rehearsals))
        return request

    def record(self, party_input: object) -> int | None:
        """A hash of all that the party was given and did. It is None if the party had more code of the user's run."""
        if any(turn.rehearsals for turn in self.turns):
            return None
        ports = self.party._ports
        name = ports.names and ports.names.own
        initial_qubits = (len(self.host.preshared), len(self.host.input_qubits))
        start = (id(self.program), ports.out_degree, ports.replies, name, initial_qubits)
        input_or_id = party_input if is_immutable(party_input) else id(party_input)
        replies = [turn.reply for turn in self.turns]
        received = Fingerprints().of((input_or_id, self.host.draws, replies))
        behaviours = [(turn.round, turn.behaviour) for turn in self.turns]
        return hash((start, received, *behaviours))

    def first_differing_round(
        self, program: PartyProgram, party_input: object, copy: Copy, only: Sequence[Rehearsal] | None = None
    ) -> int | None:
        """Run `program` alone on this record, and give the first round in which it does not do the same, if any.

        The program and its input are copies, and `copy` is what made them. The classical functions and stages that the
        party asked for are run again too: in all their rehearsals, or `only` in these.
        """
        host = _RepeatingHost(self.host, copy)
        party = Party(own_copy(party_input), self._bound, self.party._ports, host)
        second_run = Witness(party, program)
        for turn in self.turns:
            host.round = turn.round
            try:
                reply = _copy_of_reply(turn.reply, holder=host)
                request = second_run.advance(reply if _is_plain(reply) else copy(reply))
                if second_run.turns.pop().behaviour != turn.behaviour:
                    return turn.round
                rehearsals = turn.rehearsals
                if only is not None:
                    rehearsals = [rehearsal for rehearsal in only if rehearsal in turn.rehearsals]
                if not all(rehearsal.repeat(request, copy) for rehearsal in rehearsals):
                    return turn.round
            except Exception:  # The first run did not fail, so this is a difference too.
                return turn.round
            if request is None:  # The round has ended, and there is nobody to take the messages.
                host.outbox.clear()
        return None


class _RepeatingHost(Host):
    """The equipment of a party that is run again. It gives the coins and the outcomes that the first host gave."""

    def __init__(self, first_host: Host, copy: Copy) -> None:
        self._first_host = first_host
        self._draws = iter(first_host.draws)
        shared = {name: Shared(copy(output.value), output.rounds) for name, output in first_host.shared.items()}
        super().__init__(shared, self._toss_as_before if first_host.toss else None)
        self.tabulates = first_host.tabulates
        self.preshared = tuple(Wire(wire.name) for wire in first_host.preshared)
        self.input_qubits = tuple(Wire(wire.name) for wire in first_host.input_qubits)

    def _toss_as_before(self, chance: float) -> int:
        return int(next(self._draws))

    def new_qubits(self, wires: tuple[Wire, ...]) -> None:
        """Allow new qubits. They need no state, since the operations on them are only compared."""

    def tuned(self, tunable: Tunable) -> Tuned:
        """Get a tunable gate's gates from the first host, with a copy of the user's function that makes them."""
        # That function is called for every setting, so the party must do the same without what it changes.
        reachable = reachable_from([tunable])
        if reachable.functions:
            tunable = Copier(reachable, reachable.start)(tunable)
        return self._first_host.tuned(tunable)

    def measure(self, wire: Wire, into: str, role: Role) -> Bit:
        return next(self._draws)

    def stored(self, bit: Bit) -> Bit:
        return next(self._draws)


def _is_plain(reply: object) -> bool:
    """A quick test for the commonest replies, which hold no qubit and nothing that could change."""
    return reply is None or (type(reply) is Inbox and all(map(is_immutable, reply.values())))


def _copy_of_reply(reply: object, holder: Host | None) -> object:
    """A copy that shares nothing mutable with the reply. Its qubits are new handles, which belong to `holder`."""
    if isinstance(reply, Inbox) and _is_plain(reply):
        return Inbox(reply)

    def copy_leaf(leaf: object) -> object:
        return Qubit(holder, leaf._wire, is_received=True) if isinstance(leaf, Qubit) else own_copy(leaf)

    return map_leaves(reply, copy_leaf)
