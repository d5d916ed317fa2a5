"""How views are stored and measured: each distinct tree once, with its last cut remembered and its bits counted."""

import weakref
from typing import Self

ViewLabel = int | tuple[int, ...]


class Folded:
    """An immutable tree. Equal trees are one object, so they share their subtrees and compare at once."""

    __slots__ = ("__weakref__", "_label_bits", "_last_cut", "_shallower", "_widest", "children", "depth", "label")

    label: ViewLabel
    depth: int
    children: tuple[tuple[int, Self], ...]
    _shallower: Self
    _last_cut: "Self | None"
    _widest: int
    _label_bits: int
    """Of the longest label that is a tuple. One that is a number is as wide as a port."""

    @classmethod
    def of(cls, label: ViewLabel, shallower: "Self | None" = None, children: tuple[tuple[int, Self], ...] = ()) -> Self:
        """The tree one level deeper than `shallower`, or of depth 0."""
        key = (shallower or label, *children)
        known = _living.get(key)
        tree = known() if known else None
        if not isinstance(tree, cls):
            tree = cls()
            tree.label, tree.depth, tree.children, tree._last_cut = label, 0, children, None
            widest, tree._label_bits = max(1, len(children), label if isinstance(label, int) else 0), 0
            for port, child in children:
                widest = max(widest, port, child._widest)
            tree._widest = widest
            if not isinstance(label, int):
                own = sum([number.bit_length() or 1 for number in label])
                tree._label_bits = max([own, *[child._label_bits for _, child in children]])
            if shallower:
                tree._shallower, tree.depth = shallower, shallower.depth + 1
            _living[key] = entry = _Entry(tree, _forget)
            entry.key = key
        return tree

    def cut(self, depth: int) -> Self:
        """This tree without the levels below `depth`."""
        if (last := self._last_cut) and last.depth == depth:
            return last
        passed, tree = [], self
        while tree.depth > depth:
            passed.append(tree)
            known = tree._last_cut
            tree = known if known and known.depth >= depth else tree._shallower
        for deeper in passed:
            deeper._last_cut = tree
        return tree

    def bit_size(self, memo: dict[object, "_NodeSets"]) -> int:
        """The folded size: each distinct node's label and degree, and each edge's out-port and target."""
        if Folded not in memo:
            memo[Folded] = _NodeSets()
        nodes, edges = memo[Folded].size_of(self)
        width = self._widest.bit_length()
        return ((self._label_bits or width) + width) * nodes + edges * (width + (nodes - 1).bit_length())


class _Entry(weakref.ref[Folded]):
    __slots__ = ("key",)
    key: tuple[object, ...]


# A WeakValueDictionary would double the time that views take.
_living: dict[tuple[object, ...], _Entry] = {}


def _forget(entry: _Entry, living: dict[tuple[object, ...], _Entry] = _living) -> None:
    if living.get(entry.key) is entry:
        del living[entry.key]


class _NodeSets:
    """The distinct nodes of the latest trees, as one bit set for each degree.

    A tree's set is the union of its children's, so counting a message takes no walk over it.
    """

    def __init__(self) -> None:
        self._numbers: dict[int, dict[Folded, int]] = {}
        self._levels: dict[int, dict[Folded, dict[int, int]]] = {}
        self._sizes: dict[int, dict[Folded, tuple[int, int]]] = {}
        self._is_ring = True

    def size_of(self, tree: Folded) -> tuple[int, int]:
        """The numbers of its distinct nodes and of their edges."""
        sizes = self._sizes.setdefault(tree.depth, {})
        if tree not in sizes:
            self._sizes.pop(tree.depth - 3, None)
            below = self._sizes.get(tree.depth - 1, {}).get(tree.children[0][1]) if len(tree.children) == 1 else None
            if below and self._is_ring:  # It needs no sets. Elsewhere a later tree may need this one's.
                sizes[tree] = below[0] + 1, below[1] + 1
            else:
                self._is_ring &= len(tree.children) <= 1
                counts = [(members.bit_count(), degree) for degree, members in self._members(tree).items()]
                sizes[tree] = sum([count for count, _ in counts]), sum([count * degree for count, degree in counts])
        return sizes[tree]

    def _members(self, tree: Folded) -> dict[int, int]:
        missing, level = [], {tree}
        while level := {node for node in level if node not in self._levels.get(node.depth, ())}:
            missing.append(level)
            level = {child for node in level for _, child in node.children}
        for level in reversed(missing):
            for node in level:
                self._add(node)
        self._levels.pop(tree.depth - 3, None)
        return self._levels[tree.depth][tree]

    def _add(self, tree: Folded) -> None:
        numbers = self._numbers.setdefault(len(tree.children), {})
        members = {len(tree.children): 1 << numbers.setdefault(tree, len(numbers))}
        for _, child in tree.children:
            for degree, more in self._levels[child.depth][child].items():
                members[degree] = members.get(degree, 0) | more
        self._levels.setdefault(tree.depth, {})[tree] = members
