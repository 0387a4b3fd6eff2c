"""Inverse prediction: the value of one input at which a correlation gives a stated response.

The interval holds every value whose prediction band contains that response (Fieller's method).
Unlike a standard error, it stays right where the law is curved or nearly flat.
"""

from __future__ import annotations

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import asdict, dataclass
from typing import Any

import numpy as np

from corrfit.arrays import Floats, Mask
from corrfit.correlation.input_errors import read_uncertainties, split_uncertain_values
from corrfit.correlation.inputs import broadcast, read_inputs
from corrfit.correlation.inverse_search import (
    CONFIDENCE,
    LAW,
    PREDICTION,
    Change,
    InverseProblem,
    classify_points,
    locate_changes,
)
from corrfit.correlation.law import FittedCorrelation
from corrfit.correlation.new_run import write_notes
from corrfit.correlation.prediction import predict
from corrfit.correlation.widening import UncertainInputs
from corrfit.correlation.wording import range_text
from corrfit.errors import CorrfitError, did_you_mean, listing
from corrfit.expressions.parsing.nodes import Name, names
from corrfit.formatting import plain, quantity_text, significant
from corrfit.units.accuracy import ErrorSize

_LIMITS = ("value", "low", "high", "confidence_low", "confidence_high")
_MOST_WARNINGS = 10


@dataclass(frozen=True)
class InverseSolution:
    """One value that gives the response. Its attributes are those of `InversePrediction`."""

    value: float
    low: float
    high: float
    confidence_low: float
    confidence_high: float


@dataclass(frozen=True)
class InversePrediction:
    """The input that gives a response, in `unit`. Numbers are floats or arrays, as the inputs were.

    A limit is infinite if the data set none on that side, and NaN if the scatter is not known.

    Attributes:
        name: The name of the variable that was solved for.
        unit: The unit of the values and intervals.
        value: The solution. It is NaN if there is none, or if there are several.
        low, high: The interval if the response is one new measurement, as in a calibration.
        confidence_low, confidence_high: The interval if the response is exact, as in a design.
        level: The probability of both intervals, such as 0.95.
        solutions: Each solution in the fitted range, or else the nearest one outside it. For
            arrays, there is such a tuple for each point.
        flagged: True where there is not exactly one solution, the data do not cover it, or its
            interval is open or has several parts.
        warnings: Why points are flagged.
        notes: What the intervals include, and what they leave out, where that is unusual.
    """

    name: str
    unit: str
    value: Any
    low: Any
    high: Any
    confidence_low: Any
    confidence_high: Any
    level: float
    solutions: tuple[Any, ...]
    flagged: Any
    warnings: tuple[str, ...]
    notes: tuple[str, ...] = ()

    def to_dict(self) -> dict[str, Any]:
        """The result as plain numbers, lists and text, for JSON. An open limit is None."""
        solutions = [
            [asdict(one) for one in each] if isinstance(each, tuple) else asdict(each)
            for each in self.solutions
        ]
        return {
            "name": self.name,
            "unit": self.unit,
            **{key: plain(getattr(self, key)) for key in (*_LIMITS, "level", "flagged")},
            "solutions": plain(solutions),
            "warnings": list(self.warnings),
            **({"notes": list(self.notes)} if self.notes else {}),
        }

    def __repr__(self) -> str:
        if np.ndim(self.value):
            return f"<InversePrediction of {self.name} at {np.size(self.value):,} points>"
        texts = [
            f"{self.name} = {significant(each.value)} {self.unit}".strip()
            + f" ({describe_interval(each.low, each.high)})"
            for each in self.solutions
        ]
        return " or ".join(texts) or f"no value of {self.name}"


