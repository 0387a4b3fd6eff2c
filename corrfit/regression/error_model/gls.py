"""Generalised least squares, with the sizes of the errors estimated by REML."""

from __future__ import annotations

from dataclasses import replace

import numpy as np
from scipy.special import stdtrit

from corrfit.arrays import Floats, Ints
from corrfit.errors import CorrfitError
from corrfit.regression.error_model.fitted import (
    FittedErrors,
    RigEffects,
    compute_satterthwaite_dof,
)
from corrfit.regression.error_model.outliers import find_outlying_rows
from corrfit.regression.error_model.reml import Sensitivity, estimate_components
from corrfit.regression.error_model.structure import ErrorModel, RandomEffects, VarianceComponents
from corrfit.regression.error_model.whitening import (
    ErrorCovariance,
    orthonormalise_groups,
    sum_products,
)
from corrfit.regression.intervals.covariance import LinearisedEstimator
from corrfit.regression.linear import measurement_error
from corrfit.regression.types import Estimate, Options, Problem, Solution

_RESOLUTION = 1e-11  # the smallest scatter that is estimated, relative to the response
_FEWEST_FOR_SCATTER = 2  # degrees of freedom that no shared effect can take up
_SET_ASIDE = 1e6  # the standard deviation of a row that is set aside, relative to its residual


def needs_gls(model: ErrorModel, options: Options) -> bool:
    """Whether the intervals come from the error model itself.

    Otherwise it supplies only weights, for Huber's estimator or for intervals that take the errors
    from the residuals.
    """
    if options.assumes_even_scatter:
        return not (options.robust and model.is_diagonal and model.has_scatter)
    if not model.is_diagonal:
        raise CorrfitError(
            f'errors that rows share cannot be combined with "{options.intervals}" intervals',
            remedy="Remove `intervals` and `cluster`.",
        )
    return False


def fit_errors(problem: Problem, *, robust: bool = False) -> tuple[FittedErrors, Ints]:
    """Estimate the sizes in `problem.error_model`.

    With `robust`, the rows that lie far off the law get so large a variance that they do not count.
    Their positions are returned too.
    """
    model, factors = problem.error_model, problem.factorisation
    assert model
    x, residuals = problem.x @ factors.basis, problem.y - problem.x @ factors.coefficients
    _check_estimable(model, x)
    resolution = _RESOLUTION * (float(np.abs(problem.y).max()) or 1.0)

    def estimate(model: ErrorModel) -> tuple[VarianceComponents, Sensitivity]:
        seen = replace(model, shared=None) if _could_hide_scatter(model, x, residuals) else model
        return estimate_components(seen, x, residuals, resolution)

    components, sensitivity = estimate(model)
    outlying = np.arange(0)
    if robust:
        covariance = ErrorCovariance(model, components)
        q = np.linalg.qr(covariance.whiten(x))[0]
        smallest = resolution / np.sqrt(covariance.variances.min())
        outlying = find_outlying_rows(q, covariance.whiten(residuals), smallest)
        if not model.is_diagonal and len(outlying):  # whitening spreads an error to other rows
            outlying = _keep_own_errors(covariance, x, residuals, outlying)
    if len(outlying):
        known = np.zeros(model.n) if model.known is None else model.known.copy()
        known[outlying] = (_SET_ASIDE * np.abs(residuals).max()) ** 2
        model = replace(model, known=known)
        components, sensitivity = estimate(model)
    sensitivity = replace(
        sensitivity,
        coefficients=sensitivity.coefficients @ factors.basis.T,
        covariance=factors.basis @ sensitivity.covariance @ factors.basis.T,
    )
    return FittedErrors(ErrorCovariance(model, components), sensitivity), outlying


def _could_hide_scatter(model: ErrorModel, x: Floats, residuals: Floats) -> bool:
    """Whether the shared effects are so many that they could account for almost any residuals.

    The scatter might then be estimated as zero, and the effects be taken as exactly known. It is
    safer to count all that the residuals show as scatter.
    """
    if model.shared is None or (model.known is not None and model.known.min() > 0):
        return False
    spare = model.n - x.shape[1]
    if spare - model.shared.shape[1] >= _FEWEST_FOR_SCATTER:
        return False
    q = np.linalg.qr(x)[0]
    sizes = np.linalg.svd(model.shared - q @ (q.T @ model.shared), compute_uv=False)
    effects = np.count_nonzero(sizes > 0.05 * np.linalg.norm(residuals) / np.sqrt(spare))
    return bool(effects > 0 and spare - effects < _FEWEST_FOR_SCATTER)


