"""Noise on the links for Aer."""

from collections.abc import Mapping, Sequence
from itertools import chain

from qiskit.circuit import CircuitInstruction, QuantumCircuit
from qiskit.circuit.library import IGate
from qiskit_aer import AerSimulator
from qiskit_aer.noise import NoiseModel, QuantumError, ReadoutError, amplitude_damping_error, pauli_error

from ..compiler.emit import circuit_like
from ..simulation.actions import LOOP_SEND, SEND, Action, AmplitudeDamping, PauliChances, PauliNoise
from ..support.errors import InputError
from .links import LinkNoise, pauli_chances


class NoisyBackend(AerSimulator):  # type: ignore[misc]
    """What `link_noise` gives. Its noise model serves those who run a circuit on it themselves."""

    def __init__(self, noise: LinkNoise, simulator: str | None) -> None:
        super().__init__(noise_model=_model_of(noise))
        self.noise, self.simulator = noise, simulator

    def run(self, *arguments: object, **options: object) -> object:
        if self.is_as_made() and any(isinstance(each, Mapping) for each in self.noise.strengths.values()):
            raise InputError("Noise that differs from link to link needs the network. Use qsv.run(program, backend).")
        return super().run(*arguments, **options)

    def is_as_made(self) -> bool:
        return self.options.noise_model == _model_of(self.noise)


class NoiseSlots:
    """Identity gates that stand for the channels, with a model that gives each its noise by its label."""

    def __init__(self) -> None:
        self.model = NoiseModel()
        self._gates: dict[float | PauliChances, IGate] = {}

    def added_to(self, circuit: QuantumCircuit, actions: Sequence[Action]) -> QuantumCircuit:
        groups, passed = [[instruction] for instruction in circuit.data], set()
        for action in actions:
            if isinstance(action, PauliNoise | AmplitudeDamping):
                slot = CircuitInstruction(self._gate(action), [circuit.qubits[action.qubit]])
                group = groups[action.position]
                group.insert(len(group) if action.position in passed else -1, slot)
            else:
                passed.add(action.position)
        return circuit_like(circuit, chain.from_iterable(groups))

    def simulator(self, like: AerSimulator) -> AerSimulator:
        return AerSimulator(**{**like.options, "noise_model": self.model})

    def _gate(self, noise: PauliNoise | AmplitudeDamping) -> IGate:
        strength = noise.chances if isinstance(noise, PauliNoise) else noise.chance
        if strength not in self._gates:
            gate = self._gates[strength] = IGate(label=f"noise {len(self._gates)}")
            error = _error(noise.chances) if isinstance(noise, PauliNoise) else amplitude_damping_error(noise.chance)
            self.model.add_all_qubit_quantum_error(error, gate.label)
        return self._gates[strength]


def _error(chances: PauliChances) -> QuantumError:
    return pauli_error(list(zip("IXYZ", chances, strict=True)))


def _model_of(noise: LinkNoise) -> NoiseModel:
    model = NoiseModel()
    even = {kind: 0.0 if isinstance(each, Mapping) else each for kind, each in noise.strengths.items()}
    depolarizing, dephasing, damping = even["depolarizing"], even["dephasing"], even["damping"]
    if depolarizing or dephasing or damping:
        error = _error(pauli_chances(depolarizing, dephasing))
        error = amplitude_damping_error(damping).compose(error) if damping else error
        # After the swap the message is on its second qubit.
        model.add_all_qubit_quantum_error(error.tensor(pauli_error([("I", 1)])), SEND)
        model.add_all_qubit_quantum_error(error, LOOP_SEND)
    if flip := even["readout"]:
        model.add_all_qubit_readout_error(ReadoutError([[1 - flip, flip], [flip, 1 - flip]]))
    return model
