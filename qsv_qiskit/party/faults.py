"""The faults that a user asks for: crashes, lost messages and a bound that is too low.

A *pattern* says which party crashes when, and which messages are lost. A *budget* says only how many of each there may
be, and stands for every pattern with at most so many. Both name parties as the user does, and need no network yet.
"""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from typing import NamedTuple

from ..support.display import counted
from ..support.encoding import Storable
from ..support.errors import InputError, brief
from ..support.limits import whole_number

LostMessage = tuple[str, str, int] | tuple[str, str, int, int]
"""The sender, the receiver and the round; and the sender's out-port, where several links join the two."""

_HOW_TO_LOSE = "Write lost=[(sender, receiver, round)], as in [('0', '1', 2)]."


@dataclass(frozen=True, repr=False)
class Faults(Storable, kind="faults"):
    """A pattern of faults, or a budget of them. `faults` makes it, and its fields are that function's arguments."""

    crashes: int = 0
    """In a budget: the most parties that crash."""
    losses: int = 0
    """In a budget: the most messages that are lost."""
    crashed: Mapping[str, int] = field(default_factory=dict)
    """In a pattern: the last round of each party that crashes, by its name."""
    lost: tuple[LostMessage, ...] = ()
    """In a pattern: each lost message as (sender, receiver, round), perhaps with the sender's out-port."""
    low_bound: bool = False
    """Whether the bound may be below the number of parties."""

    def __hash__(self) -> int:
        return hash((self.crashes, self.losses, frozenset(self.crashed.items()), self.lost, self.low_bound))

    def __repr__(self) -> str:
        """The call that makes it."""
        arguments = self.stored_values() | {"lost": list(self.lost)}
        given = [f"{name}={value!r}" for name, value in arguments.items() if value]
        return f"faults({', '.join(given)})"

    def __str__(self) -> str:
        """The crashes and the losses in words, as in "party '2' crashes in round 1"."""
        if is_budget(self):
            return f"at most {counted(self.crashes, 'crash', 'crashes')} and {counted(self.losses, 'lost message')}"
        clauses = [clause.text for clause in sorted(_clauses(self))]
        return "; ".join(clauses) or "no party crashes, and no message is lost"


class _Clause(NamedTuple):
    round: int
    text: str


def _clauses(pattern: Faults) -> Iterable[_Clause]:
    """One clause for each fault of a pattern. What a party loses as it crashes is part of its crash."""
    for name, crash_round in pattern.crashed.items():
        text = f"party {name!r} crashes in round {crash_round}"
        last_messages = [message for message in pattern.lost if _is_part_of_a_crash(pattern, message)]
        receivers = [_receiver_text(message) for message in last_messages if message[0] == name]
        if receivers:
            text += f", and what it sends in that round does not reach {' or '.join(receivers)}"
        yield _Clause(crash_round, text)
    for message in pattern.lost:
        if not _is_part_of_a_crash(pattern, message):
            sender, _, round_number = message[:3]
            text = f"the message from {sender!r} to {_receiver_text(message)} in round {round_number} is lost"
            yield _Clause(round_number, text)


def _receiver_text(message: LostMessage) -> str:
    if len(message) == 3:
        return repr(message[1])
    return f"{message[1]!r} (by out-port {message[3]})"


def _is_part_of_a_crash(pattern: Faults, message: LostMessage) -> bool:
    sender, _, round_number = message[:3]
    return pattern.crashed.get(sender) == round_number


def fault_count(pattern: Faults) -> int:
    """How many faults a pattern has. A crash is one, however many of its last messages are lost."""
    return len(list(_clauses(pattern)))


def note_on(wanted: Faults) -> str:
    """The sentence by which a result names its faults."""
    if is_budget(wanted):
        return f"Faults: {wanted}, in any pattern that is fixed before the run."
    return f"Faults: {wanted}."


def is_budget(wanted: Faults) -> bool:
    """Whether it stands for several patterns."""
    return bool(wanted.crashes or wanted.losses)


def disturbs_messages(wanted: Faults | None) -> bool:
    """Whether it has any crash or loss, given or in a budget. A low bound alone has none."""
    return wanted is not None and bool(is_budget(wanted) or wanted.crashed or wanted.lost)


