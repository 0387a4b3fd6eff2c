"""LaTeX that pdflatex compiles with amsmath alone, in any font encoding."""

from __future__ import annotations

import re
import unicodedata
from collections.abc import Callable, Mapping

from corrfit.expressions.parsing.nodes import Node
from corrfit.expressions.printing.symbols import GREEK, RAISED, same_letters
from corrfit.expressions.printing.typesetting import NO_SYMBOLS, Typesetter


def _map_to_commands(characters: str, names: str) -> dict[str, str]:
    return {c: f"\\{name}" for c, name in zip(characters, names.split(), strict=True)}


_MATH = {letter: f"\\{name}" for name, letter in GREEK.items()} | {"−": "-", "°": r"{}^\circ"}
_MATH |= _map_to_commands(
    "×·±≤≥≠≈∞→∝∂ς", "times cdot pm leq geq neq approx infty to propto partial sigma"
)
_MATH |= dict(zip("ΑΒΕΖΗΙΚΜΝΟΡΤΧο′", "ABEZHIKMNOPTXo'", strict=True))
_ESCAPED = {c: f"\\{c}" for c in "#$%&_{}"}
_WORDS = _map_to_commands(
    "\\~^<>|ßøØæÆœŒłŁ…§‰€•©£",
    "textbackslash textasciitilde textasciicircum textless textgreater textbar ss o O ae AE oe OE "
    "l L dots S textperthousand texteuro textbullet textcopyright pounds",
)
_TEXT = _ESCAPED | {c: f"{command}{{}}" for c, command in _WORDS.items()}
_TEXT |= {
    "–": r"\textendash{}",
    "—": r"\textemdash{}",
    "‘": "`",
    "’": "'",
    "“": "``",
    "”": "''",
    '"': "''",
    "`": "{`}",
}
_TEXT |= {"⁄": "/"}
_TEXT |= {"«": "``", "»": "''", "[": "{[}", "]": "{]}", "*": "{*}", "\u00a0": "~", "\u202f": r"\,"}
_ACCENTS = dict(
    zip(
        "\u0300\u0301\u0302\u0303\u0304\u0306\u0307\u0308\u030a\u030b\u030c\u0327",
        "`'^~=u.\"rHvc",
        strict=True,
    )
)
_POWER = f"([{''.join(RAISED.values())}]+)"
_UNRAISED = str.maketrans({raised: plain for plain, raised in RAISED.items()})


def code_point(character: str) -> str:
    """What stands for a character that pdflatex has no font for."""
    return f"{{[}}U+{ord(character):04X}{{]}}"


def escape(text: str, foreign: Callable[[str], str] = code_point) -> str:
    r"""Text for text mode, on one line. `foreign` writes what pdflatex has no font for.

    >>> print(escape("50 % of ΔP_1 in kg/m³, é"))
    50 \% of \ensuremath{\Delta}P\_1 in kg/m\ensuremath{^{3}}, \'{e}
    """

    def one(character: str) -> str:
        apart = unicodedata.normalize("NFD", character)
        letter, mark = apart[0], apart[1:]
        if character in _TEXT or " " <= character <= "~":
            return _TEXT.get(character, character)
        if character in _MATH:
            return rf"\ensuremath{{{_MATH[character]}}}"
        if letter.isascii() and letter.isalpha() and mark in _ACCENTS:
            return f"\\{_ACCENTS[mark]}{{{letter}}}"
        if (plainer := unicodedata.normalize("NFKC", character)) != character:
            return escape(plainer, foreign)
        return " " if unicodedata.category(character)[0] in "CZ" else foreign(character)

    parts = re.split(_POWER, unicodedata.normalize("NFC", same_letters(text)))
    parts[::2] = ("".join(map(one, part)) for part in parts[::2])
    parts[1::2] = (rf"\ensuremath{{^{{{p.translate(_UNRAISED)}}}}}" for p in parts[1::2])
    return re.sub("([-,])(?=\\1)", r"\1{}", "".join(parts))  # or a pair would be one sign


class Latex(Typesetter):
    thin, minus = r"\,", "-"
    brackets, bars = r"\left({}\right)", r"\left|{}\right|"
    superscript, subscript = "{}^{{{}}}", "{}_{{{}}}"
    fraction = r"\frac{{{}}}{{{}}}"
    square_root, cube_root = r"\sqrt{{{}}}", r"\sqrt[3]{{{}}}"
    cases = (r"\begin{{cases}} {} \end{{cases}}", "{} & {}", r" \\ ")

    def upright(self, text: str) -> str:
        parts = re.split(_POWER, same_letters(text))
        parts[::2] = ("".join(map(self.character, part)) for part in parts[::2])
        parts[1::2] = (f"{{}}^{{{part.translate(_UNRAISED)}}}" for part in parts[1::2])
        return text if text == "/" else rf"\mathrm{{{''.join(parts)}}}"

    def character(self, character: str) -> str:
        if character.isascii() and (character.isalnum() or character in "/()."):
            return character
        if character.isspace() or not character.isprintable():
            return r"\ "
        if character in _MATH or character in ",+=*":
            return f"{{{_MATH.get(character, character)}}}"
        return _ESCAPED.get(character) or self.other(character)

    def other(self, character: str) -> str:
        return rf"\text{{{escape(character)}}}"

    def italic(self, letters: str) -> str:
        if letters in _MATH:
            return f"{_MATH[letters]} "
        return letters if len(letters) == 1 else rf"\mathit{{{letters}}}"

    def operator(self, sign: str) -> str:
        return f" {_MATH.get(sign, sign)} "

    def digits(self, text: str) -> str:
        return text

    def tall(self, bracket: str) -> str:
        return r"\biggl[" if bracket == "[" else r"\biggr]"


def to_latex(node: Node, symbols: Mapping[str, str] = NO_SYMBOLS) -> str:
    r"""Source for math mode. `symbols` has the plain-text symbol of any variable that has one.

    >>> from corrfit.expressions.parsing.parser import parse
    >>> print(to_latex(parse("0.316 * Re^-0.25 * (eps/Dh)^2"), {"Dh": "D_h"}))
    0.316\,\mathit{Re}^{-0.25}\,\left(\frac{\varepsilon }{D_{\mathrm{h}}}\right)^{2}
    """
    return Latex(symbols).write(node).text
