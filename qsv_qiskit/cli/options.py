"""From parsed arguments to networks, inputs, programs and claims.

A command's program is one of three things: a bundle, if NETWORK is a folder that `compile` wrote; a --protocol, from
the user's file or from the library, where it is called an *example*; or else solitude verification. Not every
subcommand has every flag, so those that may be missing are read with `getattr`.
"""

import os
import re
from argparse import Namespace
from collections.abc import Callable, Container, Sequence
from typing import TYPE_CHECKING, NamedTuple

import qsv_qiskit as qsv

from ..network.inputs import Inputs
from ..network.model import Network
from ..network.readers.common import tidy
from ..support.errors import InputError
from ..support.storage import Document
from .backend_options import exact_backend_of
from .fault_options import faults_of
from .text import note, parsed_json

if TYPE_CHECKING:
    from ..adaptive.route import Needs, Route
    from ..compiler.compile import Protocol
    from ..compiler.compiled import Compiled
    from ..library import Example
    from ..party.preshared import InputQubits, StateLike
    from ..verification.claims import Claim

_FIXED_BY_A_BUNDLE = ("inputs", "contenders", "bound", "shuffle_ports", "protocol", "preshared", "input_qubits")
_LISTS_OF_WORDS = ("coalition", "cases", "input_qubits")
_STATE_LABEL = "[-+01rl]+"
"""The pattern of a label that `Statevector.from_label` takes."""


class ChosenProtocol(NamedTuple):
    """The --protocol, with the setting in which it is to run."""

    protocol: "Protocol"
    network: Network
    inputs: Inputs | None
    bound: int | None
    preshared: "StateLike | None"
    input_qubits: "InputQubits | None"


def network_of(arguments: Namespace) -> Network:
    """Load NETWORK, or the example's own if it was left out, and print the notes on how it was read."""
    example = _example_of(arguments)
    source = arguments.network
    if not source and example:
        source = example.network
    if not source:
        lists = [option for option in _LISTS_OF_WORDS if getattr(arguments, option, None)]
        advice = f" Put it before --{lists[0].replace('_', '-')}, which takes all words that follow." if lists else ""
        raise InputError(f"Name a NETWORK: a file, or a family such as ring:4.{advice}")
    network = qsv.load_network(
        source,
        format=arguments.network_format,
        directed=arguments.directed,
        two_way=arguments.two_way,
        parallel=arguments.parallel,
        largest_component=arguments.largest_component,
        length_key=arguments.length_key,
        length_unit=arguments.length_unit,
    )
    for line in network.notes:
        note(line)
    if network.lengths and getattr(arguments, "km", None) is not None:
        note("--km replaces the lengths of all links. --missing-km fills in only those that have none.")
    if arguments.shuffle_ports is not None:
        return network.shuffle_ports(arguments.shuffle_ports)
    return network


def inputs_of(arguments: Namespace, network: Network) -> Inputs:
    """The parties' input bits, from --inputs or --contenders. One of the two must be given."""
    if arguments.inputs is not None:
        return arguments.inputs
    if arguments.contenders is None:
        raise InputError("Say who contends: --inputs with a bit for each party, or --contenders with their names.")
    words = [word for words_of_one_flag in arguments.contenders for word in words_of_one_flag]
    return dict.fromkeys(party_names(words, network), 1)


def any_inputs_of(arguments: Namespace, network: Network) -> Inputs | None:
    """The parties' inputs where they may be left out, or may be any values in a JSON list or object."""
    if getattr(arguments, "inputs", None) is not None:
        return text_or_json(arguments.inputs, "--inputs")
    if getattr(arguments, "contenders", None) is None:
        return None
    return inputs_of(arguments, network)


def text_or_json(text: str, flag: str) -> Inputs:
    """The inputs that a flag gives: the values of a JSON list or object, or else the text itself."""
    if text.lstrip().startswith(("[", "{")):
        return parsed_json(text, flag, "Write a list such as '[0.5, 0]', in quotes.")
    return text


