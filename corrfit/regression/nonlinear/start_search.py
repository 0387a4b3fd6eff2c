"""Search widely for starting values, by variable projection from many random points.

The parameters that enter linearly are solved for at every point, so only the others are searched.
Many points are drawn, the best are improved side by side by Levenberg-Marquardt steps, and the
best of those are varied and improved again. Everything works on arrays of many points at once.
"""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass
from itertools import combinations

import numpy as np

from corrfit.arrays import Floats, Mask
from corrfit.progress import announce
from corrfit.regression.factorisation import split_into_blocks

_BATCH_CELLS = 30_000  # points times rows, small enough to stay in the processor's cache
_DIFFERENCE = 1e-7  # the relative step of a finite difference
_MOST_RESULTS = 4
_MOST_EXCHANGED = 10  # with more nonlinear parameters, no equivalent solutions are looked for


@dataclass(frozen=True)
class StartSearch:
    """A model and its data, as the search sees them. A few hundred rows are enough.

    `evaluate` takes m points (m, p) and returns the model's values (m, n), with NaN outside its
    domain. `draw(m, generator)` returns m plausible points (m, p). The model must be jointly
    linear in the parameters that `linear` (p,) marks, though it may have a part without them.
    """

    evaluate: Callable[[Floats], Floats]
    draw: Callable[[int, np.random.Generator], Floats]
    y: Floats  # (n,)
    linear: Mask
    lower: Floats  # (p,)
    upper: Floats
    weights: Floats | None = None  # (n,)
    logarithmic: bool = False  # whether the residuals are ln(value / y)
    seed: int = 0
    # For points (m, p), a factor (m, n) on the residuals that the linear solution ignores.
    rescale: Callable[[Floats], Floats] | None = None


@dataclass(frozen=True)
class _Effort:
    draws: int
    stages: tuple[tuple[int, int], ...]  # how many points go on, and for how many steps
    rounds: int


_QUICK = _Effort(300, ((12, 5), (4, 12)), 1)
_THOROUGH = _Effort(1500, ((48, 6), (16, 12), (6, 40)), 5)


@np.errstate(all="ignore")
def find_starts(search: StartSearch, thorough: bool = True) -> list[Floats]:
    """Return a few points (p,) near different minima, lowest first; none if no point has a value.

    The result depends only on the arguments. A search that is not `thorough` is much quicker, and
    serves to check a solution that already fits well.
    """
    effort = _THOROUGH if thorough else _QUICK
    generator = np.random.default_rng(search.seed)
    searched = int(np.sum(~search.linear))
    best, costs = np.empty((0, len(search.linear))), np.empty(0)
    idle = 0  # rounds in a row that found nothing better
    for index in range(effort.rounds if searched else 1):
        announce("Searching for starting values", index / effort.rounds)
        points = search.draw(effort.draws if searched else 1, generator)
        if len(best) and searched > 1:
            points = _mix_points(search, best, points, generator)
        points, found = _improve_best(search, np.clip(points, search.lower, search.upper), effort)
        is_better = len(found) and found.min() < 0.999 * costs.min(initial=np.inf)
        idle = 0 if is_better else idle + 1
        best, costs = np.vstack([best, points]), np.concatenate([costs, found])
        order = np.argsort(costs, kind="stable")
        best, costs = best[order], costs[order]
        if len(best) and idle >= (1 if searched < 3 else 2):
            break
    return _choose_distinct(search, best, costs)


def _mix_points(
    search: StartSearch, best: Floats, fresh: Floats, generator: np.random.Generator
) -> Floats:
    """Give most of the fresh points some of the values of one of the best points.

    A model of several terms, such as peaks, can then keep those that fit and move another.
    """
    count = len(fresh)
    parents = best[generator.integers(min(len(best), 3), size=count)]
    kept = generator.random(fresh.shape) < generator.choice([0, 0.5, 0.7, 0.9], (count, 1))
    kept[np.arange(count), generator.choice(np.flatnonzero(~search.linear), count)] = False
    return np.where(kept, parents, fresh)


