"""Turn what a user gives for a prediction into SI arrays of one shape."""

from __future__ import annotations

import os
from collections.abc import Collection, Mapping
from pathlib import Path
from typing import Any

import numpy as np

from corrfit.correlation.law import FittedCorrelation
from corrfit.errors import CorrfitError, did_you_mean, listing, located
from corrfit.expressions.namespace import Variable
from corrfit.expressions.parsing.nodes import Name
from corrfit.tables import Column, Table, read_table
from corrfit.tables.cells import convert_to_cell, format_cell
from corrfit.tables.headers import TEMPERATURE_LETTERS, split_header
from corrfit.units import (
    PRESSURE,
    TEMPERATURE,
    Conventions,
    Unit,
    names_a_difference,
    parse_quantity,
    parse_unit,
    unit_of_quantity,
)
from corrfit.units.unit import names_a_pressure_difference


def read_inputs(
    correlation: FittedCorrelation, data: Any, values: Mapping[str, Any], solve_for: str = ""
) -> tuple[dict[str, Any], tuple[int, ...]]:
    """Read named values and a file, mapping or DataFrame into SI. Also return the table's shape."""
    table = None
    if isinstance(data, str | os.PathLike):
        table = read_table(Path(data))
    elif isinstance(data, Mapping):
        table, named = _split_mapping(correlation, data)
        values = {**named, **values}
    elif data is not None:
        table = Table.from_frame(data)
    given = read_arguments(correlation, values)
    if table is None:
        return given, ()
    columns = choose_columns(correlation, table, given, solve_for)
    return given | read_columns(correlation, table, columns), (len(table),)


def to_si(variable: Variable, given: Any, conventions: Conventions) -> Any:
    """A bare number is in the variable's own unit; text and Pint quantities bring theirs."""
    if variable.is_label:
        return np.vectorize(_convert_label, otypes=[object])(np.asarray(given, dtype=object))
    unit = variable.unit
    if isinstance(given, str):
        given, written = parse_quantity(given)
        unit = written if written.text else unit
    elif quantity := unit_of_quantity(given):
        given, unit = quantity
    try:
        kind = getattr(getattr(given, "dtype", None), "kind", "O")
        if np.ma.isMaskedArray(given):
            given = np.ma.filled(given.astype(float), np.nan)
        elif kind in "cmM":  # NumPy would make real numbers of these without a word
            raise TypeError
        elif kind in "OU" and _is_mixed(given):
            return np.array([to_si(variable, item, conventions) for item in given])
        return _convert_numbers(np.asarray(given, dtype=float), unit, variable, conventions)
    except (TypeError, ValueError, OverflowError):
        raise CorrfitError(
            "this is not a number", remedy='Give a number, an array, or text such as "3 m/s".'
        ) from None


def _is_mixed(given: Any) -> bool:
    """Whether this is a sequence whose items may each bring a unit."""
    is_sequence = isinstance(given, list | tuple) or getattr(given, "ndim", 0) > 0
    return is_sequence and not all(isinstance(item, int | float) for item in given)


def _convert_label(value: object) -> str:
    """Read a label as a table does, so that 2, 2.0 and "2" are one label."""
    return (
        "" if isinstance(value, float) and np.isnan(value) else format_cell(convert_to_cell(value))
    )


def _convert_numbers(numbers: Any, unit: Unit, variable: Variable, conventions: Conventions) -> Any:
    if unit.dimension != variable.unit.dimension:
        raise CorrfitError(
            f"{unit.text or 'a pure number'} cannot stand for {variable.name}, "
            f"which is {variable.unit.dimension}",
            remedy=f"Give it in {variable.unit} or a like unit." if variable.unit.text else "",
        )
    is_difference = variable.weight == 0 or names_a_difference(variable.name)
    given = unit.difference if is_difference and not variable.unit.offset else unit
    wanted = variable.counted_unit
    if unit.dimension == PRESSURE and names_a_pressure_difference(variable.name):
        wanted = given  # a difference has no zero to convert
    return conventions.convert_to_si(numbers, given, wanted, variable.name)


def read_arguments(correlation: FittedCorrelation, given: Mapping[str, object]) -> dict[str, Any]:
    """Convert named values to SI."""
    variables = correlation.space.variables
    values = {}
    for name, value in given.items():
        if name not in variables:
            raise CorrfitError(
                f'"{correlation.name}" has no variable "{name}"',
                remedy=did_you_mean(name, variables),
            )
        with located(name):
            values[name] = to_si(variables[name], value, correlation.space.conventions)
    return values


