"""The figures that a report gives for one fit, with their captions."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass
from itertools import groupby

from corrfit.formatting import level_text
from corrfit.report.document import Line, join_lines
from corrfit.report.figures.canvas import WIDTH, Canvas, make_canvas
from corrfit.report.figures.collapsed_law import make_collapsed_view
from corrfit.report.figures.curves import LawView, choose_view, make_adjusted_view
from corrfit.report.figures.exponents import list_exponent_rows, plot_exponents
from corrfit.report.figures.moody import plot_moody_chart
from corrfit.report.figures.plot_data import PlotData
from corrfit.report.figures.plots import (
    PlotLegend,
    needs_panels,
    plot_law,
    plot_parity,
    plot_residuals,
)
from corrfit.report.text.notation import typeset_math
from corrfit.report.text.published_values import PublishedValues
from corrfit.study.data.rows import Rows
from corrfit.study.results.fit import Fit, SeriesFit
from corrfit.study.spec.figure_keys import FIGURE_KINDS, FiguresSpec, convert_to_inches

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


def draw_figure_set(
    fit: Fit, table: Rows, published: PublishedValues, keys: FiguresSpec | None = None
) -> Iterator[CaptionedFigure]:
    """Draw the figures that the study asks for and that this fit has, the main one first."""
    plotted = PlotData(fit, table, keys)
    x = plotted.x
    view = choose_view(plotted, x)
    kinds = list(dict.fromkeys(FIGURE_KINDS if plotted.keys.draw is None else plotted.keys.draw))
    if plotted.keys.draw is None and view and (view.is_adjusted or needs_panels(plotted, view)):
        kinds = ["collapse", *(kind for kind in kinds if kind != "collapse")]
    is_paired = {"parity", "residuals"} <= set(kinds) and not plotted.keys.width
    for kind in kinds:
        if kind == "fit":
            yield _draw_law_figure(plotted, x, view)
        elif kind == "collapse":
            yield from _draw_collapse_figure(plotted)
        elif kind in ("parity", "residuals") and not is_paired:
            yield _draw_error_figure(plotted, [kind])
        elif kind == "parity":
            yield _draw_error_figure(plotted, ["parity", "residuals"])
        elif kind == "partial" and len(plotted.form.predictors) > 1:
            shown = x if view and view.is_adjusted and "fit" in kinds else None
            yield from _draw_partial_figures(plotted, [n for n in plotted.predictors if n != shown])
        elif kind == "exponents":
            yield from _draw_exponent_figures(plotted, published)
        elif kind == "moody" and plotted.fit.plan.reynolds:
            yield _draw_moody_figure(plotted, plotted.fit.plan.reynolds)


def _add_legends(canvas: Canvas, plotted: PlotData, drawn: PlotLegend) -> None:
    if len(drawn.series) > 1:
        canvas.add_legend(drawn.series, plotted.series.title)
    canvas.add_legend(drawn.marks if len(drawn.series) > 1 else drawn.series + drawn.marks)


def _describe_held_values(plotted: PlotData) -> str:
    mean = "geometric mean" if plotted.form.kind.has_log_predictors else "mean"
    if isinstance(plotted.fit, SeriesFit):
        return f"{mean}s in each series"
    return f"{mean}s"


def _describe_missing_points(plotted: PlotData, drawn: PlotLegend) -> str:
    text = ""
    if drawn.outside:
        text += f" The axes leave out {drawn.outside:,} of the {len(plotted.rows):,} points."
    if len(plotted.rows) < len(plotted.fit.rows):
        text += (
            f" The figures of this fit show a random {len(plotted.rows):,} of its "
            f"{len(plotted.fit.rows):,} rows; all were fitted."
        )
    return text


def _draw_law_figure(plotted: PlotData, x: str | None, view: LawView | None) -> CaptionedFigure:
    series, is_split = plotted.series, needs_panels(plotted, view)
    canvas = make_canvas(plotted.keys, 3.9 if len(series.labels) > 6 or is_split else 3.1)
    drawn = plot_law(canvas.panels[0], plotted, x, view, plotted.keys, is_split=is_split)
    caption: list[Line] = ["Measured ", typeset_math(plotted.space, plotted.form.response)]
    caption += [
        [" against ", typeset_math(plotted.space, x)] if x else "",
        ", with the fitted law.",
    ]
    if is_split:
        is_short = series.title and len(series.names) == 1
        titles = {
            code: [series.title, " = ", label] if is_short else label
            for code, label in enumerate(series.labels)
        }
        canvas.split_by_series(titles, drawn.series_of)
        canvas.add_legend(drawn.marks)
        if len(series.names) > 1:
            caption.append([" Above each panel are its values of ", series.title, "."])
    else:
        _add_legends(canvas, plotted, drawn)
    if view is None:
        caption.append(" The law is shown by its value in each row.")
    elif view.is_adjusted:
        caption.append(
            " Each point keeps its residual, and is moved by the law to where the other "
            f"predictors have their {_describe_held_values(plotted)}."
        )
    caption.append(_describe_missing_points(plotted, drawn))
    return CaptionedFigure([Picture("fit", "The data and the fitted law", canvas)], caption)


def _draw_collapse_figure(plotted: PlotData) -> Iterator[CaptionedFigure]:
    keys = plotted.keys_of("collapse")
    x = keys.x or plotted.main_predictor
    if x is None or (view := make_collapsed_view(plotted, x)) is None:
        return
    canvas = make_canvas(plotted.keys, 3.4)
    drawn = plot_law(canvas.panels[0], plotted, x, view, keys, compare=False)
    _add_legends(canvas, plotted, drawn)
    held = _describe_held_values(plotted)
    caption: Line = [
        ["Measured ", typeset_math(plotted.space, plotted.form.response), ", divided by the "],
        ["fitted powers of the other predictors, against ", typeset_math(plotted.space, x), "."],
        f" Bands hold where those predictors have their {held}." if drawn.has_bands else "",
        _describe_missing_points(plotted, drawn),
    ]
    yield CaptionedFigure([Picture("collapse", "All the data on one curve", canvas)], caption)


def _draw_error_figure(plotted: PlotData, kinds: list[str]) -> CaptionedFigure:
    pictures, sentences = [], []
    for kind in kinds:
        canvas, keys = make_canvas(plotted.keys, 2.9, width=WIDTH / 2), plotted.keys_of(kind)
        if kind == "parity":
            drawn = plot_parity(canvas.panels[0], plotted, keys)
            canvas.add_corner_legend(drawn.marks)
            words = "Fitted against measured values"
        else:
            drawn = plot_residuals(canvas.panels[0], plotted, keys.x, keys)
            words = "The residuals (measured minus fitted)"
        if plotted.keys.width and len(drawn.series) > 1:  # in a paper, it may stand alone
            canvas.add_legend(drawn.series, plotted.series.title)
        pictures.append(Picture(kind, words, canvas))
        sentences.append(
            f"{words}.{_describe_missing_points(plotted, drawn) * bool(drawn.outside)}"
        )
    return CaptionedFigure(pictures, " ".join(sentences))


def _draw_partial_figures(plotted: PlotData, names: list[str]) -> Iterator[CaptionedFigure]:
    views = {name: make_adjusted_view(plotted, name) for name in names}
    known = [name for name in names if views[name]]
    unknown = join_lines(typeset_math(plotted.space, name) for name in names if not views[name])
    for number, start in enumerate(range(0, len(known), _MOST_PANELS), 1):
        shown = known[start : start + _MOST_PANELS]
        canvas = make_canvas(plotted.keys, 2.6 if len(shown) == 1 else 2.15, len(shown))
        for ax, name in zip(canvas.panels, shown, strict=True):
            drawn = plot_law(ax, plotted, name, views[name], compare=False)
        if plotted.keys.width or isinstance(plotted.fit, SeriesFit):  # to tell the curves apart
            canvas.add_legend(drawn.series if len(drawn.series) > 1 else [], plotted.series.title)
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


def _draw_exponent_figures(
    plotted: PlotData, published: PublishedValues
) -> Iterator[CaptionedFigure]:
    """Draw the exponents. By default, a single one is drawn only beside a value to compare with."""
    fit, keys = plotted.fit, plotted.keys
    rows = list_exponent_rows(fit, published, "exponent")
    is_alone = len(rows) == 1 and not (rows[0].expected or rows[0].published or rows[0].uncorrected)
    if is_alone and keys.draw is None:
        return
    groups = [rows]
    each = [list(group) for _, group in groupby(rows, lambda row: row.coefficient)]
    if any(len(group) > _MOST_TOGETHER for group in each):
        groups = each  # each exponent gets a scale that shows its differences
    pages = (g[i : i + _MOST_EXPONENTS] for g in groups for i in range(0, len(g), _MOST_EXPONENTS))
    width = convert_to_inches(keys.width) if keys.width else WIDTH
    for number, shown in enumerate(pages, 1):
        height = (0.65 + 0.29 * max(len(shown), 2)) * keys.font_size / 10
        canvas = Canvas(height, width=width, greyscale=keys.greyscale)
        canvas.add_legend(plot_exponents(canvas.panels[0], fit, shown, "exponent").marks)
        if any("\n" in label.get_text() for label in canvas.panels[0].get_yticklabels()):
            canvas.add_height(0.14 * len(shown))
        name = _number_name("exponents", number)
        picture = Picture(name, "The exponents and their intervals", canvas)
        caption = f"The exponents, with their {level_text(fit.plan.options.level)} intervals."
        yield CaptionedFigure([picture], caption)


def _draw_moody_figure(plotted: PlotData, reynolds: str) -> CaptionedFigure:
    canvas = make_canvas(plotted.keys, 3.9)
    _add_legends(canvas, plotted, plot_moody_chart(canvas.panels[0], plotted, reynolds))
    picture = Picture("moody", "Moody's chart", canvas)
    return CaptionedFigure([picture], "The measurements on Moody's chart for round pipes.")
