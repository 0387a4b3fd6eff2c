"""The covariance of a fitted direction, and the cross-validation of a single-index fit."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
from scipy.special import fdtri, stdtrit

from corrfit.arrays import Floats, Ints
from corrfit.regression.single_index.spline_fit import IndexFit, fit_index

_FOLDS = 10
# A smaller loss of R² is a tie. For exact data, the spline's own error would otherwise decide.
_NEGLIGIBLE = 1e-6


@dataclass(frozen=True)
class DirectionCovariance:
    """The covariance of rotations of the best fit's direction, ordered as in its Jacobian."""

    best: IndexFit
    plain: Floats  # the covariance for independent rows of equal variance
    covariance: Floats  # by the jackknife over rows or clusters, but never less than `plain`
    variance: float  # the residual variance
    slack: float  # the variance used for judging ties, divided by `variance`; at least 1
    t: float  # Student's t for the confidence level
    limit: float  # the critical value of the test that two directions fit equally well

    @classmethod
    def from_fit(
        cls, fit: IndexFit, x: Floats, y: Floats, clusters: Ints | None, level: float
    ) -> DirectionCovariance:
        """Estimate the covariance for a fit of y (n,) on x (n, rank), by the jackknife."""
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
        """Return the test statistic of another fit over its critical value; at most 1 is a tie.

        The statistic is the likelihood ratio. It is reduced by the factor by which clusters or
        unequal variance inflate the variance towards the other direction.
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
        """Return the covariance of the rotation of one linear combination of the indices."""
        picker = np.kron(mixture, np.eye(self.best.complement.shape[1]))
        return np.asarray(picker @ self.covariance @ picker.T)


def _jackknife_clusters(design: Floats, residuals: Floats, clusters: Ints) -> Floats:
    """Return the scaled change of the coefficients (clusters, p) when each cluster is left out.

    `design` (n, p) must have orthonormal columns.
    """
    order = np.argsort(clusters, kind="stable")
    shifts = []
    for rows in np.split(order, 1 + np.flatnonzero(np.diff(clusters[order]))):
        left, sizes, right = np.linalg.svd(design[rows], full_matrices=False)
        shifts.append((left.T @ residuals[rows] * sizes / np.maximum(1 - sizes**2, 1e-3)) @ right)
    return np.asarray(np.array(shifts) * np.sqrt(1 - 1 / len(shifts)))


def assign_folds(units: Ints, rng: np.random.Generator) -> Ints:
    """Assign each row to a random fold, keeping the rows with the same code in `units` together."""
    names, codes = np.unique(units, return_inverse=True)
    return np.asarray(rng.permutation(len(names))[codes] % _FOLDS)


def predict_held_out(fit: IndexFit, x: Floats, y: Floats, folds: Ints, *, turning: bool) -> Floats:
    """Predict each row from a fit without its fold, using `fit` as the starting point."""
    predicted = np.empty(len(y))
    for fold in np.unique(folds):
        out = folds == fold
        refit = fit_index(x[~out], y[~out], fit.direction, fit.link, turning=turning, steps=10)
        predicted[out] = refit.evaluate_link(x[out] @ refit.direction)
    return predicted
