"""The variables, the dimension matrix and the groups."""

from __future__ import annotations

import re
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
    TableBlock,
    is_empty,
    join_lines,
    make_compact_table,
    typeset_numbers,
)
from corrfit.report.text.notation import typeset_math, typeset_range, typeset_unit
from corrfit.study.data.rows import Rows
from corrfit.study.results.fit import Fit
from corrfit.study.results.study import StudyResults
from corrfit.study.spec.data_keys import DerivedSpec
from corrfit.units.dimension import BASE_NAMES, BASE_SYMBOLS

_SAMPLE = 20_000  # rows enough for a typical uncertainty


def _collect_formulas(results: StudyResults, table: str | None) -> Mapping[str, DerivedSpec]:
    return results.spec.derived | (results.spec.tables[table].derived if table else {})


def _typeset_definition(space: Namespace, name: str, formulas: Mapping[str, DerivedSpec]) -> Line:
    """Typeset a definition as the study writes it, without the units that checking adds."""
    node = (
        space.parse(formulas[name].expression) if name in formulas else space.variables[name].node
    )
    symbol = typeset_math(space, name)
    is_own_formula = not isinstance(symbol.node, Name)
    return symbol if node is None or is_own_formula else [symbol, " = ", typeset_math(space, node)]


def _describe_variable(variable: Variable) -> str:
    """Give the description, and also the variable's name if its symbol looks different."""
    symbol = variable.symbol or default_symbol(variable.name) or variable.name
    is_plain = re.sub("[_{},]", "", symbol) == variable.name.replace("_", "")
    if is_plain:
        return variable.description
    return f"{variable.description} ({variable.name})" if variable.description else variable.name


def describe_computed_values(results: StudyResults) -> Iterator[Block]:
    """Tabulate the derived quantities that follow from the constants alone."""
    space = results.tables[None].space
    rows: list[list[Line]] = [["quantity", "meaning", "value", "uncertainty", "unit"]]
    for name, entry in results.values.items():
        spread, variable = entry.uncertainty, space.variables[name]
        value = to_precision(entry.value, spread) if spread else significant(entry.value, 5)
        rows.append(
            [
                _typeset_definition(space, name, results.spec.derived),
                _describe_variable(variable),
                typeset_numbers(value),
                typeset_numbers(significant(spread, 2)) if spread else "",
                typeset_unit(variable.unit),
            ]
        )
    if results.values:
        yield make_compact_table(rows, "Computed from the constants.")
    for name, entry in results.values.items():
        for warning in entry.warnings:
            yield Paragraph([typeset_math(space, name), ": ", typeset_numbers(warning)], "finding")


def tabulate_constants(results: StudyResults) -> Iterator[TableBlock]:
    table = results.tables[None]
    rows: list[list[Line]] = [["constant", "meaning", "value", "uncertainty", "unit"]]
    for name in results.spec.constants:
        variable, spread = table.space.variables[name], table.uncertainties.get(name)
        rows.append(
            [
                typeset_math(table.space, name),
                _describe_variable(variable),
                typeset_numbers(significant(variable.unit.from_si(variable.value or 0.0), 8)),
                typeset_numbers(significant(spread / variable.unit.scale, 2)) if spread else "",
                typeset_unit(variable.unit),
            ]
        )
    if results.spec.constants:
        yield make_compact_table(rows, "Constants.")


def tabulate_variables(results: StudyResults) -> Iterator[TableBlock]:
    for name, table in results.tables.items():
        varying = [v for v in table.space.variables.values() if v.value is None]
        rows: list[list[Line]] = [["variable", "meaning", "range", "unit", "uncertainty"]]
        for variable in varying:
            rows.append(
                [
                    _typeset_definition(
                        table.space, variable.name, _collect_formulas(results, name)
                    ),
                    _describe_variable(variable),
                    _describe_range(table, variable),
                    typeset_unit(variable.unit),
                    _describe_uncertainty(table.sample(_SAMPLE), variable),
                ]
            )
        if varying:
            source = f"the table {name}" if name else "the data"
            caption = f"Variables of {source}, over its {len(table):,} rows."
            if any(not is_empty(row[-1]) for row in rows[1:]):
                caption += " Uncertainties are standard ones, at their median."
            yield make_compact_table(rows, caption)


