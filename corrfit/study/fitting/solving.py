"""Turn a form and its rows into arrays, and call the solvers."""

from __future__ import annotations

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cached_property, partial
from typing import TYPE_CHECKING

import numpy as np

from corrfit.arrays import Floats
from corrfit.errors import CorrfitError
from corrfit.expressions.parsing.nodes import Node, Number, apply, chain
from corrfit.regression.error_model.structure import ErrorModel
from corrfit.regression.linear.least_squares import solve_linear
from corrfit.regression.types import Problem, Solution
from corrfit.study.data.rows import Rows
from corrfit.study.fitting.error_model import (
    compute_given_weights,
    describe_errors,
    errors_follow_law,
    has_settled,
    needs_error_model,
)
from corrfit.study.fitting.error_sources import list_uncertain_inputs
from corrfit.study.fitting.implicit_laws import explain_missing_roots
from corrfit.study.fitting.metrics import compute_variance
from corrfit.study.fitting.polynomials import allow_for_polynomial
from corrfit.study.fitting.starting_values import insert_fixed
from corrfit.study.model.form import Form
from corrfit.study.model.plan import FitPlan

if TYPE_CHECKING:
    from corrfit.regression.nonlinear.optimise import Curve

_MOST_PASSES = 30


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


def list_design_nodes(form: Form) -> list[Node]:
    """The free columns, and last the response less all that is fixed."""
    fixed = [
        apply("*", Number(c.fixed), c.column) for c in form.coefficients if c.fixed and c.column
    ]
    free = [c.column for c in form.coefficients if c.fixed is None and c.column]
    return [*free, chain("-", [form.observed, *fixed])]


def compute_weights(plan: FitPlan, rows: Rows) -> Floats | None:
    """The weight of each row in one law for them all: as given, or from the error model."""
    if plan.errors.uses_declared or plan.errors.scatter:
        return solve_law(plan, rows).problem.weights
    return compute_given_weights(plan, rows)


def build_linear_problem(plan: FitPlan, rows: Rows) -> Problem:
    """The design with the weights that the study gives. `solve_law` adds the error model."""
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
        compute_given_weights(plan, rows),
        plan.clusters(rows),
        tuple(errors.values()) if uncertain else (),
    )


def solve_law(plan: FitPlan, rows: Rows, near: Floats | None = None) -> SolvedLaw:
    """`near` is the solution for similar rows. A model starts there, and searches no further."""
    if not plan.form.kind.is_linear:
        with explain_missing_roots(plan.form):
            return _solve_model(plan, rows, near)
    problem = allow_for_polynomial(plan.form, rows, build_linear_problem(plan, rows))
    if not needs_error_model(plan, rows):
        return _solve_problem(plan, rows, problem)
    # The errors depend on the coefficients, as these do on the errors.
    model = describe_errors(plan, rows, insert_fixed(plan.form, problem.factorisation.coefficients))
    for _ in range(_MOST_PASSES):
        solved = _solve_problem(plan, rows, replace(problem, error_model=model))
        if not errors_follow_law(plan, rows):
            break
        before, model = model, describe_errors(plan, rows, solved.coefficients)
        if has_settled(before, model):
            break
    return replace(solved, problem=adopt_fitted_weights(solved.problem, solved.solution))


def adopt_fitted_weights(problem: Problem, solution: Solution) -> Problem:
    """Give the problem the weights that follow from its error model, as that was fitted."""
    if problem.error_model is None or solution.errors is None:
        return problem
    weights = problem.error_model.compute_weights(solution.errors.covariance.components)
    return replace(problem, weights=weights if np.ptp(weights) else None)


def _solve_problem(plan: FitPlan, rows: Rows, problem: Problem) -> SolvedLaw:
    """Correct for uncertain predictors where that is possible, and otherwise say why not."""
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
    if solved.rows.uncertainties or errors_follow_law(plan, solved.rows) or not form.kind.is_linear:
        return solve_law(plan, solved.rows)
    # The columns and the weights are the same as before, and need not be computed again.
    held = np.array([values.get(i, 0.0) for i in form.free])
    kept = [j for j, i in enumerate(form.free) if i not in values]
    problem = problem.hold_coefficients(held, kept)
    solution = solve_linear(problem, plan.options)
    return SolvedLaw(plan, solved.rows, problem, solution, refit_of=solved)


def _solve_model(plan: FitPlan, rows: Rows, near: Floats | None) -> SolvedLaw:
    from corrfit.study.fitting.curves import build_curve

    return solve_curve(
        plan,
        rows,
        build_curve(plan, rows, compute_given_weights(plan, rows), near),
        partial(insert_fixed, plan.form),
        lambda moved: build_curve(plan, moved, None, np.zeros(len(plan.form.free))),
    )


def solve_curve(
    plan: FitPlan,
    rows: Rows,
    curve: Curve,
    expand: Callable[[Floats], Floats],
    rebuild: Callable[[Rows], Curve],
) -> SolvedLaw:
    """Fit with the predictors as they were measured, and then correct for their uncertainty.

    `expand` turns the curve's parameters into all the form's coefficients, which may differ from
    row to row. `rebuild` gives the curve for the same rows with other values of the predictors.
    """
    from corrfit.regression.error_model.nonlinear import solve_with_errors
    from corrfit.regression.nonlinear.least_squares import solve_nonlinear
    from corrfit.study.fitting.curves import describe_uncertain_inputs

    form, options, weights = plan.form, plan.options, curve.weights

    def describe(free: Floats, without: Sequence[str] = ()) -> ErrorModel:
        return describe_errors(plan, rows, expand(free), without=without)

    if needs_error_model(plan, rows):
        fit = solve_with_errors(curve, describe, options)
        solution, problem = fit.solution, adopt_fitted_weights(fit.problem, fit.solution)
    else:
        solution = solve_nonlinear(curve, options)
        with np.errstate(all="ignore"):
            x = curve.compute_jacobian(solution.coefficients)
        x[:, solution.search.at_edge] = 0.0  # there the slope may be infinite
        problem = Problem(
            x, x @ solution.coefficients + solution.residuals, weights, curve.clusters
        )
    plain = SolvedLaw(plan, rows, problem, solution)
    if not (names := list_uncertain_inputs(form, rows)):
        return plain
    if options.robust:
        why = "A robust fit has no such correction. Fit without `robust` to have it."
        return replace(plain, why_uncorrected=why)
    curve = replace(curve, start=solution.coefficients, search=None)
    inputs = describe_uncertain_inputs(plan, rows, names, expand, rebuild)
    try:
        fit = solve_with_errors(curve, partial(describe, without=names), options, inputs)
    except CorrfitError as error:
        return replace(plain, why_uncorrected=str(error))
    search = replace(solution.search, at_edge=fit.solution.search.at_edge)
    return SolvedLaw(plan, rows, fit.problem, replace(fit.solution, search=search), solution)
