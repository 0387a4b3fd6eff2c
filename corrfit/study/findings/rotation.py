"""The finding on results that depend on whether a rotation counts turns or radians."""

from __future__ import annotations

import math
from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from corrfit.arrays import Floats
from corrfit.correlation.law import coefficient_values
from corrfit.errors import CorrfitError, listing
from corrfit.expressions.dimensions.rotation import (
    find_lost_turns,
    has_two_pi,
    list_rim_speeds,
    list_rotating,
    list_torque_products,
    recount_formula,
    recount_namespace,
)
from corrfit.expressions.parsing.nodes import Name, Node
from corrfit.formatting import significant
from corrfit.study.data.rows import Rows
from corrfit.study.findings.finding import Finding, Remedy
from corrfit.study.fitting.solving import solve_law
from corrfit.study.model.plan import FitPlan
from corrfit.study.series.joint_form import join_series
from corrfit.study.series.solving import solve_joint

_CODE = "rotation-convention"
_MOST_ROWS = 20_000


def check_rotation(
    plan: FitPlan, rows: Rows, coefficients: Floats, scope: str = ""
) -> Iterator[Finding]:
    """Judge one fitted law. `scope` names its series or regime, if the fit has several laws."""
    form, space = plan.form, plan.form.space
    used = [form.formula, Name(form.response), *map(Name, plan.drivers)]
    used += [*filter(None, [plan.where]), *plan.references.values()]
    if not (rotating := list_rotating(space, *used)):
        return
    formulas = [*used, *(variable.node for variable in space.closure(*used) if variable.node)]
    if space.conventions.rotation == "turns":
        for message in find_lost_turns(space, formulas):
            yield Finding(_CODE, message, tuple(rotating))
    elif space.conventions.rotation is None and (
        changes := _list_changes(plan, rows, coefficients, scope)
    ):
        if any(has_two_pi(space, formula) for formula in formulas):
            advice = "The formulas contain pi. If it converts to turns, keep radians."
        elif any(list_torque_products(space, formula) for formula in formulas):
            advice = "A power that is computed as torque times speed needs radians."
        elif any(list_rim_speeds(space, formula) for formula in formulas):
            advice = "The speed of a rim that is computed as radius times speed needs radians."
        else:
            advice = "Turns are usual for stirrers, propellers and feeds."
        units = listing(f"{name} is in {unit}" for name, unit in rotating.items())
        yield Finding(
            _CODE,
            f"{units}, and the results depend on how turns are counted. {' '.join(changes)} "
            f'{advice} Set rotation = "turns" or "radians".',
            tuple(rotating),
            remedies=tuple(
                Remedy(("rotation",), count, is_of_study=True) for count in ("turns", "radians")
            ),
        )


def check_table_rotation(rows: Rows) -> Iterator[Finding]:
    """Report the derived quantities of a table that lack a factor of 2π."""
    space = rows.space
    if space.conventions.rotation == "turns":
        formulas = [variable.node for variable in space.variables.values() if variable.node]
        yield from (Finding(_CODE, message) for message in find_lost_turns(space, formulas))


def _recount_in_turns(plan: FitPlan, rows: Rows, coefficients: Floats) -> tuple[FitPlan, Rows]:
    """The same plan and rows, as they would be with rotation = "turns"."""
    form = plan.form
    space = recount_namespace(form.space, "turns")

    def recount(node: Node) -> Node:
        return recount_formula(node, space.conventions)

    def rescale(name: str) -> float:
        return space.variables[name].unit.scale / form.space.variables[name].unit.scale

    labels = [coefficient.label for coefficient in form.coefficients]
    starts = dict(zip(labels, map(float, coefficients), strict=True))
    other = replace(
        form,
        space=space,
        formula=recount(form.formula),
        observed=recount(form.observed),
        coefficients=tuple(
            replace(c, column=c.column and recount(c.column)) for c in form.coefficients
        ),
    )
    return replace(
        plan,
        form=other,
        spec=plan.spec.model_copy(update={"parameters": starts, "bounds": {}}),
        options=replace(plan.options, intervals="t"),
        where=plan.where and recount(plan.where),
        references={label: recount(node) for label, node in plan.references.items()},
    ), replace(
        rows,
        space=space,
        columns={n: c if rescale(n) == 1 else c * rescale(n) for n, c in rows.columns.items()},
        uncertainties={n: u * rescale(n) for n, u in rows.uncertainties.items()},
        systematic={
            key: replace(error, shifts={n: x * rescale(n) for n, x in error.shifts.items()})
            for key, error in rows.systematic.items()
        },
    )


