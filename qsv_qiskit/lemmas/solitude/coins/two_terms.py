"""Follow two values of the coins through all branches at once, and see whether they cancel in each that is wrong.

The circuit is in coin form (simulation/coins/form.py). So each of the two *terms* has an amplitude in each branch,
which is a product with a factor for each cluster of qubits. Only the ratio of the two amplitudes matters.

Most clusters are *fair*: both terms allow the same outcomes, each bit of which is fixed or free, and a free bit at most
flips the sign of the ratio. A garbage register that holds 0̂ in one term and 1̂ in the other is measured as +̂ or −̂, and
gives the ratio +1 or −1. All fair clusters together give one number, and a sign that is an XOR of free bits.

The other clusters, which are the contenders' registers R, are searched one after another. A *path* of that search
fixes their conditions and their outcomes, and is given up as soon as no wrong branch is left on it. In a right circuit
at most eight paths come to an end: all registers read the same, and the correction was made or not. On each, the
ratio must be −1.
"""

from collections.abc import Callable, Iterator, Sequence
from functools import reduce
from operator import or_
from random import Random
from typing import NamedTuple

import numpy as np

from ....party.logic import Logic
from ....simulation.arrays import Complex
from ....simulation.coins.diagrams import ALWAYS, NEVER, Diagrams, Function
from ....simulation.coins.form import Cluster, CoinForm, Term
from ....simulation.events import CallEvent
from ....simulation.walking.branch_groups import TOLERANCE
from ....verification.proofs.proof import UndecidedError
from .parities import OutcomeValues, Parity

_MOST_STEPS = 20_000
_FAIR_UP_TO = 1e-12
"""By so much a fair cluster's ratio may depart from its ideal. The departures are added to the forbidden amplitude."""


class CallModel(NamedTuple):
    """What a call of a classical function is taken to give."""

    results: list[Function]
    where: Function
    """The branches that are to be looked at."""


ModelOfCalls = Callable[[CallEvent, Sequence[Function], Diagrams], CallModel]
"""From a call and the functions of its arguments to its model."""


class Cancellation(NamedTuple):
    """How far two terms cancel in the wrong branches."""

    amplitude: float
    """The largest |a + b| / (|a| + |b|) that was met, for their amplitudes a and b."""
    suspect: dict[int, int] | None
    """The outcomes, by label, of a wrong branch in which they do not cancel; None if there is none."""


class _Fair(NamedTuple):
    """What a fair cluster does. Each set of its qubits is a number with a 1 in the place of each."""

    lowest_outcome: int
    free: int
    flipping: int
    """The free qubits whose outcome 1 flips the sign of the ratio."""
    ratio: complex
    """That of the second term's amplitude to the first's, in the lowest outcome."""
    departure: float


class _Searched(NamedTuple):
    """A cluster that is not fair, with the functions of its conditions and of its outcomes."""

    cluster: Cluster
    conditions: list[Function]
    outcomes: list[Function]


class _Path(NamedTuple):
    """The search so far."""

    clusters_done: int
    where: Function
    """The wrong branches that are left."""
    amplitudes: Complex
    """Those of the two terms, up to a common factor, and without the sign from the fair clusters."""


def cancellation(
    form: CoinForm, logic: Logic, terms: Sequence[int], wrong: Sequence[int], model_of_calls: ModelOfCalls
) -> Cancellation:
    """Check that the terms cancel wherever one of the literals `wrong` holds. A single term never does."""
    return _TwoTerms(form, logic, terms, model_of_calls).cancellation(wrong)


