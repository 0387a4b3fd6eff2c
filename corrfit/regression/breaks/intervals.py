"""Profile-likelihood intervals for breaks, and their effect on the coefficients' intervals."""

from __future__ import annotations

from dataclasses import dataclass, replace

import numpy as np
from scipy.special import stdtrit

from corrfit.arrays import Floats, Ints
from corrfit.regression.breaks.cluster_jumps import find_mean_jump_limits
from corrfit.regression.breaks.drift import compute_drift_inflation
from corrfit.regression.breaks.piecewise import PiecewiseProblem
from corrfit.regression.breaks.search import (
    GRID,
    find_allowed_positions,
    move_break,
    optimise_kinks,
    thin_values,
)
from corrfit.regression.breaks.significance import run_vuong_test
from corrfit.regression.linear.least_squares import solve_linear
from corrfit.regression.types import Estimate, Options, Problem, Solution

_STEPS = 40  # positions tried on each side of a jump, spaced geometrically
_BLIND = 1e6  # a coefficient whose variance grows by this factor counts as undetermined


@dataclass(frozen=True)
class BreakProfile:
    """The estimate of one break, and the sets of breaks within its confidence interval."""

    estimate: Estimate
    sets: Floats  # (sets, count); the best set comes first
    used: Floats  # (sets,) each set's deviance, as a fraction of the critical value
    weights: Floats  # (sets,) proportional to the likelihood, with a sum of 1


def profile_break(
    piecewise: PiecewiseProblem, breaks: Floats, index: int, level: float
) -> BreakProfile:
    """Find the interval of break `index` in the best set `breaks`, by a likelihood-ratio test."""
    least = piecewise.compute_rss(breaks[None])[0]
    residual_dof = max(piecewise.n - piecewise.rank - len(breaks) * (piecewise.added + 1), 1)
    inflation, critical = (_calibrate_kink_test if piecewise.continuous else _calibrate_jump_test)(
        piecewise, breaks, index, residual_dof, level
    )
    variance = inflation * least / residual_dof
    others = [other for other in range(len(breaks)) if other != index and piecewise.continuous]

    # Each scan narrows to just beyond the outermost positions that the last one accepted.
    gaps = find_allowed_positions(piecewise, breaks, index)
    fences = np.concatenate([piecewise.over[:1], breaks, piecewise.over[-1:]])[[index, index + 2]]
    low, high = fences
    for _ in range(3):
        if piecewise.continuous:
            positions = np.linspace(low, high, 60 if others else GRID)
        else:
            positions = thin_values(gaps[(gaps >= low) & (gaps <= high)], GRID)
        positions = np.union1d(positions, breaks[index])
        sets = optimise_kinks(piecewise, move_break(breaks, index, positions), others, 14)
        deviance = np.maximum(piecewise.compute_rss(sets) - least, 0) / variance
        inside = np.flatnonzero(deviance <= critical)
        outer: Ints = np.clip([inside[0] - 1, inside[-1] + 1], 0, len(positions) - 1)
        low, high = positions[outer]

    ends = positions[inside[[0, -1]]]
    # If the test has not rejected when a regime runs out of rows, that side has no limit.
    is_open = (outer == inside[[0, -1]]) | np.isinf(deviance[outer])
    if not piecewise.continuous:  # a jump may lie anywhere in its gap
        ends = piecewise.over[piecewise.count_rows_below(ends) - np.array([1, 0])]
    low, high = np.where(is_open, fences, ends)
    if not piecewise.continuous and piecewise.clusters is not None:
        lowest, highest = _find_cluster_limits(piecewise, breaks, index, fences, level)
        first, last = find_mean_jump_limits(piecewise, breaks, index, level)
        low, high = min(low, lowest, first), max(high, highest, last)
    # For a jump this standard error is only nominal, since its distribution is far from normal.
    stderr = float((high - low) / (2 * stdtrit(residual_dof, (1 + level) / 2)))
    likelihood = np.exp(-deviance[inside] / 2)
    return BreakProfile(
        Estimate(float(breaks[index]), stderr, float(low), float(high)),
        np.vstack([breaks, sets[inside]]),
        np.append(0, deviance[inside] / critical),
        np.append(0, likelihood / likelihood.sum()),
    )


def _find_cluster_limits(
    piecewise: PiecewiseProblem, breaks: Floats, index: int, fences: Floats, level: float
) -> Floats:
    """Return the lowest and highest position of a jump that Vuong's test does not reject.

    `fences` holds the neighbouring breaks, or the ends of the data.
    """
    gaps = find_allowed_positions(piecewise, breaks, index)
    here = min(int(np.searchsorted(gaps, breaks[index])), len(gaps) - 1)
    steps = np.geomspace(1, len(gaps), _STEPS).round().astype(np.intp)
    tried = np.unique(np.clip(here + np.concatenate([-steps, [0], steps]), 0, len(gaps) - 1))
    p_values = run_vuong_test(piecewise, breaks, move_break(breaks, index, gaps[tried]))
    if not len(inside := np.flatnonzero(p_values > 1 - level)):
        return breaks[[index, index]]
    # Extend the interval to the nearest rejected positions, if there are any.
    starts = piecewise.count_rows_below(gaps[tried])
    lows, highs = (
        np.append(fences[0], piecewise.over[starts]),
        np.append(piecewise.over[starts - 1], fences[1]),
    )
    return np.array([lows[inside[0]], highs[inside[-1] + 1]])