def _are_equal(first: Floats, second: Floats) -> bool:
    return bool(np.allclose(first, second, rtol=1e-9, atol=0, equal_nan=True))


@np.errstate(all="ignore")
def _list_changes(plan: FitPlan, rows: Rows, coefficients: Floats, scope: str) -> list[str]:
    """A sentence for each printed number that would be different in turns."""
    form, rows = plan.form, replace(rows, space=plan.form.space)
    other, other_rows = _recount_in_turns(plan, rows, coefficients)
    sample, other_sample = rows.sample(_MOST_ROWS), other_rows.sample(_MOST_ROWS)

    def compare(own: Node, recounted: Node) -> bool:
        """Whether a formula for the response gives the same number in its unit both ways."""
        first, second = (
            each.space.variables[form.response].unit.from_si(
                each.evaluate(node, each.values() | coefficient_values(coefficients))
            )
            for each, node in ((sample, own), (other_sample, recounted))
        )
        return _are_equal(first, second)

    changes: list[str] = []
    moved = []
    try:
        for name in dict.fromkeys([form.response, *plan.drivers]):
            if not form.space.variables[name].is_label and not _are_equal(
                sample.shown(name), other_sample.shown(name)
            ):
                moved.append(name)
        if form.response in moved or not compare(form.formula, other.form.formula):
            changes += _compare_coefficients(other, other_rows, coefficients, scope)
        for name in moved:
            unit = form.space.variables[name].unit
            here, there = (
                " to ".join(dict.fromkeys(map(significant, (data.min(), data.max()))))
                + f" {unit}".rstrip()
                for data in (rows.shown(name), other_rows.shown(name))
            )
            changes.append(f"{name} is {here} in radians, or {there} in turns.")
        if other.where and (lost := np.count_nonzero(other_rows.evaluate(other.where) != 1)):
            changes.append(f"In turns, {lost:,} of these rows would fail `where`.")
        changes += [
            f'The comparison with "{label}" changes too.'
            for label, node in plan.references.items()
            if not compare(node, other.references[label])
        ]
    except CorrfitError:
        changes.append("In turns, the law could not be fitted from these values.")
    return changes


def _compare_coefficients(
    other: FitPlan, rows: Rows, coefficients: Floats, scope: str
) -> Iterator[str]:
    # The coefficients of a global fit start with those of its first series.
    solved = solve_joint(join_series(other, rows)) if other.shared else solve_law(other, rows)
    for index, estimate in zip(other.form.free, solved.solution.estimates, strict=False):
        coefficient = other.form.coefficients[index]
        pair = np.array([coefficients[index], solved.coefficients[index]])
        here, there = np.exp(pair) if coefficient.role == "prefactor" else pair
        if estimate.value is None or math.isclose(here, there, rel_tol=1e-4, abs_tol=1e-300):
            continue
        if coefficient.role != "prefactor" and abs(here - there) < 1e-3 * (estimate.stderr or 0):
            continue
        subject = {"prefactor": "The ", "exponent": "The exponent of "}.get(coefficient.role, "")
        yield (
            f"{subject or 'The parameter '}{coefficient.label}{f' for {scope}' * bool(scope)} is "
            f"{significant(here)} in radians, as here, or {significant(there)} in turns."
        )
