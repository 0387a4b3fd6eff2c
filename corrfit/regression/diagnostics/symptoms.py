"""Regression diagnostics: outliers, a wrong form, unequal variance and clustering.

A symptom is reported only if it is both significant and large enough to matter. The significance
levels are set so that clean data show a symptom in about 1 fit in 20.
"""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass
from itertools import combinations_with_replacement

import numpy as np
from scipy.special import fdtrc

from corrfit.arrays import Floats, Ints, thinned
from corrfit.regression.diagnostics import residual_tests
from corrfit.regression.error_model.whitening import ErrorCovariance
from corrfit.regression.factorisation import apply_weights
from corrfit.regression.types import Options, Problem, Solution

SIGNIFICANCE_LEVEL = 0.01  # the significance level of each test
MIN_RESIDUAL_DOF = 3
SAMPLE_ROWS = 10_000  # enough to detect any effect that is large enough to be reported
SUSPECTS = 50
NOTABLE_SHIFT = 0.25  # in standard errors


@dataclass(frozen=True)
class Symptom:
    """One problem that the residuals show. What `size` measures depends on the code.

    influential-row: the largest shift by one of `rows` of the coefficient in `columns`, or of the
        whole law if there is none, in standard errors of the fit without the outliers.
    wrong-form: the share of the residual sum of squares that a curved law would explain;
        `columns` is one column (curvature), two (an interaction) or none (no single cause).
    uneven-scatter: how many times larger the scatter is at one end of `columns` than at the other.
    clustered-rows: the intraclass correlation within `grouping`.
    few-points: the residual degrees of freedom.
    """

    code: str
    rows: tuple[int, ...] = ()
    columns: tuple[int, ...] = ()
    grouping: str | None = None
    p_value: float | None = None
    size: float = 0.0


def diagnose_residuals(
    problem: Problem,
    solution: Solution,
    options: Options,
    *,
    intercept: int | None,
    groupings: Mapping[str, Ints] | None = None,
) -> list[Symptom]:
    """Test the least-squares residuals, and return the symptoms that they show.

    `intercept` is the index of the intercept's column. `groupings` maps a name to the group codes
    (n,) of a variable by which the rows might be clustered.
    """
    residual_dof = len(problem.y) - solution.rank
    if np.array_equal(solution.coefficients, problem.factorisation.coefficients):
        residuals = apply_weights(solution.residuals, problem.weights)
    else:
        residuals = compute_residuals(problem)
    floor = _compute_rounding_floor(problem)
    if residual_dof and residuals @ residuals <= floor:
        return []
    if residual_dof < MIN_RESIDUAL_DOF:
        return [Symptom("few-points", size=residual_dof)]

    # Outliers are left out of the other tests, so that one misprint causes only one symptom.
    outlying, influence = _find_outliers(problem, residuals, floor, options.robust, intercept)
    symptoms = [influence]
    sample = _sample_rows(problem, problem.clusters, outlying)
    if not is_exact_fit(sample, compute_residuals(sample)):
        assumes_even = options.assumes_even_scatter
        design = sample.merge_scopes(sample.x)
        uneven = detect_uneven_scatter(design, compute_residuals(sample)) if assumes_even else None
        symptoms += [
            detect_wrong_form(sample, intercept, even=assumes_even and not uneven),
            uneven,
        ]
        if problem.clusters is None and groupings:
            symptoms.append(_detect_clustering(problem, groupings, outlying))
    return [symptom for symptom in symptoms if symptom]


def estimate_spurious_r2(y: Floats, y_shared: Floats, x: Floats) -> float | None:
    """Detect spurious correlation, caused by variables that appear on both sides of a fit.

    `y_shared` (n,) is the part of y (n,) that comes from variables that also enter x (n, p). The
    rest of y is what was measured. If the fit explains at least half of y but little of that rest,
    return the R² that the fit would have if the rest were unrelated noise. Otherwise return None.
    """
    rows = thinned(len(y), SAMPLE_ROWS)
    n = len(rows)
    y, y_shared = y[rows] - y[rows].mean(), y_shared[rows] - y_shared[rows].mean()
    axes = residual_tests.orthogonalise_terms(np.full((n, 1), n**-0.5), x[rows])
    count = axes.shape[1]
    residual_dof = n - 1 - count

    def compute_unexplained(values: Floats) -> float:
        return float(np.sum((values - axes @ (values @ axes)) ** 2))

    measured = float(np.sum((y - y_shared) ** 2))
    if (
        not count
        or residual_dof < 1
        or measured <= 1e-20 * (y @ y)
        or compute_unexplained(y) > 0.5 * (y @ y)
    ):
        return None
    by_chance = compute_unexplained(y_shared) + measured * residual_dof / (n - 1)
    gain = 1 - compute_unexplained(y) / by_chance
    explained = max(measured - compute_unexplained(y - y_shared), 0.0)
    ratio = (
        explained / count / max(compute_unexplained(y - y_shared) / residual_dof, 1e-16 * measured)
    )
    if gain > 0.8 or (gain > 0.25 and fdtrc(count, residual_dof, ratio) < SIGNIFICANCE_LEVEL):
        return None
    r2 = float(1 - by_chance / (y_shared @ y_shared + measured))
    return r2 if r2 > 0.5 * (1 - compute_unexplained(y) / (y @ y)) else None


