"""From the declarations of a study to rows that can be fitted."""

from __future__ import annotations

import math
import re
from collections.abc import Mapping
from dataclasses import replace
from typing import Any

import numpy as np

from corrfit import limits
from corrfit.errors import CorrfitError, did_you_mean, listing, located
from corrfit.expressions.namespace import Definition, Namespace, Variable
from corrfit.study.data.origins import Origins
from corrfit.study.data.rows import Remark, Rows
from corrfit.study.spec.places import TablePlaces
from corrfit.study.spec.schema import (
    ColumnSpec,
    ConstantSpec,
    Correction,
    DerivedSpec,
    TableSpec,
    UncertaintyColumn,
)
from corrfit.tables import Column, Table
from corrfit.units import ONE, Unit, parse_quantity, parse_unit


def read_quantity(given: float | str) -> tuple[float, Unit]:
    return parse_quantity(given) if isinstance(given, str) else (float(given), ONE)


def _spread(given: float | str, values: Any, unit: Unit) -> Any:
    """A standard uncertainty in SI. A percentage is of the reading, a bare number in its unit."""
    size, its_unit = read_quantity(
        re.sub(r"^\s*(±|\+/?-)", "", given) if isinstance(given, str) else given
    )
    if _is_percent(its_unit) and size >= 0:
        return size / 100 * np.abs(values - unit.offset)
    return _scaled_spread(size, its_unit if its_unit.text else unit.difference, values, unit, given)


def _is_percent(unit: Unit) -> bool:
    return unit.text.strip() in ("%", "percent")


def _scaled_spread(size: Any, its_unit: Unit, values: Any, unit: Unit, what: object) -> Any:
    """Percentages are relative, unless the value itself is a percentage."""
    if np.any(size < 0):
        raise CorrfitError(f'the uncertainty "{what}" is negative', remedy="Leave out the sign.")
    if _is_percent(its_unit) and not _is_percent(unit):
        return size / 100 * np.abs(values - unit.offset)
    if its_unit.dimension != unit.dimension:
        raise CorrfitError(
            f'the uncertainty "{what}" is {its_unit.dimension}, but the value is {unit.dimension}',
            remedy="Give it in a like unit, or as a percentage.",
        )
    return size * its_unit.scale


def declare_constants(
    space: Namespace, constants: Mapping[str, ConstantSpec], places: TablePlaces
) -> dict[str, float]:
    """Add the constants, and return the uncertainties of those that have one."""
    uncertainties = {}
    for name, spec in constants.items():
        with located(places.variable("constants", name)):
            number, unit = read_quantity(spec.value)
            unit = unit.as_meant_for(name)
            value = unit.to_si(number)
            space.add(Variable(name, "constant", unit, None, value, spec.symbol, spec.description))
            if spec.uncertainty is not None:
                uncertainties[name] = float(_spread(spec.uncertainty, value, unit))
    return uncertainties


def declare_derived(
    space: Namespace, derived: Mapping[str, DerivedSpec], places: TablePlaces
) -> None:
    definitions = {}
    for name, spec in derived.items():
        with located(where := places.variable("derived", name)):
            unit = None if spec.unit is None else parse_unit(spec.unit)
        definitions[name] = Definition(spec.expression, where, unit, spec.symbol, spec.description)
    space.define(definitions)
    for name in derived:
        unit = space.variables[name].unit
        if name in _GROUP_NAMES and derived[name].unit is None and unit.text:
            raise CorrfitError(
                f"{name} should be dimensionless, but this comes out in {unit}",
                where=places.variable("derived", name),
                remedy=f"Check the formula and its units. If {name} is no group, give its unit.",
            )


_GROUP_NAMES = ("Re", "Nu", "Pr", "Fr", "Gr", "St", "Pe", "Eu", "Sc", "Sh")


def inline_table(spec: TableSpec) -> Table:
    """The table that the columns' own `values` make."""
    values = {name: column.values for name, column in spec.columns.items() if column.values}
    if not spec.columns:
        raise CorrfitError(
            "this table has no columns",
            remedy="Give it a file and columns, or columns with values.",
        )
    if bare := [name for name in spec.columns if name not in values]:
        raise CorrfitError(
            f"there is no file to read {listing(bare)} from", remedy='Add file = "runs.csv".'
        )
    sizes = [len(column) for column in values.values()]
    if spec.grid:
        if math.prod(sizes) > limits.DATA_ROWS:
            raise CorrfitError(
                f"the grid has more than {limits.DATA_ROWS:,} rows", remedy="List fewer values."
            )
        grids = np.meshgrid(*map(np.array, values.values()), indexing="ij")
        return Table.from_frame({name: x.ravel() for name, x in zip(values, grids, strict=True)})
    if len(set(sizes)) > 1:
        counts = listing(f"{name} has {len(column)}" for name, column in values.items())
        raise CorrfitError(
            f"the columns differ in their number of values: {counts}",
            remedy="Make them equal, or set grid = true for every combination.",
        )
    return Table.from_frame({name: np.array(column) for name, column in values.items()})


