"""Estimate the variance components by restricted maximum likelihood (REML), with their errors."""

from __future__ import annotations

from dataclasses import dataclass
from itertools import combinations

import numpy as np

from corrfit.arrays import Floats
from corrfit.errors import CorrfitError
from corrfit.progress import announce
from corrfit.regression.error_model.likelihood import RestrictedLikelihood
from corrfit.regression.error_model.structure import ErrorModel, VarianceComponents

_STEP = 1e-3  # for the central differences
_ITERATIONS = 200
_SETTLED = 1e-9  # the fall in deviance that one more step could give
_FLAT = 1e-5  # a smaller curvature of the deviance cannot be told from rounding errors


@dataclass(frozen=True)
class Sensitivity:
    """How results change when the variance components move by one standard error.

    The components can err in k independent ways, which are the first axis of each array.
    """

    coefficients: Floats  # (k, p)
    covariance: Floats  # (k, p, p) of the coefficients
    variance: Floats  # (k,) the square of the scatter
    power: Floats  # (k,)
    correlation: Floats  # (k,)
    rig_covariance: Floats  # (k, q, q)


def estimate_components(
    model: ErrorModel, x: Floats, residuals: Floats, resolution: float
) -> tuple[VarianceComponents, Sensitivity]:
    """Maximise the restricted likelihood, for a design x (n, p) of full rank.

    `residuals` (n,) are those of any reasonable fit. `resolution` is the smallest scatter that
    rounding errors allow to be seen.
    """
    with np.errstate(all="ignore"):
        likelihood = RestrictedLikelihood(model, x, residuals, resolution)
        points, factors, hessian = _find_lowest_minimum(likelihood)
    k = points.shape[1]
    curvatures, axes = np.linalg.eigh(hessian)
    errors = axes * np.sqrt(2 / np.maximum(curvatures, _FLAT))

    def differentiate(values: Floats) -> Floats:
        slopes = (values[1 : k + 1] - values[k + 1 : 2 * k + 1]) / (2 * _STEP)
        return np.tensordot(errors.T, slopes, axes=1)

    at = likelihood.read_parameters(points)
    inverses = np.linalg.inv(factors[:, :-1, :-1])
    sensitivity = Sensitivity(
        differentiate((inverses @ factors[:, :-1, -1:])[..., 0]),
        differentiate(inverses @ inverses.transpose(0, 2, 1)),
        differentiate(at.scatter**2),
        differentiate(at.power),
        differentiate(at.correlation),
        differentiate(at.rig_covariance),
    )
    # A standard deviation whose parameter has all but reached zero is reported as zero.
    best = np.where(np.abs(points[:1]) < _STEP / 10, 0.0, points[:1])
    return likelihood.read_parameters(best).select(0), sensitivity


def _find_lowest_minimum(likelihood: RestrictedLikelihood) -> tuple[Floats, Floats, Floats]:
    """Minimise from the best start at each starting correlation. Returns as `_minimise_deviance`.

    The level of a rig and a slow drift within it look alike, so each may give a minimum of its own.
    """
    starts = likelihood.starts
    deviance, correlation = likelihood.evaluate(starts)[0], likelihood.read_parameters(starts)[2]
    minima, failures = [], []
    for value in np.unique(correlation):
        members = np.flatnonzero(correlation == value)
        try:
            start = starts[members[np.argmin(deviance[members])]]
            minima.append(_minimise_deviance(likelihood, start))
        except CorrfitError as error:
            failures.append(error)
    if not minima:
        raise failures[0]
    if len(minima) == 1:
        return minima[0]
    return minima[np.argmin(likelihood.evaluate(np.array([each[0][0] for each in minima]))[0])]


def _minimise_deviance(
    likelihood: RestrictedLikelihood, point: Floats
) -> tuple[Floats, Floats, Floats]:
    """Run Newton's method, with derivatives by central differences from one batch of points.

    Returns the last batch, whose first point is the minimum, its R factors, and the Hessian.
    """
    k = len(point)
    pairs = np.array(list(combinations(range(k), 2)), dtype=np.intp).reshape(-1, 2).T
    single = _STEP * np.eye(k)
    double = single[pairs[0]] + single[pairs[1]]
    offsets = np.vstack([np.zeros((1, k)), single, -single, double, -double])
    deviance, factors = likelihood.evaluate(point + offsets)
    for _ in range(_ITERATIONS):
        announce("Estimating the scatter")
        if not np.isfinite(deviance).all():
            break
        rise = deviance - deviance[0]
        up, down = rise[1 : k + 1], rise[k + 1 : 2 * k + 1]
        own = up + down
        both = rise[2 * k + 1 :].reshape(2, -1).sum(axis=0)
        hessian = np.diag(own)
        hessian[pairs[0], pairs[1]] = hessian[pairs[1], pairs[0]] = (
            both - own[pairs[0]] - own[pairs[1]]
        ) / 2
        hessian /= _STEP**2
        step, gain = _choose_step((up - down) / (2 * _STEP), hessian)
        while gain > _SETTLED:
            trial = likelihood.evaluate(point + step + offsets)
            if trial[0][0] < deviance[0]:
                break
            step, gain = step / 4, gain / 4
        else:
            return point + offsets, factors, hessian
        point, (deviance, factors) = point + step, trial
    raise CorrfitError(
        "the sizes of the errors could not be estimated",
        remedy="Add rows, or fit with fewer of `random`, `order` and `scatter`.",
    )


def _choose_step(gradient: Floats, hessian: Floats) -> tuple[Floats, float]:
    """Return a step that leads downhill, and about how far it should lower the deviance."""
    curvatures, axes = np.linalg.eigh(hessian)
    slopes = gradient @ axes
    along = -slopes / np.maximum(np.abs(curvatures), _FLAT)
    # At a standard deviation of zero the slope is always zero, even where that is a maximum.
    concave = curvatures < -100 * _FLAT
    along[concave] = np.copysign(np.maximum(np.abs(along[concave]), 0.2), along[concave])
    along /= max(float(np.abs(along).max(initial=0.0)), 1.0)
    return axes @ along, float(-slopes @ along - curvatures[concave] @ along[concave] ** 2 / 2)
