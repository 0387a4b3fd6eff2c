"""Make a table's rows from another table, or from the estimates of a fit of several series."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import replace
from itertools import combinations

import numpy as np

from corrfit.arrays import Floats
from corrfit.errors import CorrfitError, did_you_mean, listing, located
from corrfit.expressions.parsing.nodes import Name
from corrfit.study.data.computed_columns import add_column, store_derived
from corrfit.study.data.correlated_errors import forget_sizes, repeat_column
from corrfit.study.data.estimate_columns import add_estimates
from corrfit.study.data.history import History, TableNotice
from corrfit.study.data.origins import Origins
from corrfit.study.data.parts import Part
from corrfit.study.data.pipeline import Pipeline
from corrfit.study.data.rows import Rows
from corrfit.study.data.systematic import get_shifts
from corrfit.study.results.fit import Fit, LawFit, SeriesFit
from corrfit.study.spec.data_keys import ColumnSpec
from corrfit.study.spec.reading_keys import READING_KEYS
from corrfit.tables import Table
from corrfit.units import parse_unit

_KEYS_OF_FILES = ("file", "ignore", "several_tables", "table_number", "grid", *READING_KEYS)


def continue_table(
    source: Rows, pipeline: Pipeline, step: str, aliases: Mapping[str, str] | None = None
) -> Rows:
    """Pass the rows of another table through the stages. `step` says where they come from.

    `aliases` has other names by which `column` may refer to a variable.
    """
    spec, places = pipeline.spec, pipeline.places
    if wrong := [key for key in _KEYS_OF_FILES if key in spec.model_fields_set]:
        raise CorrfitError(
            f"a table with `from` reads no file, so `{wrong[0]}` has no meaning",
            where=places.data().at_key(wrong[0]),
            remedy="Remove one of the two keys.",
        )
    if not len(source):
        raise CorrfitError(f'"{spec.source}" has no rows', where=places.data().at_key("from"))
    rows = replace(source, history=History(notices=source.history.notices), reading="")
    if spec.average:
        rows = store_derived(rows, list(rows.space.variables))
        rows = replace(rows, correlations=forget_sizes(rows.correlations))
    for name, declared in spec.columns.items():
        with located(places.variable("columns", name)):
            original = declared.column or name
            original = (
                original
                if original in rows.space.variables
                else (aliases or {}).get(original, original)
            )
            rows = _declare_again(rows, name, original, declared)
    # No file stands behind these rows, so no uncertainty can be read from one.
    pipeline.add_batch(rows, [Part(Table.from_frame({"": np.zeros(len(rows))}, str(spec.source)))])
    rows = pipeline.finish(source.origins.source)
    return replace(rows, history=replace(rows.history, steps=(step, *rows.history.steps)))


def _declare_again(rows: Rows, name: str, original: str, declared: ColumnSpec) -> Rows:
    """Give a variable another unit or description, or repeat it under a new name."""
    if declared.source or declared.values:
        raise CorrfitError(
            "the rows come from another table, so there is no other source of values",
            remedy="Declare this variable in that table.",
        )
    varying = [v.name for v in rows.space.variables.values() if v.value is None]
    if original not in varying:
        raise CorrfitError(
            f'there is no variable "{original}"', remedy=did_you_mean(original, varying)
        )
    if name != original or declared.uncertainty is not None or declared.systematic is not None:
        rows = store_derived(rows, [original])
    variable = rows.space.variables[original]
    unit = variable.unit
    if declared.unit is not None and not variable.is_label:
        unit = rows.space.conventions.adopt_unit(parse_unit(declared.unit))
        if unit.dimension != variable.unit.dimension:
            raise CorrfitError(
                f"{original} is in {variable.unit.text or 'no unit'}, which cannot be converted "
                f"to {unit.text or 'a pure number'}",
                remedy="Give a like unit, or leave `unit` out.",
            )
        unit = unit.difference if variable.weight == 0 else unit
        if rows.space.conventions.find_conversion(variable.unit, unit, name) != (1, 0):
            raise CorrfitError(
                f"{unit} is counted differently from {variable.unit}",
                remedy="Leave `unit` out, and convert it under `derived`.",
            )
    variable = replace(
        variable,
        name=name,
        unit=unit,
        symbol=declared.symbol or (variable.symbol if name == original else ""),
        description=declared.description or variable.description,
    )
    if name != original:
        errors, shifts = rows.uncertainties.get(original), get_shifts(rows.systematic, original)
        freedoms = {name: rows.freedoms[original]} if original in rows.freedoms else {}
        pairs = repeat_column(rows.correlations, original, name)
        rows = replace(rows, freedoms={**rows.freedoms, **freedoms}, correlations=pairs)
        return add_column(rows, variable, rows.columns[original], errors, shifts)
    return replace(
        rows, space=replace(rows.space, variables=rows.space.variables | {name: variable})
    )


def tabulate_estimates(fit: Fit, table: Rows) -> tuple[Rows, dict[str, str]]:
    """A row for each series of a fit of this table. Also return the name of each coefficient.

    A row has the estimates, with their standard errors as uncertainties, and every variable that
    is constant within each series.
    """
    if not isinstance(fit, SeriesFit):
        raise CorrfitError(
            f'the fit "{fit.name}" has no series to make rows of', remedy="Give it the key `by`."
        )
    laws = [law for law in fit.series.values() if isinstance(law, LawFit)]
    if len(laws) < len(fit.series) or len({len(law.estimates) for law in laws}) > 1:
        raise CorrfitError(
            f'the series of "{fit.name}" do not each have one law of the same form',
            remedy="Fit one regime, chosen with `where`, and do not select terms.",
        )
    if len({tuple(c.label for c in law.form.coefficients) for law in laws}) > 1:
        raise CorrfitError(f'the series of "{fit.name}" have different terms')
    rows, aliases = add_estimates(_keep_constant_variables(fit, laws, table), laws)
    names = [aliases[coefficient.label] for coefficient in laws[0].form.coefficients]
    quantities = list(laws[0].plan.quantities.formulas) if laws[0].plan.quantities else []
    uncertain = [name for name in (*names, *quantities) if name in rows.uncertainties]
    correlations = {
        (a, b): np.nan if b in quantities else _correlate_estimates(rows, laws, names, a, b)
        for a, b in combinations(uncertain, 2)
    }
    freedom = np.array([law.law.dof or np.inf for law in laws], dtype=float)
    freedoms = {**rows.freedoms, **dict.fromkeys(uncertain, freedom)}
    return replace(rows, correlations=correlations, freedoms=freedoms), aliases


@np.errstate(all="ignore")
def _correlate_estimates(
    rows: Rows, laws: list[LawFit], names: list[str], first: str, second: str
) -> Floats:
    """The correlation of two estimates in each series, without the errors that all series share."""
    i, j = names.index(first), names.index(second)
    matrices = np.array([law.law.covariance for law in laws])
    whole = matrices[:, i, j] / np.sqrt(matrices[:, i, i] * matrices[:, j, j])
    own = [rows.uncertainties[name] for name in (first, second)]
    a, b = (get_shifts(rows.systematic, name) for name in (first, second))
    sizes = [
        np.sqrt(error**2 + sum(shift**2 for shift in shifts.values()))
        for error, shifts in zip(own, (a, b), strict=True)
    ]
    covariance = whole * sizes[0] * sizes[1] - sum(a[key] * b[key] for key in a if key in b)
    return np.asarray(np.clip(np.nan_to_num(covariance / (own[0] * own[1])), -1, 1))


def _keep_constant_variables(fit: SeriesFit, laws: list[LawFit], table: Rows) -> Rows:
    by = str(fit.plan.by)
    rows = fit.rows.keep(
        {*table.space.variables, *(v.name for v in fit.rows.space.closure(Name(by)))}
    )
    members = [rows.find_positions(law.rows.ids) for law in laws]
    constant = {
        name
        for name, variable in rows.space.variables.items()
        if variable.value is not None or name == by or _is_constant(rows, name, members)
    }
    behind = {name: {v.name for v in rows.space.closure(Name(name))} for name in constant}
    rows = store_derived(
        rows, [n for n in rows.space.variables if n in constant and behind[n] - constant]
    )
    rows = rows.keep(constant).take(np.array([positions[0] for positions in members]))
    spans = [law.rows.pick(np.arange(len(law.rows))).cover() for law in laws]
    notices = []
    used = set(fit.form.space.inputs(fit.form.observed, fit.form.formula))
    if labels := [s.label for s in fit.rows.systematic.values() if used & set(s.shifts)]:
        problem = (
            f'The systematic error of {listing(labels)} moves the estimates of "{fit.name}" '
            "together, but this table takes their errors as independent"
        )
        remedy = (
            "Intervals from this table may be too narrow. Fit all series at once, with `shared`."
        )
        notices.append(TableNotice("uncertainty-not-carried", problem, remedy))
    if fit.failures:
        problem = (
            f'The table lacks the series that "{fit.name}" could not fit: {listing(fit.failures)}'
        )
        notices.append(TableNotice("rows-dropped", problem, "See the findings of that fit."))
    return replace(
        rows,
        space=replace(rows.space, undeclared=()),
        ids=np.arange(len(laws)),
        origins=Origins.of_spans(table.origins.source, spans),
        remarks=(),
        history=History(notices=tuple(notices)),
    )


def _is_constant(rows: Rows, name: str, members: list[np.ndarray]) -> bool:
    try:
        codes = rows.codes([name])
    except CorrfitError:  # a law may refuse rows for which no fit needs it
        return False
    return all((codes[positions] == codes[positions[0]]).all() for positions in members)
