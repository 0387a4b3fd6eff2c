"""Put a study's results in the order in which they are read."""

from __future__ import annotations

from collections.abc import Iterable, Iterator, Mapping, Sequence

from corrfit.progress import announce
from corrfit.report.document import (
    Block,
    Document,
    Figure,
    Heading,
    Line,
    Link,
    Paragraph,
    Styled,
    joined,
    paragraphs,
)
from corrfit.report.figures.canvas import house_style
from corrfit.report.figures.figure_set import plates
from corrfit.report.output import attachments
from corrfit.report.output.file_names import stems
from corrfit.report.sections import correlations, record, variables
from corrfit.report.sections.checks import published_against_recomputed
from corrfit.report.sections.methods import methods
from corrfit.report.sections.tables import computed_tables, table_blocks
from corrfit.report.text.published_values import published_values
from corrfit.study.results.study import StudyResults

_PICTURES = {
    "fit": "The data and the fitted law",
    "parity": "Fitted against measured values",
    "residuals": "The residuals",
    "partial": "The effect of each predictor",
    "exponents": "The exponents and their intervals",
    "moody": "Moody's chart",
}


def compose(
    outcome: StudyResults, figure_formats: Sequence[str], with_data: bool
) -> tuple[Document, dict[str, bytes]]:
    """The document, and the files that go with it. `with_data` adds correlations and tables."""
    tables = attachments.tables(outcome) if with_data else {}
    attached = [attachments.results(outcome)]
    if with_data:
        attached += [*attachments.correlations(outcome), *attachments.points(outcome)]
    attached += tables.values()
    files = {file.name: file.content for file in attached}
    figures = _figures(outcome, figure_formats, files)
    computed: list[Block] = []
    for name, table in computed_tables(outcome).items():
        computed += table_blocks(name, table, tables[name].name if with_data else "")
    lead, appendix = ([], computed) if outcome.fits else (computed, [])
    described = [*variables.columns(outcome), *variables.constants(outcome)]
    groups = list(variables.groups(outcome))
    notes = paragraphs(outcome.spec.notes)
    has_rows = any(table.columns for table in outcome.tables.values())
    sections: dict[str, Iterable[Block]] = {
        "Correlation" + "s" * (len(outcome.fits) > 1): _correlations(outcome, figures),
        "Computed values": [*variables.computed_values(outcome), *lead],
        "Variables" + " and groups" * bool(groups): [*described, *groups],
        "Figures": _gallery(outcome, figures),
        "Published values": published_against_recomputed(outcome.checks) if outcome.checks else [],
        "Notes": notes[1:],
        "Methods": [methods(list(outcome.fits.values()))] if outcome.fits else [],
        "Rows left out": record.rows_left_out(outcome) if has_rows else [],
        "Tables": appendix,
        "Provenance": record.provenance(outcome, {file.name: file.holds for file in attached}),
    }
    blocks: list[Block] = [*notes[:1]]  # the first says what the study is
    for title, section in sections.items():
        if content := list(section):
            blocks += [Heading(1, title, title.lower().replace(" ", "-")), *content]
    source = " ".join(outcome.spec.source.split())
    return Document(" ".join(outcome.title.split()), source and f"Source: {source}", blocks), files


def _figures(
    outcome: StudyResults, formats: Sequence[str], files: dict[str, bytes]
) -> dict[str, dict[int, Figure]]:
    """Each fit's figures by number. Their pictures are added to `files`."""
    found: dict[str, dict[int, Figure]] = {}
    number = 0
    for name, stem in stems({name: name for name in outcome.fits}, ascii_only=True).items():
        announce("Drawing the figures", len(found) / len(outcome.fits))
        fit, found[name] = outcome.fits[name], {}
        with house_style():
            table = outcome.tables[fit.plan.spec.table]
            for plate in plates(fit, table, published_values(fit, outcome.checks)):
                number += 1
                pictures = {}
                for kind, sheet in plate.sheets.items():
                    pictures[f"{stem}-{kind}"] = _PICTURES[kind.partition("-")[0]]
                    for suffix, content in sheet.save(formats).items():
                        files[f"figures/{stem}-{kind}.{suffix}"] = content
                caption: Line = [Styled(f"Figure {number}.", "strong"), " ", plate.caption]
                found[name][number] = Figure(pictures, caption)
    return found


def _title(outcome: StudyResults, name: str) -> Line:
    return joined([name, " ".join(outcome.fits[name].plan.spec.title.split())], ": ")


def _correlations(
    outcome: StudyResults, figures: Mapping[str, Mapping[int, Figure]]
) -> Iterator[Block]:
    anchors = {name: f"fit-{number}" for number, name in enumerate(outcome.fits, 1)}
    is_several = len(outcome.fits) > 1
    if is_several:
        yield correlations.summary(outcome.fits, anchors)
        yield from map(correlations.ranking, outcome.rankings)
    for name, fit in outcome.fits.items():
        if is_several or fit.plan.spec.title:
            yield Heading(2, _title(outcome, name), anchors[name])
        yield from correlations.correlation(fit, published_values(fit, outcome.checks))
        if is_several:
            words = f"figures {min(figures[name])} to {max(figures[name])}"
            yield Paragraph(["See ", Link(words, f"{anchors[name]}-figures"), "."], "aside")


def _gallery(outcome: StudyResults, figures: Mapping[str, Mapping[int, Figure]]) -> Iterator[Block]:
    for number, name in enumerate(outcome.fits, 1):
        if len(outcome.fits) > 1:
            yield Heading(2, _title(outcome, name), f"fit-{number}-figures")
        yield from figures[name].values()
