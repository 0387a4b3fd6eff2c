"""Find the breaks with the least sum of squares: a coarse grid first, then refinement."""

from __future__ import annotations

import numpy as np

from corrfit.arrays import Floats, Ints
from corrfit.errors import CorrfitError
from corrfit.regression.breaks.piecewise import RESOLUTION, PiecewiseProblem

GRID = 400  # positions in one scan
_PRICE_OF_RANK = 10  # the penalty for each further unit of rank, in residual variances
_JOINT_GRID = 120  # positions among which several breaks are placed at once


def thin_values(values: Floats, most: int) -> Floats:
    """Return at most `most` evenly spaced elements of `values`, including the first and last."""
    picks: Ints = np.linspace(0, len(values) - 1, min(most, len(values))).round().astype(np.intp)
    return values[picks]


def move_break(breaks: Floats, index: int, positions: Floats) -> Floats:
    """Return copies (positions, count) of a set of breaks, with break `index` at each position."""
    sets = np.tile(breaks, (len(positions), 1))
    sets[:, index] = positions
    return sets


def find_allowed_positions(piecewise: PiecewiseProblem, breaks: Floats, index: int) -> Floats:
    """Return the midpoints between rows to which break `index` can move while the others stay."""
    below, above = piecewise.find_edges(breaks)[[index, index + 2]]
    first = max(
        np.searchsorted(piecewise.cuts, below + piecewise.min_rows),
        np.searchsorted(piecewise.cuts, below, "right") + 1,
    )
    end = min(
        np.searchsorted(piecewise.cuts, above - piecewise.min_rows, "right"),
        np.searchsorted(piecewise.cuts, above) - 1,
    )
    return piecewise.gaps[first : max(first, end)]


def propose_extra_break(piecewise: PiecewiseProblem, breaks: Floats, most: int) -> Floats:
    """Return sets of breaks with one break added, at up to `most` positions in each regime."""
    wider = [np.insert(breaks, index, 0) for index in range(len(breaks) + 1)]
    return np.vstack(
        [
            move_break(each, at, thin_values(find_allowed_positions(piecewise, each, at), most))
            for at, each in enumerate(wider)
        ]
    )


def find_best_breaks(piecewise: PiecewiseProblem, count: int) -> Floats:
    """Return the least-squares positions (count - 1,) of the breaks between `count` regimes."""
    breaks = np.empty(0)
    while len(breaks) < count - 1:
        if (more := add_break(piecewise, breaks)) is None:
            raise CorrfitError(
                f"{piecewise.n:,} rows at {len(piecewise.cuts) + 1:,} values of `over` are too "
                f"few for {count} regimes: each needs {piecewise.min_rows} rows, at two values "
                "or more",
                remedy="Ask for fewer regimes, or use fewer predictors.",
            )
        breaks = more
    return breaks


def add_break(piecewise: PiecewiseProblem, breaks: Floats) -> Floats | None:
    """Return the best set with one more break than `breaks`, or None if there are too few rows.

    Two starts are refined, and the better result is kept. Adding a break to the existing ones can
    end in a local minimum, while placing all breaks anew on a grid can waste two on one sharp jump.
    """
    sets = propose_extra_break(piecewise, breaks, GRID)
    starts = [sets[np.argmin(piecewise.compute_rss(sets))]] if len(sets) else []
    if len(breaks):
        starts += _place_breaks_jointly(piecewise, len(breaks) + 1)
    if not starts:
        return None
    refined = np.array([_refine_breaks(piecewise, start) for start in starts])
    return np.array(refined[np.argmin(piecewise.compute_rss(refined))])


