"""Parse one cell: a number in any usual notation, a missing value, or text."""

from __future__ import annotations

import re
import unicodedata
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from typing import NamedTuple

# A workbook's number, or trimmed text.
Cell = str | float

SAMPLE_ROWS = 1000  # the layout and notation of a file are judged from its first rows

# Stands for a workbook's formula that has never been calculated.
UNSAVED = "#unsaved!"

MISSING = frozenset(
    {
        *("#spill!", "#calc!", "#field!", "#blocked!", "#connect!", "#busy!", "#unknown!"),
        *("#getting_data", "#python!", "#external!", "#error!", "#bezug!", "#überlauf!", "#nom?"),
        *("#nul!", "#¡valor!", "#¡num!", "#¡ref!", "#¿nombre?", "#valor!", "#núm!", "#valore!"),
        *(
            "#rif!",
            "#nome?",
            "#n/b",
            "#deel/0!",
            "#waarde!",
            "#getal!",
            "#дел/0!",
            "#н/д",
            "#знач!",
        ),
        *(f"err:{code}" for code in range(501, 541)),  # LibreOffice
        UNSAVED,
        *("", "-", "--", "---", "–", "—", "−", "―", "/", "?", ".", "..", "...", "…"),
        *(
            "n/a",
            "n.a.",
            "na",
            "nan",
            "nat",
            "-nan",
            "null",
            "none",
            "nil",
            "missing",
            "<na>",
            "\\n",
        ),
        *("n.d.", "nd", "n/d", "k.a.", "#n/a", "#div/0!", "#value!", "#num!", "#ref!", "#name?"),
        *("#null!", "#nv", "#wert!", "#zahl!", "#valeur!", "#nombre!", "#n/d", "#¡div/0!"),
    }
)

_SIGNS = str.maketrans("−–‐‑’٫", "----'.")
_PLAIN = re.compile(r"[-+]?(?:[0-9]+(\.[0-9]*)?|(\.[0-9]+))(?:[eE][-+]?[0-9]+)?")
_NUMBER = re.compile(
    r"(?P<sign>[-+]?) ?(?=[.,]?\d)"
    r"(?:(?P<grouped>[1-9]\d{0,2}(?P<group>[., '])(?:\d\d(?P=group))*\d{3}(?:(?P=group)\d{3})*)"
    r"|(?P<whole>\d*))"
    r"(?:(?P<mark>[.,])(?P<fraction>\d*(?: \d{3})*))?"
    r"(?:(?:[eE]|[dD](?=[-+])| ?[x×*·] ?10\^)(?P<power>[-+]?\d+))?(?P<percent> ?%)?"
)
_DOUBTFUL = re.compile(r"[-+]?[1-9]\d{0,2}[.,]\d{3}")


class ParsedNumber(NamedTuple):
    """A number, with its decimal `mark`, its thousands separator `group` and any percent sign.

    `1,234` is `doubtful`: `value` takes the comma as a decimal mark, but it may separate thousands.
    """

    value: float
    mark: str = ""
    group: str = ""
    doubtful: bool = False
    percent: bool = False


def is_missing(cell: Cell) -> bool:
    return cell.lower() in MISSING if isinstance(cell, str) else cell != cell


