"""The audit refuses shared state, random numbers, the text of a measured bit and a forgotten `yield from`."""

import functools
import itertools
import logging
import random
import secrets
from collections import Counter
from dataclasses import dataclass
from fractions import Fraction

import numpy as np
import programs
import pytest

import qsv_qiskit as qsv
from qsv_qiskit.party.audit import copier, reachable


def chances(program, network="ring:1", inputs=None):
    return qsv.distribution(qsv.compile_protocol(program, network, inputs))


def as_stage(program):
    return lambda party: party.stage({0: (program, party.input)})


def as_sub_protocol(program):
    def sub_protocol(party, value):
        output = yield from program(party)
        return output == 3

    return lambda party: party.classical(sub_protocol, party.coin())


board, counter = set(), 0


def idempotent_board(party):
    board.add(party.input)
    yield
    return len(board)


def global_counter(party):
    global counter
    counter += 1
    return counter % 3


class Notes:
    last = None

    def __call__(self, party):
        Notes.last = party.input
        yield
        return Notes.last


@functools.cache
def cached_board():
    return set()


def through_a_cache(party):
    cached_board().add(party.input)
    yield
    return len(cached_board())


def first_come():
    taken = np.zeros(1, bool)

    def program(party):
        is_first, taken[0] = not taken[0], True
        return is_first

    return program


def a_gate_by_turn(party, turns=itertools.count()):  # noqa: B008
    qubit = party.qubit()
    party.x(qubit, when=next(turns) % 2)
    return party.measure(qubit)


SHARING = [
    programs.mutable_default,
    idempotent_board,
    global_counter,
    Notes(),
    through_a_cache,
    first_come(),
    a_gate_by_turn,
]


@pytest.mark.parametrize("program", [programs.shared_counter, *SHARING])
def test_shared_state_is_refused(program):
    with pytest.raises(qsv.ProtocolError, match="shared state"):
        qsv.compile_protocol(program, "ring:3", ["a", "b", "c"])


def test_the_refusal_names_the_state_also_on_one_party():
    with pytest.raises(qsv.ProtocolError, match="see `seen`"):
        qsv.compile_protocol(programs.mutable_default, "ring:1")


def test_every_place_that_runs_a_program_is_audited():
    seen = []
    for run in (
        lambda: qsv.run_stages(programs.mutable_default, "ring:3"),
        lambda: qsv.run_stages(as_stage(programs.mutable_default), "ring:3"),
        lambda: qsv.compile_protocol(as_sub_protocol(lambda party: programs.mutable_default(party, seen)), "ring:3"),
        lambda: qsv.compile_protocol(qsv.SideBySide({}, shared={"n": programs.mutable_default}), "ring:3"),
        lambda: qsv.compile_protocol(qsv.SideBySide({}, lambda party, _: global_counter(party)), "ring:2"),
    ):
        with pytest.raises(qsv.ProtocolError, match="shared state"):
            run()


generator, own_random = np.random.default_rng(1), random.Random(1)


@pytest.mark.parametrize(
    "draw",
    [
        lambda: random.random() < 1e-9,
        lambda: np.random.random() < 1e-9,
        lambda: np.random.default_rng().random() < 1e-9,
        lambda: random.Random().random() < 1e-9,
        lambda: secrets.randbelow(10**9) == 0,
        lambda: generator.random() < 1e-9,
        lambda: own_random.random() < 1e-9,
    ],
)
def test_random_numbers_are_refused_even_if_two_runs_agree(draw):
    with pytest.raises(qsv.ProtocolError, match=r"party\.coin"):
        qsv.compile_protocol(lambda party: draw(), "ring:1")


def test_pythons_random_is_refused_and_a_seeded_generator_is_not():
    with pytest.raises(qsv.ProtocolError, match=r"random numbers.*party\.coin"):
        qsv.compile_protocol(programs.python_random, "ring:1")
    assert len(chances(lambda party: (random.Random(3).random(), np.random.default_rng(3).random()))) == 1


def test_logs_and_caches_pass_and_are_written_once(capsys, caplog):
    log, cache, calls = [], {}, Counter()

    def program(party):
        coin = party.coin()
        calls["program"] += 1
        log.append(f"{party.input} drew {coin}")
        print("drew", coin)
        logging.getLogger("protocol").warning("drew %s", coin)
        if party.input not in cache:
            cache[party.input] = party.input**2
        party.broadcast(coin)
        return cache[party.input], (yield)[1]

    assert len(chances(program, "ring:2", [3, 3])) == 4
    assert (log, calls, cache) == (["3 drew Bit(?)"] * 2, {"program": 2}, {3: 9})
    assert capsys.readouterr().out.count("drew") == len(caplog.records) == 2


@dataclass
class Tray:
    items: list


def test_each_party_has_its_own_input_and_the_users_is_left_alone():
    inputs = [[]] * 3
    protocol = qsv.compile_protocol(programs.shared_input, "ring:3", inputs)
    assert qsv.distribution(protocol) == {(1, 1, 1): 1}
    assert (protocol.replay("").outputs, inputs) == ((1, 1, 1), [[]] * 3)
    trays = [(Tray([]),)] * 2
    assert chances(lambda party: party.input[0].items.append(1) or len(party.input[0].items), "ring:2", trays) == {
        (1, 1): 1
    }
    marker = object()
    assert chances(lambda party: party.input is marker, "ring:2", [marker, None]) == {(True, False): 1}


