"""Decide whether a law counts its temperatures in °C or °F, or from absolute zero."""

from __future__ import annotations

from collections.abc import Collection

from corrfit.expressions.dimensions.products import list_factors, list_products, list_summands
from corrfit.expressions.dimensions.temperature import absolute_weight
from corrfit.expressions.environment import Environment
from corrfit.expressions.parsing.nodes import COMPARISONS, Apply, Name, Node, Number, names, walk
from corrfit.units import PRESSURE, TEMPERATURE, Unit, names_a_difference

_ARITHMETIC = ("+", "-", "*", "/", "^", "neg", "exp")
_SIDE_BY_SIDE = ("+", "-", *COMPARISONS, "min", "max")


def find_scale(formula: Node, response: Unit, space: Environment) -> Unit | None:
    """The scale that temperatures count on, as in a + b*T + c*T^2. None stands for kelvin.

    They count from absolute zero if scales are mixed; if one is a divisor, is multiplied by
    another quantity, or stands under a logarithm, a root, or a power that is no part of a
    polynomial, as a lone T^4 is; or if the response is a temperature that is given by a product.
    """
    units = {n: space.variables[n].unit for n in names(formula) if n in space.variables}
    differences = {n for n in units if space.variables[n].weight == 0}
    scales = [
        unit
        for unit in (response, *(units[n] for n in units if n not in differences))
        if unit.dimension == TEMPERATURE
    ]
    if not scales or not all(unit.offset and unit.same_size(scales[0]) for unit in scales):
        return None
    # A number such as 100 °C is a point on the scale if it stands beside another temperature.
    literals = [
        (part.op, arg.unit)
        for part in walk(formula)
        if isinstance(part, Apply)
        for arg in part.args
        if isinstance(arg, Number) and arg.unit.dimension == TEMPERATURE
    ]
    if not all(op in _SIDE_BY_SIDE and unit.offset for op, unit in literals):
        return None
    neutral = (*_ARITHMETIC, *(("if", "and", "or", "not", *_SIDE_BY_SIDE) if literals else ()))

    def holds_temperature(node: Node) -> bool:
        return any(name in units and units[name].offset for name in names(node))

    def needs_kelvin(node: Node) -> bool:
        match node:
            case Apply("/", (_, divisor)) if _is_plain_product(divisor) and holds_temperature(
                divisor
            ):
                return True
            case Apply("*" | "/", _) if _is_plain_product(node) and holds_temperature(node):
                return any(name in units and not units[name].offset for name in names(node))
            case Apply("^", (base, power)) if _is_plain_product(base) and holds_temperature(base):
                if not isinstance(power, Number) or power.value < 2 or power.value % 1:
                    return True
                lower = Apply("^", (base, Number(power.value - 1)))
                return power.value > 3 and lower not in walk(formula)
            case Apply(op, args) if op not in neutral:
                return any(map(holds_temperature, args))
        return False

    if any(map(needs_kelvin, walk(formula))):
        return None
    if response.offset and not (has_level(formula, space) or _starts_at_zero(formula, space)):
        return None
    return scales[0]


def _is_plain_product(node: Node) -> bool:
    """Whether this is a plain product, with no sum that could form a temperature difference."""
    return all(
        inner.op in ("*", "/", "^", "neg") for inner in walk(node) if isinstance(inner, Apply)
    )


def _list_varying(node: Node, space: Environment) -> list[str]:
    return [n for n in names(node) if n in space.variables and space.variables[n].value is None]


def has_level(formula: Node, space: Environment) -> bool:
    """Whether a formula for a temperature has a term that can take up the zero of any scale."""
    for term, _ in list_summands(formula):
        if isinstance(term, Apply) and term.op in ("if", "min", "max"):
            if all(has_level(arg, space) for arg in term.args[term.op == "if" :]):
                return True
        elif not _list_varying(term, space) or absolute_weight(term, space) == 1:
            return True
    return False


def _starts_at_zero(formula: Node, space: Environment) -> bool:
    """Whether the formula passes through zero, as the calibration a*V + b*V^2 does.

    No measured temperature does so in kelvin, except that of a gas at a falling pressure.
    """
    for term, _ in list_summands(formula):
        factors = [(f, p) for f, p in list_factors(term) if _list_varying(f, space)]
        if any(isinstance(f, Apply) and f.op == "-" and p == 1 for f, p in factors):
            continue
        match factors:
            case [(Apply("^", (Apply("-", (Name(), _)), _)), 1), *_]:  # a * (x - x0)^n
                continue
            case [(Apply("-", (Name(), _)), power), *_] if power > 0:
                continue
            case [(Name(name), power)] if power >= 1 and not power % 1:
                if space.variables[name].unit.dimension != PRESSURE:
                    continue
        return False
    return True


def find_parameter_weights(
    formula: Node, parameters: Collection[str], response: float | None, space: Environment
) -> dict[str, float]:
    """1 for each parameter that stands as a temperature, and 0 for a difference of two.

    Only parameters with the dimension of temperature are given. Those whose place in the formula
    does not tell are left out. `response` is the weight of the response.
    """
    weights = {name: 0.0 for name in parameters if names_a_difference(name)}

    def weigh(node: Node) -> float | None:
        if isinstance(node, Name) and node.id in space.variables:
            variable = space.variables[node.id]
            return 1.0 if variable.is_temperature else variable.weight
        if isinstance(node, Name):
            return weights.get(node.id)
        return 0.0 if isinstance(node, Apply) and node.op == "-" else absolute_weight(node, space)

    def assign(node: Node, weight: float | None) -> None:
        if isinstance(node, Name) and node.id in parameters and weight is not None:
            weights.setdefault(node.id, weight)

    terms = [term for term, _ in list_summands(formula)]
    if response is not None and not any(weigh(term) == 1 for term in terms):
        for term in terms:
            assign(term, response)
        for factor, power in list_factors(formula):
            assign(factor, response if power == 1 else None)
    for part in walk(formula):
        match part:
            case Apply(op, (left, right)) if op in _SIDE_BY_SIDE and op != "+":
                assign(right, weigh(left))
                assign(left, weigh(right))
            case Apply("/", (Number(1), right)):
                assign(right, 1.0)
            case Apply("/", (left, right)):
                assign(right, weigh(left))
    for _, factors in list_products(formula):  # the amplitude in T0 + A*exp(-t/tau)
        for factor, power in factors if len(factors) > 1 and len(terms) > 1 else ():
            assign(factor, 0.0 if response is not None and power == 1 else None)
    return weights
