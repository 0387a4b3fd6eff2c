"""`corrfit.pi_groups`."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import get_args

from corrfit.dimensional import GroupSet
from corrfit.errors import CorrfitError
from corrfit.study.model.groups_from_units import build_group_sets, list_group_notes
from corrfit.units import Rotation


def pi_groups(
    variables: Mapping[str, str],
    *,
    response: str | None = None,
    repeating: Sequence[str] | None = None,
    groups: Sequence[str] | None = None,
    rotation: Rotation | None = None,
) -> GroupSet:
    """Build the dimensionless groups of some variables from their units.

    >>> pi_groups({"dP": "Pa", "rho": "kg/m^3", "V": "m/s"}, response="dP")
    Eu = dP/(rho*V^2)

    Args:
        variables: The unit of each variable.
        response: A variable to keep in one group only, to the first power.
        repeating: The repeating variables. If they are not given, corrfit chooses them.
        groups: Your own groups, as formulas. corrfit then builds none, and checks that yours
            are dimensionless and independent.
        rotation: "turns" or "radians": what rpm and rev count. If it is not given, the set's
            `notes` say by how much each group depends on the choice.

    Returns:
        A `GroupSet`, which maps the name of each group to its exponents.
    """
    if rotation not in (None, *get_args(Rotation)):
        raise CorrfitError(f'rotation cannot be "{rotation}"', remedy='Give "turns" or "radians".')
    found = build_group_sets(variables, response, repeating, groups)[0]
    units = {name: str(unit) for name, unit in variables.items()}
    return replace(found, notes=tuple(list_group_notes(units, found, rotation)))
