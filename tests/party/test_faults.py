"""One given pattern of faults: what it does to a run, in stages and sub-protocols too, and what is refused."""

import warnings

import numpy as np
import pytest
from fault_helpers import counts_on_port_one, listens
from helpers import digraph
from qiskit.quantum_info import Statevector
from reference.routes import as_one_circuit, with_real_values

import qsv_qiskit as qsv
from qsv_qiskit.library.solitude import is_alone


def outputs_by_every_tool(program, network, faults, inputs=None):
    """The one tuple of outputs, on which all tools must agree."""
    found = [
        qsv.distribution(program, network, inputs, faults=faults),
        with_real_values(qsv.distribution)(program, network, inputs, faults=faults),
        qsv.run(program, network=network, inputs=inputs, faults=faults, shots=2).counts,
        qsv.run_stages(program, network, inputs, faults=faults).counts,
    ]
    ((outputs,),) = {tuple(each) for each in found}
    return outputs


def in_a_stage(party):
    yield
    return (yield from party.stage({"a": (listens, 0)}))["a"]


def in_a_nested_stage(party):
    def outer(party):
        return (yield from party.stage({"b": (in_a_stage, 0)}))["b"]

    return (yield from party.stage({"a": (outer, 0)}))["a"]


def in_a_classical_sub_protocol(party):
    yield
    return (yield from party.classical(lambda party, bit: (yield from listens(party)), party.coin()))


def in_a_circuit_of_a_stage(party):
    yield
    return (yield from party.stage({"a": (qsv.SideBySide({"b": listens}), 0)}))["a"]["b"]


def in_a_shared_program(party):
    yield
    protocol = qsv.SideBySide({}, lambda party, outputs: party.shared("heard"), {"heard": listens})
    return (yield from party.stage({"a": (protocol, 0)}))["a"]


def directly(party):
    yield
    return (yield from listens(party))


@pytest.mark.parametrize(
    "program",
    [
        directly,
        in_a_stage,
        in_a_nested_stage,
        in_a_classical_sub_protocol,
        in_a_circuit_of_a_stage,
        in_a_shared_program,
    ],
)
@pytest.mark.parametrize(
    ("pattern", "expected"),
    [
        ({"crashed": {0: 1}}, (None, (0, 0), (1, 1))),
        ({"crashed": {0: 2}}, (None, (1, 0), (1, 1))),
        ({"crashed": {0: 2}, "lost": [(0, 1, 2)]}, (None, (0, 0), (1, 1))),
        ({"crashed": {0: 3}}, (None, (1, 1), (1, 1))),
        ({"crashed": {0: 4}}, (None, (1, 1), (1, 1))),
        ({"lost": [(1, 2, 3)]}, ((1, 1), (1, 1), (1, 0))),
        ({"crashed": {0: 1, 1: 2, 2: 3}}, (None, None, None)),
    ],
)
def test_faults_count_the_rounds_of_the_whole_run(program, pattern, expected):
    assert outputs_by_every_tool(program, "ring:3", qsv.faults(**pattern)) == expected


def test_a_party_that_leaves_a_stage_in_the_round_of_its_crash_still_sends_in_that_round():
    def program(party):
        heard = (yield from party.stage({"a": (listens, 0)}))["a"]
        party.broadcast(heard)
        return (yield).get(1)

    assert outputs_by_every_tool(program, "ring:2", qsv.faults(crashed={0: 3})) == (None, (1, 1))
    assert outputs_by_every_tool(program, "ring:2", qsv.faults(crashed={0: 2})) == (None, None)


@pytest.mark.parametrize("crash_round", [1, 2, 3])
def test_a_whole_side_by_side_takes_a_crash(crash_round):
    protocol = qsv.SideBySide({"a": listens}, lambda party, outputs: outputs["a"])
    faults = qsv.faults(crashed={0: crash_round})
    expected = (None, (1, int(crash_round > 1)))
    assert outputs_by_every_tool(protocol, "ring:2", faults) == expected
    result = qsv.run(qsv.compile_protocol(protocol, "ring:2", faults=faults))
    assert (result.counts, result.notes) == ({expected: 1}, (f"Faults: party '0' crashes in round {crash_round}.",))


