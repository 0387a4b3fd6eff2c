"""Split a file or a sheet into its tables: one below another, and side by side."""

from __future__ import annotations

from collections import Counter
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from itertools import pairwise

from corrfit.errors import CorrfitError, listing
from corrfit.tables.cells import SAMPLE_ROWS, Cell, format_cell, is_number, is_text
from corrfit.tables.data_rows import begins_as_number, is_summary_text
from corrfit.tables.delimited import realign_rows
from corrfit.tables.grid import Grid, Row, make_comment_test
from corrfit.tables.headers import split_header
from corrfit.tables.layout import find_headers_above
from corrfit.tables.settings import Setting, Surroundings, find_settings, join_title

_NEARBY = 30  # rows above and below the start of a table, from which its header is judged


@dataclass(frozen=True)
class Section:
    """One table's rows from its header down, and the rows between it and the table above."""

    header: Row
    rows: list[Row]
    above: list[Row]


def split_grid(grid: Grid) -> Iterator[tuple[Grid, int, Surroundings]]:
    """Yield each table's grid, the line of its header, and its title and settings."""
    sections, last_rows = find_sections(grid)
    zones = [
        find_settings(rows, grid.delimiter) for rows in (*(s.above for s in sections), last_rows)
    ]
    for index, section in enumerate(sections):
        settings = _choose_settings(zones, index)
        rows = realign_rows(section.rows) if grid.delimiter == " " else section.rows
        series = _find_series(rows[0])
        if len(series) < 2:
            # The row above may be a heading that several columns share.
            group = [row for row in section.above[-1:] if not row.text]
            part = replace(grid, rows=[*group, *rows])
            yield part, section.header.line, surround_table(settings, section.above)
            continue
        for span in series:
            kept = [*range(series[0].start), *span]
            own = [
                Row(row.line, tuple(map(row.at, kept)))
                for row in rows
                if any(row.at(position) != "" for position in span)
            ]
            above = [Row(row.line, row.cells[span.start : span.stop]) for row in section.above]
            chosen = _choose_series_settings(settings, span)
            yield replace(grid, rows=own), section.header.line, surround_table(chosen, above)


def refuse_several_tables(grid: Grid) -> None:
    """Raise an error that offers each table, if the grid has tables with different headers."""
    headers = [section.header for section in find_sections(grid)[0]]
    if len({header.cells for header in headers}) > 1:
        lines = listing([header.line for header in headers], "or", most=20)
        raise CorrfitError(
            "a second table begins here",
            where=grid.locate_row(headers[1]),
            remedy=f"Choose one with header_row = {lines}, or join them under one header."
            " To stack them all, set several_tables = true.",
        )


def surround_table(settings: Sequence[Setting], above: Sequence[Row]) -> Surroundings:
    """Take the title from the nearest row above, preferring one that is not a setting."""
    rows = [row for row in reversed(above) if not row.is_blank]
    lines = {setting.line for setting in settings}
    title = next((row for row in rows if row.line not in lines), rows[0] if rows else None)
    if rows and len(rows) > 1 and sum(row.line in lines for row in rows) == 1:
        title = rows[0]  # as with "p = 40 kPa" below the title of the whole file
    return (
        Surroundings(settings, join_title(title), title.line) if title else Surroundings(settings)
    )


def find_sections(grid: Grid) -> tuple[list[Section], list[Row]]:
    """Return the tables that stand one below another, and the rows below the last one."""
    rows = [row for row in grid.rows if not row.is_blank]
    is_comment = make_comment_test(rows[:SAMPLE_ROWS])
    is_data = [row.has_number and not is_comment(row) for row in rows]
    found = list(_find_headers(rows, is_data))
    # A list of names and values is a table only if there is no fuller one with another header.
    full = {rows[top].cells for top, start in found if sum(map(is_number, rows[start].cells)) > 1}
    found = [
        (top, start)
        for top, start in found
        if not full or rows[top].cells in full or not is_text(rows[start].label)
    ]
    sections, end = [], 0
    for (top, start), (limit, _) in pairwise([*found, (len(rows), 0)]):
        above, end = rows[end:top], _find_end(rows, is_data, start, limit)
        above = [row for row in above if not (row.has_number and is_summary_text(row.label))]
        sections.append(Section(rows[top], rows[top:end], above))
    return sections, rows[end:]


