"""Turn the cells of one column into numbers in the unit of the column."""

from __future__ import annotations

import math
import re
from collections.abc import Callable, Sequence
from contextlib import suppress
from dataclasses import dataclass, field

import numpy as np

from corrfit.arrays import Floats
from corrfit.errors import CorrfitError, Place
from corrfit.tables.cells import (
    Cell,
    Notation,
    ParsedNumber,
    format_cell,
    is_missing,
    read_number,
)
from corrfit.tables.header_units import ColumnNaming
from corrfit.tables.headers import (
    TEMPERATURE_LETTERS,
    try_parse_unit,
)
from corrfit.tables.quantities import TRUTH_VALUES, convert_values, split_quantity
from corrfit.tables.times import TimeReader
from corrfit.units import ONE, parse_unit

MARK_NAMES = {".": "point", ",": "comma"}
_PLAIN_CHARACTERS = re.compile(r"[-+.0-9eE]*")
_PLAIN_WITH_COMMAS = re.compile(r"[-+,0-9eE]*")


def parse_plain_cells(cells: Sequence[Cell], notation: Notation) -> Floats | None:
    """Parse the cells quickly, or return None unless all are plain numbers or empty."""
    with suppress(ValueError, TypeError):
        text = "".join(cells)  # type: ignore[arg-type]
        if _PLAIN_CHARACTERS.fullmatch(text) and ("." not in text or notation.is_decimal(".")):
            return np.array([float(cell or "nan") for cell in cells])
        if _PLAIN_WITH_COMMAS.fullmatch(text) and notation.is_decimal(","):
            return np.array([float(str(c).replace(",", ".") or "nan") for c in cells])
    return None


@dataclass
class NumberReader:
    """Reads cells that need more than `float`: times, percentages, units and thousands marks."""

    cells: Sequence[Cell]
    sample: Sequence[Cell]  # the first cells that are not missing
    naming: ColumnNaming
    units_cell: str
    has_stated_unit: bool  # above the column, and not only in its cells
    notation: Notation
    locate: Callable[[int], Place]
    remarks: list[str] = field(default_factory=list)
    made_fractions: bool = False  # whether cells such as "85%" became 0.85

    def read_numbers(self) -> Floats:
        numbers = [read_number(cell) for cell in self.cells]
        units: dict[str, list[int]] = {}
        is_boolean = all(
            (isinstance(cell, str) and cell.lower() in TRUTH_VALUES) or cell in (0, 1, "0", "1")
            for cell in self.sample
        )
        for row in [row for row, number in enumerate(numbers) if number is None]:
            cell = format_cell(self.cells[row])
            if is_boolean and cell.lower() in TRUTH_VALUES:
                numbers[row] = read_number(TRUTH_VALUES[cell.lower()])
                self.remarks.append(f'TRUE and FALSE in "{self.naming.header}" read as 1 and 0')
            elif parts := split_quantity(cell):
                numbers[row] = read_number(parts[0])
                units.setdefault(parts[1], []).append(row)
        values = self._settle_marks(numbers)
        self._read_percentages(numbers, values)
        if units:
            self._convert_cells(values, units)
        return values

    def read_times(self) -> Floats:
        reader = TimeReader(self.cells, f"{self.naming.header} ({self.units_cell})", self.locate)
        seconds = reader.read_seconds()
        for remark in reader.remarks:
            self.remarks.append(f'"{self.naming.header}": {remark}')
        return self._convert_values(seconds, "s", int(np.isfinite(seconds).argmax()), is_time=True)

    def _convert_cells(self, values: Floats, units: dict[str, list[int]]) -> None:
        """Convert the rows that are written in each unit to the column's unit."""
        bare = np.nan_to_num(values) != 0
        for rows in units.values():
            bare[rows] = False
        if bare.any() and not self.has_stated_unit:
            row = min(rows[0] for rows in units.values())
            raise CorrfitError(
                f'"{self.cells[row]}" has a unit, but other cells of the column have none',
                where=self.locate(row),
                remedy="Move the unit to the header, or give every cell its unit.",
            )
        for text, rows in units.items():
            values[rows] = self._convert_values(values[rows], text, rows[0])

    def _convert_values(self, values: Floats, text: str, row: int, is_time: bool = False) -> Floats:
        """Convert values in the unit `text`, the first of which is in this row."""
        written = self.naming.unit_text or ""
        target = try_parse_unit(TEMPERATURE_LETTERS.get(written, written))
        converted = convert_values(values, parse_unit(text), target or ONE, self.naming.name)
        if converted is None:
            raise CorrfitError(
                f'"{self.cells[row]}" cannot be converted to {written or "a pure number"}',
                where=self.locate(row),
                remedy="Correct the cell, or the unit of the column.",
            )
        if converted is not values and not is_time:
            self.remarks.append(f'cells in {text} converted to {target} in "{self.naming.header}"')
        return converted

    def _settle_marks(self, numbers: list[ParsedNumber | None]) -> Floats:
        """Return the values, once it is decided what the marks in numbers such as 1,234 mean."""
        for row, number in enumerate(numbers):
            if number is None and not is_missing(self.cells[row]):
                raise self.build_number_error(row)
        values = np.array([number.value if number else math.nan for number in numbers], dtype=float)
        for mark, word in MARK_NAMES.items():
            rows = [row for row, n in enumerate(numbers) if n and n.doubtful and n.mark == mark]
            if not rows:
                continue
            decimal = self.notation.is_decimal(mark, numbers)
            if decimal is None:
                raise self._build_ambiguity_error(rows[0], mark, float(values[rows[0]]))
            if not decimal:
                values[rows] = np.round(values[rows] * 1000)
                self.remarks.append(f'{word}s separate thousands in "{self.naming.header}"')
        return values

    def _read_percentages(self, numbers: list[ParsedNumber | None], values: Floats) -> None:
        signed = [row for row, number in enumerate(numbers) if number and number.percent]
        if not signed or (self.naming.unit and self.naming.unit.same_size(parse_unit("%"))):
            return
        bare = any(number and number.value and not number.percent for number in numbers)
        if bare or (self.naming.unit and not self.naming.unit.same_size(ONE)):
            raise CorrfitError(
                f'"{self.cells[signed[0]]}" is a percentage, unlike the rest of the column',
                where=self.locate(signed[0]),
                remedy="Write all of the column in one way.",
            )
        values /= 100
        self.made_fractions = True
        self.remarks.append(f'percentages in "{self.naming.header}" read as fractions')

    def build_number_error(self, row: int) -> CorrfitError:
        text = format_cell(self.cells[row])
        remedy = "Correct it, or leave the cell empty."
        if re.fullmatch(r"\([\d.,]+\)|[\d.,]+-", text):
            remedy = "Write a negative number with its minus sign in front."
        elif "±" in text:
            remedy = "Put the uncertainty in a column of its own."
        elif re.fullmatch(r"(\d+[ -])?\d+/\d+|\d+(:[\d.,]+)+", text):
            remedy = "Write a fraction or a time as one decimal number."
        shown = text if len(text) <= 60 else f"{text[:60]}…"
        return CorrfitError(f'"{shown}" is not a number', where=self.locate(row), remedy=remedy)

    def _build_ambiguity_error(self, row: int, mark: str, value: float) -> CorrfitError:
        other = "." if mark == "," else ","
        return CorrfitError(
            f'"{self.cells[row]}" may mean {value:g} or {value * 1000:.0f}',
            where=self.locate(row),
            remedy=f'Set decimal = "{mark}" for the first, or decimal = "{other}" for the second.',
        )
