"""Distances that follow from a formula, by every route that takes the program."""

import math

import pytest
from qiskit.quantum_info import DensityMatrix, Statevector, random_unitary
from reference.routes import with_real_values

import qsv_qiskit as qsv
from qsv_qiskit.library import anonymous_transmission, secret_sharing, teleportation

ROUTES = {
    "walk": lambda *given, **options: qsv.verify_secrecy(*given, methods="branches", **options),
    "proof": lambda *given, **options: qsv.verify_secrecy(*given, methods="stabilizer", **options),
    "real values": with_real_values(qsv.verify_secrecy),
}
by_every_route = pytest.mark.parametrize("verify", ROUTES.values(), ids=ROUTES)
SECRETS = qsv.cases("000", "100")


def through_a_relay(prepare):
    """Party 0 prepares a qubit, and party 1 hands it on to party 2 without a look."""

    def sender(party):
        prepare(party, qubit := party.qubit())
        party.send(1, qubit)
        yield

    def relay(party):
        party.send(1, (yield)[1])
        yield

    def receiver(party):
        yield
        return (yield)[1]

    return {0: sender, 1: relay, 2: receiver}


def as_a_bit(party, qubit):
    party.x(qubit, when=party.input)


def zero_or_plus(party, qubit):
    party.h(qubit, when=party.input)


def padded_bit(party, qubit):
    party.x(qubit, when=party.input ^ party.coin())


def padded_phase(party, qubit):
    as_a_bit(party, qubit)
    party.h(qubit)
    party.x(qubit, when=party.coin())


def mixed_or_not(party, qubit):
    party.x(qubit, when=party.coin() & party.input)


@by_every_route
@pytest.mark.parametrize(
    ("prepare", "distance"),
    [(as_a_bit, 1), (zero_or_plus, 0.5**0.5), (padded_bit, 0), (padded_phase, 1), (mixed_or_not, 0.5)],
)
def test_a_relay_could_have_looked_at_the_qubit(verify, prepare, distance):
    report = verify(through_a_relay(prepare), "ring:3", SECRETS, coalition=[1])
    assert report.distance == pytest.approx(distance, abs=1e-12)
    assert report.verified == (distance == 0)
    assert [(leak.inputs, leak.other_inputs, leak.round) for leak in report.failures] == [
        ((0, 0, 0), (1, 0, 0), 1)
    ] * bool(distance)


@pytest.mark.parametrize("strength", [0.1, 0.6, 1])
def test_a_depolarizing_link_hides_its_share(strength):
    def report(at_most):
        noise = qsv.link_noise(depolarizing=strength)
        roles = through_a_relay(as_a_bit)
        return qsv.verify_secrecy(roles, "ring:3", SECRETS, coalition=[1], backend=noise, at_most=at_most)

    assert report(0).distance == pytest.approx(1 - strength)
    assert report(1 - strength).verified
    assert strength == 1 or report(1 - strength - 1e-9).failures


def test_a_random_x_and_z_hide_any_two_states():
    def padded(party, qubit):
        party.apply(random_unitary(2, seed=party.input), qubit)
        party.x(qubit, when=party.coin())
        party.z(qubit, when=party.coin())

    cases = qsv.cases(*([seed, 0, 0] for seed in range(5)))
    report = qsv.verify_secrecy(through_a_relay(padded), "ring:3", cases, coalition=[1])
    assert (report.verified, report.distance) == (True, 0)
    assert report.checks[1].extent == "10 pairs of cases, in every round"


@by_every_route
def test_a_relay_learns_nothing_from_the_two_bits_of_teleportation(verify):
    def sender(party):
        as_a_bit(party, qubit := party.qubit())
        party.send(1, teleportation.bell_measurement(party, qubit, *party.preshared))
        yield

    roles = through_a_relay(None) | {0: sender}
    pair = qsv.shared_state(anonymous_transmission.ghz_state(2), [0, 2])
    assert verify(roles, "ring:3", SECRETS, coalition=[1], preshared=pair).verified
    (leak,) = verify(roles, "ring:3", SECRETS, coalition=[1, 2], preshared=pair).failures
    assert (leak.round, leak.distance) == (1, 1)


