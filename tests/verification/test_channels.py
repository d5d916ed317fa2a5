"""What a protocol does to any state of its input qubits, and the conditions of `given=`."""

import json
from functools import partial
from pathlib import Path

import numpy as np
import pytest
from qiskit import QuantumCircuit
from qiskit.circuit.library import CXGate, HGate, IGate, QFTGate, RZGate, SwapGate
from qiskit.quantum_info import Choi, Clifford, DensityMatrix, Kraus, Operator, Pauli, Statevector, random_unitary
from reference.routes import with_real_values

import qsv_qiskit as qsv
from qsv_qiskit.library import remote_cnot, teleportation

BELL = Statevector([2**-0.5, 0, 0, 2**-0.5])


def werner(fidelity):
    return fidelity * DensityMatrix(BELL) + (1 - fidelity) / 3 * DensityMatrix(np.eye(4) - DensityMatrix(BELL).data)


def control(party, corrects=True):
    (qubit,), (half,) = party.input_qubits, party.preshared
    party.cx(qubit, half)
    party.send(1, party.measure(half))
    yield
    party.z(qubit, when=(yield)[1] & corrects)
    return qubit


def target(party):
    (qubit,), (half,) = party.input_qubits, party.preshared
    party.x(half, when=(yield)[1])
    party.cx(half, qubit)
    party.send(1, party.measure(half, basis="X"))
    yield
    return qubit


def ghz(size):
    return qsv.library.anonymous_transmission.ghz_state(size)


@pytest.mark.parametrize(
    "verify",
    [qsv.verify, partial(qsv.verify, methods="stabilizer"), with_real_values(qsv.verify)],
    ids=["walk", "proof", "real values"],
)
def test_a_remote_cnot_needs_its_z_correction(verify):
    def report(corrects, holders=(0, 1)):
        roles = {0: partial(control, corrects=corrects), 1: target}
        return verify(roles, "line:2", implements=CXGate(), input_qubits=holders, preshared=ghz(2))

    assert report(True).verified
    assert report(False).failures
    assert report(False).chance in (None, 0.5)
    assert report(True, holders=[1, 0]).failures


def test_without_it_every_basis_state_is_right_and_the_report_says_what_each_chance_is_of():
    roles = {0: partial(control, corrects=False), 1: target}
    for before, after in {"00": "00", "01": "11", "10": "10", "11": "01"}.items():
        given = qsv.shared_state(Statevector.from_label(before), [0, 1])
        assert qsv.verify(roles, "line:2", state=after, input_qubits=given, preshared=BELL).verified
    text = str(qsv.verify(roles, "line:2", implements=CXGate(), input_qubits=[0, 1], preshared=BELL))
    assert "The process fidelity is 0.5." in text
    assert "The channel is not the gate for the outputs (<qubit>, <qubit>), which occur with chance 1." in text


def test_the_qubits_come_out_in_the_gates_order():
    roles = {1: control, 0: target}
    report = qsv.verify(roles, "line:2", implements=CXGate(), input_qubits=[1, 0], preshared=BELL)
    assert report.verified
    assert "The gate's qubits, in its order, end at '1', '0'." in report.notes
    assert qsv.channel(roles, "line:2", input_qubits=[1, 0], preshared=BELL) == Choi(CXGate())


def test_a_party_with_several_input_qubits_has_them_in_order():
    gate = random_unitary(8, seed=1)

    def holder(party):
        party.apply(gate, *party.input_qubits)
        return party.input_qubits

    roles = {1: holder, ...: lambda party: None}
    assert qsv.verify(roles, "ring:3", implements=gate, input_qubits=[1, 1, 1]).verified
    assert not qsv.verify(roles, "ring:3", implements=gate.reverse_qargs(), input_qubits=[1, 1, 1]).verified


def teleport_by_the_shared_pair(party):
    (half,) = party.preshared
    if party.input_qubits:
        party.send(1, teleportation.bell_measurement(party, *party.input_qubits, half))
        yield
        return None
    phase, flip = (yield)[1]
    party.x(half, when=flip)
    party.z(half, when=phase)
    return half


@pytest.mark.parametrize("fidelity", [1, 0.8, 0.25, 0])
def test_teleportation_through_a_werner_pair_has_its_fidelity(fidelity):
    options = {"implements": IGate(), "input_qubits": [0], "preshared": werner(fidelity)}
    report = qsv.verify(teleport_by_the_shared_pair, "line:2", **options)
    assert (report.chance, report.verified) == (pytest.approx(fidelity, abs=1e-12), fidelity == 1)
    assert qsv.verify(teleport_by_the_shared_pair, "line:2", at_least=0.8, **options).verified == (fidelity >= 0.8)


