"""Read the uncertainties that a study declares for its columns and constants."""

from __future__ import annotations

import re
from typing import Any

import numpy as np

from corrfit.errors import CorrfitError
from corrfit.study.data.rows import Rows
from corrfit.study.spec.data_keys import (
    ColumnSpec,
    UncertaintyColumn,
)
from corrfit.tables import Table
from corrfit.units import ONE, Unit, parse_quantity, parse_unit


def read_quantity(given: float | str) -> tuple[float, Unit]:
    return parse_quantity(given) if isinstance(given, str) else (float(given), ONE)


def read_uncertainty(given: float | str, values: Any, unit: Unit) -> Any:
    """A standard uncertainty in SI. A percentage is of the reading, a bare number in its unit."""
    size, its_unit = read_quantity(
        re.sub(r"^\s*(±|\+/?-)", "", given) if isinstance(given, str) else given
    )
    if _is_percent(its_unit) and size >= 0:
        return size / 100 * np.abs(values - unit.offset)
    return _convert_uncertainty(
        size, its_unit if its_unit.text else unit.difference, values, unit, given
    )


def _is_percent(unit: Unit) -> bool:
    return unit.text.strip() in ("%", "percent")


def _convert_uncertainty(size: Any, its_unit: Unit, values: Any, unit: Unit, what: object) -> Any:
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


def read_column_uncertainty(rows: Rows, table: Table, name: str, declared: ColumnSpec) -> Any:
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
        return _convert_uncertainty(
            column.numbers(), column.resolve_unit(stated), values, unit, given.column
        )
    if isinstance(given, str) and not _is_quantity(given):
        node, its_unit = rows.space.compile(given)
        return _convert_uncertainty(
            its_unit.from_si(rows.evaluate(node)), its_unit, values, unit, given
        )
    return read_uncertainty(given, values, unit)


def _is_quantity(text: str) -> bool:
    """Whether the text is "0.01 m/s" or "2 %", rather than a formula such as "0.01 * V"."""
    number, _, rest = text.strip().lstrip("±+/- ").partition(" ")
    starts_with_number = number[:1].isdigit() or number[:1] == "."
    return (
        starts_with_number and "*" not in number and "[" not in text and rest[:1] not in list("*+/")
    )
