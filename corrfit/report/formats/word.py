"""A Word file with built-in styles, numbered captions and equations that can be edited.

All formatting is in the styles, so that text pasted into a thesis takes on its template.
"""

from __future__ import annotations

import io
import zipfile
from collections.abc import Mapping
from datetime import UTC, datetime
from typing import Any

import docx
from docx.enum.style import WD_STYLE_TYPE
from docx.enum.text import WD_ALIGN_PARAGRAPH
from docx.oxml import parse_xml
from docx.oxml.ns import nsdecls, qn
from docx.shared import Mm, Pt, RGBColor

from corrfit.expressions.printing.dialects import one_line
from corrfit.report.document import Document, FigureBlock, iterate_blocks
from corrfit.report.formats.word_body import TEXT_WIDTH, WordRenderer, write_field

_NAMESPACES = nsdecls("w", "m")
_DATE = datetime(2000, 1, 1, tzinfo=UTC)  # a fixed one, so that the same study gives the same file
_TABLE_STYLE = f"""<w:style {_NAMESPACES} w:type="table" w:customStyle="1" w:styleId="RuledTable">
<w:name w:val="Ruled Table"/><w:basedOn w:val="TableNormal"/>
<w:tblPr><w:tblBorders><w:top w:val="single" w:sz="8"/><w:bottom w:val="single" w:sz="8"/>
</w:tblBorders><w:tblCellMar><w:left w:w="80" w:type="dxa"/><w:right w:w="80" w:type="dxa"/>
</w:tblCellMar></w:tblPr>
<w:tblStylePr w:type="firstRow"><w:rPr><w:b/></w:rPr>
<w:tcPr><w:tcBorders><w:bottom w:val="single" w:sz="4"/></w:tcBorders></w:tcPr></w:tblStylePr>
</w:style>"""


def write_word_file(document: Document, files: Mapping[str, bytes]) -> bytes:
    """`files` has the PNG file of each figure."""
    word = docx.Document()
    _set_up_page(word)
    _define_styles(word)
    word.add_paragraph(one_line(document.title), "Title")
    if document.subtitle:
        word.add_paragraph(one_line(document.subtitle), "Note")
    renderer, end = WordRenderer(), word.element.body.sectPr
    for block in iterate_blocks(document.blocks):
        if isinstance(block, FigureBlock):
            _add_pictures(word, block, files)
        for element in parse_xml(f"<w:body {_NAMESPACES}>{renderer.write_block(block)}</w:body>"):
            end.addprevious(element)
    about = word.core_properties
    about.title, about.author, about.comments = one_line(document.title)[:255], "", ""
    about.last_modified_by, about.created, about.modified = "", _DATE, _DATE
    word.save(saved := io.BytesIO())
    return _remove_times(saved)


def _set_up_page(word: Any) -> None:
    section = word.sections[0]
    section.page_width, section.page_height = Mm(210), Mm(297)
    section.left_margin = section.right_margin = (section.page_width - Pt(TEXT_WIDTH)) // 2
    footer = section.footer.paragraphs[0]
    footer.alignment = WD_ALIGN_PARAGRAPH.CENTER
    footer._p.extend(parse_xml(f"<w:p {_NAMESPACES}>{write_field('PAGE', '1')}</w:p>"))
    for setting in word.settings.element.iter(qn("w:compatSetting")):
        if setting.get(qn("w:name")) == "compatibilityMode":
            setting.set(qn("w:val"), "15")  # or Word would open it in the mode of Word 2010


def _define_styles(word: Any) -> None:
    styles = word.styles

    def add_style(name: str, size: float | None, before: float, after: float) -> Any:
        style = styles[name] if name in styles else styles.add_style(name, WD_STYLE_TYPE.PARAGRAPH)
        if name != "Normal":
            style.base_style = styles["Normal"]
        style.font.size = Pt(size) if size else None
        style.paragraph_format.space_before = Pt(before)
        style.paragraph_format.space_after = Pt(after)
        return style

    add_style("Normal", 11, 0, 6).paragraph_format.line_spacing = 1.05
    add_style("Note", 9.5, 0, 6)
    add_style("Table Text", 9, 1.5, 1.5)
    add_style("Finding", None, 0, 6).paragraph_format.left_indent = Pt(14)
    caption = add_style("Caption", 9.5, 8, 6)
    caption.font.bold, caption.font.color.rgb = False, RGBColor(0, 0, 0)
    for name in ("Equation", "Figure"):
        centred = add_style(name, None, 6, 4).paragraph_format
        centred.alignment, centred.keep_with_next = WD_ALIGN_PARAGRAPH.CENTER, True
    styles.add_style("Code", WD_STYLE_TYPE.CHARACTER).font.name = "Courier New"
    link = styles.add_style("Hyperlink", WD_STYLE_TYPE.CHARACTER, builtin=True)
    link.font.color.rgb = RGBColor(0x14, 0x50, 0x7A)
    styles.element.append(parse_xml(_TABLE_STYLE))


def _add_pictures(word: Any, figure: FigureBlock, files: Mapping[str, bytes]) -> None:
    paragraph = word.add_paragraph(style="Figure")
    width = Pt(0.995 * TEXT_WIDTH * figure.width / len(figure.pictures))
    for stem, description in figure.pictures.items():
        picture = paragraph.add_run().add_picture(io.BytesIO(files[f"figures/{stem}.png"]), width)
        picture._inline.docPr.set("descr", description)
        for side in ("distT", "distB", "distL", "distR"):  # or LibreOffice adds a margin
            picture._inline.set(side, "0")


def _remove_times(saved: io.BytesIO) -> bytes:
    """Write the archive again, without the time at which each part was added."""
    with zipfile.ZipFile(saved) as old, zipfile.ZipFile(fixed := io.BytesIO(), "w") as new:
        for name in old.namelist():
            new.writestr(zipfile.ZipInfo(name), old.read(name), zipfile.ZIP_DEFLATED)
    return fixed.getvalue()
