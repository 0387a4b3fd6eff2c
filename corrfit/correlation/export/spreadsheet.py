"""Adapt the steps of a program to a spreadsheet, which has errors in place of NaN."""

from __future__ import annotations

from collections.abc import Collection, Iterator

from corrfit.correlation.export.program import ExportProgram
from corrfit.expressions.evaluation.evaluator import evaluate
from corrfit.expressions.namespace import Variable
from corrfit.expressions.parsing.nodes import (
    COMPARISONS,
    Apply,
    Name,
    Node,
    Number,
    apply,
    names,
    walk,
)

_CONDITIONS = (*COMPARISONS, "and", "or", "not", "same")
_MAY_FAIL = ("/", "^", "sqrt", "ln", "log10", "asin", "acos", "exp", "sinh", "cosh")
_SLACK = 1e-13  # values this close are equal, as they are when corrfit itself compares them


def adapt_steps(program: ExportProgram) -> Iterator[tuple[Variable, Node]]:
    """The steps, with conditions as TRUE and FALSE where a spreadsheet tests them."""
    fallible: set[str] = set()
    for variable, node in program.steps:
        yield variable, _translate_number(node, fallible)
        if _may_fail(node, fallible):
            fallible.add(variable.name)


def _may_fail(node: Node, fallible: Collection[str]) -> bool:
    """Whether some input can give an error. `fallible` has the earlier steps that can."""
    return any(
        inner.id in fallible
        if isinstance(inner, Name)
        else isinstance(inner, Apply) and inner.op in _MAY_FAIL
        for inner in walk(node)
    )


def _translate_number(node: Node, fallible: Collection[str]) -> Node:
    match node:
        case Apply("if", (test, *branches)):
            values = (_translate_number(branch, fallible) for branch in branches)
            return apply("if", _translate_condition(test, fallible), *values)
        case Apply(op) if op in _CONDITIONS:
            return apply("if", _translate_condition(node, fallible), Number(1), Number(0))
        case Apply("^", (base, exponent)) if power := _find_odd_root(exponent):
            # Excel takes an odd root of a negative number. In corrfit, only cbrt does.
            return apply("^", apply("sqrt", _translate_number(base, fallible)), Number(2 * power))
        case Apply(op, args):
            return apply(op, *(_translate_number(arg, fallible) for arg in args))
    return node


def _find_odd_root(exponent: Node) -> float | None:
    """The value of an exponent such as 1/3 or -0.2."""
    if names(exponent) or any(isinstance(n, Apply) and n.op == "same" for n in walk(exponent)):
        return None
    power = float(evaluate(exponent, {}, {}).data)
    return power if 1e-6 < abs(power) < 0.5 and abs(1 / power % 2 - 1) < 1e-9 else None


def _translate_condition(node: Node, fallible: Collection[str]) -> Node:
    match node:
        case Apply("and" | "or" | "not" as op, args):
            # A false condition decides an `and` even if the other has no value; AND would fail.
            is_guarded = op != "not" and _may_fail(node, fallible)
            tests = (_translate_condition(arg, fallible) for arg in args)
            return apply(f"guarded {op}" if is_guarded else op, *tests)
        case Apply("same"):
            return node
        case Apply(op, args) if op in COMPARISONS:
            return _translate_comparison(op, *(_translate_number(arg, fallible) for arg in args))
    return apply("!=", node, Number(0))


def _translate_comparison(op: str, left: Node, right: Node) -> Node:
    """A Reynolds number of 1999.9999999999998 must fall on the side that 2000 does."""
    if isinstance(left, Number) and names(right):
        left, right, op = right, left, op.translate(str.maketrans("<>", "><"))
    slack: Node = apply("*", Number(_SLACK), apply("abs", right))
    if isinstance(right, Number):
        slack = Number(float(f"{_SLACK * abs(right.value):.3g}"))
    if op in ("==", "!="):
        return apply("<=" if op == "==" else ">", apply("abs", apply("-", left, right)), slack)
    return apply(op, left, apply("-" if op in ("<", ">=") else "+", right, slack))
