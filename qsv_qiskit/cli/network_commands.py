"""The subcommands about networks: `network` shows one, and `sweep` verifies a program on all small ones."""

from argparse import Namespace
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import asdict
from typing import TYPE_CHECKING

import qsv_qiskit as qsv

from ..support.errors import InputError, JobError
from ..support.installing import missing_extra
from .answers import Answer, attributes
from .fault_options import faults_of
from .figures import figure_if_asked
from .options import goal_of, network_of, protocol_of
from .text import note

if TYPE_CHECKING:
    from concurrent.futures import Executor


def network(arguments: Namespace) -> Answer:
    """Show all parties and links of a network, and save or draw it if asked."""
    loaded = network_of(arguments)
    _save_and_draw(loaded, arguments.save, arguments.draw)
    data = {
        "parties": loaded.size,
        "links": len(loaded.links),
        **attributes(loaded, "names", "diameter", "notes"),
        "lookalikes": loaded.lookalikes(),
        "ports": [link._asdict() for link in loaded.links],
        "lengths": [loaded.lengths.get(link) for link in loaded.links],
    }
    text = loaded.summary(most=len(loaded.links)).text(most_rows=loaded.size)
    return Answer(text, lambda: data)


def sweep(arguments: Namespace) -> Answer:
    """Verify every small network with every input, and save or draw the smallest counterexample if asked."""
    wants_the_network = arguments.save_network or arguments.draw
    options = attributes(arguments, "numberings", "multigraphs", "two_way", "min_nodes", "seed") | goal_of(arguments)
    if arguments.protocol is not None:
        options["program"], options["preshared"] = protocol_of(arguments)
    elif wants_the_network or arguments.preshared:
        raise InputError("--save-network, --draw and --preshared are for a --protocol. Name one, or leave them out.")
    options["variant"] = arguments.variant or "paper"
    options["faults"] = faults_of(arguments)
    options["bounds"] = arguments.bounds.split(",")
    with _dask_executor(arguments.scheduler) as executor:
        result = qsv.sweep(arguments.nodes, arguments.journal, executor=executor, **options)

    data = attributes(result, "verified", "variant", "resumed", "forbidden_amplitude", "failures", "notes")
    counterexample = getattr(result, "counterexample", None)  # Only the sweep of a --protocol can have one.
    if counterexample is None:
        data["counterexample"] = None
        if wants_the_network:
            note("No case refutes the claim, so there is no network to save or draw.")
    else:
        _save_and_draw(counterexample.network, arguments.save_network, arguments.draw, counterexample.inputs)
        data["counterexample"] = counterexample._asdict() | {"network": counterexample.network.to_json()}
        data["counterexample"]["faults"] = None if counterexample.faults is None else asdict(counterexample.faults)
    return Answer(result, lambda: data | {"cases": len(result.entries)}, failed=not result.verified)


def _save_and_draw(network: "qsv.Network", file: str | None, picture: str | None, inputs: str | None = None) -> None:
    """Save a network to `file` and draw it to `picture`. Either may be None."""
    with figure_if_asked(picture) as ax:
        if file:
            qsv.save_network(network, file)
        if ax is not None:
            qsv.plot_network(network, inputs, ax=ax)


@contextmanager
def _dask_executor(scheduler: str | None) -> Iterator["Executor | None"]:
    """An executor on the Dask scheduler at this address. Without an address it is None, for local processes."""
    if scheduler is None:
        yield None
        return
    try:
        from distributed import Client
    except ImportError:
        raise missing_extra("--scheduler", "dask") from None
    try:
        client = Client(scheduler, timeout=10, set_as_default=False)
    except (OSError, ValueError) as error:
        raise JobError(f"Cannot reach the Dask scheduler {scheduler} ({error}). Check the address.") from None
    with client:
        yield client.get_executor(pure=False)
