"""Charts of numbers: each guess's chance of true, and error rates.

Solitude verification has an *instance* for each guess (h, m): h at the number of contenders, and m at the number of
parties. In the lean variant m is None.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from matplotlib import colormaps, rcParams, rcParamsDefault
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.axis import Axis
from matplotlib.colors import Colormap, LinearSegmentedColormap, to_rgb
from matplotlib.lines import Line2D
from matplotlib.patches import Patch, Rectangle
from matplotlib.ticker import NullFormatter
from matplotlib.typing import ColorType
from numpy.typing import NDArray

from ..lemmas.solitude.report import LemmaReport
from ..solitude.rates import SolitudeRates
from ..support.display import counted
from ..support.errors import InputError
from ..verification.error_rates import ErrorRates
from .labels import ticks_that_fit
from .sheet import Sheet
from .style import accent, background, foreground, line_width, tint

_Floats = NDArray[np.float64]

_HATCH = "////"
_LUMA_WEIGHTS = (0.3, 0.59, 0.11)
"""How much red, green and blue each add to the lightness that the eye sees."""


class _ChanceGrid(NamedTuple):
    """The chances of true, with a column for each h and a row for each m. It is NaN where there is no instance."""

    h_values: list[int]
    m_values: list[int | None]
    chances: _Floats

    @property
    def has_m(self) -> bool:
        return self.m_values != [None]


class _NumberFormat(NamedTuple):
    """How the chances are written in their cells."""

    digits: int
    rotation: int


class _Curve(NamedTuple):
    """A measured share of wrong answers at each strength of noise, with the ends of its 95% intervals."""

    label: str
    shares: _Floats
    lows: _Floats
    highs: _Floats


class _Baseline(NamedTuple):
    """A chance to compare the curves with, which is drawn as a horizontal line."""

    name: str
    chance: float
    colour: str
    dashes: str
    remark: str = ""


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
        >>> ax = qsv.plot_guesses(qsv.verify(program, methods="branches"))
    """
    if not isinstance(report, LemmaReport) or not report.p_true or None in report.p_true.values():
        raise InputError(
            "plot_guesses needs exact chances, which only the walk gives. Pass verify(program, methods='branches') "
            "of a program with a bound over 1. In the paper variant that suits up to 6 parties, or 10 with two "
            "contenders."
        )
    grid = _chance_grid(report)
    sheet = Sheet(ax)
    ax = sheet.ax
    ax.grid(False)
    # The hatched background shows where there is no instance.
    hatch_face = tint(foreground(), 0.07)
    hatch_lines = tint(foreground(), 0.5)
    ax.patch.set(facecolor=hatch_face, hatch=_HATCH, edgecolor=hatch_lines)
    colour_map = _colour_map()
    image = ax.imshow(grid.chances, cmap=colour_map, vmin=0, vmax=1, aspect="auto", interpolation="none")
    ax.figure.colorbar(image, cax=ax.inset_axes((1.03, 0, 0.04, 1)), ticks=[0, 0.5, 1])

    # All ticks claim the margins at first, and are thinned out once the size of the axes is known.
    m_ticks = grid.m_values if grid.has_m else []
    ax.set_xticks(range(len(grid.h_values)), map(str, grid.h_values))
    ax.set_yticks(range(len(m_ticks)), map(str, m_ticks))
    ax.set(xlabel="h, the guess at the contenders", ylabel="m, the guess at n" if grid.has_m else "")
    sheet.lay_out()
    sheet.set_title("Chance of true (right guess framed)" if report.right_guesses else "Chance of true")
    if np.isnan(grid.chances).any():
        sheet.add_legend([Patch(facecolor=hatch_face, hatch=_HATCH, edgecolor=hatch_lines, label="no such instance")])
    sheet.lay_out(None if grid.has_m else 5 * sheet.em)

    cell_width = sheet.width / len(grid.h_values)
    cell_height = sheet.height / len(grid.m_values)
    _thin_out_ticks(ax.xaxis, grid.h_values, cell_width, sheet.text_width(f"{grid.h_values[-1]} "))
    _thin_out_ticks(ax.yaxis, m_ticks, cell_height, sheet.line_height)
    _mark_cells(ax, report, grid, colour_map, _format_that_fits(sheet, grid.chances, cell_width, cell_height))
    return ax