def hand_over(party):
    if party.input_qubits:
        party.send(1, party.input_qubits[0])
    return (yield).get(1)


def test_the_choi_matrix_is_in_qiskits_convention():
    choi = qsv.channel(hand_over, "line:2", input_qubits=[0], backend=qsv.link_noise(damping=0.36))
    assert choi == Choi(Kraus([np.diag([1, 0.8]), np.array([[0, 0.6], [0, 0]])]))

    def copy(party):
        party.cx(*party.input_qubits, second := party.qubit())
        party.s(second)
        return *party.input_qubits, second

    isometry = np.array([[1, 0], [0, 0], [0, 0], [0, 1j]])
    assert qsv.channel(copy, "ring:1", input_qubits=[0]) == Choi(Kraus([isometry]))


@pytest.mark.parametrize("form", [Operator, Clifford, lambda gate: Pauli("I"), lambda gate: [[1, 0], [0, 1]]])
def test_the_gate_may_have_any_form_that_a_party_can_apply(form):
    assert qsv.verify(hand_over, "line:2", implements=form(IGate()), input_qubits=[0]).verified


def test_a_copy_that_is_left_behind_spoils_the_channel():
    def keeps_a_copy(party):
        party.cx(*party.input_qubits, party.qubit())
        return party.input_qubits

    assert qsv.verify(keeps_a_copy, "ring:1", implements=IGate(), input_qubits=[0]).chance == 0.5


def test_the_gate_may_depend_on_the_inputs():
    def turn(party):
        party.rz(party.input, *party.input_qubits)
        return party.input_qubits

    def report(factor):
        cases = qsv.cases([0.3], [1.1])
        return qsv.verify(
            turn, "ring:1", cases, implements=lambda _, inputs: RZGate(factor * inputs[0]), input_qubits=[0]
        )

    assert report(1).verified
    assert report(-1).chance == pytest.approx(np.cos(1.1) ** 2)


def test_a_fourier_transform_at_the_centre_of_a_star():
    def leaf(party):
        party.send(1, party.input_qubits[0])
        yield
        return (yield)[1]

    def centre(party):
        qubits = [*party.input_qubits, *(yield).values()]
        party.apply(QFTGate(3), *qubits)
        for port, qubit in zip(party.out_ports, qubits[1:], strict=True):
            party.send(port, qubit)
        yield
        return qubits[0]

    roles = {0: centre, ...: leaf}
    assert qsv.verify(roles, "star:3", implements=QFTGate(3), input_qubits=range(3)).verified
    assert not qsv.verify(roles, "star:3", implements=QFTGate(3), input_qubits=[0, 2, 1]).verified


def test_the_proof_takes_teleportation_along_a_long_line():
    def report(gate):
        return qsv.verify(teleportation.teleport_along_a_line, "line:60", implements=gate, input_qubits=[0])

    assert (report(IGate()).verified, report(np.eye(2)).methods) == (True, ("stabilizer",))
    assert "The gate's qubits, in its order, end at '59'." in report(IGate()).notes
    assert report(HGate()).failures


def measured_circuit():
    circuit = QuantumCircuit(1, 1)
    circuit.measure(0, 0)
    return circuit


@pytest.mark.parametrize(
    ("options", "complaint"),
    [
        ({"input_qubits": None}, "List just their holders"),
        ({"input_qubits": qsv.shared_state(Statevector([1, 0]), [0])}, "List just their holders"),
        ({"input_qubits": "0"}, "lists a party for each qubit"),
        ({"input_qubits": []}, "at least one"),
        ({"input_qubits": [None]}, "held by a party"),
        ({"input_qubits": ["Eve"]}, "No party is named"),
        ({"implements": None}, "needs a state"),
        ({"implements": SwapGate()}, "acts on 2 qubits, and input_qubits lists 1"),
        ({"implements": HGate}, "takes a unitary"),
        ({"implements": "h"}, "takes a unitary"),
        ({"implements": [[1, 1], [0, 1]]}, "takes a unitary"),
        ({"implements": measured_circuit()}, "takes a unitary"),
        ({"implements": lambda outputs: None}, "takes a unitary"),
        ({"implements": Operator(np.eye(4)), "input_qubits": [0, 0]}, "the parties return 1"),
        ({"state": "0"}, "Leave out state="),
    ],
)
def test_a_wrong_argument_is_refused(options, complaint):
    with pytest.raises(qsv.InputError, match=complaint):
        qsv.verify(hand_over, "line:2", **{"implements": IGate(), "input_qubits": [0]} | options)


