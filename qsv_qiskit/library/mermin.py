"""Mermin's game: Mermin, "Extreme quantum entanglement in a superposition of macroscopically distinct states" (1990).

Entangled players always win this game, while three players with bits win at most 3 of its 4 strings of questions. Each
party's input is its question, and it answers by measuring its share of a GHZ state, in X for a 0 and in Y for a 1.
They win if the number who answer 1 has the parity of half the number who were asked 1.
"""

from collections.abc import Sequence

from qsv_qiskit import Bit, Party


def mermin(party: Party) -> Bit:
    """Answer the question by measuring the party's share of a GHZ state: in Y for a 1, and in X for a 0."""
    (share,) = party.preshared
    return party.measure(share, basis="Y" if party.input else "X")


def wins(outputs: Sequence[int], inputs: Sequence[int]) -> bool:
    """Whether the answers have the parity of half the number of 1s among the questions.

    The game asks only strings with an even number of 1s, so any other counts as won.
    """
    return sum(inputs) % 2 == 1 or sum(outputs) % 2 == sum(inputs) // 2 % 2
