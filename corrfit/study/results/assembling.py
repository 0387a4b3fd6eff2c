"""Run one fit, from its plan and its table to the finished result."""

from __future__ import annotations

import warnings
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import replace

import numpy as np

from corrfit import limits
from corrfit.arrays import Floats, Ints
from corrfit.correlation.law import coefficient_values, regime_labels
from corrfit.errors import CorrfitError, RangeWarning, located
from corrfit.expressions.evaluation.operations import OPERATIONS
from corrfit.expressions.parsing.nodes import Apply, Node, walk
from corrfit.formatting import significant
from corrfit.progress import announce
from corrfit.regression.types import Estimate, Solution
from corrfit.study.data.rows import Rows
from corrfit.study.findings import notices
from corrfit.study.findings.determinacy import determinacy_findings
from corrfit.study.findings.gaps import gap_findings
from corrfit.study.findings.residuals import residual_findings
from corrfit.study.findings.study_mistakes import unknown_labels
from corrfit.study.fitting.estimates import exponential, in_unit, widened
from corrfit.study.fitting.fitted_law import piece_of
from corrfit.study.fitting.metrics import r_squared, relative_errors
from corrfit.study.fitting.regimes import choose, judge_split
from corrfit.study.fitting.solving import Solved
from corrfit.study.fitting.uncertainty import propagate
from corrfit.study.model.plan import FitPlan, usable_rows
from corrfit.study.model.reference_laws import compare
from corrfit.study.results.equation import equation
from corrfit.study.results.fit import Fit


@contextmanager
def range_warnings() -> Iterator[list[warnings.WarningMessage]]:
    """Gather the warnings of laws that are used outside their range; pass on any other."""
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always", RangeWarning)
        yield caught
    for other in [w for w in caught if not issubclass(w.category, RangeWarning)]:
        caught.remove(other)
        warnings.warn_explicit(other.message, other.category, other.filename, other.lineno)


def run_fit(plan: FitPlan, table: Rows) -> Fit:
    announce(f"Fitting {plan.name}")
    with located(plan.place.rstrip(" ,")):
        with range_warnings():
            try:
                rows = usable_rows(plan, table)
            except CorrfitError as error:
                error.remedy = " ".join(map(str, unknown_labels(plan, table))) or error.remedy
                raise
            fit = _fit_each(plan, rows, plan.by) if plan.by else fit_rows(plan, rows)
        with range_warnings() as caught:  # once more, to count each row once
            _evaluate_laws(fit)
            comparisons = compare(plan.references, rows, fit.observed)
    general = notices.about_the_fit(plan, table, rows, [str(w.message) for w in caught])
    return replace(fit, comparisons=comparisons, own_findings=(*general, *fit.own_findings))


def _evaluate_laws(fit: Fit) -> None:
    """Call each published law or saved correlation in the fit once, for its warnings."""
    form, values = fit.form, fit.rows.values()
    for variable in form.space.closure(form.observed, form.formula):
        if variable.node and _has_range(variable.node):
            fit.rows.evaluate(variable.name, values)
    if _has_range(form.formula):
        for _, leaf in fit.leaves:
            assert leaf.piece
            known = leaf.rows.values() | coefficient_values(leaf.piece.coefficients)
            leaf.rows.evaluate(leaf.form.formula, known)


def _has_range(node: Node) -> bool:
    calls = (part.op for part in walk(node) if isinstance(part, Apply))
    return any(op == "within" or op not in OPERATIONS for op in calls)


def members_by(rows: Rows, by: str) -> dict[str, Ints]:
    """The rows of each value, under that value as text."""
    codes, shown = rows.codes([by]), rows.shown(by)
    if codes.max() >= limits.BY_GROUPS:
        raise CorrfitError(
            f"{by} has {codes.max() + 1:,} values, and at most {limits.BY_GROUPS} are fitted apart",
            remedy="Give `by` a column that names a few series.",
        )
    groups = [np.flatnonzero(codes == code) for code in range(codes.max() + 1)]
    firsts = (shown[members[0]] for members in groups)
    digits = 13 if rows.space.variables[by].node else 15  # computing leaves dust in the last
    labels = (first if isinstance(first, str) else significant(first, digits) for first in firsts)
    return dict(zip(labels, groups, strict=True))


def _fit_each(plan: FitPlan, rows: Rows, by: str) -> Fit:
    fits, groups = {}, members_by(rows, by)
    for value, members in groups.items():
        label = f"{by} = {value} {rows.space.variables[by].unit}".strip()
        try:
            fit = fit_rows(plan, replace(rows.take(members), remarks=()), len(groups))
        except CorrfitError as error:
            error.problem = f"for {label}, {error.problem}"
            raise
        fits[value] = replace(fit, label=label)
    return replace(_joined(plan, rows, list(fits.values()), list(groups.values())), by=fits)


