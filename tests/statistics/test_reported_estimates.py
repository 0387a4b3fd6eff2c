"""Estimates and metrics as they are reported, in units other than SI, against outside values."""

import numpy as np
import pytest
import statsmodels.api as sm
from pytest import approx

import corrfit

UNITS = {"Q": "L/min", "D": "mm", "dP": "kPa"}
POWER = {"response": "dP", "predictors": ["Q", "D"], "columns": UNITS}
TERMS = {"response": "dP", "terms": ["1", "Q", "Q^2"], "columns": UNITS}


@pytest.fixture
def runs():
    """The pressure drop of pipes, with so much scatter that the mean and the median differ."""
    generator = np.random.default_rng(1)
    flow, diameter = generator.uniform(10, 60, 16), generator.uniform(18, 24, 16)
    drop = 4e4 * flow**1.8 * diameter**-4.8 * np.exp(generator.normal(0, 0.2, 16))
    return {"Q": flow, "D": diameter, "dP": drop}


def fit_logarithms(runs):
    return sm.OLS(np.log(runs["dP"]), sm.add_constant(np.log([runs["Q"], runs["D"]]).T)).fit()


def fit_parabola(runs):
    return sm.OLS(runs["dP"], np.vander(runs["Q"], 3, increasing=True)).fit()


def test_the_rmse_of_terms_is_in_the_unit_of_the_response(runs):
    expected = np.sqrt(fit_parabola(runs).ssr / 16)
    assert corrfit.fit(runs, **TERMS).metrics["rmse"] == approx(expected)


def test_the_mean_factor_is_the_smearing_estimate(runs):
    expected = np.exp(fit_logarithms(runs).resid).mean()
    assert corrfit.fit(runs, **POWER).to_dict()["mean_factor"] == approx(expected)
