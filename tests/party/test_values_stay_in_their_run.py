"""Nothing passes between runs, rows of a table or stages except as an argument or a result."""

import itertools
import math

import numpy as np
import pytest
from qiskit.circuit.library import RYGate, UnitaryGate
from three_routes import compiled, live, on_every_route, plus

import qsv_qiskit as qsv


@on_every_route
def test_a_program_cannot_go_on_from_a_refusal(chances):
    def program(party):
        try:
            return 1 if plus(party) else 0
        except Exception:
            return 0

    with pytest.raises(qsv.ProtocolError, match="caught an error"):
        chances(program)


@pytest.mark.parametrize(
    "use",
    [
        lambda me, bit: bit,
        lambda me, bit: bit ^ plus(me),
        lambda me, bit: me.x(me.qubit(), when=bit),
        lambda me, bit: me.read(bit),
        lambda me, bit: me.classical(lambda _, value: value, bit),
    ],
)
def test_a_bit_cannot_enter_a_stage_by_a_closure(use):
    def program(party):
        bit = plus(party)
        return (yield from party.stage({0: (lambda me: use(me, bit), 0)}))

    with pytest.raises(qsv.ProtocolError, match="another run"):
        live(program)


def test_a_bit_of_an_earlier_run_is_refused():
    kept = []
    qsv.compile_protocol(lambda party: kept.append(plus(party)), "ring:1")
    with pytest.raises(qsv.ProtocolError, match="another run"):
        compiled(lambda party: (plus(party), kept[0]))


def test_a_stage_cannot_act_for_its_caller():
    def program(party):
        qubit = party.qubit()
        yield from party.stage({0: (lambda me: party.x(qubit), 0)})

    with pytest.raises(qsv.ProtocolError, match="cannot act here"):
        live(program)


@pytest.mark.parametrize("rounds", [0, 1])
@pytest.mark.parametrize(
    "change", [lambda seen, row: seen.append(row), lambda seen, row: seen.insert(0, row == (1, 0, 1))]
)
def test_a_program_cannot_act_on_what_the_rows_of_a_table_leave_behind(rounds, change):
    def program(party):
        seen = [False]

        def local(_, *row):
            change(seen, row)
            del seen[1:-1]
            return 0

        def joint(_, *row):
            yield
            return local(_, *row)

        yield from party.classical(joint if rounds else local, plus(party), plus(party), plus(party))
        return tuple(seen)

    with pytest.raises(qsv.ProtocolError, match="has changed outside itself"):
        compiled(program)
    assert len(live(program)) > 1


def test_a_classical_function_may_log_and_cache():
    log, cache = [], {}

    def parity(_, *row):
        log.append(row)
        return cache.setdefault(row, sum(row) % 2)

    assert compiled(lambda party: party.classical(parity, plus(party), plus(party))) == {(0,): 0.5, (1,): 0.5}
    assert sorted(log) == [(0, 0), (0, 1), (1, 0), (1, 1)]


def test_a_program_cannot_act_on_what_a_stage_left_behind_even_in_its_rarer_branch():
    def program(party):
        seen = []
        inner = yield from party.stage({0: (lambda me: seen.append(1) or me.coin(0.1), 0)})
        return len(seen) if inner[0] else None

    with pytest.raises(qsv.ProtocolError):
        live(program)


@pytest.mark.parametrize("rounds", [0, 1])
def test_a_table_has_only_the_rows_that_logic_allows(rounds):
    def local(_, both, either, again):
        return {(0, 0, 1): 0, (0, 1, 0): 1, (1, 1, 0): 2}[both, either, again]

    def joint(party, *row):
        yield
        return local(party, *row)

    def program(party):
        a, b = plus(party), plus(party)
        return (yield from party.classical(joint if rounds else local, a & b, a | b, ~a & ~b))

    assert compiled(program) == {(1,): 0.5, (0,): 0.25, (2,): 0.25}


