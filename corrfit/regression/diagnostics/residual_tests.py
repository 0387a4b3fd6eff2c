"""Standard hypothesis tests on least-squares residuals.

They are computed directly because they run on every fit, and importing statsmodels takes longer
than a whole fit. The test suite compares them with statsmodels. Throughout, `q` (n, rank) is an
orthonormal basis of the weighted design, and `residuals` (n,) are weighted.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np
from scipy.special import chdtrc, fdtrc, stdtr

from corrfit.arrays import Floats, Ints
from corrfit.regression.intervals.covariance import LinearisedEstimator, Sandwich, sum_by_group


class EffectTest(NamedTuple):
    """The p-value of a test, and the size of the effect as that test defines it."""

    p_value: float = 1.0
    size: float = 0.0


def orthogonalise_terms(q: Floats, terms: Floats) -> Floats:
    """Return an orthonormal basis for the part of `terms` (n, k) that is orthogonal to q."""
    lengths = np.linalg.norm(terms, axis=0)
    terms = terms / np.where(lengths > 0, lengths, 1.0)
    for _ in range(2):  # the second pass removes what rounding left
        terms -= q @ (q.T @ terms)
    axes, singular, _ = np.linalg.svd(terms, full_matrices=False)
    return axes[:, singular > 1e-7]


def run_added_terms_test(q: Floats, residuals: Floats, terms: Floats) -> EffectTest:
    """Run the F test for adding `terms` (n, k) to the model.

    With powers of the fitted values as terms, this is Ramsey's RESET. The effect size is the
    fraction of the residual sum of squares that the terms explain.
    """
    extra = orthogonalise_terms(q, terms)
    count = extra.shape[1]
    residual_dof = len(q) - q.shape[1] - count
    if not count or residual_dof < 1:
        return EffectTest()
    share = min(float(np.sum((residuals @ extra) ** 2) / (residuals @ residuals)), 1 - 1e-16)
    return EffectTest(
        float(fdtrc(count, residual_dof, share / (1 - share) * residual_dof / count)), share
    )


def run_sandwich_term_test(
    q: Floats, residuals: Floats, term: Floats, clusters: Ints | None
) -> float:
    """Return the p-value for adding one `term` (n,), with a CR2 or HC2 standard error."""
    extra = orthogonalise_terms(q, term[:, None])
    if not extra.size:
        return 1.0
    gain = residuals @ extra
    identity = np.eye(q.shape[1] + 1)
    fit = LinearisedEstimator(
        identity[-1] * gain, identity, residuals - extra @ gain, 1.0, identity
    )
    sandwich = Sandwich(np.hstack([q, extra]), fit, clusters, 0.5)
    if not sandwich.can_estimate(identity[-1]):
        return 1.0
    t = abs(gain[0]) / np.sqrt(max(sandwich.meat[-1, -1], 1e-32 * (residuals @ residuals)))
    return float(2 * stdtr(sandwich.compute_satterthwaite_dof(identity[-1]), -t))


def run_koenker_test(x: Floats, residuals: Floats) -> EffectTest:
    """Test whether the variance depends on x (n, k), by Koenker's form of the Breusch-Pagan test.

    The rows are ordered by their predicted variance. The effect size is the root-mean-square
    residual of the top third divided by that of the bottom third.
    """
    n = len(x)
    squares = residuals**2
    centred = squares - squares.mean()
    axes = orthogonalise_terms(np.full((n, 1), n**-0.5), x)
    if not axes.size or not centred.any():
        return EffectTest()
    trend = axes @ (centred @ axes)
    p_value = chdtrc(axes.shape[1], n * (trend @ trend) / (centred @ centred))
    ordered, third = squares[np.argsort(trend)], max(n // 3, 1)
    ratio = ordered[-third:].sum() / max(ordered[:third].sum(), 1e-12 * squares.sum())
    return EffectTest(float(p_value), float(np.sqrt(ratio)))


def run_group_effect_test(
    q: Floats, residuals: Floats, groups: Ints, weights: Floats | None
) -> EffectTest:
    """Test whether the `groups` (n,) have different offsets, by one-way analysis of covariance.

    The terms of the fit are the covariates. The effect size is the intraclass correlation.
    """
    n, rank = q.shape
    root = (np.ones(n) if weights is None else np.sqrt(weights))[:, None]
    totals = sum_by_group(root**2, groups)
    both = np.column_stack([q, residuals])
    within = both - root * (sum_by_group(root * both, groups) / totals)[groups]
    axes, singular, _ = np.linalg.svd(within[:, :-1], full_matrices=False)
    axes = axes[:, singular > 1e-7]
    residual_dof = n - len(totals) - axes.shape[1]
    count = n - rank - residual_dof
    if residual_dof < 1 or count < 1:
        return EffectTest()
    total, left = float(residuals @ residuals), within[:, -1] - axes @ (within[:, -1] @ axes)
    rest = max(float(left @ left), 1e-16 * total)
    ratio = max(total - rest, 0.0) / count / (rest / residual_dof)
    # Henderson's method: the effective group size in the expected mean square.
    members = (
        (totals.sum() - np.sum(sum_by_group(root * q, groups) ** 2)) / count / np.mean(root**2)
    )
    excess = max(ratio - 1, 0.0)
    return EffectTest(float(fdtrc(count, residual_dof, ratio)), float(excess / (excess + members)))


def run_outlier_tests(
    q: Floats, residuals: Floats, *, squares: float, n: int, floor: float
) -> list[tuple[int, float, float]]:
    """Test for outliers sequentially, removing the worst each time so that it cannot mask others.

    `q` and `residuals` hold only the suspect rows, out of n rows whose residual sum of squares is
    `squares`. A sum below `floor` counts as rounding error. Each step returns the index of a
    suspect, the Bonferroni p-value of its externally studentised residual, and the residual
    standard deviation of the remaining rows.
    """
    room = np.eye(len(q)) - q @ q.T
    residual_dof = n - q.shape[1]
    steps = []
    for gone in range(min(len(q), residual_dof // 2)):
        if squares <= floor:
            break
        free = np.where(np.diag(room) > 1e-9, np.diag(room), np.inf)
        worst = int(np.argmax(residuals**2 / free))
        drop = residuals[worst] ** 2 / free[worst]
        squares = max(squares - drop, floor, 1e-12 * squares)
        dof = residual_dof - gone - 1
        p_value = min(2 * (n - gone) * stdtr(dof, -np.sqrt(drop / squares * dof)), 1.0)
        steps.append((worst, float(p_value), float(np.sqrt(squares / dof))))
        pull = room[worst] / free[worst]
        residuals = residuals - pull * residuals[worst]
        room = room - np.outer(pull, room[worst])
    return steps
