"""`plan(check=True)` passes transpiled circuits only if they give the compiled ones' exact distribution."""

import json

import pytest
from qiskit.circuit import CircuitInstruction
from qiskit.circuit.library import RXGate
from qiskit.providers.fake_provider import GenericBackendV2

import qsv_qiskit as qsv
from qsv_qiskit.backends.planning import comparison, plans

LEAN = "ring:2 --inputs 11 --variant lean --backend fake_manila"


@pytest.fixture(autouse=True)
def one_layout(monkeypatch):
    monkeypatch.setattr(plans, "LAYOUTS", 1)


@pytest.fixture
def without_corrections(monkeypatch):
    """A faulty pass, which drops every conditional."""

    def faulty(circuit):
        circuit.data = [instruction for instruction in circuit.data if instruction.name != "if_else"]
        return circuit

    monkeypatch.setattr(plans, "without_empty_blocks", faulty)


def tilted(start, angle):
    """The comparison of a circuit that measures a rotated qubit with one that rotates it further."""
    compiled = qsv.compile_protocol(lambda party: party.measure(prepared(party, start)), "ring:1")
    circuit = compiled.circuit.copy()
    circuit.data.insert(len(circuit.data) - 1, CircuitInstruction(RXGate(angle), circuit.qubits))
    return comparison.compare(compiled.parts, [circuit])


def prepared(party, angle):
    party.rx(angle, qubit := party.qubit())
    return qubit


@pytest.mark.parametrize(
    ("network", "inputs", "tuning"),
    [
        ("ring:3", "111", {}),
        ("ring:3", "011", {"sends": "swap", "decoupling": True}),
        ("line:3", "010", {}),
    ],
)
def test_the_lean_variant_keeps_its_zero_error(network, inputs, tuning):
    plan = qsv.plan(qsv.compile_solitude(network, inputs, variant="lean"), "fake_kingston", check=True, **tuning)
    assert plan.check
    assert "Same distribution as the compiled circuits: passed (every branch of 2 circuits)" in str(plan)


def test_a_real_devices_circuits_are_followed_with_their_own_measurements(cloud):
    plan = qsv.plan(qsv.compile_solitude("ring:2", "11", variant="lean"), "ibm_standin", check=True)
    assert "measure_2" in plan.circuits[0].count_ops()
    assert plan.check


@pytest.mark.parametrize(
    ("start", "angle", "status", "words"),
    [
        (1.0, 0.0, "passed", "every branch"),
        (1.0, 1e-7, "FAILED", "distance of 4.2e-08"),
        (0.0, 1e-7, "FAILED", "impossible, with the chance 2.5e-15"),
        (1e-7, -1e-7, "FAILED", "no longer gives"),
        (0.0, 1e-10, "not checked", "too small to follow"),
    ],
)
def test_a_small_difference_is_not_passed(start, angle, status, words):
    check = tilted(start, angle)
    assert (check.status, bool(check)) == (status, status == "passed")
    assert words in check.extent


def test_a_rotation_that_the_transpiler_drops_is_noticed():
    rare = qsv.compile_protocol(lambda party: party.measure(prepared(party, 1e-7)), "ring:1")
    assert qsv.plan(rare, GenericBackendV2(2, seed=1), check=True).check.status == "FAILED"


def test_what_the_walk_cannot_follow_is_not_checked(monkeypatch, cli):
    monkeypatch.setattr(comparison, "_EFFORT", comparison._EFFORT._replace(most_work=100))
    assert "not checked (lean_h2 has too large a state" in cli(f"run {LEAN} --dry-run --check").out


def test_the_command_checks_only_on_request(cli):
    assert "check" not in json.loads(cli(f"run {LEAN} --dry-run --json").out)
    assert json.loads(cli(f"submit {LEAN} --dry-run --check --json").out)["check"]["status"] == "passed"
    assert "--check is for a device" in cli("run ring:2 --inputs 11 --check", status=2).err


def test_circuits_that_fail_are_reported_and_not_sent(cli, without_corrections):
    assert "FAILED (lean_h2 now gives outputs" in cli(f"run {LEAN} --dry-run --check", status=1).out
    assert "not sent" in cli(f"run {LEAN} --check", status=1).err
