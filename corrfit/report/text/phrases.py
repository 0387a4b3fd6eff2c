"""Results put into words and table cells, for the terminal and the documents alike."""

from __future__ import annotations

import re
from collections import Counter
from collections.abc import Iterable, Iterator, Mapping

from corrfit.errors import listing
from corrfit.formatting import (
    interval_texts,
    level_text,
    p_text,
    percent,
    quantity_text,
    significant,
)
from corrfit.regression.types import Estimate
from corrfit.study.checks.published import Check
from corrfit.study.fitting.estimates import estimate_text
from corrfit.study.fitting.round_exponents import round_exponents
from corrfit.study.results.assembling import range_warnings
from corrfit.study.results.fit import Fit, Validation
from corrfit.units import Unit

Cells = list[list[str]]  # the first row holds the headings

INTERVALS = {
    "t": "t intervals",
    "hc3": "HC3 intervals",
    "cluster": "cluster intervals",
    "bootstrap": "bootstrap intervals",
    "profile": "profile intervals",
}
VERDICTS = {"reproduced": "reproduced", "discrepancy": "known discrepancy", "failed": "FAILED"}


def counted(count: int, noun: str, plural: str = "") -> str:
    return f"{count:,} {noun if count == 1 else plural or noun + 's'}"


def estimate_cells(estimate: Estimate, is_fixed: bool = False) -> list[str]:
    """The value, the interval and the standard error."""
    if estimate.value is None:
        return ["undetermined", "", ""]
    if is_fixed or estimate.stderr is None:
        return [significant(estimate.value, 5), "fixed" if is_fixed else "none", ""]
    value, low, high = interval_texts(estimate.value, estimate.low, estimate.high)
    return [value, f"{low} to {high}", significant(estimate.stderr, 2)]


def unit_text(unit: Unit) -> str:
    """A unit pieced together from three or more is given in SI too."""
    if len(re.findall("[*/]", unit.text)) < 3 or unit.is_si:
        return unit.text
    return f"{unit} = {quantity_text(unit.scale, Unit.si(unit.dimension))}"


def coefficient_cells(fit: Fit) -> Cells:
    """The estimates of one law. Columns that would be empty are left out."""
    level = level_text(fit.plan.options.level)
    cells = [["", "estimate", f"{level} interval", "std. error", "unit", "uncorrected", "expected"]]
    for i, (c, estimate) in enumerate(zip(fit.form.coefficients, fit.estimates, strict=True)):
        if c.role == "prefactor" and c.fixed is not None:
            continue
        expected = dict.fromkeys(map(significant, fit.plan.expected.get(i, ())))
        cells.append(
            [
                c.label,
                *estimate_cells(estimate, c.fixed is not None),
                unit_text(c.unit),
                estimate_text(fit.uncorrected[i]) if fit.uncorrected else "",
                " to ".join(expected),
            ]
        )
    kept = [j for j in range(len(cells[0])) if any(row[j] for row in cells[1:])]
    return [[row[j] for j in kept] for row in cells]


def error_sentence(fit: Fit) -> str:
    plan, metrics = fit.plan, fit.metrics
    text = f"{counted(len(fit.rows), 'row')}, {INTERVALS[plan.options.intervals]}"
    if plan.cluster and plan.options.intervals in ("cluster", "bootstrap"):
        text += f" ({fit.rows.codes(plan.cluster).max() + 1:,} values of {listing(plan.cluster)})"
    text += ", robust fit." if plan.options.robust else "."
    if len(fit.rows) <= fit.rank:  # the law passes through every point, whatever the truth
        return text
    if (r2 := metrics["r2"]) is not None:
        digits = next((d for d in range(3, 7) if round(r2, d) != 1), 3)
        text += f" R² {r2:.{digits}f}{' (of logarithms)' * fit.form.logarithmic}."
    if metrics["mape"] is not None:
        text += (
            f" Mean error {percent(metrics['mape'])}, largest {percent(metrics['max_error'])};"
            f" {100 * (metrics['within_10'] or 0):.0f} % of points within ±10 %,"
            f" {100 * (metrics['within_20'] or 0):.0f} % within ±20 %."
        )
    return text


def range_sentence(fit: Fit) -> str:
    with range_warnings():
        ranges = fit.ranges()
    parts = []
    for name in fit.plan.drivers:
        if name in ranges:
            unit, (low, high) = fit.form.space.variables[name].unit, ranges[name]
            start, end = significant(unit.from_si(low)), quantity_text(high, unit)
            parts.append(
                f"{name} = {end}" if end.split()[0] == start else f"{name} {start} to {end}"
            )
    return f"Valid for {listing(parts, most=50)}." if parts else ""


