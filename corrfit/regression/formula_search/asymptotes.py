"""What is left of a formula when one predictor becomes very small or very large."""

from __future__ import annotations

import math
from typing import NamedTuple

from corrfit.regression.formula_search.features import Features
from corrfit.regression.formula_search.parts import (
    SCALE,
    UNITY,
    FormulaPart,
    is_monomial,
    make_product,
    read_values,
    set_values,
    tidy_formula,
)

_EXPONENTIAL = 1e6  # an exponential outgrows any power


class Asymptote(NamedTuple):
    part: FormulaPart
    order: float  # it grows as this power of the predictor, or of its inverse at the low end


class _NoSimpleLimitError(Exception):
    pass


def find_asymptote(
    root: FormulaPart, features: Features, predictor: int, end: int
) -> FormulaPart | None:
    """The leading behaviour at the low (`end` = -1) or high (1) end, if it can be written."""

    def visit(part: FormulaPart) -> Asymptote:
        limits = [visit(child) for child in part.children]
        if part.kind == "product":
            return _limit_product(part, limits, features, predictor, end)
        if part.kind == "plain":
            is_own = part.columns[0] == predictor
            return Asymptote(part, is_own * (end if features.signs[predictor] >= 0 else 1))
        if part.kind in ("sum", "blend"):
            pick = min if part.kind == "blend" and part.values[0] < 0 else max
            order = pick(limit.order for limit in limits)
            leading = [limit for limit in limits if abs(limit.order - order) < 1e-9]
            return Asymptote(_rebuild(part, leading), order)
        if part.kind == "switch":
            return _limit_switch(part, *limits)
        return _limit_function(part, limits[0])

    try:
        return visit(root).part
    except (_NoSimpleLimitError, OverflowError):
        return None


def _rebuild(part: FormulaPart, limits: list[Asymptote]) -> FormulaPart:
    return tidy_formula(part._replace(children=tuple(limit.part for limit in limits)))


def _limit_product(
    part: FormulaPart, factors: list[Asymptote], features: Features, predictor: int, end: int
) -> Asymptote:
    values, order = read_values(part), sum(factor.order for factor in factors)
    for column, value in read_values(part).items():
        feature = features.all[column]
        if predictor not in feature.predictors:
            continue
        if feature.kind == "curvature":
            raise _NoSimpleLimitError
        if feature.kind == "power":
            order += end * value
        elif end < 0 and features.signs[predictor] >= 0:
            del values[column]
        else:
            order += end * value * _EXPONENTIAL
    return Asymptote(_rebuild(set_values(part, values), factors), order)


def _limit_switch(
    part: FormulaPart, first: Asymptote, second: Asymptote, ratio: Asymptote
) -> Asymptote:
    if ratio.order:
        side, other = (second, first) if ratio.order > 0 else (first, second)
        if other.order - abs(ratio.order) >= side.order:  # the side that fades out still leads
            raise _NoSimpleLimitError
        return side
    if first.order != second.order:
        raise _NoSimpleLimitError
    return Asymptote(_rebuild(part, [first, second, ratio]), first.order)


def _limit_function(part: FormulaPart, argument: Asymptote) -> Asymptote:
    inner, order = argument
    if inner.kind == "product" and inner.sign < 0 and part.kind in ("power", "ln"):
        raise _NoSimpleLimitError  # the formula ends at a threshold
    if part.kind == "power":
        return Asymptote(_rebuild(part, [argument]), order * part.values[0])
    if part.kind == "ln" and inner == UNITY:
        raise _NoSimpleLimitError
    if part.kind == "ln" or not order:
        if part.kind == "exp" and is_monomial(inner) and inner.columns == (SCALE,):
            return Asymptote(make_product({SCALE: inner.sign * math.exp(inner.values[0])}), 0.0)
        return Asymptote(_rebuild(part, [argument]), 0.0)
    if part.kind != "exp":
        return argument if order < 0 else Asymptote(UNITY, 0.0)
    if order < 0:
        return Asymptote(UNITY, 0.0)
    return Asymptote(_rebuild(part, [argument]), inner.sign * _EXPONENTIAL)
