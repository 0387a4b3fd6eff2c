"""Find the breaks with the least sum of squares: a coarse grid first, then refinement."""

from __future__ import annotations

import numpy as np

from corrfit.arrays import Floats, Ints
from corrfit.errors import CorrfitError
from corrfit.regression.breaks.piecewise import RESOLUTION, Piecewise

GRID = 400  # positions in one scan
_PRICE_OF_RANK = 10  # variances that a further determined coefficient must save
_JOINT_GRID = 120  # positions among which several breaks are placed at once


def thinned(values: Floats, most: int) -> Floats:
    """At most so many of the values, evenly spaced through them and including both ends."""
    picks: Ints = np.linspace(0, len(values) - 1, min(most, len(values))).round().astype(np.intp)
    return values[picks]


def moved(breaks: Floats, index: int, positions: Floats) -> Floats:
    """One set of breaks for each position of the break with this index."""
    sets = np.tile(breaks, (len(positions), 1))
    sets[:, index] = positions
    return sets


def room(law: Piecewise, breaks: Floats, index: int) -> Floats:
    """The middles of the gaps between rows to which one break can move while the others stay."""
    below, above = law.edges(breaks)[[index, index + 2]]
    first = max(
        np.searchsorted(law.cuts, below + law.fewest), np.searchsorted(law.cuts, below, "right") + 1
    )
    end = min(
        np.searchsorted(law.cuts, above - law.fewest, "right"), np.searchsorted(law.cuts, above) - 1
    )
    return law.gaps[first : max(first, end)]


def one_more(law: Piecewise, breaks: Floats, most: int) -> Floats:
    """Sets with a further break, at up to `most` positions in each regime."""
    wider = [np.insert(breaks, index, 0) for index in range(len(breaks) + 1)]
    return np.vstack(
        [moved(each, at, thinned(room(law, each, at), most)) for at, each in enumerate(wider)]
    )


def best_breaks(law: Piecewise, count: int) -> Floats:
    """The positions of the breaks between `count` regimes."""
    breaks = np.empty(0)
    while len(breaks) < count - 1:
        if (more := add_break(law, breaks)) is None:
            raise CorrfitError(
                f"{law.n:,} rows at {len(law.cuts) + 1:,} values of `over` are too few for "
                f"{count} regimes: each needs {law.fewest} rows, at two values or more",
                remedy="Ask for fewer regimes, or use fewer predictors.",
            )
        breaks = more
    return breaks


def add_break(law: Piecewise, breaks: Floats) -> Floats | None:
    """The best set with one break more than this best set; None if there is no room for it.

    Adding a break to the others can be trapped by where they stand, and placing all afresh on a
    grid can waste two breaks on one sharp jump. So both are refined, and the better one kept.
    """
    sets = one_more(law, breaks, GRID)
    starts = [sets[np.argmin(law.rss(sets))]] if len(sets) else []
    if len(breaks):
        starts += _placed_together(law, len(breaks) + 1)
    if not starts:
        return None
    refined = np.array([_refine(law, start) for start in starts])
    return np.array(refined[np.argmin(law.rss(refined))])


def _placed_together(law: Piecewise, count: int) -> list[Floats]:
    """The best jumps on a grid, by dynamic programming; an empty list if they do not fit in."""
    grid = np.concatenate([[-np.inf], thinned(law.gaps, _JOINT_GRID), [np.inf]])
    rows = law.rows_below(grid)
    levels = np.array([-1, *np.searchsorted(law.cuts, rows[1:])])
    first, last = np.nonzero((rows - rows[:, None] >= law.fewest) & (levels - levels[:, None] >= 2))
    tails = law.tails(grid)
    cost = np.full((len(grid), len(grid)), np.inf)
    cost[first, last] = law.segment_rss(tails[first] - tails[last])
    least, previous = cost[0], []
    for _ in range(count):
        totals = least[:, None] + cost
        least = totals.min(axis=0)
        previous.append(totals.argmin(axis=0))
    path = [-1]
    for step in reversed(previous):
        path.append(step[path[-1]])
    return [grid[path[:0:-1]]] if np.isfinite(least[-1]) else []


def _refine(law: Piecewise, breaks: Floats) -> Floats:
    """Move each break in turn to its best gap, until none gains by moving."""
    least = law.rss(breaks[None])[0]
    for _ in range(20):
        before = least
        for index in range(len(breaks)):
            gaps = room(law, breaks, index)
            while len(gaps):
                sets = moved(breaks, index, thinned(gaps, GRID))
                rss = law.rss(sets)
                best = int(np.argmin(rss))
                if rss[best] < least:
                    breaks, least = sets[best], rss[best]
                near = sets[np.clip([best - 10, best + 10], 0, len(sets) - 1), index]
                gaps = gaps[(gaps >= near[0]) & (gaps <= near[1]) & (len(gaps) > GRID)]
        if len(breaks) == 1 or least > before - RESOLUTION:
            break
    if law.continuous:
        return np.array(slide(law, breaks[None], list(range(len(breaks))), 120)[0])
    for index in range(len(breaks)):
        breaks = _without_borrowed_rows(law, breaks, index)
    return breaks


def _without_borrowed_rows(law: Piecewise, breaks: Floats, index: int) -> Floats:
    """Give back rows that a regime took from its neighbour only because they cost it nothing.

    Where a predictor is constant within a regime, its idle coefficient fits any one foreign row
    exactly, and would then be reported as well determined.
    """
    gaps = room(law, breaks, index)
    here = int(np.searchsorted(gaps, breaks[index]))
    sets = moved(breaks, index, gaps[max(here - law.rank, 0) : here + law.rank + 1])
    price = np.log1p(_PRICE_OF_RANK / law.n)
    return np.array(sets[np.argmin(np.log(law.rss(sets)) + price * law.ranks(sets))])


def slide(law: Piecewise, sets: Floats, movable: list[int], steps: int) -> Floats:
    """Improve each set by a compass search: a kink, unlike a jump, has a place within its gap."""
    axes = np.eye(sets.shape[1])[movable]
    moves = np.vstack([np.zeros(sets.shape[1]), axes, -axes])
    each = np.arange(len(sets))
    span = law.over[-1] - law.over[0]
    stride = np.full(len(sets), span / 50)
    for _ in range(steps if movable else 0):
        trials = sets[:, None] + stride[:, None, None] * moves
        best = law.rss(trials.reshape(-1, sets.shape[1])).reshape(len(sets), -1).argmin(axis=1)
        sets, stride = trials[each, best], np.where(best == 0, stride / 3, stride * 1.2)
        if stride.max() < 1e-9 * span:
            break
    return sets
