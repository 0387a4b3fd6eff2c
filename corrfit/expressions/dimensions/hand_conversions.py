"""Find a spreadsheet's D/1000, where D has its unit already."""

from __future__ import annotations

import math
from collections.abc import Iterable

from corrfit.expressions.dimensions.products import list_factors, list_products
from corrfit.expressions.environment import Environment
from corrfit.expressions.parsing.nodes import Name, Node, Number
from corrfit.expressions.variable import Variable
from corrfit.units import Unit
from corrfit.units.parser import unit_factors


def find_hand_conversions(
    formulas: Iterable[Node], space: Environment, *, only_whole: bool = False
) -> dict[str, Node]:
    """The variables that seem to be converted to SI by hand, each with the product that does so.

    With `only_whole`, a part of a conversion does not count, such as the 60 for l/min.
    """
    variables = space.variables
    found: dict[str, Node] = {}
    for formula in formulas:
        for product, factors in list_products(formula):
            numbers = [(n.value, p) for n, p in factors if isinstance(n, Number) and _is_bare(n)]
            powers = [(n.id, p) for n, p in factors if isinstance(n, Name)]
            units = [(n, variables[n].unit, p) for n, p in powers if n in variables]
            for name, unit, power in units:
                if not sum(p for _, other, p in units if other.same_size(unit)):
                    continue  # in a ratio, the number is meant: 100 * dz/L
                if unit.turn == 1:  # N/(2*pi), though N counts turns already
                    has_pi = ("pi", -power) in powers and (2, -power) in numbers
                else:
                    has_pi = unit.counts_turns and ("pi", power) in powers
                logarithms = (math.log(number) * p / power for number, p in numbers)
                if (has_pi and not only_whole) or any(
                    _is_conversion_factor(x, unit, only_whole) for x in logarithms
                ):
                    found.setdefault(name, product)
    return found


def _is_bare(number: Number) -> bool:
    return 1e-12 < number.value < 1e12 and not number.unit.text


def _is_conversion_factor(logarithm: float, unit: Unit, only_whole: bool) -> bool:
    """Whether a number in this unit would be multiplied by the factor on its way to SI."""
    if unit.is_si or unit.offset or unit.dimension.is_dimensionless:
        return False
    in_turns = unit.with_turn(1.0)
    sizes = [unit.with_turn(math.tau).scale, in_turns.scale]
    sizes += [2 * in_turns.scale] if unit.counts_turns else []  # pi*N/30
    for part, power in () if only_whole else unit_factors(unit.text):  # the minutes in l/min
        if part.dimension.name == "time" and part.scale in (60, 3600):
            sizes.append(part.scale ** float(power))
    return any(abs(logarithm - math.log(size)) < 2e-3 for size in sizes if size != 1)


def converts_whole_product(variable: Variable, space: Environment) -> bool:
    """Whether a derived quantity has a handbook's factor, as M*N/5252 has for a power in hp."""
    if variable.node is None or variable.unit.offset or variable.unit.dimension.is_dimensionless:
        return False
    written, needed = 0.0, -math.log(variable.unit.with_turn(math.tau).scale)  # logarithms
    for factor, power in list_factors(variable.node):
        if isinstance(factor, Number) and _is_bare(factor):
            written += power * math.log(factor.value)
        elif isinstance(factor, Name) and factor.id in space.variables:
            needed += power * math.log(space.variables[factor.id].unit.with_turn(math.tau).scale)
        else:
            return False
    # A small number, such as 2 or 1/4, more likely belongs to the physics.
    return abs(needed) > math.log(9) and abs(written - needed) < 2e-3
