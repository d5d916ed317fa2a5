"""Rounds, qubits and bits against N, on a ring of N with 2 contenders."""

from collections.abc import Iterator
from pathlib import Path

import numpy as np

import qsv_qiskit as qsv

PICTURES = Path(__file__).parents[1] / "docs" / "pictures"


def program_for(variant: str, size: int) -> qsv.Compiled:
    inputs = {0: 1, size // 2: 1}
    if variant == "no-guess":
        return qsv.compile_protocol(qsv.library.EXAMPLES[variant].program, f"ring:{size}", inputs)
    return qsv.compile_solitude(f"ring:{size}", inputs, variant=variant)


def table() -> Iterator[str]:
    from matplotlib.figure import Figure

    from qsv_qiskit.visualization.style import BLUE, GREY, VERMILION

    large = [2, 3, 4, 6, 8, 16, 32, 64, 128]
    sizes = {"paper": [2, 3, 4, 5, 6, 7, 8], "lean": large, "no-guess": large}
    costs = {variant: [qsv.run(program_for(variant, n), seed=1).cost for n in ns] for variant, ns in sizes.items()}
    yield "| Variant | N | Rounds | Qubits sent | Bits sent |\n|---|---|---|---|---|"
    for variant, ns in sizes.items():
        for n, cost in zip(ns, costs[variant], strict=True):
            yield f"| {variant} | {n} | {cost.rounds} | {cost.qubits_sent:,} | {cost.bits_sent:,} |"
        assert (
            len(
                {
                    (cost.rounds - costs[variant][0].rounds) / (n - 2)
                    for n, cost in zip(ns[1:], costs[variant][1:], strict=True)
                }
            )
            == 1
        )

    figure = Figure(figsize=(10, 3.2), layout="constrained")
    panels = (("rounds", 1, "$O(N)$"), ("qubits_sent", 5, "$O(N^5)$"), ("bits_sent", 8, r"$\tilde{O}(N^8)$"))
    for ax, (name, power, bound) in zip(figure.subplots(1, 3), panels, strict=True):
        for variant, colour, marker in (("paper", VERMILION, "s"), ("lean", BLUE, "o"), ("no-guess", "black", "x")):
            values = [getattr(cost, name) for cost in costs[variant]]
            line = ":" if variant == "no-guess" else "-"  # Its rounds are those of the lean variant.
            ax.loglog(sizes[variant], values, line, marker=marker, markersize=4, color=colour, label=variant)
        ns = np.array([2, 128 if power == 1 else 11])
        ax.loglog(ns, getattr(costs["paper"][0], name) * (ns / 2) ** power, "--", color=GREY, label=f"slope of {bound}")
        ax.set(xlabel="N", ylabel=name.replace("_", " "))
        ax.set_xticks([2, 8, 32, 128], [2, 8, 32, 128])
        ax.legend(frameon=False, fontsize=9)
    figure.savefig(PICTURES / "complexity.png", dpi=110)
