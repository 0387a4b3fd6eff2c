"""Named quantities, and the expressions that define some of them from others."""

from __future__ import annotations

import math
from collections.abc import Callable, Collection, Iterable, Mapping
from dataclasses import dataclass, field, replace
from fractions import Fraction
from graphlib import CycleError, TopologicalSorter
from typing import Literal, NamedTuple

import numpy as np

from corrfit.errors import CorrfitError, did_you_mean, located
from corrfit.expressions.dimensions.checking import Checker, exact, lookalike
from corrfit.expressions.dimensions.temperature import (
    absolute_weight,
    temperature_unit,
    unit_weight,
)
from corrfit.expressions.evaluation.evaluator import Function, Value, evaluate_with_violations
from corrfit.expressions.evaluation.operations import OPERATIONS
from corrfit.expressions.parsing.nodes import (
    Apply,
    Name,
    Node,
    Number,
    is_too_large,
    names,
    substitute,
)
from corrfit.expressions.parsing.parser import parse
from corrfit.expressions.printing.text import to_text
from corrfit.units import ONE, TEMPERATURE, Unit, names_a_difference

Monomial = dict[str, Fraction]


@dataclass(frozen=True)
class Variable:
    name: str
    kind: Literal["column", "label", "constant", "derived"]
    unit: Unit = ONE
    node: Node | None = None  # the definition of a derived quantity
    value: float | None = None  # in SI, of a constant or of what follows from constants alone
    symbol: str = ""
    description: str = ""
    derived_weight: float | None = None

    @property
    def is_label(self) -> bool:
        return self.kind == "label"

    @property
    def weight(self) -> float | None:
        """See `absolute_weight`."""
        weight = unit_weight(self.unit) if self.node is None else self.derived_weight
        if weight is None and self.unit.dimension == TEMPERATURE and names_a_difference(self.name):
            return 0.0
        return weight


class Definition(NamedTuple):
    source: str | Node
    where: str = ""
    unit: Unit | None = None
    symbol: str = ""
    description: str = ""


