"""How views are stored and measured: each distinct tree once, with its last cut remembered and its bits counted.

A party's view is the tree of all walks of some length that end at it, and so grows exponentially. But on each level it
has at most one distinct subtree for each party. *Folded*, with each of those stored once, it is small: if every party
has the same label and hears two others through like ports, a view of depth 10 has 2,047 nodes, and 11 when folded.
"""

import weakref
from typing import Self

ViewLabel = int | tuple[int, ...]


class Folded:
    """An immutable tree. Equal trees are one object, so they share their subtrees and compare at once."""

    __slots__ = ("__weakref__", "_label_bits", "_last_cut", "_shallower", "_widest", "children", "depth", "label")

    label: ViewLabel
    depth: int
    children: tuple[tuple[int, Self], ...]
    """Each with the out-port on the edge from it."""
    _shallower: Self
    """This tree without its deepest level. One of depth 0 has none."""
    _last_cut: "Self | None"
    """The latest result of `cut` on this tree, or on a deeper one whose cut passed through this."""
    _widest: int
    """The largest port, degree or label that is a number, anywhere in the tree."""
    _label_bits: int
    """The bits of the longest label that is a tuple. One that is a number is as wide as a port."""

    @classmethod
    def of(cls, label: ViewLabel, shallower: "Self | None" = None, children: tuple[tuple[int, Self], ...] = ()) -> Self:
        """The tree with these children that is one level deeper than `shallower`, or else the tree of depth 0."""
        key = (shallower or label, *children)
        entry = _living.get(key)
        tree = entry() if entry else None
        if isinstance(tree, cls):
            return tree

        tree = cls()
        tree.label = label
        tree.children = children
        tree._last_cut = None
        if shallower:
            tree._shallower = shallower
            tree.depth = shallower.depth + 1
        else:
            tree.depth = 0

        widest = max(1, len(children), label if isinstance(label, int) else 0)
        for port, child in children:
            widest = max(widest, port, child._widest)
        tree._widest = widest
        if isinstance(label, int):
            tree._label_bits = 0
        else:
            root_label_bits = sum([number.bit_length() or 1 for number in label])
            tree._label_bits = max([root_label_bits, *[child._label_bits for _, child in children]])

        entry = _living[key] = _Entry(tree, _forget)
        entry.key = key
        return tree

    def cut(self, depth: int) -> Self:
        """This tree without the levels below `depth`."""
        last_cut = self._last_cut
        if last_cut and last_cut.depth == depth:
            return last_cut
        # Take off one level after another, or jump to an earlier cut where that is not too shallow.
        deeper_trees = []
        tree = self
        while tree.depth > depth:
            deeper_trees.append(tree)
            last_cut = tree._last_cut
            tree = last_cut if last_cut and last_cut.depth >= depth else tree._shallower
        for deeper_tree in deeper_trees:
            deeper_tree._last_cut = tree
        return tree

    def bit_size(self, memo: dict[object, "_NodeSets"]) -> int:
        """The bits of the folded tree: each distinct node's label and degree, and each edge's out-port and target.

        `memo` is shared by all the messages of one count.
        """
        if Folded not in memo:
            memo[Folded] = _NodeSets()
        nodes, edges = memo[Folded].size_of(self)
        number_bits = self._widest.bit_length()  # For a port or a degree.
        label_bits = self._label_bits or number_bits
        target_bits = (nodes - 1).bit_length()
        return nodes * (label_bits + number_bits) + edges * (number_bits + target_bits)


class _Entry(weakref.ref[Folded]):
    """A weak reference to a tree, which knows its own key in `_living`."""

    __slots__ = ("key",)
    key: tuple[object, ...]


_living: dict[tuple[object, ...], _Entry] = {}
"""Every tree that is in use, by what it was made of. A WeakValueDictionary would double the time that views take."""


def is_stored_by(tree: Folded, parts: tuple[object, ...]) -> bool:
    """Whether `Folded.of` has stored this tree by exactly these parts, and so gives it for no others."""
    entry = _living.get(parts)
    return entry is not None and entry() is tree


def _forget(entry: _Entry, living: dict[tuple[object, ...], _Entry] = _living) -> None:
    """Remove the entry of a tree that has been freed, unless a new tree has already taken its key."""
    if living.get(entry.key) is entry:
        del living[entry.key]


class _NodeSets:
    """Counts the distinct nodes and edges of trees, which it expects to get in the order of their depth.

    The nodes of each degree are numbered, so that a set of them is an int with a 1 at each member's number. A tree
    has one such set for each degree, which is the union of its children's and its root. So counting a message takes
    no walk over it. What is three levels shallower than the latest tree is dropped.
    """

    def __init__(self) -> None:
        self._numbers_by_degree: dict[int, dict[Folded, int]] = {}
        self._sets_by_depth: dict[int, dict[Folded, dict[int, int]]] = {}
        self._sizes_by_depth: dict[int, dict[Folded, tuple[int, int]]] = {}
        self._is_ring = True
        """Whether no tree so far has had more than one child."""

    def size_of(self, tree: Folded) -> tuple[int, int]:
        """The numbers of a tree's distinct nodes and of their edges."""
        sizes = self._sizes_by_depth.setdefault(tree.depth, {})
        if tree in sizes:
            return sizes[tree]
        self._sizes_by_depth.pop(tree.depth - 3, None)

        # On a ring a tree is a path, and needs no sets. Elsewhere a later tree may need this one's.
        if self._is_ring and len(tree.children) == 1:
            _, child = tree.children[0]
            child_size = self._sizes_by_depth.get(tree.depth - 1, {}).get(child)
            if child_size:
                nodes, edges = child_size
                sizes[tree] = nodes + 1, edges + 1
                return sizes[tree]

        self._is_ring &= len(tree.children) <= 1
        nodes = edges = 0
        for degree, members in self._sets_of(tree).items():
            count = members.bit_count()
            nodes += count
            edges += count * degree
        sizes[tree] = nodes, edges
        return sizes[tree]

    def _sets_of(self, tree: Folded) -> dict[int, int]:
        """The set of a tree's nodes of each degree. Those of its subtrees that are missing are worked out first."""
        missing_levels = []
        level = {tree}
        while missing := {node for node in level if node not in self._sets_by_depth.get(node.depth, ())}:
            missing_levels.append(missing)
            level = {child for node in missing for _, child in node.children}
        for missing in reversed(missing_levels):
            for node in missing:
                self._add(node)
        self._sets_by_depth.pop(tree.depth - 3, None)
        return self._sets_by_depth[tree.depth][tree]

    def _add(self, tree: Folded) -> None:
        """Work out a tree's sets from those of its children."""
        root_degree = len(tree.children)
        numbers = self._numbers_by_degree.setdefault(root_degree, {})
        root_number = numbers.setdefault(tree, len(numbers))
        sets = {root_degree: 1 << root_number}
        for _, child in tree.children:
            for degree, members in self._sets_by_depth[child.depth][child].items():
                sets[degree] = sets.get(degree, 0) | members
        self._sets_by_depth.setdefault(tree.depth, {})[tree] = sets
