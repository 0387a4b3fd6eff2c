"""Compare published values with recomputed ones."""

from __future__ import annotations

import re
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, replace
from decimal import Decimal
from typing import Any

import numpy as np

from corrfit.errors import CorrfitError, located
from corrfit.expressions.namespace import Variable
from corrfit.expressions.parsing.nodes import Name, names
from corrfit.formatting import padded, significant
from corrfit.study.checks.paths import FailedFitError, find_entry, find_number
from corrfit.study.data.rows import Rows
from corrfit.study.data.uncertainties import read_quantity
from corrfit.study.results.check import Check, CoefficientIndex, Verdict
from corrfit.study.results.fit import SeriesFit
from corrfit.study.results.study import StudyResults
from corrfit.study.results.to_json import list_fit_entries
from corrfit.study.spec.places import place_of_check
from corrfit.study.spec.schema import CheckSpec
from corrfit.units import Unit, parse_unit

_PRINTED = re.compile(r"([-+]?(?:\d+\.?\d*|\.\d+)(?:[eE][-+]?\d{1,3})?)\s*((?![\d.,]).*)", re.ASCII)
_WILDCARD = re.compile(r"(\w[\w.-]*?\.(?:by|regimes))\.\*")


def run_checks(results: StudyResults) -> tuple[Check, ...]:
    """The verdict on each published value in the study."""
    fits = _list_entries(results)
    checks: list[Check] = []
    for index, spec in enumerate(results.spec.checks):
        with located(place_of_check(results.file, index)):
            try:
                checks += run_check(spec, results.tables[spec.table], fits)
            except FailedFitError as error:
                checks += (_fail_check(spec, text, str(error)) for text in spec.published)
    return tuple(checks)


def _list_entries(results: StudyResults) -> dict[str, Any]:
    """The entries of each fit, with an error in the place of a fit or a series that failed."""
    fits: dict[str, Any] = {
        name: FailedFitError(f'The fit "{name}" failed') for name in results.failures
    }
    for name, fit in results.fits.items():
        fits[name] = list_fit_entries(fit)
        for value in fit.failures if isinstance(fit, SeriesFit) else ():
            problem = f'The fit "{name}" failed for {fit.plan.by} = {value}'
            fits[name]["by"][value] = FailedFitError(problem)
    return fits


def _fail_check(spec: CheckSpec, published: str, explanation: str) -> Check:
    unit = _parse_printed(published)[2]
    check = _judge_value(
        spec.model_copy(update={"tolerance": None}),
        spec.label or spec.value,
        np.nan,
        unit,
        published,
        None,
    )
    return replace(check, shown="no result", verdict="failed", explanation=explanation)


@dataclass(frozen=True)
class _Computed:
    """What a check's `value` comes to."""

    data: Any  # in SI: one number, or one for each row
    unit: Unit
    rows: Rows
    violations: list[str]
    coefficient: CoefficientIndex | None


def _parse_printed(text: str) -> tuple[float, float, Unit]:
    """A printed number, half a unit of its last digit, and its unit."""
    if not (match := _PRINTED.fullmatch(text.strip().replace("−", "-"))):
        raise CorrfitError(
            f'"{text}" is not a number', remedy='Write it with a decimal point: "0.952", "2.2e-3".'
        )
    half = 0.5 * float(f"1e{Decimal(match[1]).as_tuple().exponent}")
    return float(match[1]), half, parse_unit(match[2])


def _compute_value(spec: CheckSpec, table: Rows, fits: Mapping[str, Any]) -> _Computed:
    space = replace(table.space.copy(), summaries=True)
    rows = replace(table, space=space)
    text = spec.value.strip()
    try:
        coefficient = find_number(fits, text).coefficient
        node: Any = Name(text)
    except FailedFitError:
        raise
    except CorrfitError:
        coefficient, node = None, space.parse(text)
    for name in names(node):
        if name not in space.variables and "." in name:
            found = find_number(fits, name)
            space.add(Variable(name, "constant", found.unit, None, found.unit.to_si(found.value)))
    if spec.where is not None:
        rows = rows.take(rows.evaluate(space.condition(spec.where)) == 1)
        if not len(rows):
            raise CorrfitError(f'no row has "{spec.where}"', remedy="Correct the condition.")
    stated = (
        parse_unit(spec.unit) if spec.unit is not None else _parse_printed(spec.published[0])[2]
    )
    stated = space.conventions.adopt_unit(stated)
    node, unit = space.compile(node, stated if stated.text or spec.unit is not None else None)
    data = space.evaluate(node, rows.values()).data
    return _Computed(data, unit, rows, rows.find_range_violations(node), coefficient)


def _expand_wildcard(spec: CheckSpec, path: str, fits: Mapping[str, Any]) -> Iterator[CheckSpec]:
    """One check for each series or regime that a `*` stands for."""
    parts = find_entry(fits, path)
    parts = dict(enumerate(parts)) if isinstance(parts, list) else parts
    for part in parts.values():
        if isinstance(part, FailedFitError):
            raise part
    _check_counts(spec, len(parts), "List one value for each part.")
    for i, (key, part) in enumerate(parts.items()):
        yield spec.model_copy(
            update={
                "value": spec.value.replace(f"{path}.*", f"{path}.{key}"),
                "label": spec.label and f"{spec.label}, {part['label']}",
                "published": spec.published[i : i + 1],
                "recomputed": spec.recomputed[i : i + 1],
            }
        )


