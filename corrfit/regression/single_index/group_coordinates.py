"""Whitened coordinates for the logarithms of the dimensionless groups that vary in the data."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from corrfit.arrays import Floats, Ints

# A group with a smaller relative variation than this is constant, apart from rounding in the data.
_CONSTANT_SPREAD = 2e-3


@dataclass(frozen=True)
class GroupCoordinates:
    """Coordinates in which the logarithms of the groups are uncorrelated and of unit variance."""

    centre: Floats  # (m,) the mean logarithms
    axes: Floats  # (m, rank) the exponents of each coordinate's group
    null: Floats  # (m, rest) orthonormal exponents of the groups that never vary

    @classmethod
    def from_logs(cls, logs: Floats, basis: Floats) -> GroupCoordinates:
        """Find the coordinates by principal components.

        `logs` (n, m) holds the logarithms of the variables. The rows of `basis` (k, m) span the
        exponents of their dimensionless products.
        """
        centre = logs.mean(axis=0)
        left, sizes, _ = np.linalg.svd(basis.T, full_matrices=False)
        groups = left[:, sizes > 1e-10 * sizes[0]]
        values = (logs - centre) @ groups
        variances, turn = np.linalg.eigh(values.T @ values / len(logs))
        spreads = np.sqrt(np.maximum(variances, 0))
        varies = spreads > max(_CONSTANT_SPREAD * min(spreads[-1], 1), 1e-9)
        axes = groups @ turn[:, varies] / spreads[varies]
        # Take the signs from the rows, so that the order of the variables does not affect the
        # search.
        signs = np.where(np.cos(np.arange(len(logs))) @ (logs - centre) @ axes < 0, -1, 1)
        return cls(centre, axes * signs, groups @ turn[:, ~varies])

    def transform_logs(self, logs: Floats) -> Floats:
        """Convert logarithms (n, m) to coordinates (n, rank)."""
        return (logs - self.centre) @ self.axes

    def convert_to_directions(self, vectors: Floats) -> Floats:
        """Convert exponents (k, m) to directions (rank, k), dropping the part that never varies."""
        return np.asarray((vectors @ self.axes / np.sum(self.axes**2, axis=0)).T)


def sample_rows(x: Floats, size: int, rng: np.random.Generator) -> Ints:
    """Sample at most `size` row indices, favouring outlying rows so that a rare fluid is kept."""
    if len(x) <= size:
        return np.arange(len(x))
    weights = 1 + np.mean(x**2, axis=1)
    return np.sort(np.argpartition(rng.exponential(size=len(x)) / weights, size)[:size])


def find_independent_rows(matrix: Floats, order: list[int]) -> list[int]:
    """Return the first rows, in the given order, that are linearly independent.

    `matrix` has orthonormal columns. Rows that are clearly independent are taken before marginal
    ones.
    """
    chosen: list[int] = []
    rest = matrix
    for least in (1e-2, 1e-9):
        for row in order:
            if (size := np.linalg.norm(rest[row])) > least:
                chosen.append(row)
                rest = rest - np.outer(rest @ rest[row], rest[row]) / size**2
    return chosen
