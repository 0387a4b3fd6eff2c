"""A number with its unit, from text or from Pint."""

from __future__ import annotations

import math
import re
import sys
import unicodedata
from contextlib import suppress
from dataclasses import replace
from typing import Any

from corrfit.errors import CorrfitError
from corrfit.units.parser import parse_unit
from corrfit.units.registry import measure
from corrfit.units.unit import Unit

_NUMBER = re.compile(
    r"(?P<digits>[-+]?(?:\d+\.?\d*|\.\d+))"
    r"(?:[eE](?P<e>[-+]?\d+)"
    r"|\s*[x×*·]\s*10(?:(?:\^|\*\*)(?P<open>\()?(?P<ten>[-+]?\d+)(?(open)\))"
    r"|(?P<raised>⁻?[⁰¹²³⁴-⁹]+)))?"
)


def parse_quantity(text: str) -> tuple[float, Unit]:
    """Read a number followed by its unit.

    >>> value, unit = parse_quantity("18.5e-6 Pa*s")
    >>> value, unit.text
    (1.85e-05, 'Pa*s')
    """
    plain = text.strip().replace("−", "-")
    shown = plain if len(plain) <= 60 else f"{plain[:60]}…"
    number = _NUMBER.match(plain)
    rest = plain[number.end() :].strip() if number else ""
    if number and re.match(r",\d", rest):
        raise CorrfitError(
            f'"{shown}" has a comma in its number',
            remedy=f'Write "{shown.replace(",", ".", 1)}" if it is a decimal mark, and leave out'
            " thousands separators.",
        )
    if not number or re.match(r"(?!1 ?/ ?\D)[-+/.'^*\s]*\d", rest):
        raise CorrfitError(
            f'"{shown}" is not a number followed by a unit',
            remedy='Write it like "1.225 kg/m^3" or "18.5e-6 Pa*s".',
        )
    power = number["e"] or number["ten"] or number["raised"] or "0"
    value = float(f"{number['digits']}e{unicodedata.normalize('NFKC', power).replace('−', '-')}")
    if not math.isfinite(value):
        raise CorrfitError(f'"{shown}" is too large a number')
    return value, parse_unit(rest.removeprefix("*"))


def unit_of_quantity(value: object) -> tuple[Any, Unit] | None:
    """The magnitude and unit of a Pint quantity from any registry; None for anything else."""
    pint = sys.modules.get("pint")  # whoever holds a quantity has imported Pint already
    if pint is None or not isinstance(value, pint.facets.plain.PlainQuantity):
        return None
    unit = measure(value, f"{value.units:C}")
    for text in (f"{value.units:~C}", unit.text):
        with suppress(CorrfitError):
            if (spelt := parse_unit(text.replace("**", "^"))).same_size(unit):
                return value.magnitude, spelt
    # The text must read back as the same unit, and this name is unknown outside its registry.
    si = replace(Unit.si(unit.dimension), note=f"{unit.text} was converted to SI.")
    return unit.to_si(value.magnitude), si
