"""The whole search for the governing group, from checking the input to ranking the candidates."""

from __future__ import annotations

from collections.abc import Sequence
from fractions import Fraction

import numpy as np

from corrfit.arrays import Floats, Ints
from corrfit.errors import CorrfitError
from corrfit.progress import announce
from corrfit.regression.single_index.candidates import CandidateBuilder
from corrfit.regression.single_index.direction_covariance import DirectionCovariance, assign_folds
from corrfit.regression.single_index.exponents import (
    estimate_exponents,
    find_constant_groups,
    rank_variables,
)
from corrfit.regression.single_index.group_coordinates import GroupCoordinates, sample_rows
from corrfit.regression.single_index.model_selection import (
    drop_duplicate_fits,
    score_without_groups,
    select_model,
)
from corrfit.regression.single_index.simple_exponents import (
    NEAR,
    find_simple_groups,
    measure_complexity,
)
from corrfit.regression.single_index.spline_fit import (
    IndexFit,
    SplineLink,
    fit_index,
    orthonormalise_columns,
)
from corrfit.regression.single_index.types import Collapse, Vector
from corrfit.regression.types import Estimate

_SEARCH_ROWS, _TESTED_ROWS, _FIT_ROWS = 1_500, 3_000, 50_000
_EXACT_SHOWN = 4
_RIVAL_COMPLEXITY = 2  # the complexity of two more variables with exponent 1


def find_governing_group(
    logs: Floats,
    y: Floats,
    basis: Sequence[Sequence[Fraction]],
    *,
    groups: int = 1,
    level: float = 0.95,
    seed: int = 0,
    clusters: Ints | None = None,
) -> Collapse:
    """Find the one or two groups of which the dimensionless response is most nearly a function.

    `y` (n,) is the response. `logs` (n, m) holds the logarithms of the variables in SI units, and
    the rows of `basis` span their dimensionless products. The candidates are the best fit, the
    simplest exact groups near it, and any other optimum that fits about as well.
    """
    space = _check_and_build_coordinates(logs, y, basis, groups, level, clusters)
    rng = np.random.default_rng(seed)
    x = space.transform_logs(logs)
    # Include rows of two clusters, so that no sample consists of a single cluster.
    firsts = np.unique(np.zeros(1) if clusters is None else clusters, return_index=True)[1][:2]
    rows = np.union1d(sample_rows(x, _FIT_ROWS, rng), firsts)
    few = rows[sample_rows(x[rows], _SEARCH_ROWS, rng)]

    announce("Searching the groups")
    choice = select_model(x[few], y[few], groups, rng)
    fewer = (
        select_model(x[few], y[few], 1, rng).score if groups > 1 else score_without_groups(y[few])
    )
    fewer_suffice = fewer <= choice.score
    target = np.log(y) if choice.logged else y
    x_fit, y_fit = x[rows], target[rows]

    def fit_from(direction: Floats, link: SplineLink) -> IndexFit:
        return fit_index(x_fit, y_fit, direction, link)

    link = choice.fit.link
    rivals = (fit_from(d, link.move_knots(x[few] @ d)) for d in choice.rivals)
    best, *others = drop_duplicate_fits([fit_from(choice.fit.direction, link), *rivals])
    precision = DirectionCovariance.from_fit(
        best, x_fit, y_fit, None if clusters is None else clusters[rows], level
    )

    announce("Looking for simple exponents")
    spreads = np.where(np.ptp(logs, axis=0) > 1e-12, logs.std(axis=0), 0)
    order = rank_variables(space, precision, spreads)
    variety = _count_distinct_values(logs[rows], order)
    simple = find_simple_groups(basis, space, precision, order, variety)
    exact = _fit_exact_groups(simple, space, precision, x_fit, y_fit)
    fractions = next((vectors for vectors, _, tied in exact if tied), None)
    guide = np.array(fractions or exact[0][0], dtype=float) if exact else None

    announce("Cross-validating")
    tested = np.union1d(rng.choice(len(y), min(len(y), _TESTED_ROWS), replace=False), firsts)
    folds = assign_folds(tested if clusters is None else clusters[tested], rng)
    data = CandidateBuilder(logs, x, y, target, choice.logged, tested, folds)
    sharp = None if fewer_suffice else precision
    exponents = estimate_exponents(space, best.direction, sharp, guide, order, variety)
    rest = [
        data.build_candidate(fit, _convert_to_estimates(vectors), vectors, exact=True, tied=tied)
        for vectors, fit, tied in exact
    ] + [
        data.build_candidate(
            fit, estimate_exponents(space, fit.direction, None, None, order, variety)
        )
        for fit in others
        if precision.measure_distance(fit) <= 1
    ]
    return Collapse(
        (
            data.build_candidate(best, exponents, fractions),
            *sorted(rest, key=lambda c: -round(c.r2, 9)),
        ),
        constant=tuple(np.flatnonzero(spreads == 0).tolist()),
        undetermined=find_constant_groups(space, order),
        fewer_suffice=fewer_suffice,
        rows=len(rows),
    )


