"""Generalised least squares against R, against SciPy, and against the dense textbook formulas.

The values from R are those of lme4 1.1.31, lmerTest 3.1.3 and nlme 3.1.162.
"""

from dataclasses import replace

import numpy as np
import pytest
from scipy import optimize, stats

from corrfit.errors import CorrfitError
from corrfit.regression.error_model.fitted import run_wald_test
from corrfit.regression.error_model.structure import ErrorModel, RandomEffects
from corrfit.regression.linear.least_squares import solve_linear
from corrfit.regression.types import Options, Problem


def solve(runs, options=Options(), **keys):  # noqa: B008 (frozen)
    model = ErrorModel(len(runs.y), **keys)
    return solve_linear(Problem(runs.design, runs.y, error_model=model), options)


def check_table(solution, values, stderrs, dofs=None, rel=2e-5):
    assert solution.coefficients == pytest.approx(values, rel=rel)
    assert [e.stderr for e in solution.estimates] == pytest.approx(stderrs, rel=rel)
    if dofs:
        reaches = [(e.high - e.value) / e.stderr for e in solution.estimates]
        assert reaches == pytest.approx(stats.t.ppf(0.975, dofs), rel=rel)


def test_random_levels_agree_with_lmer(runs):
    """lmer(y ~ x + z + (1 | rig))"""
    fit = solve(runs, rigs=RandomEffects(runs.rig, runs.design[:, :1]))
    check_table(
        fit,
        [1.132665203, 0.837168982, 0.233281470],
        [0.258580514, 0.022458490, 0.132091907],
        [5.20183902, 48.16895434, 5.66498756],
    )
    sizes = fit.errors.covariance.components
    assert sizes.scatter == pytest.approx(0.0967858977, rel=1e-5)
    assert sizes.rig_covariance[0, 0] == pytest.approx(0.03267962435, rel=1e-5)
    assert fit.errors.rig_effects.values[:2, 0] == pytest.approx([0.0200729623, 0.1082975715], 1e-5)
    test = run_wald_test(np.eye(3)[1:], fit.coefficients, fit.covariance, fit.errors.sensitivity)
    assert test == pytest.approx((745.042796, 2, 8.88215996, 1.28380589e-10), rel=1e-4)


def test_random_slopes_agree_with_lmer(runs):
    """lmer(y ~ x + z + (1 + x | rig))"""
    fit = solve(runs, rigs=RandomEffects(runs.rig, runs.design[:, :2]))
    check_table(
        fit,
        [1.214212517, 0.852068632, 0.176435456],
        [0.1812053031, 0.0402355840, 0.0940941442],
        [3.66303808, 5.71535750, 4.50694430],
    )
    expected = [[0.01779184577, -0.00579972442], [-0.00579972442, 0.00871128487]]
    assert fit.errors.covariance.components.rig_covariance == pytest.approx(
        np.array(expected), 1e-4
    )
    assert fit.errors.rig_effects.values[0] == pytest.approx([-0.0454292927, 0.0437988013], 1e-4)


def test_autoregression_agrees_with_gls(runs):
    """gls(y ~ x + z, correlation = corAR1()), whose own convergence limits the agreement."""
    fit = solve(runs, order=runs.order)
    check_table(fit, [1.149489539, 0.849461330, 0.199796122], [0.2527956, 0.0261772, 0.1278385])
    assert fit.errors.covariance.components.correlation == pytest.approx(np.tanh(1.07007), 1e-4)


def test_the_order_of_the_rows_in_the_file_does_not_matter(runs):
    shuffled = np.random.default_rng(0).permutation(56)
    model = ErrorModel(56, order=runs.order, rigs=RandomEffects(runs.rig, runs.design[:, :1]))
    problem = Problem(runs.design, runs.y, error_model=model)
    first, second = solve_linear(problem), solve_linear(problem.take(shuffled))
    assert second.covariance == pytest.approx(first.covariance, rel=1e-5)


