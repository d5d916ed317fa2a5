"""Leaks that a log of the inboxes would miss. None may be verified, and what is no leak must be."""

from collections import defaultdict, namedtuple
from fractions import Fraction
from functools import cache, partial, reduce

import numpy as np
import pytest
from reference.routes import with_real_values

import qsv_qiskit as qsv

CASES = qsv.cases("00", "10")
Pair = namedtuple("Pair", "x y")


def idle(party):
    return None


def against(sender, listener=idle, network="ring:2", verify=qsv.verify_secrecy, **options):
    return verify({0: sender, 1: listener}, network, CASES, coalition=[1], **options)


def sending(first, second):
    def sender(party):
        party.send(1, second if party.input else first)
        yield

    return sender


METHODS = pytest.mark.parametrize("methods", ["branches", "stabilizer"])


@METHODS
@pytest.mark.parametrize(
    ("first", "second"),
    [
        *[(0, 1), (1, 2), (-1, 1), (1, 1.0), (1, True), (0.0, -0.0), (1, Fraction(1)), (1, np.int64(1))],
        *[(None, ()), ((), []), ((0,), (0, 0)), (((0,), 0), (0, (0,))), ("a", b"a"), ("a", "aa"), ("1", 1)],
        *[(float("nan"), -float("nan")), ({"a": 0, "b": 0}, {"b": 0, "a": 0}), ({0: 1}, {1: 0}), ({0}, frozenset({0}))],
        *[(("a', 'b",), ("a", "b")), ("\0", 0), (np.str_("a"), np.str_("a\0")), (np.bytes_(b"a"), np.bytes_(b"a\0"))],
    ],
)
def test_all_that_python_can_tell_about_a_message_counts(first, second, methods):
    report = against(sending(first, second), methods=methods)
    assert (report.distance, report.failures[0].round) == (1, 1)
    assert against(sending(first, first), methods=methods).verified


@METHODS
def test_a_measured_number_is_just_its_value(methods):
    def sender(party):
        zero = party.measure(party.qubit())
        party.send(1, (zero, 2 * zero, 2 * ~zero) if party.input else (0, qsv.Bit(0), 2))
        yield

    assert against(sender, methods=methods).verified


@METHODS
def test_silence_is_seen_even_after_the_listener_has_returned(methods):
    def sender(party):
        for number in range(1, 6):
            if number == 4 + party.input:
                party.send(1, None)
            yield

    (leak,) = against(sender, methods=methods).failures
    assert (leak.distance, leak.round) == (1, 4)
    assert "party '1' gets n" in leak.message.replace("None", "nothing")


@METHODS
def test_a_party_that_stops_unheard_shows_nothing(methods):
    def sender(party):
        for _ in range(2 + party.input):
            yield

    assert against(sender, methods=methods).verified


def test_the_port_counts_and_the_order_of_sending_does_not():
    def sender(party):
        for port in (2, 1) if party.input else (1, 2):
            party.x(qubit := party.qubit(), when=port == 1)
            party.send(port, qubit)
        yield

    def on_one_port(party):
        party.send(1 + party.input, 0)
        yield

    assert against(sender, network="biring:2").verified
    assert against(on_one_port, network="biring:2").distance == 1


def test_a_receiver_cannot_read_the_name_of_a_qubit():
    def sender(party):
        party.send(1, party.qubit("yes" if party.input else "no"))
        yield

    def listener(party):
        return repr((yield)[1])

    assert against(sender, listener).verified
    assert [qsv.distribution({0: sender, 1: listener}, "ring:2", inputs) for inputs in ("00", "10")] == [
        {(None, "<Qubit>"): 1}
    ] * 2


def test_a_message_that_its_receiver_changes_is_noted_as_it_came():
    def listener(party):
        (yield)[1].clear()

    assert against(sending([0], [1]), listener).distance == 1


@pytest.mark.parametrize(
    "value",
    [defaultdict(int), Pair(1, 2), np.timedelta64(1, "ps"), type("Sized", (), {"bit_size": lambda self, memo: 1})()],
)
def test_an_object_that_could_hide_something_is_refused(value):
    with pytest.raises(qsv.ProtocolError, match="may hold more than its view would show"):
        against(sending(value, value))


