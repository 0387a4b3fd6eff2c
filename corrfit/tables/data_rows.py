"""Separate the rows of data from the comments, summaries and notes among and below them."""

from __future__ import annotations

import math
import re
from collections import Counter, defaultdict
from dataclasses import dataclass

from corrfit import limits
from corrfit.errors import CorrfitError, Place, listing
from corrfit.tables.cells import SAMPLE_ROWS, Cell, format_cell, is_number, is_text, read_number
from corrfit.tables.grid import Grid, Row, make_comment_test
from corrfit.tables.quantities import is_reading

_SUMMARY = re.compile(
    r"(?i)(?:grand |sub-?|overall |column )?(?:means?|averages?|avg|totals?|sum|median|stdev|std"
    r"|st\.? ?dev|standard (?:deviation|error)|variance|moyennes?|somme|[ée]cart.type|mittelwert"
    r"|summe|gesamt|durchschnitt|promedio|m[eé]dia|suma|soma|totale|среднее|итого|平均值?|合计|总计|Σ)"
    r"(?:\.? (?:values?|dev\w*|err\w*))?(?: (?:of|for|over|all)\b.*)?(?: ?\(.*\))?[ .:=]*"
)
# These words may also be labels, such as a valve's setting, so they need more evidence than those
# above.
_STATISTIC = re.compile(r"(?i)(?:min(?:imum)?|max(?:imum)?|count|range|n|s\.?d|sem?|cv|σ)[ .:=]*")
_BEGINS_AS_NUMBER = re.compile(r"[-+−<>~≈(]? ?[.,]?\d")


@dataclass(frozen=True)
class DataRows:
    """The rows of data, and remarks for the user on what was skipped.

    `ends_apart` is true if the last row was separated from the others, so that all rows were needed
    to decide whether it is a summary.
    """

    rows: list[Row]
    remarks: list[str]
    ends_apart: bool


def begins_as_number(text: str) -> bool:
    return bool(_BEGINS_AS_NUMBER.match(text))


def is_summary_text(text: str) -> bool:
    return bool(_SUMMARY.fullmatch(text) or _STATISTIC.fullmatch(text))


def select_data_rows(
    grid: Grid, rows: list[Row], header: Row | None, units: Row | None, *, chosen: bool
) -> DataRows:
    """Select the data among the `rows` below a header.

    `chosen` says that the user gave the header's row. A second table is then skipped instead of
    being an error.
    """
    is_comment = make_comment_test(rows[:SAMPLE_ROWS])
    skipped: dict[str, list[int]] = defaultdict(list)
    sample = [row for row in rows[:SAMPLE_ROWS] if row.has_number and not is_comment(row)]
    numeric = _find_numeric_columns(sample)
    repeated = [row.cells for row in (header, units) if row]
    first = min((row.filled[0] for row in sample[:50]), default=0)
    several = any(len(row.filled) > 1 for row in sample)

    kept: list[Row] = []
    for index, row in enumerate(rows):
        if is_number(row.at(first)) and not (repeated and row.cells == repeated[0]):
            kept.append(row)
        elif is_comment(row):
            skipped["comments"].append(row.line)
        elif row.cells in repeated:
            skipped["the header again"].append(row.line)
        elif row.has_number and _is_summary(row, numeric):
            skipped["a summary"].append(row.line)
        elif row.has_number or not sample:
            kept.append(row)
        elif (several and _is_remark(row, first)) or (not kept and _is_caption(row, numeric)):
            skipped["notes"].append(row.line)
        elif kept and _begins_table(row, kept[-1], rows[index + 1 : index + 4], repeated):
            if not chosen and sum(r.has_number for r in rows[index : index + 6]) > 1:
                _refuse_second_table(grid, header, row, rows[index + 1 : index + 8])
            skipped["another table"] += [other.line for other in rows[index:]]
            break
        else:
            kept.append(row)
    if sample:
        _drop_footer(kept, numeric, skipped)
    ends_apart = bool(sample) and len(kept) > 3 and _is_set_off(kept[-1], kept[-2])
    if ends_apart and _is_sum_or_mean(kept[-1], kept[:-1]):
        skipped["a summary"].append(kept.pop().line)
    if len(kept) > limits.DATA_ROWS:
        raise build_row_limit_error(grid.source)

    remarks = [
        f"skipped {_describe_lines(grid, sorted(n))} ({why})" for why, n in skipped.items() if n
    ]
    worded = (row for row in kept if row.label[:1].isalpha())
    if suspects := [row for row in worded if _SUMMARY.fullmatch(row.label)]:
        lines = _describe_lines(grid, [row.line for row in suspects])
        remarks.append(f'read {lines} as data, though labelled "{suspects[0].label}"')
    if grid.delimiter is not None and grid.line_word == "line" and kept:
        remarks += _check_widths(grid, kept, header)
    return DataRows(kept, remarks, ends_apart)


