"""Work out the amplitude of one given branch of a circuit in coin form, with its calls really made.

The other parts of the proof only suggest a wrong branch. It is reported only if this finds that the branch can occur.
The amplitude is a sum over the values of the coins (simulation/coins/form.py), of which the outcomes leave few.
"""

from collections.abc import Mapping, Sequence
from itertools import islice
from typing import NamedTuple

import numpy as np

from ....party.logic import Logic
from ....party.measured_numbers import number_of
from ....simulation.arrays import Complex
from ....simulation.coins.diagrams import Diagrams, Function
from ....simulation.coins.form import Cluster, CoinForm, Term
from ....simulation.walking.branch_groups import TOLERANCE

_MOST_TERMS = 256


class PossibleBranch(NamedTuple):
    """A branch that can occur."""

    outcomes: dict[int, int]
    """By label, with the results of the calls."""
    amplitude: float
    """Its amplitude, relative to what it would be if none of its terms cancelled."""


def possible_branch(form: CoinForm, logic: Logic, measured: Mapping[int, int]) -> PossibleBranch | None:
    """The branch with these outcomes; or None if it cannot occur, or is too faint or has too many terms to be sure."""
    outcomes = dict(measured)
    factors: list[tuple[Cluster, Complex]] = []  # Each cluster's amplitudes for its outcome, by content of its inputs.
    for step in form.steps:
        if isinstance(step, Cluster):
            truths = logic.values(step.conditions, outcomes)
            matrix = step.matrix([literal for literal, is_true in truths.items() if is_true])
            factors.append((step, matrix[number_of(outcomes[label] for label in step.outcome_labels)]))
            continue
        arguments = logic.values(step.arguments, outcomes)
        row = number_of(arguments[literal] for literal in step.arguments)
        for literal, result in zip(step.results, step.subroutine.results(row), strict=True):
            (label,) = logic.support(literal)
            outcomes[label] = int(result)

    terms = _terms_with_weight(form, factors)
    if not 0 < len(terms) <= _MOST_TERMS:
        return None
    amplitudes = np.ones(len(terms), complex)
    for cluster, factor_by_content in factors:
        factor_by_term = factor_by_content[[term.content_of(cluster) for term in terms]]
        if np.abs(factor_by_term).min() < TOLERANCE:
            return None
        amplitudes *= factor_by_term
        amplitudes /= np.abs(amplitudes).max()  # The true ones would underflow.
    amplitude = float(abs(amplitudes.sum()) / np.abs(amplitudes).sum())
    return PossibleBranch(outcomes, amplitude) if amplitude > TOLERANCE else None


def _terms_with_weight(form: CoinForm, factors: Sequence[tuple[Cluster, Complex]]) -> list[Term]:
    """The terms in which no factor is 0; or one more than the most, if there are too many."""
    diagrams = form.diagrams
    demands = {(tuple(cluster.inputs), tuple(np.flatnonzero(factor).tolist())) for cluster, factor in factors}
    has_weight = diagrams.all_of({_has_content(diagrams, inputs, contents) for inputs, contents in demands})
    coin_values = islice(diagrams.solutions(has_weight, len(form.coins)), _MOST_TERMS + 1)
    return [Term(form, values) for values in coin_values]


def _has_content(diagrams: Diagrams, inputs: Sequence[Function], contents: Sequence[int]) -> Function:
    """The function that is true where the inputs spell one of these numbers."""
    return diagrams.any_of(
        diagrams.all_of(diagrams.equal_to(function, (content >> place) & 1) for place, function in enumerate(inputs))
        for content in contents
    )
