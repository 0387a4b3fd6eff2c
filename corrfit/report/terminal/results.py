"""Fits and checks as plain text."""

from __future__ import annotations

from collections.abc import Iterator
from itertools import groupby

from corrfit.formatting import significant, to_precision
from corrfit.report.terminal.layout import (
    align_columns,
    format_table,
    replace_controls,
    stack_blocks,
    stack_lines,
    wrap_text,
)
from corrfit.report.text import phrases
from corrfit.study.checks.earlier_run import Drift
from corrfit.study.results.fit import Fit, LawFit, RegimeFit
from corrfit.study.results.study import StudyResults
from corrfit.units import product_text

_MOST_MOVES = 30


def format_study(results: StudyResults) -> str:
    rankings = (
        stack_lines(
            wrap_text(
                f"Fits of {r.response}, best first ({phrases.describe_folds(r.entries[0][1])})", ""
            ),
            format_table(phrases.tabulate_ranking(r.entries)),
        )
        for r in results.rankings
    )
    heading = [wrap_text(text, "", 2) for text in (results.spec.title, *results.notes)]
    # The remarks on a table's rows are printed once, with its first fit.
    firsts = {fit.plan.spec.table: fit for fit in reversed(list(results.fits.values()))}
    fits = (
        stack_lines(
            wrap_text(f"{name}: {fit.plan.spec.title}".rstrip(": "), "") if results.file else "",
            format_fit(fit, firsts[fit.plan.spec.table] is fit),
        )
        for name, fit in results.fits.items()
    )
    values, failures = _describe_values(results), format_failures(results)
    return stack_blocks(stack_lines(*heading), values, *fits, *rankings, failures)


def format_failures(results: StudyResults) -> str:
    """Name each fit that failed, with the cause and the remedy."""
    return stack_blocks(
        *(
            stack_lines(wrap_text(f"{name}: FAILED", ""), wrap_text(str(error), "  ! "))
            for name, error in results.failures.items()
        )
    )


def _describe_values(results: StudyResults) -> str:
    """List the quantities that follow from the constants, if the study has no fits."""
    if results.fits:
        return ""
    cells = []
    warnings: list[str] = []
    for name, entry in results.values.items():
        value, spread = entry.value, entry.uncertainty
        text = to_precision(value, spread)
        if spread:
            text += f" ± {to_precision(spread, spread)}"
        cells.append([name, f"{text} {entry.unit}"])
        warnings += entry.warnings
    flagged = (wrap_text(text, "  ! ") for text in dict.fromkeys(warnings))
    return (
        stack_lines(format_table(cells), *flagged)
        or "This study has no fits. Add one under [fits.NAME]."
    )


def format_fit(fit: Fit, remarks: bool = True) -> str:
    """Describe a fit. `remarks` adds the exclusions and corrections of its table."""
    form = fit.form
    built = form.groups if form.built and not fit.plan.spec.groups else {}
    groups = [
        f"{name} = {formula}"
        for name, exponents in built.items()
        if (formula := product_text(exponents.items())) != name
    ]
    notes = [
        f"Groups: {', '.join(groups)}." if groups else "",
        phrases.describe_validation(fit.validation),
        *(phrases.describe_row_changes(fit) if remarks else ()),
    ]
    return stack_blocks(
        *_describe_laws(fit, fit),
        stack_lines(*map(wrap_text, notes)),
        format_table(phrases.tabulate_comparisons(fit)) if fit.comparisons else "",
        stack_lines(*(wrap_text(f"[{f.code}] {f.message}", "  ! ") for f in fit.findings)),
    )


def _describe_laws(whole: Fit, fit: Fit, is_regime: bool = False) -> Iterator[str]:
    """Describe each law of `fit`, which is the `whole` fit or one of its series or regimes."""
    where = whole.label_of(fit)
    choices = [] if is_regime else [*phrases.describe_breaks(fit), phrases.describe_selection(fit)]
    if isinstance(fit, LawFit):
        yield from _describe_law(fit, where, choices)
        return
    for subfit in fit.subfits:
        yield from _describe_laws(whole, subfit, is_regime=isinstance(fit, RegimeFit))
    total = f"{where or 'In all'}: {phrases.describe_errors(fit)}"
    yield stack_lines(*map(wrap_text, [total, *choices]))


def _describe_law(fit: LawFit, where: str, choices: list[str]) -> Iterator[str]:
    """`choices` are the sentences about breaks and about the selection of terms."""
    yield stack_lines(
        wrap_text(f"For {where}:") if where else "",
        f"  {replace_controls(fit.equation)}",
        wrap_text(fit.units_note.text),
    )
    yield format_table(phrases.tabulate_coefficients(fit))
    sentences = [
        phrases.describe_errors(fit),
        f"{phrases.describe_ranges(fit)} {phrases.describe_mean_factor(fit)}",
        *choices,
        phrases.describe_rounding(fit),
    ]
    yield stack_lines(*map(wrap_text, sentences))
    if fit.budget:
        yield format_table(phrases.tabulate_budget(fit))


def format_checks(results: StudyResults, every: bool) -> str:
    """Count the verdicts, and list `every` check or only those that failed."""
    shown = [check for check in results.checks if every or check.verdict == "failed"]
    cells = [["", "published", "recomputed", "verdict"]]
    cells += [
        [c.label, c.published, f"{c.shown} {c.unit}", phrases.VERDICTS[c.verdict]] for c in shown
    ]
    heading, *rows = align_columns(cells)
    body = [heading] if shown else []
    for explanation, run in groupby(
        zip(shown, rows, strict=True), lambda pair: pair[0].explanation
    ):
        body += [*(row for _, row in run), wrap_text(explanation, "      ")]
    tally = phrases.describe_verdicts(results.checks) if results.checks else "no [[checks]] to make"
    summary = wrap_text(f"{results.name}: {tally}", "")
    return stack_blocks(stack_lines(*body, summary), format_failures(results))


def format_drift(drift: Drift) -> str:
    def format_value(value: object) -> str:
        return significant(value, 8) if isinstance(value, int | float) else str(value or "none")

    versions = ", ".join(f"{name} {old} to {new}" for name, (old, new) in drift.versions.items())
    summary = [
        ["Data", drift.describe_files()],
        ["Study", "changed" if drift.study_changed else "the same"],
        ["Versions", f"changed: {versions}" if versions else "the same"],
        ["Numbers", f"{len(drift.moves):,} moved" if drift.moves else "the same"],
    ]
    moves = [[move.path, format_value(move.before), format_value(move.now)] for move in drift.moves]
    more = f"  and {len(moves) - _MOST_MOVES:,} more, which --json lists."
    return stack_blocks(
        format_table(summary, ""),
        format_table([["", "before", "now"], *moves[:_MOST_MOVES]]) if moves else "",
        more if len(moves) > _MOST_MOVES else "",
    )
