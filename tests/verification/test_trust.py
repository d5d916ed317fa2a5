"""What stands behind the word "verified": arguments, claims, rare branches, counterexamples and invariants."""

import collections
import math
import warnings

import numpy as np
import pytest
from qiskit.circuit.library import UnitaryGate
from reference.routes import with_real_values

import qsv_qiskit as qsv
from qsv_qiskit.adaptive import exploration
from qsv_qiskit.simulation.walking import branch_groups, walker
from qsv_qiskit.support.errors import InvariantError
from qsv_qiskit.verification import distribution


def plus(party, into="m"):
    party.h(qubit := party.qubit())
    return party.measure(qubit, into)


def own_input(party):
    return party.input, party.bound


@pytest.mark.parametrize(
    ("given", "named"),
    [
        (("ring:2", "10", 3), {}),
        (("ring:2", "10", 3), {"seed": 5}),
        (("ring:2", "10"), {"bound": 3, "methods": "branches"}),
        (("ring:2",), {"inputs": "10", "bound": 3, "seed": None}),
        (("ring:2", 7, 3), {"inputs": "10"}),
        (("branches", 7, 3), {"network": "ring:2", "inputs": "10"}),
    ],
)
def test_the_network_inputs_and_bound_arrive_however_they_are_given(given, named):
    assert qsv.verify(own_input, *given, **named, claim=lambda outputs: outputs == ((1, 3), (0, 3)))


@pytest.mark.parametrize(
    ("given", "named"),
    [
        (("ring:2", 10), {}),
        (("ring:2", "10"), {"inputs": "01"}),
        (("branches", "10"), {"network": "ring:2"}),
        (("ring:3",), {"network": "ring:2"}),
        (("ring:2",), {"methods": "aer"}),
    ],
)
def test_an_argument_that_would_be_dropped_is_refused(given, named):
    with pytest.raises(qsv.InputError):
        qsv.verify(own_input, *given, **named, claim=lambda outputs: True)


def nested(party):
    (heads,) = yield from party.read(plus(party))
    pairs = [("a", [1, {2}]), ("b", collections.Counter("xx"))]
    return dict(pairs if heads else pairs[::-1])


def test_a_claim_sees_the_outputs_as_returned_and_as_listed():
    chances = qsv.distribution(nested, "ring:1")
    (listed,) = chances
    for claim in (
        lambda outputs: outputs in chances,
        lambda outputs: outputs == listed,
        lambda outputs: outputs[0] == {"a": [1, {2}], "b": {"x": 2}},
        lambda outputs: outputs[0]["a"] != (1,) and outputs[0] != (("a", (1, {2})),) and outputs[0]["b"]["y"] == 0,
    ):
        assert qsv.verify(nested, "ring:1", claim=claim)
    assert list(qsv.run_stages(nested, "ring:1", shots=40, seed=1).counts) == [listed]


@pytest.mark.parametrize("claim", [lambda o: o[0] != o[1], lambda o: len(set(o)) == 1, all, lambda o: o[0] != 1])
def test_a_claim_gets_no_value_from_a_qubit(claim):
    with pytest.raises(qsv.InputError, match="final_state"):
        qsv.verify(lambda party: party.qubit(), "ring:2", claim=claim)


def test_a_claim_may_ask_whether_a_qubit_was_returned():
    def program(party):
        return party.qubit() if party.input else None

    assert qsv.verify(program, "ring:2", "10", claim=lambda outputs: outputs.count(None) == 1)


@pytest.mark.parametrize("exponent", [62, 80, 100, 300, 1000])
def test_a_rare_coin_is_followed_or_owned_up_to(exponent):
    def program(party):
        return party.coin(2.0**-exponent)

    compiled = qsv.compile_protocol(program, "ring:1")
    report = qsv.verify(compiled, claim=lambda outputs: outputs == (0,))
    assert (report.verdict(), "too small to follow" in report.checks[1].extent) == ("not fully checked", True)
    with pytest.warns(UserWarning, match="too small to follow"):
        qsv.distribution(compiled)
    assert qsv.verify(program, "ring:1", claim=lambda outputs: outputs == (0,)).failures[0].outputs == (1,)


@pytest.mark.parametrize(("qubits", "angle"), [(2, 1e-7), (5, 4e-3), (8, 0.05)])
def test_an_amplitude_that_fades_gate_by_gate_is_not_verified_away(qubits, angle):
    def program(party):
        party.x(last := party.qubit())
        for qubit in party.qubits(qubits):
            party.ry(angle / 2, qubit)
            party.cx(last, qubit)
            party.ry(-angle / 2, qubit)
            party.cx(last, qubit)
            last = qubit
        return party.measure(last)

    assert not qsv.verify(qsv.compile_protocol(program, "ring:1"), claim=lambda outputs: outputs == (0,))


