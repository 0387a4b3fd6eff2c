"""Read the declared columns of each part of a table, as values in SI."""

from __future__ import annotations

from collections.abc import Iterator
from contextlib import suppress
from dataclasses import replace
from typing import Any

import numpy as np

from corrfit.errors import CorrfitError, listing, located
from corrfit.expressions.namespace import Namespace, Variable
from corrfit.study.data.declarations import read_column
from corrfit.study.data.history import TableNotice
from corrfit.study.data.origins import Origins
from corrfit.study.data.outside import read_outside_column
from corrfit.study.data.parts import Part
from corrfit.study.data.rows import Rows
from corrfit.study.spec.data_keys import ColumnSpec, TableSpec
from corrfit.study.spec.places import TablePlaces
from corrfit.tables import Column, Table
from corrfit.tables.headers import TEMPERATURE_LETTERS, split_header, try_parse_unit
from corrfit.units import Unit, parse_unit


class ColumnReader:
    """Reads one part after another. The first sets the variables, and the others must agree."""

    def __init__(
        self, spec: TableSpec, constants: Rows, places: TablePlaces, is_stack: bool
    ) -> None:
        self.spec = spec
        self.constants = constants
        self.places = places
        self.is_stack = is_stack
        self.converted: dict[str, dict[str, None]] = {}  # the other units of each variable
        self._first: tuple[str, Namespace, int] | None = None  # its name, variables and width
        self._names: dict[str, str] = {}  # the header of each variable there, without its unit
        self._written: dict[str, dict[str, str]] = {}  # the first part with each unit in a header

    def check_header_units(self) -> Iterator[TableNotice]:
        """Report the units that could not be converted, where the headers of a stack differ."""
        for name, written in self._written.items():
            units = {text: try_parse_unit(TEMPERATURE_LETTERS.get(text, text)) for text in written}
            known = [unit for text, unit in units.items() if text and unit]
            is_mixed = any(not unit.same_size(known[0]) for unit in known) or name in self.converted
            unknown = [text for text, unit in units.items() if (not unit if text else is_mixed)]
            if unknown and len(written) > 1 and self._first:
                cases = (
                    f'"{t}" in {written[t]}' if t else f"none in {written[t]}" for t in unknown
                )
                unit = self._first[1].variables[name].unit.text or "no unit"
                yield TableNotice(
                    "unknown-unit",
                    f"The headers of {name} differ in their units, and corrfit cannot convert "
                    f"them all: {listing(cases, most=3)}. Those numbers are taken to be in {unit}",
                    "Write the right unit in those headers.",
                    (name,),
                )

    def _record_unit(self, part: Part, space: Namespace, name: str, column: Column) -> None:
        """Refuse a normal volume in one header and an actual one in another, of the same size."""
        written = self._written.setdefault(name, {})
        if (text := column.unit_text or "") in written:
            return
        if own := column.unit:
            for earlier, source in written.items():
                other = try_parse_unit(earlier) if earlier else None
                if other and {own.reference, other.reference} & {"normal", "standard"}:
                    space.conventions.find_conversion(own, other, f"{name} of {source}")
        written[text] = str(part.source)

    def read_part(self, part: Part) -> Rows:
        try:
            return self._read_columns(part)
        except CorrfitError as error:
            if self.is_stack:
                part.relocate(error)
            raise

    def _read_columns(self, part: Part) -> Rows:
        table, space = part.table, self.constants.space.copy()
        space.undeclared = tuple(column.name for column in table.columns)
        columns, headers = {}, {}
        spellings: dict[tuple[Column, str], str] = {}
        for name, declared in self.spec.columns.items():
            with located(self.places.variable("columns", name)):
                _check_keys(self.spec, declared)
                if declared.source:
                    column = read_outside_column(part, name, declared)
                else:
                    column = self._find_column(table, name, declared.column or name)
                    _check_spelling(spellings, column, declared.column or name)
                    headers[name] = column.header
                variable, values = self._read_values(part, space, name, declared, column)
                if self.is_stack and not variable.is_label:
                    self._record_unit(part, space, name, column)
                columns[name] = (
                    values if len(values) == len(table) else np.broadcast_to(values, len(table))
                )
                space.add(variable)
        if self._first is None:
            self._first = str(part.source), space, len(table.columns)
        origins = Origins(table.source, table.line_word, table.lines, (part.source,))
        if self.is_stack:
            origins = replace(origins, source_numbers=origins.number_sources())
        return replace(
            self.constants,
            space=self._first[1],
            columns=columns,
            ids=np.arange(len(table)),
            origins=origins,
            headers=headers,
        )

    def _find_column(self, table: Table, name: str, header: str) -> Column:
        if self._first is None:
            column = table.find(header)
            self._names[name] = column.name
            return column
        first, _, width = self._first
        try:
            column = table.find(header)
        except CorrfitError as error:
            for other in (self._names[name], split_header(header)[0]):
                with suppress(CorrfitError):  # the same column may have another unit here
                    return table.find(other)
            error.problem += f", as there is in {first}"
            error.remedy += (
                " Correct the header, or name this file or sheet under `ignore`. If it describes "
                "the runs, such as their geometry, add it with `join` instead of stacking it."
            )
            raise
        has_no_header = column.header == str(table.columns.index(column) + 1)
        if header.startswith("#") and column.name.casefold() != self._names[name].casefold():
            problem = f'column {header} is "{column.name}" here, but "{self._names[name]}"'
        elif has_no_header and len(table.columns) != width:
            problem = f"there are {len(table.columns)} columns here, but {width}"
        else:
            return column
        raise CorrfitError(
            f"{problem} in {first}",
            where=table.source,
            remedy="Name the column by its header, or name this file or sheet under `ignore`.",
        )

    def _read_values(
        self, part: Part, space: Namespace, name: str, declared: ColumnSpec, column: Column
    ) -> tuple[Variable, Any]:
        """In a stack, a part's own unit holds for its numbers, and they are converted."""
        if declared.type == "label":
            return read_column(space, name, declared, column)
        stated = None if declared.unit is None else parse_unit(declared.unit)
        column, own = column.express_in(stated), declared
        may_convert = self.is_stack or declared.source in ("settings", "title")
        if may_convert and _is_other_size(stated, column.unit):
            own = declared.model_copy(update={"unit": None})
        variable, values = read_column(space, name, own, column)
        wanted = variable.unit
        if self._first:
            wanted = self._first[1].variables[name].unit
        elif stated and own is not declared:
            wanted = space.conventions.adopt_unit(stated.as_meant_for(name))
        given = variable.unit
        if given.dimension != wanted.dimension or (
            bool(given.text) != bool(wanted.text) and not stated
        ):
            first = self._first[0] if self._first else "the study"
            raise CorrfitError(
                f"{name} has {f'the unit {given}' if given.text else 'no unit'} in {part.source}, "
                f"but {wanted.text or 'none'} in {first}",
                remedy="Correct the header. Or declare the unit, for the headers that have none.",
            )
        if not given.same_size(wanted) or given.reference != wanted.reference:
            self.converted.setdefault(name, {})[given.text] = None
            numbers = given.from_si(values)
            is_difference = replace(variable, unit=wanted).weight == 0
            given = given.difference if is_difference else given
            values = space.conventions.convert_to_si(numbers, given, wanted, name)
        return replace(variable, unit=wanted), values


def _is_other_size(stated: Unit | None, own: Unit | None) -> bool:
    if not (stated and stated.text and own and own.text):
        return False
    return stated.dimension == own.dimension and not stated.same_size(own)


def _check_keys(spec: TableSpec, declared: ColumnSpec) -> None:
    if declared.values and spec.file:
        raise CorrfitError("a table from a file has no `values`", remedy="Remove them.")
    if declared.pattern is not None and declared.source in (None, "order", "row"):
        raise CorrfitError("a pattern takes a part of a name", remedy='Add from = "file".')


def _check_spelling(
    spellings: dict[tuple[Column, str], str], column: Column, spelling: str
) -> None:
    earlier = spellings.setdefault((column, spelling.casefold()), spelling)
    if earlier != spelling:
        raise CorrfitError(
            f'"{earlier}" and "{spelling}" both match the column "{column.header}"',
            remedy="Spell it one way, or add the column that is missing.",
        )