def describe_interval(low: float, high: float, unit: str = "") -> str:
    """An interval in words. An infinite limit is an open end."""
    if np.isnan(low) or np.isnan(high):
        return "not known"
    first, last = (f"{significant(end)} {unit}".strip() for end in (low, high))
    if np.isinf(low):
        return "no limit on either side" if np.isinf(high) else f"up to {last}, no lower limit"
    return f"from {first}, no upper limit" if np.isinf(high) else f"{significant(low)} to {last}"


def solve_from(
    correlation: FittedCorrelation, name: str, data: Any, values: Mapping[str, Any]
) -> InversePrediction:
    """Solve as `Correlation.solve` does, but without raising a warning."""
    values, stated = dict(values), {}
    if "uncertainty" not in correlation.space.variables:
        stated = values.pop("uncertainty", None)
    values, sizes = split_uncertain_values(correlation, values)
    given, shape = read_inputs(correlation, data, values, solve_for=name)
    sizes = read_uncertainties(correlation, {} if stated is None else stated, data, sizes)
    return solve_for_input(correlation, name, given, shape, sizes)


def solve_for_input(
    correlation: FittedCorrelation,
    name: str,
    given: Mapping[str, Any],
    shape: tuple[int, ...] = (),
    uncertainties: Mapping[str, ErrorSize] | None = None,
) -> InversePrediction:
    """Solve for the variable `name` from values in SI, at no fewer points than `shape` holds."""
    _check_question(correlation, name, given)
    sizes = {}
    for key, size in (uncertainties or {}).items():
        if key not in given:
            raise CorrfitError(
                f"{key} has an uncertainty, but no value", remedy="Give its value, or remove it."
            )
        sizes[key] = size.compute_size(given[key], correlation.space.variables[key].unit)
    shape = broadcast({**given, **{f"the uncertainty of {n}": sizes[n] for n in sizes}}, shape)[1]
    flat = [broadcast(each, shape)[0] for each in (given, sizes)]
    points = (
        ({key: array[i : i + 1] for key, array in each.items()} for each in flat)
        for i in range(int(np.prod(shape)))
    )
    answers = [_solve_point(InverseProblem(correlation, name, *point)) for point in points]
    fields: dict[str, Any] = {
        key: [getattr(found[0], key) if len(found) == 1 else np.nan for found, _ in answers]
        for key in _LIMITS
    }
    fields["flagged"] = [bool(messages) for _, messages in answers]
    warnings = [
        f"Point {number}: {message}" if shape else message
        for number, (_, messages) in enumerate(answers, 1)
        for message in messages
    ]
    own = InverseProblem(correlation, name, *flat).measured
    others = {key: size for key, size in sizes.items() if key not in own}
    if len(warnings) > _MOST_WARNINGS:
        warnings[_MOST_WARNINGS:] = [f"In all, {sum(fields['flagged']):,} points are flagged."]
    return InversePrediction(
        name,
        correlation.space.variables[name].unit.text,
        level=correlation.level,
        solutions=tuple(found for found, _ in answers) if shape else answers[0][0],
        warnings=tuple(warnings),
        notes=tuple(
            write_notes(correlation, UncertainInputs(given, others, correlation.level), own)
        ),
        **{key: np.reshape(items, shape) if shape else items[0] for key, items in fields.items()},
    )


