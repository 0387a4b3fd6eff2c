"""Tell the runs of a table apart, and name them."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from corrfit.arrays import Ints
from corrfit.formatting import significant
from corrfit.study.data.rows import Rows, is_repeated


def number_runs(rows: Rows, by: Sequence[str], *, within_sources: bool = False) -> Ints:
    """Give the rows of each run one number. Without `by`, each file or sheet is a run."""
    for name in by:
        if name not in rows.space.variables:
            raise rows.space.unknown(name)
    codes = rows.codes(by)
    if by and not within_sources:
        return codes
    sources = rows.origins.number_sources()[rows.ids]
    return sources * (int(codes.max(initial=0)) + 1) + codes


def list_members(codes: Ints) -> list[Ints]:
    """The positions of the rows that have each code, in the order of the codes."""
    if not len(codes):
        return []
    if codes.min() == codes.max():
        return [np.arange(len(codes))]
    order = np.argsort(codes, kind="stable")
    return np.split(order, np.flatnonzero(np.diff(codes[order])) + 1)


def name_run(rows: Rows, members: Ints, by: Sequence[str]) -> str:
    """For example "run = A3", or the name of the run's file."""
    if not by:
        return str(rows.pick(members[:1]).list_spans()[0].source)
    first = rows.take(members[:1])
    return ", ".join(f"{name} = {format_value(first, name)}" for name in by)


def format_value(rows: Rows, name: str) -> str:
    """The value of a variable in the first row, with its unit."""
    value = rows.shown(name)[0]
    if isinstance(value, str):
        return f'"{value}"' if not value or " " in value else value
    return f"{significant(value, 10)} {rows.space.variables[name].unit}".strip()


def find_missing(rows: Rows, names: Sequence[str]) -> Ints:
    """The positions of the rows in which one of these variables has no value."""
    missing = np.zeros(len(rows), dtype=bool)
    for name in names:
        values = rows.evaluate(name)
        values = values[:1] if is_repeated(values) else values
        missing |= values == "" if values.dtype == object else np.isnan(values)
    return np.flatnonzero(missing)
