"""Seeds that are far apart, since Aer gives neighbouring seeds nearly the same shots."""

import secrets

import numpy as np

from .limits import whole_number


def chosen_seed(seed: int | None) -> int:
    """The user's seed, or a fresh one that a result can record."""
    return secrets.randbits(48) if seed is None else whole_number(seed, "The seed", 0)


def child_seed(seed: int, *path: int) -> int:
    """An independent seed for the part of a run that `path` names."""
    state = np.random.SeedSequence(seed, spawn_key=path).generate_state(1, np.uint64)
    return int(state[0]) >> 2  # It keeps 62 bits, since Aer adds the shot number to a signed 64-bit seed.
