"""The cells of a text file or a sheet, before the header and the data have been identified."""

from __future__ import annotations

import re
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace

from corrfit.errors import Place
from corrfit.tables.cells import Cell, is_missing, is_number

_RULE = re.compile(r"|[-=_*+:| ]{3,}")
_COMMENT = re.compile(r"(?:#+|//|%(?= \S))\s*")


@dataclass(slots=True)
class Row:
    """The cells of one row, and its line number in the file, counted from 1.

    `text` is the whole line, if spaces separate its cells.
    """

    line: int
    cells: tuple[Cell, ...]
    text: str = ""

    def at(self, position: int) -> Cell:
        return self.cells[position] if position < len(self.cells) else ""

    @property
    def filled(self) -> list[int]:
        """The positions of the cells that are not missing."""
        return [position for position, cell in enumerate(self.cells) if not is_missing(cell)]

    @property
    def has_number(self) -> bool:
        return any(map(is_number, self.cells))

    @property
    def label(self) -> str:
        """Its first cell that is not empty, if that is text."""
        for cell in self.cells:
            if cell != "":
                return cell if isinstance(cell, str) else ""
        return ""

    def is_wide(self, data: Row) -> bool:
        """Whether this row fills enough of the columns of `data` to be its header, not a title."""
        covered = set(self.filled).intersection(data.filled)
        if data.has_number and not any(is_number(data.cells[position]) for position in covered):
            return False
        return 2 * len(covered) + (len(covered) > 1) > len(data.filled)

    @property
    def is_blank(self) -> bool:
        """Whether it is empty, or only a line drawn across the table."""
        for cell in self.cells:
            if not isinstance(cell, str) or not _RULE.fullmatch(cell):
                return False
        return True

    def strip_comment_mark(self) -> Row:
        first = self.at(0)
        if isinstance(first, str) and is_comment_text(first):
            return replace(self, cells=(_COMMENT.sub("", first, count=1), *self.cells[1:]))
        return self


@dataclass(frozen=True)
class Grid:
    """All rows of a file or sheet.

    `line_word` is what messages call a row: "line", "row" or "column". `facts` says how the file
    was read. Only text files have a `delimiter`.
    """

    source: str
    rows: list[Row]
    line_word: str
    facts: list[str]
    delimiter: str | None = None
    sheet: str = ""

    def locate_row(self, row: Row) -> Place:
        return Place(self.source, line=row.line, line_word=self.line_word)

    def transpose(self) -> Grid:
        """Exchange rows and columns, leaving out titles and notes."""
        is_comment = make_comment_test(self.rows)
        rows = [row for row in self.rows if len(row.filled) > 1 and not is_comment(row)]
        width = max((len(row.cells) for row in rows if row.has_number), default=0)
        rows = [row for row in rows if 2 * len(row.filled) > width or row.has_number]
        turned = [
            Row(position + 1, tuple(row.at(position) for row in rows)) for position in range(width)
        ]
        return replace(
            self, rows=turned, line_word="column", facts=[*self.facts, "variables in rows"]
        )


def is_comment_text(text: str) -> bool:
    return bool(_COMMENT.match(text)) and not is_missing(text)


def make_comment_test(sample: Sequence[Row]) -> Callable[[Row], bool]:
    """Return a function that says whether a row is a comment.

    It uses the `sample` to tell comments from a column headed "#", and from runs called "#1", "#2"
    and so on.
    """
    firsts = [str(row.at(0)) for row in sample if row.has_number]
    numbered = 2 * sum(bool(re.match(r"#\w", first)) for first in firsts) > len(firsts)

    # Among labels such as "smooth", "#80" is a label too. Among numbers, it is commented out.
    others = [first for first in firsts if not first.startswith("#")]
    among_labels = bool(others) and all(first[:1].isalpha() for first in others)

    def is_comment(row: Row) -> bool:
        first = row.at(0)
        if not isinstance(first, str) or not is_comment_text(first):
            return False
        if first == "#":
            return len(row.filled) == 1 or row.has_number
        if among_labels and re.match(r"#\d", first) and any(map(is_number, row.cells[1:])):
            return False
        return not (numbered and re.match(r"#\w", first))

    return is_comment
