"""A fit as a notebook shows it."""

from __future__ import annotations

from corrfit.report.document import Heading, Paragraph
from corrfit.report.formats.web import Html
from corrfit.report.sections.correlations import correlation
from corrfit.report.sections.variables import group_table
from corrfit.report.text.phrases import row_sentences
from corrfit.study.results.assembling import range_warnings
from corrfit.study.results.fit import Fit


def fit_html(fit: Fit) -> str:
    """The opening of a report, without figures: showing a result must be quick."""
    title = ": ".join(filter(None, [fit.name if fit.plan.place else "", fit.plan.spec.title]))
    with range_warnings():
        blocks = [
            *([Heading(2, title)] if title else []),
            *correlation(fit, {}),
            *([group_table(fit, {})] if fit.form.built else []),
            *map(Paragraph, row_sentences(fit)),
        ]
    return Html({}).fragment(blocks)
