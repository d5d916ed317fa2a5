"""The timed benchmarks. Imports are not timed, and every answer is checked."""

import gc
import subprocess
import sys
import tracemalloc
from collections.abc import Callable
from functools import partial
from typing import Any

from qiskit_aer import AerSimulator

import qsv_qiskit as qsv
from qsv_qiskit.compiler.decoder import bits_from_keys
from qsv_qiskit.execution.results import Provenance, decode_result
from qsv_qiskit.protocols.solitude import LEAN
from qsv_qiskit.solitude.program import compile_guesses

from .measure import Row, peak_megabytes, size_of, timed
from .parity_copy import on_qunetsim, parity_copy

compile_solitude, run, verify = qsv.compile_solitude, qsv.run, qsv.verify


def spaced(network: str, contenders: int) -> dict[int, int]:
    size = qsv.load_network(network).size
    return {k * size // contenders: 1 for k in range(contenders)}


def circuits_of(program: Any) -> list[Any]:
    return [instance.circuit for instance in program.instances.values()]


def aer_alone(circuits: list[Any], shots: int = 1) -> tuple[list[Any], float]:
    simulator = AerSimulator(method="matrix_product_state")
    seeds = range(0, 10**12, 10**9)
    return timed(
        lambda: [
            simulator.run(c, shots=shots, seed_simulator=s, memory=True).result()
            for c, s in zip(circuits, seeds, strict=False)
        ]
    )


def one_shot(variant: str, network: str, contenders: int, guide: int, workers: int | None = 1) -> Row:
    inputs = spaced(network, contenders)
    program, compiling = timed(lambda: compile_solitude(network, inputs, variant=variant))
    result, running = timed(lambda: run(program, seed=1, workers=workers))
    assert result.output is False
    seconds, (_, baseline) = compiling + running, aer_alone(circuits_of(program))
    return Row(
        f"Compile, run and decode: {variant}, {network}, {contenders} contenders"
        + (", all cores" if workers is None else ""),
        seconds,
        size_of(circuits_of(program)),
        f"Aer alone {baseline:.3g} s; ratio {seconds / baseline:.2f}",
        f"ratio 2.5, {guide} s, 1 GB",
        seconds <= min(2.5 * baseline, guide) and peak_megabytes() <= 1000,
    )


def decoding() -> Row:
    program = compile_solitude("ring:8", spaced("ring:8", 2), variant="lean")
    circuits = circuits_of(program)
    results, baseline = aer_alone(circuits, 1000)

    def decode() -> Any:
        samples = [bits_from_keys(r.get_memory(), c.num_clbits) for r, c in zip(results, circuits, strict=True)]
        return decode_result(program, samples, 1000, Provenance("aer", False, None)).counts

    counts, seconds = timed(decode)
    assert counts[False] == 1000
    work = "Decode 1,000 shots: lean, ring:8, 2 contenders"
    return Row(
        work,
        seconds,
        size_of(circuits),
        f"simulating {baseline:.3g} s",
        "no longer than simulating",
        seconds <= baseline,
    )


def verifying(variant: str, network: str, contenders: int, guide: int) -> Row:
    program, compiling = timed(lambda: compile_solitude(network, spaced(network, contenders), variant=variant))
    report, checking = timed(lambda: verify(program))
    assert report.verified
    _, baseline = aer_alone(circuits_of(program)[:1])
    work = f"Compile and verify: {variant}, {network}, {contenders} contenders"
    seconds = compiling + checking
    return Row(
        work,
        seconds,
        size_of(circuits_of(program)),
        f"one shot of one instance {baseline:.2g} s",
        f"{guide} s",
        seconds <= guide,
    )


def election() -> Row:
    elect = qsv.elect_leader
    result, seconds = timed(lambda: elect("ring:32", exact=True, variant="lean", seed=1))
    assert result.leader is not None
    circuits = [c for stage in result.stages for branch in stage.values() for c in circuits_of(branch.program)]
    return Row(
        "Exact election: lean, ring:32",
        seconds,
        size_of(circuits),
        f"Aer alone {aer_alone(circuits)[1]:.3g} s",
        "30 s",
        seconds <= 30,
    )


def against_qunetsim(size: int) -> Row:
    compile_protocol = qsv.compile_protocol
    protocol, compiling = timed(lambda: compile_protocol(parity_copy, f"ring:{size}"))
    result, running = timed(lambda: run(protocol, shots=1000, seed=1))
    assert len(result.counts) == 2 ** (size - 1)
    assert all(sum(outputs) % 2 == 0 for outputs in result.counts)
    seconds, baseline = compiling + running, on_qunetsim(size, executions=30)
    speed_up = baseline / (seconds / 1000)
    return Row(
        f"Compile and run 1,000 parity copies: ring:{size}",
        seconds,
        size_of([protocol.circuit]),
        f"QuNetSim {baseline:.3g} s an execution; {speed_up:,.0f} times faster",
        "200 times",
        speed_up >= 200,
    )


def scaling() -> Row:
    def cost_per_unit(size: int) -> tuple[float, float, float, Any]:
        network = qsv.load_network(f"ring:{size}")
        work = partial(compile_guesses, network, (1, 1) + (0,) * (size - 2), size, LEAN, True, [(2, None)])
        seconds = min(timed(work)[1] for _ in range(3))
        gc.collect()  # Empties Python's free lists, which would hide much of a small run's memory.
        tracemalloc.start()
        instance = work().instances[2]
        memory = tracemalloc.get_traced_memory()[1]
        tracemalloc.stop()
        units = (4 * size - 2) * size
        return seconds, seconds / units, memory / units, instance.circuit

    (_, time_32, memory_32, _), (seconds, time_320, memory_320, circuit) = cost_per_unit(32), cost_per_unit(320)
    return Row(
        "Compile one lean instance: ring:320",
        seconds,
        size_of([circuit]),
        f"for each round and link, {time_320 * 1e6:.1f} µs and {memory_320:.0f} B; "
        f"ring:32 {time_32 * 1e6:.1f} µs and {memory_32:.0f} B",
        "no more than ring:32",
        time_320 <= time_32 and memory_320 <= memory_32,
    )


def help_text() -> Row:
    def best(*arguments: str) -> float:
        start = partial(subprocess.run, [sys.executable, *arguments], capture_output=True, check=True)
        return min(timed(start)[1] for _ in range(5))

    seconds = best("-m", "qsv_qiskit", "--help")
    return Row(
        "`qsv-qiskit --help` (memory: the harness)",
        seconds,
        "none",
        f"bare Python {best('-c', 'pass'):.2g} s",
        "0.3 s",
        seconds <= 0.3,
    )


BENCHMARKS: dict[str, Callable[[], Row]] = {
    "lean-ring": partial(one_shot, "lean", "ring:128", 2, 15),
    "paper-ring": partial(one_shot, "paper", "ring:8", 2, 15),
    "paper-ring-cores": partial(one_shot, "paper", "ring:8", 2, 15, None),
    "paper-all": partial(one_shot, "paper", "ring:6", 6, 30),
    "lean-grid": partial(one_shot, "lean", "grid:8x8", 3, 15),
    "decoding": decoding,
    "verify-4": partial(verifying, "paper", "ring:4", 4, 10),
    "verify-5": partial(verifying, "paper", "ring:5", 5, 120),
    "verify-256": partial(verifying, "lean", "ring:256", 2, 60),
    "verify-256-all": partial(verifying, "lean", "ring:256", 256, 60),
    "election": election,
    "qunetsim-3": partial(against_qunetsim, 3),
    "qunetsim-6": partial(against_qunetsim, 6),
    "scaling": scaling,
    "help": help_text,
}
