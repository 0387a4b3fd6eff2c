"""Transform rows with correlated, unequal errors into rows with independent errors of size 1."""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from corrfit.arrays import Floats, Ints
from corrfit.regression.error_model.structure import ErrorModel, VarianceComponents


def sum_products(left: Floats, right: Floats, codes: Ints) -> Floats:
    """Return `left.T @ right` for the rows of each group, as an array (groups, q, m)."""
    sums = np.empty((int(codes.max()) + 1, left.shape[1], right.shape[1]))
    for i, j in np.ndindex(sums.shape[1:]):
        sums[:, i, j] = np.bincount(codes, left[:, i] * right[:, j])
    return sums


def expand_groups(design: Floats, effects: Floats, codes: Ints) -> Floats:
    """Multiply each row of `design` (n, q) by the `effects` (groups, q, m) of its group."""
    expanded = design[:, :1] * effects[codes, 0]
    for i in range(1, design.shape[1]):
        expanded += design[:, i : i + 1] * effects[codes, i]
    return np.asarray(expanded)


def orthonormalise_groups(design: Floats, codes: Ints) -> tuple[Floats, Floats]:
    """Factorise the rows of `design` (n, q) in each group as Q R, by Gram-Schmidt.

    Returns Q (n, q) and R (groups, q, q). Where a column adds nothing within a group, as a slope
    does in a rig with one run, that group's column of Q is zero.
    """
    basis = np.zeros_like(design)
    for j, column in enumerate(design.T):
        rest = column[:, None]
        for _ in range(2 if j else 0):  # the second pass removes what rounding left
            done = basis[:, :j]
            rest = rest - expand_groups(done, sum_products(done, rest, codes), codes)
        squares = np.bincount(codes, rest[:, 0] ** 2)
        is_new = squares > 1e-20 * np.bincount(codes, column**2)
        basis[:, j] = rest[:, 0] / np.sqrt(np.where(is_new, squares, np.inf))[codes]
    return basis, sum_products(basis, design, codes)


def standardise_rows(
    model: ErrorModel, variances: Floats, correlation: float, table: Floats
) -> Floats:
    """Divide each row of `table` (n, m) by its scatter, and remove what the previous run explains.

    The second step is the transformation of Prais and Winsten.
    """
    table = table / np.sqrt(variances)[:, None]
    if correlation:
        later = model.previous >= 0
        innovations = table[later] - correlation * table[model.previous[later]]
        table[later] = innovations / np.sqrt(1 - correlation**2)
    return table


@dataclass(frozen=True)
class ErrorCovariance:
    """The covariance matrix V of an error model whose sizes are known or have been estimated."""

    model: ErrorModel
    components: VarianceComponents

    @cached_property
    def variances(self) -> Floats:
        """The variance (n,) of each row, without the effects that rows share."""
        return self.model.compute_variances(self.components.scatter, self.components.power)

    def take(self, rows: Ints) -> ErrorCovariance:
        """Return the covariance of these rows only."""
        return ErrorCovariance(self.model.take(rows), self.components)

    def whiten(self, table: Floats) -> Floats:
        """Multiply a vector (n,) or a matrix (n, m) by W, where W'W is the inverse of V.

        Ordinary least squares on whitened rows is generalised least squares.
        """
        columns = table[:, None] if table.ndim == 1 else table
        return self._shrink_shared(self._whiten_rigs(columns)).reshape(table.shape)

    def solve(self, residuals: Floats) -> Floats:
        """Multiply a vector (n,) by the inverse of V."""
        column = self._shrink_rigs(self._shrink_shared(self.whiten(residuals[:, None])))[:, 0]
        if rho := self.components.correlation:
            previous = self.model.previous
            later = previous >= 0
            column[later] /= np.sqrt(1 - rho**2)
            column[previous[later]] -= rho * column[later]
        return np.asarray(column / np.sqrt(self.variances))

    def compute_precisions(self) -> Floats:
        """Return the diagonal (n,) of the inverse of V.

        It is approximate where shared effects are combined with rigs or with an order.
        """
        rho, previous = self.components.correlation, self.model.previous
        neighbours = (previous >= 0) + np.bincount(previous + 1, minlength=self.model.n + 1)[1:]
        precisions = (1 + (neighbours - 1) * rho**2) / (1 - rho**2) / self.variances
        if self.model.rigs:
            basis, shrink = self._rig_factors
            removed = expand_groups(basis, 2 * shrink - shrink @ shrink, self.model.rigs.codes)
            precisions *= 1 - np.sum(removed * basis, axis=1)
        if self.model.shared is not None:
            axes, shrink = self._shared_factors
            precisions *= 1 - axes**2 @ (2 * shrink - shrink**2)
        return np.asarray(np.maximum(precisions, 0))

    def project_on_rigs(self, table: Floats) -> tuple[Floats, Floats]:
        """Return Z' V⁻¹ table (rigs, q, m) and Z' V⁻¹ Z (rigs, q, q), for the Z of each rig."""
        assert self.model.rigs
        codes, design = self.model.rigs.codes, self._whiten_rigs(self.model.rigs.design)
        own = sum_products(design, design, codes)
        if self.model.shared is not None:
            axes, shrink = self._shared_factors
            overlap = sum_products(design, axes * np.sqrt(2 * shrink - shrink**2), codes)
            own -= overlap @ overlap.transpose(0, 2, 1)
        return sum_products(design, self._shrink_shared(self.whiten(table)), codes), own

    def _standardise(self, table: Floats) -> Floats:
        return standardise_rows(self.model, self.variances, self.components.correlation, table)

    @cached_property
    def _rig_factors(self) -> tuple[Floats, Floats]:
        """Q (n, q) and M (rigs, q, q), such that I - Q M Q' whitens the rows of a rig."""
        assert self.model.rigs
        rigs = self.model.rigs
        basis, triangle = orthonormalise_groups(self._standardise(rigs.design), rigs.codes)
        spread = triangle @ self.components.rig_covariance @ triangle.transpose(0, 2, 1)
        sizes, axes = np.linalg.eigh(spread)
        shrink = 1 - (1 + np.maximum(sizes, 0)) ** -0.5
        return basis, (axes * shrink[:, None, :]) @ axes.transpose(0, 2, 1)

    def _whiten_rigs(self, table: Floats) -> Floats:
        """Whiten for everything except the shared effects of known size."""
        return self._shrink_rigs(self._standardise(table))

    def _shrink_rigs(self, table: Floats) -> Floats:
        if self.model.rigs is None:
            return table
        (basis, shrink), codes = self._rig_factors, self.model.rigs.codes
        return table - expand_groups(basis, shrink @ sum_products(basis, table, codes), codes)

    @cached_property
    def _shared_factors(self) -> tuple[Floats, Floats]:
        """The directions (n, k) of the shared effects, and the share (k,) to remove of each."""
        assert self.model.shared is not None
        axes, sizes, _ = np.linalg.svd(self._whiten_rigs(self.model.shared), full_matrices=False)
        return axes, 1 - (1 + sizes**2) ** -0.5

    def _shrink_shared(self, table: Floats) -> Floats:
        if self.model.shared is None:
            return table
        axes, shrink = self._shared_factors
        return table - axes @ (shrink[:, None] * (axes.T @ table))
