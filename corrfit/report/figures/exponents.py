"""Exponents with their intervals, beside expected and published values."""

from __future__ import annotations

from typing import Any, NamedTuple

from matplotlib.artist import Artist
from matplotlib.axes import Axes

from corrfit.formatting import level_text
from corrfit.regression.types import Estimate
from corrfit.report.document import Line, join_lines
from corrfit.report.figures.labels import set_label, set_up_axis
from corrfit.report.figures.marks import COLOURS, GREY, INK
from corrfit.report.figures.plots import PlotLegend
from corrfit.report.text.notation import label_laws, name_coefficient
from corrfit.report.text.published_values import PublishedValues, list_published
from corrfit.study.results.fit import Fit


class ExponentRow(NamedTuple):
    coefficient: str
    label: Line
    estimate: Estimate
    is_fixed: bool
    uncorrected: Estimate | None
    expected: tuple[float, float] | None
    published: list[float]


def list_exponent_rows(fit: Fit, published: PublishedValues, role: str) -> list[ExponentRow]:
    """List the coefficients that have this role, with those of one predictor together.

    A coefficient that all the series share is listed once.
    """
    found: dict[str, list[ExponentRow]] = {}
    for i, (where, law) in enumerate(zip(label_laws(fit), fit.laws, strict=True)):
        for j, c in enumerate(law.form.coefficients):
            is_shared = j in fit.plan.shared
            if c.role == role and not (is_shared and i):
                checks = (k for k in list_published(fit, published, i, j) if k.unit == c.unit.text)
                entry = ExponentRow(
                    c.label,
                    join_lines([name_coefficient(law, c), "" if is_shared else where], " for "),
                    law.estimates[j],
                    c.fixed is not None,
                    law.uncorrected[j] if law.uncorrected else None,
                    law.plan.expected.get(j),
                    [check.published_number for check in checks],
                )
                found.setdefault(c.label, []).append(entry)
    return [entry for group in found.values() for entry in group]


def plot_exponents(ax: Axes, fit: Fit, rows: list[ExponentRow], title: str) -> PlotLegend:
    key: dict[str, Artist] = {}

    def draw_mark(label: str, x: Any, y: Any, shape: str, ink: str, **style: Any) -> None:
        key.setdefault(label, ax.plot(x, y, shape, color=ink, **{"markersize": 5, **style})[0])

    def draw_interval(label: str, estimate: Estimate, y: float, ink: str, face: str) -> None:
        ends = [estimate.value if end is None else end for end in (estimate.low, estimate.high)]
        style = {"markevery": [1], "markerfacecolor": face, "linewidth": 1.5, "zorder": 3}
        draw_mark(label, [ends[0], estimate.value, ends[1]], [y] * 3, "o-", ink, **style)

    set_up_axis(ax.xaxis, title)
    for y, row in enumerate(rows):
        if row.expected and row.expected[0] < row.expected[1]:
            band = ax.fill_betweenx([y - 0.3, y + 0.3], *row.expected, color=COLOURS[4], alpha=0.4)
            band.set_linewidth(0)
            key.setdefault("expected range", band)
        elif row.expected:
            draw_mark(
                "expected", row.expected[0], y, "|", COLOURS[1], markersize=15, markeredgewidth=2
            )
        if row.published:
            heights = [y - 0.2] * len(row.published)
            draw_mark(
                "published", row.published, heights, "v", INK, markerfacecolor="white", zorder=4
            )
        if row.uncorrected and row.uncorrected.value is not None and not row.is_fixed:
            draw_interval("uncorrected", row.uncorrected, y + 0.22, GREY, "white")
        if row.estimate.value is None:
            place = {"transform": ax.get_yaxis_transform(), "ha": "center", "va": "center"}
            ax.text(0.5, y, "undetermined", color=GREY, backgroundcolor="white", **place)  # type: ignore[arg-type]
        elif row.is_fixed:
            draw_mark("fixed", row.estimate.value, y, "s", GREY)
        elif row.estimate.low is None or row.estimate.high is None:
            draw_mark("no interval, or an open one", row.estimate.value, y, "x", COLOURS[0])
        else:
            level = level_text(fit.plan.options.level)
            draw_interval(f"{level} interval", row.estimate, y, COLOURS[0], COLOURS[0])
    low, high = ax.get_xlim()
    if low < 0 < high:
        ax.axvline(0, color=GREY, linewidth=0.7, zorder=1.8)
    ax.set_ylim(len(rows) - 0.45, -0.55)
    labels = [tick.label1 for tick in ax.set_yticks(range(len(rows)))[: len(rows)]]
    most = 40 if ax.get_window_extent().width / ax.figure.dpi > 4 else 22
    for label, row in zip(labels, rows, strict=True):
        set_label(label, row.label, most, lines=2)
    ax.set_yticklabels([label.get_text() for label in labels])  # or drawing would put numbers back
    return PlotLegend([], [(artist, label) for label, artist in key.items()])
