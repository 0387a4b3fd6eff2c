"""What the declared uncertainties do to a fit."""

from __future__ import annotations

from dataclasses import dataclass, replace

import numpy as np

from corrfit.arrays import Floats
from corrfit.regression.linear.least_squares import solve_linear
from corrfit.study.data.rows import Rows
from corrfit.study.fitting.solving import SolvedLaw, compute_residual_shifts
from corrfit.study.model.form import Form


@dataclass(frozen=True)
class Contribution:
    """One line of the budget.

    `effect` is the root-mean-square move of a point off the law for one standard uncertainty:
    a fraction where logarithms were fitted, and otherwise in the response's unit.
    """

    source: str
    shared: bool  # a constant: it moves all rows alike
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
    """The budget, largest first; and how far each constant moves the free coefficients."""
    form, rows, problem = solved.plan.form, solved.rows, solved.problem
    if not rows.uncertainties:
        return (), {}
    shifts = compute_residual_shifts(form, rows, solved.coefficients)
    shifts = {name: np.nan_to_num(s, posinf=0, neginf=0) for name, s in shifts.items()}
    moves = {
        name: solve_linear(replace(problem, y=np.array(shift), errors=())).coefficients
        for name, shift in shifts.items()
        if name not in rows.columns
    }
    scale = 1.0 if form.logarithmic else form.space.variables[form.response].unit.scale
    effects = {name: float(np.sqrt(np.mean(s**2))) / scale for name, s in shifts.items()}
    total = sum(effect**2 for effect in effects.values()) or 1.0
    budget = (
        Contribution(name, name not in rows.columns, effect, effect**2 / total)
        for name, effect in effects.items()
    )
    return tuple(sorted(budget, key=lambda line: -line.effect)), moves
