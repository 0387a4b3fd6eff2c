"""A prediction as plain text."""

from __future__ import annotations

from collections.abc import Collection, Mapping
from typing import Any

from corrfit.correlation.inverse import InversePrediction, describe_interval
from corrfit.correlation.law import FittedCorrelation
from corrfit.correlation.prediction import Prediction
from corrfit.correlation.wording import describe_constants
from corrfit.errors import listing
from corrfit.expressions.evaluation.evaluator import Value
from corrfit.expressions.parsing.nodes import Name, names
from corrfit.formatting import level_text, quantity_text, significant
from corrfit.report.terminal.layout import format_table, stack_blocks, stack_lines, wrap_text


def format_prediction(
    correlation: FittedCorrelation, found: Prediction | InversePrediction, given: Mapping[str, Any]
) -> str:
    """Write a prediction at one point. `given` has the values of that point, in SI."""
    if isinstance(found, InversePrediction):
        unit = correlation.space.variables[found.name].unit
        points = [{**given, found.name: unit.to_si(each.value)} for each in found.solutions]
        values = _format_solutions(found)
    else:
        points = [dict(given)]
        values = [
            _format_value(p, correlation.logarithmic) for p in (found, *found.related.values())
        ]
    groups = (_describe_groups(correlation, point) for point in points)
    where = stack_lines(*groups, format_assumptions(correlation, found, given))
    return stack_blocks(*values, where, format_warnings(found))


def format_assumptions(
    correlation: FittedCorrelation, found: Prediction | InversePrediction, given: Mapping[str, Any]
) -> str:
    """State the constants and the conventions that a prediction rests on."""
    if isinstance(found, InversePrediction):
        constants = _describe_constants(correlation, True, {*given, found.name})
    else:
        constants = _describe_constants(correlation, bool(found.related), given)
    notes = (wrap_text(note, "") for note in (*found.notes, *correlation.notes))
    return stack_lines(constants, *notes, _describe_atmosphere(correlation, given))


def format_warnings(found: Prediction | InversePrediction) -> str:
    return stack_lines(*(wrap_text(note, "! ") for note in found.warnings))


def _format_solutions(found: InversePrediction) -> list[str]:
    level, blocks = level_text(found.level), []
    for each in found.solutions:
        measured = describe_interval(each.low, each.high, found.unit)
        exact = describe_interval(each.confidence_low, each.confidence_high, found.unit)
        cells = [
            ["from one measurement", measured, f"{level} prediction interval"],
            ["by the law itself", exact, f"{level} confidence interval"],
        ]
        value = wrap_text(f"{found.name} = {significant(each.value)} {found.unit}", "")
        blocks.append(stack_lines(value, format_table(cells)))
    return blocks or [wrap_text(f"There is no solution for {found.name}.", "")]


def _format_value(p: Prediction, is_median: bool) -> str:
    def span(*ends: float) -> str:
        known = all(end == end for end in ends)
        return f"{' to '.join(map(significant, ends))} {p.unit}" if known else "not known"

    if p.value != p.value:
        return wrap_text(f"{p.name} has no value here.", "")
    level = level_text(p.level)
    cells = [
        ["a new measurement", span(p.low, p.high), f"{level} prediction interval"],
        [
            "the law itself",
            span(p.confidence_low, p.confidence_high),
            f"{level} confidence interval",
        ],
        ["mean", span(p.mean), "the value above is the median"],
    ]
    return stack_lines(
        wrap_text(f"{p.name} = {span(p.value)}", ""), format_table(cells[: 2 + is_median])
    )


def _describe_groups(correlation: FittedCorrelation, given: Mapping[str, Any]) -> str:
    """State the predictors that were computed from the given values."""
    space, values = correlation.space, {name: Value(value) for name, value in given.items()}
    found = [
        f"{name} = {quantity_text(space.evaluate(Name(name), values).data, variable.unit)}"
        for name in names(*correlation.drivers)
        if name not in given and (variable := space.variables[name]).node
    ]
    return wrap_text(f"At {listing(found, most=100)}.", "") if found else ""


def _describe_atmosphere(correlation: FittedCorrelation, given: Mapping[str, Any]) -> str:
    """State how a gauge pressure was converted, if one was given for an absolute pressure."""
    space = correlation.space
    if not (absolute := [n for n in given if space.variables[n].reference == "absolute"]):
        return ""
    return wrap_text(
        f"The law takes absolute pressures for {listing(absolute)}. To a gauge pressure, corrfit "
        f"adds an atmosphere of {space.conventions.atmosphere / 1000:.6g} kPa.",
        "",
    )


def _describe_constants(
    correlation: FittedCorrelation, uses_response: bool, given: Collection[str]
) -> str:
    """State the constants that were used, because the user may have another fluid in mind."""
    nodes = [
        *correlation.drivers,
        correlation.formula,
        *([Name(correlation.response)] if uses_response else []),
    ]
    return wrap_text(describe_constants(correlation.space.closure(*nodes, given=given)), "")
