"""The command line's grammar. It imports nothing heavy."""

import argparse
import sys
from collections.abc import Callable, Sequence

from .. import __version__
from . import examples
from .typos import refuse_mistyped

Parser = argparse.ArgumentParser

LIBRARY = (
    "teleportation",
    "swapping",
    "chsh",
    "bb84",
    "distillation",
    "anonymous-transmission",
    "w-election",
    "tkm",
    "mermin",
    "graph-state",
)
FORMATS = ("gml", "gexf", "graphml", "json", "yaml", "dot", "mtx", "pajek", "edgelist", "adjlist", "matrix")
NOISES = ("depolarizing", "dephasing", "damping", "readout")
"""These are listed here too, since --help must not import Qiskit."""


def _network(parser: Parser) -> None:
    families = "ring:5 (one-way), biring:5, line:5, star:5, complete:4, grid:3x4, random:8"
    parser.add_argument(
        "network", metavar="NETWORK", nargs="?", help=f"a file, a device such as fake_manila, or one of {families}"
    )
    group = parser.add_argument_group("reading the network")
    group.add_argument(
        "--network-format",
        choices=FORMATS,
        metavar="FORMAT",
        help=examples.NETWORK_FORMAT,
    )
    group.add_argument("--directed", action="store_true", help="read each edge of a file as one-way")
    group.add_argument("--two-way", action="store_true", help="read each edge as two-way, whatever the file says")
    group.add_argument("--parallel", action="store_true", help="read an edge listed in both directions as two edges")
    group.add_argument("--largest-component", action="store_true", help="drop the parties that are cut off")
    group.add_argument("--shuffle-ports", type=int, metavar="SEED", help="renumber all ports at random")


def _inputs(parser: Parser) -> None:
    group = parser.add_mutually_exclusive_group()
    group.add_argument(
        "--inputs", metavar="BITS", help="a bit for each party, such as 0100 or 0,1,0,0; verify also takes all"
    )
    group.add_argument(
        "--contenders", metavar="NAME", nargs="+", action="append", help="the names of the parties with input 1"
    )


def _bound(parser: Parser) -> None:
    parser.add_argument("--bound", type=int, metavar="N", help="the bound that the parties know (default: n)")


def _variant(parser: Parser, default: str | None = "paper") -> None:
    parser.add_argument("--variant", choices=["paper", "lean"], default=default, help=examples.VARIANT)


def _program(parser: Parser) -> None:
    for add in (_network, _inputs, _bound):
        add(parser)
    _protocol(parser)
    parser.add_argument("--no-reuse", action="store_true", help="keep every register, as the paper writes them")


def _protocol(parser: Parser) -> None:
    _variant(parser, default=None)
    parser.add_argument(
        "--protocol",
        metavar="FILE.py:FUNCTION",
        help="in place of solitude verification: your own protocol, whose --inputs may also be a JSON list; or one of "
        f"{', '.join(LIBRARY)}, which need no NETWORK",
    )
    parser.add_argument(
        "--preshared", metavar="FILE.py:NAME", help="a state shared in advance, or a function from n to one"
    )


def _claim(parser: Parser) -> None:
    parser.add_argument(
        "--claim", metavar="FILE.py:FUNCTION", help="says whether the outputs are right; it may take the inputs too"
    )


def _branches(parser: Parser) -> None:
    parser.add_argument("--branches", type=int, help="the most branches to follow of a protocol that reads")
    _noise(parser)


def _goal(parser: Parser) -> None:
    _claim(parser)
    parser.add_argument(
        "--state",
        metavar="FILE.py:NAME",
        help="the target of the returned qubits, or a function to it; or a label, as +0",
    )
    parser.add_argument("--at-least", type=float, metavar="P", help="the claim need hold only with this chance")
    _branches(parser)


def _seed(parser: Parser) -> None:
    parser.add_argument("--seed", type=int, help="reproduces a simulated run")


def _shots(default: int) -> Callable[[Parser], object]:
    return lambda parser: parser.add_argument("--shots", type=int, default=default, help=f"default: {default}")


def _account(parser: argparse._ActionsContainer) -> None:
    parser.add_argument("--account", metavar="NAME", help="a saved IBM account (default: the default one)")


def _stored_ticket(parser: Parser) -> None:
    parser.add_argument("ticket", metavar="TICKET", help="the file that submit or run wrote")
    _account(parser)


def _backend(parser: Parser) -> None:
    group = parser.add_argument_group("backend")
    group.add_argument(
        "--backend", help="aer, sparse, stim, or a device such as fake_kingston (default: the simulator that suits)"
    )
    group.add_argument("--instance", help="the IBM instance to charge (default: the saved account's)")
    _account(group)
    group.add_argument(
        "--sends",
        choices=["direct", "swap"],
        help=examples.SENDS,
    )
    group.add_argument(
        "--decoupling", action="store_true", help="on a chip: pulse the qubits that wait for feed-forward"
    )
    group.add_argument(
        "--sampler-options", metavar="JSON", help="for a real device, as in '{\"max_execution_time\": 60}'"
    )
    group.add_argument("--dry-run", action="store_true", help="check and show what a device would get, then stop")
    group.add_argument("--yes", action="store_true", help="use a real device without asking")


