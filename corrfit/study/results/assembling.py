"""Run one fit: from its plan and its table to its series, regimes and laws."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace
from itertools import pairwise
from typing import Any

import numpy as np

from corrfit import limits
from corrfit.arrays import Ints
from corrfit.correlation.law import coefficient_values
from corrfit.errors import CorrfitError, located
from corrfit.expressions.evaluation.evaluator import has_valid_range
from corrfit.expressions.parsing.nodes import Node
from corrfit.formatting import significant
from corrfit.progress import announce
from corrfit.study.data.rows import Rows
from corrfit.study.findings import notices
from corrfit.study.findings.rotation import check_rotation
from corrfit.study.findings.selection import check_selection
from corrfit.study.findings.study_mistakes import find_unknown_labels
from corrfit.study.fitting.estimates import convert_estimate
from corrfit.study.fitting.implicit_laws import place_root_near_data
from corrfit.study.fitting.metrics import compute_metrics, compute_response_errors, compute_variance
from corrfit.study.fitting.regimes import SolvedRegimes, judge_split, solve_regimes
from corrfit.study.model.plan import FitPlan
from corrfit.study.model.usable_rows import select_usable_rows
from corrfit.study.results.fit import Comparison, Fit, LawFit, RegimeFit, SeriesFit
from corrfit.study.results.global_fit import fit_globally
from corrfit.study.results.law_fit import finish_law, measure_ranges
from corrfit.study.results.scopes import RegimeScope, Scope, SeriesScope


def run_fit(plan: FitPlan, table: Rows) -> Fit:
    """Fit the usable rows of a table, compare with the reference laws, and add the findings."""
    announce(f"Fitting {plan.name}")
    with located(plan.place):
        try:
            rows = select_usable_rows(plan, table)
        except CorrfitError as error:
            error.remedy = " ".join(map(str, find_unknown_labels(plan, table))) or error.remedy
            raise
        plan = place_root_near_data(plan, rows)
        fit = _fit_series(plan, rows, plan.by) if plan.by else _fit_regimes(plan, rows)
        violations = _find_range_violations(fit)
        comparisons = []
        for label, node in plan.references.items():
            violations += rows.find_range_violations(node)
            comparisons.append(_compare_with_law(fit, label, node))
    first = fit.laws[0]
    fitted_with = fit.rows if plan.shared else first.rows
    findings = (
        *notices.check_fit(plan, table, rows, violations),
        *check_rotation(first.plan, fitted_with, first.law.coefficients, fit.label_of(first)),
        *fit.own_findings,
    )
    return replace(fit, comparisons=tuple(comparisons), own_findings=findings)


def split_series(rows: Rows, by: str) -> dict[str, Ints]:
    """The positions of the rows of each value of `by`, under that value as text."""
    codes, shown = rows.codes([by]), rows.shown(by)
    if codes.max() >= limits.BY_GROUPS:
        raise CorrfitError(
            f"{by} has {codes.max() + 1:,} values, and at most {limits.BY_GROUPS} are fitted apart",
            remedy="Give `by` a column that names a few series.",
        )
    members = [np.flatnonzero(codes == code) for code in range(codes.max() + 1)]
    values = (shown[positions[0]] for positions in members)
    digits = 13 if rows.space.variables[by].node else 15  # the last digits of a result are noise
    keys = (value if isinstance(value, str) else significant(value, digits) for value in values)
    return dict(zip(keys, members, strict=True))


def _fit_series(plan: FitPlan, rows: Rows, by: str) -> SeriesFit:
    """Where the series are fitted apart, one that fails becomes a finding, unless they all fail."""
    series, members = {}, split_series(rows, by)
    if plan.shared:
        return fit_globally(plan, rows, members)
    failures, findings, kept = {}, [], rows
    for value, positions in members.items():
        scope = SeriesScope(by, value, rows.space.variables[by].unit)
        own_rows = replace(rows.take(positions), remarks=())
        try:
            series[value] = _fit_regimes(plan, own_rows, (scope,), n_series=len(members))
        except CorrfitError as error:
            findings.append(notices.describe_failed_series(by, scope.label, own_rows, error))
            error.problem = f"for {scope.label}, {error.problem}"
            failures[value] = error
            is_own = np.isin(kept.ids, own_rows.ids)
            kept = kept.without(is_own, "dropped", f"the fit failed for {scope.label}")
    if not series:
        raise next(iter(failures.values()))
    return SeriesFit(
        **_combine_subfits(plan, kept, list(series.values())),
        series=series,
        failures=failures,
        own_findings=tuple(findings),
    )


def _fit_regimes(
    plan: FitPlan, rows: Rows, scopes: tuple[Scope, ...] = (), n_series: int = 1
) -> LawFit | RegimeFit:
    """Fit rows that are all usable, as one law or in regimes.

    `n_series` is how many series are fitted, for the Bonferroni correction of the findings.
    """
    solved = solve_regimes(plan, rows)
    selection = check_selection(plan, solved)
    plan, rows = solved.plan, replace(rows, space=solved.plan.form.space)
    if len(solved.laws) == 1:
        fit = finish_law(solved.laws[0], scopes, n_series)
        findings = (*fit.own_findings, *selection)
        return replace(fit, rejected=solved.rejected, own_findings=findings)
    regimes = tuple(
        finish_law(
            replace(law, rows=replace(law.rows, remarks=())),
            (*scopes, scope),
            n_series * len(solved.laws),
        )
        for law, scope in zip(solved.laws, _make_regime_scopes(solved), strict=True)
    )
    unit, split = rows.space.variables[str(plan.over)].unit, judge_split(solved, rows)
    return RegimeFit(
        **_combine_subfits(plan, rows, regimes),
        scopes=scopes,
        own_findings=(*notices.check_split(plan, split), *selection),
        regimes=regimes,
        breaks=tuple(convert_estimate(at, unit) for at in solved.breaks),
        split=split,
        rejected=solved.rejected,
    )


def _make_regime_scopes(solved: SolvedRegimes) -> list[RegimeScope]:
    over = str(solved.plan.over)
    unit = solved.plan.form.space.variables[over].unit
    ends = [None, *(at.value or 0.0 for at in solved.breaks), None]
    return [RegimeScope(over, low, high, unit) for low, high in pairwise(ends)]


def _combine_subfits(plan: FitPlan, rows: Rows, subfits: Sequence[Fit]) -> dict[str, Any]:
    """The fields of a `Fit` whose rows are shared out among these series or regimes."""
    form, fitted = plan.form, np.empty(len(rows))
    for subfit in subfits:
        fitted[rows.find_positions(subfit.rows.ids)] = subfit.fitted
    observed = rows.evaluate(form.response)
    residuals = np.log(observed / fitted) if form.logarithmic else observed - fitted
    weights = None if plan.weights is None else rows.evaluate(plan.weights)
    variance = compute_variance(rows.evaluate(form.observed), weights)
    return {
        "plan": plan,
        "rows": rows,
        "observed": observed,
        "fitted": fitted,
        "rank": sum(subfit.rank for subfit in subfits),
        "metrics": compute_metrics(form, observed, fitted, residuals, weights, variance),
        "ranges": measure_ranges(plan, rows),
    }


def _compare_with_law(fit: Fit, label: str, node: Node) -> Comparison:
    predicted = fit.rows.evaluate(node)
    known = np.isfinite(predicted)
    errors = compute_response_errors(fit.form, fit.observed[known], predicted[known])
    return Comparison(label, node, predicted, {"n": int(known.sum()), **errors})


def _find_range_violations(fit: Fit) -> list[str]:
    """Where the fit uses a published law or a saved correlation outside its range."""
    form = fit.form
    derived = form.space.closure(form.observed, form.formula)
    violations = fit.rows.find_range_violations(
        *(variable.name for variable in derived if variable.node and has_valid_range(variable.node))
    )
    if has_valid_range(form.formula):
        for each in fit.laws:
            values = each.rows.values() | coefficient_values(each.law.coefficients)
            violations += each.form.space.find_range_violations(each.form.formula, values)
    return violations
