"""The derived quantities that follow from a study's constants alone."""

from __future__ import annotations

import math
from collections.abc import Iterable

from corrfit.expressions.parsing.nodes import Name
from corrfit.study.data.rows import Rows
from corrfit.study.results.study import ComputedValue


def compute_values(names: Iterable[str], table: Rows) -> dict[str, ComputedValue]:
    """Evaluate those of the named quantities that need no column."""
    values = {}
    for name in names:
        variable = table.space.variables[name]
        if variable.value is None:
            continue
        slopes = table.space.evaluate(Name(name), table.values(table.uncertainties)).slopes
        uncertainty = math.sqrt(sum(float(slope) ** 2 for slope in slopes.values()))
        values[name] = ComputedValue(
            value=variable.unit.from_si(variable.value),
            uncertainty=uncertainty / variable.unit.scale if slopes else None,
            unit=variable.unit.text,
            warnings=tuple(table.find_range_violations(name)),
        )
    return values
