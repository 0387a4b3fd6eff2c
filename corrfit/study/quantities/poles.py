"""Find the parts of a formula at whose zero the formula becomes infinite."""

from __future__ import annotations

from collections.abc import Iterator

from corrfit.expressions.namespace import Namespace
from corrfit.expressions.parsing.nodes import Apply, Name, Node, apply, walk


def list_divisors(node: Node, space: Namespace) -> list[Node]:
    """The factors of each denominator, and of what stands under a logarithm or a negative power."""
    formulas = [node, *(variable.node for variable in space.closure(node) if variable.node)]
    found: list[Node] = []
    for part in (part for formula in formulas for part in walk(formula)):
        match part:
            case Apply("/", (_, divisor)) | Apply("ln" | "log10", (divisor,)):
                found += _list_factors(divisor, space)
            case Apply("^", (base, power)) if (space.constant_value(power) or -1) < 0:
                found += _list_factors(base, space)
            case Apply("tan", (angle,)):
                found.append(apply("cos", angle))
    return list(dict.fromkeys(found))


def _list_factors(node: Node, space: Namespace) -> Iterator[Node]:
    """Take a product apart, since a square or an absolute value is zero without changing sign."""
    match node:
        case Name(name) if name in space.variables and (defined := space.variables[name].node):
            yield from _list_factors(defined, space)
        case Apply("*", factors):
            for factor in factors:
                yield from _list_factors(factor, space)
        case Apply("/" | "^" | "neg" | "abs" | "sqrt" | "cbrt", (first, *_)):
            yield from _list_factors(first, space)
        case Apply("exp"):
            pass
        case _:
            yield node
