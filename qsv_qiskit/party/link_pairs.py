"""Tell which of a party's Bell pairs stand for the pair that a link makes.

One from `party.bell_pair` does if exactly one half is sent in the round in which it is made, and nothing else is done
to either half in that round. On fibre it then ages only from the moment at which the link has made it.
"""

from dataclasses import dataclass
from typing import Generic, TypeVar

W = TypeVar("W")
"""A wire, which is one qubit through all its sends."""


@dataclass(eq=False)
class BellPair(Generic[W]):
    """One pair from `party.bell_pair`."""

    number: int
    """How many its party had made before."""
    round: int
    kept: list[W]
    """The halves that were not sent in that round."""
    is_untouched: bool = True

    @property
    def is_made_by_a_link(self) -> bool:
        """Whether it stands for a link's pair. That is settled once its round is over."""
        return self.is_untouched and len(self.kept) == 1


class BellPairs(Generic[W]):
    """The pairs of one party."""

    def __init__(self) -> None:
        self._pair_of: dict[W, BellPair[W]] = {}

    def add(self, halves: tuple[W, ...], round_number: int) -> None:
        pair = BellPair(len(self._pair_of) // 2, round_number, list(halves))
        self._pair_of.update(dict.fromkeys(halves, pair))

    def note_use(self, wire: W, round_number: int) -> None:
        """Note a gate or a measurement. A gate counts whatever its condition, so that outcomes do not decide this."""
        if pair := self._fresh_pair(wire, round_number):
            pair.is_untouched = False

    def note_send(self, wire: W, round_number: int) -> BellPair[W] | None:
        """Note a send, and give its pair if that may turn out to be the link's."""
        pair = self._fresh_pair(wire, round_number)
        if pair is None:
            return None
        pair.kept.remove(wire)
        return pair if pair.is_made_by_a_link else None

    def _fresh_pair(self, wire: W, round_number: int) -> BellPair[W] | None:
        pair = self._pair_of.get(wire)
        return pair if pair and pair.round == round_number else None
