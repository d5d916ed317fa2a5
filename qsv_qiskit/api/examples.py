"""The protocols of the library, by name."""

import traceback
from pathlib import Path

from .. import library
from ..backends.lookup import BackendLike
from ..library import EXAMPLES
from ..network.inputs import Inputs, protocol_inputs
from ..network.load import NetworkLike, load_network
from ..results.runs import ProtocolResult
from ..support.errors import InputError, ProtocolError, QsvError, suggestion
from .findings import with_findings
from .run import run


def refuse_misfit(error: BaseException) -> None:
    """An exception in a protocol of the library means that it was given a setting that it is not made for."""
    frames = traceback.extract_tb(error.__traceback__)
    if not isinstance(error, QsvError) and frames and Path(frames[-1].filename).parent == Path(library.__file__).parent:
        where = " ".join(getattr(error, "__notes__", ()))
        raise ProtocolError(
            f"This protocol of the library is not made for these inputs or this network ({error!r}). {where} "
            "Leave them out for its own setting, which the manual's page on the library describes."
        ) from None


def example_name(text: str, advice: str = "") -> str:
    """The key of `EXAMPLES` that `text` spells."""
    name = str(text).strip().lower().replace("_", "-")
    if name not in EXAMPLES:
        raise InputError(f"The library has no {text!r}{advice}. {suggestion(name, EXAMPLES)}")
    return name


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
    example = EXAMPLES[name := example_name(name)]
    network = load_network(example.network if network is None else network)
    own = protocol_inputs(network, example.inputs.ljust(network.size, "0") if inputs is None else inputs)
    state = example.preshared and example.preshared(network.size)
    try:
        result = run(example.program, backend, shots, seed, network=network, inputs=own, preshared=state)
    except Exception as error:
        refuse_misfit(error)
        raise
    return with_findings(name, result, own)
