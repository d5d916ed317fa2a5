"""IBM's fake devices, whose calibration is simulated on this machine."""

from typing import TYPE_CHECKING

from qiskit.providers import BackendV2, Options
from qiskit.transpiler import Target

if TYPE_CHECKING:
    from qiskit_aer import AerSimulator


class _Patch(BackendV2):  # type: ignore[misc]
    """A device's calibration on some of its qubits."""

    def __init__(self, backend: BackendV2, qubits: set[int]) -> None:
        super().__init__(name=backend.name)
        whole = backend.target
        self._target = Target(num_qubits=whole.num_qubits, dt=whole.dt, qubit_properties=whole.qubit_properties)
        for name, properties in whole.items():
            if None not in properties and name != "measure_2":
                kept = {where: each for where, each in properties.items() if qubits.issuperset(where)}
                self._target.add_instruction(whole.operation_from_name(name), kept, name=name)

    @property
    def target(self) -> Target:
        return self._target

    @property
    def max_circuits(self) -> None:
        return None

    @classmethod
    def _default_options(cls) -> Options:
        return Options()

    def run(self, run_input: object, **options: object) -> None:
        raise NotImplementedError("A patch only describes noise.")


def fake_simulator(backend: BackendV2, qubits: set[int]) -> "AerSimulator":
    """Aer with the device's noise on the qubits in use. That of all 156 takes over 10 s for each job."""
    from qiskit_aer import AerSimulator
    from qiskit_aer.noise import NoiseModel

    return AerSimulator(noise_model=NoiseModel.from_backend(_Patch(backend, qubits)))
