"""A unit, reduced to what arithmetic needs: a dimension, and the way to SI and back."""

from __future__ import annotations

from dataclasses import dataclass, field, replace
from typing import TypeVar

from corrfit.arrays import Floats
from corrfit.units.dimension import DIMENSIONLESS, Dimension

Magnitude = TypeVar("Magnitude", float, Floats)


@dataclass(frozen=True)
class Unit:
    """A value in this unit is `value * scale + offset` in SI.

    `text` is the unit as the user spelt it. `note` states a reading that the user should know
    of, such as the size of one rpm.
    """

    text: str
    dimension: Dimension
    scale: float = 1.0
    offset: float = 0.0
    note: str = field(default="", compare=False)

    @classmethod
    def si(cls, dimension: Dimension) -> Unit:
        return cls(dimension.si_text, dimension)

    def to_si(self, value: Magnitude) -> Magnitude:
        return value if self.is_si else value * self.scale + self.offset

    def from_si(self, value: Magnitude) -> Magnitude:
        return value if self.is_si else (value - self.offset) / self.scale

    @property
    def is_si(self) -> bool:
        return self.scale == 1 and not self.offset

    @property
    def difference(self) -> Unit:
        """The unit of a difference of two values: Δ°C for °C, and otherwise this unit."""
        return replace(self, text=f"Δ{self.text}", offset=0.0) if self.offset else self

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
