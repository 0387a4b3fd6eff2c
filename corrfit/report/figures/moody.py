"""Moody's chart, with a fit's points on it."""

from __future__ import annotations

import numpy as np
from matplotlib.axes import Axes

from corrfit.hydraulics import colebrook
from corrfit.report.figures.labels import set_up_axis
from corrfit.report.figures.marks import DASHES, GREY, INK, draw_points
from corrfit.report.figures.plot_data import PlotData
from corrfit.report.figures.plots import PlotLegend
from corrfit.report.text.notation import typeset_math

_ROUGHNESSES = (0.05, 0.02, 0.01, 0.005, 0.002, 0.001, 0.0005, 0.0002, 0.0001, 0.00001, 0.0)
_TRANSITION = (2300, 4000)


def plot_moody_chart(ax: Axes, plotted: PlotData, reynolds: str) -> PlotLegend:
    x_symbol = typeset_math(plotted.space, reynolds)
    y_symbol = typeset_math(plotted.space, plotted.form.response)
    set_up_axis(ax.xaxis, ["Reynolds number ", x_symbol], logarithmic=True)
    set_up_axis(ax.yaxis, ["Darcy friction factor ", y_symbol], logarithmic=True)
    x_values, y_values = plotted.rows.evaluate(reynolds), plotted.observed
    shown = np.isfinite(x_values) & (x_values > 0) & (y_values > 0)
    x_values, y_values = np.where(shown, x_values, np.nan), np.where(shown, y_values, np.nan)
    first, last = np.nanmin([600, *x_values / 1.3]), np.nanmax([1e7, *x_values * 1.3])
    turbulent = np.geomspace(_TRANSITION[1], last, 60)
    curves = [colebrook(turbulent, roughness) for roughness in _ROUGHNESSES]
    low, high = np.nanmin([curves[-1][-1], *y_values]) / 1.15, np.nanmax([0.1, *y_values]) * 1.15

    (laminar,) = ax.plot([first, 2300], [64 / first, 64 / 2300], color=INK, dashes=DASHES[0])
    band = ax.axvspan(*_TRANSITION, color=GREY, alpha=0.15, linewidth=0)
    room = 11 / 72 * ax.figure.dpi / ax.get_window_extent().height * np.log(high / low)
    above = np.inf
    for roughness, curve in zip(_ROUGHNESSES, curves, strict=True):
        height = np.log(curve[-1])
        if roughness and min(above - height, height - np.log(curves[-1][-1])) < room:
            continue  # its label would touch another
        above = height
        (line,) = ax.plot(turbulent, curve, color=GREY, linewidth=0.7)
        label = np.format_float_positional(roughness) if roughness else "smooth"
        ax.annotate(
            label,
            (last, curve[-1]),
            (3, 0),
            textcoords="offset points",
            va="center",
            fontsize="small",
        )
    series = draw_points(ax, plotted.series, x_values, y_values)
    ax.set(xlim=(first, last * (last / first) ** 0.15), ylim=(low, high))
    return PlotLegend(
        series, [(laminar, "64/Re"), (band, "transition"), (line, "Colebrook, by ε/D")]
    )
