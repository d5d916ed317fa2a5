"""Rounds, qubits and bits of each election on a one-way ring of N: the median of some runs, and the worst."""

import math
from collections.abc import Iterator
from statistics import median_low

from matplotlib.figure import Figure

import qsv_qiskit as qsv
from qsv_qiskit.visualization.style import BLUE, GREEN, GREY, ORANGE, PINK, VERMILION

from .complexity import PICTURES

RUNS = 9
SIZES = (2, 4, 8, 16, 32)
ELECTIONS = {
    "ZQLE, until it succeeds": ({"variant": "lean", "attempts": 100}, SIZES, ORANGE, "^"),
    "all": ({"variant": "lean", "exact": True, "strategy": "all"}, SIZES, GREEN, "v"),
    "minority": ({"variant": "lean", "exact": True}, SIZES, BLUE, "s"),
    "minority, paper variant": ({"exact": True}, SIZES[:2], PINK, "D"),
    "linear": ({"exact": True, "strategy": "linear"}, SIZES, VERMILION, "o"),
}
AMOUNTS = ("rounds", "qubits_sent", "bits_sent")


def table() -> Iterator[str]:
    yield "| Election | N | Rounds | Qubits sent | Bits sent |\n|---|---|---|---|---|"
    figure = Figure(figsize=(10, 3.8), layout="constrained")
    panels = figure.subplots(1, 3)
    for name, (options, sizes, colour, marker) in ELECTIONS.items():
        found = []
        for size in sizes:
            runs = [qsv.elect_leader(f"ring:{size}", seed=seed, backend="sparse", **options) for seed in range(RUNS)]
            assert all(runs)
            columns = ([getattr(run.cost, amount) for run in runs] for amount in AMOUNTS)
            found.append([(median_low(column), max(column)) for column in columns])
            cells = (f"{usual:,}" + f" ({worst:,})" * (worst > usual) for usual, worst in found[-1])
            yield f"| {name} | {size} | {' | '.join(cells)} |"
        for ax, pairs in zip(panels, zip(*found, strict=True), strict=True):
            usual, worst = zip(*pairs, strict=True)
            ax.loglog(sizes, usual, marker=marker, markersize=4, color=colour, label=name)
            ax.fill_between(sizes, usual, worst, color=colour, alpha=0.25, linewidth=0)
    panels[0].loglog(SIZES, [7 * n * math.log2(n) / 2 for n in SIZES], ":", color=GREY, label=r"slope of $N \log N$")
    for ax, amount in zip(panels, AMOUNTS, strict=True):
        ax.set(xlabel="N", ylabel=amount.replace("_", " "))
        ax.set_xticks(SIZES, SIZES)
        ax.set_xticks([], minor=True)
    figure.legend(
        *panels[0].get_legend_handles_labels(), loc="outside lower center", ncols=6, frameon=False, fontsize=9
    )
    figure.savefig(PICTURES / "elections.png", dpi=110)
