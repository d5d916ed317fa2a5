"""Sampling alone, side by side: one shot of the graph state on a two-way ring, as a share of many."""

import math
import sys
from collections.abc import Iterator
from functools import partial

import stim

import qsv_qiskit as qsv
from qsv_qiskit.backends.aer import Aer
from qsv_qiskit.backends.backend import RunOptions
from qsv_qiskit.backends.sparse import Sparse
from qsv_qiskit.backends.stim import Stim
from qsv_qiskit.noise.links import LinkNoise
from qsv_qiskit.support.errors import TooLargeError

from .measure import best_of
from .protocols import graph_state

PARTIES = 120
DEPOLARIZING = 0.01
BULK = 500_000
OURS = {Stim: (3, BULK), Sparse: (3, 200), Aer: (1, 20)}
"""The repeats and the shots."""
TIMES_PLAIN_STIM = 10


def plain_circuit(parties: int, depolarizing: float) -> stim.Circuit:
    """`graph_state` in layers, as one would write it for Stim. A sent qubit stays where it is."""
    links = [(party, party + 1) for party in range(parties - 1)] + [(0, parties - 1)]
    copies, circuit = range(parties, 2 * parties), stim.Circuit()
    circuit.append("H", range(parties))
    circuit.append("CX", [qubit for (lender, _), copy in zip(links, copies, strict=True) for qubit in (lender, copy)])
    if depolarizing:
        circuit.append("DEPOLARIZE1", copies, 3 / 4 * depolarizing)
    circuit.append("CZ", [qubit for (_, other), copy in zip(links, copies, strict=True) for qubit in (copy, other)])
    circuit.append("MX", copies)
    for back, (lender, _) in enumerate(links, -parties):
        circuit.append("CZ", [stim.target_rec(back), lender])
    circuit.append("H", range(0, parties, 2))
    circuit.append("M", range(parties))
    return circuit


def row(depolarizing: float) -> list[float]:
    """Seconds for a shot on plain Stim, and on each of ours; infinite on one that refuses."""
    program = qsv.compile_protocol(graph_state, f"biring:{PARTIES}", list(range(PARTIES)))
    plain = plain_circuit(PARTIES, depolarizing)
    seconds = [best_of(3, lambda: plain.compile_sampler(seed=1).sample(BULK)) / BULK]
    for kind, (repeats, shots) in OURS.items():
        backend = kind(options=RunOptions(workers=1), noise=LinkNoise(depolarizing=depolarizing))
        try:
            seconds.append(best_of(repeats, partial(backend.measure, program, shots, 1)) / shots)
        except TooLargeError:
            seconds.append(math.inf)
    return seconds


def table() -> Iterator[str]:
    yield f"| Graph state, two-way ring of {PARTIES} | Plain Stim | stim | sparse | aer | stim ÷ plain Stim |"
    yield "|---|---|---|---|---|---|"
    for name, depolarizing in (("No noise", 0), (f"Depolarizing {DEPOLARIZING}", DEPOLARIZING)):
        plain, ours, *others = row(depolarizing)
        if ours > TIMES_PLAIN_STIM * plain:
            print(f"MISSED: {name}: stim should be within {TIMES_PLAIN_STIM} times plain Stim", file=sys.stderr)
        cells = [f"{1e6 * each:.2f} µs" for each in (plain, ours)]
        cells += [f"{1000 * each:,.1f} ms" if each < math.inf else "too large" for each in others]
        yield f"| {name} | {' | '.join(cells)} | {ours / plain:.1f} |"
