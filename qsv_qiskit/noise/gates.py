"""Make a user's Aer noise model meet the gates of compiled circuits, or say why it cannot.

A model with noise on `cx` alone would leave our `ccx` and our sends noiseless. So each circuit is first rewritten in
the model's own gates. If the model describes a chip, the circuit is also routed onto the pairs of qubits that it
couples.
"""

from typing import TYPE_CHECKING

import numpy as np
from qiskit import transpile
from qiskit.circuit import CircuitInstruction, QuantumCircuit, Qubit
from qiskit.circuit.library import IGate, SwapGate
from qiskit.exceptions import QiskitError

from ..exporting.rewriting import without_labels
from ..simulation.actions import LOOP_SEND, SEND
from ..simulation.gate_table import STANDARD_GATES
from ..support.display import listed
from ..support.errors import InputError, NoiseWarning, warn
from .device_model import DeviceModel, Site, is_a_device, sites_of

if TYPE_CHECKING:
    from qiskit_aer.noise import NoiseModel

_NO_GATES = {"measure", "reset", "delay", "store", "barrier"}
_NOISELESS_SWAP = SwapGate(label="noiseless send")
_ARRIVAL = IGate(label=SEND)


class GateNoise:
    """A user's noise model, with a record of the gates that it has met in the circuits of one run."""

    def __init__(self, model: "NoiseModel") -> None:
        self._model = model
        self._rewriter = _Rewriter(model)
        self._local_sites = {
            (name, qubits) for name, errors in model._local_quantum_errors.items() for qubits in errors
        }
        """The gates that have noise on particular qubits."""
        self._device = DeviceModel(model, self._local_sites) if is_a_device(model, self._local_sites) else None
        self._sites_met: set[Site] = set()

    @property
    def is_of_a_device(self) -> bool:
        """Whether the model describes a chip, onto which circuits are routed."""
        return self._device is not None

    def fitted(self, circuit: QuantumCircuit) -> QuantumCircuit:
        """The circuit in the model's gates. If that describes a device, it is routed onto the noisy pairs."""
        try:
            if self._device:
                return self._device.routed(circuit)
            rewritten = self._rewriter.rewritten(circuit)
        except QiskitError:
            raise InputError(
                f"The circuits cannot be written in the noise model's gates, {listed(self._model.basis_gates, 12)}. "
                "Give it a universal set, as in NoiseModel(basis_gates=['cx', 'rz', 'sx', 'x'])."
            ) from None
        self._sites_met.update(sites_of(rewritten, range(rewritten.num_qubits)))
        return rewritten

    def warn_if_idle(self) -> None:
        """Warn of noise that has met no gate, and of gates that have noise on some of their qubits only."""
        if self._device:
            return
        noisy_everywhere = set(self._model._default_quantum_errors)
        idle = sorted(noisy_everywhere - _names_in(self._sites_met))
        idle += [f"{name} on {qubits}" for name, qubits in sorted(self._local_sites - self._sites_met)]
        if idle:
            warn(f"The noise on {listed(idle)} meets no gate of these circuits.", NoiseWarning)
        noisy_somewhere = _names_in(self._local_sites) - noisy_everywhere
        met_without_noise = _names_in(self._sites_met - self._local_sites)
        if partly_noisy := sorted(noisy_somewhere & met_without_noise):
            warn(f"On some qubits, {listed(partly_noisy)} has no noise in this model.", NoiseWarning)


def _names_in(sites: set[Site]) -> set[str]:
    return {name for name, _ in sites}


class _Rewriter:
    """Rewrites circuits so that Aer finds a model's noise. It goes by a gate's label, or by its name if it has none."""

    def __init__(self, model: "NoiseModel") -> None:
        self._noisy_names = set(model.noise_instructions) - _NO_GATES
        self._basis = sorted(set(model.basis_gates) & (STANDARD_GATES.keys() - _NO_GATES))
        self._has_noise_on_standard_gates = not self._noisy_names.isdisjoint(STANDARD_GATES)
        self._translations: dict[object, QuantumCircuit] = {}
        # Aer would put an error for one qubit on the first of a swap, which the message has just left. So such a send
        # becomes a noiseless swap, and then an identity on the arrived qubit that bears the label.
        self._labels_with_noise_on_arrival = set()
        if _send_errors_have_one_qubit(model):
            self._labels_with_noise_on_arrival.add(SEND)
            if LOOP_SEND not in self._noisy_names:
                self._labels_with_noise_on_arrival.add(LOOP_SEND)

    def rewritten(self, circuit: QuantumCircuit) -> QuantumCircuit:
        """A copy of the circuit, with its `if` blocks, in which every gate is one that the model knows."""
        result = circuit.copy_empty_like()
        for instruction in circuit.data:
            if instruction.is_control_flow():
                blocks = list(map(self.rewritten, instruction.operation.blocks))
                result._append(instruction.replace(operation=instruction.operation.replace_blocks(blocks)))
            elif instruction.label in self._labels_with_noise_on_arrival:
                if instruction.label == SEND:
                    result._append(instruction.replace(operation=_NOISELESS_SWAP))
                result._append(CircuitInstruction(_ARRIVAL, instruction.qubits[-1:]))
            elif instruction.name in _NO_GATES or instruction.label in self._noisy_names:
                result._append(instruction)
            else:
                result.compose(self._translation(instruction), instruction.qubits, inplace=True, copy=False)
        return result

    def _translation(self, instruction: CircuitInstruction) -> QuantumCircuit:
        """One gate as a circuit without labels, in the model's basis unless it has noise of its own."""
        parameters = instruction.operation.params  # The instruction's own leave out a matrix.
        hashable_parameters = [value.tobytes() if isinstance(value, np.ndarray) else value for value in parameters]
        key = (instruction.name, *hashable_parameters)
        if key not in self._translations:
            circuit = QuantumCircuit([Qubit() for _ in instruction.qubits])
            circuit._append(instruction.replace(qubits=circuit.qubits))
            if self._has_noise_on_standard_gates and instruction.name not in self._noisy_names:
                circuit = transpile(circuit, basis_gates=self._basis, optimization_level=0)
            self._translations[key] = without_labels(circuit)
        return self._translations[key]


def _send_errors_have_one_qubit(model: "NoiseModel") -> bool:
    """Whether the model has noise on sends, and gives it as errors on one qubit and not on the two of a swap."""
    errors = [model._default_quantum_errors.get(SEND), *model._local_quantum_errors.get(SEND, {}).values()]
    sizes = {error.num_qubits for error in errors if error is not None}
    if len(sizes) > 1:
        raise InputError("The noise on 'send' has errors for one qubit and for two. Give all the same size.")
    return sizes == {1}