@pytest.mark.parametrize(
    "program",
    [
        programs.key_as_text,
        lambda party: f"{party.coin()}",
        lambda party: str([party.coin()]),
        lambda party: str(party.coin()) == "1",
        lambda party: str(party.coin()) == str(party.coin()),
    ],
)
def test_the_text_of_a_measured_bit_is_refused(program):
    with pytest.raises(qsv.ProtocolError, match="text of a measured bit"):
        qsv.compile_protocol(program, "ring:1")


@pytest.mark.parametrize("hide", [lambda bit: Tray([bit]), lambda bit: np.array([bit, None])])
def test_a_bit_that_cannot_be_filled_in_is_refused(hide):
    with pytest.raises(qsv.ProtocolError, match="cannot be filled in"):
        qsv.compile_protocol(lambda party: hide(party.coin()), "ring:1")


def test_a_bit_compares_as_its_value_would():
    assert chances(programs.float_comparison) == {(0,): 0.5, (1,): 0.5}

    def comparisons(a, b):
        return a == 1.0, a != np.float64(0), a == Fraction(1), a > 0.5, a <= b, a < b, b >= 1, a == 2, a, b

    found = chances(lambda party: comparisons(party.coin(), party.coin()))
    assert found == {(comparisons(a, b),): 0.25 for a in (0, 1) for b in (0, 1)}


@pytest.mark.parametrize("compute", [lambda a: 3**a, lambda a: 5 % (a + 1), lambda a: 1 / (a + a + 1), float])
def test_arithmetic_names_the_way_out_and_works_on_known_bits(compute):
    with pytest.raises(qsv.ProtocolError, match=r"party\.classical"):
        qsv.compile_protocol(lambda party: compute(party.coin()), "ring:1")
    assert compute(qsv.Bit(1)) == compute(1)


def wait(party):
    yield
    return False


class Helper:
    def wait(self, party):
        yield


def inner_helper(party):
    def pause():
        yield

    pause()


def helper_in_a_test(party):
    done = wait(party)
    return 1 if done else 0


def method_helper(party):
    helper = Helper()
    helper.wait(party)


def returned_helper(party):
    yield
    return wait(party)


def forgotten_classical(party):
    party.classical(wait)


@pytest.mark.parametrize(
    "program",
    [
        programs.forgotten_yield_from,
        inner_helper,
        helper_in_a_test,
        method_helper,
        returned_helper,
        forgotten_classical,
        lambda party: party.send(1, wait(party)),
        lambda party: (party.stage({})["a"],),
    ],
)
def test_a_forgotten_yield_from_is_refused(program):
    with pytest.raises(qsv.ProtocolError, match="`yield from"):
        qsv.compile_protocol(program, "ring:1")


def test_generators_that_are_run_later_pass():
    def count(limit):
        yield from range(limit)

    def program(party):
        later = wait(party)
        numbers = count(3)
        yield from later
        return sum(numbers), list(count(2))

    assert chances(program) == {((3, (0, 1)),): 1}


def test_a_plain_function_is_a_classical_sub_protocol():
    protocol = qsv.compile_protocol(programs.plain_classical_function, "ring:1")
    assert qsv.distribution(protocol) == {(0,): 0.75, (1,): 0.25}
    assert set(qsv.run(protocol, shots=100, seed=1).counts) == {(0,), (1,)}
    assert protocol.replay("11").outputs == (1,)


def test_a_stage_may_bind_parameters_and_each_party_keeps_its_own():
    assert set(qsv.run_stages(programs.stage_with_parameter, "ring:3").outputs["0"]) == {"only"}

    def program(party):
        chance = party.input
        return party.stage({0: (lambda me: me.coin(chance), 0)})

    assert qsv.run_stages(program, "ring:2", "01").outputs == {"0": {0: 0}, "1": {0: 1}}
    with pytest.raises(qsv.ProtocolError, match="different stages"):
        qsv.run_stages(lambda party: party.stage({0: (wait if party.input else qsv.coin_flip, 0)}), "ring:2", "01")


@pytest.mark.parametrize("variant", ["paper", "lean"])
def test_our_own_protocols_pass_the_audit_that_they_are_spared(monkeypatch, variant):
    package_of = reachable.package_of

    def as_a_users(value):
        is_a_protocol = str(getattr(value, "__module__", "")).startswith("qsv_qiskit.protocols")
        return "protocols" if is_a_protocol and not isinstance(value, type) else package_of(value)

    monkeypatch.setattr(reachable, "package_of", as_a_users)
    monkeypatch.setattr(copier, "package_of", as_a_users)
    assert qsv.compute_symmetric("line:3", "101", "parity", variant, seed=1).output is False
    assert qsv.elect_leader("ring:2", variant=variant, seed=1, attempts=9).leader