def party_names(words: Sequence[str], network: Network) -> list[str]:
    """The parties that the arguments of a flag such as --coalition name, in order."""
    return [name for word in words for name in _party_names(word, network)]


def _input_qubits_of(arguments: Namespace, network: Network) -> "InputQubits | None":
    """What --input-qubits gives: something from a file, or the names of their holders."""
    words = arguments.input_qubits
    if words is None:
        return None
    if len(words) == 1 and ".py:" in words[0]:
        return arguments.user_code.load(words[0], "--input-qubits")
    return party_names(words, network)


def _party_names(text: str, network: Network) -> list[str]:
    """The parties that one argument of --contenders names.

    It is split at commas and spaces, except those within a party's name: "SRI,Princeton, NJ" gives "SRI" and
    "Princeton, NJ" in a network that has these. A name that the network lacks is passed on, to be refused later.
    """
    name_by_spelling = {tidy(name).replace(", ", ","): name for name in network.names}
    pieces = [tidy(piece).strip('"') for piece in text.split(",")]
    names: list[str] = []
    while pieces:
        length = _pieces_in_first_name(pieces, name_by_spelling)
        spelling = ",".join(pieces[:length])
        del pieces[:length]
        words = spelling.split()
        if spelling in name_by_spelling:
            names.append(name_by_spelling[spelling])
        elif all(word in name_by_spelling for word in words):
            names += [name_by_spelling[word] for word in words]
        else:
            names.append(spelling)
    return names


def _pieces_in_first_name(pieces: Sequence[str], spellings: Container[str]) -> int:
    """The most pieces from the start that spell one party's name when joined by commas; or else 1."""
    for length in range(len(pieces), 1, -1):
        if ",".join(pieces[:length]) in spellings:
            return length
    return 1


def example_name_of(arguments: Namespace) -> str | None:
    """The name of the library's protocol that --protocol chooses. None if it is absent, or names the user's file."""
    name = getattr(arguments, "protocol", None)
    if name is None or ":" in name or name.endswith(".py"):
        return None
    from ..api.examples import example_name

    return example_name(name, "; your own is FILE.py:FUNCTION")


def _example_of(arguments: Namespace) -> "Example | None":
    name = example_name_of(arguments)
    return None if name is None else qsv.library.EXAMPLES[name]


def protocol_of(arguments: Namespace) -> tuple["Protocol", "StateLike | Callable[[int], StateLike] | None"]:
    """The party program of --protocol, and its preshared state or a function from the number of parties to that."""
    if arguments.variant is not None:
        raise InputError("--variant chooses a form of solitude verification. Leave it out with --protocol.")
    preshared = None
    if arguments.preshared is not None:
        preshared = arguments.user_code.load(arguments.preshared, "--preshared")
    example = _example_of(arguments)
    if example is None:
        return arguments.user_code.load(arguments.protocol, "--protocol"), preshared
    return example.program, example.preshared if preshared is None else preshared


def chosen_protocol(arguments: Namespace) -> ChosenProtocol:
    """The --protocol with its setting. An example brings its own for whatever the flags leave out."""
    from ..api.examples import example_inputs, preshared_state

    network = network_of(arguments)
    inputs = any_inputs_of(arguments, network)
    protocol, preshared = protocol_of(arguments)
    example = _example_of(arguments)
    if example is not None:
        inputs = example_inputs(example, network, inputs)
    state = preshared_state(preshared, network)
    return ChosenProtocol(protocol, network, inputs, arguments.bound, state, _input_qubits_of(arguments, network))


