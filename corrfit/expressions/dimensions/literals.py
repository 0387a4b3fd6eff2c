"""What a number means beside a quantity in °C, degrees or per cent.

corrfit computes in kelvin, radians and fractions. A formula copied from a spreadsheet may convert
them again, or mean a difference by "5 °C". Each such number is read as it was meant, or refused.
"""

from __future__ import annotations

import math
from collections.abc import Iterator

from corrfit.errors import CorrfitError
from corrfit.expressions.dimensions.temperature import absolute_weight
from corrfit.expressions.environment import Environment
from corrfit.expressions.parsing.nodes import COMPARISONS, Apply, Name, Node, Number, apply
from corrfit.expressions.printing.text import number_text, to_text
from corrfit.units import ONE, TEMPERATURE, Unit

_CHOICES = (*COMPARISONS, "min", "max", "if")
_ICE_POINTS = (273, 273.15, 273.16, 459.67, 460)


def interpret_literals(node: Apply, space: Environment) -> Apply:
    """The operation, with the numbers among its operands made explicit."""
    match node:
        case Apply("sin" | "cos" | "tan", (Number(value, unit),)) if unit == ONE and abs(value) > 7:
            raise _make_ambiguity_error(
                node, f"Write {value:g}° for degrees, or {number_text(value)} [rad] for radians."
            )
        case Apply("/", (left, Number(1, unit))) if unit.offset:
            return _convert_to_scale_reading(left, unit, space)
        case Apply("+" | "-" | "*" | "/" as op, (left, right)):
            first = _interpret_operand(node, left, right, space) if op in "*/" else left
            if op in "+-" and isinstance(left, Number):
                _refuse_conversion(node, left, right, space)
            return apply(op, first, _interpret_operand(node, right, left, space))
        case Apply(op, (*test, left, right)) if op in _CHOICES and len(test) == (op == "if"):
            pair = (
                _interpret_alternative(op, left, right, space),
                _interpret_alternative(op, right, left, space),
            )
            return apply(op, *test, *pair)
    return node


def _make_ambiguity_error(node: Node, remedy: str) -> CorrfitError:
    return CorrfitError(f"{to_text(node)} may not mean what it seems to", remedy=remedy)


def _get_declared_unit(node: Node, space: Environment) -> Unit:
    variable = space.variables.get(node.id) if isinstance(node, Name) else None
    return variable.unit if variable else ONE


def _convert_to_scale_reading(quantity: Node, scale: Unit, space: Environment) -> Apply:
    """T/[°C] is the number that a thermometer shows."""
    weight, degree = absolute_weight(quantity, space), Number(1.0, scale.difference)
    if weight == 0:
        return apply("/", quantity, degree)
    if weight == 1 or _get_declared_unit(quantity, space).dimension == TEMPERATURE:
        return apply("/", apply("-", quantity, Number(0.0, scale)), degree)
    raise _make_ambiguity_error(
        apply("/", quantity, Number(1.0, scale)),
        f"Bracket a temperature with its unit, as in 2 * (T/[{scale}]), "
        f"or divide by [{scale.difference}] for one degree.",
    )


def _interpret_operand(whole: Apply, number: Node, other: Node, space: Environment) -> Node:
    if not isinstance(number, Number):
        return number
    _refuse_conversion(whole, number, other, space)
    if not (number.unit.offset and number.value):
        return number
    weight, step = absolute_weight(other, space), Number(number.value, number.unit.difference)
    if (whole.op, weight) in (("+", 1), ("-", 0), ("/", 0)):
        return step
    if whole.op == "-" or (whole.op, weight) == ("/", 1):
        return number
    kelvin = number.unit.to_si(number.value)
    raise _make_ambiguity_error(
        whole, f"Write {to_text(step)} for a difference, or {kelvin:.10g} [K] for a temperature."
    )


def _refuse_conversion(whole: Apply, number: Number, other: Node, space: Environment) -> None:
    """Refuse arithmetic that is right for the number in the file, but not for the quantity."""
    size, adds, is_bare = abs(number.value), whole.op in "+-", number.unit == ONE
    unit = _get_declared_unit(other, space)
    if adds and size in _ICE_POINTS and not number.unit.offset:
        if unit.dimension == TEMPERATURE and (is_bare or (unit.offset and whole.op == "+")):
            raise _make_ambiguity_error(
                whole,
                f"corrfit converts temperatures itself: leave out the {size:g}. "
                f"For the number of degrees Celsius, write {to_text(other)}/[°C].",
            )
    elif is_bare and size and (adds or (whole.op == "/" and whole.args[1] is number)):
        for factor in [other] if adds else _list_factors(other):
            unit, name = _get_declared_unit(factor, space), to_text(factor)
            if not unit.dimension.is_dimensionless:
                continue
            in_degrees = math.isclose(unit.scale, math.pi / 180) and (adds or size >= 10)
            if in_degrees or (unit.scale == 0.01 and size == 100):
                raise _make_ambiguity_error(
                    whole,
                    f"corrfit converts {name} from {unit} itself. Leave the conversion out, "
                    f"or give the number its unit: {size:g} [{unit}].",
                )


def _list_factors(node: Node) -> Iterator[Node]:
    if isinstance(node, Apply) and node.op == "*":
        for arg in node.args:
            yield from _list_factors(arg)
    else:
        yield node


def _interpret_alternative(op: str, number: Node, other: Node, space: Environment) -> Node:
    """Give a unit to a number that is compared with a quantity, or chosen in its place."""
    if not isinstance(number, Number):
        return number
    weight, unit = absolute_weight(other, space), _get_declared_unit(other, space)
    if number.unit.offset and weight == 0:
        return Number(number.value, number.unit.difference)
    if number.unit != ONE:
        return number
    if op in COMPARISONS and unit.text:  # a bare number is in the unit of the name beside it
        return Number(number.value, unit)
    scaled = unit.dimension.is_dimensionless and unit.scale != 1 and abs(number.value) > 1
    if weight == 1 or scaled:
        raise CorrfitError(
            f"{to_text(number)} beside {to_text(other)} has no unit",
            remedy=f"Give it one, as in {to_text(number)} [{unit.text or '°C'}].",
        )
    return number
