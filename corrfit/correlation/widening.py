"""Widen a prediction's bands for uncertain inputs, and for the uncertain place of a break."""

from __future__ import annotations

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from scipy.special import ndtr, ndtri

from corrfit.arrays import Floats, Mask
from corrfit.correlation.law import FittedCorrelation, coefficient_values, find_regime
from corrfit.correlation.wording import range_text
from corrfit.expressions.evaluation.evaluator import Value
from corrfit.expressions.parsing.nodes import Name

Bands = dict[str, Floats]
_INTERVALS = (("low", "high"), ("confidence_low", "confidence_high"))
_MOST_BEND = 0.25  # of the law over an input's interval, as a share of the band's half width


@dataclass(frozen=True)
class UncertainInputs:
    """The inputs of a prediction in SI, and the standard uncertainties of some of them."""

    given: Mapping[str, Any]
    sizes: Mapping[str, Floats]
    level: float

    @property
    def steps(self) -> dict[str, Floats]:
        """Half the width of each input's interval. Its errors are taken as normal."""
        return {name: ndtri(0.5 + self.level / 2) * size for name, size in self.sizes.items()}

    def make_values(self) -> dict[str, Value]:
        """The inputs for evaluation. Results carry the effect of each step, under `name_step`."""
        steps = self.steps
        return {
            name: Value(data, {name_step(name): steps[name]} if name in steps else {})
            for name, data in self.given.items()
        }


def name_step(name: str) -> str:
    """An input's error is a source apart from the error that a constant of this name had."""
    return f"± {name}"


def _evaluate_law(
    correlation: FittedCorrelation, inputs: UncertainInputs, values: dict[str, Value]
) -> Value:
    """Evaluate at the `values`, each by the law of the regime in which its input lies."""
    regime: Any = 0
    if correlation.over:
        regime = find_regime(correlation.breaks, _evaluate_over(correlation, inputs).data)
    if series := correlation.series:
        by = correlation.space.evaluate(Name(series.by.name), inputs.make_values())
        regime = series.find_laws(by.data)
    coefficients = np.array([law.coefficients for law in correlation.laws])[regime].T
    return correlation.space.evaluate(
        correlation.formula, values | coefficient_values(coefficients)
    )


def _evaluate_over(correlation: FittedCorrelation, inputs: UncertainInputs) -> Value:
    return correlation.space.evaluate(Name(str(correlation.over)), inputs.make_values())


@np.errstate(all="ignore")
def widen_for_inputs(
    correlation: FittedCorrelation,
    inputs: UncertainInputs,
    bands: Bands,
    cancelled: Mapping[str, Any] | None = None,
) -> Bands:
    """Add the inputs' effects to both intervals, in quadrature and on the scale that was fitted.

    If the result will be divided by a factor, `cancelled` has the relative effect of each step on
    that factor. An input that is in both is then one source of error.
    """
    if not inputs.sizes:
        return bands
    law, value = _evaluate_law(correlation, inputs, inputs.make_values()), bands["value"]
    squares: Any = 0.0
    for step in map(name_step, inputs.sizes):
        effect = law.slopes.get(step, 0.0) - law.data * (cancelled or {}).get(step, 0.0)
        squares = squares + (effect / law.data if correlation.logarithmic else effect) ** 2
    wider = dict(bands)
    for low, high in _INTERVALS:
        half = np.sqrt(_measure_distance(correlation, bands[high], value) ** 2 + squares)
        for end, move in ((low, -half), (high, half)):
            wider[end] = value * np.exp(move) if correlation.logarithmic else value + move
    return wider


def _measure_distance(correlation: FittedCorrelation, end: Any, value: Any) -> Any:
    return np.log(end / value) if correlation.logarithmic else end - value


