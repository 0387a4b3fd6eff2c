"""The rows of a fit as a table."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any

import numpy as np

from corrfit.expressions.parsing.nodes import Name
from corrfit.report.output.prepared_rows import list_uncertainty_columns
from corrfit.study.fitting.metrics import compute_row_errors
from corrfit.study.results.fit import Fit

if TYPE_CHECKING:
    from pandas import DataFrame


def tabulate_points(fit: Fit) -> DataFrame:
    """Tabulate the rows of a fit, indexed by source line. `attrs["units"]` gives the units."""
    import pandas as pd

    columns, units = list_point_columns(fit)
    frame = pd.DataFrame(columns, index=pd.Index(fit.rows.lines, name=fit.rows.origins.line_word))
    frame.attrs["units"] = units
    return frame


def list_point_columns(fit: Fit) -> tuple[dict[str, Any], dict[str, str]]:
    """Return the values and the unit of each column, by its name."""
    form, plan, rows = fit.form, fit.plan, fit.rows
    main = [*plan.cluster, *filter(None, [plan.by, plan.over]), *form.predictors, form.response]
    names = dict.fromkeys([*form.space.inputs(*map(Name, main)), *main])
    columns = {name: rows.shown(name) for name in names}
    units = {name: form.space.variables[name].unit.text for name in names}
    unit, residuals = form.space.variables[form.response].unit, fit.observed - fit.fitted
    for name, values, text in (
        ("fitted", unit.from_si(fit.fitted), unit.text),
        ("residual", residuals / unit.scale, unit.difference.text),
        ("relative_error", compute_row_errors(form, fit.observed, fit.fitted), ""),
    ):
        while name in columns:  # a variable may have the name already
            name += "_"
        columns[name], units[name] = values, text
    for name, values in rows.pick(np.arange(len(rows))).tabulate().items():
        while name in columns:
            name += "_"
        columns[name], units[name] = values, ""
    for column in (c for name in names for c in list_uncertainty_columns(rows, name)):
        name = column.name
        while name in columns:
            name += "_"
        columns[name], units[name] = column.values, column.unit
    return columns, units
