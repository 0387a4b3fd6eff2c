"""Prepare the XML of an xlsx sheet for the workbook library.

The library stores a sheet as a full rectangle, so that one note in the last row would cost
gigabytes. It also rejects the whole sheet for an error value that it does not know.
"""

from __future__ import annotations

import io
import re
import zipfile
from bisect import bisect_right
from collections.abc import Iterator
from typing import NamedTuple

from corrfit import limits
from corrfit.errors import CorrfitError, Place

_ELEMENT = re.compile(
    rb"<(?:\w+:)?(?:row\b([^>]*)>|c\b([^>]*?)(?:/>|>(.*?)</(?:\w+:)?c>))", re.DOTALL
)
_ADDRESS = re.compile(rb"""\br=["']([A-Z]*)(\d+)["']""")
_NEW_ERROR = re.compile(rb"<v>#(?!DIV/0!|N/A|NAME\?|NULL!|NUM!|REF!|VALUE!)[A-Z_]+[!?]?</v>")
_SMALL_AREA = 1_000_000
_WIDE_GAP = 100


class MendedSheet(NamedTuple):
    """A copy of a workbook, and the original number of each row that has moved."""

    data: bytes
    lines: dict[int, int]


def iterate_cells(xml: bytes) -> Iterator[tuple[tuple[int, int], bytes, bytes]]:
    """Yield the row and column (from 0), the attributes and the content of each filled cell.

    A cell that does not state its address follows the one before it.
    """
    row = column = -1
    for element in _ELEMENT.finditer(xml):
        is_row = element[1] is not None
        address = _ADDRESS.search(element[1] if is_row else element[2])
        if is_row:
            row, column = int(address[2]) - 1 if address else row + 1, -1
            continue
        if address:
            row, column = int(address[2]) - 1, _parse_letters(address[1])
        else:
            column += 1
        if element[3]:
            yield (row, column), element[2], element[3]


def mend_sheet_xml(xml: bytes, where: Place) -> tuple[bytes, dict[int, int]]:
    """Return the XML with large empty areas closed up, and the original numbers of its rows."""
    xml = _NEW_ERROR.sub(b"<v>#N/A</v>", xml)
    last = _ADDRESS.search(xml, max(xml.rfind(b"<row "), 0))
    letters = next((n for n in (3, 2) if re.search(rb' r="[A-Z]{%d}' % n, xml)), 1)
    area = (int(last[2]) if last else 0) * 26**letters
    body = re.search(rb"<sheetData>(.*)</sheetData>", xml, re.DOTALL)
    if not body or area <= max(_SMALL_AREA, 30 * xml.count(b"</c>")):
        return xml, {}
    cells = list(iterate_cells(xml))
    rows = _close_gaps({row for (row, _), _, _ in cells})
    columns = _close_gaps({column for (_, column), _, _ in cells})
    if max(rows.values(), default=0) * max(columns.values(), default=0) > limits.SHEET_CELLS:
        corner = _format_address(max(rows), max(columns)).decode()
        raise CorrfitError(
            f"the cells are spread over more than {limits.SHEET_CELLS:,} places, up to {corner}",
            where=where,
            remedy="Copy the table to a sheet of its own.",
        )
    moved = (
        b'<row r="%d"><c r="%s"%s>%s</c></row>'
        % (rows[r] + 1, _format_address(rows[r], columns[c]), _ADDRESS.sub(b"", about), content)
        for (r, c), about, content in cells
    )
    old_rows, old_columns = list(rows), list(columns)

    def move_corner(corner: re.Match[bytes]) -> bytes:
        row = _move(int(corner[2]) - 1, rows, old_rows)
        return _format_address(row, _move(_parse_letters(corner[1]), columns, old_columns))

    tail = re.sub(
        rb"<mergeCell [^>]*>",
        lambda merged: re.sub(rb"\b([A-Z]+)(\d+)", move_corner, merged[0]),
        xml[body.end(1) :],
    )
    head = re.sub(rb"<dimension [^>]*/>", b"", xml[: body.start(1)])
    lines = {new + 1: old + 1 for old, new in rows.items() if new != old}
    return b"".join([head, *moved, tail]), lines


def replace_part(archive: zipfile.ZipFile, part: str, content: bytes) -> bytes:
    """Return a copy of the workbook in which one part is replaced."""
    copy = io.BytesIO()
    with zipfile.ZipFile(copy, "w") as target:
        for name in archive.namelist():
            target.writestr(name, content if name == part else archive.read(name))
    return copy.getvalue()


def _close_gaps(used: set[int]) -> dict[int, int]:
    """Map the used rows or columns, in order, to new ones in which no gap is wide."""
    moved, old, new = {}, -1, -1
    for index in sorted(used):
        new += index - old if index - old <= _WIDE_GAP else 2
        moved[index], old = new, index
    return moved


def _move(index: int, moved: dict[int, int], used: list[int]) -> int:
    """Move any row or column along with the nearest used one before it."""
    at = bisect_right(used, index)
    old, new = (used[at - 1], moved[used[at - 1]]) if at else (-1, -1)
    shifted = new + min(index - old, _WIDE_GAP)
    return shifted if at == len(used) else max(min(shifted, moved[used[at]] - 1), 0)


def _parse_letters(letters: bytes) -> int:
    column = 0
    for letter in letters:
        column = 26 * column + letter - ord("@")
    return column - 1


def _format_address(row: int, column: int) -> bytes:
    letters, rest = "", column + 1
    while rest:
        rest, letter = divmod(rest - 1, 26)
        letters = chr(ord("A") + letter) + letters
    return f"{letters}{row + 1}".encode()
