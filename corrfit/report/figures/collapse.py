"""The response against the group on which it collapses."""

from __future__ import annotations

from pathlib import Path

import numpy as np

from corrfit.arrays import Floats, thinned
from corrfit.files import write_atomically
from corrfit.report.figures.canvas import Canvas, use_report_style
from corrfit.report.figures.labels import set_up_axis
from corrfit.report.figures.marks import INK, LegendEntries, draw_points
from corrfit.report.figures.plot_data import MOST_POINTS, PointSeries
from corrfit.report.figures.single_figure import check_picture_path
from corrfit.report.text.notation import typeset_math, typeset_monomial, typeset_range
from corrfit.study.explore.governing_group import Discovery
from corrfit.units import ONE


def save_collapse(found: Discovery, path: Path, force: bool = False) -> None:
    """Draw the best candidate, in the format that the name ends in."""
    suffix = check_picture_path(path, force)
    with use_report_style():
        picture = _draw_collapse(found).save([suffix])[suffix]
    write_atomically(path, picture)


def _draw_collapse(found: Discovery) -> Canvas:
    """Plot the response against the first group. A second group sorts the points into series."""
    best, space = found.collapse.candidates[0], found.plan.form.space
    kept, canvas = thinned(len(found.observed), MOST_POINTS), Canvas(3.8)
    groups, observed, ax = best.values[kept], found.observed[kept], canvas.panels[0]
    first, *second = (typeset_monomial(space, powers) for powers in found.powers(best))
    is_wide = bool(groups[:, 0].max() > 100 * groups[:, 0].min())
    set_up_axis(ax.xaxis, first, best.group_scale == "log" or is_wide)
    set_up_axis(
        ax.yaxis, typeset_math(space, found.plan.form.response), best.response_scale == "log"
    )
    label = "measured"
    if len(kept) < len(found.observed):
        label = f"a random {len(kept):,} of {len(found.observed):,} rows"
    if second:
        key = draw_points(ax, _sort_into_bands(groups[:, 1]), groups[:, 0], observed)
        canvas.add_legend(key, second[0])
    else:
        key = draw_points(
            ax, PointSeries(np.zeros(len(kept), dtype=np.intp), [label]), groups[:, 0], observed
        )
    marks: LegendEntries = [] if second else key
    if best.curve is None:
        (line,) = ax.plot(groups[:, 0], best.fitted[kept], "_", color=INK, markersize=6, zorder=4)
    else:
        (line,) = ax.plot(*best.curve.T, color=INK, linewidth=1.3, zorder=4)
    quality = f"fitted: R² {best.r2:.3f}, cross-validated {best.cv_r2:.3f}"
    canvas.add_legend([*marks, (line, quality)])
    return canvas


def _sort_into_bands(values: Floats) -> PointSeries:
    """Sort values into up to five ranges that hold about equally many rows."""
    edges = np.unique(np.quantile(values, [0.2, 0.4, 0.6, 0.8], method="nearest"))
    codes = np.unique(np.searchsorted(edges * (1 + 1e-9), values), return_inverse=True)[1]
    members = (values[codes == code] for code in range(codes.max() + 1))
    return PointSeries(codes, [typeset_range(band.min(), band.max(), ONE) for band in members])
