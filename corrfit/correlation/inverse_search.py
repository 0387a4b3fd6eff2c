"""Find where a correlation and its bands meet a given response, along one of its variables."""

from __future__ import annotations

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from corrfit.arrays import Floats, Mask
from corrfit.correlation.bands import evaluate_correlation, uncertain_constants
from corrfit.correlation.law import FittedCorrelation
from corrfit.correlation.widening import (
    Bands,
    UncertainInputs,
    list_nearby_regimes,
    name_step,
    replace_intervals,
    span_regimes,
    widen_for_inputs,
)
from corrfit.errors import CorrfitError
from corrfit.expressions.evaluation.evaluator import Value
from corrfit.expressions.parsing.nodes import Name
from corrfit.units import TEMPERATURE

_CURVES = ("value", "low", "high", "confidence_low", "confidence_high")
LAW, PREDICTION, CONFIDENCE = range(3)  # the rows of `classify_points`
_SECTIONS = 48
_ROUNDS = 9  # of cutting into sections, which reaches the precision of a float


@dataclass(frozen=True)
class Change:
    """A place where one row of `classify_points` changes between true and false."""

    row: int
    at: float
    is_rising: bool  # it is true above this place
    is_edge: bool  # the law has no value on one side
    is_smooth: bool  # the law meets the response here, and does not jump over it


@dataclass(frozen=True)
class InverseProblem:
    """A correlation as a function of the variable `name`.

    Each of the `given` values, and of their standard uncertainties in `sizes`, is in SI and is an
    array of one element.
    """

    correlation: FittedCorrelation
    name: str
    given: Mapping[str, Any]
    sizes: Mapping[str, Floats]

    def spread_inputs(self, x: Floats) -> dict[str, Any]:
        """The values of all the variables, at each of the points x."""
        return {key: np.broadcast_to(v, len(x)) for key, v in self.given.items()} | {self.name: x}

    def make_values(self, x: Floats) -> dict[str, Value]:
        return {key: Value(data) for key, data in self.spread_inputs(x).items()}

    @cached_property
    def measured(self) -> list[str]:
        """The uncertain values that belong to the measurement of the response, and to no input."""
        correlation = self.correlation
        behind = {v.name for v in correlation.space.closure(*correlation.drivers)}
        return [
            name
            for name in self.sizes
            if name not in behind and correlation.depends_on(correlation.response, name)
        ]

    @np.errstate(all="ignore")
    def compute_gaps(self, x: Floats) -> Floats:
        """How far each of `_CURVES` lies above the response that is asked for, as (5, len(x)).

        That response changes with x if it is a group, as the friction factor does with velocity.
        """
        correlation, response = self.correlation, Name(self.correlation.response)
        sizes = {name: size for name, size in self.sizes.items() if name not in self.measured}
        inputs = UncertainInputs(self.spread_inputs(x), sizes, correlation.level)
        known = uncertain_constants(correlation, inputs.make_values())
        known |= {n: Value(inputs.given[n], {name_step(n): self.sizes[n]}) for n in self.measured}
        wanted = correlation.space.evaluate(response, known)
        shares = {name: np.nan_to_num(slope / wanted.data) for name, slope in wanted.slopes.items()}
        own = shares if correlation.logarithmic else wanted.slopes
        squares = [np.square(own.get(name_step(name), 0.0)) for name in self.measured]
        own_variance = sum(squares, np.zeros(len(x))) if squares else None

        def compute_bands(law: FittedCorrelation) -> Bands:
            evaluated = evaluate_correlation(law, self.make_values(x), len(x), own_variance)
            return widen_for_inputs(law, inputs, evaluated.bands(shares), shares)

        bands, is_spanned = compute_bands(correlation), np.zeros(len(x), dtype=bool)
        for _, is_near, sides in list_nearby_regimes(correlation, inputs, len(x)):
            spanned = span_regimes(correlation, [compute_bands(side) for side in sides])
            bands = replace_intervals(bands, spanned, is_near, is_spanned)
            is_spanned |= is_near
        return np.array([bands[key] - wanted.data for key in _CURVES])

    def try_gaps(self, x: Floats) -> Floats:
        """The same, with NaN where a published law or a fluid property refuses its arguments."""
        try:
            return self.compute_gaps(x)
        except CorrfitError:
            if len(x) <= 4:
                return np.full((len(_CURVES), len(x)), np.nan)
        return np.hstack([self.try_gaps(half) for half in np.array_split(x, 2)])

    def get_range(self) -> tuple[float, float]:
        """The values of the variable in the data, in SI, or the best guess at them."""
        value = self.correlation.space.variables[self.name].value
        return self.correlation.ranges.get(self.name, (value or 1.0, value or 1.0))

    def make_grid(self) -> Floats:
        """Close points within the range of the data, and ever sparser ones far beyond it."""
        low, high = self.get_range()
        beyond = (high - low or abs(high) or 1.0) * np.concatenate(
            [np.geomspace(2e-3, 30, 120), np.geomspace(35, 1e9, 60)]
        )
        parts = [np.linspace(low, high, 300), high + beyond, low - beyond, np.zeros(1)]
        if low > 0:
            parts += [np.geomspace(low, high, 300), low * np.geomspace(1e-9, 0.95, 120)]
        if self.name == self.correlation.over:
            parts += [at + abs(at) * np.array([-1e-10, 0]) for at in self.correlation.breaks]
        grid = np.unique(np.concatenate(parts))
        variable = self.correlation.space.variables[self.name]
        is_absolute = variable.unit.dimension == TEMPERATURE and variable.weight == 1
        return grid[grid > 0] if is_absolute else grid


def classify_points(gaps: Floats) -> Mask:
    """Where the law lies above the response, and where each of its two bands contains it."""
    value, low, high, confidence_low, confidence_high = gaps
    return np.array(
        [value > 0, (low <= 0) & (high >= 0), (confidence_low <= 0) & (confidence_high >= 0)]
    )


def locate_changes(
    compute_gaps: Callable[[Floats], Floats], grid: Floats, gaps: Floats, states: Mask
) -> list[Change]:
    """Narrow down each change of `states` (3, n) between neighbours of the grid, all at once."""
    rows, cells = np.nonzero(states[:, :-1] != states[:, 1:])
    if not len(rows):
        return []
    each, is_rising = np.arange(len(rows)), states[rows, cells + 1]
    ends = np.column_stack([grid[cells], grid[cells + 1]])
    before = after = np.column_stack([gaps[0, cells], gaps[0, cells + 1]])
    for _ in range(_ROUNDS):
        points = np.linspace(ends[:, 0], ends[:, 1], _SECTIONS + 1, axis=1)
        found = compute_gaps(points.ravel()).reshape(len(gaps), *points.shape)
        has_changed = classify_points(found)[rows, each] == is_rising[:, None]
        has_changed[:, 0], has_changed[:, -1] = False, True
        pair = each[:, None], has_changed.argmax(axis=1)[:, None] + np.array([-1, 0])
        ends, after = points[pair], found[0][pair]
    is_edge = ~np.isfinite(after).all(axis=1)
    is_smooth = np.abs(after).sum(axis=1) <= 1e-3 * np.nansum(np.abs(before), axis=1)
    fields = (rows, ends.mean(axis=1), is_rising, is_edge, is_smooth & ~is_edge)
    return [Change(*values) for values in zip(*(f.tolist() for f in fields), strict=True)]
