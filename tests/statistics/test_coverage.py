"""Short runs of benchmarks/coverage.py, each held to three of its standard errors."""

import numpy as np
import pytest

from benchmarks import coverage


def margin(experiments):
    return 3 * np.sqrt(0.95 * 0.05 / experiments)


def each(scenarios):
    return pytest.mark.parametrize("scenario", scenarios, ids=lambda scenario: scenario.name)


@each(coverage.EXPONENTS)
def test_exponents(scenario):
    assert scenario.coverage(120) >= 0.95 - margin(120)


@each(coverage.EXPONENTS[2:])
def test_bootstrap(scenario):
    assert scenario.coverage(60, intervals="bootstrap", resamples=400) >= 0.95 - margin(60)


@each(coverage.EXPONENTS[3:])
def test_the_scenarios_defeat_the_usual_interval(scenario):
    assert scenario.by_statsmodels(100) < 0.7


@each([coverage.BREAKS[1], coverage.BREAKS[3], coverage.BREAKS[5]])
def test_breaks_and_their_exponents(scenario):
    assert scenario.coverage(40).min() >= 0.95 - margin(40)


def test_a_break_that_differs_between_configurations():
    assert coverage.BREAKS[-1].coverage(40)[0] >= 0.95 - margin(40)


@each([coverage.OTHERS[0], coverage.OTHERS[3], coverage.OTHERS[4]])
def test_bands_and_models(scenario):
    assert scenario.coverage(60) >= 0.95 - margin(60)
