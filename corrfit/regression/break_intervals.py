"""Intervals for breaks by profile likelihood, and what they add to the coefficients' intervals."""

from __future__ import annotations

from dataclasses import dataclass, replace

import numpy as np
from scipy.special import stdtrit

from corrfit.arrays import Floats
from corrfit.regression.break_search import GRID, moved, room, slide, thinned
from corrfit.regression.breaks import Piecewise
from corrfit.regression.factorisation import weighted
from corrfit.regression.types import Estimate, Solution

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
    inflation, dof = _inflation(law, breaks, index, spare)
    quantile = float(stdtrit(dof, (1 + level) / 2))
    if law.continuous:
        critical = quantile**2
    else:  # Hansen's (2000) limit for a threshold, with the scatter estimated rather than known
        critical = dof * np.expm1(-2 * np.log1p(-np.sqrt(level)) / dof)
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
        outer = np.clip([inside[0] - 1, inside[-1] + 1], 0, len(positions) - 1)
        low, high = positions[outer]

    ends = positions[inside[[0, -1]]]
    # A profile that is still open where a regime runs out of rows sets no limit on that side.
    is_open = (outer == inside[[0, -1]]) | np.isinf(deviance[outer])
    if not law.continuous:  # a jump may lie anywhere in its gap
        ends = law.over[law.rows_below(ends) - [1, 0]]
    low, high = np.where(is_open, fences, ends)
    stderr = float((high - low) / (2 * quantile))  # nominal: a jump's error is far from normal
    likelihood = np.exp(-deviance[inside] / 2)
    return Plausible(
        Estimate(float(breaks[index]), stderr, float(low), float(high)),
        np.vstack([breaks, sets[inside]]),
        np.append(0, deviance[inside] / critical),
        np.append(0, likelihood / likelihood.sum()),
    )


def _inflation(law: Piecewise, breaks: Floats, index: int, spare: int) -> tuple[float, float]:
    """How far clusters and uneven scatter widen this break's profile, and its degrees of freedom.

    It compares a sandwich variance with the plain one, for what moving the break does to the fit.
    """
    residuals = law.residuals(breaks)
    edges = law.edges(breaks)
    basis, cut = law.table[:, :-1], edges[index + 1]
    if law.continuous:  # moving a kink shifts all above it, less what the coefficients take up
        effect = weighted(np.ones(law.n), law.problem.weights)[law.order]
        effect[:cut] = 0
        matrix, _, loadings = (each[0] for each in law.normal_equations(breaks[None]))
        parts = list(zip(np.split(basis, edges[1:-1]), loadings, strict=True))
        shares = zip(np.split(effect, edges[1:-1]), parts, strict=True)
        taken = np.linalg.solve(matrix, sum(e @ rows @ load for e, (rows, load) in shares))
        effect -= np.concatenate([rows @ (load @ taken) for rows, load in parts])
    else:  # moving a jump hands the rows near it from one law to the other
        laws = law.laws(breaks[None])[0][0]
        near = np.abs(np.arange(law.n) - cut + 0.5) < max(10, law.n ** (2 / 3) / 2)
        effect = near * (basis @ (laws[index + 1] - laws[index]))
    scores, dof = effect * residuals, float(spare)
    if law.problem.clusters is not None and law.problem.clusters.any():
        scores = np.bincount(law.problem.clusters[law.order], scores).astype(float)
        dof = min(dof, len(scores) - 1)
    plain = (effect @ effect) * (residuals @ residuals) / law.n
    return max(1.0, float(scores @ scores / plain)) if plain else 1.0, dof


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
