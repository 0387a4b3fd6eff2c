"""An equation as an expression: the root node, whose value is the solution.

    solve_for(unknown, left, right, start, floor)

is the value of `unknown` nearest to `start` at which `left` equals `right`. The unknown is a pure
number, and has a name that no variable can have. `floor` is as in `find_root`.
"""

from __future__ import annotations

from itertools import count

from corrfit.expressions.parsing.nodes import (
    ROOT,
    Apply,
    Name,
    Node,
    Number,
    apply,
    substitute,
    walk,
)
from corrfit.units import Unit


def is_root(node: Node) -> bool:
    return isinstance(node, Apply) and node.op == ROOT


def has_root(node: Node) -> bool:
    """Whether an equation must be solved to evaluate the expression."""
    return any(map(is_root, walk(node)))


def split_equation(response: Node, equation: Node) -> tuple[Node, Node]:
    """The two sides of a law. An expression that is no equation is the value of the response."""
    match equation:
        case Apply("==", (left, right)):
            return left, right
    return response, equation


def express_in_unit(number: Node, unit: Unit) -> Node:
    """The quantity for which a pure number stands."""
    quantity = apply("*", number, Number(1.0, unit.difference)) if unit.text else number
    return apply("+", quantity, Number(0.0, unit)) if unit.offset else quantity


def solve_equation(equation: Node, name: str, unit: Unit, start: Node, floor: float) -> Node:
    """An expression for the variable `name` of an equation. `start` and `floor` are in `unit`."""
    taken = {part.id for part in walk(equation) if isinstance(part, Name)}
    unknown = next(Name(f"?{i}") for i in count(1) if f"?{i}" not in taken)
    sides = split_equation(Name(name), equation)
    left, right = (substitute(side, {name: express_in_unit(unknown, unit)}) for side in sides)
    return express_in_unit(apply(ROOT, unknown, left, right, start, Number(floor)), unit)
