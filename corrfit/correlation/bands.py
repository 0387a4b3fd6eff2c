"""A correlation at some points, with its confidence and prediction bands."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np
from scipy.special import stdtrit

from corrfit.arrays import Floats, Ints, Mask
from corrfit.correlation.law import (
    FittedCorrelation,
    coefficient_values,
    compute_variances,
    find_regime,
    is_undetermined,
    linearise,
)
from corrfit.correlation.scatter import RunErrors, select_points
from corrfit.expressions.evaluation.evaluator import Value, has_valid_range
from corrfit.expressions.parsing.nodes import Name

BANDS = ("value", "mean", "low", "high", "confidence_low", "confidence_high")
_LESS_SURE = 1.5  # times the widest confidence band at any of the data


@dataclass(frozen=True)
class Evaluation:
    """A correlation evaluated at some points.

    Values are in SI. Variances, scatter and effects are on the scale that was fitted.
    """

    logarithmic: bool
    value: Floats
    mean: Floats
    t: Floats  # Student's factor for the prediction interval
    variance: Floats  # of the fitted value, without the constants' contribution
    sigma: Floats
    effects: Mapping[str, Floats]  # of each constant's standard uncertainty
    undetermined: Mask
    unsure: Mask  # where the confidence band is much wider than at any of the data
    violations: tuple[str, ...]  # of the ranges of the published laws that were called
    confidence_t: Floats  # Student's factor for the confidence interval

    def bands(self, cancelled: Mapping[str, Any] | None = None) -> dict[str, Floats]:
        """Compute each of `BANDS`.

        If the result will be divided by a factor, `cancelled` has the relative effect of each
        uncertain constant on that factor.
        """
        size = 1.0 if self.logarithmic else self.value
        with np.errstate(all="ignore"):
            left = (e - size * (cancelled or {}).get(name, 0) for name, e in self.effects.items())
            variance = sum((effect**2 for effect in left), self.variance)
            narrow = self.confidence_t * np.sqrt(variance)
            wide = np.maximum(self.t * np.sqrt(variance + self.sigma**2), narrow)
            steps = (-wide, wide, -narrow, narrow)
            ends = (self.value * np.exp(s) if self.logarithmic else self.value + s for s in steps)
            return dict(zip(BANDS, (self.value, self.mean, *ends), strict=True))


def uncertain_constants(
    correlation: FittedCorrelation, given: Mapping[str, Value]
) -> dict[str, Value]:
    """The values given, and the study's constants with the errors that they had in the fit."""
    own = {
        name: Value(np.float64(correlation.space.variables[name].value or 0.0), {name: uncertainty})
        for name, uncertainty in correlation.uncertainties.items()
    }
    return {**own, **given}


