"""How far the coefficients may be off: by a model of the scatter, or from the residuals alone."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from corrfit.arrays import Floats, Ints
from corrfit.regression.factorisation import blocks

FULL_LEVERAGE = 1 - 1e-9


@dataclass(frozen=True)
class LinearisedEstimator:
    """An estimator to first order: its error is `bread @ sum(q * residual + offset)` over rows.

    Least squares, the robust fit and the correction for uncertain predictors all take this
    form, so that each interval method serves all three.
    """

    coefficients: Floats  # (p,)
    bread: Floats  # (p, rank)
    residuals: Floats  # (n,) weighted
    sigma: float  # scatter of a row of weight 1
    meat: Floats  # (rank, rank) covariance of the sum, if rows are independent and as modelled
    offsets: Floats | None = None  # (n, rank)


def sum_by_group(values: Floats, codes: Ints | None) -> Floats:
    """Add up the rows of a matrix that share a code. Without codes, each row stands alone."""
    if codes is None:
        return values
    sums = np.empty((int(codes.max()) + 1, values.shape[1]), order="F")
    for index, column in enumerate(values.T):
        sums[:, index] = np.bincount(codes, column)
    return sums


class Sandwich:
    """Variances from the residuals of independent units (clusters, or else single rows).

    A fit is drawn towards each unit, so the unit's residuals are enlarged by (I - H)^-power,
    where H is its block of the hat matrix: power 1/2 gives CR2 and HC2, power 1 gives HC3.
    A `direction` below is a contrast multiplied by the estimator's bread.
    """

    def __init__(
        self, q: Floats, fit: LinearisedEstimator, clusters: Ints | None, power: float
    ) -> None:
        self.q, self.fit, self.clusters = q, fit, clusters
        self.adjusted = np.empty_like(q)
        # Directions that one unit alone decides: its residuals say nothing of their error.
        self.blind = np.zeros((0, q.shape[1]))
        if clusters is None:
            self._adjust_rows(power)
        else:
            for members in _batch_clusters_by_size(clusters):
                self._adjust_clusters(members, power)
        scores = sum_by_group(self.scores(self.adjusted), clusters)
        self.meat = scores.T @ scores

    def scores(self, q: Floats) -> Floats:
        """Each row's term in the sum, with the plain or the adjusted `q`."""
        scores = q * self.fit.residuals[:, None]
        return scores if self.fit.offsets is None else scores + self.fit.offsets

    def can_estimate(self, direction: Floats) -> bool:
        """Whether the residuals bear on all of the variance in this direction."""
        return bool(np.linalg.norm(self.blind @ direction) <= 1e-4 * np.linalg.norm(direction))

    def compute_satterthwaite_dof(self, direction: Floats) -> float:
        """Bell and McCaffrey's degrees of freedom, without their units-by-units matrix."""
        loads = (self.adjusted @ (direction / np.linalg.norm(direction)))[:, None]
        shared = sum_by_group(self.q * loads, self.clusters)
        lengths = np.einsum("ij,ij->i", shared, shared)
        diagonal = sum_by_group(loads**2, self.clusters)[:, 0] - lengths
        # Units of nearly full leverage are taken apart: their squares would swamp the others'.
        heavy, light = shared[lengths > 1], shared[lengths <= 1]
        gram = light.T @ light
        off_diagonal = (
            np.sum(gram**2)
            - np.sum(lengths[lengths <= 1] ** 2)
            + 2 * np.sum((heavy @ gram) * heavy)
            + 2 * np.sum(np.triu(heavy @ heavy.T, 1) ** 2)
        )
        return max(float(diagonal.sum() ** 2 / (diagonal @ diagonal + off_diagonal)), 1.0)

    def _adjust_rows(self, power: float) -> None:
        leverage = np.einsum("ij,ij->i", self.q, self.q)
        np.multiply(self.q, _compute_leverage_factor(leverage, power)[:, None], out=self.adjusted)
        self.blind = self.q[leverage > FULL_LEVERAGE]

    def _adjust_clusters(self, members: Ints, power: float) -> None:
        """Use f(QQ')Q = Q f(Q'Q), which is rank by rank however large the cluster."""
        q = self.q[members]
        gram = q.transpose(0, 2, 1) @ q
        # Among very many clusters nearly all have so little leverage that a series is exact.
        identity = np.eye(q.shape[2])
        factor = identity + (power + 2) / 3 * gram
        factor = identity + (power + 1) / 2 * gram @ factor
        factor = identity + power * gram @ factor
        heavy = np.trace(gram, axis1=1, axis2=2) > 1e-3
        leverage, axes = np.linalg.eigh(gram[heavy])
        axes = axes.transpose(0, 2, 1)
        factor[heavy] = axes.transpose(0, 2, 1) @ (
            _compute_leverage_factor(leverage, power)[..., None] * axes
        )
        self.adjusted[members] = q @ factor
        self.blind = np.vstack([self.blind, axes[leverage > FULL_LEVERAGE]])


def _compute_leverage_factor(leverage: Floats, power: float) -> Floats:
    return np.where(leverage > FULL_LEVERAGE, np.inf, 1 - leverage) ** -power


def _batch_clusters_by_size(clusters: Ints) -> Iterator[Ints]:
    """Row numbers as (clusters, size) arrays, so that many clusters are handled in one step."""
    order = np.argsort(clusters, kind="stable")
    sizes = np.bincount(clusters)
    starts = np.cumsum(sizes) - sizes
    for size in np.unique(sizes):
        first = starts[sizes == size]
        for batch in blocks(len(first)):
            yield order[first[batch, None] + np.arange(size)]