def compute_residuals(problem: Problem) -> Floats:
    """Return the weighted residuals (n,) of the least-squares fit."""
    return apply_weights(
        problem.y - problem.x @ problem.factorisation.coefficients, problem.weights
    )


def _compute_rounding_floor(problem: Problem) -> float:
    """Return the residual sum of squares that an exact law could leave at six printed digits."""
    factors = problem.factorisation
    y = apply_weights(problem.y - np.average(problem.y, weights=problem.weights), problem.weights)
    return float(1e-10 * (y @ y) + (1e-13 * np.abs(factors.coefficients) @ factors.scale) ** 2)


def is_exact_fit(problem: Problem, residuals: Floats) -> bool:
    """Whether rounding of the data alone could leave these weighted residuals."""
    return bool(residuals @ residuals <= _compute_rounding_floor(problem))


def _sample_rows(problem: Problem, groups: Ints | None, outlying: Ints) -> Problem:
    """Sample at most SAMPLE_ROWS rows, without outliers and with `groups` as clusters.

    If there are very many groups, only some are sampled, so that each keeps several rows.
    """
    kept = np.ones(len(problem.y), dtype=bool)
    if groups is not None and len(kept) > SAMPLE_ROWS:
        kept = groups % (1 + 4 * groups.max() // SAMPLE_ROWS) == 0
    kept[outlying] = False
    rows = np.flatnonzero(kept)
    rows = rows[thinned(len(rows), SAMPLE_ROWS)]
    return Problem(
        problem.x[rows],
        problem.y[rows],
        None if problem.weights is None else problem.weights[rows],
        None if groups is None else np.unique(groups[rows], return_inverse=True)[1],
        rank_tolerance=problem.rank_tolerance,
        scopes=problem.scopes,
    )


def _find_outliers(
    problem: Problem, residuals: Floats, floor: float, robust: bool, intercept: int | None
) -> tuple[Ints, Symptom | None]:
    """Return the rows that fail the Bonferroni outlier test, and a symptom if any matters."""
    factors, n = problem.factorisation, len(residuals)
    distance = residuals**2 / np.maximum(1 - problem.leverages, 1e-9)
    # The suspects of a sample set a lower limit, so that only a few rows need to be sorted.
    suspects = np.flatnonzero(
        distance >= _find_limit_of_suspects(distance[:: 1 + n // SAMPLE_ROWS])
    )
    suspects = suspects[distance[suspects] >= _find_limit_of_suspects(distance[suspects])]
    suspects = suspects[: 4 * SUSPECTS]
    steps = residual_tests.run_outlier_tests(
        problem.compute_basis(suspects),
        residuals[suspects],
        squares=float(residuals @ residuals),
        n=n,
        floor=floor,
    )
    # Continue a few steps past a test that is not significant, if there are enough rows.
    count, patience = 0, min((n - factors.rank) // 8, 4)
    for index, (_, p_value, _) in enumerate(steps):
        if index <= count + patience and p_value < (
            SIGNIFICANCE_LEVEL / 4 if index else SIGNIFICANCE_LEVEL
        ):
            count = index + 1
    outlying = suspects[[row for row, _, _ in steps[:count]]]
    if not count:
        return outlying, None

    q, leverage = problem.compute_basis(outlying), problem.leverages[outlying]
    # The change of the fit when a row is left out. Its squared norm is rank × Cook's distance.
    moves = q * (residuals[outlying] / (1 - leverage) / steps[count - 1][2])[:, None]
    matters = np.linalg.norm(moves, axis=1) > NOTABLE_SHIFT
    if robust:  # Huber's estimate already resists all but rows of high leverage
        matters &= leverage > 0.3
    columns = [j for j, unit in enumerate(np.eye(len(factors.scale))) if factors.is_estimable(unit)]
    if not matters.any() or not columns:
        return outlying, None
    bread = factors.basis[columns]
    shifts = np.abs(moves[matters] @ bread.T).max(axis=0) / np.linalg.norm(bread, axis=1)
    # An exponent or a slope matters more than the intercept, but only if it moves.
    is_preferred = (shifts > NOTABLE_SHIFT) & [column != intercept for column in columns]
    culprit = max(range(len(columns)), key=lambda k: (is_preferred[k], shifts[k]))
    is_named = shifts[culprit] > NOTABLE_SHIFT
    return outlying, Symptom(
        "influential-row",
        rows=tuple(sorted(int(row) for row in outlying[matters])),
        columns=(columns[culprit],) if is_named else (),
        p_value=min(p_value for _, p_value, _ in steps[:count]),
        size=float(shifts[culprit] if is_named else np.linalg.norm(moves[matters], axis=1).max()),
    )


def _find_limit_of_suspects(distances: Floats) -> float:
    """Return the smallest of the SUSPECTS largest distances."""
    first = max(len(distances) - SUSPECTS, 0)
    return float(np.partition(distances, first)[first])


def _standardise_columns(x: Floats, centre: bool) -> dict[int, Floats]:
    """Return the columns that vary, by index, scaled to at most 1 so that powers stay moderate."""
    varies = np.ptp(x, axis=0) > 1e-10 * np.abs(x).max(axis=0)
    shifted = x - x.mean(axis=0) if centre else x
    return {int(j): shifted[:, j] / np.abs(shifted[:, j]).max() for j in np.flatnonzero(varies)}


def detect_wrong_form(
    sample: Problem, intercept: int | None, *, even: bool, errors: ErrorCovariance | None = None
) -> Symptom | None:
    """Test each square and product of columns, and powers of the fitted values (RESET).

    `errors` replaces the weights and the clusters of the sample.
    """
    x_as_measured, design = sample.x, sample.merge_scopes(sample.x)
    if errors:
        x, y = errors.whiten(sample.x), errors.whiten(sample.y)
        sample = Problem(x, y, rank_tolerance=sample.rank_tolerance)
    q, residuals = sample.compute_basis(), compute_residuals(sample)
    fitted = x_as_measured @ sample.factorisation.coefficients
    columns = _standardise_columns(np.column_stack([design, fitted]), centre=intercept is not None)
    response = columns.pop(design.shape[1], np.zeros_like(fitted))
    if not columns:
        return None

    def build_terms(pair: tuple[int, ...]) -> Floats:
        products = [columns[pair[0]] * columns[pair[1]]] if pair else [response**2, response**3]
        terms = np.column_stack(products)
        return errors.whiten(terms) if errors else apply_weights(terms, sample.weights)

    pairs: list[tuple[int, ...]] = list(combinations_with_replacement(columns, 2))
    tried = {
        pair: residual_tests.run_added_terms_test(q, residuals, build_terms(pair))
        for pair in [*pairs, ()]
    }
    large = [pair for pair in tried if tried[pair].size > 0.01]
    large.sort(key=lambda pair: (tried[pair].p_value, -tried[pair].size))

    def compute_p_value(pair: tuple[int, ...]) -> float:
        """Return the p-value, Bonferroni-corrected for the products and for RESET separately."""
        if even and sample.clusters is None:
            return tried[pair].p_value * (len(pairs) if pair else 1)
        return (len(pairs) if pair else 2) * min(
            residual_tests.run_sandwich_term_test(q, residuals, term, sample.clusters)
            for term in build_terms(pair).T
        )

    significant = {
        pair: p for pair in large[:6] if (p := compute_p_value(pair)) < SIGNIFICANCE_LEVEL
    }
    if not significant:
        return None
    culprit = next(filter(None, significant), tuple(columns) if len(columns) == 1 else ())
    return Symptom(
        "wrong-form",
        columns=tuple(sorted(set(culprit))),
        p_value=min(significant.values()),
        size=max(tried[pair].size for pair in significant),
    )


def detect_uneven_scatter(x: Floats, residuals: Floats) -> Symptom | None:
    """Run Koenker's test, and name the column that is most related to the squared residuals."""
    p_value, size = residual_tests.run_koenker_test(x, residuals)
    columns = _standardise_columns(x, centre=True)
    if p_value >= SIGNIFICANCE_LEVEL or size < 1.3 or not columns:
        return None
    culprit = max(columns, key=lambda j: abs(columns[j] @ residuals**2) / columns[j].std())
    return Symptom("uneven-scatter", columns=(culprit,), p_value=p_value, size=size)


def _detect_clustering(
    problem: Problem, groupings: Mapping[str, Ints], outlying: Ints
) -> Symptom | None:
    """Return a symptom for the grouping with the most significant group effect, if there is one."""
    found = []
    for name, groups in groupings.items():
        sample = _sample_rows(problem, groups, outlying)
        assert sample.clusters is not None
        p_value, size = residual_tests.run_group_effect_test(
            sample.compute_basis(), compute_residuals(sample), sample.clusters, sample.weights
        )
        p_value *= len(groupings)
        if p_value < SIGNIFICANCE_LEVEL and size > 0.05:
            found.append(Symptom("clustered-rows", grouping=name, p_value=p_value, size=size))
    return min(found, key=lambda symptom: (symptom.p_value, -symptom.size), default=None)
