"""Buckingham groups in exact fractions."""

from corrfit.dimensional.algebra import dependent_groups, null_basis
from corrfit.dimensional.builder import all_group_sets, build_groups
from corrfit.dimensional.groups import Group, GroupSet

__all__ = ["Group", "GroupSet", "all_group_sets", "build_groups", "dependent_groups", "null_basis"]
