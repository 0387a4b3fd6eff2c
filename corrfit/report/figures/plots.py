"""The law, parity and residual plots. Each draws on an axis, and returns its legend entries."""

from __future__ import annotations

from dataclasses import dataclass, field

import numpy as np
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.lines import Line2D
from matplotlib.patches import Patch

from corrfit.arrays import Floats
from corrfit.formatting import level_text
from corrfit.report.document import Line
from corrfit.report.figures.curves import LawView, compute_reference_curves
from corrfit.report.figures.labels import set_up_axis
from corrfit.report.figures.marks import (
    DASHES,
    GREY,
    INK,
    LegendEntries,
    choose_colour,
    draw_points,
    draw_segments,
)
from corrfit.report.figures.plot_data import PlotData
from corrfit.report.text.notation import append_unit, label_laws, make_title, typeset_math

_MOST_BANDS = 4


@dataclass(frozen=True)
class PlotLegend:
    """The legend entries of a plot, for the caller to place."""

    series: LegendEntries  # the points
    marks: LegendEntries = field(default_factory=list)  # all else


def _set_up_x_axis(ax: Axes, plotted: PlotData, x: str | None) -> Floats:
    """Set up the horizontal axis, and return each row's position on it."""
    if x is None:
        set_up_axis(ax.xaxis, f"{plotted.rows.origins.line_word} of the data")
        return plotted.rows.lines.astype(float)
    set_up_axis(ax.xaxis, make_title(plotted.space, x), plotted.is_logarithmic(x))
    return np.asarray(plotted.rows.shown(x))


def _convert_x_values(plotted: PlotData, x: str | None, values: Floats) -> Floats:
    return plotted.unit_of(x).from_si(values) if x else values


def plot_law(
    ax: Axes, plotted: PlotData, x: str | None, view: LawView | None, *, compare: bool = True
) -> PlotLegend:
    """Plot the data and the law. Without a view, the law is shown by its value in each row."""
    response, unit = plotted.form.response, plotted.unit
    observed = view.observed if view else plotted.observed
    is_adjusted = view is not None and view.is_adjusted
    words = "adjusted " if is_adjusted else ""
    is_log = plotted.is_logarithmic(response, observed)
    set_up_axis(ax.yaxis, [words, make_title(plotted.space, response)], is_log)
    x_values, y_values = _set_up_x_axis(ax, plotted, x), unit.from_si(observed)
    series = draw_points(ax, plotted.series, x_values, y_values)
    if view is None:
        order = np.argsort(x_values)
        steps = np.diff(plotted.fitted[order])
        is_smooth = np.ptp(x_values) and ((steps >= 0).all() or (steps <= 0).all())
        law = unit.from_si(plotted.fitted[order])
        (line,) = ax.plot(x_values[order], law, "-" if is_smooth else "_", color=INK, markersize=7)
        marks: LegendEntries = [(line, "fitted values")]
    else:
        marks = _draw_curves(ax, plotted, x, view)
    if compare:
        marks += _draw_reference_laws(ax, plotted, x, x_values, observed, is_adjusted)
    marks += _draw_error_bars(ax, plotted, x, x_values, observed)
    _limit_y_range(ax, is_log)
    return PlotLegend(series, marks)


def _limit_y_range(ax: Axes, is_log: bool) -> None:
    """Cut off bands that reach far beyond the points and curves, as with very few rows."""
    drawn = np.concatenate([np.asarray(line.get_ydata(), dtype=float) for line in ax.get_lines()])
    drawn = drawn[np.isfinite(drawn) & ((drawn > 0) | (not is_log))]
    scale = ax.yaxis.get_transform()
    low, high = scale.transform(np.array([drawn.min(), drawn.max()]))
    widest = scale.inverted().transform(
        np.array([low, high]) + (high - low) * np.array([-1, 1]) / 3
    )
    if high - low > 1e-9 * abs(high):
        ax.set_ylim(*np.clip(ax.get_ylim(), *widest))


def _draw_curves(ax: Axes, plotted: PlotData, x: str | None, view: LawView) -> LegendEntries:
    level, places = level_text(plotted.fit.plan.options.level), label_laws(plotted.fit)
    lines: dict[int | None, tuple[Artist, Line]] = {}
    shades: dict[str, Artist] = {}
    is_few = len(view.curves) <= _MOST_BANDS
    layer = 4 if len(plotted.rows) > 200 else 2.5  # above many points, which would hide it
    for curve in view.curves:
        grid, law = _convert_x_values(plotted, x, curve.x), curve.prediction
        is_own = curve.series is not None and len(plotted.series.labels) > 1
        ink = choose_colour(plotted.series.symbols[curve.series or 0]) if is_own else INK
        (line,) = ax.plot(
            grid, law.value, color=ink, linewidth=1.3 if is_few else 0.7, zorder=layer
        )
        is_named = is_few and not is_own and len(places) > 1
        if is_named and curve.law_index:
            line.set_dashes(DASHES[(curve.law_index - 1) % len(DASHES)])
        if np.isfinite(law.value).any():
            label = ["fit", [" for ", places[curve.law_index]] if is_named else ""]
            lines.setdefault(
                curve.law_index if is_named else None,
                (Line2D([], [], color=INK) if is_own else line, label),
            )
        bands = {
            "confidence": (law.confidence_low, law.confidence_high, 0.28),
            "prediction": (law.low, law.high, 0.12),
        }
        for name, (low, high, alpha) in bands.items():
            if is_few and np.isfinite(low + high).any():
                tint = ink if is_own else GREY
                ax.fill_between(grid, low, high, color=tint, alpha=alpha, linewidth=0)
                shades.setdefault(f"{level} {name}", Patch(color=GREY, alpha=alpha, linewidth=0))
    return [*lines.values(), *((band, label) for label, band in shades.items())]


