"""Solve a fit in each of its regimes, with breaks that the study gives or that are searched for."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from corrfit.arrays import Floats, Ints
from corrfit.correlation.law import find_regime
from corrfit.errors import CorrfitError, located
from corrfit.regression.types import Estimate, Problem
from corrfit.study.data.rows import Rows
from corrfit.study.fitting.error_model import (
    compute_given_weights,
    describe_errors,
    has_settled,
    needs_error_model,
)
from corrfit.study.fitting.estimates import convert_estimate, exponentiate_estimate, widen_estimate
from corrfit.study.fitting.implicit_laws import place_root_near_data
from corrfit.study.fitting.selection import find_rejected_terms
from corrfit.study.fitting.solving import (
    SolvedLaw,
    adopt_fitted_weights,
    build_linear_problem,
    solve_law,
)
from corrfit.study.fitting.uncertainty import measure_shift_of_break
from corrfit.study.model.plan import FitPlan, make_plan

_MOST_PASSES = 4


@dataclass(frozen=True)
class SolvedRegimes:
    """A solved law for each regime, in rising order. Without breaks there is one."""

    plan: FitPlan  # with only the terms that were kept
    laws: tuple[SolvedLaw, ...]
    breaks: tuple[Estimate, ...] = ()  # in SI
    rejected: tuple[str, ...] = ()  # the terms that selection left out

    def find_regime(self, rows: Rows) -> Ints:
        """The number of the regime that each row lies in."""
        positions = rows.evaluate(self.plan.over) if self.plan.over else np.zeros(len(rows))
        return find_regime([at.value or 0.0 for at in self.breaks], positions)


@dataclass(frozen=True)
class Split:
    """What the data say of a break that the study gives."""

    best: Estimate  # where the data put it, in the unit of the variable
    p_given: float  # the p-value of a break where the study puts it
    p_none: float  # the p-value of no break at all


def solve_regimes(plan: FitPlan, rows: Rows, near: Sequence[Floats] = ()) -> SolvedRegimes:
    """Select the terms if the fit asks for that, place the breaks, and solve.

    `near` may hold a model's solution for similar rows, for each regime, to start from. It is
    given in cross-validation, where a model's breaks then get no intervals.
    """
    rejected: tuple[str, ...] = ()
    if plan.spec.select:
        rejected = find_rejected_terms(plan, rows)
        plan = make_plan(plan.name, plan.spec, plan.table, plan.place, rejected)
        rows = replace(rows, space=plan.form.space)
    plan, regimes = place_root_near_data(plan, rows), plan.spec.regimes
    if regimes is None or plan.over is None or regimes.count == 1:
        return SolvedRegimes(plan, (solve_law(plan, rows, *near[:1]),), (), rejected)
    with located(plan.place.at_key("regimes")):
        if regimes.at:
            solved = _solve_at_breaks(plan, rows, regimes.at, near)
        elif plan.form.kind.is_linear:
            solved = _search_breaks(plan, rows)
        else:
            solved = _search_breaks_of_model(plan, rows, near)
    return replace(solved, rejected=rejected)


def judge_split(solved: SolvedRegimes, rows: Rows) -> Split | None:
    """None unless the study gives one break, with enough rows on both sides to test it."""
    plan = solved.plan
    is_given = plan.spec.regimes and plan.spec.regimes.at and len(solved.breaks) == 1
    if not is_given or not plan.form.kind.is_linear:
        return None
    from corrfit.regression.breaks.regimes import assess_split

    positions, is_logarithm = _place_rows(plan, rows)
    at = solved.breaks[0].value or 0.0
    try:
        support = assess_split(
            replace(build_linear_problem(plan, rows), weights=_pool_weights(solved, rows)),
            positions,
            float(np.log(at)) if is_logarithm else at,
            plan.options,
            continuous=bool(plan.spec.regimes and plan.spec.regimes.continuous),
            intercept=plan.form.intercept,
        )
    except CorrfitError:
        return None
    best = exponentiate_estimate(support.best) if is_logarithm else support.best
    unit = rows.space.variables[str(plan.over)].unit
    return Split(convert_estimate(best, unit), support.p_at, support.p_none)


def _solve_at_breaks(
    plan: FitPlan, rows: Rows, at: list[float], near: Sequence[Floats]
) -> SolvedRegimes:
    unit = rows.space.variables[str(plan.over)].unit
    breaks = tuple(Estimate(x, 0.0, x, x) for x in sorted(map(unit.to_si, at)))
    regime = SolvedRegimes(plan, (), breaks).find_regime(rows)
    if len(np.unique(regime)) <= len(breaks):
        raise CorrfitError(
            "a regime has no rows", remedy=f"Give breaks within the range of {plan.over}."
        )
    assert plan.spec.regimes
    if not plan.spec.regimes.continuous:
        laws = tuple(
            solve_law(plan, rows.take(regime == i), near[i] if near else None)
            for i in range(len(breaks) + 1)
        )
    elif plan.form.kind.is_linear:
        laws = _search_breaks(plan, rows).laws
    else:
        from corrfit.study.fitting.model_regimes import join_model_at_breaks

        laws = join_model_at_breaks(plan, rows, np.array([at.value for at in breaks]), near)
    return SolvedRegimes(plan, laws, breaks)


def _search_breaks_of_model(plan: FitPlan, rows: Rows, near: Sequence[Floats]) -> SolvedRegimes:
    """Search with the given weights first, and then with the errors of the regimes so found."""
    from corrfit.study.fitting.model_regimes import search_model_breaks

    weights, is_fold = compute_given_weights(plan, rows), bool(near)
    for _ in range(_MOST_PASSES):
        found = search_model_breaks(plan, rows, weights, near, with_intervals=not is_fold)
        before, weights = weights, _pool_weights(SolvedRegimes(plan, found.laws), rows)
        if weights is None or np.allclose(weights, 1 if before is None else before, rtol=0.05):
            break
        near = [law.solution.coefficients for law in found.laws] if found.breaks else near
    breaks = tuple(_report_break(plan, rows, at, False) for at in found.breaks)
    return SolvedRegimes(plan, found.laws, breaks)


def _place_rows(plan: FitPlan, rows: Rows) -> tuple[Floats, bool]:
    """Where each row lies on the axis that is searched, and whether that is a logarithm."""
    over = rows.evaluate(str(plan.over))
    is_logarithm = plan.form.kind.has_log_predictors and bool((over > 0).all())
    return (np.log(over) if is_logarithm else np.array(over)), is_logarithm


def _search_breaks(plan: FitPlan, rows: Rows) -> SolvedRegimes:
    """Search with the given weights first, and then with the errors of the regimes so found."""
    problem, model = build_linear_problem(plan, rows), None
    solved = _search_once(plan, rows, problem)
    for index in range(_MOST_PASSES if needs_error_model(plan, rows) else 0):
        coefficients = np.empty((len(plan.form.coefficients), len(rows)))
        for law in solved.laws:
            coefficients[:, rows.find_positions(law.rows.ids)] = law.coefficients[:, None]
        before, model = model, describe_errors(plan, rows, coefficients)
        weights = _pool_weights(solved, rows)
        # The first pass has only the given weights. The second has those that the first fitted.
        has_new_weights = index == 1 and weights is not None and plan.weights is None
        if before and has_settled(before, model) and not has_new_weights:
            break
        solved = _search_once(plan, rows, replace(problem, weights=weights, error_model=model))
    return solved


def _pool_weights(solved: SolvedRegimes, rows: Rows) -> Floats | None:
    """The weights of all rows, from the error model of each one's regime."""
    plan, variances = solved.plan, np.empty(len(rows))
    if not (plan.errors.uses_declared or plan.errors.scatter):
        return compute_given_weights(plan, rows)
    for law in solved.laws:
        if law.solution.errors is None:
            return None
        variances[rows.find_positions(law.rows.ids)] = law.solution.errors.covariance.variances
    return np.asarray(1 / variances / np.mean(1 / variances))


