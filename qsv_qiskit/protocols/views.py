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
        """The label as a tuple, even if it is one number."""
        return (self.label,) if isinstance(self.label, int) else self.label


def build_view(party: Party, label: ViewLabel, depth: int) -> Rounds[View]:
    """Build the party's view of this depth, in as many rounds. In each it sends on the view that it has so far."""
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
    # Collect the distinct views of depth m − 1 within m steps. Each stands for equally many parties.
    level = {view}
    distinct = {view.cut(m - 1)}
    for _ in range(m):
        level = {child for node in level for _, child in node.children}
        distinct.update([node.cut(m - 1) for node in level])
    with_bit_1 = sum([node.label == 1 for node in distinct])
    return _fraction(m * with_bit_1, len(distinct))


class Quotient(NamedTuple):
    """The network with parties of equal view merged. All its classes have the same size."""

    own: View
    """The party's own class. A class is named by its members' view of depth N − 1."""
    senders: dict[View, Children]
    """For each class and in-port: the sender's out-port and the sender's class."""


def quotient(view: View, bound: int) -> Quotient:
    """Read the quotient graph off a view of depth 2N − 1."""
    own_class = view.cut(bound - 1)
    senders: dict[View, Children] = {own_class: ()}
    # Breadth first, so that each class is met where the view is still deep enough to show its senders.
    queue = [(own_class, view)]
    for receiver, node in queue:
        edges = []
        for port, child in node.children:
            sender = child.cut(bound - 1)
            edges.append((port, sender))
            if sender not in senders:
                senders[sender] = ()
                queue.append((sender, child))
        senders[receiver] = tuple(edges)
    return Quotient(own_class, senders)


def ordered_classes(quotient: Quotient) -> list[View]:
    """Sort the quotient's classes by their content alone, so that the order is the same at every party.

    This is colour refinement. A class's key starts as its label and its in-degree. While two classes have the same
    key, each key becomes its own rank, followed by the out-ports and the ranks of the class's senders.
    """
    keys: dict[View, tuple[object, ...]] = {
        view: (view.numbers, len(edges)) for view, edges in quotient.senders.items()
    }
    while len(distinct_keys := sorted(set(keys.values()))) < len(keys):
        rank_of_key = {key: rank for rank, key in enumerate(distinct_keys)}
        ranks = {view: rank_of_key[key] for view, key in keys.items()}
        for view, edges in quotient.senders.items():
            ranked_senders = [(port, ranks[sender]) for port, sender in edges]
            keys[view] = (ranks[view], *ranked_senders)
    return sorted(keys, key=keys.__getitem__)


def learn_quotient(party: Party, label: ViewLabel) -> Rounds[Quotient]:
    """Learn the quotient graph of the network whose parties have these labels, in 2N − 1 rounds."""
    view = yield from build_view(party, label, 2 * party.bound - 1)
    return quotient(view, party.bound)
