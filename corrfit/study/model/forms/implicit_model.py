"""A model that is an equation in the response, such as Colebrook's."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace

from corrfit.errors import CorrfitError
from corrfit.expressions.dimensions.parameter_units import Balanced, balance_units
from corrfit.expressions.namespace import Namespace
from corrfit.expressions.parsing.nodes import (
    Apply,
    Name,
    Node,
    Number,
    apply,
    names,
    substitute,
    walk,
)

_CONVERSION = "#conversion"  # from the unit of the two sides to that of the response


def simplify_model(model: Node, response: str, space: Namespace) -> Node:
    """Reduce `y = a*x` to `a*x`. Refuse an equation that does not contain the response."""
    match model:
        case Apply("==", (left, right)):
            if Name(response) not in walk(model) and not _list_dependent(model, response, space):
                raise CorrfitError(
                    f"this equation does not contain the response, {response}",
                    remedy=f"Write it with {response}, or give only the formula for {response}.",
                )
            for side, other in ((left, right), (right, left)):
                if side == Name(response) and not _list_dependent(other, response, space):
                    return other
        case Apply("and", (Apply("==", _) | Apply("and", _), Apply("==", _))):
            raise CorrfitError("a model has only one = sign", remedy="Write one equation.")
    return model


def is_implicit(model: Node, response: str) -> bool:
    return (isinstance(model, Apply) and model.op == "==") or response in names(model)


def balance_equation(
    model: Node, parameters: Sequence[str], response: str, space: Namespace
) -> Balanced:
    """Find the units of the parameters. The `node` of the result is the checked equation."""
    if not (isinstance(model, Apply) and model.op == "=="):
        balanced = balance_units(model, parameters, response, space)
        right = _count_on_scale(balanced.node, response, balanced)
        return replace(balanced, node=apply("==", Name(response), right))
    # A further parameter takes the unit that makes a law for the response of the difference.
    scaled = apply("*", Name(_CONVERSION), apply("-", *model.args))
    try:
        balanced = balance_units(
            apply("+", Name(response), scaled), [*parameters, _CONVERSION], response, space
        )
    except CorrfitError as error:
        error.problem = error.problem.replace("cannot subtract", "cannot equate", 1)
        raise
    difference = next(
        part.args[1]
        for part in walk(balanced.node)
        if isinstance(part, Apply) and part.op == "*" and names(part.args[0]) == [_CONVERSION]
    )
    is_plain = isinstance(difference, Apply) and difference.op == "-"
    sides = difference.args if isinstance(difference, Apply) and is_plain else ()
    equation = apply("==", *(sides or (difference, Number(0.0))))
    return replace(balanced, node=_count_on_scale(equation, response, balanced))


def _count_on_scale(node: Node, response: str, balanced: Balanced) -> Node:
    """Count the response from the zero of °C or °F, where the other temperatures count so."""
    unit = balanced.counted_in[response]
    shifted = apply("-", Name(response), Number(0.0, unit))
    return substitute(node, {response: shifted}) if unit.offset else node


def write_out_dependent(equation: Node, response: str, space: Namespace) -> Node:
    """Replace each derived quantity that changes with the response by its formula.

    In a law for the velocity, the Reynolds number must follow the velocity that is tried.
    """
    forms: dict[str, Node] = {}
    for name in _list_dependent(equation, response, space):
        definition = space.variables[name].node
        assert definition is not None
        forms[name] = substitute(definition, forms)
    return substitute(equation, forms)


def _list_dependent(node: Node, response: str, space: Namespace) -> list[str]:
    """The derived quantities behind a formula that are computed from the response."""
    found: list[str] = []
    for variable in space.closure(node, given=[response]):
        if variable.node and {response, *found} & set(names(variable.node)):
            found.append(variable.name)
    return found
