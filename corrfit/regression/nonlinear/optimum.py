"""Find the lowest minimum of a nonlinear model, from the given start and from others."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace

import numpy as np

from corrfit.arrays import Floats
from corrfit.errors import CorrfitError, listing
from corrfit.progress import announce
from corrfit.regression.nonlinear.domain_edge import bound_at_edges
from corrfit.regression.nonlinear.optimise import (
    Curve,
    SearchResult,
    estimate_rounding_error,
    normalise_columns,
    polish_solution,
    search_trust_region,
)
from corrfit.regression.nonlinear.start_search import find_starts
from corrfit.regression.types import SearchRecord

_EVALUATIONS = 2000  # for a search from the given start
_RESTARTS = 12
_MANY_ROWS = 20_000
_CLEAR_GAIN = 4  # residual variances; the data cannot tell apart minima that differ by less
_GOOD_FIT = 0.05  # a solution that leaves less of the variance than this gets only a quick check


@dataclass(frozen=True)
class _Attempt:
    """The end of a local search. Its curve has a bound where the model's domain stopped it."""

    curve: Curve
    end: SearchResult


def find_optimum(curve: Curve) -> tuple[Curve, SearchRecord]:
    """Return the curve with the least-squares parameters as its start, and how they were found.

    The minimum that the given start leads to is kept unless another is clearly lower. Raises a
    `CorrfitError` that gives the cause if no search converges.
    """
    if (curve.start < curve.lower).any() or (curve.start > curve.upper).any():
        raise CorrfitError(
            "a starting value lies outside its bounds",
            remedy="Start each parameter between its lower and its upper bound.",
        )
    is_given = not np.isnan(curve.start).any()
    is_usable = is_given and np.isfinite(curve.compute_cost(curve.start))
    tried = _search_from_start(curve) if is_usable else []
    given = _choose_minimum(tried, 0)
    if curve.search and not (given and _is_exact(curve, given)):
        is_good = given is not None and given.end.cost < _GOOD_FIT * _sum_squares_about_mean(curve)
        starts = find_starts(curve.search, thorough=not is_good)
        tried += _search_from_others(curve, starts, given)
    if not tried:
        raise _explain_no_value(curve)

    margin = _measure_clear_gain(curve, min(each.end.cost for each in tried))
    if given:
        lower = [each for each in tried if each.end.cost < given.end.cost - margin]
        best = _choose_minimum(lower, np.inf) or given
    else:
        best = _choose_minimum(tried, margin if curve.search else 0) or _restart(curve, tried)
    point = best.end.point
    at_edge = curve.find_free_parameters(point) & ~best.curve.find_free_parameters(point)
    record = SearchRecord(
        left_given_start=is_given and best is not given,
        cost_ratio=given.end.cost / max(best.end.cost, 1e-300) if given else None,
        has_lower_values=any(each.end.cost < best.end.cost - margin for each in tried),
        at_edge=tuple(np.flatnonzero(at_edge).tolist()),
    )
    return replace(best.curve, start=point), record


def _is_exact(curve: Curve, attempt: _Attempt) -> bool:
    return attempt.end.cost <= estimate_rounding_error(curve) ** 2


def _sum_squares_about_mean(curve: Curve) -> float:
    deviations = curve.y - np.average(curve.y, weights=curve.weights)
    return float(np.average(deviations**2, weights=curve.weights)) * (
        len(curve.y) if curve.weights is None else float(curve.weights.sum())
    )


def _measure_clear_gain(curve: Curve, least: float) -> float:
    """Return by how much a sum of squares must be lower to be clearly better."""
    variance = least / max(len(curve.y) - len(curve.start), 1)
    return max(_CLEAR_GAIN * variance, 1e-5 * least) + estimate_rounding_error(curve) ** 2


