"""Find a local minimum of a nonlinear model's sum of squares, and check convergence."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from corrfit.arrays import Floats, Ints, Mask
from corrfit.regression.factorisation import EPSILON, RANK_TOLERANCE, apply_weights
from corrfit.regression.nonlinear.start_search import StartSearch

# The convergence tolerance for the relative offset of Bates and Watts: the fraction of the
# residuals' norm that one more step could remove. It does not depend on units.
_OFFSET = 1e-6


@dataclass(frozen=True)
class Curve:
    """The nonlinear regression problem `y ≈ value(parameters)`.

    `value` and `jacobian` take the parameters (p,), and may return NaN outside the model's domain.
    `start`, `lower` and `upper` have shape (p,). `y`, `weights` and `clusters` are as in `Problem`.
    With a `search`, other starting values are tried too, and `start` may hold NaN for no value.
    """

    value: Callable[[Floats], Floats]  # (n,)
    jacobian: Callable[[Floats], Floats]  # (n, p)
    y: Floats
    start: Floats
    lower: Floats  # -inf where there is no bound; equal bounds fix a parameter
    upper: Floats
    weights: Floats | None = None
    clusters: Ints | None = None
    search: StartSearch | None = None
    labels: tuple[str, ...] = ()  # of the parameters, for messages

    def compute_misfit(self, point: Floats) -> Floats:
        """Return the weighted differences (n,) of fitted minus measured values."""
        return apply_weights(self.value(point) - self.y, self.weights)

    def compute_cost(self, point: Floats) -> float:
        """Return the weighted residual sum of squares, or inf outside the model's domain."""
        misfit = self.compute_misfit(point)
        cost = float(misfit @ misfit)
        return cost if np.isfinite(cost) else np.inf

    def compute_jacobian(self, point: Floats) -> Floats:
        """Return the Jacobian (n, p) of the model.

        Finite differences replace entries whose formula is not finite, as for x^n at x = 0.
        """
        exact = np.array(self.jacobian(point), dtype=float)
        for column in np.flatnonzero(~np.isfinite(exact).all(axis=0)):
            for direction in (1, -1):
                step = np.zeros(len(point))
                step[column] = direction * 1e-8 * (abs(point[column]) or 1)
                quotient = (self.value(point + step) - self.value(point)) / step[column]
                np.copyto(exact[:, column], quotient, where=~np.isfinite(exact[:, column]))
        return np.where(np.isfinite(exact), exact, 0)

    def compute_weighted_jacobian(self, point: Floats) -> Floats:
        """Return the Jacobian (n, p) of `compute_misfit`."""
        return apply_weights(self.compute_jacobian(point), self.weights)

    def find_free_parameters(self, point: Floats) -> Mask:
        """Return a mask (p,) of the parameters that are strictly within their bounds."""
        return (self.lower < point) & (point < self.upper)


@dataclass(frozen=True)
class SearchResult:
    """The end point of a local search, and whether it is a stationary point within the bounds."""

    point: Floats
    cost: float
    converged: bool


def refit_curve(curve: Curve) -> SearchResult:
    """Fit from a start that is close to the solution, as for a resample or a profile."""
    if not np.isfinite(curve.compute_cost(curve.start)):
        return SearchResult(curve.start, np.inf, False)
    quick = polish_solution(curve, curve.start, _OFFSET)
    return quick if quick.converged else search_trust_region(curve, curve.start, True, 200)


def estimate_rounding_error(curve: Curve) -> float:
    """Return the norm of the weighted residuals that rounding errors alone could cause."""
    return 100 * EPSILON * float(np.linalg.norm(apply_weights(curve.y, curve.weights)))


