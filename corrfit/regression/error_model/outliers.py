"""Find the rows that lie far off the law, even where they have pulled the law towards them.

A misprinted predictor gives its row so much leverage that least squares and Huber's estimator both
pass near it. An MM-estimate (Yohai) does not: it starts from the law that fits the closest half of
the rows best. The rows that are far from it are then tested against the fit of all the others.
"""

from __future__ import annotations

import numpy as np
from scipy.special import stdtr

from corrfit.arrays import Floats, Ints, Mask, thinned

_STARTS = 200
_SAMPLE_ROWS = 500  # the starts are compared on no more rows than this
_BREAKDOWN_TUNING = 1.5476  # Tukey's bisquare with this constant withstands half of the rows
_EFFICIENT_TUNING = 4.685  # and with this one it is 95 % efficient under normal scatter
_SUSPECT = 2.5  # in standard deviations
_SIGNIFICANCE = 0.01  # for all rows together
_FEWEST_SPARE_ROWS = 4


def find_outlying_rows(q: Floats, residuals: Floats, resolution: float) -> Ints:
    """Return the positions of the rows that the fit of the other rows cannot account for.

    `q` (n, rank) is an orthonormal basis of the weighted design, and `residuals` (n,) are weighted.
    A scatter below `resolution` counts as rounding error.
    """
    n, rank = q.shape
    if n - rank < _FEWEST_SPARE_ROWS or not rank:
        return np.arange(0)
    residuals, scale = _fit_mm(q, residuals, resolution)
    suspect = np.abs(residuals) > _SUSPECT * scale
    while suspect.any():
        confirmed = _confirm_suspects(q, residuals, suspect, resolution)
        if confirmed.sum() == suspect.sum():
            break
        suspect = confirmed
    return np.flatnonzero(suspect)


def _confirm_suspects(q: Floats, residuals: Floats, suspect: Mask, resolution: float) -> Mask:
    """Keep the suspects that lie outside the Bonferroni prediction interval of the other rows."""
    others, n = q[~suspect], len(q)
    sizes, axes = np.linalg.eigh(others.T @ others)
    # A suspect that alone determines a coefficient gets an enormous variance, and is cleared.
    root = axes / np.sqrt(np.maximum(sizes, 1e-14))
    missed = residuals - q @ (root @ (residuals[~suspect] @ others @ root))
    dof = len(others) - q.shape[1]
    confirmed = np.zeros(n, dtype=bool)
    if dof >= 2:
        variance = max(float(np.sum(missed[~suspect] ** 2)) / dof, resolution**2)
        spread = np.sqrt(variance * (1 + np.sum((q[suspect] @ root) ** 2, axis=1)))
        # The suspects were chosen among all the sets of their size, and the test allows for that.
        choices = n * (n / suspect.sum()) ** min(suspect.sum() - 1, 1)
        p_values = 2 * choices * stdtr(dof, -np.abs(missed[suspect]) / spread)
        confirmed[suspect] = p_values < _SIGNIFICANCE
    return confirmed


def _fit_mm(q: Floats, residuals: Floats, resolution: float) -> tuple[Floats, float]:
    """Return the residuals (n,) of the MM-estimate, and the scale of its S-estimate."""
    sample = thinned(len(q), max(_SAMPLE_ROWS, 10 * q.shape[1]))
    x, y = q[sample] * np.sqrt(len(q) / len(sample)), residuals[sample]
    n, rank = x.shape
    # Each start passes through `rank` random rows. The first is least squares itself.
    chosen = np.argsort(np.random.default_rng(0).random((_STARTS, n)), axis=1)[:, :rank]
    shifts = (np.linalg.pinv(x[chosen]) @ y[chosen][..., None])[..., 0]
    shifts[0] = 0.0
    for kept, steps in ((10, 1), (1, 10)):
        scales = np.maximum(np.median(np.abs(y - shifts @ x.T), axis=1) / 0.6745, resolution)
        for _ in range(steps):
            scales = _update_scales(y - shifts @ x.T, scales, rank, resolution)
            shifts = _reweight_fits(x, y, shifts, _BREAKDOWN_TUNING * scales)
        scales = _update_scales(y - shifts @ x.T, scales, rank, resolution)
        best = np.argsort(scales)[:kept]
        shifts, scales = shifts[best], scales[best]
    shifts = shifts * np.sqrt(len(q) / n)
    for _ in range(10):
        shifts = _reweight_fits(q, residuals, shifts, _EFFICIENT_TUNING * scales)
    return residuals - q @ shifts[0], float(scales[0])


def _update_scales(residuals: Floats, scales: Floats, rank: int, resolution: float) -> Floats:
    """Move `scales` (s,) towards the M-scale of each fit's `residuals` (s, n)."""
    for _ in range(4):
        inside = np.maximum(1 - (residuals / (_BREAKDOWN_TUNING * scales[:, None])) ** 2, 0)
        loss = np.sum(1 - inside * inside * inside, axis=1) / (residuals.shape[1] - rank)
        scales = np.maximum(scales * np.sqrt(2 * loss), resolution)
    return scales


def _reweight_fits(x: Floats, y: Floats, shifts: Floats, limits: Floats) -> Floats:
    """Take one step of reweighted least squares with bisquare weights, for each fit (s, rank)."""
    residuals = y - shifts @ x.T
    weights = np.maximum(1 - (residuals / limits[:, None]) ** 2, 0) ** 2
    normal = (x.T * weights[:, None, :]) @ x + 1e-10 * np.eye(x.shape[1])
    return shifts + np.linalg.solve(normal, ((weights * residuals) @ x)[..., None])[..., 0]
