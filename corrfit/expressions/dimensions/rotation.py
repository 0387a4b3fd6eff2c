"""Formulas in which a rotation may count turns or radians."""

from __future__ import annotations

import math
import re
from collections.abc import Iterable, Iterator
from dataclasses import replace
from typing import TypeVar

from corrfit.expressions.dimensions.products import Factors, list_factors, list_products
from corrfit.expressions.environment import Environment
from corrfit.expressions.parsing.nodes import Apply, Name, Node, Number, rewrite, walk
from corrfit.expressions.printing.text import to_text
from corrfit.units import Conventions, Dimension, Rotation, Unit

E = TypeVar("E", bound=Environment)

_TORQUE = Dimension.of(1, 2, -2)
_POWER = Dimension.of(1, 2, -3)
_LENGTH = Dimension.of(0, 1)
_RADIUS = re.compile(r"(?i)r(?:[io\d]|_\w+|tip|hub)?|\w*radius\w*")


def recount_formula(node: Node, conventions: Conventions) -> Node:
    """The formula, with the units of its numbers sized by these conventions."""

    def adopt(part: Node) -> Node:
        if isinstance(part, Number):
            return replace(part, unit=conventions.adopt_unit(part.unit))
        return part

    return rewrite(node, adopt)


def recount_namespace(space: E, rotation: Rotation) -> E:
    """The same variables, as they would be declared under another `rotation`."""
    conventions = replace(space.conventions, rotation=rotation)
    other = replace(space, conventions=conventions, variables={})
    for variable in space.variables.values():
        unit = conventions.adopt_unit(variable.unit)
        node = variable.node and recount_formula(variable.node, conventions)
        value = variable.value and variable.value * (unit.scale / variable.unit.scale)
        if node and variable.value is not None:
            value = other.constant_value(node)
        other.add(replace(variable, unit=unit, node=node, value=value))
    return other


def list_rotating(space: Environment, *formulas: Node) -> dict[str, Unit]:
    """The variables behind the formulas whose size depends on the choice, such as those in rpm.

    Without a stated rotation, a quantity in rad/s says for itself that radians are meant.
    """
    in_turns = space.conventions.rotation == "turns"
    found = [
        variable
        for variable in space.closure(*formulas)
        if variable.unit.rotations and (variable.unit.counts_turns or in_turns)
    ]
    return {v.name: v.unit for v in [v for v in found if not v.node] or found}


def _expand_factors(space: Environment, factors: Factors) -> Factors:
    """Replace each derived quantity that has a rotation behind it by its own factors."""
    powers: dict[Node, float] = {}
    for factor, power in factors:
        powers[factor] = powers.get(factor, 0) + power
    for variable in reversed(space.closure(*powers)):
        name = Name(variable.name)
        if name in powers and variable.node and list_rotating(space, variable.node):
            for factor, power in list_factors(variable.node, powers.pop(name)):
                powers[factor] = powers.get(factor, 0) + power
    return [(factor, power) for factor, power in powers.items() if power]


def _get_unit(space: Environment, node: Node) -> Unit | None:
    if isinstance(node, Name) and node.id in space.variables:
        return space.variables[node.id].unit
    return node.unit if isinstance(node, Number) else None


def is_pi(space: Environment, node: Node) -> bool:
    """Whether this is π or 2π, by name or as a number."""
    if not isinstance(node, Name | Number):
        return False
    unit, value = _get_unit(space, node), space.constant_value(node)
    return (
        value is not None
        and not (unit and unit.text)
        and any(math.isclose(value, size, rel_tol=2e-3) for size in (math.pi, math.tau))
    )


def _count_rotations(space: Environment, factors: Factors) -> float:
    return sum(float(u.rotations) * p for f, p in factors if (u := _get_unit(space, f)))


def _holds_pi(space: Environment, factors: Factors) -> bool:
    return any(is_pi(space, f) for f, _ in factors)


