"""The method "coins" proves the paper's circuits. The walk is its oracle, and no faulty circuit may be proved."""

from collections import Counter
from dataclasses import replace
from functools import reduce
from itertools import product
from operator import and_
from random import Random

import numpy as np
import pytest
from helpers import conditionals, edited, networks_with_inputs, slow, small_digraphs
from hypothesis import given, settings
from qiskit.circuit import CircuitInstruction
from qiskit.circuit.library import CXGate, CZGate, HGate, RYGate, SGate, UnitaryGate, XGate, ZGate

import qsv_qiskit as qsv
from qsv_qiskit.branches.outcomes import walk_parts
from qsv_qiskit.compiler.compiled import parse_circuits
from qsv_qiskit.lemmas.solitude.report import AGREEMENT, ANSWERS, AT_MOST_ONE, RIGHT_GUESS
from qsv_qiskit.party.bits import ZERO
from qsv_qiskit.protocols import gates, q_hm, scaledown, solitude
from qsv_qiskit.simulation.walking.walk import Question, walk
from qsv_qiskit.solitude import variants
from qsv_qiskit.solitude.variants import PAPER_CALLS, ByGuess


def with_calls(program):
    return program.of(program.combination.under(PAPER_CALLS))


def only(program, guess):
    instances = {guess: program.instances[guess]}
    return replace(program, instances=ByGuess(instances), combination=replace(program.combination, instances=instances))


def status_of(report, name):
    return next(check.status for check in report.checks if check.name == name)


def can_be_wrong(instance, right_verdict):
    (walked,) = walk_parts([instance], parse_circuits([instance]))
    outputs = [instance.decoder.filled(ending.values) for ending in walked.endings if ending.possible]
    return any(output["verdict"] != right_verdict for parties in outputs for output in parties)


def is_a_wrong_branch(instance, branch, right_verdict):
    """Whether the walk can follow the branch, and some party is wrong in it."""
    logic = instance.decoder.logic
    forced = []
    for party, clbits in enumerate(instance.layout.measured):
        for name in {instance.layout.clbit_names[clbit] for clbit in clbits}:
            for clbit, bit in zip(instance.layout.clbits_named(party, name), branch[f"p{party}_{name}"], strict=True):
                forced.append(logic.variable(clbit) ^ (bit == "0"))
    (listing,) = parse_circuits([instance])
    (walked,) = walk([Question(listing, logic, instance.decoder.literals, forced, ())])
    outputs = [instance.decoder.filled(ending.values) for ending in walked.endings if ending.possible]
    return bool(outputs) and all(any(output["verdict"] != right_verdict for output in parties) for parties in outputs)


@pytest.mark.parametrize("network", small_digraphs(3), ids=lambda network: str([link[:3] for link in network.links]))
def test_it_agrees_with_the_walk_on_all_small_networks(network):
    for inputs in product((0, 1), repeat=network.size):
        program = qsv.compile_solitude(network, inputs)
        both = qsv.verify(program, methods=["branches", "coins"])
        assert both.verified
        assert status_of(both, ANSWERS) == "passed"
        assert qsv.verify(with_calls(program), methods="coins").verified


@settings(max_examples=15)
@given(networks_with_inputs(most=7))
def test_random_multigraphs_are_proved(case):
    assert qsv.verify(with_calls(qsv.compile_solitude(*case, bound=8, reuse_qubits=sum(case[1]) % 2))).verified


@pytest.mark.parametrize("network", ["ring:3", "complete:3", "ring:4"])
def test_each_wrong_guess_in_the_place_of_the_right_one_is_judged_as_by_the_walk(network):
    program = qsv.compile_solitude(network, {0: 1, 1: 1, 2: 1}, bound=4)
    right_guess = (3, program.network.size)
    verdicts = Counter()
    for instance in program.instances.values():
        impostor = replace(instance, label=right_guess, circuit=None)
        report = qsv.verify(only(replace(program, instances=ByGuess({right_guess: impostor})), right_guess), "coins")
        assert report.verdict() == ("FAILED" if can_be_wrong(instance, 0) else "verified")
        assert all(is_a_wrong_branch(instance, failure.branch, 0) for failure in report.failures)
        verdicts[report.verdict()] += 1
    assert verdicts["FAILED"] >= 10
    assert verdicts["verified"] >= 1


