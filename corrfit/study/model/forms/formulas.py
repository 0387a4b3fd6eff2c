"""Small operations on formulas that several forms need."""

from __future__ import annotations

import math
from collections.abc import Sequence

from corrfit.expressions.dimensions.parameter_units import Balanced, balance_units
from corrfit.expressions.namespace import Namespace
from corrfit.expressions.parsing.nodes import (
    Apply,
    Node,
    Number,
    apply,
    names,
)
from corrfit.study.spec.fit_keys import FitSpec


def multiply_term(coefficient: Node, term: Node) -> Node:
    """The product, with the coefficient first and no needless brackets."""
    if term == Number(1):
        return coefficient
    if isinstance(term, Apply) and term.op in ("*", "/"):
        return apply(term.op, multiply_term(coefficient, term.args[0]), term.args[1])
    return apply("*", coefficient, term)


def balance_fit(
    spec: FitSpec,
    formula: Node,
    slots: Sequence[str],
    labels: Sequence[str],
    response: str,
    space: Namespace,
) -> Balanced:
    """Find the units of the parameters, which are `slots` in the formula and `labels` in `spec`.

    A response in % gives its unit to the parameters. But if the study's bare numbers for them are
    all fractions, as in bounds of 0 to 1, then the law counts in fractions.
    """
    balanced = balance_units(formula, slots, response, space)
    if not balanced.counted_in[response].is_fraction:
        return balanced
    plain = balance_units(formula, slots, response, space, keep_fraction=False)
    changed = {
        label.replace(" ", "")
        for slot, label in zip(slots, labels, strict=True)
        if balanced.units[slot] != plain.units[slot]
    }
    sizes = [
        abs(number)
        for key in (spec.fixed, spec.bounds, spec.expected)
        for label, given in key.items()
        for number in (given if isinstance(given, list | tuple) else [given])
        if label.replace(" ", "") in changed and isinstance(number, int | float)
        if math.isfinite(number)
    ]
    return plain if 0 < max(sizes, default=0) <= 1 else balanced


def list_varying(space: Namespace, node: Node) -> list[str]:
    return [n for n in names(node) if n in space.variables and space.variables[n].value is None]
