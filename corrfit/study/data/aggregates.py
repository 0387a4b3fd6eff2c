"""Functions of several rows, such as `mean(F, where = t < 5 [s])` and `diff(x)`.

A formula is evaluated row by row. So each call of such a function is computed first, and becomes a
column of its own, which the formula then uses.
"""

from __future__ import annotations

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from corrfit.arrays import Floats, Ints
from corrfit.errors import CorrfitError
from corrfit.expressions.dimensions.references import find_pressure_reference
from corrfit.expressions.namespace import Variable
from corrfit.expressions.parsing.nodes import Apply, Name, Node, Text
from corrfit.expressions.printing.text import to_text
from corrfit.study.data.computed_columns import (
    add_column,
    compute_systematic_shifts,
    note_shared_errors,
    split_uncertainty,
)
from corrfit.study.data.rows import Rows
from corrfit.study.data.runs import list_members, name_run, number_runs
from corrfit.study.data.systematic import shift_statistic
from corrfit.units import ONE, PRESSURE
from corrfit.units.product import find_change_unit

STATISTICS: dict[str, Callable[[Floats], Any]] = {
    "mean": np.mean,
    "median": np.median,
    "first": lambda values: values[0],
    "last": lambda values: values[-1],
    "smallest": np.min,
    "largest": np.max,
    "std": lambda values: np.std(values, ddof=1) if len(values) > 1 else np.nan,
    "sum": np.sum,
    "count": len,
}
AGGREGATES = (*STATISTICS, "diff")
MEDIAN_EFFICIENCY = 1.2533  # the standard error of a median over that of a mean, for normal noise


@dataclass(frozen=True)
class RunBorders:
    """The variables that tell runs apart. Without any, each file or sheet is a run."""

    runs: tuple[str, ...] = ()
    series: tuple[str, ...] = ()  # those that fits take `by`; a difference never crosses them


def compute_aggregate(rows: Rows, call: Apply, name: str, borders: RunBorders) -> Rows:
    """Add the column `name` with the value of the call, whose arguments hold no such calls."""
    keywords = dict(zip(call.keywords, call.args[1:], strict=False))
    if len(call.args) != 1 + len(call.keywords) or not set(keywords) <= {"where", "by"}:
        raise CorrfitError(
            f"the arguments do not suit {call.op}",
            remedy=f"Write {call.op}(x), or {call.op}(x, where = t < 5 [s], by = run).",
        )
    node, unit = rows.space.compile(call.args[0])
    values = rows.evaluate(node)
    counts = ~np.isnan(values)
    if "where" in keywords:
        counts &= rows.evaluate(rows.space.condition(to_text(keywords["where"]))) == 1
    errors, shared = split_uncertainty(rows, node)
    codes, run_names = _number_groups(rows, call.op, keywords.get("by"), borders)
    result, spread = np.full(len(rows), np.nan), np.zeros(len(rows))
    shifts = compute_systematic_shifts(rows, node)
    moves = {source: np.zeros(len(rows)) for source in shifts}
    for members in list_members(codes):
        for source in (s for s in shifts if not rows.systematic[s].has_one_instrument(members)):
            if moves.pop(source, None) is not None:
                shared.append(rows.systematic[source].label)
        if call.op == "diff":
            chosen = members[counts[members]] if "where" in keywords else members
            result[chosen[1:]] = np.diff(values[chosen])
            for source, move in moves.items():
                move[chosen[1:]] = np.diff(shifts[source][chosen])
            if errors is not None:
                spread[chosen[1:]] = np.hypot(errors[chosen[1:]], errors[chosen[:-1]])
            continue
        chosen = members[counts[members]]
        if not len(chosen) and call.op != "count":
            raise _describe_empty_run(rows, call, members, run_names)
        result[members] = STATISTICS[call.op](values[chosen])
        for source, move in moves.items():
            move[members] = shift_statistic(call.op, values[chosen], shifts[source][chosen])
        if errors is not None:
            spread[members] = _propagate_errors(call.op, values[chosen], errors[chosen])
    if call.op in ("std", "diff"):
        unit = find_change_unit(unit)
    elif call.op == "count":
        unit = ONE
    elif unit.dimension == PRESSURE and not unit.reference:  # as for p + barometer
        unit = replace(unit, reference=find_pressure_reference(node, rows.space))
    if call.op == "sum" and unit.offset:
        raise CorrfitError(f"values in {unit} cannot be added", remedy="Take their mean.")
    variable = Variable(name, "column", unit, description=to_text(call))
    rows = add_column(rows, variable, result, spread if spread.any() else None, moves)
    return replace(rows, history=note_shared_errors(rows.history, name, shared))


def _number_groups(
    rows: Rows, function: str, by: Node | None, borders: RunBorders
) -> tuple[Ints, Sequence[str]]:
    """Number the sets of rows that the function takes together, and name their variables."""
    if by == Text("all") or (by == Name("all") and "all" not in rows.space.variables):
        return np.zeros(len(rows), dtype=np.intp), ()
    if by is not None and not isinstance(by, Name):
        raise CorrfitError(f"`by` of {function} is a variable's name", remedy="Or write by = all.")
    names = [by.id] if by else list(borders.runs)
    if function != "diff":
        return number_runs(rows, names), names
    names += [] if by else [name for name in borders.series if name in rows.columns]
    return number_runs(rows, names, within_sources=True), names


def _propagate_errors(function: str, values: Floats, errors: Floats) -> float:
    """The standard uncertainty of a statistic of readings whose errors are independent."""
    position = {"first": 0, "last": -1}
    if function in ("smallest", "largest"):
        position = {"smallest": int(values.argmin()), "largest": int(values.argmax())}
    if function in position:
        return float(errors[position[function]])
    share = {"sum": 1.0, "mean": 1.0, "median": MEDIAN_EFFICIENCY}.get(function, 0.0)
    return share * float(np.sqrt(errors @ errors)) / (1 if function == "sum" else len(errors) or 1)


def _describe_empty_run(rows: Rows, call: Apply, members: Ints, by: Sequence[str]) -> CorrfitError:
    if len(members) == len(rows) and rows.origins.is_one_file:
        return CorrfitError(f"no row counts in {to_text(call)}", remedy="Correct the condition.")
    return CorrfitError(
        f"no row of {name_run(rows, members, by)} counts in {to_text(call)}",
        remedy="Correct the condition, or exclude that run. To take the rows of all runs "
        "together, add by = all.",
    )
