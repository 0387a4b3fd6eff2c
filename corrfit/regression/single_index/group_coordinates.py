"""The dimensionless groups that the data can tell apart."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from corrfit.arrays import Floats, Ints

# A group that varies by less than this share is constant but for the rounding of the data.
_CONSTANT_SPREAD = 2e-3


@dataclass(frozen=True)
class GroupCoordinates:
    """Coordinates in which the logarithms of the groups are uncorrelated and of unit variance."""

    centre: Floats  # (m,) the mean logarithms
    axes: Floats  # (m, rank) the exponents of each coordinate's group
    null: Floats  # (m, rest) orthonormal exponents of the groups that never vary

    @classmethod
    def of(cls, logs: Floats, basis: Floats) -> GroupCoordinates:
        centre = logs.mean(axis=0)
        left, sizes, _ = np.linalg.svd(basis.T, full_matrices=False)
        groups = left[:, sizes > 1e-10 * sizes[0]]
        values = (logs - centre) @ groups
        variances, turn = np.linalg.eigh(values.T @ values / len(logs))
        spreads = np.sqrt(np.maximum(variances, 0))
        varies = spreads > max(_CONSTANT_SPREAD * min(spreads[-1], 1), 1e-9)
        axes = groups @ turn[:, varies] / spreads[varies]
        # Signs taken from the rows make the search the same in any order of the variables.
        signs = np.where(np.cos(np.arange(len(logs))) @ (logs - centre) @ axes < 0, -1, 1)
        return cls(centre, axes * signs, groups @ turn[:, ~varies])

    def transform_logs(self, logs: Floats) -> Floats:
        return (logs - self.centre) @ self.axes

    def convert_to_directions(self, vectors: Floats) -> Floats:
        """Exponent vectors (rows) as directions (columns), without the part that never varies."""
        return np.asarray((vectors @ self.axes / np.sum(self.axes**2, axis=0)).T)


def sample_rows(x: Floats, size: int, rng: np.random.Generator) -> Ints:
    """At most so many rows, favouring unusual ones so that a rare fluid is not lost."""
    if len(x) <= size:
        return np.arange(len(x))
    weights = 1 + np.mean(x**2, axis=1)
    return np.sort(np.argpartition(rng.exponential(size=len(x)) / weights, size)[:size])


def find_independent_rows(matrix: Floats, order: list[int]) -> list[int]:
    """The first rows, in this order, that clearly add to the rank of orthonormal columns."""
    chosen: list[int] = []
    rest = matrix
    for least in (1e-2, 1e-9):
        for row in order:
            if (size := np.linalg.norm(rest[row])) > least:
                chosen.append(row)
                rest = rest - np.outer(rest @ rest[row], rest[row]) / size**2
    return chosen
