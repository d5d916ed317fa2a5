"""The script with which a shell completes commands and flags. It is made from the parser."""

import shtab

from .arguments import build_parser
from .typos import subcommands_of

_METAVARS_OF_PATHS = ("NETWORK", "FILE", "DIR", "TICKET", "BITS", "PAGE")
"""An argument whose placeholder in --help starts with one of these takes a path."""


def completion_script(shell: str) -> str:
    """The script for bash, zsh or tcsh. Where an argument is a path, it offers the names of files."""
    parser = build_parser()
    for command in subcommands_of(parser).values():
        for action in command._actions:
            # The BITS of --inputs are the bits themselves, unlike the BITS.json of `decode`.
            if str(action.metavar).startswith(_METAVARS_OF_PATHS) and action.dest != "inputs":
                action.complete = shtab.FILE  # type: ignore[attr-defined]
    return shtab.complete(parser, shell)
