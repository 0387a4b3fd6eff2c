"""The series of a global fit in a saved correlation."""

from __future__ import annotations

from collections.abc import Mapping
from typing import Any

from pydantic import BaseModel, ConfigDict

from corrfit.correlation.law import as_written
from corrfit.correlation.series import SeriesChoice
from corrfit.errors import CorrfitError
from corrfit.expressions.namespace import Variable


class SavedSeries(BaseModel):
    """`keys` and `ranges` have an entry for each piece. Numbers are in their variables' units."""

    model_config = ConfigDict(allow_inf_nan=False, defer_build=True)

    by: str
    keys: tuple[str | float, ...]
    ranges: tuple[dict[str, tuple[float, float]], ...]


def write_series(series: SeriesChoice, variables: Mapping[str, Variable]) -> dict[str, Any]:
    ranges = [
        {
            name: [as_written(end, variables[name].unit) for end in ends]
            for name, ends in own.items()
        }
        for own in series.ranges
    ]
    return {"by": series.by.name, "keys": list(series.keys), "ranges": ranges}


def read_series(saved: SavedSeries, variables: Mapping[str, Variable]) -> SeriesChoice:
    by = variables.get(saved.by)
    numeric = {name for name, variable in variables.items() if not variable.is_label}
    if (
        by is None
        or not len(saved.keys) == len(set(saved.keys)) == len(saved.ranges)
        or any(isinstance(key, str) != by.is_label for key in saved.keys)
        or any(not set(own) <= numeric for own in saved.ranges)
    ):
        raise CorrfitError("series")
    ranges = tuple(
        {
            name: (variables[name].unit.to_si(low), variables[name].unit.to_si(high))
            for name, (low, high) in own.items()
        }
        for own in saved.ranges
    )
    return SeriesChoice(by, saved.keys, ranges)
