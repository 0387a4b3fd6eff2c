"""The response against the group on which it collapses."""

from __future__ import annotations

import os
from pathlib import Path

import numpy as np

from corrfit.arrays import Floats, thinned
from corrfit.errors import CorrfitError, listing
from corrfit.files import write_atomically
from corrfit.report.figures.canvas import FORMATS, Sheet, house_style
from corrfit.report.figures.labels import rule
from corrfit.report.figures.marks import INK, Key, points
from corrfit.report.figures.plot_data import MOST_POINTS, Series
from corrfit.report.text.notation import math, monomial, span_text
from corrfit.study.explore.governing_group import Discovery
from corrfit.units import ONE


def save_collapse(found: Discovery, path: Path, force: bool = False) -> None:
    """Draw the best candidate, in the format that the name ends in."""
    if (suffix := path.suffix.lower()[1:]) not in FORMATS:
        raise CorrfitError(
            "the name does not say which kind of picture to write",
            where=str(path),
            remedy=f"End it in {listing((f'.{known}' for known in FORMATS), 'or')}.",
        )
    if not force and os.path.lexists(path):
        raise CorrfitError(
            "this file exists already",
            where=str(path),
            remedy="Choose another name, or replace it with --force.",
        )
    with house_style():
        picture = _sheet(found).save([suffix])[suffix]
    write_atomically(path, picture)


def _sheet(found: Discovery) -> Sheet:
    """With two groups, the second sorts the points into series."""
    best, space = found.collapse.candidates[0], found.plan.form.space
    kept, sheet = thinned(len(found.observed), MOST_POINTS), Sheet(3.8)
    groups, observed, ax = best.values[kept], found.observed[kept], sheet.panels[0]
    first, *second = (monomial(space, powers) for powers in found.powers(best))
    is_wide = bool(groups[:, 0].max() > 100 * groups[:, 0].min())
    rule(ax.xaxis, first, best.group_scale == "log" or is_wide)
    rule(ax.yaxis, math(space, found.plan.form.response), best.response_scale == "log")
    label = "measured"
    if len(kept) < len(found.observed):
        label = f"a random {len(kept):,} of {len(found.observed):,} rows"
    if second:
        key = points(ax, _bands(groups[:, 1]), groups[:, 0], observed)
        sheet.add_legend(key, second[0])
    else:
        key = points(
            ax, Series(np.zeros(len(kept), dtype=np.intp), [label]), groups[:, 0], observed
        )
    marks: Key = [] if second else key
    if best.curve is None:
        (line,) = ax.plot(groups[:, 0], best.fitted[kept], "_", color=INK, markersize=6, zorder=4)
    else:
        (line,) = ax.plot(*best.curve.T, color=INK, linewidth=1.3, zorder=4)
    quality = f"fitted: R² {best.r2:.3f}, cross-validated {best.cv_r2:.3f}"
    sheet.add_legend([*marks, (line, quality)])
    return sheet


def _bands(values: Floats) -> Series:
    """Up to five ranges that hold about as many rows each."""
    edges = np.unique(np.quantile(values, [0.2, 0.4, 0.6, 0.8], method="nearest"))
    codes = np.unique(np.searchsorted(edges * (1 + 1e-9), values), return_inverse=True)[1]
    members = (values[codes == code] for code in range(codes.max() + 1))
    return Series(codes, [span_text(part.min(), part.max(), ONE) for part in members])
