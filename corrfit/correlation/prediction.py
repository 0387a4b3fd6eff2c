"""Evaluate a correlation, with its intervals, and say where it is not to be trusted."""

from __future__ import annotations

from collections.abc import Collection, Mapping
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np

from corrfit.arrays import Floats, Mask
from corrfit.correlation.bands import BANDS, Evaluation, evaluate_correlation, uncertain_constants
from corrfit.correlation.input_errors import read_uncertainties, split_uncertain_values
from corrfit.correlation.inputs import read_inputs
from corrfit.correlation.law import FittedCorrelation
from corrfit.correlation.new_run import (
    compute_own_variance,
    flatten_inputs,
    sort_uncertainties,
    write_notes,
)
from corrfit.correlation.widening import (
    Bands,
    UncertainInputs,
    flag_large_uncertainties,
    list_nearby_regimes,
    replace_intervals,
    span_regimes,
    widen_for_inputs,
)
from corrfit.correlation.wording import range_text
from corrfit.errors import CorrfitError, listing
from corrfit.expressions.evaluation.evaluator import Value
from corrfit.expressions.parsing.nodes import Name, names
from corrfit.formatting import plain, quantity_text, significant
from corrfit.units.accuracy import ErrorSize


@dataclass(frozen=True)
class Prediction:
    """A predicted quantity, in `unit`. Numbers are floats or arrays, as the inputs were.

    Attributes:
        name: The name of the quantity.
        unit: The unit of the values and intervals.
        value: The prediction. If logarithms were fitted, it is the median of new measurements.
        mean: The mean of new measurements. It differs from `value` if logarithms were fitted.
        low, high: The prediction interval, in which a new measurement falls.
        confidence_low, confidence_high: The confidence interval of the correlation itself.
        level: The probability of both intervals, such as 0.95.
        flagged: True at each point that the data do not cover, or that has no sound value.
        warnings: Why points are flagged. After these come the range violations of any published
            law or saved correlation that the formula calls, which flag no point.
        related: Other quantities that follow, such as the pressure drop from a friction factor.
        notes: What the intervals include, and what they leave out, where that is unusual.
    """

    name: str
    unit: str
    value: Any
    mean: Any
    low: Any
    high: Any
    confidence_low: Any
    confidence_high: Any
    level: float
    flagged: Any
    warnings: tuple[str, ...]
    related: Mapping[str, Prediction] = field(default_factory=dict)
    notes: tuple[str, ...] = ()

    def to_dict(self) -> dict[str, Any]:
        """The prediction as plain numbers, lists and text, for JSON."""
        return {
            "name": self.name,
            "unit": self.unit,
            **{key: plain(getattr(self, key)) for key in (*BANDS, "level", "flagged")},
            "warnings": list(self.warnings),
            **({"notes": list(self.notes)} if self.notes else {}),
            "related": {name: other.to_dict() for name, other in self.related.items()},
        }

    def __repr__(self) -> str:
        if np.ndim(self.value):
            text = f"<Prediction of {self.name} at {np.size(self.value):,} points>"
        else:
            value = f"{significant(self.value)} {self.unit}".strip()
            text = f"{self.name} = {value} ({significant(self.low)} to {significant(self.high)})"
        return "\n".join([text, *self.notes])


def predict_from(
    correlation: FittedCorrelation, data: Any, values: Mapping[str, Any]
) -> Prediction:
    """Predict as `Correlation.predict` does, but without raising a warning."""
    values, stated = dict(values), {}
    if "uncertainty" not in correlation.space.variables:
        stated = values.pop("uncertainty", None)
    values, sizes = split_uncertain_values(correlation, values)
    if isinstance(data, Mapping):
        data, more = split_uncertain_values(correlation, data)
        sizes |= {name: size for name, size in more.items() if name not in values}
    given, shape = read_inputs(correlation, data, values)
    sizes = read_uncertainties(correlation, {} if stated is None else stated, data, sizes)
    return predict(correlation, given, shape, sizes)