def test_a_party_that_leaves_a_table_early_keeps_its_output_if_it_crashes_later():
    def waits(party, bit):
        for _ in range(1 + 2 * party.input):
            yield
        return 7

    def program(party):
        return (yield from party.classical(waits, party.coin()))

    with warnings.catch_warnings(action="ignore"):
        assert outputs_by_every_tool(program, "ring:2", qsv.faults(crashed={0: 3}), "01") == (7, 7)


def shares_a_pair(party):
    if party.input:
        mine, theirs = party.bell_pair()
        party.send(1, theirs)
        yield
        return mine
    return (yield).get(1)


@pytest.mark.parametrize("route", [as_one_circuit, with_real_values])
@pytest.mark.parametrize("pattern", [{"lost": [(0, 1, 1)]}, {"crashed": {1: 2}}, {"crashed": {0: 1}}])
def test_lost_qubits_and_those_of_a_crashed_party_are_thrown_away(route, pattern):
    state = route(qsv.final_state)(shares_a_pair, "line:2", "10", faults=qsv.faults(**pattern))
    assert np.allclose(state.data, np.eye(2) / 2)


@pytest.mark.parametrize("backend", ["aer", "sparse", "stim", "fake_kingston"])
def test_every_backend_inherits_the_faults(backend):
    def program(party):
        party.send(1, party.qubit())
        return [party.measure(qubit) & 0 for qubit in (yield).values()]

    result = qsv.run(program, backend, network="ring:3", faults=qsv.faults(crashed={2: 1}, lost=[(0, 1, 1)]))
    assert result.outputs == {"0": [0], "1": [], "2": None}
    assert result.cost.qubits_sent == 3  # What is lost was still sent.


@pytest.mark.parametrize("size", [2, 3, 5])
def test_a_leader_survives_the_crash_of_one_party_with_the_chance_of_the_others(size):
    w_state = np.zeros(2**size)
    w_state[[2**party for party in range(size)]] = size**-0.5
    chances = qsv.distribution(
        lambda party: party.measure(party.preshared[0]),
        f"ring:{size}",
        preshared=Statevector(w_state),
        faults=qsv.faults(crashed={0: 1}),
    )
    assert sum(chance for outputs, chance in chances.items() if 1 in outputs) == pytest.approx(1 - 1 / size)


def test_a_missing_message_breaks_the_run_off_and_every_tool_says_so():
    faults = qsv.faults(lost=[(0, 1, 2)])
    words = "In round 3, party '1' finds no message on in-port 1"
    result = qsv.run(counts_on_port_one, network="ring:2", faults=faults)
    assert not result
    assert (result.outputs, result.cost.rounds) == ({"0": None, "1": None}, 2)
    assert words in str(result)
    with pytest.warns(UserWarning, match=words):
        assert qsv.distribution(counts_on_port_one, "ring:2", faults=faults) == {(None, None): 1}
    with warnings.catch_warnings(action="ignore"), pytest.raises(qsv.InputError, match=words):
        qsv.final_state(counts_on_port_one, "ring:2", faults=faults)
    with pytest.raises(qsv.ProtocolError, match=words):
        qsv.compile_protocol(counts_on_port_one, "ring:2", faults=faults)


def test_an_error_before_any_fault_is_the_programs_own():
    def program(party):
        return (yield)[1]

    with pytest.raises(KeyError):
        qsv.run(program, network="ring:2", faults=qsv.faults(crashed={0: 2}))


def test_a_failure_on_only_some_rows_of_a_table_keeps_its_own_chance():
    def asks(party, bit):
        party.broadcast(0)
        inbox = yield
        return inbox[1] if bit else 5

    def program(party):
        return (yield from party.classical(asks, party.coin() if party.input else 0))

    faults = qsv.faults(lost=[(0, 1, 1)])
    with pytest.warns(UserWarning, match="break off"):
        assert qsv.distribution(program, "ring:2", "01", faults=faults) == {(5, 5): 0.5, (None, None): 0.5}
    with pytest.raises(qsv.NeedsValuesError, match="only some values"):
        qsv.distribution(qsv.SideBySide({"a": program}), "ring:2", "01", faults=faults)


