"""The command line's grammar: the subcommands, and the groups of flags that several of them share.

It imports nothing heavy, so that --help and a typo are answered at once. The flags of a single subcommand are in
command_flags.py, and the longer texts of the help in examples.py.
"""

import argparse
import sys
from collections.abc import Callable, Sequence
from functools import partial
from typing import NamedTuple

from .. import __version__
from ..api.old_calls import take_network_from_contenders
from . import command_flags, help_texts
from .typos import refuse_mistyped

Parser = argparse.ArgumentParser
AddFlags = Callable[[Parser], None]

# These repeat the names of the library's protocols, the formats of networks and the kinds of noise, since --help must
# not import Qiskit.
LIBRARY = (
    "teleportation",
    "swapping",
    "parallel-swapping",
    "chsh",
    "bb84",
    "distillation",
    "anonymous-transmission",
    "w-election",
    "tkm",
    "mermin",
    "graph-state",
    "no-guess",
    "secret-sharing",
    "remote-cnot",
)
FORMATS = ("gml", "gexf", "graphml", "json", "yaml", "dot", "mtx", "pajek", "edgelist", "adjlist", "matrix")
NOISES = ("depolarizing", "dephasing", "damping", "readout")


def _add_network(parser: Parser) -> None:
    """Add NETWORK, and the flags that say how to read it."""
    families = "ring:5 (one-way), biring:5, line:5, star:5, complete:4, grid:3x4, random:8"
    parser.add_argument(
        "network", metavar="NETWORK", nargs="?", help=f"a file, a device such as fake_manila, or one of {families}"
    )
    group = parser.add_argument_group("reading the network")
    group.add_argument("--network-format", choices=FORMATS, metavar="FORMAT", help=help_texts.NETWORK_FORMAT)
    group.add_argument("--directed", action="store_true", help="read each edge of a file as one-way")
    group.add_argument("--two-way", action="store_true", help="read each edge as two-way, whatever the file says")
    group.add_argument("--parallel", action="store_true", help="read an edge listed in both directions as two edges")
    group.add_argument("--largest-component", action="store_true", help="drop the parties that are cut off")
    group.add_argument("--length-key", metavar="NAME", help="the attribute or column (or its number) with the lengths")
    group.add_argument("--length-unit", metavar="UNIT", help="km, m or miles, for lengths without one (default: km)")
    group.add_argument("--shuffle-ports", type=int, metavar="SEED", help="renumber all ports at random")


def _add_inputs(parser: Parser) -> None:
    group = parser.add_mutually_exclusive_group()
    group.add_argument(
        "--inputs",
        metavar="BITS",
        help="a bit for each party, such as 0100 or 0,1,0,0; verify --protocol also takes all",
    )
    group.add_argument(
        "--contenders", metavar="NAME", nargs="+", action="append", help="the names of the parties with input 1"
    )


def _add_bound(parser: Parser) -> None:
    parser.add_argument("--bound", type=int, metavar="N", help="the bound that the parties know (default: n)")


def _add_low_bound(parser: Parser) -> None:
    parser.add_argument("--low-bound", action="store_true", help="let the bound be below n, to see what goes wrong")


def _add_pattern_of_faults(parser: Parser) -> None:
    group = parser.add_argument_group("one pattern of faults (repeat a flag for several)")
    group.add_argument(
        "--crashed", metavar=("PARTY", "ROUND"), nargs=2, action="append", help="the party stops after that round"
    )
    group.add_argument("--lost", metavar="WORD", nargs="+", action="append", help=help_texts.LOST)


def _add_budget_of_faults(parser: Parser) -> None:
    group = parser.add_argument_group("every pattern of faults")
    group.add_argument("--crashes", type=int, metavar="K", help="at most so many parties crash")
    group.add_argument("--losses", type=int, metavar="K", help="at most so many messages are lost besides")


def _add_variant(parser: Parser, default: str | None = "paper") -> None:
    parser.add_argument("--variant", choices=["paper", "lean"], default=default, help=help_texts.VARIANT)


