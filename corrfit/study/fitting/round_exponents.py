"""Round exponents, such as 0.8 or 1/3, where the intervals allow them."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass, replace
from fractions import Fraction

import numpy as np

from corrfit.errors import CorrfitError
from corrfit.study.results.assembling import fit_rows, range_warnings
from corrfit.study.results.fit import Fit

_DENOMINATORS = ((1, 2), (3, 4, 5), (10,))  # the roundest first
_WIDEST = 0.6  # an interval wider than this holds too many round values to suggest one


@dataclass(frozen=True)
class Rounded:
    exponents: Mapping[str, str]  # as they are usually written: "0.8", "1/3"
    fit: Fit  # with those held, and all else fitted again


def round_exponents(fit: Fit) -> Rounded | None:
    """Take the best-known exponent first; each choice narrows what the others may be."""
    if fit.piece is None or len(fit.piece.null_space):
        return None
    form, values, covariance = fit.form, fit.piece.coefficients, fit.piece.covariance
    variances, chosen = np.diag(covariance), {}
    for i in sorted(form.free, key=lambda i: variances[i]):
        low, high = fit.estimates[i].low, fit.estimates[i].high
        if form.coefficients[i].role != "exponent" or low is None or high is None:
            continue
        if not 1e-9 < high - low < _WIDEST or covariance[i, i] <= 0:
            continue
        reach = (high - low) / 2 * np.sqrt(covariance[i, i] / variances[i])
        simple = _roundest(values[i], max(low, values[i] - reach), min(high, values[i] + reach))
        if simple is not None:
            chosen[i], gain = simple, covariance[i] / covariance[i, i]
            values = values + gain * (float(simple) - values[i])
            covariance = covariance - np.outer(gain, covariance[i])
    if not chosen:
        return None
    plan = replace(
        fit.plan,
        form=form.fixing({i: float(simple) for i, simple in chosen.items()}),
        spec=fit.plan.spec.model_copy(update={"regimes": None, "select": False}),
    )
    try:
        with range_warnings():
            refit = fit_rows(plan, fit.rows)
    except CorrfitError:
        return None
    labels = {form.coefficients[i].label: _text(chosen[i]) for i in sorted(chosen)}
    return Rounded(labels, refit)


def _roundest(value: float, low: float, high: float) -> Fraction | None:
    for tier in _DENOMINATORS:
        nearest = [Fraction(round(value * denominator), denominator) for denominator in tier]
        if allowed := [simple for simple in nearest if low <= simple <= high]:
            return min(allowed, key=lambda simple: abs(simple - value))
    return None


def _text(simple: Fraction) -> str:
    return str(simple) if simple.denominator == 3 else f"{float(simple):g}"
