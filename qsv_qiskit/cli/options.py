"""From parsed arguments to networks, inputs, programs and backends."""

import json
import os
import re
import sys
from argparse import Namespace
from typing import TYPE_CHECKING, NamedTuple

import qsv_qiskit as qsv

from ..network.inputs import Inputs
from ..network.model import Network
from ..network.readers.common import tidy
from ..support.display import printable
from ..support.errors import InputError, JobError
from ..support.storage import Document
from .examples import FIBRE

if TYPE_CHECKING:
    from ..adaptive.route import Needs, Route
    from ..backends.backend import Backend
    from ..backends.fibre import FibreLinks
    from ..backends.planning.plans import Plan
    from ..compiler.compile import Protocol
    from ..compiler.compiled import Compiled
    from ..library import Example
    from ..noise.links import LinkNoise
    from ..verification.claims import Claim


class DryRun(Exception):
    """Carries the first plan out of a run that should go no further."""


class Chosen(NamedTuple):
    protocol: "Protocol"
    setting: Document
    """The network, inputs, bound and preshared state, as keyword arguments."""


def note(text: object) -> None:
    print(printable(text), file=sys.stderr)


def parsed_json(text: str | bytes, source: str, remedy: str) -> Document:
    """Whoever takes the value checks its shape."""
    try:
        return json.loads(text)
    except (ValueError, RecursionError) as error:
        raise InputError(f"{source} is not JSON ({error}). {remedy}") from None


def network_of(arguments: Namespace) -> Network:
    example = example_of(arguments)
    if not (source := arguments.network or (example and example.network)):
        raise InputError("Name a NETWORK: a file, or a family such as ring:4.")
    network = qsv.load_network(
        source,
        format=arguments.network_format,
        directed=arguments.directed,
        two_way=arguments.two_way,
        parallel=arguments.parallel,
        largest_component=arguments.largest_component,
    )
    for line in network.notes:
        note(line)
    if network.lengths and getattr(arguments, "km", None) is not None:
        note("--km replaces the lengths of all links.")
    return network if arguments.shuffle_ports is None else network.shuffle_ports(arguments.shuffle_ports)


def inputs_of(arguments: Namespace, network: Network) -> Inputs:
    if arguments.inputs is not None:
        return arguments.inputs
    if arguments.contenders is None:
        raise InputError("Say who contends: --inputs with a bit for each party, or --contenders with their names.")
    return {name: 1 for texts in arguments.contenders for text in texts for name in _names(text, network)}


def any_inputs_of(arguments: Namespace, network: Network) -> Inputs | None:
    """Inputs that may be left out, or be any values in JSON."""
    if arguments.inputs is None or not arguments.inputs.lstrip().startswith(("[", "{")):
        return None if arguments.inputs is arguments.contenders is None else inputs_of(arguments, network)
    return parsed_json(arguments.inputs, "--inputs", "Write a list such as '[0.5, 0]', in quotes.")


def _names(text: str, network: Network) -> list[str]:
    """Split at commas and spaces, except those within a party's name, as in 'Princeton, NJ'."""
    by_spelling = {tidy(name).replace(", ", ","): name for name in network.names}
    pieces, names = [tidy(piece).strip('"') for piece in text.split(",")], []
    while pieces:
        length = next((n for n in range(len(pieces), 1, -1) if ",".join(pieces[:n]) in by_spelling), 1)
        spelling, pieces = ",".join(pieces[:length]), pieces[length:]
        is_several = spelling not in by_spelling and all(word in by_spelling for word in spelling.split())
        names += [by_spelling.get(word, word) for word in (spelling.split() if is_several else [spelling])]
    return names


def example_name_of(arguments: Namespace) -> str | None:
    """Of the library's protocol, if `--protocol` names one and not a function in the user's file."""
    name = getattr(arguments, "protocol", None)
    if name is None or ":" in name or name.endswith(".py"):
        return None
    from ..api.examples import example_name

    return example_name(name, "; your own is FILE.py:FUNCTION")


def example_of(arguments: Namespace) -> "Example | None":
    name = example_name_of(arguments)
    return None if name is None else qsv.library.EXAMPLES[name]


def protocol_of(arguments: Namespace) -> Document:
    """The `program`, and its `preshared` state or the function that gives that."""
    if arguments.variant is not None:
        raise InputError("--variant chooses a form of solitude verification. Leave it out with --protocol.")
    preshared = None if arguments.preshared is None else arguments.user_code.named(arguments.preshared, "--preshared")
    if example := example_of(arguments):
        return {"program": example.program, "preshared": preshared if arguments.preshared else example.preshared}
    return {"program": arguments.user_code.named(arguments.protocol, "--protocol"), "preshared": preshared}


def chosen_protocol(arguments: Namespace, network: Network) -> Chosen:
    inputs, (protocol, preshared) = any_inputs_of(arguments, network), protocol_of(arguments).values()
    if inputs is None and (example := example_of(arguments)):
        inputs = example.inputs.ljust(network.size, "0")
    state = preshared(network.size) if callable(preshared) else preshared
    return Chosen(protocol, {"network": network, "inputs": inputs, "bound": arguments.bound, "preshared": state})


