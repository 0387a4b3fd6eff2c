"""Residual sums of squares of a piecewise linear model, for many sets of breaks at once.

Each break adds columns that are zero below it: all of x for a jump, and the hinge `over - break`
for a kink. The normal equations then follow from cumulative sums over the sorted rows, so the cost
of trying a set of breaks hardly depends on the number of rows.
"""

from __future__ import annotations

import numpy as np

from corrfit.arrays import Floats, Ints, Mask
from corrfit.errors import CorrfitError
from corrfit.regression.factorisation import apply_weights, split_into_blocks
from corrfit.regression.types import Problem

_CHECKPOINTS = 20_000  # cumulative sums are stored at no more than this many rows
_CELLS = 2_000_000  # the largest number of elements in a temporary array
# The columns have norm 1, so this ridge affects only directions that a regime leaves undetermined.
_RIDGE = 1e-12
# Sums of squares are relative to that of the fit without breaks. Smaller ones are rounding errors.
RESOLUTION = 1e-10


class PiecewiseProblem:
    """A regression problem with its rows sorted by `over`.

    Unless stated otherwise, `breaks` has shape (sets, count), with one sorted set of breaks in each
    row. `table` (n, rank + 1) holds an orthonormal basis of the design, and then the residuals of
    the fit without breaks, divided by their norm `unit`. `gaps` are the midpoints between
    neighbouring values of `over`.
    """

    def __init__(
        self, problem: Problem, over: Floats, continuous: bool, intercept: int | None
    ) -> None:
        self.problem = problem
        self.order = np.argsort(over, kind="stable")
        self.over = over[self.order]
        self.continuous = continuous
        self.n = n = len(over)
        self.root_weights = apply_weights(np.ones(n), problem.weights)[self.order]
        clusters = problem.clusters
        self.clusters = clusters[self.order] if clusters is not None and clusters.any() else None
        # Values that differ only by rounding are ties too.
        apart = np.diff(self.over) > 1e-12 * np.abs(self.over[1:])
        self.cuts = np.flatnonzero(apart) + 1  # the rows at which a regime may start
        if not len(self.cuts):
            raise CorrfitError(
                "the quantity that should separate the regimes is the same in every row",
                remedy="Choose one that varies for `over`.",
            )
        self.gaps = (self.over[self.cuts - 1] + self.over[self.cuts]) / 2
        factors = problem.factorisation
        self.rank = factors.rank
        self.min_rows = max(self.rank + 1, min(n // 20, 30))  # rows in a regime

        residuals = apply_weights(problem.y - problem.x @ factors.coefficients, problem.weights)
        self.unit = float(np.linalg.norm(residuals))
        self.exact = self.unit <= 1e-12 * np.linalg.norm(apply_weights(problem.y, problem.weights))
        # An orthonormal basis of the columns, and last the residuals of the unbroken law.
        self._size = size = -(-n // _CHECKPOINTS)
        self._padded = np.zeros(((n // size + 1) * size, self.rank + 1))
        self.table = self._padded[:n]
        self.table[:, :-1] = problem.compute_basis(self.order)
        self.table[:, -1] = residuals[self.order] / (self.unit or 1)
        self._blocks = self._padded.reshape(-1, size, self.rank + 1)
        sums = self._blocks.transpose(0, 2, 1) @ self._blocks
        self._tails = np.cumsum(sums[::-1], axis=0)[::-1]

        # `over` and 1 as combinations of the columns, and then of the basis.
        self.line = find_hinge_combinations(problem.x, over, intercept) if continuous else None
        if self.line is not None:
            self._in_basis = self.line @ factors.triangle.T @ (factors.triangle @ factors.basis)
            self._in_basis /= np.linalg.norm(self._in_basis[1]) * np.std(over)
        self.added = 1 if continuous else self.rank  # columns for each break

    def count_rows_below(self, breaks: Floats) -> Ints:
        """Return the number of rows below each break, in an array of the same shape."""
        return np.searchsorted(self.over, breaks)

    def find_edges(self, breaks: Floats) -> Ints:
        """For one set of breaks, return the first sorted row of each regime, followed by n."""
        return np.array([0, *self.count_rows_below(breaks), self.n])

    def is_allowed(self, breaks: Floats) -> Mask:
        """For each set, whether every regime has enough rows and at least two values of `over`."""
        rows = np.diff(self.count_rows_below(breaks), prepend=0, append=self.n)
        levels = np.searchsorted(self.cuts, self.count_rows_below(breaks))
        values = np.diff(levels, prepend=-1, append=len(self.cuts))
        return np.asarray(((rows >= self.min_rows) & (values >= 2)).all(axis=-1))

    def sum_tails(self, breaks: Floats) -> Floats:
        """Return the cross-product matrix of `table` over the rows above each break.

        The result has the shape of `breaks`, followed by (rank + 1, rank + 1).
        """
        rows, inverse = np.unique(self.count_rows_below(breaks), return_inverse=True)
        block, offset = np.divmod(rows, self._size)
        below = self._blocks[block] * (np.arange(self._size) < offset[:, None])[:, :, None]
        tails: Floats = self._tails[block] - below.transpose(0, 2, 1) @ below
        return tails[inverse.reshape(breaks.shape)]

    def build_loadings(self, breaks: Floats) -> Floats:
        """Express the model's columns in the basis, as an array (sets, 1 + count, rank, columns).

        Entry 0 of the second axis is the model without breaks, and each later entry is what one
        break adds.
        """
        sets, count = breaks.shape
        loadings = np.zeros((sets, count + 1, self.rank, self.rank + count * self.added))
        loadings[:, 0, :, : self.rank] = np.eye(self.rank)
        for index in range(count):
            first = self.rank + index * self.added
            if self.continuous:
                hinge = self._in_basis[0] - breaks[:, index, None] * self._in_basis[1]
                loadings[:, index + 1, :, first] = hinge
            else:
                loadings[:, index + 1, :, first : first + self.rank] = np.eye(self.rank)
        return loadings

    def build_normal_equations(self, breaks: Floats) -> tuple[Floats, Floats, Floats]:
        """Return each set's normal matrix and right-hand side, and its regimes' summed loadings."""
        ends = np.pad(breaks, ((0, 0), (1, 1)), constant_values=(-np.inf, np.inf))
        within = -np.diff(self.sum_tails(ends), axis=1)
        loadings = np.cumsum(self.build_loadings(breaks), axis=1)
        shape = len(breaks), -1, loadings.shape[-1]
        products = within[:, :, :, :-1] @ loadings
        matrix = loadings.reshape(shape).transpose(0, 2, 1) @ products[:, :, :-1].reshape(shape)
        return matrix + _RIDGE * np.eye(shape[2]), products[:, :, -1].sum(axis=1), loadings

    def compute_rss(self, breaks: Floats) -> Floats:
        """Return each set's residual sum of squares, in units of `unit`²; inf if not allowed."""
        rss = np.full(len(breaks), np.inf)
        allowed = np.flatnonzero(self.is_allowed(breaks))
        cells = (breaks.shape[1] + 1) ** 2 * (self.rank + 1) * (self.rank + self._size)
        for batch in split_into_blocks(len(allowed), max(1, _CELLS // cells)):
            matrix, right, _ = self.build_normal_equations(breaks[allowed[batch]])
            rss[allowed[batch]] = 1 - _compute_explained_squares(matrix, right)
        return np.asarray(np.maximum(rss, RESOLUTION))

    def compute_ranks(self, breaks: Floats) -> Ints:
        """Return the rank of the design for each set of breaks."""
        spectrum = np.linalg.eigvalsh(self.build_normal_equations(breaks)[0])
        return np.asarray(np.sum(spectrum > 2 * _RIDGE, axis=1))

    def compute_segment_rss(self, sums: Floats) -> Floats:
        """Return the residual sum of squares of each segment, from its cross-product matrix."""
        matrix = sums[:, :-1, :-1] + _RIDGE * np.eye(self.rank)
        return np.asarray(sums[:, -1, -1] - _compute_explained_squares(matrix, sums[:, :-1, -1]))

    def solve_regimes(self, breaks: Floats) -> tuple[Floats, Floats]:
        """Return each regime's coefficients in the basis, and their covariance for unit variance.

        The shapes are (sets, regimes, rank) and (sets, regimes, rank, rank).
        """
        matrix, right, loadings = self.build_normal_equations(breaks)
        spread = loadings @ np.linalg.inv(matrix)[:, None]
        coefficients = loadings @ np.linalg.solve(matrix, right[:, :, None])[:, None]
        return coefficients[..., 0], spread @ loadings.transpose(0, 1, 3, 2)

    def compute_residuals(self, breaks: Floats) -> Floats:
        """Return the sorted weighted residuals (n,) for one set of breaks, in units of `unit`."""
        edges = self.find_edges(breaks)
        parts = zip(
            np.split(self.table, edges[1:-1]), self.solve_regimes(breaks[None])[0][0], strict=True
        )
        return np.concatenate([part[:, -1] - part[:, :-1] @ law for part, law in parts])


def _compute_explained_squares(matrix: Floats, right: Floats) -> Floats:
    return np.asarray(np.sum(right * np.linalg.solve(matrix, right[:, :, None])[:, :, 0], axis=1))


def find_hinge_combinations(x: Floats, over: Floats, intercept: int | None) -> Floats:
    """Return the linear combinations (2, p) of the columns of x that give `over` and 1."""
    if intercept is None:
        raise CorrfitError(
            "regimes cannot meet at a break unless each has its own prefactor or constant term",
            remedy="Allow one, or let the regimes jump.",
        )
    centred = over - over.mean()
    for index, column in enumerate(x.T):
        varying = column - column.mean()
        slope = float(varying @ centred / (varying @ varying)) if varying.any() else 0.0
        if np.linalg.norm(centred - slope * varying) <= 1e-9 * np.linalg.norm(centred):
            line = np.zeros((2, x.shape[1]))
            line[1, intercept] = 1 / x[0, intercept]
            line[0] = line[1] * (over.mean() - slope * column.mean())
            line[0, index] = slope
            return line
    raise CorrfitError(
        "regimes can meet at a break only if `over` is one of the predictors",
        remedy="Add it to them, or let the regimes jump.",
    )
