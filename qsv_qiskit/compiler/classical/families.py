"""Families of calls: circuits that differ only in the settings of a classical sub-protocol, and of tunable gates.

A *call* is an instruction that runs a classical function in each shot (calls.py). Each circuit of a family has a
program of this form, in which the keywords of the inner `partial` are the *settings* of the call:

    partial(program, sub_protocol=partial(function, m=3))

The `program` is the same for all, and does nothing with its `sub_protocol` but hand it to `party.classical`. So the
circuits are alike by construction, and only one of them is traced (compiler/siblings.py). The paper's circuits for all
guesses m are such a family. It is for this package's own protocols, which need no audit.

The program that is traced gets a *sealed* sub-protocol, which shows no settings and runs only within `party.classical`.
So a program that breaks this rule is refused, and does not get the circuit of another setting.
"""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import replace
from functools import partial
from typing import NamedTuple

from ...party.api import Party, Rounds, is_being_traced
from ...party.setup import Setup
from ...support.errors import InvariantError


class CallFamily(NamedTuple):
    """Two further forms of a family's sub-protocol, which takes one bit at each party and gives it some bits."""

    together: Callable[..., object]
    """Runs many rows at once. Each argument and result is a number whose bit r is that of row r, and each setting is
    a list with an entry for each row."""
    longest: Callable[..., object]
    """Takes only a party and the settings, and sends messages at least as long as those of any row. The row of zeros
    must have the shortest."""


class Member(NamedTuple):
    """The two halves of one program of a family."""

    program: Callable[..., object]
    sub_protocol: Callable[..., Rounds[object]]

    @classmethod
    def of(cls, programs: Sequence[object]) -> "Member":
        """Take apart the program that all these parties run."""
        first, *others = programs
        if any(other is not first for other in others):
            raise InvariantError("The parties of a family of calls must all have one program.")
        if not isinstance(first, partial) or first.args or list(first.keywords) != ["sub_protocol"]:
            raise InvariantError("A program of a family of calls must be given a sub-protocol, and nothing else.")
        return cls(first.func, first.keywords["sub_protocol"])


def with_sealed_sub_protocol(setup: Setup) -> Setup:
    """Return the setup of a family's program, in the form in which it is traced for the whole family."""
    program, sub_protocol = Member.of(setup.programs)
    sealed_program = partial(program, sub_protocol=partial(_run_sealed, sub_protocol))
    return replace(setup, programs=(sealed_program,) * len(setup.programs))


def _run_sealed(sub_protocol: Callable[..., Rounds[object]], party: Party, bit: int) -> Rounds[object]:
    if is_being_traced(party):
        raise InvariantError("A program of a family of calls must hand its sub-protocol to party.classical.")
    return (yield from sub_protocol(party, bit))


def settings_of(sub_protocol: object) -> Mapping[str, object]:
    """Return the settings of a family's sub-protocol, by name."""
    if not isinstance(sub_protocol, partial) or sub_protocol.args:
        raise InvariantError("The sub-protocol of a family of calls must have its settings as keywords.")
    return sub_protocol.keywords
