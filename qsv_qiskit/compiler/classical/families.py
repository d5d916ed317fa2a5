"""Families of calls: circuits that differ only in the settings of a classical sub-protocol, and of tunable gates.

A *call* is an instruction that runs a classical function in each shot (calls.py). Each circuit of a family has a
program of this form, in which the keywords of the inner `partial` are the *settings* of the call:

    partial(program, sub_protocol=partial(function, m=3))

The `program` is the same for all, and does nothing with its `sub_protocol` but hand it to `party.classical`. So the
circuits are alike by construction, and only one of them is traced (compiler/siblings.py). The paper's circuits for all
guesses m are such a family. It is for this package's own protocols, which need no audit.
"""

from collections.abc import Callable, Mapping
from functools import partial
from typing import NamedTuple

from ...support.errors import InvariantError


class CallFamily(NamedTuple):
    """Two further forms of a family's sub-protocol, which takes one bit at each party and gives it some bits."""

    together: Callable[..., object]
    """Runs many rows at once. Each argument and result is a number whose bit r is that of row r, and each setting is
    a list with an entry for each row."""
    longest: Callable[..., object]
    """Takes only a party and the settings, and sends messages at least as long as those of any row. The row of zeros
    must have the shortest."""


def sub_protocol_of(program: object) -> Callable[..., object]:
    """Return the sub-protocol that a program of a family is given."""
    if not isinstance(program, partial) or program.args or list(program.keywords) != ["sub_protocol"]:
        raise InvariantError("A program of a family of calls must be given a sub-protocol, and nothing else.")
    return program.keywords["sub_protocol"]


def settings_of(sub_protocol: object) -> Mapping[str, object]:
    """Return the settings of a family's sub-protocol, by name."""
    if not isinstance(sub_protocol, partial) or sub_protocol.args:
        raise InvariantError("The sub-protocol of a family of calls must have its settings as keywords.")
    return sub_protocol.keywords
