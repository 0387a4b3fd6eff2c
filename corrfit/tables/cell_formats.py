"""Read what the workbook library omits: formats that change a number, and formulas without values.

A cell that shows 85% stores 0.85, which under a header `η (%)` would be a hundred times too small.
"""

from __future__ import annotations

import io
import re
import zipfile
from dataclasses import dataclass, field
from functools import cached_property
from itertools import product
from typing import Any
from xml.etree import ElementTree

from corrfit import limits
from corrfit.errors import CorrfitError, Place
from corrfit.tables.sheet_xml import MendedSheet, iterate_cells, mend_sheet_xml, replace_part

_BUILT_IN = {"9", "10"}  # the number formats 0% and 0.00%
_SCALING = re.compile(r"^[^;]*[0#?](,+)(?![0#?,])")  # each comma after the digits divides by 1,000
_FORMULA_END = rb"(?:</f>|<f [^>]*/>)\s*"
_ODS_TABLE = "{urn:oasis:names:tc:opendocument:xmlns:table:1.0}"
_ODS_TYPE = "{urn:oasis:names:tc:opendocument:xmlns:office:1.0}value-type"


CellAddress = tuple[int, int]  # a row and a column, from 0


@dataclass
class CellFormats:
    """The cells of a sheet that show something other than what they store.

    `scaled` says how often a format divides a cell by 1,000; it is 0 if the format adds a word
    such as "k", which undoes the division. `merged` holds the first and last cell of each range.
    """

    percentages: list[CellAddress] = field(default_factory=list)
    scaled: dict[CellAddress, int] = field(default_factory=dict)
    unsaved: list[CellAddress] = field(default_factory=list)
    merged: list[tuple[CellAddress, CellAddress]] = field(default_factory=list)

    def add_cell(self, address: CellAddress, code: str) -> None:
        """Record a cell whose number format is `code`."""
        bare = _strip_literals(code)
        if "%" in bare:
            self.percentages.append(address)
        elif commas := _SCALING.search(bare):
            is_worded = re.search(r"[^\W\d_]", re.sub(r"\[[^$\]]*\]", "", code.split(";")[0]))
            self.scaled[address] = 0 if is_worded else len(commas[1])


def open_formats(data: bytes, source: str) -> XlsxFormats | OdsFormats | XlsFormats:
    if not data.startswith(b"PK"):
        return XlsFormats(data)
    archive = zipfile.ZipFile(io.BytesIO(data))
    if sum(entry.file_size for entry in archive.infolist()) > limits.DATA_BYTES:
        raise CorrfitError(
            f"the workbook unpacks to more than {limits.DATA_BYTES:,} bytes",
            where=Place(source),
            remedy="Save the sheet that you need as CSV.",
        )
    if {"xl/workbook.xml", "xl/_rels/workbook.xml.rels"} <= set(archive.namelist()):
        return XlsxFormats(archive, source)
    return OdsFormats(archive)


class XlsxFormats:
    """The formats of an xlsx workbook."""

    def __init__(self, archive: zipfile.ZipFile, source: str) -> None:
        self._archive, self._source = archive, source
        targets = {
            link.get("Id"): "xl/" + link.get("Target", "").removeprefix("/").removeprefix("xl/")
            for link in self._find_elements("xl/_rels/workbook.xml.rels", "*")
        }
        self._parts = {
            entry.get("name"): targets[value]
            for entry in self._find_elements("xl/workbook.xml", "{*}sheets/*")
            for key, value in entry.items()
            if key.endswith("}id") and targets.get(value) in archive.namelist()
        }
        codes = dict.fromkeys(_BUILT_IN, "0%") | {
            custom.get("numFmtId", ""): custom.get("formatCode", "")
            for custom in self._find_elements("xl/styles.xml", "{*}numFmts/*")
        }
        self._styles = {
            str(number).encode(): code
            for number, style in enumerate(self._find_elements("xl/styles.xml", "{*}cellXfs/*"))
            if _changes_number(code := codes.get(style.get("numFmtId", ""), ""))
        }
        self._xml: dict[str, bytes] = {}  # from `mend_sheet` until `read_formats`

    def _find_elements(self, part: str, path: str) -> list[ElementTree.Element]:
        if part not in self._archive.namelist():
            return []
        return ElementTree.fromstring(self._archive.read(part)).findall(path)

    def mend_sheet(self, sheet: str) -> MendedSheet | None:
        """Return a copy of the workbook, if the library cannot read this sheet as it is."""
        if sheet not in self._parts:
            return None
        xml = self._archive.read(self._parts[sheet])
        self._xml[sheet], lines = mend_sheet_xml(xml, Place(self._source, sheet))
        if self._xml[sheet] == xml:
            return None
        return MendedSheet(replace_part(self._archive, self._parts[sheet], self._xml[sheet]), lines)

    def read_formats(self, sheet: str, last: CellAddress) -> CellFormats:
        formats, xml = CellFormats(), self._xml.pop(sheet, b"")
        if self._styles:
            for address, attributes, _ in iterate_cells(xml):
                style = re.search(rb"""\bs=["'](\d+)""", attributes)
                if code := self._styles.get(style[1] if style else b"0"):
                    formats.add_cell(address, code)
        formats.unsaved = self._find_unsaved(xml)
        return formats

    def _find_unsaved(self, xml: bytes) -> list[CellAddress]:
        """Find formulas that were never calculated. openpyxl saves no value, and XlsxWriter 0."""
        saved = set(re.findall(_FORMULA_END + rb"(?:<v>([^<]*))?", xml))
        is_stale = saved == {b"0"} and b"fullCalcOnLoad" in self._archive.read("xl/workbook.xml")
        if b"" not in saved and not is_stale:
            return []
        return [
            address
            for address, attributes, content in iterate_cells(xml)
            if re.search(_FORMULA_END, content)
            and (is_stale or not re.search(rb"<v[^>/]*>[^<]|<is>", content))
            and b'"str"' not in attributes  # whose value may be empty text
        ]


