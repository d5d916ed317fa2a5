from dataclasses import replace
from functools import reduce
from operator import and_

import numpy as np
import pytest
from helpers import EXPECTED, conditionals, digraph, edited, expected_chances, expected_program, networks_with_inputs
from hypothesis import given, settings
from qiskit.circuit import CircuitInstruction, IfElseOp, QuantumCircuit
from qiskit.circuit.library import CZGate, UnitaryGate

import qsv_qiskit as qsv
from qsv_qiskit import Tunable
from qsv_qiskit.compiler.native import send_gate
from qsv_qiskit.lemmas.solitude.aer_states import GHZ, VANISHING
from qsv_qiskit.lemmas.solitude.report import AGREEMENT, AT_MOST_ONE, RIGHT_GUESS
from qsv_qiskit.party.bits import ZERO
from qsv_qiskit.protocols import gates, q_hm, scaledown, views


def failed(report):
    assert not report.verified
    return {check.name for check in report.checks if check.failures}


@pytest.mark.parametrize("case", EXPECTED, ids=lambda case: case["name"] + case["inputs"])
@pytest.mark.parametrize("variant", ["paper", "lean"])
@pytest.mark.parametrize("reuse", [True, False])
def test_chances_match_the_closed_form(case, variant, reuse):
    report = qsv.verify(expected_program(case, variant=variant, reuse_qubits=reuse), "branches")
    assert report.verified
    assert dict(report.p_true) == pytest.approx(expected_chances(case, variant), abs=1e-9)
    assert report.forbidden_amplitude < 1e-12


@settings(max_examples=12)
@given(networks_with_inputs(most=3))
def test_random_multigraphs_verify(case):
    assert qsv.verify(qsv.compile_solitude(*case), "branches").verified


@pytest.mark.parametrize(("network", "inputs", "how"), [("ring:2", "11", "dense"), ("ring:3", "111", "MPS")])
def test_both_methods_run_by_default(network, inputs, how):
    report = qsv.verify(qsv.compile_solitude(network, inputs))
    statuses = {check.name: check.status for check in report.checks}
    assert report.methods == ("branches", "aer")
    assert statuses.pop(AT_MOST_ONE) == "does not apply"
    assert set(statuses.values()) == {"passed"}
    assert how in report.checks[-1].extent


@pytest.mark.parametrize("inputs", ["000", "010"])
def test_at_most_one_contender(inputs):
    report = qsv.verify(qsv.compile_solitude("ring:3", inputs))
    assert report.verified
    assert list(report.p_true.values()) == pytest.approx([1] * 7)


@pytest.mark.parametrize("variant", ["paper", "lean"])
@pytest.mark.parametrize("network", ["line:1", "ring:1", "ring:2"])
@pytest.mark.parametrize("slack", [0, 2])
def test_the_smallest_networks_verify_by_default(variant, network, slack):
    size = qsv.load_network(network).size
    for weight in range(size + 1):
        assert qsv.verify(qsv.compile_solitude(network, ("1" * weight).zfill(size), size + slack, variant)).verified


def test_not_checked_is_not_passed():
    report = qsv.verify(qsv.compile_solitude("ring:24", "1" * 24, variant="lean"), "aer")
    assert not report.verified
    assert not report.failures
    assert {check.status for check in report.checks[2:]} == {"not checked"}
    assert "none of the 8 branches that Aer visited passed step 4" in str(report)


def garbage_in_z_basis(party, register):
    return party.measure(register[0], "g") & party.measure(register[1], "g")


def leave_first_garbage(party, r, garbage, m):
    return scaledown.ghz_scaledown(party, r, garbage[1:] if party.input else garbage, m)


FAULTS = {
    "phase correction dropped": (scaledown, "CORRECTION", Tunable(lambda h: gates.correction_gate(0), 1)),
    "W_(h+1) for W_h": (q_hm, "W_H", Tunable(lambda h: gates.w_gate(h + 1), 2)),
    "W_h with its qubits swapped": (q_hm, "W_H", Tunable(lambda h: UnitaryGate(gates.w_matrix(h)), 2)),
    "garbage in the Z basis": (scaledown, "measure_minus", garbage_in_z_basis),
    "garbage left unmeasured": (q_hm, "ghz_scaledown", leave_first_garbage),
}


@pytest.mark.parametrize("inputs", ["110", "111"])
@pytest.mark.parametrize("fault", FAULTS)
def test_each_method_finds_a_broken_protocol(monkeypatch, fault, inputs):
    monkeypatch.setattr(*FAULTS[fault])
    report = qsv.verify(qsv.compile_solitude("ring:3", inputs))
    assert failed(report) == {RIGHT_GUESS, VANISHING} | (set() if fault.startswith("W") else {GHZ})
    assert report.forbidden_amplitude > 0.05


