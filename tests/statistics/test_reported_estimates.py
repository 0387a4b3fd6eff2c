"""Estimates and metrics as they are reported, in units other than SI, against outside values."""

import numpy as np
import pytest
import statsmodels.api as sm
from pytest import approx
from scipy import optimize, stats

import corrfit

UNITS = {"Q": "L/min", "D": "mm", "dP": "kPa"}
POWER = {"response": "dP", "predictors": ["Q", "D"], "columns": UNITS}
TERMS = {"response": "dP", "terms": ["1", "Q", "Q^2"], "columns": UNITS}
MODEL = {"response": "dP", "model": "a * Q^n", "parameters": {"a": 0.02, "n": 2}, "columns": UNITS}


@pytest.fixture
def runs():
    """The pressure drop of pipes, with so much scatter that the mean and the median differ."""
    generator = np.random.default_rng(1)
    flow, diameter = generator.uniform(10, 60, 16), generator.uniform(18, 24, 16)
    drop = 4e4 * flow**1.8 * diameter**-4.8 * np.exp(generator.normal(0, 0.2, 16))
    return {"Q": flow, "D": diameter, "dP": drop}


def fit_logarithms(runs, weights=1.0, **options):
    design = sm.add_constant(np.log([runs["Q"], runs["D"]]).T)
    return sm.WLS(np.log(runs["dP"]), design, weights).fit(**options)


def fit_parabola(runs):
    return sm.OLS(runs["dP"], np.vander(runs["Q"], 3, increasing=True)).fit()


def tabulate(estimates):
    return np.array([[e.value, e.stderr, e.low, e.high] for e in estimates])


def tabulate_peer(peer, level=0.95):
    return np.column_stack([peer.params, peer.bse, peer.conf_int(1 - level)])


def assert_same_power_law(result, peer, level=0.95):
    expected = tabulate_peer(peer, level)
    value, stderr, low, high = expected[0]
    assert tabulate(result.exponents.values()) == approx(expected[1:])
    assert tabulate([result.prefactor])[0] == approx(
        [np.exp(value), np.exp(value) * stderr, np.exp(low), np.exp(high)]
    )


def summarise_errors(measured, fitted):
    errors = fitted / measured - 1
    return {
        "mape": np.abs(errors).mean(),
        "max_error": np.abs(errors).max(),
        "bias": errors.mean(),
        "within_10": np.mean(np.abs(errors) <= 0.1),
        "within_20": np.mean(np.abs(errors) <= 0.2),
    }


def assert_has_figures(reported, expected):
    assert {key: reported[key] for key in expected} == approx(expected)


@pytest.mark.parametrize("level", [0.8, 0.95])
def test_a_power_law_is_reported_in_the_declared_units(runs, level):
    assert_same_power_law(corrfit.fit(runs, **POWER, level=level), fit_logarithms(runs), level)


def test_hc3_intervals_reach_the_prefactor_and_the_exponents(runs):
    peer = fit_logarithms(runs, cov_type="HC3", use_t=True)
    assert_same_power_law(corrfit.fit(runs, **POWER, intervals="hc3"), peer)


def test_weights_reach_the_estimates_and_r2_but_not_the_rmse(runs):
    result, peer = corrfit.fit(runs, **POWER, weights="Q^2"), fit_logarithms(runs, runs["Q"] ** 2)
    assert_same_power_law(result, peer)
    assert_has_figures(result.metrics, {"r2": peer.rsquared, "rmse": np.mean(peer.resid**2) ** 0.5})


def test_a_fixed_exponent_costs_no_degree_of_freedom(runs):
    result = corrfit.fit(runs, **POWER, fixed={"D": -5})
    peer = sm.OLS(np.log(runs["dP"] * runs["D"] ** 5), sm.add_constant(np.log(runs["Q"]))).fit()
    assert tabulate(result.exponents.values()) == approx(
        np.array([tabulate_peer(peer)[1], [-5, 0, -5, -5]])
    )
    assert [result.prefactor.low, result.prefactor.high] == approx(np.exp(peer.conf_int()[0]))


def test_terms_are_reported_in_the_declared_units(runs):
    result = corrfit.fit(runs, **TERMS)
    assert tabulate(result.parameters.values()) == approx(tabulate_peer(fit_parabola(runs)))
    assert result.to_dict()["mean_factor"] == 1


