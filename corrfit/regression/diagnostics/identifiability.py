"""Identifiability: find aliased or nearly collinear coefficients, and their estimable sums."""

from __future__ import annotations

from collections.abc import Callable, Iterable
from dataclasses import dataclass
from fractions import Fraction
from functools import partial
from typing import Literal

import numpy as np

from corrfit.arrays import Floats
from corrfit.regression.types import Estimate, Problem, Solution

NEGLIGIBLE = 1e-7  # smaller values are rounding errors, among numbers of order one
# Standard deviations of a logarithm, that is, relative variations. Below the first, any small bias
# dominates an exponent. Below the second, it depends on the residual scatter.
TINY_SPREAD = 0.01
SMALL_SPREAD = 0.05


@dataclass(frozen=True)
class Confounding:
    """Columns whose coefficients are aliased, and their estimable linear combinations (p,)."""

    columns: tuple[int, ...]
    combinations: tuple[Floats, ...]


@dataclass(frozen=True)
class Weakness:
    """Columns that barely vary ("narrow") or are nearly "collinear".

    `combinations` are linear combinations (p,) of their coefficients that are well determined.
    """

    columns: tuple[int, ...]
    kind: Literal["narrow", "collinear"]
    combinations: tuple[Floats, ...] = ()


def find_aliased_sets(solution: Solution, *, intercept: int | None = None) -> list[Confounding]:
    """Split the undetermined columns into sets that are aliased independently of each other.

    `intercept` is the index of the intercept's column. It joins each set that it is aliased with,
    but does not merge those sets. At most one combination of a set includes it, and that one comes
    last.
    """
    lengths = np.linalg.norm(solution.null_space, axis=0)
    null = solution.null_space / np.where(lengths > 0, lengths, 1.0)
    others = [int(j) for j in np.flatnonzero(lengths) if j != intercept]
    if not others:  # an intercept with nothing to be confounded with is an empty column
        return [Confounding((int(j),), ()) for j in np.flatnonzero(lengths)]
    # Row j is the smallest change that raises coefficient j and alters no fitted value.
    moves = np.linalg.pinv(null[:, others], rcond=NEGLIGIBLE) @ null
    linked = [{int(j) for j in np.flatnonzero(np.abs(move) > NEGLIGIBLE)} for move in moves]
    sets = []
    for members in _merge_overlapping({j for j in link if j != intercept} for link in linked):
        joined = any(intercept in link and link.intersection(members) for link in linked)
        columns = [intercept, *members] if joined and intercept is not None else members
        _, singular, axes = np.linalg.svd(null[:, columns])
        rows = (
            _reduce_to_echelon_form(axes[np.sum(singular > NEGLIGIBLE) :], NEGLIGIBLE)
            / lengths[columns]
        )
        combinations = [
            _round_to_fractions(_expand_weights(row, columns, len(lengths)), _are_equal)
            for row in rows
        ]
        combinations.sort(key=lambda weights: intercept is not None and weights[intercept] != 0)
        sets.append(Confounding(tuple(sorted(columns)), tuple(combinations)))
    return sets


def find_weak_columns(
    problem: Problem,
    solution: Solution,
    *,
    intercept: int | None,
    logarithmic: bool,
    rounding: Floats | None,
) -> list[Weakness]:
    """Find columns that barely vary, or that are nearly collinear with others.

    `rounding` (p,) is each column's root-mean-square rounding error. `logarithmic` says that the
    columns are logarithms, so that their spreads are relative and the coefficients are exponents of
    order one.
    """
    factors = problem.factorisation
    p = len(factors.scale)
    rounding = np.zeros(p) if rounding is None else rounding
    total = len(problem.y) if problem.weights is None else problem.weights.sum()
    # These p rows have the same mean squares and products as the n rows of x.
    centred = factors.triangle / np.sqrt(total)
    sizes = np.linalg.norm(centred, axis=0)
    if intercept is not None:
        ones = centred[:, intercept] / sizes[intercept]
        centred = centred - np.outer(ones, ones @ centred)
    spreads = np.linalg.norm(centred, axis=0)
    root = factors.basis * np.sqrt(total)  # root @ root.T inverts the mean squares and products
    varying = [j for j in range(p) if j != intercept and spreads[j] > 1e-12 * sizes[j]]
    determined = [j for j in varying if factors.is_estimable(np.eye(p)[j])]
    vague = [_is_imprecise(estimate, logarithmic) for estimate in solution.estimates]

    def is_narrow(j: int) -> bool:
        if logarithmic:
            return bool(spreads[j] < (SMALL_SPREAD if vague[j] else TINY_SPREAD))
        return bool(spreads[j] < TINY_SPREAD * sizes[j] and spreads[j] < 2 * rounding[j])

    def find_collinear_columns(j: int) -> set[int]:
        """Return the columns that are nearly collinear with j, including j; empty if none."""
        own = 1 / np.linalg.norm(root[j])  # its spread about the best fit by the other columns
        relation = root @ root[j] * own**2
        blur = np.linalg.norm(relation * rounding)
        share = own / spreads[j]
        if logarithmic:
            unresolved = vague[j] or (own < 3 * blur and share < 0.1)
            weak = share < 0.3 and own < (SMALL_SPREAD if unresolved else TINY_SPREAD)
        else:
            # Smooth terms are often nearly collinear without harm. Report them only if the
            # independent part is about as small as the rounding, or if two columns are almost
            # identical.
            cosines = centred[:, j] @ centred[:, wide] / (spreads[j] * spreads[wide])
            twin = np.sum(1 - cosines**2 < 0.003**2) > 1
            weak = vague[j] and (twin or (share < 0.01 and blur / 4 < own < 3 * blur))
        if not weak:
            return set()
        return {k for k in wide if abs(relation[k]) * spreads[k] > max(3 * own, 0.02 * spreads[j])}

    wide = [j for j in varying if not is_narrow(j)]
    found = [Weakness((j,), "narrow") for j in determined if j not in wide]
    for columns in _merge_overlapping(find_collinear_columns(j) for j in determined if j in wide):
        if len(columns) > 1 and (logarithmic or not _is_polynomial(problem.x, columns)):
            sums = _find_precise_combinations(root, spreads, columns)
            found.append(
                Weakness(tuple(columns), "collinear", tuple(filter(factors.is_estimable, sums)))
            )
    return found