@np.errstate(all="ignore")
def flag_large_uncertainties(
    correlation: FittedCorrelation, inputs: UncertainInputs, bands: Bands
) -> Iterator[tuple[str, Mask]]:
    """Flag where the law bends too much within an input's interval for linear propagation."""
    half = np.abs(_measure_distance(correlation, bands["high"], bands["value"]))
    for name, step in inputs.steps.items():
        below, middle, above = (
            _evaluate_law(
                correlation,
                inputs,
                {n: Value(x + sign * step if n == name else x) for n, x in inputs.given.items()},
            ).data
            for sign in (-1, 0, 1)
        )
        bend = sum(_measure_distance(correlation, end, middle) for end in (below, above)) / 2
        text = f"the law bends within the uncertainty of {name}, so the intervals are approximate"
        yield text, np.isfinite(half) & ~(np.abs(bend) <= _MOST_BEND * half)


def list_nearby_regimes(
    correlation: FittedCorrelation, inputs: UncertainInputs, size: int
) -> Iterator[tuple[str, Mask, list[FittedCorrelation]]]:
    """For each break, the points that may lie on either side of it, and a warning about them.

    With these come the two laws that meet there, each as a correlation without any break.
    """
    if not correlation.over:
        return
    name, position = correlation.over, _evaluate_over(correlation, inputs)
    unit = correlation.space.variables[name].unit
    margin = np.sqrt(sum(np.square(slope) for slope in position.slopes.values()))
    intervals = correlation.break_intervals or [(at, at) for at in correlation.breaks]
    for index, (low, high) in enumerate(intervals):
        # At the ends of a jump's interval are measured rows, whose sides are known.
        is_near = (position.data + margin > low) & (position.data - margin < high)
        if (is_near := np.broadcast_to(is_near, size)).any():
            where = f"is inside the interval of a break ({range_text(low, high, unit)})"
            if np.any(margin):
                where = f"is, within its uncertainty, at a break ({range_text(low, high, unit)})"
            sides = [
                replace(correlation, laws=(law,), over=None, breaks=(), break_intervals=())
                for law in correlation.laws[index : index + 2]
            ]
            yield f"{name} {where}, so the intervals cover the laws of both sides", is_near, sides


@np.errstate(all="ignore")
def span_regimes(correlation: FittedCorrelation, sides: Sequence[Bands]) -> Bands:
    """Intervals that hold with the stated probability, whichever of two laws is the true one.

    Where the laws lie far apart, each can be missed on its outer side only, so that side may be a
    little shorter (Imbens and Manski, 2004).
    """
    level, spanned = correlation.level, {}
    two_sided = ndtri(0.5 + level / 2)
    gap = np.abs(_measure_distance(correlation, sides[0]["value"], sides[1]["value"]))
    for low, high in _INTERVALS:
        half = np.fmax(*(_measure_distance(correlation, s[high], s["value"]) for s in sides))
        distance = np.nan_to_num(gap / half * two_sided)
        factor = np.full(np.shape(gap), two_sided)
        for _ in range(20):
            factor = (factor - ndtri(ndtr(factor + distance) - level)) / 2
        for end, choose in ((low, np.fmin), (high, np.fmax)):
            spanned[end] = choose(
                *(_scale_end(correlation, s[end], s["value"], factor / two_sided) for s in sides)
            )
    return spanned


def _scale_end(correlation: FittedCorrelation, end: Floats, value: Floats, ratio: Floats) -> Any:
    move = ratio * _measure_distance(correlation, end, value)
    return value * np.exp(move) if correlation.logarithmic else value + move


def replace_intervals(bands: Bands, other: Bands, where: Mask, keep: Mask) -> Bands:
    """Take the `other` intervals at some points. Where `keep` is true, only extend the present."""
    changed = dict(bands)
    for low, high in _INTERVALS:
        for end, choose in ((low, np.fmin), (high, np.fmax)):
            new = np.where(keep, choose(bands[end], other[end]), other[end])
            changed[end] = np.where(where & ~np.isnan(bands[end]), new, bands[end])
    return changed
