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
    Facts,
    FigureBlock,
    Heading,
    Line,
    Link,
    Math,
    Paragraph,
    Style,
    Styled,
    TableBlock,
    iterate_blocks,
    iterate_spans,
)
from corrfit.report.formats.table_layout import UNBROKEN, TableLayout, fit_to_page


class Renderer(ABC):
    inline_math: ClassVar[type[Typesetter]]
    display_math: ClassVar[type[Typesetter]]
    math_span: ClassVar[str]  # holds one unbroken stretch of a formula
    math_break: ClassVar[str]  # where a line may end between two such
    page_width = 104  # in digits of a table
    equation_width = 74  # in digits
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

    def spell_text(self, text: str) -> str:
        """Return what is printed for a text, with a space wherever a line may end."""
        return text

    def write_blocks(self, blocks: Iterable[Block]) -> str:
        return "\n\n".join(map(self.write_block, iterate_blocks(blocks)))

    def write_facts(self, facts: Facts) -> str:
        lines = ([Styled(f"{label}:", "strong"), " ", line] for label, line in facts.entries)
        return self.write_blocks(map(Paragraph, lines))

    def write_figure_caption(self, figure: FigureBlock) -> str:
        return self.write_line([Styled(f"Figure {figure.number}.", "strong"), " ", figure.caption])

    def write_block(self, block: Block) -> str:
        match block:
            case Facts():
                return self.write_facts(block)
            case Heading():
                return self.write_heading(block)
            case Paragraph():
                return self.write_paragraph(block)
            case TableBlock():
                tables = fit_to_page(block, self.inline_math, self.page_width, self.spell_text)
                return "\n\n".join(self.write_table(table, layout) for table, layout in tables)
            case Equation():
                left, right = self.break_equation(block, self.equation_width)
                return self.write_equation(left, right, self.write_line(block.note))
        assert isinstance(block, FigureBlock)
        return self.write_figure(block)

    def break_equation(self, equation: Equation, most: float) -> tuple[str, list[str]]:
        """Write the left side, and the right side in lines that are about `most` digits wide."""
        left, right = equation.left, equation.right
        setter = self.display_math({**left.symbols, **right.symbols})
        room = max(most - breaking.width(setter, left.node), most / 2)
        first, *rest = breaking.lines(setter, right.node, room)
        return setter.write(left.node).text, [setter.operator("=") + first, *rest]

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
