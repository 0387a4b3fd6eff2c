"""A study's variables, formulas and ranges, ready to be typeset."""

from __future__ import annotations

from collections.abc import Mapping
from contextlib import suppress
from fractions import Fraction

from corrfit.errors import CorrfitError
from corrfit.expressions.namespace import Namespace
from corrfit.expressions.parsing.nodes import Name, Node, Number, is_identifier, names, rewrite
from corrfit.expressions.parsing.parser import parse
from corrfit.expressions.printing.symbols import unit_symbol
from corrfit.formatting import quantity_text
from corrfit.report.document import Line, Math, join_lines, typeset_numbers
from corrfit.report.text.phrases import format_range_ends
from corrfit.study.model.form import Coefficient
from corrfit.study.model.groups import product
from corrfit.study.results.fit import Fit
from corrfit.study.results.scopes import BREAK_DIGITS, Scope, SeriesScope
from corrfit.units import Unit


def typeset_math(space: Namespace, what: Node | str) -> Math:
    """Prepare a formula or a variable for typesetting, with the study's symbols.

    A variable that is named by its formula, such as "pitch/Dh", is shown as that formula.
    """

    def expand_name(node: Node) -> Node:
        if not isinstance(node, Name) or is_identifier(node.id):
            return node
        variable = space.variables.get(node.id)
        if variable and variable.node and not variable.symbol:
            with suppress(CorrfitError):
                if set(names(written := parse(node.id))) <= {*space.variables, "pi"}:
                    return written
        return node

    node = rewrite(Name(what) if isinstance(what, str) else what, expand_name)
    used = (space.variables.get(name) for name in names(node))
    return Math(node, {v.name: v.symbol for v in used if v and v.symbol})


def typeset_monomial(space: Namespace, powers: Mapping[str, Fraction | float]) -> Math:
    return typeset_math(
        space, product({name: float(f"{float(p):.3g}") for name, p in powers.items()})
    )


def typeset_unit(unit: Unit) -> str:
    return unit_symbol(unit.text)


def append_unit(line: Line, unit: Unit) -> Line:
    """Add the unit in brackets, as in the title of an axis or a column."""
    return [line, f" ({typeset_unit(unit)})" if unit.text else ""]


def make_title(space: Namespace, name: str) -> Line:
    return append_unit(typeset_math(space, name), space.variables[name].unit)


def typeset_range(low: float, high: float, unit: Unit) -> str:
    """Write a range, given in SI, in a unit. The unit itself is not written."""
    return typeset_numbers(" to ".join(format_range_ends(low, high, unit)))


def name_coefficient(fit: Fit, coefficient: Coefficient) -> Line:
    """Name a coefficient by the term or the predictor that it belongs to."""
    if isinstance(coefficient.written, Number):
        return "prefactor" if coefficient.role == "prefactor" else "constant"
    return typeset_math(fit.form.space, coefficient.written or coefficient.label)


def label_laws(fit: Fit) -> list[Line]:
    """Say where each of `fit.laws` holds. The label is empty if the fit is a single law."""
    space = fit.form.space
    return [join_lines(_typeset_scope(space, s) for s in fit.scopes_of(law)) for law in fit.laws]


def _typeset_scope(space: Namespace, scope: Scope) -> Line:
    variable = typeset_math(space, scope.variable)
    if isinstance(scope, SeriesScope):
        return [variable, f" = {scope.value} {scope.unit}".rstrip()]
    low, high = (
        None if end is None else typeset_numbers(quantity_text(end, scope.unit, BREAK_DIGITS))
        for end in (scope.low, scope.high)
    )
    if high is None:
        return [variable, f" ≥ {low}"]
    if low is None:
        return [variable, f" < {high}"]
    return [f"{low} ≤ ", variable, f" < {high}"]
