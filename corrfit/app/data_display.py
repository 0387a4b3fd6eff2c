"""A table as the workbench shows it: how its file was read, and its first rows."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np

from corrfit.errors import CorrfitError
from corrfit.formatting import significant
from corrfit.report.output.prepared_rows import list_prepared_columns
from corrfit.study.data.files import FileCache, find_table_files, open_file, read_file
from corrfit.study.data.rows import Rows
from corrfit.study.spec.loading import LoadedStudy
from corrfit.tables.csv_writer import format_header

SHOWN_ROWS = 200


@dataclass(frozen=True)
class DataDisplay:
    notes: Sequence[str] = ()  # how it was read
    sheets: Sequence[str] = ()
    headers: Mapping[str, str] = field(default_factory=dict)  # in the file, by the variable's name
    headings: Sequence[str] = ()
    cells: Sequence[Sequence[str]] = ()
    size: int = 0


def display_data(
    study: LoadedStudy, table: str | None, rows: Rows | None, cache: FileCache
) -> DataDisplay:
    """Show the prepared rows. If there are none, show what can be read of the first file."""
    spec = study.spec.data if table is None else study.spec.tables[table]
    shown = _show_rows(rows) if rows is not None and rows.columns else DataDisplay()
    with suppress(CorrfitError):
        for file in find_table_files(study, spec).files[:1]:
            sheets = cache.fetch(
                file.path,
                "sheets",
                lambda: open_file(file, spec, one_of_many=False).list_sheets(),  # noqa: B023
            )
            shown = replace(shown, sheets=sheets)
            if not shown.headings:
                read = read_file(file, spec, cache)[0]
                columns = [read.lines, *(column.labels() for column in read.columns)]
                headings = [read.line_word, *(column.header for column in read.columns)]
                cells = _format_cells([column[:SHOWN_ROWS] for column in columns])
                notes = [read.description]
                shown = replace(shown, notes=notes, headings=headings, cells=cells, size=len(read))
    return shown


def _show_rows(rows: Rows) -> DataDisplay:
    columns = list_prepared_columns(rows.take(np.arange(min(len(rows), SHOWN_ROWS))))
    return DataDisplay(
        notes=list(
            filter(
                None, [rows.reading, " ".join(rows.history.steps), *rows.space.list_unit_notes()]
            )
        ),
        headers=rows.headers,
        headings=[format_header(column.name, column.unit) for column in columns],
        cells=_format_cells([column.values for column in columns]),
        size=len(rows),
    )


def _format_cells(columns: Sequence[Any]) -> list[list[str]]:
    def format_cell(value: Any) -> str:
        if isinstance(value, float):
            return "" if np.isnan(value) else significant(value, 6)
        return str(value)

    return [list(map(format_cell, row)) for row in zip(*columns, strict=True)]
