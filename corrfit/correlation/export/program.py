"""A correlation as steps of plain arithmetic, with each variable a number in its own unit."""

from __future__ import annotations

import math
from collections.abc import Mapping
from dataclasses import dataclass, replace

from corrfit.correlation.law import FittedCorrelation, as_written
from corrfit.correlation.series import FOUND
from corrfit.correlation.wording import tidy_signs
from corrfit.errors import CorrfitError
from corrfit.expressions.evaluation.operations import OPERATIONS
from corrfit.expressions.namespace import Definition, Namespace, Variable
from corrfit.expressions.parsing.nodes import (
    Apply,
    Name,
    Node,
    Number,
    apply,
    names,
    rewrite,
    walk,
)
from corrfit.expressions.printing.text import to_text
from corrfit.units import Unit


@dataclass(frozen=True)
class ExportProgram:
    """The inputs and steps of exported code.

    An input has a `node` if it stands for a published law or a fluid property, which the code
    does not contain.

    The nodes of the steps have no units. A condition is a number: 1, 0, or NaN if it has no
    value. The operation "same" compares labels, and "known series" fails if its operand is 0.
    The last step gives the result.
    """

    inputs: tuple[Variable, ...]
    steps: tuple[tuple[Variable, Node], ...]

    @property
    def result(self) -> Variable:
        return self.steps[-1][0]

    def uses(self, op: str) -> bool:
        nodes = (inner for _, node in self.steps for inner in walk(node))
        return any(isinstance(inner, Apply) and inner.op == op for inner in nodes)


def program_of(correlation: FittedCorrelation) -> ExportProgram:
    space = correlation.space.copy()

    def assign(name: str, node: Node) -> Name:
        """The response may be behind a predictor too, so its prediction needs a new name."""
        variable, node = space.variables[name], rewrite(node, lift)
        behind = {v.name for v in space.closure(node)}
        while name in behind:
            name += "_fitted"
        space.variables.pop(name, None)
        space.add(replace(variable, name=name, kind="derived", node=node, value=None))
        return Name(name)

    def lift(node: Node) -> Node:
        """Make a variable of each call of a published law."""
        if not _is_external(node):
            return node
        if not set(names(node)) <= {"pi", *space.variables}:
            raise CorrfitError(
                "this implicit law computes a fluid property or a published law from its own "
                "response, which exported code cannot do",
                remedy="Use corrfit predict, or corrfit.Correlation in Python.",
            )
        if (name := to_text(node)) not in space.variables:
            space.define({name: Definition(node)})
        return Name(name)

    defined_names: dict[str, str] = {}

    def define(wanted: str, node: Node) -> Node:
        """Make a step of a coefficient that depends on the series."""
        name = wanted
        while name in space.variables:
            name += "_"
        space.add(Variable(name, "derived", node=node))
        defined_names[wanted] = name
        return Name(name)

    result = assign(correlation.response, correlation.explicit(define))
    if correlation.outcome != correlation.response:
        kept = (
            name
            for name in correlation.space.variables
            if not correlation.depends_on(name, correlation.target)
        )
        result = assign(
            correlation.target, correlation.solved(result, {name: Name(name) for name in kept})
        )

    defined = dict(space.variables)
    space.variables |= {
        name: replace(v, node=None, kind="constant" if v.value is not None else "column")
        for name, v in defined.items()
        if v.node and any(map(_is_external, walk(v.node)))
    }
    inputs, steps = [], []
    for variable in space.closure(result):
        if variable.node:
            node = _convert_from_si(_translate_number(variable.node, space), variable.unit)
            if variable.name == defined_names.get(FOUND):
                node = apply("known series", node)
            steps.append((variable, rewrite(node, _simplify_node)))
        elif variable.value is not None:
            steps.append((variable, Number(as_written(variable.value, variable.unit))))
        else:
            inputs.append(defined[variable.name])
    return ExportProgram(tuple(inputs), tuple(steps))


def _is_external(node: Node) -> bool:
    return isinstance(node, Apply) and node.op not in OPERATIONS


def _convert_from_si(node: Node, unit: Unit) -> Node:
    return apply("/", apply("-", node, Number(unit.offset)), Number(unit.scale))


def _translate_number(node: Node, space: Namespace) -> Node:
    """The value in SI."""
    match node:
        case Number(value, unit):
            return Number(float(unit.to_si(value)))
        case Name(name) if name not in space.variables:  # pi, or the unknown of an equation
            return Number(math.pi) if name == "pi" else node
        case Name(name):
            unit = space.variables[name].unit
            return apply("+", apply("*", node, Number(unit.scale)), Number(unit.offset))
        case Apply("within", (value, *_)):
            return _translate_number(value, space)
        case Apply("==" | "!=" as op, args) if _is_text(args[0], space.variables):
            same = apply("same", *args)
            return same if op == "==" else apply("not", same)
        case Apply(op, args):
            return apply(op, *(_translate_number(arg, space) for arg in args))
    return node


def _is_text(node: Node, variables: Mapping[str, Variable]) -> bool:
    if isinstance(node, Name):
        return node.id in variables and variables[node.id].is_label
    return not isinstance(node, Apply | Number)


def _simplify_node(node: Node) -> Node:
    """Chiefly, cancel a conversion to SI against the conversion back."""
    match node:
        case Apply("+" | "-", (x, Number(0))) | Apply("*" | "/" | "^", (x, Number(1))):
            return x
        case Apply("*", (Number(1), x)):
            return x
        case Apply("/", (Apply("*", (x, Number(a))), Number(b))) if a == b != 0:
            return x
        case Apply("-", (Apply("+", (x, Number(a))), Number(b))) if a == b:
            return x
        case Apply("/", (x, Apply("/", (Number(1), y)))):
            return apply("*", x, y)
        case Apply("exp", (Number(a),)) if abs(a) < 700:
            return Number(math.exp(a))
    return tidy_signs(node)
