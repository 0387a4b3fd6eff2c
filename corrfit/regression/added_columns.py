"""An F test that further columns of a design are not needed, under the fit's own error model."""

from __future__ import annotations

from dataclasses import replace

import numpy as np
from scipy.special import fdtrc

from corrfit.arrays import Floats, thinned
from corrfit.regression.error_model.fitted import WaldTest, run_wald_test
from corrfit.regression.error_model.gls import needs_gls
from corrfit.regression.factorisation import apply_weights
from corrfit.regression.intervals.covariance import LinearisedEstimator, Sandwich
from corrfit.regression.linear.least_squares import solve_linear
from corrfit.regression.types import Options, Problem, Solution

_MOST_WORK = 3e8  # multiplications, for the exact degrees of freedom of a sandwich


def run_added_columns_test(
    problem: Problem, added: Floats, added_errors: tuple[Floats, ...], options: Options
) -> WaldTest | None:
    """Test that the columns `added` (n, m) have zero coefficients. None if the rows cannot tell.

    `added_errors` has an array (n, m) for each source in `problem.errors`. With clusters, "hc3" or
    a bootstrap, this is the approximate Hotelling test of Pustejovsky and Tipton (2018).
    """
    weighted = apply_weights(added, problem.weights)
    lengths = np.linalg.norm(weighted, axis=0)
    lengths = np.where(lengths > 0, lengths, 1.0)
    basis = problem.compute_basis()
    rest = (weighted - basis @ (basis.T @ weighted)) / lengths
    _, singular, axes = np.linalg.svd(np.linalg.qr(rest, "r"), full_matrices=False)
    mixing = (axes[singular > 1e-7] / lengths).T  # the combinations that add something
    count, p = mixing.shape[1], problem.x.shape[1]
    if not count or len(problem.y) <= problem.factorisation.rank + count:
        return None
    wider = replace(
        problem,
        x=np.hstack([problem.x, added @ mixing]),
        errors=tuple(
            np.hstack([old[:, :-1], new @ mixing, old[:, -1:]])
            for old, new in zip(problem.errors, added_errors, strict=True)
        ),
        scopes=None,
    )
    contrasts = np.eye(p + count)[p:]
    if not options.assumes_even_scatter:
        options = replace(options, intervals="hc3" if problem.clusters is None else "cluster")
    solution = solve_linear(wider, replace(options, solver="qr"))
    variances = np.diag(solution.covariance)[p:]
    if not np.all(variances > 0):
        return None
    if options.assumes_even_scatter:
        errors = solution.errors
        if not (errors and wider.error_model and needs_gls(wider.error_model, options)):
            return run_wald_test(
                contrasts, solution.coefficients, solution.covariance, solution.dof
            )
        test = run_wald_test(
            contrasts, solution.coefficients, solution.covariance, errors.sensitivity
        )
        if test.dof >= (fewest := errors.count_fewest_dof(solution.rank)):
            return test
        return run_wald_test(contrasts, solution.coefficients, solution.covariance, fewest)
    return _run_hotelling_test(wider, solution, contrasts, options)


def _run_hotelling_test(
    problem: Problem, solution: Solution, contrasts: Floats, options: Options
) -> WaldTest | None:
    factors, q = problem.factorisation, problem.compute_basis()
    residuals = apply_weights(solution.residuals, problem.weights)
    fit = LinearisedEstimator(factors.coefficients, factors.basis, residuals, 1.0, q[:0])
    sandwich = Sandwich(q, fit, problem.clusters, 0.5)
    directions = np.linalg.qr((contrasts @ factors.basis).T)[0]
    if not all(map(sandwich.can_estimate, directions.T)):
        return None
    covariance, count = solution.covariance, len(contrasts)
    if not options.robust and not problem.errors:
        # The test allows for small samples itself. With HC3 it would do so twice, and lose power.
        covariance = factors.basis @ sandwich.meat @ factors.basis.T
    test = run_wald_test(contrasts, solution.coefficients, covariance, 1.0)
    worth = _count_hotelling_dof(problem, sandwich, directions)
    if test.count < count or (dof := worth - count + 1) < 1:
        return None
    statistic = test.statistic * dof / worth
    return WaldTest(statistic, count, dof, float(fdtrc(count, dof, statistic)))


def _count_hotelling_dof(problem: Problem, sandwich: Sandwich, directions: Floats) -> float:
    """Return the degrees of freedom of a Wishart matrix that varies as much as the sandwich."""
    q, n = sandwich.q, len(problem.y)
    loads, count = sandwich.adjusted @ directions, directions.shape[1]
    if problem.clusters is None:
        rows = thinned(n, max(int(_MOST_WORK / q.size), 200))
        residual = -q[rows] @ q.T
        residual[np.arange(len(rows)), rows] += 1
        total = 2 * float(np.sum((residual * (loads[rows] @ loads.T)) ** 2)) * n / len(rows)
    else:
        order = np.argsort(problem.clusters, kind="stable")
        members = np.split(order, np.cumsum(np.bincount(problem.clusters))[:-1])
        total = _sum_cluster_variances([(q[own], loads[own]) for own in members])
    return float(count * (count + 1) / total)


def _sum_cluster_variances(clusters: list[tuple[Floats, Floats]]) -> float:
    """Sum the variances of the sandwich's entries, given each cluster's basis and loads."""
    rank, count = clusters[0][0].shape[1], clusters[0][1].shape[1]
    total = 0.0
    if len(clusters) ** 2 * rank * count**2 > _MOST_WORK:  # an upper bound, close for many clusters
        for q, loads in clusters:
            whole = loads @ loads.T
            left = whole - q @ (q.T @ whole)
            total += float(np.sum(left * whole) + np.trace(left) * np.trace(whole))
        return total
    projected = np.array([q.T @ loads for q, loads in clusters])
    for i, (_, loads) in enumerate(clusters):
        blocks = -projected[i].T @ projected
        blocks[i] += loads.T @ loads
        total += float(np.einsum("jst,jts->", blocks, blocks))
        total += float(np.sum(np.einsum("jss->j", blocks) ** 2))
    return total