def _check_question(correlation: FittedCorrelation, name: str, given: Mapping[str, Any]) -> None:
    space, response = correlation.space, correlation.response
    if name not in space.variables:
        raise CorrfitError(
            f'"{correlation.name}" has no variable "{name}"',
            remedy=did_you_mean(name, space.variables),
        )
    if name in (response, correlation.target):
        raise CorrfitError(
            f"{name} is what the correlation predicts",
            remedy=f"Predict it without solving, or solve for {listing(correlation.needed, 'or')}.",
        )
    if space.variables[name].is_label:
        raise CorrfitError(f"{name} is a label", remedy="Give it, and solve for a number.")
    if name in given:
        raise CorrfitError(f"{name} is both given and solved for", remedy="Remove its value.")
    nodes = [*correlation.drivers, correlation.formula, Name(response)]
    if name not in {variable.name for variable in space.closure(*nodes, given=given)}:
        groups = [n for n in given if n != response and correlation.depends_on(n, name)]
        raise CorrfitError(
            f"with these values given, {name} changes nothing",
            remedy=f"Leave out {listing(groups)}." if groups else "Solve for another variable.",
        )

    def describe(variables: Iterable[str]) -> str:
        units = ((other, space.variables[other].unit.text) for other in variables)
        return listing(f"{other} ({unit})" if unit else other for other, unit in units)

    if missing := space.inputs(*nodes, given=[*given, name]):
        remedy = f"To solve for {name}, give {describe(missing)}"
        if response not in (*given, *missing):
            others = space.inputs(*correlation.drivers, given=[*given, name])
            remedy += f"; or give {describe([response, *others])}" * (others != missing)
        raise CorrfitError(f"no value for {listing(missing)}", remedy=f"{remedy}.")


def _solve_point(problem: InverseProblem) -> tuple[tuple[InverseSolution, ...], list[str]]:
    """Return the solutions in the variable's unit, and the warnings."""
    has_gap = any(v.dtype != object and np.isnan(v).any() for v in problem.given.values())
    if has_gap and np.isnan(problem.try_gaps(np.array(problem.get_range()))[0]).all():
        return (), ["an input is missing."]
    grid = problem.make_grid()
    gaps = problem.try_gaps(grid)
    if np.isnan(gaps[0]).all():
        problem.compute_gaps(np.array(problem.get_range()))  # which may raise with the cause
    crossings = locate_changes(problem.try_gaps, grid, gaps, classify_points(gaps)[: LAW + 1])
    roots = np.array([change.at for change in crossings if change.is_smooth])
    is_inside = _find_in_range(problem, roots)
    chosen = roots[is_inside] if is_inside.any() else _choose_nearest(problem, roots, crossings)

    # A band may be narrower than a step of the grid, so the roots become points of the grid.
    order = np.argsort(np.append(grid, chosen), kind="stable")
    grid = np.append(grid, chosen)[order]
    gaps = np.hstack([gaps, problem.try_gaps(chosen)])[:, order] if len(chosen) else gaps
    states = classify_points(gaps) | np.isin(grid, chosen)
    states[LAW] = False
    changes = locate_changes(problem.try_gaps, grid, gaps, states)
    parts = {row: _list_parts(changes, row, states[row, 0]) for row in (PREDICTION, CONFIDENCE)}

    unit = problem.correlation.space.variables[problem.name].unit
    solutions = []
    for root in chosen:
        limits = [end for row in parts for end in _choose_part(parts[row], root)]
        if np.isnan(gaps[1:, np.searchsorted(grid, root)]).any():
            limits = [np.nan] * 4
        solutions.append(InverseSolution(*(float(unit.from_si(x)) for x in (root, *limits))))
    warnings = _describe_solutions(problem, chosen, bool(is_inside.any()), crossings)
    warnings += _describe_intervals(problem, chosen, parts[PREDICTION])
    return tuple(solutions), warnings


def _find_in_range(problem: InverseProblem, x: Floats) -> Mask:
    """Where the predictors that change with the variable are within their fitted ranges."""
    correlation, values, inside = problem.correlation, problem.make_values(x), np.isfinite(x)
    for name in names(*correlation.drivers) if len(x) else ():
        if name in correlation.ranges and correlation.depends_on(name, problem.name):
            low, high = correlation.ranges[name]
            data = correlation.space.evaluate(Name(name), values).data
            inside &= (data >= low - 1e-9 * abs(low)) & (data <= high + 1e-9 * abs(high))
    return inside


