"""Linear least squares, with confidence intervals for every estimable contrast."""

from __future__ import annotations

from dataclasses import dataclass, replace

import numpy as np
from scipy.special import stdtrit

from corrfit.arrays import Floats
from corrfit.errors import CorrfitError
from corrfit.regression.error_model.gls import fit_errors, needs_gls, solve_gls
from corrfit.regression.factorisation import Factorisation, apply_weights
from corrfit.regression.intervals import bootstrap
from corrfit.regression.intervals.covariance import LinearisedEstimator, Sandwich
from corrfit.regression.linear import measurement_error, robust
from corrfit.regression.types import Estimate, Options, Problem, Solution


def solve_linear(problem: Problem, options: Options = Options()) -> Solution:  # noqa: B008 (frozen)
    """Fit `y ≈ x @ coefficients`, which may be rank-deficient.

    The estimator is weighted least squares, Huber's M-estimator if `options.robust` is set, or
    Fuller's estimator if the problem has errors in its predictors. With an error model, it is
    generalised least squares.

    >>> x = np.array([[1.0, 0.0], [1.0, 1.0], [1.0, 2.0], [1.0, 3.0]])
    >>> slope = solve_linear(Problem(x, np.array([1.0, 3.1, 4.9, 7.0]))).estimates[1]
    >>> round(slope.value, 2), round(slope.low, 2), round(slope.high, 2)
    (1.98, 1.8, 2.16)
    """
    _check_inputs(problem, options)
    if model := problem.error_model:
        if needs_gls(model, options):
            return solve_gls(problem, options)
        errors = fit_errors(problem, robust=options.robust)[0]
        weights = model.compute_weights(errors.covariance.components)
        solution = solve_linear(replace(problem, weights=weights, error_model=None), options)
        return replace(solution, errors=errors.without_sensitivity(problem.x.shape[1]))
    solution = solve_all_rows(problem, options)
    if not options.robust or not len(outlying := robust.find_outliers(problem)):
        return solution
    if robust.is_shift_of_cluster(problem.clusters, outlying):
        return replace(solution, outlying=outlying)
    others = problem.take(np.delete(np.arange(len(problem.y)), outlying))
    if others.clusters is not None and not others.clusters.any():
        return replace(solution, outlying=outlying)
    without = solve_all_rows(others, options)
    if not robust.is_pulled(others, solution.coefficients, without, options):
        return replace(solution, outlying=outlying)
    residuals = problem.y - problem.x @ without.coefficients
    return replace(without, residuals=residuals, outlying=outlying, set_aside=outlying)


def solve_all_rows(problem: Problem, options: Options) -> Solution:
    """Fit as `solve_linear` does, but with no error model, and without setting any row aside."""
    _check_inputs(problem, options)
    factors = problem.factorisation
    n, p = problem.x.shape
    residual_dof = n - factors.rank
    fit, residuals = _estimate_coefficients(problem, options)
    sandwich = None
    if residual_dof and not options.assumes_even_scatter:
        clusters, power = (None, 1.0) if options.intervals == "hc3" else (problem.clusters, 0.5)
        sandwich = Sandwich(problem.compute_basis(), fit, clusters, power)
    if options.solver == "pinv":
        null = np.linalg.qr(factors.null_space.T)[0]
        fit = replace(fit, coefficients=fit.coefficients - null @ (fit.coefficients @ null))

    inference = _Inference(factors, fit, sandwich, residual_dof, options)
    estimates = inference.estimate_contrasts(np.eye(p))
    if options.solver == "pinv":
        estimates = [
            Estimate(float(value)) if estimate.value is None else estimate
            for estimate, value in zip(estimates, fit.coefficients, strict=True)
        ]
    return Solution(
        coefficients=fit.coefficients,
        estimates=tuple(estimates),
        covariance=fit.bread @ inference.meat @ fit.bread.T,
        null_space=factors.null_space,
        rank=factors.rank,
        dof=inference.compute_band_dof(),
        sigma=fit.sigma if residual_dof else np.nan,
        residuals=residuals,
        contrast=inference.contrast,
    )


def _check_inputs(problem: Problem, options: Options) -> None:
    if not len(problem.y):
        raise CorrfitError("there are no rows to fit")
    if not 0 < options.level < 1:
        raise CorrfitError(
            f"the level {options.level:g} is not between 0 and 1", remedy="For 95 %, write 0.95."
        )
    if options.intervals == "bootstrap":
        bootstrap.check_resamples(options)
    if options.intervals == "cluster" and problem.clusters is None:
        raise CorrfitError(
            "cluster intervals need to know which rows belong together",
            remedy="Name the column that says so with `cluster`.",
        )
    by_cluster = options.intervals in ("cluster", "bootstrap")
    if by_cluster and problem.clusters is not None and not problem.clusters.any():
        raise CorrfitError(
            "all rows are in one cluster, so the scatter between clusters cannot be estimated",
            remedy="Measure more configurations, or fit without `cluster`.",
        )


