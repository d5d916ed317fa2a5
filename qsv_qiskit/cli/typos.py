"""Suggestions for a mistyped command, flag or choice."""

import argparse
import re
from collections.abc import Sequence
from difflib import get_close_matches
from itertools import takewhile

from ..support.errors import suggestion


def refuse_mistyped(parser: argparse.ArgumentParser, argv: Sequence[str]) -> None:
    """Runs before argparse, which would complain of a required flag that is missing, and not of its misspelling."""
    if not argv or {"-h", "--help"} & set(argv):
        return
    if argv[0].startswith("-"):
        if not any(flag.startswith(argv[0]) for flag in parser._option_string_actions):
            fault = _about(argv[0], list(parser._option_string_actions), ())
            parser.exit(2, f"{parser.prog}: error: {fault} Any other flag comes after the command.\n")
        return
    commands = next(action for action in parser._actions if isinstance(action, argparse._SubParsersAction)).choices
    if argv[0] not in commands:
        parser.exit(2, f"{parser.prog}: error: There is no command {argv[0]!r}. {suggestion(argv[0], commands)}\n")
    command, words = commands[argv[0]], list(takewhile(lambda word: word != "--", argv[1:]))
    flags = command._option_string_actions
    for word, following in zip(words, [*words[1:], None], strict=False):
        flag, is_joined, value = word.partition("=")
        if flag in flags:
            choices, given = flags[flag].choices, value if is_joined else following
            if choices and given and given.replace("-", "_") not in choices and given not in choices:
                fault = f"{flag} has no choice {given!r}. {suggestion(given, choices)}"
                parser.exit(2, f"{command.prog}: error: {fault}\n")
        elif re.fullmatch(r"--?[A-Za-z][\w-]*", flag) and " " not in word:
            owners = [name for name, other in commands.items() if flag in other._option_string_actions]
            parser.exit(2, f"{command.prog}: error: {_about(flag, list(flags), owners)}\n")


def _about(flag: str, flags: Sequence[str], owners: Sequence[str]) -> str:
    if owners:
        return f"This command has no flag {flag}, which belongs to {', '.join(owners)}. See --help."
    word = flag.lstrip("-").lower().replace("_", "-")
    names = [each[2:] for each in flags if each.startswith("--")]
    nearest = [name for name in names if name.startswith(word)] or get_close_matches(word, names, 1, 0.65)
    offer = f"Did you mean {' or '.join(f'--{name}' for name in nearest)}?" if nearest else "See --help."
    return f"There is no flag {flag}. {offer}"
