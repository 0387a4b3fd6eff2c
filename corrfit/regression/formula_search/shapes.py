"""A stock of trial shapes, by which a new part gets good starting values without a fit.

Each shape is a function of a trial monomial M. To first order, multiplying a part of a formula by
exp(amount * shape) adds one column to the Jacobian. So one matrix product gives, for the whole
stock, the best amount and the sum of squares that it would remove.
"""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass
from itertools import combinations

import numpy as np

from corrfit.arrays import Floats
from corrfit.regression.formula_search.features import Observations
from corrfit.regression.formula_search.parts import SCALE

_CENTRES = (0.08, 0.25, 0.42, 0.58, 0.75, 0.92)  # as quantiles
_MOST_PAIRS = 6

Monomials = list[dict[int, float]]  # the values of each monomial, by feature


@dataclass(frozen=True)
class ShapeFamily:
    monomials: Monomials
    columns: Floats  # (shapes, n)
    squares: Floats


def make_shapes(data: Observations, random: np.random.Generator) -> dict[str, ShapeFamily]:
    logged = data.table.logged
    bends: Monomials = []  # M is 1 inside the data
    steps: Monomials = []
    trends: Monomials = []  # M is 1 at its largest
    edges: Monomials = []  # M is a little below 1 at its largest
    for direction in _list_directions(data, random):
        position = sum(value * logged[column] for column, value in direction.items())
        position = np.asarray(position)
        typical = position[position > np.median(position) - 30]  # without the rows at zero
        if not (spread := float(typical.std())) > 1e-9:
            continue
        is_single = len(direction) == 1

        def make(slope: float, at: float, d: dict[int, float] = direction) -> dict[int, float]:
            return {SCALE: -slope * at, **{column: slope * v for column, v in d.items()}}

        centres = np.unique(np.quantile(typical, _CENTRES if is_single else _CENTRES[1:-1]))
        for centre in centres + random.normal(0, 0.05 * spread, len(centres)):
            bends += [make(s / spread, centre) for s in (-5, -2, 2, 5)]
            steps += [make(s / spread, centre) for s in ((2.5, 6, 25) if is_single else (3, 7))]
        for sign, end in ((1, typical.max()), (-1, typical.min())):
            trends += [make(sign * s / spread, end) for s in (0.4, 0.9, 1.8)]
            if is_single:
                edges += [make(sign, end + sign * gap) for gap in (0.02, 0.1, 0.4, 1.2, 3.5)]

    def build(monomials: Monomials, function: np.ufunc | None = None) -> Floats:
        powers = np.zeros((len(monomials), len(logged)))
        for row, monomial in zip(powers, monomials, strict=True):
            row[list(monomial)] = list(monomial.values())
        logs = np.clip(powers @ logged, -200, 200)
        return np.asarray(logs if function is None else function(logs))

    gentle = [{c: v / 2 for c, v in monomial.items()} for monomial in bends]
    columns = {
        "bend": (bends, np.logaddexp(0, build(bends))),
        "step": (steps, 1 / (1 + np.exp(-build(steps)))),
        "trend": (trends, build(trends, np.exp)),
        "threshold": (edges, np.log1p(-build(edges, np.exp))),
        "logarithm": (edges, np.log(-build(edges))),
        "saturation": (gentle, np.log(-np.expm1(-build(gentle, np.exp)))),
        "tanh": (gentle, np.log(np.tanh(build(gentle, np.exp)))),
    }
    return {name: ShapeFamily(m, c, c * c) for name, (m, c) in columns.items() if m}


def _list_directions(data: Observations, random: np.random.Generator) -> Iterator[dict[int, float]]:
    """Each predictor alone, and then products and ratios of two."""
    features = data.features
    yield from ({column: 1.0} for column in features.main if column - 1 not in data.two_level)
    pairs = list(combinations([c for c in features.main if features.signs[c - 1] > 0], 2))
    for index in sorted(random.permutation(len(pairs))[:_MOST_PAIRS]):
        first, second = pairs[index]
        yield from ({first: 1.0, second: sign} for sign in (1.0, -1.0))


class Projection:
    """The residuals of a fit, and what its present constants can already do about them."""

    def __init__(self, jacobian: Floats, residuals: Floats) -> None:
        scaled = jacobian / (np.linalg.norm(jacobian, axis=1)[:, None] + 1e-300)
        eigenvalues, vectors = np.linalg.eigh(scaled @ scaled.T)
        self._basis = (vectors / np.sqrt(np.maximum(eigenvalues, 0) + 1e-8)).T @ scaled
        self._residuals = residuals - (self._basis @ residuals) @ self._basis

    def try_columns(
        self, sensitivity: Floats, columns: Floats, squares: Floats | None = None
    ) -> tuple[Floats, Floats]:
        """The gain and the amount for each of `columns` (m, n), times the sensitivity (n,)."""
        lengths = (columns * columns if squares is None else squares) @ sensitivity**2
        inside = columns @ (self._basis * sensitivity).T
        outside = lengths * (1 + 1e-6) - np.einsum("ij,ij->i", inside, inside) + 1e-300
        along = columns @ (sensitivity * self._residuals)
        amounts = np.nan_to_num(along / outside, posinf=0, neginf=0)
        return np.nan_to_num(amounts * along, posinf=0, neginf=0), amounts
