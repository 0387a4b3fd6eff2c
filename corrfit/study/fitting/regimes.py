"""What the data choose for a fit: its terms, and its regimes."""

from __future__ import annotations

from dataclasses import dataclass, replace
from functools import partial

import numpy as np

from corrfit.arrays import Floats, Ints
from corrfit.correlation.law import regime_index
from corrfit.errors import CorrfitError, located
from corrfit.expressions.parsing.nodes import Number
from corrfit.regression.cross_validation import select_columns, subset
from corrfit.regression.types import Estimate
from corrfit.study.data.rows import Rows
from corrfit.study.fitting.estimates import exponential, in_unit
from corrfit.study.fitting.solving import Solved, linear_problem, solve_rows
from corrfit.study.model.plan import FitPlan, make_plan


@dataclass(frozen=True)
class Choice:
    plan: FitPlan  # with only the terms that were kept
    parts: tuple[Solved, ...]  # one per regime, in rising order
    breaks: tuple[Estimate, ...] = ()  # in SI
    rejected: tuple[str, ...] = ()

    def regime_of(self, rows: Rows) -> Ints:
        positions = rows.evaluate(self.plan.over) if self.plan.over else np.zeros(len(rows))
        return regime_index([at.value or 0.0 for at in self.breaks], positions)


def choose(plan: FitPlan, rows: Rows) -> Choice:
    rejected: tuple[str, ...] = ()
    if plan.spec.select:
        rejected = _rejected_terms(plan, rows)
        plan = make_plan(plan.name, plan.spec, plan.table, plan.place, rejected)
        rows = replace(rows, space=plan.form.space)
    regimes = plan.spec.regimes
    if regimes is None or plan.over is None or regimes.count == 1:
        return Choice(plan, (solve_rows(plan, rows),), (), rejected)
    with located(f"{plan.place}regimes"):
        found = _given(plan, rows, regimes.at) if regimes.at else _searched(plan, rows)
    return replace(found, rejected=rejected)


def _rejected_terms(plan: FitPlan, rows: Rows) -> tuple[str, ...]:
    free = [plan.form.coefficients[i] for i in plan.form.free]
    optional = [
        j for j, c in enumerate(free) if c.role == "parameter" and not isinstance(c.written, Number)
    ]
    always = [j for j in range(len(free)) if j not in optional]
    if not optional:
        raise CorrfitError(
            "there are no terms to select among",
            where=f"{plan.place}select",
            remedy='Add log_terms = "quadratic", or list some.',
        )
    problem = linear_problem(plan, rows)
    kept = select_columns(problem, always=always, optional=optional, seed=plan.spec.seed)
    return tuple(c.label for j, c in enumerate(free) if j not in (kept or [0]))


def _given(plan: FitPlan, rows: Rows, at: list[float]) -> Choice:
    unit = rows.space.variables[str(plan.over)].unit
    breaks = tuple(Estimate(x, 0.0, x, x) for x in sorted(map(unit.to_si, at)))
    regime = Choice(plan, (), breaks).regime_of(rows)
    if len(np.unique(regime)) <= len(breaks):
        raise CorrfitError(
            "a regime has no rows", remedy=f"Give breaks within the range of {plan.over}."
        )
    parts = tuple(solve_rows(plan, rows.take(regime == i)) for i in range(len(breaks) + 1))
    return Choice(plan, parts, breaks)


def _axis(plan: FitPlan, rows: Rows) -> tuple[Floats, bool]:
    """Where each row lies for the search of a break, and whether that is a logarithm."""
    over = rows.evaluate(str(plan.over))
    logged = plan.form.kind == "power" and bool((over > 0).all())
    return (np.log(over) if logged else np.array(over)), logged


def _unlogged(at: Estimate, logged: bool) -> Estimate:
    return exponential(at) if logged else at


def _searched(plan: FitPlan, rows: Rows) -> Choice:
    from corrfit.regression.breaks.regimes import find_regimes

    assert plan.spec.regimes
    problem, (axis, logged) = linear_problem(plan, rows), _axis(plan, rows)
    search = partial(
        find_regimes,
        over=axis,
        options=plan.options,
        count=plan.spec.regimes.count,
        continuous=plan.spec.regimes.continuous,
        intercept=plan.form.intercept,
    )
    exact, why = replace(problem, errors=()), ""
    found = uncorrected = search(exact)
    if not found.breaks:
        return Choice(plan, (solve_rows(plan, rows),))
    if problem.errors:
        try:
            found = search(problem, count=len(found.solutions))
        except CorrfitError as error:
            problem, why = exact, str(error)
    parts = [
        Solved(
            plan,
            rows.take(own),
            subset(problem, own),
            solution,
            plain if problem.errors else None,
            why,
        )
        for own, solution, plain in zip(
            found.rows, found.solutions, uncorrected.solutions, strict=True
        )
    ]
    return Choice(plan, tuple(parts), tuple(_unlogged(at, logged) for at in found.breaks))


@dataclass(frozen=True)
class Split:
    """What the data say of a break that the study gives."""

    best: Estimate  # in the unit of the variable
    p_given: float  # that the break is where the study puts it
    p_none: float  # that there is no break at all


def judge_split(choice: Choice, rows: Rows) -> Split | None:
    """None unless the study gives one break, with enough rows on both sides to test it."""
    plan = choice.plan
    is_given = plan.spec.regimes and plan.spec.regimes.at and len(choice.breaks) == 1
    if not is_given or plan.form.kind == "model":
        return None
    from corrfit.regression.breaks.regimes import split_support

    (axis, logged), at = _axis(plan, rows), choice.breaks[0].value or 0.0
    try:
        support = split_support(
            linear_problem(plan, rows),
            axis,
            float(np.log(at)) if logged else at,
            plan.options,
            intercept=plan.form.intercept,
        )
    except CorrfitError:
        return None
    unit = rows.space.variables[str(plan.over)].unit
    return Split(in_unit(_unlogged(support.best, logged), unit), support.p_at, support.p_none)
