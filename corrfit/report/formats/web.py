"""One HTML file that needs no network and no script."""

from __future__ import annotations

from base64 import b64encode
from collections.abc import Iterable, Mapping
from importlib.resources import files

from corrfit.expressions.printing.dialects import InlineHtml, MathML, html_text
from corrfit.report.document import (
    Block,
    Document,
    FigureBlock,
    Heading,
    Line,
    Link,
    Paragraph,
    TableBlock,
)
from corrfit.report.formats.renderer import Renderer
from corrfit.report.formats.table_layout import ColumnLayout, TableLayout

_PAGE = """<!DOCTYPE html>
<html lang="en">
<head>
<meta charset="utf-8">
<meta name="viewport" content="width=device-width, initial-scale=1">
<meta http-equiv="Content-Security-Policy" content="default-src 'none'; img-src data:; \
style-src 'unsafe-inline'">
<title>{title}</title>
<style>
{style}</style>
</head>
<body>
<main class="corrfit">
<header>
<h1>{title}</h1>
<p class="aside">{subtitle}</p>
<nav>{contents}</nav>
</header>

{body}
</main>
</body>
</html>
"""


def _read_stylesheet(name: str) -> str:
    return files(__package__).joinpath(f"{name}.css").read_text(encoding="utf-8")


def _write_class_attribute(column: ColumnLayout) -> str:
    names = ("number " if column.is_numeric else "") + ("short" if column.is_short else "")
    return f' class="{names}"' if names else ""


class HtmlRenderer(Renderer):
    inline_math, display_math = InlineHtml, MathML
    math_span, math_break = '<span class="math">{}</span>', "<wbr>"
    styles = {  # noqa: RUF012
        "strong": "<b>{}</b>",
        "code": "<code>{}</code>",
        "good": '<span class="good">{}</span>',
        "warn": '<b class="warn">{}</b>',
        "bad": '<b class="bad">{}</b>',
    }

    def __init__(self, files: Mapping[str, bytes]) -> None:
        self.files = files

    def write_page(self, document: Document) -> str:
        sections = (b for b in document.blocks if isinstance(b, Heading) and b.level == 1)
        return _PAGE.format(
            title=self.write_text(document.title),
            subtitle=self.write_text(document.subtitle),
            style=_read_stylesheet("page") + _read_stylesheet("content"),
            contents=" ".join(
                f'<a href="#{h.anchor}">{self.write_line(h.line)}</a>' for h in sections
            ),
            body=self.write_blocks(document.blocks),
        )

    def write_fragment(self, blocks: Iterable[Block]) -> str:
        """Write HTML to embed in another page, such as a notebook."""
        body = self.write_blocks(blocks)
        style = _read_stylesheet("content")
        classes = "corrfit tex2jax_ignore mathjax_ignore"  # or a $ in a name would start a formula
        return f'<div class="{classes}">\n<style>\n{style}</style>\n{body}\n</div>'

    def write_text(self, text: str) -> str:
        return html_text(text)

    def write_link(self, link: Link) -> str:
        return f'<a href="#{link.anchor}">{self.write_text(link.text)}</a>'

    def write_heading(self, heading: Heading) -> str:
        tag, anchor = f"h{heading.level + 1}", heading.anchor and f' id="{heading.anchor}"'
        return f"<{tag}{anchor}>{self.write_line(heading.line)}</{tag}>"

    def write_paragraph(self, paragraph: Paragraph) -> str:
        return f'<p class="{paragraph.role}">{self.write_line(paragraph.line)}</p>'

    def write_equation(self, left: str, right: list[str], note: str) -> str:
        rows = "".join(
            f'<math displaystyle="true" class="{"more" if i else "first"}">'
            f"<mrow>{f'<mphantom>{left}</mphantom>' if i else left}{side}</mrow></math>"
            for i, side in enumerate(right)
        )
        note = note and f'<p class="aside">{note}</p>'
        return f'<div class="equation"><div>{rows}</div>{note}</div>'

    def write_table(self, table: TableBlock, layout: TableLayout) -> str:
        classes = [_write_class_attribute(column) for column in layout.columns]

        def write_row(tag: str, cells: Iterable[Line]) -> str:
            pairs = zip(classes, cells, strict=True)
            content = "".join(f"<{tag}{c}>{self.write_line(cell)}</{tag}>" for c, cell in pairs)
            return f"<tr>{content}</tr>"

        headings, *rest = table.rows
        head = write_row("th", headings)
        body = "\n".join(write_row("td", cells) for cells in rest)
        caption = table.caption and f'<p class="caption">{self.write_line(table.caption)}</p>\n'
        kind = "table long" if layout.is_long else "table"
        return (
            f'<div class="{kind}">{caption}<table>'
            f"<thead>{head}</thead><tbody>\n{body}\n</tbody></table></div>"
        )

    def write_figure(self, figure: FigureBlock) -> str:
        images = "".join(
            f'<img alt="{self.write_text(words)}" src="data:image/svg+xml;base64,'
            f'{b64encode(self.files[f"figures/{stem}.svg"]).decode()}">'
            for stem, words in figure.pictures.items()
        )
        caption = self.write_line(figure.caption)
        return f"<figure><div>{images}</div>\n<figcaption>{caption}</figcaption></figure>"
