"""How much errors that follow the order of the runs widen the interval of a kink."""

from __future__ import annotations

import numpy as np
from scipy.special import stdtrit

from corrfit.regression.error_model.structure import ErrorModel
from corrfit.regression.factorisation import apply_weights
from corrfit.regression.linear.least_squares import solve_linear
from corrfit.regression.types import Options, Problem


def compute_drift_inflation(
    local: Problem, index: int, model: ErrorModel | None, level: float
) -> float:
    """Return the factor on the variance of coefficient `index` of the linearised problem.

    A kink is placed by ordinary least squares, so this is the variance of that estimator under the
    fitted autoregression. That of generalised least squares would be far too small, because it
    takes the derivative by the kink's position for a true step in the data.
    """
    if model is None or model.order is None:
        return 1.0
    from scipy.signal import lfilter

    sets = model.rigs.codes if model.rigs else model.series
    x, y = apply_weights(local.x, local.weights), apply_weights(local.y, local.weights)
    drifting = Problem(x, y, error_model=ErrorModel(model.n, order=model.order, series=sets))
    factors = drifting.factorisation
    dof, residuals = len(y) - factors.rank, y - x @ factors.coefficients
    influence = drifting.compute_basis() @ factors.basis[index]  # of each row on the coefficient
    plain = float(influence @ influence) * float(residuals @ residuals) / max(dof, 1)
    if dof < 3 or not plain or not (errors := solve_linear(drifting, Options("t", level)).errors):
        return 1.0
    sizes = errors.covariance.components
    codes = np.zeros(model.n) if sets is None else sets
    ranked = np.lexsort((model.order, codes))
    starts = np.flatnonzero(np.diff(codes[ranked])) + 1
    variance = sizes.scatter**2 * sum(
        2 * run @ lfilter([1], [1, -sizes.correlation], run) - run @ run
        for run in np.split(influence[ranked], starts)
    )
    fewer, usual = stdtrit([errors.count_fewest_dof(factors.rank), dof], (1 + level) / 2)
    return float(variance / plain * (fewer / usual) ** 2) if variance > plain else 1.0