def _place_breaks_jointly(piecewise: PiecewiseProblem, count: int) -> list[Floats]:
    """Place `count` jumps on a grid by dynamic programming.

    Returns a list with the best set, or an empty list if there are too few rows.
    """
    grid = np.concatenate([[-np.inf], thin_values(piecewise.gaps, _JOINT_GRID), [np.inf]])
    rows = piecewise.count_rows_below(grid)
    levels = np.array([-1, *np.searchsorted(piecewise.cuts, rows[1:])])
    first, last = np.nonzero(
        (rows - rows[:, None] >= piecewise.min_rows) & (levels - levels[:, None] >= 2)
    )
    tails = piecewise.sum_tails(grid)
    cost = np.full((len(grid), len(grid)), np.inf)
    cost[first, last] = piecewise.compute_segment_rss(tails[first] - tails[last])
    least, previous = cost[0], []
    for _ in range(count):
        totals = least[:, None] + cost
        least = totals.min(axis=0)
        previous.append(totals.argmin(axis=0))
    path = [-1]
    for step in reversed(previous):
        path.append(step[path[-1]])
    return [grid[path[:0:-1]]] if np.isfinite(least[-1]) else []


def _refine_breaks(piecewise: PiecewiseProblem, breaks: Floats) -> Floats:
    """Move each break in turn to its best position, until no move lowers the sum of squares."""
    least = piecewise.compute_rss(breaks[None])[0]
    for _ in range(20):
        before = least
        for index in range(len(breaks)):
            gaps = find_allowed_positions(piecewise, breaks, index)
            while len(gaps):
                sets = move_break(breaks, index, thin_values(gaps, GRID))
                rss = piecewise.compute_rss(sets)
                best = int(np.argmin(rss))
                if rss[best] < least:
                    breaks, least = sets[best], rss[best]
                near = sets[np.clip([best - 10, best + 10], 0, len(sets) - 1), index]
                gaps = gaps[(gaps >= near[0]) & (gaps <= near[1]) & (len(gaps) > GRID)]
        if len(breaks) == 1 or least > before - RESOLUTION:
            break
    if piecewise.continuous:
        return np.array(optimise_kinks(piecewise, breaks[None], list(range(len(breaks))), 120)[0])
    for index in range(len(breaks)):
        breaks = _return_borrowed_rows(piecewise, breaks, index)
    return breaks


def _return_borrowed_rows(piecewise: PiecewiseProblem, breaks: Floats, index: int) -> Floats:
    """Move a jump by a few rows if that lowers the rank at little cost in fit.

    If a predictor is constant within a regime, its free coefficient can fit one row of the next
    regime exactly. The search would take that row, and the coefficient would then seem well
    determined.
    """
    gaps = find_allowed_positions(piecewise, breaks, index)
    here = int(np.searchsorted(gaps, breaks[index]))
    sets = move_break(
        breaks, index, gaps[max(here - piecewise.rank, 0) : here + piecewise.rank + 1]
    )
    price = np.log1p(_PRICE_OF_RANK / piecewise.n)
    return np.array(
        sets[np.argmin(np.log(piecewise.compute_rss(sets)) + price * piecewise.compute_ranks(sets))]
    )


def optimise_kinks(
    piecewise: PiecewiseProblem, sets: Floats, movable: list[int], steps: int
) -> Floats:
    """Improve each of the `sets` by a compass search over the breaks whose indices are `movable`.

    Unlike that of a jump, the position of a kink between two rows affects the fit.
    """
    axes = np.eye(sets.shape[1])[movable]
    moves = np.vstack([np.zeros(sets.shape[1]), axes, -axes])
    each = np.arange(len(sets))
    span = piecewise.over[-1] - piecewise.over[0]
    stride = np.full(len(sets), span / 50)
    for _ in range(steps if movable else 0):
        trials = sets[:, None] + stride[:, None, None] * moves
        best = (
            piecewise.compute_rss(trials.reshape(-1, sets.shape[1]))
            .reshape(len(sets), -1)
            .argmin(axis=1)
        )
        sets, stride = trials[each, best], np.where(best == 0, stride / 3, stride * 1.2)
        if stride.max() < 1e-9 * span:
            break
    return sets
