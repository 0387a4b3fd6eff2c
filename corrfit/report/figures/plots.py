"""The law, parity and residual plots. Each draws on an axis, and returns its legend entries."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass, field

import numpy as np
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.axis import Axis
from matplotlib.patches import Patch

from corrfit.arrays import Floats
from corrfit.errors import CorrfitError
from corrfit.report.document import Line
from corrfit.report.figures.curves import LawView
from corrfit.report.figures.labels import set_up_axis
from corrfit.report.figures.law_plot import LawPlot
from corrfit.report.figures.marks import (
    DASHES,
    GREY,
    INK,
    LegendEntries,
    draw_points,
    draw_segments,
)
from corrfit.report.figures.plot_data import PlotData
from corrfit.report.text.notation import append_unit, make_title, typeset_math
from corrfit.study.spec.figure_keys import AxesSpec

_MOST_CURVES = 6  # series on one pair of axes, each with dashes of its own
_NO_KEYS = AxesSpec.model_construct()


@dataclass(frozen=True)
class PlotLegend:
    """The legend entries of a plot, for the caller to place."""

    series: LegendEntries  # the points
    marks: LegendEntries = field(default_factory=list)  # all else
    series_of: Mapping[Artist, int] = field(default_factory=dict)  # what belongs to one series
    outside: int = 0  # how many points the study's ranges leave out

    @property
    def has_bands(self) -> bool:
        return any(isinstance(mark, Patch) for mark, _ in self.marks)


def _set_up_axis(axis: Axis, keys: AxesSpec, title: Line, is_log: bool = False) -> None:
    """Set up an axis, with the study's title and scale if it gives them."""
    is_x = axis is axis.axes.xaxis
    given, scale = (keys.x_title, keys.x_scale) if is_x else (keys.y_title, keys.y_scale)
    ends = keys.x_range if is_x else keys.y_range
    is_log = scale == "log" if scale else is_log and not (ends and ends[0] <= 0)
    set_up_axis(axis, title if given is None else given, is_log)


def _apply_ranges(ax: Axes, keys: AxesSpec, x: Floats, y: Floats) -> int:
    """Set the study's ranges, and return how many of the points lie outside them."""
    outside = np.zeros(len(x), dtype=bool)
    for name, values, ends, scale, set_limits in (
        ("x", x, keys.x_range, keys.x_scale, ax.set_xlim),
        ("y", y, keys.y_range, keys.y_scale, ax.set_ylim),
    ):
        if scale == "log" and (ends[0] <= 0 if ends else (values <= 0).any()):
            raise CorrfitError(
                f'a figure has {name}_scale = "log", but values that are zero or negative',
                remedy=f"Remove that key, or give a positive {name}_range to leave them out.",
            )
        if ends:
            set_limits(*ends)
            outside |= (values < ends[0]) | (values > ends[1])
    return int(outside.sum())


def _set_up_x_axis(ax: Axes, plotted: PlotData, x: str | None, keys: AxesSpec) -> Floats:
    """Set up the horizontal axis, and return each row's position on it."""
    if x is None:
        _set_up_axis(ax.xaxis, keys, f"{plotted.rows.origins.line_word} of the data")
        return plotted.rows.lines.astype(float)
    _set_up_axis(ax.xaxis, keys, make_title(plotted.space, x), plotted.is_logarithmic(x))
    return np.asarray(plotted.rows.shown(x))


def needs_panels(plotted: PlotData, view: LawView | None) -> bool:
    """Whether each series gets a panel, because dashes could not tell the curves apart."""
    if len(plotted.series.labels) < 2:
        return False
    if plotted.keys.panels is not None:
        return plotted.keys.panels
    own = {curve.series for curve in view.curves} - {None} if view and plotted.series.names else ()
    return len(own) > _MOST_CURVES or (len(own) > 1 and bool(plotted.fit.comparisons))


