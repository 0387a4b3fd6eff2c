"""Tables of computed columns, such as cost against diameter."""

from __future__ import annotations

from collections.abc import Iterator
from contextlib import suppress
from typing import Any

import numpy as np

from corrfit.errors import CorrfitError
from corrfit.expressions.parsing.nodes import Name
from corrfit.formatting import significant
from corrfit.report.document import Block, Line, Paragraph, Table, numerals
from corrfit.report.text.notation import titled
from corrfit.study.data.rows import Rows
from corrfit.study.results.assembling import range_warnings
from corrfit.study.results.study import StudyResults

_MOST_ROWS = 60
_FIRST_ROWS = 15


def computed_tables(outcome: StudyResults) -> dict[str | None, Rows]:
    """Those with derived columns: the small ones, and any with a column that no fit uses."""
    found = {}
    for name, table in outcome.tables.items():
        forms = [fit.form for fit in outcome.fits.values() if fit.plan.spec.table == name]
        used = {v.name for f in forms for v in f.space.closure(f.formula, Name(f.response))}
        derived = {v.name for v in table.space.variables.values() if v.node and v.value is None}
        if len(table) and (derived if len(table) <= _MOST_ROWS else derived - used):
            found[name] = table
    return found


def shown_columns(table: Rows) -> dict[str, Any]:
    """Each in its own unit. A law may refuse rows that no fit uses; its column is then left out."""
    columns = {}
    for name, variable in table.space.variables.items():
        with suppress(CorrfitError):
            if variable.value is None:
                columns[name] = table.shown(name)
    return columns


def _cell(value: Any) -> str:
    if isinstance(value, str):
        return value
    if not np.isfinite(value):
        return ""
    return numerals(f"{value:.0f}" if 1e4 <= abs(value) < 1e9 else significant(value))


def table_blocks(name: str | None, table: Rows, file: str) -> Iterator[Block]:
    shown = table if len(table) <= _MOST_ROWS else table.take(np.arange(_FIRST_ROWS))
    with range_warnings() as caught:
        columns = shown_columns(shown)
    head: list[Line] = [titled(table.space, column) for column in columns]
    body = [[*map(_cell, row)] for row in zip(*columns.values(), strict=True)]
    keys = 1 if len({row[0] for row in body}) == len(body) else 2
    title = f"The table {name}" if name else "The data, and what is computed from them"
    part = "" if shown is table else f": the first {len(shown)} of {len(table):,} rows"
    yield Table([head, *body], f"{title}{part}{file and f' ({file})'}.", keys)
    for warning in dict.fromkeys(str(w.message) for w in caught):
        yield Paragraph(numerals(warning), "finding")
