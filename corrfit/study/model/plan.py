"""A fit's keys, checked against a table's variables; and the rows that the fit can use."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass, replace

import numpy as np

from corrfit.arrays import Ints
from corrfit.errors import CorrfitError, listing, located
from corrfit.expressions.namespace import Namespace
from corrfit.expressions.parsing.nodes import Name, Node
from corrfit.regression.types import Options
from corrfit.study.data.rows import Rows
from corrfit.study.model.building import build_form
from corrfit.study.model.form import Form, named, numeric
from corrfit.study.model.reference_laws import reference_laws
from corrfit.study.spec.schema import FitSpec


@dataclass(frozen=True)
class FitPlan:
    name: str
    spec: FitSpec
    table: Namespace
    place: str  # precedes a key's name in messages
    form: Form
    options: Options
    where: Node | None
    by: str | None
    cluster: tuple[str, ...]
    weights: Node | None
    weights_from_uncertainty: bool
    over: str | None
    references: Mapping[str, Node]  # each gives the form's response
    reynolds: str | None  # set where the response is Darcy's friction factor
    expected: Mapping[int, tuple[float, float]]

    def bounds(self, label: str) -> list[float]:
        return [
            self.form.number(label, end) for end in self.spec.bounds.get(label, (-np.inf, np.inf))
        ]

    @property
    def drivers(self) -> list[str]:
        """All that must be known to predict."""
        return list(dict.fromkeys([*self.form.predictors, *filter(None, [self.over])]))

    def clusters(self, rows: Rows) -> Ints | None:
        return rows.codes(self.cluster) if self.cluster else None


def make_plan(
    name: str, spec: FitSpec, table: Namespace, place: str, without: tuple[str, ...] = ()
) -> FitPlan:
    form = build_form(spec, table, place, without)
    space = form.space
    with located(f"{place}where"):
        try:
            where = None if spec.where is None else space.condition(spec.where)
        except CorrfitError as error:
            if error.problem.startswith("unknown name"):
                error.remedy += " A label goes in quotes: fluid == 'water'."
            raise
    with located(f"{place}by"):
        by = None if spec.by is None else named(space, spec.by)
    with located(f"{place}cluster"):
        cluster = tuple(named(space, text) for text in spec.cluster)
    declared = spec.weights == "uncertainty" and "uncertainty" not in space.variables
    with located(f"{place}weights"):
        weights = None if declared or spec.weights is None else space.compile(spec.weights)[0]
    with located(f"{place}regimes"):
        over = _over(spec, form)
    with located(f"{place}compare"):
        references, reynolds = reference_laws(spec.compare, form)
    with located(f"{place}moody"):
        reynolds = reynolds if spec.moody is None else numeric(space, [spec.moody])[0]
    with located(f"{place}expected"):
        expected = {
            form.index(label): (min(ends), max(ends)) if isinstance(ends, list) else (ends, ends)
            for label, ends in spec.expected.items()
            if label not in without
        }
    intervals = spec.intervals or ("cluster" if cluster else "t")
    options = Options(intervals, spec.level, spec.seed, spec.resamples, spec.solver, spec.robust)
    return FitPlan(
        name,
        spec,
        table,
        place,
        form,
        options,
        where,
        by,
        cluster,
        weights,
        declared,
        over,
        references,
        reynolds,
        expected,
    )


def _over(spec: FitSpec, form: Form) -> str | None:
    if (regimes := spec.regimes) is None:
        return None
    if regimes.at and (regimes.continuous or regimes.count not in ("auto", len(regimes.at) + 1)):
        raise CorrfitError("given breaks take no count, and may jump", remedy="Keep at and over.")
    if regimes.over is None and not form.predictors:
        raise CorrfitError("nothing says what parts the regimes", remedy='Add over = "Re".')
    return numeric(form.space, [regimes.over or form.predictors[0]])[0]


def usable_rows(plan: FitPlan, table: Rows) -> Rows:
    """The rows that pass `where` and have all that the fit needs. The rest go on the record."""
    form = plan.form
    rows = replace(table, space=form.space)
    if plan.where is not None:
        rows = rows.without(rows.evaluate(plan.where) == 0, "filtered", str(plan.spec.where))
    needed: list[Node] = [Name(name) for name in (form.response, *form.predictors, *plan.cluster)]
    needed += [Name(name) for name in (plan.by, plan.over) if name]
    needed += [plan.weights] if plan.weights else []
    inputs = form.space.inputs(*needed)
    for name in inputs:
        data = rows.columns[name]
        missing = data == "" if data.dtype == object else np.isnan(data)
        rows = rows.without(missing, "dropped", f"{name} is missing", [name])
        if name in rows.uncertainties:
            unknown = np.isnan(rows.uncertainties[name])
            rows = rows.without(unknown, "dropped", f"the uncertainty of {name} is missing", [name])
    if plan.where is not None:
        undecided = np.isnan(rows.evaluate(plan.where))
        rows = rows.without(undecided, "dropped", f'"{plan.spec.where}" lacks a value')

    logged = [c.label for c in form.coefficients if c.role == "exponent"]
    logged += [form.response] if form.logarithmic else []
    for name in dict.fromkeys(filter(None, (form.response, *form.predictors, plan.over, plan.by))):
        if form.space.variables[name].is_label:
            continue
        if name not in inputs:
            infinite = ~np.isfinite(rows.evaluate(name))
            rows = rows.without(infinite, "dropped", f"{name} has no finite value", [name])
        if name in logged:
            reason = f"{name} is zero or negative, and has no logarithm"
            rows = rows.without(rows.evaluate(name) <= 0, "dropped", reason, [name])
    for term in form.coefficients:
        if term.role == "parameter" and term.column:
            infinite = ~np.isfinite(rows.evaluate(term.column))
            rows = rows.without(infinite, "dropped", f"{term.label} has no finite value")
    if plan.weights is not None:
        rows = _weighable(plan, rows, plan.weights)
    if not len(rows):
        raise _no_rows(rows)
    return rows


def _weighable(plan: FitPlan, rows: Rows, node: Node) -> Rows:
    weights = rows.evaluate(node)
    if (wrong := (weights < 0) | np.isinf(weights)).any():
        raise CorrfitError(
            f"the weight is negative or infinite in {rows.lines_text(rows.lines[wrong])}",
            where=f"{plan.place}weights",
            remedy="Correct it, or leave those rows out with `where`.",
        )
    return rows.without(~(weights > 0), "dropped", "the weight is zero or missing")


def _no_rows(rows: Rows) -> CorrfitError:
    causes = [
        f'{len(r.lines):,} fail "{r.reason}"'
        if r.kind == "filtered"
        else f"in {len(r.lines):,}, {r.reason}"
        for r in rows.remarks
        if r.kind != "corrected"
    ]
    return CorrfitError(
        "no row is left to fit" + (f": {listing(causes)}" if causes else ""),
        remedy="Check the condition and its units, and the signs of the data.",
    )