def faults(
    *,
    crashes: int = 0,
    losses: int = 0,
    crashed: Mapping[object, int] | None = None,
    lost: Iterable[Sequence[object]] | None = None,
    low_bound: bool = False,
) -> Faults:
    """Say what goes wrong in a run: parties crash, messages are lost, or the bound is too low. Pass it as `faults=`.

    A party that crashes in a round does all of that round and nothing more, and its output is None. A lost message
    never arrives, and its sender is not told. The faults are fixed before the run, so they cannot depend on its coins.

    Args:
        crashes: For `verify` and `sweep`, which try every pattern: the most parties that crash. Any of the messages
            of a party's last round may be lost with it.
        losses: For those two: the most messages that are lost besides.
        crashed: For one given pattern: the round in which each party crashes, by its name. Rounds count from 1.
        lost: For one given pattern: each lost message as (sender, receiver, round). Where several links join the
            two parties, add the sender's out-port.
        low_bound: Let the bound be below the number of parties.

    Returns:
        The faults, with these arguments as attributes. Printed, they are given in words.

    Raises:
        InputError: If an argument has the wrong form, or a given pattern is mixed with numbers of faults.

    Example:
        >>> def hears(party):
        ...     party.broadcast("hello")
        ...     return len((yield))
        >>> qsv.run(hears, network="ring:3", faults=qsv.faults(crashed={"2": 1}, lost=[("0", "1", 1)])).outputs
        {'0': 1, '1': 0, '2': None}
        >>> report = qsv.verify(hears, "ring:3", claim=all, faults=qsv.faults(losses=1))
        >>> print(report.failures[0].faults)
        the message from '0' to '1' in round 1 is lost
    """
    if not isinstance(low_bound, bool):
        raise InputError(f"low_bound is True or False, not {brief(low_bound)}. Give the number itself as the bound.")
    wanted = Faults(
        crashes=_checked_count(crashes, "crashes", "crashed"),
        losses=_checked_count(losses, "losses", "lost"),
        crashed=_checked_crashes({} if crashed is None else crashed),
        lost=_checked_losses(() if lost is None else lost),
        low_bound=low_bound,
    )
    if is_budget(wanted) and (wanted.crashed or wanted.lost):
        raise InputError(
            "crashes and losses stand for every pattern, and crashed and lost give one. Use one pair or the other."
        )
    return wanted


def _checked_count(count: object, name: str, name_for_a_pattern: str) -> int:
    if isinstance(count, Mapping | list | tuple):
        raise InputError(f"{name}= is a number of faults. To say which they are, use {name_for_a_pattern}=.")
    return whole_number(count, f"The number of {name}", 0)


def _checked_crashes(crashed: object) -> dict[str, int]:
    """The round of each crash by the party's name, in the order of the names."""
    if not isinstance(crashed, Mapping):
        raise InputError(
            f"crashed= maps each party to its last round, as in {{'2': 1}}, and is not {brief(crashed)}. For a number "
            "of crashes, use crashes=."
        )
    rounds = {str(name): whole_number(number, "The round of a crash", 1) for name, number in crashed.items()}
    if len(rounds) < len(crashed):
        raise InputError("crashed= names a party twice, as in 0 and '0'. Name each once.")
    return dict(sorted(rounds.items()))


def _checked_losses(lost: object) -> tuple[LostMessage, ...]:
    """The lost messages, each once and in order."""
    if not isinstance(lost, Iterable) or isinstance(lost, str | Mapping):
        raise InputError(f"lost= lists messages, not {brief(lost)}. {_HOW_TO_LOSE} For a number, use losses=.")
    return tuple(sorted({_checked_loss(message) for message in lost}))


def _checked_loss(message: object) -> LostMessage:
    if not isinstance(message, tuple | list) or len(message) not in (3, 4):
        raise InputError(f"{brief(message)} does not name a message. {_HOW_TO_LOSE}")
    sender, receiver = map(str, message[:2])
    round_number = whole_number(message[2], "The round of a lost message", 1)
    if len(message) == 3:
        return sender, receiver, round_number
    return sender, receiver, round_number, whole_number(message[3], "The out-port of a lost message", 1)


def checked_faults(wanted: object) -> Faults | None:
    """A user's `faults=`, unless it is something else than None or what `faults` gives."""
    if wanted is not None and not isinstance(wanted, Faults):
        raise InputError(f"faults= takes what qsv.faults gives, not {brief(wanted)}. Write qsv.faults(...).")
    return wanted


def checked_pattern(wanted: object) -> Faults | None:
    """A user's `faults=`, for a tool that takes one pattern."""
    pattern = checked_faults(wanted)
    if pattern is not None and is_budget(pattern):
        raise InputError(
            "crashes and losses stand for many patterns, which only verify and sweep try. Give one here, as in "
            "faults(crashed={'2': 1}, lost=[('0', '1', 2)]), or a counterexample's faults."
        )
    return pattern


def allows_low_bound(wanted: Faults | None) -> bool:
    """Whether the bound may be below the number of parties."""
    return wanted is not None and wanted.low_bound
