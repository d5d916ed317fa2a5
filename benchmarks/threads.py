"""Whether the threads of BLAS, on which NumPy multiplies matrices, slow small walks when all cores are busy."""

import os
import subprocess
import sys
from collections.abc import Iterator
from contextlib import contextmanager

MOST_RATIO = 1.5
REPEATS = 3
WALKS = {
    "paper, ring:3, 3 contenders": "qsv.compile_solitude('ring:3', '111')",
    "paper, ring:5, 5 contenders": "qsv.compile_solitude('ring:5', '11111')",
    "paper, ring:6, 5 contenders": "qsv.compile_solitude('ring:6', '111110')",
    "lean, ring:8, 6 contenders": "qsv.compile_solitude('ring:8', '11111100', variant='lean')",
}
_SCRIPT = """
import qsv_qiskit as qsv
from benchmarks.measure import timed
program = {program}
print(sorted(timed(lambda: qsv.verify(program, methods="branches")) for _ in range({repeats}))[{repeats} // 2])
"""


@contextmanager
def busy_cores(count: int) -> Iterator[None]:
    processes = [subprocess.Popen([sys.executable, "-c", "while True: pass"]) for _ in range(count)]
    try:
        yield
    finally:
        for process in processes:
            process.kill()
            process.wait()


def seconds_of(program: str, has_one_thread: bool) -> float:
    """The median time of a walk, in a process of its own."""
    environment = {name: value for name, value in os.environ.items() if not name.endswith("_NUM_THREADS")}
    if has_one_thread:
        environment["OPENBLAS_NUM_THREADS"] = "1"
    script = _SCRIPT.format(program=program, repeats=REPEATS)
    return float(
        subprocess.run([sys.executable, "-c", script], env=environment, capture_output=True, check=True).stdout
    )


def table() -> Iterator[str]:
    yield "| Walk | Idle | Idle, one thread | Busy | Busy, one thread |\n|---|---|---|---|---|"
    for title, program in WALKS.items():
        idle = [seconds_of(program, has_one_thread) for has_one_thread in (False, True)]
        with busy_cores(os.cpu_count() or 1):
            busy = [seconds_of(program, has_one_thread) for has_one_thread in (False, True)]
        if busy[0] > MOST_RATIO * busy[1]:
            print(f"MISSED: {title} should be within {MOST_RATIO} times its time on one thread", file=sys.stderr)
        yield f"| {title} | {' | '.join(f'{seconds:.2f} s' for seconds in (*idle, *busy))} |"
