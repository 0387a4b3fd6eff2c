"""Store what a formula gives as a column, where the formula could not be evaluated later."""

from __future__ import annotations

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from corrfit.arrays import Floats
from corrfit.errors import listing
from corrfit.expressions.namespace import Variable
from corrfit.expressions.parsing.nodes import Name, Node
from corrfit.study.data.history import History, TableNotice
from corrfit.study.data.rows import Rows
from corrfit.study.data.systematic import add_shifts


def add_column(
    rows: Rows,
    variable: Variable,
    values: Any,
    errors: Floats | None = None,
    shifts: Mapping[str, Floats] | None = None,
) -> Rows:
    """Add a variable with its values in SI, their random errors and their systematic shifts."""
    space = rows.space.copy()
    space.add(variable)
    return replace(
        rows,
        space=space,
        columns={**rows.columns, variable.name: values},
        uncertainties={**rows.uncertainties, **({} if errors is None else {variable.name: errors})},
        systematic=add_shifts(rows.systematic, variable.name, shifts or {}),
    )


def compute_systematic_shifts(rows: Rows, node: Node) -> dict[str, Floats]:
    """How far each systematic source moves a formula."""
    return replace(rows, uncertainties={}).propagate_errors(node) if rows.systematic else {}


def split_uncertainty(rows: Rows, node: Node) -> tuple[Floats | None, list[str]]:
    """The uncertainty of a formula that is independent from row to row.

    Also return the variables behind it that have an error which many rows share.
    """
    used = [variable.name for variable in rows.space.closure(node)]
    steps = {name: rows.uncertainties[name] for name in used if name in rows.uncertainties}
    shared = [name for name in steps if name not in rows.columns]
    steps = {name: step for name, step in steps.items() if name in rows.columns}
    slopes = rows.space.evaluate(node, rows.values(steps)).slopes if steps else {}
    if not slopes:
        return None, shared
    return np.broadcast_to(np.sqrt(sum(map(np.square, slopes.values()))), len(rows)), shared


def note_shared_errors(history: History, name: str, shared: Sequence[str]) -> History:
    """Record that a stored column no longer shows the effect of these variables' errors."""
    if not shared:
        return history
    notice = TableNotice(
        "uncertainty-not-carried",
        f"{name} was computed before the rows were combined, so the intervals leave out what the "
        f"uncertainty of {listing(shared)} does to it",
        f"Combine the readings first, and use {listing(shared)} in a formula afterwards.",
        (name,),
    )
    return replace(history, notices=(*history.notices, notice))


def store_derived(rows: Rows, names: Iterable[str]) -> Rows:
    """Turn these derived quantities into columns. Other variables are left as they are."""
    space, history = rows.space.copy(), rows.history
    columns, uncertainties = dict(rows.columns), dict(rows.uncertainties)
    sources = rows.systematic
    for name in names:
        variable = space.variables[name]
        if variable.node is None or variable.value is not None:
            continue
        columns[name] = rows.evaluate(name)
        errors, shared = split_uncertainty(rows, Name(name))
        if errors is not None:
            uncertainties[name] = errors
        sources = add_shifts(sources, name, compute_systematic_shifts(rows, Name(name)))
        space.variables[name] = replace(variable, kind="column", node=None)
        inputs = set(rows.space.inputs(Name(name)))
        notices = tuple(
            n if inputs.isdisjoint(n.variables) else replace(n, variables=(*n.variables, name))
            for n in history.notices
        )
        history = note_shared_errors(replace(history, notices=notices), name, shared)
    rows = replace(rows, space=space, columns=columns, history=history)
    return replace(rows, uncertainties=uncertainties, systematic=sources)
