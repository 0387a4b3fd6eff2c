"""Products of units, under a text that reads back as the same unit."""

from __future__ import annotations

import math
from collections.abc import Iterator, Sequence
from contextlib import suppress
from dataclasses import replace
from fractions import Fraction

from corrfit.errors import CorrfitError
from corrfit.units.dimension import DIMENSIONLESS, product_text
from corrfit.units.parser import parse_unit, unit_factors
from corrfit.units.unit import Unit

# Symbols whose reading depends on their neighbours, and names whose reading does not.
_UNMISTAKABLE = {
    "ms": "millisecond",
    "mK": "millikelvin",
    "S": "siemens",
    "H": "henry",
    "gm": "g",
    "KW": "kW",
    "normal_m3": "kl",
    "standard_m3": "kl",
}


def unit_product(factors: Sequence[tuple[Unit, Fraction]]) -> Unit:
    """The product of powers of units, spelt as they are unless that would be misread.

    >>> unit_product([(parse_unit("Nm"), Fraction(2)), (parse_unit("l/s"), Fraction(-1))]).text
    'N^2*m^2*s/l'
    """
    dimension = math.prod((unit.dimension**power for unit, power in factors), start=DIMENSIONLESS)
    if sum(abs(math.log10(unit.scale) * power) for unit, power in factors) < 200:
        scale = math.prod(unit.scale ** float(power) for unit, power in factors)
        turn = next((unit.turn for unit, _ in factors if unit.rotations), math.tau)
        for text in _propose_spellings(factors):
            with suppress(CorrfitError):
                read = parse_unit(text).with_turn(turn)
                product = replace(read, text=text, dimension=dimension, scale=scale, offset=0.0)
                if read.same_size(product):
                    return replace(product, note="")
    raise CorrfitError(
        "a unit is raised to too large or too fine a power", remedy="Check the exponents."
    )


def _propose_spellings(factors: Sequence[tuple[Unit, Fraction]]) -> Iterator[str]:
    texts = ((unit.difference.text, power) for unit, power in factors)
    yield product_text(
        (f"({t})" if abs(p) != 1 and t[-1:].isdigit() and t.isalnum() else t, p) for t, p in texts
    )
    powers: dict[str, Fraction] = {}
    for unit, outer in factors:
        for part, inner in unit_factors(unit.text):
            symbol = _UNMISTAKABLE.get(part.text, part.difference.text)
            powers[symbol] = powers.get(symbol, Fraction(0)) + inner * outer
    tens = powers.pop("10", 0)
    rest = product_text(powers.items())
    yield f"10^({tens})*({rest or 1})" if tens else rest


def find_change_unit(unit: Unit) -> Unit:
    """The unit of a change or a scatter: Δ°C for °C, and bar for barg, which has no zero then."""
    if unit.reference in ("gauge", "absolute"):
        return replace(unit_product(unit_factors(unit.text)), reference="difference")
    return unit.difference
