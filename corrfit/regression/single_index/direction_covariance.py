"""How well a direction is known, and how well it predicts."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
from scipy.special import fdtri, stdtrit

from corrfit.arrays import Floats, Ints
from corrfit.regression.single_index.spline_fit import IndexFit, fit_index

_FOLDS = 10
# A loss of R² this small is a tie. Without noise, the link's own misfit would otherwise decide.
_NEGLIGIBLE = 1e-6


@dataclass(frozen=True)
class DirectionCovariance:
    """Of the turns of the best fit's direction, in the order of its Jacobian."""

    best: IndexFit
    plain: Floats  # the covariance if rows were independent and equally scattered
    covariance: Floats  # by the jackknife over rows or clusters, but never less than `plain`
    variance: float  # of a row
    slack: float  # the variance by which ties are judged, over that of a row
    t: float  # half an interval, in standard errors
    limit: float  # the squared standard errors within which two directions are tied

    @classmethod
    def of(
        cls, fit: IndexFit, x: Floats, y: Floats, clusters: Ints | None, level: float
    ) -> DirectionCovariance:
        n, turns = len(y), fit.complement.shape[1] * fit.direction.shape[1]
        variance = max(fit.sse / max(n - fit.size, 1), 1e-28 * float(y.var()))
        left, sizes, right = np.linalg.svd(fit.compute_jacobian(x), full_matrices=False)
        root = (right.T / np.maximum(sizes, 1e-12 * np.sqrt(n * y.var())))[:turns]
        if clusters is None:
            leverage = np.sum(left**2, axis=1) + np.sum(fit.span**2, axis=1)
            shifts = left * (fit.residuals / np.maximum(1 - leverage, 0.05))[:, None]
            dof = max(n - fit.size, 1)
        else:
            shifts = _jackknife_clusters(np.hstack([left, fit.span]), fit.residuals, clusters)
            shifts, dof = shifts[:, : len(sizes)], len(shifts) - 1
        ratios, axes = np.linalg.eigh(shifts.T @ shifts / variance)
        widened = root @ axes * np.sqrt(np.maximum(ratios, 1))
        return cls(
            fit,
            plain=variance * root @ root.T,
            covariance=variance * widened @ widened.T,
            variance=variance,
            slack=max(_NEGLIGIBLE * n * float(y.var()) / variance, 1),
            t=float(stdtrit(dof, (1 + level) / 2)),
            limit=max(turns, 1) * float(fdtri(max(turns, 1), dof, level)),
        )

    def measure_distance(self, other: IndexFit) -> float:
        """How much worse another direction fits: up to 1, it is tied with the best.

        The test is of the likelihood ratio, discounted by as much as clusters or uneven scatter
        widen the interval towards that direction.
        """
        loss = (other.sse - self.best.sse) / self.variance / self.slack / self.limit
        tangent = np.linalg.pinv(self.best.direction.T @ other.direction)
        turn = (self.best.complement.T @ other.direction @ tangent).T.ravel()
        widened, plain = (
            float(turn @ np.linalg.pinv(covariance) @ turn) if turn.any() else 0.0
            for covariance in (self.covariance, self.plain)
        )
        return loss * min(widened / plain, 1) if plain > 0 else loss

    def project_covariance(self, mixture: Floats) -> Floats:
        """The covariance of how far a mixture of the indices turns."""
        picker = np.kron(mixture, np.eye(self.best.complement.shape[1]))
        return np.asarray(picker @ self.covariance @ picker.T)


def _jackknife_clusters(design: Floats, residuals: Floats, clusters: Ints) -> Floats:
    """How far the coefficients of an orthonormal design move when each cluster is left out."""
    order = np.argsort(clusters, kind="stable")
    shifts = []
    for rows in np.split(order, 1 + np.flatnonzero(np.diff(clusters[order]))):
        left, sizes, right = np.linalg.svd(design[rows], full_matrices=False)
        shifts.append((left.T @ residuals[rows] * sizes / np.maximum(1 - sizes**2, 1e-3)) @ right)
    return np.asarray(np.array(shifts) * np.sqrt(1 - 1 / len(shifts)))


def assign_folds(units: Ints, rng: np.random.Generator) -> Ints:
    """A fold for each row, the same for all the rows of one unit."""
    names, codes = np.unique(units, return_inverse=True)
    return np.asarray(rng.permutation(len(names))[codes] % _FOLDS)


def predict_held_out(fit: IndexFit, x: Floats, y: Floats, folds: Ints, *, turning: bool) -> Floats:
    """Each row's response as predicted by a refit, from this start, without its fold."""
    predicted = np.empty(len(y))
    for fold in np.unique(folds):
        out = folds == fold
        refit = fit_index(x[~out], y[~out], fit.direction, fit.link, turning=turning, steps=10)
        predicted[out] = refit.evaluate_link(x[out] @ refit.direction)
    return predicted
