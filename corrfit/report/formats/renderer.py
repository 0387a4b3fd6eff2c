"""What the formats share: the walk through a document."""

from __future__ import annotations

import re
from abc import ABC, abstractmethod
from collections.abc import Iterable, Mapping
from typing import ClassVar

from corrfit.expressions.printing import line_breaking as breaking
from corrfit.expressions.printing.typesetting import Typesetter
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
from corrfit.report.formats.table_layout import UNBROKEN, Layout, fitted

_EQUATION_WIDTH = 74  # in digits


class Renderer(ABC):
    inline_math: ClassVar[type[Typesetter]]
    display_math: ClassVar[type[Typesetter]]
    math_span: ClassVar[str]  # holds one unbroken stretch of a formula
    math_break: ClassVar[str]  # where a line may end between two such
    page_width = 104  # in digits of a table
    math_lead = ""  # keeps the space before an operator that starts a stretch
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
    def table(self, table: Table, layout: Layout) -> str: ...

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
                parts = fitted(block, self.inline_math, self.page_width)
                return "\n\n".join(self.table(*part) for part in parts)
            case Equation(Math(left, own), Math(right, symbols), note):
                setter = self.display_math({**own, **symbols})
                room = max(_EQUATION_WIDTH - breaking.width(setter, left), _EQUATION_WIDTH / 2)
                first, *rest = breaking.lines(setter, right, room)
                sides = [setter.operator("=") + first, *rest]
                return self.equation(setter.write(left).text, sides, self.line(note))
        return self.figure(block)

    def line(self, line: Line) -> str:
        parts = []
        for span in spans(line):
            match span:
                case Math(node, symbols):
                    runs = breaking.runs(self.inline_math(symbols, inline=True), node, UNBROKEN)
                    stretches = (
                        (run.joint and self.math_lead + run.joint) + run.text for run in runs
                    )
                    parts.append(self.math_break.join(map(self.math_span.format, stretches)))
                case Styled(text, style):
                    parts.append(self.styles[style].format(self.text(text)))
                case Link():
                    parts.append(self.link(span))
                case _:
                    parts.append(self.text(span))
        return "".join(parts)


def breakable(text: str) -> list[str]:
    """The text cut where a line may end though there is no space, as inside a long name."""
    cuts = [0]
    for word in re.finditer(rf"\S{{{UNBROKEN},}}", text):
        pieces = re.finditer(r".{1,16}(?:[_/.,*-]|$)|.{8}", word[0])
        cuts += [word.start() + piece.start() for piece in pieces][1:]
    return [text[start:end] for start, end in zip(cuts, [*cuts[1:], None], strict=True)]