def test_a_compiled_program_and_one_without_qubits_are_refused():
    with pytest.raises(qsv.InputError, match="but got `input_qubits`"):
        qsv.verify(qsv.compile_protocol(hand_over, "line:2"), implements=IGate(), input_qubits=[0])
    with pytest.raises(qsv.InputError, match="return no qubit"):
        qsv.channel(lambda party: None, "line:2", input_qubits=[0])
    with pytest.raises(qsv.InputError, match="the parties return 0"):
        qsv.verify(lambda party: None, "line:9", implements=IGate(), input_qubits=[0])


def bbpssw(party):
    kept, tested = party.preshared
    party.cx(kept, tested)
    party.send(1, outcome := party.measure(tested))
    return outcome == (yield)[1], kept


def succeeds(outputs):
    return outputs[0][0]


TWO_PAIRS = qsv.shared_state(werner(0.8).tensor(werner(0.8)), [0, 1, 0, 1])


@pytest.mark.parametrize("verify", [qsv.verify, with_real_values(qsv.verify)])
def test_one_round_of_distillation_given_success(verify):
    report = verify(bbpssw, "line:2", state=BELL, given=succeeds, at_least=0.83, preshared=TWO_PAIRS)
    assert report.verified
    assert (report.given_chance, report.chance) == pytest.approx((0.768889, 0.838150), abs=1e-6)
    assert "The chance that the condition holds is 0.7688" in str(report)
    assert "Given the condition, the mean fidelity with the target is 0.8381" in str(report)
    assert not verify(bbpssw, "line:2", state=BELL, at_least=0.83, preshared=TWO_PAIRS)


def uncorrected(party):
    if party.input_qubits:
        return teleportation.bell_measurement(party, *party.input_qubits, *party.preshared)
    return party.preshared


def test_a_heralded_channel():
    options = {"input_qubits": [0], "preshared": BELL, "given": lambda outputs: outputs[0] == (0, 0)}
    report = qsv.verify(uncorrected, "line:2", implements=IGate(), **options)
    assert (report.verified, report.given_chance) == (True, 0.25)
    assert qsv.channel(uncorrected, "line:2", **options) == Choi(IGate())
    assert qsv.verify(uncorrected, "line:2", implements=IGate(), **options | {"given": None}).chance == 0.25


def test_a_condition_that_favours_some_inputs_gives_no_gate():
    def filtered(party):
        party.apply(HGate().control(), *party.input_qubits, flag := party.qubit())
        return party.measure(flag), party.input_qubits

    options = {"input_qubits": [0], "given": lambda outputs: outputs[0][0] == 0}
    assert qsv.verify(filtered, "ring:1", implements=IGate(), **options).failures
    assert not qsv.channel(filtered, "ring:1", **options).is_tp()


def toss(party):
    return party.coin(party.input / 2)


@pytest.mark.parametrize("goal", [{"claim": all}, {"claim": all, "at_least": 0}, {"state": lambda outputs: None}])
def test_a_condition_that_never_holds_verifies_nothing(goal):
    for inputs in ("0", "all"):
        report = qsv.verify(toss, "ring:1", inputs, given=all, **goal)
        assert (report.verdict(), report.given_chance, report.chance) == ("not fully checked", 0, None)


def test_a_rare_condition_is_followed_and_needs_a_goal():
    report = qsv.verify(toss, "ring:1", [1e-30], given=all, claim=lambda outputs: not outputs[0])
    assert (report.verdict(), report.given_chance) == ("FAILED", 5e-31)
    with pytest.raises(qsv.InputError, match="only picks branches"):
        qsv.verify(toss, "ring:1", given=all)


def test_the_branches_that_a_condition_drops_are_run_with_plain_values_too():
    def asks_for_a_type(party):
        party.h(qubit := party.qubit())
        return isinstance(party.measure(qubit) * 0.5, float)

    with pytest.raises(qsv.ProtocolError, match="means something else"):
        with_real_values(qsv.verify)(asks_for_a_type, "ring:1", claim=any, given=all)