def changes_to(instance, random):
    """Each instruction removed; and as many random gates, put in or in the place of one."""
    data = instance.circuit.data
    owners = instance.layout.qubit_owners
    for position in range(len(data)):
        yield position, [], 1
    for position, instruction in enumerate(data):
        if not instruction.qubits:
            continue
        qubit = instruction.qubits[0]
        index = instance.circuit.find_bit(qubit).index
        mates = [
            other for at, other in enumerate(instance.circuit.qubits) if owners[at] == owners[index] and at != index
        ]
        gate = random.choice([XGate(), ZGate(), HGate(), SGate(), RYGate(1e-5), CXGate(), CZGate()])
        qubits = random.sample([qubit, random.choice(mates)], 2) if gate.num_qubits == 2 else [qubit]
        yield position, [CircuitInstruction(gate, qubits)], random.randrange(2)


@pytest.mark.parametrize(
    ("network", "inputs", "guess", "share"),
    [
        ("ring:2", "11", (2, 2), 1),
        ("ring:2", "10", (2, 2), 1),
        ("ring:2", "00", (1, 2), 1),
        slow("ring:3", "111", (3, 3), 0.2),
    ],
)
def test_no_circuit_with_a_harmful_change_is_proved(network, inputs, guess, share):
    program = only(qsv.compile_solitude(network, inputs), guess)
    right_verdict = int(inputs.count("1") <= 1)
    at_stake = AT_MOST_ONE if right_verdict else RIGHT_GUESS
    random = Random(0)
    found = Counter()
    for position, instructions, remove in changes_to(program.instances[guess], random):
        if random.random() > share:
            continue
        changed = edited(program, guess, position, *instructions, remove=remove)
        report = qsv.verify(changed, methods="coins")
        status = status_of(report, at_stake)
        is_harmful = can_be_wrong(changed.instances[guess], right_verdict)
        assert status != ("passed" if is_harmful else "FAILED"), (position, instructions, remove)
        assert status == "passed" or not report.verified
        for failure in next(check.failures for check in report.checks if check.name == at_stake):
            assert is_a_wrong_branch(changed.instances[guess], failure.branch, right_verdict)
        found[status] += 1
    assert found["FAILED"] >= 1
    assert found["passed"] >= 3
    assert found["not checked"] < found.total() / 3


def rarely_wrong(party, r, garbage, sub_protocol):
    if party.input:
        party.apply(gates.correction_gate(3), r[1], when=reduce(and_, (party.coin() for _ in range(40))))
    return scaledown.ghz_scaledown(party, r, garbage, sub_protocol)


def slightly_wrong_w(h):
    return UnitaryGate(gates.w_gate(h).to_matrix() @ np.diag(np.exp([0, 0, 1e-7j, 0])))


FAULTS = {
    "no correction": (scaledown, "CORRECTION", qsv.Tunable(lambda h: gates.correction_gate(0), 1)),
    "W_(h+1) for W_h": (q_hm, "W_H", qsv.Tunable(lambda h: gates.w_gate(h + 1), 2)),
    "a phase of 1e-7": (q_hm, "W_H", qsv.Tunable(slightly_wrong_w, 2)),
    "garbage in the Z basis": (scaledown, "measure_minus", lambda party, g: party.measure(g[0]) & party.measure(g[1])),
    "garbage left": (q_hm, "ghz_scaledown", lambda party, r, g, rest: scaledown.ghz_scaledown(party, r, g[1:], rest)),
    "one branch of 2^40": (q_hm, "ghz_scaledown", rarely_wrong),
}


@pytest.mark.parametrize("contenders", [2, 5])
@pytest.mark.parametrize("fault", FAULTS)
def test_a_broken_protocol_is_refuted_beyond_the_tables(monkeypatch, fault, contenders):
    monkeypatch.setattr(*FAULTS[fault])
    program = qsv.compile_solitude("ring:13", contenders=range(contenders))
    report = qsv.verify(program)
    (failure,) = report.failures
    assert (report.methods, report.verdict(), failure.guess) == (("coins",), "FAILED", (contenders, 13))
    assert len({failure.branch[f"p{party}_r"] for party in range(contenders)}) == 1
    assert "the parties say true, true" in failure.message


def test_a_false_alarm_is_found(monkeypatch):
    def own_opinion(party, colour, active):
        yield
        return ~colour[1] if active else ~ZERO

    monkeypatch.setattr(q_hm, "consistency", own_opinion)
    report = qsv.verify(qsv.compile_solitude("ring:13", {4: 1}))
    assert status_of(report, AT_MOST_ONE) == "FAILED"
    assert report.failures[0].branch["p4_r"][1] == "1"


def test_a_false_alarm_of_one_guess_alone_is_not_proved(monkeypatch):
    def alarm(party, r, inconsistent, original=q_hm.break_symmetry):
        party.apply(qsv.Tunable(lambda h: XGate() if h == 7 else RYGate(0), 1), qubit := party.qubit())
        colour, consistent = yield from original(party, r, inconsistent)
        return colour, consistent & ~party.measure(qubit)

    monkeypatch.setattr(q_hm, "break_symmetry", alarm)
    assert not qsv.verify(qsv.compile_solitude("ring:13", {4: 1})).verified