def _find_headers(rows: list[Row], is_data: list[bool]) -> Iterator[tuple[int, int]]:
    """Yield the index of each table's header, and that of its first row of data."""
    seen: set[tuple[Cell, ...]] = set()
    for start in range(1, len(rows)):
        if not is_data[start] or is_data[start - 1]:
            continue
        top = start - 1
        while top > max(start - _NEARBY, 0) and not is_data[top - 1]:
            top -= 1
        header = find_headers_above(rows[top : start + _NEARBY], start - top)[1]
        if header is None or header.line >= rows[start].line or is_summary_text(rows[start].label):
            continue
        names = header.strip_comment_mark()
        words = [format_cell(names.cells[position]) for position in names.filled]
        if not names.is_wide(rows[start]) or all(map(begins_as_number, words)):
            continue
        index = next(i for i in range(top, start) if rows[i].line == header.line)
        # Words directly among the readings are a remark or a failed reading.
        is_set_off = index > top or rows[index].line > rows[index - 1].line + 1
        is_titled = (
            index > 0 and is_text(rows[index - 1].label) and not rows[start].label[:1].isalpha()
        )
        if not seen or header.cells in seen or is_set_off or is_titled:
            seen.add(header.cells)
            yield index, start


def _find_end(rows: list[Row], is_data: list[bool], start: int, limit: int) -> int:
    """Return the index after the last row of data, leaving out the titles and settings below."""
    first = rows[start]
    numeric = {position for position in first.filled if is_number(first.cells[position])}
    recent = range(limit - 1, max(start, limit - _NEARBY), -1)
    gaps = [index for index in recent if rows[index].line > rows[index - 1].line + 1]

    def is_outside(index: int) -> bool:
        row = rows[index]
        is_short = bool(gaps) and index >= gaps[-1] and len(row.filled) < len(first.filled)
        if is_text(row.label) and not begins_as_number(row.label):
            return not is_data[index] or is_short or row.cells.index(row.label) in numeric
        if is_data[index]:  # a number alone after a gap is the next table's title
            return index in gaps and index == limit - 1 < len(rows) - 1 and len(row.filled) == 1
        return is_short or (limit < len(rows) and index == limit - 1) or len(row.filled) == 1

    end = limit
    while end > start + 1 and is_outside(end - 1):
        end -= 1
    return end


def _find_series(header: Row) -> list[range]:
    """Return the positions of each series, which begins where the first repeated name recurs."""
    names = [split_header(format_cell(cell))[0] for cell in header.strip_comment_mark().cells]
    counts = Counter(names)
    first = next((name for name in names if name and counts[name] > 1), None)
    starts = [position for position, name in enumerate(names) if name == first]
    return [range(start, stop) for start, stop in pairwise([*starts, len(names)])]


def _choose_settings(zones: list[list[Setting]], index: int) -> list[Setting]:
    """Return the settings of one table. `zones` are those above each table, and below the last.

    A label that is found only at the top or only at the end of the file holds for every table. One
    that recurs belongs to the table below it, unless it ends the file and does not begin it.
    """
    names = [{setting.name for setting in zone} for zone in zones]
    between = set().union(*names[1:-1])
    below = names[-1] - names[0]
    shared = [s for s in (*zones[0], *zones[-1]) if s.name not in between]
    return [
        *shared,
        *(s for s in zones[index] if s.name in between - below),
        *(s for s in zones[index + 1] if s.name in between & below),
    ]


def _choose_series_settings(settings: list[Setting], span: range) -> list[Setting]:
    """Return the settings over or under a series, and those that are given only once."""
    counts = Counter(setting.name for setting in settings)
    return [s for s in settings if s.position in span or counts[s.name] == 1]
