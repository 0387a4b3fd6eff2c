"""Guess a legacy encoding from the few words of a table.

A header is too short for statistical detection, so each language is tried in turn, and the one with
the fewest implausible characters is chosen. charset-normalizer breaks ties between scripts.
"""

import re
from contextlib import suppress

_SIGNS = "°±²³µ·×÷‰€£§©®«»„“”‘’–—…¼½¾\xa0ºªØø℃℉（）［］／，：；、。％－　№"
_LATIN = [
    ("cp1252", "àâçéèêëîïôœùûü"),  # French
    ("cp1252", "äöüßåæøé"),  # German and Nordic
    ("cp1252", "áéíóúñüàâãçêôõ¿¡"),  # Spanish and Portuguese
    ("cp1252", "àèéìòù"),  # Italian
    ("cp1250", "ąćęłńóśźż"),  # Polish
    ("cp1250", "áäčďéěíĺľňóôřšťúůýž"),  # Czech and Slovak
    ("cp1250", "áéíóöőúüű"),  # Hungarian
    ("cp1250", "ăâîşţ"),  # Romanian
    ("cp1250", "čćđšž"),  # Croatian and Slovene
    ("cp1254", "çğıİöşü"),  # Turkish
]
_ALPHABETS = {"cp1251": "А-яЁёІіЇїЄє", "cp1253": "Ά-ώ", "cp1256": "ء-ي", "cp1255": "א-ת"}
# The ranges of lead bytes of the commonly used characters in each East Asian encoding.
_EVERYDAY = {
    "gb18030": [(0xB0, 0xD7)],
    "cp950": [(0xA4, 0xC6)],
    "cp932": [(0x82, 0x83), (0x88, 0x98)],
    "cp949": [(0xB0, 0xC8)],
}
_GREEK_SYMBOL = r"(?<![^\0-\x7f])[Α-ω](?![^\0-\x7f])"


def guess_code_page(data: bytes) -> str:
    """Return the name of the most plausible encoding for text that is not UTF-8."""
    lines = [line for line in data[:1_000_000].splitlines() if not line.isascii()]
    sample = b"\n".join(lines[:200])[:20_000]
    # Older Western code pages are recognised by their degree signs.
    for degrees, name in [
        (rb"(?<![a-z])\xf8[CF]\b", "cp850"),
        (rb"[ (\[/]\xa1[CF]\b", "mac-roman"),
    ]:
        if re.search(degrees, sample):
            return name
    misfits = [(_count_latin_misfits(sample, name, letters), name) for name, letters in _LATIN]
    for name in (*_EVERYDAY, *_ALPHABETS):
        with suppress(UnicodeDecodeError):
            count = _count_alphabet_misfits if name in _ALPHABETS else _count_cjk_misfits
            misfits.append((count(sample.decode(name), name), name))
    fewest = min(count for count, _ in misfits)
    tied = list(dict.fromkeys(name for count, name in misfits if count == fewest))
    if len(tied) > 1 and tied[0] not in dict(_LATIN) and len(sample) > 400:
        from charset_normalizer import from_bytes

        if best := from_bytes(sample, cp_isolation=tied).best():
            tied.insert(0, best.encoding)
    for name in (*tied, "cp1252"):
        with suppress(UnicodeDecodeError):
            data.decode(name)
            return name
    return "latin-1"


def _count_foreign_characters(text: str, letters: str) -> int:
    """Count characters that are neither these letters nor usual signs, and signs within words."""
    foreign = re.findall(rf"[^\0-\x7f{_SIGNS}{letters}]", text)
    misplaced = rf"(?<=[a-z])(?:[³¼½¾£ºª±](?=[a-z])|(?<!m)³|ø(?<![{letters}]))|õ(?!e)"
    return len(foreign) + len(re.findall(misplaced, text))


def _count_latin_misfits(sample: bytes, name: str, letters: str) -> int:
    """Count implausible characters for a Latin alphabet, where accents seldom come in runs."""
    text = sample.decode(name, "replace")
    runs = re.findall(r"[^\0-\x7f]{4,}|(?<![A-Za-z])[^\0-\x7f]{2,}(?![A-Za-z])", text)
    capitals = "".join(letter.upper() for letter in letters if letter not in "ßı")
    miscased = re.findall(f"[a-z{letters}][{capitals}]", text)
    return _count_foreign_characters(text, letters + capitals) + sum(map(len, runs)) + len(miscased)


def _count_alphabet_misfits(text: str, name: str) -> int:
    """Count implausible characters and words for Cyrillic, Greek, Arabic or Hebrew text."""
    letters = _ALPHABETS[name]
    words = re.findall(f"[A-Za-z{letters}]+", text)
    mixed = [w for w in words if not w.isascii() and re.search("[A-Za-z]", w[1:])]
    miscased = [w for w in words if not (w.isascii() or w.isupper() or w[1:] == w[1:].lower())]
    unspelt = re.findall(r"\b[ьъыЬЪЫ]|[аеиоуыэюяйьъ][ьъы]|ς\w", text)
    return _count_foreign_characters(text, letters) + 2 * (
        len(mixed) + len(miscased) + len(unspelt)
    )


def _count_cjk_misfits(text: str, name: str) -> int:
    """Count implausible characters for Chinese, Japanese or Korean text."""

    def is_everyday(character: str) -> bool:
        first, *rest = character.encode(name, "replace")
        is_extension = name in ("gb18030", "cp949") and min(rest, default=0) < 0xA1
        return not is_extension and any(low <= first <= high for low, high in _EVERYDAY[name])

    text = re.sub("[àáèéêìíòóùúü]", "e", text)  # the Chinese code page has these, for pinyin
    others = re.sub(rf"{_GREEK_SYMBOL}|[\0-\x7f{_SIGNS}]", "", text)
    within_words = re.findall(r"[A-Za-z][^\0-\x7f][a-z]", text)
    return 2 * (sum(not is_everyday(character) for character in others) + len(within_words))
