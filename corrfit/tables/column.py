"""One column of a table. Its cells are parsed when they are first needed."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from itertools import filterfalse, islice

import numpy as np
from numpy.typing import NDArray

from corrfit.arrays import Floats, Ints
from corrfit.errors import CorrfitError, Place
from corrfit.tables.cells import (
    SAMPLE_ROWS,
    UNSAVED,
    Cell,
    Notation,
    format_cell,
    is_missing,
    is_number,
)
from corrfit.tables.header_units import ColumnNaming, UnitResolver, may_be_gravity
from corrfit.tables.headers import (
    ColumnHeading,
    is_unit,
    split_header,
    strip_unit_text,
    try_parse_unit,
)
from corrfit.tables.number_reader import NumberReader, parse_plain_cells
from corrfit.tables.quantities import split_quantity
from corrfit.tables.settings import Setting
from corrfit.tables.times import match_time
from corrfit.units import ONE, Unit

# What loggers and meters write for a missing reading or an overload.
_FAULT_CODES = frozenset({-999.0, -999.9, -9999.0, -99999.0, -6999.0, -9.9e37, 9.9e37, 9.91e37})


@dataclass(frozen=True)
class Origin:
    """Where the rows of a table came from, and how its numbers are written."""

    source: str
    lines: Ints
    line_word: str
    notation: Notation
    sheet: str = ""


def _is_nearly_all(count: int, total: int) -> bool:
    """Whether `count` cells make a column of their kind, allowing for a few mistyped ones."""
    return total - count <= min(count - 1, max(1, count // 50))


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
        self.lines = origin.lines
        self.label = ""  # what `labels` gives instead of the cell, as for a table's whole title

    @classmethod
    def from_text(cls, header: str, text: str, source: str) -> Column:
        """Make a column of one row from text that has no line, such as a part of a file's name."""
        origin = Origin(source, np.zeros(1, dtype=np.intp), "line", Notation([]))
        return cls.from_setting(Setting(header, text, 0), origin)

    @classmethod
    def from_setting(cls, setting: Setting, origin: Origin) -> Column:
        """Make a column of one row from a setting that stands near the table at `origin`."""
        place = replace(origin, lines=np.array([setting.line], dtype=np.intp))
        return cls(ColumnHeading(setting.label, setting.unit), place, lambda: [setting.value])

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
    def stated_unit(self) -> str | None:
        """The unit as written above the column, which is known without reading its cells."""
        return None if self._plain else self._name_and_unit[1]

    @property
    def unit_text(self) -> str | None:
        """The unit as written in the header, the row of units, a shared heading or the cells."""
        if self._plain:
            return None
        stated = self._name_and_unit[1]
        if (stated and is_unit(stated)) or not self.has_quantities:
            return stated
        return "s" if self.is_time else next(filter(None, map(split_quantity, self._sample)))[1]

    @property
    def unit(self) -> Unit | None:
        """The unit that the file gives, or None if it gives none that can be parsed."""
        if may_be_gravity(self.name, self.unit_text):
            self._add_remark(
                f'g in "{self.header}" is read as grams, unless the unit is declared as ""'
                " (for an acceleration, then multiply by 9.80665 [m/s2])"
            )
        return try_parse_unit(self.unit_text) if self.unit_text else None

    @cached_property
    def _sample(self) -> list[Cell]:
        """The first cells that are not missing."""
        return list(islice(filterfalse(is_missing, self._cells), SAMPLE_ROWS))

    @cached_property
    def is_numeric(self) -> bool:
        """Whether the column holds bare numbers, allowing for a few mistyped cells."""
        if not self.is_text and self._values is not None:
            return not (np.isnan(self._values[:1]).all() and np.isnan(self._values).all())
        return _is_nearly_all(sum(map(is_number, self._sample)), len(self._sample))

    @cached_property
    def is_time(self) -> bool:
        """Whether the column holds clock times, durations such as 0:12:30, or dates."""
        cells = self._sample[:50] if self.is_text else []
        return _is_nearly_all(sum(bool(match_time(cell)) for cell in cells), len(cells))

    @cached_property
    def has_quantities(self) -> bool:
        """Whether the cells carry their own unit, as "16 mm" and times do."""
        if not self.is_text or self.is_time:
            return self.is_time
        texts = list(filterfalse(is_number, self._sample))
        others = sum(split_quantity(cell) is None for cell in texts)
        return others < len(texts) and _is_nearly_all(len(self._sample) - others, len(self._sample))

    def express_in(self, unit: Unit | None) -> Column:
        """Return the column with its numbers in the declared unit, if only its cells give one."""
        stated = self._name_and_unit[1]
        if unit is None or not self.has_quantities or (stated and is_unit(stated)):
            return self
        if self.unit and self.unit.offset and not unit.offset:
            return self  # "5 °C" in K may be 5 or 278.15, which `resolve_unit` decides or refuses
        column = Column(ColumnHeading(self.header, unit.text or "1"), self._origin, self._fetch)
        column.remarks = self.remarks
        return column

    def labels(self) -> NDArray[np.object_]:
        """Return the cells (n,) as text, with "" where a value is missing.

        In a column of text, a word such as "none" or "NA" is a label, not a missing value.
        """
        if self.label:
            return np.full(len(self.lines), self.label, dtype=object)
        self._check_saved()
        keep_words = not self.is_numeric

        def make_label(cell: Cell) -> str:
            word = keep_words and isinstance(cell, str) and cell.isalpha() and cell.lower() != "nan"
            return "" if is_missing(cell) and not word else format_cell(cell)

        known = {cell: make_label(cell) for cell in set(self._cells)}
        return np.array([known[cell] for cell in self._cells], dtype=object)

    def numbers(self) -> Floats:
        """Return the cells (n,) as numbers, with NaN where a value is missing.

        Times and cells such as "16 mm" are given in the column's `unit`. TRUE is 1 and FALSE is 0.
        Raises a `CorrfitError` for a cell that is not a number, or whose decimal mark is ambiguous.
        """
        if self._values is None:
            self._values = self._parse_cells()
        extremes = (np.fmin.reduce(self._values), np.fmax.reduce(self._values))
        if np.isinf(extremes).any():
            raise self._make_reader().build_number_error(int(np.isinf(self._values).argmax()))
        for code in filter(_FAULT_CODES.__contains__, dict.fromkeys(extremes)):
            self._add_remark(f'{code:g} in "{self.header}" read as a number, not as a fault code')
        return self._values

    def _add_remark(self, text: str) -> None:
        if text not in self.remarks:
            self.remarks.append(text)

    def _check_saved(self) -> None:
        if self.is_text and UNSAVED in self._cells:
            raise CorrfitError(
                "the formula in this cell has no saved value",
                where=self._locate(self._cells.index(UNSAVED)),
                remedy="Open the workbook in a spreadsheet, let it calculate, and save it.",
            )

    def _parse_cells(self) -> Floats:
        if (values := parse_plain_cells(self._cells, self._origin.notation)) is not None:
            return values
        self._check_saved()
        reader = self._make_reader()
        values = reader.read_times() if self.is_time else reader.read_numbers()
        self._fractions = reader.made_fractions
        for remark in reader.remarks:
            self._add_remark(remark)
        return values

    def _make_reader(self) -> NumberReader:
        stated, text = self._name_and_unit[1], self.unit_text
        return NumberReader(
            self._cells,
            self._sample,
            ColumnNaming(self.header, self.name, text, try_parse_unit(text) if text else None),
            self._units_cell,
            bool(stated and is_unit(stated)),
            self._origin.notation,
            self._locate,
        )

    def resolve_unit(self, declared: Unit | None) -> Unit:
        """Return the unit of `numbers()`, given the unit that the study declares, if any.

        Raises a `MissingUnitError` if the file's unit is unknown or ambiguous and none is declared,
        or if it contradicts the declared one.
        """
        naming = ColumnNaming(self.header, self.name, self.unit_text, self.unit)
        resolver = UnitResolver(naming, self._units_cell, self._locate())
        unit = resolver.resolve(declared)
        for remark in resolver.remarks:
            self._add_remark(remark)
        if self._values is None and self.is_numeric and (not self.unit or unit.same_size(ONE)):
            self.numbers()
        if self._fractions and not unit.dimension.is_dimensionless:
            raise resolver.build_conflict_error("%", unit)
        return ONE if self._fractions else unit

    def _locate(self, row: int | None = None) -> Place:
        """Return the place of this column, or of its cell in the row with this index."""
        origin = self._origin
        place_type = _TransposedPlace if origin.line_word == "column" else Place
        return place_type(
            origin.source,
            line=None if row is None else int(origin.lines[row]) or None,
            line_word=origin.line_word,
            column=" ".join(self.header.split()),
        )