def _count_evaluations(curve: Curve) -> int:
    return max(100, min(_EVALUATIONS, _EVALUATIONS * _MANY_ROWS // len(curve.y)))


def _search_locally(curve: Curve, start: Floats, by_slope: bool, budget: int) -> _Attempt:
    """Search from a start. If the edge of the domain stops that, search on along the edge."""
    end = search_trust_region(curve, start, by_slope, budget)
    if not end.converged and (bounded := bound_at_edges(curve, end.point)):
        along_edge = search_trust_region(bounded, end.point, by_slope, budget)
        if along_edge.converged:
            return _Attempt(bounded, along_edge)
    return _Attempt(curve, end)


def _search_from_start(curve: Curve) -> list[_Attempt]:
    """Search with both scalings of the steps, since the second may find a lower minimum."""
    announce("Fitting the model")
    budget = _count_evaluations(curve)
    tried = [_search_locally(curve, curve.start, False, budget)]
    if len(curve.y) <= _MANY_ROWS or not _choose_minimum(tried, 0):
        tried.append(_search_locally(curve, curve.start, True, budget))
    return tried


def _search_from_others(
    curve: Curve, starts: Sequence[Floats], given: _Attempt | None
) -> list[_Attempt]:
    """Finish the search from each start that may beat the best minimum so far."""
    tried: list[_Attempt] = []
    for start in starts:
        own = replace(curve, start=start)
        cost = own.compute_cost(start)
        # The search may have seen a sample of the rows, and missed some that limit the domain.
        if not np.isfinite(cost):
            continue
        best = _choose_minimum(tried, np.inf) or given
        if best and cost >= best.end.cost * (1 - 1e-4):
            continue
        end = polish_solution(own, start, 0)
        budget = _count_evaluations(curve) // 10
        tried.append(
            _Attempt(own, end) if end.converged else _search_locally(own, start, True, budget)
        )
    return tried


def _choose_minimum(tried: Sequence[_Attempt], margin: float) -> _Attempt | None:
    """Return the lowest true minimum, unless some search ended more than `margin` below it.

    Of minima that are equally low, the first is taken.
    """
    if not tried:
        return None
    rounding = estimate_rounding_error(tried[0].curve) ** 2
    limit = min(each.end.cost for each in tried) * (1 + 1e-6) + rounding + margin
    minima = [e for e in tried if e.end.converged and e.end.cost <= limit and not _is_on_plateau(e)]
    least = min((each.end.cost for each in minima), default=0) * (1 + 1e-6) + rounding
    return next((each for each in minima if each.end.cost <= least), None)


def _restart(curve: Curve, tried: list[_Attempt]) -> _Attempt:
    """Add searches from random points near the given start, until one finds the lowest minimum."""
    if np.isfinite(curve.compute_cost(curve.start)):
        is_only_search = curve.search is None and len(curve.y) <= _MANY_ROWS
        count = _RESTARTS if is_only_search else _RESTARTS // 4
        starts = sorted(_draw_starts(curve), key=curve.compute_cost)[:count]
        for index, start in enumerate(starts):
            announce("Trying other starting values", index / count)
            budget = _count_evaluations(curve) // 5
            tried.append(_search_locally(curve, start, index % 2 == 1, budget))
            if best := _choose_minimum(tried, 0):
                return best
    raise _explain_no_minimum(min(tried, key=lambda each: each.end.cost))


def _draw_starts(curve: Curve) -> Iterator[Floats]:
    """Draw points of the domain within a few orders of magnitude of the start."""
    random = np.random.default_rng(0)
    decades = np.linspace(0.1, 3, 200 if len(curve.y) <= _MANY_ROWS else 30)[:, None]
    draws = decades * random.standard_normal((len(decades), len(curve.start)))
    starts = np.where(curve.start == 0, draws, curve.start * 10**draws)
    starts = np.clip(starts, curve.lower, curve.upper)
    return (start for start in starts if np.isfinite(curve.compute_cost(start)))


def _is_on_plateau(attempt: _Attempt) -> bool:
    """Whether the Jacobian has a lower rank at this result than at other points.

    A redundant model, such as a * b * x, is rank-deficient everywhere, and its fit is valid. If
    instead a rate has grown until its exponential vanished, the rank is low only where the search
    stopped, and that point is not a solution.
    """
    curve, end = attempt.curve, attempt.end.point
    inside = curve.find_free_parameters(end)
    if not inside.any() or _is_exact(curve, attempt):
        return False

    def compute_rank(point: Floats, tolerance: float) -> int:
        slopes = curve.compute_weighted_jacobian(np.where(inside, point, end))[:, inside]
        return int(np.linalg.matrix_rank(normalise_columns(slopes)[0], tolerance))

    here = compute_rank(end, 1e-10)
    if here == inside.sum():
        return False
    others = [curve.start, *_draw_starts(curve)]
    if curve.search:
        others += list(curve.search.draw(30, np.random.default_rng(0)))
    return any(compute_rank(point, 1e-6) > here for point in others if np.isfinite(point).all())


def _explain_no_value(curve: Curve) -> CorrfitError:
    if curve.search or np.isnan(curve.start).any():
        return CorrfitError(
            "no values of the parameters were found at which the model has a value in every row",
            remedy="Look for a division by zero, or a root or logarithm of a negative number. "
            "Leave out such rows with `where`, or give starting values.",
        )
    failing = int((~np.isfinite(curve.compute_misfit(curve.start) ** 2)).sum()) or len(curve.y)
    return CorrfitError(
        f"at its starting values the model gives no usable number for {failing:,} of "
        f"{len(curve.y):,} rows",
        remedy="Choose starting values that avoid a division by zero, an overflow, and a "
        "power or logarithm of a negative number.",
    )


def _explain_no_minimum(lowest: _Attempt) -> CorrfitError:
    """Name the parameters in the direction that the data determine least."""
    curve = lowest.curve
    slopes = normalise_columns(curve.compute_weighted_jacobian(lowest.end.point))[0]
    weakest = np.linalg.eigh(slopes.T @ slopes)[1][:, 0]
    labels = [label for label, part in zip(curve.labels, weakest, strict=False) if abs(part) > 0.2]
    names = listing(labels) or "some parameters"
    cause = (
        f"it stopped where a change of {names} no longer changes the model"
        if lowest.end.converged
        else f"it keeps improving as {names} {'moves' if len(labels) == 1 else 'move'} towards "
        "zero, infinity, or values where the model has no number"
    )
    return CorrfitError(
        f"the fit did not converge: {cause}",
        remedy="The data may not need every part of this model. Use fewer parameters, hold one "
        "with `fixed`, set `bounds`, or give starting values near what you expect.",
    )
