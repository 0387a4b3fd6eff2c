"""Read what the workbook library omits: percentage formats, and the merged cells of ods files.

A cell that shows 85% stores 0.85, which under a header `η (%)` would be a hundred times too small.
"""

from __future__ import annotations

import io
import re
import zipfile
from collections.abc import Iterator
from dataclasses import dataclass, field
from itertools import product
from xml.etree import ElementTree

_BUILT_IN = {"9", "10"}  # the number formats 0% and 0.00%
_ODS_TABLE = "{urn:oasis:names:tc:opendocument:xmlns:table:1.0}"
_ODS_TYPE = "{urn:oasis:names:tc:opendocument:xmlns:office:1.0}value-type"


CellAddress = tuple[int, int]  # a row and a column, from 0


@dataclass
class CellFormats:
    """The cells of a sheet that are shown as percentages, and its merged ranges."""

    percentages: list[CellAddress] = field(default_factory=list)
    merged: list[tuple[CellAddress, CellAddress]] = field(
        default_factory=list
    )  # first and last cells


def read_zipped_formats(data: bytes, sheet: str, last: CellAddress) -> CellFormats:
    """Read the formats of an xlsx or ods sheet, whose last used cell is `last`."""
    with zipfile.ZipFile(io.BytesIO(data)) as archive:
        names = set(archive.namelist())
        if {"xl/styles.xml", "xl/workbook.xml", "xl/_rels/workbook.xml.rels"} <= names:
            return CellFormats(list(_find_xlsx_percentages(archive, sheet)))
        content = archive.read("content.xml") if "content.xml" in names else b""
    if b"percentage" in content or b"-spanned" in content:
        return _read_ods_formats(ElementTree.fromstring(content), sheet, last)
    return CellFormats()


def read_xls_formats(data: bytes, sheet: str) -> CellFormats | None:
    """Read the formats of an xls sheet; None if that fails, as for some instruments' files."""
    import xlrd

    options = {"formatting_info": True, "on_demand": True, "ignore_workbook_corruption": True}
    try:
        book = xlrd.open_workbook(file_contents=data, logfile=io.StringIO(), **options)
        codes = {key for key, kind in book.format_map.items() if _is_percent(kind.format_str or "")}
        styles = {number for number, style in enumerate(book.xf_list) if style.format_key in codes}
        if not styles:
            return CellFormats()
        cells = book.sheet_by_name(sheet)
        positions = product(range(cells.nrows), range(cells.ncols))
        return CellFormats(
            [position for position in positions if cells.cell_xf_index(*position) in styles]
        )
    except Exception:  # xlrd reports an irregular file by whatever exception it runs into
        return None


def _is_percent(code: str) -> bool:
    """Whether a number format contains a % that is not quoted or escaped."""
    return "%" in re.sub(r'"[^"]*"|[\\_*].', "", code)


def _find_xlsx_percentages(archive: zipfile.ZipFile, sheet: str) -> Iterator[CellAddress]:
    def find_elements(part: str, path: str) -> list[ElementTree.Element]:
        return ElementTree.fromstring(archive.read(part)).findall(path)

    formats = _BUILT_IN | {
        custom.get("numFmtId")
        for custom in find_elements("xl/styles.xml", "{*}numFmts/*")
        if _is_percent(custom.get("formatCode", ""))
    }
    all_styles = enumerate(find_elements("xl/styles.xml", "{*}cellXfs/*"))
    styles = {str(number) for number, style in all_styles if style.get("numFmtId") in formats}
    if not styles:
        return
    links = {
        value
        for entry in find_elements("xl/workbook.xml", "{*}sheets/*")
        for key, value in entry.items()
        if entry.get("name") == sheet and key.endswith("}id")
    }
    for link in find_elements("xl/_rels/workbook.xml.rels", "*"):
        part = "xl/" + link.get("Target", "").removeprefix("/").removeprefix("xl/")
        if link.get("Id") not in links or part not in archive.namelist():
            continue
        for cell in find_elements(part, "{*}sheetData/*/*"):
            address = re.fullmatch(r"([A-Z]+)([1-9]\d*)", cell.get("r", ""))
            if address and cell.get("s") in styles:
                letters = enumerate(reversed(address[1]))
                yield int(address[2]) - 1, sum((ord(c) - 64) * 26**n for n, c in letters) - 1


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
