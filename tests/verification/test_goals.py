"""All inputs, target states, chances and conditions."""

import math
from functools import partial

import numpy as np
import pytest
from qiskit import QuantumCircuit
from qiskit.quantum_info import DensityMatrix, StabilizerState, Statevector

import qsv_qiskit as qsv
from qsv_qiskit.library import chsh, swapping
from qsv_qiskit.library.anonymous_transmission import ghz_state

BELL = ghz_state(2)


def pass_on(party):
    party.broadcast(party.input)
    return (yield)[1]


def test_all_inputs_are_tried_and_a_counterexample_names_its_own(tmp_path):
    assert qsv.verify(pass_on, "ring:3", "all", claim=lambda outputs, inputs: outputs == inputs[-1:] + inputs[:-1])
    report = qsv.verify(pass_on, "ring:3", "all", claim=lambda outputs: outputs != (0, 1, 1))
    (failure,) = report.failures
    assert (failure.inputs, failure.outputs, report.chance) == ((1, 1, 0), (0, 1, 1), 0)
    assert "inputs (1, 1, 0)" in failure.message
    assert "fails for 1 of 8" in str(report)
    report.save(tmp_path / "report.json")
    assert qsv.Result.load(tmp_path / "report.json") == report


def test_every_kind_of_program_gives_a_claim_its_inputs(tmp_path):
    both = qsv.SideBySide({"a": pass_on}, lambda party, outputs: outputs["a"])

    def swapped(outputs, inputs):
        return outputs == inputs[::-1]

    assert qsv.verify(both, "ring:2", "all", claim=swapped)
    for program in (pass_on, both):
        compiled = qsv.compile_protocol(program, "ring:2", ["a", [1]])
        assert qsv.verify(compiled, claim=swapped)
    assert qsv.error_rates(compiled, strengths=[0], shots=5, claim=swapped).errors == (0,)
    lean = qsv.compile_solitude("ring:2", "10", variant="lean")
    assert qsv.verify(lean, "branches", claim=lambda outputs, inputs: outputs[0] == (sum(inputs) == 1))
    with pytest.raises(qsv.InputError, match="do not hold their inputs"):
        qsv.verify(qsv.load_bundle(qsv.export(compiled, tmp_path)), claim=swapped)


def test_a_second_parameter_with_a_default_keeps_it():
    assert qsv.verify(pass_on, "ring:2", "10", claim=lambda outputs, inputs="kept": inputs == "kept")


def test_an_error_on_some_inputs_names_them():
    with pytest.raises(qsv.ProtocolError, match=r"With the inputs 01: .*no out-port 2"):
        qsv.verify(lambda party: party.send(2, 0) if party.input else None, "ring:2", "all", claim=all)


def test_one_input_that_is_not_fully_checked_keeps_all_from_being_verified():
    def program(party):
        while party.input and (yield from party.read(party.coin()))[0]:
            pass

    report = qsv.verify(program, "ring:1", "all", claim=lambda outputs: True)
    assert (report.verified, report.failures) == (False, [])
    assert "with the inputs 1" in report.checks[1].extent


@pytest.mark.parametrize(
    "target",
    [
        BELL,
        Statevector(BELL),
        1j * Statevector(BELL).data,
        [0.70710678, 0, 0, 0.70710678],
        DensityMatrix(BELL),
        StabilizerState(BELL),
    ],
)
def test_a_target_has_many_forms_and_any_global_phase(target):
    compiled = qsv.compile_protocol(swapping.join_the_ends, "line:3", "100")
    assert qsv.verify(compiled, state=target).verified
    assert not qsv.verify(compiled, state=target, backend=qsv.link_noise(dephasing=1e-6))


def test_the_first_partys_qubit_is_the_lowest():
    def program(party):
        party.x(qubit := party.qubit(), when=party.input)
        return qubit

    assert qsv.verify(program, "ring:2", "10", state="01")
    assert "fidelity is 0.000000" in qsv.verify(program, "ring:2", "10", state="10").failures[0].message
    assert qsv.verify(program, "ring:2", "all", state=lambda outputs, inputs: f"{inputs[1]}{inputs[0]}")


@pytest.mark.parametrize("angle", [math.pi, 1e-6])
def test_a_wrong_state_is_found_in_one_branch_of_2_to_the_60(angle):
    def program(party):
        is_rare = qsv.Bit(1)
        for _ in range(60):
            is_rare &= party.coin()
        party.h(qubit := party.qubit())
        party.rz(angle, qubit, when=is_rare)
        return qubit

    compiled = qsv.compile_protocol(program, "ring:1")
    assert np.allclose(qsv.final_state(compiled).data, 0.5)
    assert qsv.verify(compiled, state="+").failures[0].branch == {"p0_flip": "1" * 60}
    assert not qsv.verify(compiled, state="+", at_least=1)
    assert qsv.verify(compiled, state="+", at_least=0.999999)


def test_qubits_that_are_entangled_with_one_that_is_kept_back_are_not_the_target():
    def program(party):
        first, second = party.qubits(2)
        party.h(first)
        party.cx(first, second)
        return first

    for method in ("branches", "stabilizer"):
        plus = QuantumCircuit(1)
        plus.h(0)
        assert qsv.verify(program, "ring:1", state=plus, methods=method).failures


def heralded(party):
    first, second = party.qubits(2)
    party.ry(1.0, first)
    party.cx(first, second)
    return party.measure(first), second


