"""Data and law, parity and residuals. Each draws on an axis, and gives the key to its marks."""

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
from corrfit.report.figures.curves import Section, reference_curves
from corrfit.report.figures.labels import rule
from corrfit.report.figures.marks import DASHES, GREY, INK, Key, colour, points, strokes
from corrfit.report.figures.plot_data import Cloud
from corrfit.report.text.notation import math, part_labels, titled, with_unit

_MOST_BANDS = 4


@dataclass(frozen=True)
class Drawn:
    series: Key  # the points
    marks: Key = field(default_factory=list)  # all else


def _along(ax: Axes, cloud: Cloud, x: str | None) -> Floats:
    """Rule the horizontal axis, and give each row's place on it."""
    if x is None:
        rule(ax.xaxis, f"{cloud.rows.line_word} of the data")
        return cloud.rows.lines.astype(float)
    rule(ax.xaxis, titled(cloud.space, x), cloud.is_logarithmic(x))
    return np.asarray(cloud.rows.shown(x))


def _shown(cloud: Cloud, x: str | None, values: Floats) -> Floats:
    return cloud.unit_of(x).from_si(values) if x else values


def law_plot(
    ax: Axes, cloud: Cloud, x: str | None, section: Section | None, *, compare: bool = True
) -> Drawn:
    """Without a section, the law is shown by its value in each row."""
    response, unit = cloud.form.response, cloud.unit
    observed = section.observed if section else cloud.observed
    words = "adjusted " if section and section.is_adjusted else ""
    is_log = cloud.is_logarithmic(response, observed)
    rule(ax.yaxis, [words, titled(cloud.space, response)], is_log)
    across, up = _along(ax, cloud, x), unit.from_si(observed)
    series = points(ax, cloud.series, across, up)
    if section is None:
        order = np.argsort(across)
        steps = np.diff(cloud.fitted[order])
        is_smooth = np.ptp(across) and ((steps >= 0).all() or (steps <= 0).all())
        law = unit.from_si(cloud.fitted[order])
        (line,) = ax.plot(across[order], law, "-" if is_smooth else "_", color=INK, markersize=7)
        marks: Key = [(line, "fitted values")]
    else:
        marks = _curves(ax, cloud, x, section)
    if compare:
        marks += _references(ax, cloud, x, across, observed, bool(words))
    marks += _error_bars(ax, cloud, x, across, observed)
    # Bands from very few rows are too wide to be given all the room that they ask for.
    drawn = np.concatenate([np.asarray(line.get_ydata(), dtype=float) for line in ax.get_lines()])
    drawn = drawn[np.isfinite(drawn) & ((drawn > 0) | (not is_log))]
    scale = ax.yaxis.get_transform()
    low, high = scale.transform(np.array([drawn.min(), drawn.max()]))
    widest = scale.inverted().transform(
        np.array([low, high]) + (high - low) * np.array([-1, 1]) / 3
    )
    if high - low > 1e-9 * abs(high):
        ax.set_ylim(*np.clip(ax.get_ylim(), *widest))
    return Drawn(series, marks)


