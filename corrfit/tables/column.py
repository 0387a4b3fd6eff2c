"""One column of a table. Its cells are parsed when they are first needed."""

from __future__ import annotations

import math
import re
from collections.abc import Callable, Sequence
from contextlib import suppress
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from numpy.typing import NDArray

from corrfit.arrays import Floats, Ints
from corrfit.errors import CorrfitError, MissingUnitError, Place
from corrfit.tables.cells import (
    SAMPLE_ROWS,
    Cell,
    Notation,
    ParsedNumber,
    format_cell,
    is_missing,
    is_number,
    read_number,
)
from corrfit.tables.headers import (
    TEMPERATURE_LETTERS,
    ColumnHeading,
    find_hinted_unit,
    find_multiplier,
    is_unit,
    split_header,
    strip_unit_text,
    try_parse_unit,
)
from corrfit.units import ONE, Unit, names_a_difference, parse_unit

MARK_NAMES = {".": "point", ",": "comma"}
# What loggers and meters write for a missing reading or an overload.
_FAULT_CODES = frozenset({-999.0, -999.9, -9999.0, -99999.0, -6999.0, -9.9e37, 9.9e37, 9.91e37})
_PLAIN_CHARACTERS = re.compile(r"[-+.0-9eE]*")


@dataclass(frozen=True)
class Origin:
    """Where the rows of a table came from, and how its numbers are written."""

    source: str
    lines: Ints
    line_word: str
    notation: Notation


class _TransposedPlace(Place):
    """A place in a file with variables in rows, where a column of the table is a row."""

    def __str__(self) -> str:
        return f'{Place(self.file, line=self.line, line_word=self.line_word)}, row "{self.column}"'


