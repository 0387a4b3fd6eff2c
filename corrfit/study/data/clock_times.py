"""Let a condition compare a column of times with a clock time or a date, as in t > '10:15:00'."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import replace
from typing import Any

import numpy as np

from corrfit.errors import CorrfitError
from corrfit.expressions.namespace import Namespace
from corrfit.expressions.parsing.nodes import COMPARISONS, Apply, Name, Node, Number, Text, rewrite
from corrfit.expressions.printing.text import to_text
from corrfit.tables import Column
from corrfit.units import parse_unit

_DAY = 86_400
_EARLIEST_DATE = 365 * _DAY  # times are seconds since 1970 or since midnight, so this tells which


def convert_clock_times(space: Namespace, formula: Node, columns: Mapping[str, Any]) -> Node:
    """Replace each time in quotes that is compared with a variable of time by its seconds.

    Each is refused if it does not suit the values of its variable, where `columns` has those.
    """

    def read(literal: Node, other: Node) -> Node:
        return _read_time(space, columns, literal, other)

    def convert(node: Node) -> Node:
        if not (isinstance(node, Apply) and node.op in COMPARISONS and len(node.args) == 2):
            return node
        left, right = node.args
        return replace(node, args=(read(left, right), read(right, left)))

    return rewrite(formula, convert)


def spell_out_clock_times(space: Namespace, condition: str, columns: Mapping[str, Any]) -> str:
    """The same for the text of a condition."""
    if "'" not in condition and '"' not in condition:
        return condition
    written = space.parse(condition)
    converted = convert_clock_times(space, written, columns)
    return condition if converted == written else to_text(converted)


def _read_time(space: Namespace, columns: Mapping[str, Any], literal: Node, other: Node) -> Node:
    if not (isinstance(literal, Text) and isinstance(other, Name) and other.id in space.variables):
        return literal
    second, column = parse_unit("s"), Column.from_text(other.id, literal.value, "")
    if space.variables[other.id].unit.dimension != second.dimension or not column.is_time:
        return literal
    seconds = float(column.numbers()[0])
    if other.id not in columns:
        return Number(seconds, second)
    latest = np.fmax.reduce(columns[other.id], initial=0)
    has_dates = latest > _EARLIEST_DATE
    if has_dates != (seconds > _EARLIEST_DATE):
        raise CorrfitError(
            f"only one of {other.id} and '{literal.value}' has a date",
            remedy=f"Write it as in '{'2025-03-14 ' * bool(has_dates)}10:15:00'.",
        )
    if not has_dates and latest >= _DAY > seconds:
        raise CorrfitError(
            f"{other.id} passes midnight, so '{literal.value}' could be on either day",
            remedy=f"Count from the run's start, as in {other.id} > first({other.id}) + 5 [min].",
        )
    return Number(seconds, second)
