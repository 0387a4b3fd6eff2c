"""Tell a temperature from a difference of temperatures. Only °C and °F make this matter."""

from __future__ import annotations

import math
from collections.abc import Sequence

from corrfit.errors import CorrfitError
from corrfit.expressions.environment import Environment
from corrfit.expressions.evaluation.operations import OPERATIONS
from corrfit.expressions.parsing.nodes import Apply, Name, Node, Number, names, walk
from corrfit.expressions.variable import unit_weight
from corrfit.units import TEMPERATURE, Unit


def absolute_weight(node: Node, namespace: Environment) -> float | None:
    """How often the scale's zero is counted: 1 for a temperature, 0 for a difference.

    None where that cannot be told, as for kelvin, which serves for both.
    """
    match node:
        case Number(_, unit):
            return unit_weight(unit)
        case Name(name) if name in namespace.variables:
            return namespace.variables[name].weight
        case Apply("+" | "-" as op, args):
            a, b = (absolute_weight(arg, namespace) for arg in args)
            return None if a is None or b is None else a + b if op == "+" else a - b
        case Apply("*" | "/" as op, (left, right)):
            for scaled, factor in [(left, right), (right, left)][: 2 if op == "*" else 1]:
                if isinstance(factor, Number) and factor.value and not factor.unit.text:
                    weight = absolute_weight(scaled, namespace)
                    return weight and (
                        weight * factor.value if op == "*" else weight / factor.value
                    )
            return _find_product_weight((left, right), namespace)
        case Apply("neg" | "sqrt" | "cbrt" | "^", args):
            return _find_product_weight(args, namespace)
        case Apply("abs" | "min" | "max" | "mean" | "smallest" | "largest" | "if" as op, args):
            weights = {absolute_weight(arg, namespace) for arg in args[op == "if" :]}
            return weights.pop() if len(weights) == 1 else None
        case Apply(op) if op in namespace.functions:
            return 1.0 if namespace.functions[op].unit.dimension == TEMPERATURE else None
    return None


def _find_product_weight(factors: Sequence[Node], namespace: Environment) -> float | None:
    """A product is a difference if every temperature among its factors is a difference."""
    others = [factor for factor in factors if absolute_weight(factor, namespace) != 0]
    if len(others) == len(factors) or any(_has_temperature(f, namespace) for f in others):
        return None
    return 0.0


def _has_temperature(node: Node, namespace: Environment) -> bool:
    match node:
        case Number(_, unit):
            return unit.dimension == TEMPERATURE
        case Name(name) if name in namespace.variables:
            return namespace.variables[name].unit.dimension == TEMPERATURE
        case Apply(op, args) if op in OPERATIONS and OPERATIONS[op].rule != "pure":
            return any(_has_temperature(arg, namespace) for arg in args)
    return False


def temperature_unit(node: Node, namespace: Environment, declared: Unit | None) -> Unit | None:
    """The unit for an expression that has the dimension of temperature; None leaves it kelvin."""
    weight = absolute_weight(node, namespace)
    if weight is not None and not any(math.isclose(weight, w, abs_tol=1e-9) for w in (0, 1)):
        raise CorrfitError(
            "temperatures in °C or °F are added or scaled here, which gives no temperature",
            remedy="Declare a temperature difference in K or Δ°C. To count from absolute zero, "
            "write T/[K] for T, and multiply the whole by [K].",
        )
    is_difference = weight is not None and abs(weight) < 0.5
    if declared is None:
        units = (namespace.variables[n].unit for n in names(node) if n in namespace.variables)
        scale = next((unit for unit in units if unit.offset), None)
        return scale if weight is not None and not is_difference else None
    if weight and not is_difference and unit_weight(declared) == 0:
        raise CorrfitError(
            f"this is a temperature, but its unit or its name makes it a difference in {declared}",
            remedy="Subtract another temperature from it, or change its unit or its name.",
        )
    subtracts = any(isinstance(inner, Apply) and inner.op == "-" for inner in walk(node))
    if declared.offset and weight is None and subtracts:
        raise CorrfitError(
            f"cannot tell whether this is a temperature or a difference in {declared}",
            remedy=f"Give its unit as K, or as Δ{declared} for a difference.",
        )
    return declared.difference if is_difference else declared
