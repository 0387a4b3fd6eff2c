"""Find the optimum of a model for many series, from which the usual solver then starts.

A search over all coefficients at once would be hopeless. So the shared ones are taken from fits of
a few series and of all rows together, and each series' own ones are searched with those held.
"""

from __future__ import annotations

from collections.abc import Iterator, Mapping
from dataclasses import replace

import numpy as np

from corrfit.arrays import Floats, Ints, thinned
from corrfit.errors import CorrfitError
from corrfit.progress import announce
from corrfit.regression.nonlinear.optimum import find_optimum
from corrfit.regression.nonlinear.start_search import find_starts
from corrfit.regression.series_solver import SeriesCurve, fit_series
from corrfit.regression.types import SearchRecord
from corrfit.study.data.rows import Rows
from corrfit.study.fitting.curves import build_curve
from corrfit.study.fitting.error_model import compute_given_weights
from corrfit.study.fitting.starting_values import read_starting_values
from corrfit.study.model.plan import FitPlan
from corrfit.study.series.series_curve import build_series_curve

_LEADING_SERIES = 3  # that are fitted alone, for values of the shared coefficients
_PATIENCE = 6  # the search ends after so many series in a row that it could not improve
_CLEAR_GAIN = 4  # residual variances; the data cannot tell apart minima that differ by less


def find_joint_start(plan: FitPlan, rows: Rows, codes: Ints) -> tuple[Floats, SearchRecord]:
    """Return the free coefficients (series, p), and whether the study's start was left."""
    curve = build_series_curve(plan, rows, codes, compute_given_weights(plan, rows))
    count, start = int(codes.max()) + 1, read_starting_values(plan)[0]
    points = list(_fit_leading_series(plan, rows, curve))
    given = None
    if is_given := not np.isnan(start).any():
        given = _fit_from_points(curve, start, [start], count)
        points.append(start)
    if not points:
        find_optimum(build_curve(plan, rows, curve.weights, None))  # raises, and gives the cause
        raise _explain_no_start()
    tried = [_fit_from_points(curve, point, points, count) for point in points]
    table, costs = min(tried, key=lambda each: _rank_costs(each[1]))
    for _ in range(3):
        before = costs.sum()
        table, costs = fit_series(curve, _search_poor_series(plan, rows, curve, table, costs))
        if not costs.sum() < 0.9 * before:
            break
    if not np.isfinite(least := float(costs.sum())):
        raise _explain_no_start()
    if not is_given or given is None:
        return table, SearchRecord()
    if (cost := float(given[1].sum())) <= least + _measure_clear_gain(curve, least, table.size):
        return given[0], SearchRecord()
    return table, SearchRecord(True, cost / max(least, 1e-300) if np.isfinite(cost) else None)


def _rank_costs(costs: Floats) -> tuple[int, float]:
    return int(np.isinf(costs).sum()), float(costs[np.isfinite(costs)].sum())


def _measure_clear_gain(curve: SeriesCurve, least: float, count: int) -> float:
    rounding = 1e-20 * float(curve.weights @ curve.y**2)
    return _CLEAR_GAIN * least / max(len(curve.y) - count, 1) + rounding


def _search_alone(
    plan: FitPlan, rows: Rows, weights: Floats, held: Mapping[int, float]
) -> list[Floats]:
    """The best starts for the free coefficients of one law, where those in `held` are not free."""
    curve = build_curve(replace(plan, form=plan.form.fix_coefficients(held)), rows, weights, None)
    assert curve.search
    is_thorough = not held and bool(np.isnan(curve.start).any())
    with np.errstate(all="ignore"):
        return list(find_starts(curve.search, thorough=is_thorough))[:2]


def _fit_leading_series(plan: FitPlan, rows: Rows, curve: SeriesCurve) -> Iterator[Floats]:
    """Yield the coefficients of all rows as one series, and of some of the longer series."""
    sizes = np.bincount(curve.codes)
    longer = np.flatnonzero(sizes >= np.median(sizes))
    chosen = [curve.codes == code for code in longer[thinned(len(longer), _LEADING_SERIES)]]
    for index, own in enumerate([curve.codes >= 0, *chosen]):
        announce("Finding starting values", index / (len(chosen) + 1))
        yield from _search_alone(plan, rows.take(own), curve.weights[own], {})[:1]


def _hold_shared(curve: SeriesCurve, point: Floats) -> SeriesCurve:
    lower, upper = (np.where(curve.is_shared, point, end) for end in (curve.lower, curve.upper))
    return replace(curve, lower=lower, upper=upper)


def _improve_own(curve: SeriesCurve, table: Floats, costs: Floats, point: Floats) -> None:
    """Refit each series from the own coefficients in `point`, and keep those that fit better."""
    start = np.where(curve.is_shared, table, point)
    trial, after = fit_series(_hold_shared(curve, table[0]), start, most_steps=30)
    is_better = after < costs * (1 - 1e-9)
    table[is_better], costs[is_better] = trial[is_better], after[is_better]


def _fit_from_points(
    curve: SeriesCurve, point: Floats, others: list[Floats], count: int
) -> tuple[Floats, Floats]:
    """Fit from the shared coefficients of `point`, and each series from the best of `others`."""
    table = np.tile(point, (count, 1))
    costs = curve.compute_costs(table)
    for other in [point, *(other for other in others if other is not point)]:
        _improve_own(curve, table, costs, other)
    return fit_series(curve, table)


def _search_poor_series(
    plan: FitPlan, rows: Rows, curve: SeriesCurve, table: Floats, costs: Floats
) -> Floats:
    """Search the own coefficients of the series that fit worst, for as long as that helps."""
    if curve.is_shared.all():
        return table
    table, costs, codes, weights = table.copy(), costs.copy(), curve.codes, curve.weights
    held = {i: table[0, j] for j, i in enumerate(plan.form.free) if curve.is_shared[j]}
    means = np.bincount(codes, weights * curve.y) / np.bincount(codes, weights)
    spreads = np.bincount(codes, weights * (curve.y - means[codes]) ** 2) + 1e-300
    waiting, misses = np.ones(len(table), dtype=bool), 0
    while waiting.any() and misses < _PATIENCE:
        announce("Finding starting values", 1 - float(waiting.mean()))
        # A series may stand out by its scatter, or by the share of its variation that is left.
        with np.errstate(over="ignore"):
            misfit = costs / (np.bincount(codes) if misses % 2 else spreads)
        code = int(np.argmax(np.where(waiting, misfit, -1.0)))
        waiting[code], own, before = False, codes == code, costs[code]
        for found in _search_alone(plan, rows.take(own), weights[own], held):
            point = table[code].copy()
            point[~curve.is_shared] = found
            _improve_own(curve, table, costs, point)
        misses = 0 if costs[code] < 0.9 * before else misses + 1
    return table


def _explain_no_start() -> CorrfitError:
    return CorrfitError(
        "no values of the shared parameters were found at which the model has a value in every "
        "row of every series",
        remedy="Give starting values, or fit without `shared` to see how the series differ.",
    )