def _chance_grid(report: LemmaReport) -> _ChanceGrid:
    h_values = list(dict.fromkeys(h for h, _ in report.p_true))
    m_values = list(dict.fromkeys(m for _, m in report.p_true))
    chances = np.full((len(m_values), len(h_values)), np.nan)
    for (h, m), chance in report.p_true.items():
        chances[m_values.index(m), h_values.index(h)] = chance
    return _ChanceGrid(h_values, m_values, chances)


def _colour_map() -> Colormap:
    """The user's colour map if they have set one, and otherwise a ramp from the background to the first accent."""
    if rcParams["image.cmap"] == rcParamsDefault["image.cmap"]:
        return LinearSegmentedColormap.from_list("chance", [background(), accent(0)])
    return colormaps[rcParams["image.cmap"]]


def _thin_out_ticks(axis: Axis, values: Sequence[object], cell_size: float, label_size: float) -> None:
    """Label as many of the cells along an axis as there is room for."""
    indices = ticks_that_fit([index * cell_size for index in range(len(values))], label_size)
    axis.set_ticks(indices, [str(values[index]) for index in indices])


def _format_that_fits(sheet: Sheet, chances: _Floats, cell_width: float, cell_height: float) -> _NumberFormat | None:
    """The best format in which every chance fits its cell, if there is one. Level text counts for more than digits."""
    for rotation, room_along, room_across in ((0, cell_width, cell_height), (90, cell_height, cell_width)):
        for digits in (4, 3, 2):
            widest = max(sheet.text_width(f"{chance:.{digits}g}") for chance in chances[~np.isnan(chances)])
            if widest + 0.4 * sheet.em <= room_along and sheet.line_height <= room_across:
                return _NumberFormat(digits, rotation)
    return None


def _mark_cells(
    ax: Axes, report: LemmaReport, grid: _ChanceGrid, colour_map: Colormap, number_format: _NumberFormat | None
) -> None:
    """Frame the right guesses, and write each chance in its cell. With no format, only a sole right guess gets one."""
    digits, rotation = number_format or _NumberFormat(digits=2, rotation=0)
    for (h, m), chance in report.p_true.items():
        x = grid.h_values.index(h)
        y = grid.m_values.index(m)
        is_right = (h, m) in report.right_guesses
        if is_right:
            frame = Rectangle((x - 0.46, y - 0.46), 0.92, 0.92, fill=False, edgecolor=accent(1), lw=line_width(1.4))
            ax.add_patch(frame)
        if number_format is not None or (is_right and len(report.right_guesses) == 1):
            colour = _text_colour_on(colour_map(grid.chances[y, x]))
            weight = "bold" if is_right else "normal"
            text = f"{chance:.{digits}g}"
            ax.text(x, y, text, ha="center", va="center", color=colour, weight=weight, rotation=rotation)


def _text_colour_on(cell_colour: ColorType) -> str:
    """The foreground or the background, whichever stands out more against a cell."""
    return max(foreground(), background(), key=lambda colour: abs(_lightness(colour) - _lightness(cell_colour)))


def _lightness(colour: ColorType) -> float:
    return float(np.dot(to_rgb(colour), _LUMA_WEIGHTS))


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
    ax = sheet.ax
    ax.set(xlabel=rates.axis, ylabel="share of wrong answers", yscale="log" if log else "linear")
    order = np.argsort(rates.strengths)
    strengths = np.array(rates.strengths)[order]
    curves = _curves(rates, order)
    baselines = _coin_baselines(rates) if isinstance(rates, SolitudeRates) else []
    finite_strengths = strengths[np.isfinite(strengths)]
    if len(finite_strengths) < len(strengths):  # An infinite lifetime has no place on the axis.
        baselines.append(_Baseline("with no decay", curves[0].shares[-1], foreground(), "-."))

    handles = [_draw_curve(ax, number, strengths, curve) for number, curve in enumerate(curves)]
    if isinstance(rates, SolitudeRates) and rates.right_guess_errors and rates.dephased is not None:
        handles.append(_draw_dephased_control(ax, rates.dephased, rates.dephased_interval))
    handles += [_draw_baseline(ax, baseline) for baseline in baselines]
    if log and any((curve.shares == 0).any() for curve in curves):
        label = "no error seen: 95% upper limit"
        handles.append(Line2D([], [], marker="v", ls="", mec=foreground(), mfc="none", label=label))

    is_on_fibre = rates.seconds is not None
    if is_on_fibre and _spans_decades(finite_strengths):
        ax.set_xscale("log")
    if log:
        bottom, top = ax.get_ylim()
        ax.set_ylim(bottom=min(bottom, top / 110))  # Two decades, for at least two ticks.
        ax.yaxis.set_minor_formatter(NullFormatter())
    sheet.add_legend(handles)
    sheet.lay_out()
    ax.set_ylabel(sheet.wrapped(ax.get_ylabel(), sheet.height, rcParams["axes.labelsize"]))
    sheet.lay_out()
    return ax


