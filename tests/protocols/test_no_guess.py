"""The protocol with no guess: its matrix, every branch, and the faults that the check must find."""

import math
from functools import partial

import numpy as np
import pytest
from helpers import digraph, slow, small_digraphs
from qiskit.providers.fake_provider import GenericBackendV2

import qsv_qiskit as qsv
from qsv_qiskit.backends.automatic import Automatic
from qsv_qiskit.protocols import lean, no_guess, power_sums

EXAMPLE = qsv.library.EXAMPLES["no-guess"]
PRIMES = [p for p in range(5, 1032) if all(p % divisor for divisor in range(2, p))]


def verify(network, inputs, bound=None, **options):
    return qsv.verify(EXAMPLE.program, network, inputs, bound, claim=EXAMPLE.claim, **options)


def compiled(network, inputs, bound=None):
    return qsv.compile_protocol(EXAMPLE.program, network, inputs, bound)


def uncancelled_share(row, highest_power):
    """The largest |Σ u^w| / Σ |u|^w, for w from 2 on. The row is scaled, so that no power underflows."""
    powers = np.cumprod(np.broadcast_to(row / abs(row).max(), (highest_power, len(row))), axis=0)[1:]
    return (abs(powers.sum(axis=1)) / abs(powers).sum(axis=1)).max()


def test_for_every_prime_the_matrix_is_an_isometry_whose_power_sums_cancel():
    """M†M is tried on random vectors. Of a large matrix one row of each kind is summed, and the others are compared."""
    generator = np.random.default_rng(1)
    assert (len(PRIMES), PRIMES[-1]) == (171, 1031)
    for p in PRIMES:
        matrix = power_sums.isometry(p)
        assert matrix.shape == (2 * p - 1, p)
        probes = np.exp(2j * np.pi * generator.random((p, 2)))
        images = matrix @ probes
        assert abs((images.conj().T @ matrix).conj().T - probes).max() < 1e-10, p
        rows = range(2 * p - 1) if p < 40 else [generator.integers(p), generator.integers(p, 2 * p - 1)]
        assert max(uncancelled_share(matrix[row], p - 1) for row in rows) < 1e-9, p
        assert np.array_equal(matrix[1:p], np.roll(matrix[: p - 1], 1, axis=1))  # The shifts have the same entries.
        waves = matrix[p:]
        assert abs(waves[:, 1:] * waves[:, :1] - waves[:, :-1] * waves[:, 1:2]).max() < 1e-13  # Each is geometric,
        ratios = waves[:, 1] / waves[:, 0]
        assert (
            abs(ratios - np.exp(2j * np.pi * np.arange(1, p) / p)).max() < 1e-12
        )  # with a root of unity as its ratio.


def test_the_power_sums_of_a_wave_do_not_cancel_at_p_itself():
    assert uncancelled_share(power_sums.isometry(5)[-1], 5) == pytest.approx(1)


def test_the_zeros_are_those_of_the_truncated_exponential():
    for p in (5, 7, 13):
        roots = np.roots([1 / math.factorial(n) for n in range(p, -1, -1)])
        assert abs(power_sums.exponential_zeros(p)[:, None] - roots).min(axis=0).max() < 1e-9


@pytest.mark.parametrize("p", [5, 7, 17, 131])
def test_the_gate_is_a_unitary_that_begins_with_the_matrix(p):
    unitary = power_sums.measurement_gate(p).to_matrix()
    assert np.allclose(unitary.conj().T @ unitary, np.eye(len(unitary)), rtol=0, atol=1e-12)
    assert np.array_equal(unitary[: 2 * p - 1, :p], power_sums.isometry(p))


@pytest.mark.parametrize("network", small_digraphs(3))
def test_every_branch_is_right_on_all_small_networks_with_every_input(network):
    report = verify(network, "all")
    assert report.verified, str(report)


@pytest.mark.parametrize(
    ("network", "inputs", "bound"),
    [
        ("ring:2", "11", 12),
        ("ring:4", "1010", 4),
        ("biring:4", "1101", 4),
        (digraph(4, [(0, 1), (0, 1), (1, 2), (2, 3), (3, 3), (3, 0), (2, 0)]), "0110", 6),
        ("ring:5", "10100", 6),
        ("star:5", "01110", 5),
        ("line:5", "00100", 5),
        slow("ring:4", "1111", 4),
    ],
)
def test_every_branch_is_right_on_larger_ones(network, inputs, bound):
    assert verify(network, inputs, bound).verified


