"""Diagnose the errors of a fit: relative noise, rigs that differ, and drift.

One fault often shows in several tests. Rigs that differ look like curvature, a wrong form looks
like drift, and relative noise makes good rows look like outliers. Each symptom is therefore tested
again with the others allowed for.
"""

from __future__ import annotations

from collections.abc import Collection, Mapping
from dataclasses import dataclass, field, replace

import numpy as np
from scipy.special import chdtrc

from corrfit.arrays import Floats, Ints, thinned
from corrfit.errors import CorrfitError
from corrfit.regression.diagnostics import residual_tests, symptoms
from corrfit.regression.diagnostics.drift import allow_for_drift, build_curved_terms, detect_drift
from corrfit.regression.diagnostics.symptoms import SAMPLE_ROWS, SIGNIFICANCE_LEVEL, Symptom
from corrfit.regression.error_model import assumptions
from corrfit.regression.error_model.gls import fit_errors
from corrfit.regression.error_model.structure import ErrorModel, RandomEffects
from corrfit.regression.error_model.whitening import ErrorCovariance
from corrfit.regression.factorisation import apply_weights
from corrfit.regression.types import Options, Problem, Solution

_FEW_ROWS = 100  # with more, Koenker's test has enough power, and heavy tails do not fool it
_MOST_SLOPES = 8
_HINT = 0.25  # a p-value that proves nothing, but points the same way


@dataclass(frozen=True)
class Suspicions:
    """The ways in which the errors might depart from what the fit assumes.

    Attributes:
        groupings: The group codes (n,) of each variable by which the rows might be clustered.
        rigs: The names of those groupings that are not settings of the predictors.
        orders: The position (n,) of each row in each order that the runs might have had.
        magnitude: The size (n,) of the law, if the scatter might grow with it.
    """

    groupings: Mapping[str, Ints] = field(default_factory=dict)
    rigs: Collection[str] = ()
    orders: Mapping[str, Floats] = field(default_factory=dict)
    magnitude: Floats | None = None


def diagnose_errors(
    problem: Problem,
    solution: Solution,
    options: Options,
    suspicions: Suspicions,
    *,
    intercept: int | None,
) -> list[Symptom]:
    """Return the symptoms of `diagnose_residuals`, under the fit's error model, and these:

    relative-scatter: how many times larger the scatter is where the law is large.
    clustered-slopes: the share of the scatter within `grouping` that slopes in `columns` explain.
    drift: the correlation between neighbours in the order that `grouping` names.
    """
    errors = solution.errors.covariance if solution.errors else None
    if errors and errors.model.is_diagonal:
        errors = None
    work = problem if errors is None else _decorrelate_rows(problem, errors)
    if errors:
        solution = replace(solution, residuals=work.y - work.x @ solution.coefficients)

    def diagnose(rows: Problem, groupings: Mapping[str, Ints]) -> dict[str, Symptom]:
        found = symptoms.diagnose_residuals(
            rows, solution, options, intercept=intercept, groupings=groupings
        )
        return {symptom.code: symptom for symptom in found}

    found = diagnose(work, suspicions.groupings)
    outlying = [*solution.outlying, *getattr(found.get("influential-row"), "rows", ())]
    kept = _choose_rows(len(work.y), outlying)
    sample = replace(work.take(kept), errors=(), error_model=None, scopes=problem.scopes)
    design = problem.merge_scopes(problem.x[kept])
    if "few-points" in found or not _has_scatter(sample):
        return list(found.values())
    raw = replace(problem.take(kept), errors=(), error_model=None)
    if errors:  # the columns of `work` mix several rows, so curvature must be sought in the design
        even = symptoms.detect_uneven_scatter(design, symptoms.compute_residuals(sample))
        curved = symptoms.detect_wrong_form(raw, intercept, even=True, errors=errors.take(kept))
        _replace_symptoms(found, {"uneven-scatter": even, "wrong-form": curved})
    if (magnitude := suspicions.magnitude) is not None and (
        relative := _detect_relative_scatter(work, kept, magnitude, "uneven-scatter" in found)
    ):
        symptom, power = relative
        weighted = diagnose(replace(work, weights=magnitude ** (-2 * power)), suspicions.groupings)
        codes = ["influential-row", "clustered-rows", *([] if errors else ["wrong-form"])]
        _replace_symptoms(found, {code: weighted.get(code) for code in codes})
        _replace_symptoms(found, {"uneven-scatter": None, symptom.code: symptom})
        weights = magnitude[kept] ** (-2 * power)
        sample, raw = replace(sample, weights=weights), replace(raw, weights=weights)
    if work.clusters is not None:
        return list(found.values())

    levels, is_curved = found.get("clustered-rows"), "wrong-form" in found
    names = [str(levels.grouping)] if levels else list(suspicions.groupings)
    groupings = {
        name: np.unique(suspicions.groupings[name][kept], return_inverse=True)[1] for name in names
    }
    # Under a wrong form, a slope that depends on a setting is only another sign of that form.
    tested = {n: codes for n, codes in groupings.items() if n in suspicions.rigs or not is_curved}
    if slopes := _detect_slopes(sample, design, tested, is_curved=is_curved):
        _replace_symptoms(found, {"clustered-rows": None, slopes.code: slopes})
    if clustering := slopes or levels:
        name = str(clustering.grouping)
        if is_curved and name in suspicions.rigs and not errors:
            allowed = _allow_for_rigs(raw, groupings[name], clustering.columns)
            curved = symptoms.detect_wrong_form(raw, intercept, even=True, errors=allowed)
            if allowed and not curved:
                del found["wrong-form"]
        return list(found.values())

    orders = {name: order[kept] for name, order in suspicions.orders.items()}
    if drift := detect_drift(sample, raw.x, orders, intercept):
        allowed = allow_for_drift(sample, design, orders[str(drift.grouping)])
        curved = symptoms.detect_wrong_form(raw, intercept, even=True, errors=allowed)
        _replace_symptoms(
            found, {"drift": drift} if curved else {"drift": drift, "wrong-form": None}
        )
    return list(found.values())


