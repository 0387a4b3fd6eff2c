"""Read a data file of any supported format into a `Table`."""

from __future__ import annotations

import io
import re
from collections.abc import Callable, Sequence
from dataclasses import replace
from functools import partial
from pathlib import Path

import numpy as np

from corrfit import limits
from corrfit.errors import CorrfitError, Place, did_you_mean
from corrfit.tables.cells import SAMPLE_ROWS, Cell, Notation, is_text
from corrfit.tables.column import Column, Origin
from corrfit.tables.data_rows import build_row_limit_error
from corrfit.tables.delimited import DELIMITERS, build_column_limit_error, read_text_grid
from corrfit.tables.encoding import decode_text
from corrfit.tables.fast_reader import FastReader, read_long_file
from corrfit.tables.grid import Grid, Row
from corrfit.tables.headers import ColumnHeading
from corrfit.tables.labview import LabviewFile, is_labview
from corrfit.tables.layout import GridLayout, find_layout, find_notation
from corrfit.tables.number_reader import MARK_NAMES
from corrfit.tables.sections import refuse_several_tables, split_grid, surround_table
from corrfit.tables.settings import Surroundings, find_settings, find_settings_beside
from corrfit.tables.table import Table
from corrfit.tables.workbook import Workbook, is_workbook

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
    file = DataFile(
        path,
        header_row=header_row,
        delimiter=delimiter,
        decimal=decimal,
        encoding=encoding,
        variables_in_rows=variables_in_rows,
    )
    return file.read_table(sheet)


class DataFile:
    """A data file that is opened once, to read any of its sheets and tables.

    The options are those of `read_table`. `one_of_many` says that many files will be read, so that
    importing pandas is worth its time even for a short one. `data` holds the file's bytes.
    """

    def __init__(
        self,
        path: Path,
        *,
        header_row: int | None = None,
        delimiter: str | None = None,
        decimal: str | None = None,
        encoding: str | None = None,
        variables_in_rows: bool = False,
        one_of_many: bool = False,
    ) -> None:
        self.source = source = path.name
        self._delimiter = _parse_delimiter(delimiter, source)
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
        self._header_row, self._decimal, self._encoding = header_row, decimal, encoding
        self._variables_in_rows, self._one_of_many = variables_in_rows, one_of_many
        self.data = _read_bytes(path)
        self._is_parquet = self.data.startswith(b"PAR1") and self.data.endswith(b"PAR1")
        self._workbook = Workbook(self.data, source) if is_workbook(self.data) else None

    def list_sheets(self) -> list[str]:
        """Return the visible sheets that are not empty. Only a workbook has any."""
        return self._workbook.list_sheets() if self._workbook else []

    def read_table(self, sheet: str | int | None = None) -> Table:
        """Read the file, or a sheet, as one table."""
        if self._is_parquet:
            return _read_parquet(self.data, self.source)
        if is_labview(self.data):
            return self._open_labview().join_segments()
        if reader := self._read_long_file():
            return _build_fast_table(reader)
        grid = self._read_grid(sheet)
        try:
            layout = find_layout(grid, self._header_row)
        except CorrfitError:
            if self._header_row is None:
                refuse_several_tables(grid)
            raise
        return self._build_table(grid, layout, partial(_survey_grid, grid, layout))

    def read_tables(self, sheet: str | int | None = None) -> list[Table]:
        """Read each table of the file or sheet, from the top down and from left to right."""
        if is_labview(self.data):
            return self._open_labview().read_segments()
        parts = [] if self._is_parquet else list(split_grid(self._read_grid(sheet)))
        if len(parts) < 2:
            return [self.read_table(sheet)]
        return [
            self._build_table(grid, find_layout(grid, line), partial(replace, around))
            for grid, line, around in parts
        ]

    def _open_labview(self) -> LabviewFile:
        text, encoding = self._decode()
        return LabviewFile(text, self.source, encoding)

    def _decode(self) -> tuple[str, str]:
        text, encoding = decode_text(self.data, self.source, self._encoding)
        if text.count("\n") > limits.DATA_ROWS + SAMPLE_ROWS:
            raise build_row_limit_error(self.source)
        return text, encoding

    def _read_long_file(self) -> FastReader | None:
        is_long = self._one_of_many or len(self.data) >= FAST_READER_BYTES
        if self._workbook or self._variables_in_rows or not is_long:
            return None
        return read_long_file(
            self.data, self.source, self._encoding, self._delimiter, self._header_row, self._decimal
        )

    def _read_grid(self, sheet: str | int | None) -> Grid:
        if self._workbook:
            grid = self._workbook.read_grid(sheet)
        else:
            text, encoding = self._decode()
            lines = text.split("\n")
            grid = read_text_grid(lines, self.source, encoding, self._delimiter, self._header_row)
        return grid.transpose() if self._variables_in_rows else grid

    def _build_table(
        self, grid: Grid, layout: GridLayout, survey: Callable[[], Surroundings]
    ) -> Table:
        rows, notation = layout.body.rows, find_notation(grid, layout, self._decimal)
        numbers = np.array([row.line for row in rows], dtype=np.intp)
        origin = Origin(self.source, numbers, grid.line_word, notation, grid.sheet)
        columns = (
            Column(heading, origin, partial(_extract_cells, rows, position))
            for position, heading in _name_columns(layout).items()
        )
        remarks = layout.body.remarks
        if not self._variables_in_rows and _may_have_variables_in_rows(layout):
            remarks = [*remarks, "if each row is a variable, use --variables-in-rows"]
        return Table(origin, columns, _describe_reading(grid, layout, notation), remarks, survey)