@dataclass
class Namespace:
    """`variables` keeps each derived quantity after all that it needs."""

    functions: Mapping[str, Function] = field(default_factory=dict)
    macros: Mapping[str, Callable[[Apply], Node]] = field(default_factory=dict)
    variables: dict[str, Variable] = field(default_factory=dict)
    summaries: bool = False  # whether mean(...) and its like are allowed
    undeclared: tuple[str, ...] = ()  # the data's other columns, for messages

    def copy(self) -> Namespace:
        return replace(self, variables=dict(self.variables))

    def add(self, variable: Variable) -> None:
        if earlier := self.variables.get(variable.name):
            kind = "derived quantity" if earlier.kind == "derived" else earlier.kind
            raise CorrfitError(f'"{variable.name}" is already a {kind}', remedy="Rename one.")
        self.variables[variable.name] = variable

    def unknown(self, name: str, also: Iterable[str] = ()) -> CorrfitError:
        if name in self.functions or name in self.macros:
            return CorrfitError(f"{name} is a function", remedy=f"Call it: {name}(...).")
        remedy = did_you_mean(name, dict.fromkeys([*self.variables, *also, *self.undeclared]))
        if name in self.undeclared:
            remedy = "The data have such a column: declare it under [columns], with its unit."
        elif not remedy.startswith("Did"):
            remedy += " Or declare it as a column, a constant or a derived quantity."
        return CorrfitError(f'unknown name "{name}"', remedy=remedy.strip())

    def parse(self, source: str | Node) -> Node:
        """A name that is no identifier, such as a header, may stand alone without backticks."""
        if not isinstance(source, str):
            return source
        return Name(source) if source in self.variables else parse(source)

    def compile(self, source: str | Node, declared: Unit | None = None) -> tuple[Node, Unit]:
        """A checked numeric expression, and the unit to show it in."""
        checker = Checker(self)
        typed = checker.visit(self.parse(source))
        node, unit = typed.node, checker.number(typed).natural()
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
        return node, declared or unit

    def condition(self, source: str) -> Node:
        node = Checker(self).visit(self.parse(source)).node
        self.require_condition(node)
        return node

    def require_condition(self, node: Node) -> None:
        defined: Node | None = node
        while isinstance(defined, Name) and defined.id in self.variables:
            defined = self.variables[defined.id].node
        operation = OPERATIONS.get(defined.op) if isinstance(defined, Apply) else None
        if not operation or operation.rule not in ("compare", "logic"):
            raise CorrfitError(
                f"{to_text(node)} is not a condition", remedy="Compare two values, as in Re > 2300."
            )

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
            declared = declared and declared.as_meant_for(name)
            with located(where):
                try:
                    node, unit = self.compile(nodes[name], declared)
                except CorrfitError as error:
                    for word in names(nodes[name]):  # suggest from those still to come, too
                        if error.problem == f'unknown name "{word}"':
                            raise self.unknown(
                                word, [n for n in definitions if n != name]
                            ) from None
                    raise
                value = self.constant_value(node)
                if value is not None and not math.isfinite(value):
                    raise CorrfitError(
                        "this has no finite value",
                        remedy="Look for a division by zero, too large a power, or a root or "
                        "logarithm of a negative number.",
                    )
                weight = unit_weight(unit) if declared else None
                weight = absolute_weight(node, self) if weight is None else weight
                self.add(Variable(name, "derived", unit, node, value, symbol, description, weight))

    def closure(self, *nodes: Node, given: Collection[str] = ()) -> list[Variable]:
        """Every variable that the nodes need, short of those given, in the order of evaluation."""
        needed, stack = set(), names(*nodes)
        while stack:
            name = stack.pop()
            if name not in needed and name not in given and name in self.variables:
                needed.add(name)
                if (node := self.variables[name].node) is not None:
                    stack.extend(names(node))
        return [variable for name, variable in self.variables.items() if name in needed]

    def inputs(self, *nodes: Node, given: Collection[str] = ()) -> list[str]:
        """The columns behind the nodes."""
        closure = self.closure(*nodes, given=given)
        return [variable.name for variable in closure if variable.kind in ("column", "label")]

    def evaluate(self, node: Node, values: dict[str, Value]) -> Value:
        """Evaluate from the values given, adding to them each derived quantity met on the way."""
        return self.evaluate_with_violations(node, values)[0]

    def find_range_violations(self, node: Node, values: dict[str, Value]) -> list[str]:
        """Evaluate as `evaluate` does, and return a message for each range violation, in order.

        A derived quantity that is already in `values` is not checked again.
        """
        return self.evaluate_with_violations(node, values)[1]

    def evaluate_with_violations(
        self, node: Node, values: dict[str, Value]
    ) -> tuple[Value, list[str]]:
        """The results of `evaluate` and of `find_range_violations`, from one evaluation."""
        violations = []
        if "pi" not in self.variables:
            values.setdefault("pi", Value(np.float64(math.pi)))
        for variable in self.closure(node, given=values):
            if variable.node is not None:
                values[variable.name], messages = evaluate_with_violations(
                    variable.node, values, self.functions
                )
                violations += messages
            elif variable.value is not None:
                values[variable.name] = Value(np.float64(variable.value))
        value, messages = evaluate_with_violations(node, values, self.functions)
        return value, violations + messages

    def constant_value(self, node: Node) -> float | None:
        """The SI value of an expression that needs no column and no parameter."""
        values = {}
        for name in names(node):
            variable = self.variables.get(name)
            if variable and variable.value is not None:
                values[name] = Value(np.float64(variable.value))
            elif variable or name != "pi":
                return None
        return float(self.evaluate(node, values).data)

    def written_out(self, node: Node, given: Mapping[str, Node]) -> Node:
        """The expression in terms of what is given, with constants as numbers."""
        forms = dict(given)
        for variable in self.closure(node, given=given):
            if variable.node is not None:
                forms[variable.name] = _bounded(substitute(variable.node, forms))
            elif variable.value is not None:
                # Whether a number in °C is a temperature depends on where it stands.
                unit = Unit.si(TEMPERATURE) if variable.unit.offset else variable.unit
                forms[variable.name] = Number(unit.from_si(variable.value), unit)
        return _bounded(substitute(node, forms))

    def monomial(self, node: Node, *, stop: Collection[str] = ()) -> Monomial | None:
        """The exponents, if the node is a product of powers.

        Dimensionless derived quantities are opened; with `stop`, all are but those named.
        """
        known: dict[str, Monomial] = {}
        for variable in self.closure(node, given=stop):
            if variable.node and (stop or variable.unit.dimension.is_dimensionless):
                opened = self._exponents(variable.node, known)
                known[variable.name] = opened or {variable.name: Fraction(1)}
        return self._exponents(node, known)

    def _exponents(self, node: Node, known: Mapping[str, Monomial]) -> Monomial | None:
        match node:
            case Name(name) if name in self.variables:
                return known.get(name, {name: Fraction(1)})
            case Number() | Name():
                return {}
            case Apply("*" | "/" as op, (left, right)):
                parts = [(left, Fraction(1)), (right, Fraction(1 if op == "*" else -1))]
            case Apply("sqrt" | "cbrt" as op, (base,)):
                parts = [(base, Fraction(1, 2 if op == "sqrt" else 3))]
            case Apply("^", (base, power)) if (value := self.constant_value(power)) is not None:
                parts = [(base, exact(value))]
            case _:
                return None
        total: Monomial = {}
        for part, scale in parts:
            if (exponents := self._exponents(part, known)) is None:
                return None
            for name, exponent in exponents.items():
                total[name] = total.get(name, 0) + exponent * scale
        return {name: exponent for name, exponent in total.items() if exponent}


def _bounded(node: Node) -> Node:
    if is_too_large(node):
        raise CorrfitError(
            "the formula is too long once its derived quantities are written out",
            remedy="Simplify the derived quantities.",
        )
    return node
