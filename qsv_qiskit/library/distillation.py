"""Entanglement distillation: Deutsch, Ekert, Jozsa, Macchiavello, Popescu and Sanpera (1996)."""

import math

from qsv_qiskit import Bit, Party, Qubit, Rounds
from qsv_qiskit.library.teleportation import bell_pair, compare_halves


def distilled_half(party: Party, levels: int = 2) -> Rounds[Qubit]:
    """Of two parties, one has the input 1. Each level makes one better pair of two, and tries until it succeeds."""
    if levels == 0:
        if party.input:
            mine, theirs = bell_pair(party)
            party.send(1, theirs)
        inbox = yield
        return mine if party.input else inbox[1]
    while True:
        kept = yield from distilled_half(party, levels - 1)
        spent = yield from distilled_half(party, levels - 1)
        for half in (kept, spent):
            party.rx(math.pi / 2 if party.input else -math.pi / 2, half)
        party.cx(kept, spent)
        party.send(1, outcome := party.measure(spent))
        (differ,) = yield from party.read(outcome ^ (yield)[1])
        if not differ:
            return kept
        party.measure(kept, "discarded")


def distillation(party: Party) -> Rounds[Bit]:
    """The two measure their halves in a common random basis."""
    party.step("distil")
    half = yield from distilled_half(party)

    party.step("compare")
    if party.input:
        party.send(1, basis := party.coin())
    inbox = yield
    return compare_halves(party, half, basis if party.input else inbox[1])
