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
