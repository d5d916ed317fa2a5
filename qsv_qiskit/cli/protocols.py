"""What `--protocol` names: a function in the user's file, or a protocol of the library."""

from argparse import Namespace
from typing import TYPE_CHECKING, NamedTuple

from ..support.errors import InputError, suggestion
from ..support.storage import Document

if TYPE_CHECKING:
    from ..compiler.compile import Protocol
    from ..library import Example
    from ..network.model import Network


class Chosen(NamedTuple):
    protocol: "Protocol"
    setting: Document
    """The network, inputs, bound and preshared state, as keyword arguments."""


def example_of(arguments: Namespace) -> "Example | None":
    name = getattr(arguments, "protocol", None)
    if name is None or ":" in name or name.endswith(".py"):
        return None
    from ..library import EXAMPLES

    if (example := EXAMPLES.get(name.strip().lower().replace("_", "-"))) is None:
        raise InputError(f"The library has no {name!r}; your own is FILE.py:FUNCTION. {suggestion(name, EXAMPLES)}")
    return example


def chosen_protocol(arguments: Namespace, network: "Network", inputs: object) -> Chosen:
    if arguments.variant is not None:
        raise InputError("--variant chooses a form of solitude verification. Leave it out with --protocol.")
    preshared = arguments.preshared and arguments.user_code.named(arguments.preshared, "--preshared")
    if example := example_of(arguments):
        protocol = example.program
        inputs = example.inputs.ljust(network.size, "0") if inputs is None else inputs
        preshared = example.preshared if arguments.preshared is None else preshared
    else:
        protocol = arguments.user_code.named(arguments.protocol, "--protocol")
    state = preshared(network.size) if callable(preshared) else preshared
    return Chosen(protocol, {"network": network, "inputs": inputs, "bound": arguments.bound, "preshared": state})