def _check_counts(spec: CheckSpec, count: int, remedy: str) -> None:
    if count != len(spec.published) or len(spec.recomputed) not in (0, count):
        raise CorrfitError(
            f"{spec.value} has {count:,} value{'s' * (count != 1)}, against "
            f"{len(spec.published)} published and {len(spec.recomputed)} recomputed",
            remedy=remedy,
        )


def _name_rows(rows: Rows) -> list[str]:
    """What tells the rows apart: the first labels that do, or else their lines."""
    labels = [name for name in rows.columns if rows.space.variables[name].is_label]
    varied = [name for name in labels if rows.codes([name]).any()]
    for count in range(1, len(varied) + 1):
        if rows.codes(varied[:count]).max() + 1 == len(rows):
            cells = zip(*(rows.columns[name] for name in varied[:count]), strict=True)
            return [", ".join(map("{} {}".format, varied, values)) for values in cells]
    return [str(rows.pick([i])) for i in range(len(rows))]


def run_check(spec: CheckSpec, table: Rows, fits: Mapping[str, Any]) -> Iterator[Check]:
    if every := _WILDCARD.search(spec.value):
        for part in _expand_wildcard(spec, every[1], fits):
            yield from run_check(part, table, fits)
        return
    computed = _compute_value(spec, table, fits)
    unit, rows = computed.unit, computed.rows
    values = np.atleast_1d(unit.from_si(computed.data))
    if len(spec.published) == 1 and len(np.unique(values)) == 1:
        values = values[:1]
    _check_counts(spec, len(values), "Pick the rows with `where`, and list one value for each.")
    if spec.recomputed and not spec.discrepancy:
        raise CorrfitError("recomputed goes with discrepancy", remedy="Say why the values differ.")
    row_names = _name_rows(rows) if len(values) > 1 else [""]
    for i, value in enumerate(values):
        label = ", ".join(filter(None, [spec.label or spec.value, row_names[i]]))
        pinned = spec.recomputed[i] if spec.recomputed else None
        check = _judge_value(spec, label, float(value), unit, spec.published[i], pinned)
        warned = (
            computed.violations if i == len(values) - 1 else []
        )  # they are of all rows, so said once
        notes = dict.fromkeys([check.explanation, *warned])
        yield replace(check, explanation=" ".join(notes).strip(), coefficient=computed.coefficient)


def _compare_with_printed(
    value: float, text: str, unit: Unit, tolerance: float | str | None
) -> tuple[bool, float]:
    number, allowed, its_unit = _parse_printed(text)
    if its_unit.text and its_unit.text != unit.text and not its_unit.same_size(unit):
        raise CorrfitError(
            f'"{text}" is not in {unit.text or "no unit"}', remedy="Keep to one unit."
        )
    if tolerance is not None:
        size, measure = read_quantity(tolerance)
        relative = measure.text == "%"
        if size < 0 or (measure.text and not relative and measure.dimension != unit.dimension):
            raise CorrfitError(
                f'the tolerance "{tolerance}" does not suit this value',
                remedy='Give a positive number in its unit, or a percentage such as "2 %".',
            )
        factor = measure.scale / unit.scale if measure.text else 1.0
        allowed = size / 100 * abs(number) if relative else size * factor
    return abs(value - number) <= allowed + 1e-13 * abs(number), allowed


def _count_digits(printed: str) -> int:
    return len(re.sub(r"\D", "", re.split("[eE ]", printed.strip())[0]).lstrip("0"))


def _format_value(value: float, digits: int) -> str:
    if not np.isfinite(value):
        return "undetermined"
    return (significant if value.is_integer() else padded)(value, digits)


def _judge_value(
    spec: CheckSpec, label: str, value: float, unit: Unit, published: str, pinned: str | None
) -> Check:
    agrees, allowed = _compare_with_printed(value, published, unit, spec.tolerance)
    shown = _format_value(value, max(_count_digits(published) + 1, _count_digits(pinned or ""), 3))
    verdict: Verdict = "reproduced" if agrees else "failed"
    within = spec.tolerance if isinstance(spec.tolerance, str) else f"{allowed:g} {unit}".strip()
    explanation = f"Within {within}. {spec.reason}" if agrees and spec.tolerance else ""
    if spec.discrepancy and pinned is None:
        verdict, explanation = "failed", f'Pin the discrepancy: add recomputed = "{shown}".'
    elif pinned is not None:
        holds = (
            not np.isfinite(value)
            if pinned == "undetermined"
            else _compare_with_printed(value, pinned, unit, None)[0]
        )
        if not holds:
            verdict, explanation = "failed", f"Our own value has moved from {pinned}."
        elif not agrees:
            verdict, explanation = "discrepancy", spec.discrepancy
    computed = value if np.isfinite(value) else None
    return Check(
        spec.value,
        label,
        spec.source,
        published,
        computed,
        shown,
        unit.text,
        allowed,
        verdict,
        explanation.strip(),
        published_number=_parse_printed(published)[0],
    )
