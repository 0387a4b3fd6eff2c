"""The inputs and results that all solvers share."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Literal

import numpy as np

from corrfit.arrays import Floats, Ints
from corrfit.regression.error_model.fitted import FittedErrors
from corrfit.regression.error_model.structure import ErrorModel
from corrfit.regression.factorisation import (
    RANK_TOLERANCE,
    Factorisation,
    apply_weights,
    factorise,
    split_into_blocks,
)

Intervals = Literal["t", "hc3", "cluster", "bootstrap", "profile"]


@dataclass(frozen=True)
class Estimate:
    """An estimated value, with its standard error and confidence interval.

    Attributes:
        value: The estimate. It is None, as are the other three, if the data cannot determine it.
        stderr: The standard error, in the unit of `value`. It is None if the uncertainty cannot be
            estimated, as when there are no more rows than coefficients.
        low: The lower limit of the confidence interval, at the level of the fit (95 % by default).
            It is None if there is no interval, or if the data set no lower limit.
        high: The upper limit, likewise. The interval need not be symmetric about `value`.
    """

    value: float | None = None
    stderr: float | None = None
    low: float | None = None
    high: float | None = None

    def to_dict(self) -> dict[str, float | None]:
        """Return a dictionary with the keys "value", "stderr", "low" and "high".

        Each entry is a number or None, so the result can be written as JSON.
        """
        return {"value": self.value, "stderr": self.stderr, "low": self.low, "high": self.high}


@dataclass(frozen=True)
class Options:
    """The choice of estimator and of interval method.

    Attributes:
        intervals: The method for confidence intervals. "profile" is for nonlinear models.
        level: The confidence level, between 0 and 1.
        seed: The seed of the random numbers for resampling.
        resamples: The number of bootstrap resamples.
        solver: With "qr", an undetermined coefficient has no value. With "pinv", it takes its value
            in the minimum-norm solution.
        robust: Whether to use Huber's M-estimator instead of least squares.
    """

    intervals: Intervals = "t"
    level: float = 0.95
    seed: int = 0
    resamples: int = 2000
    solver: Literal["qr", "pinv"] = "qr"
    robust: bool = False

    @property
    def assumes_even_scatter(self) -> bool:
        """Whether the interval method assumes that the weighted errors have equal variance."""
        return self.intervals in ("t", "profile")


@dataclass(frozen=True)
class Problem:
    """The linear regression problem `y ≈ x @ coefficients`.

    All values must be finite. For an intercept, include a column of ones in x.
    """

    x: Floats  # (n, p) the design matrix
    y: Floats  # (n,) the response
    weights: Floats | None = None  # (n,) positive, proportional to 1 / variance
    clusters: Ints | None = None  # (n,) each row's cluster, numbered from 0 without gaps
    # One (n, p + 1) array per independent source of random error, possibly a broadcast view:
    # how far one standard uncertainty of that source moves each column of x, and then y.
    errors: tuple[Floats, ...] = ()
    # It is lower where the columns are known to be independent.
    rank_tolerance: float = field(default=RANK_TOLERANCE, kw_only=True)
    # With an error model, the solvers find the weights from it. `weights` then serve only where a
    # first guess is enough, as in the search for breaks.
    error_model: ErrorModel | None = None
    # (p,) in a fit of several series: which of the first columns each column is a part of.
    scopes: Ints | None = field(default=None, kw_only=True)

    def merge_scopes(self, x: Floats) -> Floats:
        """Return a design like this one with the parts of each column added up over the series."""
        return x if self.scopes is None else x @ np.eye(self.scopes.max() + 1)[self.scopes]

    def take(self, rows: Ints) -> Problem:
        """Return the problem for these rows only, with its clusters renumbered from 0."""
        clusters = self.clusters
        return Problem(
            self.x[rows],
            self.y[rows],
            None if self.weights is None else self.weights[rows],
            None if clusters is None else np.unique(clusters[rows], return_inverse=True)[1],
            tuple(source[rows] for source in self.errors),
            self.error_model and self.error_model.take(rows),
            rank_tolerance=self.rank_tolerance,
            scopes=self.scopes,
        )

    @cached_property
    def factorisation(self) -> Factorisation:
        """The QR factorisation. It is cached, so the arrays must not change after first use."""
        return factorise(self.x, self.y, self.weights, self.rank_tolerance)

    @cached_property
    def leverages(self) -> Floats:
        """The diagonal (n,) of the hat matrix."""
        leverages = np.empty(len(self.y))
        for rows in split_into_blocks(len(self.y)):
            q = self.compute_basis(rows).T
            leverages[rows] = np.einsum("ij,ij->j", q, q)
        return leverages

    def hold_coefficients(self, held: Floats, kept: list[int]) -> Problem:
        """Return the problem for the columns `kept`, with the other coefficients `held` (p,).

        `held` is zero for the columns that are kept.
        """
        is_leading = kept == list(range(len(kept)))  # then a view spares the copy
        x = self.x[:, : len(kept)] if is_leading else self.x[:, kept]
        y = self.x @ held
        smaller = replace(self, x=x, y=np.subtract(self.y, y, out=y))
        if (factors := self.factorisation).rank == len(held):
            # R stands for all the rows, so they need not be factorised again.
            rest = factors.triangle @ (factors.coefficients - held)
            known = factorise(factors.triangle[:, kept], rest, None, self.rank_tolerance)
            object.__setattr__(smaller, "factorisation", known)
        return smaller

    def compute_basis(self, rows: slice | Ints = slice(None)) -> Floats:
        """Return these rows of Q (n, rank), an orthonormal basis of the weighted design."""
        weights = None if self.weights is None else self.weights[rows]
        # In this order the result is stored by columns, which is faster to work on.
        return apply_weights((self.factorisation.basis.T @ self.x[rows].T).T, weights)


@dataclass(frozen=True)
class SearchRecord:
    """How the optimum of a nonlinear model was found."""

    left_given_start: bool = False  # a start was given, but the solution came from another
    # The sum of squares from the given start over that of the solution; None if it led nowhere.
    cost_ratio: float | None = None
    has_lower_values: bool = False  # a search that did not converge fitted clearly better
    at_edge: tuple[int, ...] = ()  # the parameters that rest on the edge of the model's domain


@dataclass(frozen=True)
class Solution:
    """The estimates and their covariance. For a nonlinear model, the design is the Jacobian."""

    coefficients: Floats  # (p,) finite; one of many solutions if the design is rank-deficient
    estimates: tuple[Estimate, ...]  # (p,) each coefficient as reported; empty if undetermined
    covariance: Floats  # (p, p) by the chosen method; valid for estimable contrasts only
    null_space: Floats  # (p - rank, p) changes of the coefficients that alter no fitted value
    rank: int
    dof: float  # degrees of freedom for a confidence band from `covariance`; 0 if there is no band
    sigma: float  # residual standard deviation at weight 1; NaN if n equals the rank
    residuals: Floats  # (n,) y minus the fitted values, unweighted
    # The estimate of any linear combination `weights @ coefficients`, by the same method.
    contrast: Callable[[Floats], Estimate] = field(repr=False, compare=False)
    search: SearchRecord = field(default_factory=SearchRecord)
    errors: FittedErrors | None = None  # if the problem has an error model
    # After a robust fit: the rows that lie far off the law, and those of them that were left out.
    outlying: Ints = field(default_factory=lambda: np.arange(0))
    set_aside: Ints = field(default_factory=lambda: np.arange(0))
