"""Let a condition compare a column of times with a clock time or a date, as in t > '10:15:00'."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from corrfit.errors import CorrfitError
from corrfit.expressions.parsing.nodes import COMPARISONS, Apply, Name, Node, Number, Text, rewrite
from corrfit.study.data.rows import Rows
from corrfit.tables import Column
from corrfit.units import parse_unit

_DAY = 86_400
_EARLIEST_DATE = 365 * _DAY  # times are seconds since 1970 or since midnight, so this tells which


def convert_clock_times(rows: Rows, formula: Node) -> Node:
    """Replace each time in quotes that is compared with a variable of time by its seconds."""

    def convert(node: Node) -> Node:
        if not (isinstance(node, Apply) and node.op in COMPARISONS and len(node.args) == 2):
            return node
        left, right = node.args
        return replace(node, args=(_read_time(rows, left, right), _read_time(rows, right, left)))

    return rewrite(formula, convert)


def _read_time(rows: Rows, literal: Node, other: Node) -> Node:
    if not (isinstance(literal, Text) and isinstance(other, Name) and other.id in rows.columns):
        return literal
    second, column = parse_unit("s"), Column.from_text(other.id, literal.value, "")
    if rows.space.variables[other.id].unit.dimension != second.dimension or not column.is_time:
        return literal
    seconds = float(column.numbers()[0])
    latest = np.fmax.reduce(rows.columns[other.id], initial=0)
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
