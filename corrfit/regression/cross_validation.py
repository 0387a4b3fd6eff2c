"""Cross-validation, and the selection of terms by their held-out error."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from contextlib import suppress

import numpy as np

from corrfit.arrays import Floats, Ints
from corrfit.errors import CorrfitError
from corrfit.progress import announce
from corrfit.regression.factorisation import RANK_TOLERANCE, apply_weights
from corrfit.regression.linear.least_squares import solve_linear
from corrfit.regression.types import Estimate, Options, Problem

_FOLDS = 10
_ONE_AT_A_TIME = 30  # with at most this many rows or clusters, use leave-one-out
# A term must lower the held-out error by this many standard errors of the gain. That asks for a
# t ratio of about 3, which the best of a dozen useless terms seldom reaches.
_PARSIMONY = 1.25
_KEEPING_LEVEL = 0.99  # backward elimination keeps a term whose interval excludes zero


def select_rows(problem: Problem, rows: Ints) -> Problem:
    """Return the problem for these rows only, with its clusters renumbered from 0."""
    return problem.take(rows)


def make_folds(n: int, clusters: Ints | None, seed: int) -> list[tuple[Ints, Ints]]:
    """Return the training rows and the test rows of each fold.

    Each of the n rows is tested once, and the rows of a cluster stay together. The list is empty if
    there is only one row or one cluster.
    """
    codes = np.arange(n) if clusters is None else clusters
    units = np.arange(codes.max(initial=-1) + 1)
    if len(units) < 2:
        return []
    few = len(units) <= _ONE_AT_A_TIME
    # The same folds as scikit-learn's shuffled KFold, which is slow to import.
    order = units if few else np.random.RandomState(seed % 2**32).permutation(len(units))
    parts = np.array_split(order, len(units) if few else _FOLDS)
    tested = (np.isin(codes, left_out, kind="table") for left_out in parts)
    return [(np.flatnonzero(~test), np.flatnonzero(test)) for test in tested]


def predict_held_out(
    predict: Callable[[Ints, Ints], Floats], folds: Sequence[tuple[Ints, Ints]], n: int
) -> Floats:
    """Return the held-out prediction (n,) of each row.

    `predict(train, test)` fits the training rows and predicts the test rows. Where it raises a
    `CorrfitError`, the predictions of that fold are NaN.
    """
    predictions = np.full(n, np.nan)
    for index, (train, test) in enumerate(folds):
        announce("Cross-validating", index / len(folds))
        with suppress(CorrfitError):
            predictions[test] = predict(train, test)
    return predictions


def select_columns(
    problem: Problem,
    *,
    always: Sequence[int],
    optional: Sequence[int],
    seed: int,
) -> list[int]:
    """Select columns of the design by forward selection on the held-out error.

    Some terms help only in combination, so the result of backward elimination is used instead if it
    predicts better. Returns the sorted indices of all columns in `always` and of the selected ones
    in `optional`.
    """
    n = len(problem.y)
    splits = make_folds(n, problem.clusters, seed)
    chosen = sorted(always)
    if not splits:
        return chosen
    tests = [test for _, test in splits]
    table = np.column_stack([problem.x / problem.factorisation.scale, problem.y])
    table = apply_weights(table, problem.weights)
    # Each fold is reduced once to a few rows with the same sums of squares and products.
    padding = np.zeros((table.shape[1], table.shape[1]))
    parts = np.array([np.linalg.qr(np.vstack([table[test], padding]), "r") for test in tests])
    others = [np.concatenate(np.delete(parts, fold, axis=0)) for fold in range(len(parts))]
    training = np.asarray(np.linalg.qr(np.array(others), "r"))
    rounding = 1e-20 * float(table[:, -1] @ table[:, -1])

    def compute_errors(columns: list[int]) -> Floats:
        """Return each row's held-out error (n,), solving all folds in one batched SVD."""
        left, singular, right = np.linalg.svd(training[:, :, columns], full_matrices=False)
        kept = singular > RANK_TOLERANCE
        along = np.einsum("fij,fi->fj", left, training[:, :, -1]) / np.where(kept, singular, np.inf)
        coefficients = np.einsum("fj,fjk->fk", along, right)
        x, missed = table[:, columns], table[:, -1].copy()
        for fold, test in enumerate(tests):
            missed[test] -= _predict_estimable(
                x[test], coefficients[fold], right[fold, ~kept[fold]]
            )
        return missed

    def measure_gain(before: Floats, after: Floats) -> float:
        known = np.isfinite(before)
        clusters = None if problem.clusters is None else problem.clusters[known]
        return _measure_significant_gain(before[known], after[known], clusters)

    current = compute_errors(chosen)
    while trials := [sorted([*chosen, term]) for term in optional if term not in chosen]:
        gains = [measure_gain(current, compute_errors(columns)) for columns in trials]
        if max(gains) <= rounding:
            break
        chosen = trials[int(np.argmax(gains))]
        current = compute_errors(chosen)
    left = _eliminate_backward(problem, always, optional)
    known = np.isfinite(current)
    better = np.sum(current[known] ** 2 - compute_errors(left)[known] ** 2) > rounding
    return left if better else chosen


def _eliminate_backward(
    problem: Problem, always: Sequence[int], optional: Sequence[int]
) -> list[int]:
    """Start from all terms, and drop the least significant until every one is significant."""
    options = Options("t" if problem.clusters is None else "cluster", _KEEPING_LEVEL)
    columns = sorted({*always, *optional})
    while places := [place for place, column in enumerate(columns) if column not in always]:
        announce("Selecting terms", 1 - len(places) / len(optional))
        narrower = Problem(problem.x[:, columns], problem.y, problem.weights, problem.clusters)
        significance = [
            _measure_significance(estimate)
            for estimate in solve_linear(narrower, options).estimates
        ]
        weakest = min(reversed(places), key=significance.__getitem__)
        if significance[weakest] > 1:
            break
        del columns[weakest]
    return columns


def _measure_significance(estimate: Estimate) -> float:
    """Return |value| divided by the interval's half-width: above 1 if the interval excludes 0."""
    if estimate.value is None or estimate.high is None:
        return 0.0
    return abs(estimate.value) / max(estimate.high - estimate.value, 1e-300)


def _measure_significant_gain(before: Floats, after: Floats, clusters: Ints | None) -> float:
    """Return the reduction in squared held-out error from `before` to `after`, both (n,).

    It is 0 if chance could explain the reduction, or if `after` has no prediction for some row.
    """
    gain = float(before @ before - after @ after)
    # The gain is the squared change of the predictions, plus these terms, which carry the noise.
    noise = 2 * (before - after) * after
    if clusters is not None:
        noise = np.bincount(clusters, noise).astype(float)
    return gain if gain > _PARSIMONY * np.linalg.norm(noise) else 0


def _predict_estimable(x: Floats, coefficients: Floats, null_space: Floats) -> Floats:
    """Return `x @ coefficients`, with NaN for rows that the training data do not determine.

    Those are the rows with a component along the orthonormal rows of `null_space`.
    """
    if not len(null_space):
        return x @ coefficients
    unseen = np.linalg.norm(x @ null_space.T, axis=1) > 1e-7 * np.linalg.norm(x, axis=1)
    return np.where(unseen, np.nan, x @ coefficients)
