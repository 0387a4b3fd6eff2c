"""Notice an implicit law that has another solution, nearer to the measurements."""

from __future__ import annotations

from collections.abc import Iterator

import numpy as np

from corrfit.correlation.law import coefficient_values
from corrfit.expressions.equations import solve_equation
from corrfit.expressions.evaluation.evaluator import Value
from corrfit.expressions.parsing.nodes import Name
from corrfit.study.findings.finding import Finding
from corrfit.study.fitting.solving import SolvedLaw

_START = "#measured"


def check_other_roots(solved: SolvedLaw) -> Iterator[Finding]:
    form, rows = solved.plan.form, solved.rows
    if form.equation is None:
        return
    unit, measured = form.space.variables[form.response].unit, rows.evaluate(form.response)
    start = unit.from_si(measured)
    floor = float(np.abs(start).max()) / 1000 or 1.0
    values = rows.values() | coefficient_values(solved.coefficients) | {_START: Value(start)}
    taken = rows.evaluate(form.formula, values)
    nearest = rows.evaluate(
        solve_equation(form.equation, form.response, unit, Name(_START), floor), values
    )
    rounding = 1e-6 * np.abs(taken)
    if (is_other := np.abs(nearest - measured) < np.abs(taken - measured) - rounding).any():
        picked = rows.pick(is_other)
        yield Finding(
            "several-roots",
            f"The equation has more than one solution for {form.response}. In {picked}, the "
            "measurement is nearer to a solution that the law does not take, so the estimates may "
            "be wrong. Fit the rows of each solution apart, with `where` or `by`.",
            (form.response,),
            picked,
        )
