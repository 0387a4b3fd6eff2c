"""A correlation in LaTeX: its equation as reports print it, with definitions, range and error."""

from __future__ import annotations

from collections.abc import Iterator

from corrfit.correlation.export.naming import ascii_line
from corrfit.correlation.export.notes import accuracy
from corrfit.correlation.law import FittedCorrelation
from corrfit.errors import CorrfitError, listing
from corrfit.expressions.equations import split_equation
from corrfit.expressions.parsing.nodes import Name, Node, Number, apply, names
from corrfit.expressions.parsing.parser import parse
from corrfit.expressions.printing.latex import Latex, escape, to_latex
from corrfit.expressions.printing.line_breaking import lines
from corrfit.formatting import significant

_WIDTH = 55  # in digits: what a page of the article class holds
_NEXT_LINE = " \\\\\n      &\\quad "


def latex(correlation: FittedCorrelation) -> Iterator[str]:
    variables = correlation.space.variables
    symbols = {name: variable.symbol for name, variable in variables.items()}

    def shown(name: str) -> Node:
        """A quantity that is named by its formula, such as eps/Dh, reads as that formula."""
        try:
            return parse(name) if variables[name].node else Name(name)
        except CorrfitError:
            return Name(name)

    def math(node: Node) -> str:
        return to_latex(node, symbols)

    def value(name: str, in_si: float, digits: int) -> str:
        unit = variables[name].unit
        return math(Number(float(significant(unit.from_si(in_si), digits)), unit))

    conditions = [""]
    if correlation.over:
        over, at = (
            math(shown(correlation.over)),
            [value(correlation.over, x, 5) for x in correlation.breaks],
        )
        lower, upper = ["", *(rf"{x} \leq " for x in at)], [*(f" < {x}" for x in at), ""]
        conditions = [rf"\text{{for }} {a}{over}{b}" for a, b in zip(lower, upper, strict=True)]
    if series := correlation.series:
        by = shown(series.by.name)
        conditions = [rf"\text{{for }} {math(apply('==', by, k))}" for k in series.write_keys()]
    equations = []
    for law, condition in zip(correlation.laws, conditions, strict=True):
        left, right = split_equation(shown(correlation.response), law.equation)
        rows = [*lines(Latex(symbols), right, _WIDTH), *filter(None, [condition])]
        equations.append(f"    {math(left)} &= " + _NEXT_LINE.join(rows))
    yield f"% Needs amsmath. {escape(correlation.title or correlation.name)}"
    yield from (f"% {ascii_line(note)}" for note in correlation.notes)
    yield "\\begin{equation}\n  \\begin{aligned}"
    yield " \\\\[1ex]\n".join(equations)
    yield "  \\end{aligned}\n\\end{equation}"

    known = [
        f"${math(Name(name))} = {value(name, v.value, 6)}$"
        for name, v in variables.items()
        if v.node is None and v.value is not None
    ]
    defined = [
        f"${math(apply('==', Name(name), v.node))}$"
        for name, v in variables.items()
        if v.node and shown(name) == Name(name)
    ]
    clauses = [escape(correlation.units_note)] if correlation.units_note else []
    if defined or known:
        clauses.append(f"where {listing([*defined, *known], most=1000)}")
    if clauses:
        yield ", ".join(clauses) + "."
    ranges = []
    for name in filter(correlation.ranges.__contains__, names(*correlation.drivers)):
        (low, high), symbol = (
            (value(name, x, 4) for x in correlation.ranges[name]),
            math(shown(name)),
        )
        ranges.append(
            f"${symbol} = {low}$" if low == high else rf"${low} \leq {symbol} \leq {high}$"
        )
    if ranges:
        yield f"It holds for {listing(ranges, most=1000)}."
    yield from map(escape, accuracy(correlation))
