"""Products of declared units, such as kPa/(l/s), some of which may be still unknown."""

from __future__ import annotations

import math
from collections.abc import Mapping
from dataclasses import dataclass, field
from fractions import Fraction
from itertools import combinations

from corrfit.units import DIMENSIONLESS, ONE, TEMPERATURE, Dimension, Unit, unit_product


@dataclass(frozen=True)
class Measure:
    """Powers of units. A string stands for the unit of the parameter of that name."""

    powers: Mapping[Unit | str, Fraction] = field(default_factory=dict)

    @classmethod
    def of(cls, unit: Unit) -> Measure:
        """Pure numbers are reduced, and temperatures count from absolute zero."""
        if unit.dimension.is_dimensionless:
            return cls()
        return cls({Unit.si(TEMPERATURE) if unit.offset else unit: Fraction(1)})

    def __mul__(self, other: Measure) -> Measure:
        powers = dict(self.powers)
        for atom, power in other.powers.items():
            powers[atom] = powers.get(atom, 0) + power
        return Measure({atom: power for atom, power in powers.items() if power})

    def __truediv__(self, other: Measure) -> Measure:
        return self * other ** Fraction(-1)

    def __pow__(self, exponent: Fraction) -> Measure:
        return Measure({atom: power * exponent for atom, power in self.powers.items() if exponent})

    @property
    def unknowns(self) -> list[str]:
        return [atom for atom in self.powers if isinstance(atom, str)]

    @property
    def _known(self) -> list[tuple[Unit, Fraction]]:
        return [(atom, power) for atom, power in self.powers.items() if isinstance(atom, Unit)]

    @property
    def dimension(self) -> Dimension:
        dimension = DIMENSIONLESS
        for unit, power in self._known:
            dimension *= unit.dimension**power
        return dimension

    def as_declared(self) -> Unit:
        """The product itself, under its SI name where it is the SI unit."""
        known, dimension = self._known, self.dimension
        if dimension.is_dimensionless:
            return ONE
        if len(known) == 1 and known[0][1] == 1:
            return known[0][0]
        product = unit_product(known)
        return Unit.si(dimension) if dimension.name and math.isclose(product.scale, 1) else product

    def unreduced(self) -> Unit:
        """As declared, but a ratio such as m/cm stays one."""
        is_ratio = self._known and self.dimension.is_dimensionless
        product = unit_product(self._known) if is_ratio else ONE
        return self.as_declared() if math.isclose(product.scale, 1) else product

    def natural(self) -> Unit:
        """The unit to show a result in: l/s for litres over seconds, but m/s for (l/s)/mm²."""
        bases = [{i for i, p in enumerate(u.dimension.powers) if p} for u, _ in self._known]
        overlapping = any(a & b for a, b in combinations(bases, 2))
        if overlapping and (self.dimension.name or len(bases) > 2):
            return Unit.si(self.dimension)
        return self.as_declared()
