"""Choosing the direction, the link and the scale of the response."""

from __future__ import annotations

from collections.abc import Iterable, Iterator
from dataclasses import dataclass

import numpy as np

from corrfit.arrays import Floats
from corrfit.regression.single_index.spline_fit import IndexFit, Link, fit_index, orthonormal

_KNOTS = {1: (2, 3, 4, 6, 9, 14, 22), 2: (4, 6, 10, 16, 25, 40, 60)}
_SCOUT_KNOTS = {1: 6, 2: 10}
_TRIED, _REFINED = 120, 8  # starting directions


@dataclass(frozen=True)
class Choice:
    logged: bool  # whether the response is
    fit: IndexFit
    rivals: list[Floats]  # the directions of other local optima
    score: float  # Schwarz's criterion; the lower the better


def search(x: Floats, y: Floats, groups: int, rng: np.random.Generator) -> Choice:
    """The best fit on either scale of y, by the likelihood of y itself less a charge for size."""
    choices = (
        Choice(logged, fit, optima, _schwarz(fit.sse, fit.size, target) + stretch)
        for logged, target, stretch in _scales(y)
        for fit, optima in _fits(x, target, groups, rng)
    )
    return min(choices, key=lambda choice: choice.score)


def score_without_groups(y: Floats) -> float:
    """The score of a response that depends on nothing."""
    return min(
        _schwarz(len(y) * float(target.var()), 1, target) + stretch
        for _, target, stretch in _scales(y)
    )


def _scales(y: Floats) -> Iterator[tuple[bool, Floats, float]]:
    """The response on each scale, and the term (the Jacobian's) that makes scores comparable."""
    yield False, y, 0.0
    if y.min() > 0:
        yield True, np.log(y), 2 * float(np.log(y).sum())


def _schwarz(sse: float, size: int, y: Floats) -> float:
    """With a steeper charge as the rows run out."""
    n = len(y)
    variance = max(sse / n, 1e-20 * float(y.var()))  # below which rounding would choose
    return float(n * np.log(variance) + size * np.log(n) * n / max(n - size - 1, 1))


def _fits(
    x: Floats, y: Floats, groups: int, rng: np.random.Generator
) -> Iterator[tuple[IndexFit, list[Floats]]]:
    """The best fit with each link, from the stiffest until more knots stop paying."""
    spare = len(np.unique(x.round(9), axis=0)) - groups * (x.shape[1] - groups)
    counts = [count for count in _KNOTS[groups] if count <= spare / 2] or [_KNOTS[groups][0]]
    scout = min(_SCOUT_KNOTS[groups], counts[-1])
    optima = _optima(x, y, groups, scout, rng)
    if groups == 1:
        for count in counts[:2] if spare > 3 else ():
            tries = (_settled(x, y, optima[0], count, power) for power in (-0.5, 0.5))
            yield min(tries, key=lambda fit: fit.sse), optima
    starts, scores = optima[:2], []
    for count in counts:
        fit = min((_settled(x, y, start, count) for start in starts), key=lambda fit: fit.sse)
        yield fit, optima
        scores.append(_schwarz(fit.sse, fit.size, y))
        if count >= scout:
            starts = [fit.direction]
        if len(scores) - np.argmin(scores) > 3:
            return


def _settled(
    x: Floats, y: Floats, direction: Floats, count: int, power: float | None = None
) -> IndexFit:
    """Fitted, and again once the knots have been spread along the direction found."""
    fit = fit_index(x, y, direction, Link.over(x @ direction, count, power), steps=10)
    return fit_index(x, y, fit.direction, fit.link.moved(x @ fit.direction))


def _optima(
    x: Floats, y: Floats, groups: int, count: int, rng: np.random.Generator
) -> list[Floats]:
    """The directions of the local optima, best first."""
    if x.shape[1] == groups:
        return [np.eye(groups)]
    # The slope finds a link that rises or falls, and the axes of curvature one that turns.
    slope = x.T @ (y - y.mean()) / len(y)
    bends, axes = np.linalg.eigh(x.T * (y - y.mean() - x @ slope) @ x)
    axes = axes[:, np.argsort(-np.abs(bends))]
    informed = [np.column_stack([slope, axes])[:, :groups], axes[:, :groups]]
    guesses = rng.normal(size=(_TRIED, x.shape[1], groups))
    guesses[::2, :, : groups - 1] = slope[:, None]

    def misfit(direction: Floats) -> float:
        return IndexFit.at(x, y, direction, Link.over(x @ direction, count)).sse

    starts = [*map(orthonormal, informed), *sorted(map(orthonormal, guesses), key=misfit)]
    fits = (_settled(x, y, start, count) for start in starts[:_REFINED])
    return [fit.direction for fit in distinct(fits)]


def distinct(fits: Iterable[IndexFit]) -> list[IndexFit]:
    """Best first, without those that point nearly the same way as a better one."""
    kept: list[IndexFit] = []
    for fit in sorted(fits, key=lambda fit: fit.sse):
        if all(np.linalg.norm(other.across.T @ fit.direction) > 0.15 for other in kept):
            kept.append(fit)
    return kept
