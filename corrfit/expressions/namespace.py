"""Named quantities, and the expressions that define some of them from others."""

from __future__ import annotations

import math
from collections.abc import Collection, Mapping
from dataclasses import dataclass, replace
from fractions import Fraction
from graphlib import CycleError, TopologicalSorter
from typing import NamedTuple

from corrfit.errors import CorrfitError, Place, UnknownNameError, located
from corrfit.expressions.dimensions.checking import Checker, exact, lookalike
from corrfit.expressions.dimensions.references import (
    align_references,
    express_as,
    find_counted_unit,
    find_pressure_reference,
)
from corrfit.expressions.dimensions.temperature import (
    absolute_weight,
    temperature_unit,
)
from corrfit.expressions.environment import Environment
from corrfit.expressions.parsing.nodes import (
    LONGEST_OWN_CHAIN,
    Apply,
    Name,
    Node,
    Number,
    is_too_large,
    names,
    substitute,
)
from corrfit.expressions.parsing.parser import parse
from corrfit.expressions.variable import Variable, unit_weight
from corrfit.units import PRESSURE, TEMPERATURE, Unit, unit_product
from corrfit.units.parser import unit_factors

__all__ = ["Definition", "Monomial", "Namespace", "Variable"]

Monomial = dict[str, Fraction]


class Definition(NamedTuple):
    """The formula of a derived quantity. `where` is its place, for error messages."""

    source: str | Node
    where: Place | str = ""
    unit: Unit | None = None
    symbol: str = ""
    description: str = ""


