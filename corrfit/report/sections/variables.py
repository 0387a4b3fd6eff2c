"""The variables, the dimension matrix and the groups."""

from __future__ import annotations

from collections.abc import Iterable, Iterator, Mapping
from contextlib import suppress

import numpy as np

from corrfit.errors import CorrfitError, listing
from corrfit.expressions.namespace import Namespace, Variable
from corrfit.expressions.parsing.nodes import Name
from corrfit.expressions.printing.symbols import default_symbol
from corrfit.formatting import percent, significant, to_precision
from corrfit.report.document import (
    Block,
    Heading,
    Line,
    Paragraph,
    Table,
    compact,
    is_empty,
    joined,
    numerals,
)
from corrfit.report.text.notation import math, span_text, unit_text
from corrfit.study.data.rows import Rows
from corrfit.study.results.fit import Fit
from corrfit.study.results.study import StudyResults
from corrfit.study.spec.schema import DerivedSpec
from corrfit.units.dimension import BASE_NAMES, BASE_SYMBOLS

_SAMPLE = 20_000  # rows enough for a typical uncertainty


def _formulas(outcome: StudyResults, table: str | None) -> Mapping[str, DerivedSpec]:
    return outcome.spec.derived | (outcome.spec.tables[table].derived if table else {})


def _definition(space: Namespace, name: str, formulas: Mapping[str, DerivedSpec]) -> Line:
    """As the study writes it, without the units that checking puts in."""
    node = (
        space.parse(formulas[name].expression) if name in formulas else space.variables[name].node
    )
    symbol = math(space, name)
    is_own_formula = not isinstance(symbol.node, Name)
    return symbol if node is None or is_own_formula else [symbol, " = ", math(space, node)]


def _meaning(variable: Variable) -> str:
    """With the name that findings and files use, where the symbol does not give it away."""
    symbol = variable.symbol or default_symbol(variable.name) or variable.name
    is_plain = symbol.translate(dict.fromkeys(map(ord, "_{},"))) == variable.name.replace("_", "")
    if is_plain:
        return variable.description
    return f"{variable.description} ({variable.name})" if variable.description else variable.name


def computed_values(outcome: StudyResults) -> Iterator[Block]:
    """What follows from the constants alone."""
    space = outcome.tables[None].space
    rows: list[list[Line]] = [["quantity", "meaning", "value", "uncertainty", "unit"]]
    for name, entry in outcome.values.items():
        spread, variable = entry["uncertainty"], space.variables[name]
        value = to_precision(entry["value"], spread) if spread else significant(entry["value"], 5)
        rows.append(
            [
                _definition(space, name, outcome.spec.derived),
                _meaning(variable),
                numerals(value),
                numerals(significant(spread, 2)) if spread else "",
                unit_text(variable.unit),
            ]
        )
    if outcome.values:
        yield compact(rows, "Computed from the constants.")
    for name, entry in outcome.values.items():
        for warning in entry["warnings"]:
            yield Paragraph([math(space, name), ": ", numerals(warning)], "finding")


def constants(outcome: StudyResults) -> Iterator[Table]:
    table = outcome.tables[None]
    rows: list[list[Line]] = [["constant", "meaning", "value", "uncertainty", "unit"]]
    for name in outcome.spec.constants:
        variable, spread = table.space.variables[name], table.uncertainties.get(name)
        rows.append(
            [
                math(table.space, name),
                _meaning(variable),
                numerals(significant(variable.unit.from_si(variable.value or 0.0), 8)),
                numerals(significant(spread / variable.unit.scale, 2)) if spread else "",
                unit_text(variable.unit),
            ]
        )
    if outcome.spec.constants:
        yield compact(rows, "Constants.")


def columns(outcome: StudyResults) -> Iterator[Table]:
    for name, table in outcome.tables.items():
        varying = [v for v in table.space.variables.values() if v.value is None]
        rows: list[list[Line]] = [["variable", "meaning", "range", "unit", "uncertainty"]]
        for variable in varying:
            rows.append(
                [
                    _definition(table.space, variable.name, _formulas(outcome, name)),
                    _meaning(variable),
                    _range(table, variable),
                    unit_text(variable.unit),
                    _uncertainty(table.sample(_SAMPLE), variable),
                ]
            )
        if varying:
            caption = f"Variables of {f'the table {name}' if name else 'the data'}"
            typical = " Uncertainties are standard ones, at their median."
            has_spread = any(not is_empty(row[-1]) for row in rows[1:])
            yield compact(rows, f"{caption}, over its {len(table):,} rows.{typical * has_spread}")


