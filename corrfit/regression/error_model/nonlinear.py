"""Fit a nonlinear model under an error model, by linearising it again until nothing changes.

Where inputs of the model are uncertain, each pass also moves them to their most likely true values
and linearises there (Britt and Luecke). For known variances this is orthogonal distance regression.
"""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np

from corrfit.arrays import Floats
from corrfit.errors import CorrfitError
from corrfit.regression.error_model.fitted import FittedErrors
from corrfit.regression.error_model.gls import fit_errors, needs_gls
from corrfit.regression.error_model.structure import ErrorModel
from corrfit.regression.error_model.whitening import ErrorCovariance
from corrfit.regression.nonlinear.least_squares import (
    add_profile_intervals,
    solve_linearised,
    solve_nonlinear,
)
from corrfit.regression.nonlinear.optimise import (
    Curve,
    estimate_rounding_error,
    refit_curve,
)
from corrfit.regression.nonlinear.optimum import find_optimum
from corrfit.regression.types import Options, Problem, Solution

_PASSES = 100
_UNDAMPED_PASSES = 15  # after these, take half steps, which ends an oscillation
_SETTLED = 1e-5  # in standard deviations


@dataclass(frozen=True)
class MovableInputs:
    """The k uncertain inputs of a model.

    Both functions take `adjustments` (n, k): how far each input is moved in each row, in standard
    uncertainties.

    Attributes:
        count: The number of inputs, k.
        move: Gives the curve for the moved inputs.
        compute_slopes: Given also the parameters, gives the derivative (n, k) of each residual with
            respect to each adjustment.
    """

    count: int
    move: Callable[[Floats], Curve]
    compute_slopes: Callable[[Floats, Floats], Floats]


@dataclass(frozen=True)
class LinearisedFit:
    """A solution, and the linear problem that equals the model near it."""

    solution: Solution
    problem: Problem


def solve_with_errors(
    curve: Curve,
    describe_errors: Callable[[Floats], ErrorModel],
    options: Options,
    inputs: MovableInputs | None = None,
) -> LinearisedFit:
    """Fit `curve`, whose weights serve only for the first pass.

    `describe_errors` gives the error model at some parameters, without the variance that `inputs`
    cause. The residuals of the result are those at the inputs as they were measured.
    """
    with np.errstate(all="ignore"):  # the search may try points outside the model's domain
        curve, record = find_optimum(curve)
        curve = replace(curve, search=None)
        local, model, errors = _iterate(curve, describe_errors, options, inputs)
        weights = model.compute_weights(errors.covariance.components)
        if needs_gls(model, options):
            plain = replace(options, intervals="t")
            solution = solve_linearised(local, plain, model)
            if options.intervals == "profile":
                whitened = _whiten_curve(local, errors.covariance)
                solution = add_profile_intervals(whitened, solution, options)
        else:
            solution = solve_nonlinear(replace(local, weights=weights), options)
            solution = replace(solution, errors=errors.without_sensitivity(len(curve.start)))
        point = solution.coefficients
        at_edge = tuple(j for j in record.at_edge if not local.find_free_parameters(point)[j])
        solution = replace(solution, search=replace(record, at_edge=at_edge))
        x = local.compute_jacobian(point)
        x[:, at_edge] = 0.0  # there the slope may be infinite
        problem = Problem(x, x @ point + solution.residuals, weights, curve.clusters, (), model)
        if inputs:
            solution = replace(solution, residuals=curve.y - curve.value(point))
    return LinearisedFit(solution, problem)


def _iterate(
    curve: Curve,
    describe_errors: Callable[[Floats], ErrorModel],
    options: Options,
    inputs: MovableInputs | None,
) -> tuple[Curve, ErrorModel, FittedErrors]:
    """Go on from the solution `curve.start`. Return the last pass's curve, model and errors."""
    point = curve.start
    adjustments = slopes = np.zeros((len(curve.y), inputs.count if inputs else 0))
    for index in range(_PASSES):
        local, model = curve, describe_errors(point)
        if inputs:
            local, slopes = inputs.move(adjustments), inputs.compute_slopes(point, adjustments)
            y = local.y - np.sum(slopes * adjustments, axis=1)
            local = replace(curve, value=local.value, jacobian=local.jacobian, y=y)
            known = np.sum(slopes**2, axis=1) + (0.0 if model.known is None else model.known)
            model = replace(model, known=known)
            if not np.isfinite(known).all():
                break
        local = replace(local, start=point)
        x = local.compute_jacobian(point)[:, local.find_free_parameters(point)]
        problem = Problem(x, local.y - local.value(point), curve.weights, error_model=model)
        errors = fit_errors(problem, robust=options.robust)[0]
        whitened = _whiten_curve(local, errors.covariance)
        found = refit_curve(whitened)
        target = found.point if found.converged else find_optimum(whitened)[0].start
        change = np.linalg.norm(whitened.value(target) - whitened.value(point))
        wanted = -slopes * errors.covariance.solve(local.y - local.value(target))[:, None]
        change = max(change, np.abs(wanted - adjustments).max(initial=0.0))
        if change <= _SETTLED + estimate_rounding_error(whitened):
            return replace(local, start=target), model, errors
        share = 1.0 if index < _UNDAMPED_PASSES else 0.5
        point = target if share == 1 else point + share * (target - point)
        if inputs:
            adjustments = _step_inputs(inputs, point, adjustments, share * (wanted - adjustments))
    raise CorrfitError(
        "the model and the sizes of its errors did not settle together",
        remedy="Check the declared uncertainties, add rows, or use a model with fewer parameters.",
    )


def _step_inputs(inputs: MovableInputs, point: Floats, start: Floats, step: Floats) -> Floats:
    """Take the step (n, k), but shorten it in the rows where it leaves the model's domain."""
    for _ in range(30):
        moved = inputs.move(start + step)
        outside = ~np.isfinite(moved.y - moved.value(point))
        if not outside.any():
            break
        step = np.where(outside[:, None], step / 2, step)
    return start + step


def _whiten_curve(curve: Curve, errors: ErrorCovariance) -> Curve:
    return replace(
        curve,
        value=lambda point: errors.whiten(curve.value(point)),
        jacobian=lambda point: errors.whiten(curve.compute_jacobian(point)),
        y=errors.whiten(curve.y),
        weights=None,
        clusters=None,
    )
