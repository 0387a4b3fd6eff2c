"""Transform estimates from the scale that was fitted to the scale that is reported."""

from __future__ import annotations

import math
from collections.abc import Callable

from scipy.special import ndtri

from corrfit.formatting import interval_texts
from corrfit.regression.types import Estimate
from corrfit.units import Unit


def _transform_estimate(estimate: Estimate, to: Callable[[float], float], slope: float) -> Estimate:
    value, low, high = (
        x if x is None else to(x) for x in (estimate.value, estimate.low, estimate.high)
    )
    return Estimate(value, estimate.stderr and estimate.stderr * slope, low, high)


def _exp(x: float) -> float:
    return math.exp(x) if x < 709 else math.inf


def exponentiate_estimate(estimate: Estimate) -> Estimate:
    """The interval's ends are carried over exactly, and the standard error to first order."""
    return _transform_estimate(estimate, _exp, _exp(estimate.value or 0.0))


def convert_estimate(estimate: Estimate, unit: Unit) -> Estimate:
    return _transform_estimate(estimate, unit.from_si, 1 / unit.scale)


def widen_estimate(estimate: Estimate, uncertainty: float, level: float) -> Estimate:
    """Add an independent standard uncertainty, in quadrature."""
    value, stderr, low, high = estimate.value, estimate.stderr, estimate.low, estimate.high
    if not uncertainty or value is None or stderr is None:
        return estimate
    more = float(ndtri(0.5 + level / 2)) * uncertainty
    return Estimate(
        value,
        math.hypot(stderr, uncertainty),
        None if low is None else value - math.hypot(value - low, more),
        None if high is None else value + math.hypot(high - value, more),
    )


def estimate_text(estimate: Estimate) -> str:
    """
    >>> estimate_text(Estimate(6.7131, 1.7, 3.1623, 10.264))
    '6.7 (3.2 to 10.3)'
    """
    if estimate.value is None:
        return "undetermined"
    value, low, high = interval_texts(estimate.value, estimate.low, estimate.high)
    return value if estimate.low == estimate.high else f"{value} ({low} to {high})"
