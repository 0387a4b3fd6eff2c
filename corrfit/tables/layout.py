"""Find the table in a grid of cells: its header, its row of units and its rows of data."""

from __future__ import annotations

import re
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass, replace

from corrfit.errors import CorrfitError, Place
from corrfit.tables.cells import SAMPLE_ROWS, Notation, format_cell, is_missing, is_number, is_text
from corrfit.tables.data_rows import DataRows, select_data_rows
from corrfit.tables.grid import Grid, Row, make_comment_test
from corrfit.tables.headers import ColumnHeading, is_unit, strip_unit_text
from corrfit.tables.quantities import is_reading, split_quantity

_DASHES = ("-", "–", "—")


@dataclass(frozen=True)
class GridLayout:
    """The parts of a table, as found in a grid."""

    header: Row | None
    units: Row | None
    headings: list[ColumnHeading]  # one for each cell of a row; empty text where there is no header
    body: DataRows


@dataclass
class _Block:
    """Consecutive rows that contain numbers."""

    start: int
    header: Row | None
    rows: int = 0
    numbers: int = 0
    is_setting: bool = False  # whether its last row is a name and one value


def find_layout(grid: Grid, header_row: int | None) -> GridLayout:
    """Find the table. `header_row` counts from 1; 0 means no header, and None to detect it."""
    rows = [row for row in grid.rows if not (row.is_blank or _is_field_formats(row))]
    if not rows:
        raise CorrfitError("there is no data", where=Place(grid.source))
    is_comment = make_comment_test(rows[:SAMPLE_ROWS])
    if header_row is None:
        start = _find_first_data_row(rows[:SAMPLE_ROWS])
        while (
            start > 1
            and not rows[start - 1].has_number
            and rows[start - 1].line + 1 == rows[min(start, len(rows) - 1)].line
            and len(rows[start - 2].filled) >= len(rows[start - 1].filled)
            and _continues_readings(rows[start - 1], rows[start : start + 50])
        ):
            start -= 1
        group, header, units = find_headers_above(rows, start)
    elif header_row == 0:
        group = header = units = None
    else:
        group, header, units = _read_headers_at(grid, rows, header_row)
    top = units or header
    below = [row for row in rows if top is None or row.line > top.line]
    if header and is_comment(header):
        header = header.strip_comment_mark()
    if units and is_comment(units):
        units = units.strip_comment_mark()
    body = select_data_rows(grid, below, header, units, chosen=header_row is not None)
    if not body.rows:
        raise CorrfitError(
            "there are no rows of data below the header",
            where=grid.locate_row(header) if header else Place(grid.source),
            remedy=f"If the header is on another {grid.line_word}, set header_row.",
        )
    width = max(len(row.cells) for row in [*body.rows, *filter(None, [header])])
    return GridLayout(header, units, _build_headings(group, header, units, width), body)


def find_notation(grid: Grid, layout: GridLayout, decimal: str | None) -> Notation:
    """Collect the evidence for the file's decimal mark, given the declared one, if any."""
    rows = layout.body.rows[:SAMPLE_ROWS]
    samples = [[row.at(position) for row in rows] for position in range(len(layout.headings))]
    return Notation(samples, decimal, semicolons=grid.delimiter == ";")


def _is_field_formats(row: Row) -> bool:
    """Whether this is a line such as `5s 15s 20d 14n`, below the header of a USGS RDB file."""
    return (
        row.line < SAMPLE_ROWS
        and all(re.fullmatch(r"\d+[sdn]", format_cell(cell)) for cell in row.cells)
        and any(format_cell(cell).endswith("n") for cell in row.cells)
    )