def _search_once(plan: FitPlan, rows: Rows, problem: Problem) -> SolvedRegimes:
    """Solve a linear form, whose breaks are either searched for, or given and continuous."""
    from corrfit.regression.breaks.regimes import Count, Regimes, find_regimes, join_regimes

    spec, options, intercept = plan.spec.regimes, plan.options, plan.form.intercept
    assert spec
    positions, is_logarithm = _place_rows(plan, rows)

    def search(problem: Problem, count: Count = spec.count) -> Regimes:
        if not spec.at:
            joint = spec.continuous
            return find_regimes(
                problem, positions, options, count=count, continuous=joint, intercept=intercept
            )
        at = np.sort(rows.space.variables[str(plan.over)].unit.to_si(np.array(spec.at)))
        breaks = np.log(at) if is_logarithm else at
        return join_regimes(problem, positions, breaks, options, intercept=intercept)

    exact, why_uncorrected = replace(problem, errors=()), ""
    found = uncorrected = search(exact)
    if not found.breaks:
        return SolvedRegimes(plan, (solve_law(plan, rows),))
    if problem.errors:
        try:
            found = search(problem, count=len(found.solutions))
        except CorrfitError as error:
            problem, why_uncorrected = exact, str(error)
    laws = tuple(
        SolvedLaw(
            plan,
            rows.take(members),
            adopt_fitted_weights(problem.take(members), solution),
            solution,
            plain if problem.errors else None,
            why_uncorrected,
        )
        for members, solution, plain in zip(
            found.rows, found.solutions, uncorrected.solutions, strict=True
        )
    )
    breaks = tuple(_report_break(plan, rows, at, is_logarithm) for at in found.breaks)
    return SolvedRegimes(plan, laws, breaks)


def _report_break(plan: FitPlan, rows: Rows, at: Estimate, is_logarithm: bool) -> Estimate:
    """The break in SI, with the uncertainty that all the rows around it share."""
    value = float(np.exp(at.value or 0.0)) if is_logarithm else at.value or 0.0
    shift = measure_shift_of_break(rows, str(plan.over), value)
    at = widen_estimate(at, shift / value if is_logarithm else shift, plan.options.level)
    return exponentiate_estimate(at) if is_logarithm else at
