"""The settings that a rig can reach."""

from __future__ import annotations

import math
import re
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np

from corrfit.correlation.inputs import to_si
from corrfit.errors import CorrfitError
from corrfit.expressions.namespace import Variable
from corrfit.formatting import quantity_text, significant
from corrfit.study.data.rows import Rows
from corrfit.units import Conventions, parse_quantity

_LEVELS = 7  # within a range
_MOST_CANDIDATES = 20_000


@dataclass(frozen=True)
class RigRange:
    levels: Any  # in SI
    text: str


def read_rig_range(variable: Variable, given: Any, conventions: Conventions) -> RigRange:
    """From "1 to 5 m/s", "2, 3, 4 cm" or [low, high]. A unit at the end serves for all."""
    if not isinstance(given, str):
        ends = to_si(variable, given, conventions)
        if variable.is_label or np.shape(ends) != (2,) or not np.isfinite(ends).all():
            raise _refuse_range(given)
        return _space_levels(variable, *np.sort(ends))
    words = [word.strip() for word in re.split(r"[,;]| or ", given)]
    if variable.is_label:
        return _list_levels(variable, np.array(words, dtype=object))
    ends = re.split(r" to |\.\.|:", given)
    if len(ends) > 2 or (len(ends) == 2 and len(words) > 1) or not all(words):
        raise _refuse_range(given)
    quantities = [parse_quantity(word) for word in (ends if len(ends) == 2 else words)]
    last = quantities[-1][1].text
    values = np.sort(
        [to_si(variable, f"{x!r} {unit.text or last}", conventions) for x, unit in quantities]
    )
    return _space_levels(variable, *values) if len(ends) == 2 else _list_levels(variable, values)


def _refuse_range(given: Any) -> CorrfitError:
    return CorrfitError(
        f'cannot read the range "{given}"',
        remedy='Write "0.5 to 4 m/s" or "10, 16, 25 mm", with decimal points.',
    )


def _list_levels(variable: Variable, values: Any) -> RigRange:
    if variable.is_label:
        return RigRange(values, ", ".join(values))
    numbers = ", ".join(significant(variable.unit.from_si(value)) for value in values)
    return RigRange(values, f"{numbers} {variable.unit}".strip())


def _space_levels(variable: Variable, low: float, high: float) -> RigRange:
    """Evenly spaced, in logarithms where that can be; inner levels are round enough to be set."""
    unit = variable.unit
    spaced = unit.from_si((np.geomspace if low > 0 else np.linspace)(low, high, _LEVELS))
    digits = 3 if high - low > 0.1 * max(abs(low), abs(high)) else 6
    inner = unit.to_si(np.array([float(f"{x:.{digits}g}") for x in spaced[1:-1]]))
    text = f"{significant(unit.from_si(low))} to {quantity_text(high, unit)}"
    return RigRange(np.unique([low, *np.clip(inner, low, high), high]), text)


def combine_levels(reaches: Mapping[str, RigRange], measured: Rows, seed: int) -> dict[str, Any]:
    """Each of the `measured` rows with every combination of the levels.

    Where that is too many, a sample that is rich in extremes.
    """
    sizes = [len(reach.levels) for reach in reaches.values()]
    picks: Any
    if math.prod(sizes) * len(measured) <= _MOST_CANDIDATES:
        *picks, rows = np.indices([*sizes, len(measured)]).reshape(len(sizes) + 1, -1)
    else:
        generator, count = np.random.default_rng(seed), _MOST_CANDIDATES
        at_ends, rows = generator.random(count) < 0.5, generator.choice(len(measured), count)
        picks = [
            np.where(at_ends, generator.choice([0, size - 1], count), generator.choice(size, count))
            for size in sizes
        ]
    stated = zip(reaches.items(), picks, strict=True)
    return {**measured.take(rows).columns, **{name: r.levels[pick] for (name, r), pick in stated}}