@pytest.mark.parametrize(("network", "inputs"), [("ring:3", "110"), ("ring:4", "1110")])
def test_the_check_fails_without_the_correction_of_the_signs(monkeypatch, network, inputs):
    def lose_them(party, held, port, route=lean.route_parities):
        return route(party, (), port)

    monkeypatch.setattr(lean, "route_parities", lose_them)
    assert "The claim is false" in str(verify(network, inputs).failures[0])


@pytest.fixture
def uncached_gate(monkeypatch):
    monkeypatch.setattr(no_guess, "measurement_gate", power_sums.measurement_gate.__wrapped__)


def test_the_check_fails_with_the_weights_of_the_waves_wrong(monkeypatch, uncached_gate):
    """Wrong weights give no isometry, which is refused. If the columns are then made orthonormal, the claim fails."""
    shares = power_sums._shares_of_waves
    monkeypatch.setattr(power_sums, "_shares_of_waves", lambda row: shares(row) * (0.5 if shares(row).max() < 1 else 1))
    with pytest.raises(qsv.InputError, match="not unitary"):
        verify("ring:2", "11")
    left, _, right = np.linalg.svd(power_sums.isometry(5), full_matrices=False)
    monkeypatch.setattr(power_sums, "isometry", lambda p: left @ right)
    assert "The claim is false" in str(verify("ring:2", "11").failures[0])


def test_the_check_fails_with_a_prime_that_is_not_above_the_number_of_contenders(monkeypatch):
    """Only the branches with no mismatch are followed, since the others are many."""
    no_mismatch = {f"instance/p{party}_check": "000" for party in range(5)}
    monkeypatch.setattr(no_guess, "prime_above", lambda bound: 5)
    assert "outputs (1, 1, 1, 1, 1)" in str(verify("ring:5", "11111", force=no_mismatch).failures[0])
    del no_mismatch["instance/p4_check"]
    assert not verify("ring:5", "11110", force=no_mismatch).failures


@pytest.mark.parametrize(("bound", "qubits"), [(3, 3), (6, 3), (7, 4), (8, 4), (32, 6), (128, 8)])
def test_it_sends_one_register_on_each_link_in_as_many_rounds_as_the_lean_variant(bound, qubits):
    result = qsv.run(compiled("complete:3", "110", bound), seed=1)
    assert (result.cost.qubits_sent, result.cost.rounds) == (6 * qubits, 4 * bound - 2)
    assert result.counts == {(0, 0, 0): 1}


def test_with_a_large_bound_equal_coins_never_give_equal_colours():
    equal_coins = {f"instance/p{party}_check": "0" * 8 for party in range(2)}
    run = partial(qsv.run_stages, EXAMPLE.program, "ring:2", bound=128, shots=300, seed=1, backend="sparse")
    assert run("11", force=equal_coins).counts == {(0, 0): 300}
    assert run("10").counts == {(1, 1): 300}


def test_the_default_keeps_wide_gates_away_from_aer():
    assert Automatic().ready_for(compiled("ring:2", "11", 128), 1)[0].name == "sparse"


def test_what_is_too_large_is_refused():
    with pytest.raises(qsv.InputError, match="a bound of up to 250"):
        compiled("ring:2", "11", 251)
    with pytest.raises(qsv.InputError, match="matrices on up to 8 qubits"):
        qsv.plan(compiled("ring:2", "11", 61), GenericBackendV2(40, control_flow=True, seed=1))
    with pytest.raises(qsv.InputError, match="--protocol no-guess"):
        qsv.compile_solitude("ring:2", "11", variant="no-guess")


@pytest.mark.parametrize("other", ["0", "", 2, 0.5, [0]])
def test_an_input_that_is_not_a_bit_is_refused(other):
    with pytest.raises(qsv.InputError, match="takes the inputs 0 and 1"):
        qsv.run_example("no-guess", "ring:2", [1, other])


@pytest.mark.parametrize("inputs", [[True, False], [1.0, 0.0], np.array([1, 0]), np.array([True, False]), {0: 1}])
def test_a_bit_may_be_any_kind_of_number(inputs):
    assert qsv.run_example("no-guess", "ring:2", inputs, shots=2).counts == {(1, 1): 2}


def test_a_run_by_name_says_whose_protocol_it_is():
    assert "has not been peer reviewed" in str(qsv.run_example("no-guess", shots=2))


def test_the_prime_3_has_no_order():
    with pytest.raises(ArithmeticError, match="No order"):
        power_sums.shifted_row(3)
