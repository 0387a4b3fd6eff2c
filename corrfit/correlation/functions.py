"""What expressions can call beyond arithmetic: published laws, and saved correlations."""

from __future__ import annotations

from collections.abc import Iterator, Mapping
from functools import cache

from corrfit.correlation.law import FittedLaw
from corrfit.errors import CorrfitError, did_you_mean, listing
from corrfit.expressions.evaluation import Argument, Function
from corrfit.expressions.nodes import Apply, Name, Node, Number, Text, apply
from corrfit.expressions.properties import FLUID_PROPERTIES
from corrfit.hydraulics.registry import LAWS
from corrfit.units import parse_unit


class _Library(Mapping[str, Function]):
    """Reads a law's units only once it is called, which spares most studies the time."""

    def __getitem__(self, name: str) -> Function:
        return FLUID_PROPERTIES.get(name) or _law_as_function(name)

    def __iter__(self) -> Iterator[str]:
        return iter((*FLUID_PROPERTIES, *LAWS))

    def __len__(self) -> int:
        return len(FLUID_PROPERTIES) + len(LAWS)


def library() -> Mapping[str, Function]:
    return _Library()


@cache
def _law_as_function(name: str) -> Function:
    law = LAWS[name]
    arguments = tuple(
        Argument(a.name, None if a.unit is None else parse_unit(a.unit), a.required)
        for a in law.arguments
    )
    return Function(law.function, arguments, parse_unit(law.unit))


def expand_call(law: FittedLaw, call: Apply) -> Node:
    """Write a call of a saved correlation out as its formula, with its ranges checked."""
    given = _bind(law, call)
    for name, node in given.items():  # adding zero makes the caller check the dimension
        variable = law.space.variables[name]
        if not variable.is_label:
            zero = Number(0.0, parse_unit(variable.unit.dimension.si_text or "rad"))
            given[name] = apply("+", node, zero)
    needed = list(law.drivers)
    if law.target != law.response:
        needed.append(Name(law.response))
    if missing := law.space.inputs(*needed, given={*given, law.target}):
        raise CorrfitError(
            f"{call.op} has no value for {listing(missing)}",
            remedy=f"Add {', '.join(f'{name} = ...' for name in missing)} to the call.",
        )
    checked = {}
    for name in law.predictors:
        if name in law.ranges:
            unit = law.space.variables[name].unit
            ends = (Number(unit.from_si(end), unit) for end in law.ranges[name])
            value = law.space.written_out(Name(name), given)
            checked[name] = apply("within", value, *ends, Text(f"{name} of {call.op}"))
    node = law.space.written_out(law.explicit(), given | checked)
    if law.target == law.response:
        return node
    one = Number(1.0, parse_unit(law.space.variables[law.target].unit.dimension.si_text))
    factor = law.space.written_out(Name(law.response), given | {law.target: one})
    root = apply("^", apply("/", node, factor), Number(1 / law.measured()[law.target]))
    return apply("*", root, one)


def _bind(law: FittedLaw, call: Apply) -> dict[str, Node]:
    """Arguments go by name, never by position, so that two groups cannot be swapped."""
    variables = law.space.variables
    plain = len(call.args) - len(call.keywords)
    given = dict(zip(call.keywords, call.args[plain:], strict=True))
    by_formula = {variable.node: name for name, variable in variables.items() if variable.node}
    for arg in call.args[:plain]:
        if isinstance(arg, Name) and arg.id in variables:
            given[arg.id] = arg
        elif arg in by_formula:
            given[by_formula[arg]] = arg
        elif len(call.args) == len(law.predictors) == 1:
            given[law.predictors[0]] = arg
        else:
            raise CorrfitError(
                f"cannot tell which variable of {call.op} an argument is for",
                remedy=f"Name it, as in {call.op}({law.predictors[0]} = ...). "
                f"The variables are {listing(variables)}.",
            )
    for name in given:
        if name not in variables:
            raise CorrfitError(
                f'{call.op} has no variable "{name}"', remedy=did_you_mean(name, variables)
            )
    return given
