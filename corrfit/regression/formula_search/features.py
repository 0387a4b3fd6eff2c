"""The columns that formulas are built on, and the rows that they are fitted to."""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property
from itertools import combinations_with_replacement
from typing import Literal, NamedTuple

import numpy as np

from corrfit.arrays import Floats, Ints

_MOST_FOR_CUBIC = 6  # predictors
_LOG_OF_ZERO = -60.0  # stands for ln 0, so that a positive power of zero vanishes


class Feature(NamedTuple):
    """What a constant of a product multiplies, inside exp().

    With u = ln(x/reference) for a positive predictor, and u = x/reference for any other, a "power"
    is ln(x/reference), an "exponential" is x/reference, and a "curvature" is a product of two or
    three u.
    """

    kind: Literal["scale", "power", "exponential", "curvature"]
    predictors: tuple[int, ...] = ()


@dataclass(frozen=True)
class Features:
    """How each predictor may enter a formula."""

    references: tuple[float, ...]  # a round, typical size of each predictor
    signs: tuple[int, ...]  # the sign of its lowest value

    @classmethod
    def choose(cls, x: Floats) -> Features:
        references = []
        for column in x.T:
            sizes = np.abs(column[column != 0])
            logs = np.log(sizes) if len(sizes) else np.zeros(1)
            typical = np.exp(logs.mean()) if column.min() >= 0 else sizes.mean()
            digits = 0 if np.ptp(logs) > 0.5 else 2
            references.append(1.0 if abs(np.log(typical)) < 0.4 else float(f"{typical:.{digits}e}"))
        return cls(tuple(references), tuple(int(np.sign(column.min())) for column in x.T))

    @cached_property
    def all(self) -> tuple[Feature, ...]:
        """The scale; then the main feature of each predictor, in their order; then the others."""
        each = range(len(self.signs))
        degrees = (2, 3) if len(each) <= _MOST_FOR_CUBIC else (2,)
        products = (p for degree in degrees for p in combinations_with_replacement(each, degree))
        return (
            Feature("scale"),
            *(Feature("power" if self.signs[j] >= 0 else "exponential", (j,)) for j in each),
            *(Feature("exponential", (j,)) for j in each if self.signs[j] >= 0),
            *(Feature("curvature", p) for p in products if len(p) == 2 or len({*p}) > 1),
        )

    @property
    def main(self) -> range:
        return range(1, len(self.signs) + 1)

    def tabulate(self, x: Floats) -> FeatureTable:
        ratios = x.T / np.array(self.references)[:, None]
        with np.errstate(all="ignore"):
            logs = np.where(ratios == 0, _LOG_OF_ZERO, np.log(ratios))
        u = np.where(np.array(self.signs)[:, None] > 0, logs, ratios)
        sources = {"scale": u, "power": logs, "exponential": ratios, "curvature": u}
        logged = [sources[f.kind][list(f.predictors)].prod(axis=0) for f in self.all]
        plain = np.vstack([ratios, logs + np.log(self.references)[:, None]])
        return FeatureTable(np.array(logged), plain)


class FeatureTable(NamedTuple):
    logged: Floats  # (features, n)
    plain: Floats  # (2 * predictors, n): each x/reference, then each ln x


@dataclass(frozen=True)
class Observations:
    """The rows of a search. With `relative`, the residuals are those of ln y."""

    x: Floats  # (n, predictors)
    y: Floats
    relative: bool
    features: Features
    weights: Floats | None = None
    clusters: Ints | None = None

    def __len__(self) -> int:
        return len(self.y)

    def take(self, rows: Ints) -> Observations:
        clusters = self.clusters
        return Observations(
            self.x[rows],
            self.y[rows],
            self.relative,
            self.features,
            None if self.weights is None else self.weights[rows],
            None if clusters is None else np.unique(clusters[rows], return_inverse=True)[1],
        )

    def sample(self, most: int, seed: int) -> Observations:
        if len(self) <= most:
            return self
        return self.take(np.sort(np.random.default_rng(seed).choice(len(self), most, False)))

    @cached_property
    def table(self) -> FeatureTable:
        return self.features.tabulate(self.x)

    @cached_property
    def target(self) -> Floats:
        """The response on the scale that is fitted."""
        return np.log(self.y) if self.relative else self.y

    @cached_property
    def root_weights(self) -> Floats | None:
        return None if self.weights is None else np.sqrt(self.weights / self.weights.mean())

    @cached_property
    def least_variance(self) -> float:
        """Residuals below this mean square are rounding, and no formula gains by lowering them."""
        return 1e-12 * float(np.var(self.target)) + 1e-300

    @cached_property
    def coordinates(self) -> Floats:
        """The predictors (n, predictors), with logarithms of those that are positive."""
        positive = np.array(self.features.signs) > 0
        return np.where(positive, np.log(np.where(positive, self.x, 1.0)), self.x)

    @cached_property
    def two_level(self) -> frozenset[int]:
        """The predictors that were set near only two values, and so can show no curve."""
        found = set()
        for index, column in enumerate(np.sort(self.coordinates, axis=0).T):
            gaps = np.diff(column)
            is_balanced = 0.15 <= (gaps.argmax() + 1) / len(column) <= 0.85
            if gaps.max() > (0.6 if is_balanced else 0.99) * np.ptp(column):
                found.add(index)
        return frozenset(found)