@np.errstate(all="ignore")
def evaluate_correlation(
    correlation: FittedCorrelation,
    values: dict[str, Value],
    size: int,
    own_variance: Floats | None = None,
) -> Evaluation:
    """Evaluate each point by the law of its regime. The predictors are added to `values`.

    An error in a constant moved the coefficients when they were fitted, and moves the predictors
    now. The two often cancel.

    `own_variance` is that of the new run's measurement, on the scale that was fitted. It takes the
    place of the declared variance of the fitted runs. Where the fit has none, it is added.
    """
    uncertain = uncertain_constants(correlation, values)
    violations = []
    for driver in correlation.drivers:
        violations += correlation.space.find_range_violations(driver, values)
    position = np.broadcast_to(values[correlation.over].data if correlation.over else 0, size)
    regime = np.where(np.isnan(position), -1, find_regime(correlation.breaks, position))
    if series := correlation.series:
        regime = series.find_laws(np.broadcast_to(values[series.by.name].data, size))
    value, mean, t, confidence_t, variance, sigma = np.full((6, size), np.nan)
    undetermined, unsure = np.zeros((2, size), dtype=bool)
    effects = {name: np.zeros(size) for name in correlation.uncertainties}
    unevaluated = correlation.space.closure(correlation.formula, given=values)
    nodes = [correlation.formula, *(variable.node for variable in unevaluated if variable.node)]
    needs_check = any(map(has_valid_range, nodes))
    weights = _evaluate_weights(correlation, values, size)
    for index, law in enumerate(correlation.laws):
        rows = regime == index
        if series and not rows.any():
            continue
        found = linearise(
            correlation.space,
            correlation.formula,
            values,
            law.coefficients,
            correlation.logarithmic,
            size,
        )
        if needs_check:
            known = values | coefficient_values(law.coefficients)
            violations += correlation.space.find_range_violations(correlation.formula, known)
        here, slopes = (array[rows] for array in found)
        undetermined[rows] = loose = is_undetermined(slopes, law.null_space)
        value[rows] = np.where(loose & (not correlation.minimum_norm), np.nan, here)
        along = values[law.scatter_over].data if law.scatter_over else value
        sigma[rows] = law.sigma_at(np.broadcast_to(along, size)[rows])
        variance[rows] = compute_variances(slopes, law.covariance)
        unsure[rows] = ~loose & (variance[rows] > _LESS_SURE**2 * law.largest_variance)
        dofs: tuple[Any, Any] = law.dof, law.dof
        mean[rows] = value[rows] * law.mean_factor
        own, shape = None if own_variance is None else own_variance[rows], None
        if weights is not None and law.mean_weight:
            shape = law.mean_weight[0] / weights[rows]
            sigma[rows] = law.mean_weight[1] * np.sqrt(shape)
        if own is not None:
            sigma[rows] = np.sqrt(sigma[rows] ** 2 + own)
        if law.errors:
            rigs, messages = _find_rigs(correlation, law.errors, values, size, rows)
            violations += messages
            along = select_points(
                values, (law.errors.declared.over, law.errors.shape.over), size, rows
            )
            errors = law.errors.evaluate(here, slopes, variance[rows], along, rigs, own, shape)
            variance[rows], sigma[rows] = errors.variance, np.sqrt(errors.run_variance)
            dofs = errors.prediction_dof, errors.confidence_dof
            if correlation.logarithmic:
                value[rows] *= np.exp(errors.shift)
                mean[rows] = value[rows] * np.exp(errors.run_variance / 2)
            else:
                mean[rows] = value[rows] = value[rows] + errors.shift
        t[rows], confidence_t[rows] = (
            np.where(loose, np.nan, stdtrit(dof, 0.5 + correlation.level / 2)) for dof in dofs
        )
        if effects:
            known = uncertain | coefficient_values(law.coefficients)
            direct = correlation.space.evaluate(correlation.formula, known).slopes
        for name, effect in effects.items():
            moved = slopes @ law.moves.get(name, np.zeros(slopes.shape[1]))
            now = np.broadcast_to(direct.get(name, 0.0), size)[rows]
            effect[rows] = moved + (now / here if correlation.logarithmic else now)
            variance[rows] = np.maximum(variance[rows] - moved**2, 0)
    return Evaluation(
        correlation.logarithmic,
        value,
        mean,
        t,
        variance,
        sigma,
        effects,
        undetermined,
        unsure,
        tuple(violations),
        confidence_t,
    )


def _evaluate_weights(
    correlation: FittedCorrelation, values: dict[str, Value], size: int
) -> Floats | None:
    """The weight of each new run, if the inputs give it."""
    if not correlation.weights or correlation.space.inputs(correlation.weights, given=values):
        return None
    weights = np.broadcast_to(correlation.space.evaluate(correlation.weights, values).data, size)
    return np.where(weights > 0, weights, np.nan)


def _find_rigs(
    correlation: FittedCorrelation,
    errors: RunErrors,
    values: dict[str, Value],
    size: int,
    rows: Mask,
) -> tuple[Ints | None, list[str]]:
    """Which of the measured rigs each of the `rows` names, and a message if one is unknown."""
    name = correlation.rig
    if name is None or errors.rigs is None or correlation.space.inputs(Name(name), given=values):
        return None, []
    given = np.broadcast_to(correlation.space.evaluate(Name(name), values).data, size)[rows]
    rigs = errors.rigs.find_rigs(given)
    is_empty = given == "" if given.dtype == object else np.isnan(given)
    if not np.any((rigs < 0) & ~is_empty):
        return rigs, []
    return rigs, [f"A value of {name} was not among those fitted, so it is predicted as a new one."]
