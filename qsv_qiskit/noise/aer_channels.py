"""Noise on the links, in the forms that Aer takes: a backend with a noise model, and circuits with slots for it."""

from collections import defaultdict
from collections.abc import Mapping, Sequence
from typing import assert_never

from qiskit.circuit import CircuitInstruction, QuantumCircuit
from qiskit.circuit.library import IGate
from qiskit_aer import AerSimulator
from qiskit_aer.noise import NoiseModel, QuantumError, ReadoutError, amplitude_damping_error, pauli_error

from ..compiler.emit import circuit_like
from ..simulation.actions import (
    LOOP_SEND,
    SEND,
    Action,
    AmplitudeDamping,
    ChannelNoise,
    IdleDamping,
    IdleDephasing,
    Measurement,
    PauliChances,
    PauliNoise,
    Reset,
    Store,
    SubroutineCall,
    Unitary,
)
from ..support.errors import InputError, InvariantError
from .links import LinkNoise, pauli_chances


class NoisyBackend(AerSimulator):  # type: ignore[misc]
    """What `link_noise` gives. Its noise model serves those who run a circuit on it themselves."""

    def __init__(self, noise: LinkNoise, simulator: str | None) -> None:
        """`simulator` names the backend on which our own tools are to run this noise, if the user chose one."""
        super().__init__(noise_model=_model_of(noise))
        self.noise = noise
        self.simulator = simulator

    def run(self, *arguments: object, **options: object) -> object:
        """Run circuits as Aer does, unless the noise model would silently lack some of the noise."""
        is_uneven = any(isinstance(strength, Mapping) for strength in self.noise.strengths.values())
        if self.is_as_made() and is_uneven:
            raise InputError("Noise that differs from link to link needs the network. Use qsv.run(program, backend).")
        return super().run(*arguments, **options)

    def is_as_made(self) -> bool:
        """Whether the user has left its noise model as it was."""
        return self.options.noise_model == _model_of(self.noise)


class NoiseSlots:
    """Identity gates that stand for the channels, with a model that gives each its noise by its label."""

    def __init__(self) -> None:
        self.model = NoiseModel()
        self._gates: dict[float | PauliChances, IGate] = {}
        """By the chance of damping, or the chances of the Pauli gates."""

    def added_to(self, circuit: QuantumCircuit, actions: Sequence[Action]) -> QuantumCircuit:
        """A copy of the circuit with a slot for each noise among its actions, before or after its instruction."""
        slots_before = defaultdict[int, list[CircuitInstruction]](list)
        slots_after = defaultdict[int, list[CircuitInstruction]](list)
        positions_passed = set()
        for action in actions:
            match action:
                case PauliNoise() | AmplitudeDamping():
                    slots = slots_after if action.position in positions_passed else slots_before
                    slots[action.position].append(
                        CircuitInstruction(self._gate(action), [circuit.qubits[action.qubit]])
                    )
                case Unitary() | Measurement() | Reset() | Store() | SubroutineCall():
                    positions_passed.add(action.position)
                case IdleDamping() | IdleDephasing() | ChannelNoise():
                    raise InvariantError(f"Aer was given {type(action).__name__}, which only the sampler takes.")
                case _:
                    assert_never(action)
        instructions = []
        for position, instruction in enumerate(circuit.data):
            instructions += [*slots_before.get(position, ()), instruction, *slots_after.get(position, ())]
        return circuit_like(circuit, instructions)

    def simulator(self, like: AerSimulator) -> AerSimulator:
        """A simulator with the options of another, and with the noise of the slots so far."""
        return AerSimulator(**{**like.options, "noise_model": self.model})

    def _gate(self, noise: PauliNoise | AmplitudeDamping) -> IGate:
        """The slot for this noise. Its error is added to the model when it is first needed."""
        strength = noise.chances if isinstance(noise, PauliNoise) else noise.chance
        if strength not in self._gates:
            gate = IGate(label=f"noise {len(self._gates)}")
            if isinstance(noise, PauliNoise):
                error = _pauli_error(noise.chances)
            else:
                error = amplitude_damping_error(noise.chance)
            self.model.add_all_qubit_quantum_error(error, gate.label)
            self._gates[strength] = gate
        return self._gates[strength]


def _pauli_error(chances: PauliChances) -> QuantumError:
    return pauli_error(list(zip("IXYZ", chances, strict=True)))


def _model_of(noise: LinkNoise) -> NoiseModel:
    """Aer's noise model for those kinds of the noise that are the same on all links, or at all parties."""
    uniform = {kind: 0.0 if isinstance(strength, Mapping) else strength for kind, strength in noise.strengths.items()}
    model = NoiseModel()
    if uniform["depolarizing"] or uniform["dephasing"] or uniform["damping"]:
        error = _pauli_error(pauli_chances(uniform["depolarizing"], uniform["dephasing"]))
        if uniform["damping"]:
            error = amplitude_damping_error(uniform["damping"]).compose(error)
        # After the swap the message is on its second qubit.
        model.add_all_qubit_quantum_error(error.tensor(pauli_error([("I", 1)])), SEND)
        model.add_all_qubit_quantum_error(error, LOOP_SEND)
    if flip := uniform["readout"]:
        model.add_all_qubit_readout_error(ReadoutError([[1 - flip, flip], [flip, 1 - flip]]))
    return model
