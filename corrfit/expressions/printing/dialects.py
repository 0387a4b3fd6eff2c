"""Typeset mathematics for web pages, GitHub, Typst and matplotlib."""

from __future__ import annotations

import html
import re

from corrfit.expressions.printing.latex import Latex
from corrfit.expressions.printing.typesetting import Typesetter

_NOT_PRINTABLE = re.compile(r"[\x00-\x1f\x7f-\x9f\u2028\u2029\ud800-\udfff\ufffe\uffff]")


def one_line(text: str) -> str:
    """With a space for each control character."""
    return _NOT_PRINTABLE.sub(" ", text)


def html_text(text: str) -> str:
    return html.escape(one_line(text))


def markdown_text(text: str) -> str:
    r"""GitHub looks for `$` after it has undone backslashes, so that sign needs a tag.

    >>> print(markdown_text("<b> row_pitch | _x_ costs 5 $"))
    &lt;b&gt; row_pitch \| \_x\_ costs 5 <span>$</span>
    """
    special = r"[\\`*\[\]|#~]|(?<![^\W_])_|_(?![^\W_])"
    text = re.sub(special, r"\\\g<0>", html.escape(one_line(text), quote=False))
    return text.replace("$", "<span>$</span>")


def typst_string(text: str) -> str:
    return '"' + one_line(text).replace("\\", "\\\\").replace('"', '\\"') + '"'


def _is_greek_capital(letters: str) -> bool:
    """These are upright in print."""
    return letters.isupper() and not letters.isascii()


class InlineHtml(Typesetter):
    """Plain tags, for a line of text. They need no mathematical font."""

    thin, minus, bars = "\u202f", "−", "&#124;{}&#124;"
    superscript, subscript = "{}<sup>{}</sup>", "{}<sub>{}</sub>"
    square_root, cube_root = "√({})", "∛({})"

    def upright(self, text: str) -> str:
        return html_text(text)

    def italic(self, letters: str) -> str:
        return letters if _is_greek_capital(letters) else f"<i>{letters}</i>"

    def operator(self, sign: str) -> str:
        return f" {html_text(sign)} "


class InlineMarkdown(InlineHtml):
    def upright(self, text: str) -> str:
        return markdown_text(text)


class MathML(Typesetter):
    thin, minus = '<mspace width="0.22em"></mspace>', '<mo lspace="0" rspace="0">−</mo>'
    brackets, bars = "<mrow><mo>(</mo>{}<mo>)</mo></mrow>", "<mrow><mo>|</mo>{}<mo>|</mo></mrow>"
    superscript = "<msup><mrow>{}</mrow><mrow>{}</mrow></msup>"
    subscript = "<msub><mrow>{}</mrow><mrow>{}</mrow></msub>"
    fraction = "<mfrac><mrow>{}</mrow><mrow>{}</mrow></mfrac>"
    square_root, cube_root = "<msqrt>{}</msqrt>", "<mroot><mrow>{}</mrow><mn>3</mn></mroot>"
    cases = (
        "<mrow><mo>{{</mo><mtable>{}</mtable></mrow>",
        "<mtr><mtd>{}</mtd><mtd>{}</mtd></mtr>",
        "",
    )

    def upright(self, text: str) -> str:
        return "<mtext>" + html_text(text).replace(" ", "\u00a0") + "</mtext>"

    def italic(self, letters: str) -> str:
        if _is_greek_capital(letters):
            return self.upright(letters)
        return "".join(f"<mi>{letter}</mi>" for letter in letters)

    def operator(self, sign: str) -> str:
        return f'<mo form="infix">{html_text(sign)}</mo>'

    def digits(self, text: str) -> str:
        return f"<mn>{text}</mn>"

    def tall(self, bracket: str) -> str:
        return f'<mrow><mo minsize="2em" maxsize="2em">{bracket}</mo><mspace></mspace></mrow>'


class Typst(Typesetter):
    thin, minus = "#h(0.2em);", 'class("normal",−)'
    brackets, bars = r"lr(\({}\))", "abs({})"
    superscript, subscript = "attach({},tr:{})", "attach({},br:{})"
    fraction, square_root, cube_root = "frac({},{})", "sqrt({})", "root(3,{})"
    cases = ("cases({})", "{} quad & {}", ",")

    def upright(self, text: str) -> str:
        return f"upright({typst_string(text)})"

    def italic(self, letters: str) -> str:
        style = "upright" if _is_greek_capital(letters) else "italic"
        return f"{style}({' '.join(letters)})"

    def operator(self, sign: str) -> str:
        return f'#h(0.25em);class("normal",\\{sign})#h(0.25em);'

    def tall(self, bracket: str) -> str:
        return rf"stretch(\{bracket},size:#2em)"


class GitHubMath(Latex):
    """MathJax has every character, but knows few of the commands for text."""

    def other(self, character: str) -> str:
        known = {"\\": r"\backslash ", "<": r"\lt ", ">": r"\gt ", "`": "'", "~": r"\sim "}
        return known.get(character) or rf"\text{{{character}}}"


class Mathtext(Latex):
    """What matplotlib understands of TeX."""

    brackets, bars = "({})", "|{}|"

    def character(self, character: str) -> str:
        known = {"&": "&", "$": r"\$", "\\": r"\backslash ", "^": r"\wedge ", "~": r"\sim "}
        return known.get(character) or super().character(character)

    def other(self, character: str) -> str:
        return {'"': "”", "'": "’", "`": "‘"}.get(character) or f"{{{character}}}"
