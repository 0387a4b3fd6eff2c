"""The error of a fit on rows that it has not seen."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np

from corrfit.arrays import Floats, Ints, Mask
from corrfit.correlation.law import is_undetermined, linearise
from corrfit.errors import CorrfitError
from corrfit.regression.cross_validation import make_folds, predict_held_out
from corrfit.study.data.rows import Rows
from corrfit.study.fitting.metrics import Metrics, compute_response_errors
from corrfit.study.fitting.regimes import solve_regimes
from corrfit.study.model.plan import FitPlan, make_plan
from corrfit.study.series.solving import JointPredictor

_MOST_ROWS = 20_000  # more would not change the figure


@dataclass(frozen=True)
class Validation:
    """The error on rows that the fit did not see."""

    errors: Metrics
    n: int  # the rows that were tried
    unpredicted: int  # of those, the ones that the other rows could not predict
    folds: int
    left_out_by: tuple[str, ...]  # the cluster variables; none if single rows were left out


def cross_validate(
    plan: FitPlan, rows: Rows, *, folds_from: FitPlan | None = None
) -> Validation | None:
    """Repeat the whole fit, its choice of terms and breaks included, on each training set.

    `folds_from` is another fit to the same rows, whose clusters and seed then make the folds.
    The result is None if no row can be predicted.
    """
    leader = folds_from or plan
    plan = make_plan(plan.name, plan.spec, plan.table, plan.place)  # with all of its terms again
    plan = replace(plan, options=replace(plan.options, intervals="t"))
    rows = replace(rows, space=plan.form.space).sample(_MOST_ROWS)
    clusters = leader.clusters(replace(rows, space=leader.form.space))
    splits = make_folds(len(rows), clusters, leader.spec.seed)
    predict = JointPredictor(plan, rows).predict if plan.shared else _make_predictor(plan, rows)
    predicted = predict_held_out(predict, splits, len(rows))
    if not (found := np.isfinite(predicted)).any():
        return None
    observed = rows.evaluate(plan.form.response)
    errors = compute_response_errors(plan.form, observed[found], predicted[found])
    return Validation(errors, len(rows), int((~found).sum()), len(splits), leader.cluster)


def _make_predictor(plan: FitPlan, rows: Rows) -> Callable[[Ints, Ints], Floats]:
    """Return a function that fits each series to its training rows, and predicts the test rows."""
    series = rows.codes([plan.by] if plan.by else [])
    starts = [_find_starts(plan, rows, series == code) for code in range(series.max() + 1)]

    def predict(train: Ints, test: Ints) -> Floats:
        predicted = np.full(len(test), np.nan)
        for code in np.intersect1d(series[test], series[train]):
            in_series = series[test] == code
            known = rows.take(train[series[train] == code])
            predicted[in_series] = _predict_fold(
                plan, known, rows.take(test[in_series]), starts[code]
            )
        return predicted

    return predict


def _find_starts(plan: FitPlan, rows: Rows, in_series: Mask) -> list[Floats]:
    """A model's solution for a whole series, for each regime. Each fold starts from it.

    There is none if a parameter would stay at its start, as a threshold does, since the fold would
    then profit from the rows that it must not see.
    """
    if plan.form.kind.is_linear:
        return []
    try:
        laws = solve_regimes(plan, rows.take(in_series)).laws
    except CorrfitError:
        return []
    if any(len(law.solution.null_space) for law in laws):
        return []
    return [law.solution.coefficients for law in laws]


def _predict_fold(plan: FitPlan, train: Rows, test: Rows, starts: list[Floats]) -> Floats:
    """NaN where the training rows do not determine the law."""
    solved = solve_regimes(plan, train, starts)
    form = solved.plan.form
    test = replace(test, space=form.space)
    regime, predicted = solved.find_regime(test), np.full(len(test), np.nan)
    for index, law in enumerate(solved.laws):
        value, slopes = linearise(
            form.space, form.formula, test.values(), law.coefficients, form.logarithmic, len(test)
        )
        is_open = is_undetermined(slopes, law.solution.null_space @ law.embedding)
        predicted = np.where((regime == index) & ~is_open, value, predicted)
    return predicted
