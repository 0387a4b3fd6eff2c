"""Bootstrap intervals against the published procedures, carried out here one resample at a time."""

import numpy as np
import pytest
from pytest import approx
from scipy import stats

import corrfit

LINE = {
    "response": "y",
    "model": "a + b * x",
    "parameters": {"a": 1, "b": 1},
    "intervals": "bootstrap",
}


@pytest.fixture
def runs():
    generator = np.random.default_rng(4)
    x = np.linspace(1, 5, 10)
    return {"x": x, "y": 2 + 3 * x + generator.normal(0, 0.4, 10)}


def test_a_model_has_percentiles_that_are_widened_for_a_small_sample(runs):
    """The tails are those of t √(n / (n − p)) in the normal distribution.

    A seed must always give the same interval, so the same resamples can be drawn here.
    """
    generator = np.random.default_rng(7)
    resamples = [generator.integers(10, size=10) for _ in range(200)]
    slopes = [np.polyfit(runs["x"][rows], runs["y"][rows], 1)[0] for rows in resamples]
    tail = stats.norm.sf(np.sqrt(10 / 8) * stats.t.ppf(0.9, 8))
    found = corrfit.fit(runs, **LINE, level=0.8, resamples=200, seed=7).parameters["b"]
    assert found.value == approx(np.polyfit(runs["x"], runs["y"], 1)[0])
    assert found.stderr == approx(np.std(slopes, ddof=1))
    assert [found.low, found.high] == approx(
        np.quantile(slopes, [tail, 1 - tail], method="nearest")
    )


def test_the_confidence_band_of_a_model_has_the_spread_of_the_refits(runs):
    generator = np.random.default_rng(7)
    resamples = [generator.integers(10, size=10) for _ in range(200)]
    refits = [np.polyval(np.polyfit(runs["x"][rows], runs["y"][rows], 1), 4) for rows in resamples]
    found = corrfit.fit(runs, **LINE, resamples=200, seed=7).predict(x=4)
    half_width = stats.t.ppf(0.975, 8) * np.std(refits, ddof=1)
    assert found.confidence_high - found.value == approx(half_width)


def test_a_model_resamples_whole_clusters(runs):
    """All five clusters have the same settings, so they leave 4 degrees of freedom."""
    x, rig = np.tile([1.0, 5], 5), np.repeat(np.arange(5), 2)
    y = runs["y"] + 3 * (x - runs["x"])
    own_slopes = (y[1::2] - y[::2]) / 4
    generator = np.random.default_rng(7)
    slopes = [own_slopes[generator.integers(5, size=5)].mean() for _ in range(200)]
    tail = stats.norm.sf(np.sqrt(5 / 4 * 9 / 8) * stats.t.ppf(0.8, 4))
    data = {"x": x, "y": y, "rig": rig}
    result = corrfit.fit(data, **LINE, cluster="rig", level=0.6, resamples=200, seed=7)
    found = result.parameters["b"]
    assert [found.low, found.high] == approx(
        np.quantile(slopes, [tail, 1 - tail], method="nearest")
    )


def studentise(design, responses, column, tested):
    """The t ratio, with the HC2 standard error, for each row of `responses`."""
    inverse = np.linalg.pinv(design)
    hat = design @ inverse
    residuals = responses - responses @ hat
    variance = residuals**2 @ (inverse[column] ** 2 / (1 - np.diag(hat)))
    return (responses @ inverse[column] - tested) / np.sqrt(variance)


def find_wild_p_value(design, response, column, tested):
    """The restricted wild bootstrap-t test of one coefficient, with Webb's six weights."""
    others, held = np.delete(design, column, axis=1), tested * design[:, column]
    fitted = held + others @ np.linalg.lstsq(others, response - held, rcond=None)[0]
    sizes = np.sqrt([0.5, 1, 1.5])
    weights = np.random.default_rng(8).choice([*sizes, *-sizes], (40_000, len(response)))
    resampled = studentise(design, fitted + weights * (response - fitted), column, tested)
    return np.mean(np.abs(resampled) >= np.abs(studentise(design, response, column, tested)))


@pytest.mark.parametrize("level", [0.8, 0.95])
def test_the_interval_of_a_power_law_ends_where_the_wild_bootstrap_test_rejects(level):
    flow = np.array([4.0, 5, 6, 7, 8, 10, 12, 15, 20, 30, 50, 90])
    drop = 0.02 * flow**1.8 * np.exp(np.random.default_rng(9).normal(0, 0.02 * np.sqrt(flow)))
    result = corrfit.fit(
        {"Q": flow, "dP": drop},
        response="dP",
        predictors=["Q"],
        columns={"Q": "L/min", "dP": "kPa"},
        intervals="bootstrap",
        level=level,
        resamples=40_000,
    )
    design = np.column_stack([np.ones(12), np.log(flow)])
    prefactor, exponent = result.prefactor, result.exponents["Q"]
    ends = [np.log([prefactor.low, prefactor.high]), [exponent.low, exponent.high]]
    margin = 4 * np.sqrt(2 * level * (1 - level) / 40_000)  # both sides draw at random
    for column, (low, high) in enumerate(ends):
        assert low < high
        for end in (low, high):
            p_value = find_wild_p_value(design, np.log(drop), column, end)
            assert p_value == approx(1 - level, abs=margin)
