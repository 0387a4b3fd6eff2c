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
    FigureBlock,
    Heading,
    Line,
    Link,
    Math,
    Paragraph,
    Style,
    Styled,
    TableBlock,
    iterate_spans,
)
from corrfit.report.formats.table_layout import UNBROKEN, TableLayout, fit_to_page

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
    def write_text(self, text: str) -> str:
        """Escape any text, so that none of it is read as markup."""

    @abstractmethod
    def write_link(self, link: Link) -> str: ...

    @abstractmethod
    def write_heading(self, heading: Heading) -> str: ...

    @abstractmethod
    def write_paragraph(self, paragraph: Paragraph) -> str: ...

    @abstractmethod
    def write_equation(self, left: str, right: list[str], note: str) -> str:
        """`right` has the lines of the right-hand side; the first starts with the equals sign."""

    @abstractmethod
    def write_table(self, table: TableBlock, layout: TableLayout) -> str: ...

    @abstractmethod
    def write_figure(self, figure: FigureBlock) -> str: ...

    def write_blocks(self, blocks: Iterable[Block]) -> str:
        return "\n\n".join(map(self._write_block, blocks))

    def _write_block(self, block: Block) -> str:
        match block:
            case Heading():
                return self.write_heading(block)
            case Paragraph():
                return self.write_paragraph(block)
            case TableBlock():
                tables = fit_to_page(block, self.inline_math, self.page_width)
                return "\n\n".join(self.write_table(table, layout) for table, layout in tables)
            case Equation(Math(left, own), Math(right, symbols), note):
                setter = self.display_math({**own, **symbols})
                room = max(_EQUATION_WIDTH - breaking.width(setter, left), _EQUATION_WIDTH / 2)
                first, *rest = breaking.lines(setter, right, room)
                sides = [setter.operator("=") + first, *rest]
                return self.write_equation(setter.write(left).text, sides, self.write_line(note))
        return self.write_figure(block)

    def write_line(self, line: Line) -> str:
        texts = []
        for span in iterate_spans(line):
            match span:
                case Math(node, symbols):
                    runs = breaking.runs(self.inline_math(symbols, inline=True), node, UNBROKEN)
                    stretches = (
                        (run.joint and self.math_lead + run.joint) + run.text for run in runs
                    )
                    texts.append(self.math_break.join(map(self.math_span.format, stretches)))
                case Styled(text, style):
                    texts.append(self.styles[style].format(self.write_text(text)))
                case Link():
                    texts.append(self.write_link(span))
                case _:
                    texts.append(self.write_text(span))
        return "".join(texts)


def split_long_words(text: str) -> list[str]:
    """Split text at the places inside long words where a line may end."""
    cuts = [0]
    for word in re.finditer(rf"\S{{{UNBROKEN},}}", text):
        chunks = re.finditer(r".{1,16}(?:[_/.,*-]|$)|.{8}", word[0])
        cuts += [word.start() + chunk.start() for chunk in chunks][1:]
    return [text[start:end] for start, end in zip(cuts, [*cuts[1:], None], strict=True)]