@METHODS
def test_a_phase_that_is_kicked_back_shows_in_the_qubits_together(methods):
    def oracle(party):
        party.z(half := (yield)[1], when=party.input)
        party.send(1, half)
        yield

    def asker(party):
        mine, theirs = party.qubits(2)
        party.h(mine)
        party.cx(mine, theirs)
        party.send(1, theirs)
        yield
        party.measure((yield)[1])

    (leak,) = against(oracle, asker, methods=methods).failures
    assert (leak.round, leak.distance) == (2, 1)
    assert "qubit" in leak.message


def rarely_tells(party, chance):
    party.send(1, "mine is 1" if party.coin(chance) and party.input else "")
    yield


@pytest.mark.parametrize("chance", [1e-3, 1e-15, 1e-40, 1e-300])
def test_a_view_that_occurs_in_one_case_alone_is_a_leak_however_rare(chance):
    report = against(partial(rarely_tells, chance=chance))
    assert report.failures
    assert report.distance == pytest.approx(chance, rel=1e-9, abs=0)


def all_heads(party, coins):
    return reduce(qsv.Bit.__and__, [party.coin() for _ in range(coins)])


def test_sixty_fair_coins_make_such_a_view_too():
    def sender(party):
        party.send(1, all_heads(party, 60) & party.input)
        yield

    assert against(sender).failures


@pytest.mark.parametrize("verify", [qsv.verify_secrecy, with_real_values(qsv.verify_secrecy)])
@pytest.mark.parametrize("chance", [1e-7, 1e-11, 1e-15, 1e-30])
@pytest.mark.parametrize("in_a_qubit", [False, True])
def test_a_rare_branch_that_looks_like_the_others_is_never_verified(verify, chance, in_a_qubit):
    def sender(party):
        drops_its_pad = party.coin(chance)
        message = party.input ^ (party.coin() & ~drops_its_pad)
        if in_a_qubit:
            party.x(qubit := party.qubit(), when=message)
        party.send(1, qubit if in_a_qubit else message)
        yield

    assert not against(sender, verify=verify).verified
    assert against(sender, verify=verify, at_most=2e-7).verified


def test_neither_is_one_that_is_made_of_fair_coins_or_of_amplitudes():
    def by_coins(party):
        party.send(1, party.input ^ (party.coin() & ~all_heads(party, 60)))
        yield

    def by_amplitudes(party):
        first, second, pad, message = party.qubits(4)
        party.ry(1e-4, first)
        party.ry(1e-4, second)
        party.x(message, when=party.input)
        party.h(pad)
        party.cx(pad, message)
        party.ccx(first, second, both := party.qubit())
        party.ccx(both, pad, message)
        party.send(1, message)
        yield

    for sender in (by_coins, by_amplitudes):
        assert "rounding could hide a leak" in against(sender).checks[1].extent


@pytest.mark.parametrize(("angle", "verdict"), [(1e-6, "FAILED"), (1e-10, "not fully checked"), (0, "verified")])
def test_a_slight_phase_is_not_rounded_to_nothing(angle, verdict):
    def sender(party):
        party.h(qubit := party.qubit())
        party.rz(angle * party.input, qubit)
        party.send(1, qubit)
        yield

    assert against(sender).verdict() == verdict


def tell(party):
    party.send(1, party.input)
    yield


def hand_over_a_qubit(party):
    party.x(qubit := party.qubit(), when=party.input)
    party.send(1, qubit)
    yield


def pass_it_back(party):
    party.x(qubit := party.qubit(), when=party.input)
    party.send(1, qubit)
    party.send(1, (yield)[1])
    yield


def take_long(party):
    for _ in range(1 + party.input):
        yield


def keep_it_padded(party):
    party.x(qubit := party.qubit(), when=party.input ^ party.coin())
    party.send(1, qubit)
    yield


def staged(inner):
    def program(party):
        yield
        yield from party.stage({"quiet": (idle, 0), "inner": (inner, party.input)})

    return program


