"""A PDF through the typst package, which needs no other program."""

from __future__ import annotations

import tempfile
from collections.abc import Iterable, Mapping
from importlib.util import find_spec
from pathlib import Path

from corrfit.errors import CorrfitError
from corrfit.expressions.printing.dialects import Typst, typst_string
from corrfit.report.document import (
    Document,
    FigureBlock,
    Heading,
    Line,
    Link,
    Paragraph,
    TableBlock,
)
from corrfit.report.formats.renderer import Renderer, split_long_words
from corrfit.report.formats.table_layout import TableLayout

_PREAMBLE = """#let accent = rgb("14507a")
#set page(paper: "a4", margin: 24mm, numbering: "1")
#set text(font: "Libertinus Serif", size: 10.5pt, fill: rgb("1c2128"), lang: "en")
#set par(spacing: 1em, leading: 0.68em)
#show heading.where(level: 1): it => block(
  width: 100%, above: 1.7em, below: 0.8em, inset: (bottom: 0.35em), sticky: true,
  stroke: (bottom: 0.5pt + rgb("b9c6d2")), text(fill: accent, size: 15pt, it.body),
)
#show heading.where(level: 2): set block(above: 1.7em, below: 0.9em)
#show heading.where(level: 3): set text(fill: accent)
#show link: set text(fill: accent)
#show table: set text(size: 9.5pt)
#show table: set par(leading: 0.72em)
#show table.cell.where(y: 0): strong
#let aside(body) = text(size: 9.3pt, body)
#let finding(body) = block(
  stroke: (left: 2pt + rgb("d9922b")), inset: (left: 9pt, y: 2pt), text(size: 10pt, body),
)
#let formula(body, note) = block(
  width: 100%, inset: 9pt, radius: 3pt, fill: rgb("eef3f7"), breakable: false,
  align(center, { body; if note != [] { aside(note) } }),
)
#let ruled(columns, align, head, ..cells) = table(
  columns: columns, align: align,
  inset: (x, y) => (left: if x == 0 { 0pt } else { 11pt }, right: 0pt, y: 4.5pt),
  stroke: (x, y) => (top: if y == 0 { 0.8pt } else if y == 1 { 0.4pt } else { 0.3pt + luma(225) }),
  table.header(..head, table.hline(stroke: 0.4pt)), ..cells, table.hline(stroke: 0.8pt),
)
"""


def require_typst() -> None:
    if find_spec("typst") is None:
        raise CorrfitError(
            "a PDF report needs the typst package",
            remedy='Install it with "pip install typst", or write the tex format instead.',
        )


class PdfRenderer(Renderer):
    """All text goes into string literals, where Typst's markup means nothing."""

    inline_math = display_math = Typst
    math_span, math_break = "#box(${}$);", "#sym.zws;"
    styles = {  # noqa: RUF012
        "strong": "#strong[{}];",
        "code": '#text(font: "DejaVu Sans Mono", size: 0.8em)[{}];',
        "good": '#text(fill: rgb("1b7048"))[{}];',
        "warn": '#text(fill: rgb("9a5b00"), weight: "bold")[{}];',
        "bad": '#text(fill: rgb("b3261e"), weight: "bold")[{}];',
    }

    def compile(self, document: Document, files: Mapping[str, bytes]) -> bytes:
        import typst

        source = self.write_page(document)
        with tempfile.TemporaryDirectory() as folder:
            Path(folder, "figures").mkdir()
            for name in (name for name in files if name.endswith(".svg")):
                Path(folder, name).write_bytes(files[name])
            Path(folder, "report.typ").write_bytes(source.encode())
            # Its own fonts have Latin, Greek, Cyrillic and signs, and are the same everywhere.
            is_covered = all(c < "\u0500" or "\u1e00" <= c < "\u2300" for c in set(source))
            made = typst.compile(str(Path(folder, "report.typ")), ignore_system_fonts=is_covered)
        assert isinstance(made, bytes)
        return made

    def write_page(self, document: Document) -> str:
        return (
            f"#set document(title: {typst_string(document.title)}, date: none)\n{_PREAMBLE}\n"
            f"#par(text(size: 22pt, strong[{self.write_text(document.title)}]))\n\n"
            f"#aside[{self.write_text(document.subtitle)}]\n\n"
            "#line(length: 100%, stroke: 2pt + accent)\n\n"
            f"{self.write_blocks(document.blocks)}\n"
        )

    def write_text(self, text: str) -> str:
        return "#" + typst_string("\u200b".join(split_long_words(text))) + ";"

    def write_link(self, link: Link) -> str:
        return f"#link(<{link.anchor}>)[{self.write_text(link.text)}];"

    def write_heading(self, heading: Heading) -> str:
        label = heading.anchor and f" <{heading.anchor}>"
        return f"#heading(level: {heading.level})[{self.write_line(heading.line)}]{label}"

    def write_paragraph(self, paragraph: Paragraph) -> str:
        function = "par" if paragraph.role == "plain" else paragraph.role
        return f"#{function}[{self.write_line(paragraph.line)}]"

    def write_equation(self, left: str, right: list[str], note: str) -> str:
        rows = " \\\n& quad ".join(right)
        return f"#formula($ {left} & {rows} $, [{note}])"

    def write_table(self, table: TableBlock, layout: TableLayout) -> str:
        def write_cells(row: Iterable[Line]) -> str:
            return "".join(f"[{self.write_line(cell)}], " for cell in row)

        columns, (head, *body) = layout.columns, table.rows
        sizes = "".join(
            f"{c.share * 100 + (2.8 if i else 0):.2f}fr, " if c.share else "auto, "
            for i, c in enumerate(columns)
        )
        aligns = "".join("right, " if column.is_numeric else "left, " for column in columns)
        rows = "\n".join(map(write_cells, body))
        caption = (
            table.caption and f"#block(sticky: true, aside[{self.write_line(table.caption)}])\n"
        )
        return (
            f"#block(above: 1.2em, below: 1.2em, breakable: {str(layout.is_long).lower()})[\n"
            f"{caption}#ruled(({sizes}), ({aligns}), ({write_cells(head)}),\n{rows})]"
        )

    def write_figure(self, figure: FigureBlock) -> str:
        count = len(figure.pictures)
        images = "".join(
            f'image("figures/{stem}.svg", width: 100%, alt: {typst_string(words)}), '
            for stem, words in figure.pictures.items()
        )
        return (
            f"#block(breakable: false, below: 1.6em)[\n"
            f"#align(center, grid(columns: {count} * ({100 * figure.width / count:.1f}%,), "
            f"{images}))\n"
            f"#aside[{self.write_figure_caption(figure)}]]"
        )
