"""Charts of numbers: each guess's chance of true, and error rates."""

import numpy as np
from matplotlib import colormaps, rcParams, rcParamsDefault
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.colors import LinearSegmentedColormap, to_rgb
from matplotlib.lines import Line2D
from matplotlib.patches import Patch, Rectangle
from matplotlib.ticker import NullFormatter
from matplotlib.typing import ColorType

from ..lemmas.solitude.report import LemmaReport
from ..solitude.rates import SolitudeRates
from ..support.display import counted
from ..support.errors import InputError
from ..verification.error_rates import ErrorRates
from .layout import Points
from .sheet import Sheet
from .style import accent, ink, paper, stroke, tint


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
    sheet, right = Sheet(ax), report.right_guesses
    ax, pale, grey = sheet.ax, tint(ink(), 0.07), tint(ink(), 0.5)
    ax.grid(False)
    ax.patch.set(facecolor=pale, hatch="////", edgecolor=grey)  # It shows where there is no instance.
    is_default = rcParams["image.cmap"] == rcParamsDefault["image.cmap"]
    ramp = LinearSegmentedColormap.from_list("chance", [paper(), accent(0)])
    colours = ramp if is_default else colormaps[rcParams["image.cmap"]]
    image = ax.imshow(grid, cmap=colours, vmin=0, vmax=1, aspect="auto", interpolation="none")
    ax.figure.colorbar(image, cax=ax.inset_axes((1.03, 0, 0.04, 1)), ticks=[0, 0.5, 1])
    ax.set_xticks(range(len(hs)), hs)
    ax.set_yticks(*(([], []) if ms == [None] else (range(len(ms)), ms)))
    ax.set(xlabel="h, the guess at the contenders", ylabel="" if ms == [None] else "m, the guess at n")
    sheet.settle()
    sheet.title("Chance of true (right guess framed)" if right else "Chance of true")
    if np.isnan(grid).any():
        sheet.legend([Patch(facecolor=pale, hatch="////", edgecolor=grey, label="no such instance")])
    sheet.settle(5 * sheet.em if ms == [None] else None)
    across, down = sheet.width / len(hs), sheet.height / len(ms)
    for axis, values, pitch, size in (
        (ax.xaxis, hs, across, sheet.width_of(f"{hs[-1]} ")),
        (ax.yaxis, ms, down, sheet.line),
    ):
        kept = sheet.spaced([at * pitch for at in range(len(values))], [size] * len(values)) if values != [None] else []
        axis.set_ticks(kept, [str(values[at]) for at in kept])
    digits, rotation = _format_that_fits(sheet, grid, across, down)
    for (h, m), chance in report.p_true.items():
        x, y, is_right = hs.index(h), ms.index(m), (h, m) in right
        if is_right:
            ax.add_patch(Rectangle((x - 0.46, y - 0.46), 0.92, 0.92, fill=False, edgecolor=accent(1), lw=stroke(1.4)))
        if digits or (is_right and len(right) == 1):
            shade = _lightness(colours(grid[y, x]))
            colour = max(ink(), paper(), key=lambda each: abs(_lightness(each) - shade))
            text, weight = f"{chance:.{digits or 2}g}", "bold" if is_right else "normal"
            ax.text(x, y, text, ha="center", va="center", color=colour, weight=weight, rotation=rotation)
    return ax


def _format_that_fits(sheet: Sheet, grid: Points, across: float, down: float) -> tuple[int, int]:
    """The digits and the rotation with which every chance fits its cell; no digits if none do."""
    for rotation, length, breadth in ((0, across, down), (90, down, across)):
        for digits in (4, 3, 2):
            widest = max(sheet.width_of(f"{chance:.{digits}g}") for chance in grid[~np.isnan(grid)])
            if widest + 0.4 * sheet.em <= length and sheet.line <= breadth:
                return digits, rotation
    return 0, 0


def _lightness(colour: ColorType) -> float:
    return float(np.dot(to_rgb(colour), (0.3, 0.59, 0.11)))