def program_of(arguments: Namespace) -> "Compiled":
    """For a command that needs circuits."""
    if _is_a_protocol(arguments):
        chosen = chosen_protocol(arguments, network_of(arguments))
        return qsv.compile_protocol(chosen.protocol, **chosen.setting, reuse_qubits=not arguments.no_reuse)
    if _is_a_bundle(arguments):
        fixed = ("inputs", "contenders", "bound", "shuffle_ports", "protocol", "preshared")
        if arguments.no_reuse or arguments.two_way or any(getattr(arguments, name) is not None for name in fixed):
            raise InputError(
                f"{arguments.network} is a compiled bundle, which fixes inputs, links, bound, ports and protocol. "
                "Leave them out."
            )
        return qsv.load_bundle(arguments.network)
    network = network_of(arguments)
    if arguments.preshared is not None:
        raise InputError("Solitude verification shares no state in advance. Use --preshared with --protocol.")
    variant = arguments.variant or "paper"
    inputs = inputs_of(arguments, network)
    return qsv.compile_solitude(network, inputs, arguments.bound, variant, not arguments.no_reuse)


def chosen_route(arguments: Namespace, needs: "Needs | None" = None) -> "Route":
    """For a command that can also run a program with real values."""
    from ..adaptive.route import Needs, Route, route_of

    if not _is_a_protocol(arguments):
        return Route(program_of(arguments))
    chosen = chosen_protocol(arguments, network_of(arguments))
    needs = (needs or Needs())._replace(reuse_qubits=not arguments.no_reuse)
    return route_of(chosen.protocol, **chosen.setting, needs=needs)


def _is_a_bundle(arguments: Namespace) -> bool:
    return bool(arguments.network) and os.path.isfile(os.path.join(arguments.network, "manifest.json"))


def _is_a_protocol(arguments: Namespace) -> bool:
    return arguments.protocol is not None and not _is_a_bundle(arguments)


def claim_of(arguments: Namespace) -> "Claim | None":
    if arguments.claim is not None:
        return arguments.user_code.named(arguments.claim, "--claim")
    example = example_of(arguments)
    return example.claim if example and getattr(arguments, "state", None) is None else None


def goal_of(arguments: Namespace) -> Document:
    """The arguments that `verify` and `sweep` have in common."""
    example, at_least = example_of(arguments), arguments.at_least
    if at_least is None and example and example.chance < 1 and arguments.claim is arguments.state is None:
        at_least = example.chance
    state = arguments.state
    if state is not None and not re.fullmatch("[-+01rl]+", state):
        state = arguments.user_code.named(state, "--state")
    return {"claim": claim_of(arguments), "state": state, "at_least": at_least} | branching_of(arguments)


def branching_of(arguments: Namespace) -> Document:
    from ..backends.automatic import Automatic

    noise = link_noise_of(arguments)
    return {
        "branches": arguments.branches,
        "backend": links_of(arguments) or (Automatic(noise=noise) if noise else None),
    }


def links_of(arguments: Namespace) -> "FibreLinks | None":
    given = {name: value for name in FIBRE if (value := getattr(arguments, name, None)) is not None}
    if not given and not getattr(arguments, "fibre", False):
        return None
    if link_noise_of(arguments) or getattr(arguments, "backend", None):
        raise InputError("Fibre is a backend with noise of its own. Leave out --backend and the other flags of noise.")
    return qsv.fibre_links(**given)


def link_noise_of(arguments: Namespace) -> "LinkNoise":
    from ..noise.links import KINDS, LinkNoise

    strengths: Document = {kind: getattr(arguments, kind, 0.0) for kind in KINDS}
    return LinkNoise(**strengths)


def arguments_for(route: "Route") -> Document:
    """For a public function. It takes the route of a function as it is, so that nothing is compiled twice."""
    is_only_compiled = not route.reason and route.fallback is None
    return {"program": route.program if is_only_compiled else route}


def backend_of(arguments: Namespace) -> "Backend":
    from ..backends.backend import RunOptions, Simulator
    from ..backends.device import Device
    from ..backends.lookup import as_backend

    def review(plan: "Plan") -> None:
        if arguments.dry_run:
            raise DryRun(plan)
        print(plan, file=sys.stderr)
        if plan.instance is not None and not plan.backend.startswith("mock_") and not arguments.yes:
            _confirm(f"This runs on {plan.backend}, under the instance {plan.instance}, and may cost money.")

    text = arguments.sampler_options
    sampler = text and parsed_json(text, "--sampler-options", "Write an object, in quotes.")
    names = ("workers", "instance", "account", "sends", "decoupling", "ticket", "resend", "timeout")
    chosen: Document = {name: getattr(arguments, name) for name in names if hasattr(arguments, name)}
    backend = as_backend(links_of(arguments) or arguments.backend, RunOptions(sampler=sampler, review=review, **chosen))
    if noise := link_noise_of(arguments):
        if not isinstance(backend, Simulator):
            raise InputError("A device has noise of its own. Use --depolarizing and its relatives without it.")
        backend.noise = noise
    if arguments.dry_run and not isinstance(backend, Device):
        raise InputError("--dry-run checks a device. Name one, as in --backend fake_kingston, or see `resources`.")
    return backend


def _confirm(warning: str) -> None:
    if not (sys.stdin and sys.stdin.isatty()):
        raise InputError(f"{warning} Confirm with --yes.")
    print(f"{printable(warning)} Go on? [y/N] ", end="", file=sys.stderr, flush=True)
    if sys.stdin.readline().strip().lower() not in ("y", "yes"):
        raise JobError("Not confirmed, so this was not sent.")
