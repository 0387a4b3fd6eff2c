"""Small operations on formulas that several forms need."""

from __future__ import annotations

from corrfit.expressions.namespace import Namespace
from corrfit.expressions.parsing.nodes import (
    Apply,
    Node,
    Number,
    apply,
    names,
)


def multiply_term(coefficient: Node, term: Node) -> Node:
    """The product, with the coefficient first and no needless brackets."""
    if term == Number(1):
        return coefficient
    if isinstance(term, Apply) and term.op in ("*", "/"):
        return apply(term.op, multiply_term(coefficient, term.args[0]), term.args[1])
    return apply("*", coefficient, term)


def list_varying(space: Namespace, node: Node) -> list[str]:
    return [n for n in names(node) if n in space.variables and space.variables[n].value is None]
