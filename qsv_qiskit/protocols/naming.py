"""From a leader to unique ids, n and the number of contenders (the paper's appendix)."""

from typing import NamedTuple

from qsv_qiskit import Party, Rounds

Id = tuple[int, ...]


class Census(NamedTuple):
    id: Id
    """The out-ports along a path from the leader to this party."""
    parties: int
    contenders: int


def name_and_count(party: Party, is_leader: bool, x: int) -> Rounds[Census]:
    own = yield from assign_id(party, is_leader)
    # COLORCOUNT on the pairs (id, x). A party passes each pair on once, which is all that a union needs.
    known = news = {(own, x)}
    for _ in range(party.bound):
        if news:
            party.broadcast(news)
        inbox = yield
        news = set().union(*inbox.values()) - known
        known = known | news
    return Census(own, len(known), sum(bit for _, bit in known))


def assign_id(party: Party, is_leader: bool) -> Rounds[Id]:
    own: Id | None = () if is_leader else None
    is_news = is_leader
    for _ in range(party.bound):
        for port in party.out_ports if is_news else ():
            party.send(port, (*(own or ()), port))
        inbox = yield
        is_news = own is None and bool(inbox)
        if is_news:
            own = next(iter(inbox.values()))
    return own or ()
