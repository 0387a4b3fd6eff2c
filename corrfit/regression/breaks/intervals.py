"""Intervals for breaks by profile likelihood, and what they add to the coefficients' intervals."""

from __future__ import annotations

from dataclasses import dataclass, replace

import numpy as np
from scipy.special import stdtrit

from corrfit.arrays import Floats, Ints
from corrfit.regression.breaks.piecewise import Piecewise
from corrfit.regression.breaks.search import GRID, moved, room, slide, thinned
from corrfit.regression.breaks.significance import p_between_clusters
from corrfit.regression.linear.least_squares import solve
from corrfit.regression.types import Estimate, Options, Problem, Solution

_STEPS = 40  # places tried on each side of a jump, ever farther apart
_BLIND = 1e6  # a variance that grows by this factor is that of something undetermined


@dataclass(frozen=True)
class Plausible:
    """Sets of breaks that the data do not reject, along the profile of one break."""

    estimate: Estimate
    sets: Floats  # the best set comes first
    used: Floats  # the share of the allowed rise in the sum of squares that each set takes
    weights: Floats  # in proportion to likelihood; they add up to 1


def profile_break(law: Piecewise, breaks: Floats, index: int, level: float) -> Plausible:
    """Move one break for as long as a likelihood-ratio test accepts it."""
    least = law.rss(breaks[None])[0]
    spare = max(law.n - law.rank - len(breaks) * (law.added + 1), 1)
    inflation, critical = (_kink_test if law.continuous else _jump_test)(
        law, breaks, index, spare, level
    )
    variance = inflation * least / spare
    others = [other for other in range(len(breaks)) if other != index and law.continuous]

    # Each scan narrows to just beyond the outermost positions that the last one accepted.
    gaps = room(law, breaks, index)
    fences = np.concatenate([law.over[:1], breaks, law.over[-1:]])[[index, index + 2]]
    low, high = fences
    for _ in range(3):
        if law.continuous:
            positions = np.linspace(low, high, 60 if others else GRID)
        else:
            positions = thinned(gaps[(gaps >= low) & (gaps <= high)], GRID)
        positions = np.union1d(positions, breaks[index])
        sets = slide(law, moved(breaks, index, positions), others, 14)
        deviance = np.maximum(law.rss(sets) - least, 0) / variance
        inside = np.flatnonzero(deviance <= critical)
        outer: Ints = np.clip([inside[0] - 1, inside[-1] + 1], 0, len(positions) - 1)
        low, high = positions[outer]

    ends = positions[inside[[0, -1]]]
    # A profile that is still open where a regime runs out of rows sets no limit on that side.
    is_open = (outer == inside[[0, -1]]) | np.isinf(deviance[outer])
    if not law.continuous:  # a jump may lie anywhere in its gap
        ends = law.over[law.rows_below(ends) - np.array([1, 0])]
    low, high = np.where(is_open, fences, ends)
    if not law.continuous and law.clusters is not None:
        lowest, highest = _reach_between_clusters(law, breaks, index, fences, level)
        low, high = min(low, lowest), max(high, highest)
    # Only nominal for a jump, whose error is far from normal.
    stderr = float((high - low) / (2 * stdtrit(spare, (1 + level) / 2)))
    likelihood = np.exp(-deviance[inside] / 2)
    return Plausible(
        Estimate(float(breaks[index]), stderr, float(low), float(high)),
        np.vstack([breaks, sets[inside]]),
        np.append(0, deviance[inside] / critical),
        np.append(0, likelihood / likelihood.sum()),
    )


def _reach_between_clusters(
    law: Piecewise, breaks: Floats, index: int, fences: Floats, level: float
) -> Floats:
    """How far a jump can move before the clusters agree that it fits worse."""
    gaps = room(law, breaks, index)
    here = min(int(np.searchsorted(gaps, breaks[index])), len(gaps) - 1)
    steps = np.geomspace(1, len(gaps), _STEPS).round().astype(np.intp)
    tried = np.unique(np.clip(here + np.concatenate([-steps, [0], steps]), 0, len(gaps) - 1))
    p_values = p_between_clusters(law, breaks, moved(breaks, index, gaps[tried]))
    if not len(inside := np.flatnonzero(p_values > 1 - level)):
        return breaks[[index, index]]
    # Up to the first places beyond that were rejected, if there are any.
    starts = law.rows_below(gaps[tried])
    lows, highs = np.append(fences[0], law.over[starts]), np.append(law.over[starts - 1], fences[1])
    return np.array([lows[inside[0]], highs[inside[-1] + 1]])


