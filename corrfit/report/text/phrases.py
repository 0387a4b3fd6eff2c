"""Results put into words and table cells, for the terminal and the documents alike."""

from __future__ import annotations

import re
from collections import Counter
from collections.abc import Callable, Iterable, Iterator

from corrfit.errors import listing
from corrfit.expressions.parsing.nodes import Name
from corrfit.formatting import (
    interval_texts,
    level_text,
    p_text,
    percent,
    quantity_text,
    significant,
)
from corrfit.regression.types import Estimate
from corrfit.report.text.centre import Centre
from corrfit.study.fitting.cross_validation import Validation
from corrfit.study.fitting.estimates import estimate_text
from corrfit.study.fitting.metrics import Metrics, find_logarithm
from corrfit.study.results.check import Check
from corrfit.study.results.fit import Fit, LawFit, RegimeFit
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


def format_count(count: int, noun: str, plural: str = "") -> str:
    """Write a count with its noun, such as "1 row" or "1,200 rows"."""
    if count != 1:
        noun = plural or f"{noun}s"
    return f"{count:,} {noun}"


def use_powers_of_ten(text: str) -> str:
    """Shorten the large round numbers in a text that corrfit wrote.

    >>> use_powers_of_ten("4300000 (130000 to 1.4e8), 19000 and 101325")
    '4.3e6 (1.3e5 to 1.4e8), 19000 and 101325'
    """

    def shorten(found: re.Match[str]) -> str:
        digits = found[0].rstrip("0")
        return f"{digits[0]}.{digits[1:]}".rstrip(".") + f"e{len(found[0]) - 1}"

    return re.sub(r"(?<![\w.])[1-9]\d{4,}0(?![\w.`'\"])", shorten, text)


def format_range_ends(low: float, high: float, unit: Unit) -> list[str]:
    """Write the ends of a range, given in SI, in a unit. Ends that print alike are given once."""
    texts = (significant(unit.from_si(float(end))) for end in (low, high))
    return list(dict.fromkeys(map(use_powers_of_ten, texts)))


def format_estimate_cells(
    estimate: Estimate,
    is_fixed: bool = False,
    *,
    fixed_text: str = "fixed",
    no_interval_text: str = "none",
) -> list[str]:
    """Write the value, the interval and the standard error, each for one cell."""
    if estimate.value is None:
        return ["undetermined", "", ""]
    if is_fixed:
        return [significant(estimate.value, 5), fixed_text, ""]
    if estimate.stderr is None:
        return [significant(estimate.value, 5), no_interval_text, ""]
    value, low, high = interval_texts(estimate.value, estimate.low, estimate.high)
    return [*map(use_powers_of_ten, (value, f"{low} to {high}", significant(estimate.stderr, 2)))]


def format_centre_cells(centre: Centre) -> list[str]:
    """Write the law's value at the centre of the data, and its interval."""
    estimate = centre.estimate
    value, low, high = interval_texts(estimate.value or 0.0, estimate.low, estimate.high)
    return [use_powers_of_ten(value), use_powers_of_ten(f"{low} to {high}")]


def describe_centre(fit: LawFit, centre: Centre) -> str:
    variables = fit.form.space.variables
    values = (
        f"{name} = {use_powers_of_ten(quantity_text(value, variables[name].unit))}"
        for name, value in centre.point.items()
    )
    return f"The centre of the data is at {listing(values, most=50)}."


def describe_unit(unit: Unit) -> str:
    """Write a unit. If it has more than three factors, add its size in SI."""
    if len(re.findall("[*/]", unit.text)) < 3 or unit.is_si:
        return unit.text
    return f"{unit} = {quantity_text(unit.scale, Unit.si(unit.dimension))}"


def list_shown_coefficients(fit: LawFit) -> list[int]:
    """The positions of the coefficients that a table shows: all but a fixed prefactor."""
    coefficients = enumerate(fit.form.coefficients)
    return [i for i, c in coefficients if c.role != "prefactor" or c.fixed is None]


