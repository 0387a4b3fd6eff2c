import numpy as np
import pytest
import statsmodels.api as sm
from scipy import stats
from statsmodels.stats.diagnostic import het_breuschpagan, linear_reset

from corrfit.regression.diagnostics import residual_tests
from corrfit.regression.diagnostics.symptoms import diagnose_residuals, estimate_spurious_r2
from corrfit.regression.linear.least_squares import solve_linear
from corrfit.regression.types import Options, Problem


def clean(n=60, predictors=2, seed=0, scatter=0.05):
    generator = np.random.default_rng(seed)
    x = np.column_stack([np.ones(n), generator.uniform(0, 2, (n, predictors))])
    return x, x @ np.linspace(1, -0.5, predictors + 1) + generator.normal(0, scatter, n)


def symptoms(x, y, *, weights=None, clusters=None, groupings=None, **options):
    problem, options = Problem(x, y, weights, clusters), Options(**options)
    found = diagnose_residuals(
        problem, solve_linear(problem, options), options, intercept=0, groupings=groupings
    )
    return {symptom.code: symptom for symptom in found}


@pytest.fixture
def fitted():
    x, y = clean()
    return Problem(x, y).compute_basis(), sm.OLS(y, x).fit()


def test_reset_equals_statsmodels(fitted):
    q, fit = fitted
    ours = residual_tests.run_added_terms_test(q, fit.resid, fit.fittedvalues[:, None] ** [2, 3])
    assert ours.p_value == pytest.approx(linear_reset(fit, power=3, use_f=True).pvalue, rel=1e-8)


def test_koenker_equals_statsmodels(fitted):
    _, fit = fitted
    expected = het_breuschpagan(fit.resid, fit.model.exog)[1]
    assert residual_tests.run_koenker_test(fit.model.exog, fit.resid).p_value == pytest.approx(
        expected
    )


def test_group_effect_equals_statsmodels_with_a_dummy_for_each_group():
    x, y = clean()
    groups, weights = np.arange(60) % 7, np.linspace(1, 3, 60)
    x[:, 1] = groups**2
    fit = sm.WLS(y, x, weights).fit()
    wider = sm.WLS(y, np.column_stack([x[:, 2], np.eye(7)[groups]]), weights).fit()
    q = Problem(x, y, weights).compute_basis()
    ours = residual_tests.run_group_effect_test(q, fit.wresid, groups, weights)
    assert ours.p_value == pytest.approx(wider.compare_f_test(fit)[1], rel=1e-8)


def test_group_effect_without_predictors_is_the_one_way_anova():
    groups = np.arange(60) % 6
    y = clean()[1] + groups / 5
    anova = stats.f_oneway(*y.reshape(10, 6).T)
    ours = residual_tests.run_group_effect_test(
        np.full((60, 1), 60**-0.5), y - y.mean(), groups, None
    )
    assert ours == pytest.approx((anova.pvalue, (anova.statistic - 1) / (anova.statistic + 9)))


def test_one_misprint_is_one_symptom_with_statsmodels_figures():
    x, y = clean()
    y[7] += 0.4
    fit = sm.OLS(y, x).fit()
    [found] = symptoms(x, y).values()
    assert (found.code, found.rows) == ("influential-row", (7,))
    assert found.p_value == pytest.approx(fit.outlier_test()[7, 2], rel=1e-6, abs=0)
    assert found.size == pytest.approx(np.abs(fit.get_influence().dfbetas[7]).max())
    assert symptoms(x, y, robust=True) == {}


@pytest.mark.parametrize("scatter", [0, 0.05])
def test_misprints_do_not_mask_each_other(scatter):
    x, y = clean(30, scatter=scatter)
    y[[2, 11, 12]] += np.log(10)
    assert [(s.code, s.rows) for s in symptoms(x, y).values()] == [("influential-row", (2, 11, 12))]


@pytest.mark.parametrize("n", [40, 100_000])
def test_a_misprinted_predictor_is_found(n):
    x, y = clean(n)
    x[5, 1] += 50
    assert symptoms(x, y)["influential-row"].rows == (5,)


