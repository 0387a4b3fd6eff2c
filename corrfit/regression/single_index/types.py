"""The results of the search for the governing group."""

from dataclasses import dataclass
from fractions import Fraction
from typing import Literal

from corrfit.arrays import Floats
from corrfit.regression.types import Estimate

Scale = Literal["linear", "log"]
Vector = tuple[Fraction, ...]


@dataclass(frozen=True)
class Candidate:
    """One group or a pair of groups, and how well the response follows a single function of it."""

    # For each group, one exponent for each variable. An exponent that is fixed by the normalisation
    # and the dimensions has a standard error of 0. An exponent that the data cannot determine has
    # only a value, the simplest that fits. Only the first candidate has standard errors.
    exponents: tuple[tuple[Estimate, ...], ...]
    # For each group, the simplest rational exponents that fit as well as the fitted ones.
    fractions: tuple[Vector, ...] | None
    exact: bool  # whether the exponents are the fractions, rather than fitted
    tied: bool  # whether it fits as well as the best candidate, within the uncertainty
    r2: float  # on the response's scale, linear or log
    cv_r2: float  # the cross-validated R²
    cv_error: float | None  # the mean relative held-out error; None if a response is 0
    response_scale: Scale
    group_scale: Scale  # the axis scale that is closest to the one on which the link is defined
    # the link is a spline in the group to this power; if None, in its logarithm
    power: float | None
    values: Floats  # (n, groups) each row's value of each group
    fitted: Floats  # (n,) the response that the link gives for each row
    curve: Floats | None  # (points, 2) the group and the response along the link; None for a pair


@dataclass(frozen=True)
class Collapse:
    """The candidates for the governing group, and what the data leave undetermined."""

    candidates: tuple[Candidate, ...]  # best first; the first is fitted freely
    constant: tuple[int, ...]  # the variables that never vary
    # Exponents of the groups that never vary. Multiplying a candidate by one does not change its
    # fit.
    undetermined: tuple[tuple[float, ...], ...]
    # Whether one group fewer (so none, if one was sought) explains the response as well. If so the
    # last group follows noise, and no exponent has an interval.
    fewer_suffice: bool
    rows: int  # how many were fitted: all, unless there are very many
