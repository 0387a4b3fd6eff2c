"""The random, systematic and expanded uncertainty of a quantity in each row.

The method is the law of propagation of the GUM (JCGM 100:2008, 5.1 and annex G), with the errors
sorted into random and systematic ones as in ASME PTC 19.1.
"""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from scipy.special import stdtrit

from corrfit.arrays import Floats
from corrfit.study.data.rows import Rows

LEVEL = 0.95
USUAL_COVERAGE_FACTOR = 2.0


class ErrorSource(NamedTuple):
    """`instrument` is a column, a constant, or the name that a study gives an instrument."""

    instrument: str
    is_random: bool


@dataclass(frozen=True)
class Budget:
    """The uncertainty of one quantity. All arrays have a value for each row, in SI."""

    variances: Mapping[ErrorSource, Floats]
    random: Floats
    systematic: Floats
    coverage_factor: Floats

    @property
    def combined(self) -> Floats:
        """The combined standard uncertainty."""
        return np.asarray(np.hypot(self.random, self.systematic))

    @property
    def expanded(self) -> Floats:
        return self.coverage_factor * self.combined

    @np.errstate(all="ignore")
    def compute_shares(self) -> dict[str, Floats]:
        """Each instrument's share of the combined variance, with both kinds of its error."""
        shares: dict[str, Floats] = {}
        total = self.combined**2
        for (instrument, _), variance in self.variances.items():
            shares[instrument] = shares.get(instrument, 0.0) + variance / total
        return shares


@np.errstate(all="ignore")
def compute_budget(rows: Rows, name: str) -> Budget | None:
    """Return None if no declared or estimated uncertainty reaches this variable."""
    if not (rows.uncertainties or rows.systematic) or rows.space.variables[name].is_label:
        return None
    if not (shifts := rows.propagate_errors(name)):
        return None
    zero = np.where(np.isfinite(rows.evaluate(name)), 0.0, np.nan)
    variances: dict[ErrorSource, Floats] = {}
    doubt = zero  # the denominator of the Welch-Satterthwaite formula
    for key, shift in shifts.items():
        label = rows.systematic[key].label if key in rows.systematic else key
        source = ErrorSource(label, is_random=key in rows.columns)
        variances[source] = variances.get(source, zero) + shift**2
        doubt = doubt + shift**4 / rows.freedoms.get(key, np.inf)
    random = sum((v for source, v in variances.items() if source.is_random), zero)
    systematic = sum((v for source, v in variances.items() if not source.is_random), zero)
    factor = zero + USUAL_COVERAGE_FACTOR
    if (is_estimated := doubt > 0).any():
        freedom = ((random + systematic) ** 2 / doubt)[is_estimated]
        factor[is_estimated] = np.maximum(stdtrit(freedom, (1 + LEVEL) / 2), USUAL_COVERAGE_FACTOR)
    return Budget(variances, np.sqrt(random), np.sqrt(systematic), factor)