def _choose_nearest(problem: InverseProblem, roots: Floats, crossings: Sequence[Change]) -> Floats:
    """The root nearest to the data. One of the same sign as the data comes before any other.

    A root beyond a pole is on another branch of the law, of which the data say nothing.
    """
    low, high = problem.get_range()
    poles = np.array([change.at for change in crossings if not change.is_smooth])
    poles, middle = poles[~_find_in_range(problem, poles)], (low + high) / 2
    roots = roots[np.searchsorted(poles, roots) == np.searchsorted(poles, middle)]
    distance = np.maximum(low - roots, roots - high)
    return np.asarray(roots[np.lexsort((distance, (roots < 0) & (low >= 0)))[:1]])


def _list_parts(changes: Sequence[Change], row: int, starts_inside: bool) -> list[Floats]:
    """The stretches in which a band contains the response, each as its ends and their limits.

    A stretch that lasts as long as the law has a value has an infinite limit on that side.
    """
    own = [change for change in changes if change.row == row]
    ends = [(-np.inf, -np.inf)] * bool(starts_inside)
    ends += [(c.at, (-np.inf if c.is_rising else np.inf) if c.is_edge else c.at) for c in own]
    ends += [(np.inf, np.inf)] * (len(ends) % 2)
    return [np.transpose(ends[i : i + 2]) for i in range(0, len(ends), 2)]


def _contains(part: Floats, x: float) -> bool:
    return bool(part[0, 0] - 1e-12 * abs(x) <= x <= part[0, 1] + 1e-12 * abs(x))


def _choose_part(parts: Sequence[Floats], root: float) -> Floats:
    return next((part[1] for part in parts if _contains(part, root)), np.array([root, root]))


def _describe_solutions(
    problem: InverseProblem, roots: Floats, is_inside: bool, crossings: Sequence[Change]
) -> list[str]:
    correlation, name = problem.correlation, problem.name
    unit = correlation.space.variables[name].unit
    messages = []
    if len(roots) > 1:
        listed = listing(quantity_text(root, unit) for root in roots)
        messages.append(f"{len(roots)} values of {name} give this response: {listed}.")
    elif not len(roots):
        messages.append(f"no value of {name} gives this response.")
    elif not is_inside:
        messages.append(
            f"no value of {name} within the fitted range gives this response. "
            "The solution is an extrapolation."
        )
    if not is_inside:
        jumps = np.array([c.at for c in crossings if not (c.is_smooth or c.is_edge)])
        for at in jumps[_find_in_range(problem, jumps)]:
            messages.append(f"the law jumps over it at {name} = {quantity_text(at, unit)}.")
    for root in roots:
        given = {key: value[0] for key, value in problem.given.items()} | {name: root}
        if correlation.missing(given):  # only the response was asked for, and not its target
            values = problem.make_values(np.array([root]))
            behind = names(*correlation.drivers)
            given = {n: correlation.space.evaluate(Name(n), values).data for n in behind}
        messages += predict(correlation, given).warnings
    return list(dict.fromkeys(messages))


def _describe_intervals(
    problem: InverseProblem, roots: Floats, parts: Sequence[Floats]
) -> list[str]:
    name, messages = problem.name, []
    unit = problem.correlation.space.variables[name].unit
    for part in parts:
        if any(_contains(part, root) for root in roots):
            sides = [s for s, end in zip(("lower", "upper"), part[1], strict=True) if np.isinf(end)]
            if sides:
                messages.append(
                    f"the data set no {' or '.join(sides)} limit on {name}, because the law "
                    "changes too little beside its uncertainty."
                )
        elif np.isfinite(part[0]).any():
            ends = np.clip(part[0], *problem.make_grid()[[0, -1]])
            tried = np.append(
                np.linspace(ends[0], ends[1], 50), np.clip(problem.get_range(), *ends)
            )
            if len(inside := tried[_find_in_range(problem, tried)]):
                span = range_text(inside.min(), inside.max(), unit)
                also = "also " if len(roots) else ""
                messages.append(f"a measurement at {name} = {span} could {also}give this response.")
    return messages
