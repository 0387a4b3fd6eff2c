"""Draw one figure of a fit on a user's axis, in the user's style."""

from __future__ import annotations

from collections.abc import Callable

from matplotlib.axes import Axes

from corrfit.errors import CorrfitError, did_you_mean
from corrfit.report.document import Line
from corrfit.report.figures.collapsed_law import make_collapsed_view
from corrfit.report.figures.curves import choose_view, make_adjusted_view
from corrfit.report.figures.exponents import list_exponent_rows, plot_exponents
from corrfit.report.figures.marks import draw_legend
from corrfit.report.figures.moody import plot_moody_chart
from corrfit.report.figures.plot_data import PlotData
from corrfit.report.figures.plots import PlotLegend, plot_law, plot_parity, plot_residuals
from corrfit.report.figures.style import DRAWING_LOCK
from corrfit.study.results.fit import Fit
from corrfit.study.spec.figure_keys import FIGURE_KINDS as KINDS


def draw(fit: Fit, kind: str, ax: Axes | None, x: str | None) -> Axes:
    """Draw one plot on `ax`. Without `ax`, make one through pyplot after checking the request."""
    if kind not in KINDS:
        raise CorrfitError(f'there is no "{kind}" plot', remedy=did_you_mean(str(kind), KINDS))
    if ax is not None and not isinstance(ax, Axes):
        raise CorrfitError(
            f"ax must be one matplotlib axis, not {type(ax).__name__}",
            remedy='Write plot(ax, kind="parity"), or leave ax out.',
        )
    plotted = PlotData(fit)
    plot = _choose_plot(plotted, kind, _choose_x_variable(plotted, kind, x))
    with DRAWING_LOCK:  # while a report is being drawn, the rcParams are not the user's
        if ax is None:
            from matplotlib import pyplot

            ax = pyplot.subplots(layout="constrained")[1]
        _add_legend(ax, plotted, plot(ax))
    return ax


def _add_legend(ax: Axes, plotted: PlotData, drawn: PlotLegend) -> None:
    """Put a short legend inside the axis, and a long one beside it."""
    key = drawn.marks
    title: Line = ""
    if len(drawn.series) > 1:
        key, title = key + drawn.series, plotted.series.title
    if len(key) > 6:
        columns = 2 if len(key) > 22 else 1
        beside = {"loc": "upper left", "bbox_to_anchor": (1, 1), "ncols": columns}
        draw_legend(ax, key, title, 30, fontsize="small", **beside)
    elif key:
        draw_legend(ax, key, title, 30, fontsize="small")


def _choose_x_variable(plotted: PlotData, kind: str, x: str | None) -> str | None:
    if x is None:
        if kind in ("residuals", "collapse") and (given := plotted.keys_of(kind).x):
            return given
        return {"residuals": None, "fit": plotted.x}.get(kind, plotted.main_predictor)
    if kind not in ("fit", "collapse", "partial", "residuals"):
        raise CorrfitError(f'the "{kind}" plot has its own horizontal axis', remedy="Leave x out.")
    allowed = plotted.predictors
    if kind == "residuals":
        variables = plotted.space.variables.values()
        allowed = [v.name for v in variables if not v.is_label and v.value is None]
    if x not in allowed:
        what = "a numeric variable" if kind == "residuals" else "a predictor"
        raise CorrfitError(f'"{x}" is not {what} of this fit', remedy=did_you_mean(str(x), allowed))
    return x


def _choose_plot(plotted: PlotData, kind: str, x: str | None) -> Callable[[Axes], PlotLegend]:
    fit = plotted.fit
    if kind == "parity":
        return lambda ax: plot_parity(ax, plotted, plotted.keys_of(kind))
    if kind == "residuals":
        return lambda ax: plot_residuals(ax, plotted, x, plotted.keys_of(kind))
    if kind == "exponents":
        role = "exponent" if list_exponent_rows(fit, {}, "exponent") else "parameter"
        if not (rows := list_exponent_rows(fit, {}, role)):
            raise CorrfitError("this fit has no exponents", remedy='Draw the "fit" plot.')
        return lambda ax: plot_exponents(ax, fit, rows, role)
    if kind == "moody":
        if (reynolds := fit.plan.reynolds) is None:
            raise CorrfitError(
                "a Moody chart needs to know the Reynolds number",
                remedy='Fit Darcy\'s friction factor with moody="Re", or compare a friction law.',
            )
        return lambda ax: plot_moody_chart(ax, plotted, reynolds)
    if kind == "fit":
        return lambda ax: plot_law(ax, plotted, x, choose_view(plotted, x), plotted.keys)
    if kind == "collapse":
        if (collapsed := make_collapsed_view(plotted, x)) is None:
            raise CorrfitError(
                "a collapse plot needs a power law with known exponents of two or more predictors",
                remedy='Draw the "partial" plot, which shows the same for any law.',
            )
        keys = plotted.keys_of(kind)
        return lambda ax: plot_law(ax, plotted, x, collapsed, keys, compare=False)
    if x is None or (view := make_adjusted_view(plotted, x)) is None:
        raise CorrfitError(
            f"the data do not determine the effect of {x or 'any predictor'} alone",
            remedy='See the findings, or draw the "fit" plot.',
        )
    return lambda ax: plot_law(ax, plotted, x, view, compare=False)
