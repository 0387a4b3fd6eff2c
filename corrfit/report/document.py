"""What a report says, apart from the format that it is written in."""

from __future__ import annotations

import re
from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any, Literal, NamedTuple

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
    """A link to the heading that has this anchor."""

    text: str
    anchor: str


Span = str | Math | Styled | Link
Line = Span | Sequence["Line"]


@dataclass(frozen=True)
class Heading:
    level: int  # 1 for a section
    line: Line
    anchor: str = ""
    short: str = ""  # in a list of contents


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
class TableBlock:
    """A table. Its first row holds the headings."""

    rows: Sequence[Sequence[Line]]
    caption: Line = ""
    keys: int = 1  # how many of the first columns tell the rows apart


class Spot(NamedTuple):
    """Where a row is drawn, as shares of a picture's size from its upper left corner."""

    row: int  # its identity
    x: float
    y: float


@dataclass(frozen=True)
class FigureBlock:
    """Pictures side by side. `pictures` maps the stem of each one's files to a description."""

    pictures: Mapping[str, str]
    caption: Line
    number: int = 0
    width: float = 1.0  # of all the pictures together, as a share of the page's width
    spots: Mapping[str, Sequence[Spot]] = field(default_factory=dict)  # by the stem
    points: str = ""  # the name of the `PageData` that describes the rows


@dataclass(frozen=True)
class Facts:
    """Short statements, each after its label."""

    entries: Sequence[tuple[str, Line]]


@dataclass(frozen=True)
class Summary:
    """What to know of a law, with its picture. On a wide screen they stand side by side."""

    blocks: Sequence[Block]
    figure: FigureBlock | None


@dataclass(frozen=True)
class Folded:
    """Detail under a small heading. On a screen it is folded away."""

    title: str
    blocks: Sequence[Block]


@dataclass(frozen=True)
class PageData:
    """What the script of an HTML report works with. The other formats leave it out."""

    kind: Literal["points", "calculator"]
    name: str
    content: Mapping[str, Any]  # as JSON holds it


Block = (
    Heading | Paragraph | Equation | TableBlock | FigureBlock | Facts | Summary | Folded | PageData
)


@dataclass(frozen=True)
class Document:
    title: str
    subtitle: str
    blocks: Sequence[Block]


def iterate_spans(line: Line) -> Iterator[Span]:
    """Flatten a line into its spans, without the empty ones."""
    if isinstance(line, str | Math | Styled | Link):
        content = line.text if isinstance(line, Styled) else line
        if content:
            yield line
    else:
        for item in line:
            yield from iterate_spans(item)


def iterate_blocks(blocks: Iterable[Block]) -> Iterator[Block]:
    """Flatten blocks for a page on which nothing folds or stands side by side."""
    for block in blocks:
        match block:
            case Summary(inner, figure):
                yield from iterate_blocks([*inner, *filter(None, [figure])])
            case Folded(title, inner):
                yield from iterate_blocks([Heading(2, title), *inner])
            case PageData():
                pass
            case _:
                yield block


def is_empty(line: Line) -> bool:
    return not any(iterate_spans(line))


def join_lines(items: Iterable[Line], between: str = ", ") -> list[Line]:
    """Put a separator between the items that are not empty."""
    line: list[Line] = []
    for item in items:
        if not is_empty(item):
            line += [between, item] if line else [item]
    return line


def split_paragraphs(text: str) -> list[Paragraph]:
    """Split a user's notes into paragraphs at each empty line."""
    texts = (" ".join(raw.split()) for raw in re.split(r"\n\s*\n", text))
    return [Paragraph(words) for words in texts if words]


def make_compact_table(rows: Sequence[Sequence[Line]], caption: Line = "") -> TableBlock:
    """Make a table, without the columns that are empty."""
    kept = [j for j in range(len(rows[0])) if not all(is_empty(row[j]) for row in rows[1:])]
    return TableBlock([[row[j] for j in kept] for row in rows], caption)


def typeset_numbers(text: str) -> str:
    """Use the minus sign, powers of ten and no-break spaces in text that corrfit wrote.

    >>> typeset_numbers("-1.2e-5 to 3 %").replace("\u00a0", " ")
    '−1.2×10⁻⁵ to 3 %'
    """

    def write_power(found: re.Match[str]) -> str:
        return f"{found[1]}×10" + "".join(RAISED[digit] for digit in str(int(found[2])))

    text = re.sub(r"(?<![\w.])(\d+(?:\.\d+)?)[eE]([-+]?\d{1,3})\b", write_power, text)
    text = text.replace(" <= ", " ≤ ").replace(" >= ", " ≥ ")
    return re.sub(r"(?<![^\s(])-(?=\d)", "−", text).replace(" %", "\u00a0%")
