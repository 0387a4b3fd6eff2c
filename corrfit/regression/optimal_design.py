"""Optimal design of experiments: choose the runs to add to an existing design."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from corrfit.arrays import Floats, Ints
from corrfit.errors import CorrfitError
from corrfit.regression.factorisation import Factorisation, factorise

# A very weak prior precision. It makes the variance of an undetermined coefficient huge instead of
# infinite, so that one criterion first determines the coefficients and then narrows their
# intervals.
_PRIOR = 1e-10
_RANDOM_STARTS, _SWEEPS = 3, 8
_MOST_RUNS = 1_000


@dataclass(frozen=True)
class AugmentedDesign:
    """The runs to add, and the standard errors (p,) `before` and `after` adding them.

    The standard errors are for a residual standard deviation of 1. They are infinite for
    coefficients that the rows do not determine.
    """

    rows: tuple[int, ...]  # sorted indices of candidates; a run may be repeated
    before: Floats
    after: Floats


def choose_runs(
    existing: Floats,
    candidates: Floats,
    count: int,
    *,
    targets: Sequence[int],
    seed: int = 0,
    clusters: Ints | None = None,
    correlation: float = 0.0,
) -> AugmentedDesign:
    """Choose `count` runs that determine the most targets and best narrow their intervals.

    `existing` (n, p) and `candidates` (k, p) are rows of the design matrix, or of a nonlinear
    model's Jacobian. `targets` are the indices of the coefficients of interest. Fedorov's exchange
    algorithm, from several starts, minimises the product of their standard errors, so the choice
    does not depend on units.

    `clusters` (n,) labels existing rows that share an error, and `correlation` is the intraclass
    correlation. Such rows carry less information. New runs are taken to be independent.

    >>> line = lambda *x: np.array([[1.0, value] for value in x])
    >>> plan = choose_runs(line(0, 0), line(-1, 0, 1, 3), 1, targets=[1])
    >>> plan.rows, plan.before.round(2).tolist(), plan.after.round(2).tolist()
    ((3,), [0.71, inf], [0.71, 0.41])
    """
    _check_inputs(existing, candidates, count, correlation)
    if clusters is not None:
        existing = _whiten_clusters(existing, clusters, correlation)
    # (p, p), with the same information matrix as the rows
    known = _factorise_design(existing).triangle

    # Change to coordinates in which the existing and candidate rows are well scaled.
    reach = np.vstack([known / np.sqrt(max(len(existing), 1)), candidates / len(candidates) ** 0.5])
    axes, reachable = _factorise_design(reach).basis, np.isfinite(_compute_standard_errors(reach))
    aims = axes[[target for target in targets if reachable[target]]]
    prior = np.vstack([known @ axes, np.sqrt(_PRIOR) * np.eye(axes.shape[1])])
    pool = candidates @ axes

    rng = np.random.default_rng(seed)
    starts = [
        _choose_greedily(prior, pool, count, aims),
        _choose_greedily(
            prior, pool, count, None
        ),  # for targets that only several runs together determine
        *(rng.integers(len(pool), size=count).tolist() for _ in range(_RANDOM_STARTS)),
    ]
    before = _compute_standard_errors(known)
    designs = [
        AugmentedDesign(
            tuple(sorted(rows)),
            before,
            _compute_standard_errors(np.vstack([known, candidates[rows]])),
        )
        for rows in (_exchange_runs(prior, pool, start, aims) for start in starts)
    ]

    def score_design(design: AugmentedDesign) -> tuple[int, float]:
        errors = design.after[list(targets)]
        return int(np.isinf(errors).sum()), round(np.log(errors[np.isfinite(errors)]).sum(), 9)

    return min(designs, key=score_design)


def _check_inputs(existing: Floats, candidates: Floats, count: int, correlation: float) -> None:
    if not 1 <= count <= _MOST_RUNS:
        raise CorrfitError(f"cannot plan {count} runs", remedy=f"Ask for 1 to {_MOST_RUNS:,}.")
    if not len(candidates):
        raise CorrfitError("there are no runs to choose from", remedy="Widen the ranges.")
    if not (np.isfinite(existing).all() and np.isfinite(candidates).all()):
        raise CorrfitError(
            "the correlation cannot be evaluated for some of the runs",
            remedy="Keep the ranges to settings at which it can.",
        )
    if not 0 <= correlation < 1:
        raise CorrfitError(
            f"the correlation within a cluster cannot be {correlation}",
            remedy="It must be at least 0 and less than 1.",
        )


def _whiten_clusters(rows: Floats, clusters: Ints, correlation: float) -> Floats:
    """Transform rows that are correlated within clusters into equivalent independent rows."""
    _, codes, sizes = np.unique(clusters, return_inverse=True, return_counts=True)
    means = np.column_stack([np.bincount(codes, column) / sizes for column in rows.T])
    shared = 1 - np.sqrt((1 - correlation) / (1 - correlation + sizes * correlation))
    return np.asarray((rows - (shared[:, None] * means)[codes]) / np.sqrt(1 - correlation))


def _factorise_design(rows: Floats) -> Factorisation:
    """Factorise the rows as a fit does, so that both agree on what is undetermined."""
    return factorise(rows, np.zeros(len(rows)))


def _compute_standard_errors(rows: Floats) -> Floats:
    """Return the standard errors (p,) for unit residual variance; inf where undetermined."""
    factors = _factorise_design(rows)
    determined = [factors.is_estimable(unit) for unit in np.eye(rows.shape[1])]
    return np.where(determined, np.linalg.norm(factors.basis, axis=1), np.inf)


def _score_candidates(rows: Floats, pool: Floats, aims: Floats | None) -> Floats:
    """For each candidate in `pool`, return the criterion if it is added to `rows`.

    The criterion is the sum of the log variances of the linear combinations `aims`. Without `aims`,
    it is the log determinant of the covariance (D-optimality), up to a constant.
    """
    root = np.linalg.inv(np.linalg.qr(rows, mode="r"))
    news = pool @ root
    gain = 1 + np.sum(news**2, axis=1, keepdims=True)
    if aims is None or not len(aims):
        return np.asarray(-np.log(gain[:, 0]))
    spreads = aims @ root
    variances = np.sum(spreads**2, axis=1)
    after = np.maximum(variances - (news @ spreads.T) ** 2 / gain, variances / gain)
    return np.asarray(np.log(after).sum(axis=1))


def _choose_greedily(prior: Floats, pool: Floats, count: int, aims: Floats | None) -> list[int]:
    """Add the best candidate `count` times, and return their indices in `pool`."""
    rows: list[int] = []
    for _ in range(count):
        rows.append(int(np.argmin(_score_candidates(np.vstack([prior, pool[rows]]), pool, aims))))
    return rows


def _exchange_runs(prior: Floats, pool: Floats, start: list[int], aims: Floats) -> list[int]:
    """Replace each run in turn by the best candidate, until no exchange improves the design."""
    rows = list(start)
    for _ in range(_SWEEPS):
        last = list(rows)
        for place in range(len(rows)):
            others = pool[rows[:place] + rows[place + 1 :]]
            costs = _score_candidates(np.vstack([prior, others]), pool, aims)
            if costs.min() < costs[rows[place]] - 1e-6:
                rows[place] = int(np.argmin(costs))
        if rows == last:
            break
    return rows
