"""Estimate how entangled a circuit gets, and so what a matrix product state of it needs.

Each superposition that a gate opens is a *source*. The parties stand in a row, and a *cut* lies between two neighbours.
A cut needs a bond of at most 2 to the number of sources on which both sides depend. Measuring a parity of sources
closes one of them. With qubit a at one party and b at the next:

    h(a)          a depends on source 0
    cx(a, b)      so does b, and the cut between them needs a bond of 2
    measure(a)    source 0 is closed, and the bond is 1 again

A set of sources is an int with a 1 in the place of each.
"""

from collections import Counter
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from functools import reduce
from itertools import accumulate
from operator import or_
from weakref import WeakKeyDictionary

from ..compiler.compiled import CompiledProtocol
from ..party.preshared import NOBODY
from ..simulation.gate_table import facts_of

BYTES_PER_AMPLITUDE = 16
_CHECKPOINTS = 48
"""At about so many places in a circuit, the cuts are looked at."""
_SVD_WORKSPACE = 3
"""Aer needs about this multiple of a state's size while it applies a gate."""
# A rule of thumb: what is not a plain copy, such as a flooded set, tells little more than one message.
_SUMMARY_QUBITS_PER_LINK = 2


@dataclass(frozen=True)
class Footprint:
    """What simulating a circuit on Aer needs: the largest bond dimension, and the memory."""

    bond: int
    state_bytes: int


class _Sources:
    """The sources on which each qubit depends, followed through a circuit."""

    def __init__(self, qubits: int) -> None:
        self.of_qubit = [0] * qubits
        self._is_parity = [True] * qubits
        """Whether a qubit's value is just the XOR of its sources, and not some other function of them."""
        self._opened = 0

    def follow(self, name: str, qubits: list[int]) -> None:
        """Take the next instruction of the circuit into account."""
        sources, is_parity = self.of_qubit, self._is_parity
        if name == "swap":
            first, second = qubits
            sources[first], sources[second] = sources[second], sources[first]
            is_parity[first], is_parity[second] = is_parity[second], is_parity[first]
        elif name in ("measure", "reset"):
            self._collapse(qubits[0])
        elif name == "cx" and all(is_parity[qubit] for qubit in qubits):
            control, target = qubits
            sources[target] ^= sources[control]
        elif qubits and name != "barrier" and not facts_of(name).is_single_qubit_monomial:
            self._mix(qubits, facts_of(name).is_flip)

    def of_parities(self) -> list[int]:
        """The sources of each qubit that is a parity, and none for the others."""
        return [sources if is_parity else 0 for sources, is_parity in zip(self.of_qubit, self._is_parity, strict=True)]

    def _mix(self, qubits: list[int], is_flip: bool) -> None:
        """Follow any other gate: what it changes depends on the sources of all its qubits.

        A controlled flip changes only its last qubit. Any other gate changes all, and opens a source on each.
        """
        all_sources = reduce(or_, [self.of_qubit[qubit] for qubit in qubits])
        changed_qubits = qubits[-1:] if is_flip else qubits
        for qubit in changed_qubits:
            self.of_qubit[qubit] = all_sources
            self._is_parity[qubit] = not all_sources and len(qubits) == 1
            if not is_flip:
                self.of_qubit[qubit] |= 1 << self._opened
                self._opened += 1

    def _collapse(self, qubit: int) -> None:
        """Follow a measurement. If the qubit is a parity, one of its sources is from then on the XOR of the others."""
        parity = self.of_qubit[qubit]
        if parity and self._is_parity[qubit]:
            closed = parity & -parity  # Its lowest source.
            for other, sources in enumerate(self.of_qubit):
                if not sources & closed:
                    continue
                if self._is_parity[other]:
                    self.of_qubit[other] = sources ^ parity
                else:
                    self.of_qubit[other] = (sources | parity) ^ closed
        self.of_qubit[qubit] = 0
        self._is_parity[qubit] = True