def _add_program(parser: Parser) -> None:
    """Add all that makes up a program: its network, inputs and bound, and which protocol it is."""
    _add_network(parser)
    _add_inputs(parser)
    _add_bound(parser)
    _add_low_bound(parser)
    _add_protocol(parser)
    _add_input_qubits(parser)
    parser.add_argument("--no-reuse", action="store_true", help="keep every register, as the paper writes them")


def _add_protocol(parser: Parser) -> None:
    """Add the choice between a variant of solitude verification and another protocol."""
    _add_variant(parser, default=None)
    parser.add_argument(
        "--protocol",
        metavar="FILE.py:FUNCTION",
        help="in place of solitude verification: your own protocol, whose --inputs may also be a JSON list; or one of "
        f"{', '.join(LIBRARY)}, which need no NETWORK (no-guess is ours, and not peer reviewed)",
    )
    _add_preshared(parser)


def _add_preshared(parser: Parser) -> None:
    parser.add_argument(
        "--preshared", metavar="FILE.py:NAME", help="a state shared in advance, or a function from n to one"
    )


def _add_input_qubits(parser: Parser) -> None:
    parser.add_argument("--input-qubits", metavar="NAME", nargs="+", help=help_texts.INPUT_QUBITS)


def _add_setting_of_a_protocol(parser: Parser) -> None:
    """Add all that makes up a --protocol but its inputs, for a command that takes no other program."""
    _add_network(parser)
    _add_bound(parser)
    parser.add_argument(
        "--protocol",
        metavar="FILE.py:FUNCTION",
        help=f"your own, or one of {', '.join(LIBRARY)}, which need no NETWORK",
    )
    _add_preshared(parser)
    _add_input_qubits(parser)
    parser.set_defaults(variant=None)


def _add_given(parser: Parser) -> None:
    parser.add_argument(
        "--given", metavar="FILE.py:FUNCTION", help="like a claim; only the branches that meet it count"
    )


def _add_cases(parser: Parser) -> None:
    parser.add_argument("--cases", metavar="INPUTS", nargs="+", help=help_texts.CASES)


def _add_claim(parser: Parser) -> None:
    parser.add_argument(
        "--claim", metavar="FILE.py:FUNCTION", help="says whether the outputs are right; it may take the inputs too"
    )


def _add_branches(parser: Parser) -> None:
    """Add the flags of a tool that follows every branch: how many at most, and under which noise."""
    parser.add_argument("--branches", type=int, help="the most branches to follow of a protocol that reads")
    _add_noise(parser)


def _add_goal(parser: Parser) -> None:
    """Add what `verify` and `sweep` are to check, and in which branches."""
    _add_claim(parser)
    parser.add_argument(
        "--state",
        metavar="FILE.py:NAME",
        help="the target of the returned qubits, or a function to it; or a label, as +0",
    )
    parser.add_argument("--at-least", type=float, metavar="P", help="the claim need hold only with this chance")
    _add_branches(parser)


def _add_seed(parser: Parser) -> None:
    parser.add_argument("--seed", type=int, help="reproduces a simulated run")


def _add_shots(parser: Parser, default: int) -> None:
    parser.add_argument("--shots", type=int, default=default, help=f"default: {default}")


def _add_account(parser: argparse._ActionsContainer) -> None:
    parser.add_argument("--account", metavar="NAME", help="a saved IBM account (default: the default one)")


def _add_stored_ticket(parser: Parser) -> None:
    """Add the TICKET of jobs that were sent earlier, and the account that can reach them."""
    parser.add_argument("ticket", metavar="TICKET", help="the file that submit or run wrote")
    _add_account(parser)


def _add_backend(parser: Parser) -> None:
    """Add the choice of a simulator or device, and the settings of a device."""
    group = parser.add_argument_group("backend")
    group.add_argument(
        "--backend", help="aer, sparse, stim, or a device such as fake_kingston (default: the simulator that suits)"
    )
    group.add_argument("--instance", help="the IBM instance to charge (default: the saved account's)")
    _add_account(group)
    group.add_argument("--sends", choices=["direct", "swap"], help=help_texts.SENDS)
    group.add_argument(
        "--decoupling", action="store_true", help="on a chip: pulse the qubits that wait for feed-forward"
    )
    group.add_argument(
        "--sampler-options", metavar="JSON", help="for a real device, as in '{\"max_execution_time\": 60}'"
    )
    group.add_argument("--dry-run", action="store_true", help="check and show what a device would get, then stop")
    group.add_argument("--check", action="store_true", help="on a chip: compare its circuits with the compiled ones")
    group.add_argument("--yes", action="store_true", help="use a real device without asking")


