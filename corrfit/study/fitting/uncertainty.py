"""What the declared uncertainties do to a fit."""

from __future__ import annotations

from dataclasses import dataclass, replace

import numpy as np

from corrfit.arrays import Floats
from corrfit.expressions.parsing.nodes import Name
from corrfit.study.data.rows import Rows
from corrfit.study.fitting.error_model import fits_calibration_errors
from corrfit.study.fitting.error_sources import compute_calibration_shifts, compute_residual_shifts
from corrfit.study.fitting.solving import SolvedLaw
from corrfit.study.model.form import Form

_NEAR_BREAK = 6  # the fewest rows that count as lying around a break


@dataclass(frozen=True)
class Contribution:
    """One line of the budget.

    `effect` is the root-mean-square move of a point off the law for one standard uncertainty:
    a fraction where logarithms were fitted, and otherwise in the response's unit.
    """

    source: str
    shared: bool  # a constant or a calibration error, which moves many rows together
    effect: float
    share: float  # of the summed squares of the effects


def measure_relative_uncertainties(form: Form, rows: Rows) -> dict[str, float]:
    """The median relative uncertainty of the response and of each predictor that has one."""
    medians = {}
    for name in (form.response, *form.predictors):
        if (uncertainty := rows.uncertainty(name)) is not None:
            with np.errstate(all="ignore"):
                medians[name] = float(np.median(uncertainty / np.abs(rows.evaluate(name))))
    return medians


def propagate_uncertainty(solved: SolvedLaw) -> tuple[tuple[Contribution, ...], dict[str, Floats]]:
    """The budget, largest first; and how far each shared source moves the free coefficients.

    Those sources are the constants, and any calibration errors that the error model does not hold.
    """
    form, rows = solved.plan.form, solved.rows
    shifts = compute_residual_shifts(form, rows, solved.coefficients)
    tables = {n: np.nan_to_num(s[:, None], posinf=0, neginf=0) for n, s in shifts.items()}
    moves = {n: _fit_shift(solved, s[:, 0]) for n, s in tables.items() if n not in rows.columns}
    calibration = compute_calibration_shifts(form, rows, solved.coefficients)
    if calibration and not fits_calibration_errors(solved.plan, rows):
        moves |= {
            f"{name}, instrument {number}": _fit_shift(solved, shift)
            for name, table in calibration.items()
            for number, shift in enumerate(table.T, 1)
        }
    scale = 1.0 if form.logarithmic else form.space.variables[form.response].unit.scale
    effects = {
        name: float(np.sqrt(np.sum(table**2) / len(rows))) / scale
        for name, table in (tables | calibration).items()
    }
    total = sum(effect**2 for effect in effects.values()) or 1.0
    budget = (
        Contribution(name, name not in rows.columns, effect, effect**2 / total)
        for name, effect in effects.items()
    )
    return tuple(sorted(budget, key=lambda line: -line.effect)), moves


def _fit_shift(solved: SolvedLaw, shift: Floats) -> Floats:
    """How far the free coefficients move if the rows move by `shift`."""
    problem, errors = replace(solved.problem, y=np.array(shift)), solved.solution.errors
    if errors and not errors.covariance.model.is_diagonal:
        x, y = (errors.covariance.whiten(part) for part in (problem.x, problem.y))
        problem = replace(problem, x=x, y=y, weights=None)
    return problem.factorisation.coefficients


def measure_shift_of_break(rows: Rows, over: str, at: float) -> float:
    """The standard uncertainty in SI that constants and calibration errors give `over` at `at`.

    They move the rows around a break together, so the data cannot show it.
    """
    distance = np.abs(rows.evaluate(over) - at)
    near = rows.take(np.sort(np.argsort(distance)[: max(_NEAR_BREAK, len(rows) // 10)]))
    steps = [{name: size} for name, size in near.uncertainties.items() if name not in near.columns]
    for name, source in near.systematic.items():
        codes = near.number_instruments(name)
        steps += [
            {column: shift * (codes == code) for column, shift in source.shifts.items()}
            for code in np.unique(codes)
        ]
    values, variance = near.evaluate(over), 0.0
    order = np.argsort(values)
    for step in steps:
        slopes = near.space.evaluate(Name(over), near.values(step)).slopes.values()
        shifts = np.nan_to_num(sum(slopes, np.zeros(len(near))), posinf=0, neginf=0)
        # An instrument that read only some of these rows moves the break by its share of them.
        shift = np.interp(at, values[order], shifts[order]) if shifts.all() else shifts.mean()
        variance += float(shift) ** 2
    return float(np.sqrt(variance))
