"""Check the formulas under `quantities`, and work out their units."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace

from corrfit.errors import CorrfitError, Place, UnknownNameError, listing, located
from corrfit.expressions.namespace import Definition, Namespace, Variable
from corrfit.expressions.parsing.nodes import Apply, Name, Node, names, rewrite
from corrfit.expressions.printing.text import to_text
from corrfit.study.model.building import build_form
from corrfit.study.model.estimate_names import name_estimates
from corrfit.study.model.form import Coefficient, Form
from corrfit.study.spec.fit_keys import FitSpec
from corrfit.units import TEMPERATURE, Unit, parse_unit

_CALLS = {"exponent": "exponent", "coefficient": "parameter"}  # with the role that each refers to


@dataclass(frozen=True)
class QuantityPlan:
    """`space` has the fit's variables, a column for each estimate, and the quantities."""

    space: Namespace
    formulas: Mapping[str, str]  # as the study gives them
    positions: Mapping[str, int | None]  # of each estimate in the form; None if it was not selected
    place: Place


def plan_quantities(
    spec: FitSpec, table: Namespace, form: Form, place: Place, without: Sequence[str]
) -> QuantityPlan | None:
    """`without` holds the labels of the terms that selection left out of the `form`."""
    if not spec.quantities:
        return None
    whole = build_form(spec, table, place) if without else form
    space, place = whole.space.copy(), place.at_key("quantities")
    estimates = dict(zip(name_estimates(whole, space.variables), whole.coefficients, strict=True))
    for name, coefficient in estimates.items():
        unit = coefficient.unit.difference if coefficient.weight == 0 else coefficient.unit
        space.add(Variable(name, "column", unit))
    definitions = {}
    for name, declared in spec.quantities.items():
        with located(place.at_key(name)):
            if name in space.variables:
                what = "an estimate of this fit" if name in estimates else "a variable"
                raise CorrfitError(f'"{name}" is already {what}', remedy="Rename the quantity.")
            definitions[name] = Definition(
                _resolve_calls(space.parse(declared.expression), estimates, space),
                place.at_key(name),
                None if declared.unit is None else parse_unit(declared.unit),
                declared.symbol,
                declared.description,
            )
    try:
        space.define(definitions)
    except UnknownNameError as error:
        error.remedy = error.remedy.partition(" Or declare")[0] + " " + _list_estimates(estimates)
        raise
    for name in definitions:
        if not set(space.inputs(Name(name))) & set(estimates):
            raise CorrfitError(
                f"{name} uses none of the estimates",
                where=place.at_key(name),
                remedy=f"{_list_estimates(estimates)} Put other quantities under [derived].",
            )
    for name, declared in spec.quantities.items():
        if declared.unit is None:
            variable = space.variables[name]
            space.variables[name] = replace(variable, unit=_choose_unit(variable.unit, whole))
    kept = [c.label for c in form.coefficients]
    return QuantityPlan(
        space,
        {name: declared.expression for name, declared in spec.quantities.items()},
        {n: kept.index(c.label) if c.label in kept else None for n, c in estimates.items()},
        place,
    )


def _choose_unit(found: Unit, form: Form) -> Unit:
    """Show a flow in the unit of the fit's own flow, unless a unit has a zero or counts turns."""
    like = [unit for unit in form.counted_in.values() if unit.dimension == found.dimension]
    is_special = found.dimension.is_dimensionless or found.dimension == TEMPERATURE
    if is_special or any(u.text == found.text or u.rotations or u.reference for u in like):
        return found
    return like[0] if like and not (found.rotations or found.reference) else found


def _resolve_calls(formula: Node, estimates: Mapping[str, Coefficient], space: Namespace) -> Node:
    """Replace exponent(Re) and coefficient(Q^2) by the names of those estimates."""

    def resolve(node: Node) -> Node:
        if not isinstance(node, Apply) or node.op not in _CALLS or node.op in space.macros:
            return node
        for name, coefficient in estimates.items():
            if coefficient.role == _CALLS[node.op] and node.args == (_parse(coefficient, space),):
                return Name(name)
        raise CorrfitError(f"this fit has no {to_text(node)}", remedy=_list_estimates(estimates))

    return rewrite(formula, resolve)


def _parse(coefficient: Coefficient, space: Namespace) -> Node:
    return space.parse(coefficient.label) if coefficient.written is None else coefficient.written


def _list_estimates(estimates: Mapping[str, Coefficient]) -> str:
    spellings = (
        name
        if c.written is None or c.role == "prefactor" or not names(c.written)
        else f"{'exponent' if c.role == 'exponent' else 'coefficient'}({to_text(c.written)})"
        for name, c in estimates.items()
    )
    return f"The estimates are called {listing(spellings, most=20)}."
