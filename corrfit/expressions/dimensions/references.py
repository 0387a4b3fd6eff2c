"""Follow gauge pressures, normal volumes and turns through a formula.

Where two quantities meet that are counted differently, the conversion is written into the formula,
so that saved correlations and exported code need no knowledge of it.
"""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace
from typing import NamedTuple

from corrfit.expressions.dimensions.products import list_factors, list_products, list_summands
from corrfit.expressions.dimensions.rotation import is_pi
from corrfit.expressions.environment import Environment
from corrfit.expressions.parsing.nodes import COMPARISONS, Apply, Name, Node, Number, apply, walk
from corrfit.expressions.printing.text import to_text
from corrfit.expressions.variable import Variable
from corrfit.units import ONE, PRESSURE, Unit, parse_unit
from corrfit.units.unit import Reference, names_a_pressure_difference

_BAROMETER = (50e3, 110e3)  # the readings, in Pa, from high mountains to deep mines
_CHOICES = (*COMPARISONS, "min", "max", "if")
_SUMMARIES = ("mean", "smallest", "largest", "within")


class _Zeros(NamedTuple):
    """How often a sum counts each kind of pressure. `unknown` counts those of no stated kind."""

    gauge: float = 0
    absolute: float = 0
    unknown: int = 0


def get_unit(node: Node, space: Environment) -> Unit:
    """The unit of a variable or a number. Anything else has none of its own."""
    if isinstance(node, Name) and node.id in space.variables:
        return space.variables[node.id].unit
    return node.unit if isinstance(node, Number) else ONE


def find_pressure_reference(node: Node, space: Environment) -> Reference:
    """Whether a pressure is "gauge", "absolute" or a "difference". Empty if that is not known."""
    zeros = _count_zeros(node, space)
    kinds: dict[tuple[float, ...], Reference] = {
        (1, 0, 0): "gauge",
        (0, 1, 0): "absolute",
        (1, 1, 0): "absolute",  # a gauge and a barometer
        (0, 0, 0): "difference",
    }
    return kinds.get(tuple(round(count, 9) for count in zeros), "")


def _count_zeros(node: Node, space: Environment) -> _Zeros:
    terms = [(term, sign, _count_term(term, space)) for term, sign in list_summands(node)]
    gauge = sum(sign * zeros.gauge for _, sign, zeros in terms)
    absolute = sum(sign * zeros.absolute for _, sign, zeros in terms)
    unknown = 0
    for term, sign, zeros in terms:
        if not zeros.unknown:
            continue
        value = space.constant_value(term) if gauge or absolute else None
        if value is None:
            unknown += 1
        elif _BAROMETER[0] <= abs(value) <= _BAROMETER[1]:
            # Beside a gauge pressure it is the atmosphere. Elsewhere it may be, or may not.
            is_added = gauge * sign * value > 0
            absolute, unknown = absolute + gauge * is_added, unknown + (not is_added)
        elif not gauge:
            unknown += 1
    return _Zeros(gauge, absolute, unknown)


def _count_term(term: Node, space: Environment) -> _Zeros:
    match term:
        case Name(name) if name not in space.variables:
            return _Zeros(unknown=1)
        case Name() | Number():
            variable = space.variables[term.id] if isinstance(term, Name) else None
            reference = variable.reference if variable else get_unit(term, space).reference
            is_named = variable is not None and names_a_pressure_difference(variable.name)
            if reference == "difference" or is_named:
                return _Zeros()
            is_gauge, is_absolute = reference == "gauge", reference == "absolute"
            return _Zeros(is_gauge, is_absolute, not (is_gauge or is_absolute))
        case Apply("*", (Number(factor, unit), scaled) | (scaled, Number(factor, unit))) if (
            not unit.text
        ):
            zeros = _count_zeros(scaled, space)
            return _Zeros(zeros.gauge * factor, zeros.absolute * factor, zeros.unknown)
        case Apply("*", (Apply("/", (_, Number(_, si))), Number(1, unit))) if (
            si.dimension == unit.dimension == PRESSURE and unit.reference
        ):  # a number that is given its unit, as the result of a saved correlation is
            return _count_term(Number(1, unit), space)
        case Apply("/", (scaled, Number(divisor, unit))) if divisor and not unit.text:
            zeros = _count_zeros(scaled, space)
            return _Zeros(zeros.gauge / divisor, zeros.absolute / divisor, zeros.unknown)
        case Apply(op, args) if op in _SUMMARIES:
            return _count_zeros(args[0], space)
        case Apply("min" | "max" | "if" as op, args):
            found = {_count_zeros(arg, space) for arg in args[op == "if" :] if arg != Number(0)}
            found = {zeros for zeros in found if not zeros.unknown}
            if found and all(zeros.absolute == 1 for zeros in found):
                return _Zeros(absolute=1)
            return found.pop() if len(found) == 1 else _Zeros(unknown=1)
        case Apply(op) if op in space.functions:
            is_absolute = space.functions[op].unit.reference == "absolute"
            return _Zeros(absolute=is_absolute, unknown=not is_absolute)
    return _Zeros(unknown=1)


