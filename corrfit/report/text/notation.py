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
from corrfit.formatting import significant
from corrfit.report.document import Line, Math, joined, numerals
from corrfit.study.model.form import Coefficient
from corrfit.study.model.groups import product
from corrfit.study.results.fit import Fit
from corrfit.units import Unit


def math(space: Namespace, what: Node | str) -> Math:
    """A formula, or a variable by its name. One named by its formula reads as that formula."""

    def opened(node: Node) -> Node:
        if not isinstance(node, Name) or is_identifier(node.id):
            return node
        variable = space.variables.get(node.id)
        if variable and variable.node and not variable.symbol:
            with suppress(CorrfitError):
                if set(names(written := parse(node.id))) <= {*space.variables, "pi"}:
                    return written
        return node

    node = rewrite(Name(what) if isinstance(what, str) else what, opened)
    used = (space.variables.get(name) for name in names(node))
    return Math(node, {v.name: v.symbol for v in used if v and v.symbol})


def monomial(space: Namespace, powers: Mapping[str, Fraction | float]) -> Math:
    return math(space, product({name: float(f"{float(p):.3g}") for name, p in powers.items()}))


def unit_text(unit: Unit) -> str:
    return unit_symbol(unit.text)


def with_unit(line: Line, unit: Unit) -> Line:
    """As an axis or a column is headed."""
    return [line, f" ({unit_text(unit)})" if unit.text else ""]


def titled(space: Namespace, name: str) -> Line:
    return with_unit(math(space, name), space.variables[name].unit)


def span_text(low: float, high: float, unit: Unit) -> str:
    """A range, from SI, without its unit."""
    ends = dict.fromkeys(significant(unit.from_si(float(end))) for end in (low, high))
    return numerals(" to ".join(ends))


def coefficient_name(fit: Fit, coefficient: Coefficient) -> Line:
    """A term or a predictor stands for the number that goes with it."""
    if isinstance(coefficient.written, Number):
        return "prefactor" if coefficient.role == "prefactor" else "constant"
    return math(fit.form.space, coefficient.written or coefficient.label)


def part_labels(fit: Fit) -> list[Line]:
    """Where each of `fit.leaves` holds."""
    if not fit.parts:
        return [""]
    name = str(fit.plan.by if fit.by else fit.plan.over)
    labels: list[Line] = []
    for part in fit.parts:
        text = part.label
        if fit.by:
            before, after = "", text.removeprefix(name)
        elif text.startswith((f"{name} < ", f"{name} >= ")):
            before, after = "", numerals(text.removeprefix(name))
        else:
            low, _, high = text.partition(f" <= {name}")
            before, after = numerals(f"{low} ≤ "), numerals(high)
        own: Line = [before, math(fit.form.space, name), after]
        labels += [joined([own, inner]) for inner in part_labels(part)]
    return labels