def test_a_power_of_the_magnitude_agrees_with_gls(runs):
    """gls(y ~ x + z, weights = varPower(form = ~ I(1 + x))), which takes its weights as known."""
    fit = solve(runs, magnitude=1 + runs.x)
    assert fit.coefficients == pytest.approx([1.178743265, 0.820898856, 0.211805782], rel=1e-5)
    assert fit.errors.covariance.components.power == pytest.approx(0.873986404, rel=1e-4)
    ratios = np.sqrt(np.diag(fit.covariance)) / [0.0867249320, 0.0422387901, 0.0710902829]
    assert ((ratios > 1) & (ratios < 1.02)).all()


def test_rigs_order_and_a_power_together_agree_with_lme(runs):
    """lme(y ~ x + z, random = ~ 1 | rig, correlation = corAR1(), weights = varPower(~ I(1 + x)))"""
    rigs = RandomEffects(runs.rig, runs.design[:, :1])
    fit = solve(runs, rigs=rigs, order=runs.order, magnitude=1 + runs.x)
    assert fit.coefficients == pytest.approx([1.117431990, 0.839744519, 0.233190889], rel=1e-4)
    sizes = fit.errors.covariance.components
    assert sizes.rig_covariance[0, 0] == pytest.approx(0.0231698564, rel=1e-3)
    assert (sizes.scatter, sizes.power) == pytest.approx((0.0429719498, 0.826739583), rel=1e-3)
    assert sizes.correlation == pytest.approx(np.tanh(0.828900389 / 2), rel=1e-3)


def test_declared_scatter_agrees_with_absolute_sigma(runs):
    sigma = 0.02 + 0.05 * runs.x
    fit = solve(runs, known=sigma**2, has_scatter=False)
    values, covariance = optimize.curve_fit(
        lambda x, *b: x @ b, runs.design, runs.y, [1, 1, 1], sigma, absolute_sigma=True
    )
    check_table(fit, values, np.sqrt(np.diag(covariance)), [1e9] * 3)


def test_even_declared_variance_plus_scatter_is_ordinary_least_squares(runs):
    plain = solve_linear(Problem(runs.design, runs.y))
    stderrs = [e.stderr for e in plain.estimates]
    check_table(solve(runs, known=np.full(56, 1e-4)), plain.coefficients, stderrs, [53] * 3)


def test_no_scatter_is_added_where_the_declared_variance_is_enough(runs):
    assert solve(runs, known=np.ones(56)).errors.covariance.components.scatter == 0


def build_dense(model, scatter, power, correlation, between):
    same = model.rigs.codes[:, None] == model.rigs.codes
    sd = np.sqrt(model.known + scatter**2 * model.magnitude ** (2 * power))
    rows = np.outer(sd, sd) * same * correlation ** np.abs(model.order[:, None] - model.order)
    return rows + between * same + model.shared @ model.shared.T


def test_everything_at_once_agrees_with_the_dense_formulas(runs):
    x, y = runs.design, runs.y
    model = ErrorModel(
        56,
        known=(0.01 + 0.005 * runs.z) ** 2,
        magnitude=1 + runs.x,
        shared=0.05 * np.column_stack([runs.x < 1.5, runs.x >= 1.5]),
        rigs=RandomEffects(runs.rig, x[:, :1]),
        order=np.arange(56),
    )

    def compute_deviance(sizes):
        inverse = np.linalg.inv(v := build_dense(model, *sizes))
        normal = x.T @ inverse @ x
        r = y - x @ np.linalg.solve(normal, x.T @ inverse @ y)
        return np.linalg.slogdet(v)[1] + np.linalg.slogdet(normal)[1] + r @ inverse @ r

    fit = solve_linear(Problem(x, y, error_model=model))
    found = fit.errors.covariance.components
    sizes = [found.scatter, found.power, found.correlation, found.rig_covariance[0, 0]]
    best = optimize.minimize(compute_deviance, [0.05, 1, 0.5, 0.02], method="Nelder-Mead", tol=1e-7)
    assert sizes == pytest.approx(best.x, rel=1e-3)

    inverse = np.linalg.inv(build_dense(model, *sizes))
    assert fit.coefficients == pytest.approx(np.linalg.solve(x.T @ inverse @ x, x.T @ inverse @ y))
    assert fit.errors.covariance.solve(y) == pytest.approx(inverse @ y)
    gain = sizes[3] * np.eye(7)[runs.rig].T @ inverse
    effects = fit.errors.rig_effects
    assert effects.values[:, 0] == pytest.approx(gain @ fit.residuals)
    assert effects.with_coefficients[:, 0] == pytest.approx(-gain @ x @ fit.covariance)
    own = sizes[3] * (1 - np.diag(gain @ np.eye(7)[runs.rig]))
    expected = own + np.diag(gain @ x @ fit.covariance @ x.T @ gain.T)
    assert effects.covariance[:, 0, 0] == pytest.approx(expected)


