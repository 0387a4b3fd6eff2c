"""A fit as the workbench shows it. Every word, number and picture comes from the report."""

from __future__ import annotations

from base64 import b64encode
from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from typing import Any

from corrfit.report.document import Block, FigureBlock, Folded, Line, Paragraph, Spot, Summary
from corrfit.report.figures.canvas import Canvas
from corrfit.report.figures.figure_set import draw_figure_set
from corrfit.report.figures.plot_data import PlotData
from corrfit.report.figures.plots import plot_residuals
from corrfit.report.figures.settings import choose_figure_keys
from corrfit.report.figures.style import use_report_style
from corrfit.report.formats.web import HtmlRenderer
from corrfit.report.sections.correlations import FitContext, describe_correlation
from corrfit.report.sections.findings import describe_findings
from corrfit.report.sections.pointing import describe_points
from corrfit.report.sections.variables import tabulate_groups
from corrfit.report.text.phrases import describe_row_changes
from corrfit.study.findings.finding import Finding, Remedy
from corrfit.study.results.fit import Fit
from corrfit.study.results.study import StudyResults

_WIDTH, _HEIGHT, _RESIDUAL_HEIGHT = 5.0, 2.9, 1.7  # inches
_MOST_FINDINGS = 12  # with their own points and buttons; the rest are listed as in a report


@dataclass(frozen=True)
class ShownPlot:
    image: str  # a data URL
    description: str
    caption: str  # HTML
    spots: Sequence[Spot]


@dataclass(frozen=True)
class ShownFinding:
    html: str
    rows: Sequence[int] = ()  # the identities of its rows that are drawn
    remedies: Sequence[Remedy] = ()


@dataclass(frozen=True)
class FitDisplay:
    """The texts are HTML, in which all of the user's text is escaped."""

    fit: Fit
    law: str
    groups: str
    facts: str
    findings: Sequence[ShownFinding]
    plots: Sequence[ShownPlot]
    points: Mapping[str, Any]  # the origin and the values of each row that is drawn
    estimates: str
    details: Mapping[str, str]  # by the title


def write_html(blocks: Iterable[Block]) -> str:
    return HtmlRenderer({}).write_blocks(blocks)


def display_fit(results: StudyResults, name: str, figure: str = "") -> FitDisplay:
    """`figure` is the kind of figure above the residuals. By default it is the report's first."""
    fit = results.fits[name]
    blocks = list(describe_correlation(fit, FitContext()))
    at, summary = next((i, b) for i, b in enumerate(blocks) if isinstance(b, Summary))
    facts = [b for b in summary.blocks if not (isinstance(b, Paragraph) and b.role == "finding")]
    estimates = [block for block in blocks[at + 1 :] if not isinstance(block, Folded)]
    estimates += map(Paragraph, [*describe_row_changes(fit), *fit.plan.notes])
    plots = list(_draw_plots(results, name, figure))
    spots = {str(number): plot.spots for number, plot in enumerate(plots)}
    drawn = {spot.row for plot in plots for spot in plot.spots}
    findings = [_show_finding(fit, finding, drawn) for finding in fit.findings[:_MOST_FINDINGS]]
    if rest := fit.findings[_MOST_FINDINGS:]:
        findings.append(ShownFinding(write_html(describe_findings(rest))))
    return FitDisplay(
        fit,
        law=write_html(blocks[:at]),
        groups=write_html([tabulate_groups(fit, {})] if fit.form.built else []),
        facts=write_html(facts),
        findings=findings,
        plots=plots,
        points=describe_points(name, fit, [FigureBlock({}, "", spots=spots)]).content,
        estimates=write_html(estimates),
        details={b.title: write_html(b.blocks) for b in blocks if isinstance(b, Folded)},
    )


def _show_finding(fit: Fit, finding: Finding, drawn: set[int]) -> ShownFinding:
    rows = finding.rows
    # A finding may also be about the readings behind the rows, or about another table.
    ids = rows.ids.tolist() if rows and rows.origins is fit.rows.origins else []
    html = write_html(describe_findings([finding]))
    return ShownFinding(html, [row for row in ids if row in drawn], finding.remedies)


def _draw_plots(results: StudyResults, name: str, figure: str) -> Iterator[ShownPlot]:
    fit = results.fits[name]
    table = results.tables[fit.plan.spec.table]
    # With many predictors, the vertical axis has a long formula as its title.
    height = _HEIGHT + 0.5 * (len(fit.form.predictors) > 2)
    on_screen = {"width": f"{_WIDTH} in", "height": f"{height} in", "font_size": 10}
    on_screen |= {"draw": [figure] if figure else None}
    keys = choose_figure_keys(results, name).model_copy(update=on_screen)
    with use_report_style(keys):
        if main := next(draw_figure_set(fit, table, {}, keys), None):
            yield _save_plot(main.pictures[0].canvas, main.pictures[0].description, main.caption)
        plotted, canvas = PlotData(fit, table, keys), Canvas(_RESIDUAL_HEIGHT, width=_WIDTH)
        axes = plotted.keys_of("residuals")
        plot_residuals(canvas.panels[0], plotted, axes.x or plotted.x, axes)
        yield _save_plot(canvas, "The residuals", "")


def _save_plot(canvas: Canvas, description: str, caption: Line) -> ShownPlot:
    image = "data:image/svg+xml;base64," + b64encode(canvas.save(["svg"])["svg"]).decode()
    return ShownPlot(image, description, HtmlRenderer({}).write_line(caption), canvas.spots)
