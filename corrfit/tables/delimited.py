"""Split text into rows of cells, detecting the delimiter if it is not given."""

from __future__ import annotations

import csv
import re
from collections import Counter
from collections.abc import Iterator
from contextlib import suppress

from corrfit import limits
from corrfit.errors import CorrfitError, Place
from corrfit.tables.cells import SAMPLE_ROWS, is_number, trim_text
from corrfit.tables.grid import Grid, Row
from corrfit.tables.quantities import split_quantity

# In order of preference. A comma comes late, since it also occurs within numbers.
DELIMITERS = {"\t": "tab", ";": "semicolon", "|": "bar", ",": "comma", " ": "space"}
ONE_COLUMN = "\0"  # a delimiter that never occurs in decoded text

_MARKUP = ("<?xml", "<!doctype", "<html", "<table", "%pdf", "{\\rtf", '{"', "[{")
_WORD = re.compile(r'"[^"]*"(?!\S)|\S+(?: (?:/ ?[^\s/]+|\([^()]*\)|\[[^][]*\])(?!\S))?')
_ONLY_NUMBERS = re.compile(r"[-+.,\deE ]*")
_PHRASE = re.compile(r"\S+(?: \S+)*")


def read_text_grid(
    lines: list[str], source: str, encoding: str, delimiter: str | None, header_row: int | None
) -> Grid:
    """Split the lines of a text file into a grid. `source` names the file in errors."""
    if "".join("".join(lines[:3])[:200].split()).lower().startswith(_MARKUP):
        raise CorrfitError(
            "this is a document or JSON, not a table in plain text",
            where=Place(source),
            remedy="Open the table in a spreadsheet, and save it as xlsx or CSV.",
        )
    _check_sizes(lines, source)
    if announced := re.fullmatch(r'(?i)"?sep=(.)"?[,;\t ]*', lines[0]):
        delimiter = delimiter or announced[1]
        lines = ["", *lines[1:]]
    start = max((header_row or 1) - 1, 0)
    lines = _name_row_names(lines, start)
    delimiter = delimiter or _find_delimiter(lines[start : start + SAMPLE_ROWS // 2])
    if delimiter == " ":
        rows = _split_aligned_rows(lines, start)
    else:
        rows = list(_split_delimited_rows(lines, delimiter, source))
    name = DELIMITERS.get(delimiter, f'"{delimiter}"')
    kind = "one column of text" if delimiter == ONE_COLUMN else f"{name}-separated text"
    return Grid(source, rows, "line", [kind, encoding], delimiter)


def realign_rows(rows: list[Row]) -> list[Row]:
    """Split the lines of one table again, without regard to the columns of other tables."""
    split = _split_aligned_rows([row.text for row in rows], 0)
    return [Row(row.line, new.cells, row.text) for row, new in zip(rows, split, strict=True)]


def build_column_limit_error(where: Place) -> CorrfitError:
    return CorrfitError(
        f"there are more than {limits.DATA_COLUMNS:,} columns",
        where=where,
        remedy="Keep only the columns that you need, with one row for each reading.",
    )


def _check_sizes(lines: list[str], source: str) -> None:
    """Refuse a line with too many cells, or with a cell that is too long, before splitting it."""
    if max(map(len, lines)) < limits.DATA_COLUMNS:
        return
    for number, line in enumerate(lines, start=1):
        if len(line) < limits.DATA_COLUMNS:
            continue
        sign = max("\t;|,", key=lambda sign: line.count(sign) * (1 if sign == "," else 3))
        cells = line.split(sign if line.count(sign) > 100 else None, limits.DATA_COLUMNS)
        if len(cells) > limits.DATA_COLUMNS and (line.count(sign) > 100 or sign not in line):
            raise build_column_limit_error(Place(source, line=number))
        cells = line.split(sign if sign in line else None, limits.DATA_COLUMNS)
        if max(map(len, cells), default=0) > limits.CELL_LENGTH:
            raise CorrfitError(
                f"a cell here is longer than {limits.CELL_LENGTH:,} characters",
                where=Place(source, line=number),
                remedy="Shorten it or remove it.",
            )


def _name_row_names(lines: list[str], start: int) -> list[str]:
    """Add the empty first name that R's `write.table` leaves out above the names of the rows."""
    header = lines[start] if start < len(lines) else ""
    names = re.fullmatch(r'"[^"]*"(?:([\t;|, ])"[^"]*"(?:\1"[^"]*")*)?', header)
    below = [line for line in lines[start + 1 : start + 50] if line.strip()] if names else []
    first = re.match(r'"[^"]*"([\t;|, ])', below[0]) if below else None
    if not names or not first or names[1] not in (None, first[1]):
        return lines
    sign = first[1]
    rows = [next(csv.reader([line], delimiter=sign)) for line in below]
    if (
        all(line.startswith('"') for line in below)
        and {len(row) for row in rows} == {header.count('"') // 2 + 1}
        and len({row[0] for row in rows}) == len(rows)
        and any(row[-1] for row in rows)
    ):
        return [*lines[:start], f'""{sign}{header}', *lines[start + 1 :]]
    return lines


def _find_delimiter(lines: list[str]) -> str:
    """Return the first delimiter that splits most lines into numbers under a matching header."""
    support: dict[str, int] = {}
    headed: set[str] = set()
    for delimiter in (*DELIMITERS, ONE_COLUMN):
        if delimiter != ONE_COLUMN and not any(delimiter in line for line in lines):
            continue
        with suppress(CorrfitError):
            rows = (
                _split_aligned_rows(lines, 0)
                if delimiter == " "
                else _split_each_line(lines, delimiter)
            )
            least = 1 if delimiter == ONE_COLUMN else 2
            data = [row for row in rows if len(row.cells) >= least and row.has_number]
            data = [row for row in data if not lines[row.line - 1].startswith(("# ", "//"))]
            support[delimiter] = len(data)
            if data:
                width = Counter(row.filled[-1] + 1 for row in data[::-1]).most_common(1)[0][0]
                names = (row for row in rows[: data[-1].line] if not row.has_number)
                if any(len(row.cells) >= width and len(row.filled) >= least for row in names):
                    headed.add(delimiter)
            is_only = sum(support.values()) == len(data) and delimiter in headed
            if is_only and delimiter != " " and 2 * len(data) >= len(lines):
                return delimiter  # no later one could be preferred
    best = max(support.values())
    if not best:
        return max(DELIMITERS, key=lambda d: sum(d in line for line in lines) * (d != " "))
    likely = [delimiter for delimiter, count in support.items() if 2 * count >= best]
    if "," in headed and "," in likely and "\t" in likely and "\t" not in headed:
        likely.remove("\t")  # it only pads the cells
    if likely[0] == " " and (sign := _find_consistent_delimiter(lines)):
        last = next(line for line in reversed(lines) if line.strip())
        if " " not in headed or any(split_quantity(cell.strip()) for cell in last.split(sign)):
            return sign  # its cells hold spaces, as in "1.0 ± 0.1" or "16 mm"
    # A comma or a space may be part of a cell, so it counts only if it also splits the header.
    return next((d for d in likely if d in headed or d in "\t;|"), likely[0])


def _find_consistent_delimiter(lines: list[str]) -> str | None:
    """Return a delimiter that occurs equally often in the header and in every line below it."""
    names, *rows = filter(str.strip, lines)
    if any(map(is_number, names.split())):
        return None
    signs = (sign for sign in "\t;|," if sign in names)
    return next((s for s in signs if all(row.count(s) == names.count(s) for row in rows)), None)


def _split_each_line(lines: list[str], delimiter: str) -> list[Row]:
    """Split each line by itself, so that a stray quote cannot hide the delimiter."""
    return [
        Row(number, row.cells)
        for number, line in enumerate(lines, start=1)
        for row in _split_delimited_rows([line], delimiter, "")
    ]


def _split_delimited_rows(lines: list[str], delimiter: str, source: str) -> Iterator[Row]:
    reader = csv.reader((f"{line}\n" for line in lines), delimiter=delimiter, skipinitialspace=True)
    line = 1
    try:
        for cells in reader:
            last = reader.line_num
            if last > line and _hides_data(lines[line - 1], lines[line:last], delimiter):
                raise csv.Error
            plain = last == line and lines[line - 1].isascii()
            yield Row(line, tuple(map(str.strip if plain else trim_text, cells)))
            line = last + 1
    except csv.Error:
        raise CorrfitError(
            'a quotation mark (") opens a cell here that does not end on this line',
            where=Place(source, line=line),
            remedy="Close it or remove it.",
        ) from None


def _hides_data(first: str, following: list[str], delimiter: str) -> bool:
    """Whether a quoted cell of several lines contains rows of data, as after a ditto mark."""
    for line in following:
        inside = line.partition('"')[0].split(delimiter)
        whole = len(inside) > first.partition('"')[0].count(delimiter) and len(inside) > 1
        if whole and any(is_number(cell.strip()) for cell in inside):
            return True
    return False


def _split_aligned_rows(lines: list[str], start: int) -> list[Row]:
    """Split lines on spaces. Lines with too many or too few words are aligned with the others."""
    lines = [line.expandtabs() for line in lines]
    sample = [line for line in lines[start : start + SAMPLE_ROWS] if not line.startswith("#")]
    sample = _skip_titles(sample)
    best: list[list[re.Match[str]]] = []
    pattern = _WORD
    for candidate in (_PHRASE, _WORD):  # "gate valve" is one cell if wider gaps separate the cells
        split = [list(candidate.finditer(line)) for line in sample]
        split = [words for words in split if len(words) > 1 and any(is_number(w[0]) for w in words)]
        joined = any(
            re.search(r"\d [-+]?\d(?!\d\d(?!\d))|[.,]\d+ \d", w[0]) for ws in split for w in ws
        )
        counts = Counter(map(len, split))
        common = max((n for n in counts if 4 * counts[n] >= max(counts.values())), default=0)
        alike = [words for words in split if len(words) == common]
        if len(alike) > len(best) and not (joined and candidate is _PHRASE):
            best, pattern = alike, candidate
    spans = [
        (min(word.start() for word in column), max(word.end() for word in column))
        for column in zip(*best, strict=True)
    ]
    return [
        Row(n, tuple(_split_aligned_cells(line, pattern, spans)), line)
        for n, line in enumerate(lines, start=1)
    ]


def _skip_titles(lines: list[str]) -> list[str]:
    """Drop leading titles such as "Test 3", which do not show where the columns are."""
    words = [line.split() for line in lines]
    numeric = [any(map(is_number, some)) for some in words]
    header = next((n for n, some in enumerate(words) if len(some) > 1 and not numeric[n]), 0)
    return lines[header:] if sum(numeric[header:]) >= sum(numeric[:header]) else lines


def _split_aligned_cells(
    line: str, pattern: re.Pattern[str], spans: list[tuple[int, int]]
) -> list[str]:
    """Split one line into cells. `spans` gives each column's range of character positions."""
    if len(cells := line.split()) == len(spans) and _ONLY_NUMBERS.fullmatch(line):
        return cells
    if comment := re.match(r"\s*(#+|//|%) ", line):
        cells = _split_aligned_cells(line[comment.end() :].rjust(len(line)), pattern, spans)
        return [f"{comment[1]} {''.join(cells[:1])}", *cells[1:]]
    for splitter in (pattern, _WORD, _PHRASE):
        cells = splitter.findall(line)
        if len(cells) == len(spans) + 1 and cells[0].endswith(":"):
            del cells[0]  # a caption, as in "Data:  y  x"
        if len(cells) == len(spans):
            return [cell.strip('"') for cell in cells]
    words = list(pattern.finditer(line))
    ends = [*words[:1], *words[-1:]]
    if len(_PHRASE.findall(line)) == 1 and not any(is_number(word[0]) for word in ends):
        return [line.strip()]  # a sentence
    cells = [""] * len(spans)
    for word in words:
        under = [p for p, (a, b) in enumerate(spans) if word.start() < b and a < word.end()]
        if len(under) != 1 or cells[under[0]] or len(_PHRASE.findall(line)) < len(words):
            return [word[0] for word in words]
        cells[under[0]] = word[0].strip('"')
    return cells
