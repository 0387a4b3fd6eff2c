"""The legend of a report's figure, in as few rows as its width allows. Lengths are in points."""

from __future__ import annotations

import math
from typing import Any

import matplotlib as mpl
import numpy as np
from matplotlib.artist import Artist
from matplotlib.lines import Line2D
from matplotlib.transforms import Bbox, IdentityTransform

from corrfit.report.document import Line, is_empty
from corrfit.report.figures.labels import make_label
from corrfit.report.figures.marks import LegendEntries
from corrfit.report.figures.sheet import Sheet


class LegendTable:
    """Entries in rows and columns. The title stands before them, or above if it is long."""

    def __init__(self, key: LegendEntries, title: Line, room: float) -> None:
        size = self._size = mpl.rcParams["legend.fontsize"]
        has_lines = any(not isinstance(a, Line2D) or a.get_linestyle() != "None" for a, _ in key)
        self._handle = (2.4 if has_lines else 0.9) * size
        most = min(max(room - self._handle - size, 10 * size), 24 * size)
        self._entries = [(artist, make_label(label, size, most)) for artist, label in key]
        self._title = make_label("" if is_empty(title) else [title, ":"], size, most)
        self._is_title_above = self._title.width > room / 4
        self._lead = self._title.width + size if self._title.text else 0
        if self._is_title_above:
            self._lead = 0
        widths = [self._handle + 1.6 * size + label.width for _, label in self._entries]
        for rows in range(1, len(key) + 1):
            columns = math.ceil(len(key) / rows)
            self._widths = [max(widths[first::columns]) for first in range(columns)]
            if self._lead + sum(self._widths) - 1.1 * size <= room:
                break
        self._heights = [
            max(label.height for _, label in self._entries[first : first + columns]) + 0.3 * size
            for first in range(0, len(key), columns)
        ]
        self._above = self._title.height + 0.3 * size if self._is_title_above else 0
        self.width = self._lead + sum(self._widths) - 1.1 * size
        self.height = self._above + sum(self._heights)

    def draw(self, sheet: Sheet, left: float, top: float) -> None:
        if self._is_title_above:
            sheet.write(self._title, left + self.width / 2, top, (0.5, 1))
        else:
            sheet.write(self._title, left, top - self._heights[0] / 2, (0, 0.5))
        for index, (artist, label) in enumerate(self._entries):
            row, column = divmod(index, len(self._widths))
            x = left + self._lead + sum(self._widths[:column])
            y = top - self._above - sum(self._heights[:row]) - self._heights[row] / 2
            self._draw_handle(sheet, artist, x, y)
            sheet.write(label, x + self._handle + 0.5 * self._size, y, (0, 0.5))

    def _draw_handle(self, sheet: Sheet, artist: Artist, x: float, y: float) -> None:
        if not isinstance(artist, Line2D):
            shaded: Any = artist
            box = Bbox.from_bounds(x, y - 0.35 * self._size, self._handle, 0.7 * self._size)
            sheet.fill(box, tuple(np.ravel(shaded.get_facecolor())[:4]))
            return
        sample = Line2D([x, x + self._handle / 2, x + self._handle], [y] * 3)
        sample.update_from(artist)
        sample.set_transform(IdentityTransform())
        sample.set_markevery(slice(1, 2))
        sample.set_clip_on(False)
        sample.draw(sheet)
