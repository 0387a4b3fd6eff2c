"""Confidence intervals by the restricted wild bootstrap-t.

A unit is a cluster, or a single row if there are no clusters. Each resample keeps the design and
multiplies each unit's residuals by a random weight, so no resample is rank-deficient. The interval
is the set of values that the bootstrap test does not reject. The residuals under a tested value are
linear in that value, so one set of resamples serves for all values.
"""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from corrfit import limits, progress
from corrfit.arrays import Floats, Ints
from corrfit.errors import CorrfitError
from corrfit.regression.factorisation import split_into_blocks
from corrfit.regression.intervals.covariance import Sandwich, sum_by_group
from corrfit.regression.types import Options

# Webb's six-point weights. With few clusters, two signs give too few distinct resamples.
WEIGHTS = np.sqrt([0.5, 1.0, 1.5, 0.5, 1.0, 1.5]) * [-1, -1, -1, 1, 1, 1]
MOST_UNITS = 2000  # more units than this are pooled, which keeps them independent
BATCH_CELLS = 65_536
FARTHEST = 1024.0  # in standard errors; an interval that extends beyond this is unbounded


def check_resamples(options: Options) -> None:
    """Raise an error for a negative seed, or for too few or too many resamples."""
    fewest = round(5 / (1 - options.level))
    if not fewest <= options.resamples <= limits.RESAMPLES:
        raise CorrfitError(
            f"a bootstrap at level {options.level:g} cannot use {options.resamples:,} resamples",
            remedy=f"It needs at least {fewest:,}, and takes at most {limits.RESAMPLES:,}.",
        )
    if options.seed < 0:
        raise CorrfitError(f"the seed {options.seed} is negative", remedy="Use 0 or more.")


def find_t_limits(
    sandwich: Sandwich, directions: Sequence[Floats], options: Options
) -> list[tuple[float, float]]:
    """Return how many standard errors each interval extends below and above its estimate.

    Each direction (rank,) is a contrast multiplied by the estimator's bread matrix. All of them
    use the same resamples, which are therefore drawn only once.
    """
    units = np.arange(len(sandwich.q)) if sandwich.clusters is None else sandwich.clusters
    units = units % MOST_UNITS
    count = int(units.max()) + 1
    resamplers = [_Resampler(sandwich, d / np.linalg.norm(d), units) for d in directions]
    generator = np.random.default_rng(options.seed)
    moments = np.empty((len(resamplers), 5, options.resamples))
    for batch in split_into_blocks(options.resamples, BATCH_CELLS // count):
        size = batch.stop - batch.start
        weights = WEIGHTS.take(generator.integers(6, size=(count, size), dtype=np.uint16))
        squared_weights = np.square(weights)
        for own, resampler in zip(moments, resamplers, strict=True):
            own[:, batch] = resampler.compute_moments(weights, squared_weights)
        progress.announce("Resampling", batch.stop / options.resamples)
    level = options.level
    return [(_invert_test(own, 1.0, level), _invert_test(own, -1.0, level)) for own in moments]


class _Resampler:
    """The resampled estimate of one contrast and its variance, as polynomials in the observed t.

    Names ending in 0 are the constant terms, and names ending in 1 the coefficients of t.
    """

    def __init__(self, sandwich: Sandwich, direction: Floats, units: Ints) -> None:
        q, stderr = sandwich.q, np.sqrt(direction @ sandwich.meat @ direction)
        refit = sum_by_group(q * (sandwich.adjusted @ direction)[:, None], units)
        score0 = sum_by_group(sandwich.compute_scores(q), units) / stderr
        score1 = sum_by_group(q * (q @ direction)[:, None], units)
        own0 = np.bincount(units, sandwich.compute_scores(sandwich.adjusted) @ direction) / stderr
        own1 = refit @ direction
        self.direction = direction
        self.linear = np.hstack([score0, score1, refit * own0[:, None], refit * own1[:, None]])
        self.quadratic = np.column_stack([own0**2, own0 * own1, own1**2])
        self.gram = refit.T @ refit

    def compute_moments(self, weights: Floats, squared_weights: Floats) -> tuple[Floats, ...]:
        """Return five coefficients (resamples,) for these weights (units, resamples).

        The first two give the change of the estimate, which is linear in t. The other three give
        its estimated variance, which is quadratic in t.
        """
        shift0, shift1, cross0, cross1 = np.split(self.linear.T @ weights, 4)
        squares = self.quadratic.T @ squared_weights
        # A unit's resampled score is weight * own - refit @ shift; these sum its square.
        rest0, rest1 = self.gram @ shift0 - 2 * cross0, self.gram @ shift1 - 2 * cross1
        return (
            self.direction @ shift0,
            self.direction @ shift1,
            squares[0] + np.sum(shift0 * rest0, axis=0),
            2 * squares[1] + np.sum(shift0 * rest1 + shift1 * rest0, axis=0),
            squares[2] + np.sum(shift1 * rest1, axis=0),
        )


def _invert_test(moments: Floats, sign: float, level: float) -> float:
    """Find by bisection the |t|, of the given sign, at which the test starts to reject.

    Returns inf if it never rejects.
    """
    shift0, shift1, variance0, variance1, variance2 = moments
    # A resample is as extreme as the data where shift² >= t² variance, a quartic in t. Equal
    # weights on all units reproduce the data's t, and rounding must not break that tie.
    shifts = np.array([shift0**2, 2 * shift0 * shift1, shift1**2]) * (1 + 1e-6)
    quartic = np.vstack([shifts[:2], shifts[2] - variance0, -variance1, -variance2])

    def is_accepted(size: float) -> bool:
        extreme = np.count_nonzero((sign * size) ** np.arange(5) @ quartic >= 0)
        return bool(extreme + 1 > (1 - level) * (len(shift0) + 1))

    inside, outside = 0.0, 2.0
    while is_accepted(outside):
        if outside >= FARTHEST:
            return np.inf
        inside, outside = outside, 2 * outside
    for _ in range(20):
        middle = (inside + outside) / 2
        inside, outside = (middle, outside) if is_accepted(middle) else (inside, middle)
    return outside
