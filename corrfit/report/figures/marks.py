"""Symbols, colours and legends. Shape and fill tell series apart; colour only helps."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any

import numpy as np
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.legend import Legend
from matplotlib.lines import Line2D

from corrfit.arrays import Floats, Ints
from corrfit.report.document import Line, is_empty
from corrfit.report.figures.labels import set_label
from corrfit.report.figures.plot_data import PointSeries

LegendEntries = list[tuple[Artist, Line]]

INK, GREY = "#1c2128", "#7b838c"
# Okabe and Ito's colours for colour-blind readers, less the yellow, which fades on white.
COLOURS = ("#0072B2", "#D55E00", "#009E73", "#CC79A7", "#E69F00", "#56B4E9", "#444444")
DASHES = ((5, 2), (1, 1.5), (6, 1.5, 1, 1.5), (2.5, 2.5), (6, 1.5, 1, 1.5, 1, 1.5), (10, 2.5))
_SHAPES = "os^Dv<>PX"


class SeriesPoints(Line2D):
    """The points of one series. `rows` has the identities of their rows."""

    def __init__(self, x: Floats, y: Floats, series: int, rows: Ints, **style: Any) -> None:
        super().__init__(x, y, **style)
        self.series, self.rows = series, rows


def choose_dashes(number: int) -> tuple[float, ...]:
    """Return the pattern of one of several curves. The first is solid."""
    return ((), *DASHES)[number % (len(DASHES) + 1)]


def choose_colour(series: int) -> str:
    return COLOURS[series % len(COLOURS)]


def choose_symbol(series: int, size: float = 5) -> dict[str, Any]:
    """Return the marker style of a series: nine shapes, filled, open or half filled."""
    shape = _SHAPES[series % len(_SHAPES)]
    return {
        "linestyle": "none",
        "marker": shape,
        "markersize": size * {"s": 0.9, "D": 0.82, "o": 1}.get(shape, 1.15),
        "markeredgewidth": 0.8,
        "color": choose_colour(series),
        "markerfacecolor": "white" if series % 2 and series < 18 else choose_colour(series),
        "markerfacecoloralt": "white",
        "fillstyle": "left" if series >= 18 else "full",
    }


def draw_points(
    ax: Axes, series: PointSeries, x: Floats, y: Floats, *, is_split: bool = False
) -> LegendEntries:
    """Draw the points. `is_split` says that each series will get a small panel."""
    is_small = is_split or ax.get_window_extent().width / ax.figure.dpi < 4
    size = 2.4 if len(x) > 400 else 3.6 if len(x) > 60 and is_small else 4.8
    key: LegendEntries = []
    for code, label in enumerate(series.labels):
        if len(rows := np.flatnonzero(series.codes == code)):
            style = choose_symbol(series.symbols[code], size)
            ids = rows if series.ids is None else series.ids[rows]
            line = SeriesPoints(x[rows], y[rows], code, ids, zorder=3, **style)
            key.append((ax.add_line(line), label))
    ax.plot()  # with nothing to plot, it only extends the limits to the new lines
    return key


def draw_segments(ax: Axes, x: Sequence[Any], y: Sequence[Any], **style: Any) -> Artist:
    """Draw many short lines as one artist. Each runs from `x[0], y[0]` to `x[1], y[1]`."""
    xs, ys = (np.column_stack([*ends, np.full(len(ends[0]), np.nan)]).ravel() for ends in (x, y))
    return ax.plot(xs, ys, **style)[0]


def draw_legend(
    ax: Axes, key: LegendEntries, title: Line = "", most: int = 30, **place: Any
) -> Legend:
    made = ax.legend([artist for artist, _ in key], [" "] * len(key), title=" ", **place)
    for text, (_, label) in zip(made.get_texts(), key, strict=True):
        set_label(text, label, most)
    if is_empty(title):
        made.set_title("")
    else:
        set_label(made.get_title(), title, most)
    return made
