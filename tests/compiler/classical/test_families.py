"""The paper's circuits with calls are one family: one trace, χ for all rows at once, and a bound on its bits."""

from dataclasses import replace
from functools import partial
from random import Random

import pytest
from helpers import networks_with_inputs
from hypothesis import given, settings
from qiskit.circuit import Clbit

import qsv_qiskit as qsv
from qsv_qiskit.branches.violations import locality_of
from qsv_qiskit.compiler import compilation
from qsv_qiskit.compiler.classical import together
from qsv_qiskit.compiler.classical.calls import ClassicalCall
from qsv_qiskit.compiler.classical.tabulate import CALLS
from qsv_qiskit.compiler.combination import combination_of
from qsv_qiskit.compiler.compiled import parse_circuits
from qsv_qiskit.party.setup import Setup
from qsv_qiskit.protocols import parity_together, scaledown, solitude
from qsv_qiskit.protocols.q_hm import q_hm
from qsv_qiskit.solitude import variants
from qsv_qiskit.solitude.variants import PAPER_CALLS
from qsv_qiskit.support.errors import InvariantError


def with_calls(program, policy=PAPER_CALLS):
    return program.of(program.combination.under(policy))


def calls_of(program):
    return list({call for part in program.parts for call in part.template.calls.values()})


def test_the_program_is_traced_once(monkeypatch):
    traced = []
    trace_program = compilation.trace_program
    monkeypatch.setattr(compilation, "trace_program", lambda *both: traced.append(1) or trace_program(*both))
    assert qsv.run(qsv.compile_solitude("ring:13", {0: 1})).output
    assert len(traced) == 1


def looks_at_the_guess(party, sub_protocol):
    output = yield from q_hm(party, sub_protocol)
    return output | {"verdict": output["verdict"] ^ (sub_protocol.keywords["m"] == 13)}


def counts_by_itself(party, sub_protocol):
    yield from sub_protocol(party, 1)
    return (yield from q_hm(party, sub_protocol))


@pytest.mark.parametrize(
    ("program", "error"), [(looks_at_the_guess, "'m'"), (counts_by_itself, "hand its sub-protocol to party.classical")]
)
def test_a_program_that_could_learn_its_guess_is_not_traced_for_all(monkeypatch, program, error):
    monkeypatch.setattr(solitude, "q_hm", program)
    with pytest.raises((KeyError, qsv.QsvError, InvariantError), match=error):
        qsv.verify(qsv.compile_solitude("ring:13", {0: 1}))


def test_a_guess_with_a_program_of_its_own_does_not_get_the_circuit_of_the_others():
    def instances(bound):
        paper = solitude.paper_instances(bound)
        program, h = paper[1, 3]
        return paper | {(1, 3): (partial(looks_at_the_guess, **program.keywords), h)}

    network = qsv.load_network("ring:3")
    parts = combination_of([replace(solitude.PAPER, circuits=instances)] * 3, Setup((), network, (1, 0, 0), 3))
    with pytest.raises(InvariantError, match="must be one function"):
        _ = parts.under(PAPER_CALLS).instances[1, 3].circuit


@pytest.mark.parametrize("reuse", [True, False])
def test_a_seed_gives_what_separate_traces_and_single_rows_give(reuse):
    program = qsv.compile_solitude("random:5:1", "10110", 6, reuse_qubits=reuse)
    family, separate = with_calls(program), with_calls(program, CALLS)
    assert [part.layout for part in family.parts] == [part.layout for part in separate.parts]
    assert qsv.run(family, shots=20, seed=3) == qsv.run(separate, shots=20, seed=3)


@settings(max_examples=15)
@given(networks_with_inputs(most=6))
@pytest.mark.slow
def test_all_rows_together_give_what_each_gives_alone(case):
    network, inputs = case
    program = with_calls(qsv.compile_solitude(network, inputs, network.size + 2))
    requests = [(call, row) for call in calls_of(program) for row in range(2**network.size)]
    Random(0).shuffle(requests)
    assert together.results_together(PAPER_CALLS.family, requests) == [call.results(row) for call, row in requests]


