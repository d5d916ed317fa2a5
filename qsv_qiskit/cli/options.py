"""From parsed arguments to networks, inputs, programs and runners."""

import json
import os
import sys
from argparse import Namespace
from typing import TYPE_CHECKING

import qsv_qiskit as qsv

from ..network.inputs import Inputs
from ..network.model import Network
from ..network.readers.common import tidy
from ..support.display import printable
from ..support.errors import InputError, JobError

if TYPE_CHECKING:
    from ..compiler.compiled import Compiled
    from ..execution.ibm.planning import Plan
    from ..execution.runner import Runner
    from ..verification.claims import Claim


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


def inputs_of(arguments: Namespace, network: Network) -> Inputs:
    if arguments.inputs is not None:
        return arguments.inputs
    if arguments.contenders is None:
        raise InputError("Say who contends: --inputs with a bit for each party, or --contenders with their names.")
    return {name: 1 for text in arguments.contenders for name in _names(text, network)}


def any_inputs_of(arguments: Namespace, network: Network) -> Inputs | None:
    """Inputs that may be left out, or be any values in JSON."""
    if arguments.inputs is None or not arguments.inputs.lstrip().startswith(("[", "{")):
        return None if arguments.inputs is arguments.contenders is None else inputs_of(arguments, network)
    try:
        return json.loads(arguments.inputs)
    except (ValueError, RecursionError) as error:
        raise InputError(f"--inputs is not JSON ({error}). Write a list such as '[0.5, 0]', in quotes.") from None


def _names(text: str, network: Network) -> list[str]:
    """Split at commas, except those within a party's name, as in 'Princeton, NJ'."""
    by_spelling = {tidy(name).replace(", ", ","): name for name in network.names}
    pieces, names = [tidy(piece).strip('"') for piece in text.split(",")], []
    while pieces:
        length = next((n for n in range(len(pieces), 1, -1) if ",".join(pieces[:n]) in by_spelling), 1)
        spelling, pieces = ",".join(pieces[:length]), pieces[length:]
        names += [by_spelling.get(spelling, spelling)] if spelling else []
    return names


def program_of(arguments: Namespace) -> "Compiled":
    if os.path.isfile(os.path.join(arguments.network, "manifest.json")):
        fixed = ("inputs", "contenders", "bound", "shuffle_ports", "protocol")
        if arguments.no_reuse or any(getattr(arguments, name) is not None for name in fixed):
            raise InputError(
                f"{arguments.network} is a compiled bundle, which fixes inputs, bound, ports and protocol. "
                "Leave them out."
            )
        return qsv.load_bundle(arguments.network)
    network, reuse = network_of(arguments), not arguments.no_reuse
    if arguments.protocol is None:
        variant = arguments.variant or "paper"
        return qsv.compile_solitude(network, inputs_of(arguments, network), arguments.bound, variant, reuse)
    if arguments.variant is not None:
        raise InputError("--variant chooses a form of solitude verification. Leave it out with --protocol.")
    protocol = arguments.user_code.named(arguments.protocol, "--protocol")
    return qsv.compile_protocol(
        protocol, network, any_inputs_of(arguments, network), arguments.bound, reuse_qubits=reuse
    )


def claim_of(arguments: Namespace) -> "Claim | None":
    return None if arguments.claim is None else arguments.user_code.named(arguments.claim, "--claim")


def runner_of(arguments: Namespace) -> "Runner":
    from ..execution.backends import as_runner
    from ..execution.noise import KINDS, LinkNoise
    from ..execution.runner import Simulator

    runner = as_runner(arguments.backend, getattr(arguments, "workers", None), arguments.instance)
    if noise := LinkNoise(*(getattr(arguments, kind, 0.0) for kind in KINDS)):
        if not isinstance(runner, Simulator):
            raise InputError("A device has noise of its own. Use --depolarizing, --dephasing and --readout without it.")
        runner.noise = noise
    if arguments.dry_run and isinstance(runner, Simulator):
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
