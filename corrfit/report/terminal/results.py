"""Fits and checks as plain text."""

from __future__ import annotations

from collections.abc import Iterator
from itertools import groupby

from corrfit.errors import listing
from corrfit.formatting import significant, to_precision
from corrfit.report.terminal.layout import blocks, lines, printable, table, wrapped
from corrfit.report.text import phrases
from corrfit.study.checks.earlier_run import Drift
from corrfit.study.results.fit import Fit
from corrfit.study.results.study import StudyResults
from corrfit.units import product_text

_MOST_MOVES = 30


def study_text(outcome: StudyResults) -> str:
    rankings = (
        lines(
            wrapped(
                f"Fits of {r.response}, best first ({phrases.left_out_text(r.entries[0][1])})", ""
            ),
            table(phrases.ranking_cells(r.entries)),
        )
        for r in outcome.rankings
    )
    heading = [wrapped(text, "", 2) for text in (outcome.spec.title, *outcome.notes)]
    firsts = {fit.plan.spec.table: fit for fit in reversed(list(outcome.fits.values()))}
    fits = (
        lines(
            wrapped(f"{name}: {fit.plan.spec.title}".rstrip(": "), "") if outcome.file else "",
            fit_text(fit, firsts[fit.plan.spec.table] is fit),
        )
        for name, fit in outcome.fits.items()
    )
    return blocks(lines(*heading), _values(outcome), *fits, *rankings)


def _values(outcome: StudyResults) -> str:
    """What follows from the constants: the result of a study that fits nothing."""
    if outcome.fits:
        return ""
    cells, warnings = [], []
    for name, entry in outcome.values.items():
        value, spread = entry["value"], entry["uncertainty"]
        text = to_precision(value, spread) + (
            f" ± {to_precision(spread, spread)}" if spread else ""
        )
        cells.append([name, f"{text} {entry['unit']}"])
        warnings += entry["warnings"]
    flagged = (wrapped(text, "  ! ") for text in dict.fromkeys(warnings))
    return lines(table(cells), *flagged) or "This study has no fits. Add one under [fits.NAME]."


def fit_text(fit: Fit, remarks: bool = True) -> str:
    """`remarks` are the exclusions and corrections, which all fits of a table share."""
    form = fit.form
    built = form.groups if form.built and not fit.plan.spec.groups else {}
    groups = [
        f"{name} = {formula}"
        for name, exponents in built.items()
        if (formula := product_text(exponents.items())) != name
    ]
    notes = [
        f"Groups: {', '.join(groups)}." if groups else "",
        phrases.validation_sentence(fit.validation),
        *(phrases.row_sentences(fit) if remarks else ()),
    ]
    return blocks(
        *_laws(fit),
        lines(*map(wrapped, notes)),
        table(phrases.comparison_cells(fit)) if fit.comparisons else "",
        lines(*(wrapped(f"[{f.code}] {f.message}", "  ! ") for f in fit.findings)),
    )


def _laws(fit: Fit, where: str = "", is_regime: bool = False) -> Iterator[str]:
    choices = [] if is_regime else [*phrases.break_sentences(fit), phrases.selection_sentence(fit)]
    if fit.parts:
        for part in fit.parts:
            yield from _laws(part, ", ".join(filter(None, [where, part.label])), bool(fit.regimes))
        whole = f"{where or 'In all'}: {phrases.error_sentence(fit)}"
        yield lines(*map(wrapped, [whole, *choices]))
        return
    yield lines(
        wrapped(where and f"For {where}:"),
        f"  {printable(fit.equation)}",
        wrapped(fit.units_note),
    )
    yield table(phrases.coefficient_cells(fit))
    sentences = [
        phrases.error_sentence(fit),
        f"{phrases.range_sentence(fit)} {phrases.mean_sentence(fit)}",
        *choices,
        phrases.rounding_sentence(fit),
    ]
    yield lines(*map(wrapped, sentences))
    yield table(phrases.budget_cells(fit)) if fit.budget else ""


def checks_text(outcome: StudyResults, every: bool) -> str:
    """The tally, and `every` check or only those that failed."""
    shown = [check for check in outcome.checks if every or check.verdict == "failed"]
    cells = [["", "published", "recomputed", "verdict"]]
    cells += [
        [c.label, c.published, f"{c.shown} {c.unit}", phrases.VERDICTS[c.verdict]] for c in shown
    ]
    heading, *rows = table(cells).split("\n")
    body = [heading] if shown else []
    for explanation, run in groupby(
        zip(shown, rows, strict=True), lambda pair: pair[0].explanation
    ):
        body += [*(row for _, row in run), wrapped(explanation, "      ")]
    tally = phrases.tally_sentence(outcome.checks) if outcome.checks else "no [[checks]] to make"
    return lines(*body, wrapped(f"{outcome.name}: {tally}", ""))


def drift_text(drift: Drift) -> str:
    def shown(value: object) -> str:
        return significant(value, 8) if isinstance(value, int | float) else str(value or "none")

    versions = ", ".join(f"{name} {old} to {new}" for name, (old, new) in drift.versions.items())
    summary = [
        ["Data", f"changed: {listing(drift.data_changed)}" if drift.data_changed else "the same"],
        ["Study", "changed" if drift.study_changed else "the same"],
        ["Versions", f"changed: {versions}" if versions else "the same"],
        ["Numbers", f"{len(drift.moves):,} moved" if drift.moves else "the same"],
    ]
    moves = [[move.path, shown(move.before), shown(move.now)] for move in drift.moves]
    more = f"  and {len(moves) - _MOST_MOVES:,} more, which --json lists."
    return blocks(
        table(summary, ""),
        table([["", "before", "now"], *moves[:_MOST_MOVES]]) if moves else "",
        more if len(moves) > _MOST_MOVES else "",
    )
