"""The restricted (REML) likelihood of an error model, at many values of its parameters at once.

The parameters have no bounds. A standard deviation is a multiple of sinh(parameter), whose sign
does not matter, so an estimate of zero is an ordinary smooth minimum. The power and the correlation
are multiples of sin(parameter), which keeps them within their limits in the same way.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from corrfit.arrays import Floats
from corrfit.regression.error_model.structure import ErrorModel, VarianceComponents
from corrfit.regression.error_model.whitening import (
    expand_groups,
    orthonormalise_groups,
    standardise_rows,
    sum_products,
)
from corrfit.regression.factorisation import split_into_blocks

LARGEST_POWER = 3.0
LARGEST_CORRELATION = 0.98
_CELLS = 2_000_000  # the largest number of elements in a temporary array
_REMEMBERED = 40  # reductions of the rows that are kept for reuse


class ComponentArrays(NamedTuple):
    """The variance components at each of s points of the parameter space."""

    scatter: Floats  # (s,)
    power: Floats  # (s,)
    correlation: Floats  # (s,)
    rig_covariance: Floats  # (s, q, q)

    def select(self, index: int) -> VarianceComponents:
        """Return the components at one point."""
        scatter, power, correlation = (float(each[index]) for each in self[:3])
        return VarianceComponents(scatter, power, correlation, self.rig_covariance[index])


class _Reduction(NamedTuple):
    """All that the likelihood needs of the standardised table [shared, x, y], with m columns."""

    log_determinant: float  # of D^½ R D^½
    within: Floats  # (m, m) R factor of the table, with each rig's own effects projected out
    between: Floats  # (rigs, q, m) the part that was projected out
    triangles: Floats  # (rigs, q, q) R factor of each rig's design


class RestrictedLikelihood:
    """The likelihood of the errors of `y ≈ x @ coefficients`, where x (n, p) has full rank.

    `resolution` is the smallest scatter that rounding errors allow to be seen.
    """

    def __init__(self, model: ErrorModel, x: Floats, y: Floats, resolution: float) -> None:
        self.model, self.rank = model, x.shape[1]
        shared = np.empty((model.n, 0)) if model.shared is None else model.shared
        self.table = np.asfortranarray(np.column_stack([shared, x, y]))
        self.prior = np.eye(shared.shape[1], self.table.shape[1])
        self.q = model.rigs.design.shape[1] if model.rigs else 0
        self._lower = np.tril_indices(self.q)
        self._reductions: dict[tuple[float, float, float], _Reduction] = {}
        # Without a declared variance in every row, the scatter must stay above zero.
        self._may_vanish = model.known is not None and bool(model.known.min() > 0)
        self._scatter_unit = resolution
        if model.known is not None and self._may_vanish:
            shape = 1.0 if model.shape is None else model.shape
            self._scatter_unit = float(np.sqrt(np.min(model.known / shape)))
        self._rig_unit = np.eye(self.q)
        self.starts = self._list_starts(resolution)

    def read_parameters(self, points: Floats) -> ComponentArrays:
        """Return the variance components at these points (s, k) of the parameter space."""
        model, columns = self.model, iter(points.T)
        scatter = power = correlation = np.zeros(len(points))
        if model.has_scatter:
            stretch = np.sinh if self._may_vanish else np.cosh
            scatter = self._scatter_unit * np.abs(stretch(next(columns)))
        if model.magnitude is not None:
            power = LARGEST_POWER * np.sin(next(columns))
        if model.order is not None:
            correlation = LARGEST_CORRELATION * np.sin(next(columns))
        factor = np.zeros((len(points), self.q, self.q))
        for i, j, column in zip(*self._lower, columns, strict=True):
            factor[:, i, j] = np.sinh(column)
        factor = self._rig_unit @ factor
        return ComponentArrays(scatter, power, correlation, factor @ factor.transpose(0, 2, 1))

    def evaluate(self, points: Floats) -> tuple[Floats, Floats]:
        """Return the deviance (s,), and the R factor (s, p + 1, p + 1) of the whitened [x y]."""
        rigs = int(self.model.rigs.codes.max()) + 1 if self.model.rigs else 0
        size = max(_CELLS // ((rigs * self.q + 1) * self.table.shape[1]), 1)
        parts = [self._evaluate_batch(points[b]) for b in split_into_blocks(len(points), size)]
        return np.concatenate([d for d, _ in parts]), np.concatenate([r for _, r in parts])

    def _evaluate_batch(self, points: Floats) -> tuple[Floats, Floats]:
        at, (n, m), count = self.read_parameters(points), self.table.shape, len(points)
        # Without declared variances the scatter is a common factor, and the rows need no new pass.
        common = at.scatter if self.model.known is None else np.ones(count)
        keys = zip(at.scatter / common, at.power, at.correlation, strict=True)
        reductions = [self._reduce_rows(*key) for key in keys]
        deviance, within, between, triangles = map(np.array, zip(*reductions, strict=True))
        deviance += 2 * n * np.log(common)
        if self.q:
            relative = (at.rig_covariance / common[:, None, None] ** 2)[:, None]
            between, log_determinant = _whiten_between_rigs(between, triangles, relative)
            deviance += log_determinant
        rows = np.concatenate([within, between.reshape(count, -1, m)], axis=1)
        prior = np.broadcast_to(self.prior, (count, *self.prior.shape))
        stacked = np.concatenate([rows / common[:, None, None], prior], axis=1)
        factors = np.asarray(np.linalg.qr(stacked, "r"))
        diagonal = np.abs(np.diagonal(factors, axis1=1, axis2=2))
        deviance += 2 * np.log(diagonal[:, :-1]).sum(axis=1) + diagonal[:, -1] ** 2
        first = len(self.prior)
        return np.where(np.isfinite(deviance), deviance, np.inf), factors[:, first:, first:]

    def _reduce_rows(self, scatter: float, power: float, correlation: float) -> _Reduction:
        key = (scatter, power, correlation)
        if key in self._reductions:
            return self._reductions[key]
        model, m = self.model, self.table.shape[1]
        variances = model.compute_variances(scatter, power)
        log_determinant = np.log(variances).sum()
        if correlation:
            log_determinant += np.sum(model.previous >= 0) * np.log1p(-(correlation**2))
        table = standardise_rows(model, variances, correlation, self.table)
        between, triangles = np.empty((0, 0, m)), np.empty((0, 0, 0))
        if rigs := model.rigs:
            design = standardise_rows(model, variances, correlation, rigs.design)
            basis, triangles = orthonormalise_groups(design, rigs.codes)
            between = sum_products(basis, table, rigs.codes)
            table -= expand_groups(basis, between, rigs.codes)
        parts = [np.linalg.qr(table[rows], "r") for rows in split_into_blocks(model.n)]
        within = np.asarray(parts[0])
        if len(parts) > 1 or model.n < m:
            within = np.asarray(np.linalg.qr(np.vstack([*parts, np.zeros((m, m))]), "r"))
        if len(self._reductions) >= _REMEMBERED:
            del self._reductions[next(iter(self._reductions))]
        self._reductions[key] = _Reduction(float(log_determinant), within, between, triangles)
        return self._reductions[key]

    def _list_starts(self, resolution: float) -> Floats:
        """Choose the units of the rigs' effects, and return some points (s, k) to start from."""
        model = self.model
        relative = np.ones(model.n) if model.shape is None else model.shape
        total = float(np.sqrt(np.mean(self.table[:, -1] ** 2 / relative)))
        scatters = total * np.array([1.0, 0.3, 0.1, 0.01])
        if model.known is None and model.magnitude is None and model.shared is None:
            within = self._reduce_rows(1.0, 0.0, 0.0)
            spare = max(model.n - len(within.between) * self.q - self.rank, 1)
            scatters = np.array([abs(within.within[-1, -1]) / spare**0.5])
        scatters = np.maximum(scatters, 2 * resolution)
        choices = []
        if model.has_scatter:
            choices.append(np.arcsinh(scatters / self._scatter_unit)[:, None])
        if model.magnitude is not None:
            choices.append(np.arcsin(np.array([[-1.0], [0.0], [1.0]]) / LARGEST_POWER))
        if model.order is not None:
            choices.append(np.array([[0.0], [1.1]] if model.rigs else [[0.3]]))
        if model.rigs:
            # One unit is about the noise in the effects of a single rig.
            noise = model.compute_variances(model.has_scatter * float(scatters.min()), 0.0)
            design = model.rigs.design / np.sqrt(noise)[:, None]
            triangle = np.linalg.qr(design / np.sqrt(model.rigs.codes.max() + 1), "r")
            self._rig_unit = np.linalg.inv(triangle).astype(float)
            sizes = np.array([0.5, 1.5, 2.5, 3.5, 5.0, 8.0])
            choices.append(sizes[:, None] * np.eye(self.q)[self._lower])
        starts = np.empty((1, 0))
        for choice in choices:
            repeated = np.repeat(starts, len(choice), axis=0)
            starts = np.hstack([repeated, np.tile(choice, (len(starts), 1))])
        return starts


def _whiten_between_rigs(
    between: Floats, triangles: Floats, covariance: Floats
) -> tuple[Floats, Floats]:
    """Whiten the part of the table that the rigs' effects move.

    Returns it with the log-determinant (s,) that those effects add.
    """
    q = triangles.shape[-1]
    if q == 1:  # the usual case, for which arithmetic is much faster than linear algebra
        spread = 1 + triangles**2 * covariance
        return between / np.sqrt(spread), np.log(spread).sum(axis=(1, 2, 3))
    sizes, axes = np.linalg.eigh(triangles @ covariance @ triangles.swapaxes(-1, -2))
    sizes = 1 + np.maximum(sizes, 0)
    whitened = axes.swapaxes(-1, -2) @ between / np.sqrt(sizes)[..., None]
    return whitened, np.log(sizes).sum(axis=(1, 2))
