"""Nonlinear models under an error model, and robust fits with a misprinted predictor."""

from dataclasses import replace

import numpy as np
import pytest

from corrfit.regression.error_model.nonlinear import MovableInputs, solve_with_errors
from corrfit.regression.error_model.structure import ErrorModel, RandomEffects
from corrfit.regression.linear.least_squares import solve_linear
from corrfit.regression.nonlinear.least_squares import Curve, solve_nonlinear
from corrfit.regression.types import Options, Problem

FREE = np.full(2, np.inf)


def make_power_curve(x, y):
    return Curve(
        lambda b: b[0] * x ** b[1],
        lambda b: np.column_stack([x ** b[1], b[0] * x ** b[1] * np.log(x)]),
        y,
        np.array([90.0, 1.5]),
        -FREE,
        FREE,
    )


def test_uncertain_inputs_agree_with_odrpack():
    odrpack = pytest.importorskip("odrpack")
    random, true = np.random.default_rng(1), np.linspace(1, 3, 40)
    ux, uy = 0.08 * true, 3 * true
    x, y = true + ux * random.normal(size=40), 100 * true**1.75 + uy * random.normal(size=40)
    inputs = MovableInputs(
        1,
        lambda moved: make_power_curve(x + ux * moved[:, 0], y),
        lambda b, moved: (-b[0] * b[1] * (x + ux * moved[:, 0]) ** (b[1] - 1) * ux)[:, None],
    )
    errors = ErrorModel(40, known=uy**2, has_scatter=False)
    ours = solve_with_errors(make_power_curve(x, y), lambda _: errors, Options(), inputs).solution
    theirs = odrpack.odr_fit(
        lambda x, b: b[0] * x ** b[1],
        x,
        y,
        [90, 1.5],
        weight_x=ux**-2,
        weight_y=uy**-2,
        sstol=1e-14,
    )
    assert ours.coefficients == pytest.approx(theirs.beta, rel=1e-5)
    assert ours.covariance == pytest.approx(theirs.cov_beta, rel=1e-3)


@pytest.mark.parametrize("intervals", ["t", "profile"])
def test_a_linear_model_gives_what_the_linear_solver_gives(runs, intervals):
    x, model = runs.design[:, :2], ErrorModel(56, rigs=RandomEffects(runs.rig, np.ones((56, 1))))
    curve = Curve(lambda b: x @ b, lambda _: x, runs.y, np.ones(2), -FREE, FREE)
    ours = solve_with_errors(curve, lambda _: model, Options(intervals)).solution
    expected = solve_linear(Problem(x, runs.y, error_model=model))
    for found, wanted in zip(ours.estimates, expected.estimates, strict=True):
        assert found.to_dict() == pytest.approx(wanted.to_dict(), rel=1e-5)


def test_the_power_of_relative_noise_is_found():
    x = np.geomspace(1, 30, 400)
    curve = make_power_curve(
        x, 100 * x**1.5 * (1 + 0.05 * np.random.default_rng(0).normal(size=400))
    )
    fit = solve_with_errors(
        curve, lambda b: ErrorModel(400, magnitude=curve.value(b) / 1000), Options()
    )
    assert fit.solution.errors.covariance.components.power == pytest.approx(1, abs=0.07)


def make_misprinted():
    x = np.geomspace(1, 10, 20)
    y = 100 * x**1.5 * np.exp(0.02 * np.random.default_rng(3).normal(size=20))
    x[18] *= 10
    return x, y, np.delete(np.arange(20), 18)


def test_a_robust_fit_sets_a_misprinted_predictor_aside():
    x, y, others = make_misprinted()
    problem = Problem(np.column_stack([np.ones(20), np.log(x)]), np.log(y))
    fit = solve_linear(problem, Options(robust=True))
    assert list(fit.set_aside) == [18]
    assert fit.estimates == solve_linear(problem.take(others), Options(robust=True)).estimates
    assert fit.estimates[1].low < 1.5 < fit.estimates[1].high


def test_a_robust_model_does_so_too():
    x, y, _ = make_misprinted()
    fit = solve_nonlinear(replace(make_power_curve(x, y), weights=y**-2), Options(robust=True))
    assert list(fit.set_aside) == [18]
    assert fit.coefficients[1] == pytest.approx(1.5, abs=0.02)


def test_a_far_row_that_follows_the_law_is_kept():
    x = np.append(np.linspace(0, 1, 15), 30)
    y = 2 * x + 0.05 * np.random.default_rng(0).normal(size=16)
    fit = solve_linear(Problem(np.column_stack([np.ones(16), x]), y), Options(robust=True))
    assert not len(fit.outlying)