@pytest.mark.parametrize(
    ("inner", "round_number"), [(tell, 2), (hand_over_a_qubit, 2), (pass_it_back, 2), (take_long, 3)]
)
def test_a_stage_leaks_by_messages_by_qubits_and_by_its_length(inner, round_number):
    for depth, program in enumerate([staged(inner), staged(staged(inner))]):
        (leak,) = qsv.verify_secrecy(program, "ring:2", CASES, coalition=[1]).failures
        assert (leak.distance, leak.round) == (1, round_number + depth)


def test_a_stage_that_leaks_nothing_is_verified_in_any_order_of_its_labels():
    def program(party):
        labels = "ab" if party.input else "ba"
        yield from party.stage(dict.fromkeys(labels, (keep_it_padded, party.input)))

    assert qsv.verify_secrecy(program, "ring:2", CASES, coalition=[1]).verified


@pytest.mark.parametrize("labels", [lambda bit: [bit or True], lambda bit: [1, "1"], lambda bit: [Pair(0, 0)]])
def test_labels_that_have_no_one_text_are_refused(labels):
    def program(party):
        yield from party.stage(dict.fromkeys(labels(party.input), (idle, 0)))

    with pytest.raises(qsv.InputError, match="cannot name the parts of a view"):
        qsv.verify_secrecy(program, "ring:2", CASES, coalition=[1])


def test_a_key_that_is_the_length_of_a_stage_leaks_and_the_report_says_what_the_distance_is_of():
    def wait(party):
        for _ in range(party.input):
            yield

    def sender(party):
        key = int(party.coin())
        party.x(qubit := party.qubit(), when=party.input ^ key)
        party.send(1, qubit)
        yield
        yield from party.stage({"wait": (wait, 1 + key)})
        yield

    def relay(party):
        qubit = (yield)[1]
        yield from party.stage({"wait": (wait, 0)})
        party.send(1, qubit)
        yield

    report = against(sender, relay)
    assert (report.verdict(), report.distance) == ("FAILED", 0.5)
    assert "after one fixed round" in str(report)


def keyed_by_the_end_of_an_inner_stage(delay, has_random_key=True):
    """Party 1 holds a padded qubit, and passes it on `delay` rounds after a stage beside it may have ended."""

    def wait(party):
        if party.input:
            yield

    def nested(party):
        yield
        yield from party.stage({"wait": (wait, party.input)})

    def relay(party):
        if party.name == "0":
            party.x(qubit := party.qubit(), when=party.input)
            party.send(1, qubit)
        inbox = yield
        for _ in range(delay):
            yield
        if party.name == "1":
            party.send(1, inbox[1])
        yield

    def program(party):
        key = int(party.coin()) if party.name == "0" else 0
        length = key if has_random_key else 0
        yield from party.stage({"qubit": (relay, party.input ^ key), "key": (nested, length)})

    return program, program


@pytest.mark.parametrize("at_most", [0, 0.5])
def test_a_key_that_comes_in_the_turn_in_which_its_qubit_leaves_is_not_overlooked(at_most):
    report = against(*keyed_by_the_end_of_an_inner_stage(delay=0), at_most=at_most)
    assert report.verdict() == "not fully checked"
    assert "in round 2 the coalition sees a stage of random length end" in str(report)


def test_the_end_of_a_stage_is_in_no_doubt_if_it_is_fixed_or_the_qubit_stays():
    assert against(*keyed_by_the_end_of_an_inner_stage(delay=0, has_random_key=False)).verified
    assert against(*keyed_by_the_end_of_an_inner_stage(delay=1)).distance == 1


@pytest.mark.parametrize("cases", [("00", "10"), ("10", "00")])
def test_a_cache_cannot_hand_one_case_the_message_of_another(cases):
    latest = [0]

    @cache
    def message():
        return latest[0]

    def sender(party):
        latest[0] = party.input
        party.send(1, message())
        yield

    with pytest.raises(qsv.ProtocolError, match="shared state"):
        qsv.verify_secrecy({0: sender, 1: idle}, "ring:2", qsv.cases(*cases), coalition=[1])


def test_a_cache_cannot_hide_that_equal_inputs_differ():
    @cache
    def is_bool(value, bound):
        return isinstance(value, bool)

    def sender(party):
        party.send(1, is_bool(party.input, party.bound))
        yield

    with pytest.raises(qsv.ProtocolError, match="shared state"):
        qsv.verify_secrecy({0: sender, 1: idle}, "ring:2", qsv.cases([1, 0], [True, 0]), coalition=[1])


