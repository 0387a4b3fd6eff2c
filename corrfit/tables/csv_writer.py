"""The writer of all CSV that corrfit saves or prints."""

from __future__ import annotations

import math
import re
from collections.abc import Iterable
from typing import Any

import numpy as np

from corrfit.formatting import spreadsheet_text

# A spreadsheet may split at a semicolon, a tab or a bar too, and at a space if it is asked to.
_NEEDS_QUOTES = re.compile(r'[,;|"\t\r\n]| [-+=@]')


def format_header(name: str, unit: str) -> str:
    """A column's header, in the form that corrfit reads back.

    >>> format_header("V", "m/s"), format_header("Re", "")
    ('V (m/s)', 'Re')
    """
    return f"{name} ({unit})" if unit else name


def format_csv(
    columns: Iterable[tuple[str, Iterable[Any]]], *, digits: int = 12, line_end: str = "\n"
) -> str:
    """Write pairs of a header and its values as CSV.

    Text stays text in a spreadsheet. Integers are written whole, and other numbers are rounded to
    `digits`. A cell is empty for None, and for a number that is not finite.

    >>> print(format_csv([("rig", ["a;b", "=1"]), ("x", [0.5, math.nan])]), end="")
    rig,x
    "a;b",0.5
    '=1,
    """
    cells = []
    for header, values in columns:
        items = values.tolist() if isinstance(values, np.ndarray) else values
        cells.append([_format_cell(item, digits) for item in (header, *items)])
    # A row of one empty cell must not look like an empty line, which readers skip.
    return "".join((",".join(row) or '""') + line_end for row in zip(*cells, strict=True))


def encode_csv(text: str) -> bytes:
    """The bytes of a CSV file. Excel reads UTF-8 only after a byte-order mark."""
    return text.encode("utf-8" if text.isascii() else "utf-8-sig")


def _format_cell(value: Any, digits: int) -> str:
    if isinstance(value, float | np.floating):
        return f"{value:.{digits}g}" if math.isfinite(value) else ""
    if isinstance(value, int | np.integer | np.bool_):
        return str(int(value))
    text = "" if value is None else spreadsheet_text(str(value))
    return '"{}"'.format(text.replace('"', '""')) if _NEEDS_QUOTES.search(text) else text
