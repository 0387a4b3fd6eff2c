"""From a file to a table."""

from __future__ import annotations

import io
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import replace
from functools import partial
from pathlib import Path

import numpy as np

from corrfit import limits
from corrfit.errors import CorrfitError, did_you_mean
from corrfit.tables.body import too_many_rows
from corrfit.tables.bulk import Bulk, Lines
from corrfit.tables.cells import SAMPLE_ROWS, Cell, Notation
from corrfit.tables.column import MARK_NAMES, Column, Origin
from corrfit.tables.delimited import DELIMITERS, text_grid
from corrfit.tables.encoding import decode_text
from corrfit.tables.grid import Grid, Row
from corrfit.tables.headers import Heading
from corrfit.tables.layout import Layout, find_layout
from corrfit.tables.table import Table
from corrfit.tables.workbook import is_workbook, workbook_grid

BULK_BYTES = 500_000  # below this, importing pandas takes longer than it saves
_TAIL_LINES = 100


def read_table(
    path: Path,
    *,
    sheet: str | int | None = None,
    header_row: int | None = None,
    delimiter: str | None = None,
    decimal: str | None = None,
    encoding: str | None = None,
    variables_in_rows: bool = False,
) -> Table:
    """Read a text file, a workbook or a Parquet file. What is not given is found from the file.

    `header_row` and a numbered `sheet` count from 1; `header_row=0` means that there is no header.
    """
    source = path.name
    delimiter = _checked_delimiter(delimiter, source)
    if decimal not in (None, *MARK_NAMES):
        raise CorrfitError(f'decimal is "{decimal}"', where=source, remedy='Write "." or ",".')
    if header_row is not None and header_row < 0:
        raise CorrfitError(
            f"header_row is {header_row}", where=source, remedy="Count from 1, or give 0 for none."
        )
    data = _read_bytes(path)
    if data.startswith(b"PAR1") and data.endswith(b"PAR1"):
        return _parquet_table(data, source)
    if is_workbook(data):
        grid = workbook_grid(data, source, sheet)
    else:
        if len(data) >= BULK_BYTES and not variables_in_rows:
            with suppress(CorrfitError):  # the whole file may be in order where its ends are not
                lines = Lines(data, source, encoding, head=2 * SAMPLE_ROWS)
                if table := _bulk_table(lines, source, delimiter, header_row, decimal):
                    return table
        text, encoding = decode_text(data, source, encoding)
        if text.count("\n") > limits.DATA_ROWS + SAMPLE_ROWS:
            raise too_many_rows(source)
        grid = text_grid(text.split("\n"), source, encoding, delimiter, header_row)
    if variables_in_rows:
        grid = grid.transposed()
    layout = find_layout(grid, header_row)
    rows = layout.body.rows
    numbers = np.array([row.line for row in rows], dtype=np.intp)
    origin = Origin(source, numbers, grid.line_word, _notation(grid, layout, decimal))
    columns = (
        Column(heading, origin, partial(_cells, rows, place))
        for place, heading in _named(layout).items()
    )
    return Table(origin, columns, _facts(grid, layout, origin.notation), layout.body.remarks)


def _bulk_table(
    lines: Lines, source: str, delimiter: str | None, header_row: int | None, decimal: str | None
) -> Table | None:
    """The table, if its two ends show one unbroken run of data and pandas can read that."""
    head, tail = len(lines.head), len(lines) - _TAIL_LINES
    if not head < tail < limits.DATA_ROWS - _TAIL_LINES:
        return None
    ends = [*lines.head, *lines.text(tail, len(lines))]
    grid = text_grid(ends, source, lines.encoding, delimiter, header_row)
    for row in grid.rows:
        row.line += tail - head if row.line > head else 0
    layout = find_layout(grid, header_row)
    rows = layout.body.rows
    first, last = rows[0].line, rows[-1].line
    unbroken = last > tail + 1 and len(rows) == last - first + 1 - (tail - head)
    maybe_summary = rows[-1].at(0) == "" and any(row.at(0) != "" for row in rows)
    if not unbroken or maybe_summary or first > SAMPLE_ROWS or not grid.delimiter:
        return None
    notation = _notation(grid, layout, decimal)
    bulk = Bulk(lines, first - 1, last, grid.delimiter, len(rows[0].cells))
    if bulk.width < len(layout.headings) or not (numbers := bulk.numbers(notation)):
        return None
    origin = Origin(source, np.arange(first, last + 1, dtype=np.intp), "line", notation)
    columns = (
        Column(heading, origin, partial(bulk.cells, place), numbers.get(place))
        for place, heading in _named(layout).items()
    )
    return Table(origin, columns, _facts(grid, layout, notation), layout.body.remarks)