def _estimate_coefficients(
    problem: Problem, options: Options
) -> tuple[LinearisedEstimator, Floats]:
    """Choose and run the estimator. Return it with its unweighted residuals (n,)."""
    factors = problem.factorisation
    residual_dof = len(problem.y) - factors.rank
    residuals = problem.x @ factors.coefficients
    np.subtract(problem.y, residuals, out=residuals)  # a long table makes each new array costly
    even = apply_weights(residuals, problem.weights)
    variance = float(even @ even) / residual_dof if residual_dof else 0.0
    meat = variance * np.eye(factors.rank)
    fit = LinearisedEstimator(factors.coefficients, factors.basis, even, variance**0.5, meat)
    if measurement_error.select_predictor_errors(problem):
        if options.robust:
            raise CorrfitError(
                "a robust fit cannot be corrected for the uncertainty of the predictors",
                remedy="Fit without `robust` to have the correction.",
            )
        fit = measurement_error.correct_attenuation(problem, fit)
    elif options.robust and residual_dof:
        fit = robust.fit_huber(problem, fit, even=options.assumes_even_scatter)
    else:
        return fit, residuals
    return fit, problem.y - problem.x @ fit.coefficients


@dataclass(frozen=True)
class _Inference:
    """Intervals for linear combinations of one fit's coefficients."""

    factors: Factorisation
    fit: LinearisedEstimator
    sandwich: Sandwich | None
    residual_dof: int
    options: Options

    @property
    def meat(self) -> Floats:
        """The middle matrix (rank, rank) of the covariance: empirical or model-based."""
        return (self.sandwich or self.fit).meat

    def contrast(self, weights: Floats) -> Estimate:
        """Estimate `weights @ coefficients` for `weights` (p,), with its confidence interval."""
        return self.estimate_contrasts(np.asarray(weights, dtype=float)[None])[0]

    def estimate_contrasts(self, contrasts: Floats) -> list[Estimate]:
        """The same for each row of `contrasts` (k, p)."""
        estimates = [self._estimate_with_stderr(weights) for weights in contrasts]
        uncertain = [i for i, estimate in enumerate(estimates) if estimate.stderr]
        limits = self._find_t_limits([contrasts[i] @ self.fit.bread for i in uncertain])
        for i, (below, above) in zip(uncertain, limits, strict=True):
            value, stderr = estimates[i].value or 0.0, estimates[i].stderr or 0.0
            if np.isinf(below + above):
                estimates[i] = Estimate(value)
            else:
                estimates[i] = Estimate(
                    value, stderr, value - below * stderr, value + above * stderr
                )
        return estimates

    def _estimate_with_stderr(self, weights: Floats) -> Estimate:
        """The value and standard error, as far as they are known. The interval has no width yet."""
        if not self.factors.is_estimable(weights):
            return Estimate()
        value = float(weights @ self.fit.coefficients)
        direction = weights @ self.fit.bread
        if not self.residual_dof or (self.sandwich and not self.sandwich.can_estimate(direction)):
            return Estimate(value)
        return Estimate(
            value, max(float(direction @ self.meat @ direction), 0.0) ** 0.5, value, value
        )

    def _find_t_limits(self, directions: list[Floats]) -> list[tuple[float, float]]:
        if directions and self.sandwich and self.options.intervals == "bootstrap":
            return bootstrap.find_t_limits(self.sandwich, directions, self.options)
        probability = (1 + self.options.level) / 2
        quantiles = (float(stdtrit(self._compute_dof(d), probability)) for d in directions)
        return [(t, t) for t in quantiles]

    def compute_band_dof(self) -> float:
        """Return the smallest degrees of freedom of any coefficient.

        It is 0 if the residuals cannot estimate the variance in some direction.
        """
        if self.sandwich and len(self.sandwich.blind):
            return 0.0
        return min(
            (self._compute_dof(row) for row in self.fit.bread if row.any()),
            default=self.residual_dof,
        )

    def _compute_dof(self, direction: Floats) -> float:
        if self.sandwich is None or self.options.intervals == "hc3":
            return float(self.residual_dof)
        return self.sandwich.compute_satterthwaite_dof(direction)
