"""Tables of computed columns, such as cost against diameter."""

from __future__ import annotations

from collections.abc import Iterator
from contextlib import suppress
from typing import Any

import numpy as np

from corrfit.errors import CorrfitError
from corrfit.expressions.parsing.nodes import Name
from corrfit.formatting import significant
from corrfit.report.document import Block, Line, Paragraph, TableBlock, typeset_numbers
from corrfit.report.text.notation import make_title
from corrfit.study.data.rows import Rows
from corrfit.study.results.study import StudyResults

_MOST_ROWS = 60
_FIRST_ROWS = 15


def find_computed_tables(results: StudyResults) -> dict[str | None, Rows]:
    """Find the tables to print: small ones with a derived column, and any with one no fit uses."""
    found = {}
    for name, table in results.tables.items():
        forms = [fit.form for fit in results.fits.values() if fit.plan.spec.table == name]
        used = {v.name for f in forms for v in f.space.closure(f.formula, Name(f.response))}
        derived = {v.name for v in table.space.variables.values() if v.node and v.value is None}
        worth_showing = derived if len(table) <= _MOST_ROWS else derived - used
        if len(table) and worth_showing:
            found[name] = table
    return found


def evaluate_columns(table: Rows) -> dict[str, Any]:
    """Evaluate each variable in its own unit.

    A law may have no value in rows that no fit uses. Its column is then left out.
    """
    columns = {}
    for name, variable in table.space.variables.items():
        with suppress(CorrfitError):
            if variable.value is None:
                columns[name] = table.shown(name)
    return columns


def _format_cell(value: Any) -> str:
    if isinstance(value, str):
        return value
    if not np.isfinite(value):
        return ""
    return typeset_numbers(f"{value:.0f}" if 1e4 <= abs(value) < 1e9 else significant(value))


def describe_table(name: str | None, table: Rows, file: str) -> Iterator[Block]:
    shown = table if len(table) <= _MOST_ROWS else table.take(np.arange(_FIRST_ROWS))
    columns = evaluate_columns(shown)
    head: list[Line] = [make_title(table.space, column) for column in columns]
    body = [[*map(_format_cell, row)] for row in zip(*columns.values(), strict=True)]
    keys = 1 if len({row[0] for row in body}) == len(body) else 2
    title = f"The table {name}" if name else "The data, and what is computed from them"
    if shown is not table:
        title += f": the first {len(shown)} of {len(table):,} rows"
    if file:
        title += f" ({file})"
    yield TableBlock([head, *body], f"{title}.", keys)
    for warning in dict.fromkeys(shown.find_range_violations(*columns)):
        yield Paragraph(typeset_numbers(warning), "finding")
