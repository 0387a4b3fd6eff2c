"""The paragraphs, equations and tables of a Word file, as WordprocessingML."""

from __future__ import annotations

from collections.abc import Sequence
from itertools import count

from corrfit.expressions.parsing.nodes import Name
from corrfit.expressions.printing.dialects import html_text
from corrfit.expressions.printing.office_math import OfficeMath
from corrfit.expressions.printing.symbols import default_symbol, symbol_parts
from corrfit.report.document import (
    FigureBlock,
    Heading,
    Line,
    Link,
    Math,
    Paragraph,
    Styled,
    TableBlock,
    is_empty,
    iterate_spans,
)
from corrfit.report.formats.renderer import Renderer
from corrfit.report.formats.table_layout import TableLayout

TEXT_WIDTH = 461  # points, which is the width of a figure
_DIGIT = 5.4  # points, in a table
_KEEP = "<w:keepNext/>"
_PARAGRAPH_STYLES = {"plain": "Normal", "aside": "Note", "finding": "Finding"}
_SCRIPTS = {"_": "subscript", "^": "superscript"}


def _write_run(text: str, properties: str = "") -> str:
    properties = properties and f"<w:rPr>{properties}</w:rPr>"
    return f'<w:r>{properties}<w:t xml:space="preserve">{html_text(text)}</w:t></w:r>'


def _write_paragraph(style: str, content: str, properties: str = "") -> str:
    return f'<w:p><w:pPr><w:pStyle w:val="{style}"/>{properties}</w:pPr>{content}</w:p>'


def write_field(instruction: str, value: str) -> str:
    """Write a value that Word keeps up to date, such as a number."""
    begin, separate, end = (
        f'<w:r><w:fldChar w:fldCharType="{kind}"/></w:r>' for kind in ("begin", "separate", "end")
    )
    code = f'<w:r><w:instrText xml:space="preserve"> {instruction} </w:instrText></w:r>'
    return begin + code + separate + _write_run(value) + end


def _name_bookmark(anchor: str) -> str:
    return anchor.replace("-", "_")[:40]


def _write_symbol(name: str, symbol: str) -> str:
    """Write a variable as ordinary text, which takes the font and the size of its paragraph."""
    if not (symbol := symbol.strip() or default_symbol(name) or ""):
        return _write_run(name)
    runs = []
    for kind, text in symbol_parts(symbol):
        if kind in _SCRIPTS:
            runs.append(_write_run(text, f'<w:vertAlign w:val="{_SCRIPTS[kind]}"/>'))
        else:
            is_italic = kind == "letters" or (kind == "greek" and text.islower())
            runs.append(_write_run(text, "<w:i/>" if is_italic else ""))
    return "".join(runs)