def _spans_decades(rising_values: _Floats) -> bool:
    """Whether the values are positive, and so far apart that they need a logarithmic axis."""
    return len(rising_values) > 0 and bool(0 < 30 * rising_values[0] <= rising_values[-1])


def _curves(rates: ErrorRates, order: NDArray[np.intp]) -> list[_Curve]:
    """The curve of the whole program, and that of the right guess if there is one, with their points in `order`."""
    label = f"{rates.shots:,} shots"
    if rates.variant:
        label = f"{rates.variant} variant, {label}"
    lows, highs = np.array(rates.intervals).reshape(-1, 2)[order].T
    curves = [_Curve(label, np.array(rates.rates)[order], lows, highs)]
    if isinstance(rates, SolitudeRates) and rates.right_guess_errors:
        columns = ("right guess", "right guess low", "right guess high")
        table = np.array([[row[column] for column in columns] for row in rates.rows()], dtype=float)
        shares, lows, highs = table[order].T
        curves.append(_Curve("its right guess alone", shares, lows, highs))
    return curves


def _coin_baselines(rates: SolitudeRates) -> list[_Baseline]:
    """The error rates of classical coins: with a flip for each instance and, beside the right guess, with one flip."""
    baselines = [_Baseline(counted(rates.flips, "coin flip"), rates.classical_on_equal_budget, accent(0), "--")]
    if rates.right_guess_errors:
        # Grey, since it is no yardstick for either curve.
        baselines.append(_Baseline("1 coin flip", rates.classical or 0, tint(foreground(), 0.6), ":"))
    return baselines


def _draw_curve(ax: Axes, number: int, strengths: _Floats, curve: _Curve) -> Artist:
    """Draw the first curve or the second with its error bars, and give its entry of the legend.

    On a logarithmic axis a share of 0 leaves a gap, and a triangle marks the upper end of its interval.
    """
    colour = accent(number)
    marker = "s" if number else "o"
    dashes = (0, (5, 1)) if number else "-"
    size = 0.7 * rcParams["lines.markersize"]
    is_off_axis = (curve.shares == 0) & (ax.get_yscale() == "log")
    shares = np.where(is_off_axis, np.nan, curve.shares)
    bars = np.abs([curve.lows - curve.shares, curve.highs - curve.shares])
    ax.errorbar(
        strengths, shares, bars, marker=marker, ms=size, ls=dashes, capsize=0.6 * size, c=colour, label=curve.label
    )
    if is_off_axis.any():
        triangle_size = (1.2 + number) * size  # Of two sizes, since the limits of two curves coincide.
        ax.plot(strengths[is_off_axis], curve.highs[is_off_axis], "v", mec=colour, mfc="none", ms=triangle_size)
    return Line2D([], [], marker=marker, ms=size, ls=dashes, color=colour, label=curve.label)


def _draw_dephased_control(ax: Axes, chance: float, interval: tuple[float, float] | None) -> Line2D:
    """Draw the right guess's error rate on links that keep no entanglement. An estimate has its interval as a band."""
    remark = ""
    if interval:
        ax.axhspan(*interval, color=accent(1), alpha=0.15, linewidth=0)
        remark = " (estimate)"
    # Wide and pale, so that the line of the coins shows on it where the two coincide.
    line = _draw_baseline(ax, _Baseline("right guess, fully dephased", chance, tint(accent(1), 0.4), "-", remark))
    line.set(linewidth=line_width(2.3), zorder=1)
    return line


def _draw_baseline(ax: Axes, baseline: _Baseline) -> Line2D:
    """Draw a horizontal line, and give it for the legend. A chance of 0 on a logarithmic axis is only in the legend."""
    label = f"{baseline.name}: {baseline.chance:.3g}{baseline.remark}"
    if not baseline.chance and ax.get_yscale() == "log":
        return Line2D([], [], linestyle="", label=f"{label} (off the axis)")
    return ax.axhline(
        baseline.chance, color=baseline.colour, linestyle=baseline.dashes, linewidth=line_width(0.8), label=label
    )
