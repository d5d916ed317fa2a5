"""Folded views, the count χ and the quotient graph (the paper's Section 2.2).

The view of depth d is the tree of all walks of length d that end at a party. Its nodes carry the
parties' labels, and its edges both port numbers.
"""

from collections import deque
from fractions import Fraction
from typing import ClassVar, NamedTuple
from weakref import WeakValueDictionary

from qsv_qiskit import Party, Rounds

Children = tuple[tuple[int, "View"], ...]


class View:
    """An immutable view. Equal views are one object, so a view is stored folded and compares at once."""

    __slots__ = ("__weakref__", "_last_cut", "_shallower", "_widest", "children", "depth", "label")
    _known: ClassVar["WeakValueDictionary[tuple[int, int, Children], View]"] = WeakValueDictionary()

    label: int
    depth: int
    children: Children
    """For each in-port in order: the sender's out-port and the sender's view."""
    _shallower: "View"
    _last_cut: "View | None"
    _widest: int

    @classmethod
    def of(cls, label: int, shallower: "View | None" = None, children: Children = ()) -> "View":
        """The view one level deeper than `shallower`, or of depth 0."""
        depth = shallower.depth + 1 if shallower else 0
        view = cls._known.get((label, depth, children))
        if view is None:
            view = cls._known[label, depth, children] = cls()
            view.label, view.depth, view.children, view._last_cut = label, depth, children, None
            view._widest = max(1, label, len(children), *(max(p, child._widest) for p, child in children))
            if shallower:
                view._shallower = shallower
        return view

    def cut(self, depth: int) -> "View":
        """This view without the levels below `depth`."""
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
        by_degree = {degree: members.bit_count() for degree, members in memo[View].of(self).items()}
        nodes = sum(by_degree.values())
        edges = sum(degree * count for degree, count in by_degree.items())
        width = self._widest.bit_length()
        return 2 * width * nodes + edges * (width + (nodes - 1).bit_length())


class _NodeSets:
    """The distinct nodes of the latest views, as one bit set for each degree.

    A view's set is the union of its children's, so counting a message takes no walk over it.
    """

    def __init__(self) -> None:
        self._numbers: dict[int, dict[View, int]] = {}
        self._levels: dict[int, dict[View, dict[int, int]]] = {}

    def of(self, view: View) -> dict[int, int]:
        missing, level = [], {view}
        while level := {node for node in level if node not in self._levels.get(node.depth, ())}:
            missing.append(level)
            level = {child for node in level for _, child in node.children}
        for level in reversed(missing):
            for node in level:
                self._add(node)
        return self._levels[view.depth][view]

    def _add(self, view: View) -> None:
        numbers = self._numbers.setdefault(len(view.children), {})
        members = {len(view.children): 1 << numbers.setdefault(view, len(numbers))}
        for _, child in view.children:
            for degree, more in self._levels[child.depth][child].items():
                members[degree] = members.get(degree, 0) | more
        self._levels.setdefault(view.depth, {})[view] = members
        self._levels.pop(view.depth - 3, None)


def build_view(party: Party, label: int, depth: int) -> Rounds[View]:
    view = View.of(label)
    for _ in range(depth):
        for port in party.out_ports:
            party.send(port, (port, view))
        inbox = yield
        view = View.of(label, view, tuple(inbox.values()))
    return view


def count(party: Party, bit: int, m: int) -> Rounds[Fraction]:
    """χ: the number of parties whose bit is 1, if there are m parties."""
    view = yield from build_view(party, bit, 2 * m - 1)
    level, distinct = {view}, {view.cut(m - 1)}
    for _ in range(m):
        level = {child for node in level for _, child in node.children}
        distinct.update(node.cut(m - 1) for node in level)
    return Fraction(m * sum(node.label for node in distinct), len(distinct))


class Quotient(NamedTuple):
    """The network with parties of equal view merged. All its classes have the same size."""

    own: View
    senders: dict[View, Children]
    """For each class and in-port: the sender's out-port and the sender's class."""


def quotient(view: View, bound: int) -> Quotient:
    """Read the quotient graph off a view of depth 2N − 1."""
    own = view.cut(bound - 1)
    senders: dict[View, Children] = {}
    # Breadth first, so that each class is met where the view is still deep enough to show its senders.
    queue = deque([view])
    while queue:
        node = queue.popleft()
        if (name := node.cut(bound - 1)) not in senders:
            senders[name] = tuple((port, child.cut(bound - 1)) for port, child in node.children)
            queue.extend(child for _, child in node.children)
    return Quotient(own, senders)


def learn_quotient(party: Party, label: int) -> Rounds[Quotient]:
    view = yield from build_view(party, label, 2 * party.bound - 1)
    return quotient(view, party.bound)
