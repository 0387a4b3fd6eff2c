"""Read cells that hold a number with its unit, such as `16 mm`, or a truth value."""

from __future__ import annotations

import re

from corrfit.arrays import Floats
from corrfit.tables.cells import Cell, is_number
from corrfit.tables.headers import strip_unit_text, try_parse_unit
from corrfit.tables.times import match_time
from corrfit.units import Unit, names_a_difference

# As spreadsheets write them in English, German, French, Spanish, Italian, Portuguese and Dutch.
TRUTH_VALUES = {
    **dict.fromkeys(("true", "wahr", "vrai", "verdadero", "vero", "verdadeiro", "waar"), "1"),
    **dict.fromkeys(("false", "falsch", "faux", "falso", "onwaar"), "0"),
}

_QUANTITY = re.compile(
    r"([-+−]?[.,]?\d(?:[\d.,']|\s\d{3}(?!\d))*(?:[eE][-+]?\d+| ?[x×*·] ?10\^[-+]?\d+)?)"
    r"(\s?)((?:[^\W\d]|[°℃℉‰\[(]|(?<=\s)1/).*)"
)
_LONGEST = 80


def split_quantity(cell: Cell) -> tuple[str, str] | None:
    """Return the texts of the number and of the unit, or None if the cell is something else.

    >>> split_quantity("1,5 m/s"), split_quantity("16mm"), split_quantity("3 runs")
    (('1,5', 'm/s'), ('16', 'mm'), None)
    """
    if not isinstance(cell, str) or len(cell) > _LONGEST:
        return None
    parts = _QUANTITY.fullmatch(cell)
    if not parts or is_number(cell) or not is_number(parts[1]):
        return None
    text = strip_unit_text(parts[3])
    if not parts[2] and len(text) == 1 and text not in "mgsVWKNLl°℃℉":
        return None  # "2A" and "12.4a" are more likely a label and a footnote
    if re.search(r"[^\W\d] ?\d+(?: ?[^\W\d]+)$", text) and not re.search(r"[23] ?[A-Zs]", text):
        return None  # "5 ft 3 in" and "1 min 30 s" are sums, not products
    if re.search(r" \d+(?:[.,]\d+)?(?: |$)", text):
        return None
    return (parts[1], text) if try_parse_unit(text) else None


def is_reading(cell: Cell) -> bool:
    """Whether the cell is a measured value other than a bare number: a quantity or a time."""
    return bool(split_quantity(cell) or match_time(cell))


def convert_values(values: Floats, own: Unit, target: Unit, name: str) -> Floats | None:
    """Convert values of the column `name`, or return None if the units measure different things."""
    if names_a_difference(name) or names_a_difference(target.text):
        own, target = own.difference, target.difference
    if own.reference != target.reference and {own.reference, target.reference} - {"", "absolute"}:
        return None  # gauge pressures and normal volumes need more than a factor
    if own.same_size(target):
        return values
    if own.dimension != target.dimension or own.rotations != target.rotations:
        return None
    return target.from_si(own.to_si(values))