def _find_first_data_row(rows: list[Row]) -> int:
    """Return the index of the first row of data, skipping settings such as `Temperature, 20`."""
    is_comment = make_comment_test(rows)
    blocks: list[_Block] = []
    between: list[Row] = []
    for index, row in enumerate(rows):
        if is_comment(row):
            continue
        numbers = sum(map(is_number, row.cells))
        if not numbers:
            between.append(row)
            continue
        header = next((text for text in between if text.is_wide(row)), None)
        # One word, or the same word in each cell, is more likely a failed reading.
        if not blocks or (header and (len(set(header.cells)) > 1 or blocks[-1].is_setting)):
            blocks.append(_Block(index, header))
        blocks[-1].rows += 1
        blocks[-1].numbers += numbers
        blocks[-1].is_setting = numbers == 1 and is_text(row.label)
        between = []
    if not blocks:  # a table of text alone
        return next((i + 1 for i, row in enumerate(rows) if row.is_wide(rows[-1])), 1)
    tables = (b for b in blocks if b.header and b.rows > 1 and b.numbers > 1.5 * b.rows)
    main = next(tables, None) or max(reversed(blocks), key=lambda block: block.numbers)
    names = main.header and main.header.cells
    return next(b.start for b in blocks if b is main or (b.header and b.header.cells == names))


def _continues_readings(row: Row, below: Sequence[Row]) -> bool:
    """Whether the row has a time, or a cell such as `10 mm`, with more of them below it."""
    positions = [position for position in row.filled if is_reading(row.cells[position])]
    return any(is_reading(r.at(p)) for p in positions for r in below if r is not row)


