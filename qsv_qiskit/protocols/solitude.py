"""Algorithms QSV (the paper's Section 3) and QSV′ (its appendix): which instances run, and the answer."""

from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass
from functools import partial
from typing import Any, NamedTuple

from ..party.api import PartyProgram
from ..support.errors import InputError, suggestion
from .flooding import t0
from .lean import lean_guesses, lean_instance, route
from .q_hm import Outcome, q_hm

Guess = tuple[int, int | None]


@dataclass(frozen=True)
class Variant:
    """A way to do QSV. A party passes one to `party.stage` to run QSV′ and get a `Split`."""

    name: str
    guesses: Callable[[int], list[Guess]]
    """The pairs (h, m) for a bound N."""
    instance: Callable[[Any], PartyProgram]
    """The program of the instances with a guess m; h is the setting of its tunable gates."""
    shared: Mapping[str, PartyProgram]
    """Classical programs that run once, beside all instances."""


PAPER = Variant(
    "paper",
    guesses=lambda bound: [(h, m) for m in range(2, bound + 1) for h in range(m + 1)],
    instance=lambda m: partial(q_hm, m=m),
    shared={"t0": t0},
)
LEAN = Variant(
    "lean",
    guesses=lambda bound: [(h, None) for h in lean_guesses(bound)],
    instance=lambda _: lean_instance,
    shared={"t0": t0, "route": route},
)
VARIANTS = {variant.name: variant for variant in (PAPER, LEAN)}


def variant_named(name: str) -> Variant:
    if not isinstance(name, str) or name not in VARIANTS:
        raise InputError(f"There is no variant {name!r}. {suggestion(str(name), VARIANTS)}")
    return VARIANTS[name]


def qsv_output(y0: Any, verdicts: Iterable[Any]) -> Any:
    """QSV's last lines, ¬y₀ ∧ y₁, for one party's bools or for arrays of them."""
    output = y0 ^ True
    for verdict in verdicts:
        output = output & verdict
    return output


class Split(NamedTuple):
    """A party's output of QSV′."""

    alone: bool
    colour: int | None
    """0 to 3, if an instance said false; then the contenders' colours are not all equal."""


def qsv_prime_output(y0: bool, outcomes: Mapping[Guess, Outcome]) -> Split:
    refuting = [guess for guess, outcome in outcomes.items() if not outcome["verdict"]]
    alone = bool(qsv_output(y0, (outcome["verdict"] for outcome in outcomes.values())))
    if not refuting:
        return Split(alone, None)
    first, second = outcomes[min(refuting)]["colour"]
    return Split(alone, 2 * first + second)
