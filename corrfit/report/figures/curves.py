"""The fitted law along one predictor, and the data brought to the same conditions."""

from __future__ import annotations

from collections.abc import Iterator, Mapping
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from corrfit.arrays import Floats, Mask
from corrfit.correlation.prediction import Prediction, predict
from corrfit.errors import CorrfitError
from corrfit.expressions.evaluation.evaluator import Value
from corrfit.report.figures.plot_data import Cloud
from corrfit.study.model.reference_laws import Comparison

_STEPS = 48
_MOST_COMPARED = 15  # curves


@dataclass(frozen=True)
class Curve:
    leaf: int
    series: int | None  # None where it serves several
    x: Floats  # in SI
    law: Prediction


@dataclass(frozen=True)
class Section:
    """`observed` is in SI, and has been adjusted if `is_adjusted`."""

    observed: Floats
    curves: list[Curve]
    is_adjusted: bool = False


def _predicted(cloud: Cloud, leaf: int, given: Mapping[str, Any], size: int) -> Prediction:
    """Not a number wherever the data did not determine the law."""
    law = replace(cloud.laws[leaf], minimum_norm=False, target=cloud.form.response)
    known = {name: value for name, value in given.items() if name in law.predictors}
    return predict(law, known, (size,))


def _grid(cloud: Cloud, x: str | None, rows: Mask) -> Floats:
    values = (cloud.rows.evaluate(x) if x else cloud.rows.lines)[rows]
    spaced = np.geomspace if x and cloud.is_logarithmic(x) else np.linspace
    return np.asarray(spaced(values.min(), values.max(), _STEPS))


def _curve(cloud: Cloud, x: str | None, rows: Mask, held: Mapping[str, Any]) -> Curve:
    grid, codes = _grid(cloud, x, rows), np.unique(cloud.series.codes[rows])
    leaf = int(cloud.leaf[rows][0])
    law = _predicted(cloud, leaf, {**held, str(x): grid}, _STEPS)
    return Curve(leaf, int(codes[0]) if len(codes) == 1 else None, grid, law)


def clearest_section(cloud: Cloud, x: str | None) -> Section | None:
    """As measured, unless that is impossible or the compared laws would bury the data."""
    measured = _measured_section(cloud, x)
    if measured and len(measured.curves) * len(cloud.fit.comparisons) <= _MOST_COMPARED:
        return measured
    return (adjusted_section(cloud, x) if x else None) or measured


def _measured_section(cloud: Cloud, x: str | None) -> Section | None:
    """The data as measured; possible where only `x` varies within each series."""
    others = [name for name in cloud.form.predictors if name != x]
    for codes in (cloud.leaf, cloud.leaf * len(cloud.leaf) + cloud.series.codes):
        is_spread = x is None or not cloud.is_constant(x, codes)
        if cloud.is_closed and is_spread and all(cloud.is_constant(name, codes) for name in others):
            data = {name: cloud.rows.evaluate(name) for name in others}
            members = (codes == code for code in np.unique(codes))
            curves = [_curve(cloud, x, m, {n: v[m][:1] for n, v in data.items()}) for m in members]
            return Section(cloud.observed, curves)
    return None


def adjusted_section(cloud: Cloud, x: str) -> Section | None:
    """Each row moved by the law to typical values of the other predictors, keeping its residual.

    None where the data do not determine the effect of `x`.
    """
    if not cloud.is_closed:
        return None
    observed, curves, at = np.empty(len(cloud.rows)), [], cloud.rows.evaluate(x)
    others = [name for name in cloud.form.predictors if name != x]
    is_determined = not any(len(law.laws[0].null_space) for law in cloud.laws)
    is_common = x == cloud.fit.plan.over and not cloud.fit.by and is_determined
    for leaf in np.unique(cloud.leaf):
        rows = cloud.leaf == leaf
        held = {name: _typical(cloud, name, rows | is_common) for name in others}
        there = _predicted(cloud, leaf, {**held, x: at[rows]}, int(rows.sum())).value
        there, data, fitted = cloud.unit.to_si(there), cloud.observed[rows], cloud.fitted[rows]
        observed[rows] = there * data / fitted if cloud.form.logarithmic else there + data - fitted
        curves.append(_curve(cloud, x, rows, held))
    if not np.isfinite(observed).all() or not np.ptp(at):
        return None
    return Section(observed, curves, is_adjusted=bool(others))


def _typical(cloud: Cloud, name: str, rows: Mask) -> Any:
    """The mean on the scale that was fitted, at which a linear law is always determined."""
    values = cloud.rows.evaluate(name)[rows]
    if values.dtype == object:
        labels, counts = np.unique(values, return_counts=True)
        return labels[[counts.argmax()]]
    if cloud.form.kind == "power" and (values > 0).all():
        return np.exp(np.log(values).mean())
    return values.mean()


def reference_curves(
    cloud: Cloud, x: str | None, comparison: Comparison
) -> Iterator[tuple[int | None, Floats, Floats]]:
    """A law along `x`, for all rows or each series. Nothing if it has more in it that varies."""
    inputs = cloud.space.inputs(comparison.node, given=[str(x)])
    for codes in (np.zeros_like(cloud.leaf), cloud.series.codes):
        if x and all(cloud.is_constant(name, codes) for name in inputs):
            for code in np.unique(codes):
                rows = codes == code
                grid = _grid(cloud, x, rows)
                values = {n: Value(cloud.rows.columns[n][rows][[0] * _STEPS]) for n in inputs}
                try:
                    law = cloud.space.evaluate(comparison.node, values | {x: Value(grid)}).data
                except CorrfitError:  # it has no value somewhere between the rows
                    continue
                yield (int(code) if codes.any() else None), grid, np.broadcast_to(law, _STEPS)
            return
