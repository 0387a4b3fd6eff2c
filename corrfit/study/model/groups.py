"""The dimensionless groups of a `depends_on` fit: built for the user, or theirs and checked."""

from __future__ import annotations

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import numpy as np

from corrfit.dimensional import Group, build_groups, dependent_groups
from corrfit.errors import CorrfitError, listing
from corrfit.expressions.evaluation.evaluator import Value
from corrfit.expressions.namespace import Definition, Monomial, Namespace
from corrfit.expressions.parsing.nodes import Name, Node, Number, apply, chain


@dataclass(frozen=True)
class Groups:
    variables: tuple[str, ...]  # the response first
    repeating: tuple[str, ...]
    exponents: dict[str, Monomial]  # the response's group first
    titles: Mapping[str, str]
    unused: Mapping[str, str]  # a variable in no group, and the dimension that keeps it out


def product(exponents: Monomial | Mapping[str, float]) -> Node:
    """Powers of variables, as a product over a product."""

    def side(sign: int) -> list[Node]:
        powers = {name: sign * float(p) for name, p in exponents.items() if sign * p > 0}
        return [Name(n) if p == 1 else apply("^", Name(n), Number(p)) for n, p in powers.items()]

    above = chain("*", side(1) or [Number(1)])
    return apply("/", above, chain("*", side(-1))) if side(-1) else above


def define_groups(
    space: Namespace,
    response: str,
    depends_on: Sequence[str],
    repeating: Sequence[str] | None,
    own: Sequence[str] | None,
) -> Groups:
    """Find the groups, and define each in `space` under its name."""
    if response in depends_on:
        raise CorrfitError(f"{response} is the response", remedy="Remove it from depends_on.")
    variables = (response, *depends_on)
    if own is not None:
        return Groups(variables, (), check_groups(space, variables, own, response), {}, {})
    dimensions = {name: space.variables[name].unit.dimension for name in variables}
    found = build_groups(dimensions, response=response, repeating=repeating)
    taken = [g.name for g in found.groups if _is_name_taken(space, g, variables)]
    if taken:
        taken += [name for name in space.variables if name not in {g.name for g in found.groups}]
        found = build_groups(dimensions, response=response, repeating=repeating, taken=taken)
    for group in found.groups:
        if group.name not in space.variables:
            space.define(
                {group.name: Definition(product(dict(group.exponents)), description=group.title)}
            )
    return Groups(
        variables,
        found.repeating,
        {group.name: dict(group.exponents) for group in found.groups},
        {group.name: group.title for group in found.groups},
        found.unused,
    )


def _is_name_taken(space: Namespace, group: Group, variables: Sequence[str]) -> bool:
    """Whether the study already uses the group's name for anything but that very group."""
    if group.name not in space.variables:
        return False
    if space.monomial(Name(group.name), stop=variables) != dict(group.exponents):
        return True
    ones = {name: Value(np.float64(1)) for name in variables}
    return not math.isclose(space.evaluate(Name(group.name), ones).data, 1)


def check_groups(
    space: Namespace, variables: Sequence[str], own: Sequence[str], response: str | None
) -> dict[str, Monomial]:
    """The exponents of groups that the user wrote, once found dimensionless and independent."""
    groups = {}
    for name in own:
        unit, exponents = space.variables[name].unit, space.monomial(Name(name), stop=variables)
        if not unit.dimension.is_dimensionless:
            raise CorrfitError(
                f"the group {name} is not dimensionless: {unit.dimension.si_text} is left over",
                remedy="Check its exponents, and the units of its variables.",
            )
        if not exponents or not set(exponents) <= set(variables):
            raise CorrfitError(
                f"the group {name} is not a product of powers of {listing(variables)}",
                remedy="List each of its variables, or write it as such a product.",
            )
        groups[name] = exponents
    if dependent := dependent_groups(groups):
        raise CorrfitError(
            f"the groups {listing(dependent)} are not independent: one follows from the others",
            remedy="Remove one of them.",
        )
    if response is None:
        return groups
    holders = [name for name, exponents in groups.items() if response in exponents]
    if len(holders) != 1 or groups[holders[0]][response] != 1:
        raise CorrfitError(
            f"the response {response} must stand in exactly one group, to the first power",
            remedy=f"It is now in {listing(holders) or 'none'}.",
        )
    return {holders[0]: groups[holders[0]]} | groups
