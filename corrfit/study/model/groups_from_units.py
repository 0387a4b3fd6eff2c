"""Dimensional analysis of variables that have units but no data."""

from __future__ import annotations

import math
from collections.abc import Mapping, Sequence

from corrfit.dimensional import Group, GroupSet, all_group_sets, build_groups, null_basis
from corrfit.errors import CorrfitError, did_you_mean, located
from corrfit.expressions.namespace import Namespace, Variable
from corrfit.study.model.form import define_numeric_names
from corrfit.study.model.groups import check_groups
from corrfit.units import Conventions, Rotation, parse_unit


def list_group_notes(
    units: Mapping[str, str], found: GroupSet, rotation: Rotation | None
) -> list[str]:
    """How the units were read, and by how much each group depends on the way turns are counted."""
    read = {name: Conventions(rotation).adopt_unit(parse_unit(u)) for name, u in units.items()}
    notes = list(dict.fromkeys(unit.note for unit in read.values() if unit.note))
    for group in found.groups if rotation is None else ():
        turns = (read[n].rotations * p for n, p in group.exponents.items() if read[n].counts_turns)
        if power := sum(turns):
            notes.append(
                f"{group.name} is {math.tau ** -float(power):.4g} times as large in turns as in "
                'radians. Choose "turns" or "radians" with the option rotation.'
            )
    return notes


def build_group_sets(
    units: Mapping[str, str],
    response: str | None,
    repeating: Sequence[str] | None,
    own: Sequence[str] | None,
    every: bool = False,
) -> list[GroupSet]:
    """One set of groups, built or the user's `own`; or `every` set that can be built."""
    space = Namespace()
    for name, text in units.items():
        with located(name):
            space.add(Variable(name, "column", parse_unit(str(text))))
    dimensions = {name: variable.unit.dimension for name, variable in space.variables.items()}
    if own and (repeating or every):
        raise CorrfitError(
            "your own groups are checked, not built",
            remedy="Ask for one or the other.",
        )
    if every:
        sets = all_group_sets(dimensions, response=response)
        if repeating:  # that set comes first
            chosen = build_groups(dimensions, response=response, repeating=repeating)
            sets = [chosen, *(s for s in sets if set(s.repeating) != set(chosen.repeating))]
        return sets
    if not own:
        return [build_groups(dimensions, response=response, repeating=repeating or None)]
    if response is not None and response not in units:
        raise CorrfitError(
            f'the response "{response}" is not among the variables',
            remedy=did_you_mean(response, units),
        )
    found = check_groups(space, list(units), define_numeric_names(space, own), response)
    lacking = len(null_basis(list(dimensions.values()))) - len(found)
    return [GroupSet((), tuple(map(Group, found, found.values())), lacking=lacking)]
