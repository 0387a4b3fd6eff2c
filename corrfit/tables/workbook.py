"""Read a sheet of an xlsx, xls or ods workbook as rows of cells."""

from __future__ import annotations

import io
import zipfile
import zlib
from collections.abc import Iterable
from decimal import Decimal
from typing import TYPE_CHECKING, NamedTuple
from xml.etree.ElementTree import ParseError

from corrfit import limits
from corrfit.errors import CorrfitError, Place, did_you_mean, listing
from corrfit.tables.cell_formats import (
    CellAddress,
    CellFormats,
    read_xls_formats,
    read_zipped_formats,
)
from corrfit.tables.cells import Cell, convert_to_cell, is_number
from corrfit.tables.grid import Grid, Row

if TYPE_CHECKING:
    from python_calamine import CalamineSheet, CalamineWorkbook

Cells = list[list[Cell]]

_ZIP = b"PK\x03\x04"
_COMPOUND_FILE = b"\xd0\xcf\x11\xe0"


class _Sheet(NamedTuple):
    name: str
    sheet: CalamineSheet
    cells: Cells


def is_workbook(data: bytes) -> bool:
    """Detect a workbook by its content, since instruments often save text under the name .xls."""
    return data.startswith((_ZIP, _COMPOUND_FILE))


def read_workbook_grid(data: bytes, source: str, sheet: str | int | None) -> Grid:
    """Read the sheet with this name or number (from 1), or else the only sheet that holds data."""
    from python_calamine import CalamineError, CalamineWorkbook

    try:
        if data.startswith(_ZIP):
            with zipfile.ZipFile(io.BytesIO(data)) as archive:
                if sum(entry.file_size for entry in archive.infolist()) > limits.DATA_BYTES:
                    raise CorrfitError(
                        f"the workbook unpacks to more than {limits.DATA_BYTES:,} bytes",
                        where=Place(source),
                        remedy="Save the sheet that you need as CSV.",
                    )
        book = CalamineWorkbook.from_filelike(io.BytesIO(data))
        name, sheet_read, cells = (
            _read_only_data_sheet(book, source)
            if sheet is None
            else _read_chosen_sheet(book, source, sheet)
        )
        is_zipped, last = data.startswith(_ZIP), sheet_read.end or (0, 0)
        found = read_zipped_formats(data, name, last) if is_zipped else read_xls_formats(data, name)
    except (CalamineError, zipfile.BadZipFile, zlib.error, ParseError, OSError):
        raise CorrfitError(
            "this is not a workbook that can be read: it may be damaged, or have a password",
            where=Place(source),
            remedy="Open it in a spreadsheet, and save it again as xlsx or CSV.",
        ) from None
    others = len(book.sheet_names)
    among = f" (the only one of {others} with a table)" if sheet is None and others > 1 else ""
    facts = ["workbook", f'sheet "{name}"{among}']
    if found is None:
        facts.append("formats unreadable (a cell shown as 85% is 0.85)")
    formats = found or CellFormats()
    _show_percentages(cells, formats.percentages)
    margin = sheet_read.start[1] if sheet_read.start else 0
    _fill_merged(cells, sheet_read.merged_cell_ranges or formats.merged, margin)
    rows = [Row(line, tuple(row)) for line, row in enumerate(cells, start=1)]
    return Grid(source, rows, "row", facts)


def _read_chosen_sheet(book: CalamineWorkbook, source: str, sheet: str | int) -> _Sheet:
    names = book.sheet_names
    wanted = str(sheet).strip().casefold()
    found = [name for name in names if name.strip().casefold() == wanted]
    if wanted.isdecimal() and 1 <= int(wanted) <= len(names) and (not found or sheet != str(sheet)):
        found = [names[int(wanted) - 1]]
    if not found:
        counting = " Sheets are counted from 1." if wanted.isdecimal() else ""
        raise CorrfitError(
            f'there is no sheet "{sheet}"',
            where=Place(source),
            remedy=did_you_mean(str(sheet), names) + counting,
        )
    name = str(sheet) if sheet in found else found[0]
    return _read_sheet(book, name)


def _read_only_data_sheet(book: CalamineWorkbook, source: str) -> _Sheet:
    """Read the one visible sheet that holds a table. Several such sheets are an error."""
    from python_calamine import SheetTypeEnum, SheetVisibleEnum

    sheets = {
        about.name: _read_sheet(book, about.name)
        for about in book.sheets_metadata
        if about.typ == SheetTypeEnum.WorkSheet and about.visible == SheetVisibleEnum.Visible
    }
    # Try the strongest evidence of a table first: rows of numbers, any numbers, any content.
    for numbers, rows_needed in [(2, 2), (1, 2), (0, 1)]:
        found = [
            name
            for name, (_, _, rows) in sheets.items()
            if sum(sum(map(is_number, row)) >= numbers for row in rows[:1000]) >= rows_needed
        ]
        if len(found) == 1:
            return sheets[found[0]]
        if found:
            quoted = [f'"{name}"' for name in found]
            raise CorrfitError(
                f"the sheets {listing(quoted)} each hold data",
                where=Place(source),
                remedy=f"Choose one, as in sheet = {quoted[0]}.",
            )
    raise CorrfitError("there is no data in any visible sheet", where=Place(source))


def _read_sheet(book: CalamineWorkbook, name: str) -> _Sheet:
    sheet = book.get_sheet_by_name(name)
    rows = [] if sheet.start is None else sheet.to_python(skip_empty_area=False)
    return _Sheet(name, sheet, [[convert_to_cell(value) for value in row] for row in rows])


def _show_percentages(cells: Cells, positions: Iterable[CellAddress]) -> None:
    """Write 0.85 as "85%" where the sheet shows it so, as saving it as CSV would."""
    for row, position in positions:
        is_inside = row < len(cells) and position < len(cells[row])
        if is_inside and isinstance(value := cells[row][position], float):
            cells[row][position] = f"{Decimal(repr(value)).scaleb(2):f}%"


def _fill_merged(
    cells: Cells, merged: Iterable[tuple[CellAddress, CellAddress]], margin: int
) -> None:
    """Copy the value of each merged cell into the cells that it covers."""
    for (top, left), (bottom, right) in merged:
        if top >= len(cells) or left >= len(cells[top]):
            continue
        value = cells[top][left]
        # A merged cell applies to each row that it spans, and a heading also to each column. A
        # title or a remark, alone in its row and in the first used column, stays one cell.
        alone = left == margin and sum(cell != "" for cell in cells[top]) == 1
        if alone and right > left:
            continue
        last = left if any(map(is_number, cells[top])) else right
        for row in cells[top : bottom + 1]:
            row[left : last + 1] = [value] * len(row[left : last + 1])
