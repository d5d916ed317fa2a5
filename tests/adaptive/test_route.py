"""One function decides whether a program is compiled or run with real values, for every tool."""

import json
from functools import partial

import pytest
from helpers import assert_sampled_from, by_a_call, coin
from qiskit.quantum_info import Statevector
from reference.routes import as_one_circuit, with_real_values

import qsv_qiskit as qsv
from qsv_qiskit.adaptive.guided_run import GuidedRun
from qsv_qiskit.adaptive.route import Needs, route_of
from qsv_qiskit.branches import outcomes
from qsv_qiskit.verification.search import OF_A_SEARCH

pytestmark = pytest.mark.filterwarnings("ignore:The estimated fidelity")


def two_coins(party):
    return party.coin() ^ party.coin()


def reads(party):
    party.h(qubit := party.qubit())
    return (yield from party.read(party.measure(qubit)))[0]


def stages(party):
    return (yield from party.stage({"toss": (coin, 0)}))["toss"]


def branches_on_a_coin(party):
    return 1 if party.coin() else 0


def has_a_large_table(party):
    return (yield from by_a_call(party, 0)) ^ party.coin()


def asks_for_a_type(party):
    return party.coin() if isinstance(party.coin(1) + party.coin(1), int) else "other"


def spells_a_coin(party):
    return int(json.dumps(party.coin() + 0))


def bell_pair(party):
    """It never reads, and has qubits."""
    mine, theirs = party.qubits(2)
    party.h(mine)
    party.cx(mine, theirs)
    party.send(1, theirs)
    return party.measure(mine), party.measure((yield)[1])


FAIR_BITS = [two_coins, reads, stages, branches_on_a_coin, has_a_large_table, asks_for_a_type, spells_a_coin]


@pytest.mark.parametrize(
    ("program", "reason"),
    [
        (two_coins, ""),
        (reads, "The program reads"),
        (stages, "stage"),
        (branches_on_a_coin, "measured bit"),
        (has_a_large_table, "15 measured bits"),
        (asks_for_a_type, "means something else with real values"),
        (spells_a_coin, "The program fails with TypeError"),
    ],
)
def test_a_route_names_its_reason(program, reason):
    route = route_of(program, "ring:1", None, None, None, Needs())
    assert reason in route.reason
    assert bool(reason) == bool(route.reason) != isinstance(route.program, qsv.CompiledProtocol)


@pytest.mark.parametrize("program", FAIR_BITS)
def test_every_tool_takes_every_program(program):
    fair = {(0,): 0.5, (1,): 0.5}
    assert qsv.distribution(program, "ring:1") == fair
    assert qsv.verify(program, "ring:1", claim=all, at_least=0.5).chance == 0.5
    assert qsv.resources(program, "ring:1").mean["qubits_sent"] == 0
    assert_sampled_from(qsv.run(program, shots=200, seed=1, network="ring:1"), fair)
    assert 60 < qsv.error_rates(program, "readout", [0], 200, 1, network="ring:1", claim=all).errors[0] < 140


@pytest.fixture
def runs_with_real_values(monkeypatch):
    runs, start = [], GuidedRun.__init__
    monkeypatch.setattr(GuidedRun, "__init__", lambda *given: runs.append(start(*given)))
    return runs


@pytest.mark.parametrize(
    "tool",
    [
        partial(qsv.verify, claim=lambda outputs: True),
        partial(qsv.verify, inputs="all", claim=lambda outputs: True),
        qsv.distribution,
        qsv.final_state,
        qsv.resources,
        qsv.run,
    ],
)
def test_a_function_that_is_one_circuit_is_compiled_unless_the_switch_says_no(tool, runs_with_real_values):
    def program(party):
        return two_coins(party), party.qubit()

    tool(program, network="ring:2")
    assert not runs_with_real_values
    with_real_values(tool)(program, network="ring:2")
    assert runs_with_real_values


def test_the_other_switch_never_falls_back():
    with pytest.raises(qsv.ProtocolError, match="The program reads"):
        as_one_circuit(qsv.distribution)(reads, "ring:1")


def test_a_sum_is_an_int_in_all_tools_or_the_compiler_refuses():
    def program(party):
        party.broadcast(party.coin(1) + party.coin(1))
        message = (yield)[1]
        return message if isinstance(message, int) else "other"

    assert qsv.distribution(program, "ring:1") == {(2,): 1}
    with pytest.raises(qsv.ProtocolError, match="means something else with real values"):
        qsv.compile_protocol(program, "ring:1")