def test_a_function_that_fails_on_a_value_that_never_occurs_runs_with_real_values():
    def program(party):
        try:
            return (yield from party.classical(lambda _, bit: 1 // (1 - bit), party.measure(party.qubit())))
        except ZeroDivisionError:
            return "failed"

    with pytest.raises(qsv.ProtocolError, match=r"line \d+ .*ZeroDivisionError.* \(1,\).*run_stages"):
        compiled(program)
    assert live(program) == {(1,): 1}


def test_a_party_that_leaves_a_sub_protocol_early_may_end_but_not_go_on():
    def wait(party, bit):
        for _ in range(1 + party.input):
            yield
        return bit

    def ends(party):
        return (yield from party.classical(wait, plus(party)))

    def goes_on(party):
        party.broadcast((yield from ends(party)))
        return len((yield))

    assert compiled(ends, "ring:2", "01") == live(ends, "ring:2", "01")
    with pytest.raises(qsv.ProtocolError, match="before others"):
        compiled(goes_on, "ring:2", "01")


def test_a_tunable_sees_the_variables_of_the_moment_at_which_it_is_applied():
    def program(party):
        turn, qubits = qsv.Tunable(lambda setting: RYGate(setting * scale), 1), party.qubits(2)
        for scale, qubit in zip((math.pi, 0), qubits, strict=True):  # noqa: B007
            party.apply(turn, qubit)
        return tuple(map(party.measure, qubits))

    protocol = qsv.SideBySide({"on": (program, 1), "off": (program, 0)})
    assert qsv.run(qsv.compile_protocol(protocol, "ring:1")).outputs == {"0": {"on": (1, 0), "off": (0, 0)}}


def test_a_program_cannot_act_on_what_a_tunable_saw_of_other_circuits():
    def program(party):
        seen = []
        party.apply(qsv.Tunable(lambda setting: seen.append(setting) or RYGate(setting), 1), party.qubit())
        return seen[0]

    with pytest.raises(qsv.ProtocolError, match="acted differently"):
        compiled(qsv.SideBySide({"a": (program, 1), "b": (program, 2)}))


def test_nothing_that_is_changed_after_compiling_changes_a_result():
    table, matrix, calls = np.array([3, 4]), np.array([[0, 1], [1, 0]], dtype=complex), []

    def relay(party, bit):
        calls.append(bit)
        party.broadcast("x" * int(table[bit]))
        return len((yield)[1])

    def circuit(party):
        party.apply(UnitaryGate(matrix), qubit := party.qubit())
        return (yield from party.classical(relay, party.measure(qubit)))

    protocol = qsv.SideBySide({"a": circuit}, lambda _, outputs: (outputs["a"], int(table[0])))
    single, both = (qsv.compile_protocol(each, "ring:1") for each in (circuit, protocol))
    table[:], matrix[:], before = 9, np.eye(2), len(calls)
    result = qsv.run(single)
    assert (result.outputs, result.cost.bits_sent, qsv.run(both).outputs) == ({"0": 4}, 32, {"0": (4, 3)})
    assert single.replay(result.first_shot[0]).outputs == (4,)
    assert qsv.verify(both, claim=lambda outputs: outputs == ((4, 3),))
    assert len(calls) == before


@pytest.mark.parametrize("act", [lambda party: party.broadcast(1), lambda party: party.send(1, 1)])
def test_a_party_cannot_send_while_its_function_is_tabulated(act):
    def program(party):
        yield from party.classical(lambda _, bit: (bit and act(party)) or 0, plus(party))
        return (yield)

    with pytest.raises(qsv.ProtocolError, match=r"Round 1.*cannot act here"):
        compiled(program, "ring:2")


def test_a_rule_that_a_classical_function_breaks_is_named_with_its_round():
    def program(party):
        yield
        return (yield from party.classical(lambda _, bit: "text", plus(party)))

    with pytest.raises(qsv.ProtocolError, match=r"^Round 2\b"):
        compiled(program)


def test_a_sub_protocol_cannot_depend_on_what_its_caller_shares():
    seen = set()

    def program(party):
        seen.add(party.input)
        yield

        def look(_, bit, others=frozenset(seen)):
            yield
            return max(others)

        return (yield from party.classical(look, plus(party)))

    with pytest.raises(qsv.ProtocolError, match="shared state"):
        compiled(program, "ring:2", "01")


@pytest.mark.parametrize("special", list(itertools.product((0, 1), repeat=3)), ids=str)
def test_a_program_cannot_act_on_what_a_single_row_leaves_behind(special):
    def program(party):
        seen = set()

        def joint(_, *row):
            yield
            seen.update([1] * (row == special))
            return 0

        yield from party.classical(joint, plus(party), plus(party), plus(party))
        return len(seen)

    with pytest.raises(qsv.ProtocolError, match="has changed outside itself"):
        compiled(program)
