"""The names that a formula can use, and the evaluation of formulas that are already checked."""

from __future__ import annotations

import math
from collections.abc import Callable, Collection, Iterable, Mapping
from dataclasses import dataclass, field

import numpy as np

from corrfit.errors import CorrfitError, UnknownNameError, did_you_mean
from corrfit.expressions.evaluation.evaluator import Function, Value, evaluate_with_violations
from corrfit.expressions.evaluation.operations import OPERATIONS
from corrfit.expressions.parsing.nodes import Apply, Name, Node, Number, names, walk
from corrfit.expressions.printing.text import to_text
from corrfit.expressions.variable import Variable
from corrfit.spelling import find_closest
from corrfit.units import Conventions


@dataclass
class Environment:
    """Variables and functions by name. `Namespace` adds the checking of new formulas.

    In `variables`, each derived quantity comes after all the variables that it uses.
    """

    functions: Mapping[str, Function] = field(default_factory=dict)
    macros: Mapping[str, Callable[[Apply, Environment], Node]] = field(default_factory=dict)
    variables: dict[str, Variable] = field(default_factory=dict)
    summaries: bool = False  # whether functions over all rows, such as mean(...), are allowed
    undeclared: tuple[str, ...] = ()  # the data's other columns, for messages
    conventions: Conventions = field(default_factory=Conventions)
    is_saved: bool = False  # its formulas are a saved correlation's, with every conversion written

    def add(self, variable: Variable) -> None:
        """Add a variable, unless its name is taken."""
        if earlier := self.variables.get(variable.name):
            kind = "derived quantity" if earlier.kind == "derived" else earlier.kind
            raise CorrfitError(f'"{variable.name}" is already a {kind}', remedy="Rename one.")
        self.variables[variable.name] = variable

    def unknown(self, name: str, also: Iterable[str] = ()) -> CorrfitError:
        """The error for a name that is not a variable. `also` has more names to suggest."""
        if name in self.functions or name in self.macros:
            return CorrfitError(f"{name} is a function", remedy=f"Call it: {name}(...).")
        choices = dict.fromkeys([*self.variables, *also, *self.undeclared])
        remedy = did_you_mean(name, choices)
        if name in self.undeclared:
            remedy = "The data have such a column: declare it under [columns], with its unit."
        elif find_closest(name, choices) is None:
            remedy += " Or declare it as a column, a constant or a derived quantity."
        return UnknownNameError(name, remedy=remedy.strip())

    def require_condition(self, node: Node) -> None:
        """Raise an error unless the expression is true or false, rather than a number."""
        defined: Node | None = node
        while isinstance(defined, Name) and defined.id in self.variables:
            defined = self.variables[defined.id].node
        operation = OPERATIONS.get(defined.op) if isinstance(defined, Apply) else None
        if not operation or operation.rule not in ("compare", "logic"):
            raise CorrfitError(
                f"{to_text(node)} is not a condition", remedy="Compare two values, as in Re > 2300."
            )

    def closure(self, *nodes: Node, given: Collection[str] = ()) -> list[Variable]:
        """Every variable that the nodes need, except those given, in the order of evaluation."""
        needed, stack = set(), names(*nodes)
        while stack:
            name = stack.pop()
            if name not in needed and name not in given and name in self.variables:
                needed.add(name)
                if (node := self.variables[name].node) is not None:
                    stack.extend(names(node))
        return [variable for name, variable in self.variables.items() if name in needed]

    def list_unit_notes(self, *formulas: Node | None) -> list[str]:
        """How the units of the variables, and of the numbers in any formula, were read."""
        variables = self.variables.values()
        nodes = filter(None, (*(variable.node for variable in variables), *formulas))
        units = [variable.unit for variable in variables]
        units += [part.unit for node in nodes for part in walk(node) if isinstance(part, Number)]
        return list(dict.fromkeys(unit.note for unit in units if unit.note))

    def inputs(self, *nodes: Node, given: Collection[str] = ()) -> list[str]:
        """The columns that the nodes need, directly or through derived quantities."""
        closure = self.closure(*nodes, given=given)
        return [variable.name for variable in closure if variable.kind in ("column", "label")]

    def evaluate(self, node: Node, values: dict[str, Value]) -> Value:
        """Evaluate in SI. Each derived quantity that is computed is added to `values`."""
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