def predict(
    correlation: FittedCorrelation,
    given: Mapping[str, Any],
    shape: tuple[int, ...] = (),
    uncertainties: Mapping[str, ErrorSize] | None = None,
) -> Prediction:
    """Predict from values in SI, at no fewer points than `shape` holds.

    `uncertainties` are standard ones: of inputs, or of the new run's measurement of the result.
    """
    if not any(
        correlation.depends_on(name, correlation.response) for name in correlation.predictors
    ):
        given = {name: value for name, value in given.items() if name != correlation.response}
    _require_inputs(correlation, given)
    flat, sizes, shape = flatten_inputs(given, uncertainties or {}, shape)
    size = int(np.prod(shape))
    powers = _choose_quantities_to_solve(correlation, flat)
    inputs, own_sizes = sort_uncertainties(correlation, powers, flat, sizes)
    values = {name: Value(array) for name, array in flat.items()}
    evaluated = evaluate_correlation(correlation, values, size)
    results, solving_violations = _compute_bands(correlation, powers, inputs, evaluated)
    own_variance = compute_own_variance(correlation, powers, own_sizes, results)

    def compute_again(law: FittedCorrelation) -> dict[str, Bands]:
        again = evaluate_correlation(law, values, size, own_variance)
        return _compute_bands(law, powers, inputs, again)[0]

    results = results if own_variance is None else compute_again(correlation)
    bands, undetermined = results[correlation.response], evaluated.undetermined
    violations = list(evaluated.violations)
    for name in correlation.context:
        if not correlation.space.inputs(Name(name), given=values):
            violations += correlation.space.find_range_violations(Name(name), values)
    flags = _flag_outside_ranges(correlation, values, size)
    if series := correlation.series:
        flags |= series.flag_outside_ranges(
            correlation.space, values, size, _combine_flags(flags, size)
        )
    far = (evaluated.unsure | _flag_far_from_data(correlation, values, size)) & ~_combine_flags(
        flags, size
    )
    flags["each variable is inside its range, yet far from all the data"] = far
    conflicts, messages = _flag_conflicts(correlation, flat)
    flags |= conflicts
    violations += messages
    flags["the data did not determine the law"] = undetermined
    flags["the law has no value (an input is missing or out of its domain)"] = (
        np.isnan(bands["value"]) & ~undetermined
    )
    if correlation.weights or sizes:
        flags[
            "the intervals are not known (a weight or an uncertainty is missing, or not positive)"
        ] = np.isfinite(bands["value"] + evaluated.t + evaluated.variance) & np.isnan(bands["high"])
    flags.update(flag_large_uncertainties(correlation, inputs, bands))
    is_spanned = np.zeros(size, dtype=bool)
    for text, is_near, sides in list_nearby_regimes(correlation, inputs, size):
        flags[text] = is_near
        of_sides = [compute_again(side) for side in sides]
        for name in results:
            spanned = span_regimes(correlation, [each[name] for each in of_sides])
            results[name] = replace_intervals(results[name], spanned, is_near, is_spanned)
        is_spanned |= is_near
    flagged = _combine_flags(flags, size)
    violations += solving_violations
    own = [
        text + (f" at {mask.sum():,} of {size:,} points." if size > 1 else ".")
        for text, mask in flags.items()
        if mask.any()
    ]
    warnings = tuple(dict.fromkeys([*own, *violations]))

    def make_prediction(name: str, in_si: Mapping[str, Floats]) -> Prediction:
        unit = correlation.space.variables[name].unit
        shown: dict[str, Any] = {
            key: unit.from_si(array).reshape(shape) for key, array in in_si.items()
        }
        shown["flagged"] = flagged.reshape(shape)
        fields: dict[str, Any] = {k: array if shape else array.item() for k, array in shown.items()}
        return Prediction(name, unit.text, level=correlation.level, warnings=warnings, **fields)

    related = {name: make_prediction(name, in_si) for name, in_si in results.items()}
    first = related.pop(
        correlation.target if correlation.target in related else correlation.response
    )
    return replace(first, related=related, notes=tuple(write_notes(correlation, inputs, own_sizes)))


def _compute_bands(
    correlation: FittedCorrelation,
    powers: Mapping[str, float],
    inputs: UncertainInputs,
    evaluated: Evaluation,
) -> tuple[dict[str, Bands], list[str]]:
    """The bands of the response and of the quantities in `powers`, and any range violations."""
    results = {correlation.response: widen_for_inputs(correlation, inputs, evaluated.bands())}
    violations = []
    for name, power in powers.items():
        if solution := _solve_for_quantity(correlation, name, power, inputs, evaluated):
            results[name], messages = solution
            violations += messages
    return results, violations


def _require_inputs(correlation: FittedCorrelation, given: Collection[str]) -> None:
    """Require the inputs of the target, unless only groups are given to predict a group."""
    drivers = names(*correlation.drivers)
    if set(given) - {*correlation.context, *correlation.optional} == set(drivers) or not (
        missing := correlation.missing(given)
    ):
        return
    units = {name: correlation.space.variables[name].unit.text for name in missing}
    remedy = "Give " + listing(f"{n} ({unit})" if unit else n for n, unit in units.items())
    if any(correlation.space.variables[name].node for name in drivers):
        remedy += (
            f"; or, for {correlation.response} alone, give only {listing(dict.fromkeys(drivers))}"
        )
    raise CorrfitError(f"no value for {listing(missing)}", remedy=f"{remedy}.")


