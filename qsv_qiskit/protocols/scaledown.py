"""GHZ-SCALEDOWN (step 4): measure the garbage out of the GHZ state and correct the phase."""

import math
from collections.abc import Callable, Sequence

from qiskit.circuit.library import RYGate

from qsv_qiskit import Bit, Party, Rounds
from qsv_qiskit.protocols.flooding import value_consistency
from qsv_qiskit.protocols.gates import CORRECTION
from qsv_qiskit.protocols.qconsistency import Qubits
from qsv_qiskit.protocols.views import count

SubProtocol = Callable[[Party, int], Rounds[tuple[bool, bool]]]
"""`agreed_parity`, with its guess m filled in."""

_TILT = RYGate(math.pi / 4)
_UNTILT = RYGate(-math.pi / 4)


def ghz_scaledown(party: Party, r: Qubits, garbage: Sequence[Qubits], sub_protocol: SubProtocol) -> Rounds[Bit]:
    """Measure the garbage, and correct the phase that this leaves on the registers R.

    Gives the bit "halt with true". The guess h enters through the gate CORRECTION, and m through the `sub_protocol`.
    """
    # (i), (ii)
    s = Bit(0)
    for register in garbage:
        s ^= measure_minus(party, register)
    # (iii), (iv)
    halt, odd = yield from party.classical(sub_protocol, s)
    # (v)
    if party.input:
        party.apply(CORRECTION, r[1], when=odd)
    return halt


def measure_minus(party: Party, register: Qubits) -> Bit:
    """Measure a set register in the basis {+̂, −̂, ∅, ×}, read as 01, 11, 00, 10. Gives "it was −̂"."""
    sign, single = register
    party.cx(sign, single)
    # A Hadamard on `sign` where the set is 0̂ or 1̂; Aer's MPS method has no controlled H.
    party.apply(_UNTILT, sign)
    party.cz(single, sign)
    party.apply(_TILT, sign)
    return party.measure(sign, "g") & party.measure(single, "g")


def agreed_parity(party: Party, s: int, m: int) -> Rounds[tuple[bool, bool]]:
    """Count χ, the parties whose bit s is 1, on the guess that there are m parties.

    Gives whether to halt, because χ shows that m is wrong; and if not, whether χ is odd.
    """
    chi = yield from count(party, s, m)
    consistent = yield from value_consistency(party, chi)
    halt = not consistent or chi.denominator != 1
    return halt, not halt and chi.numerator % 2 == 1
