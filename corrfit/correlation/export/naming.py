"""Names and comments in ASCII, which reads the same whatever the console and the compiler."""

from __future__ import annotations

import re
import unicodedata
from collections.abc import Callable, Iterable
from itertools import count

from corrfit.expressions.printing.symbols import GREEK, same_letters

_LONGEST = 48  # MATLAB's names end at 63 characters
_SPELT = {letter: name.removeprefix("var") for name, letter in GREEK.items()}
_SPELT |= {"°": "deg", "·": "*", "×": "*", "−": "-", "–": "-", "—": "-", "±": "+/-", "’": "'"}
_SPELT |= {"²": "^2", "³": "^3", "≤": "<=", "≥": ">=", "ß": "ss", "‰": "permille"}


def ascii_line(text: str) -> str:
    r"""Write text as one line of ASCII.

    >>> ascii_line("ΔP in µm²\nat 20 °C, été")
    'DeltaP in um^2 at 20 degC, ete'
    """

    def spelt(character: str) -> str:
        if not character.isprintable():
            return " "
        bare = unicodedata.normalize("NFKD", character.replace("⁻", "-")).encode("ascii", "ignore")
        return _SPELT.get(character) or bare.decode() or f"<U+{ord(character):04X}>"

    text = re.sub(r"μ(?=(?:[msglLVAWJN]|Pa|bar|mol)\b|m[²³])", "u", same_letters(text))
    return "".join(map(spelt, unicodedata.normalize("NFC", text)))


def identifiers(names: Iterable[str], is_reserved: Callable[[str], object]) -> dict[str, str]:
    """A different identifier for each name. Those that can stay as they are do.

    >>> identifiers(["λ", "lambda", "e/D", "e_over_D"], {"lambda"}.__contains__)
    {'e_over_D': 'e_over_D', 'λ': 'lambda_', 'lambda': 'lambda_2', 'e/D': 'e_over_D_2'}
    """
    wanted = {name: _make_identifier(name) for name in names}
    chosen = {n: n for n, word in wanted.items() if n == word and not is_reserved(word)}
    for name, word in wanted.items():
        if name not in chosen:
            first = f"{word}_" if is_reserved(word) else word
            tries = (f"{word}_{number}" if number > 1 else first for number in count(1))
            chosen[name] = next(t for t in tries if t not in chosen.values())
    return chosen


def _make_identifier(name: str) -> str:
    word = re.sub(r"[\W_]+", "_", ascii_line(name).replace("/", "_over_"))[:_LONGEST].strip("_")
    return word if word[:1].isalpha() else f"x{word}"