def _describe_range(table: Rows, variable: Variable) -> str:
    with suppress(CorrfitError):  # a law may refuse rows that no fit uses
        if variable.is_label:
            values = set(table.evaluate(variable.name)) - {""}
            is_short = len(values) < 5 and sum(map(len, values)) < 24
            return ", ".join(sorted(values)) if is_short else f"{len(values):,} values"
        data = table.evaluate(variable.name)
        if len(data := data[np.isfinite(data)]):
            return typeset_range(data.min(), data.max(), variable.unit)
    return "n/a"


def _describe_uncertainty(table: Rows, variable: Variable) -> str:
    """Give the uncertainty as a percentage, or as an amount if that is the same in every row."""
    if variable.is_label or not (table.uncertainties or table.systematic):
        return ""
    with suppress(CorrfitError):
        spread, sizes = table.uncertainty(variable.name), np.abs(table.evaluate(variable.name))
        if spread is not None and (known := np.isfinite(spread + sizes) & (sizes > 0)).any():
            spread, unit = spread[known], variable.unit.difference
            if np.ptp(spread) > 1e-6 * spread.max() and not variable.unit.offset:
                return typeset_numbers(percent(float(np.median(spread / sizes[known]))))
            size = typeset_numbers(significant(float(np.median(spread)) / unit.scale, 2))
            return f"{size}\u00a0{typeset_unit(unit)}".strip()
    return ""


def describe_groups(results: StudyResults) -> Iterator[Block]:
    """Describe the dimensionless groups, once for all the fits that have the same ones."""
    alike: dict[object, list[Fit]] = {}
    for fit in results.fits.values():
        if fit.form.built or any(len(powers) > 1 for powers in fit.form.groups.values()):
            own = frozenset((name, frozenset(p.items())) for name, p in fit.form.groups.items())
            alike.setdefault((fit.plan.spec.table, own, fit.form.built is None), []).append(fit)
    for fits in alike.values():
        if len(results.fits) > 1:
            yield Heading(2, f"Groups of {listing(fit.name for fit in fits)}")
        yield from _describe_groups_of_fit(
            fits[0], _collect_formulas(results, fits[0].plan.spec.table)
        )


def _format_powers(powers: Iterable[object]) -> list[Line]:
    return [typeset_numbers(str(power)) if power else "0" for power in powers]


def _describe_groups_of_fit(fit: Fit, formulas: Mapping[str, DerivedSpec]) -> Iterator[Block]:
    space, found, built = fit.form.space, fit.form.groups, fit.form.built
    names = built.variables if built else list(dict.fromkeys(n for p in found.values() for n in p))
    dimensions = [space.variables[name].unit.dimension.powers for name in names]
    matrix: list[list[Line]] = [["", *(typeset_math(space, name) for name in names)]]
    for base, symbol, powers in zip(
        BASE_NAMES, BASE_SYMBOLS, zip(*dimensions, strict=True), strict=True
    ):
        if any(powers):
            matrix.append([f"{base}, {symbol}", *_format_powers(powers)])
    if len(matrix) > 1:
        yield TableBlock(matrix, "The dimension matrix.")
    yield tabulate_groups(fit, formulas)
    for name, dimension in (built.unused if built else {}).items():
        yield Paragraph(
            [typeset_math(space, name), f" is in no group: nothing balances its {dimension}."]
        )


def _describe_ratio(fit: Fit, group: str) -> str:
    """Describe a ratio of two variables that have descriptions: "roughness over bore"."""
    powers = sorted(fit.form.groups[group].items(), key=lambda item: -item[1])
    words = [fit.form.space.variables[name].description for name, _ in powers]
    return " over ".join(words) if [p for _, p in powers] == [1, -1] and all(words) else ""


def tabulate_groups(fit: Fit, formulas: Mapping[str, DerivedSpec]) -> TableBlock:
    space, built = fit.form.space, fit.form.built
    rows: list[list[Line]] = [["group", "meaning"]]
    for name in fit.form.groups:
        variable = space.variables[name]
        rows.append(
            [
                _typeset_definition(space, name, formulas),
                variable.description
                or (built and built.titles.get(name))
                or _describe_ratio(fit, name),
            ]
        )
    caption: list[Line] = ["The dimensionless groups, as the study writes them."]
    if built and built.titles:
        repeating = join_lines(typeset_math(space, name) for name in built.repeating)
        caption = [
            "The dimensionless groups",
            [", with ", repeating, " repeating"] if repeating else "",
            ".",
        ]
    return make_compact_table(rows, caption)
