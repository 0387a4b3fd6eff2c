"""Least squares for many series that share some coefficients, in time proportional to the rows.

Each series' own columns are eliminated within that series, so the wide design with a column for
each series is never built. This gives estimates only. Intervals come from the usual solvers.
"""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from corrfit.arrays import Floats, Ints, Mask

_DEPENDENT = 1e-10  # a column adds nothing if so small a share of its length is left


@dataclass(frozen=True)
class SeriesCurve:
    """The problem `y ≈ value(table)`, where `table` (series, p) has each series' coefficients.

    A row of weight 0 is predicted but not fitted. A coefficient with equal bounds is held.
    """

    value: Callable[[Floats], Floats]  # (n,)
    jacobian: Callable[
        [Floats], Floats
    ]  # (n, p) with respect to the coefficients of a row's series
    y: Floats
    codes: Ints  # (n,) each row's series, numbered from 0 without gaps
    weights: Floats
    is_shared: Mask  # (p,)
    lower: Floats  # (p,)
    upper: Floats
    is_linear: bool = False

    @np.errstate(all="ignore")
    def compute_costs(self, table: Floats) -> Floats:
        """Return the weighted sum of squares of each series, or inf outside the model's domain."""
        squares = np.where(self.weights > 0, self.weights * (self.y - self.value(table)) ** 2, 0.0)
        costs = np.bincount(self.codes, squares)
        return np.where(np.isfinite(costs), costs, np.inf)


@dataclass(frozen=True)
class SeriesStep:
    """The solution of the linearised problem."""

    change: Floats  # (series, p)
    rank: int
    is_undetermined: Mask  # (n,) rows of weight 0 whose value the other rows leave open


@np.errstate(all="ignore")
def solve_step(curve: SeriesCurve, table: Floats, damping: Floats | None = None) -> SeriesStep:
    """Take a Gauss-Newton step, or with `damping` (series,) one of Levenberg and Marquardt."""
    count, p = table.shape
    codes, weights = curve.codes, curve.weights
    x = np.nan_to_num(curve.jacobian(table), posinf=0, neginf=0)
    residuals = np.nan_to_num(curve.y - curve.value(table), posinf=0, neginf=0)
    for j in np.flatnonzero(np.isfinite(curve.lower) | np.isfinite(curve.upper)):
        pull = _sum_within(weights * x[:, j] * residuals, codes, curve.is_shared[j])
        is_held = np.where(pull > 0, table[:, j] >= curve.upper[j], table[:, j] <= curve.lower[j])
        x[is_held[codes], j] = 0.0
    columns = np.column_stack([x, residuals])
    if damping is not None:  # one more row for each coefficient of each series
        sizes = np.column_stack([np.bincount(codes, weights * column**2) for column in x.T])
        penalties = np.sqrt(damping[:, None] * sizes)[:, :, None] * np.eye(p, p + 1)
        columns = np.vstack([columns, penalties.reshape(-1, p + 1)])
        codes = np.append(codes, np.repeat(np.arange(count), p))
        weights = np.append(weights, np.ones(count * p))
    step = _eliminate_columns(np.asfortranarray(columns), codes, weights, curve.is_shared)
    return SeriesStep(step.change, step.rank, step.is_undetermined[: len(x)])


def _sum_within(values: Floats, codes: Ints, is_shared: bool) -> Floats:
    """Return for each series its own sum, or the sum over all series."""
    sums = np.asarray(np.bincount(codes, values), dtype=float)
    return np.full(len(sums), sums.sum()) if is_shared else sums


def _eliminate_columns(
    columns: Floats, codes: Ints, weights: Floats, is_shared: Mask
) -> SeriesStep:
    """Regress the last column on the others by modified Gram-Schmidt, the own columns first."""
    p, count = len(is_shared), int(codes.max()) + 1
    order = [*np.argsort(is_shared, kind="stable"), p]
    original, loads = columns.copy(), np.zeros((p, p + 1, count))
    rank, is_open = 0, np.zeros(len(codes), dtype=bool)
    for place, j in enumerate(order[:-1]):
        axis = columns[:, j]
        squares = _sum_within(weights * axis**2, codes, is_shared[j])
        before = _sum_within(weights * original[:, j] ** 2, codes, is_shared[j])
        is_new = squares > _DEPENDENT**2 * before
        rank += int(is_new[0] if is_shared[j] else is_new.sum())
        size = np.abs(original[:, j]).max()
        is_open |= ~is_new[codes] & (weights == 0) & (np.abs(axis) > 1e-7 * size)
        for later in order[place + 1 :]:
            products = _sum_within(weights * axis * columns[:, later], codes, is_shared[j])
            loads[j, later] = products / np.where(is_new, squares, np.inf)
            columns[:, later] -= loads[j, later][codes] * axis
    change = np.zeros((p, count))
    for j in reversed(order[:-1]):
        change[j] = loads[j, p] - np.sum(loads[j, :p] * change, axis=0)
    return SeriesStep(change.T, rank, is_open)


@np.errstate(all="ignore")
def fit_series(curve: SeriesCurve, start: Floats, most_steps: int = 100) -> tuple[Floats, Floats]:
    """Return the table (series, p) of the nearest minimum, and each series' sum of squares.

    Where the series share no free coefficient, each takes its steps apart from the others.
    """
    if curve.is_linear:
        table = start + solve_step(curve, start).change
        return table, curve.compute_costs(table)
    is_coupled = bool((curve.is_shared & (curve.lower < curve.upper)).any())

    def pool(costs: Floats) -> Floats:
        return np.full(len(costs), costs.sum()) if is_coupled else costs

    table, costs = start, curve.compute_costs(start)
    rounding = 1e-28 * pool(np.asarray(np.bincount(curve.codes, curve.weights * curve.y**2), float))
    damping, is_active = np.full(len(start), 1e-6), np.isfinite(pool(costs))
    for _ in range(most_steps):
        if not is_active.any():
            break
        trial = np.clip(table + solve_step(curve, table, damping).change, curve.lower, curve.upper)
        after = curve.compute_costs(trial)
        gain = pool(costs) - pool(after)
        is_better = is_active & (gain > 0)
        is_active &= ~(np.abs(gain) <= 1e-10 * pool(costs) + rounding) & (damping < 1e8)
        table, costs = np.where(is_better[:, None], trial, table), np.where(is_better, after, costs)
        damping = np.clip(np.where(is_better, damping / 30, damping * 10), 1e-18, 1e9)
    return table, costs
