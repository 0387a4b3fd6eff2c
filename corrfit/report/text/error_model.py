"""What a fit found out about its errors, and how it allowed for them, in sentences."""

from __future__ import annotations

import math
from collections.abc import Iterator
from dataclasses import replace

from corrfit.errors import listing
from corrfit.formatting import p_text, percent, significant
from corrfit.regression.types import Estimate
from corrfit.report.text.details import Detail
from corrfit.study.fitting.error_summary import ErrorSummary, RigSummary
from corrfit.study.results.fit import Fit, LawFit

_MOST_RIGS = 30  # that are listed one by one


def list_error_details(fit: Fit) -> Iterator[Detail]:
    """The sizes of the errors, as standard deviations, with their intervals."""
    if fit.plan.shared:  # the series have one error model, which is described once
        fit = fit.laws[0] if fit.subfits else replace(fit.laws[0], errors=ErrorSummary())
    if not isinstance(fit, LawFit):
        return
    errors = fit.errors
    if sentences := list(_describe_scatter(fit)):
        yield Detail("Scatter", " ".join(sentences), is_key=errors.rigs is not None)
    if test := errors.chi_square:
        yield Detail(
            "Declared",
            f"The scatter is {significant(test.ratio, 2)} times what the declared uncertainties "
            f"give (χ² = {significant(test.value, 3)} for {test.dof:,} degrees of freedom, "
            f"{p_text(test.p_value)}).",
        )
    if (rigs := errors.rigs) and len(rigs.effects) <= _MOST_RIGS:
        caption = f"How far each {listing(rigs.by)} lies from the law."
        yield Detail("Rigs", caption, _tabulate_rigs(fit, rigs))


def _format_size(fit: LawFit, size: float) -> str:
    """A fraction as a percentage, and anything else in the unit of the response."""
    unit = fit.form.space.variables[fit.form.response].unit.difference
    text = "percentage points" if unit.text == "%" else unit.text
    return percent(size) if fit.form.logarithmic else f"{significant(size, 2)} {text}".strip()


def _format_deviation(fit: LawFit, estimate: Estimate) -> str:
    text = _format_size(fit, estimate.value or 0.0)
    if estimate.low is None or estimate.high is None:
        return text
    return f"{text} ({_format_size(fit, estimate.low)} to {_format_size(fit, estimate.high)})"


def _format_number(estimate: Estimate) -> str:
    text = significant(estimate.value or 0.0, 2)
    if estimate.low is None or estimate.high is None:
        return text
    return f"{text} ({significant(estimate.low, 2)} to {significant(estimate.high, 2)})"


def _describe_scatter(fit: LawFit) -> Iterator[str]:
    errors, form = fit.errors, fit.form
    if rigs := errors.rigs:
        yield (
            f"Between the {len(rigs.effects):,} values of {listing(rigs.by)}, the level has a "
            f"standard deviation of {_format_deviation(fit, rigs.level)}."
        )
        for label, estimate in rigs.slopes.items():
            coefficient = form.coefficients[form.index(label)]
            subject = "exponent of" if coefficient.role == "exponent" else "value for"
            size = f"{_format_number(estimate)} {coefficient.unit}".rstrip()
            yield f"The {subject} {label} has one of {size}."
    extra = " beyond the declared uncertainties" * bool(
        fit.law.errors and fit.law.errors.declared.typical
    )
    subject = "Within each, the runs" if rigs else "The runs"
    if errors.scatter and not errors.scatter.value:
        yield f"{subject} show no scatter{extra}."
    elif errors.scatter:
        size, where = _format_deviation(fit, errors.scatter), ""
        if errors.scatter_at is not None:
            unit = form.space.variables[form.response].unit
            where = f" where {form.response} is {significant(errors.scatter_at, 3)} {unit.text}"
        yield f"{subject} have a standard deviation of {size}{extra}{where.rstrip()}."
    if errors.power:
        yield f"This scatter grows as the law to the power {_format_number(errors.power)}."
    if errors.correlation:
        correlation = _format_number(errors.correlation)
        yield f"The errors of successive runs have a correlation of {correlation}."


def _tabulate_rigs(fit: LawFit, rigs: RigSummary) -> list[list[str]]:
    cells = [[listing(rigs.by), "level", *rigs.slopes]]
    for name, effects in rigs.effects.items():
        slopes = (significant(effects[label], 2) for label in rigs.slopes)
        level = math.expm1(effects["level"]) if fit.form.logarithmic else effects["level"]
        cells.append([name, _format_size(fit, level), *slopes])
    return cells


def uses_generalised_least_squares(fit: Fit) -> bool:
    """Whether the intervals of the fit come from its error model."""
    return any(each.errors.is_generalised for each in fit.laws)


def describe_error_model(fit: Fit) -> Iterator[str]:
    """The clauses about the error model, for the paragraph on the methods."""
    plan, errors = fit.plan, fit.plan.errors
    if errors.scatter == "declared":
        yield "the declared uncertainties were taken as the whole scatter of each row"
    elif errors.uses_declared:
        yield (
            "each row was weighted by the inverse of its declared variance plus an estimated "
            "extra variance"
        )
    if errors.scatter == "estimated":
        yield "the estimated scatter was taken as proportional to a fitted power of the law"
    if errors.rig:
        labels = [fit.form.coefficients[i].label for i in errors.slopes]
        slopes = f", and its own random slope in {listing(labels)}" if labels else ""
        yield f"each value of {listing(errors.rig)} had its own random level{slopes}"
    if errors.order:
        yield f"the errors followed a first-order autoregression in the order of {errors.order}"
    if any(
        line.shared and line.source not in each.rows.uncertainties
        for each in fit.laws
        for line in each.budget
    ):
        yield "each systematic uncertainty was an error shared by all the readings of an instrument"
    if any(each.errors.scatter or each.errors.rigs or each.errors.correlation for each in fit.laws):
        yield "the sizes of the errors were estimated by restricted maximum likelihood"
    if plan.options.robust and any(each.errors.set_aside for each in fit.laws):
        yield "rows that lay far from an MM-estimate (Yohai, 1987) were left out"
    if any(each.errors.chi_square for each in fit.laws):
        yield "the scatter was compared with the declared uncertainties by a χ² test"
