"""Folded views, the count χ and the quotient graph (the paper's Section 2.2).

The view of depth d is the tree of all walks of length d that end at a party. Its nodes carry the
parties' labels, and its edges both port numbers.
"""

import weakref
from fractions import Fraction
from functools import lru_cache
from typing import NamedTuple

from qsv_qiskit import Party, Rounds

ViewLabel = int | tuple[int, ...]
Children = tuple[tuple[int, "View"], ...]


class View:
    """An immutable view. Equal views are one object, so a view is stored folded and compares at once."""

    __slots__ = ("__weakref__", "_label_bits", "_last_cut", "_shallower", "_widest", "children", "depth", "label")

    label: ViewLabel
    depth: int
    children: Children
    """For each in-port in order: the sender's out-port and the sender's view."""
    _shallower: "View"
    _last_cut: "View | None"
    _widest: int
    _label_bits: int
    """Of the longest label that is a tuple. One that is a number is as wide as a port."""

    @classmethod
    def of(cls, label: ViewLabel, shallower: "View | None" = None, children: Children = ()) -> "View":
        """The view one level deeper than `shallower`, or of depth 0."""
        key = (shallower or label, *children)
        known = _living.get(key)
        view = known() if known else None
        if view is None:
            view = cls()
            view.label, view.depth, view.children, view._last_cut = label, 0, children, None
            widest, view._label_bits = max(1, len(children), label if isinstance(label, int) else 0), 0
            for port, child in children:
                widest = max(widest, port, child._widest)
            view._widest = widest
            if not isinstance(label, int):
                own = sum([number.bit_length() or 1 for number in label])
                view._label_bits = max([own, *[child._label_bits for _, child in children]])
            if shallower:
                view._shallower, view.depth = shallower, shallower.depth + 1
            _living[key] = entry = _Entry(view, _forget)
            entry.key = key
        return view

    @property
    def numbers(self) -> tuple[int, ...]:
        return (self.label,) if isinstance(self.label, int) else self.label

    def cut(self, depth: int) -> "View":
        """This view without the levels below `depth`."""
        if (last := self._last_cut) and last.depth == depth:
            return last
        passed, view = [], self
        while view.depth > depth:
            passed.append(view)
            known = view._last_cut
            view = known if known and known.depth >= depth else view._shallower
        for deeper in passed:
            deeper._last_cut = view
        return view

    def bit_size(self, memo: dict[object, "_NodeSets"]) -> int:
        """The folded size: each distinct node's label and degree, and each edge's out-port and target."""
        if View not in memo:
            memo[View] = _NodeSets()
        nodes, edges = memo[View].size_of(self)
        width = self._widest.bit_length()
        return ((self._label_bits or width) + width) * nodes + edges * (width + (nodes - 1).bit_length())


class _Entry(weakref.ref[View]):
    __slots__ = ("key",)
    key: tuple[object, ...]


# A WeakValueDictionary would double the time that views take.
_living: dict[tuple[object, ...], _Entry] = {}


def _forget(entry: _Entry, living: dict[tuple[object, ...], _Entry] = _living) -> None:
    if living.get(entry.key) is entry:
        del living[entry.key]


class _NodeSets:
    """The distinct nodes of the latest views, as one bit set for each degree.

    A view's set is the union of its children's, so counting a message takes no walk over it.
    """

    def __init__(self) -> None:
        self._numbers: dict[int, dict[View, int]] = {}
        self._levels: dict[int, dict[View, dict[int, int]]] = {}
        self._sizes: dict[int, dict[View, tuple[int, int]]] = {}
        self._is_ring = True

    def size_of(self, view: View) -> tuple[int, int]:
        """The numbers of its distinct nodes and of their edges."""
        sizes = self._sizes.setdefault(view.depth, {})
        if view not in sizes:
            self._sizes.pop(view.depth - 3, None)
            below = self._sizes.get(view.depth - 1, {}).get(view.children[0][1]) if len(view.children) == 1 else None
            if below and self._is_ring:  # It needs no sets. Elsewhere a later view may need this one's.
                sizes[view] = below[0] + 1, below[1] + 1
            else:
                self._is_ring &= len(view.children) <= 1
                counts = [(members.bit_count(), degree) for degree, members in self._members(view).items()]
                sizes[view] = sum([count for count, _ in counts]), sum([count * degree for count, degree in counts])
        return sizes[view]

    def _members(self, view: View) -> dict[int, int]:
        missing, level = [], {view}
        while level := {node for node in level if node not in self._levels.get(node.depth, ())}:
            missing.append(level)
            level = {child for node in level for _, child in node.children}
        for level in reversed(missing):
            for node in level:
                self._add(node)
        self._levels.pop(view.depth - 3, None)
        return self._levels[view.depth][view]

    def _add(self, view: View) -> None:
        numbers = self._numbers.setdefault(len(view.children), {})
        members = {len(view.children): 1 << numbers.setdefault(view, len(numbers))}
        for _, child in view.children:
            for degree, more in self._levels[child.depth][child].items():
                members[degree] = members.get(degree, 0) | more
        self._levels.setdefault(view.depth, {})[view] = members


def build_view(party: Party, label: ViewLabel, depth: int) -> Rounds[View]:
    view = View.of(label)
    for _ in range(depth):
        for port in party.out_ports:
            party.send(port, (port, view))
        inbox = yield
        view = View.of(label, view, tuple(inbox.values()))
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