def solve_gls(problem: Problem, options: Options) -> Solution:
    """Fit `y ≈ x @ coefficients` under `problem.error_model`, with Satterthwaite's t intervals.

    The design may be rank-deficient. If the problem has errors in its predictors, the fit is
    corrected for them by Fuller's method.
    """
    errors, outlying = fit_errors(problem, robust=options.robust)
    factors, sensitivity = problem.factorisation, errors.sensitivity
    coefficients, covariance = _solve_whitened(problem, errors.covariance)
    if errors.covariance.model.magnitude is not None:
        # Estimated weights make the coefficients vary more than they would with the true weights,
        # and the usual formula falls short by as much again (Kackar and Harville).
        covariance = covariance + 2 * sensitivity.coefficients.T @ sensitivity.coefficients
    residuals = problem.y - problem.x @ coefficients
    if options.solver == "pinv":
        null = np.linalg.qr(factors.null_space.T)[0]
        coefficients = coefficients - null @ (coefficients @ null)

    def compute_dof(weights: Floats) -> float:
        changes = sensitivity.covariance @ weights @ weights
        dof = float(compute_satterthwaite_dof(weights @ covariance @ weights, changes))
        return max(dof, errors.count_fewest_dof(factors.rank))

    def contrast(weights: Floats) -> Estimate:
        weights = np.asarray(weights, dtype=float)
        if not factors.is_estimable(weights):
            return Estimate()
        value = float(weights @ coefficients)
        stderr = max(float(weights @ covariance @ weights), 0.0) ** 0.5
        reach = stderr * float(stdtrit(compute_dof(weights), (1 + options.level) / 2))
        return Estimate(value, stderr, value - reach, value + reach)

    units = np.eye(len(coefficients))
    estimates = [contrast(unit) for unit in units]
    if options.solver == "pinv":
        estimates = [
            Estimate(float(value)) if estimate.value is None else estimate
            for estimate, value in zip(estimates, coefficients, strict=True)
        ]
    if errors.covariance.model.rigs:
        effects = _predict_rig_effects(errors.covariance, problem.x, residuals, covariance)
        errors = replace(errors, rig_effects=effects)
    return Solution(
        coefficients=coefficients,
        estimates=tuple(estimates),
        covariance=covariance,
        null_space=factors.null_space,
        rank=factors.rank,
        dof=min(map(compute_dof, units), default=float(len(residuals))),
        sigma=float(np.mean(1 / errors.covariance.variances)) ** -0.5,
        residuals=residuals,
        contrast=contrast,
        errors=errors,
        outlying=outlying,
        set_aside=outlying,
    )


def _solve_whitened(problem: Problem, errors: ErrorCovariance) -> tuple[Floats, Floats]:
    """Return the coefficients (p,) and their covariance (p, p), for errors of known size."""
    basis, start = problem.factorisation.basis, problem.factorisation.coefficients
    table = errors.whiten(np.column_stack([problem.x @ basis, problem.y - problem.x @ start]))
    if not measurement_error.select_predictor_errors(problem):
        q, triangle = np.linalg.qr(table[:, :-1])
        bread = basis @ np.linalg.inv(triangle)
        return start + bread @ (table[:, -1] @ q), bread @ bread.T
    whitened = errors.whiten(np.column_stack([problem.x, problem.y]))
    root = np.sqrt(errors.compute_precisions())[:, None]
    sources = tuple(source * root for source in problem.errors)
    local = replace(
        problem,
        x=whitened[:, :-1],
        y=whitened[:, -1],
        weights=None,
        errors=sources,
        error_model=None,
    )
    factors = local.factorisation
    residuals = local.y - local.x @ factors.coefficients
    sigma = float(np.linalg.norm(residuals)) / max(len(residuals) - factors.rank, 1) ** 0.5
    meat = np.eye(factors.rank)
    fit = measurement_error.correct_attenuation(
        local, LinearisedEstimator(factors.coefficients, factors.basis, residuals, sigma, meat)
    )
    if fit.offsets is not None:
        meat = meat + fit.offsets.T @ fit.offsets
    return fit.coefficients, fit.bread @ meat @ fit.bread.T