def _simulation(parser: Parser) -> None:
    _seed(parser)
    _backend(parser)
    group = parser.add_argument_group("simulating")
    group.add_argument("--workers", type=int, help="processes to use (default: all cores, for long work)")
    _noise(parser)


def _noise(parser: Parser) -> None:
    group = parser.add_argument_group("noise")
    for kind in NOISES:
        where = "measurements" if kind == "readout" else "sends"
        group.add_argument(f"--{kind}", type=float, default=0.0, metavar="P", help=f"{kind} noise on {where}")
    _fibre(parser)


def _fibre(parser: Parser) -> None:
    group = parser.add_argument_group("links made of fibre (a model; any of these flags turns it on)")
    group.add_argument("--fibre", action="store_true", help="time the links, with the network's own lengths")
    for name, (unit, meaning) in examples.FIBRE.items():
        group.add_argument(f"--{name.replace('_', '-')}", type=float, metavar=unit, help=meaning)


def _delays(parser: Parser) -> None:
    parser.add_argument("--delay-seed", type=int, metavar="SEED", help="pass the messages over asynchronous links")


def _staged(parser: Parser) -> None:
    for add in (_network, _bound, _variant, _simulation, _delays, _save, _ticket):
        add(parser)


def _overwrite(parser: Parser) -> None:
    parser.add_argument("--overwrite", action="store_true", help="replace files that exist")


def _save(parser: Parser) -> None:
    parser.add_argument("--save", metavar="FILE", help="write the result as versioned JSON")
    _overwrite(parser)


def _ticket(parser: Parser) -> None:
    parser.add_argument(
        "--ticket",
        metavar="FILE",
        help="where a real device's ticket goes (default: a new file here); name it again to resume",
    )
    parser.add_argument(
        "--resend", action="store_true", help="send a job of the ticket again, though it may exist and cost twice"
    )


def _number_or_all(text: str) -> int | str:
    try:
        return text if text == "all" else int(text)
    except ValueError:
        raise argparse.ArgumentTypeError(f"{text!r} is neither a whole number nor 'all'") from None


