"""What a fit found out about its errors, in the form in which it is reported."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np
from scipy.special import chdtri, ndtri

from corrfit.arrays import Floats
from corrfit.formatting import significant
from corrfit.regression.error_model.assumptions import ChiSquare, run_chi_square_test
from corrfit.regression.error_model.fitted import FittedErrors, compute_satterthwaite_dof
from corrfit.regression.error_model.gls import needs_gls
from corrfit.regression.error_model.structure import ErrorModel, VarianceComponents
from corrfit.regression.error_model.whitening import ErrorCovariance
from corrfit.regression.types import Estimate
from corrfit.study.data.origins import RowSet
from corrfit.study.fitting.error_sources import compute_calibration_shifts, compute_random_shifts
from corrfit.study.fitting.solving import SolvedLaw

_MOST_ROWS = 200_000  # for the chi-square test; more would not change its ratio


@dataclass(frozen=True)
class RigSummary:
    """How the rigs differ. A level is stated at the centre of the data.

    Attributes:
        by: The variables that name a rig.
        level: The standard deviation of the rigs' levels.
        slopes: The standard deviation between rigs of each coefficient that varies, by its label.
        effects: For each rig, how far its "level" and each of those coefficients lie from the law.
    """

    by: tuple[str, ...]
    level: Estimate
    slopes: Mapping[str, Estimate]
    effects: Mapping[str, Mapping[str, float]]


@dataclass(frozen=True)
class ErrorSummary:
    """The errors of one law. What the fit did not estimate is None.

    Scatters and levels are fractions if logarithms were fitted, and otherwise in the response's
    unit.

    Attributes:
        is_generalised: Whether the intervals come from the error model, by generalised least
            squares.
        scatter: The standard deviation of a run, within its rig, beyond what was declared.
        power: The scatter of the response is proportional to this power of the law.
        scatter_at: With `power`, the value of the law at which `scatter` holds.
        correlation: The correlation between the errors of successive runs.
        rigs: With `random`, how the rigs differ.
        chi_square: The scatter against the declared random uncertainties, if there are any.
        outlying: After a robust fit, the rows that lie far off the law.
        set_aside: Those of them that were left out. The others count for little.
    """

    is_generalised: bool = False
    scatter: Estimate | None = None
    power: Estimate | None = None
    scatter_at: float | None = None
    correlation: Estimate | None = None
    rigs: RigSummary | None = None
    chi_square: ChiSquare | None = None
    outlying: RowSet | None = field(default=None, compare=False)
    set_aside: RowSet | None = field(default=None, compare=False)

    @property
    def is_empty(self) -> bool:
        """Whether the fit found out nothing about its errors beyond its metrics."""
        return self == ErrorSummary() and not self.outlying

    def to_dict(self) -> dict[str, Any]:
        """The entry "errors" of a fit in `results.json`, with the estimates still as objects."""
        test = self.chi_square
        return vars(self) | {
            "rigs": self.rigs and dict(vars(self.rigs)),
            "chi_square": test and vars(test) | {"ratio": test.ratio},
            "outlying": self.outlying.lines if self.outlying else [],
            "set_aside": self.set_aside.lines if self.set_aside else [],
        }


def summarise_errors(solved: SolvedLaw, fitted: Floats) -> ErrorSummary:
    """`fitted` is the law at each row, in SI."""
    solution, rows = solved.solution, solved.rows
    summary = ErrorSummary(
        chi_square=_compare_with_declared(solved),
        outlying=rows.pick(solution.outlying) if len(solution.outlying) else None,
        set_aside=rows.pick(solution.set_aside) if len(solution.set_aside) else None,
    )
    if (errors := solution.errors) is None:
        return summary
    form, level = solved.plan.form, solved.plan.options.level
    model, sizes, changes = (
        errors.covariance.model,
        errors.covariance.components,
        errors.sensitivity,
    )
    unit = form.space.variables[form.response].unit
    scale = 1.0 if form.logarithmic else unit.scale
    summary = replace(summary, is_generalised=needs_gls(model, solved.plan.options))
    if model.has_scatter:
        scatter = _estimate_deviation(sizes.scatter**2, changes.variance, level, scale)
        summary = replace(summary, scatter=scatter)
    if model.magnitude is not None and sizes.scatter:
        reference = float(np.abs(fitted).max() / model.magnitude.max() * np.sign(fitted.mean()))
        power = _estimate_normal(sizes.power + form.logarithmic, changes.power, level)
        summary = replace(summary, power=power, scatter_at=float(unit.from_si(reference)))
    if model.order is not None:
        rho = sizes.correlation  # its interval is found on Fisher's scale, and so stays within ±1
        z = _estimate_normal(float(np.arctanh(rho)), changes.correlation / (1 - rho**2), level)
        low, high = (end and float(np.tanh(end)) for end in (z.low, z.high))
        correlation = Estimate(rho, z.stderr and z.stderr * (1 - rho**2), low, high)
        summary = replace(summary, correlation=correlation)
    return replace(summary, rigs=_summarise_rigs(solved, errors, scale)) if model.rigs else summary


def _estimate_deviation(variance: float, changes: Floats, level: float, scale: float) -> Estimate:
    """A standard deviation, with Satterthwaite's chi-square interval.

    There is no interval if the variance is too poorly known for that approximation.
    """
    value, spread = float(np.sqrt(max(variance, 0)) / scale), float(np.linalg.norm(changes))
    if not variance or spread > variance * np.sqrt(2) * 1.001:
        return Estimate(value)
    dof = float(compute_satterthwaite_dof(variance, changes))
    low, high = value * np.sqrt(dof / chdtri(dof, [(1 - level) / 2, (1 + level) / 2]))
    return Estimate(value, float(value * spread / variance / 2), float(low), float(high))


def _estimate_normal(value: float, changes: Floats, level: float) -> Estimate:
    """There is no interval if the estimate rests on a limit, where its changes vanish."""
    if (stderr := float(np.linalg.norm(changes))) < 1e-4:
        return Estimate(value)
    reach = stderr * float(ndtri((1 + level) / 2))
    return Estimate(value, stderr, value - reach, value + reach)


def _summarise_rigs(solved: SolvedLaw, errors: FittedErrors, scale: float) -> RigSummary:
    plan, rows, rigs = solved.plan, solved.rows, errors.covariance.model.rigs
    assert rigs
    assert errors.rig_effects
    labels = [plan.form.coefficients[i].label for i in plan.errors.slopes]
    scales = np.array([scale, *np.ones(len(labels))])
    covariance, changes = errors.covariance.components.rig_covariance, errors.sensitivity
    level, *slopes = (
        _estimate_deviation(
            covariance[j, j], changes.rig_covariance[:, j, j], plan.options.level, s
        )
        for j, s in enumerate(scales)
    )
    firsts = rows.take(np.unique(rigs.codes, return_index=True)[1])
    names = (
        ", ".join(part if isinstance(part, str) else significant(part, 12) for part in parts)
        for parts in zip(*map(firsts.shown, plan.errors.rig), strict=True)
    )
    effects = {
        name: dict(zip(["level", *labels], (values / scales).tolist(), strict=True))
        for name, values in zip(names, errors.rig_effects.values, strict=True)
    }
    return RigSummary(plan.errors.rig, level, dict(zip(labels, slopes, strict=True)), effects)


def _compare_with_declared(solved: SolvedLaw) -> ChiSquare | None:
    """Allow for calibration errors and for the effects of rigs, but for no extra scatter."""
    form, rows, solution, problem = solved.plan.form, solved.rows, solved.solution, solved.problem
    if not (shifts := compute_random_shifts(form, rows, solved.coefficients)):
        return None
    known = np.sum(np.square([*shifts.values()]), axis=0)
    model, sizes = ErrorModel(len(rows)), VarianceComponents()
    if solution.errors:
        model = solution.errors.covariance.model
        sizes = replace(solution.errors.covariance.components, scatter=0.0, correlation=0.0)
    calibration = compute_calibration_shifts(form, rows, solved.coefficients)
    shared = np.hstack([*calibration.values()]) if calibration else None
    declared = ErrorCovariance(replace(model, known=known, shared=shared), sizes)
    usable = (known > 0) & np.isfinite(known) & np.isfinite(problem.x).all(axis=1)
    usable[solution.outlying] = False
    if not len(kept := np.flatnonzero(usable)[:: 1 + len(rows) // _MOST_ROWS]):
        return None
    return run_chi_square_test(problem.take(kept), solution.coefficients, declared.take(kept))
