"""Statistics of a logged signal, whose neighbouring readings are not independent."""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np
from scipy.special import stdtr

from corrfit.arrays import Floats

# Longer signals are averaged in blocks first, which leaves the variance of their mean as it is.
_MOST_BLOCKS = 1024
_FEWEST_FOR_STEADINESS = 12
_PLAIN_CHANGE = 15  # standard deviations of the readings, which no autocorrelation explains


class MeanError(NamedTuple):
    standard_error: float
    freedom: float  # its degrees of freedom: n - 1, or fewer with autocorrelation


class Unsteadiness(NamedTuple):
    """How much a signal's level moves within a window."""

    change: float  # between the highest and the lowest level
    p_value: float  # of so large a change in a steady signal


def estimate_mean_error(readings: Floats) -> MeanError:
    """The standard error of the mean, allowing for autocorrelation. NaN for a single reading."""
    if len(readings) < 2:
        return MeanError(math.nan, math.inf)
    blocks = _average_in_blocks(readings, _MOST_BLOCKS)
    variance, freedom = _estimate_long_run_variance(blocks - blocks.mean(), n_fitted=1)
    return MeanError(math.sqrt(variance / len(blocks)), freedom)


def estimate_slope(times: Floats, readings: Floats) -> tuple[float, float]:
    """The least-squares slope, and its standard error allowing for autocorrelation."""
    if len(readings) < 2 or not np.ptp(times):
        return math.nan, math.nan
    centred = times - times.mean()
    spread = float(centred @ centred)
    slope = float(centred @ (readings - readings.mean())) / spread
    if len(readings) < 3:
        return slope, math.nan
    blocks = _average_in_blocks(readings - slope * centred, _MOST_BLOCKS)
    variance, _ = _estimate_long_run_variance(blocks - blocks.mean(), n_fitted=2)
    return slope, math.sqrt(variance * len(readings) / len(blocks) / spread)


def measure_unsteadiness(readings: Floats) -> Unsteadiness:
    """Compare the levels of successive parts of the window with the noise of the signal.

    A transient would inflate an estimate of the noise, and so hide itself. The noise is therefore
    taken from the quieter half of the window, about a straight line. A change that is within the
    scatter of single readings does not count, however certain it is.
    """
    if len(readings) < _FEWEST_FOR_STEADINESS:
        return Unsteadiness(0.0, 1.0)
    blocks = _average_in_blocks(readings, _MOST_BLOCKS)
    n_parts = 8 if len(blocks) >= 48 else 4
    levels = _average_in_blocks(blocks, n_parts, exact=True)
    change = float(np.ptp(levels))
    sample = readings[:: max(1, len(readings) // _MOST_BLOCKS)]
    scatter = min(_remove_line(half).std() for half in np.array_split(sample, 2))
    if change <= 2.5 * scatter or change <= 0.75 * _find_resolution(sample):
        return Unsteadiness(change, 1.0)
    if change > _PLAIN_CHANGE * (1 + 12 / len(sample)) * scatter:
        return Unsteadiness(change, 0.0)
    variance, freedom = min(
        _estimate_long_run_variance(_remove_line(half), n_fitted=2)
        for half in np.array_split(blocks, 2)
    )
    # The factor 2 allows for choosing the quieter half, and for the slow noise that its line takes.
    error = math.sqrt(2 * 2 * variance * n_parts / len(blocks))
    if not error:
        return Unsteadiness(change, 0.0)
    pairs = n_parts * (n_parts - 1) / 2
    return Unsteadiness(change, min(1.0, 2 * pairs * float(stdtr(freedom, -change / error))))


def unwrap_directions(angles: Floats) -> Floats:
    """Remove the jumps of a direction, as from 359° to 1°. Its mean stays in the range of the dial.

    Angles that span more than a turn are no directions, and are left as they are.
    """
    is_known = np.isfinite(angles)
    known = angles[is_known]
    steps = np.diff(known)
    is_jump = np.abs(steps) > 0.75 * math.tau
    if not is_jump.any() or np.ptp(known) > math.tau * (1 + 1e-9):
        return angles
    smooth = known - math.tau * np.append(0, np.cumsum(np.sign(steps) * is_jump))
    start = -math.pi if known.min() < -math.pi / 2 else 0.0
    unwrapped: Floats = angles.copy()
    unwrapped[is_known] = smooth - math.tau * math.floor((smooth.mean() - start) / math.tau + 1e-12)
    return unwrapped


def _find_resolution(readings: Floats) -> float:
    """The smallest step between two readings. A display that flickers by one digit is steady."""
    steps = np.diff(np.unique(readings))
    return float(steps.min()) if len(steps) else 0.0


def _average_in_blocks(values: Floats, most: int, *, exact: bool = False) -> Floats:
    """The means of equal blocks: at `most` so many, or with `exact` just so many, nearly equal."""
    if exact:
        starts = np.arange(most) * len(values) // most
        means: Floats = np.add.reduceat(values, starts) / np.diff(starts, append=len(values))
        return means
    size = -(-len(values) // most)
    return np.asarray(values[len(values) % size :].reshape(-1, size).mean(axis=1), dtype=float)


def _remove_line(values: Floats) -> Floats:
    position = np.arange(len(values)) - (len(values) - 1) / 2
    residuals: Floats = (
        values - values.mean() - position * (position @ values) / (position @ position)
    )
    return residuals


def _estimate_long_run_variance(residuals: Floats, n_fitted: int) -> tuple[float, float]:
    """The sum of the autocovariances at all lags, and its degrees of freedom.

    The sum stops where the sums of neighbouring pairs stop being positive: the initial monotone
    sequence estimator of Geyer (1992). Each of the `n_fitted` coefficients that was taken out of
    the residuals lowers every autocovariance, which is corrected for. The result is never less
    than for independent readings, as which they are taken if neighbours show no clear likeness.
    """
    n = len(residuals)
    size = 1 << (2 * n - 1).bit_length()
    covariances = (
        np.fft.irfft(np.abs(np.fft.rfft(residuals, size)) ** 2, size)[: max(n // 2, 1)] / n
    )
    independent = float(covariances[0]) * n / max(n - n_fitted, 1)
    pairs = covariances[: len(covariances) // 2 * 2].reshape(-1, 2).sum(axis=1)
    count = int(np.argmax(np.append(pairs, 0) <= 0))
    total = 2 * float(np.minimum.accumulate(pairs[:count]).sum()) - float(covariances[0])
    if n < 8 or total <= independent or covariances[1] < covariances[0] * 0.75 / math.sqrt(n):
        return independent, max(n - n_fitted, 1)
    lags = 4 * count - 1
    total /= max(1 - n_fitted * lags / n, 0.5)
    return total, max(n * independent / total - n_fitted, 3)