def _calibrate_jump_test(
    piecewise: PiecewiseProblem, breaks: Floats, index: int, residual_dof: int, level: float
) -> tuple[float, float]:
    laws = piecewise.solve_regimes(breaks[None])[0][0]
    return calibrate_threshold_test(
        piecewise.table[:, :-1] @ (laws[index + 1] - laws[index]),
        piecewise.compute_residuals(breaks),
        int(piecewise.count_rows_below(breaks)[index]),
        piecewise.clusters,
        residual_dof,
        level,
    )


def calibrate_threshold_test(
    effect: Floats, residuals: Floats, below: int, clusters: Ints | None, dof: int, level: float
) -> tuple[float, float]:
    """Return the variance inflation factor and the critical value for the deviance of a jump.

    The rows are sorted, and `below` of them lie below the jump. `effect` is the weighted difference
    between the two laws in each row.

    Both follow Hansen's asymptotic distribution for a threshold, with an estimated variance. The
    factor allows for clusters and unequal variance. It uses the rows near the jump, because only
    those change regime when the jump moves.
    """
    n = len(effect)
    effect = np.where(np.abs(np.arange(n) - below + 0.5) > max(10, n ** (2 / 3) / 2), 0, effect)
    scores = effect * residuals
    if clusters is not None:
        scores = np.bincount(clusters, scores).astype(float)
        dof = min(dof, len(scores) - 1)
    plain = (effect @ effect) * (residuals @ residuals) / n
    inflation = max(1.0, float(scores @ scores / plain)) if plain else 1.0
    return inflation, float(dof * np.expm1(-2 * np.log1p(-np.sqrt(level)) / dof))


def _calibrate_kink_test(
    piecewise: PiecewiseProblem, breaks: Floats, index: int, residual_dof: int, level: float
) -> tuple[float, float]:
    """Return the variance inflation factor and the critical value for the deviance of a kink.

    They come from the linearised problem, in which moving a kink shifts all rows above it.
    """
    parts = np.split(piecewise.table[:, :-1], piecewise.count_rows_below(breaks))
    loadings = piecewise.build_normal_equations(breaks[None])[2][0]
    columns = np.vstack([rows @ loading for rows, loading in zip(parts, loadings, strict=True)])
    shifts = piecewise.root_weights[:, None] * (piecewise.over[:, None] >= breaks)
    local = Problem(
        np.hstack([shifts, columns]),
        piecewise.compute_residuals(breaks),
        clusters=piecewise.clusters,
    )
    plain, wide = (
        solve_linear(local, Options(method, level)).estimates[index]
        for method in ("t", "hc3" if piecewise.clusters is None else "cluster")
    )
    critical = float(stdtrit(residual_dof, (1 + level) / 2)) ** 2
    if not plain.stderr or wide.value is None or wide.high is None:
        return 1.0, critical
    model = piecewise.problem.error_model
    drift = compute_drift_inflation(local, index, model and model.take(piecewise.order), level)
    return max(drift, ((wide.high - wide.value) / plain.stderr) ** 2 / critical), critical


def add_break_uncertainty(
    piecewise: PiecewiseProblem, solution: Solution, regime: int, profiles: list[BreakProfile]
) -> Solution:
    """Widen one regime's intervals and covariance, because the breaks were estimated."""
    basis = piecewise.problem.factorisation.basis
    moves, shapes = [], []
    for profile in profiles:
        coefficients, covariances = (
            each[:, regime] for each in piecewise.solve_regimes(profile.sets)
        )
        moves.append(piecewise.unit * (coefficients - coefficients[0]))
        shapes.append(covariances)
    return widen_solution(solution, basis, np.concatenate(moves), np.concatenate(shapes), profiles)


def widen_solution(
    solution: Solution,
    basis: Floats,
    move: Floats,
    shape: Floats,
    profiles: list[BreakProfile],
    straight_move: Floats | None = None,
) -> Solution:
    """Widen a solution by its coefficients at the other sets of breaks in the `profiles`.

    For each set, `move` holds their change and `shape` their covariance, both in the `basis`.
    Each interval becomes the envelope of the intervals at all accepted sets of breaks, each scaled
    by sqrt(1 - deviance / critical value). The covariance gains the likelihood-weighted covariance
    of the moves, or of `straight_move` where that is given.
    """
    left = np.sqrt(1 - np.concatenate([profile.used for profile in profiles]))
    weights = np.concatenate([profile.weights for profile in profiles])
    # Where a set of breaks makes the regime rank-deficient, its coefficients are arbitrary.
    sound = np.trace(shape, axis1=1, axis2=2) < _BLIND * np.trace(shape[0])
    straight = move if straight_move is None else straight_move
    between = basis @ (straight.T * weights * sound) @ straight @ basis.T

    def widen_estimate(combination: Floats, given: Estimate) -> Estimate:
        if given.value is None or given.low is None or given.high is None or not given.stderr:
            return given
        direction = combination @ basis
        variances = np.abs(shape @ direction @ direction)
        seen = variances < _BLIND * variances[0]
        if weights[~seen].sum() > 0.05:  # undetermined at too many of the accepted breaks
            return Estimate(given.value)
        reach = seen * left * np.sqrt(variances / variances[0])
        centres = given.value + seen * (move @ direction)
        return Estimate(
            given.value,
            float(np.sqrt(given.stderr**2 + weights @ (centres - given.value) ** 2)),
            float(np.min(centres + reach * (given.low - given.value))),
            float(np.max(centres + reach * (given.high - given.value))),
        )

    return replace(
        solution,
        estimates=tuple(map(widen_estimate, np.eye(len(basis)), solution.estimates)),
        covariance=solution.covariance + between,
        contrast=lambda combination: widen_estimate(combination, solution.contrast(combination)),
    )
