"""A unit, reduced to what arithmetic needs: a dimension, and the way to SI and back."""

from __future__ import annotations

import re
from dataclasses import dataclass, field, replace
from typing import TypeVar

from corrfit.arrays import Floats
from corrfit.units.dimension import DIMENSIONLESS, Dimension

Magnitude = TypeVar("Magnitude", float, Floats)

_SCALES = {180: "°C", 100: "°F"}  # by the size of 180 degrees in kelvin
_DIFFERENCE = re.compile(
    r"^(?:[Δ∆δ]|(?i:delta)|[dD]_?[Ttθ](?![a-z]{2}))|(?i:diff[eé]ren[cz]|温差)"
    r"|(?:(?<![a-z])|(?=[A-Z]))(?i:diff|rise|drop|lmtd|(?:superheat|subcool)(?:ing)?|[ée]cart)"
    r"(?![a-z])"
)


def names_a_difference(name: str) -> bool:
    """Whether a temperature of this name is a difference of two.

    >>> [names_a_difference(name) for name in ("dT", "ΔT_lm", "T_rise", "T", "T_riser")]
    [True, True, True, False, False]
    """
    return bool(_DIFFERENCE.search(name))


@dataclass(frozen=True)
class Unit:
    """A value in this unit is `value * scale + offset` in SI.

    `text` is the unit as the user spelt it. `note` states a reading that the user should know
    of, such as the size of one rpm. `counts_turns` is true for units such as rpm and mm/rev.
    """

    text: str
    dimension: Dimension
    scale: float = 1.0
    offset: float = 0.0
    note: str = field(default="", compare=False)
    counts_turns: bool = field(default=False, compare=False)

    @classmethod
    def si(cls, dimension: Dimension) -> Unit:
        """The SI unit of a dimension."""
        return cls(dimension.si_text, dimension)

    def to_si(self, value: Magnitude) -> Magnitude:
        """Convert a value in this unit to SI."""
        return value if self.is_si else value * self.scale + self.offset

    def from_si(self, value: Magnitude) -> Magnitude:
        """Convert a value in SI to this unit."""
        return value if self.is_si else (value - self.offset) / self.scale

    @property
    def is_si(self) -> bool:
        """Whether values need no conversion."""
        return self.scale == 1 and not self.offset

    @property
    def difference(self) -> Unit:
        """The unit of a difference of two values: Δ°C for °C, and otherwise this unit."""
        if not self.offset:
            return self
        scale = _SCALES.get(round(self.scale * 180), self.text)
        return replace(self, text=f"Δ{scale}", offset=0.0)

    def as_meant_for(self, *names: str) -> Unit:
        """The unit for a quantity with these names: °C becomes Δ°C for one that is called ΔT."""
        if self.offset and (name := next(filter(names_a_difference, names), None)):
            note = f"{name} is taken as a temperature difference; rename it if it is a temperature."
            return replace(self.difference, note=note)
        return self

    def same_size(self, other: Unit) -> bool:
        """Whether a number means the same in both units, however they are spelt."""
        return (
            self.dimension == other.dimension
            and abs(self.scale / other.scale - 1) < 1e-9
            and abs(self.offset - other.offset) < 1e-9
        )

    def __str__(self) -> str:
        return self.text


ONE = Unit("", DIMENSIONLESS)
