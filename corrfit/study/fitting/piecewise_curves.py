"""Turn a model and its rows into the functions that the search for its breaks takes."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from corrfit.arrays import Floats, Mask
from corrfit.correlation.law import coefficient_values, name_coefficient
from corrfit.errors import CorrfitError
from corrfit.expressions.evaluation.evaluator import Value
from corrfit.expressions.parsing.nodes import Node
from corrfit.regression.breaks.model_search import ListStarts
from corrfit.regression.breaks.piecewise_model import Continuity, PiecewiseModel
from corrfit.regression.nonlinear.optimise import normalise_columns
from corrfit.study.data.rows import Rows
from corrfit.study.fitting.error_sources import get_fitted_formula
from corrfit.study.fitting.start_draws import find_linear_parameters
from corrfit.study.fitting.starting_values import insert_fixed, read_starting_values
from corrfit.study.model.form import Form
from corrfit.study.model.plan import FitPlan

_SETTINGS = 40  # of the other predictors, at which regimes are made to meet


def insert_fixed_in_rows(form: Form, free: Floats) -> Floats:
    """Return all the coefficients (coefficients, n), given the free ones (n, p) of each row."""
    values = np.tile(insert_fixed(form, free[0])[:, None], len(free))
    values[form.free] = free.T
    return values


def build_piecewise_model(
    plan: FitPlan, rows: Rows, weights: Floats | None = None, list_starts: ListStarts | None = None
) -> PiecewiseModel:
    """Without `list_starts`, the regimes are not made to meet."""
    form, values = plan.form, rows.values()
    for name in form.predictors:
        rows.evaluate(name, values)
    model = PiecewiseModel(
        lambda laws: _linearise(form, get_fitted_formula(form), values, laws, len(rows)),
        rows.evaluate(form.observed),
        np.array(rows.evaluate(str(plan.over))),
        *read_starting_values(plan)[1:],
        weights,
        plan.clusters(rows),
    )
    if not (list_starts and plan.spec.regimes and plan.spec.regimes.continuous):
        return model
    starts = list_starts(np.arange(len(rows)))
    return (
        replace(model, continuity=_build_continuity(plan, rows, model, starts[0]))
        if starts
        else model
    )


@np.errstate(all="ignore")
def _linearise(
    form: Form, formula: Node, values: dict[str, Value], laws: Floats, size: int
) -> tuple[Floats, Floats]:
    """Return a formula's values (m, size), and its slopes (m, size, p) by the free parameters."""
    free = [name_coefficient(i) for i in form.free]
    given = values | coefficient_values(insert_fixed(form, np.zeros(len(free))))
    given |= {name: Value(laws[..., j], {name: 1.0}) for j, name in enumerate(free)}
    value, slopes = np.full((len(laws), size), np.nan), np.zeros((len(laws), size, len(free)))
    try:
        found = form.space.evaluate(formula, given)
    except CorrfitError:  # a published law refuses all of its arguments if one is wrong
        for i in range(len(laws) if len(laws) > 1 else 0):
            own = {n: Value(v.data[[i]]) if np.ndim(v.data) > 1 else v for n, v in values.items()}
            value[[i]], slopes[[i]] = _linearise(form, formula, own, laws[[i]], size)
        return value, slopes
    value[:] = np.where(np.isfinite(found.data), found.data, np.nan)
    for j, name in enumerate(free):
        slopes[..., j] = found.slopes.get(name, 0.0)
    return value, slopes


def _build_continuity(plan: FitPlan, rows: Rows, model: PiecewiseModel, law: Floats) -> Continuity:
    """`law` is any plausible value of the parameters."""
    form, over = plan.form, str(plan.over)
    if over not in {variable.name for variable in form.space.closure(form.formula)}:
        raise CorrfitError(
            "regimes can meet at a break only if `over` is in the model",
            remedy="Choose one of its variables, or let the regimes jump.",
        )
    sample = rows.sample(_SETTINGS if form.space.inputs(form.formula, given=[over]) else 1)

    def evaluate(laws: Floats, at: Floats) -> tuple[Floats, Floats]:
        values = sample.values() | {over: Value(at[:, None])}
        return _linearise(form, form.formula, values, laws[:, None], len(sample))

    at_break = evaluate(law[None], np.median(model.over, keepdims=True))[1][0]
    in_rows = model.evaluate(law[None, None])[1][0]
    tied = _choose_tied(form, model, np.nan_to_num(at_break, posinf=0, neginf=0), in_rows)
    if tied.all() or not tied.any():
        raise CorrfitError(
            "regimes of this model cannot differ and still meet at a break",
            remedy="Give the model another free parameter, or let the regimes jump.",
        )
    return Continuity(evaluate, tied)


def _choose_tied(form: Form, model: PiecewiseModel, at_break: Floats, in_rows: Floats) -> Mask:
    """Choose parameters that can move the law at a break in every way that all of them can.

    The best one has an effect that is linear and never zero, and has no bounds.
    """
    free = [name_coefficient(i) for i in form.free]
    is_curved = [not find_linear_parameters(form.formula, [name])[0] for name in free]
    may_vanish = ~((in_rows > 0).all(axis=0) | (in_rows < 0).all(axis=0))
    is_bounded = np.isfinite(model.lower) | np.isfinite(model.upper)
    columns, tied = normalise_columns(at_break)[0], np.zeros(len(free), dtype=bool)
    for j in np.lexsort(np.array([is_bounded, may_vanish, is_curved])):
        tied[j] = True
        tied[j] = np.linalg.matrix_rank(columns[:, tied], 1e-8) == tied.sum()
    return tied
