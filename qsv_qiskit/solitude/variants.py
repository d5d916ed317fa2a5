"""The two ways to do QSV, their limits, and what they say."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from ..network.model import Network
from ..party.side_by_side import SideBySide
from ..protocols import solitude
from ..protocols.solitude import Guess
from ..support.display import counted, listed
from ..support.errors import InputError, suggestion

MAX_PAPER_PARTIES = 12
MAX_PAPER_BOUND = 24

VARIANTS = {each.name: each for each in (solitude.PAPER, solitude.LEAN)}


def protocol_named(name: str, parties: int = 1, bound: int = 1) -> SideBySide:
    """The variant, if it takes a network of this size."""
    if not isinstance(name, str) or name not in VARIANTS:
        raise InputError(f"There is no variant {name!r}. {suggestion(str(name), VARIANTS)}")
    if name == "paper" and (parties > MAX_PAPER_PARTIES or bound > MAX_PAPER_BOUND):
        raise InputError(
            f"The paper variant is limited to {MAX_PAPER_PARTIES} parties and a bound of {MAX_PAPER_BOUND}; this "
            f"has {parties} and {bound}. Use the lean variant: --variant lean, or variant='lean'."
        )
    return VARIANTS[name]


def with_one_guess(protocol: SideBySide, bound: int, guess: Guess) -> SideBySide:
    return replace(protocol, circuits={guess: protocol.for_bound(bound)[guess]})


def answer_in(output: int | Sequence[int]) -> bool:
    """From a party's output of QSV, or of QSV′, which begins with it."""
    return bool(np.ravel(output)[0])


def describe(network: Network, inputs: tuple[int, ...], bound: int, variant: str) -> str:
    names = [name for name, bit in zip(network.names, inputs, strict=True) if bit]
    who = f"{counted(len(names), 'contender')} ({'party' if len(names) == 1 else 'parties'} {listed(names)})"
    size = counted(network.size, "party", "parties")
    return f"{variant} variant, {size}, bound {bound}, {who if names else 'no contender'}"
