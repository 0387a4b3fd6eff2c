"""The prepared rows of a table, as `corrfit table` prints them and `Study.table` returns them."""

from __future__ import annotations

from collections.abc import Iterator
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np

from corrfit.study.data.budget import compute_budget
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

    With `uncertainty`, each variable is followed by its `list_uncertainty_columns`.
    """
    variables = {name: v for name, v in rows.space.variables.items() if v.value is None}

    def choose_name(name: str) -> str:
        while name in variables:
            name += "_"
        return name

    origins = {rows.origins.line_word: rows.lines, **rows.pick(np.arange(len(rows))).tabulate()}
    columns = [PreparedColumn(choose_name(name), "", values) for name, values in origins.items()]
    for name, variable in variables.items():
        columns.append(PreparedColumn(name, variable.unit.text, rows.shown(name)))
        for column in list_uncertainty_columns(rows, name) if uncertainty else ():
            columns.append(column._replace(name=choose_name(column.name)))
    return columns


def list_uncertainty_columns(rows: Rows, name: str) -> Iterator[PreparedColumn]:
    """The uncertainty analysis of a variable in each row, if it has an uncertainty.

    For `x` these are the standard uncertainties `u_x` (combined), `random_x` and `systematic_x`,
    then `expanded_x` with its coverage factor `k_x`, and `share_V_in_x` for each instrument `V`.
    """
    if (budget := compute_budget(rows, name)) is None:
        return
    unit = rows.space.variables[name].unit.difference
    for word, sizes in (
        ("u", budget.combined),
        ("random", budget.random),
        ("systematic", budget.systematic),
        ("expanded", budget.expanded),
    ):
        yield PreparedColumn(f"{word}_{name}", unit.text, sizes / unit.scale)
    yield PreparedColumn(f"k_{name}", "", budget.coverage_factor)
    if list(shares := budget.compute_shares()) != [name]:
        for instrument, share in shares.items():
            yield PreparedColumn(f"share_{instrument}_in_{name}", "%", 100 * share)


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
