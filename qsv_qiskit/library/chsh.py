"""The CHSH game: Clauser, Horne, Shimony and Holt (1969).

This game shows that entangled players can do what no classical ones can. Two players who may not talk are each asked a
random bit, and win if their answers differ just when both were asked 1. With bits alone they win at most 75% of the
games, and by measuring a Bell pair they win cos²(π/8), or 85.4%.
"""

import math
from collections.abc import Sequence

from qsv_qiskit import Bit, Party

WINNING_CHANCE: float = math.cos(math.pi / 8) ** 2


def chsh(party: Party) -> tuple[Bit, Bit]:
    """Each of two parties, one with the input 1, gets a random question and answers with no message."""
    (half,) = party.preshared
    question = party.coin()
    if party.input:
        party.ry(-question * math.pi / 2, half)
    else:
        party.ry((2 * question - 1) * math.pi / 4, half)
    return question, party.measure(half)


def wins(outputs: Sequence[tuple[int, int]]) -> bool:
    """Whether the XOR of the two answers is the AND of the two questions."""
    (x, a), (y, b) = outputs
    return a ^ b == x & y
