"""Noise channels in the form that the sampler takes: mostly nothing, and with some chance a Kraus operator.

A channel E is split as (1 − chance) · identity + chance · rest, with the chance as small as it can be. A bit flip with
the chance 0.01 thus becomes `Channel(0.01, [X])`, and 99 of 100 shots need no work.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from .arrays import Complex, Reals

_NEGLIGIBLE = 1e-15


@dataclass(frozen=True, eq=False)
class Channel:
    """With `chance` the channel that has these Kraus `operators`, and otherwise nothing."""

    chance: float
    operators: Sequence[Complex]

    @classmethod
    def of_choi(cls, choi: Complex) -> "Channel":
        """The channel with this Choi matrix: the sum of |K⟩⟨K| over its Kraus operators, each flattened by rows."""
        size = math.isqrt(len(choi))
        identity = np.eye(size).ravel()
        share = _share_of_identity(choi, identity)
        flat_operators = _cholesky_factors(choi - share * np.outer(identity, identity))
        if not flat_operators:
            return cls(0.0, [])
        chance = 1 - share
        return cls(chance, [operator.reshape(size, size) / chance**0.5 for operator in flat_operators])


def _share_of_identity(choi: Complex, identity: Reals) -> float:
    """The largest weight of the identity that can be taken out of a channel, so that the rest is still a channel.

    It is 1 / |c|² for the shortest c that writes the identity as a sum of c_k K_k, and 0 if there is no such c.
    """
    operators_as_columns = np.array(_cholesky_factors(choi)).T
    coefficients = np.linalg.lstsq(operators_as_columns, identity, rcond=1e-7)[0]
    if not np.allclose(operators_as_columns @ coefficients, identity, rtol=0, atol=1e-12):
        return 0.0
    return min(1.0, 1 / float(np.vdot(coefficients, coefficients).real))


def _cholesky_factors(matrix: Complex) -> list[Complex]:
    """Vectors v whose outer products |v⟩⟨v| add up to a positive semidefinite matrix.

    Unlike eigenvectors, they keep the matrix's zeros. So the operators of a device's noise make no new terms.
    """
    factors = []
    while (pivot := matrix.diagonal().real.max()) > 10 * _NEGLIGIBLE:
        column = matrix[:, matrix.diagonal().real.argmax()]
        factor = np.where(np.abs(column) > _NEGLIGIBLE, column, 0) / pivot**0.5
        factors.append(factor)
        matrix = matrix - np.outer(factor, factor.conj())
    return factors