def _fit_exact_groups(
    simple: list[tuple[Vector, ...]],
    space: GroupCoordinates,
    precision: DirectionCovariance,
    x: Floats,
    y: Floats,
) -> list[tuple[tuple[Vector, ...], IndexFit, bool]]:
    """Fit the simplest exact groups. Return each with its fit, and whether it ties with the best.

    The list holds the simplest group that ties, others that tie and are nearly as simple, and one
    simpler group if it is only narrowly rejected.
    """
    best, bar = precision.best, np.inf
    kept: list[tuple[tuple[Vector, ...], IndexFit, bool]] = []
    for vectors in simple:
        if len(kept) == _EXACT_SHOWN or measure_complexity(vectors) >= bar:
            break
        plane = orthonormalise_columns(space.convert_to_directions(np.array(vectors, dtype=float)))
        aligned = plane @ orthonormalise_columns(plane.T @ best.direction)
        fit = fit_index(x, y, aligned, best.link, turning=False)
        if (distance := precision.measure_distance(fit)) <= (1 if kept else NEAR):
            kept.append((vectors, fit, distance <= 1))
        if distance <= 1:
            bar = min(bar, measure_complexity(vectors) + _RIVAL_COMPLEXITY)
    return kept


def _check_and_build_coordinates(
    logs: Floats,
    y: Floats,
    basis: Sequence[Sequence[Fraction]],
    groups: int,
    level: float,
    clusters: Ints | None,
) -> GroupCoordinates:
    if groups not in (1, 2):
        raise CorrfitError(f"cannot search for {groups} groups", remedy="Ask for 1 or 2.")
    if not 0 < level < 1:
        raise CorrfitError(f"the level {level} is not between 0 and 1", remedy="0.95 is usual.")
    if not (np.isfinite(logs).all() and np.isfinite(y).all()):
        raise CorrfitError(
            "some rows are incomplete, or have a variable that is not positive",
            remedy="Leave those rows out.",
        )
    if len(basis) < groups:
        raise CorrfitError(
            f"the variables form {'only one' if len(basis) else 'no'} dimensionless group",
            remedy="Add the variables that are missing" + (", or ask for one." if basis else "."),
        )
    if len(y) < (needed := groups * len(basis) + 6):
        raise CorrfitError(
            f"{len(y)} rows are too few to search for the governing group",
            remedy=f"It takes at least {needed}, or fewer variables.",
        )
    if np.ptp(y) <= 1e-12 * np.abs(y).max():
        raise CorrfitError(
            "the response's group is the same in every row, so no other group governs it",
            remedy="Add runs in which it differs.",
        )
    if clusters is not None and np.ptp(clusters) == 0:
        raise CorrfitError("all rows are in one cluster", remedy="Leave out `cluster`.")
    space = GroupCoordinates.from_logs(logs, np.array(basis, dtype=float))
    if (rank := space.axes.shape[1]) < groups:
        raise CorrfitError(
            f"{'only one' if rank else 'no'} dimensionless group varies from row to row",
            remedy="Vary more of the variables" + (", or ask for one group." if rank else "."),
        )
    return space


def _count_distinct_values(logs: Floats, order: list[int]) -> Floats:
    """Count each variable's distinct values (m,), adding a fraction that breaks ties by `order`."""
    counts = np.array([len(np.unique(column)) for column in logs.T], dtype=float)
    counts[order] += 0.5 ** np.arange(1, len(order) + 1)
    return counts


def _convert_to_estimates(vectors: tuple[Vector, ...]) -> tuple[tuple[Estimate, ...], ...]:
    return tuple(tuple(Estimate(float(power)) for power in vector) for vector in vectors)
