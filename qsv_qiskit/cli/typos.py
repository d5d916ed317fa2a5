"""Suggestions for a mistyped command, flag or choice.

argparse has no public way to list a parser's flags and subcommands, so this reads its private attributes.
"""

import argparse
import re
from collections.abc import Mapping, Sequence
from difflib import get_close_matches
from itertools import takewhile, zip_longest

from ..support.errors import suggestion

Parser = argparse.ArgumentParser

_FLAG = r"--?[A-Za-z][\w-]*"
"""The pattern of a word that is meant as a flag, unlike a negative number."""
_MISPLACED_CHOICES = {("--variant", "no-guess"): "It is a protocol of the library: use run with --protocol no-guess."}
"""The remedy for a flag and a value that belongs to another flag."""


def subcommands_of(parser: Parser) -> Mapping[str, Parser]:
    """The parser of each subcommand, by its name."""
    return next(action for action in parser._actions if isinstance(action, argparse._SubParsersAction)).choices


def refuse_mistyped(parser: Parser, argv: Sequence[str]) -> None:
    """Exit with status 2 and a suggestion if the command line has an unknown command, flag or choice.

    This runs before argparse, which would complain of a required flag that is missing, and not of its misspelling.
    """
    if not argv or "-h" in argv or "--help" in argv:
        return
    first_word = argv[0]
    if first_word.startswith("-"):
        flags = list(parser._option_string_actions)
        if not any(flag.startswith(first_word) for flag in flags):  # Before a command, abbreviations are allowed.
            _refuse(parser, f"{_unknown_flag_text(first_word, flags)} Any other flag comes after the command.")
        return
    commands = subcommands_of(parser)
    if first_word not in commands:
        _refuse(parser, f"There is no command {first_word!r}. {suggestion(first_word, commands)}")
    words = list(takewhile(lambda word: word != "--", argv[1:]))  # No word after -- is a flag.
    _refuse_mistyped_flags(commands[first_word], words, commands)


def _refuse_mistyped_flags(command: Parser, words: Sequence[str], commands: Mapping[str, Parser]) -> None:
    """Check the `words` after a subcommand: each flag must be its own, with a value that is among its choices."""
    actions = command._option_string_actions
    for word, next_word in zip_longest(words, words[1:]):
        flag, equals_sign, joined_value = word.partition("=")
        if flag in actions:
            value = joined_value if equals_sign else next_word
            choices = actions[flag].choices
            # --kind takes db-per-km for db_per_km.
            if choices and value and value not in choices and value.replace("-", "_") not in choices:
                remedy = _MISPLACED_CHOICES.get((flag, value)) or suggestion(value, choices)
                _refuse(command, f"{flag} has no choice {value!r}. {remedy}")
        elif re.fullmatch(_FLAG, flag) and " " not in word:  # argparse takes a word with a space as a value.
            owners = [name for name, other in commands.items() if flag in other._option_string_actions]
            if owners:
                _refuse(command, f"This command has no flag {flag}, which belongs to {', '.join(owners)}. See --help.")
            _refuse(command, _unknown_flag_text(flag, list(actions)))


def _unknown_flag_text(flag: str, flags: Sequence[str]) -> str:
    """Say that there is no such flag, and offer those of `flags` that it abbreviates, or else the closest one."""
    word = flag.lstrip("-").lower().replace("_", "-")
    names = [option.removeprefix("--") for option in flags if option.startswith("--")]
    nearest = [name for name in names if name.startswith(word)] or get_close_matches(word, names, n=1, cutoff=0.65)
    if not nearest:
        return f"There is no flag {flag}. See --help."
    offers = " or ".join(f"--{name}" for name in nearest)
    return f"There is no flag {flag}. Did you mean {offers}?"


def _refuse(parser: Parser, message: str) -> None:
    """Exit as `parser.error` does, but without the long usage."""
    parser.exit(2, f"{parser.prog}: error: {message}\n")
