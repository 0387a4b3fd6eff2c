"""Figures of a given width, saved as the same bytes each time.

Nothing here goes through pyplot, so no screen is needed and the user's backend is left alone.
"""

from __future__ import annotations

import math
from collections.abc import Iterable, Mapping, Sequence

import matplotlib as mpl
import numpy as np
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.transforms import Bbox

from corrfit.report.document import Line, Spot
from corrfit.report.figures.frame import GAP, Frame
from corrfit.report.figures.labels import make_label
from corrfit.report.figures.legend import LegendTable
from corrfit.report.figures.marks import LegendEntries, SeriesPoints
from corrfit.report.figures.sheet import FORMATS, Sheet
from corrfit.report.figures.style import use_report_style
from corrfit.study.spec.figure_keys import FiguresSpec, convert_to_inches

__all__ = ["FORMATS", "WIDTH", "Canvas", "make_canvas", "measure_page_share", "use_report_style"]

WIDTH = 6.4  # inches: the text of an A4 page
_EDGE = 5.0  # points, as are the other lengths here
_NARROWEST_PANEL = 15  # times the font's size, with the panel's labels
_NARROWEST_SMALL_PANEL = 6.5
_SMALL_PANEL_GAP = 6.0


class Canvas:
    """A grid of matplotlib axes, and legends below them.

    `height` is that of one panel with its labels. It and `width` are in inches. After `draw`,
    `spots` has the place of each point of the data.
    """

    def __init__(
        self, height: float, count: int = 1, width: float = WIDTH, *, greyscale: bool = False
    ) -> None:
        self.width, self._panel_height, self._greyscale = 72 * width, 72 * height, greyscale
        most = min(max(int(self.width / _NARROWEST_PANEL / mpl.rcParams["font.size"]), 1), 3)
        self._columns = math.ceil(count / math.ceil(count / most))
        # On a figure of one square point, the position of an axes is given in points.
        figure = Figure((1 / 72, 1 / 72), dpi=72)
        guess = (0, 0, max(self.width / self._columns - 58, 20), max(self._panel_height - 38, 20))
        self.panels = [figure.add_axes(guess) for _ in range(count)]
        self.spots: list[Spot] = []
        self._legends: list[LegendTable] = []
        self._corner_legend: LegendTable | None = None
        self._series_titles: Mapping[int, Line] = {}
        self._series_of: Mapping[Artist, int] = {}

    def add_height(self, inches: float) -> None:
        self._panel_height += 72 * inches

    def add_legend(self, key: LegendEntries, title: Line = "") -> None:
        if key:
            self._legends.append(LegendTable(key, title, self.width - 2 * _EDGE))

    def add_corner_legend(self, key: LegendEntries) -> None:
        self._corner_legend = LegendTable(key, "", 0)

    def split_by_series(self, titles: Mapping[int, Line], series_of: Mapping[Artist, int]) -> None:
        """Show the one plot as a small panel for each series, all on the same axes.

        An artist that is not in `series_of` appears in every panel.
        """
        self._series_titles, self._series_of = titles, series_of

    def save(self, formats: Sequence[str]) -> dict[str, bytes]:
        sheet = self.draw()
        return {suffix: sheet.save(suffix) for suffix in formats}

    def draw(self) -> Sheet:
        self.spots = []
        below = sum(legend.height + GAP for legend in self._legends)
        sheet = self._draw_small_panels(below) if self._series_titles else self._draw_panels(below)
        for legend in self._legends:
            legend.draw(sheet, (self.width - legend.width) / 2, below)
            below -= legend.height + GAP
        return sheet

    def _draw_panels(self, below: float) -> Sheet:
        wide, tall = self.width / self._columns, self._panel_height
        height = below + tall * math.ceil(len(self.panels) / self._columns)
        sheet = Sheet(self.width, height, self._greyscale)
        left, bottom, right = 0.0, 0.0, 2 * _EDGE
        frames = [Frame.of_axes(ax) for ax in self.panels]
        for _ in range(2):  # the ticks depend on the room, and the room on the ticks
            left = max(left, *(frame.left + _EDGE for frame in frames))
            bottom = max(bottom, *(frame.bottom + _EDGE for frame in frames))
            right = max(right, *(f.x.measure_overhang(wide - left - right) + 2 for f in frames))
            for index, ax in enumerate(self.panels):
                row, column = divmod(index, self._columns)
                size = max(wide - left - right, 10), max(tall - bottom - 1.5 * _EDGE, 10)
                ax.set_position((column * wide + left, height - (row + 1) * tall + bottom, *size))
            frames = [Frame.of_axes(ax) for ax in self.panels]
        for index, (ax, frame) in enumerate(zip(self.panels, frames, strict=True)):
            box = self._draw_plot(sheet, ax, frame, _list_artists(ax))
            frame.write_x_labels(sheet, box, (index % self._columns + 1) * wide)
            frame.write_y_labels(sheet, box)
            frame.write_titles(sheet, box)
        if self._corner_legend:
            self._corner_legend.draw(sheet, box.x0 + 7, box.y1 - 5)
        return sheet

    def _draw_small_panels(self, below: float) -> Sheet:
        ax, count, size = self.panels[0], len(self._series_titles), mpl.rcParams["font.size"]
        frame = Frame.of_axes(ax)
        left, bottom = frame.left + _EDGE, below + frame.bottom + _EDGE
        right = _EDGE + frame.x.label_width / 3
        room = self.width - left - right + _SMALL_PANEL_GAP
        most = max(min(int(room / _NARROWEST_SMALL_PANEL / size), math.ceil((2 * count) ** 0.5)), 1)
        rows = math.ceil(count / most)
        columns = math.ceil(count / rows)
        wide = room / columns - _SMALL_PANEL_GAP
        titles = {
            series: make_label(title, 0.8 * size, wide + _SMALL_PANEL_GAP / 2)
            for series, title in self._series_titles.items()
        }
        head = max(title.height for title in titles.values()) + 2 * GAP
        tall = max((self._panel_height - (bottom - below)) / rows - head, 5 * size)
        sheet = Sheet(self.width, bottom + rows * (tall + head), self._greyscale)
        ax.set_position((0, 0, wide, tall))
        frame, artists = Frame.of_axes(ax), _list_artists(ax)
        first = min((t.share * wide - t.label.width / 2 for t in frame.x.ticks), default=0)
        clearance = _SMALL_PANEL_GAP + first - 2  # up to the first label of the next panel
        for index, (series, title) in enumerate(titles.items()):
            row, column = divmod(index, columns)
            x, y = left + column * room / columns, sheet.height - (row + 1) * (tall + head)
            ax.set_position((x, y, wide, tall))
            own = (a for a in artists if self._series_of.get(a, series) == series)
            box = self._draw_plot(sheet, ax, frame, own)
            sheet.write(title, x + wide / 2, box.y1 + 1.5, (0.5, 0))
            if index + columns >= count:
                is_last = column == columns - 1
                frame.write_x_labels(sheet, box, self.width if is_last else box.x1 + clearance)
            if not column:
                frame.write_y_labels(sheet, box)
        frame.write_titles(sheet, Bbox([[left, bottom], [self.width - right, sheet.height - head]]))
        return sheet

    def _draw_plot(self, sheet: Sheet, ax: Axes, frame: Frame, artists: Iterable[Artist]) -> Bbox:
        box = Bbox(ax.bbox.get_points().copy())
        frame.draw_grid(sheet, box)
        for artist in artists:
            artist.draw(sheet)
            if isinstance(artist, SeriesPoints):
                places = ax.transData.transform(artist.get_xydata())
                inside = np.all((places >= box.p0 - 1e-6) & (places <= box.p1 + 1e-6), axis=1)
                self.spots += [
                    Spot(int(row), x / sheet.width, 1 - y / sheet.height)
                    for row, (x, y) in zip(artist.rows[inside], places[inside], strict=True)
                ]
        frame.draw_box(sheet, box)
        return box


def make_canvas(keys: FiguresSpec, height: float, count: int = 1, width: float = WIDTH) -> Canvas:
    """Make a canvas of the study's size. A narrow figure is lower too, but not in proportion."""
    if keys.width:
        given = convert_to_inches(keys.width)
        height, width = height * (given / width) ** (0.35 if count == 1 else 0), given
    if keys.height:
        height = convert_to_inches(keys.height)
    return Canvas(height, count, width, greyscale=keys.greyscale)


def measure_page_share(canvases: Iterable[Canvas]) -> float:
    """The share of the text's width that these canvases take side by side, at most 1."""
    return min(sum(canvas.width for canvas in canvases) / 72 / WIDTH, 1)


def _list_artists(ax: Axes) -> list[Artist]:
    artists = [*ax.patches, *ax.collections, *ax.lines, *ax.texts]
    return sorted(artists, key=lambda artist: artist.get_zorder())
