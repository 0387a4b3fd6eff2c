"""A nonlinear model with its own parameters in each regime, fitted for many sets of breaks at once.

Throughout, `breaks` has the shape (sets, count) and `laws` the shape (sets, count + 1, p).

Where the regimes must meet, some parameters of each upper regime are tied: they follow from the
regime below. With one predictor that is one parameter, such as the prefactor. With several, it is
as many as make the laws meet for all values of the others.
"""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from corrfit.arrays import Floats, Ints, Mask
from corrfit.regression.factorisation import split_into_blocks

_CELLS = 1_000_000  # the largest number of elements in a temporary array
_STEPS = 60
_RIDGE = 1e-14


@dataclass(frozen=True)
class Continuity:
    """What makes the regimes meet.

    `evaluate` takes parameters (m, p) and a value (m,) of `over` for each. It returns the model
    (m, k) there, for k settings of the other predictors, and its slopes (m, k, p).
    """

    evaluate: Callable[[Floats, Floats], tuple[Floats, Floats]]
    tied: Mask  # (p,)


@dataclass(frozen=True)
class ModelFits:
    """The best laws for each set of breaks, and their sums of squares; inf where there is none."""

    breaks: Floats
    laws: Floats
    rss: Floats

    def take(self, sets: Ints | Mask) -> ModelFits:
        return ModelFits(self.breaks[sets], self.laws[sets], self.rss[sets])

    def take_best(self) -> ModelFits:
        return self.take(np.argsort(self.rss, kind="stable")[:1])


