"""The diagrams of the proofs in the manual: `python -m benchmarks.diagrams`.

They show the worked cases of lean.md, no-guess.md and linear-election.md, in black and grey.
"""

import cmath
import math
from collections.abc import Container, Iterator, Sequence
from contextlib import contextmanager
from itertools import pairwise

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.patches import Circle, FancyArrowPatch

from qsv_qiskit.protocols.gates import w_matrix
from qsv_qiskit.protocols.power_sums import exponential_zeros

from .complexity import PICTURES

RADIUS, FAINT, SHADE = 0.27, "0.7", "0.82"


@contextmanager
def picture(name: str, *titles: str) -> Iterator[Sequence[Axes]]:
    figure = Figure(figsize=(2.6 * len(titles), 3.25), layout="constrained")
    panels = figure.subplots(1, len(titles))
    for ax, title in zip(panels, titles, strict=True):
        ax.set(xlim=(-1.65, 1.65), ylim=(-1.65, 1.65), aspect="equal")
        ax.set_title(title, fontsize=10)
        ax.set_axis_off()
    yield panels
    figure.savefig(PICTURES / f"{name}.png", dpi=110)


def write(ax: Axes, at: complex, text: object, size: int = 10, colour: str = "black") -> None:
    ax.text(at.real, at.imag, str(text), ha="center", va="center", fontsize=size, color=colour)


def arrow(ax: Axes, start: complex, end: complex, colour: str = "black", width: float = 1.2, bend: float = 0) -> None:
    style = {"arrowstyle": "-|>", "mutation_scale": 11, "shrinkA": 0, "shrinkB": 0, "color": colour, "lw": width}
    ends = (start.real, start.imag), (end.real, end.imag)
    ax.add_patch(FancyArrowPatch(*ends, connectionstyle=f"arc3,rad={bend}", **style))


def ring(
    ax: Axes,
    held: Sequence[object],
    links: Sequence[object] = (),
    shaded: Container[int] = (),
    used: Container[int] | None = None,
    is_numbered: bool = True,
) -> None:
    """A clockwise ring with party 0 on top. Link i leaves party i, and is faint unless it is `used`."""
    size = len(held)
    places = [1.08j * cmath.exp(-2j * math.pi * party / size) for party in range(size)]
    for party, at in enumerate(places):
        ax.add_patch(Circle((at.real, at.imag), RADIUS, fc=SHADE if party in shaded else "white", ec="black"))
        write(ax, at, held[party])
        if is_numbered:
            write(ax, at * 1.42, party, 8, "0.35")
        following = places[(party + 1) % size]
        gap = RADIUS * (following - at) / abs(following - at)
        arrow(ax, at + gap, following - gap, "black" if used is None or party in used else FAINT)
        if links:
            middle = (at + following) / 2
            write(ax, middle + 0.3 * middle / abs(middle), links[party], 9)


def lean_copies() -> None:
    titles = "Step 1\nEach contender has a coin.", "Step 2, rounds 1 and 2\nThe others adopt copies."
    with picture("lean-copies", *titles, "Step 2, round 3\nThe copies meet the coins.") as (coins, adopted, met):
        spread = [f"${coin}$" for coin in "uuuvvv"]
        ring(coins, ["$u$", "", "", "$v$", "", ""], shaded=(0, 3), used=())
        ring(adopted, spread, ["$u$", "$u$", "", "$v$", "$v$", ""], (0, 3), (0, 1, 3, 4))
        ring(met, spread, ["", "", "$u = v$?", "", "", "$v = u$?"], (0, 3), (2, 5))


def quotient() -> None:
    titles = "The network, with the inputs 100100\nEqual letters have equal views.", "Its quotient\n"
    with picture("quotient", *titles) as (network, merged):
        ring(network, "ABCABC", shaded=(0, 3))
        ring(merged, "ABC", shaded=(0,), is_numbered=False)


def lean_phase() -> None:
    titles = "Step 3\nThe others measure $s$.", "Step 5\nEach $s$ travels to a contender."
    with picture("lean-phase", *titles, "After step 5\nAn odd total triggers $Z$.") as (read, sent, mended):
        bits = ["", 1, 0, "", 1, 1]
        ring(read, bits, shaded=(0, 3), used=())
        ring(sent, bits, ["", "1", "0, 1", "", "1", "1, 1"], (0, 3), (1, 2, 4, 5))
        ring(mended, ["$I$", "", "", "$Z$", "", ""], shaded=(0, 3), used=())


