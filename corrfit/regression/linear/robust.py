"""Huber's M-estimator, which limits the influence of rows with large residuals."""

from __future__ import annotations

import numpy as np

from corrfit import progress
from corrfit.arrays import Floats, Ints
from corrfit.errors import CorrfitError
from corrfit.regression.error_model.outliers import find_outlying_rows
from corrfit.regression.factorisation import EPSILON, apply_weights
from corrfit.regression.intervals.covariance import LinearisedEstimator
from corrfit.regression.types import Options, Problem, Solution

HUBER_THRESHOLD = 1.345  # in standard deviations: 95 % efficient under normal scatter
NORMAL_QUARTILE = 0.6744897501960817
ITERATIONS = 2000
# Outlying rows are left out if they move Huber's estimate by more standard errors than this.
_TOLERATED_PULL = 1.0
# If the scatter may be uneven, the rows that scatter most look outlying, and must usually stay.
_TOLERATED_PULL_IF_UNEVEN = 5.0


def fit_huber(problem: Problem, plain: LinearisedEstimator, *, even: bool) -> LinearisedEstimator:
    """Compute Huber's M-estimate by iteratively reweighted least squares, starting from `plain`.

    `even` says whether the covariance may assume that all rows have equal variance.
    """
    q = problem.compute_basis()
    n, rank = q.shape
    noise = EPSILON * float(np.abs(apply_weights(problem.y, problem.weights)).max())
    shift, residuals = np.zeros(rank), plain.residuals
    for _ in range(ITERATIONS):
        progress.announce("Fitting robustly")
        scale = estimate_robust_scale(residuals, rank)
        if scale <= noise:  # most rows lie on the law exactly
            break
        damped = q.T * (
            HUBER_THRESHOLD * scale / np.maximum(np.abs(residuals), HUBER_THRESHOLD * scale)
        )
        step = np.linalg.solve(damped @ q, damped @ residuals)
        shift += step
        residuals = residuals - q @ step
        if np.linalg.norm(step) <= 1e-10 * scale:
            break
    else:
        raise CorrfitError(
            "the robust fit did not settle",
            remedy="Add rows, or fit without `robust` and leave out the rows that are at fault.",
        )
    coefficients = plain.coefficients + plain.bread @ shift
    threshold = HUBER_THRESHOLD * max(scale, noise)
    clipped, inside = np.clip(residuals, -threshold, threshold), np.abs(residuals) <= threshold
    if even:  # Huber's covariance formula, with his small-sample correction
        share = float(inside.mean())
        clipped *= (1 + rank / n * (1 - share) / share) / share
        bread = plain.bread
    else:  # sandwich form: only the rows within the threshold contribute to the bread
        bread = plain.bread @ np.linalg.inv((q.T * np.where(inside, 1.0, 1e-3)) @ q)
    meat = np.eye(rank) * (clipped @ clipped) / (n - rank)
    return LinearisedEstimator(coefficients, bread, clipped, scale, meat)


def find_outliers(problem: Problem) -> Ints:
    """Return the rows that lie far off the law, even if they have pulled it towards them."""
    residuals = problem.y - problem.x @ problem.factorisation.coefficients
    spread = apply_weights(problem.y - np.median(problem.y), problem.weights)
    # An exact law leaves this much if its values are printed with six digits.
    resolution = 1e-5 * np.median(np.abs(spread)) + 1e3 * EPSILON * np.abs(problem.y).max()
    weighted = apply_weights(residuals, problem.weights)
    return find_outlying_rows(problem.compute_basis(), weighted, float(resolution) or 1.0)


def is_pulled(others: Problem, coefficients: Floats, without: Solution, options: Options) -> bool:
    """Whether `coefficients` differ much from the fit `without` outliers to the `others` rows."""
    moves = apply_weights(others.x @ (coefficients - without.coefficients), others.weights)
    tolerated = _TOLERATED_PULL if options.assumes_even_scatter else _TOLERATED_PULL_IF_UNEVEN
    return bool(np.linalg.norm(moves) > tolerated * without.sigma)


def is_shift_of_cluster(clusters: Ints | None, outlying: Ints) -> bool:
    """Whether the outlying rows are most of one cluster, which is then scatter between clusters."""
    if clusters is None:
        return False
    sizes = np.bincount(clusters)
    counts = np.bincount(clusters[outlying], minlength=len(sizes))
    return bool(np.any((counts > 1) & (2 * counts > sizes)))


def estimate_robust_scale(residuals: Floats, rank: int) -> float:
    """Estimate the residual standard deviation from the median absolute residual.

    The smallest residuals are left out, because a fit can always make `rank` of them zero. With few
    degrees of freedom, the plain median and the intervals would otherwise shrink towards zero.
    """
    skipped = max(rank - 1, 0)
    return float(np.median(np.partition(np.abs(residuals), skipped)[skipped:])) / NORMAL_QUARTILE