def find_headers_above(rows: list[Row], start: int) -> tuple[Row | None, Row | None, Row | None]:
    """Return the group, header and units rows of the data that begins at index `start`."""
    if start >= len(rows):
        return None, rows[-1], None
    is_comment = make_comment_test(rows[:SAMPLE_ROWS])
    sample = [row for row in rows[start : start + 50] if row.has_number] or rows[start:]
    typical = sorted(sample, key=lambda row: len(row.filled))[len(sample) // 2]
    stack: list[Row] = []
    for row in reversed(rows[:start]):
        if row.has_number and not is_comment(row):
            break
        stack.insert(0, row)
    plain = [row for row in stack if not is_comment(row)]
    if any(row.is_wide(typical) for row in plain):
        stack = plain
    if not any(row.strip_comment_mark().is_wide(typical) for row in stack):
        return _find_numbered_header(rows[start : start + 50], stack)
    if _is_units_row(rows[start], stack[-1], sample):  # it holds a "1"
        stack.append(rows[start])
    units = None
    while True:
        last, above = (
            stack[-1],
            [row for row in stack[:-1] if row.strip_comment_mark().is_wide(typical)],
        )
        if not above:
            break
        if units is None and _is_units_row(last.strip_comment_mark(), stack[-2], sample):
            units = stack.pop()
        elif units is None and len(stack) > 2 and _is_units_row(stack[-2], stack[-3], sample):
            stack.pop()  # a logger's third row
        elif last.filled[:1] == typical.filled[:1] and not last.strip_comment_mark().is_wide(
            typical
        ):
            stack.pop()  # a remark between the header and the data
        elif not last.filled:
            stack.pop()
        else:
            break
    header = stack.pop()
    return _find_group_row(stack[-1] if stack else None, header), header, units


def _find_numbered_header(rows: list[Row], above: list[Row]) -> tuple[None, Row | None, None]:
    """Find a header with numbers among its names, as in `Q, 10, 20`, or else one with few names."""
    if len(rows) > 1 and _is_pandas_header(rows[0]) and all(r.at(0) != "" for r in rows[1:]):
        return None, rows[0], None
    for index, row in enumerate(rows[:-1]):
        below = rows[index + 1 :]
        named = any(
            is_text(row.at(p))
            and all(not is_text(r.at(p)) for r in below)
            and is_number(below[0].at(p))
            for p in row.filled
        )
        if named and len(row.filled) >= len(below[0].filled):
            return None, row, None
    return None, above[-1] if above and len(above[-1].filled) > 1 else None, None


def _is_pandas_header(row: Row) -> bool:
    """Whether this is `,0` or `,0,1,2`, as pandas heads an index and columns without names."""
    names = [format_cell(cell) for cell in row.cells]
    return len(names) > 1 and names == ["", *map(str, range(len(names) - 1))]


def _read_headers_at(grid: Grid, rows: list[Row], line: int) -> tuple[Row | None, Row, Row | None]:
    """Return the group, header and units rows, given the header's line number."""
    index = next((index for index, row in enumerate(rows) if row.line == line), None)
    if index is None:
        problem = "is empty" if line < rows[-1].line else f"is past the end ({rows[-1].line})"
        raise CorrfitError(
            f"header_row is {line}, but that {grid.line_word} {problem}",
            where=Place(grid.source),
            remedy="Count from 1, as an editor or a spreadsheet does.",
        )
    header, below = rows[index], rows[index + 1 : index + 50]
    is_units = below and _is_units_row(below[0].strip_comment_mark(), header, below[1:])
    group = _find_group_row(rows[index - 1] if index else None, header)
    return group, header, below[0] if is_units else None


def _is_units_row(row: Row, header: Row, data: Sequence[Row]) -> bool:
    """Whether most of the row's cells above columns of numbers are units."""
    if any(is_number(cell) and format_cell(cell) != "1" for cell in row.cells):
        return False
    if _continues_readings(row, data) or (row.has_number and any(map(split_quantity, row.cells))):
        return False  # "10 mm" is a reading here, though it could be a unit
    numeric = [p for p in row.filled if any(is_number(r.at(p)) for r in data if r is not row)]
    texts = [format_cell(row.at(p)) for p in numeric if row.at(p) != header.at(p)]
    dashes = sum(cell in _DASHES for cell in row.cells)
    if all(text == "1" for text in texts):
        return bool(dashes) and not row.filled
    if any(re.search(r"\w ?[(\[](?![ga]\))", text) for text in texts):
        return False  # "V (m/s)" is a header, not volts times a speed
    if all(len(text) == 1 for text in texts) and set(texts) & set("tTHSPd"):
        return False  # "V, t" is more likely a volume and a time than volts and tonnes
    units = sum(
        is_unit(strip_unit_text(text)) or text[0] + text[-1] in ("[]", "()") for text in texts
    )
    if row.has_number:
        return units == len(texts)
    # A tie goes to the units only if one of them could not be a name, as "h" or "in" could.
    plainly = any(len(text) > 1 and text != "in" and is_unit(text) for text in texts)
    return 2 * (units + dashes) + plainly > len(texts) + dashes


def _find_group_row(row: Row | None, header: Row) -> Row | None:
    """Return the row just above the header, if it is part of the header rather than a title."""
    if row is None or row.line != header.line - 1 or row.has_number:
        return None
    names = [header.at(position) for position in range(len(row.cells))]
    shared = any(a == b != "" for a, b in zip(row.cells, row.cells[1:], strict=False))
    completes = any(names[position] in ("", row.at(position)) for position in row.filled)
    repeats = len({header.at(position) for position in header.filled}) < len(header.filled)
    several = len(row.filled) > 1 or row.filled[:1] > header.filled[:1]
    if repeats and several and not shared:  # a merged cell saved as text fills its first cell only
        cells = list(row.cells) + [""] * (len(header.cells) - len(row.cells))
        counts = Counter(header.cells)
        for position in range(1, len(cells)):
            if cells[position] == "" and counts[header.at(position)] > 1:
                cells[position] = cells[position - 1]
        return replace(row, cells=tuple(cells))
    return row if shared or (completes and several) else None


def _build_headings(
    group: Row | None, header: Row | None, units: Row | None, width: int
) -> list[ColumnHeading]:
    headings = []
    for position in range(width):
        over, text, unit = (
            format_cell(r.at(position)) if r else "" for r in (group, header, units)
        )
        if unit == text or is_missing(unit):
            unit = ""
        if over in ("", text) or not text:
            headings.append(ColumnHeading(text or over, unit))
        else:
            headings.append(ColumnHeading(text, unit, over))
    return headings
