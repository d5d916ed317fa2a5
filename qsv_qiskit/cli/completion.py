"""Shell completion, from the grammar."""

import argparse

import shtab

from .arguments import build_parser

_PATHS = ("NETWORK", "FILE", "DIR", "TICKET", "BITS", "PAGE")


def completion_script(shell: str) -> str:
    parser = build_parser()
    commands = next(action for action in parser._actions if isinstance(action, argparse._SubParsersAction))
    for command in commands.choices.values():
        for action in command._actions:
            if str(action.metavar).startswith(_PATHS) and action.dest != "inputs":
                action.complete = shtab.FILE
    return shtab.complete(parser, shell)
