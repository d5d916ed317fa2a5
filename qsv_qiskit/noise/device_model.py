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


def sites_of(circuit: QuantumCircuit, qubits: Sequence[int]) -> Iterator[Site]:
    index = dict(zip(circuit.qubits, qubits, strict=True))
    for instruction in circuit.data:
        own = tuple(index[qubit] for qubit in instruction.qubits)
        for block in instruction.operation.blocks if instruction.is_control_flow() else ():
            yield from sites_of(block, own)
        yield instruction.label or instruction.name, own


def is_a_device(model: "NoiseModel", local: set[Site]) -> bool:
    """Whether it has noise for each qubit of a connected set, and for just the pairs that couple them."""
    graph = nx.Graph(qubits for name, qubits in local if len(qubits) == 2 and name not in model._default_quantum_errors)
    single = {qubits[0] for _, qubits in local if len(qubits) == 1} | {each[0] for each in model._local_readout_errors}
    return len(graph) > 0 and (single.issuperset(graph) or (len(graph) > 2 and nx.is_connected(graph)))


class DeviceModel:
    def __init__(self, model: "NoiseModel", local: set[Site]) -> None:
        others = set(model.noise_instructions) - STANDARD_GATES.keys()
        if labels := sorted(name for name in others if not DEVICE_VARIANT.fullmatch(name)):
            raise InputError(
                f"This noise model needs routing, which {listed(labels)} would not survive. Leave that noise out."
            )
        self._model, self._local = model, local
        self._graph = nx.Graph(qubits for _, qubits in local if len(qubits) == 2)
        self._usable = max(nx.connected_components(self._graph), key=len)

    def routed(self, circuit: QuantumCircuit) -> QuantumCircuit:
        """The errors steer it only away from a faulty part, so that a seed's shots do not hang on their digits."""
        if circuit.num_qubits > len(self._usable):
            raise InputError(
                f"The circuit has {circuit.num_qubits} qubits, and the noise model couples {len(self._usable)}. "
                "Use a larger device's, or noise on all qubits."
            )
        circuit = without_stores(circuit)
        routed = Transpiler(self._target({})).run(circuit, level=1, seed=0)
        if all(self._errors.get(site, 0) <= _FAULTY_ABOVE for site in sites_of(routed, range(routed.num_qubits))):
            return routed
        return Transpiler(self._target(self._errors)).run(circuit, level=2, seed=0)

    @cached_property
    def _errors(self) -> dict[Site, float]:
        """The chance of an error in each measurement and two-qubit gate."""
        gates, readouts = self._model._local_quantum_errors, self._model._local_readout_errors
        return {
            (name, qubits): 1 - superoperator_of(gates[name][qubits]).trace().real / 16
            for name, qubits in self._local
            if len(qubits) == 2
        } | {("measure", qubits): 1 - error.probabilities.diagonal().mean() for qubits, error in readouts.items()}

    def _target(self, errors: Mapping[Site, float]) -> Target:
        target = Target(num_qubits=max(self._graph) + 1)
        for name in ({*self._model.basis_gates, "measure", "reset"} & STANDARD_GATES.keys()) - {"delay"}:
            places = (
                [qubits for each, qubits in self._local if each == name]
                if STANDARD_GATES[name].num_qubits > 1
                else [(qubit,) for qubit in self._usable]
            )
            properties = {
                qubits: InstructionProperties(error=errors[name, qubits]) if (name, qubits) in errors else None
                for qubits in places
            }
            if properties:
                target.add_instruction(STANDARD_GATES[name], properties)
        target.add_instruction(IfElseOp, name="if_else")
        return target
