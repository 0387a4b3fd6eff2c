"""What the calculator of an HTML report needs to evaluate a law.

The script in `report/formats/law.js` repeats the arithmetic of `correlation/bands.py`. So that the
two can never disagree in silence, each correlation comes with some results of `predict`. The
script shows a value or an interval only if it reproduces all of those.
"""

from __future__ import annotations

from dataclasses import asdict, replace
from typing import Any

import numpy as np
from scipy.special import stdtrit

from corrfit.correlation.law import FittedCorrelation, FittedLaw
from corrfit.correlation.prediction import predict
from corrfit.correlation.widening import span_regimes
from corrfit.correlation.wording import range_text
from corrfit.errors import CorrfitError
from corrfit.expressions.parsing.nodes import Apply, Name, Node, Number, Text, names
from corrfit.formatting import level_text, plain, significant
from corrfit.report.document import PageData
from corrfit.report.text.notation import typeset_unit
from corrfit.study.results.fit import Fit, SeriesFit
from corrfit.study.results.to_correlation import make_correlation

_MOST_SERIES = 60
_SAMPLES = 6  # rows of each law at which the script checks itself
_STEP = 0.025  # in the tables that stand for distribution functions, which JavaScript lacks
_CHECKED = ("value", "low", "high", "confidence_low", "confidence_high")


def make_calculator(name: str, fit: Fit) -> PageData:
    parts = fit.subfits if isinstance(fit, SeriesFit) else (fit,)
    choices = [_describe_correlation(part, fit.label_of(part)) for part in parts[:_MOST_SERIES]]
    content = {"choices": choices, "more": len(parts) - len(choices)}
    return PageData("calculator", name, plain(content))


def _describe_correlation(fit: Fit, label: str) -> dict[str, Any]:
    correlation = replace(make_correlation(fit), target=fit.form.response)
    space, inputs = correlation.space, list(dict.fromkeys(names(*correlation.drivers)))
    inputs += space.inputs(correlation.formula, given=inputs)
    behind = space.closure(correlation.formula, given=inputs)
    support = correlation.support
    samples, notes = _predict_samples(correlation, fit, inputs)
    if correlation.rig:
        notes.append(
            f"These hold for a new {correlation.rig}. For a measured one, use corrfit predict."
        )
    if correlation.weights:
        notes.append("These hold for a typical weight. For another, use corrfit predict.")
    return {
        "label": label,
        "level": level_text(correlation.level),
        "response": _describe_variable(correlation, correlation.response),
        "inputs": [_describe_input(correlation, fit, name) for name in inputs],
        "formula": _encode_formula(correlation.formula),
        "definitions": [
            [v.name, _encode_formula(v.node) if v.node else v.value]
            for v in behind
            if v.name not in inputs
        ],
        "uncertainties": list(correlation.uncertainties.items()),
        "logarithmic": correlation.logarithmic,
        "minimum_norm": correlation.minimum_norm,
        "over": correlation.over,
        "breaks": correlation.breaks,
        "laws": [_describe_law(law) for law in correlation.laws],
        "student": _tabulate_student_factor(correlation.level),
        "break_intervals": correlation.break_intervals,
        "support": support
        and {
            "names": [n for n in correlation.predictors if not space.variables[n].is_label],
            **vars(support),
        },
        "shortening": _tabulate_shortening(correlation),
        "samples": samples,
        "notes": notes,
    }


def _encode_formula(node: Node) -> Any:
    """Write a tree as nested lists, each with its operation first. Numbers are in SI."""
    match node:
        case Number(value, unit):
            return unit.to_si(value)
        case Name(name):
            return ["name", name]
        case Text(value):
            return ["text", value]
    assert isinstance(node, Apply)
    return [node.op, *map(_encode_formula, node.args)]


def _describe_variable(correlation: FittedCorrelation, name: str) -> dict[str, Any]:
    unit = correlation.space.variables[name].unit
    return {"name": name, "unit": typeset_unit(unit), "scale": unit.scale, "zero": unit.to_si(0.0)}