def test_a_failure_shows_a_real_branch(monkeypatch):
    monkeypatch.setattr(*FAULTS["phase correction dropped"])
    program = qsv.compile_solitude("ring:3", "110")
    (failure,) = qsv.verify(program, "branches").failures
    instance = program.instances[failure.guess]
    key = " ".join(failure.branch.get(register.name, "0") for register in instance.circuit.cregs)[::-1]
    assert failure.guess == (2, 3)
    assert instance.decode(key) == (True, True, True)
    assert failure.branch["p0_r"] == failure.branch["p1_r"]
    assert (
        sum(
            bits[k : k + 2] == "11"
            for name, bits in failure.branch.items()
            if name.endswith("_g")
            for k in range(0, 14, 2)
        )
        % 2
    )
    assert "The contenders read" in str(failure)


def test_views_without_out_ports_fail(monkeypatch):
    def blind_view(party, label, depth):
        view = views.View.of(label)
        for _ in range(depth):
            party.broadcast((1, view))
            view = views.View.of(label, view, tuple((yield).values()))
        return view

    monkeypatch.setattr(views, "build_view", blind_view)
    report = qsv.verify(qsv.compile_solitude(digraph(3, [(0, 1), (0, 2), (1, 0), (2, 0)]), "011"), "branches")
    assert failed(report) == {RIGHT_GUESS}
    assert "halted at step 4" in report.failures[0].message


def test_a_fault_in_one_branch_of_2_to_the_80_is_found(monkeypatch):
    def rarely_wrong(party, r, garbage, m):
        if party.input:
            party.apply(gates.correction_gate(3), r[1], when=reduce(and_, (party.coin() for _ in range(80))))
        return scaledown.ghz_scaledown(party, r, garbage, m)

    monkeypatch.setattr(q_hm, "ghz_scaledown", rarely_wrong)
    report = qsv.verify(qsv.compile_solitude("ring:2", "11"), "branches")
    assert failed(report) == {RIGHT_GUESS}
    assert report.p_true[2, 2] < 1e-14
    assert "1" * 80 in report.failures[0].branch.values()


def test_disagreement_and_a_false_alarm_are_found(monkeypatch):
    def own_opinion(party, colour, active):
        yield
        return ~colour[1] if active else ~ZERO

    monkeypatch.setattr(q_hm, "consistency", own_opinion)
    assert failed(qsv.verify(qsv.compile_solitude("ring:2", "10"), "branches")) == {AGREEMENT, RIGHT_GUESS, AT_MOST_ONE}


def test_a_wrong_t0_is_found():
    program = replace(qsv.compile_solitude("ring:2", "10"), _nobody=(True, False))
    assert failed(qsv.verify(program, "branches")) == {"T₀ is right"}


def qubit(instance, name, index=0):
    return next(register for register in instance.circuit.qregs if register.name == name)[index]


@pytest.mark.parametrize(
    ("gate", "ends", "message"),
    [
        (CZGate(), ("p0_R", "p1_R"), "acts across the parties '0' and '1'"),
        (send_gate(), ("p1_R", "p0_R"), "no link for the send from '1' to '0'"),
        (send_gate(), ("p0_R", "p1_Y1"), "target is in use"),
    ],
)
def test_a_gate_across_two_parties_fails(gate, ends, message):
    program = qsv.compile_solitude("ring:3", "110", reuse_qubits=False)
    instance = program.instances[0, 2]
    intruder = CircuitInstruction(gate, [qubit(instance, name) for name in ends])
    report = qsv.verify(edited(program, (0, 2), instance.layout.round_ends[0], intruder), "branches")
    assert failed(report) == {"locality"}
    assert message in report.failures[0].message


def test_a_qubit_cannot_make_two_hops_in_a_round():
    program = qsv.compile_solitude("ring:3", "110", reuse_qubits=False)
    instance = program.instances[0, 2]
    hop = CircuitInstruction(send_gate(), [qubit(instance, "p0_Z1_in1"), qubit(instance, "p1_Y4")])
    report = qsv.verify(edited(program, (0, 2), instance.layout.round_ends[0] - 1, hop), "branches")
    assert "not yet arrived" in report.failures[0].message