def _add_simulation(parser: Parser) -> None:
    """Add all that says where and how a program runs: the seed, the backend, the workers and the noise."""
    _add_seed(parser)
    _add_backend(parser)
    group = parser.add_argument_group("simulating")
    group.add_argument("--workers", type=int, help="processes to use (default: all cores, for long work)")
    _add_noise(parser)


def _add_noise(parser: Parser) -> None:
    """Add the strength of each kind of noise, and the flags of fibre."""
    group = parser.add_argument_group("noise")
    for kind in NOISES:
        where = "measurements" if kind == "readout" else "sends"
        group.add_argument(f"--{kind}", type=float, default=0.0, metavar="P", help=f"{kind} noise on {where}")
    _add_fibre(parser)


def _add_fibre(parser: Parser) -> None:
    group = parser.add_argument_group("links made of fibre (a model; any of these flags turns it on)")
    group.add_argument("--fibre", action="store_true", help="time the links, with the network's own lengths")
    for name, (unit, meaning) in help_texts.FIBRE.items():
        group.add_argument(f"--{name.replace('_', '-')}", type=float, metavar=unit, help=meaning)


def _add_delays(parser: Parser) -> None:
    parser.add_argument("--delay-seed", type=int, metavar="SEED", help="pass the messages over asynchronous links")


def _add_staged(parser: Parser) -> None:
    """Add what the protocols that run in stages have in common: `elect`, `symmetric` and `split`."""
    _add_network(parser)
    _add_bound(parser)
    _add_variant(parser)
    _add_simulation(parser)
    _add_delays(parser)
    _add_save(parser)
    _add_ticket(parser)


def _add_overwrite(parser: Parser) -> None:
    parser.add_argument("--overwrite", action="store_true", help="replace files that exist")


def _add_save(parser: Parser) -> None:
    parser.add_argument("--save", metavar="FILE", help="write the result as versioned JSON")
    _add_overwrite(parser)


def _add_ticket(parser: Parser) -> None:
    """Add where a run on a real device records its jobs, so that it can be resumed."""
    parser.add_argument(
        "--ticket",
        metavar="FILE",
        help="where a real device's ticket goes (default: a new file here); name it again to resume",
    )
    parser.add_argument(
        "--resend", action="store_true", help="send a job of the ticket again, though it may exist and cost twice"
    )


class _Command(NamedTuple):
    """A subcommand. Its help lists the shared flags in their order here, then --json, and then its own flags."""

    name: str
    purpose: str
    shared_flags: Sequence[AddFlags]
    own_flags: AddFlags | None = None


