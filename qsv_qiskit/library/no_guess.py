"""Solitude verification with no guess: this project's own, and not peer reviewed. The search for prior work was thin.

Every party learns with zero error whether exactly one of them has the input 1, with no guess at how many do. Those
contenders compare quantum coins of many faces, and then measure colours, which interference keeps from all being
equal. The answer is true if the parties hear of just one colour, so with the two contenders of this example it is
false in every shot.
"""

from collections.abc import Sequence

from qsv_qiskit.protocols.no_guess import NO_GUESS as NO_GUESS


def answers_rightly(outputs: Sequence[int], inputs: Sequence[int]) -> bool:
    """Whether every party says rightly if there is exactly one contender."""
    has_one_contender = sum(map(bool, inputs)) == 1
    return all(output == has_one_contender for output in outputs)
