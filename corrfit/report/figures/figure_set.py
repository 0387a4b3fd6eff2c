"""The figures that a report gives for one fit, with their captions."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass
from itertools import groupby

from corrfit.formatting import level_text
from corrfit.report.document import Line, join_lines
from corrfit.report.figures.canvas import WIDTH, Canvas
from corrfit.report.figures.curves import LawView, choose_view, make_adjusted_view
from corrfit.report.figures.exponents import list_exponent_rows, plot_exponents
from corrfit.report.figures.moody import plot_moody_chart
from corrfit.report.figures.plot_data import PlotData
from corrfit.report.figures.plots import PlotLegend, plot_law, plot_parity, plot_residuals
from corrfit.report.text.notation import typeset_math
from corrfit.report.text.published_values import PublishedValues
from corrfit.study.data.rows import Rows
from corrfit.study.results.fit import Fit, SeriesFit

_MOST_PANELS = 9
_MOST_EXPONENTS = 24
_MOST_TOGETHER = 3  # laws


@dataclass(frozen=True)
class Picture:
    """What goes into one picture file."""

    name: str  # the end of the file's name, such as "parity"
    description: str  # for readers who cannot see it
    canvas: Canvas


@dataclass(frozen=True)
class CaptionedFigure:
    """One numbered figure of a report."""

    pictures: list[Picture]  # side by side
    caption: Line


def draw_figure_set(fit: Fit, table: Rows, published: PublishedValues) -> Iterator[CaptionedFigure]:
    plotted = PlotData(fit, table)
    x = plotted.main_predictor
    view = choose_view(plotted, x)
    yield _draw_law_figure(plotted, x, view)
    yield _draw_error_figure(plotted)
    if len(plotted.form.predictors) > 1:
        is_shown = bool(view and view.is_adjusted)
        yield from _draw_partial_figures(
            plotted, [n for n in plotted.predictors if n != x or not is_shown]
        )
    yield from _draw_exponent_figures(fit, published)
    if fit.plan.reynolds:
        canvas = Canvas(3.9)
        legend = plot_moody_chart(canvas.panels[0], plotted, fit.plan.reynolds)
        _add_legends(canvas, plotted, legend)
        picture = Picture("moody", "Moody's chart", canvas)
        yield CaptionedFigure([picture], "The measurements on Moody's chart for round pipes.")


def _add_legends(canvas: Canvas, plotted: PlotData, drawn: PlotLegend) -> None:
    if len(drawn.series) > 1:
        canvas.add_legend(drawn.series, plotted.series.title)
    canvas.add_legend(drawn.marks if len(drawn.series) > 1 else drawn.series + drawn.marks)


def _describe_held_values(plotted: PlotData) -> str:
    mean = "geometric mean" if plotted.form.kind.has_log_predictors else "mean"
    if isinstance(plotted.fit, SeriesFit):
        return f"{mean}s in its part of the data"
    return f"{mean}s"


def _draw_law_figure(plotted: PlotData, x: str | None, view: LawView | None) -> CaptionedFigure:
    canvas = Canvas(3.9 if len(plotted.series.labels) > 6 else 3.1)
    _add_legends(canvas, plotted, plot_law(canvas.panels[0], plotted, x, view))
    caption: list[Line] = ["Measured ", typeset_math(plotted.space, plotted.form.response)]
    caption += [
        [" against ", typeset_math(plotted.space, x)] if x else "",
        ", with the fitted law.",
    ]
    if view is None:
        caption.append(" The law is shown by its value in each row.")
    elif view.is_adjusted:
        caption.append(
            " Each point keeps its residual, and is moved by the law to where the other "
            f"predictors have their {_describe_held_values(plotted)}."
        )
    if len(plotted.rows) < len(plotted.fit.rows):
        caption.append(
            f" The figures of this fit show a random {len(plotted.rows):,} of its "
            f"{len(plotted.fit.rows):,} rows; all were fitted."
        )
    return CaptionedFigure([Picture("fit", "The data and the fitted law", canvas)], caption)


def _draw_error_figure(plotted: PlotData) -> CaptionedFigure:
    parity, residuals = Canvas(2.9, width=WIDTH / 2), Canvas(2.9, width=WIDTH / 2)
    marks = plot_parity(parity.panels[0], plotted).marks
    parity.add_corner_legend(marks)
    plot_residuals(residuals.panels[0], plotted)
    caption = "Fitted against measured values, and the residuals (measured less fitted)."
    pictures = [
        Picture("parity", "Fitted against measured values", parity),
        Picture("residuals", "The residuals", residuals),
    ]
    return CaptionedFigure(pictures, caption)


def _draw_partial_figures(plotted: PlotData, names: list[str]) -> Iterator[CaptionedFigure]:
    views = {name: make_adjusted_view(plotted, name) for name in names}
    known = [name for name in names if views[name]]
    unknown = join_lines(typeset_math(plotted.space, name) for name in names if not views[name])
    for number, start in enumerate(range(0, len(known), _MOST_PANELS), 1):
        shown = known[start : start + _MOST_PANELS]
        canvas = Canvas(2.6 if len(shown) == 1 else 2.15, len(shown))
        for ax, name in zip(canvas.panels, shown, strict=True):
            drawn = plot_law(ax, plotted, name, views[name], compare=False)
        canvas.add_legend(drawn.marks)
        held = _describe_held_values(plotted)
        caption: Line = [
            f"The effect of each predictor alone, with the others held at their {held}. "
            "Each point keeps its residual.",
            [" The data do not determine that of ", unknown, "."] if unknown else "",
        ]
        picture = Picture(_number_name("partial", number), "The effect of each predictor", canvas)
        yield CaptionedFigure([picture], caption)


def _number_name(name: str, number: int) -> str:
    """Number the second and later pictures of one kind."""
    return name if number == 1 else f"{name}-{number}"


def _draw_exponent_figures(fit: Fit, published: PublishedValues) -> Iterator[CaptionedFigure]:
    """Draw the exponents. A single one is drawn only if there is a value to compare it with."""
    rows = list_exponent_rows(fit, published, "exponent")
    if len(rows) == 1 and not (rows[0].expected or rows[0].published or rows[0].uncorrected):
        return
    groups = [rows]
    if len(fit.laws) > _MOST_TOGETHER:  # each exponent gets a scale that shows its differences
        groups = [list(group) for _, group in groupby(rows, lambda row: row.coefficient)]
    pages = (g[i : i + _MOST_EXPONENTS] for g in groups for i in range(0, len(g), _MOST_EXPONENTS))
    for number, shown in enumerate(pages, 1):
        canvas = Canvas(0.65 + 0.29 * max(len(shown), 2))
        canvas.add_legend(plot_exponents(canvas.panels[0], fit, shown, "exponent").marks)
        if any("\n" in label.get_text() for label in canvas.panels[0].get_yticklabels()):
            canvas.add_height(0.14 * len(shown))
        name = _number_name("exponents", number)
        picture = Picture(name, "The exponents and their intervals", canvas)
        caption = f"The exponents, with their {level_text(fit.plan.options.level)} intervals."
        yield CaptionedFigure([picture], caption)
