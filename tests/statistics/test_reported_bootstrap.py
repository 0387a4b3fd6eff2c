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
