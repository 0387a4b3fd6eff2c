"""Tests of what a fit assumes of its errors: their size, their order, and what rigs share.

As in `residual_tests`, `q` (n, rank) is an orthonormal basis of the weighted design, and
`residuals` (n,) are weighted.
"""

from __future__ import annotations

from dataclasses import dataclass, replace

import numpy as np
from scipy.special import betainc, chdtr, chdtrc, fdtrc

from corrfit.arrays import Floats, Ints
from corrfit.errors import CorrfitError
from corrfit.regression.diagnostics.residual_tests import EffectTest, orthogonalise_terms
from corrfit.regression.error_model.fitted import run_wald_test
from corrfit.regression.error_model.gls import solve_gls
from corrfit.regression.error_model.whitening import (
    ErrorCovariance,
    expand_groups,
    orthonormalise_groups,
    sum_products,
)
from corrfit.regression.factorisation import apply_weights
from corrfit.regression.types import Options, Problem


@dataclass(frozen=True)
class ChiSquare:
    """The scatter about the law, set against the declared uncertainties.

    Attributes:
        value: The sum of the squared residuals, each divided by its declared variance.
        dof: Its degrees of freedom, which it is expected to equal.
        p_value: The two-sided probability of so large or so small a value.
    """

    value: float
    dof: int
    p_value: float

    @property
    def ratio(self) -> float:
        """How many times as large the scatter is as the declared uncertainty (the Birge ratio)."""
        return float(np.sqrt(self.value / self.dof))


def run_chi_square_test(
    problem: Problem, coefficients: Floats, declared: ErrorCovariance
) -> ChiSquare | None:
    """Test the residuals against the errors that were `declared`. None if no row is spare.

    The coefficients are first moved to where those errors would put them, since the fit may have
    weighted its rows otherwise. That step keeps any correction for errors in the predictors.
    """
    factors = problem.factorisation
    if (dof := len(problem.y) - factors.rank) < 1:
        return None
    q, triangle = np.linalg.qr(declared.whiten(problem.x @ factors.basis))
    residuals = declared.whiten(problem.y - problem.x @ coefficients)
    step = residuals @ q
    for source in problem.errors:
        misses = (source @ np.append(-coefficients, 1.0)) * declared.compute_precisions()
        step -= np.linalg.solve(triangle.T, misses @ source[:, :-1] @ factors.basis)
    value = float(np.sum((residuals - q @ step) ** 2))
    if problem.errors:
        value = min(value, float(residuals @ residuals))
    return ChiSquare(value, dof, min(2 * float(min(chdtr(dof, value), chdtrc(dof, value))), 1.0))


def run_durbin_watson_test(q: Floats, residuals: Floats, previous: Ints) -> EffectTest:
    """Test whether each row errs like its `previous` row (n,), which is -1 where there is none.

    The p-value is from the beta distribution with the statistic's exact mean and variance for this
    design. The effect size is the correlation of neighbours, less what the fit itself causes.
    """
    later = np.flatnonzero(previous >= 0)
    earlier, dof = previous[later], len(q) - q.shape[1]
    if dof < 4 or len(later) < 4 or not residuals.any():
        return EffectTest()
    statistic = np.sum((residuals[later] - residuals[earlier]) ** 2) / (residuals @ residuals)
    # The statistic is e'Ae / e'e, where A = D'D and D takes the differences.
    differences = q[later] - q[earlier]
    turned = np.zeros_like(q)
    turned[later] += differences
    turned[earlier] -= differences
    inner = differences.T @ differences
    neighbours = np.bincount(np.concatenate([later, earlier]))
    trace = 2 * len(later) - np.trace(inner)
    square = neighbours @ neighbours + 2 * len(later) - 2 * np.sum(turned**2) + np.sum(inner**2)
    mean, variance = trace / dof, 2 * (square - trace**2 / dof) / (dof * (dof + 2))
    if variance <= 1e-12:
        return EffectTest()
    total = mean * (4 - mean) / variance - 1
    p_value = betainc(total * mean / 4, total * (1 - mean / 4), statistic / 4)
    return EffectTest(float(p_value), float(1 - statistic / mean))


