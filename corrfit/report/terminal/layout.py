"""Plain text set out for a terminal."""

from __future__ import annotations

import re
import shutil
import textwrap
import unicodedata
from collections.abc import Iterable, Sequence

_CONTROLS = re.compile(r"[\x00-\x08\x0b-\x1f\x7f-\x9f]")  # a title must not steer the terminal
_GLUE = "\x00"


def printable(text: str) -> str:
    return _CONTROLS.sub("?", text)


def wrapped(text: str, indent: str = "  ", hang: int = 0) -> str:
    """Fill the terminal's width, never parting a number from its percent sign."""
    return textwrap.fill(
        printable(" ".join(text.split())).replace(" %", f"{_GLUE}%"),
        max(min(shutil.get_terminal_size((100, 24)).columns - 1, 99), 40),
        initial_indent=indent,
        subsequent_indent=" " * (len(indent) + hang),
        break_long_words=False,
        break_on_hyphens=False,
    ).replace(_GLUE, " ")


def _width(text: str) -> int:
    return len(text) + sum(unicodedata.east_asian_width(c) in "WF" for c in text)


def table(cells: Iterable[Sequence[str]], indent: str = "  ") -> str:
    """
    >>> print(table([["name", "value"], ["Re", "-0.74"]], ""))
    name   value
    Re     -0.74
    """
    rows = [[printable(" ".join(cell.split())) for cell in row] for row in cells]
    widths = [max(map(_width, column)) for column in zip(*rows, strict=True)]
    padded = (
        (cell + " " * (width - _width(cell)) for cell, width in zip(row, widths, strict=True))
        for row in rows
    )
    return "\n".join((indent + "   ".join(row)).rstrip() for row in padded)


def lines(*parts: str) -> str:
    return "\n".join(filter(None, parts))


def blocks(*parts: str) -> str:
    return "\n\n".join(filter(None, parts))