@pytest.mark.parametrize(
    ("combine", "inputs", "status"),
    [
        (lambda party, outcomes: outcomes[2, 2]["verdict"], "110", "not checked"),
        (lambda party, outcomes: ~outcomes[2, 3]["verdict"], "110", "FAILED"),
        (lambda party, outcomes: outcomes[2, 3]["verdict"], "000", "FAILED"),
        (lambda party, outcomes: ~outcomes[2, 3]["halted"], "010", "not checked"),
    ],
)
def test_the_answers_are_those_of_the_parties_own_program(monkeypatch, combine, inputs, status):
    monkeypatch.setitem(variants.VARIANTS, "paper", replace(solitude.PAPER, combine=combine))
    report = qsv.verify(qsv.compile_solitude("ring:3", inputs), methods="coins")
    assert (status_of(report, ANSWERS), report.verified) == (status, False)


def test_the_default_is_the_walk_with_aer_only_while_that_is_quick():
    assert qsv.verify(qsv.compile_solitude("ring:3", "110")).methods == ("branches", "aer")
    report = qsv.verify(qsv.compile_solitude("ring:7", "1111111"))
    assert (report.methods, report.verified, set(report.p_true.values())) == (("coins",), True, {None})
    assert status_of(report, AGREEMENT) == "not checked"
    assert "no chances of true (p_true)" in str(report)
    assert report.forbidden_amplitude < 1e-12


def test_slow_tables_are_not_built_and_the_report_says_so(tmp_path):
    program = qsv.compile_solitude("grid:3x3", {0: 1, 8: 1})
    report = qsv.verify(program)
    assert report.verified
    assert "not those with a table of χ" in str(report)
    assert not any(compilation.is_traced for compilation in program.compilations)
    report.save(tmp_path / "report.json")
    assert str(qsv.Result.load(tmp_path / "report.json")) == str(report)


def test_a_bundle_is_proved_from_its_files(tmp_path):
    qsv.export(qsv.compile_solitude("ring:4", "1110"), tmp_path / "bundle")
    program = qsv.load_bundle(tmp_path / "bundle")
    assert qsv.verify(program, methods="coins").verified
    instance = program.instances[3, 4]
    assert not qsv.verify(edited(program, (3, 4), conditionals(instance, "p")[0], remove=1), methods="coins").verified


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"methods": "branches"}, "limited to 12 parties"),
        ({"methods": ["coins", "aer"]}, "limited to 12 parties"),
        ({"claim": all}, "limited to 12 parties"),
        ({"at_least": 0.5}, "limited to 12 parties"),
        ({"backend": qsv.link_noise(depolarizing=0.1)}, "limited to 12 parties"),
        ({"inputs": "1"}, "takes no network, inputs"),
    ],
)
def test_what_needs_the_walk_is_refused_beyond_the_tables(arguments, message):
    with pytest.raises(qsv.InputError, match=message):
        qsv.verify(qsv.compile_solitude("ring:2", "11", 25), **arguments)


def test_it_is_for_the_lemma_of_the_paper_variant_alone():
    with pytest.raises(qsv.InputError, match="for the paper variant"):
        qsv.verify(qsv.compile_solitude("ring:2", "11", variant="lean"), methods="coins")
    with pytest.raises(qsv.InputError, match="coins"):
        qsv.verify(qsv.compile_solitude("ring:2", "11"), methods="coins", at_least=0.5)
    with pytest.raises(qsv.InputError, match="coins"):
        qsv.verify(qsv.coin_flip, "ring:2", "10", methods="coins")


def test_a_circuit_that_the_user_has_taken_is_read_even_if_its_table_is_slow(monkeypatch):
    monkeypatch.setattr(variants, "FEW_TABULATED_BITS", 2)
    program = qsv.compile_solitude("ring:3", "110")
    assert "circuits that call χ" in str(qsv.verify(program, methods="coins"))
    instance = program.instances[2, 3]
    instance.rounds[0].x(0)
    assert instance.is_as_compiled
    assert qsv.verify(program, methods="coins").verdict() == "FAILED"


def test_a_stage_of_an_election_is_proved():
    election = qsv.elect_leader("ring:3", exact=True, seed=2)
    program, _ = next(iter(election.stages[0].values()))
    report = qsv.verify(program, methods="coins")
    assert (report.verified, status_of(report, ANSWERS)) == (True, "passed")
