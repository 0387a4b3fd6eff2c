"""Findings that need no statistics: rows left out, ranges exceeded, expectations missed."""

from __future__ import annotations

from collections.abc import Iterator, Sequence

import numpy as np

from corrfit.errors import did_you_mean, listing
from corrfit.expressions.nodes import Apply, Name, Text, walk
from corrfit.formatting import p_text, significant
from corrfit.regression.types import Estimate
from corrfit.study.choosing import Split
from corrfit.study.estimates import estimate_text
from corrfit.study.finding import Finding
from corrfit.study.plan import Plan
from corrfit.study.rows import Rows
from corrfit.study.solving import Solved


def dropped_rows(rows: Rows) -> Iterator[Finding]:
    if dropped := [remark for remark in rows.remarks if remark.kind == "dropped"]:
        lines = np.sort(np.concatenate([remark.lines for remark in dropped]))
        causes = "; ".join(f"{rows.lines_text(r.lines)}, where {r.reason}" for r in dropped)
        yield Finding(
            "rows-dropped",
            f"{len(lines):,} {'rows are' if len(lines) > 1 else 'row is'} left out: {causes}. "
            "Complete or correct the data, or exclude the rows with a reason.",
            tuple(dict.fromkeys(name for remark in dropped for name in remark.variables)),
            tuple(lines.tolist()),
        )


def about_the_fit(
    plan: Plan, table: Rows, rows: Rows, warnings: Sequence[str]
) -> Iterator[Finding]:
    yield from dropped_rows(rows)
    for warning in dict.fromkeys(warnings):
        yield Finding(
            "outside-range",
            f"{warning.rstrip('.')}. Its values there are extrapolated: restrict the rows with "
            "`where`, or use a law that covers them.",
        )
    yield from _unknown_labels(plan, table)
    yield from _dimensions(plan)


def _unknown_labels(plan: Plan, table: Rows) -> Iterator[Finding]:
    for part in walk(plan.where) if plan.where else ():
        match part:
            case Apply(_, (Name(name), Text(label)) | (Text(label), Name(name))) if (
                name in table.columns
            ):
                if label not in table.columns[name]:
                    hint = did_you_mean(label, filter(None, dict.fromkeys(table.columns[name])))
                    message = f'No row has {name} = "{label}", which `where` names. {hint}'
                    yield Finding("unknown-label", message, (name,))


def _dimensions(plan: Plan) -> Iterator[Finding]:
    form = plan.form
    for name, dimension in (form.built.unused if form.built else {}).items():
        yield Finding(
            "unused-variable",
            f"{name} is in no group, since no other variable balances its {dimension}. "
            "Add the variable that is missing, or remove this one.",
            (name,),
        )
    if form.kind == "power" and not form.counted_in[form.response].text:
        ratios = [
            name
            for name in form.predictors
            if form.counted_in[name].text and name not in plan.table.variables and "/" in name
        ]
        if ratios and set(form.groups) & set(form.predictors):
            units = listing(f"{name} is in {form.counted_in[name]}" for name in ratios)
            yield Finding(
                "not-dimensionless",
                f"Beside dimensionless groups, {units}, so the law holds in those units only. "
                "If a group was meant, check its formula.",
                tuple(ratios),
            )


def about_the_split(plan: Plan, split: Split | None) -> tuple[Finding, ...]:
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


def about_the_estimates(solved: Solved, estimates: Sequence[Estimate]) -> Iterator[Finding]:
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
    bounded = set()
    for label, bounds in plan.spec.bounds.items():
        index = form.index(label)
        is_there = np.isclose(solved.coefficients[index], bounds, rtol=1e-6, atol=1e-10).any()
        if is_there and index in form.free and estimates[index].stderr is None:
            bounded.add(label)
            yield Finding(
                "at-bound",
                f"{label} rests on its bound, so it has no interval and the others' are too "
                "narrow. Widen the bounds, or fix it and say so.",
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
        unit = "configuration" if plan.cluster else "row"
        yield Finding(
            "no-interval",
            f'There is no "{plan.options.intervals}" interval for {listing(bare)}: too few '
            f"{unit}s bear on it to show the scatter. Measure more {unit}s.",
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
