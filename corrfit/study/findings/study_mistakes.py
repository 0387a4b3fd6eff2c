"""Findings on mistakes in a study that give a number, but not the one that was meant."""

from __future__ import annotations

from collections.abc import Iterator
from contextlib import suppress

import numpy as np

from corrfit.errors import did_you_mean, listing
from corrfit.expressions.dimensions.hand_conversions import (
    converts_whole_product,
    find_hand_conversions,
)
from corrfit.expressions.dimensions.references import list_assumed_absolute, list_doubtful_gauges
from corrfit.expressions.evaluation.evaluator import Value
from corrfit.expressions.parsing.nodes import Apply, Name, Node, Text, walk
from corrfit.expressions.printing.text import to_text
from corrfit.study.data.rows import Rows
from corrfit.study.findings.finding import Finding
from corrfit.study.model.plan import FitPlan


def find_study_mistakes(plan: FitPlan, table: Rows, rows: Rows) -> Iterator[Finding]:
    yield from find_unknown_labels(plan, table)
    yield from _find_similar_labels(plan, rows)
    yield from _find_double_conversions(plan)
    yield from _find_zero_mistakes(plan)
    yield from _find_false_barometers(plan, rows)
    yield from _find_dimension_mistakes(plan)


def find_unknown_labels(plan: FitPlan, table: Rows) -> Iterator[Finding]:
    for part in walk(plan.where) if plan.where else ():
        match part:
            case Apply(_, (Name(name), Text(label)) | (Text(label), Name(name))) if (
                name in table.columns and label and label not in table.columns[name]
            ):
                hint = did_you_mean(label, filter(None, dict.fromkeys(table.columns[name])))
                message = f'No row has {name} = "{label}", which `where` names. {hint}'
                yield Finding("unknown-label", message, (name,))


def _find_similar_labels(plan: FitPlan, rows: Rows) -> Iterator[Finding]:
    for name in dict.fromkeys(filter(None, (plan.by, *plan.cluster))):
        if not rows.space.variables[name].is_label:
            continue
        spellings: dict[object, list[str]] = {}
        for label in dict.fromkeys(rows.columns[name]):
            key: object = "".join(label.casefold().split())
            with suppress(ValueError):
                key = float(label) if "." in label or len(label) < 10 else key
            spellings.setdefault(key, []).append(f'"{label}"')
        if alike := [listing(group) for group in spellings.values() if len(group) > 1]:
            yield Finding(
                "similar-labels",
                f"In {name}, these count as different: {'; '.join(alike[:5])}. "
                "If they are the same, spell them alike.",
                (name,),
            )


def _list_formulas(plan: FitPlan) -> list[Node]:
    """The definitions of the derived quantities that the fit uses."""
    behind = plan.form.space.closure(plan.form.formula, Name(plan.form.response))
    return [variable.node for variable in behind if variable.node]


def _find_double_conversions(plan: FitPlan) -> Iterator[Finding]:
    """A spreadsheet's D/1000, where D has its unit already."""
    form = plan.form
    if form.converts_by_hand:
        return
    in_derived = find_hand_conversions(_list_formulas(plan), form.space)
    for name in in_derived | find_hand_conversions([form.template], form.space):
        unit = form.space.variables[name].unit
        remedy = "Remove it."
        if unit.counts_turns and unit.turn != 1:
            remedy = 'Remove it. A turn already counts as 2*pi, or as 1 with rotation = "turns".'
        yield Finding(
            "converted-twice",
            f"{to_text(in_derived[name]) if name in in_derived else 'The law'} seems to convert "
            f"{name} from {unit}. corrfit converts units itself, so a conversion factor makes the "
            f"result wrong in the units that are printed. {remedy}",
            (name,),
        )
    for variable in form.space.closure(form.formula, Name(form.response)):
        is_new = variable.node not in in_derived.values()
        if variable.node and is_new and converts_whole_product(variable, form.space):
            yield Finding(
                "converted-twice",
                f"The number in {to_text(variable.node)} seems to convert {variable.name} to "
                f"{variable.unit}. corrfit converts units itself, so a conversion factor makes the "
                "result wrong in the units that are printed. Remove it.",
                (variable.name,),
            )


def _find_zero_mistakes(plan: FitPlan) -> Iterator[Finding]:
    """Laws whose meaning depends on where a scale of temperature or pressure starts."""
    form, space = plan.form, plan.form.space
    if form.depends_on_zero:
        name, scale = form.response, form.counted_in[form.response]
        yield Finding(
            "temperature-scale",
            f"The law has no constant term, so it counts {name} from 0 {scale}, and it would be a "
            f'different law in kelvin. Say which you mean: response = "{name}/[{scale}]" or '
            f'"{name}/[K]". Or add a constant term.',
            (name,),
        )
    doubtful = {
        to_text(gauge): to_text(product) if formula is not form.template else "The law"
        for formula in (form.template, *_list_formulas(plan))
        for gauge, product in list_doubtful_gauges(formula, space)
    }
    for gauge, product in doubtful.items():
        yield Finding(
            "gauge-pressure",
            f"{product} uses the gauge pressure {gauge} as it is read, but a gas law or a pressure "
            "ratio needs absolute pressures. Define each as a derived quantity with a unit such "
            "as bara, and corrfit adds the atmosphere.",
            (gauge,) if gauge in space.variables else (),
        )


def _find_false_barometers(plan: FitPlan, rows: Rows) -> Iterator[Finding]:
    """A sum such as p + rho*g*h, which corrfit took to hold the atmosphere, but which does not."""
    space = plan.form.space
    for variable in space.closure(plan.form.formula, Name(plan.form.response)):
        for total in list_assumed_absolute(variable, space):
            gauges = [v.name for v in space.closure(total) if v.unit.reference == "gauge"]
            values = rows.values() | {name: Value(np.float64(0)) for name in gauges}
            rest = space.evaluate(total, values).data
            if np.nanmax(np.abs(rest)) < 0.5 * space.conventions.atmosphere:
                yield Finding(
                    "gauge-pressure",
                    f"In {variable.name}, {to_text(total)} is used as an absolute pressure, but "
                    "what it adds to the gauge pressure is too small to be the atmosphere. Add "
                    "the atmosphere, as in + 1 [atm].",
                    (variable.name,),
                )


def _find_dimension_mistakes(plan: FitPlan) -> Iterator[Finding]:
    form = plan.form
    for name, dimension in (form.built.unused if form.built else {}).items():
        yield Finding(
            "unused-variable",
            f"{name} is in no group, since no other variable balances its {dimension}. "
            "Add the variable that is missing, or remove this one.",
            (name,),
        )
    if form.kind.has_log_predictors and not form.counted_in[form.response].text:
        ratios = [
            name
            for name in form.predictors
            if form.counted_in[name].text and name not in plan.table.variables and "/" in name
        ]
        if ratios and set(form.groups) & set(form.predictors):
            units = listing(f"{name} is in {form.counted_in[name]}" for name in ratios)
            yield Finding(
                "not-dimensionless",
                f"Beside dimensionless groups, {units}, so the law holds in those units only. "
                "If a group was meant, check its formula.",
                tuple(ratios),
            )