def lean_guesses() -> None:
    a, b = w_matrix(3)[0, :2]
    weights = {2: "do not cancel", 3: "cancel", 6: "add up", 9: "cancel"}
    with picture("lean-guesses", *(f"$w = {w}$\nThe terms {text}." for w, text in weights.items())) as panels:
        for ax, w in zip(panels, weights, strict=True):
            ax.add_patch(Circle((0, 0), 1.05, fill=False, ec=FAINT, ls=":"))
            ax.plot(0, 0, "k.", zorder=3)
            for name, term, colour, width, side in (("b", b**w, "0.6", 5, -1), ("a", a**w, "black", 1.2, 1)):
                tip = 1.05 * term / abs(term)
                arrow(ax, 0j, tip, colour, width)
                write(ax, tip * (1.28 + 0.2j * side), f"${name}^{w}$", 12)


def no_guess_powers() -> None:
    titles = {1: "They add up to 1.", 2: "They cancel.", 3: "They cancel."}
    zeros = exponential_zeros(5)
    first_title = "The zeros $x_j$ of\n$1 + x + \\ldots + x^5/120$"
    with picture(
        "no-guess-powers", first_title, *(f"$z_j^{w}$, tip to tail\n{text}" for w, text in titles.items())
    ) as (
        plane,
        *panels,
    ):
        scale = 1.3 / abs(zeros).max()
        arrow(plane, -1.55 + 0j, 1.55 + 0j, FAINT)
        arrow(plane, -1.55j, 1.55j, FAINT)
        for number, zero in enumerate(zeros * scale, 1):
            plane.plot(zero.real, zero.imag, "ko", markersize=5)
            write(plane, zero + 0.22 + 0.18j, f"$x_{number}$")
        plane.plot(scale, 0, "|", color="0.4")
        write(plane, scale - 0.2j, 1, 9, "0.4")
        for ax, w in zip(panels, titles, strict=True):
            corners = np.cumsum([0, *(-1 / zeros) ** w])
            middle = complex(
                np.mean([corners.real.min(), corners.real.max()]), np.mean([corners.imag.min(), corners.imag.max()])
            )
            corners = (corners - middle) * 1.4 / abs(corners - middle).max()
            for number, (start, end) in enumerate(pairwise(corners), 1):
                arrow(ax, start, end)
                share = {1: 0.3, 5: 0.7}.get(number, 0.5)  # Other arrows may cross the middle of the first and last.
                label_at = start + share * (end - start)
                beside = 0.16j * (end - start) / abs(end - start)
                write(ax, label_at + beside, number, 9, "0.35")
            ax.plot(corners[0].real, corners[0].imag, "o", color="black", markerfacecolor="white", zorder=3)


def linear_classes() -> None:
    titles = "Colours of $d = 2$\nClasses of 3 remain.", "Colours of $d = 3$\nClasses of 2 remain."
    with picture("linear-classes", *titles, "Both together\nEvery party is alone.") as (two, three, both):
        ring(two, [party % 2 for party in range(6)], shaded=(0, 2, 4))
        ring(three, [party % 3 for party in range(6)], shaded=(0, 3))
        ring(both, [f"{party % 2},{party % 3}" for party in range(6)], shaded=(0,))


def deltas(numbers: Sequence[int]) -> list[str]:
    """Modulo 3, for the link that leaves each party."""
    return [rf"$\delta = {(own - numbers[(party + 1) % 6]) % 3}$" for party, own in enumerate(numbers)]


def shifted(numbers: Sequence[int]) -> list[str]:
    return [f"$t\\!+\\!{number}$" if number else "$t$" for number in numbers]


def linear_no_potential() -> None:
    numbers = [0, 1, 2, 0, 1, 2]
    titles = "The numbers after step 2\n", "The quotient\nIts loop adds up to 2.", "The colours, if $t = 0$\n"
    with picture("linear-no-potential", *titles) as (network, merged, colours):
        ring(network, shifted(numbers), deltas(numbers))
        merged.add_patch(Circle((0, -0.4), RADIUS, fc="white", ec="black"))
        write(merged, -0.4j, "all")
        arrow(merged, -0.2 - 0.22j, 0.2 - 0.22j, bend=-3.5)
        write(merged, 0.7j, deltas(numbers)[0], 9)
        ring(colours, numbers)


def linear_potential() -> None:
    numbers, potential = [0, 1, 1, 0, 1, 1], [2, 0, 0]
    titles = "The numbers after step 2\n", "The quotient, with $\\varphi$\nIts cycle adds up to 0 modulo 3."
    with picture("linear-potential", *titles, "With $\\varphi$ taken off\nAll parties agree.") as (
        network,
        merged,
        off,
    ):
        ring(network, shifted(numbers), deltas(numbers))
        ring(merged, potential, deltas(numbers)[:3], is_numbered=False)
        ring(off, shifted([(own - potential[party % 3]) % 3 for party, own in enumerate(numbers)]))


if __name__ == "__main__":
    for draw in (
        lean_copies,
        quotient,
        lean_phase,
        lean_guesses,
        no_guess_powers,
        linear_classes,
        linear_no_potential,
        linear_potential,
    ):
        draw()
