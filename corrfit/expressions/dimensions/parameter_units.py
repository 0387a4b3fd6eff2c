"""Give units to the parameters of a law that is to be fitted."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass
from fractions import Fraction
from itertools import combinations

from corrfit.errors import CorrfitError, listing
from corrfit.expressions.dimensions.checking import Checker
from corrfit.expressions.dimensions.hand_conversions import find_hand_conversions
from corrfit.expressions.dimensions.measure import Measure
from corrfit.expressions.dimensions.products import list_products, list_summands
from corrfit.expressions.dimensions.references import align_references, express_as
from corrfit.expressions.dimensions.temperature_scale import (
    find_parameter_weights,
    find_scale,
    has_level,
)
from corrfit.expressions.namespace import Namespace
from corrfit.expressions.parsing.nodes import (
    Apply,
    Name,
    Node,
    Number,
    apply,
    names,
    rewrite,
    substitute,
    walk,
)
from corrfit.units import TEMPERATURE, Unit, unit_product


@dataclass(frozen=True)
class Balanced:
    """`node` gives the response in SI, from parameters that are numbers in their `units`."""

    node: Node
    units: dict[str, Unit]
    counted_in: dict[str, Unit]  # the unit that each variable, the response too, is counted in
    beside: dict[str, Unit]  # the % or mg/g of a variable that a pure parameter is added to
    weights: dict[str, float]  # 1 for a parameter that is a temperature, 0 for a difference
    scale: Unit | None  # °C or °F, if temperatures count on that scale
    depends_on_zero: bool  # of that scale: the response has no term that could take it up
    converts_by_hand: bool  # all that is not in SI, so the parameters keep the declared units

    def write_on_scale(self, formula: Node) -> Node:
        """The formula as it is printed: on a scale, 100 °C is the number 100, as T is a number."""
        return _count_on_scale(formula, self.scale, is_printed=True)


def counting_unit(unit: Unit) -> Unit:
    """The unit of a factor in a product: as declared, but kelvin for °C, and pure numbers bare."""
    return Measure.of(unit).as_declared()


def describe_kelvin(counted_in: dict[str, Unit], space: Namespace) -> tuple[str, ...]:
    """A note on the variables that are declared in °C or °F, but count from absolute zero."""
    moved = [n for n, u in counted_in.items() if space.variables[n].unit.offset and not u.offset]
    if not moved:
        return ()
    scale = space.variables[moved[0]].unit
    return (
        f"The law counts {listing(moved)} in kelvin, from absolute zero. For the number on the "
        f"thermometer, write {moved[0]}/[{scale}].",
    )


def balance_units(
    formula: Node,
    parameters: Sequence[str],
    response: str,
    space: Namespace,
    keep_fraction: bool = True,
) -> Balanced:
    """Check `response = formula`, and find the units that make it balance.

    With `keep_fraction`, a response in % or mg/g passes that unit on to the parameters.
    """
    variables = [space.variables[name] for name in names(formula) if name in space.variables]
    target = space.variables[response]
    scale = find_scale(formula, target.unit, space)
    counted_in = {
        v.name: v.unit if scale and v.unit.offset else counting_unit(v.unit)
        for v in (target, *variables)
        if not v.is_label
    }
    checker = Checker(space, empirical=True, parameters=parameters)
    checker.on_scale = scale is not None
    typed = checker.visit(formula)
    node, unit = align_references(typed.node, space), counted_in[response]
    left = checker.measure(unit)
    if (
        keep_fraction
        and target.unit.is_fraction
        and checker.resolve(checker.number(typed)).unknowns
        and not any(variable.unit.is_fraction for variable in variables)
    ):
        unit = counted_in[response] = target.unit
        left = Measure({unit: Fraction(1)})
    if not checker.unify(checker.number(typed), left):
        if not checker.resolve(checker.number(typed)).dimension.is_dimensionless:
            raise CorrfitError(
                f"{checker.describe(typed)} cannot equal {response} ({unit.text or 'no unit'})",
                remedy="Multiply it by a parameter, which takes the missing unit.",
            )
        node = apply("*", node, Number(1.0, left.as_declared()))
    node = _convert_known_terms(node, parameters, target.unit, response, space)
    for a, b in combinations(checker.counted_in, 2):
        if a.dimension == b.dimension and not a.same_size(b) and _adds_powers(formula):
            raise CorrfitError(
                f"this adds fitted powers of quantities in {a} and in {b}",
                remedy="Give them one unit, or divide each by a reference value.",
            )
    measures = {name: checker.resolve(Measure({name: Fraction(1)})) for name in parameters}
    converted = _list_converted_units(formula, space)
    by_hand = {name for name, own in measures.items() if _is_converted_by_hand(own, converted)}
    units = {
        name: _choose_parameter_unit(
            own, name in by_hand or _is_plain_slope(name, own, left, formula, space)
        )
        for name, own in measures.items()
    }
    weights = find_parameter_weights(
        formula,
        [name for name, own in units.items() if own.dimension == TEMPERATURE],
        1.0 if target.is_temperature else target.weight,
        space,
    )
    shifted: dict[str, Node] = {
        name: apply("-", Name(name), Number(0.0, unit))
        for name, unit in counted_in.items()
        if unit.offset and name != response
    }
    scaled: dict[str, Node] = {
        name: apply("*", Name(name), Number(1.0, unit)) for name, unit in units.items() if unit.text
    }
    node = substitute(_count_on_scale(node, scale), shifted | scaled)
    if scale:
        # A parameter that stands beside such temperatures is a number on their scale too.
        units |= {name: scale for name, own in units.items() if own.same_size(scale.difference)}
    if unit.offset:
        node = apply("+", node, Number(0.0, unit))
    depends_on_zero = bool(unit.offset) and not has_level(formula, space)
    beside = _find_fractions_beside(formula, units, counted_in, response, space)
    return Balanced(node, units, counted_in, beside, weights, scale, depends_on_zero, bool(by_hand))


def _find_fractions_beside(
    formula: Node,
    units: dict[str, Unit],
    counted_in: dict[str, Unit],
    response: str,
    space: Namespace,
) -> dict[str, Unit]:
    """In x - x0 with x in %, x0 is a fraction, though a user may think of it as a percentage."""
    fractions = {n: space.variables[n].unit for n in counted_in if not counted_in[n].text}
    sums = [part for part in walk(formula) if isinstance(part, Apply) and part.op in ("+", "-")]
    found: dict[str, Unit] = {}
    for total in (apply("-", formula, Name(response)), *sums):
        terms = [term.id for term, _ in list_summands(total) if isinstance(term, Name)]
        for unit in (fractions[n] for n in terms if n in fractions and fractions[n].is_fraction):
            found |= {n: unit for n in terms if n in units and not units[n].text}
    return found


def _count_on_scale(node: Node, scale: Unit | None, is_printed: bool = False) -> Node:
    """Replace each temperature that is written as a number by its degrees on the scale."""

    def convert(part: Node) -> Node:
        if not (scale and isinstance(part, Number) and part.unit.offset):
            return part
        degrees = round(scale.from_si(part.unit.to_si(part.value)), 10) + 0.0
        return Number(degrees) if is_printed else Number(degrees, scale.difference)

    return rewrite(node, convert) if scale else node


def _convert_known_terms(
    node: Node, parameters: Sequence[str], unit: Unit, response: str, space: Namespace
) -> Node:
    """In p_out = p_in - k*Q^2, the pressures may have different zeros, and no parameter to help."""
    terms = list(list_summands(node))
    known = [term for term, sign in terms if sign > 0 and not set(names(term)) & set(parameters)]
    if len(known) != 1 or any(isinstance(t, Name) and t.id in parameters for t, _ in terms):
        return node
    converted = express_as(known[0], unit, response, space)
    return node if converted is known[0] else _replace_term(node, known[0], converted)


def _replace_term(node: Node, term: Node, replacement: Node) -> Node:
    if node is term:
        return replacement
    if isinstance(node, Apply) and node.op in ("+", "-"):
        return apply(node.op, *(_replace_term(arg, term, replacement) for arg in node.args))
    return node


def _choose_parameter_unit(own: Measure, keeps_ratio: bool) -> Unit:
    """A parameter with no dimension is a pure number, unless it `keeps_ratio`, such as m/cm."""
    fractions = {u: p for u, p in own.powers.items() if isinstance(u, Unit) and u.is_fraction}
    rest = own / Measure(dict(fractions.items()))
    unit = rest.unreduced() if keeps_ratio else rest.as_declared()
    if not fractions:
        return unit
    others = [(u, p) for u, p in rest.powers.items() if isinstance(u, Unit)] if unit.text else []
    return unit_product([*fractions.items(), *others])


def _is_plain_slope(
    name: str, own: Measure, response: Measure, formula: Node, space: Namespace
) -> bool:
    """The slope of y in m against the column x in cm is in m/cm, though that has no dimension."""
    if not own.dimension.is_dimensionless or list((response / own).powers.values()) != [1]:
        return False
    if not (response.powers and response.powers.items() <= own.powers.items()):
        return False
    products = [p for p, factors in list_products(formula) if (Name(name), 1) in factors]
    used = [space.variables[n] for n in names(*products) if n in space.variables]
    quantities = [variable for variable in used if not variable.unit.dimension.is_dimensionless]
    return len({v.unit for v in quantities}) == 1 and all(
        variable.node is None or _is_sum(variable.node) for variable in quantities
    )


def _is_sum(node: Node) -> bool:
    """Whether a derived quantity is only a sum of readings, such as h2 - h1."""
    return all(isinstance(term, Name | Number) for term, _ in list_summands(node))


def _list_converted_units(formula: Node, space: Namespace) -> list[Unit]:
    """The units of the variables, if the formulas convert each one that is not in SI by hand."""
    behind = space.closure(formula)
    converted = find_hand_conversions(
        [formula, *(v.node for v in behind if v.node)], space, only_whole=True
    )
    needed = [v for v in behind if not (v.node or v.unit.is_si or v.is_label)]
    needed = [v for v in needed if not v.unit.dimension.is_dimensionless]
    return [v.unit for v in needed] if all(v.name in converted for v in needed) else []


def _is_converted_by_hand(own: Measure, converted: Sequence[Unit]) -> bool:
    """In CT * rho * (N/60)^2 * D^4, CT is right for the number of rpm, and not for the speed."""
    if not converted or not own.dimension.is_dimensionless:
        return False
    others = [unit for unit in own.powers if isinstance(unit, Unit) and not unit.is_si]
    is_whole = all(any(unit.same_size(known) for known in converted) for unit in others)
    return bool(others) and is_whole and not math.isclose(own.unreduced().scale, 1)


def _adds_powers(formula: Node) -> bool:
    """Whether two powers are added with no parameter in front to absorb their units."""
    return any(
        isinstance(inner, Apply)
        and inner.op in "+-"
        and all(isinstance(arg, Apply) and arg.op == "^" for arg in inner.args)
        for inner in walk(formula)
    )