def tabulate_coefficients(
    fit: LawFit, format_unit: Callable[[str], str] = str, centre: Centre | None = None
) -> Cells:
    """Make a row for each of `list_shown_coefficients`, without the columns that are empty.

    A row for the `centre` follows the first, which is then the prefactor's.
    """
    level = level_text(fit.plan.options.level)
    cells = [["", "estimate", f"{level} interval", "std. error", "unit", "uncorrected", "expected"]]
    for i in list_shown_coefficients(fit):
        coefficient = fit.form.coefficients[i]
        expected = dict.fromkeys(map(significant, fit.plan.expected.get(i, ())))
        cells.append(
            [
                coefficient.label,
                *format_estimate_cells(fit.estimates[i], coefficient.fixed is not None),
                format_unit(describe_unit(coefficient.unit)),
                use_powers_of_ten(estimate_text(fit.uncorrected[i])) if fit.uncorrected else "",
                " to ".join(expected),
            ]
        )
    if centre:
        response = fit.form.response
        unit = format_unit(fit.form.space.variables[response].unit.text)
        cells.insert(
            2, [f"{response} at the centre", *format_centre_cells(centre), "", unit, "", ""]
        )
    kept = [j for j in range(len(cells[0])) if any(row[j] for row in cells[1:])]
    return [[row[j] for j in kept] for row in cells]


def name_error_scale(fit: Fit) -> str:
    """Return words such as " of y" if the response is ln(y), and otherwise nothing."""
    if (logarithm := find_logarithm(fit.form)) is None:
        return ""
    argument = logarithm[0]
    if isinstance(argument, Name):
        return f" of {argument.id}"
    return " of the quantity inside the logarithm"


def describe_method(fit: Fit) -> str:
    """Say how many rows were fitted, and how the intervals were found."""
    plan = fit.plan
    text = f"{format_count(len(fit.rows), 'row')}, {INTERVALS[plan.options.intervals]}"
    if plan.cluster and plan.options.intervals in ("cluster", "bootstrap"):
        text += f" ({fit.rows.codes(plan.cluster).max() + 1:,} values of {listing(plan.cluster)})"
    return text + (", robust fit." if plan.options.robust else ".")


def _has_errors(fit: Fit) -> bool:
    """With no more rows than coefficients, a law passes through every point whatever the truth."""
    return len(fit.rows) > fit.rank


def is_weighted(fit: Fit) -> bool:
    return fit.plan.weights is not None or fit.plan.errors.uses_declared


def describe_agreement(fit: Fit) -> str:
    metrics, sentences = fit.metrics, []
    if _has_errors(fit) and (r2 := metrics["r2"]) is not None:
        digits = next((d for d in range(3, 7) if round(r2, d) != 1), 3)
        remarks = ["weighted"] * is_weighted(fit) + ["of logarithms"] * fit.form.logarithmic
        scale = f" ({', '.join(remarks)})" if remarks else ""
        sentences.append(f"R² {r2:.{digits}f}{scale}.")
    if _has_errors(fit) and metrics["mape"] is not None:
        sentences.append(
            f"{100 * (metrics['within_10'] or 0):.0f} % of points within ±10 %,"
            f" {100 * (metrics['within_20'] or 0):.0f} % within ±20 %."
        )
    return " ".join(sentences)


def format_mean_error(fit: Fit) -> str:
    if not _has_errors(fit) or fit.metrics["mape"] is None:
        return ""
    return f"{percent(fit.metrics['mape'])}, largest {percent(fit.metrics['max_error'])}"


def describe_mean_error(fit: Fit) -> str:
    text = format_mean_error(fit)
    return text and f"Mean error{name_error_scale(fit)} {text}."


def describe_ranges(fit: Fit) -> str:
    ranges = []
    for name in fit.plan.drivers:
        if name in fit.ranges:
            unit = fit.form.space.variables[name].unit
            ends = format_range_ends(*fit.ranges[name], unit)
            values = f"= {ends[0]}" if len(ends) == 1 else " to ".join(ends)
            ranges.append(f"{name} {values} {unit}".rstrip())
    return f"Valid for {listing(ranges, most=50)}." if ranges else ""


def describe_mean_factor(fit: Fit) -> str:
    """Say how to get the mean from a single law that was fitted on logarithms."""
    if not isinstance(fit, LawFit) or not fit.form.logarithmic:
        return ""
    if abs(fit.law.mean_factor - 1) < 1e-3:
        return "The law gives the median; the mean is within 0.1 % of it."
    return f"The law gives the median; for the mean, multiply by {fit.law.mean_factor:.3f}."