def test_a_model_is_reported_in_the_declared_units(runs):
    def law(flow, a, n):
        return a * flow**n

    best, covariance = optimize.curve_fit(law, runs["Q"], runs["dP"], [0.02, 2], ftol=1e-14)
    stderr = np.sqrt(np.diag(covariance))
    expected = np.column_stack([best, stderr, *stats.t.interval(0.95, 14, best, stderr)])
    result = corrfit.fit(runs, **MODEL)
    assert tabulate(result.parameters.values()) == approx(expected, rel=1e-4)
    assert result.metrics["rmse"] == approx(
        np.mean((runs["dP"] - law(runs["Q"], *best)) ** 2) ** 0.5
    )


def test_a_profile_interval_ends_where_the_sum_of_squares_has_risen_by_t_squared_s_squared(runs):
    def least_squares(n):
        return sm.OLS(runs["dP"], runs["Q"] ** n).fit().ssr

    found = corrfit.fit(runs, **MODEL, intervals="profile").parameters["n"]
    height = least_squares(found.value) * (1 + stats.t.ppf(0.975, 14) ** 2 / 14)
    assert found.low < found.value < found.high
    assert [least_squares(found.low), least_squares(found.high)] == approx([height] * 2, rel=1e-3)


def test_the_metrics_of_a_power_law(runs):
    peer = fit_logarithms(runs)
    expected = summarise_errors(runs["dP"], np.exp(peer.fittedvalues))
    expected |= {"r2": peer.rsquared, "rmse": np.sqrt(peer.ssr / 16)}
    assert_has_figures(corrfit.fit(runs, **POWER).metrics, expected)


def test_the_metrics_of_terms(runs):
    peer = fit_parabola(runs)
    expected = summarise_errors(runs["dP"], peer.fittedvalues) | {"r2": peer.rsquared}
    assert_has_figures(corrfit.fit(runs, **TERMS).metrics, expected)


def test_the_errors_of_a_temperature_are_counted_in_its_own_degrees():
    time, temperature = np.arange(1.0, 7), np.array([71.0, 79, 92, 98, 113, 118])
    result = corrfit.fit(
        {"t": time, "T": temperature},
        response="T",
        terms=["1", "t"],
        columns={"t": "min", "T": "degF"},
    )
    peer = sm.OLS(temperature, sm.add_constant(time)).fit()
    assert tabulate(result.parameters.values()) == approx(tabulate_peer(peer))
    expected = summarise_errors(temperature, peer.fittedvalues) | {"rmse": np.sqrt(peer.ssr / 6)}
    assert_has_figures(result.metrics, expected)
    held_out = temperature - peer.get_influence().resid_press
    assert_has_figures(result.cross_validate(), summarise_errors(temperature, held_out))


def test_the_rmse_of_terms_is_in_the_unit_of_the_response(runs):
    expected = np.sqrt(fit_parabola(runs).ssr / 16)
    assert corrfit.fit(runs, **TERMS).metrics["rmse"] == approx(expected)


def test_the_mean_factor_is_the_smearing_estimate(runs):
    expected = np.exp(fit_logarithms(runs).resid).mean()
    assert corrfit.fit(runs, **POWER).to_dict()["mean_factor"] == approx(expected)


def test_points_and_ranges_are_in_the_declared_units(runs):
    result, fitted = corrfit.fit(runs, **POWER), np.exp(fit_logarithms(runs).fittedvalues)
    points = result.points()
    assert points["fitted"].to_numpy() == approx(fitted)
    assert points["residual"].to_numpy() == approx(runs["dP"] - fitted)
    assert points["relative_error"].to_numpy() == approx(fitted / runs["dP"] - 1)
    extent = result.to_dict()["ranges"]["Q"]
    assert [extent["low"], extent["high"]] == approx([runs["Q"].min(), runs["Q"].max()])


def test_the_errors_of_a_compared_law(runs):
    law = "40000 * (Q / [L/min])^1.8 * (D / [mm])^-4.8 * [kPa]"
    reported = corrfit.fit(runs, **POWER, compare={"true": law}).to_dict()["comparisons"]["true"]
    expected = summarise_errors(runs["dP"], 4e4 * runs["Q"] ** 1.8 * runs["D"] ** -4.8)
    assert_has_figures(reported, expected | {"n": 16})


def test_the_cross_validated_errors_of_a_power_law_are_those_of_the_press_residuals(runs):
    peer = sm.OLS(np.log(runs["dP"]), fit_logarithms(runs).model.exog).fit()
    held_out = runs["dP"] * np.exp(-peer.get_influence().resid_press)
    expected = summarise_errors(runs["dP"], held_out)
    assert_has_figures(corrfit.fit(runs, **POWER).cross_validate(), expected)