def test_no_condition_excuses_a_run_that_noise_breaks_off():
    def program(party):
        (flipped,) = yield from party.read(party.measure(party.qubit()))
        yield from party.stage({flipped: (toss, 0)})
        return party.input_qubits

    options = {"input_qubits": [0], "backend": qsv.link_noise(readout=0.25)}
    for given in (None, lambda outputs: True):
        report = qsv.verify(program, "ring:2", implements=IGate(), given=given, **options)
        assert (report.verdict(), report.chance) == ("FAILED", 0.625)
    with pytest.warns(UserWarning, match="given= leaves them out"):
        assert qsv.channel(program, "ring:2", given=lambda outputs: True, **options) == Choi(IGate())


def test_a_large_program_with_a_condition_is_walked():
    def report(**options):
        return qsv.verify(toss, "ring:9", "1" * 9, claim=any, given=lambda outputs, inputs: outputs[0], **options)

    assert (report().verified, report().given_chance) == (True, 0.5)
    assert "takes no given=" in report(methods="stabilizer").checks[1].extent


MINE = """
from qiskit.quantum_info import Statevector
import qsv_qiskit as qsv

def turn(party):
    (qubit,) = party.input_qubits
    party.h(qubit, when=(heads := party.coin()))
    return heads, qubit

def heads(outputs):
    return outputs[0][0]

def look(party):
    return party.measure(*party.input_qubits)

ONE = qsv.shared_state(Statevector([0, 1]), [0])
"""


def test_the_command(cli):
    Path("mine.py").write_text(MINE)
    setting = "ring:1 --protocol mine.py:turn --input-qubits 0"
    assert json.loads(cli(f"verify {setting} --implements h --json", 1).out)["chance"] == 0.5
    answer = json.loads(cli(f"verify {setting} --implements H --given mine.py:heads --json").out)
    assert (answer["verified"], answer["given_chance"]) == (True, 0.5)
    answer = json.loads(cli(f"channel {setting} --given mine.py:heads --json").out)
    assert Choi(np.array(answer["real"]) + 1j * np.array(answer["imag"])) == Choi(HGate())
    assert "There is no gate 'hh'" in cli(f"verify {setting} --implements hh", 2).err
    assert "needs an angle" in cli(f"verify {setting} --implements rx", 2).err
    assert "with --input-qubits" in cli("channel ring:1 --protocol mine.py:turn", 2).err
    assert "Put it before --input-qubits" in cli("channel --protocol mine.py:turn --input-qubits 0 ring:1", 2).err
    assert "Check how many qubits input_qubits= or --input-qubits" in cli("run ring:1 --protocol mine.py:turn", 2).err
    assert "--channel is for teleportation and remote-cnot" in cli(f"verify {setting} --channel", 2).err
    assert "needs a state" in cli(f"run {setting}", 2).err
    answer = json.loads(cli("run ring:1 --protocol mine.py:look --input-qubits mine.py:ONE --json").out)
    assert answer["outputs"] == {"0": 1}


@pytest.mark.parametrize("name", qsv.library.CHANNELS)
def test_the_librarys_claims_of_a_channel(cli, name):
    assert "Locality and the channel: verified" in cli(f"verify --protocol {name} --channel").out
    assert "The process fidelity is 0.925." in cli(f"verify --protocol {name} --channel --depolarizing 0.1", 1).out
    assert "-> 1 |" in cli(f"channel --protocol {name}").out


def test_the_librarys_channels_fail_in_the_wrong_setting(cli):
    assert "The claim is false" in cli("verify ring:1 --protocol teleportation --channel --bound 1", 1).out
    assert "Give that to just one" in cli("verify --protocol remote-cnot --channel --inputs 11", 2).err
    assert not qsv.verify(remote_cnot.cnot_on_input_qubits, "line:2", "01", implements=CXGate(), input_qubits=[0, 1])


@pytest.mark.parametrize(
    ("flags", "ends"),
    [
        ("line:3 --protocol teleportation --input-qubits 2", "'0'"),
        ("line:4 --protocol teleportation --inputs 0001", "'0'"),
        ("--protocol remote-cnot --inputs 01", "'1', '0'"),
        ("--protocol remote-cnot --input-qubits 1 0 --implements cnot", "'1', '0'"),
    ],
)
def test_the_librarys_channels_run_either_way(cli, flags, ends):
    assert f"end at {ends}." in cli(f"verify {flags} --channel").out


def test_a_failure_under_noise_gives_the_mean_beside_the_worst(cli):
    text = cli("verify --protocol teleportation --channel --depolarizing 0.1", 1).out
    assert "With these outputs its mean fidelity is 0.925000. In this branch its fidelity is 0.000000." in text
    assert "give at_least=" in text
