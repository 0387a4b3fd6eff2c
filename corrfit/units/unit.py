"""A unit, reduced to what arithmetic needs: a dimension, and the way to SI and back."""

from __future__ import annotations

import math
import re
from dataclasses import dataclass, field, replace
from fractions import Fraction
from typing import Literal, TypeVar

from corrfit.arrays import Floats
from corrfit.units.dimension import DIMENSIONLESS, Dimension

Magnitude = TypeVar("Magnitude", float, Floats)
# What a pressure is counted from, or the state of the gas in a volume. Empty if it is not stated.
Reference = Literal["", "gauge", "absolute", "difference", "normal", "standard"]

_SCALES = {180: "°C", 100: "°F"}  # by the size of 180 degrees in kelvin
_DIFFERENCE = re.compile(
    r"^(?:[Δ∆δ]|(?i:delta)|[dD]_?[Ttθ](?![a-z]{2}))|(?i:diff[eé]ren[cz]|温差)"
    r"|(?:(?<![a-z])|(?=[A-Z]))(?i:diff|rise|drop|lmtd|(?:superheat|subcool)(?:ing)?|[ée]cart)"
    r"(?![a-z])"
    # One temperature minus another, as in Tw-Tsat. T-Top and T-tank are the names of places.
    r"|^\(?([Ttθϑ])[\w,∞]{0,8} ?[-−–] ?\1(?!(?i:op|ank|ube|ip|est|ap|ype|otal|ime|emp|herm|ray))"
    r"[\w,∞]{0,8}\)?$"
)


def names_a_pressure_difference(name: str) -> bool:
    """Whether a pressure of this name is a difference of two, as dp and p_loss are."""
    return names_a_difference(name) or bool(re.search(r"^[dD]_?[pP](?![a-z]{2})|(?i:loss)", name))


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

    `rotations` is the power of the angle of rotation: 1 in rpm and rad/s, and -1 in mm/rev. In
    `scale`, one turn counts as `turn`. An angle alone, such as deg, `is_angle` instead, and always
    counts radians. `is_revised` marks a spelling that release 1.0.0 read with another size.
    """

    text: str
    dimension: Dimension
    scale: float = 1.0
    offset: float = 0.0
    note: str = field(default="", compare=False)
    counts_turns: bool = field(default=False, compare=False)
    reference: Reference = field(default="", compare=False)
    rotations: Fraction = field(default=Fraction(0), compare=False)
    turn: float = field(default=math.tau, compare=False)
    is_angle: bool = field(default=False, compare=False)
    is_revised: bool = field(default=False, compare=False)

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

    @property
    def is_fraction(self) -> bool:
        """Whether this is a pure number with a size of its own, such as % or mg/g."""
        is_plain = self.scale == 1 or self.is_angle or self.rotations
        return self.dimension.is_dimensionless and not is_plain

    def with_turn(self, turn: float) -> Unit:
        """The same unit, where one turn counts as this number."""
        if not self.rotations or turn == self.turn:
            return self
        scale = self.scale * (turn / self.turn) ** float(self.rotations)
        return replace(self, scale=1.0 if math.isclose(scale, 1) else scale, turn=turn)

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
            and abs(self.with_turn(math.tau).scale / other.with_turn(math.tau).scale - 1) < 1e-9
            and {self.reference, other.reference} != {"gauge", "absolute"}
            and abs(self.offset - other.offset) < 1e-9
        )

    def __str__(self) -> str:
        return self.text


ONE = Unit("", DIMENSIONLESS)
