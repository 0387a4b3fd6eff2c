"""Look up a result by the path that a check gives for it."""

from __future__ import annotations

from collections.abc import Callable, Mapping
from typing import Any

import numpy as np

from corrfit.errors import CorrfitError, did_you_mean
from corrfit.study.model.form import squeezed
from corrfit.units import ONE, Unit, parse_unit


def found_at(fits: Mapping[str, Any], path: str) -> tuple[Any, Unit]:
    """Spaces count only where they tell two keys apart."""
    try:
        return _found_at(fits, path, str.strip)
    except CorrfitError:
        return _found_at(fits, path, squeezed)


def _found_at(fits: Mapping[str, Any], path: str, fold: Callable[[str], str]) -> tuple[Any, Unit]:
    here: Any = fits
    fit: Any = {}
    rest, unit = fold(path), ONE
    while rest:
        options = dict(enumerate(here)) if isinstance(here, list) else here
        keys = {fold(str(key)): key for key in options} if isinstance(options, Mapping) else {}
        found = [key for key in keys if rest == key or rest.startswith(f"{key}.")]
        if not found:
            word = rest.partition(".")[0]
            raise CorrfitError(f'"{path}" has no "{word}"', remedy=did_you_mean(word, keys))
        key = max(found, key=len)  # a key may hold a point itself, as in "x^0.5"
        if "parameter_units" in keys:
            fit = here
        elif here is fit.get("parameters"):
            unit = parse_unit(fit["parameter_units"][keys[key]])
        elif here is fit.get("breaks") or (here is fit.get("split") and key == "best"):
            unit = parse_unit(fit["ranges"][fit["over"]]["unit"])
        unit = unit.difference if key == "stderr" else unit
        here, rest = options[keys[key]], rest[len(key) + 1 :]
    return here, unit


def result_at(fits: Mapping[str, Any], path: str) -> tuple[float, Unit]:
    """The number at a path such as "turbulent.exponents.Re.low"; NaN if it is undetermined."""
    here, unit = found_at(fits, path)
    if isinstance(here, Mapping) and "value" in here:
        here = here["value"]
    if here is not None and not isinstance(here, int | float):
        keys = dict(here) if isinstance(here, Mapping) else {}
        raise CorrfitError(f'"{path}" is not one number', remedy=did_you_mean("", keys))
    return np.nan if here is None else float(here), unit
