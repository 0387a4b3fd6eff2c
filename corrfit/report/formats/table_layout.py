"""Fit a table to the page, from the lengths of its cells. Widths are counted in digits."""

from __future__ import annotations

import math
import re
from collections.abc import Callable, Iterator, Sequence
from itertools import chain
from typing import NamedTuple

from corrfit.expressions.printing import line_breaking as breaking
from corrfit.expressions.printing.typesetting import Typesetter
from corrfit.report.document import Line, Math, TableBlock, iterate_spans

UNBROKEN = 22  # anything wider may be broken, though it has no space in it
_SHORT = 24  # a column as narrow as this is never wrapped
_GAP = 2.6
_LINES_TOGETHER = 18
_WIDE = re.compile("[mwMW%]")
_WIDE_EXTRA = 0.7  # what such a character takes beyond a digit
_NUMBER = re.compile(r"[-−+±]?\.?\d[\d.,/×⁻⁰¹²³⁴⁵⁶⁷⁸⁹]*(\s?%)?")


class ColumnLayout(NamedTuple):
    is_numeric: bool
    is_short: bool
    share: float  # of the page's width; 0 where the column is as wide as its widest cell
    width: float


class TableLayout(NamedTuple):
    columns: list[ColumnLayout]
    is_long: bool  # it may run over pages


class _MeasuredColumn(NamedTuple):
    cells: Sequence[Line]
    widths: list[float]
    least: float


def _measure_stretches(
    cell: Line, setter: type[Typesetter], spell: Callable[[str], str]
) -> list[float]:
    """Return the width of each part of a cell that cannot be broken."""
    stretches = [0.0]
    for span in iterate_spans(cell):
        if isinstance(span, Math):
            runs = breaking.runs(setter(span.symbols, inline=True), span.node, UNBROKEN)
            sizes = [run.width for run in runs]
        else:
            *words, last = spell(span if isinstance(span, str) else span.text).split(" ")
            # In a sentence, narrow letters make up for wide ones. In a unit they do not.
            sizes = [
                *(len(w) + 1 for w in words),
                len(last) + _WIDE_EXTRA * len(_WIDE.findall(last)),
            ]
        stretches[-1] += sizes[0]  # a line cannot end between two spans
        stretches += sizes[1:]
    return stretches


def _measure_column(
    cells: Sequence[Line], setter: type[Typesetter], spell: Callable[[str], str]
) -> _MeasuredColumn:
    widths, least = [], 1.0
    for cell in cells:
        stretches = _measure_stretches(cell, setter, spell)
        widths.append(sum(stretches))
        least = max(least, min(max(stretches), 1.5 * UNBROKEN))
    widest = max(widths[1:], default=0)
    return _MeasuredColumn(cells, widths, max(least, widest if widest <= _SHORT else 0) + 0.5)


def fit_to_page(
    table: TableBlock, setter: type[Typesetter], page: int, spell: Callable[[str], str] = str
) -> Iterator[tuple[TableBlock, TableLayout]]:
    """Wrap the widest columns. If the table is still too wide, split it into several.

    `spell` gives the characters that the format prints for a text.
    """
    columns = [_measure_column(cells, setter, spell) for cells in zip(*table.rows, strict=True)]
    keys, others = columns[: table.keys], _group_with_units(columns[table.keys :])
    tables = [keys]
    for count in range(1, len(others) + 1):
        size = math.ceil(len(others) / count)
        tables = [[*keys, *chain(*others[i : i + size])] for i in range(0, len(others), size)]
        if all(sum(column.least + _GAP for column in shown) <= 1.08 * page for shown in tables):
            break
    for shown in tables:
        rows = list(zip(*(column.cells for column in shown), strict=True))
        yield (
            TableBlock(rows, table.caption if shown is tables[0] else "Continued."),
            _choose_layout(shown, page),
        )


def _group_with_units(columns: Sequence[_MeasuredColumn]) -> list[list[_MeasuredColumn]]:
    """Put a column of units with the column before it, so that no split comes between them."""
    groups: list[list[_MeasuredColumn]] = []
    for column in columns:
        if groups and column.cells[0] == "unit":
            groups[-1].append(column)
        else:
            groups.append([column])
    return groups


def _choose_layout(measured: Sequence[_MeasuredColumn], page: int) -> TableLayout:
    room = page - _GAP * (len(measured) - 1)
    sizes = [max(*column.widths, 1) for column in measured]
    wraps, scale = sum(sizes) > room, 40.0
    while sum(sizes) > room and scale > 0.5:  # widths ∝ √(mean length) need the fewest lines
        fair = (scale * math.sqrt(sum(c.widths) / len(c.widths)) for c in measured)
        sizes = [
            max(c.least, min(max(c.widths[1:], default=0) + 1, share))
            for c, share in zip(measured, fair, strict=True)
        ]
        scale *= 0.96
    columns = [
        ColumnLayout(
            _is_numeric(c.cells[1:]),
            max(c.widths[1:], default=0) <= _SHORT,
            size / sum(sizes) if wraps else 0.0,
            size,
        )
        for c, size in zip(measured, sizes, strict=True)
    ]
    heights = (
        [math.ceil(w / size) for w in c.widths] for c, size in zip(measured, sizes, strict=True)
    )
    return TableLayout(columns, sum(map(max, zip(*heights, strict=True))) > _LINES_TOGETHER)


def _is_numeric(cells: Sequence[Line]) -> bool:
    """Whether most cells are one number each, so that the column is best set flush right."""
    votes = [isinstance(c, str) and bool(_NUMBER.fullmatch(c)) for c in cells if c]
    return 2 * sum(votes) >= len(votes) > 0