def test_a_test_of_a_type_that_shows_in_one_branch_of_a_thousand_is_found():
    def program(party):
        coins = [party.coin() for _ in range(10)]
        number = sum(bit << place for place, bit in enumerate(coins))
        return isinstance(number, int) and number == 613

    assert qsv.distribution(program, "ring:1")[True,] == 1 / 1024


@pytest.mark.parametrize(
    ("coins", "is_wanted", "chance"),
    [
        (4, lambda bits: print(bits) or "".join(map(str, bits)) == "1010", 1 / 16),
        (7, lambda bits: "".join(map(str, bits)) == "1011001", 1 / 128),
        (11, lambda bits: "".join(map(str, bits)).count("1") == 1, 11 / 2048),
        (4, lambda bits: f"{bits[0] - bits[1] - bits[2] + bits[3]}".startswith("-"), 5 / 16),
    ],
)
def test_a_program_that_acts_on_the_text_of_its_coins_gets_their_values(coins, is_wanted, chance):
    def program(party):
        return is_wanted([party.coin() for _ in range(coins)])

    assert qsv.distribution(program, "ring:1")[True,] == chance


def looks_up_a_syndrome(party):
    bits = [party.measure(party.qubit(), basis="X") for _ in range(party.input)]
    return "".join(map(str, bits)).startswith("10110010")


def test_the_text_of_few_measured_bits_is_tried_in_full():
    with pytest.raises(qsv.ProtocolError, match="uses the text of a measured bit"):
        qsv.distribution(looks_up_a_syndrome, "ring:1", [8])


@pytest.mark.parametrize(
    "program",
    [
        looks_up_a_syndrome,
        lambda party: party.stage({"inner": (looks_up_a_syndrome, 12)}),
        qsv.SideBySide({"inner": looks_up_a_syndrome}),
        qsv.SideBySide(dict.fromkeys(range(12), coin), lambda party, outputs: str(outputs).count("0") == 3),
    ],
)
@pytest.mark.parametrize("route", [lambda tool: tool, with_real_values])
def test_the_text_of_many_measured_bits_leaves_a_claim_unchecked(program, route):
    report = route(qsv.verify)(program, "ring:1", [12], claim=lambda outputs: True)
    assert report.verdict() == "not fully checked"
    with pytest.warns(UserWarning, match="may be wrong, since a party takes the text of too many"):
        route(qsv.distribution)(program, "ring:1", [12])


def test_a_coin_that_is_too_rare_for_a_circuit_is_tossed_with_real_values():
    report = qsv.verify(lambda party: party.coin(1e-22), "ring:1", claim=lambda outputs: outputs == (0,))
    assert report.failures[0].outputs == (1,)


def test_wide_arithmetic_on_a_few_coins_gets_their_values():
    def hashed(number):
        return (number + 1000) ** 8 % 65537

    def program(party):
        return hashed(party.coin() + 2 * party.coin())

    assert "arithmetic on a few coins" in route_of(program, "ring:1", None, None, None, OF_A_SEARCH).reason
    assert qsv.run(program, network="ring:1").outputs["0"] in map(hashed, range(4))
    assert qsv.distribution(program, "ring:1") == {(hashed(number),): 0.25 for number in range(4)}


@pytest.mark.parametrize(("basis", "is_compiled"), [("Z", False), ("X", True)])
def test_a_slow_table_is_not_made_if_few_of_its_rows_occur(basis, is_compiled):
    def program(party):
        bits = [party.measure(party.qubit(), basis=basis) for _ in range(11)]
        return (yield from party.classical(lambda party, *values: sorted(values)[0] == 1, *bits))

    report = qsv.verify(program, "ring:1", claim=lambda outputs: outputs == (0,), at_least=0.9)
    assert report.chance == (2047 / 2048 if is_compiled else 1)
    assert (report.program is not None) == is_compiled


def test_an_endless_loop_after_a_slow_table_is_given_up(monkeypatch):
    monkeypatch.setattr("qsv_qiskit.adaptive.exploration._MOST_READS_AND_STAGES", 5)

    def program(party):
        bits = [party.measure(party.qubit()) for _ in range(11)]
        yield from party.classical(lambda party, *values: sorted(values)[0] == 1, *bits)
        for _ in range(20):  # Far past the limit, so that a search which ignores it fails and does not hang.
            yield from party.read(party.measure(party.qubit()))
        raise AssertionError("The path was followed past the limit.")

    with pytest.warns(UserWarning, match="left unexplored"):
        assert qsv.distribution(program, "ring:1").unexplored == 1


