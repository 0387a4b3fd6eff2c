"""What a report says, apart from the format that it is written in."""

from __future__ import annotations

import re
from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Literal

from corrfit.expressions.parsing.nodes import Node
from corrfit.expressions.printing.symbols import RAISED

Style = Literal["strong", "code", "good", "warn", "bad"]


@dataclass(frozen=True)
class Math:
    node: Node
    symbols: Mapping[str, str] = field(default_factory=dict)


@dataclass(frozen=True)
class Styled:
    text: str
    style: Style


@dataclass(frozen=True)
class Link:
    """To the heading with this anchor."""

    text: str
    anchor: str


Span = str | Math | Styled | Link
Line = Span | Sequence["Line"]


@dataclass(frozen=True)
class Heading:
    level: int  # 1 for a section
    line: Line
    anchor: str = ""


@dataclass(frozen=True)
class Paragraph:
    line: Line
    role: Literal["plain", "aside", "finding"] = "plain"


@dataclass(frozen=True)
class Equation:
    left: Math
    right: Math
    note: Line = ""  # where it holds, and in which units


@dataclass(frozen=True)
class Table:
    """The first row holds the headings."""

    rows: Sequence[Sequence[Line]]
    caption: Line = ""
    keys: int = 1  # how many of the first columns tell the rows apart


@dataclass(frozen=True)
class Figure:
    """Pictures side by side. Each is the stem of its files in `figures`, and what it shows."""

    pictures: Mapping[str, str]
    caption: Line


Block = Heading | Paragraph | Equation | Table | Figure


@dataclass(frozen=True)
class Document:
    title: str
    subtitle: str
    blocks: Sequence[Block]


def spans(line: Line) -> Iterator[Span]:
    """Those that are not empty."""
    if isinstance(line, str | Math | Styled | Link):
        if line.text if isinstance(line, Styled) else line:
            yield line
    else:
        for part in line:
            yield from spans(part)


def is_empty(line: Line) -> bool:
    return not any(spans(line))


def joined(parts: Iterable[Line], between: str = ", ") -> list[Line]:
    return [piece for part in parts if not is_empty(part) for piece in (between, part)][1:]


def paragraphs(text: str) -> list[Paragraph]:
    """A user's notes, in which an empty line starts a paragraph."""
    parts = (" ".join(part.split()) for part in re.split(r"\n\s*\n", text))
    return [Paragraph(part) for part in parts if part]


def compact(rows: Sequence[Sequence[Line]], caption: Line = "") -> Table:
    """A table without the columns that hold nothing."""
    kept = [j for j in range(len(rows[0])) if not all(is_empty(row[j]) for row in rows[1:])]
    return Table([[row[j] for j in kept] for row in rows], caption)


def numerals(text: str) -> str:
    """Text that corrfit wrote, with its numbers as print has them.

    >>> numerals("-1.2e-5 to 3 %").replace("\u00a0", " ")
    '−1.2×10⁻⁵ to 3 %'
    """

    def power(found: re.Match[str]) -> str:
        return f"{found[1]}×10" + "".join(RAISED[digit] for digit in str(int(found[2])))

    text = re.sub(r"(?<![\w.])(\d+(?:\.\d+)?)[eE]([-+]?\d{1,3})\b", power, text)
    text = text.replace(" <= ", " ≤ ").replace(" >= ", " ≥ ")
    return re.sub(r"(?<![^\s(])-(?=\d)", "−", text).replace(" %", "\u00a0%")
