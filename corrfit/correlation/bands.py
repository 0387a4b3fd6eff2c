"""A fitted law at some points, with its confidence and prediction bands."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np
from scipy.special import stdtrit

from corrfit.arrays import Floats, Mask
from corrfit.correlation.law import (
    FittedCorrelation,
    coefficient_values,
    is_undetermined,
    linearise,
    regime_index,
    variances,
)
from corrfit.expressions.evaluation.evaluator import Value, has_valid_range

BANDS = ("value", "mean", "low", "high", "confidence_low", "confidence_high")
_LESS_SURE = 1.5  # times the widest confidence band at any of the data


@dataclass(frozen=True)
class Evaluated:
    """Values are in SI. Variances, scatter and effects are on the scale that was fitted."""

    logarithmic: bool
    value: Floats
    mean: Floats
    t: Floats
    variance: Floats  # of the law, less what is due to the constants
    sigma: Floats
    effects: Mapping[str, Floats]  # of each constant's standard uncertainty
    undetermined: Mask
    unsure: Mask  # far less sure than at the data, as a curved law is between two settings
    violations: tuple[str, ...]  # of the ranges of the published laws that were called

    def bands(self, cancelled: Mapping[str, Any] | None = None) -> dict[str, Floats]:
        """`cancelled` is the relative effect of each constant on what the law is divided by."""
        size = 1.0 if self.logarithmic else self.value
        with np.errstate(all="ignore"):
            left = (e - size * (cancelled or {}).get(name, 0) for name, e in self.effects.items())
            variance = sum((effect**2 for effect in left), self.variance)
            wide, narrow = self.t * np.sqrt(variance + self.sigma**2), self.t * np.sqrt(variance)
            steps = (-wide, wide, -narrow, narrow)
            ends = (self.value * np.exp(s) if self.logarithmic else self.value + s for s in steps)
            return dict(zip(BANDS, (self.value, self.mean, *ends), strict=True))


def uncertain_constants(law: FittedCorrelation, given: Mapping[str, Value]) -> dict[str, Value]:
    """The values given, and the study's constants with the errors that they had in the fit."""
    own = {
        name: Value(np.float64(law.space.variables[name].value or 0.0), {name: uncertainty})
        for name, uncertainty in law.uncertainties.items()
    }
    return {**own, **given}


@np.errstate(all="ignore")
def evaluate_law(law: FittedCorrelation, values: dict[str, Value], size: int) -> Evaluated:
    """Adds the predictors to `values`.

    An error in a constant moved the coefficients when they were fitted, and moves the predictors
    now. The two often cancel.
    """
    uncertain = uncertain_constants(law, values)
    violations = []
    for driver in law.drivers:
        violations += law.space.find_range_violations(driver, values)
    position = np.broadcast_to(values[law.over].data if law.over else 0, size)
    regime = np.where(np.isnan(position), -1, regime_index(law.breaks, position))
    value, mean, t, variance, sigma = np.full((5, size), np.nan)
    undetermined, unsure = np.zeros((2, size), dtype=bool)
    effects = {name: np.zeros(size) for name in law.uncertainties}
    unevaluated = law.space.closure(law.formula, given=values)
    nodes = [law.formula, *(variable.node for variable in unevaluated if variable.node)]
    needs_check = any(map(has_valid_range, nodes))
    for index, piece in enumerate(law.laws):
        rows = regime == index
        found = linearise(law.space, law.formula, values, piece.coefficients, law.logarithmic, size)
        if needs_check:
            known = values | coefficient_values(piece.coefficients)
            violations += law.space.find_range_violations(law.formula, known)
        here, slopes = (array[rows] for array in found)
        undetermined[rows] = loose = is_undetermined(slopes, piece.null_space)
        value[rows] = np.where(loose & (not law.minimum_norm), np.nan, here)
        along = values[piece.scatter_over].data if piece.scatter_over else value
        sigma[rows] = piece.sigma_at(np.broadcast_to(along, size)[rows])
        mean[rows] = value[rows] * piece.mean_factor
        t[rows] = np.where(loose, np.nan, stdtrit(piece.dof, 0.5 + law.level / 2))
        variance[rows] = variances(slopes, piece.covariance)
        unsure[rows] = ~loose & (variance[rows] > _LESS_SURE**2 * piece.largest_variance)
        if effects:
            known = uncertain | coefficient_values(piece.coefficients)
            direct = law.space.evaluate(law.formula, known).slopes
        for name, effect in effects.items():
            moved = slopes @ piece.moves.get(name, np.zeros(slopes.shape[1]))
            now = np.broadcast_to(direct.get(name, 0.0), size)[rows]
            effect[rows] = moved + (now / here if law.logarithmic else now)
            variance[rows] = np.maximum(variance[rows] - moved**2, 0)
    return Evaluated(
        law.logarithmic,
        value,
        mean,
        t,
        variance,
        sigma,
        effects,
        undetermined,
        unsure,
        tuple(violations),
    )
