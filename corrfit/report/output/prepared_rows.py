"""The prepared rows of a table, as `corrfit table` prints them and `Study.table` returns them."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np

from corrfit.study.data.rows import Rows
from corrfit.tables.csv_writer import format_csv, format_header

if TYPE_CHECKING:
    import pandas as pd


class PreparedColumn(NamedTuple):
    name: str
    unit: str
    values: Any


def list_prepared_columns(rows: Rows, *, uncertainty: bool = False) -> list[PreparedColumn]:
    """The line of each row, the rest of its origin, and then each variable in its own unit.

    With `uncertainty`, a variable `x` that has a standard uncertainty is followed by `u_x`.
    """
    variables = {name: v for name, v in rows.space.variables.items() if v.value is None}

    def choose_name(name: str) -> str:
        while name in variables:
            name += "_"
        return name

    origins = {rows.origins.line_word: rows.lines, **rows.pick(np.arange(len(rows))).tabulate()}
    columns = [PreparedColumn(choose_name(name), "", values) for name, values in origins.items()]
    for name, variable in variables.items():
        unit = variable.unit
        columns.append(PreparedColumn(name, unit.text, rows.shown(name)))
        errors = rows.uncertainty(name) if uncertainty and not variable.is_label else None
        if errors is not None:
            header = choose_name(f"u_{name}")
            columns.append(PreparedColumn(header, unit.difference.text, errors / unit.scale))
    return columns


def format_prepared_rows(rows: Rows, *, uncertainty: bool = False) -> str:
    """The rows as CSV, with the units in the headers."""
    columns = list_prepared_columns(rows, uncertainty=uncertainty)
    return format_csv([(format_header(c.name, c.unit), c.values) for c in columns])


def tabulate_prepared_rows(rows: Rows, *, uncertainty: bool = False) -> pd.DataFrame:
    """The rows as a DataFrame, numbered from 0. `attrs["units"]` gives the units."""
    import pandas as pd

    columns = list_prepared_columns(rows, uncertainty=uncertainty)
    frame = pd.DataFrame({column.name: np.array(column.values) for column in columns})
    frame.attrs["units"] = {column.name: column.unit for column in columns}
    return frame
