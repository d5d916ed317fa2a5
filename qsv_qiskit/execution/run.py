"""`run`, `plan` and `submit`: a compiled program on any backend."""

from pathlib import Path
from typing import Any

from ..compiler.compiled import Compiled, checked_program
from ..support.errors import InputError
from ..support.seeds import chosen_seed
from ..support.storage import PathLike
from .backends import BackendLike, as_runner
from .ibm.planning import Plan
from .ibm.runners import DeviceRunner
from .results import decode_result


def run(
    program: Compiled,
    backend: BackendLike = None,
    shots: int = 1,
    seed: int | None = None,
    *,
    workers: int | None = None,
    instance: str | None = None,
    ticket: PathLike | None = None,
    timeout: float | None = None,
) -> Any:
    """Run a compiled program, and decode each party's output.

    Args:
        backend: "aer" or "sparse"; an `AerSimulator`; `link_noise(...)`; any `BackendV2`; or a device's name, such
            as "fake_kingston" or "ibm_kingston". A real device may cost money, and is not asked about here. The
            default is Aer for short work, and otherwise the simulator that suits the program.
        shots: Each is one independent shot of every circuit.
        seed: Reproduces a simulated run. If it is left out, the result has the one that was drawn.
        workers: The processes that simulate. The default is one for small work, and all cores otherwise.
        instance: The IBM instance to charge. The default is the saved account's.
        ticket: Where a run on a real device leaves its ticket. The default is a new file in this folder.
        timeout: The seconds to wait for a real device. After that, `fetch` the ticket.
    """
    checked_program(program)
    seed, runner = chosen_seed(seed), as_runner(backend, workers, instance)
    if isinstance(runner, DeviceRunner):
        runner.ticket, runner.timeout = ticket, timeout
    return decode_result(program, runner.sample(program, shots, seed))


def plan(program: Compiled, backend: BackendLike, shots: int = 1, *, instance: str | None = None) -> Plan:
    """Transpile for a device and check its rules, without sending anything."""
    return as_runner(backend, instance=instance).plan(program, shots)


def submit(
    program: Compiled,
    backend: BackendLike,
    shots: int = 1,
    *,
    ticket: PathLike | None = None,
    instance: str | None = None,
) -> Path:
    """Send a program to a real IBM device without waiting. Gives the path of the ticket, for `fetch`."""
    runner = as_runner(backend, instance=instance)
    if not isinstance(runner, DeviceRunner):
        raise InputError(f"{runner.name} runs locally, so its jobs cannot be fetched later. Use run instead.")
    runner.ticket = ticket
    return runner.submit(program, shots)
