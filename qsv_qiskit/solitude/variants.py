"""The two variants of solitude verification (QSV), their limits, and the guesses that name their instances.

QSV decides whether there is exactly one *contender*, a party with the input 1. It runs one circuit, an *instance*, for
each *guess* (h, m). In the "paper" variant h guesses the number of contenders, the *weight*, and m that of the parties.
In the "lean" variant m is None, and h guesses a number of which the weight is an odd multiple.

The paper variant evaluates a classical function χ of measured bits. Its circuits hold either χ's *table*, or a *call*
of χ, which only the sparse sampler can run. `can_tabulate`, `has_slow_tables` and `sampler_gets_calls` are the whole
rule for which they get.
"""

from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import replace
from typing import TypeVar

import numpy as np

from ..compiler.classical.families import CallFamily
from ..compiler.classical.tabulate import CALLS
from ..network.model import Network
from ..party.side_by_side import SideBySide
from ..protocols import solitude
from ..protocols.parity_together import agreed_parity_together, longest_messages
from ..protocols.solitude import Guess
from ..support.display import counted, listed
from ..support.errors import InputError, suggestion
from ..support.limits import FEW_TABULATED_BITS

T = TypeVar("T")
S = TypeVar("S", bound=SideBySide)

MAX_PAPER_BOUND = 64
# The limits of the paper variant with a table of χ, which all but the sparse simulator need.
MAX_TABULATED_PARTIES = 12
MAX_TABULATED_BOUND = 24
USE_LEAN = "Use the lean variant: --variant lean, or variant='lean'."

VARIANTS = {protocol.name: protocol for protocol in (solitude.PAPER, solitude.LEAN)}
NO_GUESS_NAME = "no-guess"
"""It is a variant of the block `is_alone`, and a protocol of the library."""
PAPER_CALLS = CALLS._replace(family=CallFamily(agreed_parity_together, longest_messages))
"""How the paper variant is compiled with calls of χ. Its circuits for all m are then one family, and share a trace."""


def guess_name(guess: Guess) -> str:
    """A guess as it is printed: "h=2, m=3", or "h=2" in the lean variant."""
    h, m = guess
    return f"h={h}" if m is None else f"h={h}, m={m}"


def guesses_that_fit(guesses: Iterable[Guess], weight: int, size: int) -> list[Guess]:
    """The guesses that are right for `weight` contenders among `size` parties. Their instances must never be wrong.

    Only a check may know these; no party does.
    """
    return [guess for guess in guesses if _is_right(guess, weight, size)]


def _is_right(guess: Guess, weight: int, size: int) -> bool:
    h, m = guess
    if m:
        return h == weight and m == size
    multiple, remainder = divmod(weight, h)
    return remainder == 0 and multiple % 2 == 1


class UnknownGuessError(InputError, KeyError):
    """There is no instance with this guess. It is a `KeyError` too, so that `in` and `get` work on a `ByGuess`."""

    # A KeyError would print its message in quotes.
    __str__ = InputError.__str__


class ByGuess(Mapping[Guess, T]):
    """A mapping whose keys are guesses (h, m). In the lean variant m is None, and h alone will do as a key."""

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
        entries = [f"{guess}: {item!r}" for guess, item in self._items.items()]
        return "{" + listed(entries, 12) + "}"


def protocol_named(name: str, parties: int = 1, bound: int = 1) -> SideBySide:
    """The protocol of the variant with this name. Raises if there is none, or it cannot take a network this large."""
    if isinstance(name, str) and name == NO_GUESS_NAME:
        raise InputError(
            "The protocol with no guess is no variant here, but one of the library. Use --protocol no-guess, "
            "run_example('no-guess'), or library.solitude.is_alone in a program of your own."
        )
    if not isinstance(name, str) or name not in VARIANTS:
        raise InputError(f"There is no variant {name!r}. {suggestion(str(name), VARIANTS)}")
    if name == "paper" and max(parties, bound) > MAX_PAPER_BOUND:
        raise InputError(
            f"The paper variant is limited to {MAX_PAPER_BOUND} parties and a bound of {MAX_PAPER_BOUND}, and here "
            f"the bound is {max(parties, bound)}. {USE_LEAN}"
        )
    return VARIANTS[name]


def can_tabulate(variant: str, parties: int, bound: int) -> bool:
    """Whether the circuits can hold tables at all. If not, they are compiled with calls from the start."""
    return variant != "paper" or (parties <= MAX_TABULATED_PARTIES and bound <= MAX_TABULATED_BOUND)


def has_slow_tables(variant: str, parties: int) -> bool:
    """Whether the tables would take minutes to work out. They are then put off until a tool needs them."""
    return variant == "paper" and parties > FEW_TABULATED_BITS


def sampler_gets_calls(variant: str, parties: int, bound: int) -> bool:
    """Whether the sparse sampler should run circuits with calls: wherever tables are slow or impossible."""
    return has_slow_tables(variant, parties) or not can_tabulate(variant, parties, bound)


def beyond_tables() -> InputError:
    """The error for a tool that needs tables, where the paper variant is too large for them."""
    return InputError(
        f"In the paper variant this is limited to {MAX_TABULATED_PARTIES} parties and a bound of "
        f"{MAX_TABULATED_BOUND}, since it needs the count χ as a table. A larger program can be run on the sparse "
        f"simulator, counted, and verified whole with no noise or claim. {USE_LEAN}"
    )


def with_one_guess(protocol: S, bound: int, guess: Guess) -> S:
    """A copy of a variant's protocol that runs only the instance with this guess."""
    return replace(protocol, circuits={guess: protocol.for_bound(bound)[guess]})


def answer_in(output: int | Sequence[int]) -> bool:
    """Whether a party says that there is one contender. QSV outputs just that bit, and QSV′ puts it before a colour."""
    return bool(np.ravel(output)[0])


def answers_are_right(outputs: Iterable[int | Sequence[int] | None], inputs: Sequence[int]) -> bool:
    """The claim that each party says rightly whether there is one contender, unless it has crashed."""
    right_answer = sum(inputs) == 1
    return all(output is None or answer_in(output) == right_answer for output in outputs)


def describe(network: Network, inputs: tuple[int, ...], bound: int, variant: str) -> str:
    """One line on a setting, such as "lean variant, 3 parties, bound 3, 1 contender (party 1)"."""
    names = [name for name, bit in zip(network.names, inputs, strict=True) if bit]
    if names:
        noun = "party" if len(names) == 1 else "parties"
        contenders = f"{counted(len(names), 'contender')} ({noun} {listed(names)})"
    else:
        contenders = "no contender"
    too_low = " (too low, so the answer may be wrong)" if bound < network.size else ""
    return f"{variant} variant, {counted(network.size, 'party', 'parties')}, bound {bound}{too_low}, {contenders}"
