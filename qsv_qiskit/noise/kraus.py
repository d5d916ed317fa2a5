"""An Aer noise model as actions, so that the sparse sampler can run a device's circuits under it."""

from collections.abc import Iterator
from dataclasses import replace
from functools import cache
from typing import TYPE_CHECKING

import numpy as np
from qiskit.circuit import QuantumCircuit
from qiskit.quantum_info import SuperOp

from ..simulation.actions import Action, ChannelNoise, Listing, Measurement, Reset, Unitary
from ..simulation.arrays import Complex
from ..simulation.channels import Channel
from ..simulation.gate_matrix import PAULI_X
from ..simulation.parsing import CircuitParser

if TYPE_CHECKING:
    from qiskit_aer.noise import NoiseModel, QuantumError


def superoperator_of(error: "QuantumError") -> Complex:
    """The superoperator of one of Aer's errors, in Qiskit's order.

    An error mixes many circuits of the same few instructions. Each of those is converted once, which Qiskit would not
    do.
    """
    identity = SuperOp(np.eye(4**error.num_qubits))
    converted: dict[object, Complex] = {}
    total = np.zeros_like(identity.data)
    for circuit, chance in zip(error.circuits, error.probabilities, strict=True):
        product = identity.data
        for instruction in circuit.data:
            qubits = [circuit.find_bit(qubit).index for qubit in instruction.qubits]
            parameters = [np.asarray(parameter).tobytes() for parameter in instruction.operation.params]
            key = (instruction.name, *qubits, *parameters)
            if key not in converted:
                converted[key] = identity.compose(SuperOp(instruction.operation), qubits).data
            product = np.einsum("ij,jk->ik", converted[key], product)
        total += chance * product
    return total


class KrausNoise:
    """Adds a noise model's errors to circuits. It must have them by qubit, as `NoiseModel.from_backend` does."""

    def __init__(self, model: "NoiseModel") -> None:
        self._model = model
        self._parser = CircuitParser()
        self._channel = cache(self._channel_of)
        self._misreading = cache(self._misreading_of)

    def listing(self, circuit: QuantumCircuit) -> Listing:
        """The circuit's actions with the model's noise. They use one more qubit and some more clbits than it has."""
        noiseless = self._parser.read(circuit)
        actions: list[Action] = []
        for action in noiseless.actions:
            channel = self._channel(action.name, action.qubits)
            noise = []
            if channel and channel.chance:
                noise.append(ChannelNoise(action.position, action.qubits, channel, action.condition))
            if isinstance(action, Measurement):
                actions += [*noise, *self._with_misreading(action, circuit)]
            else:
                actions += [action, *noise]
        return Listing(actions, noiseless.logic)

    def _with_misreading(self, measurement: Measurement, circuit: QuantumCircuit) -> Iterator[Action]:
        """A measurement with its readout error.

        A misreading leaves the qubit alone. So the true outcome is copied to a spare qubit, and is misread there.
        """
        channel = self._misreading(measurement.qubits)
        if channel is None or not channel.chance:
            yield measurement
            return
        spare_qubit = circuit.num_qubits
        true_clbit = circuit.num_clbits + measurement.position
        # The new actions get positions that no instruction has.
        copy_position = len(circuit.data) + measurement.position
        read_position = len(circuit.data) + copy_position
        yield replace(measurement, clbit=true_clbit)
        yield Unitary(copy_position, "x", (spare_qubit,), PAULI_X, condition=self._parser.logic.variable(true_clbit))
        yield ChannelNoise(copy_position, (spare_qubit,), channel)
        yield Measurement(read_position, spare_qubit, measurement.clbit)
        yield Reset(read_position, spare_qubit)

    def _channel_of(self, name: str, qubits: tuple[int, ...]) -> Channel | None:
        """The model's error for this instruction on these qubits, if it has one."""
        error = self._model._local_quantum_errors.get(name, {}).get(qubits)
        if error is None:
            return None
        size = 1 << len(qubits)
        # The Choi matrix has the superoperator's entries, with their four indices in another order.
        choi = superoperator_of(error).reshape((size,) * 4).transpose(1, 3, 0, 2)
        return Channel.of_choi(choi.reshape(size * size, -1))

    def _misreading_of(self, qubits: tuple[int, ...]) -> Channel | None:
        """The model's readout error for this qubit, if it has one, as a channel on a qubit that holds the true bit."""
        error = self._model._local_readout_errors.get(qubits)
        if error is None:
            return None
        (_, zero_as_one), (one_as_zero, _) = error.probabilities
        # On a basis state only the diagonal matters, so the operators may be chosen to leave most shots alone.
        chance = max(zero_as_one, one_as_zero)
        share_by_true_and_read = {
            (0, 1): zero_as_one,
            (1, 0): one_as_zero,
            (0, 0): chance - zero_as_one,
            (1, 1): chance - one_as_zero,
        }
        basis = np.eye(2, dtype=complex)
        operators = [
            (share / chance) ** 0.5 * np.outer(basis[read], basis[true])
            for (true, read), share in share_by_true_and_read.items()
            if share
        ]
        return Channel(chance, operators)
