"""Make a user's Aer noise model meet the gates of compiled circuits, or say why it cannot."""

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
_NOISELESS_SWAP, _ARRIVAL = SwapGate(label="noiseless send"), IGate(label=SEND)


class GateNoise:
    """One model, through all circuits of a run."""

    def __init__(self, model: "NoiseModel") -> None:
        self._model, self._rewriter = model, _Rewriter(model)
        self._local = {(name, qubits) for name, errors in model._local_quantum_errors.items() for qubits in errors}
        self._device = DeviceModel(model, self._local) if is_a_device(model, self._local) else None
        self._met: set[Site] = set()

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
        self._met.update(sites_of(rewritten, range(rewritten.num_qubits)))
        return rewritten

    def warn_if_idle(self) -> None:
        if self._device:
            return
        everywhere, local, met = set(self._model._default_quantum_errors), self._local, self._met
        idle = sorted(everywhere - {name for name, _ in met})
        idle += [f"{name} on {qubits}" for name, qubits in sorted(local - met)]
        spared = sorted({name for name, _ in met - local} & {name for name, _ in local} - everywhere)
        if idle:
            warn(f"The noise on {listed(idle)} meets no gate of these circuits.", NoiseWarning)
        if spared:
            warn(f"On some qubits, {listed(spared)} has no noise in this model.", NoiseWarning)


class _Rewriter:
    """Aer looks up a gate's noise by its label if it has one, and otherwise by its name."""

    def __init__(self, model: "NoiseModel") -> None:
        self._noisy = set(model.noise_instructions) - _NO_GATES
        self._basis = sorted(set(model.basis_gates) & STANDARD_GATES.keys() - _NO_GATES)
        self._translates = not self._noisy.isdisjoint(STANDARD_GATES)
        self._known: dict[object, QuantumCircuit] = {}
        # Aer would put an error for one qubit on the first of a swap, which the message has just left.
        own = {SEND, LOOP_SEND} - ({LOOP_SEND} & self._noisy)
        self._sends_of_one_qubit = own if _send_errors_have_one_qubit(model) else set()

    def rewritten(self, circuit: QuantumCircuit) -> QuantumCircuit:
        result = circuit.copy_empty_like()
        for instruction in circuit.data:
            if instruction.is_control_flow():
                blocks = list(map(self.rewritten, instruction.operation.blocks))
                result._append(instruction.replace(operation=instruction.operation.replace_blocks(blocks)))
            elif instruction.label in self._sends_of_one_qubit:
                if instruction.label == SEND:
                    result._append(instruction.replace(operation=_NOISELESS_SWAP))
                result._append(CircuitInstruction(_ARRIVAL, instruction.qubits[-1:]))
            elif instruction.name in _NO_GATES or instruction.label in self._noisy:
                result._append(instruction)
            else:
                result.compose(self._plain(instruction), instruction.qubits, inplace=True, copy=False)
        return result

    def _plain(self, instruction: CircuitInstruction) -> QuantumCircuit:
        parameters = instruction.operation.params  # The instruction's own leave out a matrix.
        key = (instruction.name, *(each.tobytes() if isinstance(each, np.ndarray) else each for each in parameters))
        if key not in self._known:
            alone = QuantumCircuit([Qubit() for _ in instruction.qubits])
            alone._append(instruction.replace(qubits=alone.qubits))
            if self._translates and instruction.name not in self._noisy:
                alone = transpile(alone, basis_gates=self._basis, optimization_level=0)
            self._known[key] = without_labels(alone)
        return self._known[key]


def _send_errors_have_one_qubit(model: "NoiseModel") -> bool:
    errors = [model._default_quantum_errors.get(SEND), *model._local_quantum_errors.get(SEND, {}).values()]
    sizes = {error.num_qubits for error in errors if error is not None}
    if len(sizes) > 1:
        raise InputError("The noise on 'send' has errors for one qubit and for two. Give all the same size.")
    return sizes == {1}
