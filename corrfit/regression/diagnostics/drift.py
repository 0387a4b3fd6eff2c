"""Detect errors that follow the order of the runs, and tell them from a wrong form.

If the runs sweep a predictor upwards, a wrong form also makes neighbours err alike. Drift is then
reported only if neither a curve nor a break accounts for the pattern.
"""

from __future__ import annotations

from collections.abc import Mapping
from itertools import combinations_with_replacement

import numpy as np

from corrfit.arrays import Floats
from corrfit.errors import CorrfitError
from corrfit.regression.diagnostics import residual_tests, symptoms
from corrfit.regression.diagnostics.residual_tests import EffectTest
from corrfit.regression.diagnostics.symptoms import Symptom
from corrfit.regression.error_model.assumptions import run_durbin_watson_test
from corrfit.regression.error_model.structure import ErrorModel, VarianceComponents
from corrfit.regression.error_model.whitening import ErrorCovariance
from corrfit.regression.factorisation import apply_weights
from corrfit.regression.types import Problem

# Drift is hard to see in a few dozen runs, so its test may err more often than the others.
DRIFT_SIGNIFICANCE = 0.025
_SMALLEST_CORRELATION = 0.15  # a smaller one narrows the intervals by less than 15 %
_FEWEST_ROWS = 15  # with fewer, the test would raise about as many false alarms as true ones
_MOST_COLUMNS = 6
_EXPLAINED_BY_BREAK = 0.75  # drift with a correlation of 0.5 to 0.7 seldom gives this share


def _standardise_columns(design: Floats) -> Floats:
    varies = np.ptp(design, axis=0) > 1e-10 * np.abs(design).max(axis=0)
    centred = (design - design.mean(axis=0))[:, varies][:, :_MOST_COLUMNS]
    return np.asarray(centred / np.abs(centred).max(axis=0, initial=0.0))


def build_curved_terms(design: Floats, degree: int) -> Floats:
    """Return the squares and products of the columns, and their cubes if `degree` is 3.

    The products are left out where they would use up much of the rows.
    """
    columns = list(_standardise_columns(design).T)
    terms = [a * b for a, b in combinations_with_replacement(columns, 2)]
    if len(terms) > len(design) / 5:
        terms = [column**2 for column in columns]
    terms += [column**3 for column in columns if degree > 2]
    return np.column_stack([np.zeros(len(design)), *terms])


def _test_neighbours(sample: Problem, design: Floats, order: Floats, degree: int) -> EffectTest:
    """Run the Durbin-Watson test on the residuals of the law with curved terms added."""
    q, residuals = sample.compute_basis(), symptoms.compute_residuals(sample)
    terms = apply_weights(build_curved_terms(design, degree), sample.weights)
    extra = residual_tests.orthogonalise_terms(q, terms)
    left = residuals - extra @ (residuals @ extra)
    if symptoms.is_exact_fit(sample, left):
        return EffectTest()
    previous = ErrorModel(len(order), order=order).previous
    return run_durbin_watson_test(np.hstack([q, extra]), left, previous)


def detect_drift(
    sample: Problem, design: Floats, orders: Mapping[str, Floats], intercept: int | None
) -> Symptom | None:
    """Test each of the `orders` (n,). `design` holds the columns as they were measured."""
    x, design = design, sample.merge_scopes(design)
    if len(design) < _FEWEST_ROWS:
        return None
    tests = {name: _test_neighbours(sample, design, order, 2) for name, order in orders.items()}
    name = min(tests, key=lambda name: tests[name].p_value, default=None)
    if name is None:
        return None
    p_value, size = tests[name].p_value * len(tests), tests[name].size
    if p_value >= DRIFT_SIGNIFICANCE or size < _SMALLEST_CORRELATION:
        return None
    if _is_sweep(design, orders[name]):
        y = sample.y - (sample.x - x) @ sample.factorisation.coefficients
        raw = Problem(x, y, scopes=sample.scopes)
        allowed = allow_for_drift(sample, design, orders[name])
        is_curved = symptoms.detect_wrong_form(raw, intercept, even=True, errors=allowed)
        if is_curved or _measure_best_break(sample, design) > _EXPLAINED_BY_BREAK:
            return None
    return Symptom("drift", grouping=name, p_value=p_value, size=size)


def allow_for_drift(sample: Problem, design: Floats, order: Floats) -> ErrorCovariance:
    """Return errors with the correlation that remains once the law may curve."""
    n, weights = len(order), sample.weights
    correlation = float(np.clip(_test_neighbours(sample, design, order, 3).size, 0.0, 0.9))
    model = ErrorModel(n, shape=None if weights is None else 1 / weights, order=order)
    return ErrorCovariance(model, VarianceComponents(1.0, correlation=correlation))


def _is_sweep(design: Floats, order: Floats) -> bool:
    """Whether successive runs have similar values of some column."""
    columns = _standardise_columns(design)[np.argsort(order, kind="stable")]
    steps = np.sum(np.diff(columns, axis=0) ** 2, axis=0)
    return bool(np.any(steps < 1.4 * np.sum(columns**2, axis=0)))


def _measure_best_break(sample: Problem, design: Floats) -> float:
    """Return the largest share of the squared residuals that one break in a column removes."""
    from corrfit.regression.breaks.piecewise import PiecewiseProblem
    from corrfit.regression.breaks.search import propose_extra_break

    least = 1.0
    for column in _standardise_columns(design).T:
        try:
            piecewise = PiecewiseProblem(sample, column, False, None)
        except CorrfitError:
            continue
        rss = piecewise.compute_rss(propose_extra_break(piecewise, np.empty(0), 100))
        least = min(least, float(rss.min(initial=1.0)))
    return 1 - least