def search_trust_region(curve: Curve, start: Floats, by_slope: bool, budget: int) -> SearchResult:
    """Run SciPy's trust-region search for at most `budget` evaluations.

    Steps are scaled by the columns of the Jacobian if `by_slope`, and otherwise by the starting
    values.
    """
    from scipy.optimize import least_squares

    free = curve.lower < curve.upper
    # SciPy's first step and tolerances are absolute, so scale parameters and residuals to 1.
    size = np.where(start == 0, 1, np.abs(start))[free]
    unit = np.sqrt(curve.compute_cost(start)) or 1

    def restore_point(scaled: Floats) -> Floats:
        whole = start.copy()
        whole[free] += (scaled - 1) * size
        return np.clip(whole, curve.lower, curve.upper)

    try:
        found = least_squares(
            lambda scaled: curve.compute_misfit(restore_point(scaled)) / unit,
            np.ones(len(size)),
            lambda scaled: (
                curve.compute_weighted_jacobian(restore_point(scaled))[:, free] * (size / unit)
            ),
            bounds=[1 + (bound - start)[free] / size for bound in (curve.lower, curve.upper)],
            x_scale="jac" if by_slope else 1.0,
            ftol=1e-14,
            xtol=1e-14,
            gtol=None,
            max_nfev=budget,
        )
    except (ValueError, np.linalg.LinAlgError):  # an overflow inside the solver
        return polish_solution(curve, start, 0)
    return polish_solution(curve, restore_point(found.x), 0)


def polish_solution(curve: Curve, point: Floats, enough: float) -> SearchResult:
    """Take Gauss-Newton steps while they keep getting shorter.

    They add digits that a comparison of sums of squares cannot resolve, and put a parameter exactly
    on a bound that a trust region only approaches. A converged search stops early once the relative
    offset is at most `enough`.
    """
    cost, floor = curve.compute_cost(point), estimate_rounding_error(curve)
    best, shortest = SearchResult(point, cost, False), np.inf
    for _ in range(40 if np.isfinite(cost) else 0):
        target, gain, noise = compute_gauss_newton_step(curve, point)
        landed = bool(
            (curve.find_free_parameters(target) == curve.find_free_parameters(point)).all()
        )
        if not gain < shortest and (best.converged or not landed):
            break
        stalled, shortest = gain >= shortest, gain
        best = SearchResult(point, cost, landed and gain <= _OFFSET * np.sqrt(cost) + floor + noise)
        if stalled or (best.converged and gain <= enough * np.sqrt(cost)):
            break
        after = curve.compute_cost(target)
        if np.sqrt(after) > np.sqrt(cost) * (1 + 1e-12) + floor + noise:
            break
        point, cost = target, after
    return best


def compute_gauss_newton_step(curve: Curve, point: Floats) -> tuple[Floats, float, float]:
    """Solve the linearised problem within the bounds.

    Returns the new parameters (p,), the norm of the change in the fitted values, and the norm of
    the change that rounding the parameters could cause.
    """
    slopes, lengths = normalise_columns(curve.compute_weighted_jacobian(point))
    free = (curve.lower < curve.upper) & slopes.any(axis=0)
    if not free.any():
        return point, 0, 0
    lengths = lengths[free]
    left, singular, right = np.linalg.svd(slopes[:, free], full_matrices=False)
    kept = singular > RANK_TOLERANCE * singular[0]
    wanted = -curve.compute_misfit(point) @ left[:, kept]
    move = (wanted / singular[kept]) @ right[kept]
    low, high = ((bound - point)[free] * lengths for bound in (curve.lower, curve.upper))
    matrix = singular[kept, None] * right[kept]
    side = np.zeros(len(move))
    if ((move < low) | (move > high)).any():
        from scipy.optimize import lsq_linear

        unit = np.linalg.norm(wanted)
        bounds = low / unit, np.maximum(high / unit, np.nextafter(low / unit, np.inf))
        bounded = lsq_linear(matrix, wanted / unit, bounds, method="bvls", tol=1e-14)
        move, side = bounded.x * unit, bounded.active_mask
    target = point.copy()
    target[free] = np.select(
        [side < 0, side > 0], [curve.lower[free], curve.upper[free]], point[free] + move / lengths
    )
    noise = 4 * EPSILON * float(np.abs(point[free]) @ lengths)
    return np.clip(target, curve.lower, curve.upper), float(np.linalg.norm(matrix @ move)), noise


def normalise_columns(slopes: Floats) -> tuple[Floats, Floats]:
    """Return the columns scaled to norm 1, and their norms.

    A column whose norm underflows or overflows becomes zero.
    """
    lengths = np.linalg.norm(slopes, axis=0)
    usable = (lengths > 1e-150) & np.isfinite(lengths)
    return np.where(usable, slopes / lengths, 0), lengths
