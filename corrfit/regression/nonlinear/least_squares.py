"""Nonlinear least squares, with intervals from the linearised problem, a profile or a bootstrap."""

from __future__ import annotations

from dataclasses import replace

import numpy as np
from scipy.special import ndtr, stdtrit

from corrfit.arrays import Floats, Ints, Mask
from corrfit.errors import CorrfitError
from corrfit.progress import announce
from corrfit.regression.error_model.structure import ErrorModel
from corrfit.regression.intervals.bootstrap import check_resamples
from corrfit.regression.linear import robust
from corrfit.regression.linear.least_squares import solve_all_rows, solve_linear
from corrfit.regression.nonlinear.optimise import (
    Curve,
    estimate_rounding_error,
    refit_curve,
)
from corrfit.regression.nonlinear.optimum import find_optimum
from corrfit.regression.nonlinear.profile import find_profile_limit
from corrfit.regression.types import Estimate, Options, Problem, Solution

__all__ = ["Curve", "solve_nonlinear"]

_MOST_FAILURES = 0.2  # share of resamples that may fail to converge


def solve_nonlinear(curve: Curve, options: Options) -> Solution:
    """Fit a nonlinear model by least squares, or by Huber's M-estimator.

    A parameter that ends on a bound has a value but no interval. Profile intervals apply to the
    parameters only; contrasts then use the linearised problem.
    """
    by_refitting = options.intervals in ("bootstrap", "profile")
    if options.robust and by_refitting:
        raise CorrfitError(
            f'a robust fit of a model cannot have "{options.intervals}" intervals',
            remedy='Choose "t", "hc3" or "cluster" intervals, or fit without `robust`.',
        )
    if options.intervals == "bootstrap":
        check_resamples(options)
    if by_refitting and curve.clusters is not None:
        linear = replace(options, intervals="cluster")
    else:
        linear = replace(options, intervals="t") if by_refitting else options
    with np.errstate(all="ignore"):  # the search may try points outside the model's domain
        if options.robust:
            return _solve_robustly(curve, options)
        curve, record = find_optimum(curve)
        solution = replace(solve_linearised(curve, linear), search=record)
        if (
            not by_refitting
            or not solution.dof
            or curve.compute_cost(curve.start) <= estimate_rounding_error(curve) ** 2
        ):
            return solution
        if options.intervals == "bootstrap":
            return _add_bootstrap_intervals(curve, solution, options)
        return add_profile_intervals(curve, solution, options)


def solve_linearised(
    curve: Curve, options: Options, error_model: ErrorModel | None = None
) -> Solution:
    """Compute intervals at the solution `curve.start`, by regressing residuals on the Jacobian."""
    point = curve.start
    free = curve.find_free_parameters(point)
    residuals = curve.y - curve.value(point)
    jacobian = curve.compute_jacobian(point)[:, free]
    problem = Problem(jacobian, residuals, curve.weights, curve.clusters, (), error_model)
    local = (solve_linear if error_model else solve_all_rows)(problem, options)

    def centre_estimate(weights: Floats, found: Estimate) -> Estimate:
        """Shift an interval of the linearised problem to the value at the solution."""
        value = float(weights @ point)
        if not weights[free].any():
            return Estimate(value)
        if found.value is None:
            return found
        if found.low is None or found.high is None:
            return Estimate(value)
        shift = value - found.value
        return Estimate(value, found.stderr, found.low + shift, found.high + shift)

    found = iter(local.estimates)
    estimates = [
        centre_estimate(unit, next(found) if inside else Estimate())
        for unit, inside in zip(np.eye(len(point)), free, strict=True)
    ]
    spread = np.eye(len(point))[free]
    return replace(
        local,
        coefficients=point,
        estimates=tuple(estimates),
        covariance=spread.T @ local.covariance @ spread,
        null_space=local.null_space @ spread,
        residuals=residuals,
        contrast=lambda weights: centre_estimate(weights, local.contrast(weights[free])),
        errors=local.errors and local.errors.select_coefficients(spread.T, np.arange(len(curve.y))),
    )


def _solve_robustly(curve: Curve, options: Options) -> Solution:
    """Return Huber's estimate, without the outlying rows if they move it much."""

    def solve(rows: Curve) -> Solution:
        rows, record = find_optimum(rows)
        solution = solve_linearised(replace(rows, start=_fit_huber(rows)), options)
        return replace(solution, search=record)

    def linearise(rows: Curve, point: Floats) -> Problem:
        x = rows.compute_jacobian(point)
        return Problem(x, x @ point + rows.y - rows.value(point), rows.weights)

    solution = without = solve(curve)
    others, outlying = curve, np.arange(0)
    for _ in range(3):  # a fit that outliers have pulled is a poor place to linearise
        found = robust.find_outliers(linearise(curve, without.coefficients))
        if np.array_equal(found, outlying):
            break
        outlying = found
        others = _take_rows(curve, np.delete(np.arange(len(curve.y)), outlying))
        without = solve(replace(others, start=without.coefficients, search=None))
    point = without.coefficients
    is_pulled = robust.is_pulled(linearise(others, point), solution.coefficients, without, options)
    if not is_pulled or robust.is_shift_of_cluster(curve.clusters, outlying):
        return replace(solution, outlying=outlying)
    residuals = curve.y - curve.value(point)
    return replace(without, residuals=residuals, outlying=outlying, set_aside=outlying)


