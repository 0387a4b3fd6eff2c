"""Select the direction, the link and the scale of the response by the BIC."""

from __future__ import annotations

from collections.abc import Iterable, Iterator
from dataclasses import dataclass

import numpy as np

from corrfit.arrays import Floats
from corrfit.regression.single_index.spline_fit import (
    IndexFit,
    SplineLink,
    fit_index,
    orthonormalise_columns,
)

_KNOTS = {1: (2, 3, 4, 6, 9, 14, 22), 2: (4, 6, 10, 16, 25, 40, 60)}
_SCOUT_KNOTS = {1: 6, 2: 10}
_TRIED, _REFINED = 120, 8  # starting directions


@dataclass(frozen=True)
class SelectedModel:
    """A fit, the scale of its response, and its score."""

    logged: bool  # whether the fit is to the logarithm of the response
    fit: IndexFit
    rivals: list[Floats]  # the directions of other local optima
    score: float  # the Bayesian information criterion (BIC); lower is better


def select_model(x: Floats, y: Floats, groups: int, rng: np.random.Generator) -> SelectedModel:
    """Return the model with `groups` indices and the lowest BIC, for y (n,) or its logarithm."""
    choices = (
        SelectedModel(logged, fit, optima, _compute_bic(fit.sse, fit.size, target) + stretch)
        for logged, target, stretch in _list_response_scales(y)
        for fit, optima in _fit_links(x, target, groups, rng)
    )
    return min(choices, key=lambda choice: choice.score)


def score_without_groups(y: Floats) -> float:
    """Return the BIC of the model in which the response is a constant."""
    return min(
        _compute_bic(len(y) * float(target.var()), 1, target) + stretch
        for _, target, stretch in _list_response_scales(y)
    )


def _list_response_scales(y: Floats) -> Iterator[tuple[bool, Floats, float]]:
    """Yield whether y is logged, its values, and the log-Jacobian term for comparing BICs."""
    yield False, y, 0.0
    if y.min() > 0:
        yield True, np.log(y), 2 * float(np.log(y).sum())


def _compute_bic(sse: float, size: int, y: Floats) -> float:
    """Return the BIC for `size` parameters, with a larger penalty in small samples."""
    n = len(y)
    variance = max(sse / n, 1e-20 * float(y.var()))  # so that rounding errors cannot decide
    return float(n * np.log(variance) + size * np.log(n) * n / max(n - size - 1, 1))


def _fit_links(
    x: Floats, y: Floats, groups: int, rng: np.random.Generator
) -> Iterator[tuple[IndexFit, list[Floats]]]:
    """Yield the best fit for each number of knots, until more knots stop improving the BIC.

    Each fit comes with the directions of the local optima.
    """
    spare = len(np.unique(x.round(9), axis=0)) - groups * (x.shape[1] - groups)
    counts = [count for count in _KNOTS[groups] if count <= spare / 2] or [_KNOTS[groups][0]]
    scout = min(_SCOUT_KNOTS[groups], counts[-1])
    optima = _find_local_optima(x, y, groups, scout, rng)
    if groups == 1:
        for count in counts[:2] if spare > 3 else ():
            tries = (_fit_and_move_knots(x, y, optima[0], count, power) for power in (-0.5, 0.5))
            yield min(tries, key=lambda fit: fit.sse), optima
    starts, scores = optima[:2], []
    for count in counts:
        fit = min(
            (_fit_and_move_knots(x, y, start, count) for start in starts), key=lambda fit: fit.sse
        )
        yield fit, optima
        scores.append(_compute_bic(fit.sse, fit.size, y))
        if count >= scout:
            starts = [fit.direction]
        if len(scores) - np.argmin(scores) > 3:
            return


def _fit_and_move_knots(
    x: Floats, y: Floats, direction: Floats, count: int, power: float | None = None
) -> IndexFit:
    """Fit, spread the knots along the direction that was found, and fit again."""
    fit = fit_index(x, y, direction, SplineLink.from_index(x @ direction, count, power), steps=10)
    return fit_index(x, y, fit.direction, fit.link.move_knots(x @ fit.direction))


def _find_local_optima(
    x: Floats, y: Floats, groups: int, count: int, rng: np.random.Generator
) -> list[Floats]:
    """Search from several starts, and return the directions of the local optima, best first."""
    if x.shape[1] == groups:
        return [np.eye(groups)]
    # The least-squares slope finds a monotonic link, and the principal Hessian directions find one
    # with a maximum or minimum.
    slope = x.T @ (y - y.mean()) / len(y)
    bends, axes = np.linalg.eigh(x.T * (y - y.mean() - x @ slope) @ x)
    axes = axes[:, np.argsort(-np.abs(bends))]
    informed = [np.column_stack([slope, axes])[:, :groups], axes[:, :groups]]
    guesses = rng.normal(size=(_TRIED, x.shape[1], groups))
    guesses[::2, :, : groups - 1] = slope[:, None]

    def compute_misfit(direction: Floats) -> float:
        return IndexFit.from_direction(
            x, y, direction, SplineLink.from_index(x @ direction, count)
        ).sse

    starts = [
        *map(orthonormalise_columns, informed),
        *sorted(map(orthonormalise_columns, guesses), key=compute_misfit),
    ]
    fits = (_fit_and_move_knots(x, y, start, count) for start in starts[:_REFINED])
    return [fit.direction for fit in drop_duplicate_fits(fits)]


def drop_duplicate_fits(fits: Iterable[IndexFit]) -> list[IndexFit]:
    """Sort the fits, best first, and drop any whose direction is close to that of a better one."""
    kept: list[IndexFit] = []
    for fit in sorted(fits, key=lambda fit: fit.sse):
        if all(np.linalg.norm(other.complement.T @ fit.direction) > 0.15 for other in kept):
            kept.append(fit)
    return kept
