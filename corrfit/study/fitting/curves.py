"""Turn a model and its rows into the arrays and functions that the nonlinear solver takes."""

from __future__ import annotations

from collections.abc import Callable, Mapping
from dataclasses import replace
from functools import partial

import numpy as np

from corrfit.arrays import Floats, Ints, thinned
from corrfit.correlation.law import coefficient_values, linearise, name_coefficient
from corrfit.errors import CorrfitError
from corrfit.expressions.evaluation.evaluator import Value, has_valid_range
from corrfit.expressions.parsing.nodes import Node, apply
from corrfit.regression.error_model.nonlinear import MovableInputs
from corrfit.regression.nonlinear.optimise import Curve
from corrfit.regression.nonlinear.start_search import StartSearch
from corrfit.study.data.rows import Rows
from corrfit.study.fitting.error_sources import compute_residual_shifts
from corrfit.study.fitting.implicit_laws import (
    has_known_term,
    write_imbalance,
    write_reciprocal_slope,
)
from corrfit.study.fitting.start_draws import ParameterDraws, find_linear_parameters
from corrfit.study.fitting.starting_values import insert_fixed, read_starting_values
from corrfit.study.model.plan import FitPlan

_SEARCH_ROWS = 250


def build_curve(plan: FitPlan, rows: Rows, weights: Floats | None, near: Floats | None) -> Curve:
    """`near` replaces the study's starting values, and the search for others."""
    form = plan.form
    start, lower, upper = read_starting_values(plan)
    values = _evaluate_predictors(plan, rows)
    law = apply("ln", form.formula) if form.logarithmic else form.formula

    def value(free: Floats) -> Floats:
        given = values | coefficient_values(insert_fixed(form, free))
        return np.array(rows.evaluate(law, given), dtype=float)

    def jacobian(free: Floats) -> Floats:
        point = insert_fixed(form, free)
        slopes = linearise(form.space, form.formula, values, point, form.logarithmic, len(rows))[1]
        return slopes[:, form.free]

    curve = Curve(
        _return_nan_on_error(value, (len(rows),)),
        _return_nan_on_error(jacobian, (len(rows), len(start))),
        rows.evaluate(form.observed),
        start if near is None else near,
        lower,
        upper,
        weights,
        plan.clusters(rows),
        labels=tuple(form.coefficients[i].label for i in form.free),
    )
    return curve if near is not None else replace(curve, search=_build_search(plan, rows, curve))


def describe_uncertain_inputs(
    plan: FitPlan,
    rows: Rows,
    names: list[str],
    expand: Callable[[Floats], Floats],
    rebuild: Callable[[Rows], Curve],
) -> MovableInputs:
    """The columns `names` as inputs that the solver may move within their uncertainties.

    `expand` and `rebuild` are as for `solve_curve`.
    """
    steps, form = {name: rows.uncertainties[name] for name in names}, plan.form

    def move_rows(adjustments: Floats) -> Rows:
        moves = zip(names, adjustments.T, strict=True)
        moved = {name: rows.columns[name] + steps[name] * move for name, move in moves}
        return replace(rows, columns={**rows.columns, **moved})

    def move(adjustments: Floats) -> Curve:
        return rebuild(move_rows(adjustments))

    def compute_slopes(free: Floats, adjustments: Floats) -> Floats:
        shifts = compute_residual_shifts(form, move_rows(adjustments), expand(free), steps)
        return np.column_stack([shifts.get(name, np.zeros(len(rows))) for name in names])

    return MovableInputs(len(names), move, compute_slopes)


def _evaluate_predictors(plan: FitPlan, rows: Rows) -> dict[str, Value]:
    """The columns, and the derived predictors, which are then not computed at every step."""
    values = rows.values()
    for name in plan.form.predictors:
        rows.evaluate(name, values)
    return values


def _choose_search_rows(plan: FitPlan, rows: Rows) -> Ints:
    """A sample with the extreme rows in it, since those limit the domain of the model."""
    chosen = thinned(len(rows), _SEARCH_ROWS).tolist()
    for name in (plan.form.response, *plan.form.predictors):
        if not rows.space.variables[name].is_label:
            data = rows.evaluate(name)
            if (known := np.flatnonzero(np.isfinite(data))).size:
                chosen += [known[data[known].argmin()], known[data[known].argmax()]]
    return np.unique(chosen)


def _build_search(plan: FitPlan, rows: Rows, curve: Curve) -> StartSearch:
    form, chosen = plan.form, _choose_search_rows(plan, rows)
    rows = rows.take(chosen)
    free = [name_coefficient(i) for i in form.free]
    y = np.exp(curve.y[chosen]) if form.logarithmic else curve.y[chosen]
    values = _evaluate_predictors(plan, rows)
    values |= coefficient_values(insert_fixed(form, np.zeros(len(free))))
    formula, target, factor = form.formula, y, None
    if form.equation:
        formula, target = write_imbalance(form), np.zeros(len(y))
        factor = None if has_known_term(form) else write_reciprocal_slope(form, y)
        rows.evaluate(form.response, values)

    def evaluate(node: Node, parameters: Mapping[str, Floats], count: int) -> Floats:
        """Evaluate for `count` values of each parameter at once, giving (count, n)."""
        given = values | {name: Value(each[:, None]) for name, each in parameters.items()}
        try:
            return np.broadcast_to(rows.space.evaluate(node, given).data, (count, len(rows)))
        except CorrfitError:
            # A published law refuses all of its arguments if one is wrong, so try them in halves.
            if count == 1 or not parameters or not has_valid_range(node):
                return np.full((count, len(rows)), np.nan)
        halves = ((slice(count // 2), count // 2), (slice(count // 2, None), count - count // 2))
        return np.vstack(
            [evaluate(node, {k: v[part] for k, v in parameters.items()}, n) for part, n in halves]
        )

    def draw(count: int, generator: np.random.Generator) -> Floats:
        bounds = dict(zip(free, zip(curve.lower, curve.upper, strict=True), strict=True))
        points = ParameterDraws(
            lambda node, drawn: evaluate(node, drawn, count),
            bounds,
            (*form.predictors, form.response),
            count,
            generator,
        ).draw(form.equation or formula, y)
        # A third of the points keep the starting values that the study gives, or lie near them.
        decades = np.linspace(0, 1, count // 3)[:, None] ** 2
        near = curve.start * 10 ** (decades * generator.standard_normal((count // 3, len(free))))
        np.copyto(points[: count // 3], near, where=np.isfinite(near))
        return points

    def evaluate_points(node: Node, points: Floats) -> Floats:
        return evaluate(node, dict(zip(free, points.T, strict=True)), len(points))

    return StartSearch(
        partial(evaluate_points, formula),
        draw,
        target,
        find_linear_parameters(formula, free),
        curve.lower,
        curve.upper,
        None if curve.weights is None else curve.weights[chosen],
        form.logarithmic and not form.equation,
        plan.options.seed,
        None if factor is None else partial(evaluate_points, factor),
    )


def _return_nan_on_error(
    function: Callable[[Floats], Floats], shape: tuple[int, ...]
) -> Callable[[Floats], Floats]:
    """Give NaN where a published law refuses its arguments, so that the optimiser steps back."""

    def attempt(point: Floats) -> Floats:
        try:
            return function(point)
        except CorrfitError:
            return np.full(shape, np.nan)

    return attempt
