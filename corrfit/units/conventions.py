"""What a dimension does not show: where a scale starts, and what a rotation counts.

`Conventions.find_conversion` is the one place that says how a quantity in one unit stands for a
quantity in another. Formulas, the values of coefficients, predictions and calls of saved
correlations all use it.
"""

from __future__ import annotations

import math
from dataclasses import dataclass, replace
from typing import Literal, NamedTuple

from corrfit.errors import CorrfitError
from corrfit.units.dimension import PRESSURE
from corrfit.units.names import GAUGE_NOTE, TURN_NOTE
from corrfit.units.quantity import parse_quantity
from corrfit.units.unit import Magnitude, Unit

Rotation = Literal["turns", "radians"]
STANDARD_ATMOSPHERE = 101_325.0

_ROTATION_NOTES = {
    "turns": 'With rotation = "turns", formulas count turns: 60 rpm and 2π rad/s are both 1/s.',
    "radians": 'With rotation = "radians", formulas count radians: 60 rpm is 2π/s.',
}


class Conversion(NamedTuple):
    """From one value in SI to another: multiply by `factor`, then add `shift`."""

    factor: float = 1.0
    shift: float = 0.0


@dataclass(frozen=True)
class Conventions:
    """The choices of a study. Without a `rotation`, a turn counts as 2π."""

    rotation: Rotation | None = None
    atmosphere: float = STANDARD_ATMOSPHERE  # the zero of gauge pressures, in Pa

    @property
    def turn(self) -> float:
        """The number that one turn counts as in a formula."""
        return 1.0 if self.rotation == "turns" else math.tau

    def adopt_unit(self, unit: Unit) -> Unit:
        """The unit with the size that it has under these conventions, and a note that says so.

        >>> from corrfit.units import parse_unit
        >>> round(Conventions("turns").adopt_unit(parse_unit("rpm")).to_si(120), 9)
        2.0
        """
        note = unit.note
        if unit.reference == "gauge" and note.endswith(GAUGE_NOTE):
            note += f" The atmosphere is {self.atmosphere / 1000:.6g} kPa (the key `atmosphere`)."
        if unit.rotations and self.rotation and (unit.counts_turns or self.rotation == "turns"):
            stated = _ROTATION_NOTES[self.rotation]
            note = f"{note.replace(TURN_NOTE, '').replace(stated, '').strip()} {stated}".strip()
        unit = unit.with_turn(self.turn)
        return unit if note == unit.note else replace(unit, note=note)

    def find_conversion(self, given: Unit, wanted: Unit, name: str) -> Conversion:
        """How a quantity in the `given` unit stands for `name`, which is in the `wanted` unit.

        The units have one dimension. Raises a `CorrfitError` if the answer cannot be known.
        """
        return Conversion(
            self._find_rotation_factor(given, wanted, name), self._find_shift(given, wanted, name)
        )

    def convert_to_si(self, value: Magnitude, given: Unit, wanted: Unit, name: str) -> Magnitude:
        """The value in SI of `name`, which is in the `wanted` unit, from a number in another.

        >>> from corrfit.units import parse_unit
        >>> Conventions().convert_to_si(2.0, parse_unit("barg"), parse_unit("kPa(a)"), "p")
        301325.0
        """
        given = self.adopt_unit(given)
        factor, shift = self.find_conversion(given, wanted, name)
        in_si = given.to_si(value)
        return in_si if (factor, shift) == (1, 0) else in_si * factor + shift

    def _find_rotation_factor(self, given: Unit, wanted: Unit, name: str) -> float:
        if given.rotations == wanted.rotations:
            return float((wanted.turn / given.turn) ** float(given.rotations))
        rotating, other = (given, wanted) if given.rotations else (wanted, given)
        if other.is_angle or self.rotation == "turns":
            # An angle alone is always in radians. Under "turns", Hz and 1/min count turns.
            plain = math.tau if other.is_angle else 1.0
            factor = float((plain / rotating.turn) ** float(rotating.rotations))
            return factor if rotating is given else 1 / factor
        if rotating.counts_turns or "hz" in other.text.lower():
            raise CorrfitError(
                f"only one of {given.text or 'a pure number'} and {wanted.text or 'a pure number'} "
                f"counts {'turns' if rotating.counts_turns else 'radians'}, "
                "so 2π may or may not be meant",
                remedy=f"Give {name} in {wanted.text or 'no unit'}. In a study, "
                'rotation = "turns" makes 1 Hz and 60 1/min the same as 60 rpm.',
            )
        return 1.0

    def _find_shift(self, given: Unit, wanted: Unit, name: str) -> float:
        references = (given.reference, wanted.reference)
        if references == ("gauge", "absolute"):
            return self.atmosphere
        if references == ("absolute", "gauge"):
            return -self.atmosphere
        if references == ("gauge", ""):
            raise CorrfitError(
                f"{given} is a gauge pressure, but {wanted} does not say whether {name} is gauge "
                "or absolute",
                remedy=f"Give {name} in {wanted}, counted as in the data. Or declare it in a unit "
                "such as barg or bara, and fit again.",
            )
        if given.reference != wanted.reference and {"normal", "standard"} & set(references):
            first, second = (reference or "actual" for reference in references)
            raise CorrfitError(
                f"{given} measures gas at {first} conditions, but {name} is in {wanted}, "
                f"at {second} conditions",
                remedy=f"Convert it with the temperature and the absolute pressure of both states, "
                f"as in Q * (T2/T1) * (p1/p2). If the states are the same, write {wanted} in both.",
            )
        return 0.0


def read_conventions(rotation: Rotation | None, atmosphere: str | None) -> Conventions:
    """The conventions that the keys of a study state."""
    if atmosphere is None:
        return Conventions(rotation)
    number, unit = parse_quantity(atmosphere)
    if unit.dimension != PRESSURE or unit.reference == "gauge" or number <= 0:
        raise CorrfitError(
            f'"{atmosphere}" is not an absolute pressure above zero',
            remedy='Write the reading of the barometer with its unit, as in "95.2 kPa".',
        )
    return Conventions(rotation, unit.to_si(number))
