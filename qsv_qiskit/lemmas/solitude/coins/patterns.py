"""Find the rows in which views with unknown labels are equal, although they differ as symbols.

A *row* has a value for each party's bit, and a *pattern* is a partition of those bits. A row *fits* a pattern if the
bits of each class are equal in it. Two views are equal in a row just if they have one shape, and the labels at the same
places are equal there. So each pair of views of one shape gives a coarser pattern, which all such rows fit.

On a ring of 6, the views of two parties that are 2 apart give the classes {0, 2, 4} and {1, 3, 5}. In all, that ring
has 4 patterns, a ring of 64 has 7, and a network without symmetry has 1.
"""

from collections import defaultdict
from collections.abc import Collection, Iterable, Iterator
from itertools import combinations

from ....verification.proofs.proof import UndecidedError
from .unknowns import WatchedView

Pattern = tuple[int, ...]
"""The class of each bit. Classes are numbered from 0, in the order of their first bits."""


def coarser_patterns(pattern: Pattern, views: Collection[WatchedView]) -> set[Pattern]:
    """Patterns such that a row of this one, in which two of these views are equal, fits at least one of them.

    The views have a label for each class of the `pattern`.
    """
    return {_merged(pattern, _labels_that_must_agree(*pair)) for pair in _pairs_that_may_be_equal(views)}


def _pairs_that_may_be_equal(views: Collection[WatchedView]) -> Iterator[tuple[WatchedView, WatchedView]]:
    """Pairs of distinct views of one shape, such that one pair is equal wherever any two of these views are.

    Equal views have equal cuts. So it is enough to pair the cuts at the least depth, and the views with the same cut.
    """
    least_depth = min((view.depth for view in views), default=0)
    shapes = _Shapes()
    groups: dict[object, dict[int, WatchedView]] = defaultdict(dict)  # Each holds its views by id.
    for view in views:
        cut = view.cut(least_depth)
        groups[shapes.number_of(cut)][id(cut)] = cut
        groups[shapes.number_of(view), id(cut)][id(view)] = view
    for group in groups.values():
        yield from combinations(group.values(), 2)


class _Shapes:
    """Numbers the shapes of views, which are all that they hold besides their labels."""

    def __init__(self) -> None:
        self._numbers: dict[object, int] = {}
        self._number_by_id: dict[int, int] = {}

    def number_of(self, view: WatchedView) -> int:
        if id(view) not in self._number_by_id:
            if any(type(port) is not int for port, _ in view.children):
                raise UndecidedError("a view has a port that is not a plain number")
            shape = (view.depth, *[(port, self.number_of(child)) for port, child in view.children])
            self._number_by_id[id(view)] = self._numbers.setdefault(shape, len(self._numbers))
        return self._number_by_id[id(view)]


def _labels_that_must_agree(first: WatchedView, second: WatchedView) -> set[tuple[int, int]]:
    """Some pairs of labels that stand at the same place in two distinct views of one shape. There is at least one.

    The search is breadth first, and does not go on below a pair of labels that it has met before.
    """
    label_pairs = set()
    seen = set()
    queue = [(first, second)]
    for left, right in queue:
        labels = (left.variable, right.variable)
        if left is right or labels in label_pairs or (id(left), id(right)) in seen:
            continue
        seen.add((id(left), id(right)))
        if left.variable != right.variable:
            label_pairs.add(labels)
        for (_, left_child), (_, right_child) in zip(left.children, right.children, strict=True):
            queue.append((left_child, right_child))
    if not label_pairs:
        raise UndecidedError("two views have the same ports and labels, and yet differ")
    return label_pairs


def _merged(pattern: Pattern, class_pairs: Iterable[tuple[int, int]]) -> Pattern:
    """The pattern in which the two classes of each pair are one."""
    parents = list(range(len(pattern)))

    def root_of(member: int) -> int:
        while parents[member] != member:
            member = parents[member]
        return member

    for pair in class_pairs:
        lower, higher = sorted(map(root_of, pair))
        parents[higher] = lower
    numbers: dict[int, int] = {}
    return tuple(numbers.setdefault(root_of(old_class), len(numbers)) for old_class in pattern)