def describe_breaks(fit: Fit) -> Iterator[str]:
    """Say where the regimes meet, or that the data need no break."""
    spec, over = fit.plan.spec.regimes, str(fit.plan.over)
    if spec is None:
        return
    if isinstance(fit, LawFit) and spec.count == "auto":
        yield f"No break in {over} is called for: one regime fits as well."
    if not isinstance(fit, RegimeFit):
        return
    unit = fit.form.space.variables[over].unit
    breaks = listing(f"{estimate_text(at)} {unit}".strip() for at in fit.breaks)
    origin = "Given" if spec.at else "Estimated"
    noun = "breaks" if len(fit.breaks) > 1 else "break"
    yield f"{origin} {noun}: {over} = {breaks}."
    if fit.split:
        best = f"{estimate_text(fit.split.best)} {unit}".strip()
        yield (
            f"The data alone put it at {best}. Evidence against one law for all rows: "
            f"{p_text(fit.split.p_none)}; against the given break: {p_text(fit.split.p_given)}."
        )


def describe_selection(fit: Fit) -> str:
    if not fit.plan.spec.select or not isinstance(fit, LawFit | RegimeFit):
        return ""
    if not fit.rejected:
        return "Selection left out no term."
    return (
        f"Selection left out {listing(fit.rejected, most=50)}. The intervals do not allow for this "
        "choice: they are too narrow if such a term is small but real. For intervals that hold, "
        "fit without `select`."
    )


def describe_rounding(fit: LawFit) -> str:
    if (rounded := fit.rounded) is None:
        return ""
    choices = listing(f"{value} for {name}" for name, value in rounded.exponents.items())
    return (
        f"The intervals allow {choices}: {use_powers_of_ten(rounded.equation)}, with a mean error "
        f"of {percent(rounded.metrics['mape'])} against {percent(fit.metrics['mape'])}."
    )


def describe_folds(validation: Validation) -> str:
    by = validation.left_out_by
    if not by:
        what = "each row"
    elif len(by) == 1:
        what = f"each {by[0]}"
    else:
        what = f"each set of {listing(by)}"
    return f"{what} left out once, in {validation.folds} folds"


def format_validation(validation: Validation | None) -> str:
    if validation is None:
        return ""
    text = f"{percent(validation.errors['mape'])} ({describe_folds(validation)})"
    if validation.unpredicted:
        text += f". The other rows could not predict {format_count(validation.unpredicted, 'row')}"
    return text


def describe_validation(validation: Validation | None) -> str:
    return f"Cross-validated error {format_validation(validation)}." if validation else ""


def describe_row_changes(fit: Fit) -> Iterator[str]:
    """List the study's exclusions and corrections. Unusable rows are reported as a finding."""
    for remark in fit.rows.remarks:
        if remark.kind in ("excluded", "corrected"):
            yield f"{remark.kind.capitalize()} {remark.rows}: {remark.reason}"


def tabulate_budget(fit: LawFit) -> Cells:
    unit = fit.form.space.variables[fit.form.response].unit.difference
    text = "percentage points" if unit.text == "%" else unit.text

    def format_effect(size: float) -> str:
        return percent(size) if fit.form.logarithmic else f"{significant(size, 2)} {text}".strip()

    return [
        ["uncertainty of", "moves a point by", "share", "kind"],
        *(
            [
                c.source,
                format_effect(c.effect),
                f"{100 * c.share:.0f} %",
                "shared" if c.shared else "random",
            ]
            for c in fit.budget
        ),
    ]


def tabulate_comparisons(fit: Fit) -> Cells:
    def make_row(label: str, errors: Metrics) -> list[str]:
        figures = (percent(errors[key]) for key in ("bias", "mape", "max_error"))
        return [label, f"{errors.get('n', len(fit.rows)):,}", *figures]

    return [
        ["law", "rows", "bias", "mean error", "largest"],
        make_row("this fit", fit.metrics),
        *(make_row(comparison.label, comparison.errors) for comparison in fit.comparisons),
    ]


def tabulate_ranking(entries: Iterable[tuple[Fit, Validation]]) -> Cells:
    cells = [["fit", "cross-validated error", "largest", "error in the fit", "coefficients"]]
    for fit, validation in entries:
        error = percent(validation.errors["mape"])
        if validation.unpredicted:
            error += f" (without {format_count(validation.unpredicted, 'row')})"
        largest, own = percent(validation.errors["max_error"]), percent(fit.metrics["mape"])
        cells.append([fit.name, error, largest, own, str(fit.rank)])
    return cells


def describe_verdicts(checks: Iterable[Check]) -> str:
    counts = Counter(check.verdict for check in checks)
    known = format_count(counts["discrepancy"], "known discrepancy", "known discrepancies")
    return f"{counts['reproduced']:,} reproduced, {known}, {counts['failed']:,} failed"
