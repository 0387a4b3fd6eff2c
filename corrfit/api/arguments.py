"""Turn the arguments of a Python call into what a study file would hold."""

from __future__ import annotations

import functools
import inspect
from collections.abc import Callable, Iterable, Mapping
from typing import Any, ParamSpec, TypeVar

from corrfit.errors import CorrfitError, did_you_mean
from corrfit.study.spec.data_keys import DataSpec
from corrfit.units import unit_of_quantity

P = ParamSpec("P")
R = TypeVar("R")


def convert_to_study_value(value: Any) -> Any:
    """Replace tuples with lists, and Pint quantities with text such as "2 m", at any depth."""
    if isinstance(value, Mapping):
        return {key: convert_to_study_value(item) for key, item in value.items()}
    if isinstance(value, list | tuple):
        return [convert_to_study_value(item) for item in value]
    quantity = unit_of_quantity(value)
    return f"{quantity[0]} {quantity[1]}" if quantity else value


def refuse_unknown_keywords(function: Callable[P, R]) -> Callable[P, R]:
    """Make an unknown keyword a `CorrfitError` that suggests the spelling, not a `TypeError`.

    A `**keywords` parameter could do the same, but editors and type checkers would then accept
    every misspelling. A keyword whose value is None counts as not given, even if it is unknown.
    """
    known = inspect.signature(function).parameters

    @functools.wraps(function)
    def call_with_known_keywords(*arguments: P.args, **keywords: P.kwargs) -> R:
        for key in [key for key in keywords if key not in known]:
            if keywords.pop(key) is not None:
                raise _describe_unknown_keyword(key, known)
        return function(*arguments, **keywords)

    return call_with_known_keywords


def _describe_unknown_keyword(key: str, known: Iterable[str]) -> CorrfitError:
    if key == "table":
        return CorrfitError("`table` is for study files", remedy="Remove it.")
    is_data_key = key in DataSpec.model_fields
    remedy = "It belongs under [data] in a study file." if is_data_key else did_you_mean(key, known)
    return CorrfitError(f'unknown key "{key}"', remedy=remedy)