@pytest.mark.parametrize("intervals", ["t", "hc3", "cluster"])
@pytest.mark.parametrize(("pair", "columns"), [([2, 2], (2,)), ([1, 2], (1, 2))])
def test_wrong_form_names_the_culprit(intervals, pair, columns):
    x, y = clean()
    clusters = np.arange(60) % 15 if intervals == "cluster" else None
    found = symptoms(x, y + 0.2 * x[:, pair].prod(axis=1), clusters=clusters, intervals=intervals)
    assert found["wrong-form"].columns == columns


@pytest.mark.parametrize("intervals", ["t", "hc3"])
def test_nikuradse_is_no_power_law(reference, intervals):
    ratio, reynolds, y = np.loadtxt(
        reference / "friction" / "nikuradse.csv", delimiter=",", skiprows=1, unpack=True
    )
    x = np.column_stack([np.ones(len(y)), np.log10(ratio), reynolds])
    assert "wrong-form" in symptoms(x, y, intervals=intervals)


def test_uneven_scatter_unless_allowed_for():
    x, y = clean(200, scatter=0)
    spread = 0.02 * np.exp(x[:, 2])
    y += np.random.default_rng(1).normal(0, spread)
    assert symptoms(x, y)["uneven-scatter"].columns == (2,)
    assert "uneven-scatter" not in symptoms(x, y, intervals="hc3")
    assert "uneven-scatter" not in symptoms(x, y, weights=spread**-2)


@pytest.mark.parametrize(("n", "count"), [(300, 50), (100_000, 50_000)])
def test_clustered_rows_name_the_grouping(n, count):
    x, y = clean(n)
    rigs = np.arange(n) % count
    y += np.random.default_rng(1).normal(0, 0.1, count)[rigs]
    groupings = {"day": np.arange(n) // (n // 3), "rig": rigs, "row": np.arange(n), "lab": 0 * rigs}
    found = symptoms(x, y, groupings=groupings)["clustered-rows"]
    assert (found.grouping, found.size) == ("rig", pytest.approx(0.8, abs=0.1))
    assert symptoms(x, y, groupings=groupings, clusters=rigs, intervals="cluster") == {}


def test_offsets_of_declared_clusters_are_not_taken_for_curvature():
    clusters, alarms = np.arange(108) % 12, 0
    for seed in range(60):
        x, y = clean(108, seed=seed)
        y += (
            0.25 * (x[clusters, 1] - x[:, 1])
            + np.random.default_rng(seed + 99).normal(0, 0.1, 12)[clusters]
        )
        x[:, 1] = x[clusters, 1]
        alarms += "wrong-form" in symptoms(x, y, clusters=clusters, intervals="cluster")
    assert alarms <= 3


@pytest.mark.parametrize(("n", "spare"), [(2, 0), (3, 0), (5, 2)])
def test_few_points(n, spare):
    assert [(s.code, s.size) for s in symptoms(*clean(n)).values()] == [("few-points", spare)]


@pytest.mark.parametrize("n", [4, 30, 5000])
def test_exact_data_raise_nothing(n):
    x, y = clean(n, scatter=0)
    for response in (y, 0 * y, 0 * y + 0.3):
        assert symptoms(x, response, groupings={"g": np.arange(n) // 2}) == {}


def test_negligible_effects_in_many_rows_raise_nothing():
    x, y = clean(300_000, scatter=0)
    days = np.arange(len(y)) % 5
    noise = np.random.default_rng(1).standard_t(8, len(y)) * 0.05 * (1 + 0.05 * x[:, 1])
    assert symptoms(x, y + noise + 0.005 * x[:, 1] ** 2 + 0.002 * days, groupings={"d": days}) == {}


@pytest.mark.parametrize("n", [8, 50, 50_000])
@pytest.mark.parametrize("power", [0, 1, 1.75, 2])
def test_friction_is_spurious_only_if_the_pressure_drop_ignores_the_speed(n, power):
    speed = np.linspace(0, 2, n)
    drop = power * speed + np.random.default_rng(0).normal(0, 0.1, n)
    r2 = estimate_spurious_r2(
        drop - 2 * speed, -2 * speed, np.column_stack([np.ones(n), speed + 9])
    )
    pearson = 4 * speed.var() / (4 * speed.var() + 0.1**2)
    assert r2 == (None if power else pytest.approx(pearson, abs=0.01))


def test_a_pressure_drop_held_constant_is_not_spurious():
    speed = np.linspace(0, 2, 20)
    assert estimate_spurious_r2(3 - 2 * speed, -2 * speed, speed[:, None]) is None
