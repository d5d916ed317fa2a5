"""Entanglement distillation: Deutsch, Ekert, Jozsa, Macchiavello, Popescu and Sanpera (1996).

Distillation makes one better Bell pair out of several that a noisy link has spoiled. Two parties give up one pair to
test another, start again if their outcomes differ, and then do the same with two pairs that have passed. The result
says how often the halves of the last pair agree, which without noise is always.
"""

import math

from qsv_qiskit import Bit, Party, Qubit, Rounds
from qsv_qiskit.library.teleportation import bell_pair, compare_in_a_common_basis


def distilled_half(party: Party, levels: int = 2) -> Rounds[Qubit]:
    """Give this party's half of a distilled Bell pair. Of two parties, one has the input 1.

    Each level makes one better pair of two, and tries until it succeeds.
    """
    if levels == 0:
        if party.input:
            mine, theirs = bell_pair(party)
            party.send(1, theirs)
        inbox = yield
        return mine if party.input else inbox[1]
    while True:
        source = yield from distilled_half(party, levels - 1)
        target = yield from distilled_half(party, levels - 1)
        for half in (source, target):
            party.rx(math.pi / 2 if party.input else -math.pi / 2, half)
        party.cx(source, target)
        outcome = party.measure(target)
        party.send(1, outcome)
        inbox = yield
        (differ,) = yield from party.read(outcome ^ inbox[1])
        if not differ:
            return source
        party.measure(source, "discarded")


def distillation(party: Party) -> Rounds[Bit]:
    """Distil a Bell pair, and test it: the two parties measure their halves in a common random basis."""
    party.step("distil")
    half = yield from distilled_half(party)

    party.step("compare")
    return (yield from compare_in_a_common_basis(party, half))
