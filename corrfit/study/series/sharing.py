"""Whether the data support the sharing: an F test, and the held-out error with and without it."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from scipy.special import fdtrc

from corrfit.arrays import Floats, Ints, Mask
from corrfit.errors import CorrfitError
from corrfit.regression.added_columns import run_added_columns_test
from corrfit.regression.cross_validation import make_folds, predict_held_out
from corrfit.regression.error_model.fitted import MOST_DOF, WaldTest
from corrfit.regression.series_solver import SeriesCurve, fit_series, solve_step
from corrfit.study.fitting.metrics import compute_response_errors
from corrfit.study.fitting.solving import SolvedLaw
from corrfit.study.series.joint_form import JointForm
from corrfit.study.series.series_curve import build_series_curve


@dataclass(frozen=True)
class Sharing:
    """What the data say of the coefficients that the series share.

    Attributes:
        shared: The names of those coefficients.
        test: The F test that they are all the same in every series, with `statistic`, `count` and
            `dof` (the degrees of freedom), and `p_value`. It is None if the rows cannot tell.
        each: With several shared coefficients, the test of each while the others may differ.
        significance: The sharing is rejected if `p_value` is below this: 1 minus the fit's level.
        held_out_shared: The mean relative error on rows that were left out, with the sharing.
        held_out_separate: The same with a law of its own for each series.
        held_out_rows: The number of rows that both could predict, on which they are compared.
    """

    shared: tuple[str, ...]
    test: WaldTest | None
    each: Mapping[str, WaldTest | None]
    significance: float
    held_out_shared: float | None = None
    held_out_separate: float | None = None
    held_out_rows: int = 0

    @property
    def supported(self) -> bool | None:
        """False if the test rejects the sharing, and None if there is no test."""
        return None if self.test is None else self.test.p_value >= self.significance

    @property
    def differing(self) -> tuple[str, ...]:
        """The coefficients whose own test shows a difference, if the sharing is rejected."""
        if self.supported is not False:
            return ()
        limit = self.significance / len(self.shared)
        found = tuple(name for name, test in self.each.items() if test and test.p_value < limit)
        return found if self.each else self.shared

    def to_dict(self) -> dict[str, Any]:
        """The entry "sharing" of a fit in `results.json`."""
        return {
            "shared": list(self.shared),
            "supported": self.supported,
            **_write_test(self.test),
            "each": {name: _write_test(test) for name, test in self.each.items()},
            "held_out": {
                "shared": self.held_out_shared,
                "separate": self.held_out_separate,
                "n": self.held_out_rows,
            },
        }


def _write_test(test: WaldTest | None) -> dict[str, Any]:
    if test is None:
        return dict.fromkeys(("f", "dof", "p_value"))
    dof = test.dof if test.dof < MOST_DOF / 2 else None
    return {"f": test.statistic, "dof": [test.count, dof], "p_value": test.p_value}


def judge_sharing(joint: JointForm, solved: SolvedLaw) -> Sharing:
    plan = joint.single
    curve = build_series_curve(plan, joint.rows, joint.codes, solved.problem.weights)
    table = joint.tabulate(solved.coefficients)
    columns = {plan.form.coefficients[i].label: plan.form.free.index(i) for i in plan.shared}
    is_plain = plan.options.assumes_even_scatter and not (
        plan.options.robust or solved.problem.error_model or solved.uncorrected
    )

    def test(freed: Sequence[int]) -> WaldTest | None:
        others = [j for j in columns.values() if j not in freed]
        if is_plain:
            narrow = _free_columns(curve, others)
            start = fit_series(narrow, table)[0] if others else table
            return _compare_sums_of_squares(narrow, start, freed)
        try:
            return _test_under_error_model(solved, joint.codes, freed, others)
        except CorrfitError:  # the series are too short for this error model without the sharing
            return None

    sharing = Sharing(
        tuple(columns),
        test(list(columns.values())),
        {name: test([j]) for name, j in columns.items()} if len(columns) > 1 else {},
        1 - plan.options.level,
    )
    return _add_held_out_errors(sharing, solved, curve, table)


def _free_columns(curve: SeriesCurve, freed: Sequence[int]) -> SeriesCurve:
    is_freed = np.isin(np.arange(len(curve.is_shared)), freed)
    return replace(curve, is_shared=curve.is_shared & ~is_freed)


def _compare_sums_of_squares(
    curve: SeriesCurve, table: Floats, freed: Sequence[int]
) -> WaldTest | None:
    """The extra-sum-of-squares F test, for independent errors with known weights."""
    wider, unlimited = _free_columns(curve, freed), np.full(len(curve.lower), np.inf)
    narrow, wide = (
        solve_step(replace(each, lower=-unlimited, upper=unlimited), table).rank
        for each in (curve, wider)
    )
    count, dof = wide - narrow, len(curve.y) - wide
    if count < 1 or dof < 1:
        return None
    before, after = float(curve.compute_costs(table).sum()), fit_series(wider, table)[1].sum()
    rounding = 1e-24 * float(curve.weights @ curve.y**2) or 1e-300
    statistic = float(max(before - after - rounding, 0.0) / count / (max(after, rounding) / dof))
    return WaldTest(statistic, count, float(dof), float(fdtrc(count, dof, statistic)))


def _test_under_error_model(
    solved: SolvedLaw, codes: Ints, freed: Sequence[int], others: Sequence[int]
) -> WaldTest | None:
    """Test a column for each series in the `freed` ones, while the `others` have such columns too.

    A model is linearised for this.
    """
    problem, members = solved.problem, codes[:, None] == np.arange(codes.max() + 1)

    def split(table: Floats, columns: Sequence[int] = freed) -> Floats:
        return np.hstack([table[:, [j]] * members for j in columns])

    if others:
        x = np.hstack([problem.x, split(problem.x, others)])
        wider = (np.hstack([e[:, :-1], split(e, others), e[:, -1:]]) for e in problem.errors)
        problem = replace(problem, x=x, errors=tuple(wider), scopes=None)
    errors = tuple(map(split, problem.errors))
    return run_added_columns_test(problem, split(problem.x), errors, solved.plan.options)


def _add_held_out_errors(
    sharing: Sharing, solved: SolvedLaw, curve: SeriesCurve, table: Floats
) -> Sharing:
    """Refit each fold by least squares with the weights of the whole fit, less its outliers."""
    plan, n = solved.plan, len(curve.y)
    folds = make_folds(n, solved.problem.clusters, plan.options.seed)
    is_sound = ~np.isin(np.arange(n), solved.solution.outlying)

    def find_misses(whole: SeriesCurve) -> Floats:
        start = fit_series(whole, table)[0]

        def predict(train: Ints, test: Ints) -> Floats:
            is_fitted: Mask = is_sound.copy()
            is_fitted[test] = False
            fold = replace(whole, weights=whole.weights * is_fitted)
            found = fit_series(fold, start, most_steps=20)[0]
            is_open = solve_step(fold, found).is_undetermined
            return np.asarray(np.where(is_open, np.nan, fold.value(found) - fold.y)[test])

        return predict_held_out(predict, folds, n)

    misses = [find_misses(curve), find_misses(_free_columns(curve, range(len(curve.lower))))]
    if not (known := np.isfinite(misses).all(axis=0)).any():
        return sharing
    observed = solved.rows.evaluate(plan.form.response)[known]
    with np.errstate(over="ignore"):
        predictions = [
            observed * np.exp(miss[known]) if plan.form.logarithmic else observed + miss[known]
            for miss in misses
        ]
    shared, separate = (
        compute_response_errors(plan.form, observed, p)["mape"] for p in predictions
    )
    return replace(
        sharing, held_out_shared=shared, held_out_separate=separate, held_out_rows=int(known.sum())
    )
