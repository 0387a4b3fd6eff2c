"""The profile interval of a function of a model's parameters."""

from __future__ import annotations

from collections.abc import Callable

import numpy as np

from corrfit.arrays import Floats
from corrfit.regression.factorisation import apply_weights
from corrfit.regression.nonlinear.optimise import Curve
from corrfit.regression.nonlinear.profile import find_profile_limit
from corrfit.regression.types import Problem
from corrfit.study.fitting.curves import build_curve
from corrfit.study.fitting.solving import SolvedLaw

_STIFFNESS = 300.0  # widens the interval by a share of 1 / (2 * 300²)


@np.errstate(all="ignore")
def profile_function(
    solved: SolvedLaw, function: Callable[[Floats], tuple[float, Floats]], reach: float
) -> tuple[float | None, float | None]:
    """`function` gives a value and its gradient. `reach` is its linearised interval's half-width.

    The value becomes one more parameter, which a heavy row ties to the function, and is profiled
    like any other. An end is None where the data set no limit.
    """
    point, errors = solved.solution.coefficients, solved.solution.errors
    curve = build_curve(solved.plan, solved.rows, solved.problem.weights, point)

    def whiten(table: Floats) -> Floats:
        return errors.covariance.whiten(table) if errors else apply_weights(table, curve.weights)

    value, gradient = function(point)
    basis = Problem(whiten(curve.compute_jacobian(point)), curve.y).factorisation.basis
    variance = float(np.sum((gradient @ basis) ** 2))
    pull = _STIFFNESS / np.sqrt(variance)

    def compute_values(wider: Floats) -> Floats:
        tie = pull * (function(wider[:-1])[0] - wider[-1])
        return np.append(whiten(curve.value(wider[:-1])), tie)

    def compute_jacobian(wider: Floats) -> Floats:
        slopes = np.pad(whiten(curve.compute_jacobian(wider[:-1])), ((0, 0), (0, 1)))
        return np.vstack([slopes, pull * np.append(function(wider[:-1])[1], -1.0)])

    tied = Curve(
        compute_values,
        compute_jacobian,
        np.append(whiten(curve.y), 0.0),
        start=np.append(point, value),
        lower=np.append(curve.lower, -np.inf),
        upper=np.append(curve.upper, np.inf),
    )
    trace = np.append(basis @ (gradient @ basis) / variance, 1.0) * reach
    low, high = (
        find_profile_limit(tied, len(point), side * trace, reach**2 / variance) for side in (-1, 1)
    )
    return low, high
