"""The numbers of regimes and of series, in units other than SI, against separate fits."""

import numpy as np
import pytest
from pytest import approx
from scipy import optimize

import corrfit

UNITS = {"Q": "L/min", "dP": "kPa"}
POWER = {"response": "dP", "predictors": ["Q"], "columns": UNITS}


@pytest.fixture
def bend():
    """The exponent changes from 1 to 1.8 at 12 L/min, with no jump."""
    flow = np.geomspace(2, 60, 40)
    drop = 3 * (flow / 12) ** np.where(flow < 12, 1, 1.8)
    return {"Q": flow, "dP": drop * np.exp(np.random.default_rng(3).normal(0, 0.03, 40))}


def test_a_break_and_its_standard_error_are_in_the_unit_of_the_variable(bend):
    def hinge(x, intercept, slope, change, place):
        return intercept + slope * x + change * np.maximum(x - np.log(place), 0)

    best, covariance = optimize.curve_fit(
        hinge, np.log(bend["Q"]), np.log(bend["dP"]), [-1, 1, 0.8, 12]
    )
    result = corrfit.fit(bend, **POWER, regimes={"count": 2, "continuous": True})
    (found,) = result.breaks
    assert found.value == approx(best[3], rel=1e-4)
    assert found.stderr == approx(np.sqrt(covariance[3, 3]), rel=0.05)