def test_rounding_is_not_taken_for_a_rare_branch():
    def program(party):
        qubit = party.qubit()
        for _ in range(200):
            party.ry(math.pi / 100, qubit)
        party.rx(math.pi, qubit)
        return party.measure(qubit)

    with warnings.catch_warnings(action="error"):
        assert qsv.distribution(program, "ring:1") == {(1,): 1}
    assert qsv.verify(program, "ring:1", claim=all)


@pytest.mark.parametrize("rare", [0, 1])
def test_a_rare_counterexample_replays(rare):
    def program(party):
        party.ry(4e-9, qubit := party.qubit())
        party.x(qubit, when=1 - rare)
        return party.measure(qubit)

    (failure,) = qsv.verify(program, "ring:1", claim=lambda outputs: outputs != (rare,)).failures
    assert qsv.run_stages(program, "ring:1", force=failure.branch).outputs == {"0": rare}


def coins_and_qubits(party):
    return plus(party, "flip"), party.coin(), plus(party, "flip")


BESIDE = qsv.SideBySide({"a": plus, ("b", 2): coins_and_qubits})


def staged(party):
    first = yield from party.stage({"quick": (plus, 0)})
    return first, (yield from party.stage({"both": (BESIDE, 0)}))


@pytest.mark.parametrize("program", [coins_and_qubits, BESIDE, staged])
def test_every_counterexample_replays_in_every_tool(program):
    for failure in qsv.verify(program, "ring:1", claim=lambda outputs: False).failures:
        options = {"network": "ring:1", "force": failure.branch}
        result = qsv.run_stages(program, **options, shots=3)
        assert (result.outputs["0"], len(result.counts)) == (failure.outputs[0], 1)
        assert qsv.distribution(program, **options) == dict.fromkeys(result.counts, 1)
        assert qsv.verify(program, **options, claim=lambda outputs, failure=failure: outputs == failure.outputs)


def test_a_later_stage_can_be_forced_with_no_backend_named():
    result = qsv.run_stages(staged, "ring:1", force={"2/both/a/p0_m": "1"}, shots=30, seed=1)
    assert {dict(dict(outputs[0][1])["both"])["a"] for outputs in result.counts} == {1}
    assert len(result.counts) > 4


@pytest.mark.parametrize("tool", [qsv.run_stages, qsv.distribution])
def test_force_refuses_what_it_cannot_place(tool):
    with pytest.raises(qsv.InputError, match="'c/p0_m', but 0 were measured"):
        tool(BESIDE, "ring:1", force={"c/p0_m": "1"})
    with pytest.raises(qsv.InputError, match="same text"):
        tool(qsv.SideBySide({1: plus, "1": plus}), "ring:1", force={"1/p0_m": "1"})


def returns_by_identity(party):
    return plus(party) is plus(party)


def acts_by_identity(party):
    party.z(qubit := party.qubit(), when=plus(party) is plus(party))
    return party.measure(qubit)


@pytest.mark.parametrize(
    ("program", "difference"),
    [
        (returns_by_identity, "returns"),
        (acts_by_identity, "applies other gates"),
        (lambda party: party.stage({0: (acts_by_identity, 0)}), "applies other gates"),
        (qsv.SideBySide({0: plus, 1: plus}, lambda _, outputs: outputs[0] is outputs[1]), "returns"),
    ],
)
def test_a_program_that_does_something_else_with_plain_values_is_refused(program, difference):
    with pytest.raises(qsv.ProtocolError, match=f"means something else.*{difference}"):
        qsv.verify(program, "ring:1", claim=lambda outputs: True)


def test_the_plain_runs_are_counted_and_silent(capsys):
    log = []

    def program(party):
        print("hello")
        log.append(1)
        return plus(party)

    report = qsv.verify(qsv.compile_protocol(program, "ring:3"), claim=lambda outputs: True)
    assert report.checks[1].extent == "every branch, with 8 outcomes; 2 also run with plain values"
    assert (capsys.readouterr().out, log) == ("hello\n" * 3, [1] * 3)


def test_a_stage_is_run_again_with_the_variables_that_it_had():
    def program(party):
        total = 0
        for step in range(3):
            total += (yield from party.stage({0: (lambda me: step, 0)}))[0]  # noqa: B023
        return total

    assert qsv.verify(program, "ring:1", claim=lambda outputs: outputs == (3,))


def test_a_matrix_of_a_few_digits_is_made_unitary_and_any_other_is_refused():
    def program(party):
        for _ in range(2):
            party.apply(party.input, qubit := party.qubit())
            yield from party.read(party.measure(qubit))
        return 0

    assert qsv.distribution(program, "ring:1", [[[0.70711, 0.70711], [0.70711, -0.70711]]]) == {(0,): 1}
    with pytest.raises(qsv.InputError, match="not unitary"):
        qsv.distribution(program, "ring:1", [UnitaryGate(np.eye(2) / 2, check_input=False)])


