"""The readings of each run against time, with the window that was averaged."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.lines import Line2D

from corrfit.report.document import Line
from corrfit.report.figures.canvas import Canvas, make_canvas
from corrfit.report.figures.labels import set_up_axis
from corrfit.report.figures.marks import COLOURS, LegendEntries
from corrfit.report.text.notation import append_unit, typeset_math
from corrfit.study.data.history import History, Trace
from corrfit.study.data.rows import Rows
from corrfit.study.spec.figure_keys import FiguresSpec

_OUTSIDE: dict[str, Any] = {"color": "#b4bac1", "linewidth": 0.6}
_STEADY: dict[str, Any] = {"color": COLOURS[0], "linewidth": 0.9}
_UNSTEADY: dict[str, Any] = {"color": COLOURS[1], "linewidth": 1.8}
_END_MARKERS = "os^Dv"  # of the first unsteady runs, which the legend names


def draw_traces(rows: Rows, variables: Sequence[str], keys: FiguresSpec) -> Canvas:
    """One panel for each variable, with all the runs in it."""
    history = rows.history
    canvas = make_canvas(keys, 3.2 if len(variables) == 1 else 2.6, len(variables))
    doubtful = [t.run for t in history.traces if any(name in t.unsteady for name in variables)]
    markers = dict(zip(doubtful, _END_MARKERS, strict=False))
    across: Line = "number of the reading"
    if history.time_unit:
        across = append_unit("time in the run", history.time_unit.difference)
    for ax, name in zip(canvas.panels, variables, strict=True):
        set_up_axis(ax.xaxis, across)
        set_up_axis(
            ax.yaxis, append_unit(typeset_math(rows.space, name), history.trace_units[name])
        )
        for trace in history.traces:
            _plot_trace(ax, history, trace, name, markers.get(trace.run, ""))
    key: LegendEntries = [(_make_mark(_STEADY), "in the window")]
    if doubtful:
        key.append((_make_mark(_UNSTEADY), "in the window, not steady"))
    if not all(trace.in_window.all() for trace in history.traces):
        key.append((_make_mark(_OUTSIDE), "outside the window"))
    canvas.add_legend(key)
    canvas.add_legend([(_make_mark(_style_end(end)), run) for run, end in markers.items()])
    return canvas


def _make_mark(style: dict[str, Any]) -> Line2D:
    return Line2D([], [], **style)


def _style_end(marker: str) -> dict[str, Any]:
    return {"marker": marker, "linestyle": "", "color": COLOURS[1], "markerfacecolor": "white"}


def _plot_trace(ax: Axes, history: History, trace: Trace, name: str, end_marker: str) -> None:
    times = trace.times / (history.time_unit.scale if history.time_unit else 1)
    values = history.trace_units[name].from_si(trace.readings[name])
    style = _UNSTEADY if name in trace.unsteady else _STEADY
    marker = "." if trace.in_window.sum() < 10 else ""
    ax.plot(times, values, zorder=2, **_OUTSIDE)
    ax.plot(times, np.where(trace.in_window, values, np.nan), marker=marker, zorder=3, **style)
    if end_marker and name in trace.unsteady:
        last = np.flatnonzero(trace.in_window & np.isfinite(values))[-1:]
        ax.plot(times[last], values[last], zorder=4, **_style_end(end_marker))
