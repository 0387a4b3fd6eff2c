"""Add the estimates and the quantities of a fit's series to a table with a row for each series."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from corrfit.expressions.namespace import Variable
from corrfit.regression.types import Estimate
from corrfit.study.data.computed_columns import add_column
from corrfit.study.data.rows import Rows
from corrfit.study.data.systematic import Systematic
from corrfit.study.model.estimate_names import name_estimates
from corrfit.study.results.fit import LawFit


def add_estimates(rows: Rows, laws: Sequence[LawFit]) -> tuple[Rows, dict[str, str]]:
    """Also return the name that each coefficient gets. Standard errors become uncertainties."""
    first, aliases = laws[0], {}
    names = name_estimates(first.form, rows.space.variables)
    for index, (name, c) in enumerate(zip(names, first.form.coefficients, strict=True)):
        words = c.label if c.role == "prefactor" else f"{c.role} {c.label}"
        variable = Variable(name, "column", c.unit, description=f"{words} of {first.name}")
        rows = _add_estimate(rows, variable, [law.estimates[index] for law in laws], laws, index)
        aliases[c.label] = name
    if plan := first.plan.quantities:
        for name in plan.formulas:
            own = plan.space.variables[name]
            words = own.description or f"{name} of {first.name}"
            variable = Variable(name, "column", own.unit, symbol=own.symbol, description=words)
            rows = _add_estimate(rows, variable, [law.quantities[name] for law in laws], laws, name)
    return rows, aliases


def _add_estimate(
    rows: Rows,
    variable: Variable,
    estimates: Sequence[Estimate],
    laws: Sequence[LawFit],
    key: int | str,
) -> Rows:
    """The error of what a global fit shares moves all rows at once, so it is systematic."""
    values = np.array([estimate.value for estimate in estimates], dtype=float)
    errors = (
        np.array([estimate.stderr for estimate in estimates], dtype=float) * variable.unit.scale
    )
    shifts = {}
    if all(key in law.common_errors for law in laws) and np.isfinite(errors).all():
        common, fit = np.array([law.common_errors[key] for law in laws]), laws[0].name
        for number, shift in enumerate(common.T, 1):
            label = f"what {fit} shares" + (f", part {number}" if common.shape[1] > 1 else "")
            source = rows.systematic.get(label) or Systematic(label, {})
            rows = replace(rows, systematic={**rows.systematic, label: source})
            shifts[label] = shift
        own = errors**2 - np.sum(common**2, axis=1)
        errors = np.sqrt(np.where(own > 1e-9 * errors**2, own, 0.0))
    is_known = np.nan_to_num(errors).any()
    values = variable.unit.to_si(values)
    return add_column(rows, variable, values, errors if is_known else None, shifts)
