"""What an HTML report shows of a row when the reader points at it."""

from __future__ import annotations

from collections.abc import Iterable
from pathlib import PureWindowsPath

import numpy as np

from corrfit.expressions.parsing.nodes import Name
from corrfit.formatting import percent, significant
from corrfit.report.document import FigureBlock, PageData, typeset_numbers
from corrfit.report.text.notation import typeset_unit
from corrfit.study.data.rows import Rows
from corrfit.study.results.fit import Fit


def describe_points(name: str, fit: Fit, figures: Iterable[FigureBlock]) -> PageData:
    """List the origin, the variables and the residual of each row that the figures show."""
    drawn = {spot.row for figure in figures for spots in figure.spots.values() for spot in spots}
    kept = fit.rows.find_positions(np.array(sorted(drawn), dtype=np.intp))
    rows, form, plan = fit.rows.take(kept), fit.form, fit.plan
    main = [form.response, *form.predictors, *filter(None, [plan.by, plan.over]), *plan.cluster]
    labels = [name for name in rows.columns if form.space.variables[name].is_label]
    columns = []
    for variable in dict.fromkeys([*main, *form.space.inputs(*map(Name, main)), *labels]):
        symbol = typeset_unit(form.space.variables[variable].unit)
        columns.append((variable, [_format_value(value, symbol) for value in rows.shown(variable)]))
    unit, observed, fitted = form.space.variables[form.response].unit, fit.observed, fit.fitted
    law = [_format_value(value, typeset_unit(unit)) for value in unit.from_si(fitted[kept])]
    differences = (observed[kept] - fitted[kept]) / unit.scale
    residuals = [_format_value(value, typeset_unit(unit.difference), 3) for value in differences]
    if form.logarithmic:
        shares = (typeset_numbers(percent(share)) for share in observed[kept] / fitted[kept] - 1)
        residuals = [f"{size} ({share})" for size, share in zip(residuals, shares, strict=True)]
    columns[1:1] = [("fitted", law), ("residual", residuals)]
    content = {
        "headings": [heading for heading, _ in columns],
        "rows": {
            str(row): [_describe_origin(rows, i), *(texts[i] for _, texts in columns)]
            for i, row in enumerate(rows.ids)
        },
    }
    return PageData("points", name, content)


def _format_value(value: float | str, unit: str, digits: int = 5) -> str:
    if isinstance(value, str):
        return value
    return f"{typeset_numbers(significant(value, digits))} {unit}".strip()


def _describe_origin(rows: Rows, position: int) -> str:
    origins, text = rows.origins, str(rows.pick([position]))
    if not origins.is_one_file or not origins.sources or not origins.sources[0].file:
        return text
    source = origins.sources[0]
    return f"{text} of {source._replace(file=PureWindowsPath(source.file).name)}"
