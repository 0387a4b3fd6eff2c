"""The fitted law as it is printed: few digits, yet enough to give the fitted values."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from itertools import count
from string import ascii_lowercase

import numpy as np

from corrfit.arrays import Floats
from corrfit.correlation.law import coefficient_values, name_coefficient
from corrfit.correlation.wording import tidy_signs
from corrfit.errors import CorrfitError, listing
from corrfit.expressions.dimensions.checking import Checker
from corrfit.expressions.dimensions.products import list_summands
from corrfit.expressions.equations import split_equation
from corrfit.expressions.evaluation.evaluator import Value
from corrfit.expressions.namespace import Variable
from corrfit.expressions.parsing.nodes import (
    Apply,
    Name,
    Node,
    Number,
    apply,
    names,
    rewrite,
    substitute,
    walk,
)
from corrfit.study.data.rows import Rows
from corrfit.study.model.form import Form
from corrfit.units import Unit

_TOLERANCE = 5e-4  # half of the 0.1 % that is promised, since only a sample of rows is tried
_SAMPLE = 2000


@dataclass(frozen=True)
class UnitsNote:
    """The units in which a printed equation holds."""

    text: str
    units: Mapping[str, Unit] = field(default_factory=dict)  # those that it gives as "x in unit"
    is_plain_list: bool = False  # the text says nothing but that


@np.errstate(all="ignore")  # where wild exponents overflow, every digit is printed
def write_equation(
    form: Form, rows: Rows, coefficients: Floats, known: Sequence[bool], *, shortest: bool = False
) -> tuple[Node, UnitsNote]:
    """The right-hand side, or all of an implicit equation, and a note on its units.

    A coefficient that is not `known` is printed as a letter. All have the same number of digits,
    unless `shortest` asks for more than four only in those that need them.
    """
    rows = rows.sample(_SAMPLE)
    values = rows.values()
    for name in form.predictors:
        rows.evaluate(name, values)
    unit = form.counted_in[form.response]

    def fitted(point: Floats) -> Floats:
        in_si: Floats = rows.evaluate(form.formula, values | coefficient_values(point))
        return unit.from_si(in_si)

    exact = fitted(coefficients)
    allowed = _TOLERANCE * np.maximum(np.abs(exact), 1e-6 * np.abs(exact).max())
    for digits in range(4, 18):
        rounded = np.array(
            [_round_coefficient(form, i, c, digits) for i, c in enumerate(coefficients)]
        )
        if (np.abs(fitted(rounded) - exact) <= allowed).all():
            break
    needed = [digits] * len(rounded)
    for i, c in enumerate(coefficients if shortest else ()):
        for fewer in range(4, digits):
            trial = rounded.copy()
            trial[i] = _round_coefficient(form, i, c, fewer)
            if (np.abs(fitted(trial) - exact) <= allowed).all():
                rounded, needed[i] = trial, fewer
                break
    numbers = {
        name_coefficient(i): _write_coefficient(form, i, c, needed[i])
        for i, c in enumerate(rounded)
    }
    note = _describe_units(form)
    if form.equation:
        is_plain = _balances_in_plain_numbers(form, rows, numbers, unit.to_si(fitted(rounded)))
    else:
        is_plain = form.kind.has_log_predictors or _holds_in_plain_numbers(
            form, rows, numbers, exact, allowed
        )
    if not is_plain:
        note = _describe_consistent_units(form)
        for i, c in enumerate(form.coefficients):
            numbers[name_coefficient(i)] = Number(float(rounded[i]), c.unit.difference)
        template = (form.equation or form.formula) if _brings_own_units(form) else form.template
        template = rewrite(template, _drop_unit_after_slot)
    else:
        template = form.template
    letters = _assign_letters(form, known)
    tidy = rewrite(substitute(template, numbers | letters), lambda n: _tidy_powers(tidy_signs(n)))
    return tidy, note


def _round_coefficient(form: Form, index: int, value: float, digits: int) -> float:
    """A prefactor is rounded as it is printed, not as its logarithm."""
    if form.coefficients[index].role == "prefactor" and abs(value) < 700:
        return float(np.log(float(f"{np.exp(value):.{digits}g}")))
    if form.coefficients[index].role == "exponent":
        value = round(value, 13)  # exact data leave rounding noise where the exponent is 0
    return float(f"{value:.{digits}g}") + 0.0


def _write_coefficient(form: Form, index: int, value: float, digits: int) -> Node:
    if form.coefficients[index].role != "prefactor":
        return Number(float(value))
    if abs(value) < 700:
        return Number(float(f"{np.exp(value):.{digits}g}"))
    return apply("exp", Number(float(value)))


def _holds_in_plain_numbers(
    form: Form, rows: Rows, numbers: Mapping[str, Node], exact: Floats, allowed: Floats
) -> bool:
    """Whether the equation is right with each variable put in as a bare number in its unit."""
    printed = substitute(form.template, numbers)
    plain = _evaluate_in_plain_numbers(form, rows, printed, names(form.formula), rows.values())
    return bool((np.abs(plain - exact) <= allowed).all())


def _balances_in_plain_numbers(
    form: Form, rows: Rows, numbers: Mapping[str, Node], roots: Floats
) -> bool:
    """The same for an implicit law, whose two sides must be equal at its `roots`, in SI."""
    sides = split_equation(Name(form.response), substitute(form.template, numbers))
    values = rows.values() | {form.response: Value(roots)}
    terms = np.broadcast_arrays(
        *(
            sign * _evaluate_in_plain_numbers(form, rows, term, names(*sides), values)
            for term, sign in list_summands(apply("-", *sides))
        )
    )
    return bool((np.abs(np.sum(terms, axis=0)) <= 1e-8 * np.abs(terms).max()).all())


def _evaluate_in_plain_numbers(
    form: Form, rows: Rows, node: Node, used: Sequence[str], in_si: dict[str, Value]
) -> Floats:
    """NaN if the formula has units of its own, or calls a law."""
    bare, values = replace(form.space, variables={}), {}
    for name in used:
        if variable := form.space.variables.get(name):
            data, unit = rows.evaluate(name, in_si), form.counted_in.get(name)
            values[name] = Value(unit.from_si(data) if unit else data)
            bare.add(Variable(name, "label" if variable.is_label else "column"))
    try:
        return np.asarray(bare.evaluate(Checker(bare).visit(node).node, values).data)
    except CorrfitError:
        return np.asarray(np.nan)


def _drop_unit_after_slot(node: Node) -> Node:
    match node:
        case Apply("*", (Name(name) as coefficient, Number(1.0, unit))) if unit.text:
            return coefficient if name.startswith("#") else node
    return node


def _brings_own_units(form: Form) -> bool:
    """Whether the checked formula brings in units of its own, which must then be shown."""
    bare = rewrite(form.equation or form.formula, _drop_unit_after_slot)
    return _count_units(bare) != _count_units(form.template)


def _count_units(node: Node) -> int:
    return sum(isinstance(part, Number) and bool(part.unit.text) for part in walk(node))


def _assign_letters(form: Form, known: Sequence[bool]) -> dict[str, Node]:
    spare = (letter + "_" * n for n in count() for letter in ascii_lowercase)
    unused = (letter for letter in spare if letter not in form.space.variables)
    letters: dict[str, Node] = {}
    for i, coefficient in enumerate(form.coefficients):
        if known[i]:
            continue
        if not form.kind.is_linear:
            letters[name_coefficient(i)] = Name(coefficient.label)
        elif coefficient.role == "prefactor" and "C" not in form.space.variables:
            letters[name_coefficient(i)] = Name("C")
        else:
            letters[name_coefficient(i)] = Name(next(unused))
    return letters


def _tidy_powers(node: Node) -> Node:
    match node:
        case Apply("^", (base, Number(1.0))):
            return base
        case Apply("*", (left, Apply("^", (_, Number(0.0))))):
            return left
    return node


def _describe_consistent_units(form: Form) -> UnitsNote:
    variables = form.space.variables
    text = "with each quantity in any one consistent set of units"
    if temperatures := [name for name in form.counted_in if variables[name].unit.offset]:
        text += f", and {listing(temperatures)} counted from absolute zero"
    if fractions := [name for name in form.counted_in if variables[name].unit.is_fraction]:
        text += f", and {listing(fractions)} as a pure number"
    if rotating := [name for name in form.counted_in if variables[name].unit.rotations]:
        text += f", and {listing(rotating)} counting {form.space.conventions.rotation or 'radians'}"
    return UnitsNote(text)


def _describe_units(form: Form) -> UnitsNote:
    parts = []
    for name, unit in form.counted_in.items():
        declared = form.space.variables[name].unit
        if unit.text:
            parts.append(f"{name} in {unit}")
        elif declared.scale != 1:
            is_angle = declared.is_angle or (declared.rotations and declared.turn != 1)
            parts.append(
                f"{name} in radians" if is_angle else f"{name} as a pure number, not in {declared}"
            )
    units = {name: unit for name, unit in form.counted_in.items() if unit.text}
    text = f"with {listing(parts, most=50)}" if parts else ""
    return UnitsNote(text, units, is_plain_list=0 < len(units) == len(parts))
