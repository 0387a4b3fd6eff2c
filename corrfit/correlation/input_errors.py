"""Read the uncertainties that a user gives for a prediction, such as "3 ± 0.1 m/s"."""

from __future__ import annotations

import os
import re
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import numpy as np

from corrfit.correlation.inputs import to_si
from corrfit.correlation.law import FittedCorrelation
from corrfit.errors import CorrfitError, did_you_mean, located
from corrfit.expressions.namespace import Variable
from corrfit.tables import Table, read_table
from corrfit.units import Conventions, parse_quantity, parse_unit, unit_of_quantity
from corrfit.units.accuracy import ErrorSize, convert_size, is_accuracy, is_percent, parse_accuracy

_PLUS_MINUS = re.compile(r"±|\+/?[-−]")
_BRACKETS = re.compile(r"\s*\((?P<inside>[^()]*)\)(?P<unit>.*)")


def split_uncertain_values(
    correlation: FittedCorrelation, values: Mapping[str, Any]
) -> tuple[dict[str, Any], dict[str, ErrorSize]]:
    """Take the uncertainties out of values such as "3 ± 0.1 m/s", "3 m/s +- 2 %" and "± 1 %"."""
    plain, sizes = dict(values), {}
    for name, text in values.items():
        variable = correlation.space.variables.get(name)
        if variable and not variable.is_label and _has_plus_minus(text):
            with located(name):
                plain[name], sizes[name] = _split_text(
                    text, variable, correlation.space.conventions
                )
            if not plain[name]:
                del plain[name]
    return plain, sizes


def _has_plus_minus(value: Any) -> bool:
    return isinstance(value, str) and bool(_PLUS_MINUS.search(value))


def _split_text(text: str, variable: Variable, conventions: Conventions) -> tuple[str, ErrorSize]:
    if found := _BRACKETS.fullmatch(text):
        text = f"{found['inside']} {found['unit']}"
    value, *others = (part.strip() for part in _PLUS_MINUS.split(text))
    if len(others) != 1 or not is_accuracy(size := others[0]):
        raise CorrfitError(
            f'cannot read "{text}"', remedy='Write it like "3 ± 0.1 m/s" or "3 m/s +- 2 %".'
        )
    if not value:
        return "", parse_accuracy(size, variable.unit)
    number, unit = parse_quantity(value)
    if not unit.text:
        unit = _find_shared_unit(size) or variable.unit
    unit = conventions.adopt_unit(unit)
    if is_percent(unit) and re.fullmatch(r"[^%]*%", size):
        size = size.removesuffix("%")  # "50 ± 2 %" of humidity runs from 48 to 52
    step = parse_accuracy(size, unit).compute_size(unit.to_si(number), unit) / unit.scale
    value, moved = (f"{float(x)!r} {unit.text}" for x in (number, number + step))
    ends = [to_si(variable, end, conventions) for end in (value, moved)]
    return value, ErrorSize(fixed=abs(ends[1] - ends[0]))


def _find_shared_unit(size: str) -> Any:
    """In "3 ± 0.1 m/s" the unit at the end is that of both numbers. A percentage is relative."""
    if re.search(r"%|percent|\bof\b|\s\+", size):
        return None
    unit = parse_quantity(size)[1]
    return unit if unit.text else None


def read_uncertainties(
    correlation: FittedCorrelation, given: Any, data: Any, earlier: Mapping[str, ErrorSize]
) -> dict[str, ErrorSize]:
    """Add to the `earlier` uncertainties those that are `given` by name.

    Each is text, a number or an array in the variable's unit, a Pint quantity, or the name of a
    column of `data`, which is a `Table` or whatever `Correlation.predict` takes.
    """
    if not isinstance(given, Mapping):
        raise CorrfitError(
            "`uncertainty` needs the name of each variable",
            remedy='Write it like uncertainty={"V": "2 %"}.',
        )
    variables, sizes = correlation.space.variables, dict(earlier)
    for name, size in given.items():
        if name not in variables:
            raise CorrfitError(
                f'"{correlation.name}" has no variable "{name}"',
                remedy=did_you_mean(name, variables),
            )
        with located(name):
            if variables[name].is_label:
                raise CorrfitError("a label has no uncertainty", remedy="Remove it.")
            if name in sizes:
                raise CorrfitError("the uncertainty is given twice", remedy="Remove one.")
            sizes[name] = _read_size(variables[name], size, data)
    return sizes


def _read_size(variable: Variable, size: Any, data: Any) -> ErrorSize:
    unit = variable.unit
    if isinstance(size, str) and (data is None or is_accuracy(size)):
        return parse_accuracy(size, unit)
    if isinstance(size, str):
        column = _open_table(data).find(size)
        its_unit = column.resolve_unit(column.unit or parse_unit(unit.text))
        return convert_size(column.numbers(), its_unit, unit, size)
    numbers, its_unit = unit_of_quantity(size) or (size, unit)
    try:
        return convert_size(np.asarray(numbers, dtype=float), its_unit, unit, "given here")
    except (TypeError, ValueError):
        raise CorrfitError(
            "the uncertainty is not a number",
            remedy='Give a number, an array, or text such as "2 %".',
        ) from None


def _open_table(data: Any) -> Table:
    if isinstance(data, Table):
        return data
    if isinstance(data, str | os.PathLike):
        return read_table(Path(data))
    if isinstance(data, Mapping):
        data = {name: column for name, column in data.items() if np.ndim(column)}
    return Table.from_frame(data)
