"""Profile-t intervals: fix one parameter at a series of values, and refit the others."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from corrfit.arrays import Floats
from corrfit.regression.nonlinear.optimise import Curve, refit_curve

_STEPS = 80
_FAR = 1e6  # in linearised half-widths; an interval that extends beyond this is unbounded


def find_profile_limit(curve: Curve, index: int, trace: Floats, rise: float) -> float | None:
    """Find the value of parameter `index` at which the profiled sum of squares rises by `rise`.

    `curve.start` is the solution. `trace` (p,) is the change of all parameters from there to this
    limit of the linearised interval. A bound, or the edge of the model's domain, ends the interval
    early. Returns None if the interval is unbounded on this side.
    """
    from scipy.optimize import brentq

    best = curve.start
    least = curve.compute_cost(best)
    held = np.arange(len(best)) == index
    bound = (curve.upper if trace[index] > 0 else curve.lower)[index]
    limit = min((bound - best[index]) / trace[index], _FAR)
    path = {0.0: best}  # solutions inside the interval, by their distance in half-widths

    def measure_excess(distance: float) -> float:
        """Return a value that is negative inside the interval, and inf outside the domain."""
        *earlier, last = sorted(path)
        slope = (path[last] - path[earlier[-1]]) / (last - earlier[-1]) if earlier else trace
        value = best + distance * trace
        lower, upper = np.where(held, value, curve.lower), np.where(held, value, curve.upper)
        guesses = np.clip([path[last] + (distance - last) * slope, path[last]], lower, upper)
        found = refit_curve(
            replace(curve, start=min(guesses, key=curve.compute_cost), lower=lower, upper=upper)
        )
        gap = float(np.sqrt(max(found.cost - least, 0) / rise)) - 1
        if gap < 0 and distance > last * (1 + 1e-3):
            path[distance] = found.point
        return gap

    # The fit may worsen as a parameter nears zero and improve beyond it, so stop there first.
    near_zero = -0.99 * best[index] / trace[index]
    inner, step = 0.0, 0.5
    for _ in range(_STEPS):
        outer = min(inner + step, limit, near_zero if inner < near_zero else limit)
        gap = measure_excess(outer)
        if gap < 0 and outer == limit:
            return None if limit == _FAR else float(bound)
        if gap < 0:
            inner, step = outer, 2 * step
        # a long step may have missed the minimum, or left the domain
        elif gap > 0.5 and step > 1e-9:
            step = (outer - inner) / 4
        else:
            closes = gap <= 0.5 and measure_excess(inner) < 0 < measure_excess(outer)
            if closes:
                outer = brentq(lambda at: min(measure_excess(at), 1), inner, outer, xtol=1e-8)
            return float(best[index] + outer * trace[index])
    return None
