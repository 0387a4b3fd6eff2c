"""The covariance of the coefficients: model-based, or by a sandwich estimator."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from corrfit.arrays import Floats, Ints
from corrfit.regression.factorisation import split_into_blocks

FULL_LEVERAGE = 1 - 1e-9


@dataclass(frozen=True)
class LinearisedEstimator:
    """An estimator to first order: its error is `bread @ sum(q * residual + offset)` over rows.

    Here q is a row of the orthonormal basis of the weighted design. Least squares, the robust fit
    and the correction for uncertain predictors all take this form, so that each interval method
    serves all three.
    """

    coefficients: Floats  # (p,)
    bread: Floats  # (p, rank)
    residuals: Floats  # (n,) weighted
    sigma: float  # residual standard deviation of a row of weight 1
    meat: Floats  # (rank, rank) covariance of the sum, if rows are independent and as modelled
    offsets: Floats | None = None  # (n, rank)


def sum_by_group(values: Floats, codes: Ints | None) -> Floats:
    """Sum the rows of `values` (n, k) by their group `codes` (n,), giving (groups, k).

    Without codes, each row is its own group.
    """
    if codes is None:
        return values
    sums = np.empty((int(codes.max()) + 1, values.shape[1]), order="F")
    for index, column in enumerate(values.T):
        sums[:, index] = np.bincount(codes, column)
    return sums


class Sandwich:
    """The sandwich covariance estimator for independent units (clusters, or else single rows).

    Residuals underestimate the errors, so each unit's residuals are multiplied by (I - H)^-power,
    where H is the unit's block of the hat matrix. Power 1/2 gives CR2 and HC2, and power 1 gives
    HC3.

    `q` (n, rank) is the orthonormal basis of the weighted design, and `adjusted` is q with that
    correction. A `direction` (rank,) is a contrast multiplied by the estimator's bread matrix.
    """

    def __init__(
        self, q: Floats, fit: LinearisedEstimator, clusters: Ints | None, power: float
    ) -> None:
        self.q, self.fit, self.clusters = q, fit, clusters
        self.adjusted = np.empty_like(q)
        # Directions in which one unit has leverage 1, so that its residuals are always zero.
        self.blind = np.zeros((0, q.shape[1]))
        if clusters is None:
            self._adjust_rows(power)
        else:
            for members in _batch_clusters_by_size(clusters):
                self._adjust_clusters(members, power)
        scores = sum_by_group(self.compute_scores(self.adjusted), clusters)
        self.meat = scores.T @ scores

    def compute_scores(self, q: Floats) -> Floats:
        """Return each row's score (n, rank), for the plain or the adjusted `q`."""
        scores = q * self.fit.residuals[:, None]
        return scores if self.fit.offsets is None else scores + self.fit.offsets

    def can_estimate(self, direction: Floats) -> bool:
        """Whether the residuals can estimate the whole variance in this direction."""
        return bool(np.linalg.norm(self.blind @ direction) <= 1e-4 * np.linalg.norm(direction))

    def compute_satterthwaite_dof(self, direction: Floats) -> float:
        """Return Bell and McCaffrey's degrees of freedom, without a units-by-units matrix."""
        loads = (self.adjusted @ (direction / np.linalg.norm(direction)))[:, None]
        shared = sum_by_group(self.q * loads, self.clusters)
        lengths = np.einsum("ij,ij->i", shared, shared)
        diagonal = sum_by_group(loads**2, self.clusters)[:, 0] - lengths
        # Units of very high leverage are summed separately, to avoid cancellation errors.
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
        """Apply the leverage correction to clusters of equal size, with rows `members`.

        The identity f(QQ')Q = Q f(Q'Q) keeps the matrices at (rank, rank) for any cluster size.
        """
        q = self.q[members]
        gram = q.transpose(0, 2, 1) @ q
        # For clusters of low leverage, a cubic Taylor series is accurate to rounding error.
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
    """Return (1 - leverage)^-power, or 0 where the leverage is 1."""
    return np.where(leverage > FULL_LEVERAGE, np.inf, 1 - leverage) ** -power


def _batch_clusters_by_size(clusters: Ints) -> Iterator[Ints]:
    """Yield row indices as (clusters, size) arrays, to process many clusters in one step."""
    order = np.argsort(clusters, kind="stable")
    sizes = np.bincount(clusters)
    starts = np.cumsum(sizes) - sizes
    for size in np.unique(sizes):
        first = starts[sizes == size]
        for batch in split_into_blocks(len(first)):
            yield order[first[batch, None] + np.arange(size)]