def build_parser() -> Parser:
    parser = Parser(
        prog="qsv-qiskit",
        description="Compile anonymous quantum network protocols to Qiskit, and run them.",
        epilog=f"Start with: qsv-qiskit {examples.EXAMPLES['run']}. Each command has its own --help.",
    )
    parser.add_argument("--version", action="version", version=f"%(prog)s {__version__}")
    subparsers = parser.add_subparsers(dest="command", title="commands", metavar="COMMAND")

    def command(name: str, purpose: str, *groups: Callable[[Parser], object]) -> Parser:
        # Abbreviations would break whenever a later release adds a flag.
        sub = subparsers.add_parser(
            name,
            help=purpose,
            description=purpose[0].upper() + purpose[1:] + ".",
            epilog=f"example:\n  qsv-qiskit {examples.EXAMPLES[name]}",
            formatter_class=argparse.RawDescriptionHelpFormatter,
            allow_abbrev=False,
        )
        for add in groups:
            add(sub)
        if groups:
            sub.add_argument("--json", action="store_true", help="print the result as JSON")
        return sub

    sub = command(
        "run",
        "run a protocol; by default, decide whether exactly one party contends",
        _program,
        _simulation,
        _delays,
        _save,
        _ticket,
    )
    sub.add_argument("--shots", type=int, help=examples.RUN_SHOTS)
    sub.add_argument("--timeout", type=float, metavar="SECONDS", help="how long to wait for a real device")
    sub.add_argument(
        "--details", action="store_true", help="list each instance's verdict, or the outputs of a library protocol"
    )

    sub = command("verify", "check locality, and zero error or a claim in every branch", _program, _goal, _seed, _save)
    sub.add_argument(
        "--method",
        action="append",
        choices=["branches", "stabilizer", "aer"],
        help=examples.METHOD,
    )

    sub.add_argument("--election", action="store_true", help="check the linear election, in place of solitude")

    command("resources", "count rounds, messages, qubits and gates", _program, _branches, _save)

    sub = command("compile", "export the circuits with a manifest", _program, _overwrite)
    sub.add_argument("--out", required=True, metavar="DIR", help="the folder; run and verify take it as NETWORK")
    sub.add_argument("--format", choices=["qpy", "qasm3"], help=examples.FORMAT)
    sub.add_argument("--portable", action="store_true", help="write OpenQASM 3 that other tools can run")
    sub.add_argument("--rounds", action="store_true", help="also write each round")

    sub = command("explore", "write a web page that steps through the rounds", _program, _overwrite)
    sub.add_argument("--out", required=True, metavar="PAGE.html", help="one file, which needs no Python and no network")
    sub.add_argument(
        "--circuit", metavar="NAME", help="which one, such as h=2,m=3 (default: the right guess, or the first)"
    )
    sub.add_argument("--seed", type=int, default=0, help="the first branch; 0, the default, skips the fewest gates")

    sub = command("elect", "elect a leader", _staged)
    sub.add_argument("--exact", action="store_true", help="never give up")
    sub.add_argument("--attempts", type=int, default=1, help="how often to try without --exact (default: 1)")
    sub.add_argument(
        "--strategy",
        choices=["all", "minority", "linear"],
        default="minority",
        help=f"of --exact. {examples.STRATEGY}",
    )

    sub = command("symmetric", "compute a function of the number of contenders", _staged, _inputs)
    sub.add_argument(
        "--table",
        required=True,
        help="f at weights 0..k, then above, as in 0010; or exactly:2, at-most:3, at-least:2, parity",
    )
    sub.add_argument(
        "--strategy",
        choices=["all", "minority", "linear"],
        default="all",
        help=examples.STRATEGY,
    )

    command("split", "split two or more contenders into classes, by the colours that they measure", _staged, _inputs)

    sub = command(
        "name", "from a leader, give out ids and count the parties", _network, _inputs, _bound, _delays, _save
    )
    sub.add_argument("--leader", required=True, metavar="NAME", help="the party that leads")

    command(
        "coins", "run the classical coin-flip protocol, which can err", _network, _inputs, _bound, _shots(1000), _seed
    )

    sub = command(
        "noise",
        "measure the error rate against the strength of noise",
        _program,
        _claim,
        _fibre,
        _shots(1000),
        _seed,
        _save,
    )
    sub.add_argument(
        "--kind",
        type=lambda text: text.replace("-", "_"),
        choices=[*NOISES, *examples.FIBRE],
        default="depolarizing",
        metavar="KIND",
        help=examples.KIND,
    )
    sub.add_argument(
        "--strengths", metavar="P,P", help="or the values of that parameter (default: 0,0.01,0.03,0.1,0.3)"
    )
    sub.add_argument("--draw", metavar="FILE", help="plot to a .png, .svg or .pdf file")
    sub.add_argument("--log", action="store_true", help="draw the errors on a logarithmic axis")

    sub = command("network", "show, save or draw a network", _network, _overwrite)
    sub.add_argument("--save", metavar="FILE", help="write a .graphml or .json file, ports included")
    sub.add_argument("--draw", metavar="FILE", help="draw to a .png, .svg or .pdf file")

    sub = command("sweep", "verify every small network with every input", _protocol, _goal, _overwrite)
    sub.add_argument("--nodes", type=int, default=3, help="the largest size (default: 3)")
    sub.add_argument("--min-nodes", type=int, default=1, metavar="NODES", help="the smallest size (default: 1)")
    sub.add_argument("--journal", required=True, metavar="FILE", help="records each case; run again to resume")
    sub.add_argument("--bounds", default="n", metavar="LIST", help="such as n,n+1,6 (default: n)")
    sub.add_argument(
        "--numberings",
        type=_number_or_all,
        default=1,
        metavar="K",
        help="port numberings to sample, or all (default: 1)",
    )
    sub.add_argument("--two-way", action="store_true", help="only the networks whose links are all two-way")
    sub.add_argument("--save-network", metavar="FILE", help="write the smallest counterexample's, as .graphml or .json")
    sub.add_argument("--draw", metavar="FILE", help="draw that network to a .png, .svg or .pdf file")
    sub.add_argument("--multigraphs", action="store_true", help="also add a loop and a parallel link to each digraph")
    sub.add_argument("--seed", type=int, default=0, help="for the ports, loops and parallel links (default: 0)")
    sub.add_argument("--scheduler", metavar="ADDRESS", help="a Dask scheduler (default: local processes)")

    command("submit", "send the circuits to an IBM device, and write a ticket", _program, _shots(1), _backend, _ticket)

    sub = command("fetch", "get and decode the jobs on a ticket", _stored_ticket, _save)
    sub.add_argument("--wait", action="store_true", help="wait until the jobs have finished")

    command("status", "show the state of each job on a ticket", _stored_ticket)
    command("cancel", "cancel the unfinished jobs on a ticket", _stored_ticket)

    sub = command("decode", "decode bits that were measured elsewhere", _save)
    sub.add_argument("bundle", metavar="DIR", help="the folder that compile wrote")
    sub.add_argument("bits", metavar="BITS.json", help="maps each circuit's name or file to its bit strings or counts")

    sub = command("completion", "print a script that completes commands and flags in your shell")
    sub.add_argument("shell", choices=["bash", "zsh", "tcsh"], help="the shell that will load it: bash, zsh or tcsh")
    return parser


def parse(argv: Sequence[str] | None) -> argparse.Namespace:
    parser = build_parser()
    argv = list(sys.argv[1:] if argv is None else argv)
    refuse_mistyped(parser, argv)
    arguments = parser.parse_args(argv)
    if arguments.command is None:
        parser.print_help()
        parser.exit(2)
    groups = [names for names in getattr(arguments, "contenders", None) or () if len(names) > 1]
    if groups and arguments.network is None and getattr(arguments, "protocol", None) not in LIBRARY:
        arguments.network = groups[-1].pop()  # As in `run --contenders 0 ring:3`.
    return arguments
