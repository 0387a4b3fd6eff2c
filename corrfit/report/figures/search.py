"""The short list of a search: error against size, and the recommended formula against the data."""

from __future__ import annotations

from pathlib import Path

import numpy as np
from matplotlib.axes import Axes
from matplotlib.ticker import MaxNLocator

from corrfit.arrays import thinned
from corrfit.files import write_atomically
from corrfit.report.figures.canvas import Canvas, use_report_style
from corrfit.report.figures.labels import set_up_axis
from corrfit.report.figures.marks import (
    GREY,
    INK,
    LegendEntries,
    choose_colour,
    choose_dashes,
    draw_points,
)
from corrfit.report.figures.plot_data import MOST_POINTS, PointSeries
from corrfit.report.figures.single_figure import check_picture_path
from corrfit.report.text.notation import append_unit, typeset_math
from corrfit.study.explore.formula_search import FormulaSearch


def save_search(found: FormulaSearch, path: Path, force: bool = False) -> None:
    suffix = check_picture_path(path, force)
    write_atomically(path, render_search(found, suffix))


def render_search(found: FormulaSearch, suffix: str) -> bytes:
    with use_report_style():
        canvas = Canvas(3.0, 2)
        canvas.add_legend(_draw_trade_off(canvas.panels[0], found))
        _draw_parity(canvas.panels[1], found)
        return canvas.save([suffix])[suffix]


def _draw_trade_off(ax: Axes, found: FormulaSearch) -> LegendEntries:
    def choose(error: float | None, rmse: float | None) -> float:
        value = rmse if found.crosses_zero else error and 100 * error
        return np.nan if value is None else value

    sizes = np.array([c.constants for c in found.candidates])
    errors = np.array([choose(c.error, c.rmse) for c in found.candidates])
    levels = {
        "the whole search": choose(found.search_error, found.search_rmse),
        "Gaussian process": choose(found.reference_error, found.reference_rmse),
    }
    title = "held-out mean error, %"
    set_up_axis(ax.xaxis, "constants")
    set_up_axis(
        ax.yaxis,
        append_unit("held-out RMS error", found.setup.unit) if found.crosses_zero else title,
    )
    ax.xaxis.set_major_locator(MaxNLocator(6, integer=True))
    (others,) = ax.plot(sizes[1:], errors[1:], "o", color=choose_colour(0), markerfacecolor="white")
    (best,) = ax.plot(sizes[:1], errors[:1], "o", color=choose_colour(0), markersize=7, zorder=4)
    key: LegendEntries = [(best, "recommended")]
    if len(sizes) > 1:
        key.append((others, "other formulas"))
    span = (sizes.min() - 1, sizes.max() + 1)
    top = 1.15 * np.nanmax([*errors, *levels.values(), 1e-9])
    for number, (size, error) in enumerate(zip(sizes, errors, strict=True), 1):
        if np.isfinite(error):
            ax.text(size, error + 0.03 * top, str(number), ha="center", va="bottom", fontsize=9)
    for index, (label, level) in enumerate(levels.items(), 1):
        if np.isfinite(level):
            colour = INK if index == 1 else choose_colour(1)
            (line,) = ax.plot(span, [level, level], color=colour, dashes=choose_dashes(index))
            key.append((line, label))
    ax.set_xlim(*span)
    ax.set_ylim(0, top)
    return key


def _draw_parity(ax: Axes, found: FormulaSearch) -> None:
    setup, form = found.setup, found.setup.plan.form
    kept = thinned(len(found.outcome.checked), MOST_POINTS)
    observed = setup.data.y[found.outcome.checked][kept]
    fitted = setup.unit.from_si(found.candidates[0].fitted[kept])
    is_wide = setup.data.relative and bool(observed.max() > 10 * observed.min())
    symbol = typeset_math(form.space, form.response)
    set_up_axis(ax.xaxis, append_unit(("measured ", symbol), setup.unit), is_wide)
    set_up_axis(ax.yaxis, append_unit((symbol, " from formula 1"), setup.unit), is_wide)
    ends = [observed.min(), observed.max()]
    ax.plot(ends, ends, color=GREY)
    draw_points(ax, PointSeries(np.zeros(len(kept), dtype=np.intp), ["measured"]), observed, fitted)