def plot_error_rates(rates: ErrorRates, *, log: bool = False, ax: Axes | None = None) -> Axes:
    """Draw the error rate against the noise or a parameter of the links, with 95% intervals.

    Solitude verification is drawn beside the classical coins. With two or more contenders there is also the right
    guess alone, beside its fair control on dephased links.

    Args:
        rates: From `error_rates`.
        log: Makes the axis of the errors logarithmic. It has no place for 0, so where no shot erred, a hollow triangle
            marks the upper end of the 95% interval, and the curve has a gap.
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
    sheet = Sheet(ax)
    ax, order = sheet.ax, np.argsort(rates.strengths)
    ax.set(xlabel=rates.axis, ylabel="share of wrong answers", yscale="log" if log else "linear")
    strengths, wrong = np.array(rates.strengths)[order], np.array(rates.rates)[order]
    label = (f"{rates.variant} variant, " if rates.variant else "") + f"{rates.shots:,} shots"
    curves = [(label, np.vstack([wrong, np.array(rates.intervals).reshape(-1, 2)[order].T]))]
    levels: list[tuple[str, float, str, str]] = []
    if isinstance(rates, SolitudeRates):
        levels.append((counted(rates.flips, "coin flip"), rates.classical_on_equal_budget, accent(0), "--"))
        if rates.right_guess_errors:
            columns = ("right guess", "right guess low", "right guess high")
            table = np.array([[row[name] for name in columns] for row in rates.rows()], dtype=float)
            curves.append(("its right guess alone", table[order].T))
            # Grey, since it is no yardstick for either curve.
            levels.append(("1 coin flip", rates.classical or 0, tint(ink(), 0.6), ":"))
    finite = strengths[np.isfinite(strengths)]
    if len(finite) < len(strengths):
        levels.append(("with no decay", wrong[-1], ink(), "-."))
    handles = [_draw_curve(ax, number, strengths, *curve) for number, curve in enumerate(curves)]
    if isinstance(rates, SolitudeRates) and rates.right_guess_errors and rates.dephased is not None:
        if rates.dephased_interval:
            ax.axhspan(*rates.dephased_interval, color=accent(1), alpha=0.15, linewidth=0)
        name, remark = "right guess, fully dephased", " (estimate)" * bool(rates.dephased_interval)
        # Wide and pale, so that the line of the coins shows on it where the two coincide.
        handles.append(control := _draw_level(ax, name, rates.dephased, tint(accent(1), 0.4), "-", remark))
        control.set(linewidth=stroke(2.3), zorder=1)
    handles += [_draw_level(ax, *level) for level in levels]
    if log and any((table[0] == 0).any() for _, table in curves):
        handles.append(Line2D([], [], marker="v", ls="", mec=ink(), mfc="none", label="no error seen: 95% upper limit"))
    if rates.seconds is not None and len(finite) and 0 < 30 * finite[0] <= finite[-1]:
        ax.set_xscale("log")
    if log:
        ax.set_ylim(bottom=min(ax.get_ylim()[0], ax.get_ylim()[1] / 110))  # Two decades, for at least two ticks.
        ax.yaxis.set_minor_formatter(NullFormatter())
    sheet.legend(handles)
    sheet.settle()
    ax.set_ylabel(sheet.wrapped(ax.get_ylabel(), sheet.height, rcParams["axes.labelsize"]))
    sheet.settle()
    return ax


def _draw_curve(ax: Axes, number: int, strengths: Points, label: str, table: Points) -> Artist:
    """The rows of `table` are the shares, and the two ends of their intervals."""
    shares, colour, size = table[0], accent(number), 0.7 * rcParams["lines.markersize"]
    unseen = (shares == 0) & (ax.get_yscale() == "log")
    seen, bars = np.where(unseen, np.nan, shares), np.abs(table[1:] - shares)
    dashes = (0, (5, 1)) if number else "-"
    ax.errorbar(
        strengths, seen, bars, marker="os"[number], ms=size, ls=dashes, capsize=0.6 * size, c=colour, label=label
    )
    if unseen.any():
        # Of two sizes, since the limits of two curves coincide.
        ax.plot(strengths[unseen], table[2][unseen], "v", mec=colour, mfc="none", ms=(1.2 + number) * size)
    return Line2D([], [], marker="os"[number], ms=size, ls=dashes, color=colour, label=label)


def _draw_level(ax: Axes, name: str, chance: float, colour: str, dashes: str, remark: str = "") -> Line2D:
    label = f"{name}: {chance:.3g}{remark}"
    if not chance and ax.get_yscale() == "log":
        return Line2D([], [], linestyle="", label=f"{label} (off the axis)")
    return ax.axhline(chance, color=colour, linestyle=dashes, linewidth=stroke(0.8), label=label)
