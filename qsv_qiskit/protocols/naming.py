"""From a leader to unique ids, n and the number of contenders (the paper's appendix)."""

from typing import NamedTuple

from qsv_qiskit import Party, Rounds

Id = tuple[int, ...]


class Census(NamedTuple):
    """What a party knows in the end: its own id, and the numbers of parties and of contenders."""

    id: Id
    """The out-ports along a path from the leader to this party."""
    parties: int
    """The number of parties."""
    contenders: int
    """The number of parties with the input 1."""


def name_and_count(party: Party, is_leader: bool, x: int) -> Rounds[Census]:
    """Give each party an id, and count the parties and those whose bit `x` is 1."""
    own_id = yield from assign_id(party, is_leader)
    # COLORCOUNT on the pairs (id, x). A party passes each pair on once, which is all that a union needs.
    pairs = new_pairs = {(own_id, x)}
    for _ in range(party.bound):
        if new_pairs:
            party.broadcast(new_pairs)
        inbox = yield
        new_pairs = set().union(*inbox.values()) - pairs
        pairs = pairs | new_pairs
    return Census(own_id, len(pairs), sum(bit for _, bit in pairs))


def assign_id(party: Party, is_leader: bool) -> Rounds[Id]:
    """Spread ids from the leader. A party takes the first that arrives, and sends it on with each out-port added."""
    own_id: Id | None = () if is_leader else None
    is_id_new = is_leader
    for _ in range(party.bound):
        if is_id_new and own_id is not None:
            for port in party.out_ports:
                party.send(port, (*own_id, port))
        inbox = yield
        is_id_new = own_id is None and bool(inbox)
        if is_id_new:
            own_id = next(iter(inbox.values()))
    return own_id or ()