def _draw_reference_laws(
    ax: Axes,
    plotted: PlotData,
    x: str | None,
    x_values: Floats,
    observed: Floats,
    is_adjusted: bool,
) -> LegendEntries:
    """Draw the laws of `compare`.

    One that is not a function of `x` alone is marked row by row, and adjusted as the data were.
    """
    key: LegendEntries = []
    for index, comparison in enumerate(plotted.fit.comparisons):
        ink = ("#8c2d04", "#1c2128", "#6a3d9a", "#1b7048")[index % 4]
        curves = [] if is_adjusted else list(compute_reference_curves(plotted, x, comparison))
        dashes = DASHES[index % len(DASHES)]
        line = Line2D([], [], color=ink if len(curves) == 1 else INK, dashes=dashes)
        for series, grid, law in curves:
            tint = ink if series is None else choose_colour(plotted.series.symbols[series])
            shown_grid = _convert_x_values(plotted, x, grid)
            ax.plot(shown_grid, plotted.unit.from_si(law), color=tint, dashes=dashes)
        if not curves:
            law = comparison.predicted[plotted.kept]
            if plotted.form.logarithmic:
                law = law * observed / plotted.observed
            else:
                law = law + observed - plotted.observed
            shape = "+x1234"[index % 6]
            (line,) = ax.plot(x_values, plotted.unit.from_si(law), shape, color=ink, markersize=5)
        key.append((line, comparison.label))
    return key


def _draw_error_bars(
    ax: Axes, plotted: PlotData, x: str | None, x_values: Floats, observed: Floats
) -> LegendEntries:
    y_values, bars = plotted.unit.from_si(observed), None
    style = {"color": GREY, "linewidth": 0.7, "zorder": 2.8}
    if x and (spread := plotted.rows.uncertainty(x)) is not None:
        ends = _find_bar_ends(x_values, spread / plotted.unit_of(x).scale, ax.get_xscale())
        bars = draw_segments(ax, ends, (y_values, y_values), **style)
    if (spread := plotted.rows.uncertainty(plotted.form.response)) is not None:
        step = spread / plotted.unit.scale
        if plotted.form.logarithmic:
            step = step * observed / plotted.observed
        ends = _find_bar_ends(y_values, step, ax.get_yscale())
        bars = draw_segments(ax, (x_values, x_values), ends, **style)
    return [] if bars is None else [(bars, "standard uncertainty")]


def _find_bar_ends(middle: Floats, step: Floats, scale: str) -> tuple[Floats, Floats]:
    """Return the ends of error bars. On a logarithmic axis, a bar near zero is shortened."""
    low = middle - step
    return np.maximum(low, middle / 10) if scale == "log" else low, middle + step


def plot_parity(ax: Axes, plotted: PlotData) -> PlotLegend:
    response, unit = plotted.form.response, plotted.unit
    is_log = plotted.is_logarithmic(response, plotted.fitted)
    set_up_axis(ax.xaxis, ["measured ", make_title(plotted.space, response)], is_log)
    set_up_axis(ax.yaxis, ["fitted ", make_title(plotted.space, response)], is_log)
    series = draw_points(
        ax, plotted.series, unit.from_si(plotted.observed), unit.from_si(plotted.fitted)
    )
    ends = (*ax.get_xlim(), *ax.get_ylim())
    low, high = min(ends), max(ends)
    zero = unit.from_si(plotted.form.counted_in[response].offset)  # errors are counted from here
    span, marks = np.array([low, high]), []
    for share, dashes in ((0.0, (1, 0)), (0.1, DASHES[0]), (0.2, DASHES[1])):
        edges = [zero + (span - zero) * (1 + sign * share) for sign in (1, -1)]
        style = {"color": GREY if share else INK, "linewidth": 0.8, "dashes": dashes}
        line = draw_segments(ax, np.tile(span, (2, 1)).T, np.transpose(edges), **style)  # type: ignore[arg-type]
        marks.append((line, f"±{100 * share:.0f} %"))
    ax.set(xlim=(low, high), ylim=(low, high))
    return PlotLegend(series, list(marks[1:]))


def plot_residuals(ax: Axes, plotted: PlotData, x: str | None = None) -> PlotLegend:
    response, unit = plotted.form.response, plotted.unit
    title: Line = "residual (% of fitted)"
    if plotted.form.logarithmic:
        residuals = 100 * (plotted.observed / plotted.fitted - 1)
    else:
        residuals = (plotted.observed - plotted.fitted) / unit.scale
        title = append_unit(
            ["residual in ", typeset_math(plotted.space, response)], unit.difference
        )
    set_up_axis(ax.yaxis, title)
    if x is None:
        is_log = plotted.is_logarithmic(response, plotted.fitted)
        set_up_axis(ax.xaxis, ["fitted ", make_title(plotted.space, response)], is_log)
    x_values = unit.from_si(plotted.fitted) if x is None else _set_up_x_axis(ax, plotted, x)
    series = draw_points(ax, plotted.series, x_values, residuals)
    ax.axhline(0, color=INK, linewidth=0.8)
    reach = 1.12 * float(np.abs(residuals).max()) or 1.0
    ax.set_ylim(max(-reach, -100 - reach / 25) if plotted.form.logarithmic else -reach, reach)
    return PlotLegend(series)
