"""Markdown as GitHub renders it."""

from __future__ import annotations

import re

from corrfit.expressions.printing.dialects import GitHubMath, InlineMarkdown, markdown_text
from corrfit.report.document import Document, Figure, Heading, Link, Paragraph, Table
from corrfit.report.formats.renderer import Renderer
from corrfit.report.formats.table_layout import Layout


class Markdown(Renderer):
    inline_math, display_math = InlineMarkdown, GitHubMath
    page_width = 140
    math_span, math_break = "{}", ""
    styles = {  # noqa: RUF012
        "strong": "<b>{}</b>",
        "code": "<code>{}</code>",
        "good": "{}",
        "warn": "**{}**",
        "bad": "**{}**",
    }

    def page(self, document: Document) -> str:
        subtitle = [Paragraph(document.subtitle)] if document.subtitle else []
        return self.blocks([Heading(0, document.title), *subtitle, *document.blocks]) + "\n"

    def text(self, text: str) -> str:
        return markdown_text(text)

    def link(self, link: Link) -> str:
        return f"[{self.text(link.text)}](#{link.anchor})"

    def heading(self, heading: Heading) -> str:
        anchor = f'<a id="{heading.anchor}"></a>' if heading.anchor and heading.level > 1 else ""
        return f"{'#' * (heading.level + 1)} {anchor}{self.line(heading.line)}"

    def paragraph(self, paragraph: Paragraph) -> str:
        text = self.line(paragraph.line).strip()
        text = re.sub(r"^(\d+(?=[.)](?: |$))|(?=[-+=]))", r"\1\\", text)  # no list, and no rule
        return f"> {text}" if paragraph.role == "finding" else text

    def equation(self, left: str, right: list[str], note: str) -> str:
        body = left + right[0]
        if len(right) > 1:
            rows = " \\\\\n&\\quad ".join(right)
            body = f"\\begin{{aligned}}\n{left} &{rows}\n\\end{{aligned}}"
        return f"```math\n{body}\n```\n\n{note}".strip()

    def table(self, table: Table, layout: Layout) -> str:
        head, *body = ([self.line(cell) for cell in row] for row in table.rows)
        rule = ["--:" if column.is_numeric else ":--" for column in layout.columns]
        rows = "\n".join(f"| {' | '.join(row)} |" for row in (head, rule, *body))
        return f"{self.paragraph(Paragraph(table.caption))}\n\n{rows}".strip()

    def figure(self, figure: Figure) -> str:
        pictures = figure.pictures.items()
        images = " ".join(f"![{self.text(words)}](figures/{stem}.svg)" for stem, words in pictures)
        return f"{images}\n\n{self.line(figure.caption)}"