def read_rows(spec: TableSpec, table: Table, shared: Rows, places: TablePlaces) -> Rows:
    """Read the declared columns; then correct and exclude as the study says."""
    space = shared.space.copy()
    space.undeclared = tuple(column.name for column in table.columns)
    columns: dict[str, Any] = {}
    headers = {}
    spellings: dict[tuple[Column, str], str] = {}
    for name, declared in spec.columns.items():
        with located(places.variable("columns", name)):
            if declared.values and spec.file:
                raise CorrfitError("a table from a file has no `values`", remedy="Remove them.")
            column = table.find(declared.column or name)
            spelling = declared.column or name
            earlier = spellings.setdefault((column, spelling.casefold()), spelling)
            if earlier != spelling:
                raise CorrfitError(
                    f'"{earlier}" and "{spelling}" both match the column "{column.header}"',
                    remedy="Spell it one way, or add the column that is missing.",
                )
            headers[name], unit = column.header, ONE
            if declared.type == "label":
                columns[name] = column.labels()
            else:
                stated = None if declared.unit is None else parse_unit(declared.unit)
                unit = column.resolve_unit(stated).as_meant_for(name)
                columns[name] = unit.to_si(column.numbers())
            kind: Any = "label" if declared.type == "label" else "column"
            space.add(Variable(name, kind, unit, None, None, declared.symbol, declared.description))
    declare_derived(space, spec.derived, places)
    rows = replace(
        shared,
        space=space,
        columns=columns,
        ids=np.arange(len(table)),
        origins=Origins(table.source, table.line_word, table.lines),
        headers=headers,
    )
    for index, correction in enumerate(spec.correct):
        with located(places.entry("correct", index)):
            rows = _corrected(rows, correction)
    uncertainties = dict(shared.uncertainties)
    for name, declared in spec.columns.items():
        if declared.uncertainty is not None:
            with located(places.variable("columns", name)):
                spread = _column_spread(rows, table, name, declared)
                uncertainties[name] = np.broadcast_to(spread, len(rows))
    rows = replace(
        rows,
        uncertainties=uncertainties,
        reading=f"{table.source}: {table.description}" if spec.file else "",
    )
    read = rows
    for index, exclusion in enumerate(spec.exclude):
        with located(places.entry("exclude", index)):
            ids = read.ids[_picked(read, exclusion.where)]
            rows = rows.without(np.isin(rows.ids, ids), "excluded", exclusion.reason)
    return rows


def _column_spread(rows: Rows, table: Table, name: str, declared: ColumnSpec) -> Any:
    given, values, unit = declared.uncertainty, rows.columns[name], rows.space.variables[name].unit
    if declared.type == "label" or given is None:
        raise CorrfitError("a label has no uncertainty", remedy="Remove it.")
    headers = {text for column in table.columns for text in (column.name, column.header)}
    if isinstance(given, UncertaintyColumn) and given.column in rows.columns and not given.unit:
        given = given.column
    elif isinstance(given, str) and given in headers - set(rows.space.variables):
        given = UncertaintyColumn(column=given)
    if isinstance(given, UncertaintyColumn):
        column = table.find(given.column)
        stated = parse_unit(given.unit) if given.unit else column.unit or unit
        return _scaled_spread(
            column.numbers(), column.resolve_unit(stated), values, unit, given.column
        )
    if isinstance(given, str) and not _is_quantity(given):
        node, its_unit = rows.space.compile(given)
        return _scaled_spread(its_unit.from_si(rows.evaluate(node)), its_unit, values, unit, given)
    return _spread(given, values, unit)


def _is_quantity(text: str) -> bool:
    """Whether the text is "0.01 m/s" or "2 %", rather than a formula such as "0.01 * V"."""
    number, _, rest = text.strip().lstrip("±+/- ").partition(" ")
    starts_with_number = number[:1].isdigit() or number[:1] == "."
    return (
        starts_with_number and "*" not in number and "[" not in text and rest[:1] not in list("*+/")
    )


def _picked(rows: Rows, condition: str) -> Any:
    picked = rows.evaluate(rows.space.condition(condition)) == 1
    if not picked.any():
        raise CorrfitError(
            f'no row has "{condition}"', remedy="Correct the condition, or remove it."
        )
    return picked


def _corrected(rows: Rows, correction: Correction) -> Rows:
    picked, columns = _picked(rows, correction.where), dict(rows.columns)
    for name, given in correction.set.items():
        if name not in columns:
            raise CorrfitError(f'"{name}" is not a column', remedy=did_you_mean(name, columns))
        variable = rows.space.variables[name]
        value: object = str(given)
        if not variable.is_label:
            number, unit = read_quantity(given)
            unit = unit if unit.text else variable.unit
            if unit.dimension != variable.unit.dimension:
                raise CorrfitError(
                    f'"{given}" is not {variable.unit.dimension}',
                    remedy=f"Give it in {name}'s unit.",
                )
            value = (unit.difference if variable.weight == 0 else unit).to_si(number)
        columns[name] = np.where(picked, value, columns[name])  # type: ignore[call-overload]
    changes = listing(f"{name} = {given}" for name, given in correction.set.items())
    remark = Remark("corrected", rows.pick(picked), f"{changes}. {correction.reason}")
    return replace(rows, columns=columns, remarks=(*rows.remarks, remark))
