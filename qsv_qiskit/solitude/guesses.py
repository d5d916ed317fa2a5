"""The guesses (h, m) that name the instances."""

from collections.abc import Iterable, Iterator, Mapping
from typing import TypeVar

from ..protocols.solitude import Guess
from ..support.display import listed
from ..support.errors import InputError

T = TypeVar("T")


def guess_name(guess: Guess) -> str:
    h, m = guess
    return f"h={h}" if m is None else f"h={h}, m={m}"


def guesses_that_fit(guesses: Iterable[Guess], weight: int, size: int) -> list[Guess]:
    """The instances that must never be wrong. Only a check may know these; no party does."""
    return [(h, m) for h, m in guesses if ((h, m) == (weight, size) if m else weight % h == 0 and weight // h % 2 == 1)]


class UnknownGuessError(InputError, KeyError):
    __str__ = InputError.__str__


class ByGuess(Mapping[Guess, T]):
    """A mapping keyed (h, m). In the lean variant m is None, and h alone will do."""

    def __init__(self, items: Mapping[Guess, T]) -> None:
        self._items = dict(items)

    def __getitem__(self, guess: Guess | int) -> T:
        key = guess if isinstance(guess, tuple) else (guess, None)
        if key not in self._items:
            raise UnknownGuessError(f"There is no instance {guess!r}. The guesses are {listed(list(self), 12)}.")
        return self._items[key]

    def __iter__(self) -> Iterator[Guess]:
        return iter(self._items)

    def __len__(self) -> int:
        return len(self._items)

    def __repr__(self) -> str:
        return f"{{{listed([f'{guess}: {item!r}' for guess, item in self._items.items()], 12)}}}"