def find_counted_unit(node: Node, space: Environment) -> Unit | None:
    """The unit whose conventions an expression has, if that can be told.

    A multiple of a quantity has the quantity's. A product of quantities may have any: V/R is in
    rad/s, and 1/t may be in turns.
    """
    (term, _), *others = list_summands(node)
    if others:
        return find_counted_unit(term, space)
    factors = list(list_factors(term))
    quantities = [(f, p) for f, p in factors if not _is_plain_number(f, space)]
    if len(quantities) != 1 or quantities[0][1] != 1:
        return None
    quantity = quantities[0][0]
    if isinstance(quantity, Apply):
        return find_counted_unit(quantity, space) if quantity.op in ("+", "-") else None
    unit = get_unit(quantity, space)
    variable = space.variables.get(quantity.id) if isinstance(quantity, Name) else None
    if variable and variable.node and not (unit.reference or unit.rotations):
        return unit if find_counted_unit(variable.node, space) else None
    return unit if unit.text else None


def _is_plain_number(node: Node, space: Environment) -> bool:
    """A number that scales a quantity. One that contains 2π converts it instead."""
    return isinstance(node, Number) and not node.unit.text and not is_pi(space, node)


def express_as(node: Node, wanted: Unit, name: str, space: Environment) -> Node:
    """The expression, converted to stand for `name`, which is in the `wanted` unit."""
    if wanted.dimension == PRESSURE:
        reference = find_pressure_reference(node, space)
        if {reference, wanted.reference} != {"gauge", "absolute"}:
            return node
        given = replace(Unit.si(PRESSURE), reference=reference)
        shift = space.conventions.find_conversion(given, wanted, name).shift
        return apply("+" if shift > 0 else "-", node, Number(abs(shift), parse_unit("Pa(a)")))
    counted = find_counted_unit(node, space)
    if counted is None or counted.dimension != wanted.dimension:
        return node
    if counted.rotations != wanted.rotations and _may_be_radians(counted, wanted, space):
        return node
    factor = space.conventions.find_conversion(counted, wanted, name).factor
    return node if factor == 1 else apply("*", node, Number(factor))


def _may_be_radians(first: Unit, second: Unit, space: Environment) -> bool:
    """In a formula, the SI unit 1/s also stands for rad/s. Hz and 1/min never do."""
    plain, other = (second, first) if first.rotations else (first, second)
    if plain.is_angle:
        return False
    is_si = plain.is_si and "hz" not in plain.text.lower()
    return is_si or not other.counts_turns or plain.dimension.powers[2] != -1


def make_absolute(node: Node, space: Environment) -> Node:
    """Add the atmosphere, if the expression is a gauge pressure."""
    return express_as(node, parse_unit("Pa(a)"), "", space)


def align_references(node: Node, space: Environment) -> Node:
    """Convert, or refuse, wherever a checked formula mixes two ways of counting."""
    parts = [part for part in walk(node) if isinstance(part, Name | Number)]
    variables = [space.variables.get(part.id) for part in parts if isinstance(part, Name)]
    units = [get_unit(part, space) for part in parts]
    is_counted = any(unit.reference or unit.rotations for unit in units) or any(
        variable and variable.reference for variable in variables
    )
    return _align(node, space) if is_counted and not space.is_saved else node


def _align(node: Node, space: Environment, whole: Node | None = None) -> Node:
    """`whole` is the sum that the node is a part of. A sum is judged as a whole, so that an
    atmosphere that the user adds anywhere in it is not added again.
    """
    if not isinstance(node, Apply):
        return node
    is_sum = node.op in ("+", "-")
    args = [_align(arg, space, (whole or node) if is_sum else None) for arg in node.args]
    node = replace(node, args=tuple(args))
    if is_sum and whole is None:
        _require_same_counting([term for term, _ in list_summands(node)], space)
        zeros = _count_zeros(node, space)
        if zeros.gauge * zeros.absolute < 0:
            return _convert_gauge_terms(node, space)
    elif node.op in _CHOICES:
        test, pair = args[:-2], args[-2:]
        _require_same_counting(pair, space)
        if _are_gauge_and_absolute(pair, space):
            return replace(node, args=(*test, *(make_absolute(arg, space) for arg in pair)))
    elif node.op == "/" and _is_pressure_ratio(args, space) and not _is_added_to_one(node, whole):
        return replace(node, args=tuple(_convert_gauge_factor(arg, space) for arg in args))
    elif node.op in space.functions:
        arguments = space.functions[node.op].bind(node)
        needs = [a.name == "pressure" or (a.unit and a.unit.reference) for a in arguments]
        pairs = zip(args, needs, strict=True)
        return replace(node, args=tuple(make_absolute(a, space) if n else a for a, n in pairs))
    return node


