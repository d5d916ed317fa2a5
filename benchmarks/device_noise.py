"""The share of right answers on fake_kingston: the worst input of each weight."""

from collections.abc import Iterator
from itertools import product

import qsv_qiskit as qsv


def table() -> Iterator[str]:
    shots = 1000
    yield "| Ring | " + " | ".join(f"w = {w}" for w in range(6)) + " |\n" + "|---" * 7 + "|"
    for size in range(2, 6):
        worst: dict[int, float] = {}
        for seed, inputs in enumerate(product((0, 1), repeat=size)):
            result = qsv.run(qsv.compile_solitude(f"ring:{size}", inputs, variant="lean"), "fake_kingston", shots, seed)
            worst[sum(inputs)] = min(worst.get(sum(inputs), 1), result.counts[sum(inputs) == 1] / shots)
        yield f"| {size} | " + " | ".join(f"{worst[w]:.1%}" if w in worst else "" for w in range(6)) + " |"
