"""A figure that is drawn once, and then played back into each file format.

Lengths are in points, from the lower left corner.
"""

from __future__ import annotations

import io
from collections.abc import Callable
from typing import Any

import matplotlib as mpl
import numpy as np
from matplotlib.artist import Artist
from matplotlib.backend_bases import GraphicsContextBase, RendererBase
from matplotlib.backends.backend_agg import RendererAgg
from matplotlib.colors import to_rgba
from matplotlib.figure import Figure
from matplotlib.font_manager import FontProperties
from matplotlib.path import Path
from matplotlib.transforms import Affine2D, Bbox, Transform
from PIL import Image

from corrfit.report.figures.lettering import Label, Lettering, lay_out_line, trace_outline
from corrfit.report.figures.steps import Colour, Letters, Shape
from corrfit.report.figures.svg import write_svg

FORMATS = ("svg", "pdf", "png")
_PDF_METADATA = {"Creator": None, "Producer": None, "CreationDate": None}
_PNG_COMPRESSION = 1  # the fastest level


class Sheet(RendererBase):
    """A matplotlib renderer that keeps what is drawn on it.

    `boxes` has each label with the space that it takes.
    """

    def __init__(self, width: float, height: float, greyscale: bool = False) -> None:
        super().__init__()
        self.width, self.height, self.greyscale = width, height, greyscale
        self.boxes: list[tuple[str, Bbox]] = []
        self._steps: list[Shape | Letters] = []

    def flipy(self) -> bool:
        return False

    def get_canvas_width_height(self) -> tuple[float, float]:
        return self.width, self.height

    def draw_path(self, gc: Any, path: Path, transform: Transform, rgbFace: Any = None) -> None:
        shape = transform.transform_path(path)
        self._steps.append(Shape(self._copy_pen(gc), shape, self._convert_colour(rgbFace)))

    def draw_markers(
        self,
        gc: Any,
        marker_path: Path,
        marker_trans: Transform,
        path: Path,
        trans: Transform,
        rgbFace: Any = None,
    ) -> None:
        marker, places = marker_trans.transform_path(marker_path), trans.transform_path(path)
        self._steps.append(Shape(self._copy_pen(gc), places, self._convert_colour(rgbFace), marker))

    def get_text_width_height_descent(
        self, s: str, prop: FontProperties, ismath: Any
    ) -> tuple[float, float, float]:
        line = _lay_out_text(s, prop, ismath)
        return line.width, line.ascent + line.descent, line.descent

    def draw_text(
        self,
        gc: Any,
        x: float,
        y: float,
        s: str,
        prop: FontProperties,
        angle: float,
        ismath: Any = False,
        mtext: Any = None,
    ) -> None:
        place = Affine2D().rotate_deg(angle).translate(x, y)
        self._add_line(s, _lay_out_text(s, prop, ismath), self._copy_pen(gc), place, angle)

    def write(
        self, label: Label, x: float, y: float, align: tuple[float, float], angle: float = 0
    ) -> None:
        """Write a label. `align` is the point of it at x and y: (0, 1) is its upper left corner."""
        pen, top = self._make_pen(mpl.rcParams["text.color"], 0), (1 - align[1]) * label.height
        for line in label.lines if label.text else ():
            top -= line.ascent
            place = Affine2D().translate(-align[0] * line.width, top)
            self._add_line(label.text, line, pen, place.rotate_deg(angle).translate(x, y), angle)
            top -= line.descent

    def rule(self, segments: Any, colour: Any, width: float) -> None:
        """Draw straight lines, each given as (x0, y0, x1, y1)."""
        if len(segments):
            ends = np.reshape(segments, (-1, 2))
            path = Path(ends, [Path.MOVETO, Path.LINETO] * len(segments))
            self._steps.append(Shape(self._make_pen(colour, width), path, None))

    def fill(self, box: Bbox, colour: Any) -> None:
        path = Affine2D().scale(*box.size).translate(*box.p0).transform_path(Path.unit_rectangle())
        self._steps.append(Shape(self._make_pen(colour, 0), path, self._convert_colour(colour)))

    def _add_line(
        self, text: str, line: Lettering, pen: GraphicsContextBase, place: Affine2D, angle: float
    ) -> None:
        for run in line.runs:
            x, y = place.transform_affine((run.x, run.y))
            self._steps.append(Letters(pen, run.text, run.font, x, y, angle))
        for rule in line.rules:
            self.fill(_move_box(Bbox.from_bounds(*rule), place), pen.get_rgb())
        self.boxes.append(
            (text, _move_box(Bbox([[0, -line.descent], [line.width, line.ascent]]), place))
        )

    def _make_pen(self, colour: Any, width: float) -> GraphicsContextBase:
        pen = GraphicsContextBase()
        pen.set_foreground(self._convert_colour(colour) or "none")
        pen.set_linewidth(width)
        pen.set_capstyle("projecting")
        return pen

    def _copy_pen(self, gc: GraphicsContextBase) -> GraphicsContextBase:
        pen = GraphicsContextBase()
        pen.copy_properties(gc)
        if (clip := gc.get_clip_rectangle()) is not None:
            pen.set_clip_rectangle(clip.frozen())  # the axes may be moved, and drawn again
        if self.greyscale:
            pen.set_foreground(self._convert_colour(gc.get_rgb()) or "none")
        return pen

    def _convert_colour(self, colour: Any) -> Colour | None:
        """In greyscale, a strong colour becomes black, since a light grey would print badly."""
        if colour is None:
            return None
        *rgb, alpha = rgba = to_rgba(colour)
        grey = 0.0 if max(rgb) - min(rgb) > 0.2 else sum(rgb) / 3
        return (grey, grey, grey, alpha) if self.greyscale else rgba

    def play(self, renderer: RendererBase) -> None:
        """Draw everything again, on the renderer of a PNG or a PDF file."""
        scale = float(renderer.points_to_pixels(1.0))  # type: ignore[arg-type]
        zoom = Affine2D().scale(scale)
        is_raster = isinstance(renderer, RendererAgg)
        for step in self._steps:
            pen = renderer.new_gc()
            pen.copy_properties(step.pen)
            if scale != 1 and (clip := pen.get_clip_rectangle()) is not None:
                pen.set_clip_rectangle(Bbox(clip.get_points() * scale))
            if isinstance(step, Letters) and is_raster:
                place = Affine2D().rotate_deg(step.angle).translate(step.x, step.y).scale(scale)
                pen.set_linewidth(0)
                pen.set_snap(False)
                outline = trace_outline(step.text, step.font)
                renderer.draw_path(pen, outline, place, pen.get_rgb())
            elif isinstance(step, Letters):  # as text, which can be searched and copied
                renderer.draw_text(pen, step.x, step.y, step.text, step.font, step.angle)
            elif step.marker is None:
                renderer.draw_path(pen, step.path, zoom, step.fill)
            else:
                renderer.draw_markers(pen, step.marker, zoom, step.path, zoom, step.fill)

    def save(self, suffix: str) -> bytes:
        """Write the picture in one of `FORMATS`."""
        if suffix == "svg":
            return write_svg(self._steps, self.width, self.height)
        file, inches = io.BytesIO(), (self.width / 72, self.height / 72)
        if suffix == "png":
            dpi = mpl.rcParams["savefig.dpi"]
            renderer = RendererAgg(round(inches[0] * dpi), round(inches[1] * dpi), dpi)  # type: ignore[no-untyped-call]
            pixels = np.asarray(renderer.buffer_rgba())  # type: ignore[no-untyped-call]
            pixels.fill(255)
            self.play(renderer)
            image = Image.fromarray(pixels).convert("RGB")
            image.save(file, "png", dpi=(dpi, dpi), compress_level=_PNG_COMPRESSION)
        else:
            figure = Figure(inches)
            figure.add_artist(_Playback(self.play))
            figure.savefig(file, format=suffix, metadata=_PDF_METADATA)
        return file.getvalue()


class _Playback(Artist):
    def __init__(self, play: Callable[[RendererBase], None]) -> None:
        super().__init__()
        self._play = play

    def draw(self, renderer: RendererBase) -> None:
        self._play(renderer)


def _lay_out_text(text: str, font: FontProperties, is_math: Any) -> Lettering:
    size, families = font.get_size_in_points(), tuple(font.get_family())
    return lay_out_line(Label(text, size, families, bool(is_math)))


def _move_box(box: Bbox, place: Affine2D) -> Bbox:
    corners = place.transform_affine(box.get_points())
    return Bbox(np.sort(corners, axis=0))
