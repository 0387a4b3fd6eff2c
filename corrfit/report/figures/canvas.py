"""Figures of a fixed width and style, saved as the same bytes each time.

Nothing here goes through pyplot, so no screen is needed and the user's backend is left alone.
"""

from __future__ import annotations

import io
import math
import threading
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from typing import Any

import matplotlib as mpl
from matplotlib.axes import Axes
from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.figure import Figure
from matplotlib.legend import Legend
from matplotlib.lines import Line2D

from corrfit.report.document import Line
from corrfit.report.figures.labels import FONTS
from corrfit.report.figures.marks import INK, LegendEntries, draw_legend

WIDTH = 6.4  # inches, as are all lengths here: the text of an A4 page
_EDGE = 0.07
_DPI = 200
_STYLE: dict[str, Any] = {
    "font.family": list(FONTS),
    "font.size": 10,
    "mathtext.fontset": "stix",
    **dict.fromkeys(["text.color", "axes.labelcolor", "xtick.color", "ytick.color"], INK),
    **dict.fromkeys(["xtick.labelsize", "ytick.labelsize", "legend.fontsize"], 9),
    **dict.fromkeys(["xtick.direction", "ytick.direction"], "in"),
    "axes.linewidth": 0.6,
    "axes.grid": True,
    "axes.axisbelow": True,
    "axes.titley": 1.0,
    "grid.color": "#e4e7ea",
    "grid.linewidth": 0.5,
    "lines.linewidth": 1.0,
    "legend.frameon": False,
    "legend.borderpad": 0,
    "legend.borderaxespad": 0,
    "legend.columnspacing": 1.2,
    "legend.handletextpad": 0.5,
    "legend.labelspacing": 0.3,
    "legend.title_fontsize": 9,
    "svg.hashsalt": "corrfit",
}
_METADATA: dict[str, dict[str, Any]] = {
    "svg": {"Creator": None, "Date": None, "Format": None, "Type": None},
    "pdf": {"Creator": None, "Producer": None, "CreationDate": None},
    "png": {"Software": None},
}
FORMATS = tuple(_METADATA)
# matplotlib has one set of rcParams and one mathtext parser for the whole process, so only one
# thread may draw at a time.
DRAWING_LOCK = threading.RLock()


@contextmanager
def use_report_style() -> Iterator[None]:
    """Set matplotlib's style for reports, and restore the user's afterwards.

    Other threads that draw through corrfit wait until the block ends.
    """
    plain: Any = {key: mpl.rcParamsDefault[key] for key in mpl.rcParamsDefault if key != "backend"}
    with DRAWING_LOCK, mpl.rc_context(plain | _STYLE):
        yield


class Canvas:
    """A matplotlib figure with a grid of panels, and legends below them.

    `height` is that of one panel with its labels, in inches.
    """

    def __init__(self, height: float, count: int = 1, width: float = WIDTH) -> None:
        self.columns = 2 if count == 4 else min(count, 3)
        self.rows = math.ceil(count / self.columns)
        self.cell = (width / self.columns, height)
        self.figure = Figure((width, height * self.rows), dpi=_DPI)
        self.renderer = FigureCanvasAgg(self.figure).get_renderer()  # type: ignore[no-untyped-call]
        self.panels = [self.figure.add_axes((0, 0, 1, 1)) for _ in range(count)]
        self.legends: list[tuple[Legend, float]] = []
        self._place_panels(0.6, 0.45, 0.0)

    def _place_panels(self, left: float, bottom: float, below: float) -> None:
        (wide, tall), height = self.cell, self.cell[1] * self.rows + below
        width = wide * self.columns
        self.figure.set_size_inches(width, height)
        for index, ax in enumerate(self.panels):
            row, column = divmod(index, self.columns)
            x, y = column * wide + left, height - (row + 1) * tall + bottom
            size = ((wide - left - 3 * _EDGE) / width, (tall - bottom - _EDGE) / height)
            ax.set_position((x / width, y / height, *size))

    def add_height(self, more: float) -> None:
        self.cell = (self.cell[0], self.cell[1] + more)

    def add_legend(self, key: LegendEntries, title: Line = "") -> None:
        """Add a legend in as few rows as the width allows. The title has a column of its own."""
        if not key:
            return
        handle = 0.9 if title else 2.0  # in letters
        blank = Line2D([], [], linestyle="none")
        lead: LegendEntries = [(blank, [title, ":"])] if title else []
        made = self._make_legend(lead + key, len(lead + key), handle)
        extra = (handle + 1.7) * 9 / 72
        widths = [t.get_window_extent(self.renderer).width / _DPI + extra for t in made.get_texts()]
        room = self.cell[0] * self.columns - 0.15 - (widths.pop(0) if lead else 0)
        for rows in range(1, len(key) + 1):
            columns = math.ceil(len(key) / rows)
            if sum(max(widths[first::columns]) for first in range(columns)) <= room:
                break
        if rows > 1:
            if lead:  # fill the title's column
                lead += [(blank, "")] * (rows - 1)
            across = [entry for first in range(columns) for entry in key[first::columns]]
            made = self._make_legend(lead + across, columns + 1 if lead else columns, handle)
        self.figure.add_artist(made)
        self.legends.append((made, made.get_window_extent(self.renderer).height / _DPI + _EDGE))

    def _make_legend(self, key: LegendEntries, columns: int, handle: float) -> Legend:
        made = draw_legend(
            self.panels[0], key, "", 50, loc="upper center", ncols=columns, handlelength=handle
        )
        made.remove()
        made.set_figure(self.figure)
        return made

    def add_corner_legend(self, key: LegendEntries) -> None:
        draw_legend(self.panels[0], key, loc="upper left", borderaxespad=0.7)

    def _measure_margins(self, ax: Axes) -> tuple[float, float]:
        box = ax.get_window_extent()
        across, up = (axis.get_tightbbox(self.renderer) or box for axis in (ax.xaxis, ax.yaxis))
        return (box.x0 - up.x0) / _DPI + _EDGE, (box.y0 - across.y0) / _DPI + _EDGE

    def finish_layout(self) -> Figure:
        """Measure the labels and legends, and move the panels to make room for them."""
        left, bottom = map(max, zip(*map(self._measure_margins, self.panels), strict=True))
        below = sum(height for _, height in self.legends)
        self._place_panels(max(left + 0.04, 0.6), bottom, below)
        height = self.figure.get_figheight()
        for made, tall in self.legends:
            made.set_bbox_to_anchor((0.5, below / height), self.figure.transFigure)
            below -= tall
        return self.figure

    def save(self, formats: Sequence[str]) -> dict[str, bytes]:
        figure, saved = self.finish_layout(), {}
        for suffix in formats:
            figure.savefig(file := io.BytesIO(), format=suffix, metadata=_METADATA[suffix])
            saved[suffix] = file.getvalue()
        return saved