@dataclass
class Namespace(Environment):
    """An environment that can also parse and check formulas, and define quantities by them."""

    def copy(self) -> Namespace:
        """A copy to which variables can be added without changing this namespace."""
        return replace(self, variables=dict(self.variables))

    def parse(self, source: str | Node) -> Node:
        """Parse a formula. Any variable's name, if it is the whole text, needs no backticks."""
        if not isinstance(source, str):
            return source
        return Name(source) if source in self.variables else parse(source)

    def compile(self, source: str | Node, declared: Unit | None = None) -> tuple[Node, Unit]:
        """Parse and check a numeric expression. Also return the unit to show it in."""
        checker = Checker(self)
        typed = checker.visit(self.parse(source))
        node, unit = align_references(typed.node, self), checker.number(typed).natural()
        if declared and declared.dimension != unit.dimension:
            raise CorrfitError(
                f"{checker.describe(typed)} cannot be given in {declared.text or 'no unit'}: "
                f"{unit.dimension} and {declared.dimension} differ",
                remedy="Check the formula, and the units of what it uses.",
            )
        if isinstance(node, Name) and node.id in self.variables and not declared:
            return node, self.variables[node.id].unit
        if unit.dimension == TEMPERATURE:
            return node, temperature_unit(node, self, declared) or unit
        if declared and not self.is_saved:
            return express_as(node, declared, "the result", self), declared
        return node, self._correct_reference(node, declared or unit, is_declared=bool(declared))

    def _correct_reference(self, node: Node, unit: Unit, is_declared: bool) -> Unit:
        """A result does not inherit barg from p + 1 [atm], nor Nm3 from Q * T/T0."""
        if unit.dimension == PRESSURE and unit.reference:
            found = find_pressure_reference(node, self)
            if found == unit.reference or (is_declared and found != "absolute"):
                return unit
            # The text of the unit names its reference, and the single units in it do not.
            return unit_product(unit_factors(unit.text))
        if unit.reference and not is_declared and not find_counted_unit(node, self):
            behind = (self.variables[n].unit.dimension for n in names(node) if n in self.variables)
            if any(each in (PRESSURE, TEMPERATURE) or each.name == "density" for each in behind):
                return Unit.si(unit.dimension)
        return unit

    def condition(self, source: str) -> Node:
        """Parse and check an expression that is true or false."""
        checker = Checker(self)
        typed = checker.check_condition(checker.visit(self.parse(source)))
        return align_references(typed.node, self)

    def define(self, definitions: Mapping[str, Definition]) -> None:
        """Add derived quantities, given in any order."""
        pending = {lookalike(name): name for name in definitions}
        nodes, needs = {}, {}
        for name, definition in definitions.items():
            with located(definition.where):
                nodes[name] = self.parse(definition.source)
                used = [n for n in names(nodes[name]) if n not in self.variables]
                needs[name] = [pending[k] for k in map(lookalike, used) if k in pending]
        try:
            order = list(TopologicalSorter(needs).static_order())
        except CycleError as error:
            cycle = error.args[1][::-1]
            raise CorrfitError(
                f"{cycle[0]} is defined through itself, in a cycle: {' -> '.join(cycle)}",
                where=definitions[cycle[0]].where,
                remedy="Define one of these from columns and constants, or rename it.",
            ) from None
        for name in order:
            _, where, declared, symbol, description = definitions[name]
            declared = declared and self.conventions.adopt_unit(declared.as_meant_for(name))
            with located(where):
                try:
                    node, unit = self.compile(nodes[name], declared)
                except UnknownNameError as error:
                    if error.name not in names(nodes[name]):
                        raise
                    # The quantities that are not yet defined may be suggested too.
                    raise self.unknown(error.name, [n for n in definitions if n != name]) from None
                value = self.constant_value(node)
                if value is not None and not math.isfinite(value):
                    raise CorrfitError(
                        "this has no finite value",
                        remedy="Look for a division by zero, too large a power, or a root or "
                        "logarithm of a negative number.",
                    )
                weight = unit_weight(unit) if declared else None
                weight = absolute_weight(node, self) if weight is None else weight
                variable = Variable(name, "derived", unit, node, value, symbol, description, weight)
                if unit.dimension == PRESSURE:
                    reference = find_pressure_reference(node, self)
                    variable = replace(variable, derived_reference=reference)
                self.add(variable)

    def written_out(self, node: Node, given: Mapping[str, Node]) -> Node:
        """The expression in terms of what is given, with constants as numbers."""
        forms = dict(given)
        for variable in self.closure(node, given=given):
            if variable.node is not None:
                forms[variable.name] = _limit_size(substitute(variable.node, forms))
            elif variable.value is not None:
                # Whether a number in °C is a temperature depends on where it stands.
                unit = Unit.si(TEMPERATURE) if variable.unit.offset else variable.unit
                forms[variable.name] = Number(unit.from_si(variable.value), unit)
        return _limit_size(substitute(node, forms))

    def monomial(self, node: Node, *, stop: Collection[str] = ()) -> Monomial | None:
        """The exponents, if the node is a product of powers.

        Dimensionless derived quantities are replaced by their definitions. With `stop`, every
        derived quantity is replaced, except those that it names.
        """
        known: dict[str, Monomial] = {}
        for variable in self.closure(node, given=stop):
            if variable.node and (stop or variable.unit.dimension.is_dimensionless):
                expanded = self._find_exponents(variable.node, known)
                known[variable.name] = expanded or {variable.name: Fraction(1)}
        return self._find_exponents(node, known)

    def _find_exponents(self, node: Node, known: Mapping[str, Monomial]) -> Monomial | None:
        match node:
            case Name(name) if name in self.variables:
                return known.get(name, {name: Fraction(1)})
            case Number() | Name():
                return {}
            case Apply("*" | "/" as op, (left, right)):
                factors = [(left, Fraction(1)), (right, Fraction(1 if op == "*" else -1))]
            case Apply("sqrt" | "cbrt" as op, (base,)):
                factors = [(base, Fraction(1, 2 if op == "sqrt" else 3))]
            case Apply("^", (base, power)) if (value := self.constant_value(power)) is not None:
                factors = [(base, exact(value))]
            case _:
                return None
        total: Monomial = {}
        for factor, scale in factors:
            if (exponents := self._find_exponents(factor, known)) is None:
                return None
            for name, exponent in exponents.items():
                total[name] = total.get(name, 0) + exponent * scale
        return {name: exponent for name, exponent in total.items() if exponent}


def _limit_size(node: Node) -> Node:
    if is_too_large(node, LONGEST_OWN_CHAIN):
        raise CorrfitError(
            "the formula is too long once its derived quantities are written out",
            remedy="Simplify the derived quantities.",
        )
    return node
