"""What a prediction needs of one solved law."""

from __future__ import annotations

from collections.abc import Mapping

import numpy as np

from corrfit.arrays import Floats
from corrfit.correlation.law import FittedLaw, compute_variances
from corrfit.expressions.parsing.nodes import Node
from corrfit.regression.factorisation import apply_weights, split_into_blocks
from corrfit.regression.types import Problem
from corrfit.study.fitting.polynomials import loses_bands
from corrfit.study.fitting.run_errors import describe_profile, describe_run_errors
from corrfit.study.fitting.solving import SolvedLaw

_FAR, _BLUNDER = 5.0, 15.0  # in standard deviations of the rows that are not outlying


def make_fitted_law(
    solved: SolvedLaw,
    equation: Node,
    observed: Floats,
    fitted: Floats,
    mape: float | None,
    moves: Mapping[str, Floats],
) -> FittedLaw:
    """`moves` says how far each shared source's uncertainty moves the free coefficients."""
    solution, weights, embedding = solved.solution, solved.problem.weights, solved.embedding
    covariance = sum((np.outer(move, move) for move in moves.values()), solution.covariance)
    has_bands = not loses_bands(solved.plan.form, solved.problem)
    covariance = covariance if has_bands else np.zeros_like(covariance)
    profile = describe_profile(solved, fitted, None if weights is None else 1 / weights)
    return FittedLaw(
        equation=equation,
        coefficients=solved.coefficients,
        covariance=embedding.T @ covariance @ embedding,
        null_space=solution.null_space @ embedding,
        dof=solution.dof if has_bands else 0.0,
        mean_factor=_estimate_mean_factor(solved, observed, fitted),
        n=len(fitted),
        mape=mape,
        largest_variance=_find_largest_variance(solved.problem, covariance),
        moves={n: move @ embedding for n, move in moves.items() if n in solved.rows.uncertainties},
        sigma=_estimate_run_scatter(solved) * profile.typical,
        mean_weight=_describe_mean_weight(solved),
        scatter=profile.knots,
        scatter_over=profile.over,
        errors=describe_run_errors(solved, fitted) if has_bands else None,
    )


def _estimate_mean_factor(solved: SolvedLaw, observed: Floats, fitted: Floats) -> float:
    """The mean of a new run, divided by its median."""
    if not solved.plan.form.logarithmic:
        return 1.0
    ratios = observed / fitted
    if solved.solution.errors is None:
        return float(np.mean(ratios))
    # An error model gives some rows less say, so the residuals need not be centred on zero.
    aside, weights = solved.solution.set_aside, solved.problem.weights
    ratios = np.delete(ratios, aside)
    weights = None if weights is None else np.delete(weights, aside)
    median = np.exp(np.average(np.log(ratios), weights=weights))
    return float(np.average(ratios, weights=weights) / median)


def _find_largest_variance(problem: Problem, covariance: Floats) -> float:
    """The largest variance of the law at any row."""
    x, factors = problem.x, problem.factorisation
    if problem.weights is None and factors.rank == x.shape[1]:
        # With even scatter, the variance is proportional to the leverage, which is already known.
        in_basis = factors.triangle @ covariance @ factors.triangle.T
        if factors.rank and np.allclose(
            in_basis, in_basis[0, 0] * np.eye(factors.rank), rtol=0, atol=1e-12 * in_basis[0, 0]
        ):
            x = x[[int(np.argmax(problem.leverages))]]
    return max(
        float(compute_variances(x[rows], covariance).max()) for rows in split_into_blocks(len(x))
    )


def _describe_mean_weight(solved: SolvedLaw) -> tuple[float, float] | None:
    """The mean of the weights that the study gives, and the scatter of a run that has it."""
    if solved.plan.weights is None or not (sigma := _estimate_run_scatter(solved)) >= 0:
        return None
    return float(np.mean(solved.rows.evaluate(solved.plan.weights))), sigma


def _estimate_run_scatter(solved: SolvedLaw) -> float:
    """The standard deviation of a new run of weight 1.

    A robust scale describes only the middle of the errors, so a band from it would miss their
    tails. Here a far row counts as if it lay a little nearer, and a blunder not at all.
    """
    solution = solved.solution
    if not solved.plan.options.robust or not solution.sigma > 0:
        return solution.sigma
    residuals = apply_weights(solution.residuals, solved.problem.weights)
    others = np.delete(residuals, solution.outlying)
    deviation = np.sqrt(others @ others / max(len(others) - solution.rank, 1))
    kept = np.minimum(
        np.abs(residuals[np.abs(residuals) <= _BLUNDER * deviation]), _FAR * deviation
    )
    return float(np.sqrt(kept @ kept / max(len(kept) - solution.rank, 1)))
