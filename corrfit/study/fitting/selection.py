"""Choose the terms of a fit by their held-out error."""

from __future__ import annotations

from dataclasses import replace

from corrfit.errors import CorrfitError
from corrfit.expressions.parsing.nodes import Number
from corrfit.regression.cross_validation import select_columns
from corrfit.study.data.rows import Rows
from corrfit.study.fitting.solving import build_linear_problem, compute_weights
from corrfit.study.model.plan import FitPlan


def find_rejected_terms(plan: FitPlan, rows: Rows) -> tuple[str, ...]:
    """The labels of the optional terms that do not improve the held-out error."""
    free = [plan.form.coefficients[i] for i in plan.form.free]
    optional = [
        j for j, c in enumerate(free) if c.role == "parameter" and not isinstance(c.written, Number)
    ]
    always = [j for j in range(len(free)) if j not in optional]
    if not optional:
        raise CorrfitError(
            "there are no terms to select among",
            where=plan.place.at_key("select"),
            remedy='Add log_terms = "quadratic", or list some.',
        )
    problem = replace(build_linear_problem(plan, rows), weights=compute_weights(plan, rows))
    kept = select_columns(problem, always=always, optional=optional, seed=plan.spec.seed)
    return tuple(c.label for j, c in enumerate(free) if j not in (kept or [0]))