def fit_rows(plan: FitPlan, rows: Rows, series: int = 1) -> Fit:
    """Fit rows that are all usable, as one law or in regimes. They are one of so many `series`."""
    choice = choose(plan, rows)
    plan, rows = choice.plan, replace(rows, space=choice.plan.form.space)
    if len(choice.parts) == 1:
        return replace(_single(choice.parts[0], series), rejected=choice.rejected)
    labels = regime_labels(rows.space, plan.over, [at.value or 0.0 for at in choice.breaks])
    regimes = tuple(
        replace(
            _single(part, series * len(labels)), label=label, rows=replace(part.rows, remarks=())
        )
        for part, label in zip(choice.parts, labels, strict=True)
    )
    order = np.argsort(rows.lines)
    members = [order[np.searchsorted(rows.lines[order], part.rows.lines)] for part in regimes]
    unit, split = rows.space.variables[str(plan.over)].unit, judge_split(choice, rows)
    return replace(
        _joined(plan, rows, regimes, members),
        own_findings=notices.about_the_split(plan, split),
        rejected=choice.rejected,
        breaks=tuple(in_unit(at, unit) for at in choice.breaks),
        split=split,
        regimes=regimes,
    )


def _joined(plan: FitPlan, rows: Rows, parts: Sequence[Fit], members: Sequence[Ints]) -> Fit:
    form, fitted = plan.form, np.empty(len(rows))
    for part, own in zip(parts, members, strict=True):
        fitted[own] = part.fitted
    observed = rows.evaluate(form.response)
    residuals = np.log(observed / fitted) if form.logarithmic else observed - fitted
    weights = None if plan.weights is None else rows.evaluate(plan.weights)
    metrics = _metrics(plan, rows, observed, fitted, residuals, weights)
    rank, note = sum(part.rank for part in parts), parts[0].units_note
    return Fit(plan, rows, observed, fitted, rank, metrics, units_note=note)


def _metrics(
    plan: FitPlan,
    rows: Rows,
    observed: Floats,
    fitted: Floats,
    residuals: Floats,
    weights: Floats | None,
) -> dict[str, float | None]:
    form = plan.form
    zero = form.counted_in[form.response].offset
    errors = (
        relative_errors(observed - zero, fitted - zero)
        if zero
        else relative_errors(observed, fitted)
    )
    scale = 1.0 if form.logarithmic else form.space.variables[form.response].unit.scale
    return {
        "r2": r_squared(rows.evaluate(form.observed), residuals, weights),
        **errors,
        "rmse": float(np.sqrt(residuals @ residuals / len(rows))) / scale,
    }


def _estimates(solved: Solved, solution: Solution, added: Floats) -> tuple[Estimate, ...]:
    """One per coefficient, as the reader sees it. A fixed one is its own interval.

    `added` is the standard uncertainty that the constants add to each free one.
    """
    free = iter(zip(solution.estimates, added, strict=True))
    estimates = []
    for coefficient in solved.plan.form.coefficients:
        if (value := coefficient.fixed) is None:
            estimate = widened(*next(free), solved.plan.options.level)
        else:
            estimate = Estimate(value, 0.0, value, value)
        estimates.append(exponential(estimate) if coefficient.role == "prefactor" else estimate)
    return tuple(estimates)


def _single(solved: Solved, laws: int) -> Fit:
    plan, rows, solution, weights = (
        solved.plan,
        solved.rows,
        solved.solution,
        solved.problem.weights,
    )
    form, residuals = plan.form, solution.residuals
    observed = rows.evaluate(form.response)
    fitted = observed * np.exp(-residuals) if form.logarithmic else observed - residuals
    metrics = _metrics(plan, rows, observed, fitted, residuals, weights)
    budget, moves = propagate(solved)
    added = np.sqrt(sum((move**2 for move in moves.values()), np.zeros(len(form.free))))
    estimates = _estimates(solved, solution, added)
    known = [estimate.value is not None for estimate in estimates]
    text, units_note = equation(form, rows, solved.coefficients, known)
    piece = piece_of(solved, text, observed, fitted, metrics["mape"], moves)
    findings = (
        *determinacy_findings(solved),
        *gap_findings(solved),
        *residual_findings(solved, laws),
        *notices.about_the_estimates(solved, estimates),
    )
    return Fit(
        plan,
        rows,
        observed,
        fitted,
        solution.rank,
        metrics,
        findings,
        units_note=units_note,
        estimates=estimates,
        piece=piece,
        uncorrected=_estimates(solved, solved.uncorrected, added) if solved.uncorrected else (),
        budget=budget,
    )
