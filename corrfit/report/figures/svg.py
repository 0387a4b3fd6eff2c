"""Write what was drawn on a sheet as SVG.

matplotlib's own writer lays out each text again, and repeats the style at each point. This one
takes a fifth of the time.
"""

from __future__ import annotations

import html
from collections.abc import Iterable

import numpy as np
from matplotlib.backend_bases import GraphicsContextBase
from matplotlib.colors import to_hex
from matplotlib.path import Path

from corrfit.report.figures.lettering import split_letters, trace_outline
from corrfit.report.figures.steps import Colour, Letters, Shape

_COMMANDS = {Path.MOVETO: "M", Path.LINETO: "L", Path.CURVE3: "Q", Path.CURVE4: "C"}
_CAPS = {"butt": "butt", "round": "round", "projecting": "square"}


def write_svg(steps: Iterable[Shape | Letters], width: float, height: float) -> bytes:
    """Text is written as outlines, so that it looks the same where its font is not installed."""
    writer = _Writer((-width, -height, 2 * width, 2 * height))
    body = "\n".join(
        writer.write_letters(step) if isinstance(step, Letters) else writer.write_shape(step)
        for step in steps
    )
    definitions = "\n".join(text.format(name) for text, name in writer.definitions.items())
    return (
        '<svg xmlns="http://www.w3.org/2000/svg" xmlns:xlink="http://www.w3.org/1999/xlink" '
        f'width="{width:.2f}pt" height="{height:.2f}pt" viewBox="0 0 {width:.2f} {height:.2f}">\n'
        f'<defs>\n{definitions}\n</defs>\n<rect width="100%" height="100%" fill="#fff"/>\n'
        f'<g transform="matrix(1 0 0 -1 0 {height:.2f})">\n{body}\n</g>\n</svg>\n'
    ).encode()


class _Writer:
    def __init__(self, reach: tuple[float, float, float, float]) -> None:
        self.definitions: dict[str, str] = {}  # each element, with {} for its name
        self._letters: dict[object, str] = {}
        self._reach = reach  # viewers draw lines wrongly that end very far away

    def _define(self, element: str) -> str:
        return self.definitions.setdefault(element, f"d{len(self.definitions)}")

    def write_letters(self, run: Letters) -> str:
        uses = ""
        for letters, x in split_letters(run.text, run.font):
            if (key := (letters, run.font)) not in self._letters:
                outline = _write_path(trace_outline(letters, run.font))
                self._letters[key] = self._define(f'<path id="{{}}" d="{outline}"/>')
            uses += f'<use xlink:href="#{self._letters[key]}" x="{x:.2f}"/>'
        place = f"translate({run.x:.2f} {run.y:.2f})" + f" rotate({run.angle:g})" * bool(run.angle)
        paint = _write_paint("fill", run.pen.get_rgb())
        return f'<g aria-label="{html.escape(run.text)}" transform="{place}"{paint}>{uses}</g>'

    def write_shape(self, shape: Shape) -> str:
        style = _write_style(shape.pen, shape.fill)
        if (box := shape.pen.get_clip_rectangle()) is not None:
            size = 'x="{:.2f}" y="{:.2f}" width="{:.2f}" height="{:.2f}"'.format(*box.bounds)
            name = self._define(f'<clipPath id="{{}}"><rect {size}/></clipPath>')
            style += f' clip-path="url(#{name})"'
        if shape.marker is None:
            reach = self._reach if shape.fill is None else None
            return f'<path d="{_write_path(shape.path, reach)}"{style}/>'
        name = self._define(f'<path id="{{}}" d="{_write_path(shape.marker)}"/>')
        places = np.asarray(shape.path.vertices)
        uses = (
            f'<use xlink:href="#{name}" x="{x:.2f}" y="{y:.2f}"/>'
            for x, y in places[np.isfinite(places).all(axis=1)].tolist()
        )
        return f"<g{style}>{''.join(uses)}</g>"


def _write_path(path: Path, clip: tuple[float, float, float, float] | None = None) -> str:
    if not len(path):
        return ""
    return "".join(
        "Z"
        if code == Path.CLOSEPOLY
        else _COMMANDS[code] + " ".join(f"{number:.2f}" for number in points.tolist())
        for points, code in path.iter_segments(clip=clip, simplify=False)
    )


def _write_paint(attribute: str, colour: Colour | None) -> str:
    if colour is None or not colour[3]:
        return f' {attribute}="none"'
    opacity = f' {attribute}-opacity="{colour[3]:.3g}"' if colour[3] < 1 else ""
    return f' {attribute}="{to_hex(colour)}"{opacity}'


def _write_style(pen: GraphicsContextBase, fill: Colour | None) -> str:
    style = _write_paint("fill", fill)
    if width := pen.get_linewidth():
        style += _write_paint("stroke", pen.get_rgb()) + f' stroke-width="{width:.3g}"'
        style += f' stroke-linecap="{_CAPS[pen.get_capstyle()]}"'
        style += f' stroke-linejoin="{pen.get_joinstyle()}"'
        if (pattern := pen.get_dashes()[1]) is not None and (dashes := np.ravel(pattern).tolist()):
            style += f' stroke-dasharray="{",".join(f"{dash:.3g}" for dash in dashes)}"'
    return style
