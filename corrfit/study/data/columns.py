"""From the declarations of a study to rows that can be fitted."""

from __future__ import annotations

from dataclasses import replace
from typing import Any

import numpy as np

from corrfit.errors import CorrfitError, located
from corrfit.study.data.corrections import apply_correction, match_rows
from corrfit.study.data.declarations import declare_derived, read_column
from corrfit.study.data.origins import Origins
from corrfit.study.data.rows import Rows
from corrfit.study.data.uncertainties import read_column_uncertainty
from corrfit.study.spec.data_keys import (
    TableSpec,
)
from corrfit.study.spec.places import TablePlaces
from corrfit.tables import Column, Table


def read_rows(spec: TableSpec, table: Table, shared: Rows, places: TablePlaces) -> Rows:
    """Read the declared columns; then correct and exclude as the study says."""
    space = shared.space.copy()
    space.undeclared = tuple(column.name for column in table.columns)
    columns: dict[str, Any] = {}
    headers = {}
    spellings: dict[tuple[Column, str], str] = {}
    for name, declared in spec.columns.items():
        with located(places.variable("columns", name)):
            if declared.values and spec.file:
                raise CorrfitError("a table from a file has no `values`", remedy="Remove them.")
            column = table.find(declared.column or name)
            spelling = declared.column or name
            earlier = spellings.setdefault((column, spelling.casefold()), spelling)
            if earlier != spelling:
                raise CorrfitError(
                    f'"{earlier}" and "{spelling}" both match the column "{column.header}"',
                    remedy="Spell it one way, or add the column that is missing.",
                )
            headers[name] = column.header
            variable, columns[name] = read_column(space, name, declared, column)
            space.add(variable)
    declare_derived(space, spec.derived, places)
    rows = replace(
        shared,
        space=space,
        columns=columns,
        ids=np.arange(len(table)),
        origins=Origins(table.source, table.line_word, table.lines),
        headers=headers,
    )
    for index, correction in enumerate(spec.correct):
        with located(places.entry("correct", index)):
            rows = apply_correction(rows, correction)
    uncertainties = dict(shared.uncertainties)
    for name, declared in spec.columns.items():
        if declared.uncertainty is not None:
            with located(places.variable("columns", name)):
                spread = read_column_uncertainty(rows, table, name, declared)
                uncertainties[name] = np.broadcast_to(spread, len(rows))
    rows = replace(
        rows,
        uncertainties=uncertainties,
        reading=f"{table.source}: {table.description}" if spec.file else "",
    )
    read = rows
    for index, exclusion in enumerate(spec.exclude):
        with located(places.entry("exclude", index)):
            ids = read.ids[match_rows(read, exclusion.where)]
            rows = rows.without(np.isin(rows.ids, ids), "excluded", exclusion.reason)
    return rows
