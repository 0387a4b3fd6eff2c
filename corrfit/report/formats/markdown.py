"""Markdown as GitHub renders it."""

from __future__ import annotations

import re
from collections.abc import Iterable

from corrfit.expressions.printing.dialects import (
    GitHubMath,
    InlineMarkdown,
    html_text,
    markdown_text,
)
from corrfit.report.document import (
    Block,
    Document,
    FigureBlock,
    Folded,
    Heading,
    Link,
    Paragraph,
    TableBlock,
)
from corrfit.report.formats.renderer import Renderer
from corrfit.report.formats.table_layout import TableLayout


class MarkdownRenderer(Renderer):
    inline_math, display_math = InlineMarkdown, GitHubMath
    page_width = 140
    math_span, math_break = "{}", ""
    styles = {  # noqa: RUF012
        "strong": "<b>{}</b>",
        "code": "<code>{}</code>",
        "good": "{}",
        "warn": "<b>{}</b>",
        "bad": "<b>{}</b>",
    }

    def write_page(self, document: Document) -> str:
        subtitle = [Paragraph(document.subtitle)] if document.subtitle else []
        return self.write_blocks([Heading(0, document.title), *subtitle, *document.blocks]) + "\n"

    def write_blocks(self, blocks: Iterable[Block]) -> str:
        texts = (
            self._write_folded(b) if isinstance(b, Folded) else Renderer.write_blocks(self, [b])
            for b in blocks
        )
        return "\n\n".join(filter(None, texts))

    def _write_folded(self, folded: Folded) -> str:
        title, body = html_text(folded.title), self.write_blocks(folded.blocks)
        return f"<details><summary>{title}</summary>\n\n{body}\n\n</details>"

    def write_text(self, text: str) -> str:
        return markdown_text(text)

    def write_link(self, link: Link) -> str:
        return f"[{self.write_text(link.text)}](#{link.anchor})"

    def write_heading(self, heading: Heading) -> str:
        anchor = f'<a id="{heading.anchor}"></a>' if heading.anchor else ""
        return f"{'#' * (heading.level + 1)} {anchor}{self.write_line(heading.line)}"

    def write_paragraph(self, paragraph: Paragraph) -> str:
        text = self.write_line(paragraph.line).strip()
        text = re.sub(r"^(\d+(?=[.)](?: |$))|(?=[-+=]))", r"\1\\", text)  # no list, and no rule
        return f"> {text}" if paragraph.role == "finding" else text

    def write_equation(self, left: str, right: list[str], note: str) -> str:
        body = left + right[0]
        if len(right) > 1:
            rows = " \\\\\n&\\quad ".join(right)
            body = f"\\begin{{aligned}}\n{left} &{rows}\n\\end{{aligned}}"
        return f"```math\n{body}\n```\n\n{note}".strip()

    def write_table(self, table: TableBlock, layout: TableLayout) -> str:
        head, *body = ([self.write_line(cell) for cell in row] for row in table.rows)
        rule = ["--:" if column.is_numeric else ":--" for column in layout.columns]
        rows = "\n".join(f"| {' | '.join(row)} |" for row in (head, rule, *body))
        return f"{self.write_paragraph(Paragraph(table.caption))}\n\n{rows}".strip()

    def write_figure(self, figure: FigureBlock) -> str:
        pictures = figure.pictures.items()
        images = " ".join(
            f"![{self.write_text(words)}](figures/{stem}.svg)" for stem, words in pictures
        )
        return f"{images}\n\n{self.write_figure_caption(figure)}"
