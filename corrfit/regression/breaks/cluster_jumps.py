"""The interval of a jump, where each cluster may jump at a position of its own.

The pooled likelihood takes all clusters to jump at one place, and so locates it to within a few
rows. Here each cluster's own position is drawn from a normal distribution, whose mean is the break
that is reported. Its spread is profiled out.
"""

from __future__ import annotations

import numpy as np
from scipy.special import ndtr, stdtrit

from corrfit.arrays import Floats, Ints
from corrfit.regression.breaks.piecewise import RESOLUTION, PiecewiseProblem
from corrfit.regression.breaks.search import thin_values

_CELLS = 150  # the most intervals into which the range between the fences is divided
_MEANS = 201
_SPREADS = 14
_MOST_CLUSTERS = 300  # with more, the paired test of the clusters is accurate by itself


def find_mean_jump_limits(
    piecewise: PiecewiseProblem, breaks: Floats, index: int, level: float
) -> Floats:
    """Return the lowest and the highest mean position of jump `index` that the clusters allow."""
    assert piecewise.clusters is not None
    first, end = piecewise.find_edges(breaks)[[index, index + 2]]
    over = piecewise.over[first:end]
    codes = np.unique(piecewise.clusters[first:end], return_inverse=True)[1]
    count, at = int(codes.max()) + 1, float(breaks[index])
    if not 1 < count <= _MOST_CLUSTERS:
        return np.array([at, at])
    edges = thin_values(np.unique(over), _CELLS)
    deviance = _compute_deviances(piecewise, slice(first, end), codes, edges, at)
    likelihood = np.exp((deviance.min(axis=1, keepdims=True) - deviance) / 2)

    span = over[-1] - over[0]
    steps = np.sinh(np.linspace(-5, 5, _MEANS)) / np.sinh(5)  # finest near the estimate
    means = np.unique(np.clip(at + span * steps, over[0], over[-1]))
    profile = np.full(len(means), -np.inf)
    for spread in span * np.geomspace(2e-3, 0.3, _SPREADS):
        below = ndtr((edges[:, None] - means) / spread)
        chances = np.diff(below, axis=0, prepend=0.0, append=1.0)
        profile = np.maximum(profile, np.log(likelihood @ chances + 1e-300).sum(axis=0))
    # If each cluster's own jump were known exactly, this limit would give Student's interval.
    t = stdtrit(count - 1, (1 + level) / 2)
    inside = means[2 * (profile.max() - profile) <= count * np.log1p(t**2 / (count - 1))]
    return np.asarray(inside[[0, -1]])


def _compute_deviances(
    piecewise: PiecewiseProblem, rows: slice, codes: Ints, edges: Floats, start: float
) -> Floats:
    """Return each cluster's deviance (clusters, cells) for a jump in each cell between `edges`.

    The two laws and the clusters' levels are fitted in turn with the clusters' own jumps, so that
    rows on the wrong side of the common break do not distort them.
    """
    over, root = piecewise.over[rows], piecewise.root_weights[rows]
    x, y = piecewise.table[rows, :-1], piecewise.table[rows, -1]
    count, cells = int(codes.max()) + 1, np.searchsorted(edges, over)
    totals = np.bincount(codes, root**2)

    def find_levels(column: Floats) -> Floats:
        return np.asarray(root * (np.bincount(codes, root * column) / totals)[codes])

    above = over >= start
    for _ in range(6):
        design = np.hstack([x * ~above[:, None], x * above[:, None]])
        within = np.column_stack([c - 0.95 * find_levels(c) for c in (*design.T, y)])
        laws = np.linalg.lstsq(within[:, :-1], within[:, -1], rcond=None)[0]
        levels = find_levels(y - design @ laws)
        lower, upper = ((y - levels - x @ law) ** 2 for law in np.split(laws, 2))
        # A jump in cell j has the rows of the cells before j below it.
        gains = np.bincount(codes * len(edges) + cells, lower - upper, count * len(edges))
        rss = np.pad(np.cumsum(gains.reshape(count, -1), axis=1), ((0, 0), (1, 0)))
        earlier, above = above, cells >= np.argmin(rss, axis=1)[codes]
        if np.array_equal(earlier, above):
            break
    spare = max(len(y) - design.shape[1] - 2 * count, 1)
    return np.asarray(rss / (max(np.where(above, upper, lower).sum(), RESOLUTION) / spare))
