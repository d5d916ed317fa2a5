"""The flags that belong to a single subcommand: one function for each, which adds them to its parser.

Those that several subcommands share are in arguments.py. Like that module, this imports nothing heavy.
"""

import argparse
from collections.abc import Sequence

from . import help_texts

Parser = argparse.ArgumentParser

_STRATEGIES = ["all", "minority", "linear"]


def add_run(parser: Parser) -> None:
    parser.add_argument("--shots", type=int, help=help_texts.RUN_SHOTS)
    parser.add_argument("--timeout", type=float, metavar="SECONDS", help="how long to wait for a real device")
    parser.add_argument(
        "--details", action="store_true", help="list each instance's verdict, or the outputs of a library protocol"
    )


def add_verify(parser: Parser) -> None:
    parser.add_argument(
        "--method", action="append", choices=["branches", "coins", "stabilizer", "aer"], help=help_texts.METHOD
    )
    parser.add_argument("--election", action="store_true", help="check the linear election, in place of solitude")
    parser.add_argument("--implements", metavar="GATE", help=help_texts.IMPLEMENTS)
    parser.add_argument(
        "--channel", action="store_true", help="check the gate that teleportation or remote-cnot claims to implement"
    )


def add_verify_secrecy(parser: Parser) -> None:
    parser.add_argument("--coalition", metavar="NAME", nargs="+", help="the parties who pool what they see")
    parser.add_argument(
        "--reveals", metavar="FILE.py:FUNCTION", help="from the tuple of inputs to what they are meant to learn"
    )
    parser.add_argument(
        "--at-most", type=float, default=0.0, metavar="DISTANCE", help="the largest that passes (default: 0)"
    )
    parser.add_argument("--method", action="append", choices=["branches", "stabilizer"], help=help_texts.SECRECY_METHOD)


def add_compile(parser: Parser) -> None:
    parser.add_argument("--out", required=True, metavar="DIR", help="the folder; run and verify take it as NETWORK")
    parser.add_argument("--format", choices=["qpy", "qasm3"], help=help_texts.FORMAT)
    parser.add_argument("--portable", action="store_true", help="write OpenQASM 3 that other tools can run")
    parser.add_argument("--rounds", action="store_true", help="also write each round")


def add_explore(parser: Parser) -> None:
    parser.add_argument(
        "--out", required=True, metavar="PAGE.html", help="one file, which needs no Python and no network"
    )
    parser.add_argument(
        "--circuit", metavar="NAME", help="which one, such as h=2,m=3 (default: the right guess, or the first)"
    )
    parser.add_argument("--seed", type=int, default=0, help="the first branch; 0, the default, skips the fewest gates")


def add_elect(parser: Parser) -> None:
    parser.add_argument("--exact", action="store_true", help="never give up")
    parser.add_argument("--attempts", type=int, default=1, help="how often to try without --exact (default: 1)")
    parser.add_argument(
        "--strategy", choices=_STRATEGIES, default="minority", help=f"of --exact. {help_texts.STRATEGY}"
    )


def add_symmetric(parser: Parser) -> None:
    parser.add_argument(
        "--table",
        required=True,
        help="f at weights 0..k, then above, as in 0010; or exactly:2, at-most:3, at-least:2, parity",
    )
    parser.add_argument("--strategy", choices=_STRATEGIES, default="all", help=help_texts.STRATEGY)


def add_name(parser: Parser) -> None:
    parser.add_argument("--leader", required=True, metavar="NAME", help="the party that leads")


def add_noise(parser: Parser, link_noises: Sequence[str]) -> None:
    """Add the flags of `noise`, whose --kind is one of the `link_noises` or a parameter of fibre."""
    parser.add_argument(
        "--kind",
        type=lambda text: text.replace("-", "_"),
        choices=[*link_noises, *help_texts.FIBRE],
        default="depolarizing",
        metavar="KIND",
        help=help_texts.KIND,
    )
    parser.add_argument(
        "--strengths", metavar="P,P", help="or the values of that parameter (default: 0,0.01,0.03,0.1,0.3)"
    )
    parser.add_argument("--draw", metavar="FILE", help="plot to a .png, .svg or .pdf file")
    parser.add_argument("--log", action="store_true", help="draw the errors on a logarithmic axis")


def add_network(parser: Parser) -> None:
    parser.add_argument("--save", metavar="FILE", help="write a .graphml or .json file, ports included")
    parser.add_argument("--draw", metavar="FILE", help="draw to a .png, .svg or .pdf file")


def add_sweep(parser: Parser) -> None:
    """Add the flags of `sweep`: which cases it takes, where it records them, and where they run."""
    parser.add_argument("--nodes", type=int, default=3, help="the largest size (default: 3)")
    parser.add_argument("--min-nodes", type=int, default=1, metavar="NODES", help="the smallest size (default: 1)")
    parser.add_argument("--journal", required=True, metavar="FILE", help="records each case; run again to resume")
    parser.add_argument(
        "--bounds", default="n", metavar="LIST", help="such as n,n+1,6; with --low-bound also n-1 (default: n)"
    )
    parser.add_argument(
        "--numberings",
        type=_number_or_all,
        default=1,
        metavar="K",
        help="port numberings to sample, or all (default: 1)",
    )
    parser.add_argument("--two-way", action="store_true", help="only the networks whose links are all two-way")
    parser.add_argument(
        "--save-network", metavar="FILE", help="write the smallest counterexample's, as .graphml or .json"
    )
    parser.add_argument("--draw", metavar="FILE", help="draw that network to a .png, .svg or .pdf file")
    parser.add_argument(
        "--multigraphs", action="store_true", help="also add a loop and a parallel link to each digraph"
    )
    parser.add_argument("--seed", type=int, default=0, help="for the ports, loops and parallel links (default: 0)")
    parser.add_argument("--scheduler", metavar="ADDRESS", help="a Dask scheduler (default: local processes)")


def _number_or_all(text: str) -> int | str:
    """Parse the value of --numberings."""
    try:
        return text if text == "all" else int(text)
    except ValueError:
        raise argparse.ArgumentTypeError(f"{text!r} is neither a whole number nor 'all'") from None


def add_fetch(parser: Parser) -> None:
    parser.add_argument("--wait", action="store_true", help="wait until the jobs have finished")


def add_decode(parser: Parser) -> None:
    parser.add_argument("bundle", metavar="DIR", help="the folder that compile wrote")
    parser.add_argument(
        "bits", metavar="BITS.json", help="maps each circuit's name or file to its bit strings or counts"
    )


def add_completion(parser: Parser) -> None:
    parser.add_argument("shell", choices=["bash", "zsh", "tcsh"], help="the shell that will load it: bash, zsh or tcsh")
