"""How far each declared source of error moves the rows off a law.

`coefficients` are all those of the form, the fixed ones included. Each is a number, or an array
with a value for each row where the rows have different laws.
"""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import replace
from typing import Any

import numpy as np

from corrfit.arrays import Floats
from corrfit.correlation.law import coefficient_values
from corrfit.errors import CorrfitError
from corrfit.expressions.evaluation.evaluator import Value
from corrfit.expressions.parsing.nodes import Node, apply
from corrfit.study.data.rows import Rows
from corrfit.study.model.form import Form

_MOST_CELLS = 50_000_000  # of the table of rows by instruments


def get_fitted_formula(form: Form) -> Node:
    """The law on the scale that is fitted."""
    return apply("ln", form.formula) if form.logarithmic else form.formula


def _evaluate_residuals(
    form: Form, rows: Rows, coefficients: Floats, steps: Mapping[str, Any]
) -> Value:
    values = rows.values(steps) | coefficient_values(coefficients)
    return rows.space.evaluate(apply("-", form.observed, get_fitted_formula(form)), values)


def compute_residual_shifts(
    form: Form, rows: Rows, coefficients: Floats, steps: Mapping[str, Any] | None = None
) -> dict[str, Floats]:
    """How far each step moves each row's residual. By default, steps are standard uncertainties."""
    steps = rows.uncertainties if steps is None else steps
    slopes = _evaluate_residuals(form, rows, coefficients, steps).slopes if steps else {}
    return {name: np.broadcast_to(slopes[name], len(rows)) for name in steps if name in slopes}


def compute_random_shifts(form: Form, rows: Rows, coefficients: Floats) -> dict[str, Floats]:
    """The same for the random uncertainty of each column alone."""
    steps = {name: size for name, size in rows.uncertainties.items() if name in rows.columns}
    return compute_residual_shifts(form, rows, coefficients, steps)


def list_uncertain_inputs(form: Form, rows: Rows) -> list[str]:
    """The columns behind the predictors that have a random uncertainty."""
    inputs = form.space.inputs(form.formula)
    return [name for name in inputs if np.any(rows.uncertainties.get(name, 0.0))]


def has_calibration_errors(form: Form, rows: Rows) -> bool:
    """Whether a column that the fit uses has a systematic uncertainty."""
    if not rows.systematic:
        return False
    used = form.space.inputs(form.observed, form.formula)
    return any(name in used for source in rows.systematic.values() for name in source.shifts)


def compute_calibration_shifts(form: Form, rows: Rows, coefficients: Floats) -> dict[str, Floats]:
    """For each systematic source, how far each of its instruments moves each row: (n, instruments).

    The shifts are computed for readings that lie on the law. A gain error times the measured
    response would contain that row's own random error. The fit could then explain its residuals by
    a smaller gain, and would come out too low (Peelle's puzzle).
    """
    if not has_calibration_errors(form, rows):
        return {}
    moved = _move_onto_law(form, rows, coefficients)
    steps = {column: 1.0 for source in rows.systematic.values() for column in source.shifts}
    slopes = compute_residual_shifts(form, moved, coefficients, steps)
    shifts = {}
    for name, source in rows.systematic.items():
        if not (columns := [column for column in source.shifts if column in slopes]):
            continue
        codes = rows.number_instruments(name)
        if (count := int(codes.max()) + 1) * len(rows) > _MOST_CELLS:
            raise CorrfitError(
                f"{name} comes from {count:,} instruments, too many for {len(rows):,} rows",
                remedy="Remove that uncertainty, and name the instruments' column with `random`.",
            )
        table = np.zeros((len(rows), count))
        members = np.split(np.argsort(codes, kind="stable"), np.cumsum(np.bincount(codes))[:-1])
        for column in columns:
            zero = rows.space.variables[column].unit.offset
            read, on_law = (each.columns[column] - zero for each in (rows, moved))
            for code, own in enumerate(members):
                shift = _rescale_gain(source.shifts[column][own], read[own], on_law[own])
                table[own, code] += shift * slopes[column][own]
        shifts[name] = np.nan_to_num(table, posinf=0, neginf=0)
    return shifts


def _rescale_gain(shift: Floats, read: Floats, on_law: Floats) -> Floats:
    """Return the shift for the readings `on_law`, if it is a share of the reading."""
    gain = float(shift @ read) / (float(read @ read) or 1.0)
    is_gain = np.linalg.norm(shift - gain * read) < np.linalg.norm(shift - shift.mean())
    return shift + gain * (on_law - read) if is_gain else shift


@np.errstate(all="ignore")
def _move_onto_law(form: Form, rows: Rows, coefficients: Floats) -> Rows:
    """Change one reading behind the response, by Newton's method, until the residuals vanish."""
    inputs = form.space.inputs(form.formula)
    own = [n for n in form.space.inputs(form.observed) if n not in inputs]
    name = next((n for n in own if not rows.space.variables[n].is_label), None)
    if name is None:
        return rows
    best, smallest, trial = rows.columns[name], np.full(len(rows), np.inf), rows
    for _ in range(5):
        residuals = _evaluate_residuals(form, trial, coefficients, {name: 1.0})
        is_better = np.abs(residuals.data) < smallest
        best = np.where(is_better, trial.columns[name], best)
        smallest = np.where(is_better, np.abs(residuals.data), smallest)
        step = residuals.data / residuals.slopes.get(name, np.inf)
        if np.all(np.abs(step) <= 1e-6 * np.abs(best)):
            break
        moved = np.where(is_better & np.isfinite(step), best - step, best)
        trial = replace(rows, columns={**rows.columns, name: moved})
    return replace(rows, columns={**rows.columns, name: best})
