"""A noise model that describes a chip, as `NoiseModel.from_backend` makes them, and circuits routed onto it."""

import re
from collections.abc import Iterator, Mapping, Sequence
from functools import cached_property
from typing import TYPE_CHECKING

import networkx as nx
from qiskit.circuit import IfElseOp, QuantumCircuit
from qiskit.transpiler import InstructionProperties, Target

from ..exporting.rewriting import Transpiler, without_stores
from ..simulation.gate_table import STANDARD_GATES
from ..support.display import listed
from ..support.errors import InputError
from .kraus import superoperator_of

if TYPE_CHECKING:
    from qiskit_aer.noise import NoiseModel

Site = tuple[str, tuple[int, ...]]
"""A gate's label or name, and its qubits."""

DEVICE_VARIANT = re.compile(r"(measure|reset)_\d+")
"""A device's other ways to measure and reset. Aer knows none of them, so simulations use the plain ones."""
_FAULTY_ABOVE = 0.1
"""A gate or a measurement with a higher chance of an error is taken for broken."""


def sites_of(circuit: QuantumCircuit, qubits: Sequence[int]) -> Iterator[Site]:
    """The site of each instruction, also within blocks. `qubits` has a number for each qubit of the circuit."""
    number_of = dict(zip(circuit.qubits, qubits, strict=True))
    for instruction in circuit.data:
        numbers = tuple(number_of[qubit] for qubit in instruction.qubits)
        if instruction.is_control_flow():
            for block in instruction.operation.blocks:
                yield from sites_of(block, numbers)
        yield instruction.label or instruction.name, numbers


def is_a_device(model: "NoiseModel", local_sites: set[Site]) -> bool:
    """Whether a model seems to describe a chip, given the sites at which it has noise on particular qubits.

    It must have a gate that is noisy on some pairs only. And either each qubit of those pairs has noise of its own too,
    or the pairs connect more than two qubits.
    """
    pairs = [qubits for name, qubits in local_sites if len(qubits) == 2 and name not in model._default_quantum_errors]
    if not pairs:
        return False
    couplings = nx.Graph(pairs)
    with_gate_noise = {qubits[0] for _, qubits in local_sites if len(qubits) == 1}
    with_readout_noise = {qubits[0] for qubits in model._local_readout_errors}
    if (with_gate_noise | with_readout_noise).issuperset(couplings):
        return True
    return len(couplings) > 2 and nx.is_connected(couplings)


class DeviceModel:
    """The chip that a noise model describes. Two of its qubits are coupled if the model has noise on that pair."""

    def __init__(self, model: "NoiseModel", local_sites: set[Site]) -> None:
        other_names = set(model.noise_instructions) - STANDARD_GATES.keys()
        if labels := sorted(name for name in other_names if not DEVICE_VARIANT.fullmatch(name)):
            raise InputError(
                f"This noise model needs routing, which {listed(labels)} would not survive. Leave that noise out."
            )
        self._model = model
        self._local_sites = local_sites
        self._couplings = nx.Graph(qubits for _, qubits in local_sites if len(qubits) == 2)
        self._usable_qubits = max(nx.connected_components(self._couplings), key=len)

    def routed(self, circuit: QuantumCircuit) -> QuantumCircuit:
        """The circuit in the chip's gates, on its coupled qubits.

        The error rates are heeded only to avoid a faulty part, so that a seed's shots do not hang on their digits.
        """
        if circuit.num_qubits > len(self._usable_qubits):
            raise InputError(
                f"The circuit has {circuit.num_qubits} qubits, and the noise model couples {len(self._usable_qubits)}. "
                "Use a larger device's, or noise on all qubits."
            )
        circuit = without_stores(circuit)
        routed = Transpiler(self._target({})).run(circuit, level=1, seed=0)
        sites = sites_of(routed, range(routed.num_qubits))
        if all(self._error_rates.get(site, 0) <= _FAULTY_ABOVE for site in sites):
            return routed
        return Transpiler(self._target(self._error_rates)).run(circuit, level=2, seed=0)

    @cached_property
    def _error_rates(self) -> dict[Site, float]:
        """The chance of an error in each measurement and two-qubit gate."""
        rates: dict[Site, float] = {}
        for name, qubits in self._local_sites:
            if len(qubits) == 2:
                superoperator = superoperator_of(self._model._local_quantum_errors[name][qubits])
                process_fidelity = superoperator.trace().real / 16
                rates[name, qubits] = 1 - process_fidelity
        for qubits, error in self._model._local_readout_errors.items():
            rates["measure", qubits] = 1 - error.probabilities.diagonal().mean()
        return rates

    def _target(self, error_rates: Mapping[Site, float]) -> Target:
        """The chip as the transpiler takes it, with these error rates and no others."""
        target = Target(num_qubits=max(self._couplings) + 1)
        names = {*self._model.basis_gates, "measure", "reset"} & STANDARD_GATES.keys()
        for name in names - {"delay"}:
            properties = {
                qubits: InstructionProperties(error=error_rates[name, qubits])
                if (name, qubits) in error_rates
                else None
                for qubits in self._qubits_for(name)
            }
            if properties:
                target.add_instruction(STANDARD_GATES[name], properties)
        target.add_instruction(IfElseOp, name="if_else")
        return target

    def _qubits_for(self, name: str) -> list[tuple[int, ...]]:
        """The tuples of qubits on which the chip has this instruction."""
        if STANDARD_GATES[name].num_qubits > 1:
            return [qubits for site_name, qubits in self._local_sites if site_name == name]
        return [(qubit,) for qubit in self._usable_qubits]
