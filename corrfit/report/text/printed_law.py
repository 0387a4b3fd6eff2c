"""A law as reports and the terminal print it, with no more digits than each number needs."""

from __future__ import annotations

from corrfit.correlation.law import join_equations
from corrfit.expressions.parsing.nodes import Node, Number, walk
from corrfit.report.text.phrases import use_powers_of_ten
from corrfit.study.results.equation import write_equation
from corrfit.study.results.fit import LawFit


def shorten_equation(law: LawFit) -> Node:
    """In the stored equation, all the numbers have the digits that the most sensitive one needs."""
    stored = law.law.equation
    numbers = (node.value for node in walk(stored) if isinstance(node, Number))
    if all(number == float(f"{number:.4g}") for number in numbers):
        return stored
    known = [estimate.value is not None for estimate in law.estimates]
    short, note = write_equation(law.form, law.rows, law.law.coefficients, known, shortest=True)
    return short if note.text == law.units_note.text else stored


def format_equation(law: LawFit) -> str:
    return use_powers_of_ten(join_equations(law.form.response, [shorten_equation(law)], [""]))
