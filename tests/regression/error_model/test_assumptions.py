"""The tests on residuals, against statsmodels, SciPy and simulation."""

import numpy as np
import pytest
import statsmodels.api as sm
from scipy import stats

from corrfit.regression.error_model import assumptions
from corrfit.regression.error_model.structure import ErrorModel, RandomEffects, VarianceComponents
from corrfit.regression.error_model.whitening import ErrorCovariance
from corrfit.regression.linear.least_squares import solve_linear
from corrfit.regression.types import Problem


def test_chi_square_is_that_of_the_weighted_fit(runs):
    known = (0.1 + 0.05 * runs.x) ** 2
    declared = ErrorCovariance(ErrorModel(56, known=known), VarianceComponents())
    found = assumptions.run_chi_square_test(Problem(runs.design, runs.y), np.zeros(3), declared)
    expected = sm.WLS(runs.y, runs.design, 1 / known).fit().ssr
    tail = min(stats.chi2.sf(expected, 53), stats.chi2.cdf(expected, 53))
    assert (found.value, found.dof, found.p_value) == pytest.approx((expected, 53, 2 * tail))


def test_the_durbin_watson_p_value_matches_a_simulation(runs):
    q, random = np.linalg.qr(runs.design[:25, :2])[0], np.random.default_rng(0)
    noise = random.normal(size=(25, 40_000))
    residuals = noise - q @ (q.T @ noise)
    statistics = sm.stats.durbin_watson(residuals)
    one = residuals[:, np.argsort(statistics)[800]]
    found = assumptions.run_durbin_watson_test(q, one, np.arange(25) - 1)
    assert found.p_value == pytest.approx(0.02, abs=0.003)


def test_the_slope_test_is_the_f_test_for_parallel_lines(runs):
    levels, q = np.eye(7)[runs.rig], np.linalg.qr(runs.design)[0]
    parallel = sm.OLS(runs.y, np.column_stack([levels, runs.x])).fit()
    free = sm.OLS(runs.y, np.hstack([levels, levels * runs.x[:, None]])).fit()
    found = assumptions.run_group_slope_test(q, runs.y - q @ (runs.y @ q), runs.rig, runs.x, None)
    assert found.p_value == pytest.approx(free.compare_f_test(parallel)[1])


def test_levels_that_go_with_a_predictor_are_found(runs):
    means = (np.bincount(runs.rig, runs.x) / np.bincount(runs.rig))[runs.rig]
    model = ErrorModel(56, rigs=RandomEffects(runs.rig, np.ones((56, 1))))
    x, y = runs.design[:, :2], runs.y - 0.3 * runs.z

    def run(response):
        problem = Problem(x, response, error_model=model)
        return assumptions.run_mundlak_tests(problem, solve_linear(problem).errors.covariance)

    (unrelated,) = run(y)
    (related,) = run(y + means)
    within = sm.OLS(y, np.column_stack([runs.x, np.eye(7)[runs.rig]])).fit().params[0]
    assert unrelated.p_value > 0.1 > 0.01 > related.p_value
    assert related.within == pytest.approx(within)
