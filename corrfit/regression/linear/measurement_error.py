"""Errors-in-variables regression: Fuller's estimator for predictors of known uncertainty."""

from __future__ import annotations

import numpy as np

from corrfit.arrays import Floats
from corrfit.errors import CorrfitError
from corrfit.regression.factorisation import apply_weights
from corrfit.regression.intervals.covariance import LinearisedEstimator
from corrfit.regression.types import Problem


def select_predictor_errors(problem: Problem) -> list[Floats]:
    """Return the sources of error that affect x.

    A source that affects only y is part of the residual variance, which is estimated anyway.
    """
    return [source for source in problem.errors if source[:, :-1].any()]


def correct_attenuation(problem: Problem, plain: LinearisedEstimator) -> LinearisedEstimator:
    """Correct the least-squares fit `plain` for the bias that errors in the predictors cause.

    This is the method of moments: subtract the covariance of the errors from the sums of squares
    and products, and solve the normal equations again.
    """
    sources = select_predictor_errors(problem)
    q, basis = problem.compute_basis(), plain.bread
    n, rank = q.shape
    residual_dof = n - rank
    if residual_dof < 2:
        raise CorrfitError(
            "there are too few rows to correct for the uncertainty of the predictors",
            remedy=f"It takes at least {rank + 2}.",
        )
    if not all(np.isfinite(source).all() for source in sources):
        raise CorrfitError(
            "the uncertainty of a predictor or of the response is not finite in every row",
            remedy="Check the declared uncertainties, and any rows where a formula is singular.",
        )
    # Work in the orthonormal columns and the plain residuals, whose own moments are diagonal.
    change = np.block([[basis, -plain.coefficients[:, None]], [np.zeros(rank), 1.0]])
    moments = np.zeros((rank + 1, rank + 1))
    estimable = True
    for source in sources:
        estimable &= problem.factorisation.is_estimable(source[:, :-1])
        moves = apply_weights(source @ change, problem.weights)
        moments += moves.T @ moves
    if not estimable or np.linalg.eigvalsh(moments[:rank, :rank]).max(initial=0.0) >= 1:
        raise CorrfitError(
            "the declared uncertainties are as large as the spread of the predictors, so the "
            "fit cannot be corrected for them",
            remedy="Check the uncertainties, or vary the predictors over a wider range.",
        )
    if plain.sigma == 0:
        return plain

    # Subtract no more error variance than the residuals show. The factor (residual_dof - 1) / n in
    # place of 1 removes the bias of order 1 / n.
    lengths = np.append(np.ones(rank), plain.sigma * np.sqrt(residual_dof))
    excess = np.linalg.eigvalsh(moments / np.outer(lengths, lengths))[-1] * residual_dof / n
    share = (residual_dof - 1) / n / max(excess, 1.0)
    inverse = np.linalg.inv(np.eye(rank) - share * moments[:rank, :rank])
    shift = -share * inverse @ moments[:rank, rank]
    coefficients = plain.coefficients + basis @ shift
    residuals = plain.residuals - q @ shift
    variance = float(residuals @ residuals) / residual_dof

    offsets, declared = np.zeros_like(q), np.zeros(n)
    for source in sources:
        miss = apply_weights(source @ np.append(-coefficients, 1.0), problem.weights)
        offsets -= apply_weights(source[:, :-1] @ basis, problem.weights) * (share * miss)[:, None]
        declared += miss**2
    # A row's variance is its declared variance plus a part that is common to all rows.
    row_variance = declared + max(variance - declared.mean(), 0.0)
    row_variance *= variance / row_variance.mean()
    meat = (q.T * row_variance) @ q + offsets.T @ offsets
    return LinearisedEstimator(
        coefficients, basis @ inverse, residuals, variance**0.5, meat, offsets
    )