def run_group_slope_test(
    q: Floats, residuals: Floats, groups: Ints, column: Floats, weights: Floats | None
) -> EffectTest:
    """Test whether `groups` (n,) that each have their own level also differ in a slope.

    `column` (n,) is the unweighted column of the design whose slope is tested. This is the F test
    for parallel lines. The effect size is the share of the scatter within groups that their slopes
    account for.
    """
    design = apply_weights(np.column_stack([np.ones(len(q)), column - column.mean()]), weights)
    basis = orthonormalise_groups(design, groups)[0]
    table = np.column_stack([q, residuals])

    def compute_rss(own: Floats) -> tuple[float, int]:
        within = table - expand_groups(own, sum_products(own, table, groups), groups)
        axes, singular, _ = np.linalg.svd(within[:, :-1], full_matrices=False)
        axes = axes[:, singular > 1e-7]
        left = within[:, -1] - axes @ (within[:, -1] @ axes)
        return float(left @ left), len(q) - round(float(np.sum(own**2))) - axes.shape[1]

    (parallel, before), (free, after) = compute_rss(basis[:, :1]), compute_rss(basis)
    if after < 1 or before <= after or parallel <= 1e-16 * (residuals @ residuals):
        return EffectTest()
    variance = max(free, 1e-16 * parallel) / after
    ratio = max(parallel - free, 0.0) / (before - after) / variance
    share = max(1 - variance / (parallel / before), 0.0)
    return EffectTest(float(fdtrc(before - after, after, ratio)), share)


@dataclass(frozen=True)
class LevelTrend:
    """The test of whether the rigs' levels go with the mean of one column in each rig."""

    column: int
    p_value: float = 1.0
    within: float = np.nan  # the column's coefficient, from the changes within rigs alone
    between: float = np.nan  # and from the differences between rigs alone


def run_mundlak_tests(problem: Problem, errors: ErrorCovariance) -> list[LevelTrend]:
    """Test each column that varies both within and between the rigs of the fitted `errors`.

    Random levels are assumed to be unrelated to the predictors. If they are, each rig's mean of a
    column adds nothing to the fit (Mundlak's form of Hausman's test). The errors are estimated
    again only for a column whose mean explains more than chance would under the present ones.
    """
    assert errors.model.rigs
    codes, trends = errors.model.rigs.codes, []
    q = np.linalg.qr(errors.whiten(problem.x @ problem.factorisation.basis))[0]
    whitened = errors.whiten(problem.y)
    for index, column in enumerate(problem.x.T):
        means = (np.bincount(codes, column) / np.bincount(codes))[codes]
        smallest = 1e-3 * np.std(column) + 1e-12 * abs(column.mean())
        if min(np.std(means), np.std(column - means)) <= smallest:
            continue
        added = orthogonalise_terms(q, errors.whiten(means)[:, None])
        if added.size:
            is_possible = np.linalg.norm(whitened @ added) > 1
            trend = _fit_rig_means(problem, index, means) if is_possible else None
            trends.append(trend or LevelTrend(index))
    return trends


def _fit_rig_means(problem: Problem, index: int, means: Floats) -> LevelTrend | None:
    """None if there are too few rigs for one more coefficient."""
    wider = replace(
        problem,
        x=np.column_stack([problem.x, means]),
        errors=tuple(np.insert(source, -1, 0.0, axis=1) for source in problem.errors),
    )
    try:
        fit = solve_gls(wider, Options())
    except CorrfitError:
        return None
    assert fit.errors
    added = np.eye(len(fit.coefficients))[-1:]
    test = run_wald_test(added, fit.coefficients, fit.covariance, fit.errors.sensitivity)
    within = float(fit.coefficients[index])
    return LevelTrend(index, test.p_value, within, within + float(fit.coefficients[-1]))
