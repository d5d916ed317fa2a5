"""The lean variant on fibre. `python -m benchmarks.fibre Surfnet.gml [PICTURE]` makes the study of docs/fibre.md."""

import sys
import warnings
from collections.abc import Iterator
from dataclasses import replace
from functools import partial

import matplotlib.pyplot as plt

import qsv_qiskit as qsv
from qsv_qiskit.support.display import duration

from .measure import timed
from .networks import network_named

SHOTS, GUIDE_SECONDS = 1000, 10
STUDY_SHOTS = 10_000
CONTENDERS = ["Delft", "Amsterdam"]
T2_SECONDS = [1, 10, 30, 100, 300, 1000, 3000, 10_000, 100_000]
FIDELITIES = [0.9, 0.95, 0.97, 0.98, 0.99, 0.995, 0.999, 1]
HARDWARE = {
    "Ideal ends and memories": {},
    "T₂ = 1,000 s, fidelity 0.999": {"t2": 1000, "fidelity": 0.999},
    "Trapped ions": {"efficiency": 0.111, "t2": 0.085},
    "Colour centres": {"efficiency": 5.1e-4, "t2": 1.0},
}


def speed(network: qsv.Network, name: str) -> Iterator[str]:
    def work(links: object) -> None:
        qsv.run(qsv.compile_solitude(network, contenders=network.names[:2], variant="lean"), links, SHOTS, 1)

    yield f"| {SHOTS:,} shots on {name}, with compiling | Time |"
    yield "|---|---|"
    for title, options in (("Perfect memories", {}), ("T₁ = T₂ = 100 s", {"t1": 100, "t2": 100})):
        if (seconds := timed(partial(work, qsv.fibre_links(fidelity=0.99, **options)))) > GUIDE_SECONDS:
            print(f"MISSED: {title} should take at most {GUIDE_SECONDS} s", file=sys.stderr)
        yield f"| {title} | {seconds:.1f} s |"


def table() -> Iterator[str]:
    network = network_named("Surfnet")
    lengths = {link: 5.0 + 11 * ((link.tail + link.head) % 10) for link in network.links}
    return speed(replace(network, lengths=lengths), "a Surfnet-sized network")


def study(network: qsv.Network, picture: str | None) -> Iterator[str]:
    two, km = qsv.compile_solitude(network, contenders=CONTENDERS, variant="lean"), network.lengths.values()
    yield f"{qsv.resources(two).cost}; links of {min(km):.1f} to {max(km):.1f} km"
    for name, options in HARDWARE.items():
        links = qsv.fibre_links(**options)
        right = qsv.run(two, links, STUDY_SHOTS, 1).right_guess
        yield f"| {name} | {duration(qsv.resources(two, links=links).seconds)} | {right.share:.1%} | {right.dephased}"
    figure, axes = plt.subplots(1, 2, figsize=(11, 4.4), layout="constrained")
    for ax, kind, values in zip(axes, ("t2", "fidelity"), (T2_SECONDS, FIDELITIES), strict=True):
        pair = qsv.error_rates(two, kind, values, STUDY_SHOTS, 1)
        yield f"| {kind} | {' | '.join(f'{value:,g}' for value in values)} |"
        yield f"| The right guess errs | {' | '.join(format(row['right guess'], '.1%') for row in pair.rows())} |"
        yield f"The whole program errs in {max(pair.errors)} shots at most."
        qsv.plot_error_rates(pair, ax=ax)
    if picture:
        figure.savefig(picture, dpi=100)


if __name__ == "__main__":
    warnings.filterwarnings("ignore", "On the .* one pair takes")
    loaded = qsv.load_network(sys.argv[1])
    for line in (*speed(loaded, "the file"), *study(loaded, next(iter(sys.argv[2:]), None))):
        print(line)
