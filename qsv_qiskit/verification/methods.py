"""The way from the stabilizer proof to the walk, which claims and secrecy both take."""

from collections.abc import Callable, Sequence
from typing import TypeVar

from ..support.errors import TooLargeError
from ..support.installing import has_stim, how_to_get_stim
from .goal import BRANCHES
from .proofs.proof import UndecidedError

T = TypeVar("T")


def by_proof_or_walk(proof: Callable[[], T], walk: Callable[[], T], methods: Sequence[str], tries_proof: bool) -> T:
    """Try the proof if it is called for, and else walk. Raises UndecidedError if no walk may follow a failed proof."""
    why_no_proof = None
    if tries_proof:
        try:
            return proof()
        except UndecidedError as undecided:
            user_allows_walk = not methods or BRANCHES in methods
            if not (undecided.may_be_walked and user_allows_walk):
                raise
            why_no_proof = str(undecided)
    try:
        return walk()
    except TooLargeError as error:
        if why_no_proof is None:
            raise error from None
        raise TooLargeError(f"{error} There is no proof either, since {why_no_proof}.") from None


def check_has_stim() -> None:
    """Leave the proof undecided if Stim is not installed."""
    if not has_stim():
        raise UndecidedError(f"the proof needs Stim; {how_to_get_stim()}")
