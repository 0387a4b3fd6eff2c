"""What a prediction needs of one solved law."""

from __future__ import annotations

from collections.abc import Mapping
from typing import Any

import numpy as np

from corrfit.arrays import Floats
from corrfit.correlation.law import FittedLaw, compute_variances
from corrfit.expressions.parsing.nodes import Node
from corrfit.regression.factorisation import split_into_blocks
from corrfit.study.fitting.polynomials import loses_bands
from corrfit.study.fitting.solving import SolvedLaw

_KNOTS = 20
_ROUGHEST = 0.3  # of the weights from row to row, as a share of what a random order gives


def make_fitted_law(
    solved: SolvedLaw,
    equation: Node,
    observed: Floats,
    fitted: Floats,
    mape: float | None,
    moves: Mapping[str, Floats],
) -> FittedLaw:
    """`moves` says how far each constant's standard uncertainty moves the free coefficients."""
    solution, weights, embedding = solved.solution, solved.problem.weights, solved.embedding
    covariance = sum((np.outer(move, move) for move in moves.values()), solution.covariance)
    has_bands = not loses_bands(solved.plan.form, solved.problem)
    covariance = covariance if has_bands else np.zeros_like(covariance)
    slopes = (solved.problem.x[rows] for rows in split_into_blocks(len(fitted)))
    return FittedLaw(
        equation=equation,
        coefficients=solved.coefficients,
        covariance=embedding.T @ covariance @ embedding,
        null_space=solution.null_space @ embedding,
        dof=solution.dof if has_bands else 0.0,
        mean_factor=float(np.mean(observed / fitted)) if solved.plan.form.logarithmic else 1.0,
        n=len(fitted),
        mape=mape,
        largest_variance=max(float(compute_variances(x, covariance).max()) for x in slopes),
        moves={name: move @ embedding for name, move in moves.items()},
        **(
            {"sigma": solution.sigma}
            if weights is None
            else _describe_scatter(solved, fitted, 1 / weights)
        ),
    )


def _describe_scatter(solved: SolvedLaw, fitted: Floats, spreads: Floats) -> dict[str, Any]:
    """The scatter of a row, and how it varies along the law or the predictor that it follows best.

    Where the weights follow none of them, it is that of a typical row everywhere.
    """
    rows, logs = solved.rows, np.log(spreads)
    typical = np.minimum(spreads, np.quantile(spreads, 0.9)).mean()
    numeric = (n for n in solved.plan.form.predictors if not rows.space.variables[n].is_label)
    axes: dict[str | None, Floats] = {None: fitted}
    axes.update((name, rows.evaluate(name)) for name in numeric)
    orders = {name: np.argsort(axis) for name, axis in axes.items()}
    roughness = {name: np.sum(np.diff(logs[order], 2) ** 2) for name, order in orders.items()}
    over = min(roughness, key=roughness.__getitem__)
    found = {"sigma": solved.solution.sigma * float(np.sqrt(typical))}
    if roughness[over] >= _ROUGHEST * 6 * logs.var() * len(logs):
        return found
    knots = tuple(
        (float(axes[over][near].mean()), float(np.sqrt(np.exp(logs[near].mean()) / typical)))
        for near in np.array_split(orders[over], min(_KNOTS, len(logs)))
    )
    return {**found, "scatter": knots, "scatter_over": over}