def test_the_cross_validated_errors_of_terms_are_those_of_the_press_residuals(runs):
    held_out = runs["dP"] - fit_parabola(runs).get_influence().resid_press
    expected = summarise_errors(runs["dP"], held_out)
    assert_has_figures(corrfit.fit(runs, **TERMS).cross_validate(), expected)


def test_cross_validation_leaves_out_whole_clusters(runs):
    rig, held_out = np.arange(16) // 4, np.empty(16)
    for left_out in range(4):
        test = rig == left_out
        law = np.polyfit(runs["Q"][~test], runs["dP"][~test], 2)
        held_out[test] = np.polyval(law, runs["Q"][test])
    keys = TERMS | {"columns": UNITS | {"rig": ""}, "cluster": "rig"}
    reported = corrfit.fit(runs | {"rig": rig}, **keys).cross_validate()
    assert_has_figures(reported, summarise_errors(runs["dP"], held_out))


def test_cluster_intervals_of_a_balanced_design_are_those_of_the_clusters_own_slopes():
    """Where all clusters have the same settings, CR2 is Student's t on one slope per cluster."""
    flow, rig = np.tile([10.0, 20, 40], 5), np.repeat(np.arange(5), 3)
    drop = 0.02 * flow**1.8 * np.exp(np.random.default_rng(5).normal(0, 0.1, 15))
    slopes = np.polyfit(np.log(flow[:3]), np.log(drop).reshape(5, 3).T, 1)[0]
    result = corrfit.fit(
        {"Q": flow, "dP": drop, "rig": rig},
        response="dP",
        predictors=["Q"],
        cluster="rig",
        columns={"Q": "L/min", "dP": "kPa", "rig": ""},
    )
    interval = stats.ttest_1samp(slopes, 0).confidence_interval()
    assert tabulate(result.exponents.values())[0] == approx(
        [slopes.mean(), stats.sem(slopes), *interval]
    )


def assert_same_bands(found, peer, at, level=0.95, restore=np.asarray):
    expected = peer.get_prediction(at).summary_frame(alpha=1 - level)
    for ours, theirs in {
        "value": "mean",
        "low": "obs_ci_lower",
        "high": "obs_ci_upper",
        "confidence_low": "mean_ci_lower",
        "confidence_high": "mean_ci_upper",
    }.items():
        assert getattr(found, ours) == approx(restore(expected[theirs].to_numpy())), ours


@pytest.mark.parametrize("level", [0.8, 0.95])
def test_the_prediction_of_a_power_law(runs, level):
    peer, flow = fit_logarithms(runs), np.array([25.0, 45])
    found = corrfit.fit(runs, **POWER, level=level).predict(Q=flow, D="2.1 cm")
    assert_same_bands(found, peer, np.log([[np.e, q, 21] for q in flow]), level, np.exp)
    assert found.mean == approx(found.value * np.exp(peer.resid).mean())


def test_the_prediction_of_terms(runs):
    flow = np.array([25.0, 45])
    found = corrfit.fit(runs, **TERMS).predict(Q=flow)
    assert_same_bands(found, fit_parabola(runs), np.vander(flow, 3, increasing=True))
    assert found.mean == approx(found.value)


def test_the_prediction_band_of_a_weighted_fit_has_the_scatter_of_the_rows_nearby(runs):
    peer = fit_logarithms(runs, runs["Q"] ** 2)
    band = peer.get_prediction(peer.model.exog, weights=runs["Q"] ** 2).conf_int(obs=True)
    found = corrfit.fit(runs, **POWER, weights="Q^2").predict(Q=runs["Q"], D=runs["D"])
    assert np.column_stack([found.low, found.high]) == approx(np.exp(band))


def test_a_saved_correlation_predicts_the_same_bands(runs, tmp_path):
    corrfit.fit(runs, **POWER, level=0.9).correlation.save(tmp_path / "drop.json")
    found = corrfit.Correlation.load(tmp_path / "drop.json").predict(Q=[30.0], D=[21.0])
    peer = fit_logarithms(runs)
    assert_same_bands(found, peer, np.log([[np.e, 30, 21]]), 0.9, np.exp)
    assert found.mean == approx(found.value * np.exp(peer.resid).mean())