def test_of_circuits_side_by_side_the_first_to_fail_is_named():
    def fails_late(party):
        yield from listens(party, 3)
        return (yield from counts_on_port_one(party))

    protocol = qsv.SideBySide({"late": fails_late, "early": counts_on_port_one})
    result = qsv.run(protocol, network="ring:2", faults=qsv.faults(crashed={0: 1}))
    assert "In round 3, party '1'" in str(result)


def test_what_has_ended_before_a_side_by_side_breaks_off_keeps_its_output():
    def adds_up(party):
        (heard,) = yield from party.classical(lambda party, bit: (yield from listens(party, 1)), party.coin())
        party.broadcast(party.shared("heard")[0] + heard)
        return (yield)[1]

    protocol = qsv.SideBySide({"a": adds_up}, shared={"heard": lambda party: listens(party, 1)})
    result = qsv.run(protocol, network="ring:2", faults=qsv.faults(lost=[(1, 0, 1), (0, 1, 2)]))
    assert "In round 3, party '1' finds no message" in str(result)


def test_a_stages_circuits_are_not_taken_for_one_partys_protocol():
    def program(party):
        own = party.input
        return (yield from party.stage({"a": (qsv.SideBySide({"b": lambda party: own}), 0)}))

    circuits = qsv.run_stages(program, "ring:2", [3, 7]).stages[0]["a"].program
    with pytest.raises(qsv.InputError, match="taken out of a larger program"):
        qsv.distribution(circuits, faults=qsv.faults(crashed={0: 1}))


def test_a_party_that_crashes_while_it_waits_for_a_stage_is_excused_within_it():
    def inner(party):
        if party.input:
            return 0
        yield from listens(party, 3)
        return (yield from party.stage({"b": (lambda party: 1, 0)}))["b"]

    def program(party):
        return (yield from party.stage({"a": (inner, party.input)}))["a"]

    assert outputs_by_every_tool(program, "ring:2", qsv.faults(crashed={1: 3}), "01") == (1, None)


def test_the_same_block_is_run_anew_where_it_starts_in_another_round():
    def twice(party):
        first = yield from is_alone(party, party.input, "lean")
        return first, (yield from is_alone(party, party.input, "lean"))

    assert qsv.run(twice, network="ring:2", inputs="10", faults=qsv.faults()).outputs["0"] == (True, True)
    faults = qsv.faults(lost=[(0, 1, 7)])
    assert "In round 8, party '1'" in str(qsv.run(twice, network="ring:2", inputs="10", faults=faults))
    assert not qsv.verify(twice, "ring:2", "10", faults=faults)


def test_a_fault_that_strikes_nothing_is_warned_of():
    with pytest.warns(UserWarning, match="party '0' was over before round 4, '1' sent nothing to '0' in round 3"):
        result = qsv.run(listens, network="ring:2", faults=qsv.faults(crashed={0: 4}, lost=[(1, 0, 3)]))
    assert result.outputs == {"0": (1, 1), "1": (1, 1)}


def test_parallel_links_are_told_apart_by_the_out_port():
    network = digraph(2, [(0, 1), (0, 1), (1, 0)])

    def ports(party):
        party.broadcast(0)
        return tuple((yield))

    assert qsv.run(ports, network=network, faults=qsv.faults(lost=[(0, 1, 1, 2)])).outputs["1"] == (1,)
    with pytest.raises(qsv.InputError, match="out-ports 1, 2"):
        qsv.run(ports, network=network, faults=qsv.faults(lost=[(0, 1, 1)]))
    report = qsv.verify(ports, network, claim=lambda outputs: 2 in outputs[1], faults=qsv.faults(losses=1))
    assert report.failures[0].faults.lost == (("0", "1", 1, 2),)


