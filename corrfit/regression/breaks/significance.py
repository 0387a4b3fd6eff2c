"""Test one set of breaks against others, by a wild bootstrap of the best improvement.

The usual F test does not hold where the break was searched for, nor for clustered rows or uneven
scatter. Turning the signs of whole clusters' residuals keeps all three in the comparison.
"""

from __future__ import annotations

import numpy as np
from scipy.special import ndtr

from corrfit.arrays import Floats, Ints
from corrfit.progress import announce
from corrfit.regression.breaks.piecewise import RESOLUTION, PiecewiseProblem
from corrfit.regression.factorisation import blocks

_RESAMPLES = 999
_MOST_UNITS = 500  # beyond this, units are pooled: pools of independent units are independent
_FEW_CLUSTERS = 10


def bootstrap_p_value(
    piecewise: PiecewiseProblem, breaks: Floats, rivals: Floats, seed: int
) -> float:
    """How often data that follow `breaks` would favour the best of `rivals` as much as these do."""
    if piecewise.exact or not len(rivals) or piecewise.compute_rss(breaks[None])[0] <= RESOLUTION:
        return 1.0
    residuals = piecewise.residuals(breaks)
    fitted = piecewise.table[:, -1] - residuals
    positions = np.unique(np.concatenate([[-np.inf], breaks, rivals.ravel()]))
    cells = (
        np.searchsorted(piecewise.count_rows_below(positions), np.arange(piecewise.n), side="right")
        - 1
    )

    # Each resample needs only its sums with the basis, over the rows above each position.
    pieces = [
        (fitted, np.zeros(piecewise.n, dtype=np.intp)),
        *_split_residuals(piecewise, residuals),
    ]
    sums = np.concatenate(
        [_sum_tails(piecewise, *piece, cells, len(positions)) for piece in pieces]
    )
    signs = np.random.default_rng(abs(seed)).choice([-1.0, 1.0], (len(sums), _RESAMPLES + 1))
    signs[0] = signs[:, 0] = 1  # the fitted law stays, and the first resample is the data
    resampled = np.tensordot(sums, signs, axes=(0, 0))  # (positions, rank, resamples)
    overlap = np.concatenate([np.bincount(units, part * fitted) for part, units in pieces[1:]])
    total = fitted @ fitted + residuals @ residuals + 2 * overlap @ signs[1:]

    def compute_least_rss(sets: Floats) -> Floats:
        matrix = piecewise.build_normal_equations(sets)[0]
        at = np.pad(np.searchsorted(positions, sets), ((0, 0), (1, 0)))
        loadings = piecewise.build_loadings(sets).reshape(len(sets), -1, matrix.shape[1])
        values, vectors = np.linalg.eigh(matrix)
        whitened = loadings @ vectors / np.sqrt(np.abs(values))[:, None]
        along = whitened.transpose(0, 2, 1) @ resampled[at].reshape(len(sets), -1, len(total))
        explained = np.einsum("sjr,sjr->sr", along, along).max(axis=0)
        return np.asarray(np.maximum(total - explained, RESOLUTION))

    best = np.full(len(total), np.inf)
    for batch in blocks(len(rivals), 50):
        announce("Testing the breaks", batch.start / len(rivals))
        best = np.minimum(best, compute_least_rss(rivals[batch]))
    ratios = compute_least_rss(breaks[None]) / best
    return float(np.mean(ratios >= ratios[0] * (1 - 1e-7)))


def run_vuong_test(piecewise: PiecewiseProblem, best: Floats, sets: Floats) -> Floats:
    """For each set, the p-value of "over all such clusters, it fits as well as `best`".

    The likelihood takes a jump to be at one place for all clusters, and then pins it down to a
    few rows. This paired test of the clusters' sums of squares (Vuong's) also holds where each
    has a transition of its own. It is 0 without enough clusters to compare.
    """
    if piecewise.clusters is None or piecewise.clusters.max() + 1 < _FEW_CLUSTERS:
        return np.zeros(len(sets))
    least, ratios = piecewise.residuals(best) ** 2, np.zeros(len(sets))
    for index, breaks in enumerate(sets):
        losses = np.bincount(piecewise.clusters, piecewise.residuals(breaks) ** 2 - least)
        ratios[index] = max(float(losses.sum()), 0) / max(float(np.linalg.norm(losses)), RESOLUTION)
    return np.asarray(2 * ndtr(-ratios))


def _split_residuals(piecewise: PiecewiseProblem, residuals: Floats) -> list[tuple[Floats, Ints]]:
    """Parts that add up to the residuals, each with the units whose signs may turn separately.

    A few clusters have too few patterns of signs ever to show a break. Then each cluster's
    offset turns as one, and what is left turns row by row.
    """
    rows = np.arange(piecewise.n) % _MOST_UNITS
    clusters, root = piecewise.clusters, piecewise.root_weights
    if clusters is None:
        return [(residuals, rows)]
    if clusters.max() + 1 >= _FEW_CLUSTERS:
        return [(residuals, clusters % _MOST_UNITS)]
    means = np.bincount(clusters, root * residuals) / np.bincount(clusters, root**2)
    offsets = root * means[clusters]
    return [(offsets, clusters), (residuals - offsets, rows)]


def _sum_tails(
    piecewise: PiecewiseProblem, part: Floats, units: Ints, cells: Ints, count: int
) -> Floats:
    """(units, cells, rank): sums of `part` times the basis, over a cell and all above it."""
    shape = int(units.max()) + 1, count
    index = units * count + cells
    columns = [
        np.bincount(index, part * basis, shape[0] * count) for basis in piecewise.table.T[:-1]
    ]
    sums = np.stack(columns, axis=-1, dtype=float).reshape(*shape, -1)
    return np.cumsum(sums[:, ::-1], axis=1)[:, ::-1]
