"""The standard tests on least-squares residuals, computed directly.

They run on every fit, and statsmodels takes longer to import than a whole fit; the test suite
holds them equal to its results. `q` is an orthonormal basis of the weighted design, and
`residuals` are weighted.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np
from scipy.special import chdtrc, fdtrc, stdtr

from corrfit.arrays import Floats, Ints
from corrfit.regression.intervals.covariance import LinearisedEstimator, Sandwich, sum_by_group


class EffectTest(NamedTuple):
    """How sure an effect is, and how large."""

    p_value: float = 1.0
    size: float = 0.0


def orthogonalise_terms(q: Floats, terms: Floats) -> Floats:
    """An orthonormal basis for what the columns of `terms` add to those of q."""
    lengths = np.linalg.norm(terms, axis=0)
    terms = terms / np.where(lengths > 0, lengths, 1.0)
    for _ in range(2):  # the second pass removes what rounding left
        terms -= q @ (q.T @ terms)
    axes, singular, _ = np.linalg.svd(terms, full_matrices=False)
    return axes[:, singular > 1e-7]


def run_added_terms_test(q: Floats, residuals: Floats, terms: Floats) -> EffectTest:
    """F test of further terms; Ramsey's RESET when they are powers of the fitted values.

    The size is the share of the residual sum of squares that they explain.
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
    """The p-value of one further term, allowing for uneven scatter and for clusters (CR2)."""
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
    """Koenker's form of the Breusch-Pagan test: does the scatter change with the columns of x?

    The size is the scatter of the third of the rows where most is expected, over that of the
    third where least is.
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
    """One-way analysis of variance, with the fit's terms as covariates: has each group an offset?

    The size is the intraclass correlation.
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
    # Henderson's method: how many rows' worth of a group's offset shows in the mean square.
    members = (
        (totals.sum() - np.sum(sum_by_group(root * q, groups) ** 2)) / count / np.mean(root**2)
    )
    excess = max(ratio - 1, 0.0)
    return EffectTest(float(fdtrc(count, residual_dof, ratio)), float(excess / (excess + members)))


def run_outlier_tests(
    q: Floats, residuals: Floats, *, squares: float, n: int, floor: float
) -> list[tuple[int, float, float]]:
    """Leave out the most outlying row again and again, so that one cannot mask another.

    `q` and `residuals` hold the suspects among n rows whose residual sum of squares is
    `squares`; a sum below `floor` is rounding. Each step gives the suspect, the Bonferroni
    p-value of its externally studentised residual, and the scatter of the rows that remain.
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