def test_a_walk_that_loses_a_branch_gives_no_result(monkeypatch):
    monkeypatch.setattr(walker, "merged", lambda merging: branch_groups.merged(merging[:1]))
    with pytest.raises(InvariantError, match=r"came to 0\.5"):
        qsv.distribution(qsv.compile_protocol(lambda party: plus(party) & 0, "ring:1"))


def test_a_search_that_loses_a_branch_gives_no_result(monkeypatch):
    monkeypatch.setattr(exploration, "_likeliest_first", lambda options: options[:1])
    with pytest.raises(InvariantError, match=r"came to 0\.5"):
        with_real_values(qsv.verify)(lambda party: party.coin(), "ring:1", claim=lambda outputs: outputs == (0,))


def test_a_state_of_another_trace_is_not_given(monkeypatch):
    density = branch_groups.HeldQubits.density.fget
    monkeypatch.setattr(branch_groups.HeldQubits, "density", property(lambda held: 2 * density(held)))
    with pytest.raises(InvariantError, match="trace"):
        distribution.final_state(lambda party: party.qubit(), "ring:1")


@pytest.mark.parametrize("tails", [lambda party: None, lambda party: party.qubits(2)])
def test_there_is_no_final_state_unless_every_branch_returns_as_many_qubits(tails):
    def program(party):
        (heads,) = yield from party.read(party.coin())
        return party.qubit() if heads else tails(party)

    with pytest.raises(qsv.InputError, match="as many in every branch"):
        qsv.final_state(protocol=program, network="ring:1")


@pytest.mark.parametrize("place", range(8))
def test_a_matrix_is_refused_wherever_it_is_not_unitary(place):
    gate = UnitaryGate(np.diag([0.9 if each == place else 1 for each in range(8)]), check_input=False)
    with pytest.raises(qsv.InputError, match="not unitary"):
        qsv.distribution(lambda party: party.apply(gate, *party.qubits(3)), "ring:1")


def until_heads(party):
    while not (yield from party.read(party.coin()))[0]:
        pass
    return 1


@pytest.mark.parametrize("order", ["ab", "ba"])
def test_a_claim_is_not_verified_while_part_of_a_stage_is_unexplored(order):
    calls = {"a": (until_heads, 0), "b": (lambda party: 1, 0)}

    def program(party):
        return (yield from party.stage({label: calls[label] for label in order}))["a"]

    report = qsv.verify(program, "ring:1", claim=lambda found: found == (1,), branches=5)
    assert (report.verified, report.failures) == (False, [])
    assert report.unexplored > 0


def test_the_warning_of_an_unexplored_chance_points_at_the_users_line():
    with pytest.warns(UserWarning, match="left unexplored") as caught:
        qsv.distribution(until_heads, "ring:1", branches=3)
    assert caught[0].filename == __file__


def test_a_loop_is_followed_until_what_is_left_is_negligible_beside_the_forced_branch():
    def program(party):
        yield from party.read(party.coin(1e-6))
        return (yield from until_heads(party))

    found = qsv.distribution(program, "ring:1", force={"p0_flip": "1"})
    assert 0 < found.unexplored <= 1e-9


def test_outcomes_of_equal_chance_are_listed_in_order():
    found = qsv.distribution(lambda party: (~plus(party), plus(party), ~plus(party)), "ring:1")
    assert list(found) == sorted(found)


def test_a_final_state_that_cannot_fit_is_refused():
    with pytest.raises(qsv.InputError, match="Return fewer qubits"):
        qsv.final_state(lambda party: party.qubits(24), "ring:1")


def test_a_claim_is_not_verified_if_a_branch_never_ends(monkeypatch):
    def program(party):
        (stuck,) = yield from party.read(party.coin())
        while stuck:
            yield from party.read(party.measure(party.qubit()))
        return 1

    monkeypatch.setattr(exploration, "_MOST_STEPS_OF_A_BRANCH", 5)
    report = qsv.verify(program, "ring:1", claim=lambda found: found == (1,))
    assert (report.verified, report.failures, report.unexplored) == (False, [], 0.5)


@pytest.mark.parametrize("verdict", [2, -1, 1.0, np.float64(0)])
def test_a_claim_gives_a_truth_value_and_no_other_number(verdict):
    with pytest.raises(qsv.InputError, match="Return True or False"):
        qsv.verify(plus, "ring:1", claim=lambda found: verdict)


def test_a_claim_may_tell_a_returned_qubit_from_a_text():
    assert qsv.verify(lambda party: party.qubit(), "ring:1", claim=lambda found: found[0] != "lost")


def test_a_report_says_how_much_was_checked_for_locality():
    report = qsv.verify(qsv.compile_protocol(plus, "ring:2"))
    assert report.checks[0].extent == "4 operations"


def test_a_claim_needs_no_state_of_the_returned_qubits():
    def program(party):
        return party.qubits(24), (yield from party.stage({0: (plus, 0)})), (yield from party.read(plus(party)))

    assert qsv.verify(program, "ring:1", claim=lambda found: len(found[0][0]) == 24)
