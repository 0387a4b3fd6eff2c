"""Split a header into name and unit: `Q (l/s)`, `Q [m3.s-1]`, `t /ms`, `Q/(L/h)`, `Q, l/s`."""

from __future__ import annotations

import re
from collections.abc import Iterator
from dataclasses import dataclass

from corrfit.errors import CorrfitError
from corrfit.units import DIMENSIONLESS, Dimension, Unit, parse_unit

_BRACKETS = str.maketrans("（）［］【】／，", "()[][]/,")
_BRACKETED = re.compile(r"\[([^][]*)\]|\(((?:[^()]|\((?:[^()]|\([^()]*\))*\))*)\)|\{([^{}]*)\}")
_FUNCTION = re.compile(r"(?i)(?:^|[^a-z])(?:ln|lg|log\d*|exp|sqrt|sin|cos|tan) ?$")
_RATIO_LETTERS = set("LldhHASTtP")  # x/L and y/h are ratios, not litres and hours
_LONGEST = 300

# In a header, these letters mean temperature scales. A study must write the degree sign.
TEMPERATURE_LETTERS = {"C": "°C", "F": "°F"}


@dataclass(frozen=True)
class ColumnHeading:
    """The cells above a column. `group` is a cell above the header that several columns share."""

    text: str
    units_cell: str = ""
    group: str = ""
    plain: bool = False  # the numbers have no unit, whatever the text says


def try_parse_unit(text: str) -> Unit | None:
    try:
        return parse_unit(text)
    except CorrfitError:
        return None


def is_unit(text: str) -> bool:
    return text in TEMPERATURE_LETTERS or try_parse_unit(text) is not None


def strip_unit_text(text: str) -> str:
    """Remove the brackets, slash or "in" that introduce a unit."""
    text = text.translate(_BRACKETS).strip()
    if len(text) <= _LONGEST and (whole := _BRACKETED.fullmatch(text.removeprefix("/").strip())):
        text = whole[whole.lastindex or 0].strip()
    rest = re.sub(r"^(?:in|en) (?=\S)", "", text)
    return rest if rest != text and is_unit(rest) and not rest.startswith("lb") else text


def split_header(header: str) -> tuple[str, str | None]:
    """Return the header without its unit, and the unit's text, which may not be a known unit.

    >>> split_header("Q/(L/h)"), split_header("eps/D")
    (('Q', 'L/h'), ('eps/D', None))
    """
    text = " ".join(header.translate(_BRACKETS).split())
    if len(text) > _LONGEST:
        return header, None
    brackets = [m for m in _BRACKETED.finditer(text) if not _FUNCTION.search(text[: m.start()])]
    bracketed = [
        (
            f"{text[: m.start()].rstrip(' /,_')} {text[m.end() :].strip()}".strip(),
            strip_unit_text(m[0]),
        )
        for m in reversed(brackets)
    ]
    # A final bracket comes first, unless it is only the end of a unit, as in `h / W/(m2 K)`.
    for name, unit in (*_split_unbracketed(text), *bracketed):
        if unit and is_unit(unit):
            return name or header, unit
    if brackets and brackets[-1].end() == len(text) and all(bracketed[0]):
        before = (split for split in _split_unbracketed(bracketed[0][0]) if all(split))
        # A logger's serial number may follow the unit, as in `Temp, °C (S/N: 123)`.
        return next((s for s in before if is_unit(s[1]) and ":" in bracketed[0][1]), bracketed[0])
    return header, None


def _split_unbracketed(text: str) -> Iterator[tuple[str, str]]:
    """Yield the possible splits into a name and a unit that is not in brackets."""
    if parts := re.fullmatch(r"([^(\[]+?)(?:, ?| in | en )(\D.*)", text):
        name, unit = parts.groups()
        if len(unit) > 1 or (unit not in _RATIO_LETTERS and f",{unit}" not in text):
            yield name, unit
    if parts := re.fullmatch(r"(.+?) ?(%|°[CF]|℃)", text):
        yield parts[1].rstrip(" /_"), parts[2]
    # `V m/s` ends in a speed, whereas `time t/s` and `length l/m` end in a symbol and its unit.
    if parts := re.fullmatch(r"(?:([^/(\[]*)[ _])?((?!t/)[^ _/(\[]+/[^ ].*)", text):
        ratio = len(parts[2]) == 3 and parts[2][2] in ("LldHS" if parts[1] else _RATIO_LETTERS)
        unit = None if ratio else try_parse_unit(parts[2])
        vague = (DIMENSIONLESS, Dimension.of(0, 1), Dimension.of(0, 2))
        if unit and unit.dimension.name and unit.dimension not in vague:
            yield parts[1] or "", parts[2]
    # A logger's tag has slashes of its own, as in `FT-10/AI/OUT.CV g/sec`.
    if parts := re.fullmatch(r"(\S*/\S*/\S*|\S*\d\S*[/.]\S+) ([^ (\[]{2,})", text):
        unit = try_parse_unit(parts[2])
        if unit and parts[2] not in ("in", "min") and not is_unit(parts[1].partition("/")[2]):
            yield parts[1], parts[2]
    if parts := re.fullmatch(r"([^/(\[]+?) ?/ ?(.+)", text):
        name, tail = parts.groups()
        if tail not in _RATIO_LETTERS and not re.fullmatch(r"[^\W\d]\^?\d|\w/.*[(\[].*", tail):
            yield (
                name,
                strip_unit_text(tail)
                if _BRACKETED.fullmatch(tail)
                else _discard_if_bracketed(tail),
            )
        elif re.fullmatch(r"m\^?\d|\w/.*", tail):
            yield name, _discard_if_bracketed(tail)


def _discard_if_bracketed(tail: str) -> str:
    """Return "" if a bracket follows, since in `dP/m (Pa)` the bracket holds the unit."""
    return "" if re.search(r"[^/*^.·] ?[(\[]", tail) else tail


def find_multiplier(header: str) -> str | None:
    """Return the power of ten in a header such as `Q x10^-3 (m3/s)`, or None."""
    ten = r"10 ?\^ ?\(?[-−+]?\d+|10[-−]\d|10⁻?[⁰¹²³⁴-⁹]+|1[eE][-+]?\d+|100+\b"
    found = re.search(rf"(?:[×*·]|(?<![A-Za-z]{{2}})x) ?(?:{ten})", header)
    return found[0] if found else None


def find_hinted_unit(header: str) -> Unit | None:
    """Return a unit that may end the header, as in `dP_kPa` or `V/L`.

    It is too uncertain to be used for the numbers, but it can show a conflict with a declared unit.
    """
    tail = re.search(r"[ _](?!in$|min$)([^ _]{2,20})$|/ ?(\w)$", header)
    return try_parse_unit(tail[1] or tail[2]) if tail else None