@dataclass(frozen=True)
class PiecewiseModel:
    """A model and its n rows.

    `evaluate` takes parameters (m, n, p) for each row. It returns the model (m, n) on the scale
    that is fitted, with NaN outside its domain, and its slopes (m, n, p).
    """

    evaluate: Callable[[Floats], tuple[Floats, Floats]]
    y: Floats
    over: Floats
    lower: Floats  # (p,) the bounds of the parameters
    upper: Floats
    weights: Floats | None = None
    clusters: Ints | None = None
    continuity: Continuity | None = None

    @cached_property
    def root_weights(self) -> Floats:
        return np.ones(len(self.y)) if self.weights is None else np.sqrt(self.weights)

    def find_regimes(self, breaks: Floats) -> Ints:
        """The regime (sets, n) of each row. One at a break, to within rounding, lies above it."""
        over = self.over + 1e-13 * np.abs(self.over)
        return np.asarray(np.sum(over >= breaks[:, :, None], axis=1))

    def mark_untied(self, regimes: int) -> Mask:
        """Mark the q parameters that are estimated, in an array (regimes, p)."""
        untied = np.ones((regimes, len(self.lower)), dtype=bool)
        if self.continuity:
            untied[1:] = ~self.continuity.tied
        return untied

    def tie_laws(self, laws: Floats, breaks: Floats) -> tuple[Floats, Floats]:
        """Solve for the tied parameters, from the values that they have. NaN marks a failure.

        Also return the slopes (sets, regimes, p, q) of all the parameters by the estimated ones.
        """
        sets, regimes, p = laws.shape
        untied = self.mark_untied(regimes)
        reading = np.tile(np.eye(regimes * p)[:, untied.ravel()], (sets, 1, 1))
        laws, reading = laws.copy(), reading.reshape(sets, regimes, p, -1)
        if self.continuity is None:
            return laws, reading
        evaluate, tied = self.continuity.evaluate, self.continuity.tied
        for above in range(1, regimes):
            at, law = breaks[:, above - 1], laws[:, above]
            wanted, below = evaluate(laws[:, above - 1], at)
            for _ in range(25):
                value, slopes = evaluate(law, at)
                size = np.abs(wanted) + np.abs(slopes * law[:, None]).sum(axis=2)
                is_open = np.abs(wanted - value).max(axis=1) > 1e-13 * size.max(axis=1)
                if not is_open.any():
                    break
                law[:, tied] += solve_damped(slopes[..., tied], (wanted - value)[..., None])[..., 0]
            is_met = np.abs(wanted - value).max(axis=1) <= 1e-9 * size.max(axis=1)
            law[~is_met | ((law < self.lower) | (law > self.upper)).any(axis=1)] = np.nan
            moves = below @ reading[:, above - 1] - slopes @ reading[:, above]
            reading[:, above][:, tied] = solve_damped(slopes[..., tied], moves)
        return laws, reading

    def linearise(self, laws: Floats, reading: Floats, breaks: Floats) -> tuple[Floats, Floats]:
        """Return the values (sets, n), and their slopes (sets, n, q) by the untied parameters."""
        regime = self.find_regimes(breaks)
        value, slopes = self.evaluate(laws[np.arange(len(laws))[:, None], regime])
        slopes = np.where(np.isfinite(slopes), slopes, 0.0)
        parts = (
            (slopes * (regime == index)[..., None]) @ reading[:, index]
            for index in range(laws.shape[1])
        )
        return value, sum(parts, np.zeros(1))

    @np.errstate(all="ignore")
    def compute_residuals(self, fits: ModelFits) -> Floats:
        """Return the weighted residuals (sets, n)."""
        rows = np.arange(len(fits.laws))[:, None], self.find_regimes(fits.breaks)
        return (self.y - self.evaluate(fits.laws[rows])[0]) * self.root_weights

    @np.errstate(all="ignore")
    def fit(self, breaks: Floats, starts: Floats) -> ModelFits:
        """Improve the laws `starts` for each set of breaks, by Levenberg-Marquardt steps."""
        starts = np.broadcast_to(starts, (len(breaks), *starts.shape[1:]))
        blocks = split_into_blocks(len(breaks), max(_CELLS // (starts[0].size * len(self.y)), 1))
        laws, rss = zip(*(self._descend(breaks[b], starts[b]) for b in blocks), strict=True)
        return ModelFits(breaks, np.concatenate(laws), np.concatenate(rss))

    @np.errstate(all="ignore")
    def compute_covariances(self, fits: ModelFits) -> Floats:
        """Return each regime's covariance (sets, regimes, p, p), for errors of variance 1."""
        found = []
        for index in range(len(fits.laws)):  # one at a time, since there may be many rows
            _, reading, _, slopes = self._assess(fits.laws[[index]], fits.breaks[[index]])
            spread = reading[0] @ solve_damped(slopes, np.linalg.qr(slopes)[0])[0]
            found.append(spread @ spread.transpose(0, 2, 1))
        return np.array(found)

    def _assess(self, laws: Floats, breaks: Floats) -> list[Floats]:
        """Return the tied laws and their slopes, and the weighted residuals and their slopes."""
        laws, reading = self.tie_laws(laws, breaks)
        value, slopes = self.linearise(laws, reading, breaks)
        root = self.root_weights
        return [laws, reading, (self.y - value) * root, slopes * root[:, None]]

    def _descend(self, breaks: Floats, starts: Floats) -> tuple[Floats, Floats]:
        state = laws, reading, residuals, slopes = self._assess(starts, breaks)
        rss, damping = _sum_squares(residuals), np.full(len(breaks), 1e-6)
        active, untied = np.flatnonzero(np.isfinite(rss)), self.mark_untied(laws.shape[1])
        for _ in range(_STEPS):
            if not len(active):
                break
            # A parameter that presses on its bound is held there.
            rises = (residuals[active, None] @ slopes[active])[:, 0] > 0
            at_lower, at_upper = ((laws[active] == b)[:, untied] for b in (self.lower, self.upper))
            columns = slopes[active] * ~np.where(rises, at_upper, at_lower)[:, None]
            step = solve_damped(columns, residuals[active, :, None], damping[active])
            moved = laws[active] + (reading[active] @ step[:, None])[..., 0]
            trial = self._assess(np.clip(moved, self.lower, self.upper), breaks[active])
            gain = 1 - (found := _sum_squares(trial[2])) / rss[active]
            for old, new in zip((*state, rss), (*trial, found), strict=True):
                old[active[gain > 0]] = new[gain > 0]
            # So small a gain no longer matters to any test, unless damping kept the step short.
            is_done = (np.abs(gain) < 1e-5 / len(self.y)) & (damping[active] <= 1e-6)
            damping[active] *= np.where(gain > 0, 0.15, 12.0)
            active = active[~is_done & (damping[active] < 1e4)]
        return laws, rss


def _sum_squares(residuals: Floats) -> Floats:
    sums = np.einsum("mn,mn->m", residuals, residuals)
    return np.where(np.isfinite(sums), sums, np.inf)


def solve_damped(columns: Floats, targets: Floats, damping: Floats | float = 0.0) -> Floats:
    """Solve m ridge regressions of `targets` (m, n, r) on `columns` (m, n, k) of any scale."""
    lengths = np.sqrt(np.einsum("mnk,mnk->mk", columns, columns))
    usable = np.isfinite(lengths) & (lengths > 1e-140)
    lengths = np.where(usable, lengths, 1)
    unit = np.where(usable[:, None], columns / lengths[:, None], 0).transpose(0, 2, 1)
    ridge = (np.reshape(damping, (-1, 1, 1)) + _RIDGE) * np.eye(columns.shape[2])
    solved = np.linalg.solve(unit @ unit.transpose(0, 2, 1) + ridge, unit @ targets)
    return np.asarray(solved / lengths[..., None])
