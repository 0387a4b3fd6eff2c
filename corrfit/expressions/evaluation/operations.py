"""The built-in operators and functions: their values, derivatives and rules for dimensions."""

from __future__ import annotations

import operator
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any, Literal

import numpy as np

# pure: takes and gives pure numbers. same: takes like quantities and gives one more.
# summary: as same, over all rows. The others are dealt with by name.
Rule = Literal["pure", "same", "compare", "logic", "summary", "special"]


@dataclass(frozen=True)
class Operation:
    """`partials` has, per argument, a function of the arguments and then the result."""

    rule: Rule
    value: Callable[..., Any]
    partials: tuple[Callable[..., Any] | None, ...]


def _compare(relation: Callable[[Any, Any], Any]) -> Operation:
    """A comparison gives 1, 0, or NaN where a value is missing."""

    def value(a: Any, b: Any) -> Any:
        if isinstance(a, str) or np.asarray(a).dtype == object:
            return np.where(relation(a, b), 1.0, 0.0)  # a blank is a label like any other
        # Converting units rounds the last digits; 3 cm must still equal 0.03 m.
        a = np.where(np.isclose(a, b, rtol=1e-13, atol=0), b, a)
        return np.where(np.isnan(a) | np.isnan(b), np.nan, relation(a, b))

    return Operation("compare", value, (None, None))


def _both(a: Any, b: Any) -> Any:
    return np.where((a == 0) | (b == 0), 0.0, a * b)


def _choose(condition: Any, yes: Any, no: Any) -> Any:
    return np.where(np.isnan(condition), np.nan, np.where(condition != 0, yes, no))


def check_within(value: Any, low: float, high: float, what: str) -> list[str]:
    """The range violation of a call of `within`, if it has one."""
    slack = 1e-9 * np.maximum(abs(low), abs(high))
    if outside := np.count_nonzero((value < low - slack) | (value > high + slack)):
        return [f"{what} is outside its valid range in {outside:,} of {np.size(value):,} points"]
    return []


def _power(base: Any, exponent: Any) -> Any:
    # NumPy makes 1 of NaN^0 and of 1^NaN, which would hide a missing value.
    return np.power(base, exponent) + 0 * np.sign(base) * np.sign(exponent)


def _pure(value: Callable[..., Any], slope: Callable[..., Any] | None) -> Operation:
    return Operation("pure", value, (slope,))


def _one(*_: Any) -> float:
    return 1.0


def _minus_one(*_: Any) -> float:
    return -1.0


_EXTREME = (lambda a, b, y: 1.0 * (y == a), lambda a, b, y: 1.0 * (y != a))

OPERATIONS: dict[str, Operation] = {
    "+": Operation("same", np.add, (_one, _one)),
    "-": Operation("same", np.subtract, (_one, _minus_one)),
    "neg": Operation("same", np.negative, (_minus_one,)),
    "*": Operation("special", np.multiply, (lambda a, b, y: b, lambda a, b, y: a)),
    "/": Operation("special", np.divide, (lambda a, b, y: 1 / b, lambda a, b, y: -y / b)),
    "^": Operation(
        "special",
        _power,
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
    "exp": _pure(np.exp, lambda x, y: y),
    "ln": _pure(np.log, lambda x, y: 1 / x),
    "log10": _pure(np.log10, lambda x, y: 1 / (x * np.log(10))),
    "sin": _pure(np.sin, lambda x, y: np.cos(x)),
    "cos": _pure(np.cos, lambda x, y: -np.sin(x)),
    "tan": _pure(np.tan, lambda x, y: 1 + y * y),
    "asin": _pure(np.arcsin, lambda x, y: 1 / np.sqrt(1 - x * x)),
    "acos": _pure(np.arccos, lambda x, y: -1 / np.sqrt(1 - x * x)),
    "atan": _pure(np.arctan, lambda x, y: 1 / (1 + x * x)),
    "sinh": _pure(np.sinh, lambda x, y: np.cosh(x)),
    "cosh": _pure(np.cosh, lambda x, y: np.sinh(x)),
    "tanh": _pure(np.tanh, lambda x, y: 1 - y * y),
    "if": Operation(
        "special", _choose, (None, lambda c, *_: 1.0 * (c != 0), lambda c, *_: 1.0 * (c == 0))
    ),
    "within": Operation("special", lambda value, *_: value, (_one, None, None, None)),
    "<": _compare(operator.lt),
    "<=": _compare(operator.le),
    ">": _compare(operator.gt),
    ">=": _compare(operator.ge),
    "==": _compare(operator.eq),
    "!=": _compare(operator.ne),
    "and": Operation("logic", _both, (None, None)),
    "or": Operation("logic", lambda a, b: 1 - _both(1 - a, 1 - b), (None, None)),
    "not": Operation("logic", lambda a: 1 - a, (None,)),
    "mean": Operation("summary", np.mean, (None,)),
    "sum": Operation("summary", np.sum, (None,)),
    "smallest": Operation("summary", np.min, (None,)),
    "largest": Operation("summary", np.max, (None,)),
}
