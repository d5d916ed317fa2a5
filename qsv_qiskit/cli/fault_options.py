"""From parsed arguments to faults. No subcommand has all of their flags."""

from argparse import Namespace
from typing import TYPE_CHECKING

import qsv_qiskit as qsv

from ..support.errors import InputError

if TYPE_CHECKING:
    from ..party.faults import Faults

FAULT_OPTIONS = ("crashes", "losses", "crashed", "lost", "low_bound")


def faults_of(arguments: Namespace) -> "Faults | None":
    """What the flags for faults give, or None without any of them."""
    crashes, losses, crashed, lost, low_bound = (getattr(arguments, option, None) for option in FAULT_OPTIONS)
    if crashes is None and losses is None and not (crashed or lost or low_bound):
        return None
    crash_rounds: dict[object, int] = {name: _number(text, "--crashed") for name, text in crashed or ()}
    if len(crash_rounds) < len(crashed or ()):
        raise InputError("--crashed names a party twice, and it can crash only once. Give one round for each party.")
    return qsv.faults(
        crashes=crashes or 0,
        losses=losses or 0,
        crashed=crash_rounds,
        lost=[_lost_message(words) for words in lost or ()],
        low_bound=bool(low_bound),
    )


def _lost_message(words: list[str]) -> tuple[object, ...]:
    if len(words) not in (3, 4):
        raise InputError(
            f"--lost takes a sender, a receiver and a round, as in --lost 0 1 2, and not {' '.join(words)!r}. Repeat "
            "the flag for each message."
        )
    sender, receiver, *numbers = words
    return sender, receiver, *(_number(text, "--lost") for text in numbers)


def _number(text: str, flag: str) -> int:
    try:
        return int(text)
    except ValueError:
        raise InputError(
            f"{flag} has {text!r} where a number belongs. Name the parties first and then the round, and put NETWORK "
            "before the flag."
        ) from None
