"""Find the breaks of a nonlinear model, and how many it needs."""

from __future__ import annotations

from collections.abc import Callable, Sequence

import numpy as np

from corrfit import limits
from corrfit.arrays import Floats, Ints
from corrfit.errors import CorrfitError
from corrfit.progress import announce
from corrfit.regression.breaks.piecewise import PiecewiseProblem
from corrfit.regression.breaks.piecewise_model import ModelFits, PiecewiseModel
from corrfit.regression.breaks.regimes import SIGNIFICANCE, Count
from corrfit.regression.breaks.search import move_break, propose_extra_break, thin_values
from corrfit.regression.breaks.significance import bootstrap_p_value
from corrfit.regression.types import Problem

_GRID = 36  # positions in one scan
_TEST_GRID = 100
_ZOOM = 13  # positions in each scan that narrows down a kink

# Given some rows, returns starting values (p,) for one law through them, the best first.
ListStarts = Callable[[Ints], Sequence[Floats]]


def locate_model_breaks(
    model: PiecewiseModel, list_starts: ListStarts, count: Count, seed: int
) -> ModelFits:
    """Return the best fit with `count` regimes. "auto" adds regimes while a test finds them."""
    announce("Searching for breaks")
    best = fit_at_breaks(model, list_starts, np.empty(0))
    while best.laws.shape[1] < (limits.REGIMES if count == "auto" else count):
        if count != "auto" and _is_exact(model, best):
            raise CorrfitError(
                "fewer regimes fit every row exactly, so there is no further break to find",
                remedy="Ask for fewer regimes.",
            )
        if count == "auto" and not _needs_another_regime(model, best, seed):
            break
        more = _add_break(model, list_starts, best)
        if more is None and count != "auto":
            raise CorrfitError(
                f"{len(model.y):,} rows at {len(np.unique(model.over)):,} values of `over` are too "
                f"few for {count} regimes: each needs {count_fewest_rows(model)} rows, at two "
                "values or more",
                remedy="Ask for fewer regimes, or hold a parameter with `fixed`.",
            )
        if more is None or (count == "auto" and not _is_clearly_better(model, more, best)):
            break
        best = more
    return best


def fit_at_breaks(model: PiecewiseModel, list_starts: ListStarts, breaks: Floats) -> ModelFits:
    """Return the best fit for one set (count,) of breaks."""
    regime = model.find_regimes(breaks[None])[0]
    own = [list_starts(np.flatnonzero(regime == index)) for index in range(len(breaks) + 1)]
    starts = [[law] * len(own) for law in list_starts(np.arange(len(model.y)))]
    if len(breaks) and all(own):
        depth = max(map(len, own))
        starts += [[laws[min(rank, len(laws) - 1)] for laws in own] for rank in range(depth)]
    if starts:
        best = model.fit(np.tile(breaks, (len(starts), 1)), np.array(starts)).take_best()
        if np.isfinite(best.rss[0]):
            return best
    raise CorrfitError(
        "no values of the parameters were found at which the model has a value in every row",
        remedy="Look for a division by zero, or a root or logarithm of a negative number. "
        "Leave out such rows with `where`, or give starting values.",
    )


