"""Find where the domain of a model ends, so that an optimum on that edge needs no bounds."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from corrfit.arrays import Floats
from corrfit.regression.nonlinear.optimise import Curve, compute_gauss_newton_step

_HALVINGS = 120


def bound_at_edges(curve: Curve, point: Floats) -> Curve | None:
    """Return the curve with a bound on each parameter whose next step would leave the domain.

    In (h - h0)^n, the lowest h becomes the upper bound of h0. An edge that moves with the other
    parameters is not a bound. The result is None if there is no such edge.
    """
    if not np.isfinite(curve.compute_cost(point)):
        return None
    lower, upper = curve.lower.copy(), curve.upper.copy()
    for index, target in enumerate(compute_gauss_newton_step(curve, point)[0]):
        if (edge := _find_edge(curve, point, index, target)) is not None:
            (upper if target > point[index] else lower)[index] = edge
    is_new = (lower != curve.lower).any() or (upper != curve.upper).any()
    return replace(curve, lower=lower, upper=upper) if is_new and (lower < upper).all() else None


def _find_edge(curve: Curve, point: Floats, index: int, target: float) -> float | None:
    """Return the last value of a parameter, on its way to `target`, that is in the domain."""

    def is_defined(value: float, others: Floats = point) -> bool:
        moved = others.copy()
        moved[index] = value
        return bool(np.isfinite(curve.value(moved)).all())

    inside, outside = float(point[index]), target
    if not np.isfinite(target) or is_defined(target):
        return None
    for _ in range(_HALVINGS):
        middle = 0.0 if inside * outside < 0 else (inside + outside) / 2
        if middle in (inside, outside):
            break
        inside, outside = (middle, outside) if is_defined(middle) else (inside, middle)
    # Where the model grows without limit, as ln(h - h0) does, the edge is not a possible value.
    near, edge = point.copy(), point.copy()
    near[index], edge[index] = inside - 1e3 * (outside - inside), inside
    if not np.isclose(curve.compute_cost(near), curve.compute_cost(edge), rtol=0.02, atol=0):
        return None
    changes = 1e-3 * np.vstack([np.diag(point), -np.diag(point)])
    is_fixed = all(
        is_defined(inside, others) and not is_defined(outside, others)
        for others in np.clip(point + changes, curve.lower, curve.upper)
    )
    return inside if is_fixed else None