def _describe_input(correlation: FittedCorrelation, fit: Fit, name: str) -> dict[str, Any]:
    """Describe a variable with its range. It starts at its value in a row of the data."""
    variable, rows = (
        correlation.space.variables[name],
        fit.rows.take(np.array([len(fit.rows) // 2])),
    )
    described, start = _describe_variable(correlation, name), rows.shown(name)[0]
    if variable.is_label:
        return described | {"start": start, "values": correlation.labels.get(name, [start])}
    unit, (low, high) = variable.unit, correlation.ranges.get(name) or fit.ranges[name]
    # As in `predict`, an end of the range, typed as it is printed, counts as inside the range.
    printed = [unit.to_si(float(significant(unit.from_si(end)))) for end in (low, high)]
    ends = {"low": min(low, printed[0]), "high": max(high, printed[1])}
    # Where predictors move in step, a rounded row would be a point that the data do not determine.
    digits = 12 if any(len(law.null_space) for law in correlation.laws) else 5
    start = significant(start, digits)
    return described | ends | {"start": start, "range": range_text(low, high, unit)}


def _describe_law(law: FittedLaw) -> dict[str, Any]:
    errors = law.errors and asdict(law.errors)
    if errors and errors["rigs"]:
        errors["rigs"] = {key: errors["rigs"][key] for key in ("columns", "centres", "covariance")}
    return {
        "coefficients": law.coefficients,
        "covariance": law.covariance,
        "null_space": law.null_space,
        "dof": law.dof if law.dof > 0 else 0,
        "largest_variance": law.largest_variance,
        "scatter": {"typical": law.sigma, "knots": law.scatter, "over": law.scatter_over},
        "errors": errors,
        "moves": list(law.moves.items()),
    }


def _tabulate_student_factor(level: float) -> dict[str, Any]:
    """Tabulate the logarithm of the factor against 1/dof, down to half a degree of freedom."""
    inverses = np.maximum(_STEP * np.arange(round(2 / _STEP) + 1), 1e-12)
    logarithms = np.log(stdtrit(1 / inverses, 0.5 + level / 2))
    return {"step": _STEP, "values": logarithms.round(9)}


def _tabulate_shortening(correlation: FittedCorrelation) -> dict[str, Any] | None:
    """Tabulate how much shorter an interval across a break is than the two that it spans.

    That depends on the gap between the two laws, counted in half widths of an interval.
    """
    if not correlation.break_intervals:
        return None
    gaps = _STEP * np.arange(round(6 / _STEP))
    offsets = {"value": 0, "low": -1, "high": 1, "confidence_low": -1, "confidence_high": 1}
    sides = [{key: at + offset for key, offset in offsets.items()} for at in (0 * gaps, gaps)]
    spanned = span_regimes(replace(correlation, logarithmic=False), sides)
    return {"step": _STEP, "values": -spanned["low"].round(9)}


def _predict_samples(
    correlation: FittedCorrelation, fit: Fit, inputs: list[str]
) -> tuple[list[Any], list[str]]:
    """Predict at some rows of each law, beyond each range, and beside each break.

    Return the results, and the notes that `predict` gives with them.
    """
    ids = [law.rows.ids[np.linspace(0, len(law.rows) - 1, _SAMPLES, dtype=int)] for law in fit.laws]
    rows = fit.rows.take(fit.rows.find_positions(np.concatenate(ids)))
    points = [{n: rows.evaluate(n)[i] for n in inputs} for i in range(len(rows))]
    for name in (name for name in inputs if name in correlation.ranges):
        low, high = correlation.ranges[name]
        below = low / 1.2 if low > 0 else low - (high - low) / 5
        points += [points[0] | {name: below}, points[-1] | {name: high + (high - low) / 5}]
    for at in correlation.breaks:
        points += [points[0] | {str(correlation.over): at * share} for share in (0.999, 1.001)]
    kinds = {n: object if correlation.space.variables[n].is_label else float for n in inputs}
    given = {n: np.array([point[n] for point in points], dtype=kinds[n]) for n in inputs}
    try:
        found = predict(correlation, given, (len(points),))
    except CorrfitError:
        return [], []
    samples = [
        {"point": list(point.items()), **{key: getattr(found, key)[i] for key in _CHECKED}}
        for i, point in enumerate(points)
    ]
    return samples, [note.replace("`", "") for note in found.notes]
