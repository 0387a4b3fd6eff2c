"""The grid, the ticks and the titles around a plot.

matplotlib chooses the limits and the ticks. They are drawn here, because its own ticks are five
artists each, and take longer to draw than all of the data.
"""

from __future__ import annotations

from typing import NamedTuple

import matplotlib as mpl
import numpy as np
from matplotlib.axes import Axes
from matplotlib.axis import Axis
from matplotlib.ticker import FixedLocator
from matplotlib.transforms import Bbox

from corrfit.report.figures.lettering import Label
from corrfit.report.figures.sheet import Sheet

GAP = 3.5  # points, between an axis and its labels, and between those and its title
_TICK = 3.5


class Tick(NamedTuple):
    share: float  # of the axis' length
    label: Label


class Ruler(NamedTuple):
    """The ticks and the title of one axis."""

    ticks: list[Tick]
    title: Label

    @classmethod
    def of_axis(cls, axis: Axis) -> Ruler:
        size, locator = mpl.rcParams["xtick.labelsize"], axis.get_major_locator()
        values = np.asarray(locator(), dtype=float)
        if isinstance(locator, FixedLocator):  # names in place of numbers
            labels = [Label.of_artist(text) for text in axis.get_majorticklabels()]
        else:
            texts = axis.get_major_formatter().format_ticks(list(values))
            labels = [Label.of_string(text, size) for text in texts]
        low, high, *places = axis.get_transform().transform([*axis.get_view_interval(), *values])
        ticks = (Tick((at - low) / (high - low), t) for at, t in zip(places, labels, strict=True))
        return cls([t for t in ticks if -1e-9 <= t.share <= 1 + 1e-9], Label.of_artist(axis.label))

    @property
    def label_width(self) -> float:
        return max((tick.label.width for tick in self.ticks), default=0)

    @property
    def label_height(self) -> float:
        return max((tick.label.height for tick in self.ticks), default=0)

    def measure_overhang(self, length: float) -> float:
        """How far the labels of a horizontal axis of this length reach beyond its right end."""
        return max([0, *(t.label.width / 2 - (1 - t.share) * length for t in self.ticks)])


class Frame(NamedTuple):
    x: Ruler
    y: Ruler

    @classmethod
    def of_axes(cls, ax: Axes) -> Frame:
        return cls(Ruler.of_axis(ax.xaxis), Ruler.of_axis(ax.yaxis))

    @property
    def left(self) -> float:
        """The room that the labels and the title of the vertical axis need."""
        return 2 * GAP + self.y.label_width + self.y.title.height

    @property
    def bottom(self) -> float:
        return 2 * GAP + self.x.label_height + self.x.title.height

    def draw_grid(self, sheet: Sheet, box: Bbox) -> None:
        xs, ys = self._place_ticks(box)
        lines = [(x, box.y0, x, box.y1) for x in xs] + [(box.x0, y, box.x1, y) for y in ys]
        sheet.rule(lines, mpl.rcParams["grid.color"], 0.5)

    def draw_box(self, sheet: Sheet, box: Bbox) -> None:
        (xs, ys), (x0, y0, x1, y1) = self._place_ticks(box), box.extents
        lines = [(x0, y0, x1, y0), (x1, y0, x1, y1), (x1, y1, x0, y1), (x0, y1, x0, y0)]
        lines += [(x, y0, x, y0 + _TICK) for x in xs] + [(x0, y, x0 + _TICK, y) for y in ys]
        sheet.rule(lines, mpl.rcParams["text.color"], 0.6)

    def write_x_labels(self, sheet: Sheet, box: Bbox, limit: float = np.inf) -> None:
        """Write the labels, except one that would reach beyond `limit` on the right."""
        for x, tick in zip(self._place_ticks(box)[0], self.x.ticks, strict=True):
            if x + tick.label.width / 2 <= limit:
                sheet.write(tick.label, x, box.y0 - GAP - self.x.label_height, (0.5, 0))

    def write_y_labels(self, sheet: Sheet, box: Bbox) -> None:
        for y, tick in zip(self._place_ticks(box)[1], self.y.ticks, strict=True):
            sheet.write(tick.label, box.x0 - GAP, y, (1, 0.5))

    def write_titles(self, sheet: Sheet, box: Bbox) -> None:
        x, y = (box.p0 + box.p1) / 2
        sheet.write(self.x.title, x, box.y0 - 2 * GAP - self.x.label_height, (0.5, 1))
        sheet.write(self.y.title, box.x0 - 2 * GAP - self.y.label_width, y, (0.5, 0), angle=90)

    def _place_ticks(self, box: Bbox) -> tuple[list[float], list[float]]:
        return (
            [box.x0 + tick.share * box.width for tick in self.x.ticks],
            [box.y0 + tick.share * box.height for tick in self.y.ticks],
        )
