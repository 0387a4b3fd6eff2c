"""Look up a result by the path that a check gives for it, such as "turbulent.exponents.Re.low"."""

from __future__ import annotations

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np

from corrfit.errors import CorrfitError, did_you_mean
from corrfit.regression.types import Estimate
from corrfit.study.model.form import remove_spaces
from corrfit.study.results.check import CoefficientIndex
from corrfit.study.results.to_json import EstimateEntry
from corrfit.units import ONE, Unit


@dataclass(frozen=True)
class ResultNumber:
    value: float  # in `unit`; NaN if it is undetermined
    unit: Unit = ONE
    coefficient: CoefficientIndex | None = None  # set if this is the value of one


class FailedFitError(CorrfitError):
    """A path leads into a fit or a series that failed. It stands in their place in the entries."""


def find_number(fits: Mapping[str, Any], path: str) -> ResultNumber:
    """The number at a path. The path of an estimate stands for its value."""
    entry = find_entry(fits, path)
    if isinstance(entry, EstimateEntry):
        entry = _list_children(entry)["value"]
    if isinstance(entry, ResultNumber):
        return entry
    if entry is not None and not isinstance(entry, int | float | np.number):
        keys = entry if isinstance(entry, Mapping) else {}
        raise CorrfitError(f'"{path}" is not one number', remedy=did_you_mean("", keys))
    return ResultNumber(np.nan if entry is None else float(entry))


def find_entry(fits: Mapping[str, Any], path: str) -> Any:
    """`fits` holds each fit's entries. Spaces count only where they tell two keys apart."""
    try:
        return _follow_path(fits, path, str.strip)
    except FailedFitError:
        raise
    except CorrfitError:
        return _follow_path(fits, path, remove_spaces)


def _follow_path(entry: Any, path: str, normalise: Callable[[str], str]) -> Any:
    rest = normalise(path)
    while rest:
        children = {normalise(str(key)): child for key, child in _list_children(entry).items()}
        found = [key for key in children if rest == key or rest.startswith(f"{key}.")]
        if not found:
            word = rest.partition(".")[0]
            raise CorrfitError(f'"{path}" has no "{word}"', remedy=did_you_mean(word, children))
        key = max(found, key=len)  # a key may hold a point itself, as in "x^0.5"
        entry, rest = children[key], rest[len(key) + 1 :]
        if isinstance(entry, FailedFitError):
            raise entry
    return entry


def _list_children(entry: Any) -> Mapping[Any, Any]:
    if isinstance(entry, EstimateEntry):
        return {
            key: ResultNumber(
                value if value is not None and np.isfinite(value) else np.nan,
                entry.unit.difference if key == "stderr" else entry.unit,
                entry.coefficient if key == "value" else None,
            )
            for key, value in Estimate.to_dict(entry.estimate).items()
        }
    if isinstance(entry, list | tuple | np.ndarray):
        return dict(enumerate(entry))
    return entry if isinstance(entry, Mapping) else {}
