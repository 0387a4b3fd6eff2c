"""What the search for the governing group gives."""

from dataclasses import dataclass
from fractions import Fraction
from typing import Literal

from corrfit.arrays import Floats
from corrfit.regression.types import Estimate

Scale = Literal["linear", "log"]
Vector = tuple[Fraction, ...]


@dataclass(frozen=True)
class Candidate:
    """One group, or a pair, and how well the response collapses on it."""

    # Per group, one per variable. One set by the normalisation and the dimensions has a standard
    # error of 0. One that the data cannot determine has only a value, the simplest that fits; so
    # have those of every candidate but the first.
    exponents: tuple[tuple[Estimate, ...], ...]
    # Per group: the simplest exact exponents nearby that fit as well, or an exact candidate's own.
    fractions: tuple[Vector, ...] | None
    exact: bool  # whether the exponents are the fractions, rather than fitted
    tied: bool  # whether the data cannot tell it from the best, as is true of the best itself
    r2: float  # on the response's scale, linear or log
    cv_r2: float  # the same for rows left out of the fit
    cv_error: float | None  # their mean relative error in the response; None if that can be 0
    response_scale: Scale
    group_scale: Scale  # the nearer to the one along which the link runs
    power: float | None  # the link runs along the group to this power, or else its logarithm
    values: Floats  # (n, groups) each row's value of each group
    fitted: Floats  # (n,) the response that the link gives for each row
    curve: Floats | None  # (points, 2) the group and the response along the link; None for a pair


@dataclass(frozen=True)
class Collapse:
    candidates: tuple[Candidate, ...]  # best first; the first is fitted freely
    constant: tuple[int, ...]  # the variables that never vary
    # Exponents of groups that never vary: any power of one can multiply a candidate unnoticed.
    undetermined: tuple[tuple[float, ...], ...]
    # Whether one group fewer (so none, if one was sought) explains the response as well. If so the
    # last group follows noise, and no exponent has an interval.
    fewer_suffice: bool
    rows: int  # how many were fitted: all, unless there are very many