def test_rows_with_much_symmetry_and_more_than_one_batch(monkeypatch):
    monkeypatch.setattr(together, "_MOST_ROWS_TOGETHER", 37)
    rows = [0, 2**12 - 1, 0b010101010101, 0b001001001001, 0b000111000111, 0b000111000110]
    requests = [(call, row) for call in calls_of(qsv.compile_solitude("ring:12", {0: 1}).for_sampler()) for row in rows]
    assert together.results_together(PAPER_CALLS.family, requests) == [call.results(row) for call, row in requests]


def test_a_run_passes_the_messages_of_few_rows_one_by_one(monkeypatch):
    program = qsv.compile_solitude("ring:13", {0: 1, 1: 1})
    rows = []
    evaluate = ClassicalCall._evaluate
    monkeypatch.setattr(ClassicalCall, "_evaluate", lambda *args, **kw: rows.append(1) or evaluate(*args, **kw))
    monkeypatch.setattr("qsv_qiskit.compiler.classical.calls._MESSAGES_COUNTED_AT_ONCE", 0)
    qsv.run(program, shots=5, seed=1)
    assert 6 <= len(rows) <= 45  # Of 510.


def test_a_run_is_refused_if_the_two_texts_of_chi_disagree(monkeypatch):
    count = scaledown.count

    def one_more(party, bit, m):
        return (yield from count(party, bit, m)) + 1

    monkeypatch.setattr(scaledown, "count", one_more)
    with pytest.raises(InvariantError, match="two forms"):
        qsv.run(qsv.compile_solitude("ring:13", {0: 1, 1: 1}), shots=3, seed=1)


def test_a_run_is_refused_if_the_two_texts_disagree_for_one_small_guess(monkeypatch):
    count = scaledown.count

    def whole_at_3(party, bit, m):
        chi = yield from count(party, bit, m)
        return chi * 0 if m == 3 else chi

    monkeypatch.setattr(scaledown, "count", whole_at_3)
    with pytest.raises(InvariantError, match="two forms"):
        qsv.run(qsv.compile_solitude("ring:9", {0: 1, 1: 1}), shots=50, seed=1)


@pytest.mark.parametrize(("network", "bound"), [("ring:4", 4), ("complete:3", 5), ("random:5:1", 5), ("ring:1", 3)])
def test_resources_with_calls_cover_those_with_tables(network, bound):
    tables = qsv.compile_solitude(network, {0: 1}, bound)
    links = qsv.fibre_links(km=1)
    exact, bounded = qsv.resources(tables, links=links), qsv.resources(with_calls(tables), links=links)
    assert bounded.cost.bits_sent - bounded.cost.bits_slack == exact.cost.bits_sent - exact.cost.bits_slack
    assert exact.cost.bits_sent <= bounded.cost.bits_sent < 2 * exact.cost.bits_sent
    assert replace(bounded.cost, bits_sent=0, bits_slack=0) == replace(exact.cost, bits_sent=0, bits_slack=0)
    assert (bounded.width, bounded.seconds) == (exact.width, pytest.approx(exact.seconds))
    assert bounded.operations["call"] == bounded.circuits == exact.circuits
    assert all(bounded.operations[name] == exact.operations[name] for name in ("send", "cx", "measure"))


def test_resources_beyond_the_tables_cover_a_run():
    program = qsv.compile_solitude("ring:13", {0: 1, 4: 1})
    most, cost = qsv.resources(program).cost, qsv.run(program, seed=1).cost
    assert (most.rounds, most.qubits_sent) == (cost.rounds, cost.qubits_sent)
    assert most.bits_sent - most.bits_slack < cost.bits_sent < most.bits_sent


def violations_of(program):
    return dict(locality_of(program.parts, parse_circuits(program.parts, with_calls=True)).violations)


def test_a_call_that_ends_too_soon_is_not_local():
    program = with_calls(qsv.compile_solitude("ring:3", "110", 4))
    assert not violations_of(program)
    (call,) = program.instances[0, 4].template.calls.values()
    call.rounds += 1
    violations = violations_of(program)
    assert set(violations) == {(h, 4) for h in range(5)}
    assert "uses the bit p0_s[0], which cannot reach it before round 5" in violations[0, 4]


