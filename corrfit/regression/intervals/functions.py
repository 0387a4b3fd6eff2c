"""The range of a function of the estimates over their confidence region.

The region is scaled so that its shadow on any line is the confidence interval along that line. The
range is then exact for a monotone function of a linear combination, and is Fieller's interval for a
ratio. Here the region is the unit ball, and a function takes points (m, k) and gives values (m,).
"""

from __future__ import annotations

from collections.abc import Callable

import numpy as np

from corrfit.arrays import Floats

_DIRECTIONS = 256
_RADII = (1.0, 0.7, 0.4)
_REFINEMENTS = 60


@np.errstate(all="ignore")
def find_highest(function: Callable[[Floats], Floats], k: int) -> float:
    """Return the highest value in the unit ball of k dimensions, where the function has one."""
    directions = np.random.default_rng(0).standard_normal((_DIRECTIONS, k))
    directions /= np.linalg.norm(directions, axis=1, keepdims=True)
    points = np.vstack([np.zeros((1, k)), *(radius * directions for radius in _RADII)])
    best, highest, step = points[0], -np.inf, 1.0
    lengths = 0.5 ** np.arange(-4, 30)[:, None]
    for _ in range(_REFINEMENTS):
        values = np.nan_to_num(function(points), nan=-np.inf, posinf=np.inf, neginf=-np.inf)
        gain = values.max() - highest
        if gain > 0:
            best, highest = points[values.argmax()], float(values.max())
        if not gain > 1e-11 * abs(highest):
            step /= 1000
        if step < 1e-8 or np.isinf(highest):
            break
        # Step along the gradient, and also at random, which follows the edge of the domain.
        ahead, behind = np.split(function(best + 1e-6 * np.vstack([np.eye(k), -np.eye(k)])), 2)
        slope = np.nan_to_num(ahead - behind, posinf=0, neginf=0)
        slope /= np.linalg.norm(slope) or 1.0
        points = np.vstack([slope, best + lengths * slope, best + step * directions[:32]])
        points /= np.maximum(np.linalg.norm(points, axis=1, keepdims=True), 1.0)
    return highest


def find_lowest(function: Callable[[Floats], Floats], k: int) -> float:
    """Return the lowest value in the unit ball of k dimensions, where the function has one."""
    return -find_highest(lambda points: -function(points), k)
