"""Charts of numbers: each guess's chance of true, the amplitudes around W_h, and error rates."""

from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.patches import Patch, Rectangle

from ..protocols.solitude import Guess
from ..solitude.guesses import guess_name
from ..solitude.kets import R_SYMBOLS, State
from ..solitude.program import Program
from ..solitude.report import LemmaReport
from ..solitude.states import states
from ..solitude.under_noise import SolitudeRates
from ..support.display import counted
from ..support.errors import InputError
from ..verification.error_rates import ErrorRates
from .style import BLUE, INK, ORANGE, PALE, VERMILION, axes, legend_below

_MOST_OUTCOMES, _MOST_CONTENDERS = 28, 6
_MATH = dict(zip(R_SYMBOLS.values(), (r"\hat{0}", r"\hat{1}", r"\varnothing", r"{\times}"), strict=True))


def plot_guesses(report: LemmaReport, *, ax: Axes | None = None) -> Axes:
    """Draw each instance's exact chance of true. The right guess has a frame."""
    if not isinstance(report, LemmaReport) or not report.p_true or None in report.p_true.values():
        raise InputError("plot_guesses needs exact chances. Pass verify(program, 'branches'), with a bound over 1.")
    hs, ms = (list(dict.fromkeys(side)) for side in zip(*report.p_true, strict=True))
    grid = np.full((len(ms), len(hs)), np.nan)
    for (h, m), chance in report.p_true.items():
        grid[ms.index(m), hs.index(h)] = chance
    ax = axes(ax, min(12, 2.2 + 0.62 * len(hs)), min(10, 1.5 + 0.5 * len(ms)))
    top = float(np.nanmax(grid)) or 1.0
    image = ax.imshow(grid, cmap="Blues", vmin=0, vmax=top, aspect="auto")
    right = report.right_guesses
    for (h, m), chance in report.p_true.items():
        x, y, is_right = hs.index(h), ms.index(m), (h, m) in right
        if is_right:
            ax.add_patch(Rectangle((x - 0.46, y - 0.46), 0.92, 0.92, fill=False, edgecolor=VERMILION, linewidth=2.5))
        if is_right or len(hs) <= 14:
            ink = "white" if grid[y, x] > 0.6 * top else INK
            weight = "bold" if is_right else "normal"
            ax.text(x, y, f"{chance:.4g}", ha="center", va="center", fontsize=8, color=ink, weight=weight)
    ax.set_xticks(range(len(hs)), hs)
    ax.set_yticks(*(([], []) if ms == [None] else (range(len(ms)), ms)))
    ax.set(xlabel="h, the guess at the contenders", ylabel="" if ms == [None] else "m, the guess at n")
    ax.set_title("Chance of true; the right guess is framed" if right else "Chance of true", fontsize=10)
    ax.figure.colorbar(image, ax=ax)
    return ax


def plot_amplitudes(program: Program, guess: Guess | int, *, ax: Axes | None = None) -> Axes:
    """Draw the size of each amplitude of the contenders' registers R before and after W_h, after "consistent"."""
    weight = sum(program.inputs)
    if not 1 <= weight <= _MOST_CONTENDERS:
        raise InputError(f"There are {weight} contenders. Amplitudes can be drawn for 1 to {_MOST_CONTENDERS}.")
    before, after = map(_amplitudes, states(program, guess)[3:])
    equal = [(symbol,) * weight for symbol in R_SYMBOLS.values()]
    others = [outcome for outcome in after if outcome not in equal]
    outcomes = [*equal, *others[: _MOST_OUTCOMES - len(equal)]]
    ax = axes(ax, max(5.5, min(12, 2 + 0.42 * len(outcomes))), 3.3)
    ax.axvspan(-0.5, len(equal) - 0.5, color=PALE, linewidth=0, zorder=0)
    ax.text(1.5, 0.97, "all equal", ha="center", va="top", transform=ax.get_xaxis_transform(), fontsize=9)
    styles: list[dict[str, Any]] = [
        {"facecolor": "white", "edgecolor": BLUE, "hatch": "///"},
        {"facecolor": ORANGE, "edgecolor": INK},
    ]
    for shift, sizes, style in zip((-0.2, 0.2), (before, after), styles, strict=True):
        ax.bar(np.arange(len(outcomes)) + shift, [sizes.get(outcome, 0) for outcome in outcomes], 0.38, **style)
    for position, outcome in enumerate(equal):
        if outcome not in after:
            ax.text(position + 0.2, 0.01, "0", ha="center", va="bottom", color=VERMILION, weight="bold")
    labels = ["$" + r"\,".join(_MATH[symbol] for symbol in outcome) + "$" for outcome in outcomes]
    ax.set_xticks(range(len(outcomes)), labels, rotation=90 if weight > 2 and len(outcomes) > 8 else 0)
    instance, hidden = program.instances[guess], len(equal) + len(others) - len(outcomes)
    title = f"Instance {guess_name((instance.h, instance.m))}" + (
        f" ({hidden} more outcomes not shown)" if hidden else ""
    )
    ax.set(
        ylabel="|amplitude|", xlim=(-0.5, len(outcomes) - 0.5), ylim=(0, 1.2 * max(*before.values(), *after.values()))
    )
    ax.set_title(title, fontsize=10)
    names = (f"before $W_{{{instance.h}}}$", f"after $W_{{{instance.h}}}$")
    handles = [Patch(label=name, **style) for name, style in zip(names, styles, strict=True)]
    legend_below(ax, handles, offset_points=20 + 8 * weight * (weight > 2 and len(outcomes) > 8))
    return ax


def _amplitudes(state: State) -> dict[tuple[str, ...], float]:
    names = [register.name for register in state.registers if register.group == "R" and register.is_contenders]
    return {tuple(contents[name] for name in names): abs(amplitude) for amplitude, contents in state.terms}


def plot_error_rates(rates: ErrorRates, *, ax: Axes | None = None) -> Axes:
    """Draw the error rate against the noise's strength, with 95% intervals, beside the classical coins."""
    if not isinstance(rates, ErrorRates):
        raise InputError("plot_error_rates takes the result of error_rates.")
    ax = axes(ax, 5.4, 3.9)
    bars = np.abs(np.array(rates.intervals).reshape(-1, 2).T - rates.rates)
    label = (f"{rates.variant} variant, " if rates.variant else "") + f"{rates.shots:,} shots"
    ax.errorbar(rates.strengths, rates.rates, bars, marker="o", markersize=4, capsize=3, color=BLUE, label=label)
    if isinstance(rates, SolitudeRates):
        chance = rates.classical_on_equal_budget
        ax.axhline(
            chance, color=BLUE, linestyle="--", linewidth=1, label=f"{counted(rates.flips, 'coin flip')}: {chance:.3g}"
        )
        if rates.right_guess_errors:
            columns = ("right guess", "right guess low", "right guess high")
            share, *ends = np.array([[row[name] for name in columns] for row in rates.rows()], dtype=float).T
            style: dict[str, Any] = {"marker": "s", "markersize": 4, "capsize": 3, "color": VERMILION}
            ax.errorbar(rates.strengths, share, np.abs(ends - share), label="its right guess alone", **style)
            ax.axhline(
                rates.classical or 0, color=VERMILION, linestyle=":", label=f"1 coin flip: {rates.classical:.3g}"
            )
    ax.set(xlabel=f"strength of {rates.kind} noise", ylabel="share of wrong answers")
    ax.legend(frameon=False, fontsize=9, loc="upper center", bbox_to_anchor=(0.5, -0.17), ncols=2)
    return ax
