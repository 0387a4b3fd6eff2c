"""A study of one fit, built from the arguments of a call or a command."""

from __future__ import annotations

import re
from collections.abc import Mapping
from typing import Any

import numpy as np

from corrfit.errors import CorrfitError
from corrfit.expressions.parsing.nodes import names
from corrfit.expressions.parsing.parser import parse
from corrfit.study.spec.data_keys import ColumnSpec
from corrfit.study.spec.errors import validate_keys
from corrfit.study.spec.fit_keys import FitSpec
from corrfit.study.spec.loading import LoadedStudy
from corrfit.study.spec.schema import FORMAT, StudySpec
from corrfit.tables import Column, Table

FIT_NAME = "fit"
CONVENTION_KEYS = ("rotation", "atmosphere")  # keys of the study, given among those of the fit
_MOST_ROWS_FOR_LABELS = 100_000


def make_study_from_arguments(
    table: Table,
    fit: Mapping[str, Any],
    sections: Mapping[str, Any],
    units: Mapping[str, str] | None = None,
) -> LoadedStudy:
    """Without `columns` among the sections, those that the fit names are declared for it.

    `units` then gives the units that their headers lack.
    """
    sections = {**sections, **{key: fit[key] for key in CONVENTION_KEYS if key in fit}}
    fit = {key: value for key, value in fit.items() if key not in CONVENTION_KEYS}
    fits = {FIT_NAME: validate_keys(FitSpec, {k: v for k, v in fit.items() if v is not None}, "")}
    if fits[FIT_NAME].table is not None:
        raise CorrfitError("`table` is for study files", remedy="Remove it.")
    given = {key: value for key, value in sections.items() if value is not None}
    spec = validate_keys(StudySpec, {"format": FORMAT, **given}, "").model_copy(
        update={"fits": fits}
    )
    if "columns" not in given:
        columns = _declare_columns(table, spec)
        for header, unit in (units or {}).items():
            column = table.find(header)
            columns |= {n: ColumnSpec(unit=unit) for n in columns if table.find(n) is column}
        spec = spec.model_copy(update={"columns": columns})
    return LoadedStudy(FIT_NAME, spec, table=table)


def find_column(table: Table, text: str) -> Column | None:
    try:
        return table.find(text)
    except CorrfitError:
        return None


def list_mentioned_names(table: Table, text: str) -> list[str]:
    """The names in a formula, or the text itself where it is a header or no formula at all."""
    if find_column(table, text):
        return [text]
    try:
        return names(parse(text))
    except CorrfitError:
        return [] if re.search(r"[+*^<>=]", text) else [text]  # the fit will word its fault


def _holds_truths(column: Column) -> bool:
    labels = {label.lower() for label in set(column.labels())} - {""}
    return bool(labels) and labels <= {"true", "false"}


def _declare_columns(table: Table, spec: StudySpec) -> dict[str, ColumnSpec]:
    fit = spec.fits[FIT_NAME]
    compared = fit.compare.values() if isinstance(fit.compare, dict) else fit.compare
    numeric = [
        *(fit.response, fit.model, fit.weights, fit.regimes.over if fit.regimes else None),
        *(fit.predictors or fit.depends_on or fit.terms or ()),
        *(fit.fixed if fit.predictors is not None else ()),
        *fit.log_terms,
    ]
    either = [
        fit.order,
        fit.moody,
        *compared,
        *(each.expression for each in (*spec.derived.values(), *fit.quantities.values())),
    ]
    sorting = [fit.by, *fit.grouping]
    either += [fit.where, *sorting]
    words = {"1", "pi", "quadratic", "uncertainty", "prefactor"} - {c.name for c in table.columns}
    own = {
        *spec.constants,
        *spec.derived,
        *fit.quantities,
        *words,
        *(fit.parameters or ()),
        *(fit.fixed if fit.model else ()),
    }
    columns: dict[str, ColumnSpec] = {}
    for text in filter(None, (*numeric, *either)):
        for name in [] if text in own else list_mentioned_names(table, text):
            if name in own or name in columns:
                continue
            # Elsewhere, a word may be a fluid or a law, and the formula's check will tell.
            is_column = name == text and text in numeric
            if column := table.find(name) if is_column else find_column(table, name):
                # As text, "4.10" stays apart from "4.1".
                is_series = text == name and text in sorting and column.is_text and not column.unit
                # TRUE and "16 mm" are numbers, unless they name series or are compared with text.
                is_compared = re.search(
                    rf"{re.escape(name)}`?\s*(?:[=!]=?|(?:not )?in)[\s(\[]*['\"]", text
                )
                is_number = column.is_numeric or (
                    name not in sorting
                    and not is_compared
                    and (column.has_quantities or _holds_truths(column))
                )
                is_label = text not in numeric and (is_series or not is_number)
                columns[name] = ColumnSpec(type="label" if is_label else "number")
    if (
        len(table) <= _MOST_ROWS_FOR_LABELS
    ):  # other columns may show clusters, or the order of the runs
        for column in table.columns:
            is_new = column.header not in {*own, *columns} and find_column(table, column.header)
            if is_new and not column.is_numeric:
                columns[column.header] = ColumnSpec(type="label")
            elif is_new and _numbers_rigs_or_runs(column):
                columns[column.header] = ColumnSpec(type="number")
    return columns


def _numbers_rigs_or_runs(column: Column) -> bool:
    """Whether a column holds whole numbers without a unit, as the numbers of rigs or runs are."""
    if column.unit_text:
        return False
    try:
        numbers = column.numbers()
    except CorrfitError:
        return False
    if not len(numbers) or not np.all(numbers == np.round(numbers)):
        return False
    distinct = len(np.unique(numbers))
    return 1 < distinct <= len(numbers) / 2 or bool(np.ptp(numbers) + 1 == distinct == len(numbers))
