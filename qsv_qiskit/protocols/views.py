"""Views, the count χ and the quotient graph (the paper's Section 2.2).

The view of depth d is the tree of all walks of length d that end at a party. Its nodes carry the
parties' labels, and its edges both port numbers.
"""

from fractions import Fraction
from functools import lru_cache
from typing import NamedTuple

from qsv_qiskit import Party, Rounds
from qsv_qiskit.protocols.folding import Folded, ViewLabel

Children = tuple[tuple[int, "View"], ...]


class View(Folded):
    """A party's `label`, above the `children` that it has heard of.

    Those are, for each in-port in order, the sender's out-port and the sender's view of one `depth` less.
    `cut(depth)` is the view that the same party had when it was that deep.
    """

    __slots__ = ()

    @property
    def numbers(self) -> tuple[int, ...]:
        return (self.label,) if isinstance(self.label, int) else self.label


def build_view(party: Party, label: ViewLabel, depth: int) -> Rounds[View]:
    view = View.of(label)
    for _ in range(depth):
        for port in party.out_ports:
            party.send(port, (port, view))
        inbox = yield
        view = View.of(label, view, tuple([inbox[port] for port in party.in_ports]))
    return view


_fraction = lru_cache(maxsize=4096)(Fraction)  # Equal counts are then one object, which compares at once.


def count(party: Party, bit: int, m: int) -> Rounds[Fraction]:
    """χ: the number of parties whose bit is 1, if there are m parties."""
    view = yield from build_view(party, bit, 2 * m - 1)
    level, distinct = {view}, {view.cut(m - 1)}
    for _ in range(m):
        level = {child for node in level for _, child in node.children}
        distinct.update([node.cut(m - 1) for node in level])
    return _fraction(m * sum([node.label == 1 for node in distinct]), len(distinct))


class Quotient(NamedTuple):
    """The network with parties of equal view merged. All its classes have the same size."""

    own: View
    senders: dict[View, Children]
    """For each class and in-port: the sender's out-port and the sender's class."""


def quotient(view: View, bound: int) -> Quotient:
    """Read the quotient graph off a view of depth 2N − 1."""
    own = view.cut(bound - 1)
    senders: dict[View, Children] = {own: ()}
    # Breadth first, so that each class is met where the view is still deep enough to show its senders.
    queue = [(own, view)]
    for name, node in queue:
        edges = []
        for port, child in node.children:
            edges.append((port, sender := child.cut(bound - 1)))
            if sender not in senders:
                senders[sender] = ()
                queue.append((sender, child))
        senders[name] = tuple(edges)
    return Quotient(own, senders)


def ordered_classes(quotient: Quotient) -> list[View]:
    """In an order that goes by their content alone, and so is the same at every party."""
    keys: dict[View, tuple[object, ...]] = {view: (view.numbers, len(own)) for view, own in quotient.senders.items()}
    while len(distinct := sorted(set(keys.values()))) < len(keys):
        rank = {key: number for number, key in enumerate(distinct)}
        ranks = {view: rank[key] for view, key in keys.items()}
        keys = {
            view: (ranks[view], *[(port, ranks[each]) for port, each in own]) for view, own in quotient.senders.items()
        }
    return sorted(keys, key=keys.__getitem__)


def learn_quotient(party: Party, label: ViewLabel) -> Rounds[Quotient]:
    view = yield from build_view(party, label, 2 * party.bound - 1)
    return quotient(view, party.bound)
