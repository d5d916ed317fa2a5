"""The protocols of the library, by name."""

from ..adaptive.run_stages import run_stages
from ..backends.lookup import BackendLike
from ..compiler.compile import compile_protocol
from ..compiler.results import ProtocolResult
from ..library import EXAMPLES
from ..network.inputs import Inputs, protocol_inputs
from ..network.load import NetworkLike, load_network
from ..party.host import NeedsValuesError
from ..support.errors import InputError, suggestion
from .findings import with_findings
from .run import run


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
    shots: int = 1,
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
        The result of `run`, or of `run_stages` if the protocol reads. It prints its `findings`, and `counts` has the
        parties' outputs.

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
    result: ProtocolResult
    try:
        compiled = compile_protocol(example.program, network, own, preshared=state)
    except NeedsValuesError:
        result = run_stages(example.program, network, own, backend=backend, shots=shots, seed=seed, preshared=state)
    else:
        result = run(compiled, backend, shots, seed)
    return with_findings(name, result, own)
