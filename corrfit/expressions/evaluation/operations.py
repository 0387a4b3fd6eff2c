"""The built-in operators and functions: their values, derivatives and rules for dimensions."""

from __future__ import annotations

import operator
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any, Literal

import numpy as np

from corrfit.expressions.parsing.nodes import ROOT

# pure: takes and gives pure numbers. same: takes like quantities and gives one more.
# summary: as same, over all rows. The others are dealt with by name.
Rule = Literal["pure", "same", "compare", "logic", "summary", "special"]


@dataclass(frozen=True)
class Operation:
    """`partials` has, per argument, a function of the arguments and then the result."""

    rule: Rule
    value: Callable[..., Any]
    partials: tuple[Callable[..., Any] | None, ...]


def _make_comparison(relation: Callable[[Any, Any], Any]) -> Operation:
    """A comparison gives 1, 0, or NaN where a value is missing."""

    def value(a: Any, b: Any) -> Any:
        if isinstance(a, str) or np.asarray(a).dtype == object:
            return np.where(relation(a, b), 1.0, 0.0)  # a blank is a label like any other
        # Converting units rounds the last digits; 3 cm must still equal 0.03 m.
        a = np.where(np.isclose(a, b, rtol=1e-13, atol=0), b, a)
        return np.where(np.isnan(a) | np.isnan(b), np.nan, relation(a, b))

    return Operation("compare", value, (None, None))


def _compute_and(a: Any, b: Any) -> Any:
    return np.where((a == 0) | (b == 0), 0.0, a * b)


def _choose_branch(condition: Any, yes: Any, no: Any) -> Any:
    return np.where(np.isnan(condition), np.nan, np.where(condition != 0, yes, no))


def check_within(value: Any, low: float, high: float, what: str) -> list[str]:
    """The range violation of a call of `within`, if it has one."""
    slack = 1e-9 * np.maximum(abs(low), abs(high))
    if outside := np.count_nonzero((value < low - slack) | (value > high + slack)):
        return [f"{what} is outside its valid range in {outside:,} of {np.size(value):,} points"]
    return []


def _raise_to_power(base: Any, exponent: Any) -> Any:
    # NumPy makes 1 of NaN^0 and of 1^NaN, which would hide a missing value.
    return np.power(base, exponent) + 0 * np.sign(base) * np.sign(exponent)


def _make_pure_function(value: Callable[..., Any], slope: Callable[..., Any] | None) -> Operation:
    return Operation("pure", value, (slope,))


def _return_one(*_: Any) -> float:
    return 1.0


def _return_minus_one(*_: Any) -> float:
    return -1.0


_EXTREME = (lambda a, b, y: 1.0 * (y == a), lambda a, b, y: 1.0 * (y != a))

OPERATIONS: dict[str, Operation] = {
    "+": Operation("same", np.add, (_return_one, _return_one)),
    "-": Operation("same", np.subtract, (_return_one, _return_minus_one)),
    "neg": Operation("same", np.negative, (_return_minus_one,)),
    "*": Operation("special", np.multiply, (lambda a, b, y: b, lambda a, b, y: a)),
    "/": Operation("special", np.divide, (lambda a, b, y: 1 / b, lambda a, b, y: -y / b)),
    "^": Operation(
        "special",
        _raise_to_power,
        (
            lambda a, b, y: np.where(b == 0, 0.0, b * np.power(a, b - 1)),
            lambda a, b, y: np.where(y == 0, 0.0, y * np.log(a)),
        ),
    ),
    "sqrt": Operation("special", np.sqrt, (lambda x, y: 0.5 / y,)),
    "cbrt": Operation("special", np.cbrt, (lambda x, y: 1 / (3 * y * y),)),
    "abs": Operation("same", np.abs, (lambda x, y: np.sign(x),)),
    "min": Operation("same", np.minimum, _EXTREME),
    "max": Operation("same", np.maximum, _EXTREME),
    "exp": _make_pure_function(np.exp, lambda x, y: y),
    "ln": _make_pure_function(np.log, lambda x, y: 1 / x),
    "log10": _make_pure_function(np.log10, lambda x, y: 1 / (x * np.log(10))),
    "sin": _make_pure_function(np.sin, lambda x, y: np.cos(x)),
    "cos": _make_pure_function(np.cos, lambda x, y: -np.sin(x)),
    "tan": _make_pure_function(np.tan, lambda x, y: 1 + y * y),
    "asin": _make_pure_function(np.arcsin, lambda x, y: 1 / np.sqrt(1 - x * x)),
    "acos": _make_pure_function(np.arccos, lambda x, y: -1 / np.sqrt(1 - x * x)),
    "atan": _make_pure_function(np.arctan, lambda x, y: 1 / (1 + x * x)),
    "sinh": _make_pure_function(np.sinh, lambda x, y: np.cosh(x)),
    "cosh": _make_pure_function(np.cosh, lambda x, y: np.sinh(x)),
    "tanh": _make_pure_function(np.tanh, lambda x, y: 1 - y * y),
    "if": Operation(
        "special",
        _choose_branch,
        (None, lambda c, *_: 1.0 * (c != 0), lambda c, *_: 1.0 * (c == 0)),
    ),
    "within": Operation("special", lambda value, *_: value, (_return_one, None, None, None)),
    ROOT: Operation("special", lambda unknown, *_: unknown, (None,) * 5),  # see the evaluator
    "<": _make_comparison(operator.lt),
    "<=": _make_comparison(operator.le),
    ">": _make_comparison(operator.gt),
    ">=": _make_comparison(operator.ge),
    "==": _make_comparison(operator.eq),
    "!=": _make_comparison(operator.ne),
    "and": Operation("logic", _compute_and, (None, None)),
    "or": Operation("logic", lambda a, b: 1 - _compute_and(1 - a, 1 - b), (None, None)),
    "not": Operation("logic", lambda a: 1 - a, (None,)),
    "mean": Operation("summary", np.mean, (None,)),
    "sum": Operation("summary", np.sum, (None,)),
    "smallest": Operation("summary", np.min, (None,)),
    "largest": Operation("summary", np.max, (None,)),
}
