"""Turn a study's declarations into variables, each with its unit."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import replace
from typing import Any

import numpy as np

from corrfit.correlation.functions import list_functions
from corrfit.errors import CorrfitError, located
from corrfit.expressions.namespace import Definition, Namespace, Variable
from corrfit.study.data.uncertainties import read_quantity, read_uncertainty
from corrfit.study.spec.data_keys import (
    ColumnSpec,
    ConstantSpec,
    DerivedSpec,
)
from corrfit.study.spec.places import TablePlaces
from corrfit.study.spec.schema import StudySpec
from corrfit.tables import Column
from corrfit.units import ONE, parse_unit, read_conventions


def create_namespace(spec: StudySpec) -> Namespace:
    """The functions that the study's formulas can call, with no variable yet."""
    with located("atmosphere"):
        conventions = read_conventions(spec.rotation, spec.atmosphere)
    return Namespace(list_functions(), conventions=conventions)


def read_column(
    space: Namespace, name: str, declared: ColumnSpec, column: Column
) -> tuple[Variable, Any]:
    """The variable that a column is declared as, and its labels or its values in SI."""
    if declared.type == "label":
        label = Variable(name, "label", ONE, None, None, declared.symbol, declared.description)
        return label, column.labels()
    stated = None if declared.unit is None else parse_unit(declared.unit)
    column = column.express_in(stated)
    unit, own = column.resolve_unit(stated), column.unit
    if own and own.reference and not unit.reference and own.same_size(unit):
        unit = own  # "bar" does not undo the header's "barg"
    unit, numbers = space.conventions.adopt_unit(unit.as_meant_for(name)), column.numbers()
    variable = Variable(name, "column", unit, None, None, declared.symbol, declared.description)
    if not unit.text and _holds_only_truths(numbers[:100]) and _holds_only_truths(numbers):
        variable = replace(variable, is_boolean=True)
    return variable, unit.to_si(numbers)


def _holds_only_truths(numbers: Any) -> bool:
    return bool(((numbers == 0) | (numbers == 1) | np.isnan(numbers)).all())


def declare_constants(
    space: Namespace, constants: Mapping[str, ConstantSpec], places: TablePlaces
) -> dict[str, float]:
    """Add the constants, and return the uncertainties of those that have one."""
    uncertainties = {}
    for name, spec in constants.items():
        with located(places.variable("constants", name)):
            number, unit = read_quantity(spec.value)
            unit = space.conventions.adopt_unit(unit.as_meant_for(name))
            value = unit.to_si(number)
            space.add(Variable(name, "constant", unit, None, value, spec.symbol, spec.description))
            if spec.uncertainty is not None:
                uncertainties[name] = float(read_uncertainty(spec.uncertainty, value, unit))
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
