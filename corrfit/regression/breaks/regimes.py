"""Fit a piecewise law: the number of regimes, the breaks, and the coefficients of each regime."""

from __future__ import annotations

from dataclasses import dataclass, replace
from typing import Literal

import numpy as np

from corrfit import limits
from corrfit.arrays import Floats, Ints
from corrfit.errors import CorrfitError
from corrfit.progress import announce
from corrfit.regression.breaks.intervals import add_break_uncertainty, profile_break
from corrfit.regression.breaks.piecewise import PiecewiseProblem, find_hinge_combinations
from corrfit.regression.breaks.search import (
    GRID,
    add_break,
    find_allowed_positions,
    find_best_breaks,
    propose_extra_break,
    thin_values,
)
from corrfit.regression.breaks.significance import bootstrap_p_value, run_vuong_test
from corrfit.regression.linear.least_squares import solve_linear
from corrfit.regression.types import Estimate, Options, Problem, Solution

Count = int | Literal["auto"]
SIGNIFICANCE = 0.01  # "auto" adds a regime only at this significance level
_TEST_GRID = 100
_NO_BREAK = np.empty(0)


@dataclass(frozen=True)
class Regimes:
    """A piecewise law. A row belongs above a break if its `over` is at least the break's value."""

    breaks: tuple[Estimate, ...]
    rows: tuple[Ints, ...]  # each regime's row indices, in the problem's order
    solutions: tuple[Solution, ...]


@dataclass(frozen=True)
class SplitSupport:
    """The tests of a break whose position the user gave."""

    best: Estimate  # the break that fits best
    p_at: float  # p-value of "the break is at the given place"; at least 0.001
    p_none: float  # p-value of "there is no break"; at least 0.001


def find_regimes(
    problem: Problem,
    over: Floats,
    options: Options,
    *,
    count: Count,
    continuous: bool = False,
    intercept: int | None,
) -> Regimes:
    """Fit a law in each of `count` ranges of `over` (n,), with the breaks that fit best.

    With `count="auto"`, breaks are added while a bootstrap test finds them significant. With
    `continuous`, the laws meet at the breaks; `over` must then be a predictor, and `intercept` the
    index of the intercept's column.
    """
    piecewise = _prepare_search(problem, over, options, continuous, intercept)
    breaks = _locate_breaks(piecewise, count, options.seed)
    rows = tuple(
        np.sort(part) for part in np.split(piecewise.order, piecewise.count_rows_below(breaks))
    )
    if not len(breaks):
        solutions = [solve_linear(problem, options)]
    elif piecewise.line is None:
        solutions = [_solve_regime(problem.take(each), options) for each in rows]
    else:
        solutions = _solve_continuous_regimes(problem, piecewise.line, breaks, rows, options)
    profiles = [
        profile_break(piecewise, breaks, index, options.level) for index in range(len(breaks))
    ]
    if profiles:
        solutions = [
            add_break_uncertainty(piecewise, each, index, profiles)
            for index, each in enumerate(solutions)
        ]
    return Regimes(tuple(profile.estimate for profile in profiles), rows, tuple(solutions))


def join_regimes(
    problem: Problem, over: Floats, breaks: Floats, options: Options, *, intercept: int | None
) -> Regimes:
    """Fit laws that meet at given `breaks`, which are in rising order."""
    line = find_hinge_combinations(problem.x, over, intercept)
    regime = np.searchsorted(breaks, over + 1e-13 * np.abs(over), side="right")
    rows = tuple(np.flatnonzero(regime == index) for index in range(len(breaks) + 1))
    return Regimes(
        tuple(Estimate(at, 0.0, at, at) for at in breaks.tolist()),
        rows,
        tuple(_solve_continuous_regimes(problem, line, breaks, rows, options)),
    )


def assess_split(
    problem: Problem,
    over: Floats,
    at: float,
    options: Options,
    *,
    continuous: bool = False,
    intercept: int | None,
) -> SplitSupport:
    """Test a break at `over = at` against the best single break, and test for any break at all."""
    piecewise = _prepare_search(problem, over, options, continuous, intercept)
    best = _locate_breaks(piecewise, 2, options.seed)
    given = np.array([at], dtype=float)
    if not piecewise.is_allowed(given):
        raise CorrfitError(
            f"the split leaves too few rows on one side: each needs {piecewise.min_rows}, "
            "at two values of `over` or more",
            remedy="Choose a split nearer the middle of the data.",
        )
    gaps = find_allowed_positions(piecewise, given, 0)
    here = int(np.searchsorted(gaps, at))
    rivals = np.union1d(thin_values(gaps, GRID), gaps[max(here - 50, 0) : here + 50])[:, None]
    p_clusters = float(run_vuong_test(piecewise, best, given[None])[0])
    return SplitSupport(
        profile_break(piecewise, best, 0, options.level).estimate,
        max(bootstrap_p_value(piecewise, given, rivals, options.seed), p_clusters),
        bootstrap_p_value(
            piecewise,
            _NO_BREAK,
            propose_extra_break(piecewise, _NO_BREAK, _TEST_GRID),
            options.seed,
        ),
    )


