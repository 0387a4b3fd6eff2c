"""The steps in which a figure is drawn. Lengths are in points, from the lower left corner."""

from __future__ import annotations

from typing import NamedTuple

from matplotlib.backend_bases import GraphicsContextBase
from matplotlib.font_manager import FontProperties
from matplotlib.path import Path

Colour = tuple[float, float, float, float]


class Shape(NamedTuple):
    pen: GraphicsContextBase
    path: Path
    fill: Colour | None
    marker: Path | None = None  # drawn at each vertex of the path, in place of the path


class Letters(NamedTuple):
    pen: GraphicsContextBase
    text: str
    font: FontProperties
    x: float
    y: float
    angle: float
