"""Titles, labels and ticks of a figure. A user's text is never read as TeX."""

from __future__ import annotations

import math
import textwrap
from collections.abc import Sequence
from functools import cache
from typing import Any

import matplotlib as mpl
import numpy as np
from matplotlib import font_manager
from matplotlib.axis import Axis
from matplotlib.ft2font import FT2Font
from matplotlib.text import Text
from matplotlib.ticker import Formatter, Locator, MaxNLocator, NullLocator

from corrfit.expressions.printing.dialects import Mathtext, one_line
from corrfit.expressions.printing.line_breaking import width
from corrfit.expressions.printing.text import to_text
from corrfit.report.document import Line, Math, iterate_spans
from corrfit.report.figures.lettering import Label

FONTS = ("STIXGeneral", "DejaVu Sans")  # both come with matplotlib


@cache
def _has_glyph(path: str, character: str) -> bool:
    try:
        return bool(FT2Font(path).get_char_index(ord(character)))
    except (OSError, RuntimeError):  # removed since matplotlib listed it, or not scalable
        return False


@cache
def _find_font(character: str) -> str | None:
    """Find a font that has the character: one of `FONTS`, or else any that is installed."""
    upright = (
        font
        for font in font_manager.fontManager.ttflist
        if font.style == "normal" and font.weight == 400 and "Last Resort" not in font.name
    )
    order = sorted(upright, key=lambda f: (f.name != FONTS[0], f.name != FONTS[1], f.name, f.fname))
    return next((font.name for font in order if _has_glyph(font.fname, character)), None)


def _is_in_main_font(text: str) -> bool:
    return all(c.isascii() or _find_font(c) == FONTS[0] for c in one_line(text))


def set_label(text: Text, line: Line, most: int = 44, lines: int = 3) -> None:
    """Write `line` into a text, wrapped to at most `lines` lines of `most` characters.

    Mathtext knows only its own fonts, so a rare character makes the whole text plain.
    """
    words, marked, size = "", "", 0.0
    for span in iterate_spans(line):
        if isinstance(span, Math):
            setter = Mathtext(span.symbols, inline=True)
            words, size = words + to_text(span.node), size + 0.8 * width(setter, span.node)
            marked += f"${setter.write(span.node).text}$"
        else:
            plain = one_line(span if isinstance(span, str) else span.text)
            words, size = words + plain, size + len(plain)
            marked += plain.replace("\\", "\u2216").replace("$", r"\$")
    text.set_usetex(False)
    if size <= most and _is_in_main_font(marked):
        text.set(text=marked, parse_math=True)
        return
    fonts = {c: _find_font(c) for c in one_line(words) if not c.isascii()}
    words = "".join(c if fonts.get(c, True) else f"[U+{ord(c):04X}]" for c in one_line(words))
    most = most if all(font in (*FONTS, None) for font in fonts.values()) else most // 2
    rows = textwrap.wrap(words, most, max_lines=lines, placeholder="…")
    families = dict.fromkeys([*text.get_fontfamily(), *filter(None, fonts.values())])
    text.set(text="\n".join(rows), parse_math=False, fontfamily=list(families))


def make_label(line: Line, size: float, room: float) -> Label:
    """Prepare `line` for a sheet, wrapped to a width of `room`. Both sizes are in points."""
    text = Text()
    for most in range(min(max(int(3 * room / size), 8), 60), 5, -2):
        set_label(text, line, most)
        if (label := Label.of_artist(text, size)).width <= room:
            break
    return label


def _format_ticks(values: Sequence[float]) -> list[str]:
    """Write tick labels. If one of them needs a power of ten, all get one."""
    sizes = [abs(value) for value in values if value]
    # On an axis that reaches zero, a tick this small is zero with a rounding error.
    floor = 1e-10 * max(sizes, default=0) if min(values, default=1) <= 0 else 0.0
    sizes = [size for size in sizes if size > floor]
    in_powers = bool(sizes) and (max(sizes) >= 1e5 or min(sizes) < 1e-4)
    texts = []
    for value in values:
        mantissa, power = f"{value:.11e}".split("e")
        if abs(value) <= floor:
            texts.append("0")
        elif in_powers:
            factor = f"{float(mantissa):.12g}{{\\times}}".removeprefix("1{\\times}")
            texts.append(f"${factor}10^{{{int(power)}}}$")
        else:
            texts.append(f"{value:.12g}".replace("-", "−"))
    return texts


