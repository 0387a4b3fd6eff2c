"""Physical dimensions as exact vectors of fractions."""

from __future__ import annotations

from collections.abc import Iterable
from dataclasses import dataclass
from fractions import Fraction

BASE_NAMES = ("mass", "length", "time", "temperature", "substance", "current", "luminosity")
BASE_SYMBOLS = ("M", "L", "T", "Θ", "N", "I", "J")
BASE_UNITS = ("kg", "m", "s", "K", "mol", "A", "cd")


def product_text(factors: Iterable[tuple[str, Fraction]]) -> str:
    """Write powers of names or units as a product over a product.

    >>> product_text([("kg", Fraction(1)), ("m", Fraction(-1)), ("l/s", Fraction(-1, 2))])
    'kg/(m*(l/s)^(1/2))'
    """
    kept = [(text, power) for text, power in factors if power]
    if len(kept) == 1 and kept[0][1] == 1:
        return kept[0][0]

    def raised(text: str, power: Fraction) -> str:
        if any(sign in text for sign in "*/^-+·. "):
            text = f"({text})"
        if power == 1:
            return text
        return f"{text}^{power}" if power.denominator == 1 else f"{text}^({power})"

    above = "*".join(raised(text, power) for text, power in kept if power > 0)
    below = [raised(text, -power) for text, power in kept if power < 0]
    if not below:
        return above
    return f"{above or 1}/" + (below[0] if len(below) == 1 else f"({'*'.join(below)})")


@dataclass(frozen=True)
class Dimension:
    """The powers of the seven base dimensions, in the order of `BASE_NAMES`."""

    powers: tuple[Fraction, ...] = (Fraction(0),) * len(BASE_NAMES)

    @classmethod
    def of(cls, *powers: int | Fraction) -> Dimension:
        """From the leading powers: `Dimension.of(1, -1, -2)` is a pressure."""
        padded = (*powers, *(0,) * (len(BASE_NAMES) - len(powers)))
        return cls(tuple(Fraction(power) for power in padded))

    def __mul__(self, other: Dimension) -> Dimension:
        return Dimension(tuple(a + b for a, b in zip(self.powers, other.powers, strict=True)))

    def __truediv__(self, other: Dimension) -> Dimension:
        return self * other**-1

    def __pow__(self, exponent: int | Fraction) -> Dimension:
        return Dimension(tuple(power * exponent for power in self.powers))

    @property
    def is_dimensionless(self) -> bool:
        return not any(self.powers)

    @property
    def name(self) -> str | None:
        """The everyday name, such as "pressure", where there is one."""
        return _NAMED[self][0] if self in _NAMED else None

    @property
    def si_text(self) -> str:
        """The SI unit, as it is usually written."""
        if self in _NAMED:
            return _NAMED[self][1]
        return product_text(zip(BASE_UNITS, self.powers, strict=True))

    def __str__(self) -> str:
        return self.name or product_text(zip(BASE_NAMES, self.powers, strict=True))


DIMENSIONLESS = Dimension()
TEMPERATURE = Dimension.of(0, 0, 0, 1)
PRESSURE = Dimension.of(1, -1, -2)

_NAMED = {
    Dimension.of(*powers): (name, unit)
    for powers, name, unit in [
        ((), "a pure number", ""),
        ((1,), "mass", "kg"),
        ((0, 1), "length", "m"),
        ((0, 0, 1), "time", "s"),
        ((0, 0, 0, 1), "temperature", "K"),
        ((0, 2), "area", "m^2"),
        ((0, 3), "volume", "m^3"),
        ((0, 0, -1), "frequency", "1/s"),
        ((0, 1, -1), "speed", "m/s"),
        ((0, 1, -2), "acceleration", "m/s^2"),
        ((0, 2, -1), "diffusivity", "m^2/s"),
        ((0, 3, -1), "volume flow", "m^3/s"),
        ((1, 0, -1), "mass flow", "kg/s"),
        ((1, -3), "density", "kg/m^3"),
        ((1, 1, -2), "force", "N"),
        ((1, 0, -2), "force per length", "N/m"),
        ((1, -1, -2), "pressure", "Pa"),
        ((1, -1, -1), "dynamic viscosity", "Pa*s"),
        ((1, 2, -2), "energy or torque", "J"),
        ((1, 2, -3), "power", "W"),
        ((1, 0, -3), "heat flux", "W/m^2"),
        ((1, 0, -3, -1), "heat transfer coefficient", "W/(m^2*K)"),
        ((1, 1, -3, -1), "thermal conductivity", "W/(m*K)"),
        ((0, 2, -2, -1), "specific heat", "J/(kg*K)"),
    ]
}