def test_an_error_does_not_tell_a_receiver_the_name_of_a_qubit():
    def sender(party):
        party.send(1, party.qubit("secret"))
        yield

    def listener(party):
        party.measure(qubit := (yield)[1])
        party.x(qubit)

    with pytest.raises(qsv.ProtocolError, match="The received qubit was already measured") as caught:
        against(sender, listener)
    assert "secret" not in str(caught.value)


def test_an_inbox_that_is_passed_on_differs_from_a_dict():
    def sender(party):
        inbox = yield
        party.send(1, inbox if party.input else dict(inbox))
        yield

    assert against(sender).distance == 1


@pytest.mark.filterwarnings("error")
def test_a_run_that_is_cut_short_prints_nothing_of_a_finally_block():
    def listener(party):
        spare = party.qubit()
        try:
            yield
            yield
        finally:
            party.release(spare)

    assert against(sending(0, 0), listener).verified


def test_a_qubit_that_is_left_in_a_stage_meets_a_key_that_comes_later():
    def inner(party):
        party.x(qubit := party.qubit(), when=party.input ^ (key := party.coin()))
        party.send(1, qubit)
        yield
        return key

    def program(party):
        party.send(1, (yield from party.stage({"a": (inner, party.input)}))["a"])
        yield

    (leak,) = qsv.verify_secrecy(program, "ring:2", CASES, coalition=[1]).failures
    assert (leak.distance, leak.round) == (1, 2)


@pytest.mark.parametrize("is_padded", [False, True])
def test_the_messages_of_a_classical_sub_protocol_count(is_padded):
    def gossip(party, bit):
        party.send(1, bit)
        yield
        return False

    def program(party):
        party.h(qubit := party.qubit(), when=is_padded)
        yield from party.classical(gossip, party.measure(qubit) ^ party.input)

    assert qsv.verify_secrecy(program, "ring:2", CASES, coalition=[1]).distance == 1 - is_padded
    assert qsv.verify_secrecy(program, "ring:2", CASES, coalition=[1], methods="stabilizer").distance is None


def test_side_by_side_is_refused_also_within_a_block():
    def asks(party):
        yield from qsv.library.solitude.is_alone(party, party.input, variant="lean")

    for program in (qsv.SideBySide({"a": idle}), asks):
        with pytest.raises(qsv.InputError, match="not recorded in a SideBySide"):
            qsv.verify_secrecy(program, "ring:2", CASES, coalition=[1])


def test_a_loop_is_bounded_but_never_verified():
    def until_heads(party):
        while not party.coin():
            party.send(1, 0)
            yield

    report = against(until_heads)
    assert (report.verdict(), report.distance) == ("not fully checked", 0)
    assert 0 < report.unexplored < 1e-8
    report = against(until_heads, at_most=1e-6)
    assert report.verified
    assert "with the unexplored chance of" in report.checks[1].extent
    assert against(until_heads, at_most=1e-6, branches=5).verdict() == "not fully checked"


def test_a_loop_whose_length_depends_on_the_input_fails():
    def until_heads(party):
        while not party.coin(0.5 + party.input / 4):
            party.send(1, 0)
            yield

    report = against(until_heads, at_most=0.2)
    assert report.distance == pytest.approx(0.25, abs=1e-8)
    assert report.failures[0].round == 1
    assert "is at least 0.2" in str(report)


def test_runs_that_noise_breaks_off_are_not_verified():
    def program(party):
        party.send(1, party.qubit())
        (flipped,) = yield from party.read(party.measure((yield)[1]))
        yield from party.stage({flipped: (idle, 0)})

    report = qsv.verify_secrecy(program, "ring:2", CASES, coalition=[1], backend=qsv.link_noise(readout=0.1))
    assert (report.verdict(), report.unexplored) == ("not fully checked", pytest.approx(0.18))


def test_parties_that_share_a_variable_are_refused():
    board = []

    def sender(party):
        board.append(party.input)

    def listener(party):
        yield
        return board[-1]

    with pytest.raises(qsv.ProtocolError):
        against(sender, listener)
