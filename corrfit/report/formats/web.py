"""One HTML file that needs no network. Its script adds to the page, which is whole without it."""

from __future__ import annotations

import hashlib
import json
from base64 import b64encode
from collections.abc import Iterable, Mapping
from importlib.resources import files

from corrfit.expressions.printing.dialects import InlineHtml, MathML, html_text
from corrfit.report.document import (
    Block,
    Document,
    Equation,
    Facts,
    FigureBlock,
    Folded,
    Heading,
    Line,
    Link,
    PageData,
    Paragraph,
    Summary,
    TableBlock,
)
from corrfit.report.formats.renderer import Renderer
from corrfit.report.formats.table_layout import ColumnLayout, TableLayout

_PHONE = 42  # digits in a line of an equation
_PAGE = """<!DOCTYPE html>
<html lang="en">
<head>
<meta charset="utf-8">
<meta name="viewport" content="width=device-width, initial-scale=1">
<meta http-equiv="Content-Security-Policy" content="default-src 'none'; img-src data:; \
style-src 'unsafe-inline'; script-src 'sha256-{digest}'">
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
<script>{script}</script>
</body>
</html>
"""


def _read_asset(name: str) -> str:
    return files(__package__).joinpath(name).read_text(encoding="utf-8")


def _write_json(content: object) -> str:
    """Write JSON that cannot end the element that holds it."""
    text = json.dumps(content, ensure_ascii=True, allow_nan=False, separators=(",", ":"))
    return text.replace("<", "\\u003c")


def _write_math(left: str, right: list[str]) -> str:
    return "".join(
        f'<math displaystyle="true" class="{"more" if i else "first"}">'
        f"<mrow>{f'<mphantom>{left}</mphantom>' if i else left}{side}</mrow></math>"
        for i, side in enumerate(right)
    )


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
        script = "\n".join(map(_read_asset, ("law.js", "calculator.js", "page.js")))
        return _PAGE.format(
            script=script,
            digest=b64encode(hashlib.sha256(script.encode()).digest()).decode(),
            title=self.write_text(document.title),
            subtitle=self.write_text(document.subtitle),
            style=_read_asset("page.css") + _read_asset("content.css"),
            contents=" ".join(
                f'<a href="#{h.anchor}">{self.write_line(h.short or h.line)}</a>' for h in sections
            ),
            body=self.write_blocks(document.blocks),
        )

    def write_fragment(self, blocks: Iterable[Block]) -> str:
        """Write HTML to embed in another page, such as a notebook."""
        body = self.write_blocks(blocks)
        style = _read_asset("content.css")
        classes = "corrfit tex2jax_ignore mathjax_ignore"  # or a $ in a name would start a formula
        return f'<div class="{classes}">\n<style>\n{style}</style>\n{body}\n</div>'

    def write_blocks(self, blocks: Iterable[Block]) -> str:
        return "\n\n".join(map(self.write_block, blocks))

    def write_block(self, block: Block) -> str:
        match block:
            case Summary(inner, figure):
                text, picture = self.write_blocks(inner), figure and self.write_figure(figure)
                return f'<div class="summary"><div>{text}</div>\n{picture or ""}</div>'
            case Folded(title, inner):  # the script closes it, so that it prints without scripts
                head = f"<summary>{self.write_text(title)}</summary>"
                return f"<details open>{head}\n{self.write_blocks(inner)}\n</details>"
            case Equation():
                wide, narrow = (
                    self.break_equation(block, n) for n in (self.equation_width, _PHONE)
                )
                other = "" if wide == narrow else f'<div class="phone">{_write_math(*narrow)}</div>'
                return self.write_equation(*wide, self.write_line(block.note), other)
            case PageData(kind, name, content):
                about = f'class="{kind}" data-name="{self.write_text(name)}"'
                return f'<script type="application/json" {about}>{_write_json(content)}</script>'
        return super().write_block(block)

    def write_facts(self, facts: Facts) -> str:
        entries = (
            f"<div><dt>{self.write_text(label)}</dt> <dd>{self.write_line(line)}</dd></div>"
            for label, line in facts.entries
        )
        return "<dl>" + "\n".join(entries) + "</dl>"

    def write_text(self, text: str) -> str:
        return html_text(text)

    def write_link(self, link: Link) -> str:
        return f'<a href="#{link.anchor}">{self.write_text(link.text)}</a>'

    def write_heading(self, heading: Heading) -> str:
        tag, anchor = f"h{heading.level + 1}", heading.anchor and f' id="{heading.anchor}"'
        return f"<{tag}{anchor}>{self.write_line(heading.line)}</{tag}>"

    def write_paragraph(self, paragraph: Paragraph) -> str:
        return f'<p class="{paragraph.role}">{self.write_line(paragraph.line)}</p>'

    def write_equation(self, left: str, right: list[str], note: str, for_phones: str = "") -> str:
        note = note and f'<p class="aside">{note}</p>'
        return (
            f'<div class="equation">{for_phones}<div>{_write_math(left, right)}</div>{note}</div>'
        )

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
        images = ""
        for stem, words in figure.pictures.items():
            spots = [[s.row, round(s.x, 4), round(s.y, 4)] for s in figure.spots.get(stem, ())]
            points = f'data-points="{html_text(figure.points)}" data-spots="{_write_json(spots)}"'
            source = "data:image/svg+xml;base64,"
            source += b64encode(self.files[f"figures/{stem}.svg"]).decode()
            images += f'<img alt="{html_text(words)}" {points} src="{source}">'
        return (
            f'<figure><div style="max-width: {50 * figure.width:.3g}rem">{images}</div>\n'
            f"<figcaption>{self.write_figure_caption(figure)}</figcaption></figure>"
        )