def build_row_limit_error(source: str) -> CorrfitError:
    return CorrfitError(
        f"there are more than {limits.DATA_ROWS:,} rows",
        where=Place(source),
        remedy="Average or thin out the readings first.",
    )


def _find_numeric_columns(sample: list[Row]) -> set[int]:
    """Return the positions of the columns in which most filled cells are numbers."""
    balance: Counter[int] = Counter()
    for row in sample[:200]:
        for position in row.filled:
            balance[position] += 1 if is_number(row.cells[position]) else -1
    return {position for position, excess in balance.items() if excess > 0}


def _is_summary(row: Row, numeric: set[int]) -> bool:
    """Whether the row has a word such as "Mean" in a column of numbers."""
    return is_summary_text(row.label) and row.cells.index(row.label) in numeric


def _is_remark(row: Row, first: int) -> bool:
    return row.filled == [first] and not _BEGINS_AS_NUMBER.match(row.label)


def _is_caption(row: Row, numeric: set[int]) -> bool:
    """Whether the row has only words in the columns of numbers, such as a logger's "Avg"."""
    texts = [format_cell(row.cells[position]) for position in row.filled if position in numeric]
    is_worded = bool(texts) and not any(map(_BEGINS_AS_NUMBER.match, texts))
    return is_worded and not any(map(is_reading, row.cells))


def _begins_table(
    row: Row, last: Row, following: list[Row], repeated: list[tuple[Cell, ...]]
) -> bool:
    """Whether the row is the header of a different table, after a gap."""
    data = next((other for other in following if other.has_number), None)
    if data is None or row.line == last.line + 1 or not row.is_wide(data):
        return False
    words = [format_cell(row.cells[position]) for position in row.filled]
    again = any(other.cells in repeated for other in following)
    return not again and not any(map(_BEGINS_AS_NUMBER.match, words))


def _refuse_second_table(grid: Grid, header: Row | None, row: Row, following: list[Row]) -> None:
    if all(is_summary_text(other.label) for other in following if other.has_number):
        return
    first = f"{header.line} or " if header else ""
    raise CorrfitError(
        "a second table begins here",
        where=grid.locate_row(row),
        remedy=f"Choose one with header_row = {first}{row.line}, or join them under one header.",
    )


def _drop_footer(rows: list[Row], numeric: set[int], skipped: dict[str, list[int]]) -> None:
    """Remove notes and summaries from the end of `rows`, and record them in `skipped`."""

    def is_loose(row: Row) -> bool:
        worded = is_text(row.label) and row.cells.index(row.label) in numeric
        return not row.has_number or worded or is_summary_text(row.label) or row.label.endswith(":")

    end = len(rows)
    while end > 1 and is_loose(rows[end - 1]):
        end -= 1
    footer = rows[end:]
    labels = {row.label for row in rows[:end]} if any(row.has_number for row in footer) else set()
    del rows[end:]
    apart = False
    summarised = any(_SUMMARY.fullmatch(row.label) for row in footer)
    for row in footer:
        # Keep a row that directly follows the data and looks like data, so that its error is
        # reported.
        apart = apart or row.line > rows[-1].line + 1
        if is_summary_text(row.label) and row.label not in labels and (summarised or apart):
            skipped["a summary"].append(row.line)
        elif row.has_number and is_summary_text(row.label):
            rows.append(row)
        elif apart or not (row.has_number or _BEGINS_AS_NUMBER.match(row.label)):
            skipped["notes"].append(row.line)
        else:
            rows.append(row)
    _drop_results(rows, skipped)


