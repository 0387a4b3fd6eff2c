"""Lay out a line of text once, however many figures and file formats show it.

matplotlib would parse each formula again for every file, which took most of a report's time.
"""

from __future__ import annotations

from functools import lru_cache
from typing import NamedTuple

import matplotlib as mpl
import numpy as np
from matplotlib.cbook import is_math_text
from matplotlib.font_manager import FontProperties, findfont, get_font
from matplotlib.ft2font import LoadFlags
from matplotlib.mathtext import MathTextParser
from matplotlib.path import Path
from matplotlib.text import Text
from matplotlib.textpath import TextPath, text_to_path

_LAYOUT_SIZE = 100.0  # points; at a text's own size, positions would be rounded coarsely
_KERNING = 0.02 * _LAYOUT_SIZE  # letters that are moved by less than this stay in one run


class Label(NamedTuple):
    """A text of one or more lines. The size is in points."""

    text: str
    size: float
    families: tuple[str, ...]
    is_math: bool

    @classmethod
    def of_string(cls, text: str, size: float) -> Label:
        """Make a label of text that corrfit wrote, in the current font."""
        return cls(text, size, tuple(mpl.rcParams["font.family"]), is_math_text(text))

    @classmethod
    def of_artist(cls, artist: Text, size: float | None = None) -> Label:
        text = artist.get_text()
        is_math = artist.get_parse_math() and is_math_text(text)
        if artist.get_parse_math() and not is_math:
            text = text.replace(r"\$", "$")
        size = size or artist.get_fontproperties().get_size_in_points()
        return cls(text, size, tuple(artist.get_fontfamily()), is_math)

    @property
    def lines(self) -> list[Lettering]:
        return [lay_out_line(self._replace(text=line)) for line in self.text.split("\n")]

    @property
    def width(self) -> float:
        return max(line.width for line in self.lines)

    @property
    def height(self) -> float:
        return sum(line.ascent + line.descent for line in self.lines) if self.text else 0.0


class LetterRun(NamedTuple):
    """Letters of one font on one baseline."""

    text: str
    font: FontProperties
    x: float
    y: float


class Lettering(NamedTuple):
    """One line, in points from the start of its baseline."""

    runs: list[LetterRun]
    rules: list[tuple[float, float, float, float]]  # x, y, width and height of bars and roots
    width: float
    ascent: float
    descent: float


@lru_cache(4096)
def lay_out_line(label: Label) -> Lettering:
    """The first family decides the font of formulas too, so a label is all that the cache needs."""
    least = 0.8 * label.size, 0.25 * label.size
    font = _choose_font(label.families, label.size)
    if not label.is_math:
        width = text_to_path.get_text_width_height_descent(label.text, font, False)[0]
        return Lettering([LetterRun(label.text, font, 0, 0)], [], width, *least)
    parsed, scale = _parse_formula(label.text, label.families), label.size / _LAYOUT_SIZE
    return Lettering(
        [
            LetterRun(text, _load_font(file, size * scale), x * scale, y * scale)
            for text, file, size, x, y in parsed.runs
        ],
        [(x * scale, y * scale, w * scale, h * scale) for x, y, w, h in parsed.rules],
        parsed.width * scale,
        max(parsed.ascent * scale, least[0]),
        max(parsed.descent * scale, least[1]),
    )


@lru_cache(4096)
def trace_outline(text: str, font: FontProperties) -> Path:
    """Return the outline of a run of letters."""
    if not text.strip():
        return Path(np.empty((0, 2)))
    return TextPath((0, 0), text.replace("$", r"\$"), prop=font, usetex=False)


@lru_cache(4096)
def split_letters(text: str, font: FontProperties) -> list[tuple[str, float]]:
    """Give each letter its position, so that a file needs each outline once.

    Other scripts than Latin stay whole, since their letters may join or come from other fonts.
    """
    if not text.isascii():
        return [(text, 0.0)]
    face, x, letters = get_font(findfont(font)), 0.0, []
    face.set_size(_LAYOUT_SIZE, 72)
    for letter in text:
        if letter != " ":
            letters.append((letter, x * font.get_size_in_points() / _LAYOUT_SIZE))
        x += face.load_char(ord(letter), LoadFlags.NO_HINTING).linearHoriAdvance / 65536
    return letters


@lru_cache(256)
def _load_font(file: str, size: float) -> FontProperties:
    return FontProperties(fname=file, size=size)


@lru_cache(256)
def _choose_font(families: tuple[str, ...], size: float) -> FontProperties:
    return FontProperties(family=list(families), size=size)


class _Formula(NamedTuple):
    runs: list[tuple[str, str, float, float, float]]  # text, font file, size, x and y
    rules: list[tuple[float, float, float, float]]
    width: float
    ascent: float
    descent: float


@lru_cache(1024)
def _parse_formula(text: str, families: tuple[str, ...]) -> _Formula:
    font = FontProperties(family=list(families), size=_LAYOUT_SIZE)
    width, height, depth, glyphs, rules = MathTextParser("path").parse(text, 72, font)
    runs: list[tuple[str, str, float, float, float]] = []
    end = 0.0
    for face, size, code, *_, x, y in glyphs:
        last = runs[-1] if runs else None
        if (
            last
            and (last[1], last[2], last[4]) == (face.fname, size, y)
            and abs(x - end) < _KERNING
        ):
            runs[-1] = (last[0] + chr(code), *last[1:])
        else:
            runs.append((chr(code), str(face.fname), size, x, y))
            end = x
        face.set_size(size, 72)
        end += face.load_char(code, LoadFlags.NO_HINTING).linearHoriAdvance / 65536
    return _Formula(runs, list(rules), width, height - depth, depth)
