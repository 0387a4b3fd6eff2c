"""A correlation's ranges, constants and signs, written for people to read."""

from __future__ import annotations

from collections.abc import Iterable

from corrfit.errors import listing
from corrfit.expressions.namespace import Variable
from corrfit.expressions.parsing.nodes import Apply, Node, Number, apply
from corrfit.formatting import quantity_text, significant
from corrfit.units import Unit


def range_text(low: float, high: float, unit: Unit) -> str:
    """From values in SI: "2 to 3 cm", or "only 2 cm"."""
    first, last = (significant(unit.from_si(end)) for end in (low, high))
    return f"{'only' if first == last else first + ' to'} {last} {unit}".strip()


def describe_constants(variables: Iterable[Variable]) -> str:
    """A sentence with the values of those that are constants, if any is."""
    values = [
        f"{v.name} = {quantity_text(v.value, v.unit, 6)}"
        for v in variables
        if v.kind == "constant" and v.value is not None
    ]
    return f"With the study's {listing(values, most=100)}." if values else ""


def _strip_minus_sign(node: Node) -> Node | None:
    """The node without the minus sign that it starts with, if it does."""
    match node:
        case Number(value, unit) if value < 0 and not unit.offset:
            return Number(-value, unit)
        case Apply("*" | "/" as op, (left, right)) if positive := _strip_minus_sign(left):
            return apply(op, positive, right)
    return None


def tidy_signs(node: Node) -> Node:
    """A rule for `rewrite`, which turns a + -2 * b into a - 2 * b."""
    match node:
        case Apply("+" | "-" as op, (left, right)) if positive := _strip_minus_sign(right):
            return apply("-" if op == "+" else "+", left, positive)
        case Apply("neg", (inner,)) if positive := _strip_minus_sign(inner):
            return positive
    return node
