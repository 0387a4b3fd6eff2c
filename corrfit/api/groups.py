"""`corrfit.pi_groups`."""

from __future__ import annotations

from collections.abc import Mapping, Sequence

from corrfit.dimensional import GroupSet
from corrfit.study.model.groups_from_units import build_group_sets


def pi_groups(
    variables: Mapping[str, str],
    *,
    response: str | None = None,
    repeating: Sequence[str] | None = None,
    groups: Sequence[str] | None = None,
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

    Returns:
        A `GroupSet`, which maps the name of each group to its exponents.
    """
    return build_group_sets(variables, response, repeating, groups)[0]
