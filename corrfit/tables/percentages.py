"""The cells that a sheet shows as percentages.

Such a cell shows 85% and stores 0.85. The workbook library gives only what is stored, which under
a header `η (%)` would be a hundred times too small.
"""

from __future__ import annotations

import io
import re
import zipfile
from collections.abc import Iterator
from xml.etree import ElementTree

_BUILT_IN = {"9", "10"}  # the number formats 0% and 0.00%
_ODS_TABLE = "{urn:oasis:names:tc:opendocument:xmlns:table:1.0}"
_ODS_TYPE = "{urn:oasis:names:tc:opendocument:xmlns:office:1.0}value-type"


def percent_cells(data: bytes, sheet: str) -> Iterator[tuple[int, int]]:
    """The row (from 1) and place (from 0) of each, in an xlsx or ods workbook."""
    with zipfile.ZipFile(io.BytesIO(data)) as archive:
        names = set(archive.namelist())
        if {"xl/styles.xml", "xl/workbook.xml", "xl/_rels/workbook.xml.rels"} <= names:
            yield from _in_xlsx(archive, sheet)
        elif "content.xml" in names and b"percentage" in (content := archive.read("content.xml")):
            yield from _in_ods(ElementTree.fromstring(content), sheet)


def _in_xlsx(archive: zipfile.ZipFile, sheet: str) -> Iterator[tuple[int, int]]:
    def elements(part: str, path: str) -> list[ElementTree.Element]:
        return ElementTree.fromstring(archive.read(part)).findall(path)

    formats = _BUILT_IN | {
        custom.get("numFmtId")
        for custom in elements("xl/styles.xml", "{*}numFmts/*")
        if "%" in re.sub(r'"[^"]*"|[\\_*].', "", custom.get("formatCode", ""))  # not a literal %
    }
    all_styles = enumerate(elements("xl/styles.xml", "{*}cellXfs/*"))
    styles = {str(number) for number, style in all_styles if style.get("numFmtId") in formats}
    if not styles:
        return
    links = {
        value
        for entry in elements("xl/workbook.xml", "{*}sheets/*")
        for key, value in entry.items()
        if entry.get("name") == sheet and key.endswith("}id")
    }
    for link in elements("xl/_rels/workbook.xml.rels", "*"):
        part = "xl/" + link.get("Target", "").removeprefix("/").removeprefix("xl/")
        if link.get("Id") not in links or part not in archive.namelist():
            continue
        for cell in elements(part, "{*}sheetData/*/*"):
            address = re.fullmatch(r"([A-Z]+)([1-9]\d*)", cell.get("r", ""))
            if address and cell.get("s") in styles:
                letters = enumerate(reversed(address[1]))
                yield int(address[2]), sum((ord(c) - 64) * 26**n for n, c in letters) - 1


def _in_ods(content: ElementTree.Element, sheet: str) -> Iterator[tuple[int, int]]:
    for table in content.iter(f"{_ODS_TABLE}table"):
        if table.get(f"{_ODS_TABLE}name") != sheet:
            continue
        line = 1
        for row in table.iter(f"{_ODS_TABLE}table-row"):
            height, place = int(row.get(f"{_ODS_TABLE}number-rows-repeated", 1)), 0
            for cell in row:
                width = int(cell.get(f"{_ODS_TABLE}number-columns-repeated", 1))
                if cell.get(_ODS_TYPE) == "percentage":
                    yield from ((line + i, place + j) for i in range(height) for j in range(width))
                place += width
            line += height