def _cells(rows: Sequence[Row], place: int) -> list[Cell]:
    return [row.at(place) for row in rows]


def _notation(grid: Grid, layout: Layout, decimal: str | None) -> Notation:
    rows = layout.body.rows[:SAMPLE_ROWS]
    samples = [_cells(rows, place) for place in range(len(layout.headings))]
    return Notation(samples, decimal, semicolons=grid.delimiter == ";")


def _named(layout: Layout) -> dict[int, Heading]:
    """The headings by place. A column without one is named by its position, unless it is empty."""
    return {
        place: replace(heading, text=heading.text or str(place + 1))
        for place, heading in enumerate(layout.headings)
        if heading.text or any(row.at(place) != "" for row in layout.body.rows)
    }


def _facts(grid: Grid, layout: Layout, notation: Notation) -> list[str]:
    facts = list(grid.facts)
    marks = notation.usage.decimal | set(notation.declared or "")
    if marks:
        facts.append("decimal " + " and ".join(w for m, w in MARK_NAMES.items() if m in marks))
    at = "on line" if grid.line_word == "line" else f"in {grid.line_word}"
    facts.append(f"header {at} {layout.header.line}" if layout.header else "no header")
    if layout.units:
        facts.append(f"units {at} {layout.units.line}")
    return facts


def _checked_delimiter(delimiter: str | None, source: str) -> str | None:
    words = {word: sign for sign, word in DELIMITERS.items()} | {"\\t": "\t", "whitespace": " "}
    if delimiter is None:
        return None
    sign = words.get(delimiter.lower(), delimiter)
    if len(sign) != 1 or sign.isalnum() or sign in '"\r\n.-+':
        raise CorrfitError(
            f'"{delimiter}" cannot be the delimiter',
            where=source,
            remedy='Give one character, such as ";", or "tab" or "space".',
        )
    return sign


def _read_bytes(path: Path) -> bytes:
    try:
        if path.is_file():
            if path.stat().st_size <= limits.DATA_BYTES:
                return path.read_bytes()
            problem = f"the file is larger than {limits.DATA_BYTES:,} bytes"
            remedy = "Keep only the columns and rows that you need."
        elif path.exists():
            problem, remedy = "this is not a file", "Name the data file itself."
        else:
            problem = "there is no such file"
            beside = path.parent.iterdir() if path.parent.is_dir() else ()
            remedy = did_you_mean(path.name, sorted(other.name for other in beside))
            remedy = remedy if remedy.startswith("Did") else "Check its name and its folder."
    except (OSError, ValueError) as error:
        problem = f"the file cannot be read ({getattr(error, 'strerror', error)})"
        remedy = "Close any program that has it open, and check its name and permissions."
    raise CorrfitError(problem, where=str(path), remedy=remedy)


def _parquet_table(data: bytes, source: str) -> Table:
    try:
        from pyarrow import ArrowException, parquet
    except ImportError:
        raise CorrfitError(
            "reading Parquet needs pyarrow",
            where=source,
            remedy='Install it with: pip install "corrfit[parquet]"',
        ) from None
    try:
        file = parquet.ParquetFile(io.BytesIO(data))
        if file.metadata.num_rows > limits.DATA_ROWS:
            raise too_many_rows(source)
        frame = file.read().to_pandas(ignore_metadata=True)
    except (ArrowException, OSError):
        raise CorrfitError(
            "the Parquet file is damaged", where=source, remedy="Export it again."
        ) from None
    return Table.from_frame(frame, source, facts=["Parquet"])