def has_two_pi(space: Environment, formula: Node) -> bool:
    """Whether a product in the formula has both a rotation and π."""
    products = (_expand_factors(space, factors) for _, factors in list_products(formula))
    return any(_count_rotations(space, f) and _holds_pi(space, f) for f in products)


def list_torque_products(space: Environment, formula: Node) -> list[Node]:
    """The products with no π that make a power from a torque, or a torque from a power."""
    found = []
    for product, written in list_products(formula):
        factors = _expand_factors(space, written)
        rotations = _count_rotations(space, factors)
        if not rotations or _holds_pi(space, factors) or len(written) == 1:
            continue
        units = [(unit, p) for f, p in factors if (unit := _get_unit(space, f))]
        powers = [(unit.dimension, p) for unit, p in units if not unit.rotations]
        force = Dimension.of(1, 1, -2)
        has_lever = (force, rotations) in powers and (_LENGTH, rotations) in powers
        has_shaft = (_TORQUE, rotations) in powers or (_POWER, -rotations) in powers
        is_speed = all(unit.dimension.name == "frequency" for unit, _ in units if unit.rotations)
        if abs(rotations) == 1 and is_speed and (has_shaft or has_lever):
            found.append(product)
    return found


def list_rim_speeds(space: Environment, formula: Node) -> list[Node]:
    """The products with no π in which a speed of rotation and a radius make a velocity.

    N*D is the usual scale of velocity in groups such as V/(N*D), so a length counts only if it is
    named as a radius, if it is halved, or if the speed is given in rad/s.
    """
    found = []
    for product, written in list_products(formula):
        factors = _expand_factors(space, written)
        if len(written) == 1 or _holds_pi(space, factors):
            continue
        units = [(f, unit, p) for f, p in factors if (unit := _get_unit(space, f))]
        speeds = [(unit, p) for _, unit, p in units if unit.rotations]
        own = [unit for f, _ in written if (unit := _get_unit(space, f)) and unit.rotations]
        lengths = [(f, p) for f, unit, p in units if unit.dimension == _LENGTH]
        if len(speeds) != 1 or len(lengths) != 1 or speeds[0][0].dimension.name != "frequency":
            continue
        power, (length, length_power) = speeds[0][1], lengths[0]
        in_radians = any(not unit.counts_turns for unit in own)
        is_radius = isinstance(length, Name) and bool(_RADIUS.fullmatch(length.id))
        is_halved = (Number(2), -power) in factors or (Number(0.5), power) in factors
        # N*r is the speed of the rim, and N^2*r is its acceleration.
        if length_power in (power, power / 2) and (is_radius or is_halved or in_radians):
            found.append(product)
    return found


def find_lost_turns(space: Environment, formulas: Iterable[Node]) -> Iterator[str]:
    """Where formulas that count turns need radians, or convert to turns a second time."""
    messages = []
    for formula in formulas:
        messages += [
            f'With rotation = "turns", {_describe(product)} lacks a factor of 2π if it relates a '
            "torque to a power. The power is 2*pi times the torque times the speed in turns."
            for product in list_torque_products(space, formula)
        ]
        messages += [
            f'With rotation = "turns", {_describe(product)} lacks a factor of 2π if it gives the '
            "speed of a rim. That speed is 2*pi times the radius times the speed in turns."
            for product in list_rim_speeds(space, formula)
            if product not in list_torque_products(space, formula)
        ]
        for part in walk(formula):
            if isinstance(part, Apply) and part.op in ("sin", "cos", "tan"):
                for _, written in list_products(part.args[0]):
                    factors = _expand_factors(space, written)
                    if _count_rotations(space, factors) and not _holds_pi(space, factors):
                        messages.append(
                            f'With rotation = "turns", the angle in {_describe(part)} is in turns, '
                            f"but {part.op} needs radians. Multiply the angle by 2*pi."
                        )
    yield from dict.fromkeys(messages)


def _describe(node: Node) -> str:
    """A part of a formula, for a message. Numbered coefficients mean nothing to the reader."""
    text = to_text(node)
    return "a product in the law" if "`#" in text else text
