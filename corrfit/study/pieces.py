"""What a prediction needs of one solved law."""

from __future__ import annotations

from collections.abc import Mapping

import numpy as np

from corrfit.arrays import Floats
from corrfit.correlation.law import Piece, variances
from corrfit.study.solving import Solved

_BLOCK = 8192  # rows at a time, where all at once would take much memory
_KNOTS = 20


def piece_of(
    solved: Solved,
    equation: str,
    observed: Floats,
    fitted: Floats,
    mape: float | None,
    moves: Mapping[str, Floats],
) -> Piece:
    """`moves` says how far each constant's standard uncertainty moves the free coefficients."""
    solution, weights, embedding = solved.solution, solved.problem.weights, solved.embedding
    covariance = sum((np.outer(move, move) for move in moves.values()), solution.covariance)
    blocks = np.array_split(solved.problem.x, len(fitted) // _BLOCK + 1)
    return Piece(
        equation=equation,
        coefficients=solved.coefficients,
        covariance=embedding.T @ covariance @ embedding,
        null_space=solution.null_space @ embedding,
        sigma=solution.sigma * (1.0 if weights is None else float(np.sqrt(np.mean(1 / weights)))),
        dof=solution.dof,
        mean_factor=float(np.mean(observed / fitted)) if solved.plan.form.logarithmic else 1.0,
        n=len(fitted),
        mape=mape,
        largest_variance=max(float(variances(x, covariance).max()) for x in blocks),
        scatter=() if weights is None else _scatter(fitted, 1 / weights),
        moves={name: move @ embedding for name, move in moves.items()},
    )


def _scatter(fitted: Floats, spreads: Floats) -> tuple[tuple[float, float], ...]:
    """Along the law's values, the scatter of the rows there over that of all rows."""
    groups = np.array_split(np.argsort(fitted), min(_KNOTS, len(fitted)))
    return tuple(
        (float(fitted[rows].mean()), float(np.sqrt(spreads[rows].mean() / spreads.mean())))
        for rows in groups
    )
