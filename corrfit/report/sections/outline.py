"""Put a study's results in the order in which they are read."""

from __future__ import annotations

from collections.abc import Iterable, Iterator, Mapping, Sequence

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
from corrfit.report.sections.checks import describe_checks
from corrfit.report.sections.figures import draw_figures
from corrfit.report.sections.findings import describe_failures
from corrfit.report.sections.methods import describe_methods
from corrfit.report.sections.preparation import describe_preparation
from corrfit.report.sections.tables import describe_table, find_computed_tables
from corrfit.report.text.published_values import find_published_values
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
        "Fits that failed": describe_failures(results.failures),
        "Correlations" if len(results.fits) > 1 else "Correlation": _describe_correlations(
            results, figures
        ),
        "Computed values": [*variables.describe_computed_values(results), *lead],
        "Variables and groups" if groups else "Variables": [*described, *groups],
        "Figures": _list_figures(results, figures),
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
    for title, section in sections.items():
        if content := list(section):
            blocks += [Heading(1, title, title.lower().replace(" ", "-")), *content]
    source = " ".join(results.spec.source.split())
    subtitle = f"Source: {source}" if source else ""
    return Document(" ".join(results.title.split()), subtitle, blocks), files


def _make_fit_title(results: StudyResults, name: str) -> Line:
    return join_lines([name, " ".join(results.fits[name].plan.spec.title.split())], ": ")


def _describe_correlations(
    results: StudyResults, figures: Mapping[str, Mapping[int, FigureBlock]]
) -> Iterator[Block]:
    anchors = {name: f"fit-{number}" for number, name in enumerate(results.fits, 1)}
    is_several = len(results.fits) > 1
    if is_several:
        yield correlations.tabulate_fits(results.fits, anchors)
        yield from map(correlations.make_ranking_table, results.rankings)
    for name, fit in results.fits.items():
        if is_several or fit.plan.spec.title or results.failures:
            yield Heading(2, _make_fit_title(results, name), anchors[name])
        yield from correlations.describe_correlation(
            fit, find_published_values(fit, results.checks)
        )
        if is_several:
            words = f"figures {min(figures[name])} to {max(figures[name])}"
            yield Paragraph(["See ", Link(words, f"{anchors[name]}-figures"), "."], "aside")


def _list_figures(
    results: StudyResults, figures: Mapping[str, Mapping[int, FigureBlock]]
) -> Iterator[Block]:
    for number, name in enumerate(results.fits, 1):
        if len(results.fits) > 1:
            yield Heading(2, _make_fit_title(results, name), f"fit-{number}-figures")
        yield from figures[name].values()
