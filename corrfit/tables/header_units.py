"""Reconcile the unit that a file gives for a column with the unit that a study declares."""

from __future__ import annotations

import re
from typing import NamedTuple

from corrfit.errors import CorrfitError, MissingUnitError, Place
from corrfit.tables.headers import (
    TEMPERATURE_LETTERS,
    find_hinted_unit,
    find_multiplier,
    try_parse_unit,
)
from corrfit.units import ONE, Unit, names_a_difference, parse_unit

_ACCELERATION = re.compile(r"(?i)acc(?!um)|vib|beschl|^a ?_?[xyz]\b|g.?force")


def may_be_gravity(name: str, unit_text: str | None) -> bool:
    """Whether a header's "g" may mean the acceleration of gravity rather than grams."""
    return unit_text == "g" and bool(_ACCELERATION.search(name))


class ColumnNaming(NamedTuple):
    """What a file says about a column's name and unit."""

    header: str
    name: str
    unit_text: str | None
    unit: Unit | None


class UnitResolver:
    """Decides the unit of one column. `remarks` says what was assumed."""

    def __init__(self, column: ColumnNaming, units_cell: str, where: Place) -> None:
        self._column, self._units_cell, self._where = column, units_cell, where
        self.remarks: list[str] = []

    def resolve(self, declared: Unit | None) -> Unit:
        header, name, text, _ = self._column
        if power := find_multiplier(f"{header} {self._units_cell}"):
            return self._resolve_multiplied_unit(power, declared)
        if declared and declared.same_size(ONE) and may_be_gravity(name, text):
            return declared
        return self._resolve_stated_unit(declared).as_meant_for(name)

    def _resolve_multiplied_unit(self, power: str, declared: Unit | None) -> Unit:
        """Resolve the unit when the header contains a power of ten, such as "x10^-3"."""
        if declared is None and (self._column.unit_text or "").replace(power, "").strip(" -"):
            raise MissingUnitError(
                f'"{power}" in the header may multiply the quantity or its unit',
                where=self._where,
                remedy='Declare the unit that the numbers are in, as in "10^-3 m3/s".',
            )
        if declared and self._column.unit and declared.dimension != self._column.unit.dimension:
            raise self.build_conflict_error(self._column.unit.text, declared)
        unit = (declared or ONE).as_meant_for(self._column.name)
        shown = f"numbers in {unit}" if unit.text else "pure numbers"
        header = self._column.header
        self.remarks.append(f'"{header}" read as {shown}, with no further power of ten')
        return unit

    def _resolve_stated_unit(self, declared: Unit | None) -> Unit:
        """Resolve the unit by comparing the one in the file with the declared one."""
        text = self._column.unit_text
        if text is None:
            return self._resolve_declared_unit(declared)
        own = try_parse_unit(TEMPERATURE_LETTERS.get(text, text))
        below = try_parse_unit(self._units_cell) if self._units_cell else None
        if own and below and not below.same_size(own):
            raise CorrfitError(
                f"the header says {text}, but the row of units says {below}",
                where=self._where,
                remedy="Correct one of them.",
            )
        if declared is None:
            return self._column.unit or self._parse_header_unit(text)
        if own is None or declared.same_size(own):
            return declared
        # K has the same size as Δ°C, but may also be a mistake that shifts values by 273 degrees.
        is_difference = names_a_difference(declared.text) or names_a_difference(self._column.name)
        if is_difference and declared.same_size(own.difference):
            return declared
        electric = text in TEMPERATURE_LETTERS and declared.text in ("coulomb", "farad")
        is_ratio = re.search("/ ?[WVNJg]$", self._column.header)  # as in L/W
        ratio = is_ratio and declared.same_size(ONE)
        if electric or ratio:
            return declared
        raise self.build_conflict_error(text, declared)

    def _resolve_declared_unit(self, declared: Unit | None) -> Unit:
        """Resolve the unit when the file states none, checking any hint such as "dP_kPa"."""
        if declared is None:
            return ONE
        hint = find_hinted_unit(self._column.header)
        comparable = hint and hint.dimension == declared.dimension and not declared.same_size(ONE)
        if hint and comparable and not declared.difference.same_size(hint.difference):
            raise self.build_conflict_error(hint.text, declared)
        return declared

    def _parse_header_unit(self, text: str) -> Unit:
        try:
            return parse_unit(text)
        except CorrfitError as error:
            example = TEMPERATURE_LETTERS.get(text)
            how = f'unit = "{example}" for a temperature' if example else '"" for a pure number'
            raise MissingUnitError(
                f"the header's unit cannot be used: {error.problem}",
                where=self._where,
                remedy=f"Declare the column's unit ({how}). {'' if example else error.remedy}",
            ) from None

    def build_conflict_error(self, text: str, declared: Unit) -> MissingUnitError:
        own = parse_unit(TEMPERATURE_LETTERS.get(text, text))
        choice = f'"{own}", or "{own.difference}" for differences' if own.offset else f'"{own}"'
        return MissingUnitError(
            f"the file gives the unit as {text}, but it is declared as"
            f" {declared.text or 'a pure number'}",
            where=self._where,
            remedy=f"Declare the unit that the numbers are in ({choice}), or correct the header.",
        )