class OdsFormats:
    """The formats of an ods workbook. Those of other zipped workbooks (xlsb) cannot be read."""

    def __init__(self, archive: zipfile.ZipFile) -> None:
        self._is_ods = "content.xml" in archive.namelist()
        content = archive.read("content.xml") if self._is_ods else b""
        is_needed = b"percentage" in content or b"-spanned" in content
        self._content = ElementTree.fromstring(content) if is_needed else None

    def read_formats(self, sheet: str, last: CellAddress) -> CellFormats | None:
        """Read the formats of a sheet, whose last used cell is `last`."""
        if self._content is None:
            return CellFormats() if self._is_ods else None
        return _read_ods_formats(self._content, sheet, last)


class XlsFormats:
    """The formats of an xls workbook."""

    def __init__(self, data: bytes) -> None:
        self._data = data

    @cached_property
    def _book(self) -> Any:
        import xlrd

        options = {"formatting_info": True, "on_demand": True, "ignore_workbook_corruption": True}
        return xlrd.open_workbook(
            file_contents=self._data, logfile=io.StringIO(), ragged_rows=True, **options
        )

    def read_formats(self, sheet: str, last: CellAddress) -> CellFormats | None:
        """Read the formats of a sheet; None if that fails, as for some instruments' files."""
        formats = CellFormats()
        try:
            codes = {key: kind.format_str or "" for key, kind in self._book.format_map.items()}
            styles = {
                number: code
                for number, style in enumerate(self._book.xf_list)
                if _changes_number(code := codes.get(style.format_key, ""))
            }
            if styles:
                cells = self._book.sheet_by_name(sheet)
                for row in range(cells.nrows):
                    for position in range(cells.row_len(row)):
                        if code := styles.get(cells.cell_xf_index(row, position), ""):
                            formats.add_cell((row, position), code)
        except Exception:  # xlrd reports an irregular file by whatever exception it runs into
            return None
        return formats


def _strip_literals(code: str) -> str:
    """Remove from a number format the text that is quoted, escaped or in square brackets."""
    return re.sub(r'"[^"]*"|[\\_*].|\[[^]]*\]', "", code)


def _changes_number(code: str) -> bool:
    bare = _strip_literals(code)
    return "%" in bare or bool(_SCALING.search(bare))


def _read_ods_formats(content: ElementTree.Element, sheet: str, last: CellAddress) -> CellFormats:
    def read_count(element: ElementTree.Element, what: str) -> int:
        text = element.get(f"{_ODS_TABLE}number-{what}", "")
        return int(text) if text.isdecimal() else 1

    formats, top = CellFormats(), 0
    tables = (t for t in content.iter(f"{_ODS_TABLE}table") if t.get(f"{_ODS_TABLE}name") == sheet)
    for row in (row for table in tables for row in table.iter(f"{_ODS_TABLE}table-row")):
        bottom, left = top + read_count(row, "rows-repeated"), 0
        for cell in row:
            right = left + read_count(cell, "columns-repeated")
            down, across = (
                read_count(cell, "rows-spanned") - 1,
                read_count(cell, "columns-spanned") - 1,
            )
            if down or across:
                formats.merged.append(((top, left), (top + down, left + across)))
            if cell.get(_ODS_TYPE) == "percentage":
                lines = range(top, min(bottom, last[0] + 1))
                formats.percentages += product(lines, range(left, min(right, last[1] + 1)))
            left = right
        top = bottom
    return formats
