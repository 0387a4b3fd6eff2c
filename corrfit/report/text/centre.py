"""A power law's value at the centre of its data.

The prefactor is the law's value where every predictor is 1. That is often far from the data, and
its interval is then wide although the law is well known where it was measured.
"""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass, replace

import numpy as np

from corrfit.correlation.prediction import predict
from corrfit.errors import CorrfitError
from corrfit.regression.types import Estimate
from corrfit.study.results.fit import LawFit
from corrfit.study.results.to_correlation import make_correlation

_MOST_ROWS = 20_000


@dataclass(frozen=True)
class Centre:
    point: Mapping[str, float]  # the geometric mean of each predictor, in SI
    estimate: Estimate  # in the response's unit, with the confidence interval of the law


def evaluate_centre(law: LawFit) -> Centre | None:
    """Return None unless the law has a fitted prefactor, and an interval at its centre."""
    form = law.form
    has_prefactor = any(c.role == "prefactor" and c.fixed is None for c in form.coefficients)
    if not has_prefactor or not form.predictors or len(law.rows) <= law.rank:
        return None
    rows = law.rows.sample(_MOST_ROWS)
    columns = {name: rows.evaluate(name) for name in form.predictors}
    if any(values.dtype == object or (values <= 0).any() for values in columns.values()):
        return None
    point = {name: float(np.exp(np.log(values).mean())) for name, values in columns.items()}
    correlation = make_correlation(replace(law, rows=rows), with_support=False)
    try:
        found = predict(replace(correlation, target=form.response), point)
    except CorrfitError:  # the law needs more than its predictors
        return None
    ends = found.confidence_low, found.confidence_high
    return Centre(point, Estimate(found.value, None, *ends)) if np.isfinite(ends).all() else None