def test_the_target_may_depend_on_the_outputs_and_the_state_on_a_condition():
    assert qsv.verify(heralded, "ring:1", state=lambda outputs: str(outputs[0][0]))
    assert not qsv.verify(heralded, "ring:1", state=lambda outputs: "0")
    for program in ((heralded, "ring:1"), (qsv.compile_protocol(heralded, "ring:1"),)):
        state = qsv.final_state(*program, given=lambda outputs, inputs: outputs[0][0] != inputs[0])
        assert state == DensityMatrix.from_label("1")
    with pytest.raises(qsv.InputError, match="holds in no branch"):
        qsv.final_state(heralded, "ring:1", given=lambda outputs: False)


def test_only_the_branches_that_are_given_need_return_a_qubit():
    def program(party):
        return party.qubit() if (yield from party.read(party.coin()))[0] else None

    assert qsv.final_state(program, "ring:1", given=lambda outputs: outputs[0] is not None).data[0, 0] == 1
    assert qsv.verify(program, "ring:1", state=lambda outputs: None if outputs[0] is None else "0")


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"state": "00"}, "is of 2 qubits, and the parties return 1"),
        ({"state": [1, 1]}, "not normalised"),
        ({"state": [1, 0, 0]}, "no state of qubits"),
        ({"state": "up"}, "no state of qubits"),
        ({"state": lambda outputs: None}, "no state of qubits"),
        ({"state": DensityMatrix(np.eye(2) / 2)}, "is a pure state"),
        ({"at_least": 0.5}, "Give one"),
        ({"claim": all, "at_least": 85}, "from 0 to 1"),
        ({"claim": all, "at_least": math.nan}, "from 0 to 1"),
        ({"claim": all, "backend": "fake_manila"}, "Exact results"),
        ({"claim": all, "methods": "stabiliser"}, "Did you mean 'stabilizer'"),
    ],
)
def test_a_goal_that_makes_no_sense_is_refused(options, message):
    with pytest.raises(qsv.InputError, match=message):
        qsv.verify(heralded, "ring:1", **options)


def test_a_chance_is_exact_also_under_noise():
    game = qsv.compile_protocol(chsh.chsh, "line:2", "10", preshared=BELL)
    assert qsv.verify(game, claim=chsh.wins, at_least=chsh.WINNING_CHANCE)
    assert not qsv.verify(game, claim=chsh.wins, at_least=chsh.WINNING_CHANCE + 1e-10)
    report = qsv.verify(game, claim=chsh.wins, at_least=0.85, backend=qsv.link_noise(readout=0.1))
    assert (report.verified, report.chance) == (False, pytest.approx(0.5 + 0.8**2 * 2**0.5 / 4, abs=1e-12))
    assert not chsh.wins(report.failures[0].outputs)
    pair = qsv.compile_protocol(swapping.join_the_ends, "line:3", "100")
    report = qsv.verify(pair, state=BELL, at_least=0.85, backend=qsv.link_noise(depolarizing=0.1))
    assert (report.verified, report.chance) == (True, pytest.approx((1 + 3 * 0.9**2) / 4))


@pytest.mark.parametrize(("chance", "at_least"), [(1e-16, 1e-15), (1 - 1e-12, 1 - 1e-13)])
def test_rounding_makes_up_no_chance(chance, at_least):
    assert qsv.verify(lambda party: party.coin(chance), "ring:1", claim=all, at_least=chance)
    assert not qsv.verify(lambda party: party.coin(chance), "ring:1", claim=all, at_least=at_least)


def until_heads(party):
    tries = 1
    while not (yield from party.read(party.coin()))[0]:
        party.send(1, party.qubit())
        party.measure((yield)[1])
        tries += 1
    return tries


def test_what_is_unexplored_counts_against_a_chance():
    verify = partial(qsv.verify, until_heads, "ring:1", claim=lambda outputs: outputs[0] != 2, branches=4)
    reports = [verify(at_least=at_least) for at_least in (0.625, 0.7, 0.8)]
    assert [each.verdict() for each in reports] == ["verified", "not fully checked", "FAILED"]
    assert {(each.chance, each.unexplored) for each in reports} == {(0.625, 0.125)}


def test_solitude_verification_has_its_own_claim_under_noise():
    program = qsv.compile_solitude("ring:2", "11", variant="lean")
    noise = qsv.link_noise(dephasing=0.5)
    report = qsv.verify(program, at_least=0.5, backend=noise)
    assert report.chance == pytest.approx(qsv.distribution(program, backend=noise)[0, 0])
    assert (report.verified, qsv.verify(program, backend=noise).verified) == (True, False)


def stops_on_noise(party):
    party.send(1, party.qubit())
    if (yield from party.read(party.measure((yield)[1])))[0]:
        return "stopped"
    party.broadcast("fine")
    return (yield)[1]


def test_a_run_that_breaks_off_meets_no_claim():
    def agree(outputs):
        return len(set(outputs)) == 1

    report = qsv.verify(stops_on_noise, "ring:2", claim=agree, at_least=0.9, backend=qsv.link_noise(readout=0.25))
    assert (report.chance, "fall out of step" in report.failures[0].message) == (0.625, True)
    rates = qsv.error_rates(stops_on_noise, "readout", [0, 0.25], 2000, 1, network="ring:2", claim=agree)
    assert rates.rates == [0, pytest.approx(0.375, abs=0.04)]
    assert "fell out of step" in str(rates)