class WordRenderer(Renderer):
    inline_math = display_math = OfficeMath
    math_span, math_break = "<m:oMath>{}</m:oMath>", _write_run("\u200b")
    math_lead = OfficeMath().upright("\u200b")  # LibreOffice needs something before an operator
    page_width, equation_width = 84, 62

    def __init__(self) -> None:
        self._tables, self._bookmarks = count(1), count(1)
        self._heading: Line = ""  # the last one, which is the caption of a table that has none

    def write_text(self, text: str) -> str:
        return _write_run(text)

    def write_line(self, line: Line) -> str:
        texts = []
        for span in iterate_spans(line):
            match span:
                case Math(Name(name), symbols):
                    texts.append(_write_symbol(name, symbols.get(name, "")))
                case Styled(text, style):
                    name = "Code" if style == "code" else "Strong"
                    texts.append(
                        _write_run(text, f'<w:rStyle w:val="{name}"/>' * (style != "good"))
                    )
                case _:
                    texts.append(super().write_line(span))
        return "".join(texts)

    def write_link(self, link: Link) -> str:
        text = _write_run(link.text, '<w:rStyle w:val="Hyperlink"/>')
        return f'<w:hyperlink w:anchor="{_name_bookmark(link.anchor)}">{text}</w:hyperlink>'

    def write_heading(self, heading: Heading) -> str:
        text, self._heading = self.write_line(heading.line), heading.line
        if heading.anchor:
            number, name = next(self._bookmarks), _name_bookmark(heading.anchor)
            start = f'<w:bookmarkStart w:id="{number}" w:name="{name}"/>'
            text = f'{start}{text}<w:bookmarkEnd w:id="{number}"/>'
        return _write_paragraph(f"Heading{heading.level}", text)

    def write_paragraph(self, paragraph: Paragraph) -> str:
        return _write_paragraph(_PARAGRAPH_STYLES[paragraph.role], self.write_line(paragraph.line))

    def write_equation(self, left: str, right: list[str], note: str) -> str:
        # LibreOffice marks an error where a line starts with an operator and nothing before it.
        indent = OfficeMath().upright("\u2003")
        rows = [left + right[0], *(indent + side for side in right[1:])]
        body = rows[0]
        if len(rows) > 1:
            body = f"<m:eqArr>{''.join(f'<m:e>{row}</m:e>' for row in rows)}</m:eqArr>"
        equation = f"<m:oMathPara><m:oMath>{body}</m:oMath></m:oMathPara>"
        note = note and _write_paragraph("Note", note, '<w:jc w:val="center"/>')
        return _write_paragraph("Equation", equation) + note

    def write_figure(self, figure: FigureBlock) -> str:
        """Write the caption. The pictures are parts of the file, which `word.py` adds."""
        return self._write_caption("Figure", figure.number, figure.caption)

    def _write_caption(self, kind: str, number: int, line: Line, properties: str = "") -> str:
        label = _write_run(f"{kind} ") + write_field(rf"SEQ {kind} \* ARABIC", str(number))
        text = self.write_line([". ", line])
        return _write_paragraph("Caption", label + text, properties)

    def write_table(self, table: TableBlock, layout: TableLayout) -> str:
        sizes = [_DIGIT * column.width + 12 for column in layout.columns]
        widths = [round(20 * size * min(TEXT_WIDTH / sum(sizes), 1)) for size in sizes]

        def write_row(index: int, cells: Sequence[Line]) -> str:
            keep = (
                _KEEP if not index or (not layout.is_long and index < len(table.rows) - 1) else ""
            )
            content = "".join(
                f'<w:tc><w:tcPr><w:tcW w:w="{width}" w:type="dxa"/></w:tcPr>'
                + _write_paragraph(
                    "TableText",
                    self.write_line(cell) + _write_run(""),  # a lone formula would be centred
                    keep + '<w:jc w:val="right"/>' * column.is_numeric,
                )
                + "</w:tc>"
                for cell, column, width in zip(cells, layout.columns, widths, strict=True)
            )
            heading = "" if index else "<w:tblHeader/>"
            return f"<w:tr><w:trPr><w:cantSplit/>{heading}</w:trPr>{content}</w:tr>"

        caption = [self._heading, "."] if is_empty(table.caption) else table.caption
        grid = "".join(f'<w:gridCol w:w="{width}"/>' for width in widths)
        return (
            self._write_caption("Table", next(self._tables), caption, _KEEP)
            + '<w:tbl><w:tblPr><w:tblStyle w:val="RuledTable"/>'
            + f'<w:tblW w:w="{sum(widths)}" w:type="dxa"/><w:tblLayout w:type="fixed"/>'
            + '<w:tblLook w:val="0620" w:firstRow="1" w:noHBand="1" w:noVBand="1"/></w:tblPr>'
            + f"<w:tblGrid>{grid}</w:tblGrid>"
            + "".join(write_row(index, cells) for index, cells in enumerate(table.rows))
            + "</w:tbl>"
            + _write_paragraph("TableText", "")
        )
