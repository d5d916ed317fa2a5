"""A picture shows the gates that the program has, where it has them."""

import math

import matplotlib.pyplot as plt
import pytest
from plot_helpers import program_with_hostile_name, ring_program, texts
from qiskit.circuit.library import CHGate, CRXGate, CUGate, CXGate, RZXGate, RZZGate, U1Gate, UnitaryGate

import qsv_qiskit as qsv

pytestmark = pytest.mark.usefixtures("closed_figures")


def test_a_round_marks_its_sends():
    program = program_with_hostile_name()
    arrows = [text for text in qsv.plot_round(program.instances[2, 3], 1).texts if hasattr(text, "arrow_patch")]
    plt.close()
    assert len(arrows) == 6
    with pytest.raises(qsv.InputError, match="from 1 to 14"):
        qsv.plot_round(program.instances[2, 3], 15)


def late(party):
    """A party whose gate T stands in round 3, though it could be applied earlier."""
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


def conditional(party):
    """A party with angles, and with gates that depend on measured bits."""
    mine, other = party.qubit("mine"), party.qubit("other_1")
    party.ry(0.3, mine)
    party.cp(-3 * math.pi / 4, mine, other)
    a, b = party.measure(mine, "a"), party.measure(party.qubit("spare"), "b")
    party.rz(math.pi / 2, other, when=a & ~b)
    party.x(other, when=a ^ b)
    party.send(1, other)
    inbox = yield
    party.z(inbox[1], when=~a)
    return party.measure(inbox[1], "c")


def test_a_circuit_shows_angles_conditions_rounds_and_the_programs_names():
    ax = qsv.plot_circuit(qsv.compile_protocol(conditional, "ring:1", reuse_qubits=False))
    shown = {text.replace("$", "") for text in texts(ax)}
    assert {"Ry(0.3)", "P(−3π/4)", "M: a", r"Z if \nega", "mine", "other_1", "round 1", "at the end"} <= shown
    assert shown & {r"Rz(π/2) if a\wedge\negb", r"Rz(π/2) if \negb\wedgea"}
    assert shown & {r"X if a\oplusb", r"X if b\oplusa"}
    assert not any("_in" in text or "p0_" in text for text in shown)


def test_a_conditional_gate_stands_after_its_measurement():
    places = {
        text.get_text(): text.get_position() for text in qsv.plot_circuit(ring_program("lean").instances[2]).texts
    }
    heads = sorted(y for text, (_, y) in places.items() if text.startswith("round"))
    measured, used = ((sum(head < y for head in heads), x) for x, y in (places["M: s"], places["Z if s"]))
    assert measured < used
    assert not any(text.startswith("Not shown") for text in places)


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
