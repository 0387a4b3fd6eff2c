"""The errors of a new run, after a fit with an error model.

Everything here is on the scale that was fitted. `slopes` (points, p) are the derivatives of the law
with respect to its coefficients.
"""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from corrfit.arrays import Floats, Ints
from corrfit.expressions.evaluation.evaluator import Value
from corrfit.regression.error_model.fitted import RigEffects, compute_satterthwaite_dof


@dataclass(frozen=True)
class ScatterProfile:
    """A standard deviation that may vary along the predictor `over`, or else along the law."""

    typical: float
    knots: tuple[tuple[float, float], ...] = ()  # values in SI, each with a multiple of `typical`
    over: str | None = None

    def evaluate(self, along: Floats) -> Floats:
        """The standard deviation at these values of `over`, or of the law."""
        multiples = np.interp(along, *np.transpose(self.knots)) if self.knots else 1.0
        return np.asarray(np.full(len(along), self.typical) * multiples)


@dataclass(frozen=True)
class RigScatter:
    """How rigs differ: in their level, and in the coefficients at the positions `columns`."""

    columns: tuple[int, ...]
    centres: Floats  # (q - 1,) the slopes at which a rig's level is stated
    covariance: Floats  # (q, q)
    names: tuple[Any, ...]  # of the rigs that were measured: labels, or numbers in SI
    effects: RigEffects  # of those rigs

    def build_design(self, slopes: Floats) -> Floats:
        """How much each effect of a rig moves each point, as an array (points, q)."""
        varying = slopes[:, list(self.columns)] - self.centres
        return np.column_stack([np.ones(len(slopes)), varying])

    def find_rigs(self, given: Any) -> Ints:
        """The position in `names` of each of the rigs (points,), or -1 for a new rig."""
        positions = {_make_key(name): index for index, name in enumerate(self.names)}
        distinct, inverse = np.unique(given, return_inverse=True)
        found = [positions.get(_make_key(name), -1) for name in distinct]
        return np.array(found, dtype=np.intp)[inverse]


def _make_key(name: Any) -> str:
    return name if isinstance(name, str) else f"{name:.12g}"


@dataclass(frozen=True)
class ErrorChanges:
    """How far each of k independent errors of the estimated sizes moves them.

    They give the degrees of freedom of an interval at any point, by Satterthwaite's method.
    """

    covariance: Floats  # (k, p, p) of the coefficients
    variance: Floats  # (k,)
    power: Floats  # (k,)
    rig_covariance: Floats  # (k, q, q)


class PointErrors(NamedTuple):
    """The errors at some points. Each is an array (points,)."""

    shift: Floats  # of a known rig from the common law
    variance: Floats  # of the law, or of a known rig's own law
    run_variance: Floats  # of a new run about that law
    confidence_dof: Floats
    prediction_dof: Floats


@dataclass(frozen=True)
class RunErrors:
    """The variance of a new run is `declared² + variance * shape² * (size / reference)^(2 power)`.

    Here `size` is the absolute value of the law in SI, but no less than `smallest`. A new rig adds
    the variance in `rigs`.
    """

    declared: ScatterProfile
    shape: ScatterProfile
    variance: float
    power: float
    reference: float
    smallest: float
    rigs: RigScatter | None
    changes: ErrorChanges
    dof_limits: tuple[float, float]

    def evaluate(
        self,
        law: Floats,
        slopes: Floats,
        variance: Floats,
        values: Mapping[str, Floats],
        rigs: Ints | None = None,
        declared_variance: Floats | None = None,
        shape_variance: Floats | None = None,
    ) -> PointErrors:
        """Return the errors where the law has the values `law`, with this `variance`.

        `values` holds the predictors. `rigs` holds each point's position among the measured rigs,
        or -1 for a new rig. The last two arguments replace the squares of the two profiles.
        """

        def read_profile(profile: ScatterProfile) -> Floats:
            return profile.evaluate(values[profile.over] if profile.over else law) ** 2

        changes = self.changes
        logarithm = np.log(np.maximum(np.abs(law), self.smallest) / self.reference)
        shape = read_profile(self.shape) if shape_variance is None else shape_variance
        shape = shape * np.exp(2 * self.power * logarithm)
        run = read_profile(self.declared) if declared_variance is None else declared_variance
        run = run + self.variance * shape
        of_power = 2 * self.variance * np.outer(changes.power, logarithm)
        of_run = (changes.variance[:, None] + of_power) * shape
        of_law = _apply_quadratic_forms(changes.covariance, slopes)
        shift = np.zeros(len(law))
        if self.rigs:
            design = self.rigs.build_design(slopes)
            known = np.zeros(len(law), dtype=bool) if rigs is None else rigs >= 0
            if rigs is not None and known.any():
                variance = variance.copy()
                shift[known], added = self._locate_rigs(rigs[known], design[known], slopes[known])
                variance[known] = np.maximum(variance[known] + added, 0)
                # A rig's own law is known from its own runs, so it shares their degrees of freedom.
                of_law[:, known] = of_run[:, known] * variance[known] / run[known]
            run = run + ~known * _apply_quadratic_forms(self.rigs.covariance[None], design)[0]
            of_run = of_run + ~known * _apply_quadratic_forms(changes.rig_covariance, design)
        return PointErrors(
            shift,
            variance,
            run,
            np.clip(compute_satterthwaite_dof(variance, of_law), *self.dof_limits),
            np.clip(compute_satterthwaite_dof(variance + run, of_law + of_run), *self.dof_limits),
        )

    def _locate_rigs(self, rigs: Ints, design: Floats, slopes: Floats) -> tuple[Floats, Floats]:
        """Each rig's shift from the common law, and what that adds to the variance of the law."""
        assert self.rigs
        effects = self.rigs.effects
        own = np.einsum("ni,nij,nj->n", design, effects.covariance[rigs], design)
        cross = np.einsum("ni,nij,nj->n", design, effects.with_coefficients[rigs], slopes)
        return np.sum(design * effects.values[rigs], axis=1), own + 2 * cross


def _apply_quadratic_forms(matrices: Floats, vectors: Floats) -> Floats:
    """Return v' M v (k, points) for each matrix (k, m, m) and each vector (points, m)."""
    return np.asarray(np.sum((vectors @ matrices) * vectors, axis=-1))


def select_points(values: Mapping[str, Value], names: Any, size: int, rows: Any) -> dict[str, Any]:
    """The values of the variables `names` at some of the `size` points."""
    return {name: np.broadcast_to(values[name].data, size)[rows] for name in names if name}
