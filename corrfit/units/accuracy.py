"""Read an accuracy as a data sheet words it, such as "±(0.5 % of reading + 0.1 % FS + 2 Pa)"."""

from __future__ import annotations

import re
from typing import Any, NamedTuple

import numpy as np

from corrfit.errors import CorrfitError
from corrfit.units import ONE, Unit, parse_quantity

_SIGN = re.compile(r"^\s*(±|\+/?[-−])\s*")
_PLUS = re.compile(r"(?<![\d.][eE])(?<![\^(])\+")
_SHARE = re.compile(r"(?P<number>.*?)\s*(?P<unit>%|percent|ppm)\s*(?P<of>of\b)?\s*(?P<base>.*)")
_READING = re.compile(r"(the )?(reading|rdg|rd|(measured )?value|rate)\.?|o\.?r\.?", re.IGNORECASE)
_FULL_SCALE = re.compile(r"(the )?(full[- _]?scale|f\.?s\.?o?|span|range)", re.IGNORECASE)
_DIGITS = re.compile(r"[\d.\s]+(digits?|dgts?|counts?|lsd)\.?", re.IGNORECASE)


class ErrorSize(NamedTuple):
    """A share of the reading plus a fixed part in SI. Each is a number, or has one for each row."""

    share: Any = 0.0
    fixed: Any = 0.0

    def divide(self, divisor: float) -> ErrorSize:
        """The size for a standard uncertainty, from a limit or an expanded uncertainty."""
        return ErrorSize(self.share / divisor, self.fixed / divisor)

    def compute_size(self, values: Any, unit: Unit) -> Any:
        """The uncertainty in SI of these values in SI, which were read in this unit."""
        if not np.any(self.share):
            return self.fixed
        return self.share * np.abs(values - unit.offset) + self.fixed

    def compute_shift(self, values: Any, unit: Unit) -> Any:
        """The same with a sign: an error of gain alone moves a negative reading downwards."""
        if np.any(self.fixed):
            return self.compute_size(values, unit)
        return self.share * (values - unit.offset)


def is_percent(unit: Unit) -> bool:
    """Whether the unit is the percent."""
    return unit.text.strip() in ("%", "percent")


def is_accuracy(text: str) -> bool:
    """Whether the text is a quantity or a sum of quantities, rather than a formula.

    >>> [is_accuracy(text) for text in ("2 %", "±(1 % + 2 Pa)", "0.01 * V", "0.1 + 0.01*V")]
    [True, True, False, False]
    """
    terms = _split_terms(text)
    has_unit = len(terms) == 1 or re.search(r"[^-+\d\s.eE()]", "".join(terms))
    return "[" not in text and bool(has_unit) and all(map(_is_quantity, terms))


def names_full_scale(text: str) -> bool:
    """Whether a term of the accuracy is a share of a full scale whose size it does not give."""
    shares = map(_SHARE.fullmatch, _split_terms(text))
    return any(found and _FULL_SCALE.fullmatch(found["base"]) for found in shares)


def _is_quantity(term: str) -> bool:
    number, _, rest = term.lstrip("- ").partition(" ")
    starts_with_number = number[:1].isdigit() or number[:1] == "."
    return starts_with_number and "*" not in number and rest[:1] not in ("*", "/")


def _split_terms(text: str) -> list[str]:
    text = _SIGN.sub("", text).strip()
    if text.startswith("(") and text.endswith(")") and _is_quantity(text[1:]):
        text = text[1:-1]
    return [term.strip() for term in _PLUS.split(text.removeprefix("+"))]


def parse_accuracy(given: float | str, unit: Unit, full_scale: Any = None) -> ErrorSize:
    """Read the accuracy of a quantity that is given in `unit`. `full_scale` is in SI.

    A plain percentage is of the reading, and a bare number is in the quantity's unit. The terms
    of a sum are added, as in the GUM's example of a voltmeter (4.3.7).

    >>> from corrfit.units import parse_unit
    >>> parse_accuracy("±(2 % + 0.25 % of 4 kPa + 5 Pa)", parse_unit("kPa"))
    ErrorSize(share=0.02, fixed=15.0)
    """
    if not isinstance(given, str):
        return convert_size(float(given), unit.difference, unit, given, is_absolute=True)
    sizes = [_parse_term(term, unit, full_scale, given) for term in _split_terms(given)]
    return ErrorSize(sum(size.share for size in sizes), sum(size.fixed for size in sizes))


def _parse_term(term: str, unit: Unit, full_scale: Any, whole: str) -> ErrorSize:
    if _DIGITS.fullmatch(term):
        raise CorrfitError(
            f'the size of a digit in "{whole}" is not known',
            remedy='Give it in the unit of the reading: 2 digits of 0.01 V are "0.02 V".',
        )
    found = _SHARE.fullmatch(term)
    base = found["base"] if found else ""
    is_named = _READING.fullmatch(base) or _FULL_SCALE.fullmatch(base)
    if not (found and (found["of"] or is_named)):
        size, its_unit = parse_quantity(term)
        if is_percent(its_unit):
            return convert_size(size, its_unit, ONE, whole)
        its_unit = its_unit if its_unit.text else unit.difference
        return convert_size(size, its_unit, unit, whole, is_absolute=True)
    size, its_unit = parse_quantity(f"{found['number']} {found['unit']}")
    share = convert_size(size, its_unit, ONE, whole, is_absolute=True).fixed
    if _READING.fullmatch(base):
        return ErrorSize(share=share)
    if not is_named:
        return ErrorSize(fixed=share * parse_span(base, unit))
    if full_scale is None:
        raise CorrfitError(
            f'the full scale in "{whole}" is not known',
            remedy=f'Give its size, as in "{found["number"]} {found["unit"]} of '
            f'{f"100 {unit.text}".strip()}", or add the key `full_scale`.',
        )
    return ErrorSize(fixed=share * full_scale)


def parse_span(given: float | str, unit: Unit) -> float:
    """The width in SI of an instrument's range. A span of 200 °C is one of 200 K."""
    size, its_unit = parse_quantity(given) if isinstance(given, str) else (float(given), ONE)
    its_unit = its_unit if its_unit.text else unit
    return float(convert_size(size, its_unit, unit, given, is_absolute=True).fixed)


def convert_size(
    size: Any, its_unit: Unit, unit: Unit, what: object, *, is_absolute: bool = False
) -> ErrorSize:
    """Convert numbers in `its_unit`. Percentages are relative, unless `unit` is the percent too."""
    if np.any(size < 0):
        raise CorrfitError(f'the uncertainty "{what}" is negative', remedy="Leave out the sign.")
    if is_percent(its_unit) and not is_percent(unit) and not is_absolute:
        return ErrorSize(share=size / 100)
    if its_unit.dimension != unit.dimension:
        raise CorrfitError(
            f'the uncertainty "{what}" is {its_unit.dimension}, but the value is {unit.dimension}',
            remedy="Give it in a like unit, or as a percentage.",
        )
    return ErrorSize(fixed=size * its_unit.with_turn(unit.turn).scale)
