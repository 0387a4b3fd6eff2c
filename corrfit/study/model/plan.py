"""A fit's keys, checked against a table's variables."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np

from corrfit.arrays import Ints
from corrfit.errors import CorrfitError, Place, UnknownNameError, did_you_mean, located
from corrfit.expressions.namespace import Namespace
from corrfit.expressions.parsing.nodes import Name, Node
from corrfit.regression.types import Options
from corrfit.study.data.clock_times import spell_out_clock_times
from corrfit.study.data.rows import Rows
from corrfit.study.model.building import build_form
from corrfit.study.model.error_plan import ErrorPlan, plan_errors
from corrfit.study.model.form import Form, define_name, define_numeric_names
from corrfit.study.model.quantity_plan import QuantityPlan, plan_quantities
from corrfit.study.model.reference_laws import compile_reference_laws
from corrfit.study.model.sharing import find_shared
from corrfit.study.model.weights import compile_weights
from corrfit.study.spec.fit_keys import FitSpec
from corrfit.study.spec.loading import LoadedStudy
from corrfit.study.spec.places import place_of_fit


@dataclass(frozen=True)
class FitPlan:
    """What to fit and how. `table` holds the variables without those that the fit adds."""

    name: str
    spec: FitSpec
    table: Namespace
    place: Place  # of the fit in the study
    form: Form
    options: Options
    where: Node | None
    by: str | None
    cluster: tuple[str, ...]  # the variables of `cluster` or of `random`
    weights: Node | None
    errors: ErrorPlan
    over: str | None
    references: Mapping[str, Node]  # each gives the form's response
    reynolds: str | None  # set where the response is Darcy's friction factor
    expected: Mapping[int, tuple[float, float]]
    weights_note: str = ""  # set where the weights were converted to the fitted scale
    shared: tuple[int, ...] = ()  # the coefficients that are common to all series
    quantities: QuantityPlan | None = None

    @property
    def notes(self) -> tuple[str, ...]:
        """How the units of this fit were read."""
        form = self.form
        formulas = (form.formula, self.where, self.weights, *self.references.values())
        notes = (*form.space.list_unit_notes(*formulas), *form.notes, self.weights_note)
        return tuple(filter(None, notes))

    def bounds(self, label: str) -> list[float]:
        return [
            self.form.number(label, end) for end in self.spec.bounds.get(label, (-np.inf, np.inf))
        ]

    @property
    def drivers(self) -> list[str]:
        """All that must be known to predict."""
        return list(dict.fromkeys([*self.form.predictors, *filter(None, [self.over])]))

    @property
    def rig_input(self) -> str | None:
        """The variable by which a prediction may name its rig. The law itself must not need it."""
        space, form = self.form.space, self.form
        if len(self.errors.rig) != 1:
            return None
        used = space.inputs(*map(Name, (form.response, *self.drivers)))
        return (
            None if set(space.inputs(Name(self.errors.rig[0]))) <= set(used) else self.errors.rig[0]
        )

    def clusters(self, rows: Rows) -> Ints | None:
        return rows.codes(self.cluster) if self.cluster else None


def plan_named_fit(study: LoadedStudy, tables: Mapping[str | None, Rows], name: str) -> FitPlan:
    """Plan one of a study's fits, on the table that it names."""
    if name not in study.spec.fits:
        raise CorrfitError(
            f'there is no fit "{name}"',
            where=study.file,
            remedy=did_you_mean(name, study.spec.fits),
        )
    spec, place = study.spec.fits[name], place_of_fit(study.file, name)
    if not tables[spec.table].columns:
        raise CorrfitError(
            "there are no columns to fit",
            where=place,
            remedy="Declare them under [columns], or name one of [tables] with `table`.",
        )
    return make_plan(name, spec, tables[spec.table].space, place)


def make_plan(
    name: str, spec: FitSpec, table: Namespace, place: Place, without: tuple[str, ...] = ()
) -> FitPlan:
    form = build_form(spec, table, place, without)
    space = form.space
    with located(place.at_key("where")):
        try:
            text = spec.where and spell_out_clock_times(space, spec.where, {})
            where = None if text is None else space.condition(text)
        except UnknownNameError as error:
            error.remedy += " A label goes in quotes: fluid == 'water'."
            raise
    with located(place.at_key("by")):
        by = None if spec.by is None else define_name(space, spec.by)
    with located(place.at_key("cluster")):
        cluster = tuple(define_name(space, text) for text in spec.cluster)
    errors = plan_errors(spec, form, place, without)
    with located(place.at_key("weights")):
        weights, weights_note = None, ""
        if spec.weights is not None and not errors.uses_declared:
            weights, weights_note = compile_weights(spec.weights, form)
    with located(place.at_key("regimes")):
        over = _name_regime_variable(spec, form)
    with located(place.at_key("compare")):
        references, reynolds = compile_reference_laws(spec.compare, form)
    with located(place.at_key("moody")):
        reynolds = reynolds if spec.moody is None else define_numeric_names(space, [spec.moody])[0]
    with located(place.at_key("expected")):
        expected = {
            form.index(label): _read_expected_range(form, label, ends)
            for label, ends in spec.expected.items()
            if label not in without
        }
    with located(place.at_key("shared")):
        shared = find_shared(spec, form, errors)
    intervals = spec.intervals or "t"
    if cluster and intervals in ("t", "hc3"):  # cluster intervals allow for uneven scatter too
        intervals = "cluster"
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
        cluster or errors.rig,
        weights,
        errors,
        over,
        references,
        reynolds,
        expected,
        weights_note=weights_note,
        shared=shared,
        quantities=plan_quantities(spec, table, form, place, without),
    )


def _read_expected_range(form: Form, label: str, given: Any) -> tuple[float, float]:
    ends = [form.number(label, end) for end in (given if isinstance(given, list) else [given])]
    return min(ends), max(ends)


def _name_regime_variable(spec: FitSpec, form: Form) -> str | None:
    if (regimes := spec.regimes) is None:
        return None
    if regimes.at and regimes.count not in ("auto", len(regimes.at) + 1):
        raise CorrfitError("given breaks take no count", remedy="Remove count, or remove at.")
    if regimes.over is None and not form.predictors:
        raise CorrfitError("no variable separates the regimes", remedy='Add over = "Re".')
    return define_numeric_names(form.space, [regimes.over or form.predictors[0]])[0]
