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
    """In Qiskit's order. An error mixes many circuits of the same few instructions, and each is converted once."""
    identity, known = SuperOp(np.eye(4**error.num_qubits)), dict[object, Complex]()
    total = np.zeros_like(identity.data)
    for circuit, chance in zip(error.circuits, error.probabilities, strict=True):
        product = identity.data
        for each in circuit.data:
            qubits = [circuit.find_bit(qubit).index for qubit in each.qubits]
            key = (each.name, *qubits, *(np.asarray(parameter).tobytes() for parameter in each.operation.params))
            if key not in known:
                known[key] = identity.compose(SuperOp(each.operation), qubits).data
            product = np.einsum("ij,jk->ik", known[key], product)
        total += chance * product
    return total


class KrausNoise:
    """Of a model that has its errors by qubit, as those of `NoiseModel.from_backend` do."""

    def __init__(self, model: "NoiseModel") -> None:
        self._model, self._parser = model, CircuitParser()
        self._channel, self._misreading = cache(self._channel_of), cache(self._misreading_of)

    def listing(self, circuit: QuantumCircuit) -> Listing:
        """It has one more qubit and some more clbits than the circuit."""
        read, actions = self._parser.read(circuit), list[Action]()
        for action in read.actions:
            channel = self._channel(action.name, action.qubits)
            noise = []
            if channel and channel.chance:
                noise.append(ChannelNoise(action.position, action.qubits, channel, action.condition))
            if isinstance(action, Measurement):
                actions += [*noise, *self._measurement(action, circuit)]
            else:
                actions += [action, *noise]
        return Listing(actions, read.logic)

    def _measurement(self, action: Measurement, circuit: QuantumCircuit) -> Iterator[Action]:
        """A misreading leaves the qubit alone. So the true outcome is copied to a spare qubit, and misread there."""
        channel = self._misreading(action.qubits)
        if channel is None or not channel.chance:
            yield action
            return
        spare, true, later = circuit.num_qubits, circuit.num_clbits + action.position, len(circuit.data)
        yield replace(action, clbit=true)
        yield Unitary(later + action.position, "x", (spare,), PAULI_X, condition=self._parser.logic.variable(true))
        yield ChannelNoise(later + action.position, (spare,), channel)
        yield Measurement(2 * later + action.position, spare, action.clbit)
        yield Reset(2 * later + action.position, spare)

    def _channel_of(self, name: str, qubits: tuple[int, ...]) -> Channel | None:
        if (error := self._model._local_quantum_errors.get(name, {}).get(qubits)) is None:
            return None
        size = 1 << len(qubits)
        choi = superoperator_of(error).reshape((size,) * 4).transpose(1, 3, 0, 2)
        return Channel.of_choi(choi.reshape(size * size, -1))

    def _misreading_of(self, qubits: tuple[int, ...]) -> Channel | None:
        if (error := self._model._local_readout_errors.get(qubits)) is None:
            return None
        (_, up), (down, _) = error.probabilities
        # On a basis state only the diagonal matters, so the operators may be chosen to leave most shots alone.
        chance = max(up, down)
        entries = ((up, 1, 0), (down, 0, 1), (chance - up, 0, 0), (chance - down, 1, 1))
        unit = np.eye(2, dtype=complex)
        return Channel(
            chance, [(share / chance) ** 0.5 * np.outer(unit[new], unit[old]) for share, new, old in entries if share]
        )