def count_fewest_rows(model: PiecewiseModel) -> int:
    """The least number of rows in a regime."""
    return max(len(model.lower) + 1, min(len(model.y) // 20, 30))


def find_fences(model: PiecewiseModel, breaks: Floats, index: int) -> Floats:
    """Return the distinct values of `over` between which break `index` of a set may lie."""
    ends = np.concatenate([[-np.inf], breaks, [np.inf]])[[index, index + 2]]
    over = np.sort(model.over[(model.over >= ends[0]) & (model.over < ends[1])])
    # Values that differ only by rounding are ties too.
    values = over[np.diff(over, prepend=-np.inf) > 1e-12 * np.abs(over)]
    fewest = count_fewest_rows(model)
    if len(over) < 2 * fewest or len(values) < 4:
        return np.empty(0, dtype=float)
    low, high = max(over[fewest - 1], values[1]), min(over[-fewest], values[-2])
    return np.asarray(values[(values >= low - 1e-12 * abs(low)) & (values <= high)], dtype=float)


def list_positions(model: PiecewiseModel, fences: Floats, low: float, high: float) -> Floats:
    """Return places to try between `low` and `high`. A jump lies midway between two rows."""
    if len(fences) < 2:
        return fences[:0]
    if model.continuity is None:
        gaps = (fences[1:] + fences[:-1]) / 2
        return thin_values(gaps[(gaps >= low) & (gaps <= high)], _GRID)
    ranks = np.arange(len(fences))
    first, last = np.clip(np.interp([low, high], fences, ranks), 1e-6, len(fences) - 1 - 1e-6)
    return np.asarray(np.interp(np.linspace(first, last, _GRID), ranks, fences))


def scan_break(model: PiecewiseModel, sets: Floats, starts: Sequence[Floats]) -> ModelFits:
    """Fit each of a row of neighbouring sets from each start, and then from its neighbours."""
    each = np.arange(len(sets))

    def fit_from(tries: Sequence[Floats]) -> ModelFits:
        laws = np.concatenate([np.broadcast_to(t, (len(sets), *t.shape[1:])) for t in tries])
        fits = model.fit(np.tile(sets, (len(tries), 1)), laws)
        return fits.take(fits.rss.reshape(len(tries), -1).argmin(axis=0) * len(sets) + each)

    fits = fit_from(starts)
    sides = (np.clip(each + side, 0, len(sets) - 1) for side in (-1, 1))
    return fit_from([fits.laws, *(fits.laws[side] for side in sides)])


def _add_break(model: PiecewiseModel, list_starts: ListStarts, best: ModelFits) -> ModelFits | None:
    """Split the regime that gains most by it, and then move each break in turn."""
    found, regime = [], model.find_regimes(best.breaks)[0]
    for index in range(best.laws.shape[1]):
        wider = np.insert(best.breaks[0], index, 0.0)
        positions = list_positions(model, find_fences(model, wider, index), -np.inf, np.inf)
        if not len(positions):
            continue
        starts = [np.insert(best.laws, index, best.laws[:, index], axis=1)]
        for at in np.quantile(positions, [0.2, 0.5, 0.8]):
            starts.append(starts[0].copy())
            for offset, side in enumerate((model.over < at, model.over >= at)):
                for law in list_starts(np.flatnonzero(side & (regime == index)))[:1]:
                    starts[-1][0, index + offset] = law
        distinct = list(np.unique(starts, axis=0))
        found.append(scan_break(model, move_break(wider, index, positions), distinct).take_best())
    if not found:
        return None
    more = min(found, key=lambda fit: fit.rss[0])
    count = more.breaks.shape[1]
    for _ in range(1 if count == 1 else 8):
        before = more.rss[0]
        for index in range(count):
            more = _refine_break(model, more, index)
        if more.rss[0] >= before * (1 - 1e-3 / len(model.y)):
            break
    return more


def _refine_break(model: PiecewiseModel, best: ModelFits, index: int) -> ModelFits:
    """Scan the break's whole range, and then ever more closely around the best place."""
    fences = find_fences(model, best.breaks[0], index)
    positions = list_positions(model, fences, -np.inf, np.inf)
    for _ in range(12):
        positions = np.union1d(positions, best.breaks[:, index])
        fits = model.fit(move_break(best.breaks[0], index, positions), best.laws)
        best = min(best, fits.take_best(), key=lambda fit: fit.rss[0])
        at = int(np.searchsorted(positions, best.breaks[0, index]))
        ends = np.clip([at - 1, at + 1], 0, len(positions) - 1)
        if model.continuity is None:
            closer = list_positions(model, fences, *positions[ends])
            if np.isin(closer, positions).all():
                break
        else:
            if fits.rss[ends].max() <= best.rss[0] * (1 + 1e-4 / len(model.y)):
                break
            closer = np.linspace(float(positions[ends[0]]), float(positions[ends[1]]), _ZOOM)
        positions = closer
    return best


def _is_exact(model: PiecewiseModel, fit: ModelFits) -> bool:
    return bool(fit.rss[0] <= 1e-18 * np.sum((model.y * model.root_weights) ** 2))


def _is_clearly_better(model: PiecewiseModel, more: ModelFits, before: ModelFits) -> bool:
    """Whether a break pays for its parameters, by Akaike's criterion.

    The test of `_needs_another_regime` may have seen a jump, which a continuous law cannot follow.
    """
    added = model.mark_untied(2)[1].sum() + 1
    return bool(more.rss[0] < before.rss[0] * np.exp(-2 * added / len(model.y)))


def _needs_another_regime(model: PiecewiseModel, best: ModelFits, seed: int) -> bool:
    """Test each regime for a change of its parameters, in the linearised model."""
    if _is_exact(model, best):
        return False
    regime, regimes = model.find_regimes(best.breaks)[0], best.laws.shape[1]
    with np.errstate(all="ignore"):
        value, slopes = (each[0] for each in model.evaluate(best.laws[:, regime]))
    slopes = np.where(np.isfinite(slopes), slopes, 0.0)
    whole = Problem(slopes, model.y - value, model.weights, model.clusters)
    for rows in (np.flatnonzero(regime == index) for index in range(regimes)):
        if len(np.unique(model.over[rows])) >= 4:
            piecewise = PiecewiseProblem(whole.take(rows), model.over[rows], False, None)
            rivals = propose_extra_break(piecewise, np.empty(0), _TEST_GRID)
            if bootstrap_p_value(piecewise, np.empty(0), rivals, seed) <= SIGNIFICANCE / regimes:
                return True
    return False
