"""Short runs of benchmarks/coverage.py: intervals must be neither too narrow nor too wide.

In so few experiments a right 95 % interval may hold the truth every time, so counting cannot show
that it is too wide. The size of the errors can. Each error is divided by the distance from the
estimate to the interval's end on the side of the truth. For right intervals the root mean square
of these ratios is 1 / 1.96, and nearly the same under Student's t with 5 or more degrees of
freedom. Both figures are held to three of their standard errors.

The error in the place of a jump is far from normal, so the second figure does not apply to it.
Its interval is known to be wider than it needs to be. It has a rough limit here, and an exact one
for independent rows in test_reported_parts.py.
"""

from dataclasses import replace

import numpy as np
import pytest

import corrfit
from benchmarks import coverage

TYPICAL_ERROR = 1 / 1.96


def each(scenarios):
    return pytest.mark.parametrize("scenario", scenarios, ids=lambda scenario: scenario.name)


def scale_error(estimate, truth):
    """The error as a share of the interval on its side: at most 1 where the truth is inside."""
    end = estimate.high if truth > estimate.value else estimate.low
    return (truth - estimate.value) / (end - estimate.value)


def judge_exponent(result, _):
    return [scale_error(result.exponents["x"], coverage.EXPONENT)]


def judge_regimes(result, _):
    below, above = (regime.exponents["x"] for regime in result.regimes)
    return [
        scale_error(result.breaks[0], coverage.BREAK),
        scale_error(below, -1),
        scale_error(above, coverage.EXPONENT),
    ]


def judge_new_measurement(result, generator):
    return [scale_error(coverage.predicted(result), coverage.blasius(generator, 25_000, 0.05))]


def judge_law(result, _):
    found = coverage.predicted(result)
    band = replace(found, low=found.confidence_low, high=found.confidence_high)
    return [scale_error(band, coverage.PREFACTOR * 25_000**coverage.EXPONENT)]


def judge_rating(result, _):
    return [scale_error(result.parameters["n"], 1.6)]


def simulate_errors(scenario, judge, experiments, **keys):
    """The scaled errors: a row for each estimate that is judged, a column for each experiment."""
    errors = []

    def record(result, generator):
        errors.append(judge(result, generator))
        return 0

    replace(scenario, judge=record).coverage(experiments, **keys)
    return np.transpose(errors)


def assert_wide_enough(errors):
    assert np.mean(errors <= 1) >= 0.95 - 3 * np.sqrt(0.95 * 0.05 / len(errors))


def assert_right_width(errors):
    assert_wide_enough(errors)
    assert np.sqrt(np.mean(errors**2)) >= TYPICAL_ERROR * (1 - 3 / np.sqrt(2 * len(errors)))


@each(coverage.EXPONENTS)
def test_exponents(scenario):
    assert_right_width(*simulate_errors(scenario, judge_exponent, 120))


@each(coverage.EXPONENTS[2:])
def test_bootstrap(scenario):
    keys = {"intervals": "bootstrap", "resamples": 400}
    assert_right_width(*simulate_errors(scenario, judge_exponent, 60, **keys))


@each(coverage.EXPONENTS[3:])
def test_the_scenarios_defeat_the_usual_interval(scenario):
    assert scenario.by_statsmodels(100) < 0.7


def test_a_continuous_break_and_its_exponents():
    for errors in simulate_errors(coverage.BREAKS[3], judge_regimes, 40):
        assert_right_width(errors)


@each([coverage.BREAKS[1], coverage.BREAKS[5]])
def test_a_jump_and_its_exponents(scenario):
    place, below, above = simulate_errors(scenario, judge_regimes, 40)
    assert_right_width(below)
    assert_right_width(above)
    assert_wide_enough(place)


def test_a_break_that_differs_between_configurations():
    place, _, _ = simulate_errors(coverage.BREAKS[-1], judge_regimes, 40)
    assert_wide_enough(place)


@each([coverage.BREAKS[5]])
def test_the_interval_of_a_common_jump_excludes_most_of_the_range(scenario):
    """The data span a factor of 25. Each configuration has nine runs at random places in it.

    So one alone brackets its jump within about two ninths of the span, and 18 must do better.
    """

    def measure_width(result, _):
        (place,) = result.breaks
        return np.log(place.high / place.low) / np.log(25)

    width = replace(scenario, judge=measure_width).coverage(10)
    assert width < 2 / 9


@pytest.mark.parametrize(
    ("scenario", "judge"),
    [
        pytest.param(coverage.OTHERS[0], judge_new_measurement, id="prediction band"),
        pytest.param(coverage.OTHERS[3], judge_law, id="confidence band, uncertain constant"),
        pytest.param(coverage.OTHERS[4], judge_rating, id="parameter of a model"),
    ],
)
def test_bands_and_models(scenario, judge):
    assert_right_width(*simulate_errors(scenario, judge, 60))


@pytest.mark.parametrize("scenario", coverage.HARDER, ids=lambda scenario: scenario.name)
def test_a_robust_fit_keeps_the_rows_that_only_scatter_more(scenario):
    """No row is misprinted here, so hardly any experiment may lose one."""
    generator = np.random.default_rng(0)
    fits = [
        corrfit.fit(scenario.draw(generator), response="f", robust=True, **scenario.keys)
        for _ in range(40)
    ]
    errors = [fit.to_dict()["errors"] for fit in fits]
    assert sum(bool(each and each["set_aside"]) for each in errors) <= 1
