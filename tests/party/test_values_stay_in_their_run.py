"""Bits, numbers and parties mean the same however a program is run, or are refused."""

import collections
import contextlib
import dataclasses
import itertools
import math
import operator

import numpy as np
import pytest
from qiskit.circuit.library import RYGate, UnitaryGate
from reference.routes import with_real_values

import qsv_qiskit as qsv


def plus(party):
    party.h(qubit := party.qubit())
    return party.measure(qubit)


def compiled(program, network="ring:1", inputs=None):
    return qsv.distribution(qsv.compile_protocol(program, network, inputs))


def routed(program, network="ring:1", inputs=None):
    return qsv.distribution(program, network, inputs)


def live(program, network="ring:1", inputs=None):
    return with_real_values(qsv.distribution)(program, network, inputs)


both_ways = pytest.mark.parametrize("chances", [compiled, live, routed])


def number(party):
    return party.classical(lambda _, a, b: a + 2 * b, plus(party), plus(party))


@both_ways
@pytest.mark.parametrize(
    "join",
    [operator.and_, operator.or_, operator.xor, operator.eq, operator.ne, operator.lt, operator.le, operator.ge],
)
def test_numbers_bits_and_constants_combine_as_ints_do(chances, join):
    constants = [0, 1, 2, 5] + [-1, 1.5, 2.0, math.inf] * (join.__name__ in ("eq", "ne", "lt", "le", "ge"))

    def results(n, m, bit):
        pairs = [(n, m), (n, bit), (bit, n), *((n, each) for each in constants), *((each, n) for each in constants)]
        return n, m, bit, tuple(join(*pair) for pair in pairs)

    def program(party):
        return results((yield from number(party)), (yield from number(party)), plus(party))

    assert set(chances(program)) == {(results(n, m, bit),) for n in range(4) for m in range(4) for bit in range(2)}


@both_ways
def test_a_number_gives_its_bits(chances):
    def program(party):
        n = yield from number(party)
        return n, n[0], n[1], n[2]

    assert set(chances(program)) == {((n, n & 1, n >> 1, 0),) for n in range(4)}


@both_ways
@pytest.mark.parametrize("use", [lambda party, n: ~n, lambda party, n: party.x(party.qubit(), when=n)])
def test_a_number_above_1_is_no_bit(chances, use):
    def program(party):
        return use(party, (yield from number(party)))

    with pytest.raises(qsv.ProtocolError, match="may be above 1"):
        chances(program)


def test_a_known_number_computes_and_prints_as_an_int():
    def results(n):
        return n + 1, 7 - n, n * n, n % 3, n // 2, n / 2, n**2, 1 << n, -n, f"{n} {n:03b} {[n]}", "abcd"[n]

    def program(party):
        return results((yield from number(party)))

    assert set(live(program)) == {(results(n),) for n in range(4)}
    with pytest.raises(qsv.ProtocolError, match="cannot branch"):
        compiled(program)


def test_a_number_keeps_all_its_bits_side_by_side_and_in_a_bundle(tmp_path):
    protocol = qsv.compile_protocol(qsv.SideBySide({"a": number}, lambda _, outputs: outputs["a"]), "ring:1")
    qsv.export(protocol, tmp_path)
    for program in (protocol, qsv.load_bundle(tmp_path)):
        assert qsv.distribution(program) == {(n,): 0.25 for n in range(4)}


def test_a_number_that_is_sent_costs_its_own_length():
    def program(party):
        party.broadcast(n := (yield from number(party)) ^ plus(party))
        yield
        return n

    cost = qsv.resources(protocol := qsv.compile_protocol(program, "ring:1")).cost
    assert (cost.bits_sent, cost.bits_slack) == (2, 1)
    for run in (lambda seed: qsv.run(protocol, seed=seed), lambda seed: qsv.run_stages(program, "ring:1", seed=seed)):
        found = {(each.outputs["0"], each.cost.bits_sent, each.cost.bits_slack) for each in map(run, range(40))}
        assert found == {(0, 1, 0), (1, 1, 0), (2, 2, 0), (3, 2, 0)}


@both_ways
def test_a_program_cannot_go_on_from_a_refusal(chances):
    def program(party):
        try:
            return 1 if plus(party) else 0
        except Exception:
            return 0

    with pytest.raises(qsv.ProtocolError, match="caught an error"):
        chances(program)


def test_bits_and_numbers_in_the_input_of_a_stage_are_read():
    def program(party):
        given = {"bit": plus(party), "numbers": [(yield from number(party))]}
        inner = yield from party.stage({0: (lambda me: (~me.input["bit"], me.input["numbers"][0] + 1), given)})
        return given["bit"], given["numbers"][0], *inner[0]

    assert set(live(program)) == {((bit, n, 1 - bit, n + 1),) for bit in range(2) for n in range(4)}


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


def test_each_party_gives_a_stage_its_own_settings():
    def turn(party):
        party.apply(qsv.Tunable(RYGate, 1), qubit := party.qubit())
        return party.measure(qubit)

    def program(party):
        own = qsv.SideBySide({"a": (turn, math.pi * party.input)}, lambda _, outputs: (outputs["a"], party.input))
        return (yield from party.stage({0: (own, None)}))[0]

    assert live(program, "ring:3", "010") == {((0, 0), (1, 1), (0, 0)): 1}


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


Share = dataclasses.make_dataclass("Share", ["held"], frozen=True)


@both_ways
@pytest.mark.parametrize(
    "output",
    [lambda party: Share(party.qubit()), lambda party: {party.qubit(): 0}, lambda party: set(party.qubits(2))],
)
def test_a_returned_qubit_cannot_hide(chances, output):
    with pytest.raises(qsv.ProtocolError, match="qubit"):
        chances(output)


def test_a_message_keeps_its_containers():
    def program(party):
        party.broadcast([collections.defaultdict(list), collections.OrderedDict(a=1), collections.Counter("aab")])
        lists, ordered, counter = (yield)[1]
        return lists["new"], ordered.popitem(last=False), counter["z"]

    assert live(program) == {(((), ("a", 1), 0),): 1}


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


def test_reading_nothing_gives_an_empty_tuple():
    def program(party):
        values = yield from party.read()
        return bool(values), len(values)

    assert live(program) == {((False, 0),): 1}


@pytest.mark.parametrize(
    "name", ["add", "sub", "mul", "mod", "pow", "truediv", "floordiv", "lshift", "rshift", "and_", "or_", "xor"]
)
def test_a_known_number_computes_on_either_side_of_an_operator(name):
    compute = getattr(operator, name)

    def results(n):
        return compute(n, 29), compute(29, n), divmod(n, 29), divmod(29, n)

    def program(party):
        return results((yield from party.classical(lambda _: 3)))

    assert live(program) == {(results(3),): 1}


@pytest.mark.parametrize("use", [operator.invert, lambda n: 3**n, lambda n: int(n / 2), bool])
def test_a_program_cannot_go_on_from_the_misuse_of_a_number(use):
    def program(party):
        n = yield from number(party)
        with contextlib.suppress(Exception):
            return use(n)

    with pytest.raises(qsv.ProtocolError):
        compiled(program)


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