def plot_law(
    ax: Axes,
    plotted: PlotData,
    x: str | None,
    view: LawView | None,
    keys: AxesSpec = _NO_KEYS,
    *,
    compare: bool = True,
    is_split: bool = False,
) -> PlotLegend:
    """Plot the data and the law. Without a view, the law is shown by its value in each row.

    `is_split` says that each series will get a small panel.
    """
    response, observed = plotted.form.response, view.observed if view else plotted.observed
    is_adjusted = view is not None and view.is_adjusted
    title = ["adjusted " if is_adjusted else "", make_title(plotted.space, response)]
    is_log = plotted.is_logarithmic(response, observed)
    _set_up_axis(ax.yaxis, keys, view.title if view and view.title else title, is_log)
    plot = LawPlot(ax, plotted, x, _set_up_x_axis(ax, plotted, x, keys), observed, is_split)
    marks = plot.draw_curves(view) if view else plot.draw_fitted_values()
    if compare:
        marks += plot.draw_reference_laws(is_adjusted)
    marks += plot.draw_error_bars()
    outside = _apply_ranges(ax, keys, plot.x_values, plot.y_values)
    if not keys.y_range:
        _limit_y_range(ax, ax.get_yscale() == "log")
    return PlotLegend(plot.series, marks, plot.series_of, outside)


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


def plot_parity(ax: Axes, plotted: PlotData, keys: AxesSpec = _NO_KEYS) -> PlotLegend:
    response, unit = plotted.form.response, plotted.unit
    is_log = plotted.is_logarithmic(response, plotted.fitted)
    _set_up_axis(ax.xaxis, keys, ["measured ", make_title(plotted.space, response)], is_log)
    _set_up_axis(ax.yaxis, keys, ["fitted ", make_title(plotted.space, response)], is_log)
    points = unit.from_si(plotted.observed), unit.from_si(plotted.fitted)
    series = draw_points(ax, plotted.series, *points)
    ends = (*(keys.x_range or ax.get_xlim()), *(keys.y_range or ax.get_ylim()))
    low, high = min(ends), max(ends)
    zero = unit.from_si(plotted.form.counted_in[response].offset)  # errors are counted from here
    span, marks = np.array([low, high]), []
    for share, dashes in ((0.0, (1, 0)), (0.1, DASHES[0]), (0.2, DASHES[1])):
        edges = [zero + (span - zero) * (1 + sign * share) for sign in (1, -1)]
        style = {"color": GREY if share else INK, "linewidth": 0.8, "dashes": dashes}
        line = draw_segments(ax, np.tile(span, (2, 1)).T, np.transpose(edges), **style)  # type: ignore[arg-type]
        marks.append((line, f"±{100 * share:.0f} %"))
    ax.set(xlim=(low, high), ylim=(low, high))
    return PlotLegend(series, list(marks[1:]), outside=_apply_ranges(ax, keys, *points))


def plot_residuals(
    ax: Axes, plotted: PlotData, x: str | None = None, keys: AxesSpec = _NO_KEYS
) -> PlotLegend:
    response, unit = plotted.form.response, plotted.unit
    title: Line = "residual (% of fitted)"
    if plotted.form.logarithmic:
        residuals = 100 * (plotted.observed / plotted.fitted - 1)
    else:
        residuals = (plotted.observed - plotted.fitted) / unit.scale
        title = append_unit(
            ["residual in ", typeset_math(plotted.space, response)], unit.difference
        )
    _set_up_axis(ax.yaxis, keys, title)
    if x is None:
        is_log = plotted.is_logarithmic(response, plotted.fitted)
        _set_up_axis(ax.xaxis, keys, ["fitted ", make_title(plotted.space, response)], is_log)
    x_values = unit.from_si(plotted.fitted) if x is None else _set_up_x_axis(ax, plotted, x, keys)
    series = draw_points(ax, plotted.series, x_values, residuals)
    ax.axhline(0, color=INK, linewidth=0.8)
    outside = _apply_ranges(ax, keys, x_values, residuals)
    if not keys.y_range:
        reach = 1.12 * float(np.abs(residuals).max()) or 1.0
        ax.set_ylim(max(-reach, -100 - reach / 25) if plotted.form.logarithmic else -reach, reach)
    return PlotLegend(series, outside=outside)
