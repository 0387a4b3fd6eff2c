"""Read a sheet of an xlsx, xls or ods workbook as rows of cells."""

from __future__ import annotations

import io
import zipfile
import zlib
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from dataclasses import replace
from decimal import Decimal
from xml.etree.ElementTree import ParseError

from corrfit.errors import CorrfitError, Place, did_you_mean, listing
from corrfit.tables.cell_formats import CellAddress, CellFormats, XlsxFormats, open_formats
from corrfit.tables.cells import UNSAVED, Cell, convert_to_cell, is_number
from corrfit.tables.grid import Grid, Row

Cells = list[list[Cell]]

_ZIP = b"PK\x03\x04"
_COMPOUND_FILE = b"\xd0\xcf\x11\xe0"


def is_workbook(data: bytes) -> bool:
    """Detect a workbook by its content, since instruments often save text under the name .xls."""
    return data.startswith((_ZIP, _COMPOUND_FILE))


class Workbook:
    """A workbook that is opened once, however many of its sheets are read."""

    def __init__(self, data: bytes, source: str) -> None:
        from python_calamine import CalamineWorkbook, SheetTypeEnum, SheetVisibleEnum

        self._source = source
        with self._report_damage():
            self._formats = open_formats(data, source)
            self._book = CalamineWorkbook.from_filelike(io.BytesIO(data))
        self._visible = [
            about.name
            for about in self._book.sheets_metadata
            if about.typ == SheetTypeEnum.WorkSheet and about.visible == SheetVisibleEnum.Visible
        ]
        self._grids: dict[str, Grid] = {}

    def list_sheets(self) -> list[str]:
        """Return the names of the visible worksheets that are not empty."""
        return [name for name in self._visible if self._read_sheet(name).rows]

    def read_grid(self, sheet: str | int | None) -> Grid:
        """Read the sheet with this name or number (from 1), or else the only one with data."""
        name = self._find_only_data_sheet() if sheet is None else self._find_sheet(sheet)
        grid, others = self._read_sheet(name), len(self._book.sheet_names)
        among = f" (the only one of {others} with a table)" if sheet is None and others > 1 else ""
        return replace(grid, facts=["workbook", f'sheet "{name}"{among}', *grid.facts])

    @contextmanager
    def _report_damage(self) -> Iterator[None]:
        from python_calamine import CalamineError

        try:
            yield
        except (CalamineError, zipfile.BadZipFile, zlib.error, ParseError, OSError):
            raise CorrfitError(
                "this is not a workbook that can be read: it may be damaged, or have a password",
                where=Place(self._source),
                remedy="Open it in a spreadsheet, and save it again as xlsx or CSV.",
            ) from None

    def _find_sheet(self, sheet: str | int) -> str:
        names = self._book.sheet_names
        wanted = str(sheet).strip().casefold()
        found = [name for name in names if name.strip().casefold() == wanted]
        is_position = wanted.isdecimal() and 1 <= int(wanted) <= len(names)
        if is_position and (not found or sheet != str(sheet)):
            found = [names[int(wanted) - 1]]
        if not found:
            counting = " Sheets are counted from 1." if wanted.isdecimal() else ""
            raise CorrfitError(
                f'there is no sheet "{sheet}"',
                where=Place(self._source),
                remedy=did_you_mean(str(sheet), names) + counting,
            )
        return str(sheet) if sheet in found else found[0]

    def _find_only_data_sheet(self) -> str:
        """Find the one visible sheet that holds a table. Several such sheets are an error."""
        sheets = {name: self._read_sheet(name).rows[:1000] for name in self._visible}
        # Try the strongest evidence of a table first: rows of numbers, any numbers, any content.
        for numbers, rows_needed in [(2, 2), (1, 2), (0, 1)]:
            found = [
                name
                for name, rows in sheets.items()
                if sum(sum(map(is_number, row.cells)) >= numbers for row in rows) >= rows_needed
            ]
            if len(found) == 1:
                return found[0]
            if found:
                quoted = [f'"{name}"' for name in found]
                raise CorrfitError(
                    f"the sheets {listing(quoted)} each hold data",
                    where=Place(self._source),
                    remedy=f"Choose one, as in sheet = {quoted[0]}.",
                )
        raise CorrfitError("there is no data in any visible sheet", where=Place(self._source))

    def _read_sheet(self, name: str) -> Grid:
        if name not in self._grids:
            with self._report_damage():
                self._grids[name] = self._build_grid(name)
        return self._grids[name]

    def _build_grid(self, name: str) -> Grid:
        from python_calamine import CalamineWorkbook

        book, lines = self._book, dict[int, int]()
        if isinstance(self._formats, XlsxFormats) and (mended := self._formats.mend_sheet(name)):
            book, lines = CalamineWorkbook.from_filelike(io.BytesIO(mended.data)), mended.lines
        sheet = book.get_sheet_by_name(name)
        values = [] if sheet.start is None else sheet.to_python(skip_empty_area=False)
        cells = [
            list(map(convert_to_cell, row)) if row.count("") < len(row) else [] for row in values
        ]
        found = self._formats.read_formats(name, sheet.end or (0, 0))
        facts = [] if found else ["formats unreadable (a cell shown as 85% is 0.85)"]
        formats = found or CellFormats()
        _show_percentages(cells, formats.percentages)
        facts += _apply_scales(cells, formats)
        if formats.unsaved:
            facts.append("formulas without saved values (open the workbook and save it)")
        for row, position in formats.unsaved:
            _widen_row(cells, row, position + 1)[position] = UNSAVED
        margin = sheet.start[1] if sheet.start else 0
        _fill_merged(cells, sheet.merged_cell_ranges or formats.merged, margin)
        rows = [Row(lines.get(n, n), tuple(row)) for n, row in enumerate(cells, start=1) if row]
        return Grid(self._source, rows, "row", facts, sheet=name)


def _widen_row(cells: Cells, row: int, width: int) -> list[Cell]:
    cells.extend([] for _ in range(row + 1 - len(cells)))
    cells[row] += [""] * (width - len(cells[row]))
    return cells[row]


def _apply_scales(cells: Cells, formats: CellFormats) -> list[str]:
    """Read 101325 as 101.325 where the sheet shows it so, and return facts that say so."""
    facts = {}
    for (row, position), thousands in formats.scaled.items():
        is_inside = row < len(cells) and position < len(cells[row])
        if is_inside and isinstance(value := cells[row][position], float):
            cells[row][position] = float(Decimal(repr(value)).scaleb(-3 * thousands))
            how = "shown" if thousands else "stored"
            facts[f"cells formatted in thousands or millions read as {how}"] = True
    return list(facts)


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
