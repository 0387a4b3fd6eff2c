"""Evaluate a fitted law, with its intervals, and say where it is not to be trusted."""

from __future__ import annotations

from collections.abc import Collection, Mapping
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np

from corrfit.arrays import Floats, Mask
from corrfit.correlation.bands import BANDS, Evaluated, evaluate_law, uncertain_constants
from corrfit.correlation.inputs import broadcast, read_inputs
from corrfit.correlation.law import FittedCorrelation
from corrfit.correlation.wording import range_text
from corrfit.errors import CorrfitError, listing
from corrfit.expressions.evaluation.evaluator import Value
from corrfit.expressions.parsing.nodes import Name, names
from corrfit.formatting import plain, quantity_text, significant


@dataclass(frozen=True)
class Prediction:
    """A predicted quantity, in `unit`. Numbers are floats or arrays, as the inputs were.

    `value` is the fitted law: the median of new measurements where logarithms were fitted,
    and `mean` is then corrected for that bias. A new measurement falls between `low` and
    `high`, and the law itself between `confidence_low` and `confidence_high`, at `level`.
    `flagged` marks the points that `warnings` speak of. `related` holds what else follows,
    such as the pressure drop from a friction factor.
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

    def to_dict(self) -> dict[str, Any]:
        return {
            "name": self.name,
            "unit": self.unit,
            **{key: plain(getattr(self, key)) for key in (*BANDS, "level", "flagged")},
            "warnings": list(self.warnings),
            "related": {name: other.to_dict() for name, other in self.related.items()},
        }

    def __repr__(self) -> str:
        if np.ndim(self.value):
            return f"<Prediction of {self.name} at {np.size(self.value):,} points>"
        value = f"{significant(self.value)} {self.unit}".strip()
        return f"{self.name} = {value} ({significant(self.low)} to {significant(self.high)})"


def predict_from(
    correlation: FittedCorrelation, data: Any, values: Mapping[str, Any]
) -> Prediction:
    """Predict as `Correlation.predict` does, but without raising a warning."""
    return predict(correlation, *read_inputs(correlation, data, values))


def predict(
    law: FittedCorrelation, given: Mapping[str, Any], shape: tuple[int, ...] = ()
) -> Prediction:
    """Predict from values in SI, at no fewer points than `shape` holds."""
    if not any(law.depends_on(name, law.response) for name in law.predictors):
        given = {name: value for name, value in given.items() if name != law.response}
    _require_inputs(law, given)
    flat, shape = broadcast(given, shape)
    size = int(np.prod(shape))
    values = {name: Value(array) for name, array in flat.items()}
    evaluated = evaluate_law(law, values, size)
    bands, undetermined = evaluated.bands(), evaluated.undetermined
    violations = list(evaluated.violations)
    for name in law.context:
        if not law.space.inputs(Name(name), given=values):
            violations += law.space.find_range_violations(Name(name), values)
    flags = _outside(law, values, size)
    far = (evaluated.unsure | _is_far(law, values, size)) & ~_any(flags, size)
    flags["each variable is inside its range, yet far from all the data"] = far
    conflicts, messages = _conflicts(law, flat)
    flags |= conflicts
    violations += messages
    flags["the data did not determine the law"] = undetermined
    flags["the law has no value (an input is missing or out of its domain)"] = (
        np.isnan(bands["value"]) & ~undetermined
    )
    flagged = _any(flags, size)
    results = {law.response: bands}
    for name, power in _sought(law, flat).items():
        if solution := _solve_for(law, name, power, flat, evaluated):
            results[name], messages = solution
            violations += messages
    own = [
        text + (f" at {mask.sum():,} of {size:,} points." if size > 1 else ".")
        for text, mask in flags.items()
        if mask.any()
    ]
    warnings = tuple(dict.fromkeys([*own, *violations]))

    def package(name: str, in_si: Mapping[str, Floats]) -> Prediction:
        unit = law.space.variables[name].unit
        shown: dict[str, Any] = {
            key: unit.from_si(array).reshape(shape) for key, array in in_si.items()
        }
        shown["flagged"] = flagged.reshape(shape)
        fields: dict[str, Any] = {k: array if shape else array.item() for k, array in shown.items()}
        return Prediction(name, unit.text, level=law.level, warnings=warnings, **fields)

    related = {name: package(name, in_si) for name, in_si in results.items()}
    first = related.pop(law.target if law.target in related else law.response)
    return replace(first, related=related)


def _require_inputs(law: FittedCorrelation, given: Collection[str]) -> None:
    """Groups alone predict a group. Whoever gives anything else is after the target."""
    drivers = names(*law.drivers)
    if set(given) - set(law.context) == set(drivers) or not (missing := law.missing(given)):
        return
    units = {name: law.space.variables[name].unit.text for name in missing}
    remedy = "Give " + listing(f"{n} ({unit})" if unit else n for n, unit in units.items())
    if any(law.space.variables[name].node for name in drivers):
        remedy += f"; or, for {law.response} alone, give only {listing(dict.fromkeys(drivers))}"
    raise CorrfitError(f"no value for {listing(missing)}", remedy=f"{remedy}.")


def _any(flags: Mapping[str, Mask], size: int) -> Mask:
    return np.asarray(np.any([np.zeros(size, dtype=bool), *flags.values()], axis=0))


def _outside(law: FittedCorrelation, values: Mapping[str, Value], size: int) -> dict[str, Mask]:
    flags = {}
    for name in law.space.variables:
        if name in values and name in law.ranges:
            low, high = law.ranges[name]
            data, unit = np.broadcast_to(values[name].data, size), law.space.variables[name].unit
            shown = f" = {quantity_text(data[0], unit, 5)}" if size == 1 else ""
            span = range_text(low, high, unit)
            # Whoever types an end of the range as it is printed is inside it.
            printed = [unit.to_si(float(significant(unit.from_si(end)))) for end in (low, high)]
            low, high = min(low, printed[0]), max(high, printed[1])
            outside = (data < low - 1e-9 * abs(low)) | (data > high + 1e-9 * abs(high))
            flags[f"{name}{shown} is outside the fitted range ({span})"] = outside
    for name, known in law.labels.items():
        if name in values:
            unseen = ~np.isin(values[name].data, known)
            flags[f"{name} is none of those fitted ({listing(known, 'or')})"] = unseen
    return flags


def _is_far(law: FittedCorrelation, values: Mapping[str, Value], size: int) -> Mask:
    numeric = [name for name in law.predictors if not law.space.variables[name].is_label]
    if not (numeric and law.support):
        return np.zeros(size, dtype=bool)
    columns = [np.broadcast_to(values[name].data, size) for name in numeric]
    return law.support.is_far(np.column_stack(columns))


def _conflicts(
    law: FittedCorrelation, given: Mapping[str, Any]
) -> tuple[dict[str, Mask], list[str]]:
    """Flag where a given group disagrees with its given variables. Also return range violations."""
    flags, violations = {}, []
    for name, stated in given.items():
        variable = law.space.variables[name]
        others = {key: Value(value) for key, value in given.items() if key != name}
        node = variable.node if variable.value is None else None
        if node and not law.space.inputs(node, given=others):
            implied, messages = law.space.evaluate_with_violations(node, others)
            violations += messages
            text = f"{name} is used as given, though the other values imply a different one"
            flags[text] = np.abs(stated - implied.data) > 0.01 * np.abs(implied.data)
    return flags, violations


def _sought(law: FittedCorrelation, given: Collection[str]) -> dict[str, float]:
    """What to solve the response for. Where all is given, as in a file of runs, its numerator."""
    powers = law.measured()
    if law.target != law.response:
        return {name: power for name, power in powers.items() if name == law.target}
    unknown = {n: p for n, p in powers.items() if law.space.inputs(Name(n), given=given)}
    return unknown or dict([(name, power) for name, power in powers.items() if power > 0][:1])


def _solve_for(
    law: FittedCorrelation, name: str, power: float, given: Mapping[str, Any], evaluated: Evaluated
) -> tuple[dict[str, Floats], list[str]] | None:
    """Solve for a quantity, if the response is a power of it. Return its bands and violations."""
    known = {key: Value(value) for key, value in given.items() if not law.depends_on(key, name)}
    known[name] = Value(np.float64(1))
    if law.space.inputs(Name(law.response), given=known):
        return None
    found, violations = law.space.evaluate_with_violations(
        Name(law.response), uncertain_constants(law, known)
    )
    factor = found.data
    with np.errstate(all="ignore"):
        bands = evaluated.bands({name: slope / factor for name, slope in found.slopes.items()})
        solved = {key: band / factor for key, band in bands.items()}
        if power != 1:  # an interval that reaches below zero has no root, and no reciprocal
            solved = {k: np.where(x > 0, x ** (1 / power), np.nan) for k, x in solved.items()}
            # The lognormal correction grows as the square of the scatter.
            solved["mean"] = solved["value"] * (bands["mean"] / bands["value"]) ** (power**-2)
    for low, high in (BANDS[2:4], BANDS[4:]):
        ends = solved[low], solved[high]
        solved[low], solved[high] = np.minimum(*ends), np.maximum(*ends)
    return solved, violations
