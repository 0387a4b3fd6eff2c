"""Find round exponents, such as 0.8 or 1/3, that the intervals allow."""

from __future__ import annotations

from collections.abc import Sequence
from fractions import Fraction

import numpy as np

from corrfit.correlation.law import FittedLaw
from corrfit.regression.types import Estimate
from corrfit.study.model.form import Form

_DENOMINATORS = ((1, 2), (3, 4, 5), (10,))  # the roundest first
_WIDEST = 0.6  # an interval wider than this holds too many round values to suggest one
_FARTHEST = 0.15  # from the estimate; beyond this, a less round value is clearly nearer


def choose_round_exponents(
    form: Form, law: FittedLaw, estimates: Sequence[Estimate]
) -> dict[int, Fraction]:
    """Round values by the position of their coefficient.

    The most precise exponent is rounded first. The others are then conditioned on that choice,
    which narrows the values that they may take.
    """
    if len(law.null_space):
        return {}
    values, covariance = law.coefficients, law.covariance
    variances, chosen = np.diag(covariance), {}
    for i in sorted(form.free, key=lambda i: variances[i]):
        low, high = estimates[i].low, estimates[i].high
        if form.coefficients[i].role != "exponent" or low is None or high is None:
            continue
        if not 1e-9 < high - low < _WIDEST or covariance[i, i] <= 0:
            continue
        half_width = (high - low) / 2 * np.sqrt(covariance[i, i] / variances[i])
        low, high = max(low, values[i] - half_width), min(high, values[i] + half_width)
        if (fraction := _find_roundest(values[i], low, high)) is not None:
            chosen[i], gain = fraction, covariance[i] / covariance[i, i]
            values = values + gain * (float(fraction) - values[i])
            covariance = covariance - np.outer(gain, covariance[i])
    return dict(sorted(chosen.items()))


def format_exponent(exponent: Fraction) -> str:
    """As it is usually written.

    >>> format_exponent(Fraction(1, 3)), format_exponent(Fraction(4, 5))
    ('1/3', '0.8')
    """
    return str(exponent) if exponent.denominator == 3 else f"{float(exponent):g}"


def _find_roundest(value: float, low: float, high: float) -> Fraction | None:
    low, high = max(low, value - _FARTHEST), min(high, value + _FARTHEST)
    for denominators in _DENOMINATORS:
        nearest = [Fraction(round(value * d), d) for d in denominators]
        if allowed := [fraction for fraction in nearest if low <= fraction <= high]:
            return min(allowed, key=lambda fraction: abs(fraction - value))
    return None
