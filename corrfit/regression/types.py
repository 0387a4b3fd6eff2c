"""What every solver takes and gives."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass, field
from functools import cached_property
from typing import Literal

from corrfit.arrays import Floats, Ints
from corrfit.regression.factorisation import Factorisation, apply_weights, factorise

Intervals = Literal["t", "hc3", "cluster", "bootstrap", "profile"]


@dataclass(frozen=True)
class Estimate:
    """A value with its standard error and confidence interval.

    All four are None where the data cannot determine it.
    """

    value: float | None = None
    stderr: float | None = None
    low: float | None = None
    high: float | None = None

    def to_dict(self) -> dict[str, float | None]:
        return {"value": self.value, "stderr": self.stderr, "low": self.low, "high": self.high}


@dataclass(frozen=True)
class Options:
    """How to estimate."""

    intervals: Intervals = "t"
    level: float = 0.95
    seed: int = 0
    resamples: int = 2000
    solver: Literal["qr", "pinv"] = "qr"
    robust: bool = False

    @property
    def assumes_even_scatter(self) -> bool:
        return self.intervals in ("t", "profile")


@dataclass(frozen=True)
class Problem:
    """Finite rows of `y ≈ x @ coefficients`. An intercept is a column of ones like any other."""

    x: Floats  # (n, p)
    y: Floats  # (n,)
    weights: Floats | None = None  # positive, proportional to 1 / variance
    clusters: Ints | None = None  # codes from 0, none skipped
    # One (n, p + 1) array per independent source of random error, possibly a broadcast view:
    # how far one standard uncertainty of that source moves each column of x, and then y.
    errors: tuple[Floats, ...] = ()

    @cached_property
    def factorisation(self) -> Factorisation:
        """Computed on first use and kept, so the arrays must not change afterwards."""
        return factorise(self.x, self.y, self.weights)

    def orthonormal(self, rows: slice | Ints = slice(None)) -> Floats:
        """These rows of an orthonormal basis for the weighted columns of x."""
        weights = None if self.weights is None else self.weights[rows]
        return apply_weights(self.x[rows] @ self.factorisation.basis, weights)


@dataclass(frozen=True)
class Solution:
    """A solved problem. For a nonlinear law, x below means the Jacobian at the solution."""

    coefficients: Floats  # (p,) finite; where rank is short, one of the equally good solutions
    estimates: tuple[Estimate, ...]  # (p,) what may be shown of each coefficient
    covariance: Floats  # (p, p) by the method asked for; holds for estimable contrasts only
    null_space: Floats  # (p - rank, p) moves of the coefficients that change no fitted value
    rank: int
    dof: float  # degrees of freedom for a band drawn from `covariance`; 0 if there is none
    sigma: float  # scatter of a row of weight 1; nan without spare rows
    residuals: Floats  # (n,) y less the fitted values, unweighted
    # The estimate of any linear combination `weights @ coefficients`, by the same method.
    contrast: Callable[[Floats], Estimate] = field(repr=False, compare=False)
