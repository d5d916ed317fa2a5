"""Bits without a value, on which the parties' own classical program can run for many rows at once.

A *row* has a value for each party's bit. An `Unknown` is such a bit, or a sum of them. It can be added, compared with
1, and used as the label of a view. Where the program needs its value, as in `m * total` or `if bit`, the run *narrows*:
it takes one value that is still possible, goes on for just the rows that have it, and puts the others aside for
another run. So a program that looks only at the sum of 64 bits is covered by 65 runs.

Views with unknown labels are equal only if they are equal in every row. In some rows more of them may be equal than the
program was told. So each view that it compares, or puts into a set, is noted, and patterns.py finds those rows.
"""

import operator
from collections.abc import Mapping
from random import Random
from typing import Self

from ....protocols.folding import ViewLabel, is_stored_by
from ....protocols.views import View
from ....simulation.coins.diagrams import ALWAYS, NEVER, Diagrams, Function
from ....verification.proofs.proof import UndecidedError


class Unknowns:
    """Some unknown bits, with what the runs on them have done. Bit k is variable k of the `diagrams`."""

    def __init__(self, count: int) -> None:
        """Make so many bits, with all their rows still to be run."""
        self.diagrams = Diagrams()
        self.bits = [Unknown(self, {variable: 1}) for variable in range(count)]
        self.rows = ALWAYS
        """The rows for which the present run stands."""
        self.put_aside = [ALWAYS]
        """The sets of rows that no run has stood for yet."""
        self.views: dict[int, View] = {}
        """All views so far, by id. They are kept alive, so that every run meets the same ones."""
        self.compared: dict[int, View] = {}
        """Those that the program has compared or hashed."""
        self.is_building_a_view = False
        """`View.of` hashes labels and views to store each tree once, which tells the program nothing."""
        self.is_cutting_a_view = False
        self.was_made_text = False
        """Whether a bit or a view has been turned into text, which is not the text that it has in any row."""
        self._random = Random(0)
        self._values: dict[frozenset[tuple[int, int]], int] = {}

    def start_run(self) -> None:
        """Take up the rows that were last put aside."""
        self.rows = self.put_aside.pop()
        self._values = {}

    def some_row(self, rows: Function) -> int:
        """One of these rows, as a number whose bit k is the value of bit k."""
        return self.diagrams.some_solution(rows, len(self.bits), self._random)

    def value_of(self, weights: Mapping[int, int]) -> int:
        """A value of a weighted sum of the bits. The run is narrowed to the rows in which it has that."""
        if self.is_building_a_view or self.is_cutting_a_view:  # Later runs, for other rows, would get the same view.
            raise UndecidedError("the making of a view depends on its labels")
        key = frozenset(weights.items())
        if key not in self._values:
            diagrams = self.diagrams
            row = self.some_row(self.rows)
            value = sum(weight for variable, weight in weights.items() if (row >> variable) & 1)
            has_value = diagrams.sums(weights)[value]
            other_rows = diagrams.both(self.rows, diagrams.negated(has_value))
            if other_rows != NEVER:
                self.put_aside.append(other_rows)
            self.rows = diagrams.both(self.rows, has_value)
            self._values[key] = value
        return self._values[key]

    def close(self) -> None:
        """Let the views go. They are hashed once more as they are freed."""
        self.is_building_a_view = True
        self.views = {}
        self.compared = {}


class Unknown:
    """A sum of unknown bits, with positive weights. Whatever has no method here raises an error."""

    __slots__ = ("unknowns", "weights")

    def __init__(self, unknowns: Unknowns, weights: dict[int, int]) -> None:
        self.unknowns = unknowns
        self.weights = weights

    @property  # type: ignore[misc]
    def __class__(self) -> type:
        """It passes for an int, since `View.of` asks whether a label is one."""
        return int

    def __add__(self, other: object) -> object:
        if type(other) is int and other == 0:
            return self
        if type(other) is not Unknown:
            return int(self) + other  # type: ignore[operator]
        weights = self.weights.copy()
        for variable, weight in other.weights.items():
            weights[variable] = weights.get(variable, 0) + weight
        return Unknown(self.unknowns, weights)

    __radd__ = __add__

    def __eq__(self, other: object) -> object:  # type: ignore[override]
        if type(other) is int and other == 1 and self._most == 1:
            return self  # A bit equals 1 just if it is 1.
        return int(self) == other

    def __gt__(self, other: int) -> bool:
        if type(other) is int and self._most <= other:
            return False
        return int(self) > other

    @property
    def _most(self) -> int:
        return sum(self.weights.values())

    def __index__(self) -> int:
        return self.unknowns.value_of(self.weights)

    def __bool__(self) -> bool:
        return bool(int(self))

    def __mul__(self, other: int) -> int:
        return int(self) * other

    __rmul__ = __mul__

    def __hash__(self) -> int:
        return id(self) if self.unknowns.is_building_a_view else hash(int(self))

    def __repr__(self) -> str:
        self.unknowns.was_made_text = True
        return "<unknown>"


class WatchedView(View):
    """A view whose labels are unknown bits, and which notes when it is compared."""

    __slots__ = ()

    @classmethod
    def of(cls, label: ViewLabel, shallower: Self | None = None, children: tuple[tuple[int, Self], ...] = ()) -> Self:
        """Build the view by the protocol's own code, which cannot ask for the value of a label."""
        unknowns = _bit_of(label).unknowns
        unknowns.is_building_a_view = True
        view = super().of(label, shallower, children)
        is_as_asked = view.label is label and view.children == children and (shallower or view).label is label
        # Were a part left out of what it is stored by, unlike views could be one object in rows with equal labels.
        is_stored_whole = id(view) in unknowns.views or is_stored_by(view, (shallower or label, *children))
        unknowns.is_building_a_view = False
        if not (is_as_asked and is_stored_whole):
            raise UndecidedError("views that differ may be taken for one")
        unknowns.views[id(view)] = view
        return view

    def cut(self, depth: int) -> Self:
        """Cut the view by the protocol's own code, which cannot ask for the value of a label."""
        unknowns = self.label.unknowns  # type: ignore[union-attr]
        depth = operator.index(depth)
        unknowns.is_cutting_a_view = True
        view = View.cut(self, depth)  # This is called millions of times, and `super()` is slow.
        unknowns.is_cutting_a_view = False
        return view

    @property
    def variable(self) -> int:
        """The number of the bit that is its label."""
        (variable,) = _bit_of(self.label).weights
        return variable

    def __hash__(self) -> int:
        if not self.label.unknowns.is_building_a_view:  # type: ignore[union-attr]
            self._note_as_compared()
        return object.__hash__(self)

    def __eq__(self, other: object) -> bool:
        for view in (self, other):
            if isinstance(view, WatchedView):
                view._note_as_compared()
        return self is other

    def _note_as_compared(self) -> None:
        _bit_of(self.label).unknowns.compared[id(self)] = self
        self.__class__ = _NotedView

    def __repr__(self) -> str:
        return repr(self.label)


class _NotedView(WatchedView):
    """What a view becomes once it has been noted. It is hashed millions of times more, and then runs no Python."""

    __slots__ = ()
    __hash__ = object.__hash__
    # A new view has not been noted, even if it is made by `noted_view.of`.
    of = WatchedView.of  # type: ignore[assignment]


def _bit_of(label: object) -> Unknown:
    """The label, if it is one of the bits that the parties were given."""
    if type(label) is Unknown and label is label.unknowns.bits[next(iter(label.weights))]:
        return label
    raise UndecidedError("it labels a view with something other than a party's bit")
