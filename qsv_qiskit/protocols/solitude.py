"""Algorithms QSV (the paper's Section 3) and QSV′ (its appendix): which instances run, and the answer."""

from collections.abc import Callable, Iterable, Mapping
from dataclasses import replace
from functools import partial
from typing import NamedTuple, TypeVar

import numpy as np
from numpy.typing import NDArray

from qsv_qiskit import Bit, Party, Rounds, SideBySide
from qsv_qiskit.protocols.flooding import t0
from qsv_qiskit.protocols.lean import lean_guesses, lean_instance, route
from qsv_qiskit.protocols.q_hm import InstanceOutput, q_hm
from qsv_qiskit.protocols.scaledown import agreed_parity

Label = TypeVar("Label")
Truth = TypeVar("Truth", Bit, NDArray[np.bool_])
Guess = tuple[int, int | None]
Instances = dict[Guess, tuple[Callable[[Party], object], int]]
"""For each guess (h, m): the program, and h as the setting of its tunable gates."""


def paper_instances(bound: int) -> Instances:
    """The instances Q_{h,m}, for each m from 2 to the bound and each h from 0 to m."""
    programs = {m: partial(q_hm, sub_protocol=partial(agreed_parity, m=m)) for m in range(2, bound + 1)}
    return {(h, m): (program, h) for m, program in programs.items() for h in range(m + 1)}


def lean_instances(bound: int) -> Instances:
    """The instances of the lean variant, which guess h alone."""
    return {(h, None): (lean_instance, h) for h in lean_guesses(bound)}


def qsv(party: Party, outcomes: Mapping[Guess, InstanceOutput]) -> Bit:
    """Combine the instances' verdicts into the answer: whether there is exactly one contender."""
    return qsv_output(Bit(party.shared("t0")), (outcome["verdict"] for outcome in outcomes.values()))


def qsv_output(y0: Truth, verdicts: Iterable[Truth]) -> Truth:
    """QSV's last lines, ¬y₀ ∧ y₁, for one party's bits or for arrays of bools."""
    output = ~y0
    for verdict in verdicts:
        output = output & verdict
    return output


def qsv_prime(party: Party, outcomes: Mapping[Guess, InstanceOutput]) -> tuple[Bit, Bit, Bit, Bit]:
    """Combine the instances' outputs as QSV′ does.

    Gives QSV's output; whether an instance said false; and the two bits of the colour in the least one that did.
    """
    refuted = high = low = Bit(0)
    for _, outcome in sorted(outcomes.items()):
        is_least = ~refuted & ~outcome["verdict"]
        high |= is_least & outcome["colour"][0]
        low |= is_least & outcome["colour"][1]
        refuted |= is_least
    return qsv(party, outcomes), refuted, high, low


PAPER: SideBySide = SideBySide(paper_instances, qsv, {"t0": t0}, "paper")
LEAN: SideBySide = SideBySide(lean_instances, qsv, {"t0": t0, "route": route}, "lean")


class Split(NamedTuple):
    """A party's output of QSV′."""

    alone: bool
    """Whether there is exactly one contender."""
    colour: int | None
    """0 to 3, if an instance said false; then the contenders' colours are not all equal."""


def split(party: Party, variant: SideBySide, contends: Mapping[Label, int]) -> Rounds[dict[Label, Split]]:
    """Run QSV′ once for each label, side by side.

    `contends` has this party's input bit for each label, and `variant` is PAPER or LEAN.
    """
    protocol = replace(variant, combine=qsv_prime)
    outputs = yield from party.stage({label: (protocol, x) for label, x in contends.items()})
    return {
        label: Split(bool(alone), 2 * high + low if refuted else None)
        for label, (alone, refuted, high, low) in outputs.items()
    }
