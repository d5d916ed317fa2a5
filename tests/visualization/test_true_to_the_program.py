"""A picture shows the gates that the program has, where it has them."""

import math

import pytest
from qiskit.circuit.library import CHGate, CRXGate, CUGate, CXGate, RZXGate, RZZGate, U1Gate, UnitaryGate

import qsv_qiskit as qsv

pytestmark = pytest.mark.usefixtures("closed_figures")


def texts(ax):
    return [text.get_text() for text in ax.texts]


def late(party):
    party.h(sent := party.qubit("a"))
    party.send(1, sent)
    got = (yield)[1]
    yield
    party.t(got)
    outcome = party.measure(got)
    yield
    return outcome


def test_a_gate_is_shown_in_its_own_round_though_the_compiler_moves_it():
    compiled = qsv.compile_protocol(late, "ring:2")
    assert "t" not in compiled.rounds[2].count_ops()
    assert ["T" in texts(qsv.plot_round(compiled, number)) for number in (1, 2, 3)] == [False, False, True]
    assert all("round 3" in label for label, _ in qsv.explore(compiled).measurement.options)


@pytest.mark.parametrize(
    ("gate", "boxes"),
    [
        (RZZGate(0.3), ["RZZ(0.3)"] * 2),
        (RZZGate(-math.pi * 3 / 2), ["RZZ(−3π/2)"] * 2),
        (RZXGate(2.1), ["RZX(2.1)[0]", "RZX(2.1)[1]"]),
        (CRXGate(0.3), ["Rx(0.3)"]),
        (CHGate(), ["H"]),
        (U1Gate(0.5), ["U1(0.5)"]),
        (CUGate(1, 2, 3, 4), ["cu(…)[0]", "cu(…)[1]"]),
        (CXGate(ctrl_state=0), ["cx_o0[0]", "cx_o0[1]"]),
        (UnitaryGate(RZZGate(1).to_matrix(), label="crx"), ["crx(…)"] * 2),
    ],
)
def test_a_rare_gate_shows_its_angle_and_the_order_of_its_qubits(gate, boxes):
    def program(party):
        party.apply(gate, *(qubits := party.qubits(gate.num_qubits)))
        return qubits

    ax = qsv.plot_circuit(qsv.compile_protocol(program, "ring:1"))
    assert [text.get_text() for text in ax.texts if text.get_bbox_patch()] == boxes


def test_a_shared_state_is_not_prepared_during_the_game():
    example = qsv.library.EXAMPLES["chsh"]
    ax = qsv.plot_circuit(qsv.compile_protocol(example.program, "line:2", "10", preshared=example.preshared(2)))
    place = {text.get_text(): text.get_position()[0] for text in reversed(ax.texts)}
    (border,) = {segment[0][0] for lines in ax.collections[-1:] for segment in lines.get_segments()}
    assert max(place["H"], place["in advance"]) < border < place["at the end"]


def test_ordinary_mistakes_are_named(tmp_path):
    compiled = qsv.compile_protocol(late, "ring:2")
    with pytest.raises(qsv.InputError, match="Cannot draw the rounds"):
        qsv.plot_circuit(compiled, rounds=range(1, 4, 2))
    with pytest.raises(qsv.InputError, match="holds no circuits"):
        qsv.explore(qsv.run(compiled))
    with pytest.raises(qsv.InputError, match="A bundle holds no party program"):
        qsv.explore(qsv.load_bundle(qsv.export(compiled, tmp_path / "bundle").parent)).save(tmp_path / "page.html")
    with pytest.warns(UserWarning, match="read as names"):
        qsv.plot_network("ring:3", contenders=[0, 0, 1])


def test_the_command_draws_a_logarithmic_axis(cli, tmp_path):
    command = "noise ring:2 --inputs 11 --variant lean --shots 20 --log"
    assert "--draw" in cli(command, 2).err
    cli(f"{command} --draw {tmp_path / 'noise.svg'}")
    assert "no error seen" in (tmp_path / "noise.svg").read_text()