def _improve_best(search: StartSearch, points: Floats, effort: _Effort) -> tuple[Floats, Floats]:
    """Improve fewer and fewer of the points, and return the last ones with their costs."""
    points, residuals = _project(search, points)
    costs = _sum_squares(residuals)
    for count, steps in effort.stages:
        # Points of the same cost lie on one plateau or in one minimum, and one of them is enough.
        order = np.unique(np.log(costs + 1e-300).round(5), return_index=True)[1]
        order = order[np.isfinite(costs[order])][:count]
        points, costs = points[order], costs[order]
        if len(points) and not search.linear.all():
            points, costs = _descend(search, points, steps)
    return points, costs


def _sum_squares(residuals: Floats) -> Floats:
    costs = np.einsum("mn,mn->m", residuals, residuals)
    return np.where(np.isfinite(costs), costs, np.inf)


def _project(search: StartSearch, points: Floats) -> tuple[Floats, Floats]:
    """Solve for the linear parameters. Return the points (m, p) and weighted residuals (m, n)."""
    blocks = split_into_blocks(len(points), max(_BATCH_CELLS // len(search.y), 1))
    solved, residuals = zip(*(_project_block(search, points[b]) for b in blocks), strict=True)
    return np.vstack(solved), np.vstack(residuals)


def _project_block(search: StartSearch, points: Floats) -> tuple[Floats, Floats]:
    linear, y = np.flatnonzero(search.linear), search.y
    root = np.ones(len(y)) if search.weights is None else np.sqrt(search.weights)
    points = np.where(search.linear, 0.0, points)
    values = search.evaluate(points)
    if len(linear):
        # A large value keeps a column from being lost in the rounding of the rest of the model.
        size = 2.0**60
        probes = (points + size * np.eye(points.shape[1])[j] for j in linear)
        columns = np.stack([(search.evaluate(probe) - values) / size for probe in probes], axis=1)
        scale = root / y if search.logarithmic else root  # ln(value / y) is near value / y - 1
        solved = _solve_within_bounds(
            columns * scale, (y - values) * scale, search.lower[linear], search.upper[linear]
        )
        points[:, linear] = solved
        values = values + np.einsum("mk,mkn->mn", solved, columns)
    root = root * search.rescale(points) if search.rescale else root
    return points, root * (np.log(values / y) if search.logarithmic else values - y)


def _solve_within_bounds(columns: Floats, targets: Floats, lower: Floats, upper: Floats) -> Floats:
    """Solve as `_solve_damped` does, holding each coefficient at a bound once it passes it."""
    solved = _solve_damped(columns, targets, 1e-14)
    held = np.zeros(solved.shape, dtype=bool)
    for _ in lower:
        if not (outside := (solved < lower) | (solved > upper)).any():
            break
        held |= outside
        fixed = np.where(held, np.clip(solved, lower, upper), 0)
        rest = targets - np.einsum("mk,mkn->mn", fixed, columns)
        solved = fixed + _solve_damped(columns * ~held[..., None], rest, 1e-14)
    return np.clip(solved, lower, upper)


def _solve_damped(columns: Floats, targets: Floats, damping: Floats | float) -> Floats:
    """Solve m ridge regressions of `targets` (m, n) on `columns` (m, k, n) of any scale.

    A column that is zero, or is not finite, gets the coefficient zero.
    """
    lengths = np.sqrt(np.einsum("mkn,mkn->mk", columns, columns))
    usable = np.isfinite(lengths) & (lengths > 1e-140)
    lengths = np.where(usable, lengths, 1)
    unit = np.where(usable[..., None], columns / lengths[..., None], 0)
    ridge = np.reshape(damping, (-1, 1, 1)) * np.eye(columns.shape[1])
    products = unit @ unit.transpose(0, 2, 1) + ridge
    return np.asarray(np.linalg.solve(products, unit @ targets[..., None])[..., 0] / lengths)


def _descend(search: StartSearch, points: Floats, steps: int) -> tuple[Floats, Floats]:
    """Take Levenberg-Marquardt steps in the nonlinear parameters, from each point."""
    points, residuals = _project(search, points)
    costs, damping = _sum_squares(residuals), np.full(len(points), 1e-2)
    active = np.flatnonzero(np.isfinite(costs))
    factors = np.array([0.02, 1.0, 50.0])  # three dampings are tried at once
    for _ in range(steps):
        if not len(active):
            break
        slopes = _estimate_slopes(search, points[active], residuals[active])
        tried, dampings = np.repeat(active, 3), np.outer(damping[active], factors).ravel()
        trials = points[tried]
        trials[:, ~search.linear] -= _solve_damped(
            np.repeat(slopes, 3, axis=0), residuals[tried], np.maximum(dampings, 1e-14)
        )
        trials, misfits = _project(search, np.clip(trials, search.lower, search.upper))
        found = _sum_squares(misfits)
        chosen = 3 * np.arange(len(active)) + found.reshape(-1, 3).argmin(axis=1)
        gain = 1 - found[chosen] / costs[active]
        moved, taken = active[gain > 0], chosen[gain > 0]
        points[moved], residuals[moved], costs[moved] = trials[taken], misfits[taken], found[taken]
        damping[active] = np.where(gain > 0, dampings[chosen] / 2, damping[active] * 2500)
        active = active[np.where(gain > 0, gain > 1e-8, damping[active] < 1e8)]
    return points, costs


def _estimate_slopes(search: StartSearch, points: Floats, residuals: Floats) -> Floats:
    """Return the derivatives (m, q, n) of the residuals by the q nonlinear parameters."""
    searched = np.flatnonzero(~search.linear)
    values = points[:, searched]
    steps = _DIFFERENCE * np.where(values == 0, 1, np.abs(values))
    steps = np.where(values + steps > search.upper[searched], -steps, steps)
    shifted = points[:, None] + steps[..., None] * np.eye(points.shape[1])[searched]
    moved = _project(search, shifted.reshape(-1, points.shape[1]))[1]
    return (moved.reshape(*steps.shape, -1) - residuals[:, None]) / steps[..., None]


def _choose_distinct(search: StartSearch, points: Floats, costs: Floats) -> list[Floats]:
    """Keep the simplest point of each of the lowest costs, which are given in rising order."""
    weights = 1.0 if search.weights is None else search.weights
    size = np.ones(len(search.y)) if search.logarithmic else search.y
    floor = 1e-20 * float(np.sum(weights * size**2))
    chosen: list[Floats] = []
    while len(points) and len(chosen) < _MOST_RESULTS:
        limit = costs[0] * (1 + 1e-5) + floor
        tied = costs <= limit
        simplest = min(points[tied], key=lambda point: _rate_simplicity(search, point))
        chosen.append(_simplify_point(search, simplest, limit))
        points, costs = points[~tied], costs[~tied]
    return chosen


def _rate_simplicity(search: StartSearch, point: Floats) -> tuple[float, ...]:
    """A key for sorting: few negative values first, and then small nonlinear parameters."""
    sizes = (float(f"{abs(value):.3g}") for value in point[~search.linear])
    return (float(np.sum(point < 0)), *sizes)


def _simplify_point(search: StartSearch, point: Floats, limit: float) -> Floats:
    """Move to the simplest equivalent point, at a cost of at most `limit`.

    A width then comes out positive, a phase small, and terms of one kind in rising order.
    """
    if not 0 < np.sum(~search.linear) <= _MOST_EXCHANGED:
        return point
    for _ in range(12):
        others = _list_variants(point, np.flatnonzero(~search.linear).tolist())
        others, residuals = _project(search, np.clip(others, search.lower, search.upper))
        equal = [point, *others[_sum_squares(residuals) <= limit]]
        simplest = min(equal, key=lambda each: _rate_simplicity(search, each))
        if simplest is point:
            break
        point = simplest
    return point


def _list_variants(point: Floats, searched: list[int]) -> Floats:
    """Change signs, take away multiples of pi, and exchange one or two pairs of values."""
    variants = []
    pairs = list(combinations(searched, 2))
    for changed in [*zip(searched), *pairs]:
        variants.append(np.where(np.isin(np.arange(len(point)), changed), -point, point))
    for j in searched:
        for turn in (0, np.pi):
            variants.append(point.copy())
            variants[-1][j] = point[j] % np.pi + turn
    for exchanges in [*zip(pairs), *combinations(pairs, 2)]:
        variants.append(point.copy())
        for i, j in exchanges:
            variants[-1][[i, j]] = variants[-1][[j, i]]
    return np.array(variants)
