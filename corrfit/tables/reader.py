"""Read a data file of any supported format into a `Table`."""

from __future__ import annotations

import io
from collections.abc import Sequence
from dataclasses import replace
from functools import partial
from pathlib import Path

import numpy as np

from corrfit import limits
from corrfit.errors import CorrfitError, Place, did_you_mean
from corrfit.tables.cells import SAMPLE_ROWS, Cell, Notation
from corrfit.tables.column import MARK_NAMES, Column, Origin
from corrfit.tables.data_rows import build_row_limit_error
from corrfit.tables.delimited import DELIMITERS, read_text_grid
from corrfit.tables.encoding import decode_text
from corrfit.tables.fast_reader import FastReader, read_long_file
from corrfit.tables.grid import Grid, Row
from corrfit.tables.headers import ColumnHeading
from corrfit.tables.layout import GridLayout, find_layout, find_notation
from corrfit.tables.table import Table
from corrfit.tables.workbook import is_workbook, read_workbook_grid

FAST_READER_BYTES = 500_000  # below this, importing pandas takes longer than it saves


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
    delimiter = _parse_delimiter(delimiter, source)
    if decimal not in (None, *MARK_NAMES):
        raise CorrfitError(
            f'decimal is "{decimal}"', where=Place(source), remedy='Write "." or ",".'
        )
    if header_row is not None and header_row < 0:
        raise CorrfitError(
            f"header_row is {header_row}",
            where=Place(source),
            remedy="Count from 1, or give 0 for none.",
        )
    data = _read_bytes(path)
    if data.startswith(b"PAR1") and data.endswith(b"PAR1"):
        return _read_parquet(data, source)
    if is_workbook(data):
        grid = read_workbook_grid(data, source, sheet)
    else:
        is_long = len(data) >= FAST_READER_BYTES and not variables_in_rows
        if is_long and (
            reader := read_long_file(data, source, encoding, delimiter, header_row, decimal)
        ):
            return _build_fast_table(reader)
        text, encoding = decode_text(data, source, encoding)
        if text.count("\n") > limits.DATA_ROWS + SAMPLE_ROWS:
            raise build_row_limit_error(source)
        grid = read_text_grid(text.split("\n"), source, encoding, delimiter, header_row)
    if variables_in_rows:
        grid = grid.transpose()
    layout = find_layout(grid, header_row)
    rows = layout.body.rows
    numbers = np.array([row.line for row in rows], dtype=np.intp)
    origin = Origin(source, numbers, grid.line_word, find_notation(grid, layout, decimal))
    columns = (
        Column(heading, origin, partial(_extract_cells, rows, position))
        for position, heading in _name_columns(layout).items()
    )
    return Table(
        origin, columns, _describe_reading(grid, layout, origin.notation), layout.body.remarks
    )


def _build_fast_table(reader: FastReader) -> Table:
    grid, layout = reader.grid, reader.layout
    origin = Origin(grid.source, reader.line_numbers, grid.line_word, reader.notation)
    columns = (
        Column(heading, origin, partial(reader.cells, position), reader.numbers(position))
        for position, heading in _name_columns(layout).items()
    )
    return Table(
        origin, columns, _describe_reading(grid, layout, origin.notation), layout.body.remarks
    )


def _extract_cells(rows: Sequence[Row], position: int) -> list[Cell]:
    return [row.at(position) for row in rows]


def _name_columns(layout: GridLayout) -> dict[int, ColumnHeading]:
    """Return the headings by position. A column without one gets its number, unless it is empty."""
    return {
        position: replace(heading, text=heading.text or str(position + 1))
        for position, heading in enumerate(layout.headings)
        if heading.text or any(row.at(position) != "" for row in layout.body.rows)
    }


def _describe_reading(grid: Grid, layout: GridLayout, notation: Notation) -> list[str]:
    """Return phrases that tell the user how the file was read, such as "header on line 2"."""
    facts = list(grid.facts)
    marks = notation.usage.decimal | set(notation.declared or "")
    if marks:
        facts.append("decimal " + " and ".join(w for m, w in MARK_NAMES.items() if m in marks))
    at = "on line" if grid.line_word == "line" else f"in {grid.line_word}"
    facts.append(f"header {at} {layout.header.line}" if layout.header else "no header")
    if layout.units:
        facts.append(f"units {at} {layout.units.line}")
    return facts


def _parse_delimiter(delimiter: str | None, source: str) -> str | None:
    """Convert the user's delimiter, which may be a word such as "tab", to one character."""
    words = {word: sign for sign, word in DELIMITERS.items()} | {"\\t": "\t", "whitespace": " "}
    if delimiter is None:
        return None
    sign = words.get(delimiter.lower(), delimiter)
    if len(sign) != 1 or sign.isalnum() or sign in '"\r\n.-+':
        raise CorrfitError(
            f'"{delimiter}" cannot be the delimiter',
            where=Place(source),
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
    raise CorrfitError(problem, where=Place(str(path)), remedy=remedy)


def _read_parquet(data: bytes, source: str) -> Table:
    try:
        from pyarrow import ArrowException, parquet
    except ImportError:
        raise CorrfitError(
            "reading Parquet needs pyarrow",
            where=Place(source),
            remedy='Install it with "pip install pyarrow" (corrfit\'s extra "parquet").',
        ) from None
    try:
        file = parquet.ParquetFile(io.BytesIO(data))
        if file.metadata.num_rows > limits.DATA_ROWS:
            raise build_row_limit_error(source)
        frame = file.read().to_pandas(ignore_metadata=True)
    except (ArrowException, OSError):
        raise CorrfitError(
            "the Parquet file is damaged", where=Place(source), remedy="Export it again."
        ) from None
    return Table.from_frame(frame, source, facts=["Parquet"])