def _take_rows(curve: Curve, rows: Ints) -> Curve:
    clusters = curve.clusters
    return replace(
        curve,
        value=lambda point: curve.value(point)[rows],
        jacobian=lambda point: curve.jacobian(point)[rows],
        y=curve.y[rows],
        weights=None if curve.weights is None else curve.weights[rows],
        clusters=None if clusters is None else np.unique(clusters[rows], return_inverse=True)[1],
    )


def _fit_huber(curve: Curve) -> Floats:
    """Return Huber's M-estimate (p,), by iterative reweighting from the fit at `curve.start`."""
    point = curve.start
    weights = 1 if curve.weights is None else curve.weights
    rank = Problem(
        curve.compute_weighted_jacobian(point)[:, curve.find_free_parameters(point)], curve.y
    ).factorisation.rank
    for _ in range(robust.ITERATIONS):
        announce("Fitting robustly")
        misfit = curve.compute_misfit(point)
        threshold = robust.HUBER_THRESHOLD * robust.estimate_robust_scale(misfit, rank)
        if threshold <= estimate_rounding_error(curve):  # most rows lie on the law exactly
            return point
        damped = weights * threshold / np.maximum(np.abs(misfit), threshold)
        found = refit_curve(replace(curve, start=point, weights=damped))
        if not found.converged:
            break
        point = found.point
        if np.abs(
            curve.compute_misfit(point) - misfit
        ).max() <= 1e-7 * threshold + estimate_rounding_error(curve):
            return point
    raise CorrfitError(
        "the robust fit did not converge",
        remedy="Add rows, or fit without `robust` and leave out the rows that are at fault.",
    )


def add_profile_intervals(curve: Curve, solution: Solution, options: Options) -> Solution:
    """Replace the linearised intervals by profile intervals.

    Each limit is where the profiled sum of squares has risen as much as it would at the limit of
    the linearised interval. Without clusters, this is the profile-t interval of Bates and Watts.
    With clusters, the allowed rise grows in step with the cluster-robust interval.
    """
    plain = solve_linearised(curve, Options(level=options.level))
    estimates = list(solution.estimates)
    for index, estimate in enumerate(estimates):
        if estimate.value is None or estimate.high is None:
            continue
        announce("Profiling the parameters", index / len(estimates))
        reach, variance = estimate.high - estimate.value, plain.covariance[index, index]
        trace = plain.covariance[index] * reach / variance
        rise = (reach * plain.sigma) ** 2 / variance
        low, high = (find_profile_limit(curve, index, side * trace, rise) for side in (-1, 1))
        estimates[index] = replace(estimate, low=low, high=high)
    return replace(solution, estimates=tuple(estimates))


def _add_bootstrap_intervals(curve: Curve, solution: Solution, options: Options) -> Solution:
    """Replace the linearised intervals by percentile intervals, resampling rows or clusters.

    Plain percentiles are too narrow in small samples. The percentiles are therefore expanded, using
    Student's t and a correction for the lost degrees of freedom.
    """
    n = len(curve.y)
    units = np.arange(n) if curve.clusters is None else curve.clusters
    count = int(units.max()) + 1
    draws, settled = _refit_resamples(curve, options)
    if np.mean(~settled) > _MOST_FAILURES:
        raise CorrfitError(
            f"the fit did not converge on {np.mean(~settled):.0%} of the resamples",
            remedy='The data barely determine this model. Use "profile" intervals, set bounds, '
            "or use a model with fewer parameters.",
        )
    small_sample_factor = count / (count - 1) * (n - 1) / (n - solution.rank)
    tail = ndtr(-np.sqrt(small_sample_factor) * stdtrit(solution.dof, (1 + options.level) / 2))
    covariance = np.atleast_2d(np.cov(draws[settled].T))

    def contrast(weights: Floats) -> Estimate:
        estimate = solution.contrast(weights)
        if estimate.stderr is None:
            return estimate
        values = draws @ weights
        # A refit that did not converge keeps its last value. A limit that falls on such a value is
        # reported as unbounded.
        ends = np.quantile(values, [tail, 1 - tail], method="nearest")
        low, high = (float(end) if settled[values == end].any() else None for end in ends)
        return Estimate(estimate.value, float(np.std(values[settled], ddof=1)), low, high)

    estimates = [
        estimate if estimate.stderr is None else contrast(unit)
        for estimate, unit in zip(solution.estimates, np.eye(len(curve.start)), strict=True)
    ]
    return replace(solution, estimates=tuple(estimates), covariance=covariance, contrast=contrast)


def _refit_resamples(curve: Curve, options: Options) -> tuple[Floats, Mask]:
    """Return each resample's parameters (resamples, p), and whether its fit converged."""
    units = np.arange(len(curve.y)) if curve.clusters is None else curve.clusters
    count = int(units.max()) + 1
    weights = 1.0 if curve.weights is None else curve.weights
    basis = Problem(curve.compute_weighted_jacobian(curve.start), curve.y).compute_basis()
    generator = np.random.default_rng(options.seed)
    fits = []
    for index in range(options.resamples):
        announce("Resampling", index / options.resamples)
        copies = np.bincount(generator.integers(count, size=count), minlength=count)[units]
        # Skip a rank-deficient resample, which leaves some parameter undetermined.
        if np.linalg.eigvalsh((basis.T * copies) @ basis).min(initial=1) > 1e-12:
            fits.append(refit_curve(replace(curve, weights=copies.astype(float) * weights)))
    if len(fits) < options.resamples / 2:
        raise CorrfitError(
            "there are too few rows or clusters to resample for a model with so many parameters",
            remedy='Use "t" or "profile" intervals.',
        )
    return np.array([fit.point for fit in fits]), np.array([fit.converged for fit in fits])
