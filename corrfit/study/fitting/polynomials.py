"""High powers of a variable that is far from zero: they are independent, but nearly collinear."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from corrfit.expressions.evaluation.evaluator import Value
from corrfit.expressions.parsing.nodes import Apply, walk
from corrfit.formatting import significant
from corrfit.regression.factorisation import EPSILON, factorise
from corrfit.regression.types import Problem
from corrfit.study.data.rows import Rows
from corrfit.study.model.form import Form

_RANK_TOLERANCE = 1e-14  # below this, the rounding of the powers themselves decides the result
_SAMPLE = 2000


def allow_for_polynomial(form: Form, rows: Rows, problem: Problem) -> Problem:
    """Return a problem that keeps its full rank, if only the conditioning of powers hides it."""
    if problem.factorisation.rank == len(form.free) or not has_independent_powers(form, rows):
        return problem
    finer = replace(problem, rank_tolerance=_RANK_TOLERANCE)
    return finer if finer.factorisation.rank == len(form.free) else problem


def has_independent_powers(form: Form, rows: Rows) -> bool:
    """Whether the terms are polynomials that have full rank once their variables are centred."""
    columns = [column for i in form.free if (column := form.coefficients[i].column)]
    operators = {node.op for column in columns for node in walk(column) if isinstance(node, Apply)}
    if not columns or not operators <= {"+", "-", "neg", "*", "/", "^"}:
        return False
    rows = rows.sample(_SAMPLE)
    values = {}
    for name in form.predictors:
        data = rows.evaluate(name)
        if np.ptp(data) <= 1e-9 * np.abs(data).max():
            return False
        # The unit's own zero is where the powers are counted from.
        values[name] = Value(data - data.mean() + form.counted_in[name].offset)
    x = np.column_stack([rows.evaluate(column, values) for column in columns])
    if not np.isfinite(x).all() or not (sizes := np.abs(x).max(axis=0)).all():
        return False
    if factorise(x / sizes, np.ones(len(x)), rank_tolerance=1e-8).rank < len(columns):
        return False
    # Centring must only mix the terms. Otherwise its rank says nothing about theirs.
    raw = np.column_stack([rows.evaluate(column) for column in columns])
    basis = np.linalg.qr(x / sizes)[0]
    rest = np.linalg.norm(raw - basis @ (basis.T @ raw), axis=0)
    return bool((rest <= 1e-10 * np.linalg.norm(raw, axis=0)).all())


def loses_bands(form: Form, problem: Problem) -> bool:
    """Whether rounding in the covariance matrix could change a prediction's variance by a tenth."""
    if not form.kind.is_linear or problem.factorisation.rank < max(len(form.free), 1):
        return False
    factors = problem.factorisation
    cancellation = float(np.sum((factors.scale @ np.abs(factors.basis)) ** 2))
    return EPSILON * cancellation > 0.4 * factors.rank


def advise_centring(form: Form, rows: Rows) -> str:
    """Say how to write the terms, for the variable that is farthest from zero for its range."""
    numeric = {n: rows.shown(n) for n in form.predictors if not rows.space.variables[n].is_label}
    name = min(numeric, key=lambda n: np.ptp(numeric[n]) / (np.abs(numeric[n]).max() or 1))
    data, unit = numeric[name], rows.space.variables[name].unit
    digits = 2 + int(np.log10(np.abs(data).max() / (np.ptp(data) or 1) + 1))
    middle = significant(float(data.min() + data.max()) / 2, digits)
    centre = f"{middle} [{unit}]" if unit.text else middle
    return f"Centre the variable: write ({name} - {centre}) in place of {name}, or use fewer terms."
