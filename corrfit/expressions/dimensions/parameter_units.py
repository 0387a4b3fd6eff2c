"""Give units to the parameters of a law that is to be fitted."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from fractions import Fraction
from itertools import combinations

from corrfit.errors import CorrfitError
from corrfit.expressions.dimensions.checking import Checker
from corrfit.expressions.dimensions.measure import Measure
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
from corrfit.units import TEMPERATURE, Unit


@dataclass(frozen=True)
class Balanced:
    """`node` gives the response in SI, from parameters that are numbers in their `units`."""

    node: Node
    units: dict[str, Unit]
    counted_in: dict[str, Unit]  # the unit that each variable, the response too, is counted in


def counting_unit(unit: Unit) -> Unit:
    """The unit of a factor in a product: as declared, but kelvin for °C, and pure numbers bare."""
    return Measure.of(unit).as_declared()


def balance_units(
    formula: Node, parameters: Sequence[str], response: str, space: Namespace
) -> Balanced:
    """Check `response = formula`, and find the units that make it balance."""
    variables = [space.variables[name] for name in names(formula) if name in space.variables]
    target = space.variables[response]
    on_scale = _stays_on_its_scale(formula, target.unit, space)
    counted_in = {
        v.name: v.unit if on_scale and v.unit.offset else counting_unit(v.unit)
        for v in (target, *variables)
        if not v.is_label
    }
    checker = Checker(space, empirical=True, parameters=parameters)
    checker.on_scale = on_scale
    typed = checker.visit(formula)
    node, unit = typed.node, counted_in[response]
    if not checker.unify(checker.number(typed), checker.measure(unit)):
        if not checker.resolve(checker.number(typed)).dimension.is_dimensionless:
            raise CorrfitError(
                f"{checker.describe(typed)} cannot equal {response} ({unit.text or 'no unit'})",
                remedy="Multiply it by a parameter, which takes the missing unit.",
            )
        node = apply("*", node, Number(1.0, checker.measure(unit).as_declared()))
    for a, b in combinations(checker.counted_in, 2):
        if a.dimension == b.dimension and not a.same_size(b) and _adds_powers(formula):
            raise CorrfitError(
                f"this adds fitted powers of quantities in {a} and in {b}",
                remedy="Give them one unit, or divide each by a reference value.",
            )
    measures = {name: checker.resolve(Measure({name: Fraction(1)})) for name in parameters}
    units = {
        name: _choose_parameter_unit(own, checker.measure(unit)) for name, own in measures.items()
    }
    shifted: dict[str, Node] = {
        name: apply("-", Name(name), Number(0.0, unit))
        for name, unit in counted_in.items()
        if unit.offset and name != response
    }
    scaled: dict[str, Node] = {
        name: apply("*", Name(name), Number(1.0, unit)) for name, unit in units.items() if unit.text
    }
    node = substitute(node, shifted | scaled)
    if scale := next((unit for unit in counted_in.values() if unit.offset), None):
        # A parameter that stands beside such temperatures is a number on their scale too.
        units |= {name: scale for name, own in units.items() if own.same_size(scale.difference)}
    if unit.offset:
        node = apply("+", node, Number(0.0, unit))
    return Balanced(node, units, counted_in)


def _choose_parameter_unit(own: Measure, response: Measure) -> Unit:
    """The slope of y in m against x in cm is in m/cm, though that has no dimension."""
    is_slope = response.powers and response.powers.items() <= own.powers.items()
    return own.unreduced() if is_slope else own.as_declared()


def _adds_powers(formula: Node) -> bool:
    """Whether two powers are added with no parameter in front to absorb their units."""
    return any(
        isinstance(inner, Apply)
        and inner.op in "+-"
        and all(isinstance(arg, Apply) and arg.op == "^" for arg in inner.args)
        for inner in walk(formula)
    )


def _stays_on_its_scale(formula: Node, response: Unit, space: Namespace) -> bool:
    """Whether temperatures count in °C or °F, as in a + b*T + c*T^2, rather than in kelvin.

    They count from absolute zero if scales are mixed, or one is a divisor, is multiplied by
    another quantity, or stands under a logarithm, a root, or a power that is no
    part of a polynomial, as a lone T^4 is.
    """
    units = {n: space.variables[n].unit for n in names(formula) if n in space.variables}
    literals = [inner.unit for inner in walk(formula) if isinstance(inner, Number)]
    differences = {n for n in units if space.variables[n].weight == 0}
    scales = {
        (unit.scale, unit.offset)
        for unit in (response, *(units[n] for n in units if n not in differences))
        if unit.dimension == TEMPERATURE
    }
    has_one_scale = len(scales) == 1 and all(offset for _, offset in scales)
    if not has_one_scale or any(unit.dimension == TEMPERATURE for unit in literals):
        return False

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
                lower = apply("^", base, Number(power.value - 1))
                return power.value > 3 and lower not in walk(formula)
            case Apply(op, args) if op not in ("+", "-", "*", "/", "^", "neg", "exp"):
                return any(map(holds_temperature, args))
        return False

    return not any(map(needs_kelvin, walk(formula)))


def _is_plain_product(node: Node) -> bool:
    """Whether this is a plain product, with no sum that could form a temperature difference."""
    return all(
        inner.op in ("*", "/", "^", "neg") for inner in walk(node) if isinstance(inner, Apply)
    )