def _split_mapping(
    correlation: FittedCorrelation, data: Mapping[str, Any]
) -> tuple[Table | None, dict[str, Any]]:
    """Split a mapping into a table and named values. Only a table may have unknown names."""
    variables = correlation.space.variables
    if all(name in variables for name in data):
        return None, dict(data)
    single = {
        name: value
        for name, value in data.items()
        if not isinstance(value, list | tuple | range) and not np.ndim(value)
    }
    columns = {name: value for name, value in data.items() if name not in single}
    return Table.from_frame(columns) if columns else None, single


def choose_columns(
    correlation: FittedCorrelation, table: Table, given: Collection[str], solve_for: str = ""
) -> dict[str, Column]:
    """The physical variables where the table has them, and otherwise their groups.

    The response is read only if there is a variable to `solve_for`, and that one is not read.
    """
    given = [*given, solve_for]
    wanted = correlation.space.closure(
        *correlation.drivers,
        Name(correlation.response),
        *map(Name, (*correlation.context, *correlation.optional)),
        given=given,
    )
    columns = {
        v.name: column for v in wanted if (column := _find_column(correlation, table, v.name))
    }
    drivers = [variable.name for variable in correlation.space.closure(*correlation.drivers)]
    results = set() if solve_for else {correlation.response, correlation.target}
    for name in results.difference(drivers):
        columns.pop(name, None)
    for variable in wanted:
        if (
            variable.node
            and variable.value is None
            and not correlation.space.inputs(variable.node, given={*columns, *given})
        ):
            columns.pop(variable.name, None)
    return columns


def read_columns(
    correlation: FittedCorrelation, table: Table, columns: Mapping[str, Column]
) -> dict[str, Any]:
    """Convert the chosen columns of a table to SI."""
    values: dict[str, Any] = {}
    conventions = correlation.space.conventions
    for name, column in columns.items():
        variable = correlation.space.variables[name]
        if variable.is_label:
            values[name] = column.labels()
            continue
        with located(f'{table.source}, column "{column.header}"'):
            column = column.express_in(None if column.unit_text else variable.unit)
            unit = _choose_column_unit(correlation, variable, column)
            _convert_numbers(0.0, unit, variable, conventions)  # a fault of the unit comes first
        values[name] = _convert_numbers(column.numbers(), unit, variable, conventions)
    return values


def _choose_column_unit(correlation: FittedCorrelation, variable: Variable, column: Column) -> Unit:
    if column.name != column.header == correlation.headers.get(variable.name):
        return variable.unit  # the header that was fitted means what it meant then
    if column.unit_text in TEMPERATURE_LETTERS and variable.unit.dimension == TEMPERATURE:
        return parse_unit(TEMPERATURE_LETTERS[column.unit_text])
    return column.resolve_unit(None if column.unit_text else variable.unit)


def _find_column(correlation: FittedCorrelation, table: Table, name: str) -> Column | None:
    """A constant or derived quantity is taken only from a column of exactly its name."""
    header = correlation.headers.get(name)
    if header is None:
        is_named = any(column.name == name for column in table.columns)
        return table.find(name) if is_named else None
    # Columns that are another variable's: a loose match must not take t for T.
    others = {
        *correlation.space.variables,
        *(split_header(h)[0] for h in correlation.headers.values()),
    }
    for spelling in dict.fromkeys((header, split_header(header)[0], name)):
        try:
            column = table.find(spelling)
        except CorrfitError:
            if any(column.name == spelling for column in table.columns):
                raise  # it is there twice
            continue
        if spelling in (column.header, column.name) or column.name not in others:
            return column
    return None


def broadcast(
    values: Mapping[str, Any], least: tuple[int, ...]
) -> tuple[dict[str, Any], tuple[int, ...]]:
    """Flat arrays of one length, and the shape that they had together."""
    try:
        shape = np.broadcast_shapes(least, *(np.shape(value) for value in values.values()))
    except ValueError:
        sizes = listing(f"{name} {np.shape(v)}" for name, v in values.items() if np.ndim(v))
        raise CorrfitError(
            f"the shapes of {sizes} do not match", remedy="Give arrays of one length."
        ) from None
    return {name: np.broadcast_to(value, shape).ravel() for name, value in values.items()}, shape