@pytest.mark.parametrize(
    ("variant", "guess", "register", "target", "arrives"),
    [("paper", (0, 2), "p1_y", "p0_R", 6), ("lean", 2, "p1_check", "p0_data", 4)],
)
def test_a_condition_one_round_too_early_fails(variant, guess, register, target, arrives):
    program = qsv.compile_solitude("ring:3", "111", variant=variant)
    instance = program.instances[guess]
    clbit = next(each for each in instance.circuit.cregs if each.name == register)[0]
    body = QuantumCircuit([qubit(instance, target)], [clbit])
    body.id(0)
    conditional = CircuitInstruction(IfElseOp((clbit, 1), body), body.qubits, body.clbits)

    def report_for(number):
        position = instance.layout.round_ends[number - 1]
        changed = edited(program, guess, position, conditional)
        each = changed.instances[guess]
        ends = tuple(end + (k >= number - 1) for k, end in enumerate(instance.layout.round_ends))
        object.__setattr__(each.template, "layout", replace(each.layout, round_ends=ends))
        return qsv.verify(changed, "branches")

    assert report_for(arrives).verified
    assert failed(report_for(arrives - 1)) == {"locality"}
    assert f"before round {arrives}" in report_for(arrives - 1).failures[0].message


def test_verify_reads_the_circuit_that_the_user_holds():
    program = qsv.compile_solitude("ring:2", "11")
    instance = program.instances[2, 2]
    del instance.circuit.data[conditionals(instance, "p")[0]]
    assert failed(qsv.verify(program, "branches")) == {"locality", RIGHT_GUESS}


def test_a_walk_that_cannot_fit_is_refused():
    with pytest.raises(qsv.InputError, match="memory"):
        qsv.verify(qsv.compile_solitude("ring:20", "1" * 20, variant="lean"), "branches")
    with pytest.raises(qsv.InputError, match="not Clifford"):
        qsv.verify(qsv.compile_solitude("ring:2", "11"), "stabilizer")


def contents(term, state, group):
    return [term[register.name] for register in state.registers if register.group == group]


@pytest.mark.parametrize("inputs", ["000", "010", "110", "111"])
@pytest.mark.parametrize("network", ["ring:3", "complete:3"])
def test_the_papers_claims_about_its_states(network, inputs):
    w = inputs.count("1")
    psi = qsv.states(qsv.compile_solitude(network, inputs, reuse_qubits=False), (w, 3))
    single = {"1": np.array([1, 1, 0, 0]) / 2**0.5, "0": np.array([0, 0, 1, 0])}
    assert np.allclose(psi[0].statevector("R").data, reduce(np.kron, (single[x] for x in inputs)))

    assert len(psi[1].terms) == 2**w
    for amplitude, term in psi[1].terms:
        mixed = {"0̂", "1̂"} <= set(contents(term, psi[1], "R"))
        assert amplitude == pytest.approx(2 ** (-w / 2))
        assert contents(term, psi[1], "Y") == ["inconsistent" if mixed else "consistent"] * 3

    # ψ(2) is a GHZ state over R_S and a part of G, and ∅ elsewhere.
    columns = {tuple(term[register.name] for _, term in psi[2].terms) for register in psi[2].registers}
    assert columns <= ({("0̂", "1̂"), ("∅", "∅")} if w else {("∅",)})
    assert [amplitude for amplitude, _ in psi[2].terms] == pytest.approx([2**-0.5] * 2 if w else [1])
    assert sum(register.group == "G" for register in psi[2].registers) == 3 * (
        4 + 3 * (1 if network == "ring:3" else 2)
    )
    if w:
        ghz = {"00" * w: 2**-0.5, "01" * w: 2**-0.5}
        assert psi[3].statevector().to_dict(decimals=12) == pytest.approx(ghz)
        with pytest.raises(qsv.InputError, match="entangled"):
            psi[2].statevector("R_S")
    if w >= 2:
        assert not psi[4].statevector().to_dict(decimals=12).keys() & {pair * w for pair in ("00", "01", "10", "11")}


def test_a_chosen_branch():
    program = qsv.compile_solitude("ring:3", "110")

    def phase(guess, **branch):
        (first, _), (second, _) = qsv.states(program, guess, **branch)[3].terms
        return second / first

    assert phase((0, 3), minus=["p2_Y2"]) == pytest.approx(-1)
    assert phase((2, 3), minus=["p2_Y2"]) == pytest.approx(1)
    assert phase((3, 3), minus=["p2_Y2"]) == pytest.approx(-np.exp(2j * np.pi / 3))
    refuted = qsv.states(program, (2, 3), consistent=False)
    assert all(term["p0_R"] != term["p1_R"] for _, term in refuted[4].terms)
    assert "|0̂ 1̂ ∅⟩_R" in str(refuted[2])
    with pytest.raises(qsv.InputError, match="holds ∅"):
        qsv.states(program, (2, 3), minus=["p2_Y1"])
    with pytest.raises(qsv.InputError, match="measures no register"):
        qsv.states(program, (2, 3), minus=["p0_R"])
    with pytest.raises(qsv.InputError, match="always says"):
        qsv.states(qsv.compile_solitude("ring:2", "10"), (1, 2), consistent=False)
