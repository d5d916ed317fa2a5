"""The measurement of the protocol with no guess. docs/no-guess.md gives the argument.

Let w contenders share Σ_j |j…j⟩/√p, and let each apply the same matrix M and measure. All read the row u of M with the
amplitude (Σ_j u_j^w)/√p. So M must be an isometry in whose every row these *power sums* vanish, for w from 2 to p − 1.
Two kinds of rows do that:

- the *waves* u_j = e^(2πi·tj/p) for t from 1 to p − 1, since p is a prime above w;
- any order of the numbers −1/x, where x runs over the zeros of the truncated exponential Σ_{n ≤ p} xⁿ/n!.

M has the p cyclic shifts of one such order v, and then the waves. The shifts take the share |v̂_t|² of the wave t, where
v̂ is the Fourier transform of v. They take all of the constant vector, since v̂₀ = 1. Each wave's own row takes the rest.
"""

import math
import random
from functools import lru_cache
from itertools import count

import numpy as np
from numpy.typing import NDArray
from qiskit.circuit import Gate

from qsv_qiskit.protocols.gates import Matrix
from qsv_qiskit.protocols.modular import fourier, shared_gate, width_of

Vector = NDArray[np.complex128]

_LEAST_PRIME = 5
"""For 3 there is no order whose shifts leave some share of each wave."""
_LONGEST_STEP = 0.25
_MOST_STEPS = 100
_LAST_STEP = 1e-11
"""Newton's method squares the error, so after so short a step only rounding is left."""
_MOST_SHUFFLES = 1000


def prime_above(bound: int) -> int:
    """The number p of a coin's values: the least prime above the bound N, and at least 5."""
    candidates = count(max(bound + 1, _LEAST_PRIME))
    return next(p for p in candidates if all(p % divisor for divisor in range(2, p)))


def exponential_zeros(p: int) -> Vector:
    """The p zeros of Σ_{n ≤ p} xⁿ/n!. The polynomial is too ill-conditioned to be solved from its coefficients.

    At a zero, e^x equals the rest of its series, T(x)·x^(p+1)/(p + 1)!. So the logarithms of the two sides differ by
    2πi·n, and each n from 1 to p has one zero. Newton's method finds its logarithm.
    """
    turns = 2j * np.pi * np.arange(1, p + 1, dtype=complex)
    log_x: Vector = math.log((p + 1) / math.e) + turns / (p + 1)
    for _ in range(_MOST_STEPS):
        x = np.exp(log_x)
        tail = _tail_factor(x, p)
        log_of_rest = (p + 1) * log_x - math.lgamma(p + 2) + np.log(tail)
        step = (log_of_rest - x - turns) * tail / (p + 1)  # The derivative by log x is (p + 1)/T(x).
        lengths = np.abs(step)
        log_x = log_x - step * _LONGEST_STEP / np.maximum(lengths, _LONGEST_STEP)
        if lengths.max() < _LAST_STEP:
            return np.exp(log_x)
    raise ArithmeticError(f"The zeros of the truncated exponential of degree {p} were not found.")


def _tail_factor(x: Vector, p: int) -> Vector:
    """T(x) = 1 + x/(p + 2) + x²/((p + 2)(p + 3)) + …, summed until its terms are lost in rounding."""
    term = np.ones_like(x)
    total = np.ones_like(x)
    for divisor in count(p + 2):
        term = term * x / divisor
        total = total + term
        if np.abs(term).max() < np.finfo(float).eps / 10:
            break
    return total


def shifted_row(p: int) -> Vector:
    """The row v: the numbers −1/x, in an order whose shifts take less than the whole of each wave.

    The shuffles are seeded, so every party gets the same order.
    """
    numbers = -1 / exponential_zeros(p)
    generator = random.Random(p)
    for _ in range(_MOST_SHUFFLES):
        keys = [generator.random() for _ in numbers]  # Of Python's methods, only this is the same in every version.
        row = numbers[np.argsort(keys)]
        if _shares_of_waves(row).max() < 1:
            return row
    raise ArithmeticError(f"No order was found for the prime {p}.")


def _shares_of_waves(row: Vector) -> NDArray[np.float64]:
    """|v̂_t|² for t from 1 to p − 1: how much of each wave the cyclic shifts of this row take."""
    return np.abs(np.fft.fft(row)[1:]) ** 2


def isometry(p: int) -> Matrix:
    """The matrix M, with 2p − 1 rows and p columns."""
    row = shifted_row(p)
    shifts = [np.roll(row, shift) for shift in range(p)]
    weights = np.sqrt(1 - _shares_of_waves(row))
    waves = weights[:, None] * fourier(p)[1:]
    return np.vstack([shifts, waves])


@lru_cache(maxsize=8)
def measurement_gate(p: int) -> Gate:
    """A gate that acts as M on a register that holds a number below p, and on one fresh qubit after it."""
    size = 2 << width_of(p)
    columns = np.zeros((size, p), dtype=complex)
    columns[: 2 * p - 1] = isometry(p)
    # The further columns of a complete QR decomposition are orthonormal to these. Only noise reaches them.
    unitary, _ = np.linalg.qr(columns, mode="complete")
    unitary[:, :p] = columns
    return shared_gate(unitary, f"M_{p}")