_COMMANDS = (
    _Command(
        "run",
        "run a protocol; by default, decide whether exactly one party contends",
        [_add_program, _add_pattern_of_faults, _add_simulation, _add_delays, _add_save, _add_ticket],
        command_flags.add_run,
    ),
    _Command(
        "verify",
        "check locality, and zero error or a claim in every branch",
        [
            _add_program,
            _add_cases,
            _add_goal,
            _add_given,
            _add_budget_of_faults,
            _add_pattern_of_faults,
            _add_seed,
            _add_save,
        ],
        command_flags.add_verify,
    ),
    _Command(
        "verify-secrecy",
        "check that a coalition of parties cannot tell some cases apart",
        [_add_setting_of_a_protocol, _add_cases, _add_branches, _add_seed, _add_save],
        command_flags.add_verify_secrecy,
    ),
    _Command(
        "channel",
        "print the Choi matrix of what a protocol does to its input qubits",
        [_add_setting_of_a_protocol, _add_inputs, _add_given, _add_branches],
    ),
    _Command("resources", "count rounds, messages, qubits and gates", [_add_program, _add_branches, _add_save]),
    _Command(
        "compile", "export the circuits with a manifest", [_add_program, _add_overwrite], command_flags.add_compile
    ),
    _Command(
        "explore",
        "write a web page that steps through the rounds",
        [_add_program, _add_pattern_of_faults, _add_overwrite],
        command_flags.add_explore,
    ),
    _Command("elect", "elect a leader", [_add_staged], command_flags.add_elect),
    _Command(
        "symmetric",
        "compute a function of the number of contenders",
        [_add_staged, _add_inputs],
        command_flags.add_symmetric,
    ),
    _Command(
        "split",
        "split two or more contenders into classes, by the colours that they measure",
        [_add_staged, _add_inputs],
    ),
    _Command(
        "name",
        "from a leader, give out ids and count the parties",
        [_add_network, _add_inputs, _add_bound, _add_delays, _add_save],
        command_flags.add_name,
    ),
    _Command(
        "coins",
        "run the classical coin-flip protocol, which can err",
        [_add_network, _add_inputs, _add_bound, partial(_add_shots, default=1000), _add_seed],
    ),
    _Command(
        "noise",
        "measure the error rate against the strength of noise",
        [_add_program, _add_claim, _add_fibre, partial(_add_shots, default=1000), _add_seed, _add_save],
        partial(command_flags.add_noise, link_noises=NOISES),
    ),
    _Command("network", "show, save or draw a network", [_add_network, _add_overwrite], command_flags.add_network),
    _Command(
        "sweep",
        "verify every small network with every input",
        [_add_protocol, _add_goal, _add_budget_of_faults, _add_low_bound, _add_overwrite],
        command_flags.add_sweep,
    ),
    _Command(
        "submit",
        "send the circuits to an IBM device, and write a ticket",
        [_add_program, partial(_add_shots, default=1), _add_backend, _add_ticket],
    ),
    _Command("fetch", "get and decode the jobs on a ticket", [_add_stored_ticket, _add_save], command_flags.add_fetch),
    _Command("status", "show the state of each job on a ticket", [_add_stored_ticket]),
    _Command("cancel", "cancel the unfinished jobs on a ticket", [_add_stored_ticket]),
    _Command("decode", "decode bits that were measured elsewhere", [_add_save], command_flags.add_decode),
    _Command(
        "completion", "print a script that completes commands and flags in your shell", [], command_flags.add_completion
    ),
)


def build_parser() -> Parser:
    """The parser of the whole command line, with a subparser for each of `_COMMANDS`."""
    parser = Parser(
        prog="qsv-qiskit",
        description="Compile anonymous quantum network protocols to Qiskit, and run them.",
        epilog=f"Start with: qsv-qiskit {help_texts.EXAMPLES['run']}. Each command has its own --help.",
    )
    parser.add_argument("--version", action="version", version=f"%(prog)s {__version__}")
    subparsers = parser.add_subparsers(dest="command", title="commands", metavar="COMMAND")
    for command in _COMMANDS:
        subparser = subparsers.add_parser(
            command.name,
            help=command.purpose,
            description=command.purpose[0].upper() + command.purpose[1:] + ".",
            epilog=f"example:\n  qsv-qiskit {help_texts.EXAMPLES[command.name]}",
            formatter_class=argparse.RawDescriptionHelpFormatter,
            allow_abbrev=False,  # Abbreviations would break whenever a later release adds a flag.
        )
        for add_flags in command.shared_flags:
            add_flags(subparser)
        if command.name != "completion":
            subparser.add_argument("--json", action="store_true", help="print the result as JSON")
        if command.own_flags is not None:
            command.own_flags(subparser)
    return parser


def parse(argv: Sequence[str] | None) -> argparse.Namespace:
    """Parse a command line, by default that of this process. Exits with status 2 if it is wrong or names no command."""
    parser = build_parser()
    argv = list(sys.argv[1:] if argv is None else argv)
    refuse_mistyped(parser, argv)
    arguments = parser.parse_args(argv)
    if arguments.command is None:
        parser.print_help()
        parser.exit(2)
    take_network_from_contenders(arguments, LIBRARY)
    return arguments