class _TickFormatter(Formatter):
    def format_ticks(self, values: list[float]) -> list[str]:
        return _format_ticks(values)

    def __call__(self, x: float, pos: int | None = None) -> str:
        return f"{x:.6g}"


class _TickLocator(Locator):
    """Round numbers, as many as have room, on a logarithmic axis of any span or a linear one."""

    def __init__(self, axis: Axis, logarithmic: bool) -> None:
        self.owner, self.logarithmic = axis, logarithmic
        self._ticks = cache(self._choose_ticks)  # matplotlib asks again and again

    def __call__(self) -> Any:
        low, high = sorted(self.owner.get_view_interval())
        return self._ticks(low, high, max(self.owner.get_tick_space(), 3))

    def _choose_ticks(self, low: float, high: float, room: int) -> Any:
        """Choose the finest ticks that fit. `room` is counted in labels of about five digits."""
        best: Any = []
        for ticks in self._list_choices(low, high):
            ticks = ticks[(ticks >= low) & (ticks <= high)]
            best = ticks if len(ticks) > 1 or not len(best) else best
            if len(ticks) < 2:
                break
            places = np.log([low, high, *ticks]) if self.logarithmic else [low, high, *ticks]
            gap = np.diff(places[2:]).min() / (places[1] - places[0])
            digits = max(
                len(t) - 10 * ("times" in t) - 5 * ("^" in t) for t in _format_ticks(ticks)
            )
            if len(ticks) <= 9 and gap * room >= (
                (digits + 2) / 6 if self.owner.axis_name == "x" else 0.8  # type: ignore[attr-defined]
            ):
                break
        return best

    def _list_choices(self, low: float, high: float) -> list[Any]:
        """List the possible sets of ticks, the finest first."""
        if not self.logarithmic or high < 4 * low:
            locators = (MaxNLocator(n, steps=[1, 2, 5, 10]) for n in (8, 6, 4, 3, 2))
            return [np.asarray(locator.tick_values(low, high)) for locator in locators]
        decades = np.arange(math.floor(math.log10(low)), math.ceil(math.log10(high)) + 1)
        steps = ([1, 1.5, 2, 3, 5, 7], [1, 2, 3, 5], [1, 2, 5], [1, 3])
        fine = [np.outer(10.0**decades, step).ravel() for step in steps]
        return [*fine, *(10.0 ** decades[decades % n == 0] for n in (1, 2, 3, 5, 10, 25, 100))]

    def nonsingular(self, v0: float, v1: float) -> tuple[float, float]:
        low, high = sorted((v0, v1))
        if not (math.isfinite(low + high) and (low > 0 or not self.logarithmic)):
            return (high / 10, high) if 0 < high < math.inf else (1.0, 10.0)
        if high - low > 1e-9 * max(abs(low), abs(high)):
            return low, high
        return (low - 0.1 * abs(low), high + 0.1 * abs(high)) if high else (-1.0, 1.0)


def set_up_axis(axis: Axis, title: Line, logarithmic: bool = False) -> None:
    """Give an axis its scale, its ticks and its title."""
    ax = axis.axes
    if axis.get_scale() != (scale := "log" if logarithmic else "linear"):
        (ax.set_xscale if axis is ax.xaxis else ax.set_yscale)(scale)
    axis.set_major_locator(_TickLocator(axis, logarithmic))
    axis.set_major_formatter(_TickFormatter())
    axis.set_minor_locator(NullLocator())
    box = ax.get_window_extent()
    inches = (box.width if axis is ax.xaxis else box.height) / ax.figure.dpi
    set_label(axis.label, title, max(int(150 * inches / mpl.rcParams["font.size"]), 16))
