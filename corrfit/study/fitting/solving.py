"""Turn a form and its rows into arrays, and call the solvers."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from corrfit.arrays import Floats
from corrfit.correlation.law import coefficient_values
from corrfit.errors import CorrfitError
from corrfit.expressions.parsing.nodes import Node, Number, apply, chain
from corrfit.regression.linear.least_squares import solve_linear
from corrfit.regression.types import Problem, Solution
from corrfit.study.data.rows import Rows
from corrfit.study.fitting.metrics import compute_variance
from corrfit.study.fitting.polynomials import allow_for_polynomial
from corrfit.study.fitting.starting_values import insert_fixed
from corrfit.study.model.form import Form
from corrfit.study.model.plan import FitPlan


@dataclass(frozen=True)
class SolvedLaw:
    """A solution for the free coefficients, and the linear or linearised problem behind it."""

    plan: FitPlan
    rows: Rows
    problem: Problem
    solution: Solution
    uncorrected: Solution | None = None  # without the correction for errors in the predictors
    why_uncorrected: str = ""  # set where uncertain predictors could not be allowed for
    refit_of: SolvedLaw | None = None  # a law with the same rows and weights, and less fixed

    @cached_property
    def variance(self) -> float | None:
        """The weighted variance of the response, on the scale that was fitted."""
        if self.refit_of:
            return self.refit_of.variance
        form = self.plan.form
        is_response = form.kind.is_linear and not any(c.fixed for c in form.coefficients)
        y = self.problem.y if is_response else self.rows.evaluate(form.observed)
        return compute_variance(y, self.problem.weights)

    @cached_property
    def coefficients(self) -> Floats:
        """The fixed ones included."""
        return insert_fixed(self.plan.form, self.solution.coefficients)

    @cached_property
    def embedding(self) -> Floats:
        """Multiply a row over the free coefficients by this to have one over all of them."""
        return np.eye(len(self.coefficients))[self.plan.form.free]


def compute_residual_shifts(form: Form, rows: Rows, coefficients: Floats) -> dict[str, Floats]:
    """How far one standard uncertainty of each source moves each row's residual."""
    law = apply("ln", form.formula) if form.logarithmic else form.formula
    values = rows.values(rows.uncertainties) | coefficient_values(coefficients)
    slopes = rows.space.evaluate(apply("-", form.observed, law), values).slopes
    return {
        name: np.broadcast_to(slopes[name], len(rows))
        for name in rows.uncertainties
        if name in slopes
    }


def list_design_nodes(form: Form) -> list[Node]:
    """The free columns, and last the response less all that is fixed."""
    fixed = [
        apply("*", Number(c.fixed), c.column) for c in form.coefficients if c.fixed and c.column
    ]
    free = [c.column for c in form.coefficients if c.fixed is None and c.column]
    return [*free, chain("-", [form.observed, *fixed])]


def compute_weights(plan: FitPlan, rows: Rows, near: Floats | None = None) -> Floats | None:
    if plan.weights is not None:
        weights = rows.evaluate(plan.weights)
    elif plan.weights_from_uncertainty:
        plain = replace(
            plan, weights_from_uncertainty=False, options=replace(plan.options, intervals="t")
        )
        shifts = compute_residual_shifts(plan.form, rows, solve_law(plain, rows, near).coefficients)
        variance = sum(s**2 for name, s in shifts.items() if name in rows.columns)
        if not np.all(variance > 0):
            raise CorrfitError(
                "some rows have no uncertainty to be weighted by",
                where=plan.place.at_key("weights"),
                remedy="Declare the uncertainty of the response's columns, above zero in each row.",
            )
        weights = 1 / variance
    else:
        return None
    return np.asarray(weights / np.mean(weights))


def build_linear_problem(plan: FitPlan, rows: Rows) -> Problem:
    nodes = list_design_nodes(plan.form)
    random = {name: u for name, u in rows.uncertainties.items() if name in rows.columns}
    values = rows.values(random)
    table = np.empty((len(rows), len(nodes)), order="F")
    errors: dict[str, Floats] = {}
    for j, node in enumerate(nodes):
        value = rows.space.evaluate(node, values)
        table[:, j] = value.data
        for source, slope in value.slopes.items():
            errors.setdefault(source, np.zeros_like(table))[:, j] = slope
    for source, shifts in errors.items():
        if not (finite := np.asarray(np.isfinite(shifts).all(axis=1))).all():
            raise CorrfitError(
                f"the uncertainty of {source} has no finite effect in "
                f"{rows.pick(~finite)}, as under a root of zero",
                remedy="Leave those rows out with `where`.",
            )
    uncertain = any(shifts[:, :-1].any() for shifts in errors.values())
    return Problem(
        table[:, :-1],
        table[:, -1],
        compute_weights(plan, rows),
        plan.clusters(rows),
        tuple(errors.values()) if uncertain else (),
    )


def solve_law(plan: FitPlan, rows: Rows, near: Floats | None = None) -> SolvedLaw:
    """`near` is the solution for similar rows. A model starts there, and searches no further."""
    if not plan.form.kind.is_linear:
        return _solve_model(plan, rows, near)
    problem = allow_for_polynomial(plan.form, rows, build_linear_problem(plan, rows))
    if not problem.errors:
        return SolvedLaw(plan, rows, problem, solve_linear(problem, plan.options))
    exact = replace(problem, errors=())
    uncorrected = solve_linear(exact, plan.options)
    try:
        return SolvedLaw(plan, rows, problem, solve_linear(problem, plan.options), uncorrected)
    except CorrfitError as error:
        return SolvedLaw(plan, rows, exact, uncorrected, why_uncorrected=str(error))


def refit_with_fixed(solved: SolvedLaw, values: Mapping[int, float]) -> SolvedLaw:
    """Solve again, with the coefficients at these positions of the form held at these values."""
    form, problem = solved.plan.form, solved.problem
    plan = replace(solved.plan, form=form.fix_coefficients(values))
    if solved.rows.uncertainties or not form.kind.is_linear:
        return solve_law(plan, solved.rows)
    # The columns and the weights are the same as before, and need not be computed again.
    held = np.array([values.get(i, 0.0) for i in form.free])
    kept = [j for j, i in enumerate(form.free) if i not in values]
    is_leading = kept == list(range(len(kept)))  # then a view spares the copy
    x = problem.x[:, : len(kept)] if is_leading else problem.x[:, kept]
    y = problem.x @ held
    problem = replace(problem, x=x, y=np.subtract(problem.y, y, out=y))
    solution = solve_linear(problem, plan.options)
    return SolvedLaw(plan, solved.rows, problem, solution, refit_of=solved)


def _solve_model(plan: FitPlan, rows: Rows, near: Floats | None) -> SolvedLaw:
    from corrfit.regression.nonlinear.least_squares import solve_nonlinear
    from corrfit.study.fitting.curves import build_curve

    form, weights = plan.form, compute_weights(plan, rows, near)
    curve = build_curve(plan, rows, weights, near)
    solution = solve_nonlinear(curve, plan.options)
    with np.errstate(all="ignore"):
        slopes = curve.compute_jacobian(solution.coefficients)
    slopes[:, solution.search.at_edge] = 0.0  # there the slope may be infinite
    problem = Problem(
        slopes, slopes @ solution.coefficients + solution.residuals, weights, curve.clusters
    )
    uncertain = set(form.space.inputs(form.formula)) & set(rows.uncertainties)
    why = "The model form has no such correction." if uncertain else ""
    return SolvedLaw(plan, rows, problem, solution, why_uncorrected=why)