def _jump_test(
    law: Piecewise, breaks: Floats, index: int, spare: int, level: float
) -> tuple[float, float]:
    """How far clusters and uneven scatter inflate the deviance of a jump, and its critical value.

    Both follow Hansen's limit for a threshold, with the scatter estimated rather than known.
    Moving the jump hands the rows near it from one law to the other, so it is their scatter
    that counts.
    """
    residuals = law.residuals(breaks)
    laws = law.laws(breaks[None])[0][0]
    distance = np.abs(np.arange(law.n) - law.rows_below(breaks)[index] + 0.5)
    effect = law.table[:, :-1] @ (laws[index + 1] - laws[index])
    effect[distance > max(10, law.n ** (2 / 3) / 2)] = 0
    scores, dof = effect * residuals, spare
    if law.clusters is not None:
        scores = np.bincount(law.clusters, scores).astype(float)
        dof = min(dof, len(scores) - 1)
    plain = (effect @ effect) * (residuals @ residuals) / law.n
    inflation = max(1.0, float(scores @ scores / plain)) if plain else 1.0
    return inflation, float(dof * np.expm1(-2 * np.log1p(-np.sqrt(level)) / dof))


def _kink_test(
    law: Piecewise, breaks: Floats, index: int, spare: int, level: float
) -> tuple[float, float]:
    """The same for a kink, from the linearised problem: moving it shifts all rows above it."""
    parts = np.split(law.table[:, :-1], law.rows_below(breaks))
    loadings = law.normal_equations(breaks[None])[2][0]
    columns = np.vstack([rows @ loading for rows, loading in zip(parts, loadings, strict=True)])
    shifts = law.root_weights[:, None] * (law.over[:, None] >= breaks)
    local = Problem(np.hstack([shifts, columns]), law.residuals(breaks), clusters=law.clusters)
    plain, wide = (
        solve(local, Options(method, level)).estimates[index]
        for method in ("t", "hc3" if law.clusters is None else "cluster")
    )
    critical = float(stdtrit(spare, (1 + level) / 2)) ** 2
    if not plain.stderr or wide.value is None or wide.high is None:
        return 1.0, critical
    return max(1.0, ((wide.high - wide.value) / plain.stderr) ** 2 / critical), critical


def widened(law: Piecewise, solution: Solution, regime: int, profiles: list[Plausible]) -> Solution:
    """Allow for the breaks having been estimated.

    An interval becomes the envelope of those at all plausible breaks, each shortened by the share
    of the likelihood that its break has used up. The covariance gains the spread between them.
    """
    basis = law.problem.factorisation.basis
    moves, shapes = [], []
    for profile in profiles:
        coefficients, covariances = (each[:, regime] for each in law.laws(profile.sets))
        moves.append(law.unit * (coefficients - coefficients[0]))
        shapes.append(covariances)
    move, shape = np.concatenate(moves), np.concatenate(shapes)
    left = np.sqrt(1 - np.concatenate([profile.used for profile in profiles]))
    weights = np.concatenate([profile.weights for profile in profiles])
    # Where a break leaves the regime short of rank, its coefficients there are arbitrary.
    sound = np.trace(shape, axis1=1, axis2=2) < _BLIND * np.trace(shape[0])
    between = basis @ (move.T * weights * sound) @ move @ basis.T

    def allow(combination: Floats, given: Estimate) -> Estimate:
        if given.value is None or given.low is None or given.high is None or not given.stderr:
            return given
        direction = combination @ basis
        variances = np.abs(shape @ direction @ direction)
        seen = variances < _BLIND * variances[0]
        if weights[~seen].sum() > 0.05:  # it may well be that the data do not determine this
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
        estimates=tuple(map(allow, np.eye(len(basis)), solution.estimates)),
        covariance=solution.covariance + between,
        contrast=lambda combination: allow(combination, solution.contrast(combination)),
    )