def program_of(arguments: Namespace) -> "Compiled":
    """The compiled program, for a command that needs circuits: the bundle, the --protocol or solitude verification."""
    reuse_qubits = not arguments.no_reuse
    if is_a_bundle(arguments):
        return _load_bundle(arguments)
    if arguments.protocol is not None:
        protocol, network, inputs, bound, preshared, input_qubits = chosen_protocol(arguments)
        options: Document = {"preshared": preshared, "input_qubits": input_qubits, "reuse_qubits": reuse_qubits}
        return qsv.compile_protocol(protocol, network, inputs, bound, faults=faults_of(arguments), **options)
    network = network_of(arguments)
    if arguments.preshared is not None:
        raise InputError("Solitude verification shares no state in advance. Use --preshared with --protocol.")
    if arguments.input_qubits is not None:
        raise InputError("Solitude verification has no input qubits. Use --input-qubits with --protocol.")
    variant = arguments.variant or "paper"
    inputs = inputs_of(arguments, network)
    return qsv.compile_solitude(network, inputs, arguments.bound, variant, reuse_qubits, low_bound=arguments.low_bound)


def chosen_route(arguments: Namespace, needs: "Needs | None" = None) -> "Route":
    """The program with the decision whether it is compiled, for a command that can also run it with real values.

    `needs` are what the command asks of that decision. The route is for the `…_along` functions of api/, which take
    it in place of a program and its network.
    """
    from ..adaptive.route import Needs, Route, route_of
    from ..party.preshared import with_input_state

    faults = faults_of(arguments)
    needs = (needs or Needs())._replace(reuse_qubits=not arguments.no_reuse)
    if arguments.protocol is None or is_a_bundle(arguments):
        program = program_of(arguments)
        return Route(program) if faults is None else route_of(program, None, None, None, None, needs, faults)
    protocol, network, inputs, bound, preshared, input_qubits = chosen_protocol(arguments)
    return route_of(protocol, network, inputs, bound, with_input_state(preshared, input_qubits), needs, faults)


def is_a_bundle(arguments: Namespace) -> bool:
    return bool(arguments.network) and os.path.isfile(os.path.join(arguments.network, "manifest.json"))


def _load_bundle(arguments: Namespace) -> "Compiled":
    """Load the bundle that NETWORK names. Any flag that would change what was compiled is refused."""
    has_fixed_option = any(getattr(arguments, option) is not None for option in _FIXED_BY_A_BUNDLE)
    if arguments.no_reuse or arguments.two_way or has_fixed_option:
        raise InputError(
            f"{arguments.network} is a compiled bundle, which fixes inputs, links, bound, ports and protocol. "
            "Leave them out."
        )
    return qsv.load_bundle(arguments.network)


def claim_of(arguments: Namespace) -> "Claim | None":
    """The function of --claim; or else the example's own claim, unless --state or --implements takes its place."""
    if arguments.claim is not None:
        return arguments.user_code.load(arguments.claim, "--claim")
    example = _example_of(arguments)
    has_a_target = any(getattr(arguments, option, None) is not None for option in ("state", "implements"))
    if example is not None and not has_a_target:
        may_crash = getattr(arguments, "crashes", None) or getattr(arguments, "crashed", None)
        if may_crash and getattr(arguments, "given", None) is None:
            raise InputError(
                "The claim of a library protocol takes every party to have an output, and one that crashes has None. "
                "Say what should hold of the survivors with --claim FILE.py:FUNCTION."
            )
        return example.claim
    return None


def goal_of(arguments: Namespace) -> Document:
    """The keyword arguments that `verify` and `sweep` have in common: what must hold, and under which noise."""
    example = _example_of(arguments)
    at_least = arguments.at_least
    has_own_goal = arguments.claim is not None or arguments.state is not None or at_least is not None
    if example is not None and example.chance < 1 and not has_own_goal:
        at_least = example.chance
    state = arguments.state
    if state is not None and not re.fullmatch(_STATE_LABEL, state):
        state = arguments.user_code.load(state, "--state")
    return {
        "claim": claim_of(arguments),
        "state": state,
        "at_least": at_least,
        "branches": arguments.branches,
        "backend": exact_backend_of(arguments),
    }
