"""What expressions can call beyond arithmetic: published laws, and saved correlations."""

from __future__ import annotations

import math
from collections.abc import Collection, Iterator, Mapping
from dataclasses import replace
from functools import cache

from corrfit.correlation.law import FittedCorrelation, as_written
from corrfit.errors import CorrfitError, did_you_mean, listing
from corrfit.expressions.dimensions.references import (
    express_as,
    find_counted_unit,
    find_pressure_reference,
)
from corrfit.expressions.environment import Environment
from corrfit.expressions.evaluation.evaluator import Argument, Function
from corrfit.expressions.evaluation.fluid_properties import FLUID_PROPERTIES
from corrfit.expressions.parsing.nodes import Apply, Name, Node, Number, Text, apply, names
from corrfit.expressions.printing.text import to_text
from corrfit.expressions.variable import Variable
from corrfit.hydraulics.registry import LAWS
from corrfit.units import PRESSURE, Unit, parse_unit
from corrfit.units.unit import names_a_pressure_difference


class _Library(Mapping[str, Function]):
    """Parses a published law's units only when it is called, which saves most studies time."""

    def __getitem__(self, name: str) -> Function:
        return FLUID_PROPERTIES.get(name) or _wrap_published_law(name)

    def __iter__(self) -> Iterator[str]:
        return iter((*FLUID_PROPERTIES, *LAWS))

    def __len__(self) -> int:
        return len(FLUID_PROPERTIES) + len(LAWS)


def list_functions() -> Mapping[str, Function]:
    """The fluid properties and published laws that a formula can call."""
    return _Library()


@cache
def _wrap_published_law(name: str) -> Function:
    published = LAWS[name]
    arguments = tuple(
        Argument(a.name, None if a.unit is None else parse_unit(a.unit), a.required)
        for a in published.arguments
    )
    return Function(published.evaluate, arguments, parse_unit(published.unit))


def expand_call(
    correlation: FittedCorrelation,
    caller_values: Mapping[str, float | None],
    call: Apply,
    caller: Environment,
) -> Node:
    """Write a call of a saved correlation out as its formula, with its ranges checked.

    `caller_values` holds the caller's names, with the SI values of those that are constants.
    """
    given = _bind_arguments(correlation, call)
    variables = correlation.space.variables
    if (series := correlation.series) and isinstance(
        key := given.get(series.by.name), Text | Number
    ):
        if isinstance(key, Number) and series.by.is_label:
            given[series.by.name] = key = Text(key.spelling or to_text(key))
        if isinstance(key, Text) and series.by.is_label:
            series.find_laws(key.value)  # raises an error if there is no such series
        elif isinstance(key, Number) and key.unit.dimension == series.by.unit.dimension:
            series.find_laws(key.unit.to_si(key.value))
    for name, node in given.items():
        unit = variables[name].unit
        if isinstance(node, Number) and not node.unit.text and not node.unit.same_size(unit):
            raise CorrfitError(
                f"{name} of {call.op} needs a unit",
                remedy=f"Write {name} = {to_text(Number(node.value, unit))}.",
            )
        if _is_quantity(correlation, name):  # adding zero makes the caller check the dimension
            node = _convert_argument(node, variables[name], call.op, caller)
            given[name] = apply("+", node, Number(0.0, parse_unit(unit.dimension.si_text or "rad")))
    if missing := correlation.missing(given):
        raise CorrfitError(
            f"{call.op} has no value for {listing(missing)}",
            remedy=f"Add {', '.join(f'{name} = ...' for name in missing)} to the call.",
        )
    used = correlation.space.closure(*correlation.drivers, correlation.formula, given=given)
    if correlation.target != correlation.response:
        used += correlation.space.closure(Name(correlation.response), given=given)
    for constant in (v for v in used if v.kind == "constant" and v.name in caller_values):
        name, saved, here = constant.name, constant.value or 0.0, caller_values[constant.name]
        if here is None or not math.isclose(here, saved):
            kept = to_text(Number(as_written(saved, constant.unit), constant.unit))
            raise CorrfitError(
                f"{call.op} has its own {name}, which is not this study's",
                remedy=f"Add {name} to the call to use yours, or {name} = {kept} to keep its own.",
            )
    checked = {}
    for name in names(*correlation.drivers):
        if name in correlation.ranges and _is_quantity(correlation, name):
            unit = variables[name].unit
            ends = (Number(as_written(end, unit), unit) for end in correlation.ranges[name])
            value = correlation.space.written_out(Name(name), given)
            checked[name] = apply("within", value, *ends, Text(f"{name} of {call.op}"))
    result = correlation.solved(
        correlation.space.written_out(correlation.explicit(), given | checked), given
    )
    return _convert_result(result, variables[correlation.outcome], given.values(), caller)


