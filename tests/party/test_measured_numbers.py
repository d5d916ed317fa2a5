"""Numbers from `party.classical` behave as ints do, however the program is run, or are refused."""

import contextlib
import math
import operator

import pytest
from three_routes import compiled, live, number, on_every_route, plus

import qsv_qiskit as qsv


@on_every_route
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


@on_every_route
def test_a_number_gives_its_bits(chances):
    def program(party):
        n = yield from number(party)
        return n, n[0], n[1], n[2]

    assert set(chances(program)) == {((n, n & 1, n >> 1, 0),) for n in range(4)}


@on_every_route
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


@pytest.mark.parametrize("use", [operator.invert, lambda n: 3**n, lambda n: int(n / 2), bool])
def test_a_program_cannot_go_on_from_the_misuse_of_a_number(use):
    def program(party):
        n = yield from number(party)
        with contextlib.suppress(Exception):
            return use(n)

    with pytest.raises(qsv.ProtocolError):
        compiled(program)
