"""What the formats share: the walk through a document, and the measuring of tables."""

from __future__ import annotations

import re
from abc import ABC, abstractmethod
from collections.abc import Iterable, Mapping
from typing import ClassVar, NamedTuple

from corrfit.expressions import breaking
from corrfit.expressions.typesetting import Typesetter
from corrfit.report.document import (
    Block,
    Equation,
    Figure,
    Heading,
    Line,
    Link,
    Math,
    Paragraph,
    Style,
    Styled,
    Table,
    spans,
)

_EQUATION_WIDTH = 74  # in digits, as is the next
_UNBROKEN_WIDTH = 22
_NUMBER = re.compile(r"[-−+±]?\.?\d[\d.,/×⁻⁰¹²³⁴⁵⁶⁷⁸⁹]*(\s?%)?")


class Column(NamedTuple):
    is_numeric: bool
    share: float  # of the page's width; 0 where the column is as wide as its widest cell


class Renderer(ABC):
    inline_math: ClassVar[type[Typesetter]]
    display_math: ClassVar[type[Typesetter]]
    math_span: ClassVar[str]  # holds one unbroken stretch of a formula
    math_break: ClassVar[str]  # where a line may end between two such
    styles: ClassVar[Mapping[Style, str]]

    @abstractmethod
    def text(self, text: str) -> str:
        """Any text at all, which must stay text."""

    @abstractmethod
    def link(self, link: Link) -> str: ...

    @abstractmethod
    def heading(self, heading: Heading) -> str: ...

    @abstractmethod
    def paragraph(self, paragraph: Paragraph) -> str: ...

    @abstractmethod
    def equation(self, left: str, right: list[str], note: str) -> str:
        """`right` has the lines of the right-hand side; the first starts with the equals sign."""

    @abstractmethod
    def table(self, table: Table) -> str: ...

    @abstractmethod
    def figure(self, figure: Figure) -> str: ...

    def blocks(self, blocks: Iterable[Block]) -> str:
        return "\n\n".join(map(self._block, blocks))

    def _block(self, block: Block) -> str:
        match block:
            case Heading():
                return self.heading(block)
            case Paragraph():
                return self.paragraph(block)
            case Table():
                return self.table(block)
            case Equation(Math(left, symbols), right, note):
                setter = self.display_math(symbols)
                room = max(_EQUATION_WIDTH - breaking.width(setter, left), _EQUATION_WIDTH / 2)
                first, *rest = breaking.lines(setter, right, room)
                sides = [setter.operator("=") + first, *rest]
                return self.equation(setter.write(left).text, sides, self.line(note))
        return self.figure(block)

    def line(self, line: Line) -> str:
        parts = []
        for span in filter(None, spans(line)):
            match span:
                case Math(node, symbols):
                    runs = breaking.runs(
                        self.inline_math(symbols, inline=True), node, _UNBROKEN_WIDTH
                    )
                    stretches = (self.math_span.format(run.joint + run.text) for run in runs)
                    parts.append(self.math_break.join(stretches))
                case Styled(text, style):
                    parts.append(self.styles[style].format(self.text(text)))
                case Link():
                    parts.append(self.link(span))
                case _:
                    parts.append(self.text(span))
        return "".join(parts)

    def columns(self, table: Table, page: int = 104) -> list[Column]:
        """`page` is the width in digits. Where a table is wider, its widest columns wrap."""
        found = list(zip(*table.rows, strict=True))
        sizes = [[self._widths(cell) for cell in column] for column in found]
        least = [max(max(cell, default=1) for cell in column) for column in sizes]
        natural = [max(1, *(sum(cell) + len(cell) - 1 for cell in column)) for column in sizes]
        room = page - 2.6 * (len(found) - 1)
        shares = [0.0] * len(found)
        if sum(natural) > room:
            body = [max(sum(cell) + len(cell) for cell in column[1:]) for column in sizes]
            for cap in range(page, 0, -1):
                kept = [max(a + 1, min(b, cap)) for a, b in zip(least, body, strict=True)]
                if sum(kept) <= room:
                    break
            shares = [size / sum(kept) for size in kept]
        numeric = (_is_numeric(column[1:]) for column in found)
        return list(map(Column, numeric, shares))

    def _widths(self, cell: Line) -> list[float]:
        """Of each stretch that cannot be broken."""
        widths: list[float] = []
        for span in spans(cell):
            if isinstance(span, Math):
                setter = self.inline_math(span.symbols, inline=True)
                widths += [run.width for run in breaking.runs(setter, span.node, _UNBROKEN_WIDTH)]
            else:
                words = (span if isinstance(span, str) else span.text).split(" ")
                widths += [min(len(word), _UNBROKEN_WIDTH) for word in words if word]
        return widths


def _is_numeric(cells: Iterable[Line]) -> bool:
    """Whether most cells are one number each, so that the column is best set flush right."""
    votes = [isinstance(c, str) and bool(_NUMBER.fullmatch(c)) for c in cells if c]
    return 2 * sum(votes) >= len(votes) > 0


def breakable(text: str) -> list[str]:
    """The text cut where a line may end though there is no space, as inside a long name."""
    cuts = [0]
    for word in re.finditer(rf"\S{{{_UNBROKEN_WIDTH},}}", text):
        pieces = re.finditer(r".{1,16}(?:[_/.,*-]|$)|.{8}", word[0])
        cuts += [word.start() + piece.start() for piece in pieces][1:]
    return [text[start:end] for start, end in zip(cuts, [*cuts[1:], None], strict=True)]