def _replace_symptoms(found: dict[str, Symptom], changes: Mapping[str, Symptom | None]) -> None:
    for code, symptom in changes.items():
        if symptom:
            found[code] = symptom
        else:
            found.pop(code, None)


def _choose_rows(n: int, outlying: Collection[int]) -> Ints:
    """At most SAMPLE_ROWS rows without the outliers, in stretches, so that neighbours remain."""
    length = 50
    starts = thinned(-(-n // length), SAMPLE_ROWS // length) * length
    rows = (starts[:, None] + np.arange(length)).ravel()
    return np.setdiff1d(rows[rows < n], np.array(outlying, dtype=np.intp))


def _has_scatter(sample: Problem) -> bool:
    spare = len(sample.y) - sample.factorisation.rank
    residuals = symptoms.compute_residuals(sample)
    return spare >= symptoms.MIN_RESIDUAL_DOF and not symptoms.is_exact_fit(sample, residuals)


def _decorrelate_rows(problem: Problem, errors: ErrorCovariance) -> Problem:
    """Return a problem with independent rows, whose weighted fit is the generalised one."""
    weights = 1 / errors.variances
    table = errors.whiten(np.column_stack([problem.x, problem.y])) / np.sqrt(weights)[:, None]
    return Problem(
        table[:, :-1], table[:, -1], weights / weights.mean(), rank_tolerance=problem.rank_tolerance
    )


def _detect_relative_scatter(
    problem: Problem, kept: Ints, magnitude: Floats, is_uneven: bool
) -> tuple[Symptom, float] | None:
    """Compare even scatter with scatter that grows as the law or as its root, by their likelihoods.

    `kept` are the rows without the outliers. Among few rows, relative noise makes the highest ones
    look like outliers. So they count too, if the other rows already favour a growing scatter.
    Returns the symptom and the better of the two powers.
    """
    if len(kept) > _FEW_ROWS and not is_uneven:
        return None
    p_value, power = _test_growing_scatter(problem.take(kept), magnitude[kept])
    if SIGNIFICANCE_LEVEL <= p_value < _HINT and len(kept) < len(problem.y) <= _FEW_ROWS:
        p_value, power = _test_growing_scatter(problem, magnitude)
    low, high = np.quantile(magnitude[kept], [1 / 6, 5 / 6]) ** power
    if p_value >= SIGNIFICANCE_LEVEL or high < 1.3 * low:
        return None
    return Symptom("relative-scatter", p_value=p_value, size=float(high / low)), power


def _test_growing_scatter(sample: Problem, magnitude: Floats) -> tuple[float, float]:
    """Return the one-sided p-value of the restricted likelihood ratio, and the better power."""
    q = sample.compute_basis()
    table = np.column_stack([q, symptoms.compute_residuals(sample)])

    def compute_deviance(power: float) -> float:
        logs = np.log(np.abs(np.diag(np.linalg.qr(table / magnitude[:, None] ** power, "r"))))
        rest = power * np.log(magnitude).sum() + logs[:-1].sum()
        return float(2 * (rest + (len(q) - q.shape[1]) * logs[-1]))

    deviance, power = min((compute_deviance(power), power) for power in (0.5, 1.0))
    return float(chdtrc(1, max(compute_deviance(0.0) - deviance, 0))) / 2, power


def _detect_slopes(
    sample: Problem, design: Floats, groupings: Mapping[str, Ints], *, is_curved: bool
) -> Symptom | None:
    """Find the grouping whose groups differ most clearly in their slopes, if any does."""
    varying = np.flatnonzero(np.ptp(design, axis=0) > 1e-10 * np.abs(design).max(axis=0))
    columns = varying[:_MOST_SLOPES].tolist()
    if not groupings or not columns:
        return None
    q, residuals = sample.compute_basis(), symptoms.compute_residuals(sample)
    if is_curved:  # groups that lie on different parts of a curve differ in slope for that reason
        terms = apply_weights(build_curved_terms(design, 3), sample.weights)
        q = np.hstack([q, residual_tests.orthogonalise_terms(q, terms)])
    found = []
    for name, codes in groupings.items():
        tests = {
            j: assumptions.run_group_slope_test(q, residuals, codes, design[:, j], sample.weights)
            for j in columns
        }
        count = 2 * len(groupings) * len(columns)  # the test of the levels shares the risk
        clear = {
            j: test
            for j, test in tests.items()
            if test.p_value * count < SIGNIFICANCE_LEVEL and test.size > 0.05
        }
        if clear:
            best = min(clear, key=lambda j: (clear[j].p_value, -clear[j].size))
            p_value, size = clear[best]
            found.append(Symptom("clustered-slopes", (), (best,), name, p_value * count, size))
    return min(found, key=lambda symptom: (symptom.p_value, -symptom.size), default=None)


def _allow_for_rigs(
    sample: Problem, codes: Ints, slopes: Collection[int]
) -> ErrorCovariance | None:
    """Estimate random levels, and slopes in these columns. None if the rigs are too few."""
    n = len(sample.y)
    rigs = RandomEffects(codes, np.column_stack([np.ones(n), sample.x[:, list(slopes)]]))
    model = ErrorModel(n, shape=None if sample.weights is None else 1 / sample.weights, rigs=rigs)
    try:
        return fit_errors(replace(sample, error_model=model))[0].covariance
    except CorrfitError:
        return None