@by_every_route
def test_anonymous_transmission_hides_the_sender_from_all_but_two(verify):
    setting = (anonymous_transmission.anonymous_transmission, "complete:5")
    options = {"coalition": [2, 3, 4], "preshared": anonymous_transmission.ghz_state(5)}
    assert verify(*setting, qsv.cases("10000", "01000"), **options).verified
    assert verify(*setting, "all", reveals=anonymous_transmission.the_bit, **options).verified
    assert verify(*setting, "all", **options).distance == 1


def test_the_stabilizer_method_takes_a_ghz_state_of_40_and_sees_a_flaw_in_it():
    state = anonymous_transmission.ghz_state(40)
    setting = (anonymous_transmission.anonymous_transmission, "complete:40", qsv.cases({0: 1}, {1: 1}))
    report = qsv.verify_secrecy(*setting, coalition=range(2, 40), preshared=state)
    assert (report.verified, report.methods) == (True, ("stabilizer",))
    state.cx(0, 39)  # Now the last party's outcome is no part of the parity, which is no leak yet.
    assert qsv.verify_secrecy(*setting, coalition=range(2, 40), preshared=state).verified
    state.cx(1, 0)
    assert qsv.verify_secrecy(*setting, coalition=range(2, 40), preshared=state).distance == 1


def test_a_noisy_shared_state_leaks_by_its_share():
    ghz = DensityMatrix(anonymous_transmission.ghz_state(3))
    state = 0.75 * ghz + 0.25 * DensityMatrix(Statevector.from_label("+++"))
    setting = (anonymous_transmission.anonymous_transmission, "complete:3", qsv.cases("100", "010"))
    assert qsv.verify_secrecy(*setting, coalition=[2], preshared=state).distance == pytest.approx(0.25)


def dining(party):
    """Each party shares a key with either neighbour, and floods what it announces round the ring."""
    keys = {port: party.coin() for port in party.out_ports}
    for port, key in keys.items():
        party.send(port, key)
    announcement = party.input
    for key in (*keys.values(), *(yield).values()):
        announcement ^= key
    heard = (announcement,)
    for _ in range(2):
        party.broadcast(heard)
        heard = tuple((yield).values())


@pytest.mark.parametrize("route", ["walk", "proof"])
def test_dining_cryptographers_fail_against_opposite_parties(route):
    verify = ROUTES[route]
    assert verify(dining, "biring:4", qsv.cases("0010", "0001"), coalition=[0, 1]).verified
    (leak,) = verify(dining, "biring:4", qsv.cases("0100", "0001"), coalition=[0, 2]).failures
    assert (leak.distance, leak.round) == (1, 2)


@by_every_route
def test_a_shared_secret_needs_every_player(verify):
    setting = (secret_sharing.secret_sharing, "star:4", qsv.cases("0000", "1000"))
    state = anonymous_transmission.ghz_state(4)
    assert all(verify(*setting, coalition=pair, preshared=state) for pair in ([1, 2], [1, 3], [2, 3]))
    assert verify(*setting, coalition=[1, 2, 3], preshared=state).distance == 1


@by_every_route
@pytest.mark.parametrize(("turned", "mixed_in_first", "mixed_in_second"), [(2, 0, 0), (1, 1, 0), (1, 1, 2), (0, 2, 1)])
def test_stabilizer_states_that_overlap_in_part(verify, turned, mixed_in_first, mixed_in_second):
    def sender(party):
        qubits = party.qubits(turned + mixed_in_first + mixed_in_second)
        for index, qubit in enumerate(qubits):
            if index < turned:
                party.h(qubit, when=party.input)
            else:
                party.x(qubit, when=party.coin() & (party.input == (index >= turned + mixed_in_first)))
        party.send(1, qubits)
        yield

    p, q = 0.5**mixed_in_first, 0.5**mixed_in_second
    expected = (2 - p - q + math.sqrt((p + q) ** 2 - 4 * p * q / 2**turned)) / 2
    report = verify({0: sender, 1: lambda party: None}, "ring:2", qsv.cases("00", "10"), coalition=[1])
    assert report.distance == pytest.approx(expected)
