import math
from contextlib import suppress

import numpy as np
import pytest
from hypothesis import assume, given, settings
from hypothesis import strategies as st

from corrfit.errors import CorrfitError
from corrfit.expressions.evaluation.evaluator import Value, evaluate
from corrfit.expressions.evaluation.operations import OPERATIONS
from corrfit.expressions.parsing.parser import parse
from corrfit.expressions.printing.text import to_text


def formulas(leaves, operators, wrappers):
    def grow(parts):
        joined = st.tuples(parts, st.sampled_from(operators), parts).map(" ".join)
        return joined | st.builds(str.format, st.sampled_from(wrappers), parts)

    return st.recursive(st.sampled_from(leaves), grow, max_leaves=8)


ANY = formulas(
    [
        "x",
        "h",
        "T",
        "Tk",
        "dT",
        "a",
        "eta",
        "rig",
        "pi",
        "0",
        "1",
        "2.5",
        "1e300",
        "5°C",
        "90°",
        "3%",
        "[°C]",
        "2[m/s]",
        "'A'",
        "`a``b`",
        "λ",
    ],
    ["+", "-", "*", "/", "^", "<", "==", "and", "or"],
    ["({})", "-{}", "(not {})", "sqrt({})", "ln({})", "max({}, 1)", "if(x > 1, {}, T)", "({})²"],
)
PIECES = [*"xT()[],+-*/^<=.e19 '`°%²", " in ", "not ", "if(", "min(", "neg(", "within(", "density("]


@settings(max_examples=300)
@given(ANY)
def test_a_tree_survives_being_written(source):
    assert parse(to_text(parse(source))) == parse(source)


@settings(max_examples=300)
@given(formulas(["x", "2.0", "0.5", "3.0"], ["+", "-", "*", "/", "**"], ["({})", "-{}", "sin({})"]))
def test_arithmetic_agrees_with_python(source):
    try:
        expected = eval(source, {"x": 1.25, "sin": math.sin})
    except (ArithmeticError, TypeError, ValueError):
        expected = None
    assume(isinstance(expected, float) and math.isfinite(expected))
    found = evaluate(parse(source), {"x": Value(np.float64(1.25))}, {}).data
    assert found == pytest.approx(expected, rel=1e-9, abs=1e-12)


@settings(max_examples=600)
@given(ANY | st.text(max_size=20) | st.lists(st.sampled_from(PIECES), max_size=12).map("".join))
def test_any_text_gives_a_number_or_a_refusal(derive, source):
    with suppress(CorrfitError):
        assert isinstance(derive(source)[0], float)


@pytest.mark.parametrize(
    "source",
    [
        "9^9^9^9",
        "(" * 10_000 + "x" + ")" * 10_000,
        "(" * 1500 + "x" + ")" * 1500,
        "+".join("x" * 1900),
        "-" * 3000 + "x",
        "not " * 900 + "x",
        "max(" + ",".join("x" * 1900) + ")",
        "1<(" * 30 + "1" + ")<2" * 30,
        "(" * 30 + "1" + " in (1,2))" * 30,
        "(" * 30 + "x" + ")^1e-300" * 30,
        "(" * 30 + "x" + ")^99999" * 30,
        "1e999",
    ],
    ids=lambda source: source[:12],
)
def test_limits(derive, source):
    with pytest.raises(CorrfitError, match=r"too large|too fine|longer than|more than"):
        derive(source)


def test_expressions_just_within_the_limits(derive):
    assert derive("+".join("x" * 149)) == (298, "m")
    assert derive("abs(" * 39 + "x" + ")" * 39) == (2, "m")


@pytest.mark.parametrize(
    "source",
    [
        "open('{}', 'w')",
        "__import__('os').mkdir('{}')",
        "x.__class__",
        "(lambda: 1)()",
        "eval('1')",
    ],
)
def test_python_is_not_run(derive, tmp_path, source):
    with pytest.raises(CorrfitError):
        derive(source.format((tmp_path / "made").as_posix()))
    assert not list(tmp_path.iterdir())


SMOOTH = [
    *(f"{name}(u * v)" for name, operation in OPERATIONS.items() if operation.rule == "pure"),
    *("u/v - v + -u", "u^v", "sqrt(u) * cbrt(v)", "abs(u - v)", "min(u, v) + 2 * max(u, v)"),
    *("if(u > v, sqrt(u - v), v^2)", "(u - v)^2"),
]


@pytest.mark.parametrize("source", SMOOTH)
def test_derivatives_agree_with_finite_differences(source):
    point = {"u": np.array([0.3, 0.9]), "v": np.array([0.7, 0.4])}

    def at(name, step):
        moved = {key: Value(value + step * (key == name)) for key, value in point.items()}
        return evaluate(parse(source), moved, {}).data

    seeds = {name: Value(value, {name: 1.0}) for name, value in point.items()}
    slopes = evaluate(parse(source), seeds, {}).slopes
    for name in point:
        assert slopes[name] == pytest.approx((at(name, 1e-6) - at(name, -1e-6)) / 2e-6, abs=1e-8)
