"""Findings that need no statistics: rows left out, ranges exceeded, expectations missed."""

from __future__ import annotations

from collections.abc import Iterator, Sequence

import numpy as np

from corrfit.errors import CorrfitError, listing
from corrfit.formatting import p_text, significant
from corrfit.regression.types import Estimate
from corrfit.study.data.origins import RowSet
from corrfit.study.data.rows import Rows
from corrfit.study.findings.finding import Finding
from corrfit.study.findings.phase import check_fluids
from corrfit.study.findings.raw_files import check_history
from corrfit.study.findings.study_mistakes import find_study_mistakes
from corrfit.study.fitting.estimates import estimate_text
from corrfit.study.fitting.regimes import Split
from corrfit.study.fitting.solving import SolvedLaw
from corrfit.study.model.plan import FitPlan


def check_dropped_rows(rows: Rows) -> Iterator[Finding]:
    if dropped := [remark for remark in rows.remarks if remark.kind == "dropped"]:
        lost = RowSet.union([remark.rows for remark in dropped])
        causes = "; ".join(f"{r.rows}, where {r.reason}" for r in dropped)
        yield Finding(
            "rows-dropped",
            f"{len(lost):,} {'rows are' if len(lost) > 1 else 'row is'} left out: {causes}. "
            "Complete or correct the data, or exclude the rows with a reason.",
            tuple(dict.fromkeys(name for remark in dropped for name in remark.variables)),
            lost,
        )


def check_fit(plan: FitPlan, table: Rows, rows: Rows, warnings: Sequence[str]) -> Iterator[Finding]:
    yield from check_dropped_rows(rows)
    yield from check_fluids(plan, table, rows)
    yield from check_history(plan, rows)
    for warning in dict.fromkeys(warnings):
        yield Finding(
            "outside-range",
            f"{warning.rstrip('.')}. Its values there are extrapolated: restrict the rows with "
            "`where`, or use a law that covers them.",
        )
    yield from find_study_mistakes(plan, table, rows)


def describe_failed_series(by: str, label: str, rows: Rows, error: CorrfitError) -> Finding:
    cause = CorrfitError(error.problem, remedy=error.remedy)  # without the place, which is the fit
    return Finding(
        "failed-series",
        f"There is no result for {label}, and its rows are left out: {cause}",
        (by,),
        rows.pick(np.arange(len(rows))),
    )


def check_split(plan: FitPlan, split: Split | None) -> tuple[Finding, ...]:
    if split is None or split.p_none < 0.05 <= split.p_given:
        return ()
    over = str(plan.over)
    if split.p_none >= 0.05:
        verdict = (
            f"The data show no clear break in {over} ({p_text(split.p_none)}). Try one regime."
        )
    else:
        verdict = (
            f"The data do not support a break where the study puts it ({p_text(split.p_given)}): "
            f"they put it at {over} = {estimate_text(split.best)}. Try count = 2 in place of at."
        )
    return (Finding("unsupported-break", verdict, (over,)),)


def check_estimates(solved: SolvedLaw, estimates: Sequence[Estimate]) -> Iterator[Finding]:
    plan, form = solved.plan, solved.plan.form
    for index, (low, high) in plan.expected.items():
        found, coefficient = estimates[index], form.coefficients[index]
        if (
            found.low is not None
            and found.high is not None
            and (found.high < low or found.low > high)
        ):
            expected = " to ".join(dict.fromkeys(map(significant, (low, high))))
            subject = {
                "exponent": "The exponent of ",
                "parameter": "The parameter ",
                "prefactor": "The ",
            }
            yield Finding(
                "unexpected-value",
                f"{subject[coefficient.role]}{coefficient.label} is {estimate_text(found)}, which "
                f"excludes the expected {expected}. Look for a zero offset or a fault of the rig, "
                "or for a reason why the theory does not apply.",
                (coefficient.label,),
            )
    bounded = {form.coefficients[form.free[j]].label for j in solved.solution.search.at_edge}
    for label in plan.spec.bounds:
        index, bounds = form.index(label), plan.bounds(label)
        is_there = np.isclose(solved.coefficients[index], bounds, rtol=1e-6, atol=1e-10).any()
        if is_there and index in form.free and estimates[index].stderr is None:
            bounded.add(label)
            unit = form.coefficients[index].unit
            yield Finding(
                "at-bound",
                f"{label} rests on its bound, so it has no interval and the others' are too "
                f"narrow. Widen the bounds{f', which are in {unit}' * bool(unit.text)}, or fix it "
                "and say so.",
                (label,),
            )
    bare = [
        form.coefficients[i].label
        for i, estimate in zip(form.free, solved.solution.estimates, strict=True)
        if estimate.value is not None and estimate.stderr is None
    ]
    lost_rank = solved.solution.rank < len(form.free) - len(bounded)
    if (
        len(solved.rows) > solved.solution.rank
        and not lost_rank
        and (bare := [b for b in bare if b not in bounded])
    ):
        noun = "configuration" if plan.cluster else "row"
        yield Finding(
            "no-interval",
            f'There is no "{plan.options.intervals}" interval for {listing(bare)}: too few '
            f"{noun}s bear on it to show the scatter. Measure more {noun}s.",
            tuple(bare),
        )
    if solved.why_uncorrected:
        why = solved.why_uncorrected
        yield Finding(
            "uncorrected",
            "The fit is not corrected for the uncertainty of its predictors, which can "
            f"bias it. {why[0].upper()}{why[1:]}",
            form.predictors,
        )
