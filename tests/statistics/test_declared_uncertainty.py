"""What declared uncertainties do to intervals and to the budget, against closed forms."""

import numpy as np
import pytest
import statsmodels.api as sm
from pytest import approx
from scipy import stats

import corrfit


@pytest.fixture
def runs():
    generator = np.random.default_rng(2)
    speed = np.geomspace(0.5, 4, 14)
    return {"V": speed, "dP": 1.2 * speed**1.75 * np.exp(generator.normal(0, 0.05, 14))}


def fit_friction(runs, speed=None, drop=None, length=None, **keys):
    """The arguments are the declared uncertainties."""
    return corrfit.fit(
        runs,
        response="f",
        predictors=["Re"],
        columns={
            "V": {"unit": "m/s", "uncertainty": speed},
            "dP": {"unit": "kPa", "uncertainty": drop},
        },
        constants={
            "rho": "1000 kg/m^3",
            "mu": "1 mPa*s",
            "D": "25 mm",
            "L": {"value": "2 m", "uncertainty": length},
        },
        derived={"Re": "rho * V * D / mu", "f": "2 * dP * D / (L * rho * V^2)"},
        **keys,
    )


def fit_by_statsmodels(runs):
    friction = 0.025 * runs["dP"] / runs["V"] ** 2
    return sm.OLS(np.log(friction), sm.add_constant(np.log(25_000 * runs["V"]))).fit()


@pytest.mark.parametrize("level", [0.8, 0.95])
def test_a_constant_widens_the_prefactor_in_quadrature(runs, level):
    """f is proportional to 1/L, so 10 cm in 2 m is 0.05 in the logarithm of the prefactor."""
    result, peer = fit_friction(runs, length="10 cm", level=level), fit_by_statsmodels(runs)
    half_width = np.hypot(
        stats.t.interval(level, 12)[1] * peer.bse[0], stats.norm.interval(level)[1] * 0.05
    )
    prefactor, exponent = result.prefactor, result.exponents["Re"]
    assert prefactor.value == approx(np.exp(peer.params[0]))
    assert prefactor.stderr == approx(prefactor.value * np.hypot(peer.bse[0], 0.05))
    assert prefactor.low == approx(np.exp(peer.params[0] - half_width))
    assert prefactor.high == approx(np.exp(peer.params[0] + half_width))
    assert [exponent.low, exponent.high] == approx(peer.conf_int(1 - level)[1])


def test_the_shares_of_the_budget_are_shares_of_the_variance(runs):
    budget = fit_friction(runs, drop="3 %", length="4 %").to_dict()["uncertainty"]["budget"]
    assert [(line["source"], line["shared"]) for line in budget] == [("L", True), ("dP", False)]
    assert [line["effect"] for line in budget] == approx([0.04, 0.03])
    assert [line["share"] for line in budget] == approx([16 / 25, 9 / 25])


def test_two_constants_add_in_quadrature_with_their_exponents(runs):
    """With dP = C (V/U)^n P, an error in P moves ln C by its own size, and one in U by n times."""
    result = corrfit.fit(
        runs,
        response="y",
        predictors=["x"],
        columns={"V": "m/s", "dP": "kPa"},
        constants={
            "U": {"value": "1 m/s", "uncertainty": "2 %"},
            "P": {"value": "1 kPa", "uncertainty": "30 Pa"},
        },
        derived={"x": "V / U", "y": "dP / P"},
    )
    peer = sm.OLS(np.log(runs["dP"]), sm.add_constant(np.log(runs["V"]))).fit()
    relative = np.linalg.norm([peer.bse[0], 0.03, 0.02 * peer.params[1]])
    assert result.prefactor.stderr == approx(np.exp(peer.params[0]) * relative)


def test_a_speed_in_both_groups_counts_once_with_both_its_effects(runs):
    """ln f − n ln Re changes by −(2 + n) times the relative error of the speed."""
    result = fit_friction(runs, speed="1 %", drop="3 %")
    reported = result.to_dict()["uncertainty"]
    effects = {line["source"]: line["effect"] for line in reported["budget"]}
    assert effects == approx({"dP": 0.03, "V": 0.01 * (2 + result.exponents["Re"].value)})
    assert reported["relative"] == approx({"f": np.hypot(0.03, 0.02), "Re": 0.01})


def test_the_effect_on_terms_is_a_root_mean_square_in_the_unit_of_the_response(runs):
    result = corrfit.fit(
        runs,
        response="dP",
        terms=["V", "V^2"],
        columns={"V": "m/s", "dP": {"unit": "kPa", "uncertainty": "3 %"}},
    )
    (line,) = result.to_dict()["uncertainty"]["budget"]
    assert line["effect"] == approx(0.03 * np.sqrt(np.mean(runs["dP"] ** 2)))


def test_weights_from_an_absolute_uncertainty_are_inverse_variances_of_the_logarithm(runs):
    found = fit_friction(runs, drop="50 Pa", scatter="declared").exponents["Re"]
    plain = fit_by_statsmodels(runs).model
    peer = sm.WLS(plain.endog, plain.exog, (runs["dP"] / 0.05) ** 2)
    peer = peer.fit(cov_type="fixed scale", use_t=False)
    assert [found.low, found.high] == approx(peer.conf_int()[1])


def test_an_uncertain_predictor_is_corrected_by_the_method_of_moments(runs):
    """Fuller's estimator takes n − p − 1 times the error's variance out of the sum of squares."""
    result = corrfit.fit(
        runs,
        response="dP",
        predictors=["V"],
        columns={"V": {"unit": "m/s", "uncertainty": "2 %"}, "dP": "kPa"},
    )
    moments = 13 * np.cov(np.log(runs["V"]), np.log(runs["dP"]))
    uncorrected = result.to_dict()["uncorrected"]["exponents"]["V"]
    assert uncorrected["value"] == approx(moments[0, 1] / moments[0, 0])
    assert result.exponents["V"].value == approx(moments[0, 1] / (moments[0, 0] - 11 * 0.02**2))


def test_a_constant_widens_the_bands_only_where_it_does_not_cancel(runs):
    """The length's error is in f, but not in the pressure drop of the same pipe."""
    friction = fit_friction(runs, length="10 cm").predict(V=2)
    drop = friction.related["dP"]
    peer = fit_by_statsmodels(runs).get_prediction([[1, np.log(50_000)]])
    t, stderr = stats.t.ppf(0.975, 12), peer.se_mean[0]
    assert drop.value == approx(160 * np.exp(peer.predicted_mean[0]))
    assert np.log(drop.confidence_high / drop.value) == approx(t * stderr)
    assert np.log(friction.confidence_high / friction.value) == approx(t * np.hypot(stderr, 0.05))
