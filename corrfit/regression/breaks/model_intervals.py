"""Profile-likelihood intervals for the breaks of a nonlinear model."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np
from scipy.special import stdtrit

from corrfit.arrays import Mask
from corrfit.regression.breaks.drift import compute_drift_inflation
from corrfit.regression.breaks.intervals import (
    BreakProfile,
    calibrate_threshold_test,
    widen_solution,
)
from corrfit.regression.breaks.model_search import find_fences, list_positions, scan_break
from corrfit.regression.breaks.piecewise_model import ModelFits, PiecewiseModel, solve_damped
from corrfit.regression.breaks.search import move_break
from corrfit.regression.error_model.structure import ErrorModel
from corrfit.regression.linear.least_squares import solve_linear
from corrfit.regression.types import Estimate, Options, Problem, Solution


@dataclass(frozen=True)
class ModelProfile:
    """The profile of one break, with the fit for each of its sets."""

    profile: BreakProfile
    fits: ModelFits


@np.errstate(all="ignore")
def profile_model_break(
    model: PiecewiseModel, best: ModelFits, index: int, options: Options, errors: ErrorModel | None
) -> ModelProfile:
    """Find the interval of break `index` of the `best` fit, by a likelihood-ratio test."""
    breaks, regimes = best.breaks[0], best.laws.shape[1]
    dof = max(len(model.y) - int(model.mark_untied(regimes).sum()) - len(breaks), 1)
    t = float(stdtrit(dof, (1 + options.level) / 2))
    if model.continuity:
        inflation, critical = _inflate_kink_variance(model, best, index, options, errors), t**2
    else:
        inflation, critical = _calibrate_jump_test(model, best, index, dof, options.level)
    rounding = 1e-20 * np.sum((model.y * model.root_weights) ** 2)
    variance = inflation * max(best.rss[0], rounding) / dof

    # Each scan narrows to just beyond the outermost positions that the last one accepted.
    fences, low, high = find_fences(model, breaks, index), -np.inf, np.inf
    for _ in range(6):
        positions = np.union1d(list_positions(model, fences, low, high), breaks[index])
        fits = scan_break(model, move_break(breaks, index, positions), [best.laws])
        deviance = np.maximum(fits.rss - best.rss[0], 0) / variance
        is_inside = (deviance <= critical) | (positions == breaks[index])
        wider = np.flatnonzero(is_inside | _suits_clusters(model, best, fits, options.level))
        outer = np.clip([wider[0] - 1, wider[-1] + 1], 0, len(positions) - 1)
        low, high = positions[outer]
        if np.ptp(outer) > len(positions) / 2:
            break

    ends = positions[wider[[0, -1]]]
    if model.continuity:
        ends = (ends + positions[outer]) / 2
    else:  # a jump may lie anywhere before the nearest rejected position's gap
        ends = fences[np.searchsorted(fences, positions[outer]) - np.array([0, 1])]
    # If the test has not rejected when a regime runs out of rows, that side has no limit.
    limits = np.concatenate([[model.over.min()], breaks, [model.over.max()]])[[index, index + 2]]
    low, high = np.where(outer == wider[[0, -1]], limits, ends)
    likelihood, accepted = np.exp(-deviance[is_inside] / 2), fits.take(is_inside)
    profile = BreakProfile(
        Estimate(float(breaks[index]), float(high - low) / (2 * t), float(low), float(high)),
        np.vstack([breaks, accepted.breaks]),
        np.append(0, np.minimum(deviance[is_inside] / critical, 1)),
        np.append(0, likelihood / likelihood.sum()),
    )
    laws, rss = np.concatenate([best.laws, accepted.laws]), np.append(best.rss, accepted.rss)
    return ModelProfile(profile, ModelFits(profile.sets, laws, rss))


def _suits_clusters(model: PiecewiseModel, best: ModelFits, fits: ModelFits, level: float) -> Mask:
    """The jumps that a paired test of the clusters accepts. Each cluster may have its own jump."""
    if model.continuity or model.clusters is None or not model.clusters.any():
        return np.zeros(len(fits.rss), dtype=bool)
    excess = model.compute_residuals(fits) ** 2 - model.compute_residuals(best) ** 2
    losses = np.array([np.bincount(model.clusters, each) for each in excess])
    count = losses.shape[1]
    margin = stdtrit(count - 1, (1 + level) / 2) * losses.std(axis=1, ddof=1) / np.sqrt(count)
    return np.asarray(losses.mean(axis=1) < margin)


def _calibrate_jump_test(
    model: PiecewiseModel, best: ModelFits, index: int, dof: int, level: float
) -> tuple[float, float]:
    sides = np.repeat(best.laws[0, index : index + 2, None], len(model.y), axis=1)
    effect = np.nan_to_num(np.diff(model.evaluate(sides)[0], axis=0)[0], posinf=0, neginf=0)
    order = np.argsort(model.over, kind="stable")
    return calibrate_threshold_test(
        (effect * model.root_weights)[order],
        model.compute_residuals(best)[0, order],
        int(np.sum(model.over < best.breaks[0, index])),
        model.clusters[order] if model.clusters is not None and model.clusters.any() else None,
        dof,
        level,
    )


def _inflate_kink_variance(
    model: PiecewiseModel, best: ModelFits, index: int, options: Options, errors: ErrorModel | None
) -> float:
    """By how much dependent errors, and the other breaks, raise the variance of a kink.

    It comes from the linearised problem, in which each break is one more parameter.
    """
    breaks, count = best.breaks, best.breaks.shape[1]
    value, slopes = (a[0] for a in model.linearise(*model.tie_laws(best.laws, breaks), breaks))
    steps = 1e-7 * np.ptp(model.over) * np.eye(count)
    moved = model.tie_laws(np.repeat(best.laws, count, axis=0), breaks + steps)[0]
    shifts = np.nan_to_num(model.evaluate(moved[:, model.find_regimes(breaks)[0]])[0] - value).T
    problem = Problem(np.hstack([shifts[:, [index]], slopes]), model.y - value, model.weights)
    whole = Problem(np.hstack([shifts, slopes]), problem.y, model.weights, model.clusters)
    if options.assumes_even_scatter:
        whole, method = replace(whole, error_model=errors), Options("t", options.level)
    else:
        method = Options("hc3" if model.clusters is None else "cluster", options.level)
    plain = solve_linear(problem, Options("t", options.level)).estimates[0]
    wide = solve_linear(whole, method).estimates[index]
    if plain.high is None or wide.high is None or plain.low is None or wide.low is None:
        return 1.0
    drift = compute_drift_inflation(problem, 0, errors, options.level)
    return max(drift, ((wide.high - wide.low) / (plain.high - plain.low or np.inf)) ** 2)


@np.errstate(all="ignore")
def widen_for_breaks(
    model: PiecewiseModel, solutions: Sequence[Solution], profiles: Sequence[ModelProfile]
) -> list[Solution]:
    """Widen each regime's intervals and covariance, because the breaks were estimated."""
    laws = np.concatenate([each.fits.laws for each in profiles])
    shapes = np.concatenate([model.compute_covariances(each.fits) for each in profiles])
    regime, widened = model.find_regimes(profiles[0].fits.breaks[:1])[0], []
    for index, solution in enumerate(solutions):
        # Parameters may move far along a curve while the law hardly changes. For predictions, each
        # move is replaced by the straight one that changes the regime's fitted values alike.
        own, root = regime == index, model.root_weights[regime == index]
        every_row = (1, len(model.y), 1)
        value, slopes = (a[:, own] for a in model.evaluate(np.tile(laws[0, index], every_row)))
        changes = [model.evaluate(np.tile(law, every_row))[0][0, own] for law in laws[:, index]]
        slopes, changes = (
            np.nan_to_num(array * root[:, None], posinf=0, neginf=0)
            for array in (slopes, (np.array(changes) - value).T[None])
        )
        widened.append(
            widen_solution(
                solution,
                np.eye(laws.shape[2]),
                laws[:, index] - laws[0, index],
                shapes[:, index],
                [each.profile for each in profiles],
                straight_move=solve_damped(slopes, changes)[0].T,
            )
        )
    return widened