def _predict_rig_effects(
    errors: ErrorCovariance, x: Floats, residuals: Floats, covariance: Floats
) -> RigEffects:
    """Solve Henderson's equations for the rigs, given the coefficients and their `covariance`."""
    prior = errors.components.rig_covariance
    projected, own = errors.project_on_rigs(np.column_stack([x, residuals]))
    gain = prior @ projected[..., :-1]
    return RigEffects(
        values=projected[..., -1] @ prior,
        covariance=prior - prior @ own @ prior + gain @ covariance @ gain.transpose(0, 2, 1),
        with_coefficients=-gain @ covariance,
    )


def _keep_own_errors(errors: ErrorCovariance, x: Floats, residuals: Floats, outlying: Ints) -> Ints:
    """Drop the suspects whose whitened residual is large only because of another suspect."""
    if len(outlying) == 1 or len(outlying) * len(x) > 1e7:
        return outlying
    own = np.zeros((len(x), len(outlying)))
    own[outlying, np.arange(len(outlying))] = 1.0
    local = Problem(errors.whiten(np.hstack([own, x])), errors.whiten(residuals))
    factors, count = local.factorisation, len(outlying)
    rest = local.y - local.x @ factors.coefficients
    sigma = np.sqrt(rest @ rest / max(len(x) - factors.rank, 1))
    stderr = sigma * np.linalg.norm(factors.basis[:count], axis=1)
    return np.asarray(outlying[np.abs(factors.coefficients[:count]) > 3 * stderr])


def _check_estimable(model: ErrorModel, x: Floats) -> None:
    """Raise an error if the rows cannot show the sizes that the model leaves to be estimated."""
    count = model.has_scatter + (model.magnitude is not None) + (model.order is not None)
    needed = x.shape[1] + count + (model.rigs is not None)
    if model.n < needed:
        raise CorrfitError(
            f"{model.n} rows are too few to estimate both the law and the sizes of its errors",
            remedy=f"It takes at least {needed}. Add rows, or fit with fewer of `random`, `order` "
            "and `scatter`.",
        )
    if model.rigs:
        _check_rigs(model.rigs, x, model.has_scatter)


def _check_rigs(rigs: RandomEffects, x: Floats, has_scatter: bool) -> None:
    count, width = int(rigs.codes.max()) + 1, rigs.design.shape[1]
    if count <= width:
        found = "all rows come from one rig" if count == 1 else f"there are only {count} rigs"
        raise CorrfitError(
            f"{found}, so the scatter between rigs cannot be estimated",
            remedy=f"`random` needs at least {width + 1} here. Fit without it, or use `by`.",
        )
    lengths = np.linalg.norm(rigs.design, axis=0)
    if (
        width > 1
        and np.linalg.matrix_rank(rigs.design / np.where(lengths, lengths, 1), 1e-9) < width
    ):
        raise CorrfitError(
            "a slope under `random` cannot be told from the level or from another slope",
            remedy="List only predictors that vary, each once.",
        )
    basis = orthonormalise_groups(rigs.design, rigs.codes)[0]
    available = np.sum(basis**2, axis=0)  # for each column, the rigs in which it adds something
    if available.min() < 0.5:
        raise CorrfitError(
            "a predictor under `random` does not vary within any rig, so a rig has no slope in it",
            remedy="Remove it from the exponents of `random`.",
        )
    if has_scatter and available.sum() > len(x) - 0.5:
        raise CorrfitError(
            "each rig has too few rows to tell the scatter within rigs from that between them",
            remedy="Repeat runs on the same rig, or fit without `random`.",
        )
    absorbed = np.sum(sum_products(basis[:, :1], np.linalg.qr(x)[0], rigs.codes) ** 2)
    if absorbed > count - 1e-6:
        raise CorrfitError(
            "the law already gives each rig a level of its own, so none is left to be random",
            remedy="Measure more rigs, drop a predictor that is constant within each rig, or fit "
            "without `random`.",
        )
