"""Find labelled settings, such as `Bore [mm], 25` or `# Bore = 25 mm`, near a table."""

from __future__ import annotations

import re
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, field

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
    return [setting for row in rows for setting in _read_row(row, delimiter)]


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