class Column:
    """A column's header, unit and values.

    The argument `cells` is a function that returns the cells. `values` (n,) gives them as numbers,
    if they have been parsed already.
    """

    def __init__(
        self,
        heading: ColumnHeading,
        origin: Origin,
        cells: Callable[[], Sequence[Cell]],
        values: Floats | None = None,
    ) -> None:
        self.header = heading.text
        self.group = heading.group
        self.remarks: list[str] = []  # assumptions made in parsing, to be shown to the user
        self._units_cell = strip_unit_text(heading.units_cell)
        self._plain = heading.plain
        self._origin = origin
        self._fetch = cells
        self._values = values
        self.is_text = values is None  # whether the cells still had to be parsed
        self._fractions = False  # whether cells such as "85%" became 0.85

    def __repr__(self) -> str:
        return f"Column({self.header!r})"

    @cached_property
    def _cells(self) -> Sequence[Cell]:
        return self._fetch()

    @cached_property
    def _name_and_unit(self) -> tuple[str, str | None]:
        name, unit = split_header(self.header)
        if unit and is_unit(unit):
            return name, unit
        if self._units_cell:
            return self.header, self._units_cell
        shared = split_header(self.group)[1]
        return (self.header, shared) if shared and is_unit(shared) else (name, unit)

    @property
    def name(self) -> str:
        """The header without its unit."""
        return self._name_and_unit[0]

    @property
    def unit_text(self) -> str | None:
        """The unit as written in the header, the row of units or a shared heading, if any."""
        return None if self._plain else self._name_and_unit[1]

    @property
    def unit(self) -> Unit | None:
        """The unit that the file gives, or None if it gives none that can be parsed."""
        return try_parse_unit(self.unit_text) if self.unit_text else None

    @cached_property
    def is_numeric(self) -> bool:
        """Whether the column holds numbers, allowing for a few mistyped cells."""
        if self._values is not None:
            return not np.isnan(self._values).all()
        filled = [cell for cell in self._cells if not is_missing(cell)][:SAMPLE_ROWS]
        numbers = sum(map(is_number, filled))
        return len(filled) - numbers <= min(numbers - 1, max(1, numbers // 50))

    def labels(self) -> NDArray[np.object_]:
        """Return the cells (n,) as text, with "" where a value is missing.

        In a column of text, a word such as "none" or "NA" is a label, not a missing value.
        """
        keep_words = not self.is_numeric

        def make_label(cell: Cell) -> str:
            word = keep_words and isinstance(cell, str) and cell.isalpha() and cell.lower() != "nan"
            return "" if is_missing(cell) and not word else format_cell(cell)

        known = {cell: make_label(cell) for cell in set(self._cells)}
        return np.array([known[cell] for cell in self._cells], dtype=object)

    def numbers(self) -> Floats:
        """Return the cells (n,) as numbers, with NaN where a value is missing.

        Raises a `CorrfitError` for a cell that is not a number, or whose decimal mark is ambiguous.
        """
        if self._values is None:
            self._values = self._parse_cells()
        extremes = (np.fmin.reduce(self._values), np.fmax.reduce(self._values))
        if np.isinf(extremes).any():
            raise self._build_number_error(int(np.isinf(self._values).argmax()))
        for code in filter(_FAULT_CODES.__contains__, dict.fromkeys(extremes)):
            self._add_remark(f'{code:g} in "{self.header}" read as a number, not as a fault code')
        return self._values

    def _add_remark(self, text: str) -> None:
        if text not in self.remarks:
            self.remarks.append(text)

    def _parse_cells(self) -> Floats:
        if self._origin.notation.is_decimal("."):
            with suppress(ValueError, TypeError):  # a fast path for plain numbers
                if _PLAIN_CHARACTERS.fullmatch("".join(self._cells)):  # type: ignore[arg-type]
                    return np.array([float(cell or "nan") for cell in self._cells])
        numbers = [read_number(cell) for cell in self._cells]
        for row, number in enumerate(numbers):
            if number is None and not is_missing(self._cells[row]):
                raise self._build_number_error(row)
        values = np.array([number.value if number else math.nan for number in numbers], dtype=float)
        for mark, word in MARK_NAMES.items():
            rows = [row for row, n in enumerate(numbers) if n and n.doubtful and n.mark == mark]
            if not rows:
                continue
            decimal = self._origin.notation.is_decimal(mark, numbers)
            if decimal is None:
                raise self._build_ambiguity_error(rows[0], mark, float(values[rows[0]]))
            if not decimal:
                values[rows] = np.round(values[rows] * 1000)
                self.remarks.append(f'{word}s separate thousands in "{self.header}"')
        self._read_percentages(numbers, values)
        return values

    def _read_percentages(self, numbers: list[ParsedNumber | None], values: Floats) -> None:
        signed = [row for row, number in enumerate(numbers) if number and number.percent]
        if not signed or (self.unit and self.unit.same_size(parse_unit("%"))):
            return
        bare = any(number and number.value and not number.percent for number in numbers)
        if bare or (self.unit and not self.unit.same_size(ONE)):
            raise CorrfitError(
                f'"{self._cells[signed[0]]}" is a percentage, unlike the rest of the column',
                where=self._locate(signed[0]),
                remedy="Write all of the column in one way.",
            )
        values /= 100
        self._fractions = True
        self.remarks.append(f'percentages in "{self.header}" read as fractions')

    def resolve_unit(self, declared: Unit | None) -> Unit:
        """Return the unit of `numbers()`, given the unit that the study declares, if any.

        Raises a `MissingUnitError` if the file's unit is unknown or ambiguous and none is declared,
        or if it contradicts the declared one.
        """
        if power := find_multiplier(f"{self.header} {self._units_cell}"):
            return self._resolve_multiplied_unit(power, declared)
        return self._resolve_stated_unit(declared).as_meant_for(self.name)

    def _resolve_multiplied_unit(self, power: str, declared: Unit | None) -> Unit:
        """Resolve the unit when the header contains a power of ten, such as "x10^-3"."""
        if declared is None and (self.unit_text or "").replace(power, "").strip(" -"):
            raise MissingUnitError(
                f'"{power}" in the header may multiply the quantity or its unit',
                where=self._locate(),
                remedy='Declare the unit that the numbers are in, as in "10^-3 m3/s".',
            )
        if declared and self.unit and declared.dimension != self.unit.dimension:
            raise self._build_conflict_error(self.unit.text, declared)
        unit = (declared or ONE).as_meant_for(self.name)
        shown = f"numbers in {unit}" if unit.text else "pure numbers"
        self._add_remark(f'"{self.header}" read as {shown}, with no further power of ten')
        return unit

    def _resolve_stated_unit(self, declared: Unit | None) -> Unit:
        """Resolve the unit by comparing the one in the file with the declared one."""
        text = self.unit_text
        if text is None:
            return self._resolve_declared_unit(declared)
        own = try_parse_unit(TEMPERATURE_LETTERS.get(text, text))
        below = try_parse_unit(self._units_cell) if self._units_cell else None
        if own and below and not below.same_size(own):
            raise CorrfitError(
                f"the header says {text}, but the row of units says {below}",
                where=self._locate(),
                remedy="Correct one of them.",
            )
        if declared is None:
            return self.unit or self._parse_header_unit(text)
        if own is None or declared.same_size(own):
            return declared
        # K has the same size as Δ°C, but may also be a mistake that shifts values by 273 degrees.
        is_difference = names_a_difference(declared.text) or names_a_difference(self.name)
        if is_difference and declared.same_size(own.difference):
            return declared
        electric = text in TEMPERATURE_LETTERS and declared.text in ("coulomb", "farad")
        ratio = declared.same_size(ONE) and re.search("/ ?[WVNJg]$", self.header)  # as in L/W
        if electric or ratio:
            return declared
        raise self._build_conflict_error(text, declared)

    def _resolve_declared_unit(self, declared: Unit | None) -> Unit:
        """Resolve the unit when the file states none, checking any hint such as "dP_kPa"."""
        if declared is None:
            return ONE
        hint = find_hinted_unit(self.header)
        comparable = hint and hint.dimension == declared.dimension and not declared.same_size(ONE)
        if hint and comparable and not declared.difference.same_size(hint.difference):
            raise self._build_conflict_error(hint.text, declared)
        if self._values is None and self.is_numeric:
            self.numbers()
        if self._fractions and not declared.dimension.is_dimensionless:
            raise self._build_conflict_error("%", declared)
        return ONE if self._fractions else declared

    def _parse_header_unit(self, text: str) -> Unit:
        try:
            return parse_unit(text)
        except CorrfitError as error:
            example = TEMPERATURE_LETTERS.get(text)
            how = f'unit = "{example}" for a temperature' if example else '"" for a pure number'
            raise MissingUnitError(
                f"the header's unit cannot be used: {error.problem}",
                where=self._locate(),
                remedy=f"Declare the column's unit ({how}). {'' if example else error.remedy}",
            ) from None

    def _build_conflict_error(self, text: str, declared: Unit) -> MissingUnitError:
        own = parse_unit(TEMPERATURE_LETTERS.get(text, text))
        choice = f'"{own}", or "{own.difference}" for differences' if own.offset else f'"{own}"'
        return MissingUnitError(
            f"the file gives the unit as {text}, but it is declared as"
            f" {declared.text or 'a pure number'}",
            where=self._locate(),
            remedy=f"Declare the unit that the numbers are in ({choice}), or correct the header.",
        )

    def _locate(self, row: int | None = None) -> Place:
        """Return the place of this column, or of its cell in the row with this index."""
        origin = self._origin
        place_type = _TransposedPlace if origin.line_word == "column" else Place
        return place_type(
            origin.source,
            line=None if row is None else int(origin.lines[row]),
            line_word=origin.line_word,
            column=" ".join(self.header.split()),
        )

    def _build_number_error(self, row: int) -> CorrfitError:
        text = format_cell(self._cells[row])
        remedy = "Correct it, or leave the cell empty."
        if re.fullmatch(r"\([\d.,]+\)|[\d.,]+-", text):
            remedy = "Write a negative number with its minus sign in front."
        elif "±" in text:
            remedy = "Put the uncertainty in a column of its own."
        elif re.fullmatch(r"(\d+[ -])?\d+/\d+|\d+(:[\d.,]+)+", text):
            remedy = "Write a fraction or a time as one decimal number."
        elif (parts := re.fullmatch(r"[-+]?[\d.,]+ ?(\D.*)", text)) and is_unit(parts[1]):
            remedy = "Move the unit to the header, and leave only numbers in the cells."
        shown = text if len(text) <= 60 else f"{text[:60]}…"
        return CorrfitError(f'"{shown}" is not a number', where=self._locate(row), remedy=remedy)

    def _build_ambiguity_error(self, row: int, mark: str, value: float) -> CorrfitError:
        other = "." if mark == "," else ","
        return CorrfitError(
            f'"{self._cells[row]}" may mean {value:g} or {value * 1000:.0f}',
            where=self._locate(row),
            remedy=f'Set decimal = "{mark}" for the first, or decimal = "{other}" for the second.',
        )
