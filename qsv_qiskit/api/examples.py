"""`run_example`: the protocols of the library by name, and the settings that they bring."""

import traceback
from collections.abc import Callable
from pathlib import Path

from .. import library
from ..backends.lookup import BackendLike
from ..library import EXAMPLES, Example
from ..network.inputs import Inputs, protocol_inputs
from ..network.load import NetworkLike, load_network
from ..network.model import Network
from ..party.preshared import StateLike
from ..results.runs import ProtocolResult
from ..support.errors import InputError, ProtocolError, QsvError, suggestion
from .findings import with_findings
from .run import run


def example_name(text: str, advice: str = "") -> str:
    """The key of `EXAMPLES` that `text` spells, in any case and with _ or -. `advice` goes into the error if none."""
    name = str(text).strip().lower().replace("_", "-")
    if name not in EXAMPLES:
        raise InputError(f"The library has no {text!r}{advice}. {suggestion(name, EXAMPLES)}")
    return name


def example_inputs(example: Example, network: Network, inputs: Inputs | None) -> Inputs:
    """The inputs for an example: the user's if there are any, or else its own, with 0 for all further parties."""
    if inputs is not None:
        return inputs
    return example.inputs.ljust(network.size, "0")


def preshared_state(source: StateLike | Callable[[int], StateLike] | None, network: Network) -> StateLike | None:
    """The state that the parties share in advance, from a state or a function of the number of parties to one."""
    return source(network.size) if callable(source) else source


def refuse_misfit(error: BaseException) -> None:
    """Raise a `ProtocolError` in place of an exception that arose in a protocol of the library; else do nothing.

    Such an exception means that the protocol was given a network or inputs that it is not made for.
    """
    frames = traceback.extract_tb(error.__traceback__)
    if isinstance(error, QsvError) or not frames:
        return
    arose_in_the_library = Path(frames[-1].filename).parent == Path(library.__file__).parent
    if arose_in_the_library:
        where = " ".join(getattr(error, "__notes__", ()))
        raise ProtocolError(
            f"This protocol of the library is not made for these inputs or this network ({error!r}). {where} "
            "Leave them out for its own setting, which the manual's page on the library describes."
        ) from None


def run_example(
    name: str,
    network: NetworkLike | None = None,
    inputs: Inputs | None = None,
    *,
    backend: BackendLike = None,
    shots: int = 1000,
    seed: int | None = None,
) -> ProtocolResult:
    """Run a protocol of the library, and say what it found: a win rate, a key, a fidelity or a leader.

    Args:
        name: A key of `library.EXAMPLES`, which brings a network, inputs and any state that is shared in advance.
        network: In place of the example's own. Its size is the bound.
        inputs: In place of the example's own.
        backend: As for `run`, such as `link_noise(...)` or `fibre_links(...)`.
        shots: How often to run it.
        seed: Reproduces a simulated run.

    Returns:
        The result of `run`. It prints its `findings`, and `counts` has the parties' outputs.

    Raises:
        InputError: If the library has no such protocol, or an argument is wrong.
        ProtocolError: If the protocol is not made for this network or these inputs.

    Example:
        >>> qsv.run_example("mermin", shots=100).findings
        ('Asked 011, the players win 100 of 100 games: 100.0% (95% interval 96.3% to 100.0%)',)
    """
    name = example_name(name)
    example = EXAMPLES[name]
    network = load_network(example.network if network is None else network)
    input_values = protocol_inputs(network, example_inputs(example, network, inputs))
    preshared = preshared_state(example.preshared, network)
    try:
        result = run(example.program, backend, shots, seed, network=network, inputs=input_values, preshared=preshared)
    except Exception as error:
        refuse_misfit(error)
        raise
    return with_findings(name, result, input_values)
