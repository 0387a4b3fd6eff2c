"""Fits and checks as plain text."""

from __future__ import annotations

from collections.abc import Iterator, Mapping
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
from corrfit.report.text.centre import evaluate_centre
from corrfit.report.text.detail_sources import list_details
from corrfit.report.text.printed_law import format_equation
from corrfit.report.text.repeats import find_repeated_laws
from corrfit.study.checks.earlier_run import Drift
from corrfit.study.results.fit import Fit, LawFit, SeriesFit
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
    repeats = find_repeated_laws(results.fits)
    fits = (
        stack_lines(
            wrap_text(f"{name}: {fit.plan.spec.title}".rstrip(": "), "") if results.file else "",
            format_fit(fit, firsts[fit.plan.spec.table] is fit, repeats[name]),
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


def format_fit(fit: Fit, remarks: bool = True, repeats: Mapping[int, str] | None = None) -> str:
    """Describe a fit: its laws with their ranges and errors, its findings, and then the details.

    `remarks` adds the exclusions and corrections of its table. `repeats` names the fit that has
    already given each of some laws, by their positions.
    """
    form, repeats = fit.form, repeats or {}
    built = form.groups if form.built and not fit.plan.spec.groups else {}
    groups = [
        f"{name} = {formula}"
        for name, exponents in built.items()
        if (formula := product_text(exponents.items())) != name
    ]
    definitions = _format_sentences(f"Groups: {', '.join(groups)}." if groups else "")
    answers = [_state_law(fit, law, repeats.get(i, "")) for i, law in enumerate(fit.laws)]
    overall = [*_describe_errors(fit), *_describe_choices(fit)]
    if isinstance(fit, LawFit):
        answers = [stack_lines(answers[0], definitions), _format_sentences(*overall)]
    else:
        answers += [definitions, stack_lines("  In all:", _format_sentences(*overall))]
    parts = [series for series in fit.subfits if series.subfits]
    parts += [law for i, law in enumerate(fit.laws) if i not in repeats and law is not fit]
    return stack_blocks(
        *answers,
        stack_lines(*(wrap_text(f"[{f.code}] {f.message}", "  ! ") for f in fit.findings)),
        *(block for part in (*parts, fit) for block in _describe_details(fit, part)),
        format_table(phrases.tabulate_comparisons(fit)) if fit.comparisons else "",
        _format_sentences(*(phrases.describe_row_changes(fit) if remarks else ())),
    )


def _format_sentences(*sentences: str) -> str:
    """Start each statement on a line of its own."""
    return stack_lines(*(wrap_text(sentence, hang=2) for sentence in sentences))


def _state_law(whole: Fit, law: LawFit, repeated: str) -> str:
    where = whole.label_of(law)
    if repeated:
        return wrap_text(f"For {where}, the law is that of {repeated}, above.")
    return stack_lines(
        wrap_text(f"For {where}:") if where else "",
        f"  {replace_controls(format_equation(law))}",
        wrap_text(law.units_note.text),
        _format_sentences(*_describe_errors(law)) if where else "",
    )


def _describe_errors(fit: Fit) -> list[str]:
    return [
        phrases.describe_ranges(fit) if isinstance(fit, LawFit) else "",
        phrases.describe_validation(fit.validation),
        phrases.describe_mean_error(fit),
    ]


def _describe_choices(fit: Fit) -> Iterator[str]:
    """Yield the sentences about breaks and about the selection of terms."""
    yield from (*phrases.describe_breaks(fit), phrases.describe_selection(fit))
    for series in fit.subfits if isinstance(fit, SeriesFit) else ():
        if text := " ".join(_describe_choices(series)).strip():
            yield f"For {series.label}: {text}"


def _describe_details(whole: Fit, part: Fit) -> Iterator[str]:
    """Give the estimates and details of the `whole` fit, or of one of its series or regimes."""
    method = f"{phrases.describe_method(part)} {phrases.describe_agreement(part)}"
    where = whole.label_of(part)
    if isinstance(part, LawFit):
        centre = evaluate_centre(part)
        yield stack_lines(
            wrap_text(f"Estimates for {where}:") if where else "",
            format_table(phrases.tabulate_coefficients(part, centre=centre)),
        )
        yield _format_sentences(
            phrases.describe_centre(part, centre) if centre else "",
            method,
            phrases.describe_mean_factor(part),
            phrases.describe_rounding(part),
        )
        yield format_table(phrases.tabulate_budget(part)) if part.budget else ""
    else:
        error = phrases.describe_mean_error(part) if where else ""
        yield _format_sentences(f"{where or 'In all'}: {method} {error}")
    for detail in sorted(list_details(part), key=lambda detail: not detail.is_key):
        text = _format_sentences(f"{detail.title}: {detail.text}")
        yield stack_lines(text, format_table(detail.cells))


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
