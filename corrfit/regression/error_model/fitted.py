"""The errors as they were estimated, and the degrees of freedom and the tests that follow."""

from __future__ import annotations

from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np
from scipy.special import chdtrc, fdtrc

from corrfit.arrays import Floats, Ints
from corrfit.regression.error_model.reml import Sensitivity
from corrfit.regression.error_model.whitening import ErrorCovariance

MOST_DOF = 1e7  # stands for infinitely many, where the variance is known


def compute_satterthwaite_dof(variance: Floats | float, changes: Floats) -> Floats:
    """Return the degrees of freedom of estimated variances, which are at least 1.

    `changes` (k, ...) says how far each independent error of the components moves each variance.
    """
    with np.errstate(all="ignore"):
        dof = 2 / np.sum((changes / variance) ** 2, axis=0)
    return np.asarray(np.clip(np.nan_to_num(dof, nan=MOST_DOF), 1.0, MOST_DOF))


@dataclass(frozen=True)
class RigEffects:
    """The best linear unbiased prediction (BLUP) of each rig's effects, and its errors."""

    values: Floats  # (rigs, q)
    covariance: Floats  # (rigs, q, q)
    with_coefficients: Floats  # (rigs, q, p) the covariance with the errors of the coefficients


@dataclass(frozen=True)
class FittedErrors:
    """An error model with its estimated sizes."""

    covariance: ErrorCovariance
    sensitivity: Sensitivity  # for the coefficients of the `Solution` that holds this
    rig_effects: RigEffects | None = None

    def count_fewest_dof(self, rank: int) -> float:
        """Return the lower limit of the degrees of freedom, for a fit of this rank.

        The variance rises so steeply with the correlation of neighbours that Satterthwaite's
        approximation gives far too few. A series is worth at least its effective number of rows.
        """
        model, rho = self.covariance.model, max(self.covariance.components.correlation, 0.0)
        if model.order is None or model.rigs:
            return 1.0
        spare = model.n - rank
        return max(min(spare, max(spare * (1 - rho) / (1 + rho), 3.0)), 1.0)

    def without_sensitivity(self, count: int) -> FittedErrors:
        """Return the errors for a fit of `count` coefficients whose covariance ignores them."""
        k = len(self.sensitivity.variance)
        nothing = {"coefficients": np.zeros((k, count)), "covariance": np.zeros((k, count, count))}
        return replace(self, sensitivity=replace(self.sensitivity, **nothing))

    def select_coefficients(self, reading: Floats, rows: Ints) -> FittedErrors:
        """Restate the errors for the coefficients `reading @ coefficients`, and for these rows."""
        old, effects, rigs = self.sensitivity, self.rig_effects, self.covariance.model.rigs
        sensitivity = replace(
            old,
            coefficients=old.coefficients @ reading.T,
            covariance=reading @ old.covariance @ reading.T,
        )
        if effects and rigs:
            kept = np.unique(rigs.codes[rows])
            effects = RigEffects(
                effects.values[kept],
                effects.covariance[kept],
                effects.with_coefficients[kept] @ reading.T,
            )
        return FittedErrors(self.covariance.take(rows), sensitivity, effects)


class WaldTest(NamedTuple):
    """An F test that several linear combinations of the coefficients are all zero."""

    statistic: float
    count: int  # type: ignore[assignment]  # the degrees of freedom of the numerator
    dof: float  # and of the denominator
    p_value: float


def run_wald_test(
    contrasts: Floats, coefficients: Floats, covariance: Floats, dof: float | Sensitivity
) -> WaldTest:
    """Test that `contrasts @ coefficients` is zero, for estimable `contrasts` (m, p).

    `dof` is a number, or the sensitivity of a fit with an error model. The degrees of freedom then
    follow Fai and Cornelius, as in R's lmerTest. Redundant contrasts are ignored.
    """
    spread = contrasts @ covariance @ contrasts.T
    scale = np.sqrt(np.diag(spread))
    count = int(np.linalg.matrix_rank(spread / np.outer(scale, scale), 1e-10))
    if count < len(contrasts) or np.ptp(np.log10(scale)) > 4:  # keep the small variances accurate
        contrasts, spread = contrasts / scale[:, None], spread / np.outer(scale, scale)
    variances, axes = np.linalg.eigh(spread)
    variances, independent = variances[-count:], axes[:, -count:].T @ contrasts
    statistic = float(np.mean((independent @ coefficients) ** 2 / variances))
    if isinstance(dof, Sensitivity):
        changes = np.einsum("ip,kpr,ir->ki", independent, dof.covariance, independent)
        each = compute_satterthwaite_dof(variances, changes)
        mean = float(np.mean(each / (each - 2))) if each.min() > 2 else np.nan
        dof = 2 * mean / (mean - 1) if mean > 1 else float(each.min())
    if dof >= MOST_DOF / 2:
        return WaldTest(statistic, count, dof, float(chdtrc(count, count * statistic)))
    return WaldTest(statistic, count, dof, float(fdtrc(count, dof, statistic)))
