"""Whole commands with the default backend, from starting Python to the answer, which is checked."""

import subprocess
import sys
import tempfile
import time
from collections.abc import Iterator
from contextlib import suppress
from pathlib import Path
from typing import NamedTuple

import psutil

import qsv_qiskit as qsv
from qsv_qiskit.support.display import counted

from .networks import SIZES, network_named, shown, spread_out


class Command(NamedTuple):
    verb: str
    network: str
    contenders: int | None
    flags: str
    answer: str
    guide_seconds: float


LEAN = "--variant lean"
PAPER = "--variant paper"
MAGIC_SQUARE = "--protocol benchmarks/protocols.py:magic_square --preshared benchmarks/protocols.py:BELL_PAIRS"
COMMANDS = [
    Command("run", "ring:128", 2, LEAN, "false at every", 3),
    Command("run", "ring:8", 2, PAPER, "false at every", 5),
    Command("run", "Surfnet", 2, f"{LEAN} --shots 100", "false at every", 8),
    Command("run", "random:60", 30, LEAN, "false at every", 4),
    Command("run", "Cogentco", 10, LEAN, "false at every", 10),
    Command("run", "ring:1024", 2, LEAN, "false at every", 60),
    Command("run", "Surfnet", 2, "--protocol no-guess --shots 1", "With 2 contenders, every party rightly", 10),
    Command("run", "ring:128", 2, "--protocol no-guess --shots 1", "With 2 contenders, every party rightly", 30),
    Command("elect", "Surfnet", None, f"{LEAN} --exact", "Leader", 6),
    Command("elect", "Surfnet", None, LEAN, "Leader", 30),
    Command("elect", "ring:32", None, "--exact --strategy linear", "Leader", 15),
    Command("elect", "Surfnet", None, "--exact --strategy linear", "Leader", 60),
    Command("verify", "ring:4", 4, PAPER, "Zero error: verified", 10),
    Command("verify", "ring:5", 5, PAPER, "Zero error: verified", 120),
    Command("verify", "ring:7", 7, PAPER, "Zero error: verified", 5),
    Command("verify", "Abilene", 2, PAPER, "Zero error: verified", 5),
    Command("verify", "Surfnet", 50, PAPER, "Zero error: verified", 30),
    Command("verify", "ring:64", 64, PAPER, "Zero error: verified", 30),
    Command("verify", "ring:64", 1, PAPER, "Zero error: verified", 30),
    Command("verify", "ring:1024", 2, LEAN, "Zero error: verified", 120),
    Command("verify", "ring:256", 256, LEAN, "Zero error: verified", 20),
    Command("run", "Abilene", 2, PAPER, "false at every", 6),
    Command("run", "ring:24", 2, PAPER, "false at every", 4),
    Command("run", "ring:24", 24, PAPER, "false at every", 5),
    Command("run", "Surfnet", 2, PAPER, "false at every", 35),
    Command("run", "ring:64", 2, PAPER, "false at every", 35),
    Command("run", "ring:64", 64, PAPER, "false at every", 50),
    Command("run", "ring:2", 2, f"{PAPER} --backend fake_kingston --shots 200", "false ", 15),
    Command("elect", "ring:16", None, f"{PAPER} --exact", "Leader", 15),
    Command("resources", "ring:64", 2, PAPER, "Resources of", 60),
    Command("noise", "Surfnet", 2, f"{LEAN} --shots 1000", "Error rate", 5),
    Command("noise", "ring:8", 2, f"{LEAN} --shots 100000", "Error rate", 6),
    Command("run", "ring:8", 2, f"{LEAN} --backend fake_kingston --shots 2000", "false at every", 12),
    Command("elect", "ring:128", None, "--exact --strategy linear", "Leader", 60),
    Command("run", "line:2", 1, f"{MAGIC_SQUARE} --backend fake_kingston --dry-run", "Plan for", 10),
    Command("run", "complete:12", 12, "--variant paper --backend aer", "qsv-qiskit: error: Simulating", 5),
]
MOST_MEGABYTES = 2000


def measured(arguments: list[str]) -> tuple[str, float, float]:
    """What it prints, its seconds, and the peak memory of it and its workers together."""
    start, peak = time.perf_counter(), 0
    with tempfile.TemporaryFile("w+") as output:
        process = psutil.Popen(
            [sys.executable, "-m", "qsv_qiskit", *arguments], stdout=output, stderr=subprocess.STDOUT
        )
        while process.poll() is None:
            with suppress(psutil.Error):
                peak = max(peak, sum(each.memory_info().rss for each in (process, *process.children())))
            time.sleep(0.05)
        seconds = time.perf_counter() - start
        output.seek(0)
        return output.read(), seconds, peak / 1e6


def table() -> Iterator[str]:
    yield "| Command | Time | Peak memory |\n|---|---|---|"
    for verb, name, contenders, flags, answer, guide in COMMANDS:
        with tempfile.TemporaryDirectory() as folder:
            network, source = network_named(name), name
            if name in SIZES:
                qsv.save_network(network, source := str(Path(folder, "network.json")))
            inputs = [] if contenders is None else ["--inputs", spread_out(network.size, contenders)]
            seed = [] if verb == "resources" else ["--seed", "1"]
            printed, seconds, megabytes = measured([verb, source, *inputs, *flags.split(), *seed])
        assert any(line.startswith(answer) for line in printed.splitlines()), printed
        if seconds > guide or megabytes > MOST_MEGABYTES:
            print(f"MISSED: {verb} {name} should take {guide} s and {MOST_MEGABYTES} MB", file=sys.stderr)
        who = "" if contenders is None else f", {counted(contenders, 'contender')}"
        refused = " (refused)" * ("error:" in answer and verb == "run")
        if MAGIC_SQUARE in flags:
            flags, who = flags.replace(f"{MAGIC_SQUARE} ", ""), ", the magic square game"
        yield f"| `{verb} {flags}` on {shown(name)}{who}{refused} | {seconds:.1f} s | {megabytes:,.0f} MB |"