def _convert_argument(node: Node, variable: Variable, law: str, caller: Environment) -> Node:
    """Convert as a prediction does, from the caller's conventions to those of the saved law."""
    conventions, wanted = caller.conventions, variable.counted_unit
    name = f"{variable.name} of {law}"
    if isinstance(node, Number):
        node = replace(node, unit=conventions.adopt_unit(node.unit))
    given = find_counted_unit(node, caller)
    if wanted.dimension == PRESSURE:
        if find_pressure_reference(node, caller) == "gauge" and not names_a_pressure_difference(
            variable.name
        ):
            conventions.find_conversion(replace(given or wanted, reference="gauge"), wanted, name)
        return express_as(node, wanted, name, caller)
    if given is None or given.dimension != wanted.dimension:
        given = conventions.adopt_unit(wanted)
    if wanted.turn == 1:  # the saved law says that Hz counts turns
        conventions = replace(conventions, rotation="turns")
    factor = conventions.find_conversion(given, wanted, name).factor
    return node if factor == 1 else apply("*", node, Number(factor))


def _convert_result(
    result: Node, outcome: Variable, arguments: Collection[Node], caller: Environment
) -> Node:
    """Keep the law's own numbers from being read by the caller's conventions."""

    def convert(node: Node) -> Node:
        if node in arguments:
            return node
        if isinstance(node, Apply):
            return replace(node, args=tuple([convert(arg) for arg in node.args]))
        if isinstance(node, Number) and (node.unit.rotations or node.unit.reference):
            return Number(node.unit.to_si(node.value), Unit.si(node.unit.dimension))
        return node

    result, unit = convert(result), outcome.counted_unit
    if unit.rotations or unit.reference in ("gauge", "absolute"):
        # Give the result the law's unit, so that the caller knows how it is counted.
        own = parse_unit(f"Pa({unit.reference[0]})") if unit.dimension == PRESSURE else unit
        number = apply("/", result, Number(own.scale, Unit.si(unit.dimension)))
        return apply("*", number, Number(1.0, own))
    return result


def _is_quantity(correlation: FittedCorrelation, name: str) -> bool:
    """Whether the variable is a number, and not a label or a condition."""
    try:
        correlation.space.require_condition(Name(name))
    except CorrfitError:
        return not correlation.space.variables[name].is_label
    return False


def _bind_arguments(correlation: FittedCorrelation, call: Apply) -> dict[str, Node]:
    """Arguments go by name, never by position, so that two groups cannot be swapped."""
    variables = correlation.space.variables
    plain = len(call.args) - len(call.keywords)
    pairs = list(zip(call.keywords, call.args[plain:], strict=True))
    by_formula = {variable.node: name for name, variable in variables.items() if variable.node}
    for arg in call.args[:plain]:
        if isinstance(arg, Name) and arg.id in variables:
            pairs.append((arg.id, arg))
        elif arg in by_formula:
            pairs.append((by_formula[arg], arg))
        elif len(call.args) == len(correlation.predictors) == 1:
            pairs.append((correlation.predictors[0], arg))
        else:
            example = (*correlation.predictors, "x")[0]
            raise CorrfitError(
                f"cannot tell which variable of {call.op} an argument is for",
                remedy=f"Name it, as in {call.op}({to_text(Name(example))} = ...). "
                f"The variables are {listing(variables)}.",
            )
    given: dict[str, Node] = {}
    for name, arg in pairs:
        if name in given:
            raise CorrfitError(f"{name} of {call.op} is given twice", remedy="Remove one.")
        given[name] = arg
        if name not in variables:
            raise CorrfitError(
                f'{call.op} has no variable "{name}"', remedy=did_you_mean(name, variables)
            )
    return given
