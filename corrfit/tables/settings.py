"""Find labelled settings, such as `Bore [mm], 25` or `# Bore = 25 mm`, near a table."""

from __future__ import annotations

import re
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, field
from itertools import pairwise

from corrfit.tables.cells import Cell, format_cell, is_number
from corrfit.tables.grid import Row
from corrfit.tables.headers import is_unit, split_header, strip_unit_text
from corrfit.tables.quantities import split_quantity
from corrfit.tables.times import match_time

# The colon of a clock time separates nothing.
_ASSIGNMENT = re.compile(r"([^=:]*[^\W\d][^=:]*?) ?(?:=|:(?!\d\d(?!\d))|(?<!\d):) ?(.+)")
_BETWEEN_ASSIGNMENTS = re.compile(r"(?:[;,] ?|\s{2,})(?=[^\W\d][^=:;,]*[=:])")
_SPACED = re.compile(r"(\D\S*(?: \D\S*)*?)\s+([-+−]?[.,]?\d.*)")
_LONGEST = 500
_MOST_ROWS_BESIDE = 100


@dataclass(frozen=True)
class Setting:
    """A label and its value. `position` is that of the label in its row."""

    label: str
    value: Cell
    line: int
    position: int = 0
    unit: str = ""  # from the cell between the label and the value, or after the value

    @property
    def name(self) -> str:
        return split_header(self.label)[0].casefold()


@dataclass(frozen=True)
class Surroundings:
    """What stands outside a table. `title_line` is 0 if there is no title."""

    settings: Sequence[Setting] = field(default_factory=tuple)
    title: str = ""
    title_line: int = 0


def find_settings(rows: Iterable[Row], delimiter: str | None) -> list[Setting]:
    """A value stands to the right of its label, or else in the line under a row of labels."""
    filled = [row for row in rows if not row.is_blank]
    settings: list[Setting] = []
    index = 0
    while index < len(filled):
        under, used = _read_under_labels(filled[index : index + 4])
        settings += under or _read_row(filled[index], delimiter)
        index += used
    return settings


def find_settings_beside(rows: Sequence[Row]) -> list[Setting]:
    """Find the settings in a table's own rows, which an empty column sets apart from it."""
    rows = [row for row in rows[:_MOST_ROWS_BESIDE] if not row.text]
    used = {position for row in rows for position in row.filled}
    starts = sorted(position for position in used if position - 1 not in used)
    blocks = [
        [Row(row.line, row.cells[start:stop]) for row in rows]
        for start, stop in pairwise([*starts, max(used, default=0) + 1])
    ]
    blocks.sort(key=lambda block: sum(is_number(cell) for row in block for cell in row.cells))
    return [setting for block in blocks[:-1] for setting in find_settings(block, None)]


def _read_under_labels(rows: Sequence[Row]) -> tuple[list[Setting], int]:
    """Read a row of labels, any row of units, and one row of values. Also count the rows used."""
    rows = [row for i, row in enumerate(rows) if row.line == rows[0].line + i and not row.text]
    if len(rows) < 2 or not all(_is_label(rows[0].cells[p]) for p in rows[0].filled):
        return [], 1
    labels, *below = (row.strip_comment_mark() for row in rows)
    units = Row(0, ())
    if below[1:] and all(is_unit(strip_unit_text(format_cell(c))) for c in below[0].cells if c):
        units = units if any(map(_is_value, below[0].cells)) else below.pop(0)
    values = below[0]
    numbers = [position for position in values.filled if _is_value(values.cells[position])]
    if not numbers or list(values.filled) != list(labels.filled):
        return [], 1
    # In `Operator, Ann` above `Bore, 25`, each number has a label to its left instead.
    has_left = all(p - 1 in values.filled and p - 1 not in numbers for p in numbers)
    has_units = any(is_unit(split_header(str(labels.cells[p]))[1] or "?") for p in numbers)
    if has_left and not (has_units or units.cells):
        return [], 1
    if below[1:] and all(_is_value(below[1].at(p)) for p in numbers):
        return [], 1  # more rows of numbers make it a table
    settings = [
        Setting(
            str(labels.cells[p]).rstrip(" :="),
            values.cells[p],
            values.line,
            p,
            format_cell(units.at(p)),
        )
        for p in labels.filled
    ]
    return settings, values.line - labels.line + 1


def _is_label(cell: Cell) -> bool:
    return isinstance(cell, str) and not _is_value(cell) and not split_assignment(cell)


def split_assignment(text: str) -> tuple[str, str] | None:
    """Split `Bore = 25 mm` or `Bore: 25 mm` into its label and its value."""
    parts = None if len(text) > _LONGEST or match_time(text) else _ASSIGNMENT.fullmatch(text)
    return (parts[1].strip(), parts[2].strip()) if parts else None


def join_title(row: Row) -> str:
    """Return the text of a row. The copies that fill a merged cell count once."""
    cells = (format_cell(cell) for cell in row.strip_comment_mark().cells if cell != "")
    return " ".join(dict.fromkeys(cells))


def _read_row(row: Row, delimiter: str | None) -> Iterator[Setting]:
    if row.text:  # spaces separate the cells, but also the words of a label
        row = Row(row.line, (row.text.strip(),))
    cells = [(p, cell) for p, cell in enumerate(row.strip_comment_mark().cells) if cell != ""]
    while cells:
        position, label = cells.pop(0)
        if not isinstance(label, str) or _is_value(label) or len(label) > _LONGEST:
            continue
        follows_number = bool(cells) and _is_value(cells[0][1])
        if split_assignment(label):
            if delimiter == "," and label[-1].isdigit() and follows_number:
                label += f",{cells.pop(0)[1]}"  # a decimal comma was taken as the delimiter
            for part in _BETWEEN_ASSIGNMENTS.split(label):
                if pair := split_assignment(" ".join(part.split())):
                    unit = _take_unit(cells) if is_number(pair[1]) else ""
                    yield Setting(*pair, row.line, position, unit)
        elif cells:
            if cells[0][1] in ("=", ":") and len(cells) > 1:
                del cells[0]
            unit = _take_unit(cells) if len(cells) > 1 and is_number(cells[1][1]) else ""
            if len(cells) > 1 and not _is_value(cells[0][1]) and _is_value(cells[1][1]):
                continue  # a caption before the label
            value = cells.pop(0)[1]
            while is_number(value) and cells and _is_value(cells[0][1]):
                # Several numbers are not one value. Keep them all, so that the error shows them.
                value = f"{format_cell(value)}, {format_cell(cells.pop(0)[1])}"
            if is_number(value) and not (len(cells) > 1 and _is_value(cells[1][1])):
                unit = unit or _take_unit(cells)
            yield Setting(label.rstrip(" :="), value, row.line, position, unit)
        elif (spaced := _SPACED.fullmatch(label)) and _is_value(spaced[2]):
            yield Setting(spaced[1], spaced[2], row.line, position)


def _is_value(cell: Cell) -> bool:
    return is_number(cell) or split_quantity(cell) is not None


def _take_unit(cells: list[tuple[int, Cell]]) -> str:
    """Remove and return the first cell, if it is a unit."""
    text = format_cell(cells[0][1]) if cells else ""
    if text and not is_number(text) and is_unit(strip_unit_text(text)):
        del cells[0]
        return text
    return ""
