"""Solvers that work on whole arrays at once."""

from collections.abc import Callable
from math import log

import numpy as np

from corrfit.arrays import Floats

_BLOCK = 8192  # small enough for the temporaries to stay in the processor's cache
_CLAMOND_FROM = 1000.0  # the Reynolds number from which two of his steps reach full precision


def solve_colebrook(reynolds: Floats, relative_roughness: Floats) -> Floats:
    """Darcy's f from Colebrook's equation, for any positive Reynolds number.

    With x = ln(10) / (2 sqrt(f)) the equation is x + ln(rough + x / scale) = 0.
    """
    all_reynolds, all_roughness = reynolds.ravel(), relative_roughness.ravel()
    darcy = np.empty(all_reynolds.size)
    for start in range(0, darcy.size, _BLOCK):
        block = slice(start, start + _BLOCK)
        scale, rough = all_reynolds[block] * (log(10) / 5.02), all_roughness[block] / 3.7
        x = _solve_by_clamond(scale, rough)
        slow = all_reynolds[block] < _CLAMOND_FROM
        if slow.any():
            x[slow] = _solve_by_newton(scale[slow], rough[slow])
        darcy[block] = (log(10) / 2 / x) ** 2
    return darcy.reshape(reynolds.shape)


def _solve_by_clamond(scale: Floats, rough: Floats) -> Floats:
    """Two fourth-order steps: Clamond (2009), Ind. Eng. Chem. Res. 48, 3665-3671."""
    x: Floats = np.log(scale) - 0.2
    offset = scale * rough
    for _ in range(2):
        inner = offset + x
        slope = inner + 1
        error = (x + np.log(inner / scale)) / slope
        x -= error * inner * ((slope + error / 2) / (slope + error * (1 + error / 3)))
    return x


def _solve_by_newton(scale: Floats, rough: Floats) -> Floats:
    """exp(-x) - rough - x / scale is convex, so steps from zero climb steadily to its root."""
    x = np.zeros_like(scale)
    for _ in range(11):
        decay = np.exp(-x)
        x += (scale * (decay - rough) - x) / (scale * decay + 1)
    return x


def solve_rising(function: Callable[[Floats], Floats], target: Floats) -> Floats:
    """The positive x at which a rising function reaches the target, or jumps over it.

    Bisects the logarithm between 1e-30 and 1e30 to full precision; NaN if the root is beyond,
    or if the function has no value on the way.
    """
    smallest, largest = 1e-30, 1e30
    low, high = np.full(target.shape, smallest), np.full(target.shape, largest)
    for _ in range(60):
        middle = np.sqrt(low * high)
        excess = function(middle) - target
        low, high = np.where(excess < 0, middle, low), np.where(excess < 0, high, middle)
        low[np.isnan(excess)] = np.nan
    return np.where((low > smallest) & (high < largest), high, np.nan)
