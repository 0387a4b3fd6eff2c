"""Turn a form and the rows of its series into the problem that the series solver takes."""

from __future__ import annotations

import numpy as np

from corrfit.arrays import Floats, Ints
from corrfit.correlation.law import coefficient_values, linearise
from corrfit.errors import CorrfitError
from corrfit.regression.series_solver import SeriesCurve
from corrfit.study.data.rows import Rows
from corrfit.study.fitting.error_sources import get_fitted_formula
from corrfit.study.fitting.solving import list_design_nodes
from corrfit.study.fitting.starting_values import insert_fixed, read_starting_values
from corrfit.study.model.plan import FitPlan


def build_series_curve(
    plan: FitPlan, rows: Rows, codes: Ints, weights: Floats | None
) -> SeriesCurve:
    """`plan` is that of one series. A table then holds the free coefficients of each series."""
    form, n = plan.form, len(rows)
    weights = np.ones(n) if weights is None else weights
    is_shared = np.isin(form.free, plan.shared)
    values = rows.values()
    for name in form.predictors:  # so that they are not computed at every step
        rows.evaluate(name, values)
    if form.kind.is_linear:
        *columns, y = (rows.evaluate(node, values) for node in list_design_nodes(form))
        x, limit = np.column_stack(columns), np.full(len(columns), np.inf)
        return SeriesCurve(
            lambda table: np.sum(x * table[codes], axis=1),
            lambda _: x,
            *(y, codes, weights, is_shared, -limit, limit),
            is_linear=True,
        )
    fixed = insert_fixed(form, np.zeros(len(form.free)))

    def spread(table: Floats) -> Floats:
        """All the coefficients (p, n), with a value for each row."""
        coefficients = np.repeat(fixed[:, None], n, axis=1)
        coefficients[form.free] = table[codes].T
        return coefficients

    def value(table: Floats) -> Floats:
        try:
            given = values | coefficient_values(spread(table))
            return np.array(rows.evaluate(get_fitted_formula(form), given), dtype=float)
        except CorrfitError:  # a published law refuses its arguments
            return np.full(n, np.nan)

    def jacobian(table: Floats) -> Floats:
        slopes = linearise(form.space, form.formula, values, spread(table), form.logarithmic, n)[1]
        return slopes[:, form.free]

    _, lower, upper = read_starting_values(plan)
    y = rows.evaluate(form.observed)
    return SeriesCurve(value, jacobian, y, codes, weights, is_shared, lower, upper)
