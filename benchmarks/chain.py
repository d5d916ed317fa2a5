"""A repeater chain against its length. `python -m benchmarks.chain [PICTURE]` makes that study of docs/fibre.md."""

import math
import sys
from typing import NamedTuple

import matplotlib.pyplot as plt
import numpy as np
from qiskit.quantum_info import Statevector, state_fidelity

import qsv_qiskit as qsv
from qsv_qiskit.library import parallel_swapping, swapping

KM, FIDELITY, T2 = 50, 0.98, 0.1
CHANCE, ATTEMPT_SECONDS = 0.05, 0.25e-3
SHOTS = 20_000
LINK_COUNTS = (1, 2, 3, 4, 6, 8)
BELL = Statevector([1, 0, 0, 1]) / math.sqrt(2)


class Figures(NamedTuple):
    fidelity: float
    pairs_per_second: float


def sampled(program: object, links: int) -> tuple[Figures, float]:
    """What the simulation gives, with the error of its fidelity."""
    fibre = qsv.fibre_links(km=KM, fidelity=FIDELITY, t2=T2)
    setting = {"network": f"line:{links + 1}", "inputs": {0: 1}, "backend": fibre, "shots": SHOTS, "seed": 1}
    state = qsv.final_state(program, **setting)
    return Figures(state_fidelity(state, BELL), 1 / qsv.run(program, **setting).seconds), state.error


def fidelity_of(coherence: float, links: int) -> float:
    return (1 + ((4 * FIDELITY - 1) / 3) ** links * (1 + 2 * coherence)) / 4


def at_once(links: int) -> Figures:
    """The closed forms for `join_the_ends_at_once`."""
    p, q, b = CHANCE, 1 - CHANCE, math.exp(-2 * ATTEMPT_SECONDS / T2)
    attempts = np.arange(5000)
    g = p * (b**attempts - q**attempts) / (b - q)
    coherence = b ** (2 * links - 1) * np.sum(g[1:] ** links - (b * g[:-1]) ** links)
    most_attempts = np.sum(1 - (1 - q**attempts) ** links)
    return Figures(fidelity_of(coherence, links), 1 / (ATTEMPT_SECONDS * (most_attempts + 2 * links - 1)))


def in_turn(links: int) -> Figures:
    """The closed forms for `join_the_ends`."""
    p, q, b = CHANCE, 1 - CHANCE, math.exp(-2 * ATTEMPT_SECONDS / T2)
    coherence = (b * p * b / (1 - q * b)) ** links
    return Figures(fidelity_of(coherence, links), 1 / (links * ATTEMPT_SECONDS * (1 / p + 1)))


WAYS = {"at once": (parallel_swapping.join_the_ends_at_once, at_once), "in turn": (swapping.join_the_ends, in_turn)}


def study(picture: str | None) -> None:
    figure, (left, right) = plt.subplots(1, 2, figsize=(10, 3.8), layout="constrained")
    all_counts = range(1, LINK_COUNTS[-1] + 1)
    for index, (name, (program, closed_form)) in enumerate(WAYS.items()):
        found, errors = zip(*(sampled(program, links) for links in LINK_COUNTS), strict=True)
        print(f"{name}, with errors of at most {max(errors):.4f}")
        for field, ax, digits in (("fidelity", left, 3), ("pairs_per_second", right, 1)):
            values = [getattr(each, field) for each in found]
            forms = {links: getattr(closed_form(links), field) for links in all_counts}
            cells = [
                f"{value:.{digits}f} ({forms[k]:.{digits}f})" for k, value in zip(LINK_COUNTS, values, strict=True)
            ]
            print(f"| {field} | {' | '.join(cells)} |")
            ax.plot([KM * k for k in forms], list(forms.values()), color=f"C{index}", label=f"{name}, closed form")
            ax.plot([KM * k for k in LINK_COUNTS], values, "os"[index], color=f"C{index}", label=f"{name}, sampled")
    left.set(xlabel="length of the chain (km)", ylabel="fidelity of the ends' pair")
    right.set(xlabel="length of the chain (km)", ylabel="pairs per second", ylim=0)
    right.legend()
    if picture:
        figure.savefig(picture, dpi=100)


if __name__ == "__main__":
    study(next(iter(sys.argv[1:]), None))
