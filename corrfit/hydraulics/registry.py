"""The decorator that registers a published law, documents it and checks every call."""

import inspect
import warnings
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from functools import partial, wraps
from types import MappingProxyType
from typing import Any

import numpy as np

from corrfit.arrays import Floats
from corrfit.errors import CorrfitError, RangeWarning, listing
from corrfit.hydraulics.arguments import POSITIVE, QUANTITIES, read_names, read_numbers
from corrfit.hydraulics.ranges import Range, Violations, range_text


@dataclass(frozen=True)
class LawArgument:
    """One argument of a published law, with the ends of its valid range in SI.

    `unit` is "" for a pure number, and None for text, which must be one of `choices`.
    """

    name: str
    unit: str | None
    low: float | None
    high: float | None
    required: bool
    choices: tuple[str, ...] = ()


@dataclass(frozen=True)
class PublishedLaw:
    """A published law: a function of SI numbers, with its formula, source and valid range.

    `function` returns a value in `unit`, and raises a `RangeWarning` outside the valid range.
    `evaluate` takes the same arguments and never warns. It returns the value and a list,
    which holds the text of that warning or is empty.
    """

    name: str
    function: Callable[..., Any]
    title: str
    topic: str
    formula: str
    citation: str
    arguments: tuple[LawArgument, ...]
    unit: str
    validity: str
    evaluate: Callable[..., tuple[Any, list[str]]] = field(repr=False)


_laws: dict[str, PublishedLaw] = {}
LAWS: Mapping[str, PublishedLaw] = MappingProxyType(_laws)


def formula_of(function: Callable[..., Any]) -> Callable[..., Floats]:
    """A published law without its checks, for use inside another one."""
    formula: Callable[..., Floats] = inspect.unwrap(function)
    return formula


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

    A function that checks further ranges itself takes the keyword-only argument `violations`,
    which is supplied here and hidden from its callers.
    """
    known_ranges, known_tables = ranges or {}, tables or {}

    def describe(parameter: inspect.Parameter) -> LawArgument:
        name, required = parameter.name, parameter.default is parameter.empty
        if name in known_tables:
            return LawArgument(name, None, None, None, required, tuple(known_tables[name]))
        return LawArgument(
            name, QUANTITIES[name][0], *known_ranges.get(name, (None, None)), required
        )

    def read(name: str, value: object) -> Floats:
        if name in known_tables:
            return read_names(name, value, known_tables[name])
        return read_numbers(name, value, POSITIVE if name in positive else QUANTITIES[name][1])

    def decorate(function: Callable[..., Floats]) -> Callable[..., Any]:
        parameters = dict(inspect.signature(function).parameters)
        checks_ranges = parameters.pop("violations", None) is not None
        # The annotations describe what the formula receives; callers may give far more.
        signature = inspect.Signature(
            [parameter.replace(annotation=parameter.empty) for parameter in parameters.values()]
        )

        def evaluate(*args: object, **kwargs: object) -> tuple[Floats | float, list[str]]:
            bound = signature.bind(*args, **kwargs)
            bound.apply_defaults()
            violations = Violations()
            compute = partial(function, violations=violations) if checks_ranges else function
            try:
                with np.errstate(all="ignore"):
                    values = {
                        name: read(name, value)
                        for name, value in bound.arguments.items()
                        if value is not None or parameters[name].default is not None
                    }
                    result = _evaluate_formula(compute, values, known_ranges, violations)
            except CorrfitError as error:
                # The name goes in the problem, which leaves `where` for the caller's place.
                problem = f"{function.__name__}: {error.problem}"
                raise CorrfitError(problem, remedy=error.remedy) from None
            message = f"{function.__name__}: {'; '.join(violations.messages)}."
            return result if result.ndim else float(result), [
                message
            ] if violations.messages else []

        @wraps(function)
        def checked(*args: object, **kwargs: object) -> Floats | float:
            value, messages = evaluate(*args, **kwargs)
            for message in messages:
                warnings.warn(message, RangeWarning, stacklevel=2)
            return value

        title, _, details = inspect.cleandoc(function.__doc__ or function.__name__).partition("\n")
        limits = [range_text(key, ends, QUANTITIES[key][0]) for key, ends in known_ranges.items()]
        entry = _laws[function.__name__] = PublishedLaw(
            name=function.__name__,
            function=checked,
            title=title.removesuffix("."),
            topic=topic,
            formula=formula,
            citation=citation,
            arguments=tuple(describe(parameter) for parameter in parameters.values()),
            unit=unit,
            validity="; ".join(filter(None, [*limits, conditions])),
            evaluate=evaluate,
        )
        checked.__doc__ = _write_docstring(entry, details)
        vars(checked)["__signature__"] = signature
        return checked

    return decorate


def _evaluate_formula(
    function: Callable[..., Floats],
    values: Mapping[str, Floats],
    ranges: Mapping[str, Range],
    violations: Violations,
) -> Floats:
    try:
        arrays = dict(zip(values, np.broadcast_arrays(*values.values()), strict=True))
    except ValueError:
        shapes = listing(f"{name} {array.shape}" for name, array in values.items() if array.ndim)
        raise CorrfitError(
            f"the shapes of {shapes} do not match", remedy="Give arrays of one length."
        ) from None
    for name, valid in ranges.items():
        violations.check_range(name, arrays[name], valid, QUANTITIES[name][0])
    result = np.asarray(function(**arrays))
    missing = np.zeros(result.shape, dtype=bool)
    for array in values.values():
        missing |= np.isnan(array)
    undefined = ~(np.isfinite(result) | missing)
    violations.add(undefined, "the formula has no value, and gives NaN")
    return np.where(missing | undefined, np.nan, result)


def _write_docstring(entry: PublishedLaw, details: str) -> str:
    def kind(argument: LawArgument) -> str:
        if argument.unit is None:
            return listing((f'"{choice}"' for choice in argument.choices), "or", most=50)
        return argument.unit or "a pure number"

    lines = [f"{entry.title}.", "", f"    {entry.formula}", ""]
    lines += [f"{argument.name}: {kind(argument)}" for argument in entry.arguments]
    lines += [f"Result: {entry.unit or 'a pure number'}"]
    lines += [f"Valid for: {entry.validity}"] if entry.validity else []
    return "\n".join([*lines, f"Source: {entry.citation}", details])
