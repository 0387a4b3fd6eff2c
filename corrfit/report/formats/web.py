"""One HTML file that needs no network and no script."""

from __future__ import annotations

from base64 import b64encode
from collections.abc import Iterable, Mapping
from importlib.resources import files

from corrfit.expressions.printing.dialects import InlineHtml, MathML, html_text
from corrfit.report.document import Block, Document, Figure, Heading, Line, Link, Paragraph, Table
from corrfit.report.formats.renderer import Renderer
from corrfit.report.formats.table_layout import Layout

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


def _style(name: str) -> str:
    return files(__package__).joinpath(f"{name}.css").read_text(encoding="utf-8")


class Html(Renderer):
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

    def page(self, document: Document) -> str:
        sections = (b for b in document.blocks if isinstance(b, Heading) and b.level == 1)
        return _PAGE.format(
            title=self.text(document.title),
            subtitle=self.text(document.subtitle),
            style=_style("page") + _style("content"),
            contents=" ".join(f'<a href="#{h.anchor}">{self.line(h.line)}</a>' for h in sections),
            body=self.blocks(document.blocks),
        )

    def fragment(self, blocks: Iterable[Block]) -> str:
        """For a page that is someone else's, such as a notebook."""
        body = self.blocks(blocks)
        classes = "corrfit tex2jax_ignore mathjax_ignore"  # or a $ in a name would start a formula
        return f'<div class="{classes}">\n<style>\n{_style("content")}</style>\n{body}\n</div>'

    def text(self, text: str) -> str:
        return html_text(text)

    def link(self, link: Link) -> str:
        return f'<a href="#{link.anchor}">{self.text(link.text)}</a>'

    def heading(self, heading: Heading) -> str:
        tag, anchor = f"h{heading.level + 1}", heading.anchor and f' id="{heading.anchor}"'
        return f"<{tag}{anchor}>{self.line(heading.line)}</{tag}>"

    def paragraph(self, paragraph: Paragraph) -> str:
        return f'<p class="{paragraph.role}">{self.line(paragraph.line)}</p>'

    def equation(self, left: str, right: list[str], note: str) -> str:
        rows = "".join(
            f'<math displaystyle="true" class="{"more" if i else "first"}">'
            f"<mrow>{f'<mphantom>{left}</mphantom>' if i else left}{side}</mrow></math>"
            for i, side in enumerate(right)
        )
        note = note and f'<p class="aside">{note}</p>'
        return f'<div class="equation"><div>{rows}</div>{note}</div>'

    def table(self, table: Table, layout: Layout) -> str:
        classes = [
            f' class="{"number " * c.is_numeric}{"short" * c.is_short}"'
            * (c.is_numeric or c.is_short)
            for c in layout.columns
        ]

        def row(tag: str, cells: Iterable[Line]) -> str:
            pairs = zip(classes, cells, strict=True)
            return (
                f"<tr>{''.join(f'<{tag}{c}>{self.line(cell)}</{tag}>' for c, cell in pairs)}</tr>"
            )

        head, *rest = table.rows
        body = "\n".join(row("td", cells) for cells in rest)
        caption = table.caption and f'<p class="caption">{self.line(table.caption)}</p>\n'
        return (
            f'<div class="table{" long" * layout.is_long}">{caption}<table>'
            f"<thead>{row('th', head)}</thead><tbody>\n{body}\n</tbody></table></div>"
        )

    def figure(self, figure: Figure) -> str:
        images = "".join(
            f'<img alt="{self.text(words)}" src="data:image/svg+xml;base64,'
            f'{b64encode(self.files[f"figures/{stem}.svg"]).decode()}">'
            for stem, words in figure.pictures.items()
        )
        caption = self.line(figure.caption)
        return f"<figure><div>{images}</div>\n<figcaption>{caption}</figcaption></figure>"