def _is_imprecise(estimate: Estimate, logarithmic: bool) -> bool:
    """Whether an exponent's interval is wider than ±1, or a coefficient's interval includes 0."""
    if estimate.low is None or estimate.high is None:
        return True
    return estimate.high - estimate.low > 2 if logarithmic else estimate.low < 0 < estimate.high


def _is_polynomial(x: Floats, columns: list[int]) -> bool:
    """Whether some of these columns are exactly powers or products of the others."""
    sizes = np.abs(x[:: 1 + len(x) // 1000, columns])
    logs = np.log(sizes[sizes.all(axis=1)])
    return len(logs) > len(columns) and np.linalg.matrix_rank(logs - logs[0], 1e-10) < len(columns)


def _find_precise_combinations(root: Floats, spreads: Floats, columns: list[int]) -> list[Floats]:
    """Return simple combinations of these coefficients that have little variance inflation."""
    axes, inflation, _ = np.linalg.svd(root[columns] * spreads[columns, None])
    rows = _reduce_to_echelon_form(axes.T[np.sum(inflation > 3) :], 0.02) * spreads[columns]

    def is_as_precise(simple: Floats, exact: Floats) -> bool:
        return bool(np.linalg.norm(simple @ root) <= 2 * np.linalg.norm(exact @ root))

    widen = partial(_expand_weights, columns=columns, p=len(spreads))
    return [_round_to_fractions(widen(row), is_as_precise) for row in rows]


def _merge_overlapping(sets: Iterable[set[int]]) -> list[list[int]]:
    """Merge the sets that overlap, and return them as sorted lists."""
    groups: list[set[int]] = []
    for new in filter(None, sets):
        united = new.union(*(group for group in groups if group & new))
        groups = [*(group for group in groups if not group & new), united]
    return sorted(sorted(group) for group in groups)


def _reduce_to_echelon_form(basis: Floats, tolerance: float) -> Floats:
    """Return the reduced row echelon form of a matrix with orthonormal rows."""
    rows, done = basis.copy(), 0
    for column in rows.T:
        if np.abs(column[done:]).max(initial=0.0) <= tolerance:
            column[done:] = 0.0
            continue
        best = done + int(np.argmax(np.abs(column[done:])))
        rows[[done, best]] = rows[[best, done]]
        pivot = rows[done] / column[done]
        rows -= np.outer(column, pivot)
        rows[done] = pivot
        done += 1
    rows[np.abs(rows) < 1e-11] = 0.0
    return rows


def _expand_weights(row: Floats, columns: list[int], p: int) -> Floats:
    """Expand weights for `columns` to all p columns, scaled so that the first nonzero one is 1."""
    weights = np.zeros(p)
    weights[columns] = row / row[np.flatnonzero(row)[0]]
    return weights


def _are_equal(simple: Floats, exact: Floats) -> bool:
    return bool(np.allclose(simple, exact, rtol=1e-10, atol=0.0))


def _round_to_fractions(exact: Floats, acceptable: Callable[[Floats, Floats], bool]) -> Floats:
    """Replace each weight by the simplest fraction that is acceptable, if there is one."""
    weights = exact
    for j in np.flatnonzero(exact):
        for denominator in (1, 2, 3, 4, 6, 12, 20, 100):
            trial = weights.copy()
            trial[j] = Fraction(exact[j]).limit_denominator(denominator)
            if abs(trial[j] - exact[j]) <= 0.05 * abs(exact[j]) and acceptable(trial, exact):
                weights = trial
                break
    return weights
