"""Beside Clifft, a simulator of circuits with few gates that are not Clifford. It needs Python 3.12 or later.

Clifft takes no gate under a general condition, so each circuit is cut before its first conditional gate.
"""

import importlib.util
import math
from collections.abc import Iterator, Sequence
from dataclasses import replace
from functools import partial
from itertools import takewhile

import qsv_qiskit as qsv
from qsv_qiskit.compiler.compiled import parse_circuits
from qsv_qiskit.party.logic import TRUE
from qsv_qiskit.simulation.actions import Action, Measurement, Store, Unitary
from qsv_qiskit.simulation.sampling.sampler import compile_samplers, sample

from .measure import best_of, within
from .networks import network_named, shown, spread_out

CASES = [("lean", "ring:128", 2), ("lean", "Surfnet", 5), ("paper", "ring:6", 6), ("paper", "ring:8", 2)]
SHOTS = (1, 1000)
REPEATS = 3
LIMIT_SECONDS = 30


def clifft_text(actions: Sequence[Action]) -> str:
    """The actions in Stim's syntax, as Clifft extends it. Its angles are in half turns."""
    lines = []
    for action in actions:
        name = {"measure": "M", "reset": "R"}.get(action.name, action.name.upper())
        if isinstance(action, Unitary) and action.name == "ry":
            cosine, sine = action.matrix.entries[:, 0].real
            name = f"R_Y({2 * math.atan2(sine, cosine) / math.pi:.15f})"
        lines.append(f"{name} {' '.join(map(str, action.qubits))}")
    return "\n".join(lines)


def milliseconds(seconds: float | None) -> str:
    return f"over {LIMIT_SECONDS // REPEATS} s" if seconds is None else f"{1000 * seconds:,.1f} ms"


def table() -> Iterator[str]:
    if importlib.util.find_spec("clifft") is None:
        yield "Clifft is not installed, and is not measured."
        return
    import clifft

    yield "| Circuit | Shots | sparse | Clifft |\n|---|---|---|---|"
    for variant, name, contenders in CASES:
        network = network_named(name)
        part = qsv.compile_solitude(network, spread_out(network.size, contenders), variant=variant).parts[-1]
        (listing,) = parse_circuits([part])
        actions = takewhile(lambda action: action.condition == TRUE, listing.actions)
        actions = [action for action in actions if not isinstance(action, Store)]
        text = clifft_text(actions)
        measurements = sum(isinstance(action, Measurement) for action in actions)
        cut = replace(listing, template=actions)
        size = (part.outline.num_qubits, part.num_clbits)

        def on_sparse(shots: int, cut=cut, size=size) -> None:
            (sampler,) = compile_samplers([cut], [size])
            sample(sampler, [(0, 1.0)], shots, 1)

        def on_clifft(shots: int, text=text, measurements=measurements) -> None:
            assert clifft.sample(clifft.compile(text), shots, seed=1).measurements.shape == (shots, measurements)

        for shots in SHOTS:
            works = [partial(best_of, REPEATS, partial(run, shots)) for run in (on_sparse, on_clifft)]
            cells = [milliseconds(within(LIMIT_SECONDS, work)) for work in works]
            yield f"| {variant}, {shown(name)}, {contenders} contenders | {shots:,} | {' | '.join(cells)} |"