@pytest.mark.parametrize(
    ("swapped", "message"), [((0, 1), "party '0' uses the bit p1_s"), ((3, 5), "one party's result to another's")]
)
def test_a_call_that_crosses_the_parties_clbits_is_not_local(swapped, message):
    program = with_calls(qsv.compile_solitude("ring:3", "110"))
    instance = program.instances[2, 3]
    (position,) = instance.template.calls
    clbits = list(instance.circuit.data[position].clbits)
    first, second = swapped
    clbits[first], clbits[second] = clbits[second], clbits[first]
    instance.circuit.data[position] = instance.circuit.data[position].replace(clbits=clbits)
    report = qsv.verify(program)
    assert not report.verified
    assert message in report.failures[0].message


def test_a_call_over_another_network_or_into_a_new_clbit_is_not_local():
    program = with_calls(qsv.compile_solitude("ring:3", "110"))
    (position,) = program.instances[2, 3].template.calls
    foreign = with_calls(qsv.compile_solitude("complete:3", "110")).instances[2, 3]
    (foreign_position,) = foreign.template.calls
    data = program.instances[2, 3].circuit.data
    data[position] = data[position].replace(foreign.circuit.data[foreign_position].operation)
    circuit = program.instances[3, 3].circuit
    circuit.add_bits([Clbit()])
    circuit.data[position] = circuit.data[position].replace(
        clbits=[*circuit.data[position].clbits[:-1], circuit.clbits[-1]]
    )
    violations = violations_of(program)
    assert "over another network" in violations[2, 3]
    assert "a clbit that no party owns" in violations[3, 3]


def test_a_fault_of_the_second_text_at_one_count_is_noticed():
    def never_odd_at_1(party, s, m):
        halt, odd = yield from parity_together.agreed_parity_together(party, s, m)
        return halt, odd & ~1

    (call,) = qsv.compile_solitude("ring:13", {0: 1}).instances[1, 13].template.calls.values()
    requests = [(call, 1), *((call, 0b111 << shift) for shift in range(10))]
    with pytest.raises(InvariantError, match="disagree in the row 0b1"):
        together.results_together(PAPER_CALLS.family._replace(together=never_odd_at_1), [*requests, (call, 3)])


def test_a_run_with_calls_is_replayed_without_the_slow_tables():
    program = qsv.compile_solitude("ring:10", {0: 1})
    assert set(program.replay(qsv.run(program, seed=1), delay_seed=2).values()) == {True}
    assert not any(compilation.is_traced for compilation in program.compilations)


def last_conditional(instance):
    return [instruction.operation for instruction in instance.circuit.data if instruction.name == "if_else"][-1]


EDITS_IN_PLACE = {
    "an emptied block": lambda conditional: conditional.blocks[0].data.clear(),
    "a longer block": lambda conditional: conditional.blocks[0].h(1),
    "another condition": lambda conditional: setattr(conditional, "condition", (conditional.blocks[0].clbits[0], 1)),
}


@pytest.mark.parametrize("edit", EDITS_IN_PLACE)
def test_an_edit_within_a_conditional_is_run(monkeypatch, edit):
    monkeypatch.setattr(variants, "FEW_TABULATED_BITS", 2)
    program = qsv.compile_solitude("ring:3", "110")
    conditional = last_conditional(program.instances[2, 3])
    assert program.for_sampler().has_calls
    EDITS_IN_PLACE[edit](conditional)
    assert qsv.run(program, "sparse", shots=200, seed=1).instances[2, 3].counts[True] > 5


def test_an_edit_to_the_twin_with_calls_stays_its_own(monkeypatch):
    monkeypatch.setattr(variants, "FEW_TABULATED_BITS", 2)
    program = qsv.compile_solitude("ring:3", "110")
    twin = program.for_sampler()
    last_conditional(twin.instances[2, 3]).blocks[0].data.clear()
    assert (qsv.verify(twin).verified, qsv.verify(program, methods="coins").verified) == (False, True)
    assert qsv.run(program, "sparse", shots=200, seed=1).instances[2, 3].counts.get(True, 0) == 0
