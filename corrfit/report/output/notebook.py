"""A fit as a notebook shows it."""

from __future__ import annotations

from collections.abc import Mapping

from corrfit.errors import CorrfitError
from corrfit.report.document import Block, Heading, Paragraph
from corrfit.report.formats.web import HtmlRenderer
from corrfit.report.sections.correlations import FitContext, describe_correlation
from corrfit.report.sections.findings import describe_failures
from corrfit.report.sections.variables import tabulate_groups
from corrfit.report.text.phrases import describe_row_changes
from corrfit.study.results.fit import Fit


def render_failures_html(failures: Mapping[str, CorrfitError]) -> str:
    return HtmlRenderer({}).write_fragment(list(describe_failures(failures)))


def render_fit_html(fit: Fit) -> str:
    """Write the report's section on this fit, without figures, which are slow to draw."""
    title = ": ".join(filter(None, [fit.name if fit.plan.place.file else "", fit.plan.spec.title]))
    blocks: list[Block] = [Heading(2, title)] if title else []
    blocks += map(Paragraph, fit.plan.notes)
    blocks += describe_correlation(fit, FitContext())
    if fit.form.built:
        blocks.append(tabulate_groups(fit, {}))
    blocks += map(Paragraph, describe_row_changes(fit))
    return HtmlRenderer({}).write_fragment(blocks)