def _range(table: Rows, variable: Variable) -> str:
    with suppress(CorrfitError):  # a law may refuse rows that no fit uses
        if variable.is_label:
            values = set(table.evaluate(variable.name)) - {""}
            is_short = len(values) < 5 and sum(map(len, values)) < 24
            return ", ".join(sorted(values)) if is_short else f"{len(values):,} values"
        data = table.evaluate(variable.name)
        if len(data := data[np.isfinite(data)]):
            return span_text(data.min(), data.max(), variable.unit)
    return "n/a"


def _uncertainty(table: Rows, variable: Variable) -> str:
    """As a share of the value, unless it is the same amount in every row."""
    if variable.is_label or not table.uncertainties:
        return ""
    with suppress(CorrfitError):
        spread, sizes = table.uncertainty(variable.name), np.abs(table.evaluate(variable.name))
        if spread is not None and (known := np.isfinite(spread + sizes) & (sizes > 0)).any():
            spread, unit = spread[known], variable.unit.difference
            if np.ptp(spread) > 1e-6 * spread.max() and not variable.unit.offset:
                return numerals(percent(float(np.median(spread / sizes[known]))))
            size = numerals(significant(float(np.median(spread)) / unit.scale, 2))
            return f"{size}\u00a0{unit_text(unit)}".strip()
    return ""


def groups(outcome: StudyResults) -> Iterator[Block]:
    """Once for all the fits that have the same groups."""
    alike: dict[object, list[Fit]] = {}
    for fit in outcome.fits.values():
        if fit.form.built or any(len(powers) > 1 for powers in fit.form.groups.values()):
            own = frozenset((name, frozenset(p.items())) for name, p in fit.form.groups.items())
            alike.setdefault((fit.plan.spec.table, own, fit.form.built is None), []).append(fit)
    for fits in alike.values():
        if len(outcome.fits) > 1:
            yield Heading(2, f"Groups of {listing(fit.name for fit in fits)}")
        yield from _groups(fits[0], _formulas(outcome, fits[0].plan.spec.table))


def _powers(powers: Iterable[object]) -> list[Line]:
    return [numerals(str(power)) if power else "0" for power in powers]


def _groups(fit: Fit, formulas: Mapping[str, DerivedSpec]) -> Iterator[Block]:
    space, found, built = fit.form.space, fit.form.groups, fit.form.built
    names = built.variables if built else list(dict.fromkeys(n for p in found.values() for n in p))
    dimensions = [space.variables[name].unit.dimension.powers for name in names]
    matrix: list[list[Line]] = [["", *(math(space, name) for name in names)]]
    for base, symbol, powers in zip(
        BASE_NAMES, BASE_SYMBOLS, zip(*dimensions, strict=True), strict=True
    ):
        matrix += [[f"{base}, {symbol}", *_powers(powers)]] if any(powers) else []
    if len(matrix) > 1:
        yield Table(matrix, "The dimension matrix.")
    yield group_table(fit, formulas)
    for name, dimension in (built.unused if built else {}).items():
        yield Paragraph([math(space, name), f" is in no group: nothing balances its {dimension}."])


def _ratio(fit: Fit, group: str) -> str:
    """Such as "roughness over bore", where the study describes both."""
    powers = sorted(fit.form.groups[group].items(), key=lambda item: -item[1])
    words = [fit.form.space.variables[name].description for name, _ in powers]
    return " over ".join(words) if [p for _, p in powers] == [1, -1] and all(words) else ""


def group_table(fit: Fit, formulas: Mapping[str, DerivedSpec]) -> Table:
    space, built = fit.form.space, fit.form.built
    rows: list[list[Line]] = [["group", "meaning"]]
    for name in fit.form.groups:
        variable = space.variables[name]
        rows.append(
            [
                _definition(space, name, formulas),
                variable.description or (built and built.titles.get(name)) or _ratio(fit, name),
            ]
        )
    caption: list[Line] = ["The dimensionless groups, as the study writes them."]
    if built and built.titles:
        repeating = joined(math(space, name) for name in built.repeating)
        caption = [
            "The dimensionless groups",
            repeating and [", with ", repeating, " repeating"],
            ".",
        ]
    return compact(rows, caption)
