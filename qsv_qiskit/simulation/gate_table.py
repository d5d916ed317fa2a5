"""The one table of facts about gates. It goes by Qiskit's names for them."""

from typing import NamedTuple

from qiskit.circuit.library import get_standard_gate_name_mapping

STANDARD_GATES = get_standard_gate_name_mapping()
"""Qiskit's own gates, by name."""


class GateFacts(NamedTuple):
    """What the compiler, the simulators and the diagrams may assume about a gate. The defaults assume nothing."""

    controls: int = 0
    """How many of its first qubits it only reads. Gates that only read a qubit commute on it."""
    is_flip: bool = False
    """Whether it is an X on its last qubit, applied where all its other qubits are 1."""
    is_single_qubit_monomial: bool = False
    """Whether it takes each basis state of one qubit to a basis state, with a phase, and so opens no superposition."""
    tilts_by_first_angle: bool = False
    """Whether it moves the amplitude sin(θ/2) from |0⟩ to |1⟩, where θ is its first parameter."""
    is_rotation: bool = False
    """Whether its one parameter is an angle, so that two such gates in a row are one with the sum of their angles."""
    can_be_send: bool = False
    """Whether, with a send's label, it only moves a qubit. The identity is a send from a party to itself."""
    symbol: str | None = None
    """How a diagram writes it, unless that is its name in capitals."""


NATIVE_GATES = {
    "id": GateFacts(is_single_qubit_monomial=True, can_be_send=True),
    "x": GateFacts(is_single_qubit_monomial=True, is_flip=True),
    "y": GateFacts(is_single_qubit_monomial=True),
    "z": GateFacts(is_single_qubit_monomial=True),
    "s": GateFacts(is_single_qubit_monomial=True),
    "sdg": GateFacts(is_single_qubit_monomial=True, symbol=r"S$^\dagger$"),
    "t": GateFacts(is_single_qubit_monomial=True),
    "tdg": GateFacts(is_single_qubit_monomial=True, symbol=r"T$^\dagger$"),
    "p": GateFacts(is_single_qubit_monomial=True, is_rotation=True),
    "rz": GateFacts(is_single_qubit_monomial=True, is_rotation=True, symbol="Rz"),
    "h": GateFacts(),
    "sx": GateFacts(),
    "rx": GateFacts(tilts_by_first_angle=True, is_rotation=True, symbol="Rx"),
    "ry": GateFacts(tilts_by_first_angle=True, is_rotation=True, symbol="Ry"),
    "u": GateFacts(tilts_by_first_angle=True),
    "cx": GateFacts(controls=1, is_flip=True),
    "cy": GateFacts(controls=1),
    "cz": GateFacts(controls=2),
    "cp": GateFacts(controls=2, is_rotation=True),
    "swap": GateFacts(can_be_send=True),
    "ccx": GateFacts(controls=2, is_flip=True),
    "cswap": GateFacts(controls=1),
}
"""The gates that the compiler emits by name, which every method of Aer runs. It emits any other as a matrix."""

_UNKNOWN_GATE = GateFacts()


def facts_of(name: str) -> GateFacts:
    """The facts about the gate of this name. Nothing is assumed about one that is not in the table."""
    return NATIVE_GATES.get(name, _UNKNOWN_GATE)
