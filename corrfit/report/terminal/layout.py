"""Plain text set out for a terminal."""

from __future__ import annotations

import re
import shutil
import textwrap
import unicodedata
from collections.abc import Iterable, Sequence

_CONTROLS = re.compile(r"[\x00-\x08\x0b-\x1f\x7f-\x9f]")  # a title must not steer the terminal
_UNBREAKABLE_SPACE = "\x00"


def replace_controls(text: str) -> str:
    return _CONTROLS.sub("?", text)


def wrap_text(text: str, indent: str = "  ", hang: int = 0) -> str:
    """Wrap text to the terminal's width, keeping each number with its percent sign."""
    return textwrap.fill(
        replace_controls(" ".join(text.split())).replace(" %", f"{_UNBREAKABLE_SPACE}%"),
        max(min(shutil.get_terminal_size((100, 24)).columns - 1, 99), 40),
        initial_indent=indent,
        subsequent_indent=" " * (len(indent) + hang),
        break_long_words=False,
        break_on_hyphens=False,
    ).replace(_UNBREAKABLE_SPACE, " ")


def _measure_width(text: str) -> int:
    return len(text) + sum(unicodedata.east_asian_width(c) in "WF" for c in text)


def format_table(cells: Iterable[Sequence[str]], indent: str = "  ") -> str:
    """Write cells as a table with aligned columns.

    >>> print(format_table([["name", "value"], ["Re", "-0.74"]], ""))
    name   value
    Re     -0.74
    """
    return "\n".join(align_columns(cells, indent))


def align_columns(cells: Iterable[Sequence[str]], indent: str = "  ") -> list[str]:
    """Make one line of each row, with the cells padded to the width of their column."""
    rows = [[replace_controls(" ".join(cell.split())) for cell in row] for row in cells]
    widths = [max(map(_measure_width, column)) for column in zip(*rows, strict=True)]
    padded = (
        (
            cell + " " * (width - _measure_width(cell))
            for cell, width in zip(row, widths, strict=True)
        )
        for row in rows
    )
    return [(indent + "   ".join(row)).rstrip() for row in padded]


def stack_lines(*texts: str) -> str:
    return "\n".join(filter(None, texts))


def stack_blocks(*texts: str) -> str:
    return "\n\n".join(filter(None, texts))