class _TwoTerms:
    """The amplitudes of two terms in all branches."""

    def __init__(self, form: CoinForm, logic: Logic, terms: Sequence[int], model_of_calls: ModelOfCalls) -> None:
        """Go through the steps of the form in order, and find what each outcome stands for."""
        self._terms = [Term(form, terms[0]), Term(form, terms[-1])]
        self._outcomes = OutcomeValues(logic)
        self._diagrams = self._outcomes.diagrams
        self._where = ALWAYS
        self._ratio = complex(len(terms) - 1)  # A single term is followed as two, of which the second has no weight.
        self._flipping_signs = 0
        self._departure = 0.0
        self._searched: list[_Searched] = []
        self._fair_by_amplitudes: dict[bytes, _Fair | None] = {}
        for step in form.steps:
            if isinstance(step, Cluster):
                self._take_cluster(step)
                continue
            model = model_of_calls(step, self._outcomes.functions_of(step.arguments), self._diagrams)
            self._where = self._diagrams.both(self._where, model.where)
            for literal, function in zip(step.results, model.results, strict=True):
                (label,) = logic.support(literal)
                self._outcomes.values[label] = function

    def cancellation(self, wrong: Sequence[int]) -> Cancellation:
        """Search the paths on which one of these literals holds."""
        diagrams = self._diagrams
        is_flipped = self._outcomes.as_function(Parity(self._flipping_signs))
        is_wrong = diagrams.any_of(self._outcomes.functions_of(wrong))
        start = _Path(0, diagrams.both(self._where, is_wrong), np.array([1, self._ratio]))
        largest = 0.0
        for path in self._whole_paths(start):
            first, second = path.amplitudes
            for flips, sign in enumerate((1, -1)):
                where = diagrams.both(path.where, diagrams.equal_to(is_flipped, flips))
                if where == NEVER:
                    continue
                amplitude = abs(first + sign * second) / (abs(first) + abs(second)) + self._departure
                if not amplitude <= TOLERANCE:  # Also if it is NaN.
                    values = diagrams.some_solution(where, self._outcomes.variables, Random(0))
                    return Cancellation(float(amplitude), self._outcomes.with_values(values))
                largest = max(largest, float(amplitude))
        return Cancellation(largest, None)

    def _take_cluster(self, cluster: Cluster) -> None:
        """Take a fair cluster into the ratio and the sign. Give any other variables, and leave it to the search."""
        outcomes = self._outcomes
        fair = None if cluster.conditions else self._as_fair(cluster)
        if fair is None:
            conditions = outcomes.functions_of(cluster.conditions)
            variables = [outcomes.new_variable() for _ in cluster.labels]
            outcomes.values.update(zip(cluster.outcome_labels, variables, strict=True))
            self._searched.append(_Searched(cluster, conditions, variables))
            return
        self._ratio *= fair.ratio
        self._departure += fair.departure
        for place, label in enumerate(cluster.outcome_labels):
            if not (fair.free >> place) & 1:
                outcomes.values[label] = ALWAYS if (fair.lowest_outcome >> place) & 1 else NEVER
                continue
            sign = outcomes.values[label] = outcomes.new_sign()
            if (fair.flipping >> place) & 1:
                self._flipping_signs ^= sign.signs

    def _as_fair(self, cluster: Cluster) -> _Fair | None:
        amplitudes = self._amplitudes(cluster, true_conditions=())
        key = amplitudes.tobytes()
        if key not in self._fair_by_amplitudes:
            self._fair_by_amplitudes[key] = _fairness(amplitudes)
        return self._fair_by_amplitudes[key]

    def _amplitudes(self, cluster: Cluster, true_conditions: Sequence[int]) -> Complex:
        """A cluster's factor, by outcome and by term."""
        contents = [term.content_of(cluster) for term in self._terms]
        return cluster.matrix(true_conditions)[:, contents]

    def _whole_paths(self, start: _Path) -> Iterator[_Path]:
        """The paths through all the searched clusters on which a wrong branch is left, and some term has weight."""
        waiting = [start]
        for _ in range(_MOST_STEPS):
            if not waiting:
                return
            path = waiting.pop()
            if path.clusters_done == len(self._searched):
                yield path
            else:
                waiting += self._continuations(path)
        raise UndecidedError("too many of its outcomes give a wrong verdict")

    def _continuations(self, path: _Path) -> Iterator[_Path]:
        """The ways in which a path can go on through the next searched cluster."""
        cluster, conditions, outcomes = self._searched[path.clusters_done]
        for truths, with_conditions in self._cases(path.where, conditions):
            holding = [literal for place, literal in enumerate(cluster.conditions) if (truths >> place) & 1]
            factors = self._amplitudes(cluster, holding)
            for outcome, where in self._cases(with_conditions, outcomes):
                amplitudes = path.amplitudes * factors[outcome]
                if amplitudes.any():
                    yield _Path(path.clusters_done + 1, where, amplitudes / np.abs(amplitudes).max())

    def _cases(self, where: Function, functions: Sequence[Function]) -> list[tuple[int, Function]]:
        """Split some branches by the values of these functions. Each case has those as the bits of a number."""
        diagrams = self._diagrams
        cases = [(0, where)]
        for place, function in enumerate(functions):
            halves = [
                (values | (value << place), diagrams.both(branches, diagrams.equal_to(function, value)))
                for values, branches in cases
                for value in (0, 1)
            ]
            cases = [(values, branches) for values, branches in halves if branches != NEVER]
        return cases


def _fairness(amplitudes: Complex) -> _Fair | None:
    """Describe a cluster that has these amplitudes by outcome and by term, if it is fair."""
    outcomes = np.flatnonzero(amplitudes.any(axis=1)).tolist()
    if not amplitudes[outcomes].all():
        return None  # Some outcome tells the terms apart.
    lowest = outcomes[0]
    free = reduce(or_, [outcome ^ lowest for outcome in outcomes])
    if len(outcomes) < 2 ** free.bit_count():
        return None  # Its bits are tied to each other.

    ratios = {outcome: complex(amplitudes[outcome, 1] / amplitudes[outcome, 0]) for outcome in outcomes}
    flipping = 0
    for place in range(free.bit_length()):
        if (ratios[lowest | (free & (1 << place))] / ratios[lowest]).real < 0:
            flipping |= 1 << place
    ideals = {outcome: ratios[lowest] * (-1) ** (outcome & flipping).bit_count() for outcome in outcomes}
    departure = max(abs(ratios[outcome] / ideals[outcome] - 1) for outcome in outcomes)
    if departure > _FAIR_UP_TO:
        return None
    return _Fair(lowest, free, flipping, ratios[lowest], departure)
