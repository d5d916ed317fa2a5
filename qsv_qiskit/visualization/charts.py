"""Charts of numbers: each guess's chance of true, and error rates."""

import numpy as np
from matplotlib.axes import Axes
from matplotlib.patches import Patch, Rectangle

from ..solitude.checks.report import LemmaReport
from ..solitude.rates import SolitudeRates
from ..support.display import counted
from ..support.errors import InputError
from ..verification.error_rates import ErrorRates
from .style import BLUE, GREY, INK, PALE, VERMILION, axes, legend_below


def plot_guesses(report: LemmaReport, *, ax: Axes | None = None) -> Axes:
    """Draw each instance's exact chance of true. The right guess has a frame.

    Args:
        report: From `verify` on a program of `compile_solitude`.
        ax: The axes to draw on, by default those of a new figure.

    Returns:
        The axes.

    Raises:
        InputError: If the report has no exact chances, which the method "branches" gives.

    Example:
        >>> program = qsv.compile_solitude("ring:3", "110", variant="lean")
        >>> ax = qsv.plot_guesses(qsv.verify(program, "branches"))
    """
    if not isinstance(report, LemmaReport) or not report.p_true or None in report.p_true.values():
        raise InputError("plot_guesses needs exact chances. Pass verify(program, 'branches'), with a bound over 1.")
    hs, ms = (list(dict.fromkeys(side)) for side in zip(*report.p_true, strict=True))
    grid = np.full((len(ms), len(hs)), np.nan)
    for (h, m), chance in report.p_true.items():
        grid[ms.index(m), hs.index(h)] = chance
    ax = axes(ax, min(12, 2.2 + 0.62 * len(hs)), min(10, 1.8 + 0.5 * len(ms)))
    ax.patch.set(facecolor=PALE, hatch="////", edgecolor=GREY)  # It shows where there is no instance.
    image = ax.imshow(grid, cmap="Blues", vmin=0, vmax=1, aspect="auto")
    right = report.right_guesses
    for (h, m), chance in report.p_true.items():
        x, y, is_right = hs.index(h), ms.index(m), (h, m) in right
        if is_right:
            ax.add_patch(Rectangle((x - 0.46, y - 0.46), 0.92, 0.92, fill=False, edgecolor=VERMILION, linewidth=2.5))
        if is_right or len(hs) <= 14:
            ink = "white" if grid[y, x] > 0.6 else INK
            weight = "bold" if is_right else "normal"
            ax.text(x, y, f"{chance:.4g}", ha="center", va="center", fontsize=8, color=ink, weight=weight)
    ax.set_xticks(range(len(hs)), hs)
    ax.set_yticks(*(([], []) if ms == [None] else (range(len(ms)), ms)))
    ax.set(xlabel="h, the guess at the contenders", ylabel="" if ms == [None] else "m, the guess at n")
    ax.set_title("Chance of true; the right guess is framed" if right else "Chance of true", fontsize=10)
    if np.isnan(grid).any():
        legend_below(ax, [Patch(facecolor=PALE, hatch="////", edgecolor=GREY, label="no such instance")], 28)
    ax.figure.colorbar(image, ax=ax)
    return ax


def plot_error_rates(rates: ErrorRates, *, ax: Axes | None = None) -> Axes:
    """Draw the error rate against the noise or a parameter of the links, with 95% intervals.

    Solitude verification is drawn beside the classical coins. With two or more contenders there is also the right
    guess alone, beside its fair control on dephased links.

    Args:
        rates: From `error_rates`.
        ax: The axes to draw on, by default those of a new figure.

    Returns:
        The axes.

    Raises:
        InputError: If it is given anything else.

    Example:
        >>> program = qsv.compile_solitude("ring:3", "110", variant="lean")
        >>> ax = qsv.plot_error_rates(qsv.error_rates(program, shots=50))
    """
    if not isinstance(rates, ErrorRates):
        raise InputError("plot_error_rates takes the result of error_rates.")
    ax = axes(ax, 5.4, 3.9)
    order = np.argsort(rates.strengths)
    strengths, wrong = np.array(rates.strengths)[order], np.array(rates.rates)[order]
    bars = np.abs(np.array(rates.intervals).reshape(-1, 2)[order].T - wrong)
    label = (f"{rates.variant} variant, " if rates.variant else "") + f"{rates.shots:,} shots"
    ax.errorbar(strengths, wrong, bars, marker="o", markersize=4, capsize=3, color=BLUE, label=label)
    if isinstance(rates, SolitudeRates):
        chance = rates.classical_on_equal_budget
        ax.axhline(
            chance, color=BLUE, linestyle="--", linewidth=1, label=f"{counted(rates.flips, 'coin flip')}: {chance:.3g}"
        )
        if rates.right_guess_errors:
            columns = ("right guess", "right guess low", "right guess high")
            share, *ends = np.array([[row[name] for name in columns] for row in rates.rows()], dtype=float)[order].T
            bars, label = np.abs(ends - share), "its right guess alone"
            ax.errorbar(strengths, share, bars, marker="s", markersize=4, capsize=3, color=VERMILION, label=label)
            _draw_control(ax, rates)
            # Grey, since it is no yardstick for either curve.
            ax.axhline(rates.classical or 0, color=GREY, linestyle=":", label=f"1 coin flip: {rates.classical:.3g}")
    ax.set(xlabel=rates.axis, ylabel="share of wrong answers")
    finite = strengths[np.isfinite(strengths)]
    if len(finite) < len(strengths):
        ax.axhline(wrong[-1], color=INK, linestyle="-.", linewidth=1, label=f"with no decay: {wrong[-1]:.3g}")
    if rates.seconds is not None and len(finite) and 0 < 30 * finite[0] <= finite[-1]:
        ax.set_xscale("log")
    ax.legend(frameon=False, fontsize=9, loc="upper center", bbox_to_anchor=(0.5, -0.17), ncols=2)
    return ax


def _draw_control(ax: Axes, rates: SolitudeRates) -> None:
    if rates.dephased is None:
        return
    label = f"right guess, fully dephased: {rates.dephased:.3g}"
    if rates.dephased_interval:
        ax.axhspan(*rates.dephased_interval, color=VERMILION, alpha=0.15, linewidth=0)
        label += " (estimate)"
    # Wide and pale, so that the line of the coins shows on it where the two coincide.
    ax.axhline(rates.dephased, color=VERMILION, alpha=0.4, linewidth=3.5, zorder=1, label=label)
