"""Turn what a user gives for a prediction into SI arrays of one shape."""

from __future__ import annotations

from collections.abc import Mapping
from typing import Any

import numpy as np

from corrfit.correlation.law import FittedLaw
from corrfit.errors import CorrfitError, did_you_mean, listing, located
from corrfit.expressions.namespace import Variable
from corrfit.expressions.nodes import Name
from corrfit.expressions.temperature import names_a_difference
from corrfit.tables import Column, Table
from corrfit.units import Unit, parse_quantity, unit_of_quantity


def to_si(variable: Variable, given: object) -> Any:
    """A bare number is in the variable's own unit; text and Pint quantities bring theirs."""
    if variable.is_label:
        return np.vectorize(str, otypes=[object])(given)
    unit = variable.unit
    if isinstance(given, str):
        given, written = parse_quantity(given)
        unit = written if written.text else unit
    elif quantity := unit_of_quantity(given):
        given, unit = quantity
    elif isinstance(given, list | tuple) and not all(isinstance(x, int | float) for x in given):
        return np.array([to_si(variable, item) for item in given])
    try:
        return _compatible(variable, unit).to_si(np.asarray(given, dtype=float))
    except (TypeError, ValueError):
        raise CorrfitError(
            "this is not a number", remedy='Give a number, an array, or text such as "3 m/s".'
        ) from None


def _compatible(variable: Variable, unit: Unit) -> Unit:
    if unit.dimension != variable.unit.dimension:
        raise CorrfitError(
            f"{unit.text or 'a pure number'} cannot stand for {variable.name}, "
            f"which is {variable.unit.dimension}",
            remedy=f"Give it in {variable.unit} or a like unit." if variable.unit.text else "",
        )
    is_difference = variable.weight == 0 or names_a_difference(variable.name)
    return unit.difference if is_difference and not variable.unit.offset else unit


def from_arguments(law: FittedLaw, given: Mapping[str, object]) -> dict[str, Any]:
    variables = law.space.variables
    values = {}
    for name, value in given.items():
        if name not in variables:
            raise CorrfitError(
                f'"{law.name}" has no variable "{name}"', remedy=did_you_mean(name, variables)
            )
        with located(name):
            values[name] = to_si(variables[name], value)
    return values


def from_table(law: FittedLaw, table: Table, given: Mapping[str, Any]) -> dict[str, Any]:
    """Read the physical variables where the table has them, and otherwise their groups."""
    variables = law.space.variables
    wanted = law.space.closure(*law.drivers, Name(law.response), given=given)
    columns = {v.name: column for v in wanted if (column := _find(law, table, v.name))}
    for variable in wanted:
        if variable.node and variable.value is None and variable.name in columns:
            behind = law.space.inputs(variable.node, given={*columns, *given})
            if not behind or variable.name == law.response:
                del columns[variable.name]
    columns.pop(law.target, None)
    values: dict[str, Any] = {}
    for name, column in columns.items():
        variable = variables[name]
        if variable.is_label:
            values[name] = column.labels()
            continue
        with located(f'{table.source}, column "{column.header}"'):
            unit = _compatible(variable, column.unit or column.resolve_unit(variable.unit))
        values[name] = unit.to_si(column.numbers())
    return values


def _find(law: FittedLaw, table: Table, name: str) -> Column | None:
    """A constant or derived quantity is taken only from a column of exactly its name."""
    if name not in law.headers:
        return next((column for column in table.columns if column.name == name), None)
    for spelling in (law.headers[name], name):
        try:
            column = table.find(spelling)
        except CorrfitError:
            continue
        # A loose match must not take t for T.
        if column.name in (spelling, name) or column.name not in law.space.variables:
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
