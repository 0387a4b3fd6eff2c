"""Put a study's results in the order in which they are read."""

from __future__ import annotations

from collections.abc import Iterable, Iterator, Mapping, Sequence

from corrfit.formatting import percent
from corrfit.report.document import (
    Block,
    Document,
    FigureBlock,
    Heading,
    Line,
    Link,
    Paragraph,
    join_lines,
    split_paragraphs,
)
from corrfit.report.output import attachments
from corrfit.report.sections import correlations, record, variables
from corrfit.report.sections.calculator import make_calculator
from corrfit.report.sections.checks import describe_checks
from corrfit.report.sections.figures import draw_figures
from corrfit.report.sections.findings import describe_failures
from corrfit.report.sections.methods import describe_methods
from corrfit.report.sections.pointing import describe_points
from corrfit.report.sections.preparation import describe_preparation
from corrfit.report.sections.tables import describe_table, find_computed_tables
from corrfit.report.sections.uncertainty import describe_uncertainty
from corrfit.report.text.published_values import find_published_values
from corrfit.report.text.repeats import find_repeated_laws
from corrfit.study.results.study import StudyResults


def compose_document(
    results: StudyResults, figure_formats: Sequence[str], with_data: bool
) -> tuple[Document, dict[str, bytes]]:
    """Return the document, and the files that go with it by their names.

    `with_data` adds the saved correlations and the CSV tables to those files.
    """
    tables = attachments.attach_tables(results) if with_data else {}
    attached = [attachments.attach_results(results)]
    if with_data:
        attached += [*attachments.attach_correlations(results), *attachments.attach_points(results)]
    attached += tables.values()
    files = {file.name: file.content for file in attached}
    figures, picture_files = draw_figures(results, figure_formats)
    n_figures = sum(map(len, figures.values()))
    preparation, trace_files = describe_preparation(results, figure_formats, n_figures)
    files |= picture_files | trace_files
    computed: list[Block] = []
    for name, table in find_computed_tables(results).items():
        computed += describe_table(name, table, tables[name].name if with_data else "")
    lead, appendix = ([], computed) if results.fits else (computed, [])
    described = [*variables.tabulate_variables(results), *variables.tabulate_constants(results)]
    groups = list(variables.describe_groups(results))
    notes = split_paragraphs(results.spec.notes)
    has_rows = any(table.columns for table in results.tables.values())
    sections: dict[str, Iterable[Block]] = {
        "The fits compared": _compare_fits(results),
        "Computed values": [*variables.describe_computed_values(results), *lead],
        "Variables and groups" if groups else "Variables": [*described, *groups],
        "Uncertainty analysis": describe_uncertainty(results),
        "How the rows were made": preparation,
        "Published values": describe_checks(results.checks) if results.checks else [],
        "Notes": notes[1:],
        "Methods": [describe_methods(list(results.fits.values()))] if results.fits else [],
        "Rows left out": record.describe_rows_left_out(results) if has_rows else [],
        "Tables": appendix,
        "Provenance": record.describe_provenance(
            results, {file.name: file.holds for file in attached}
        ),
    }
    blocks: list[Block] = [*notes[:1]]  # the first says what the study is
    if results.failures:
        blocks += [Heading(1, "Fits that failed", "failed"), *describe_failures(results.failures)]
    blocks += _describe_fits(results, figures)
    for title, section in sections.items():
        if content := list(section):
            blocks += [Heading(1, title, title.lower().replace(" ", "-")), *content]
    source = " ".join(results.spec.source.split())
    subtitle = f"Source: {source}" if source else ""
    return Document(" ".join(results.title.split()), subtitle, blocks), files


def _make_anchors(results: StudyResults) -> dict[str, str]:
    return {name: f"fit-{number}" for number, name in enumerate(results.fits, 1)}


def _describe_fits(
    results: StudyResults, figures: Mapping[str, Sequence[FigureBlock]]
) -> Iterator[Block]:
    """Give each fit a section, with its own figures."""
    anchors, repeats = _make_anchors(results), find_repeated_laws(results.fits)
    for ranked in results.rankings:
        best, *others = (Link(fit.name, anchors[fit.name]) for fit, _ in ranked.entries)
        line: Line = ["The fit ", best, " has a lower cross-validated error than "]
        errors = [validation.errors["mape"] for _, validation in ranked.entries[:2]]
        if others and percent(errors[0]) != percent(errors[1]):
            yield Paragraph([line, join_lines(others), ", on the same rows."])
    for name, fit in results.fits.items():
        title = " ".join(fit.plan.spec.title.split())
        is_alone = len(results.fits) + len(results.failures) == 1
        label = "Correlation" if is_alone else name
        heading = (title or label) if is_alone else join_lines([name, title], ": ")
        yield Heading(1, heading, anchors[name], label)
        context = correlations.FitContext(
            find_published_values(fit, results.checks),
            figures[name],
            {index: Link(other, anchors[other]) for index, other in repeats[name].items()},
            [describe_points(name, fit, figures[name]), make_calculator(name, fit)],
        )
        yield from correlations.describe_correlation(fit, context)


def _compare_fits(results: StudyResults) -> Iterator[Block]:
    if len(results.fits) > 1:
        yield correlations.tabulate_fits(results.fits, _make_anchors(results))
        yield from map(correlations.make_ranking_table, results.rankings)
