"""What is assumed of the errors, and the sizes that the data must supply.

The covariance matrix of the errors is

    V = D^½ R D^½ + Z G Z' + S S'

D is diagonal and holds the variance of each row. R makes neighbours in the order of the runs err
alike. Z G Z' holds the random effects of the rigs, and S S' the effects of known size, such as
calibration errors. V itself is never formed, so the work is linear in the number of rows.
"""

from __future__ import annotations

from dataclasses import dataclass, field, replace
from functools import cached_property

import numpy as np

from corrfit.arrays import Floats, Ints


@dataclass(frozen=True)
class RandomEffects:
    """Each rig departs from the law by `design @ effects`, with effects drawn at random."""

    codes: Ints  # (n,) each row's rig, numbered from 0 without gaps
    design: Floats  # (n, q) a column of ones for the level, then a column for each slope


@dataclass(frozen=True)
class ErrorModel:
    """The errors of n rows, on the scale that is fitted.

    The variance of a row is `known + scatter² * shape * magnitude^(2 * power)`.

    Attributes:
        n: The number of rows.
        known: The declared variance (n,) of each row.
        has_scatter: Whether `scatter` is estimated. Otherwise it is zero.
        shape: The relative variance (n,) of the scatter, the reciprocal of a weight.
        magnitude: The size of the law (n,), positive and about 1 in the middle of the data. If it
            is given, `power` is estimated.
        shared: How far one standard uncertainty of each of k independent sources moves each row,
            as an array (n, k).
        rigs: The random effects, whose covariance is estimated.
        order: The position (n,) of each row in the order of the runs. If it is given, the errors
            of the rows follow a first-order autoregression, whose correlation is estimated.
        series: The code (n,) of each row's series. Each series has its own order, as has each rig.
    """

    n: int
    known: Floats | None = None
    has_scatter: bool = True
    shape: Floats | None = None
    magnitude: Floats | None = None
    shared: Floats | None = None
    rigs: RandomEffects | None = None
    order: Floats | None = None
    series: Ints | None = None

    @property
    def is_diagonal(self) -> bool:
        """Whether the rows are independent, so that weights describe their errors in full."""
        return self.shared is None and self.rigs is None and self.order is None

    @cached_property
    def previous(self) -> Ints:
        """The row (n,) that comes before each row in the order of the runs, or -1."""
        previous = np.full(self.n, -1)
        if self.order is None:
            return previous
        codes = (self.series, self.rigs.codes if self.rigs else None)
        sets = [each for each in codes if each is not None]
        ranked = np.lexsort((self.order, *sets))
        follows = np.ones(self.n - 1, dtype=bool)
        for each in sets:
            follows &= np.diff(each[ranked]) == 0
        previous[ranked[1:][follows]] = ranked[:-1][follows]
        return previous

    def compute_variances(self, scatter: float, power: float) -> Floats:
        """Return the variance (n,) of each row, without the effects that rows share."""
        variances = np.full(self.n, scatter**2)
        if self.shape is not None:
            variances *= self.shape
        if self.magnitude is not None:
            variances *= self.magnitude ** (2 * power)
        return variances if self.known is None else variances + self.known

    def compute_weights(self, components: VarianceComponents) -> Floats:
        """Return weights (n,) with a mean of 1, in inverse proportion to the rows' variances."""
        weights = 1 / self.compute_variances(components.scatter, components.power)
        return np.asarray(weights / weights.mean())

    def take(self, rows: Ints) -> ErrorModel:
        """Return the model of these rows only, with their rigs renumbered from 0."""
        names = ("known", "shape", "magnitude", "shared", "order", "series")
        arrays = {name: a[rows] for name in names if (a := getattr(self, name)) is not None}
        rigs = self.rigs and RandomEffects(
            np.unique(self.rigs.codes[rows], return_inverse=True)[1], self.rigs.design[rows]
        )
        return replace(self, n=len(rows), rigs=rigs, **arrays)


@dataclass(frozen=True)
class VarianceComponents:
    """The sizes that an `ErrorModel` leaves to be estimated."""

    scatter: float = 0.0
    power: float = 0.0
    correlation: float = 0.0  # between neighbours in the order of the runs
    rig_covariance: Floats = field(default_factory=lambda: np.zeros((0, 0)))  # (q, q)
