"""The fitted law along one predictor, and the data brought to the same conditions."""

from __future__ import annotations

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from corrfit.arrays import Floats, Mask
from corrfit.correlation.bands import BANDS
from corrfit.correlation.prediction import Prediction, predict
from corrfit.errors import CorrfitError
from corrfit.expressions.evaluation.evaluator import Value
from corrfit.report.document import Line
from corrfit.report.figures.plot_data import PlotData
from corrfit.study.results.fit import Comparison, SeriesFit

_STEPS = 48
_MOST_COMPARED = 15  # curves


@dataclass(frozen=True)
class LawCurve:
    law_index: int  # a position in `Fit.laws`
    series: int | None  # None where it serves several
    x: Floats  # in SI
    prediction: Prediction
    held: Mapping[str, Any]  # the other predictors, in SI


@dataclass(frozen=True)
class LawView:
    """The law's curves along one variable, and the responses to plot with them.

    `observed` is in SI. If `is_adjusted`, it was moved to typical values of the other predictors.
    """

    observed: Floats
    curves: list[LawCurve]
    is_adjusted: bool = False
    title: Line = ""  # of the vertical axis, if that is not the response


def _predict_law(
    plotted: PlotData, law_index: int, given: Mapping[str, Any], size: int
) -> Prediction:
    """Predict with one law. The result is NaN wherever the data did not determine it."""
    law = replace(plotted.correlations[law_index], minimum_norm=False, target=plotted.form.response)
    known = {name: value for name, value in given.items() if name in law.predictors}
    return predict(law, known, (size,))


def _make_grid(plotted: PlotData, x: str | None, rows: Mask) -> Floats:
    values = (plotted.rows.evaluate(x) if x else plotted.rows.lines)[rows]
    is_log = x and (
        plotted.is_logarithmic(x) or (plotted.keys.x_scale == "log" and min(values) > 0)
    )
    spaced = np.geomspace if is_log else np.linspace
    return np.asarray(spaced(values.min(), values.max(), _STEPS))


def _make_curves(
    plotted: PlotData, x: str | None, parts: Sequence[tuple[Mask, Mapping[str, Any]]]
) -> list[LawCurve]:
    """Make a curve over the range of each set of rows, with the other predictors held as given.

    All the rows are those of one law, which is evaluated once.
    """
    law_index = int(plotted.law_index[parts[0][0]][0])
    grids = [_make_grid(plotted, x, rows) for rows, _ in parts]
    given = {
        name: np.repeat(np.concatenate([np.ravel(held[name]) for _, held in parts]), _STEPS)
        for name in parts[0][1]
    }
    given[str(x)] = np.concatenate(grids)
    law, curves = _predict_law(plotted, law_index, given, _STEPS * len(parts)), []
    for index, (rows, held) in enumerate(parts):
        codes, own = np.unique(plotted.series.codes[rows]), slice(index * _STEPS, None)
        bands = {key: getattr(law, key)[own][:_STEPS] for key in (*BANDS, "flagged")}
        series = int(codes[0]) if len(codes) == 1 else None
        curves.append(LawCurve(law_index, series, grids[index], replace(law, **bands), held))
    return curves


def choose_view(plotted: PlotData, x: str | None) -> LawView | None:
    """Show the data as measured, unless that is impossible or needs too many reference curves."""
    if x is not None and x not in plotted.predictors:
        return None
    measured = _make_measured_view(plotted, x)
    if measured and len(measured.curves) * len(plotted.fit.comparisons) <= _MOST_COMPARED:
        return measured
    return (make_adjusted_view(plotted, x) if x else None) or measured


def _make_measured_view(plotted: PlotData, x: str | None) -> LawView | None:
    """Show the data as measured. Return None unless only `x` varies within each series."""
    if not plotted.depends_only_on_predictors:
        return None
    others = [name for name in plotted.form.predictors if name != x]
    by_law = plotted.law_index
    by_law_and_series = by_law * len(by_law) + plotted.series.codes
    for codes in (by_law, by_law_and_series):
        is_spread = x is None or not plotted.is_constant(x, codes)
        if is_spread and all(plotted.is_constant(name, codes) for name in others):
            data = {name: plotted.rows.evaluate(name) for name in others}
            curves = []
            for law_index in np.unique(by_law):
                members = (codes == code for code in np.unique(codes[by_law == law_index]))
                parts = [(rows, {n: v[rows][:1] for n, v in data.items()}) for rows in members]
                curves += _make_curves(plotted, x, parts)
            return LawView(plotted.observed, curves)
    return None


def make_adjusted_view(plotted: PlotData, x: str) -> LawView | None:
    """Move each row along the law to typical values of the other predictors.

    Each row keeps its residual. Return None if the data do not determine the effect of `x`.
    """
    if not plotted.depends_only_on_predictors:
        return None
    observed, curves, at = np.empty(len(plotted.rows)), [], plotted.rows.evaluate(x)
    others = [name for name in plotted.form.predictors if name != x]
    is_determined = not any(len(each.law.null_space) for each in plotted.laws)
    # Along the variable that separates the regimes, they all hold the others at the same values.
    is_common = (
        x == plotted.fit.plan.over and not isinstance(plotted.fit, SeriesFit) and is_determined
    )
    for law_index in np.unique(plotted.law_index):
        rows = plotted.law_index == law_index
        held = {name: _find_typical_value(plotted, name, rows | is_common) for name in others}
        prediction = _predict_law(plotted, law_index, {**held, x: at[rows]}, int(rows.sum()))
        moved = plotted.unit.to_si(prediction.value)
        data, fitted = plotted.observed[rows], plotted.fitted[rows]
        if plotted.form.logarithmic:
            observed[rows] = moved * data / fitted
        else:
            observed[rows] = moved + data - fitted
        curves += _make_curves(plotted, x, [(rows, held)])
    if not np.isfinite(observed).all() or not np.ptp(at):
        return None
    return LawView(observed, curves, is_adjusted=bool(others))


def _find_typical_value(plotted: PlotData, name: str, rows: Mask) -> Any:
    """Return the mean on the fitted scale, where a linear law is always determined.

    For a label, return its most frequent value.
    """
    values = plotted.rows.evaluate(name)[rows]
    if values.dtype == object:
        labels, counts = np.unique(values, return_counts=True)
        return labels[[counts.argmax()]]
    if plotted.form.kind.has_log_predictors and (values > 0).all():
        return np.exp(np.log(values).mean())
    return values.mean()


def compute_reference_curves(
    plotted: PlotData, x: str | None, comparison: Comparison
) -> Iterator[tuple[int | None, Floats, Floats]]:
    """Evaluate a reference law along `x`, once for all rows or once for each series.

    Yield nothing if another of its inputs varies within a series.
    """
    inputs = plotted.space.inputs(comparison.node, given=[str(x)])
    for codes in (np.zeros_like(plotted.law_index), plotted.series.codes):
        if x and all(plotted.is_constant(name, codes) for name in inputs):
            for code in np.unique(codes):
                rows = codes == code
                grid = _make_grid(plotted, x, rows)
                values = {n: Value(plotted.rows.columns[n][rows][[0] * _STEPS]) for n in inputs}
                try:
                    law = plotted.space.evaluate(comparison.node, values | {x: Value(grid)}).data
                except CorrfitError:  # it has no value somewhere between the rows
                    continue
                yield (int(code) if codes.any() else None), grid, np.broadcast_to(law, _STEPS)
            return
