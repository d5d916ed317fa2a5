import random

import networkx as nx
import pytest
from helpers import conditionals, edited, networks_with_inputs
from hypothesis import given
from qiskit.circuit import CircuitInstruction
from qiskit.circuit.library import HGate, XGate, ZGate

import qsv_qiskit as qsv
from qsv_qiskit import Tunable
from qsv_qiskit.protocols import gates, lean, q_hm, solitude
from qsv_qiskit.simulation.parsing import CircuitParser


def compile_lean(network, inputs, bound=None):
    return qsv.compile_solitude(network, inputs, bound, "lean")


def test_guesses():
    assert lean.lean_guesses(12) == [2, 3, 4, 5, 7, 8, 11]
    assert [len(lean.lean_guesses(bound)) for bound in (1, 8, 32, 128)] == [0, 6, 15, 37]


@given(networks_with_inputs(most=7))
def test_size_and_proof_on_random_multigraphs(case):
    program = compile_lean(*case, bound=case[0].size + 1)
    resources = qsv.resources(program)
    assert resources.qubits_per_party <= 2
    assert resources.cost.qubits_sent == any(case[1]) * len(case[0].links) * len(program.instances)
    assert resources.cost.rounds == 4 * program.bound - 2
    assert qsv.verify(program, ["stabilizer", "branches"] if sum(case[1]) < 5 else "stabilizer").verified


@pytest.mark.parametrize(
    ("network", "inputs"), [("complete:6", "100000"), ("grid:3x3", "100000001"), ("star:6", "011111")]
)
def test_two_qubits_a_party_where_many_copies_meet(network, inputs):
    assert qsv.resources(compile_lean(qsv.load_network(network).shuffle_ports(3), inputs)).qubits_per_party == 2


def test_conditions_are_plain_xors_and_ors():
    reader = CircuitParser()
    actions = reader.read(compile_lean("grid:3x3", "100010000").instances[2].circuit).actions
    shapes = {
        (
            action.name,
            *(
                kind
                for node in reader.logic.reachable([action.condition])
                if (kind := reader.logic.nodes[node][0]) != "variable"
            ),
        )
        for action in actions
        if action.condition != 1
    }
    assert shapes == {("z", "xor"), ("unitary", "or")}


def test_views_are_built_once(monkeypatch):
    calls = []
    monkeypatch.setattr(lean, "learn_quotient", lambda *args, real=lean.learn_quotient: calls.append(1) or real(*args))
    assert len(compile_lean("ring:8", "10100000").instances) == 6
    assert len(calls) == 8


def cover(base, sheets, generator):
    """A random connected cover that keeps the ports, so that all copies of a party have the same view."""
    while True:
        graph = nx.MultiDiGraph()
        graph.add_nodes_from((party, sheet) for party in range(base.size) for sheet in range(sheets))
        for tail, out_port, head, in_port in base.links:
            for sheet, other in enumerate(generator.sample(range(sheets), sheets)):
                graph.add_edge((tail, sheet), (head, other), out_port=out_port, in_port=in_port)
        if nx.is_strongly_connected(graph):
            return qsv.Network.from_networkx(graph)


@pytest.mark.parametrize("seed", range(16))
def test_covers_with_symmetric_inputs(seed):
    generator = random.Random(seed)
    base = qsv.load_network(["biring:2", "biring:3", "complete:3", f"random:4:{seed}"][seed % 4]).shuffle_ports(seed)
    sheets = 2 + seed // 4
    labels = generator.sample([1] + [0] * (base.size - 1), base.size)
    network, inputs = cover(base, sheets, generator), [label for label in labels for _ in range(sheets)]
    assert min(map(len, network.lookalikes(inputs))) >= sheets
    program = compile_lean(network, inputs)
    assert qsv.verify(program, "stabilizer").verified
    assert qsv.run(program, seed=seed).output is False


def test_the_proof_fails_on_64_parties_with_one_correction_removed():
    inputs = random.Random(0).sample([1] * 40 + [0] * 24, 64)
    program = compile_lean("ring:64", inputs)
    report = qsv.verify(program)
    assert (report.verified, report.methods, set(report.p_true.values())) == (True, ("stabilizer", "aer"), {None})
    broken = edited(program, 8, conditionals(program.instances[8], "z")[3], remove=1)
    (failure,) = qsv.verify(broken).failures
    assert failure.guess == (8, None)
    assert "phase of the GHZ state is not corrected" in failure.message


def proof_fault(program):
    report = qsv.verify(program, "stabilizer")
    assert not report.verified
    return report.failures[0].message


@pytest.mark.parametrize(
    ("gate", "inputs", "message"),
    [(ZGate(), "1010", "by a sign"), (XGate(), "1000", "only one contender")],
)
def test_the_proof_finds_a_stray_pauli(gate, inputs, message):
    program = compile_lean("ring:4", inputs)
    data = program.instances[2].circuit.data
    at = next(at for at, each in enumerate(data) if each.name == "swap")
    assert message in proof_fault(edited(program, 2, at, CircuitInstruction(gate, data[at].qubits[:1])))


def test_the_proof_finds_a_mismatch_that_the_outcomes_would_not_show():
    program = compile_lean("complete:3", "110")
    data = program.instances[2].circuit.data
    checks = [at for at, each in enumerate(data) if each.name == "measure" and "check" in repr(each.clbits)]
    # A check of a copy that is left in |+⟩ fails at random, whatever the contenders hold.
    extra = [CircuitInstruction(HGate(), data[checks[-1]].qubits)]
    reset = next(each for each in data if each.name == "reset").replace(qubits=data[checks[-1]].qubits)
    assert "the contenders' bits are equal" in proof_fault(edited(program, 2, checks[-1], reset, *extra))


def test_the_proof_finds_a_flipped_contender():
    program = compile_lean("ring:4", "1010")
    at = conditionals(program.instances[2], "z")[0]
    flip = CircuitInstruction(XGate(), program.instances[2].circuit.data[at].qubits)
    assert "a sign or a flip" in proof_fault(edited(program, 2, at, flip))


def test_the_proof_finds_w_in_the_wrong_branches():
    program = compile_lean("ring:4", "1010")
    instance = program.instances[2]
    at = conditionals(instance, "unitary")[1]
    always = instance.circuit.data[at].operation.blocks[0].data[0]
    assert "just the branches" in proof_fault(edited(program, 2, at, always, remove=1))


def ignores_the_outcomes(party, colour, active):
    yield
    return qsv.Bit(1)


@pytest.mark.parametrize(
    ("patch", "message"),
    [
        ((q_hm, "W_H", Tunable(lambda h: gates.w_gate(h + 1), 2)), "is not W_2"),
        ((q_hm, "consistency", ignores_the_outcomes), "the verdict is not"),
        ((solitude, "lean_guesses", lambda bound: [3, 4]), "No instance has a guess"),
    ],
)
def test_the_proof_checks_the_gate_the_decoding_and_the_guesses(monkeypatch, patch, message):
    monkeypatch.setattr(*patch)
    assert message in proof_fault(compile_lean("ring:4", "1010"))