def test_a_calibration_error_of_all_rows_moves_only_the_level(runs):
    plain, fit = solve_linear(Problem(runs.design, runs.y)), solve(runs, shared=np.ones((56, 1)))
    assert fit.coefficients == pytest.approx(plain.coefficients)
    assert fit.covariance == pytest.approx(plain.covariance + np.diag([1, 0, 0]), rel=1e-5)


@pytest.mark.parametrize("size", [1e-4, 1e-2, 1.0])
def test_many_shared_effects_cannot_hide_the_scatter(size):
    """With as many effects as spare rows, a scatter of zero would fit the residuals exactly."""
    for seed in range(5):
        random = np.random.default_rng(seed)
        x, y = np.column_stack([np.ones(6), np.arange(6.0)]), 0.01 * random.normal(size=6)
        model = ErrorModel(6, shared=size * random.normal(size=(6, 4)))
        fit, plain = solve_linear(Problem(x, y, error_model=model)), solve_linear(Problem(x, y))
        assert fit.estimates[1].stderr > 0.99 * plain.estimates[1].stderr


@pytest.mark.parametrize("unit", [1e-12, 1e9])
def test_the_units_do_not_matter(runs, unit):
    rigs = RandomEffects(runs.rig, runs.design[:, :2])
    expected = solve(runs, rigs=rigs).covariance * unit**2
    runs.y = runs.y * unit
    fit = solve(runs, rigs=replace(rigs, design=rigs.design @ [[1, 50], [0, 1e4]]))
    assert fit.covariance == pytest.approx(expected, rel=1e-4, abs=0)


def test_rigs_that_differ_a_million_times_more_than_their_runs(runs):
    noise = 1e-6 * np.random.default_rng(0).normal(size=56)
    runs.y = 0.8 * runs.x + np.sin(runs.rig**2.0) + noise
    fit = solve(runs, rigs=RandomEffects(runs.rig, runs.design[:, :1]))
    within = solve_linear(Problem(np.column_stack([runs.x, np.eye(7)[runs.rig]]), runs.y))
    assert fit.estimates[1].stderr == pytest.approx(within.estimates[0].stderr, rel=1e-4)


def test_exact_data_and_an_undetermined_coefficient(runs):
    runs.design, runs.y = np.column_stack([runs.design, 2 * runs.z]), 1 + 0.8 * runs.x
    fit = solve(runs, rigs=RandomEffects(runs.rig, runs.design[:, :1]), order=runs.order)
    assert (fit.estimates[1].low, fit.estimates[1].high) == pytest.approx((0.8, 0.8))
    assert fit.estimates[2].value is None


@pytest.mark.parametrize(
    ("codes", "words"),
    [(np.zeros(56, int), "one rig"), (np.arange(56), "too few rows"), (None, "level of its own")],
)
def test_rigs_that_cannot_show_their_scatter_are_refused(runs, codes, words):
    if codes is None:
        codes, runs.design = runs.rig, np.eye(7)[runs.rig]
    with pytest.raises(CorrfitError, match=words):
        solve(runs, rigs=RandomEffects(codes, np.ones((56, 1))))


def test_a_robust_fit_with_rigs_equals_the_fit_without_the_misprint(runs):
    model = ErrorModel(56, rigs=RandomEffects(runs.rig, runs.design[:, :1]))
    runs.y[20] += 3
    problem = Problem(runs.design, runs.y, error_model=model)
    fit = solve_linear(problem, Options(robust=True))
    without = solve_linear(problem.take(np.delete(np.arange(56), 20)))
    assert list(fit.set_aside) == [20]
    assert fit.covariance == pytest.approx(without.covariance, rel=1e-4)