def _build_fast_table(reader: FastReader) -> Table:
    grid, layout = reader.grid, reader.layout
    origin = Origin(grid.source, reader.line_numbers, grid.line_word, reader.notation)
    columns = (
        Column(heading, origin, partial(reader.cells, position), reader.numbers(position))
        for position, heading in _name_columns(layout).items()
    )
    facts = _describe_reading(grid, layout, origin.notation)
    return Table(origin, columns, facts, layout.body.remarks, partial(_survey_grid, grid, layout))


def _survey_grid(grid: Grid, layout: GridLayout) -> Surroundings:
    """Find the title and the settings above, below and beside the table."""
    parts = [*filter(None, (layout.header, layout.units)), *layout.body.rows]
    used = {row.line for row in parts}
    names = layout.header.cells if layout.header else ()
    outside = [row for row in grid.rows if row.line not in used and row.cells != names]
    above = [row for row in outside if row.line < parts[0].line]
    settings = [*find_settings(outside, grid.delimiter), *find_settings_beside(parts)]
    return surround_table(settings, above)


def _may_have_variables_in_rows(layout: GridLayout) -> bool:
    """Whether each row begins with a name, and the columns are only numbered."""
    rows, names = layout.body.rows, [heading.text for heading in layout.headings[1:]]
    return (
        1 < len(rows) < len(names)
        and all(re.fullmatch(r"(?i)|(?:run|test|trial|#)? ?\d+", name) for name in names)
        and all(is_text(row.at(0)) for row in rows)
    )


def _extract_cells(rows: Sequence[Row], position: int) -> list[Cell]:
    return [row.at(position) for row in rows]


def _name_columns(layout: GridLayout) -> dict[int, ColumnHeading]:
    """Return the headings by position. A column without one gets its number, unless it is empty."""
    names = {heading.text for heading in layout.headings}
    named = {}
    for position, heading in enumerate(layout.headings):
        if heading.text:
            named[position] = heading
        elif any(row.at(position) != "" for row in layout.body.rows):
            number = str(position + 1)
            named[position] = replace(heading, text=f"#{number}" if number in names else number)
    return named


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
        if file.metadata.num_columns > limits.DATA_COLUMNS:
            raise build_column_limit_error(Place(source))
        frame = file.read().to_pandas(ignore_metadata=True)
    except (ArrowException, OSError):
        raise CorrfitError(
            "the Parquet file is damaged", where=Place(source), remedy="Export it again."
        ) from None
    return Table.from_frame(frame, source, facts=["Parquet"])
