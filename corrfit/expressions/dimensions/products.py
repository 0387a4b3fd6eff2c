"""Take a formula apart into its summands and factors."""

from __future__ import annotations

from collections.abc import Iterator

from corrfit.expressions.parsing.nodes import Apply, Node, Number

Factors = list[tuple[Node, float]]


def list_summands(node: Node, sign: int = 1) -> Iterator[tuple[Node, int]]:
    """The terms of a sum, each with its sign. Anything else is a sum of one term."""
    stack = [(node, sign)]
    while stack:
        match stack.pop():
            case Apply("+" | "-" as op, (left, right)), sign:
                stack += [(right, sign if op == "+" else -sign), (left, sign)]
            case Apply("neg", (inner,)), sign:
                stack.append((inner, -sign))
            case term, sign:
                yield term, sign


def list_factors(node: Node, power: float = 1) -> Iterator[tuple[Node, float]]:
    """The factors of a product, each with its power."""
    match node:
        case Apply("*" | "/" as op, (left, right)):
            yield from list_factors(left, power)
            yield from list_factors(right, power if op == "*" else -power)
        case Apply("^", (base, Number(exponent))) if 0.01 < abs(exponent * power) < 100:
            yield from list_factors(base, power * exponent)
        case Apply("sqrt", (base,)):
            yield from list_factors(base, power / 2)
        case _:
            yield node, power


def list_products(node: Node) -> Iterator[tuple[Node, Factors]]:
    """Each whole product in a formula, with its factors."""
    stack = [node]
    while stack:
        product = stack.pop()
        factors = list(list_factors(product))
        yield product, factors
        stack += [a for f, _ in reversed(factors) if isinstance(f, Apply) for a in f.args[::-1]]
