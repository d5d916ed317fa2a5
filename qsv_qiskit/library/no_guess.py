"""Solitude verification with no guess: every party learns whether exactly one has the input 1, in a single instance.

It is this project's own, and has not been peer reviewed. The search for prior work was thin.
"""

from collections.abc import Sequence

from qsv_qiskit.protocols.no_guess import NO_GUESS as NO_GUESS


def answers_rightly(outputs: Sequence[int], inputs: Sequence[int]) -> bool:
    """Whether every party says rightly if there is exactly one contender."""
    has_one_contender = sum(map(bool, inputs)) == 1
    return all(output == has_one_contender for output in outputs)
