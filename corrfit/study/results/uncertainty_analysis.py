"""The uncertainty analysis of a study's tables, for the report and for `results.json`."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from contextlib import suppress
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from corrfit.arrays import Floats
from corrfit.errors import CorrfitError, listing
from corrfit.expressions.evaluation.operations import OPERATIONS
from corrfit.expressions.namespace import Variable
from corrfit.expressions.parsing.nodes import Apply, Name, walk
from corrfit.study.data.budget import LEVEL, Budget, ErrorSource, compute_budget
from corrfit.study.data.rows import Rows
from corrfit.study.results.study import StudyResults

_MOST_ROWS = 20_000  # a larger table is summarised from a sample
_MOST_LISTED = 1_000  # rows in results.json; `corrfit table` and the points files have them all
_TOO_LARGE = 0.3  # an expanded uncertainty, as a share of the value, that strains the linear law


@dataclass(frozen=True)
class QuantityAnalysis:
    """One quantity's uncertainty in all rows. Arrays are in SI."""

    rows: Rows
    variable: Variable
    values: Floats
    budget: Budget

    @property
    def relative(self) -> Floats | None:
        """The expanded uncertainty over the value. It has no meaning in °C, or across zero."""
        known = self.values[np.isfinite(self.values)]
        if self.variable.unit.offset or not ((known > 0).all() or (known < 0).all()):
            return None
        return self.budget.expanded / np.abs(self.values)

    @property
    def typical_row(self) -> int:
        """The position of the row with the median uncertainty. Ties go to the median value."""
        sizes = self.budget.expanded if self.relative is None else self.relative
        known = np.flatnonzero(np.isfinite(sizes))
        rounded = (sizes[known] / (sizes[known].max() or 1.0)).round(9)
        return int(known[np.lexsort((self.values[known], rounded))[len(known) // 2]])

    def list_typical_shares(self) -> list[tuple[ErrorSource, float]]:
        """Each source's share of the combined variance in the typical row, largest first."""
        row = self.typical_row
        variances = {source: float(v[row]) for source, v in self.budget.variances.items()}
        total = sum(variances.values()) or 1.0
        return sorted(((s, v / total) for s, v in variances.items()), key=lambda pair: -pair[1])


@dataclass(frozen=True)
class TableAnalysis:
    n_rows: int
    is_sample: bool
    quantities: tuple[QuantityAnalysis, ...]
    notes: tuple[str, ...]


def analyse_uncertainty(results: StudyResults) -> dict[str | None, TableAnalysis]:
    """Analyse each table that has an uncertainty, with the groups that its fits have built."""
    analyses = {}
    for name, table in results.tables.items():
        if not (table.uncertainties or table.systematic):
            continue
        rows = table.sample(_MOST_ROWS) if table.columns else replace(table, ids=np.arange(1))
        names = [
            n
            for n, v in table.space.variables.items()
            if v.value is None or (v.node and name is None)
        ]
        quantities = list(analyse_quantities(rows, names))
        built = {}
        for fit in (fit for fit in results.fits.values() if fit.plan.spec.table == name):
            for group in {fit.form.response, *fit.form.predictors} & set(fit.form.groups):
                if group not in table.space.variables:
                    key = group, str(fit.form.space.variables[group].node)
                    built[key] = replace(rows, space=fit.form.space)
        for key in sorted(built):
            quantities += analyse_quantities(built[key], key[:1])
        if quantities:
            notes = tuple(list_limits(quantities))
            notes += tuple(
                f"{notice.problem}."
                for notice in table.history.notices
                if notice.code == "uncertainty-not-carried"
            )
            analyses[name] = TableAnalysis(
                len(table), len(table) > _MOST_ROWS, tuple(quantities), notes
            )
    return analyses


def analyse_quantities(rows: Rows, names: Sequence[str]) -> Iterator[QuantityAnalysis]:
    """Analyse those of the variables that have an uncertainty."""
    for name in names:
        with suppress(CorrfitError):  # a law may refuse rows that no fit uses
            budget = compute_budget(rows, name)
            if budget and np.isfinite(budget.expanded).any():
                variable = rows.space.variables[name]
                yield QuantityAnalysis(rows, variable, rows.evaluate(name), budget)


def list_limits(quantities: Sequence[QuantityAnalysis]) -> Iterator[str]:
    """Sentences on what the analysis leaves out, and on where it is only approximate."""
    exact: dict[str, None] = {}
    laws: dict[str, None] = {}
    strained = []
    for each in (each for each in quantities if each.variable.node):
        rows = each.rows
        uncertain = {*rows.uncertainties, *(n for s in rows.systematic.values() for n in s.shifts)}
        for variable in rows.space.closure(Name(each.variable.name)):
            if not (variable.node or variable.is_label or variable.name in uncertain):
                exact[variable.name] = None
            for node in walk(variable.node) if variable.node else ():
                if isinstance(node, Apply) and node.op not in OPERATIONS:
                    laws[node.op] = None
        if np.any(each.budget.expanded > _TOO_LARGE * np.abs(each.values)):
            strained.append(each.variable.name)
    if exact:
        yield f"No uncertainty is declared for {listing(exact, most=20)}, so none is included."
    if laws:
        yield f"The error of the property data or law behind {listing(laws)} is not included."
    if strained:
        yield (
            f"In some rows the expanded uncertainty of {listing(strained, most=20)} is more than "
            f"{100 * _TOO_LARGE:.0f} % of the value. The linear law of propagation is only "
            "approximate there, for any quotient or power of such a quantity."
        )


def uncertainty_to_dict(results: StudyResults) -> dict[str, Any]:
    """The entry "uncertainty" of `results.json`. Sizes are in each quantity's own unit."""
    return {
        name or "data": {
            "level": LEVEL,
            "notes": analysis.notes,
            "quantities": [_quantity_to_dict(each) for each in analysis.quantities],
        }
        for name, analysis in analyse_uncertainty(results).items()
    }


def _quantity_to_dict(each: QuantityAnalysis) -> dict[str, Any]:
    unit, budget, row = each.variable.unit, each.budget, each.typical_row
    sizes = ("random", "systematic", "combined", "expanded")
    columns = {
        "value": unit.from_si(each.values),
        **{key: getattr(budget, key) / unit.scale for key in sizes},
        "coverage_factor": budget.coverage_factor,
    }
    shares = budget.compute_shares()
    typical = {key: column[row] for key, column in columns.items()}
    is_listed = each.variable.value is None and len(each.rows) <= _MOST_LISTED
    return {
        "name": each.variable.name,
        "unit": unit.text,
        "typical": typical | {"shares": {name: share[row] for name, share in shares.items()}},
        "rows": {"lines": each.rows.lines, **columns, "shares": shares} if is_listed else None,
    }
