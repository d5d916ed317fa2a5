"""From parsed arguments to networks, inputs, programs and runners."""

import os
import sys
from argparse import Namespace
from typing import TYPE_CHECKING, Any

import qsv_qiskit as qsv

from ..network.inputs import input_bits
from ..network.model import Network
from ..network.readers.common import tidy
from ..support.display import printable
from ..support.errors import InputError, JobError
from ..support.limits import checked_bound

if TYPE_CHECKING:
    from ..execution.backends import Runner
    from ..execution.ibm.planning import Plan


_CONTENDERS_THAT_ALWAYS_FIT = 8


class DryRun(Exception):
    """Carries the first plan out of a run that should go no further."""


def note(text: object) -> None:
    print(printable(text), file=sys.stderr)


def network_of(arguments: Namespace) -> Network:
    network = qsv.load_network(
        arguments.network,
        format=arguments.network_format,
        directed=arguments.directed,
        largest_component=arguments.largest_component,
    )
    for line in network.notes:
        note(line)
    return network if arguments.shuffle_ports is None else network.shuffle_ports(arguments.shuffle_ports)


def inputs_of(arguments: Namespace, network: Network) -> Any:
    if arguments.inputs is not None:
        return arguments.inputs
    if arguments.contenders is None:
        raise InputError("Say who contends: --inputs with a bit for each party, or --contenders with their names.")
    return {name: 1 for text in arguments.contenders for name in _names(text, network)}


def _names(text: str, network: Network) -> list[str]:
    """Split at commas, except those within a party's name, as in 'Princeton, NJ'."""
    by_spelling = {tidy(name).replace(", ", ","): name for name in network.names}
    pieces, names = [tidy(piece).strip('"') for piece in text.split(",")], []
    while pieces:
        length = next((n for n in range(len(pieces), 1, -1) if ",".join(pieces[:n]) in by_spelling), 1)
        spelling, pieces = ",".join(pieces[:length]), pieces[length:]
        names += [by_spelling.get(spelling, spelling)] if spelling else []
    return names


def program_of(arguments: Namespace) -> Any:
    if os.path.isfile(os.path.join(arguments.network, "manifest.json")):
        fixed = ("inputs", "contenders", "bound", "shuffle_ports")
        if arguments.no_reuse or any(getattr(arguments, name) is not None for name in fixed):
            raise InputError(
                f"{arguments.network} is a compiled bundle, which fixes inputs, bound and ports. Leave them out."
            )
        program = qsv.load_bundle(arguments.network)
        if not isinstance(program, qsv.Program):
            raise InputError(f"{arguments.network} holds a protocol of your own. Run it from Python, with load_bundle.")
        return program
    network = network_of(arguments)
    inputs = input_bits(network, inputs_of(arguments, network))
    if arguments.variant == "paper":
        _refuse_before_compiling(arguments, network, inputs)
    return qsv.compile_solitude(network, inputs, arguments.bound, arguments.variant, not arguments.no_reuse)


def _refuse_before_compiling(arguments: Namespace, network: Network, inputs: tuple[int, ...]) -> None:
    """The paper variant can take minutes to compile, which is too long to wait for "it does not fit"."""
    from qiskit_aer import AerSimulator

    from ..execution.aer import checked_footprints
    from ..protocols.solitude import PAPER
    from ..solitude import branches
    from ..solitude.program import check_variant_size, compile_guesses, parts_of

    bound = checked_bound(arguments.bound, network.size)
    check_variant_size(PAPER, network.size, bound)
    if arguments.command == "verify" and branches.METHOD in (arguments.method or [branches.METHOD]):
        branches.check_fits(PAPER.name, inputs)
    if arguments.command in ("run", "noise") and sum(inputs) > _CONTENDERS_THAT_ALWAYS_FIT:
        # All instances are equally entangled, and this one compiles fastest.
        first = compile_guesses(network, inputs, bound, PAPER, not arguments.no_reuse, [(0, 2)])
        checked_footprints(parts_of(first), AerSimulator())


def runner_of(arguments: Namespace) -> "Runner":
    from ..execution.backends import AerRunner, as_runner
    from ..execution.noise import KINDS

    strengths = {kind: getattr(arguments, kind, 0.0) for kind in KINDS}
    if any(strengths.values()) and arguments.backend != "aer":
        raise InputError("A device has noise of its own. Use --depolarizing, --dephasing and --readout on Aer.")
    backend = qsv.link_noise(**strengths) if any(strengths.values()) else arguments.backend
    runner = as_runner(backend, getattr(arguments, "workers", None), arguments.instance)
    if arguments.dry_run and isinstance(runner, AerRunner):
        raise InputError("--dry-run checks a device. Name one, as in --backend fake_kingston, or see `resources`.")

    def review(plan: "Plan") -> None:
        if arguments.dry_run:
            raise DryRun(plan)
        print(plan, file=sys.stderr)
        if plan.instance is not None and not arguments.yes:
            _confirm(f"This runs on {plan.backend}, under the instance {plan.instance}, and may cost money.")

    runner.review = review
    return runner


def _confirm(warning: str) -> None:
    if not (sys.stdin and sys.stdin.isatty()):
        raise InputError(f"{warning} Confirm with --yes.")
    print(f"{printable(warning)} Go on? [y/N] ", end="", file=sys.stderr, flush=True)
    if sys.stdin.readline().strip().lower() not in ("y", "yes"):
        raise JobError("Not confirmed, so this was not sent.")