def _drop_results(rows: list[Row], skipped: dict[str, list[int]]) -> None:
    """Remove final lines such as `slope, 1.2`, which follow a gap and are shorter than the data."""
    recent = range(len(rows) - 1, max(len(rows) - 20, 0), -1)
    gap = next((index for index in recent if rows[index].line > rows[index - 1].line + 1), 0)
    if not gap:
        return
    above = rows[:gap][:SAMPLE_ROWS]
    fewest, labels = min(len(row.filled) for row in above), {row.label for row in above}
    if all(
        is_text(r.label) and r.label not in labels and len(r.filled) < fewest for r in rows[gap:]
    ):
        skipped["notes"] += [row.line for row in rows[gap:]]
        del rows[gap:]


def _is_set_off(last: Row, before: Row) -> bool:
    return last.line > before.line + 1 or (last.at(0) == "" and before.at(0) != "")


def _is_sum_or_mean(last: Row, above: list[Row]) -> bool:
    """Whether each number in `last` is the mean or the sum of the numbers above it."""
    varied = False
    for position in last.filled:
        if not (own := read_number(last.cells[position])):
            continue
        values = [number.value for row in above if (number := read_number(row.at(position)))]
        targets = (sum(values), sum(values) / len(values)) if values else ()
        if not any(math.isclose(own.value, target, rel_tol=2e-3) for target in targets):
            return False
        varied = varied or max(values) - min(values) > 0.05 * abs(values[0])
    return varied


def _check_widths(grid: Grid, rows: list[Row], header: Row | None) -> list[str]:
    """Raise an error if cells may have shifted into the wrong columns; return remarks otherwise."""
    usual = Counter(len(row.cells) for row in rows).most_common(1)[0][0]
    width = len(header.cells) if header else usual
    short = []
    for row in rows:
        if len(row.cells) == width:
            continue
        remedy = ""
        extra = [cell for cell in row.cells[width:] if cell != ""]
        if grid.delimiter == " ":
            remedy = 'Mark each empty cell with "-", and put quotes round text that holds spaces.'
        elif len(row.cells) < width:
            short += [row.line] if header and any(header.cells[len(row.cells) :]) else []
        elif grid.delimiter == "," and (extra or len(row.cells) > usual) and _has_split_number(row):
            remedy = (
                "If a number holds a comma, put quotes round it, or save the file with semicolons"
                " between the cells."
            )
        elif any(map(is_number, extra)):
            remedy = "Give each column a header, or set header_row or delimiter."
        if remedy:
            raise CorrfitError(
                f"there are {len(row.cells)} cells here, but {width} in"
                f" {f'the header (line {header.line})' if header else 'the other lines'}",
                where=grid.locate_row(row),
                remedy=remedy,
            )
    return [f"took the last cells of {_describe_lines(grid, short)} as empty"] if short else []


def _has_split_number(row: Row) -> bool:
    """Whether a comma within a number may have been taken as a delimiter."""
    return bool(re.search(r"(?:^|,)[-+−]?\d+,\d", ",".join(map(format_cell, row.cells))))


def _describe_lines(grid: Grid, lines: list[int]) -> str:
    if len(lines) > 2 and lines[-1] - lines[0] == len(lines) - 1:
        return f"{grid.line_word}s {lines[0]} to {lines[-1]}"
    return f"{grid.line_word}{'s' if len(lines) > 1 else ''} {listing(lines, most=6)}"
