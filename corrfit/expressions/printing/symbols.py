"""How a name, a symbol or a unit reads in print, whatever it is then typeset with."""

from __future__ import annotations

import re
from collections.abc import Iterator
from typing import NamedTuple

from corrfit.expressions.parsing.nodes import SUPERSCRIPTS

_LOWER = (
    "alpha beta gamma delta varepsilon zeta eta theta iota kappa lambda mu nu xi pi rho sigma "
    "tau upsilon varphi chi psi omega epsilon phi vartheta"
)
_UPPER = "Gamma Delta Theta Lambda Xi Pi Sigma Upsilon Phi Psi Omega"
# Under the names that TeX has for them.
GREEK = dict(
    zip(f"{_LOWER} {_UPPER}".split(), "αβγδεζηθικλμνξπρστυφχψωϵϕϑΓΔΘΛΞΠΣΥΦΨΩ", strict=True)
)
_SPELT = GREEK | {"eps": "ε", "epsilon": "ε", "phi": "φ", "dP": "ΔP", "dT": "ΔT"}
_LOOKALIKES = str.maketrans("\u2206\u00b5\u2126", "ΔμΩ")
_LOWERED = str.maketrans("₀₁₂₃₄₅₆₇₈₉", "0123456789")
RAISED = dict(zip("0123456789-", SUPERSCRIPTS + "⁻", strict=True))

_GREEK_LETTERS = "".join(GREEK.values())
_TOKEN = re.compile(
    rf"""(?P<mark>[_^])(?:\{{(?P<braced>[^{{}}]+)\}}|(?P<bare>[^\W_]+(?:,[^\W_]+)*|[*+∞-]))
      | (?P<greek>[{_GREEK_LETTERS}]) | (?P<letters>[A-Za-z]+)
      | (?P<other>.[^A-Za-z_^{_GREEK_LETTERS}]*)""",
    re.VERBOSE | re.DOTALL,
)


class SymbolToken(NamedTuple):
    """`kind` is "greek", "letters" or "other"; or "_" or "^" for a script to what precedes it."""

    kind: str
    text: str


def same_letters(text: str) -> str:
    """Replace each sign that looks like a Greek letter, such as the micro sign, by that letter."""
    return text.translate(_LOOKALIKES)


def default_symbol(name: str) -> str | None:
    """The symbol that a name spells out. None for a name of words, which is printed as it is.

    >>> [default_symbol(name) for name in ("rho_w", "h0", "dP", "Re", "V_in_max", "row_pitch")]
    ['ρ_{w}', 'h_{0}', 'ΔP', 'Re', 'V_{in,max}', None]
    """
    found = re.fullmatch(r"([^\W\d_]+?)(\d*)((?:_[^\W_]+)*)", name.translate(_LOWERED))
    if not found or found[1] in ("ln", "lg") or (len(found[1]) > 2 and found[1] not in _SPELT):
        return None
    below = [_SPELT.get(word, word) for word in (found[2], *found[3].split("_")) if word]
    return _SPELT.get(found[1], found[1]) + (f"_{{{','.join(below)}}}" if below else "")


def symbol_parts(symbol: str) -> Iterator[SymbolToken]:
    r"""Take a symbol apart. Of TeX, only scripts and the names of Greek letters mean anything.

    >>> [part.text for part in symbol_parts(r"\Delta P_{in}")]
    ['Δ', 'P', 'in']
    """
    text = re.sub(r"\\([A-Za-z]+) ?", lambda m: GREEK.get(m[1], m[0]), same_letters(symbol))
    text = re.sub("[₀-₉]+", lambda m: f"_{{{m[0].translate(_LOWERED)}}}", text)
    scripts = "_^"  # those that cannot come here
    for found in _TOKEN.finditer(text):
        if (mark := found["mark"]) and mark not in scripts:
            scripts = "_^" if mark == "^" else "_"
            yield SymbolToken(mark, found["braced"] or found["bare"])
        else:
            scripts = ""
            yield SymbolToken("other" if mark else str(found.lastgroup), found[0])


def unit_symbol(text: str) -> str:
    """Write a unit with raised powers and dots.

    >>> unit_symbol("kg/m^3"), unit_symbol("Pa*s"), unit_symbol("m3.s-1"), unit_symbol("mmH2O")
    ('kg/m³', 'Pa·s', 'm³·s⁻¹', 'mmH2O')
    """
    text = re.sub(r"\s*\*\s*|(?<=\w)\.(?=[^\W\d])", "·", text.replace("**", "^"))
    return re.sub(
        r"(?:\^|(?<=[a-z]))(-?\d+)(?![\d.])",
        lambda found: "".join(RAISED.get(digit, digit) for digit in found[1]),
        text,
    )