def _are_gauge_and_absolute(nodes: Sequence[Node], space: Environment) -> bool:
    return {find_pressure_reference(node, space) for node in nodes} >= {"gauge", "absolute"}


def _list_pressure_factors(node: Node, space: Environment) -> list[Node]:
    kinds = ("gauge", "absolute")
    return [f for f, _ in list_factors(node) if find_pressure_reference(f, space) in kinds]


def _is_pressure_ratio(args: Sequence[Node], space: Environment) -> bool:
    """Whether a gauge and an absolute pressure divide each other. Dividing by [bara] does not."""
    found = [_list_pressure_factors(arg, space) for arg in args]
    if [len(factors) for factors in found] != [1, 1] or found[1][0] == Number(
        1.0, get_unit(found[1][0], space)
    ):
        return False
    return _are_gauge_and_absolute([found[0][0], found[1][0]], space)


def _is_added_to_one(ratio: Apply, whole: Node | None) -> bool:
    """In 1 + p/p_atm, the 1 is the atmosphere."""
    signs = dict(list_summands(whole)) if whole else {}
    return Number(1) in signs and signs[Number(1)] == signs.get(ratio)


def _convert_gauge_factor(node: Node, space: Environment) -> Node:
    if isinstance(node, Apply) and node.op in ("*", "/", "^", "sqrt"):
        return replace(node, args=tuple(_convert_gauge_factor(arg, space) for arg in node.args))
    return make_absolute(node, space)


def _convert_gauge_terms(node: Node, space: Environment) -> Node:
    zeros = _count_zeros(node, space)
    if zeros.unknown:  # one of these may be the barometer
        return node
    atmosphere = Number(abs(zeros.gauge) * space.conventions.atmosphere, parse_unit("Pa(a)"))
    return apply("+" if zeros.gauge > 0 else "-", node, atmosphere)


def _require_same_counting(nodes: Sequence[Node], space: Environment) -> None:
    """Refuse to add or compare a normal and an actual volume, or rpm and Hz."""
    counted = [(node, unit) for node in nodes if (unit := find_counted_unit(node, space))]
    for node, _ in counted[1:]:
        first, unit = counted[0]
        if unit.dimension != PRESSURE:
            express_as(node, unit, to_text(first), space)


def list_assumed_absolute(variable: Variable, space: Environment) -> list[Node]:
    """The sums in a derived quantity that must be absolute pressures, and got no atmosphere.

    Each adds to a gauge pressure something that may be the reading of a barometer.
    """
    if variable.node is None:
        return []
    needed = [variable.node] if variable.unit.reference == "absolute" else []
    for part in walk(variable.node):
        if isinstance(part, Apply) and part.op in space.functions:
            pairs = zip(space.functions[part.op].bind(part), part.args, strict=True)
            needed += [arg for argument, arg in pairs if argument.name == "pressure"]
    found = []
    for node in needed:
        while isinstance(node, Name) and (known := space.variables.get(node.id)) and known.node:
            node = known.node
        zeros = _count_zeros(node, space)
        found += [node] if zeros.gauge == 1 and zeros.unknown and not zeros.absolute else []
    return found


def list_doubtful_gauges(formula: Node, space: Environment) -> list[tuple[Node, Node]]:
    """Each gauge pressure that stands where physics needs an absolute one, with its product.

    These are a ratio of two gauge pressures, and a gauge pressure over a temperature.
    """
    found: list[tuple[Node, Node]] = []
    for product, factors in list_products(formula):
        quantities = [(f, p) for f, p in factors if not isinstance(f, Number)]
        gauges = [(f, p) for f, p in quantities if find_pressure_reference(f, space) == "gauge"]
        variables = [
            (space.variables[f.id], p)
            for f, p in quantities
            if isinstance(f, Name) and f.id in space.variables
        ]
        opposed = [p for v, p in variables if v.is_temperature] + [p for _, p in gauges]
        found += [(f, product) for f, p in gauges if any(p * other < 0 for other in opposed)][:1]
    return found
