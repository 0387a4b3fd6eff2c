"""Pint, which knows the size of each unit, loaded on first use."""

from __future__ import annotations

import math
from fractions import Fraction
from functools import cache
from typing import Any

from corrfit.errors import CorrfitError
from corrfit.units.dimension import BASE_NAMES, Dimension
from corrfit.units.unit import Unit

_SI_NAMES = ("kilogram", "meter", "second", "kelvin", "mole", "ampere", "candela")
_PINT_DIMENSIONS = tuple(f"[{name}]" for name in BASE_NAMES)


@cache
def registry() -> Any:
    import pint

    try:
        return pint.UnitRegistry(cache_folder=":auto:")
    except Exception:  # an unwritable or damaged cache fails in many ways, and only costs time
        return pint.UnitRegistry()


def tidy(number: float) -> float:
    """Remove the rounding noise of a conversion, so that a litre is exactly 0.001 m^3."""
    short = float(f"{number:.12g}")
    return short if math.isclose(short, number, rel_tol=2e-15) else float(number)


def measure(quantity: Any, text: str) -> Unit:
    """The unit of a Pint quantity, as measured by the quantity's own registry."""
    found = dict(quantity.dimensionality)
    if not found.keys() <= set(_PINT_DIMENSIONS):
        raise CorrfitError(f'"{text}" has no equivalent in SI', remedy="Use another unit.")
    powers = [found.get(name, 0) for name in _PINT_DIMENSIONS]
    make = type(quantity)
    si = math.prod(make(1, name).units ** p for name, p in zip(_SI_NAMES, powers, strict=True))
    zero, one, two = (float(make(x, quantity.units).to(si).magnitude) for x in (0, 1, 2))
    if not math.isclose(two - one, one - zero, rel_tol=1e-6):
        raise logarithmic(text)
    scale = one
    if zero:  # a difference of two readings keeps the digits that `one - zero` would lose
        scale = float((make(1, quantity.units) - make(0, quantity.units)).to(si).magnitude)
    dimension = Dimension(tuple(Fraction(power).limit_denominator(10_000) for power in powers))
    return Unit(text, dimension, tidy(scale), tidy(zero))


def logarithmic(text: str) -> CorrfitError:
    return CorrfitError(
        f'"{text}" is a logarithmic unit, which cannot be multiplied or raised to a power',
        remedy='Declare it as a pure number (""), and convert it in an expression.',
    )
