"""Turn a single-index fit into a `Candidate`, with its scores and the data for a plot."""

from dataclasses import dataclass

import numpy as np

from corrfit.arrays import Floats, Ints
from corrfit.regression.single_index.direction_covariance import predict_held_out
from corrfit.regression.single_index.spline_fit import IndexFit
from corrfit.regression.single_index.types import Candidate, Vector
from corrfit.regression.types import Estimate

_CURVE_POINTS = 200
_LARGEST_LOG = 300.0


def _exponentiate(logs: Floats) -> Floats:
    """Return exp(logs), with the argument limited so that it cannot overflow."""
    return np.exp(np.clip(logs, -_LARGEST_LOG, _LARGEST_LOG))


@dataclass(frozen=True)
class CandidateBuilder:
    """The data against which all candidates are scored.

    `logs` (n, m) holds the logarithms of the variables, `x` (n, rank) their whitened coordinates,
    and `y` (n,) the response. `tested` lists the rows used for cross-validation, and `folds` gives
    the fold of each of those rows.
    """

    logs: Floats
    x: Floats
    y: Floats
    target: Floats  # (n,) ln y if `logged`, and otherwise y
    logged: bool
    tested: Ints
    folds: Ints

    def build_candidate(
        self,
        fit: IndexFit,
        exponents: tuple[tuple[Estimate, ...], ...],
        fractions: tuple[Vector, ...] | None = None,
        *,
        exact: bool = False,
        tied: bool = True,
    ) -> Candidate:
        """Score and cross-validate a fit. If it is `exact`, its direction is not refitted."""
        index = self.x @ fit.direction
        fitted = fit.evaluate_link(index)
        log_values = self.logs @ np.array([[e.value for e in group] for group in exponents]).T
        y, target = self.y[self.tested], self.target[self.tested]
        predicted = predict_held_out(
            fit, self.x[self.tested], target, self.folds, turning=not exact
        )
        relative = np.abs(self._restore_scale(predicted) / y - 1) if y.all() else None

        curve = power = None
        if len(exponents) == 1:
            slope, offset = np.polyfit(index[:, 0], log_values[:, 0], 1)
            grid = np.linspace(index.min(), index.max(), _CURVE_POINTS)[:: 1 if slope > 0 else -1]
            response = self._restore_scale(fit.evaluate_link(grid[:, None]))
            curve = np.column_stack([_exponentiate(offset + slope * grid), response])
            power = None if fit.link.power is None else float(fit.link.power / slope)
        return Candidate(
            exponents,
            fractions,
            exact,
            tied,
            r2=self._compute_r2(self.target - fitted),
            cv_r2=self._compute_r2(target - predicted),
            cv_error=None if relative is None else float(relative.mean()),
            response_scale="log" if self.logged else "linear",
            group_scale="linear" if power is not None and power > 0.5 else "log",
            power=power,
            values=_exponentiate(log_values),
            fitted=self._restore_scale(fitted),
            curve=curve,
        )

    def _restore_scale(self, target: Floats) -> Floats:
        return _exponentiate(target) if self.logged else target

    def _compute_r2(self, errors: Floats) -> float:
        return float(1 - np.mean(errors**2) / self.target.var())
