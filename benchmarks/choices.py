"""The simulator that is chosen when none is named, beside the time that each would take.

Each time is that of `run` on a compiled program, in a fresh copy of this process, with one worker.
"""

import math
import sys
import warnings
from collections.abc import Callable, Iterator
from contextlib import AbstractContextManager, nullcontext
from functools import partial
from itertools import pairwise
from typing import NamedTuple
from unittest.mock import patch

import qiskit_aer  # noqa: F401 (So that no run pays for the import.)

import qsv_qiskit as qsv
from qsv_qiskit.backends import fake

from .measure import timed, within
from .networks import network_named, spread_out
from .protocols import graph_state

LIMIT_SECONDS = 20
MOST_RATIO = 3
AT_ONCE_SECONDS = 0.1
"""No choice counts as wrong that takes no more than this many seconds longer than the best."""
DEVICE = "fake_kingston"


class Case(NamedTuple):
    title: str
    compiled: Callable[[], qsv.Compiled]
    shots: int
    depolarizing: float = 0
    device: str | None = None


def solitude(variant: str, name: str, contenders: int, shots: int, **options: object) -> Case:
    network = network_named(name)
    compiled = partial(qsv.compile_solitude, network, spread_out(network.size, contenders), variant=variant)
    return Case(f"{variant}, {name}, {contenders} contenders", compiled, shots, **options)


def graph(parties: int, shots: int, **options: object) -> Case:
    compiled = partial(qsv.compile_protocol, graph_state, f"biring:{parties}", list(range(parties)))
    return Case(f"graph state, biring:{parties}", compiled, shots, **options)


def layered(party: qsv.Party) -> qsv.Rounds[int]:
    """Layers of rotations and CZ gates on a row of qubits. Every string gets an amplitude, and each layer entangles."""
    width, layers = party.input
    qubits = party.qubits(width)
    for _ in range(layers):
        for qubit in qubits:
            party.ry(0.9, qubit)
        for left, right in pairwise(qubits):
            party.cz(left, right)
    for qubit in qubits:
        party.ry(0.4, qubit)
    for left, right in pairwise(reversed(qubits)):
        party.cx(left, right)
    party.send(1, qubits[0])
    received = (yield)[1]
    return party.measure(received)


def row_of(width: int, layers: int, shots: int, **options: object) -> Case:
    compiled = partial(qsv.compile_protocol, layered, "ring:1", [(width, layers)])
    return Case(f"{width} qubits in a row, depth {layers}", compiled, shots, **options)


CASES = [
    solitude("lean", "ring:3", 2, 1),
    solitude("lean", "ring:3", 2, 1000),
    solitude("lean", "ring:16", 3, 10),
    solitude("lean", "ring:16", 3, 1000, depolarizing=0.01),
    solitude("lean", "Surfnet", 5, 1),
    solitude("paper", "ring:2", 2, 1),
    solitude("paper", "ring:2", 2, 200),
    solitude("paper", "ring:3", 3, 10),
    solitude("paper", "ring:3", 2, 100, depolarizing=0.01),
    solitude("paper", "complete:3", 3, 1),
    solitude("paper", "ring:6", 6, 1),
    graph(6, 10),
    graph(6, 100_000),
    graph(40, 1),
    graph(40, 100, depolarizing=0.01),
    graph(400, 1),
    solitude("paper", "ring:8", 8, 1, depolarizing=0.01),
    solitude("lean", "complete:12", 12, 10),
    row_of(6, 2, 1000),
    row_of(10, 1, 10_000),
    row_of(13, 1, 100),
    row_of(13, 6, 1000),
    row_of(13, 1, 1000, depolarizing=0.1),
    row_of(16, 8, 100),
    row_of(40, 1, 100),
    solitude("lean", "ring:2", 2, 10, device=DEVICE),
    solitude("lean", "ring:3", 2, 100, device=DEVICE),
    solitude("lean", "ring:3", 3, 4000, device=DEVICE),
    solitude("lean", "ring:8", 2, 100, device=DEVICE),
    solitude("paper", "ring:2", 1, 1, device=DEVICE),
    solitude("paper", "ring:2", 2, 200, device=DEVICE),
    graph(6, 1000, device=DEVICE),
    row_of(6, 2, 1000, device=DEVICE),
    row_of(13, 1, 100, device=DEVICE),
]


def on_a_fake_device(simulator: str | None) -> AbstractContextManager[object]:
    """Make a fake device take this simulator, by a false estimate of Aer's time."""
    if simulator is None:
        return nullcontext()
    return patch.object(fake, "fake_device_seconds", lambda *_: 0 if simulator == "aer" else math.inf)


def run_on(simulator: str | None, case: Case, program: qsv.Compiled) -> tuple[str, float]:
    """The simulator that ran the case, and the seconds. They are infinite if it refuses."""
    backend = case.device or simulator
    if case.depolarizing:
        backend = qsv.link_noise(depolarizing=case.depolarizing, backend=simulator)
    results = []
    try:
        with on_a_fake_device(simulator):
            seconds = timed(lambda: results.append(qsv.run(program, backend, case.shots, seed=1, workers=1)))
    except qsv.InputError:
        return "", math.inf
    names = [name for name in ("sparse", "stim") if name in results[0].backend]
    return (*names, "aer")[0], seconds


def cell(seconds: float | None) -> str:
    if seconds is None:
        return f"over {LIMIT_SECONDS} s"
    return f"{seconds:.2f} s" if seconds < math.inf else "refuses"


def table() -> Iterator[str]:
    warnings.simplefilter("ignore", qsv.NoiseWarning)
    yield "| Program | Noise | Shots | aer | sparse | stim | Default | Chosen |\n|---|---|---|---|---|---|---|---|"
    for case in CASES:
        program = case.compiled()
        seconds: dict[str | None, float | None] = {"stim": math.inf}
        for simulator in ("aer", "sparse", None) if case.device else ("aer", "sparse", "stim", None):
            chosen, seconds[simulator] = within(LIMIT_SECONDS, partial(run_on, simulator, case, program)) or ("", None)
        best = min(LIMIT_SECONDS if time is None else time for time in seconds.values())
        if (seconds[None] or math.inf) > max(MOST_RATIO * best, best + AT_ONCE_SECONDS):
            print(f"MISSED: {case.title} should be within {MOST_RATIO} times the best", file=sys.stderr)
        cells = [cell(seconds[simulator]) for simulator in ("aer", "sparse", "stim", None)]
        noise = case.device or case.depolarizing or "none"
        yield f"| {case.title} | {noise} | {case.shots:,} | {' | '.join(cells)} | {chosen} |"
