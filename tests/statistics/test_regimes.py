"""Regimes and the choice of terms, through `corrfit.fit`."""

import tracemalloc

import numpy as np
import pandas as pd
import pytest

import corrfit
from benchmarks import coverage


def fit(data, **keys):
    return corrfit.fit(data, response="f", predictors=["x"], **keys)


@pytest.fixture
def oregon(reference):
    return pd.read_csv(reference / "friction" / "oregon.csv").set_axis(["x", "f"], axis=1)


def test_oregon(oregon):
    result = fit(oregon, regimes={"over": "x", "count": 2})
    assert 2868 < result.breaks[0].value < 2903
    exponents = [regime.exponents["x"].value for regime in result.regimes]
    assert exponents == pytest.approx([-0.976, -0.210], abs=5e-4)
    assert result.cross_validate()["mape"] < fit(oregon).cross_validate()["mape"] / 3


def test_auto_finds_the_transition_in_the_oregon_data(oregon):
    assert any(2000 < at.value < 3500 for at in fit(oregon, regimes="auto").breaks)


def test_auto_picks_one_regime_where_there_is_no_break():
    generator = np.random.default_rng(0)
    results = [fit(coverage.uneven(generator), regimes="auto") for _ in range(20)]
    assert sum(bool(result.breaks) for result in results) <= 1
    assert results[0].exponents["x"].value == pytest.approx(coverage.EXPONENT, abs=0.05)


@pytest.mark.parametrize("continuous", [False, True])
def test_the_law_jumps_unless_asked_not_to_and_the_break_has_the_declared_unit(continuous):
    data = coverage.transition(np.random.default_rng(0), jump=0.5)
    result = fit(
        data, columns={"x": "l/min", "f": ""}, regimes={"count": 2, "continuous": continuous}
    )
    at = result.breaks[0].value
    below, above = result.predict(x=at * np.array([1 - 1e-9, 1 + 1e-9])).value
    assert above / below == (pytest.approx(1) if continuous else pytest.approx(1.5, rel=0.1))
    assert at == pytest.approx(coverage.BREAK, rel=0.5 if continuous else 0.1)


@pytest.mark.parametrize(
    "keys",
    [
        {"intervals": "hc3"},
        {"cluster": "rig"},
        {"intervals": "bootstrap", "resamples": 200},
        {"regimes": {"count": 2, "continuous": True}},
        {"regimes": "auto", "cluster": "rig"},
    ],
    ids=str,
)
def test_no_matrix_of_rows_by_rows(keys):
    data = coverage.transition(np.random.default_rng(0), jump=0.5, rigs=2222)
    fit(pd.DataFrame(data)[:100], **keys)  # so that imports are not counted
    tracemalloc.start()
    result = fit(data, **keys)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < result.n**2 / 4  # a thirty-second of such a matrix