def _combine_flags(flags: Mapping[str, Mask], size: int) -> Mask:
    return np.asarray(np.any([np.zeros(size, dtype=bool), *flags.values()], axis=0))


def _flag_outside_ranges(
    correlation: FittedCorrelation, values: Mapping[str, Value], size: int
) -> dict[str, Mask]:
    flags = {}
    for name in correlation.space.variables:
        if name in values and name in correlation.ranges:
            low, high = correlation.ranges[name]
            data, unit = (
                np.broadcast_to(values[name].data, size),
                correlation.space.variables[name].unit,
            )
            shown = f" = {quantity_text(data[0], unit, 5)}" if size == 1 else ""
            span = range_text(low, high, unit)
            # An end of the range, typed as it is printed, counts as inside the range.
            printed = [unit.to_si(float(significant(unit.from_si(end)))) for end in (low, high)]
            low, high = min(low, printed[0]), max(high, printed[1])
            outside = (data < low - 1e-9 * abs(low)) | (data > high + 1e-9 * abs(high))
            flags[f"{name}{shown} is outside the fitted range ({span})"] = outside
    for name, known in correlation.labels.items():
        if name in values:
            unseen = ~np.isin(values[name].data, known)
            flags[f"{name} is none of those fitted ({listing(known, 'or')})"] = unseen
    return flags


def _flag_far_from_data(
    correlation: FittedCorrelation, values: Mapping[str, Value], size: int
) -> Mask:
    numeric = [
        name for name in correlation.predictors if not correlation.space.variables[name].is_label
    ]
    if not (numeric and correlation.support):
        return np.zeros(size, dtype=bool)
    columns = [np.broadcast_to(values[name].data, size) for name in numeric]
    return correlation.support.is_far(np.column_stack(columns))


def _flag_conflicts(
    correlation: FittedCorrelation, given: Mapping[str, Any]
) -> tuple[dict[str, Mask], list[str]]:
    """Flag where a given group disagrees with its given variables. Also return range violations."""
    flags, violations = {}, []
    for name, stated in given.items():
        variable = correlation.space.variables[name]
        others = {key: Value(value) for key, value in given.items() if key != name}
        node = variable.node if variable.value is None else None
        if node and not correlation.space.inputs(node, given=others):
            implied, messages = correlation.space.evaluate_with_violations(node, others)
            violations += messages
            text = f"{name} is used as given, though the other values imply a different one"
            flags[text] = np.abs(stated - implied.data) > 0.01 * np.abs(implied.data)
    return flags, violations


def _choose_quantities_to_solve(
    correlation: FittedCorrelation, given: Collection[str]
) -> dict[str, float]:
    """The quantities to solve the response for, with their powers in it.

    If all are given, as in a file of runs, it is solved for the first one in its numerator.
    """
    powers = correlation.measured()
    if correlation.target != correlation.response:
        return {name: power for name, power in powers.items() if name == correlation.target}
    unknown = {n: p for n, p in powers.items() if correlation.space.inputs(Name(n), given=given)}
    return unknown or dict([(name, power) for name, power in powers.items() if power > 0][:1])


def _solve_for_quantity(
    correlation: FittedCorrelation,
    name: str,
    power: float,
    inputs: UncertainInputs,
    evaluated: Evaluation,
) -> tuple[dict[str, Floats], list[str]] | None:
    """Solve for a quantity, if the response is a power of it. Return its bands and violations."""
    known = {
        key: value
        for key, value in inputs.make_values().items()
        if not correlation.depends_on(key, name)
    }
    known[name] = Value(np.float64(1))
    if correlation.space.inputs(Name(correlation.response), given=known):
        return None
    found, violations = correlation.space.evaluate_with_violations(
        Name(correlation.response), uncertain_constants(correlation, known)
    )
    factor = found.data
    with np.errstate(all="ignore"):
        cancelled = {source: slope / factor for source, slope in found.slopes.items()}
        bands = widen_for_inputs(correlation, inputs, evaluated.bands(cancelled), cancelled)
        solved = {key: band / factor for key, band in bands.items()}
        if power != 1:  # an interval that reaches below zero has no root, and no reciprocal
            solved = {k: np.where(x > 0, x ** (1 / power), np.nan) for k, x in solved.items()}
            # The lognormal correction grows as the square of the scatter.
            solved["mean"] = solved["value"] * (bands["mean"] / bands["value"]) ** (power**-2)
    for low, high in (BANDS[2:4], BANDS[4:]):
        ends = solved[low], solved[high]
        solved[low], solved[high] = np.minimum(*ends), np.maximum(*ends)
    return solved, violations
