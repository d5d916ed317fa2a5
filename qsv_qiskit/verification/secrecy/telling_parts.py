"""Find the few parts of a classical view that tell two cases apart, for the text of a failure.

If a coalition gets three bits of which the first and the last give the secret by their XOR, those two are named.
"""

from bisect import bisect_left
from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray

from ...simulation.walking.columns import SURELY_ROUNDING
from .views import ClassicalView, Occasion, texts_by_occasion

_Chances = NDArray[np.number]

_NEGLIGIBLE_SHARE = 1e-6
"""A part that adds no more than this share of the distance is not named."""


class ClassicalChances:
    """The classical views of two cases as a table, with a row for each view and a column for each occasion."""

    def __init__(self, first: dict[ClassicalView, float], second: dict[ClassicalView, float]) -> None:
        views = list(first | second)
        self._texts = [texts_by_occasion(view) for view in views]
        self.occasions = sorted({occasion for texts in self._texts for occasion in texts}, key=Occasion.order)
        self._chances = [[case.get(view, 0.0) for view in views] for case in (first, second)]
        codes: dict[str | None, int] = {}
        self._columns = {
            occasion: [codes.setdefault(texts.get(occasion), len(codes)) for texts in self._texts]
            for occasion in self.occasions
        }

    def distance(self, occasions: Sequence[Occasion]) -> float:
        """The distance for someone who sees only these occasions."""
        _, first, second = self._grouped(occasions)
        return float(_differences(first, second).sum()) / 2

    def fewest_occasions(self) -> list[Occasion]:
        """Some occasions that give the whole distance, and of which none can be left out. Early ones are preferred."""
        enough = self.distance(self.occasions) * (1 - _NEGLIGIBLE_SHARE)
        needed: list[Occasion] = []
        candidates = self.occasions

        def suffices(last: int) -> bool:
            return self.distance([*needed, *candidates[: last + 1]]) >= enough

        while candidates and self.distance(needed) < enough:
            last_needed = bisect_left(range(len(candidates) - 1), True, key=suffices)
            needed.insert(0, candidates[last_needed])
            candidates = candidates[:last_needed]
        return needed

    def most_telling(self, occasions: Sequence[Occasion]) -> tuple[dict[Occasion, str | None], float, float]:
        """The texts at these occasions that tell the cases apart best, with that chance in each case."""
        rows, first, second = self._grouped(occasions)
        differences = _differences(first, second)
        # What is rare in one case and absent in the other says more than the same difference in what is common.
        shares = differences / np.maximum(first + second, np.finfo(float).tiny)
        group = int((differences * shares).argmax())
        texts = {occasion: self._texts[rows[group]].get(occasion) for occasion in occasions}
        return texts, float(first[group]), float(second[group])

    def _grouped(self, occasions: Sequence[Occasion]) -> tuple[list[int], _Chances, _Chances]:
        """Group the views that agree at these occasions. Gives a row of each group, and the groups' chances by case."""
        keys = zip([None] * len(self._texts), *(self._columns[occasion] for occasion in occasions), strict=True)
        group_of_key: dict[object, int] = {}
        groups = [group_of_key.setdefault(key, len(group_of_key)) for key in keys]
        row_of_group = {group: row for row, group in enumerate(groups)}
        first, second = (np.bincount(groups, weights=chances) for chances in self._chances)
        return list(row_of_group.values()), first, second


def _differences(first: _Chances, second: _Chances) -> _Chances:
    """The differences between two lists of chances, with 0 for those that are errors of rounding."""
    differences = np.abs(first - second)
    return np.where(differences > 2 * SURELY_ROUNDING * np.maximum(first, second), differences, 0.0)