_footprint_of_compilation: WeakKeyDictionary[object, Footprint] = WeakKeyDictionary()


def footprint(part: CompiledProtocol) -> Footprint:
    """What a matrix product state of the circuit needs. It is worked out once for all circuits of a compilation."""
    if part.compilation not in _footprint_of_compilation:
        _footprint_of_compilation[part.compilation] = _estimate(part)
    return _footprint_of_compilation[part.compilation]


def owners_along_the_chain(part: CompiledProtocol) -> list[int]:
    """The party of each qubit. Those that nobody holds come last, and so count as the last party's."""
    last_party = part.network.size - 1
    return [last_party if owner == NOBODY else owner for owner in part.layout.qubit_owners]


def _estimate(part: CompiledProtocol) -> Footprint:
    """The footprint if each qubit has two square matrices, as large as the bond to the right of its party."""
    qubits_of_party = Counter(owners_along_the_chain(part))
    widths = [qubits_of_party[party] for party in range(part.network.size)]
    exponents = _bond_exponents(part, widths)
    amplitudes = sum(2 * width * 4**exponent for width, exponent in zip(widths, exponents, strict=True))
    return Footprint(2 ** max(exponents), amplitudes * BYTES_PER_AMPLITUDE * _SVD_WORKSPACE)


def _bond_exponents(part: CompiledProtocol, widths: Sequence[int]) -> list[int]:
    """For the cut after each party, log₂ of the largest bond that it needs. `widths` has each party's qubits."""
    circuit = part.outline
    owners = owners_along_the_chain(part)
    parties = len(widths)
    index_of_qubit = {qubit: index for index, qubit in enumerate(circuit.qubits)}
    # An outline leaves a gap for each tunable gate, which may be any gate.
    gaps = set() if part.is_built else {gap.position for gap in part.template.gaps}
    qubits_to_the_left = list(accumulate(widths))
    qubits_on_smaller_side = [min(left, qubits_to_the_left[-1] - left) for left in qubits_to_the_left]
    crossing_links = count_across_cuts(parties, [(link.tail, link.head) for link in part.network.links])
    checkpoint_spacing = 1 + len(circuit.data) // _CHECKPOINTS

    sources = _Sources(circuit.num_qubits)
    exponents = [0] * parties
    for position, instruction in enumerate(circuit.data):
        name = "tunable" if position in gaps else instruction.name
        sources.follow(name, [index_of_qubit[qubit] for qubit in instruction.qubits])
        if position % checkpoint_spacing != 0:
            continue
        shared = _shared_across_cuts(parties, owners, sources.of_qubit)
        copied = _shared_across_cuts(parties, owners, sources.of_parities())
        for cut in range(parties - 1):
            copied_or_summarised = copied[cut] + _SUMMARY_QUBITS_PER_LINK * crossing_links[cut]
            exponent = min(shared[cut], copied_or_summarised, qubits_on_smaller_side[cut])
            exponents[cut] = max(exponents[cut], exponent)
    return exponents


def count_across_cuts(length: int, groups: Iterable[Sequence[int]]) -> list[int]:
    """For the cut after each place of a row, how many of these groups of places have members on both sides."""
    changes = [0] * length
    for places in groups:
        changes[min(places)] += 1
        changes[max(places)] -= 1
    return list(accumulate(changes))


def _shared_across_cuts(parties: int, owners: Sequence[int], sources_of_qubit: Sequence[int]) -> list[int]:
    """For each cut, the number of sources on which qubits on both of its sides depend."""
    sources_of_party = [0] * parties
    for owner, sources in zip(owners, sources_of_qubit, strict=False):
        sources_of_party[owner] |= sources
    to_the_left = accumulate(sources_of_party[:-1], or_)
    to_the_right = reversed(list(accumulate(reversed(sources_of_party[1:]), or_)))
    return [(left & right).bit_count() for left, right in zip(to_the_left, to_the_right, strict=True)]
