"""Estimate how entangled a circuit gets, and so what a matrix product state of it needs.

Each superposition that a gate opens is a *source*. A cut between parties needs a bond of at most 2 to
the number of sources on which both sides depend. Measuring a parity of sources closes one of them.
"""

from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass
from functools import reduce
from itertools import accumulate
from operator import or_
from weakref import WeakKeyDictionary

from ..compiler.compiled import CompiledProtocol
from ..simulation.gate_table import facts_of

BYTES_PER_AMPLITUDE = 16
_CHECKPOINTS = 48
_SVD_WORKSPACE = 3
# A rule of thumb: what is not a plain copy, such as a flooded set, tells little more than one message.
_SUMMARY_QUBITS_PER_LINK = 2


@dataclass(frozen=True)
class Footprint:
    bond: int
    state_bytes: int


class _Sources:
    def __init__(self, qubits: int) -> None:
        self.of = [0] * qubits
        self._is_parity = [True] * qubits
        self._opened = 0

    def follow(self, name: str, qubits: list[int]) -> None:
        of, is_parity = self.of, self._is_parity
        if name == "swap":
            a, b = qubits
            of[a], of[b], is_parity[a], is_parity[b] = of[b], of[a], is_parity[b], is_parity[a]
        elif name in ("measure", "reset"):
            self._collapse(qubits[0])
        elif name == "cx" and all(is_parity[qubit] for qubit in qubits):
            of[qubits[1]] ^= of[qubits[0]]
        elif name not in ("store", "barrier") and not facts_of(name).is_single_qubit_monomial:
            reversible = facts_of(name).is_flip
            before = reduce(or_, [of[qubit] for qubit in qubits])
            for qubit in qubits[-1:] if reversible else qubits:
                of[qubit], is_parity[qubit] = before, not before and len(qubits) == 1
                if not reversible:
                    of[qubit] |= 1 << self._opened
                    self._opened += 1

    def of_parities(self) -> list[int]:
        return [mask if is_parity else 0 for mask, is_parity in zip(self.of, self._is_parity, strict=True)]

    def _collapse(self, qubit: int) -> None:
        parity = self.of[qubit]
        if parity and self._is_parity[qubit]:
            closed = parity & -parity
            for other, sources in enumerate(self.of):
                if sources & closed:
                    self.of[other] = sources ^ parity if self._is_parity[other] else (sources | parity) ^ closed
        self.of[qubit], self._is_parity[qubit] = 0, True


_known: WeakKeyDictionary[object, Footprint] = WeakKeyDictionary()


def footprint(part: CompiledProtocol) -> Footprint:
    """Circuits of one compilation are alike in this."""
    if part.compilation not in _known:
        _known[part.compilation] = _estimate(part)
    return _known[part.compilation]


def _estimate(part: CompiledProtocol) -> Footprint:
    circuit, owners, parties = part.outline, part.layout.qubit_owners, part.network.size
    index = {qubit: position for position, qubit in enumerate(circuit.qubits)}
    sources = _Sources(circuit.num_qubits)
    widths = Counter(owners)
    left_widths = list(accumulate(widths[party] for party in range(parties)))
    gaps = set() if part.is_built else {gap.position for gap in part.template.gaps}
    spans = [0] * parties
    for link in part.network.links:
        spans[min(link.tail, link.head)] += 1
        spans[max(link.tail, link.head)] -= 1
    crossing = list(accumulate(spans))

    exponents = [0] * parties
    for position, instruction in enumerate(circuit.data):
        sources.follow(
            "tunable" if position in gaps else instruction.name, [index[qubit] for qubit in instruction.qubits]
        )
        if position % (1 + len(circuit.data) // _CHECKPOINTS) == 0:
            shared = _shared_across_cuts(parties, owners, sources.of)
            copied = _shared_across_cuts(parties, owners, sources.of_parities())
            for cut in range(parties - 1):
                room = min(left_widths[cut], left_widths[-1] - left_widths[cut])
                summarised = copied[cut] + _SUMMARY_QUBITS_PER_LINK * crossing[cut]
                exponents[cut] = max(exponents[cut], min(shared[cut], summarised, room))
    amplitudes = sum(2 * widths[party] * 4**exponent for party, exponent in enumerate(exponents))
    return Footprint(2 ** max(exponents), amplitudes * BYTES_PER_AMPLITUDE * _SVD_WORKSPACE)


def _shared_across_cuts(parties: int, owners: Sequence[int], masks: Sequence[int]) -> list[int]:
    held = [0] * parties
    for owner, mask in zip(owners, masks, strict=False):
        held[owner] |= mask
    rights = list(accumulate(reversed(held[1:]), or_))[::-1]
    return [(left & right).bit_count() for left, right in zip(accumulate(held, or_), rights, strict=False)]
