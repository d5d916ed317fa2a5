import pytest
from helpers import is_plausible
from qiskit.providers.basic_provider import BasicSimulator
from qiskit_aer import AerSimulator
from qiskit_aer.noise import NoiseModel, depolarizing_error
from qiskit_ibm_runtime.fake_provider import FakeBoston, FakeCairoV2, FakeHanoiV2, FakeManilaV2

import qsv_qiskit as qsv
from qsv_qiskit.noise import gates
from qsv_qiskit.noise.device_model import sites_of


@pytest.fixture
def program():
    return qsv.compile_solitude("ring:2", "11", variant="lean")


def noise_on(*entries, **options):
    model = NoiseModel(**options)
    for name, strength, width in entries:
        model.add_all_qubit_quantum_error(depolarizing_error(strength, width), name)
    return AerSimulator(noise_model=model)


def test_a_devices_model_meets_every_two_qubit_gate():
    model, program = NoiseModel.from_backend(FakeHanoiV2()), qsv.compile_solitude("ring:3", "110", variant="lean")
    for circuit in map(gates.GateNoise(model).fitted, [part.circuit for part in program.parts]):
        pairs = [
            (name, q) for name, q in sites_of(circuit, range(circuit.num_qubits)) if len(q) == 2 and name != "if_else"
        ]
        assert pairs
        assert all(qubits in model._local_quantum_errors[name] for name, qubits in pairs)
    assert qsv.run(program, AerSimulator(noise_model=model), 200, seed=1).right_guess.share > 0.02
    with pytest.raises(qsv.InputError, match="couples 5"):
        qsv.run(program, AerSimulator(noise_model=NoiseModel.from_backend(FakeManilaV2())))


def test_a_model_with_other_ways_to_measure_and_reset_runs_and_avoids_a_faulty_qubit():
    model, program = NoiseModel.from_backend(FakeHanoiV2()), qsv.compile_solitude("ring:3", "110", variant="lean")
    for name in ("measure_2", "reset_2"):
        model.add_quantum_error(depolarizing_error(1, 1), name, [0])
    sites = sites_of(gates.GateNoise(model).fitted(program.parts[0].circuit), range(27))
    faulty = next(qubits for name, qubits in sites if name == "measure")
    model.add_readout_error([[0.5, 0.5], [0.5, 0.5]], faulty, warnings=False)
    assert ("measure", faulty) not in sites_of(gates.GateNoise(model).fitted(program.parts[0].circuit), range(27))
    assert qsv.run(program, AerSimulator(noise_model=model), 200, seed=1).right_guess.share < 0.2


@pytest.mark.slow
def test_the_model_of_a_recommended_device_runs():
    simulator = AerSimulator(noise_model=NoiseModel.from_backend(FakeBoston()))
    assert {"measure_2", "reset_2"} <= set(simulator.options.noise_model.noise_instructions)
    assert qsv.run(qsv.compile_solitude("ring:2", "11", variant="lean"), simulator, 200, 1).right_guess.share < 0.12


def test_a_chip_with_cx_on_some_pairs_and_ecr_on_others():
    chip, instance = FakeCairoV2(), qsv.compile_solitude("ring:5", "11100", variant="lean").instances[3]
    for circuit in (
        gates.GateNoise(NoiseModel.from_backend(chip)).fitted(instance.circuit),
        *qsv.plan(instance, chip).circuits,
    ):
        pairs = [site for site in sites_of(circuit, range(27)) if len(site[1]) == 2 and site[0] != "if_else"]
        assert {name for name, _ in pairs} == {"cx", "ecr"}
        assert all(chip.target.instruction_supported(*site) for site in pairs)


@pytest.mark.parametrize(
    "entries",
    [[("unitary", 1, 2)], [("W_2", 1, 2)], [("W_2", 1, 2), ("cx", 1e-9, 2)], [("unitary", 1, 2), ("cx", 1e-9, 2)]],
)
def test_noise_on_w_is_applied(program, entries):
    # W_2 is applied in half of the shots, and two random colours of four agree in a quarter.
    assert is_plausible(qsv.run(program, noise_on(*entries), 1000, seed=1).counts[True], 1000, 1 / 8)


def test_an_entry_that_meets_no_gate_is_warned_of(program):
    with pytest.warns(UserWarning, match="noise on W_3 meets no gate"):
        qsv.run(program, noise_on(("W_3", 0.1, 2)))
    model = NoiseModel()
    model.add_quantum_error(depolarizing_error(0.1, 2), "cx", [0, 1])
    with pytest.warns(UserWarning, match="On some qubits, cx has no noise"):
        qsv.run(program, AerSimulator(noise_model=model))


def test_what_cannot_run_the_circuits_says_so(program):
    with pytest.raises(qsv.InputError, match="universal set"):
        qsv.run(program, noise_on(("cx", 0.1, 2), basis_gates=["cx"]))
    with pytest.raises(qsv.InputError, match="cannot feed measurements forward"):
        qsv.run(program, BasicSimulator())
    assert qsv.run(qsv.compile_protocol(lambda party: party.coin(1), "ring:2"), BasicSimulator()).counts == {(1, 1): 1}