def test_a_limit_of_branches_holds_where_the_walk_would_be_long(monkeypatch):
    monkeypatch.setattr(outcomes, "QUICK_EFFORT", outcomes.QUICK_EFFORT._replace(most_groups=100))
    with pytest.warns(UserWarning, match="left unexplored"):
        assert len(qsv.distribution(lambda party: party.coin(0.01), "ring:8", branches=9)) == 9
    assert len(qsv.distribution(lambda party: party.coin(0.01), "ring:6", branches=9)) == 64


def test_a_biased_coin_runs_on_stim_unless_the_program_has_qubits():
    assert_sampled_from(
        qsv.run(lambda party: party.coin(0.1), "stim", 500, 1, network="ring:1"), {(0,): 0.9, (1,): 0.1}
    )
    with pytest.raises(qsv.InputError, match="Clifford"):
        qsv.run(lambda party: (party.coin(0.1), party.measure(party.qubit())), "stim", network="ring:1")


def test_force_is_named_as_the_reason_that_stim_refuses():
    with pytest.raises(qsv.InputError, match="Some outcomes are forced"):
        qsv.run_stages(bell_pair, "ring:1", backend="stim", force={"p0_m": "1"})


def test_a_fault_of_the_compiler_is_not_hidden_by_real_values(monkeypatch):
    monkeypatch.setattr("qsv_qiskit.compiler.compilation.lower", None)
    with pytest.raises(TypeError, match="not callable"):
        qsv.distribution(two_coins, "ring:1")


def test_the_exact_tools_take_a_compiled_program_with_calls():
    offsets = [0]

    def program(party):
        party.x(qubit := party.qubit(), when=(yield from by_a_call(party, offsets[0])) == 0)
        return party.coin(), qubit

    compiled = qsv.compile_protocol(program, "ring:1")
    offsets[0] = 1  # It stays the program that was compiled.
    assert compiled.has_calls
    assert sorted(qsv.distribution(compiled).values()) == [0.5, 0.5]
    assert qsv.final_state(compiled).probabilities() == pytest.approx([0, 1])
    assert qsv.verify(compiled, state="1")
    assert qsv.resources(compiled).cost.qubits_sent == 0


@pytest.mark.parametrize("backend", ["aer", "sparse", "stim"])
@pytest.mark.parametrize("tool", [qsv.run, qsv.run_stages])
def test_a_program_that_never_reads_runs_on_every_simulator(tool, backend):
    result = tool(bell_pair, network="ring:1", backend=backend, shots=100, seed=1)
    assert_sampled_from(result, {((0, 0),): 0.5, ((1, 1),): 0.5})


@pytest.mark.parametrize("tool", [qsv.run, qsv.run_stages])
def test_a_program_that_never_reads_runs_on_a_device(tool):
    result = tool(bell_pair, network="ring:1", backend="fake_kingston", shots=100, seed=1)
    assert result.counts[(0, 0),] + result.counts[(1, 1),] > 80
    assert result.cost.qubits_sent == 1


def test_a_backend_that_cannot_read_says_why_the_program_needs_it():
    with pytest.raises(qsv.InputError, match=r"Why this program is not run as one circuit: The program reads[^.]*\.$"):
        qsv.run(reads, "stim", network="ring:1")


def test_run_takes_inputs_a_bound_and_a_shared_state():
    def program(party):
        return party.input, party.bound, party.measure(party.preshared[0])

    result = qsv.run(program, network="ring:2", inputs="10", bound=5, preshared=Statevector.from_label("11"))
    assert result.counts == {((1, 5, 1), (0, 5, 1)): 1}


def test_run_refuses_a_setting_that_does_not_fit_the_program():
    with pytest.raises(qsv.InputError, match="its network by name"):
        qsv.run(coin, "ring:2")
    with pytest.raises(qsv.InputError, match="takes no network, inputs"):
        qsv.run(qsv.compile_protocol(coin, "ring:2"), inputs="10")


def test_a_test_of_an_angles_type_gets_real_values():
    def program(party):
        first = party.coin()
        isinstance(0.5 * first, float)  # No output depends on it, so only a look at the code can tell.
        return first

    assert "type of a number" in route_of(program, "ring:1", None, None, None, OF_A_SEARCH).reason
