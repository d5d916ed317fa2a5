"""Simulation alone, side by side: from compiled circuits to their shots, with and without noise."""

import random
import sys
from collections.abc import Iterator
from functools import partial
from typing import NamedTuple

import qblaze
from qiskit import QuantumCircuit, transpile
from qiskit.circuit.library import UnitaryGate
from qiskit_aer import AerSimulator

import qsv_qiskit as qsv
from qsv_qiskit.backends.aer_jobs import MPS, pinned
from qsv_qiskit.backends.backend import RunOptions
from qsv_qiskit.backends.sparse import Sparse
from qsv_qiskit.compiler.compiled import parse_circuits
from qsv_qiskit.noise.links import LinkNoise
from qsv_qiskit.party.logic import TRUE
from qsv_qiskit.simulation.actions import Unitary

from .measure import timed, within
from .networks import network_named, shown, spread_out


class Case(NamedTuple):
    variant: str
    network: str
    contenders: int
    depolarizing: float = 0
    shots: int = 1


CASES = [
    Case("lean", "ring:128", 2),
    Case("lean", "Surfnet", 2),
    Case("lean", "random:60", 30),
    Case("lean", "Cogentco", 10),
    Case("paper", "ring:8", 2),
    Case("paper", "ring:6", 6),
    Case("lean", "ring:8", 2, 0.05, 4000),
    Case("lean", "ring:32", 3, 0.01, 4000),
    Case("lean", "Surfnet", 2, 0.005, 1000),
    Case("lean", "Surfnet", 5, 0.005, 1000),
    Case("paper", "ring:3", 2, 0.01, 4000),
]
MOST_SHOTS_ON_AER, MOST_SHOTS_ON_QBLAZE = 20, 50
"""They take their shots one by one."""
TIMES_AER = {"lean": 20, "paper": 8}
CIRCUITS_ON_AER = 3
LIMIT_SECONDS = 30
REPEATS = 7


def basic_gates(program: qsv.Program) -> dict[object, list[tuple[str, list[int], list[float]]]]:
    """qblaze takes no matrices. Rewriting them is not timed."""
    matrices = {
        action.matrix
        for listing in parse_circuits(program.parts)
        for action in listing.actions
        if isinstance(action, Unitary)
    }
    rewritten = {}
    for matrix in matrices:
        circuit = QuantumCircuit(len(matrix.entries).bit_length() - 1)
        circuit.append(UnitaryGate(matrix.entries), circuit.qubits)
        basic = transpile(circuit, basis_gates=["u3", "cx"], optimization_level=1)
        rewritten[matrix] = [(g.name, [basic.find_bit(q).index for q in g.qubits], g.params) for g in basic.data]
    return rewritten


def on_qblaze(program: qsv.Program, rewritten: dict, noise: LinkNoise, shots: int) -> None:
    """From the same actions as ours. Its `swap` renames qubits, as ours does."""
    generator = random.Random(1)
    for listing in noise.listings(program.parts) * shots:
        simulator, clbits, last = qblaze.Simulator(), {}, {}
        for action in listing.actions:
            name, qubits = action.name, action.qubits
            if name == "measure":
                clbits[action.clbit] = last[qubits[0]] = simulator.measure(qubits[0], generator.getrandbits(64))
            elif name == "reset":
                if last[qubits[0]]:
                    simulator.x(qubits[0])
            elif name == "noise":
                if generator.random() >= action.chances[0]:
                    getattr(simulator, generator.choices("xyz", action.chances[1:])[0])(qubits[0])
            elif name == "store":
                clbits[action.clbit] = listing.logic.value(action.value, clbits)
            elif action.condition == TRUE or listing.logic.value(action.condition, clbits):
                if name in ("x", "z", "h", "cx", "cz", "ccx", "swap"):
                    getattr(simulator, name)(*qubits)
                else:
                    for part, own, angles in rewritten[action.matrix]:
                        getattr(simulator, part)(*(qubits[k] for k in own), *angles)


def on_aer(simulator: AerSimulator, circuits: list[QuantumCircuit], shots: int) -> None:
    options = {"method": MPS, "max_parallel_threads": 1, "shots": shots}
    for seed, circuit in enumerate(circuits):
        assert simulator.run(circuit, seed_simulator=seed * 10**9, **options).result().success


def row(case: Case) -> list[tuple[float, bool]]:
    """Seconds for a shot of a circuit on Aer, on qblaze and on ours; and whether that is only a lower bound."""
    network, noise = network_named(case.network), LinkNoise(depolarizing=case.depolarizing)
    program = qsv.compile_solitude(network, spread_out(network.size, case.contenders), variant=case.variant)
    rewritten, count = basic_gates(program), len(program.parts)
    circuits = [part.unkept_circuit() for part in program.parts[-CIRCUITS_ON_AER:]]
    circuits = circuits if case.network.startswith("ring") else list(map(pinned, circuits))
    simulator = qsv.link_noise(depolarizing=case.depolarizing) if noise else AerSimulator()
    few, some = min(case.shots, MOST_SHOTS_ON_AER), min(case.shots, MOST_SHOTS_ON_QBLAZE)
    sparse = partial(Sparse, options=RunOptions(workers=1), noise=noise)
    aer = within(LIMIT_SECONDS, lambda: timed(lambda: on_aer(simulator, circuits, few)))
    # In turns, since a shared machine's speed may change within seconds.
    pair = (lambda: on_qblaze(program, rewritten, noise, some), lambda: sparse().measure(program, case.shots, 1))
    qblaze_seconds, ours = map(min, zip(*([timed(work) for work in pair] for _ in range(REPEATS)), strict=True))
    on_each = ((aer or LIMIT_SECONDS) / (len(circuits) * few), aer is None)
    return [on_each, (qblaze_seconds / (count * some), False), (ours / (count * case.shots), False)]


def table() -> Iterator[str]:
    yield "| Program | Noise | Aer | qblaze | sparse | Aer ÷ sparse | qblaze ÷ sparse |\n|---|---|---|---|---|---|---|"
    for case in CASES:
        title = f"{case.variant}, {shown(case.network)}, {case.contenders} contenders"
        *others, (ours, _) = found = row(case)
        if others[0][0] / ours < TIMES_AER[case.variant]:
            print(f"MISSED: {title} should be {TIMES_AER[case.variant]} times as fast as Aer", file=sys.stderr)
        if others[1][0] < ours:
            print(f"MISSED: {title} should be ahead of qblaze", file=sys.stderr)
        cells = [f"{'over ' * is_bound}{1e6 * seconds:,.1f} µs" for seconds, is_bound in found]
        cells += [f"{'over ' * is_bound}{seconds / ours:,.1f}" for seconds, is_bound in others]
        yield f"| {title} | {case.depolarizing or 'none'} | {' | '.join(cells)} |"
