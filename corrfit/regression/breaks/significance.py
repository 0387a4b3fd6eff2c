"""Test one set of breaks against others, by a wild bootstrap of the largest improvement in fit.

The usual F test is not valid if the break was found by a search, if rows are clustered, or if their
variances differ. Flipping the signs of whole clusters' residuals, and repeating the search, allows
for all three.
"""

from __future__ import annotations

import numpy as np
from scipy.special import ndtr

from corrfit.arrays import Floats, Ints
from corrfit.progress import announce
from corrfit.regression.breaks.piecewise import RESOLUTION, PiecewiseProblem
from corrfit.regression.factorisation import split_into_blocks

_RESAMPLES = 999
_MOST_UNITS = 500  # more units than this are pooled, which keeps them independent
_FEW_CLUSTERS = 10


def bootstrap_p_value(
    piecewise: PiecewiseProblem, breaks: Floats, rivals: Floats, seed: int
) -> float:
    """Return the p-value of the set `breaks` against the best of `rivals` (sets, count).

    The statistic is the ratio of their residual sums of squares.
    """
    if piecewise.exact or not len(rivals) or piecewise.compute_rss(breaks[None])[0] <= RESOLUTION:
        return 1.0
    residuals = piecewise.compute_residuals(breaks)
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
    signs[0] = signs[:, 0] = 1  # keep the fitted values; the first resample is the data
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
    for batch in split_into_blocks(len(rivals), 50):
        announce("Testing the breaks", batch.start / len(rivals))
        best = np.minimum(best, compute_least_rss(rivals[batch]))
    ratios = compute_least_rss(breaks[None]) / best
    return float(np.mean(ratios >= ratios[0] * (1 - 1e-7)))


def run_vuong_test(piecewise: PiecewiseProblem, best: Floats, sets: Floats) -> Floats:
    """For each of the `sets`, return the p-value for the claim that it fits as well as `best`.

    The likelihood assumes that all clusters jump at the same position, and so locates the jump to
    within a few rows. Vuong's paired test of the clusters' sums of squares is also valid if each
    cluster has its own transition. The p-values are 0 if there are too few clusters.
    """
    if piecewise.clusters is None or piecewise.clusters.max() + 1 < _FEW_CLUSTERS:
        return np.zeros(len(sets))
    least, ratios = piecewise.compute_residuals(best) ** 2, np.zeros(len(sets))
    for index, breaks in enumerate(sets):
        losses = np.bincount(piecewise.clusters, piecewise.compute_residuals(breaks) ** 2 - least)
        ratios[index] = max(float(losses.sum()), 0) / max(float(np.linalg.norm(losses)), RESOLUTION)
    return np.asarray(2 * ndtr(-ratios))


def _split_residuals(piecewise: PiecewiseProblem, residuals: Floats) -> list[tuple[Floats, Ints]]:
    """Split the residuals into additive parts, each with codes for the rows that share a sign.

    With few clusters, there are too few patterns of signs for any break to be significant. Each
    cluster's mean then gets one sign, and the remainder gets a sign for each row.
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
    """Sum `part` times the basis over each cell and all above it, giving (units, count, rank).

    `cells` (n,) numbers the interval between candidate breaks in which each row lies.
    """
    shape = int(units.max()) + 1, count
    index = units * count + cells
    columns = [
        np.bincount(index, part * basis, shape[0] * count) for basis in piecewise.table.T[:-1]
    ]
    sums = np.stack(columns, axis=-1, dtype=float).reshape(*shape, -1)
    return np.cumsum(sums[:, ::-1], axis=1)[:, ::-1]
