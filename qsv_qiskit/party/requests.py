"""What a party may ask for when it yields, besides the end of the round."""

from collections.abc import Callable, Hashable, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any, NamedTuple, Protocol, TypeVar

from .bits import Bit

T = TypeVar("T")


@dataclass(frozen=True)
class Read:
    """A party's request for the values of measured bits."""

    bits: tuple[Bit, ...]


class Copy(Protocol):
    def __call__(self, value: T, /) -> T: ...


class Rehearsal(NamedTuple):
    """One run of what a party called: a row of a table, or a branch of a stage. The party's audit repeats it."""

    repeat: Callable[[Any, Copy], bool]
    """From the request that the party makes in the audit, and the audit's copier, to whether it went the same."""
    had_effects: bool
    """Whether it may have changed a variable or an object that outlives it."""


@dataclass(frozen=True, eq=False)
class Delegation:
    """A request to run other code of the user's, which may be run many times where plain Python would run it once."""

    rehearsals: list[Rehearsal] = field(default_factory=list, kw_only=True)


@dataclass(frozen=True, eq=False)
class Tabulation(Delegation):
    """A party's request to run a classical function on the values of measured bits."""

    program: Callable[..., object]
    """Takes the values. If it is joint, it takes a party before them."""
    bits: tuple[Bit, ...]
    widths: tuple[int, ...]
    """How many of the bits make each argument."""
    is_joint: bool
    """Whether it is a sub-protocol. Otherwise the reply is None if it proves to be one."""


@dataclass(frozen=True, eq=False)
class StageRequest(Delegation):
    """A party's request to run sub-protocols side by side: a protocol and its own input for each label."""

    calls: Mapping[Hashable, tuple[object, object]]


class Caller(NamedTuple):
    """The requests, one of each party, on whose behalf a program runs."""

    requests: Sequence[Delegation]
    locate: Callable[[Any, int], tuple[Any, object]]
    """Finds the program and its input in the request of the party with this index."""
    has_effects: bool = False
    """Whether it is already known to have some."""