def mean_sentence(fit: Fit) -> str:
    if not fit.piece or not fit.form.logarithmic:
        return ""
    if abs(fit.piece.mean_factor - 1) < 1e-3:
        return "The law gives the median; the mean is within 0.1 % of it."
    return f"The law gives the median; for the mean, multiply by {fit.piece.mean_factor:.3f}."


def break_sentences(fit: Fit) -> Iterator[str]:
    spec, over = fit.plan.spec.regimes, str(fit.plan.over)
    if spec is None or fit.by:
        return
    unit = fit.form.space.variables[over].unit
    if fit.breaks:
        breaks = listing(f"{estimate_text(at)} {unit}".strip() for at in fit.breaks)
        origin = "Given" if spec.at else "Estimated"
        yield f"{origin} break{'s' * (len(fit.breaks) > 1)}: {over} = {breaks}."
    elif spec.count == "auto":
        yield f"No break in {over} is called for: one regime fits as well."
    if fit.split:
        best = f"{estimate_text(fit.split.best)} {unit}".strip()
        yield (
            f"The data alone put it at {best}. Evidence against one law for all rows: "
            f"{p_text(fit.split.p_none)}; against the given break: {p_text(fit.split.p_given)}."
        )


def selection_sentence(fit: Fit) -> str:
    if not fit.plan.spec.select or fit.by:
        return ""
    return f"Selection left out {listing(fit.rejected, most=50) or 'no term'}."


def rounding_sentence(fit: Fit) -> str:
    if (rounded := round_exponents(fit)) is None:
        return ""
    choices = listing(f"{value} for {name}" for name, value in rounded.exponents.items())
    return (
        f"The intervals allow {choices}: {rounded.fit.equation}, with a mean error of "
        f"{percent(rounded.fit.metrics['mape'])} against {percent(fit.metrics['mape'])}."
    )


def left_out_text(validation: Validation) -> str:
    by = validation.left_out_by
    what = f"each {by[0]}" if len(by) == 1 else f"each set of {listing(by)}" if by else "each row"
    return f"{what} left out once, in {validation.folds} folds"


def validation_sentence(validation: Validation | None) -> str:
    if validation is None:
        return ""
    text = (
        f"Cross-validated error {percent(validation.errors['mape'])} ({left_out_text(validation)})."
    )
    if validation.unpredicted:
        text += f" The other rows could not predict {counted(validation.unpredicted, 'row')}."
    return text


def row_sentences(fit: Fit) -> Iterator[str]:
    """The study's own exclusions and corrections. Dropped rows are a finding."""
    for remark in fit.rows.remarks:
        if remark.kind in ("excluded", "corrected"):
            yield f"{remark.kind.capitalize()} {fit.rows.lines_text(remark.lines)}: {remark.reason}"


def budget_cells(fit: Fit) -> Cells:
    unit = fit.form.space.variables[fit.form.response].unit.difference

    text = "percentage points" if unit.text == "%" else unit.text

    def effect(size: float) -> str:
        return percent(size) if fit.form.logarithmic else f"{significant(size, 2)} {text}".strip()

    return [
        ["uncertainty of", "moves a point by", "share", "kind"],
        *(
            [
                c.source,
                effect(c.effect),
                f"{100 * c.share:.0f} %",
                "shared" if c.shared else "random",
            ]
            for c in fit.budget
        ),
    ]


def comparison_cells(fit: Fit) -> Cells:
    def row(label: str, errors: Mapping[str, float | None]) -> list[str]:
        figures = (percent(errors[key]) for key in ("bias", "mape", "max_error"))
        return [label, f"{errors.get('n', len(fit.rows)):,}", *figures]

    return [
        ["law", "rows", "bias", "mean error", "largest"],
        row("this fit", fit.metrics),
        *(row(comparison.label, comparison.errors) for comparison in fit.comparisons),
    ]


def ranking_cells(entries: Iterable[tuple[Fit, Validation]]) -> Cells:
    cells = [["fit", "cross-validated error", "largest", "error in the fit", "coefficients"]]
    for fit, validation in entries:
        error = percent(validation.errors["mape"])
        if validation.unpredicted:
            error += f" (without {counted(validation.unpredicted, 'row')})"
        largest, own = percent(validation.errors["max_error"]), percent(fit.metrics["mape"])
        cells.append([fit.name, error, largest, own, str(fit.rank)])
    return cells


def tally_sentence(checks: Iterable[Check]) -> str:
    counts = Counter(check.verdict for check in checks)
    known = counted(counts["discrepancy"], "known discrepancy", "known discrepancies")
    return f"{counts['reproduced']:,} reproduced, {known}, {counts['failed']:,} failed"