def _curves(ax: Axes, cloud: Cloud, x: str | None, section: Section) -> Key:
    level, places = level_text(cloud.fit.plan.options.level), part_labels(cloud.fit)
    lines: dict[int | None, tuple[Artist, Line]] = {}
    shades: dict[str, Artist] = {}
    is_few = len(section.curves) <= _MOST_BANDS
    layer = 4 if len(cloud.rows) > 200 else 2.5  # a crowd of points would hide the law
    for curve in section.curves:
        grid, law = _shown(cloud, x, curve.x), curve.law
        is_own = curve.series is not None and len(cloud.series.labels) > 1
        ink = colour(cloud.series.symbols[curve.series or 0]) if is_own else INK
        (line,) = ax.plot(
            grid, law.value, color=ink, linewidth=1.3 if is_few else 0.7, zorder=layer
        )
        is_named = is_few and not is_own and len(places) > 1
        if is_named and curve.leaf:
            line.set_dashes(DASHES[(curve.leaf - 1) % len(DASHES)])
        if np.isfinite(law.value).any():
            label = ["fit", [" for ", places[curve.leaf]] if is_named else ""]
            lines.setdefault(
                curve.leaf if is_named else None,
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


def _references(
    ax: Axes, cloud: Cloud, x: str | None, across: Floats, observed: Floats, is_adjusted: bool
) -> Key:
    """A law that is no curve here is marked row by row, and moved as the data were."""
    key: Key = []
    for index, comparison in enumerate(cloud.fit.comparisons):
        ink = ("#8c2d04", "#1c2128", "#6a3d9a", "#1b7048")[index % 4]
        curves = [] if is_adjusted else list(reference_curves(cloud, x, comparison))
        dashes = DASHES[index % len(DASHES)]
        line = Line2D([], [], color=ink if len(curves) == 1 else INK, dashes=dashes)
        for series, grid, law in curves:
            tint = ink if series is None else colour(cloud.series.symbols[series])
            ax.plot(_shown(cloud, x, grid), cloud.unit.from_si(law), color=tint, dashes=dashes)
        if not curves:
            law = comparison.predicted[cloud.kept]
            if cloud.form.logarithmic:
                law = law * observed / cloud.observed
            else:
                law = law + observed - cloud.observed
            shape = "+x1234"[index % 6]
            (line,) = ax.plot(across, cloud.unit.from_si(law), shape, color=ink, markersize=5)
        key.append((line, comparison.label))
    return key


def _error_bars(ax: Axes, cloud: Cloud, x: str | None, across: Floats, observed: Floats) -> Key:
    up, key = cloud.unit.from_si(observed), []
    style = {"color": GREY, "linewidth": 0.7, "zorder": 2.8}
    if x and (spread := cloud.rows.uncertainty(x)) is not None:
        step = spread / cloud.unit_of(x).scale
        key = [strokes(ax, _ends(across, step, ax.get_xscale()), (up, up), **style)]
    if (spread := cloud.rows.uncertainty(cloud.form.response)) is not None:
        step = spread / cloud.unit.scale
        step = step * observed / cloud.observed if cloud.form.logarithmic else step
        key = [strokes(ax, (across, across), _ends(up, step, ax.get_yscale()), **style)]
    return [(bars, "standard uncertainty") for bars in key]


def _ends(middle: Floats, step: Floats, scale: str) -> tuple[Floats, Floats]:
    """On a logarithmic axis, a bar that reaches zero is cut short."""
    low = middle - step
    return np.maximum(low, middle / 10) if scale == "log" else low, middle + step


def parity_plot(ax: Axes, cloud: Cloud) -> Drawn:
    response, unit = cloud.form.response, cloud.unit
    is_log = cloud.is_logarithmic(response, cloud.fitted)
    rule(ax.xaxis, ["measured ", titled(cloud.space, response)], is_log)
    rule(ax.yaxis, ["fitted ", titled(cloud.space, response)], is_log)
    series = points(ax, cloud.series, unit.from_si(cloud.observed), unit.from_si(cloud.fitted))
    ends = (*ax.get_xlim(), *ax.get_ylim())
    low, high = min(ends), max(ends)
    zero = unit.from_si(cloud.form.counted_in[response].offset)  # errors are counted from here
    span, marks = np.array([low, high]), []
    for share, dashes in ((0.0, (1, 0)), (0.1, DASHES[0]), (0.2, DASHES[1])):
        edges = [zero + (span - zero) * (1 + sign * share) for sign in (1, -1)]
        style = {"color": GREY if share else INK, "linewidth": 0.8, "dashes": dashes}
        line = strokes(ax, np.tile(span, (2, 1)).T, np.transpose(edges), **style)  # type: ignore[arg-type]
        marks.append((line, f"±{100 * share:.0f} %"))
    ax.set(xlim=(low, high), ylim=(low, high))
    return Drawn(series, list(marks[1:]))


def residual_plot(ax: Axes, cloud: Cloud, x: str | None = None) -> Drawn:
    response, unit = cloud.form.response, cloud.unit
    title: Line = "residual (% of fitted)"
    if cloud.form.logarithmic:
        residuals = 100 * (cloud.observed / cloud.fitted - 1)
    else:
        residuals = (cloud.observed - cloud.fitted) / unit.scale
        title = with_unit(["residual in ", math(cloud.space, response)], unit.difference)
    rule(ax.yaxis, title)
    if x is None:
        is_log = cloud.is_logarithmic(response, cloud.fitted)
        rule(ax.xaxis, ["fitted ", titled(cloud.space, response)], is_log)
    across = unit.from_si(cloud.fitted) if x is None else _along(ax, cloud, x)
    series = points(ax, cloud.series, across, residuals)
    ax.axhline(0, color=INK, linewidth=0.8)
    reach = 1.12 * float(np.abs(residuals).max()) or 1.0
    ax.set_ylim(max(-reach, -100 - reach / 25) if cloud.form.logarithmic else -reach, reach)
    return Drawn(series)
