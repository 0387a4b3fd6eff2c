"""Choosing the next runs of an experiment."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from corrfit.arrays import Floats, Ints
from corrfit.errors import CorrfitError
from corrfit.regression.factorisation import Factorisation, factorise

# What is assumed known before any run. It makes an undetermined variance huge instead of infinite,
# so that one criterion covers both aims and puts determining first.
_PRIOR = 1e-10
_RANDOM_STARTS, _SWEEPS = 3, 8
_MOST_RUNS = 1_000


@dataclass(frozen=True)
class AugmentedDesign:
    """Runs to make, and each coefficient's standard error per unit of scatter.

    A standard error is infinite where the rows do not determine the coefficient.
    """

    rows: tuple[int, ...]  # indices of candidates, rising; one may come more than once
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
    """The candidates that determine the most targets, and then most narrow their intervals.

    Rows are those of the design matrix, or of a nonlinear law's Jacobian. What is minimised is the
    product of the targets' standard errors, which no choice of units affects, by exchanging one run
    at a time (Fedorov's method) from several starts.

    Existing rows of one cluster may share an error, making up the part `correlation` of their
    variance. They then count for less; each new run is taken to have an error of its own.

    >>> line = lambda *x: np.array([[1.0, value] for value in x])
    >>> plan = choose_runs(line(0, 0), line(-1, 0, 1, 3), 1, targets=[1])
    >>> plan.rows, plan.before.round(2).tolist(), plan.after.round(2).tolist()
    ((3,), [0.71, inf], [0.71, 0.41])
    """
    _check_inputs(existing, candidates, count, correlation)
    if clusters is not None:
        existing = _whiten_clusters(existing, clusters, correlation)
    known = _factorise_design(existing).triangle  # all that the rows tell, in a few rows

    # In these coordinates every direction that any row can reach is of about unit size.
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
    """Independent rows that tell as much as these, whose errors are correlated within clusters."""
    _, codes, sizes = np.unique(clusters, return_inverse=True, return_counts=True)
    means = np.column_stack([np.bincount(codes, column) / sizes for column in rows.T])
    shared = 1 - np.sqrt((1 - correlation) / (1 - correlation + sizes * correlation))
    return np.asarray((rows - (shared[:, None] * means)[codes]) / np.sqrt(1 - correlation))


def _factorise_design(rows: Floats) -> Factorisation:
    """As a fit would, so that both agree on what is undetermined."""
    return factorise(rows, np.zeros(len(rows)))


def _compute_standard_errors(rows: Floats) -> Floats:
    factors = _factorise_design(rows)
    determined = [factors.estimable(unit) for unit in np.eye(rows.shape[1])]
    return np.where(determined, np.linalg.norm(factors.basis, axis=1), np.inf)


def _score_candidates(rows: Floats, pool: Floats, aims: Floats | None) -> Floats:
    """For each candidate added to the rows, the sum of the aims' log variances.

    Without aims, the log determinant of the whole covariance instead, less a constant.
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
    rows: list[int] = []
    for _ in range(count):
        rows.append(int(np.argmin(_score_candidates(np.vstack([prior, pool[rows]]), pool, aims))))
    return rows


def _exchange_runs(prior: Floats, pool: Floats, start: list[int], aims: Floats) -> list[int]:
    """Replace each run in turn by the best candidate, until that gains nothing."""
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