def read_number(cell: Cell) -> ParsedNumber | None:
    """Parse a cell as a number, or return None if it is not one.

    >>> read_number("−1 234,5").value
    -1234.5
    """
    if not isinstance(cell, str):
        return ParsedNumber(cell) if cell == cell else None
    if plain := _PLAIN.fullmatch(cell):
        mark = "." if plain.lastindex else ""
        return ParsedNumber(float(cell), mark, "", _DOUBTFUL.fullmatch(cell) is not None)
    text = cell.removeprefix("'").removeprefix("=").strip('"')  # spreadsheets' prefixes for text
    if not text.isascii():
        text = re.sub("(?<=10)(?=[⁻⁰¹²³⁴-⁹])", "^", text)
        if re.search("[⁰¹²³⁴-⁹₀-₉①-⑳]", text.partition("^")[0]):
            return None  # a footnote's mark must not become a digit
        text = unicodedata.normalize("NFKC", text).translate(_SIGNS)
    parts = _NUMBER.fullmatch(text)
    if not parts:
        return None
    whole, group, mark = parts["grouped"] or parts["whole"], parts["group"] or "", parts["mark"]
    fraction, doubtful = (parts["fraction"] or "").replace(" ", ""), False
    if group and group == mark:
        return None
    if group in (".", ",") and not mark and whole.count(group) == 1:
        (whole, mark, fraction), group = whole.partition(group), ""
        doubtful = not (parts["power"] or parts["percent"])
    digits = whole.replace(group, "") if group else whole
    value = float(f"{parts['sign']}{digits}.{fraction}e{parts['power'] or 0}")
    return ParsedNumber(value, mark or "", group, doubtful, bool(parts["percent"]))


def is_number(cell: Cell) -> bool:
    if isinstance(cell, str):
        return bool(cell) and bool(_PLAIN.fullmatch(cell) or read_number(cell))
    return cell == cell


def is_text(cell: Cell) -> bool:
    return not (is_number(cell) or is_missing(cell))


def format_cell(cell: Cell) -> str:
    return cell if isinstance(cell, str) else repr(cell).removesuffix(".0")


def convert_to_cell(value: object) -> Cell:
    """Convert any value from a workbook or a data frame to a float or to trimmed text."""
    if isinstance(value, int | float) and not isinstance(value, bool) and abs(value) < 2**53:
        return float(value)
    return "" if value is None else trim_text(str(value))


def trim_text(text: str) -> str:
    """Remove surrounding spaces and invisible characters."""
    return (
        text.strip() if text.isascii() else re.sub("[\ufeff\u200b\u200e\u200f]", "", text).strip()
    )


@dataclass
class MarkUsage:
    """The decimal marks and thousands separators that some unambiguous numbers use."""

    decimal: set[str] = field(default_factory=set)
    group: set[str] = field(default_factory=set)

    @classmethod
    def from_numbers(cls, numbers: Iterable[ParsedNumber | None]) -> MarkUsage:
        forms = {(n.mark, n.group) for n in numbers if n and not n.doubtful}
        return cls({mark for mark, _ in forms} - {""}, {group for _, group in forms} - {""})

    def is_decimal(self, mark: str) -> bool | None:
        shown = mark in self.decimal
        return shown if shown != (mark in self.group) else None


@dataclass
class Notation:
    """The evidence in one file for reading an ambiguous number such as `1,234`."""

    samples: Sequence[Sequence[Cell]]  # the first cells of each column
    declared: str | None = None
    semicolons: bool = False  # spreadsheets write them where the decimal mark is a comma

    @cached_property
    def usage(self) -> MarkUsage:
        numeric = (cells for cells in self.samples if not any(map(is_text, cells)))
        return MarkUsage.from_numbers(read_number(cell) for cells in numeric for cell in cells)

    def is_decimal(self, mark: str, column: Sequence[ParsedNumber | None] = ()) -> bool | None:
        """Whether `mark` is a decimal mark in this column's ambiguous numbers; None if unknown."""
        if (shown := MarkUsage.from_numbers(column).is_decimal(mark)) is not None:
            return shown
        if self.declared:
            return mark == self.declared
        if (shown := self.usage.is_decimal(mark)) is not None:
            return shown
        has_other = any(number and number.mark not in ("", mark) for number in column)
        if mark == ".":
            return None if has_other or self.semicolons or "," in self.usage.decimal else True
        # In a column that also has decimal points, a comma may just as well be a typing error.
        return False if self.usage.decimal == {"."} and not (has_other or self.semicolons) else None
