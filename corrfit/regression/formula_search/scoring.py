"""Weigh the held-out error of a formula against its size."""

from __future__ import annotations

import math
from collections.abc import Sequence

from corrfit.regression.formula_search.features import Observations
from corrfit.regression.formula_search.screening import Assessment, count_independent_rows

# What each constant must gain, in n ln(held-out variance). The held-out error itself asks for 2
# more. Together they are about what the best of many useless constants gains by chance.
PENALTY = 2.5
# There are hundreds of ways to depart from a power law, so the first step must gain this too.
_DEPARTURE = 5.0


def score_formula(found: Assessment, independent: float) -> float:
    """Lower is better. `independent` is the number of independent rows that the data are worth."""
    penalty = PENALTY * found.complexity + (0 if found.is_power_law else _DEPARTURE)
    return independent * math.log(found.variance) + penalty


def rank_formulas(formulas: Sequence[Assessment], data: Observations) -> list[Assessment]:
    """The first is the simplest formula that the data cannot tell from the most accurate one."""
    closest = min(formulas, key=lambda found: found.variance)
    independent = count_independent_rows(closest.held_out, data.clusters)
    return sorted(formulas, key=lambda found: score_formula(found, independent))
