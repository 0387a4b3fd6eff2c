"""The error of a fit on rows that it has not seen, and the ranking of rival fits by it."""

from __future__ import annotations

from collections.abc import Iterable
from dataclasses import dataclass, replace

import numpy as np

from corrfit.arrays import Floats, Ints
from corrfit.correlation.law import is_undetermined, linearise
from corrfit.regression.cross_validation import cross_validate, folds
from corrfit.study.data.rows import Rows
from corrfit.study.fitting.metrics import relative_errors
from corrfit.study.fitting.regimes import choose
from corrfit.study.model.plan import FitPlan, make_plan
from corrfit.study.results.assembling import range_warnings
from corrfit.study.results.fit import Fit, Validation

_MOST_ROWS = 20_000  # more would not change the figure


def validate(fit: Fit, clusters: Fit | None = None) -> Validation | None:
    """Repeat the whole fit, its choice of terms and breaks included, on each training set.

    The folds are those of `clusters`, a fit to the same rows. None if no row can be predicted.
    """
    leader = clusters or fit
    plan = make_plan(fit.name, fit.plan.spec, fit.plan.table, fit.plan.place)
    plan = replace(plan, options=replace(plan.options, intervals="t"))
    rows = replace(fit.rows, space=plan.form.space).sample(_MOST_ROWS)
    by = leader.plan.cluster
    codes = leader.rows.sample(_MOST_ROWS).codes(by) if by else None
    splits = folds(len(rows), codes, leader.plan.spec.seed)
    series = rows.codes([plan.by] if plan.by else [])

    def predict(train: Ints, test: Ints) -> Floats:
        predicted = np.full(len(test), np.nan)
        for code in np.intersect1d(series[test], series[train]):
            here = series[test] == code
            known = rows.take(train[series[train] == code])
            predicted[here] = _held_out(plan, known, rows.take(test[here]))
        return predicted

    with range_warnings():
        predicted, observed = (
            cross_validate(predict, splits, len(rows)),
            rows.evaluate(plan.form.response),
        )
    if not (found := np.isfinite(predicted)).any():
        return None
    zero = plan.form.counted_in[plan.form.response].offset
    errors = relative_errors(observed[found] - zero, predicted[found] - zero)
    return Validation(errors, len(rows), int((~found).sum()), len(splits), by)


def _held_out(plan: FitPlan, train: Rows, test: Rows) -> Floats:
    choice = choose(plan, train)
    form = choice.plan.form
    test = replace(test, space=form.space)
    regime, predicted = choice.regime_of(test), np.full(len(test), np.nan)
    for index, part in enumerate(choice.parts):
        value, slopes = linearise(
            form.space, form.formula, test.values(), part.coefficients, form.logarithmic, len(test)
        )
        loose = is_undetermined(slopes, part.solution.null_space @ part.embedding)
        predicted = np.where((regime == index) & ~loose, value, predicted)
    return predicted


@dataclass(frozen=True)
class Ranking:
    """Fits of one response on the same rows, tried on the same folds, best first."""

    response: str
    entries: tuple[tuple[Fit, Validation], ...]


def rank(fits: Iterable[Fit]) -> tuple[Ranking, ...]:
    rivals: dict[tuple[object, ...], list[Fit]] = {}
    for fit in fits:
        key = (fit.plan.spec.table, fit.form.target, fit.rows.lines.tobytes())
        rivals.setdefault(key, []).append(fit)
    rankings = []
    for group in (group for group in rivals.values() if len(group) > 1):
        leader = next((fit for fit in group if fit.plan.cluster), group[0])
        entries = []
        for fit in group:
            same = (fit.plan.cluster, fit.plan.spec.seed) == (
                leader.plan.cluster,
                leader.plan.spec.seed,
            )
            if validation := fit.validation if same else validate(fit, leader):
                entries.append((fit, validation))
        # A fit that cannot predict some rows must not win by leaving out the hard ones.
        entries.sort(key=lambda entry: (entry[1].unpredicted > 0, entry[1].errors["mape"] or 0.0))
        if len(entries) > 1:
            rankings.append(Ranking(leader.form.target, tuple(entries)))
    return tuple(rankings)
