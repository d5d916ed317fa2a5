"""What a party may ask for when it yields, besides the end of the round.

Two of the requests, `Tabulation` and `StageRequest`, have other code of the user's run on the party's behalf. That
code runs once for each *row* of a table (an assignment of its bits) or each *branch* (a combination of measurement
outcomes), where plain Python would run it once. The *audit* in `party/audit` checks that the party cannot tell: it
runs the party again on a copy of the program's variables, with or without those runs, and compares what it does.
"""

from collections.abc import Callable, Hashable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import Any, NamedTuple, Protocol, TypeVar

from .bits import Bit

T = TypeVar("T")


@dataclass(frozen=True)
class Read:
    """A party's request for the values of measured bits."""

    bits: tuple[Bit, ...]


class Copy(Protocol):
    """Gives the counterpart of a value in a copy of all that a user's program can reach."""

    def __call__(self, value: T, /) -> T: ...


class Rehearsal(NamedTuple):
    """One run of code that a party delegated, for a row of a table or a branch of a stage. Its audit repeats it."""

    repeat: Callable[[Any, Copy], bool]
    """Runs it again, and says whether it went the same. It takes the request that the party makes in the audit, and
    the audit's copier."""
    had_effects: bool
    """Whether it may have changed a variable or an object that outlives it."""


@dataclass(frozen=True, eq=False)
class Delegation:
    """A request to run other code of the user's, which may be run many times where plain Python would run it once."""

    rehearsals: list[Rehearsal] = field(default_factory=list, kw_only=True)
    """Whoever runs that code adds some of the runs here, for the party's audit."""


@dataclass(frozen=True, eq=False)
class Tabulation(Delegation):
    """A party's request to run a classical function on the values of measured bits."""

    program: Callable[..., object]
    """Takes the values. If it is joint, it takes a party before them."""
    bits: tuple[Bit, ...]
    """The binary digits of all arguments, one argument after the other."""
    widths: tuple[int, ...]
    """How many of the bits make each argument."""
    is_joint: bool
    """Whether it is a sub-protocol, which all parties run together. If a function that was taken for one party's own
    proves to be a sub-protocol, the reply is None, and the party asks again."""


@dataclass(frozen=True, eq=False)
class StageRequest(Delegation):
    """A party's request to run sub-protocols side by side: a protocol and its own input for each label."""

    subprotocols: Mapping[Hashable, tuple[object, object]]


def stand_in_for(request: object) -> object:
    """What takes the place of a crashed party's request, where the others make this one. Its program is never run."""
    if isinstance(request, Tabulation):
        return replace(request, bits=(), widths=(), rehearsals=[])
    if isinstance(request, StageRequest):
        return replace(request, rehearsals=[])
    return request


class Caller(NamedTuple):
    """The parties on whose behalf a program runs, as a stage or as a row of a table."""

    requests: Sequence[Delegation]
    """The request of each party. The run leaves its rehearsals in them."""
    locate: Callable[[Any, int], tuple[Any, object]]
    """Finds the program and its input in the request of the party with this index."""
    has_effects: bool = False
    """Whether the program is already known to change a variable or an object that outlives it."""
