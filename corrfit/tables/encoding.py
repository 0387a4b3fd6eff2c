"""Decode a text file in any encoding that an editor or a spreadsheet may have used."""

import codecs
import re

from corrfit.errors import CorrfitError, Place
from corrfit.tables.code_pages import guess_code_page

_MARKS = [
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF8, "utf-8"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
]
_STRAY = re.compile("[\udc80-\udcff]")
_REMEDY = 'Save it as UTF-8, or name its encoding, as in encoding = "cp1252".'


def decode_text(data: bytes, where: str, encoding: str | None = None) -> tuple[str, str]:
    """Return the text, with its line ends as line feeds, and the name of its encoding.

    `where` names the file in errors. A byte-order mark takes precedence over `encoding`, since it
    is the more reliable evidence. Without either, the encoding is detected.
    """
    name = next((name for mark, name in _MARKS if data.startswith(mark)), encoding)
    name = name or _detect_utf16(data)
    try:
        text, name = (
            (data.decode(name), name)
            if name not in (None, "utf-8")
            else _guess_and_decode(data, name)
        )
    except UnicodeDecodeError as error:
        line = data.count(b"\n", 0, error.start) + 1
        raise CorrfitError(
            f"the text is not valid {name}", where=Place(where, line=line), remedy=_REMEDY
        ) from None
    except (LookupError, ValueError):
        raise CorrfitError(
            f'"{name}" is not a known encoding', where=Place(where), remedy=_REMEDY
        ) from None
    # loggers pad with zero bytes, and DOS ends with 0x1A
    text = text.lstrip("\ufeff").rstrip("\0\x1a")
    if "\0" in text:
        line = text.count("\n", 0, text.index("\0")) + 1
        raise CorrfitError(
            "there is a zero byte here, so the file is damaged or is not text",
            where=Place(where, line=line),
            remedy=_REMEDY,
        )
    if "\r" in text:
        text = text.replace("\r\r\n", "\n").replace("\r\n", "\n").replace("\r", "\n")
    return text, name.upper() if name.startswith("utf") else name


def _guess_and_decode(data: bytes, stated: str | None) -> tuple[str, str]:
    """Decode as UTF-8, allowing a few cp1252 bytes, or else in the most plausible code page."""
    try:
        return data.decode(), "utf-8"
    except UnicodeDecodeError:
        text = data.decode(errors="surrogateescape")
        strays = len(_STRAY.findall(text))
        if strays <= len(re.findall("[^\0-\x7f]", text)) - strays:
            mended = _STRAY.sub(
                lambda m: bytes([ord(m[0]) & 0xFF]).decode("cp1252", "replace"), text
            )
            return mended, "UTF-8 mixed with cp1252"
        if stated:
            raise
    name = guess_code_page(data)
    return data.decode(name), name


def _detect_utf16(data: bytes) -> str | None:
    """Detect UTF-16 without a byte-order mark, by the zero byte in each digit and separator."""
    head = data[:4000].rstrip(b"\0")
    even, odd = head[::2].count(0), head[1::2].count(0)
    if max(even, odd) > max(len(head) / 8, 4 * min(even, odd)):
        return "utf-16-be" if even > odd else "utf-16-le"
    return None