def _prepare_search(
    problem: Problem, over: Floats, options: Options, continuous: bool, intercept: int | None
) -> PiecewiseProblem:
    refuse_robust_search(options)
    announce("Searching for breaks")
    return PiecewiseProblem(problem, over, continuous, intercept)


def refuse_robust_search(options: Options) -> None:
    if options.robust:
        raise CorrfitError(
            "a robust fit cannot search for regimes: it would take a small regime for stray rows",
            remedy="Find the breaks without `robust`, then fit each range with `where`.",
        )


def _locate_breaks(piecewise: PiecewiseProblem, count: Count, seed: int) -> Floats:
    """Return the best breaks for `count` regimes, choosing their number if it is "auto"."""
    if count != "auto":
        if not 1 <= count <= limits.REGIMES:
            raise CorrfitError(
                f"a fit cannot have {count} regimes",
                remedy=f'Ask for 1 to {limits.REGIMES}, or for "auto".',
            )
        if count > 1 and piecewise.exact:
            raise CorrfitError(
                "one law fits every row exactly, so there is no break to find",
                remedy="Fit without `regimes`.",
            )
        return find_best_breaks(piecewise, count)
    breaks = _NO_BREAK
    while len(breaks) + 1 < limits.REGIMES:
        rivals = propose_extra_break(piecewise, breaks, _TEST_GRID)
        needed = bootstrap_p_value(piecewise, breaks, rivals, seed) <= SIGNIFICANCE
        if not needed or (more := add_break(piecewise, breaks)) is None:
            break
        breaks = more
    return breaks


def _solve_regime(problem: Problem, options: Options) -> Solution:
    """Fit one regime. With only one cluster in it, cluster methods give values but no intervals."""
    alone = problem.clusters is not None and not problem.clusters.any()
    if not alone or options.intervals not in ("cluster", "bootstrap"):
        return solve_linear(problem, options)
    plain = solve_linear(problem, replace(options, intervals="t"))
    return replace(
        plain,
        estimates=tuple(Estimate(each.value) for each in plain.estimates),
        dof=0,
        contrast=lambda weights: Estimate(plain.contrast(weights).value),
    )


def _solve_continuous_regimes(
    problem: Problem, line: Floats, breaks: Floats, rows: tuple[Ints, ...], options: Options
) -> list[Solution]:
    """Fit all regimes at once with a hinge term for each break, and return each one's solution."""
    p = problem.x.shape[1]
    hinges = line[0][:, None] - line[1][:, None] * breaks  # as combinations of the columns
    above = problem.x @ hinges > 0

    def append_hinges(table: Floats) -> Floats:
        return np.hstack([table[:, :p], table[:, :p] @ hinges * above, table[:, p:]])

    errors = tuple(append_hinges(source) for source in problem.errors)
    joint = solve_linear(replace(problem, x=append_hinges(problem.x), errors=errors), options)

    def extract_regime(index: int) -> Solution:
        reading = np.hstack([np.eye(p), hinges * (np.arange(len(breaks)) < index)])
        solution = read_regime(joint, reading, rows[index], reading @ joint.coefficients)
        if options.solver != "pinv":
            return solution
        pairs = zip(solution.estimates, solution.coefficients, strict=True)
        estimates = (Estimate(float(value)) if e.value is None else e for e, value in pairs)
        return replace(solution, estimates=tuple(estimates))

    return [extract_regime(index) for index in range(len(rows))]


def read_regime(joint: Solution, reading: Floats, rows: Ints, coefficients: Floats) -> Solution:
    """One regime's part of a joint solution.

    `reading` (p, q) holds the slopes of the regime's `coefficients` by the joint ones.
    """
    offset = coefficients - reading @ joint.coefficients  # zero if they are linear in those

    def contrast(weights: Floats) -> Estimate:
        found, shift = joint.contrast(weights @ reading), float(weights @ offset)
        value, low, high = (
            None if x is None else x + shift for x in (found.value, found.low, found.high)
        )
        return Estimate(value, found.stderr, low, high)

    blind = joint.null_space @ reading.T
    blind = blind[np.abs(blind).max(axis=1) > 1e-9 * np.abs(joint.null_space).max(axis=1)]
    return replace(
        joint,
        coefficients=coefficients,
        estimates=tuple(map(contrast, np.eye(len(reading)))),
        covariance=reading @ joint.covariance @ reading.T,
        null_space=blind,
        rank=len(reading) - len(blind),
        residuals=joint.residuals[rows],
        contrast=contrast,
        errors=joint.errors and joint.errors.select_coefficients(reading, rows),
        outlying=np.flatnonzero(np.isin(rows, joint.outlying)),
        set_aside=np.flatnonzero(np.isin(rows, joint.set_aside)),
    )
