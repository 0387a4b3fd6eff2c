import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from corrfit.regression.diagnostics.identifiability import find_aliased_sets, find_weak_columns
from corrfit.regression.linear.least_squares import solve_linear
from corrfit.regression.types import Problem

A, B, C = np.random.default_rng(0).uniform(0, 2, (3, 30))
ONE = np.ones(30)


def problem_of(*columns, scatter=0.03):
    x = np.column_stack([np.ones(len(columns[0])), *columns])
    return Problem(x, 0.4 * x.sum(axis=1) + np.random.default_rng(1).normal(0, scatter, len(x)))


def sets_of(*columns):
    solution = solve_linear(problem_of(*columns))
    found = find_aliased_sets(solution, intercept=0)
    for confounding in found:
        assert all(solution.contrast(row).stderr for row in confounding.combinations)
    return [(each.columns, [list(row) for row in each.combinations]) for each in found]


def weaknesses(*columns, logarithmic=True, rounding=None, scatter=0.03):
    problem = problem_of(*columns, scatter=scatter)
    rounding = None if rounding is None else np.array([0, *rounding])
    found = find_weak_columns(
        problem, solve_linear(problem), intercept=0, logarithmic=logarithmic, rounding=rounding
    )
    return [(each.kind, each.columns, [list(row) for row in each.combinations]) for each in found]


def rounded(values, digits):
    """The values as printed, and the rounding error of each."""
    step = 10 ** (np.floor(np.log10(values)) + 1 - digits)
    return np.round(values / step) * step, step / 12**0.5


def test_full_rank_has_no_sets():
    assert sets_of(A, B) == []


def test_a_constant_is_confounded_with_the_intercept():
    assert sets_of(A, np.log(7) * ONE) == [((0, 2), [pytest.approx([1, 0, np.log(7)])])]


def test_an_empty_column_stands_alone():
    assert sets_of(A, 0 * ONE, B) == [((2,), [])]


def test_the_sum_of_exponents_comes_before_the_intercept():
    assert sets_of(A, 2 - B, 5 - B) == [((0, 2, 3), [[0, 0, 1, 1], [1, 0, 0, 3]])]


def test_the_intercept_does_not_merge_separate_causes():
    assert sets_of(2 - B, 3 * ONE, 5 - B, A, A / 3, C) == [
        ((0, 1, 3), [[0, 1, 0, 1, 0, 0, 0]]),
        ((0, 2), []),
        ((4, 5), [[0, 0, 0, 0, 1, 1 / 3, 0]]),
    ]


@given(st.integers(1, 4), st.integers(-4, -1), st.integers(1, 4))
def test_a_product_of_groups_gives_its_powers(first, second, root):
    assert sets_of(A, B, (first * A + second * B) / root, C) == [
        ((1, 2, 3), [[0, 1, 0, first / root, 0], [0, 0, 1, second / root, 0]])
    ]


def test_columns_of_very_different_size():
    assert sets_of(A, 1e-12 * A) == [((1, 2), [pytest.approx([0, 1, 1e-12], rel=1e-9, abs=0)])]


@pytest.mark.parametrize("scatter", [0, 0.03])
def test_a_prandtl_number_that_barely_varies(scatter):
    prandtl = np.log([0.6948, 0.6957, 0.6951, 0.6955, 0.6949, 0.6953])
    assert weaknesses(A[:6], prandtl, scatter=scatter) == [("narrow", (2,), [])]


def test_a_small_range_is_weak_only_under_much_scatter():
    assert weaknesses(A, B / 20, scatter=0.001) == []
    assert weaknesses(A, B / 20, scatter=0.2) == [("narrow", (2,), [])]


@pytest.mark.parametrize("digits", [3, 4])
@pytest.mark.parametrize("logarithmic", [True, False])
def test_collinear_up_to_rounding(digits, logarithmic):
    values, errors = rounded(np.exp([A, A + 0.7]), digits)
    columns, errors = (np.log(values), errors / values) if logarithmic else (values, errors)
    rounding = [*np.sqrt(np.mean(errors**2, axis=1)), 0]
    [(kind, members, [total])] = weaknesses(*columns, B, logarithmic=logarithmic, rounding=rounding)
    assert (kind, members) == ("collinear", (1, 2))
    assert total == ([0, 1, 1, 0] if logarithmic else pytest.approx([0, 1, np.exp(0.7), 0], 0.01))


def test_three_groups_that_are_nearly_dependent():
    assert weaknesses(A, B, A - B / 2 + C / 1000) == [
        ("collinear", (1, 2, 3), [[0, 1, 0, 1], [0, 0, 1, -0.5]])
    ]


def test_what_is_undetermined_is_not_also_weak():
    assert weaknesses(A, 2 * A, 7 * ONE, B) == []


@pytest.mark.parametrize("degree", [2, 3, 4, 5])
@pytest.mark.parametrize("start", [0, 1, 20, 280])
@pytest.mark.parametrize("step", [0, 0.01, 1])
def test_polynomials_are_not_weak(degree, start, step):
    x = np.arange(start, start + max(start, 20), max(start // 20, 1), dtype=float)
    powers = range(1, degree + 1)
    rounding = [step * np.sqrt(np.mean((k * x ** (k - 1)) ** 2) / 12) for k in powers]
    assert weaknesses(*(x**k for k in powers), logarithmic=False, rounding=rounding) == []


def test_round_settings_are_not_taken_for_rounding():
    first, second = np.log(np.meshgrid([1, 2, 3], [0.1, 0.2])).reshape(2, -1)
    assert weaknesses(first, second, rounding=[0.2, 0.2], scatter=0.3) == []
