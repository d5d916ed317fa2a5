"""Time and memory for each message that the parties send, as a ring grows."""

import subprocess
import sys
from collections.abc import Iterator

import qsv_qiskit as qsv

from .measure import best_of, peak_megabytes
from .networks import spread_out

SIZES = (100, 300, 1000)


def messages(size: int) -> int:
    """Of one lean instance with T₀ and the views: N + (2N − 1) + (N − 1) + N rounds in which every link is busy.

    The copies and the parities add between n and n²/2 more, which are left out.
    """
    return (5 * size - 2) * size


def one_size(size: int) -> None:
    compile_solitude, run = qsv.compile_solitude, qsv.run
    run(compile_solitude("ring:2", "11", variant="lean"), "sparse")
    before = peak_megabytes()
    inputs = spread_out(size, 2)
    seconds = best_of(1, lambda: run(compile_solitude(f"ring:{size}", inputs, variant="lean"), "sparse", workers=1))
    print(seconds / messages(size), (peak_megabytes() - before) / messages(size))


def table() -> Iterator[str]:
    yield "| Ring | Messages | Time for each | Memory for each |\n|---|---|---|---|"
    found = []
    for size in SIZES:
        command = [sys.executable, "-c", f"from benchmarks.scaling import one_size; one_size({size})"]
        found.append([float(word) * 1e6 for word in subprocess.check_output(command, text=True).split()])
        yield f"| {size:,} | {messages(size):,} | {found[-1][0]:.1f} µs | {found[-1][1]:.0f} B |"
    if any(last > first for first, last in zip(found[0], found[-1], strict=True)):
        print("MISSED: time and memory for each message should not grow", file=sys.stderr)
