"""Noise on the links and the measurements."""

from numbers import Real

from qiskit.providers import BackendV2

from ..simulation.actions import LOOP_SEND, SEND
from ..support.errors import InputError

KINDS = ("depolarizing", "dephasing", "readout")


def link_noise(*, depolarizing: float = 0.0, dephasing: float = 0.0, readout: float = 0.0) -> BackendV2:
    """An Aer backend whose only noise is on sends and measurements.

    Args:
        depolarizing: The chance that a sent qubit is replaced by a random one.
        dephasing: The chance that a sent qubit loses its phase, which is a Z with half that chance.
        readout: The chance that a measured bit is flipped.
    """
    from qiskit_aer import AerSimulator
    from qiskit_aer.noise import NoiseModel, ReadoutError, depolarizing_error, pauli_error

    for name, strength in zip(KINDS, (depolarizing, dephasing, readout), strict=True):
        if not isinstance(strength, Real) or not 0 <= strength <= 1:
            raise InputError(f"The strength of {name} noise must be from 0 to 1, not {strength!r}.")
    model = NoiseModel()
    if depolarizing or dephasing:
        error = depolarizing_error(depolarizing, 1).compose(
            pauli_error([("Z", dephasing / 2), ("I", 1 - dephasing / 2)])
        )
        # After the swap the message is on its second qubit.
        model.add_all_qubit_quantum_error(error.tensor(pauli_error([("I", 1)])), SEND)
        model.add_all_qubit_quantum_error(error, LOOP_SEND)
    if readout:
        model.add_all_qubit_readout_error(ReadoutError([[1 - readout, readout], [readout, 1 - readout]]))
    return AerSimulator(noise_model=model)