def test_faults_are_equal_however_they_are_written_and_say_what_they_are():
    faults = qsv.faults(crashed={2: np.int64(1)}, lost=[[0, 1, 2], ("2", "0", 1), (0, 1, 2)])
    assert {faults} == {eval(f"qsv.{faults!r}")}
    assert str(faults) == (
        "party '2' crashes in round 1, and what it sends in that round does not reach '0'; "
        "the message from '0' to '1' in round 2 is lost"
    )


@pytest.mark.parametrize(
    ("arguments", "complaint"),
    [
        ({"crashes": -1}, "whole number"),
        ({"crashes": {"0": 1}}, "use crashed="),
        ({"losses": [(0, 1, 1)]}, "use lost="),
        ({"crashed": 1}, "use crashes="),
        ({"crashed": {0: 0}}, "at least 1"),
        ({"crashed": {0: 1, "0": 2}}, "twice"),
        ({"lost": 1}, "use losses="),
        ({"lost": ("0", "1", 2)}, "does not name a message"),
        ({"lost": [(0, 1)]}, "does not name a message"),
        ({"crashes": 1, "lost": [(0, 1, 1)]}, "one pair or the other"),
        ({"low_bound": 2}, "True or False"),
        ({"crashed": {"7": 1}}, "No party is named"),
        ({"lost": [(1, 0, 1)]}, "no link from '1' to '0'"),
        ({"crashes": 1}, "only verify and sweep"),
    ],
)
def test_wrong_faults_are_refused(arguments, complaint):
    with pytest.raises(qsv.InputError, match=complaint):
        qsv.run(listens, network="ring:3", faults=qsv.faults(**arguments))


def test_fibre_and_delays_refuse_crashes_and_losses_but_take_a_low_bound():
    faults, fibre = qsv.faults(crashed={0: 1}), qsv.fibre_links(km=1)
    compiled = qsv.compile_protocol(listens, "ring:2", faults=faults)
    for call in [
        lambda: qsv.run(listens, fibre, network="ring:2", faults=faults),
        lambda: qsv.run(compiled, fibre),
        lambda: qsv.run_stages(listens, "ring:2", backend=fibre, faults=faults),
        lambda: qsv.distribution(listens, "ring:2", backend=fibre, faults=faults),
        lambda: qsv.verify(listens, "ring:2", backend=fibre, faults=qsv.faults(losses=1)),
    ]:
        with pytest.raises(qsv.InputError, match="fibre"):
            call()
    for call in [
        lambda: qsv.run_stages(listens, "ring:2", delay_seed=1, faults=faults),
        lambda: compiled.replay("", 1),
    ]:
        with pytest.raises(qsv.InputError, match="asynchronous"):
            call()
    for options in [{"backend": fibre}, {"delay_seed": 1}]:
        result = qsv.run_stages(
            lambda party: party.bound, "ring:3", None, 2, faults=qsv.faults(low_bound=True), **options
        )
        assert result.counts == {(2, 2, 2): 1}
        assert "The bound 2 is too low" in str(result)


def test_a_compiled_program_is_compiled_afresh_only_if_its_function_stands_for_it(tmp_path):
    faults = qsv.faults(crashed={0: 1})
    compiled = qsv.compile_protocol(qsv.coin_flip, "ring:2", "01")
    assert qsv.run(compiled, faults=faults).outputs == {"0": None, "1": 1}
    qsv.export(compiled, tmp_path / "bundle")
    compiled.circuit.x(0)
    instance = qsv.compile_solitude("ring:2", "11").instances[2, 2]
    for program in (compiled, qsv.load_bundle(tmp_path / "bundle"), instance):
        with pytest.raises(qsv.InputError, match="edited, read from files or taken out"):
            qsv.verify(program, faults=qsv.faults(crashes=1))
    with pytest.raises(qsv.InputError, match="built in"):
        qsv.run(qsv.compile_protocol(listens, "ring:2", faults=faults), faults=qsv.faults(crashed={1: 1}))
