"""Typeset mathematics as Office Math (OMML), the equations that Word can edit."""

from __future__ import annotations

from corrfit.expressions.printing.dialects import html_text
from corrfit.expressions.printing.typesetting import Typesetter

_FONT = '<w:rPr><w:rFonts w:ascii="Cambria Math" w:hAnsi="Cambria Math"/></w:rPr>'


def _write_run(text: str, properties: str = "") -> str:
    properties = properties and f"<m:rPr>{properties}</m:rPr>"
    return f'<m:r>{properties}{_FONT}<m:t xml:space="preserve">{html_text(text)}</m:t></m:r>'


def _enclose(opening: str, closing: str, inner: str = "{}") -> str:
    marks = f'<m:begChr m:val="{opening}"/><m:endChr m:val="{closing}"/>'
    return f"<m:d><m:dPr>{marks}</m:dPr><m:e>{inner}</m:e></m:d>"


class OfficeMath(Typesetter):
    """Writes what goes inside an `m:oMath` element."""

    thin, minus = _write_run("\u2009", "<m:nor/>"), _write_run("−")
    brackets, bars = _enclose("(", ")"), _enclose("|", "|")
    superscript = "<m:sSup><m:e>{}</m:e><m:sup>{}</m:sup></m:sSup>"
    subscript = "<m:sSub><m:e>{}</m:e><m:sub>{}</m:sub></m:sSub>"
    fraction = "<m:f><m:num>{}</m:num><m:den>{}</m:den></m:f>"
    square_root = '<m:rad><m:radPr><m:degHide m:val="1"/></m:radPr><m:deg/><m:e>{}</m:e></m:rad>'
    cube_root = f"<m:rad><m:deg>{_write_run('3')}</m:deg><m:e>{{}}</m:e></m:rad>"
    cases = (_enclose("{{", "", "<m:m>{}</m:m>"), "<m:mr><m:e>{}</m:e><m:e>{}</m:e></m:mr>", "")

    def upright(self, text: str) -> str:
        # LibreOffice puts text between straight quotes, and cannot read a formula with more.
        return _write_run(text.replace('"', "”").replace("\\", "\u2216"), "<m:nor/>")

    def italic(self, letters: str) -> str:
        if letters.isupper() and not letters.isascii():
            return self.upright(letters)
        # LibreOffice would take a longer run, such as "Re" or "in", for one of its commands.
        return "".join(map(_write_run, letters))

    def operator(self, sign: str) -> str:
        return _write_run(sign)

    def digits(self, text: str) -> str:
        return _write_run(text)
