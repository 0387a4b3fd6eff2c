"""The decorator that makes a formula a law: recorded, documented, and checked on every call."""

import inspect
import warnings
from collections.abc import Callable, Mapping
from contextvars import ContextVar
from dataclasses import dataclass
from functools import wraps
from types import MappingProxyType
from typing import Any

import numpy as np

from corrfit.arrays import Floats, Mask
from corrfit.errors import CorrfitError, RangeWarning, listing
from corrfit.hydraulics.arguments import (
    POSITIVE,
    QUANTITIES,
    read_names,
    read_numbers,
    where_true,
)

Range = tuple[float | None, float | None]


@dataclass(frozen=True)
class Argument:
    """`unit` is "" for a pure number, and None for text, which must be one of `choices`."""

    name: str
    unit: str | None
    low: float | None
    high: float | None
    required: bool
    choices: tuple[str, ...] = ()


@dataclass(frozen=True)
class Law:
    """A function of SI numbers that returns one array in `unit`, and what is known of it."""

    name: str
    function: Callable[..., Any]
    title: str
    topic: str
    formula: str
    citation: str
    arguments: tuple[Argument, ...]
    unit: str
    validity: str


_laws: dict[str, Law] = {}
LAWS: Mapping[str, Law] = MappingProxyType(_laws)

# What the call in progress has to warn of, gathered so that it warns once.
_cautions: ContextVar[list[str]] = ContextVar("cautions")


def caution(affected: Mask, text: str) -> None:
    """From inside a law, add to this call's warning if any point is affected."""
    if affected.any():
        _cautions.get().append(text + where_true(affected))


def check_range(name: str, values: Floats, valid: Range, unit: str = "") -> None:
    """From inside a law, add to this call's warning if a quantity leaves its range."""
    low, high = valid
    outside = (values < (-np.inf if low is None else low)) | (
        values > (np.inf if high is None else high)
    )
    shown = f" = {values.item():.4g} {unit}".rstrip() if values.size == 1 else ""
    caution(outside, f"{name}{shown} is outside the range {range_text(name, valid, unit)}")


def formula_of(function: Callable[..., Any]) -> Callable[..., Floats]:
    """A law without its checks, for another law to build on."""
    formula: Callable[..., Floats] = inspect.unwrap(function)
    return formula


def range_text(name: str, valid: Range, unit: str = "") -> str:
    """Write a range as an inequality.

    >>> range_text("reynolds", (4000, 1e8)), range_text("diameter", (0.05, None), "m")
    ('4000 <= reynolds <= 1e8', 'diameter >= 0.05 m')
    """
    low, high = (
        "" if end is None else f"{end:.5g}".replace("e+0", "e").replace("e-0", "e-")
        for end in valid
    )
    if not high:
        return f"{name} >= {low} {unit}".rstrip()
    return f"{low + ' <= ' if low else ''}{name} <= {high} {unit}".rstrip()


def law(
    topic: str,
    formula: str,
    citation: str,
    *,
    unit: str = "",
    ranges: Mapping[str, Range] | None = None,
    conditions: str = "",
    positive: tuple[str, ...] = (),
    tables: Mapping[str, Mapping[str, float]] | None = None,
) -> Callable[[Callable[..., Floats]], Callable[..., Any]]:
    """Publish a function of float arrays, which all have one shape, as a law.

    The first line of its docstring is the title; the rest of the description is added to the
    docstring from here. `conditions` says in words what `ranges` cannot. `positive` names the
    arguments that may be zero elsewhere but not here. An argument in `tables` is text, and
    reaches the function as the table's number. One whose default is None may arrive as None.
    """
    known_ranges, known_tables = ranges or {}, tables or {}

    def describe(parameter: inspect.Parameter) -> Argument:
        name, required = parameter.name, parameter.default is parameter.empty
        if name in known_tables:
            return Argument(name, None, None, None, required, tuple(known_tables[name]))
        return Argument(name, QUANTITIES[name][0], *known_ranges.get(name, (None, None)), required)

    def read(name: str, value: object) -> Floats:
        if name in known_tables:
            return read_names(name, value, known_tables[name])
        return read_numbers(name, value, POSITIVE if name in positive else QUANTITIES[name][1])

    def decorate(function: Callable[..., Floats]) -> Callable[..., Any]:
        signature = inspect.signature(function)
        parameters = signature.parameters

        @wraps(function)
        def checked(*args: object, **kwargs: object) -> Floats | float:
            bound = signature.bind(*args, **kwargs)
            bound.apply_defaults()
            cautions: list[str] = []
            token = _cautions.set(cautions)
            try:
                with np.errstate(all="ignore"):
                    values = {
                        name: read(name, value)
                        for name, value in bound.arguments.items()
                        if value is not None or parameters[name].default is not None
                    }
                    result = _evaluate(function, values, known_ranges)
            except CorrfitError as error:
                # The name goes in the problem, which leaves `where` for the caller's place.
                problem = f"{function.__name__}: {error.problem}"
                raise CorrfitError(problem, remedy=error.remedy) from None
            finally:
                _cautions.reset(token)
            if cautions:
                message = f"{function.__name__}: {'; '.join(cautions)}."
                warnings.warn(message, RangeWarning, stacklevel=2)
            return result if result.ndim else float(result)

        title, _, details = inspect.cleandoc(function.__doc__ or function.__name__).partition("\n")
        limits = [range_text(key, ends, QUANTITIES[key][0]) for key, ends in known_ranges.items()]
        entry = _laws[function.__name__] = Law(
            name=function.__name__,
            function=checked,
            title=title.removesuffix("."),
            topic=topic,
            formula=formula,
            citation=citation,
            arguments=tuple(describe(parameter) for parameter in parameters.values()),
            unit=unit,
            validity="; ".join(filter(None, [*limits, conditions])),
        )
        checked.__doc__ = _docstring(entry, details)
        # The annotations describe what the formula receives; callers may give far more.
        vars(checked)["__signature__"] = inspect.Signature(
            [parameter.replace(annotation=parameter.empty) for parameter in parameters.values()]
        )
        return checked

    return decorate


def _evaluate(
    function: Callable[..., Floats], values: Mapping[str, Floats], ranges: Mapping[str, Range]
) -> Floats:
    try:
        arrays = dict(zip(values, np.broadcast_arrays(*values.values()), strict=True))
    except ValueError:
        shapes = listing(f"{name} {array.shape}" for name, array in values.items() if array.ndim)
        raise CorrfitError(
            f"the shapes of {shapes} do not match", remedy="Give arrays of one length."
        ) from None
    for name, valid in ranges.items():
        check_range(name, arrays[name], valid, QUANTITIES[name][0])
    result = np.asarray(function(**arrays))
    missing = np.zeros(result.shape, dtype=bool)
    for array in values.values():
        missing |= np.isnan(array)
    undefined = ~(np.isfinite(result) | missing)
    caution(undefined, "the formula has no value, and gives NaN")
    return np.where(missing | undefined, np.nan, result)


def _docstring(entry: Law, details: str) -> str:
    def kind(argument: Argument) -> str:
        if argument.unit is None:
            return listing((f'"{choice}"' for choice in argument.choices), "or", most=50)
        return argument.unit or "a pure number"

    lines = [f"{entry.title}.", "", f"    {entry.formula}", ""]
    lines += [f"{argument.name}: {kind(argument)}" for argument in entry.arguments]
    lines += [f"Result: {entry.unit or 'a pure number'}"]
    lines += [f"Valid for: {entry.validity}"] if entry.validity else []
    return "\n".join([*lines, f"Source: {entry.citation}", details])
