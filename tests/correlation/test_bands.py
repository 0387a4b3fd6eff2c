"""Prediction intervals under weights and uncertain constants; and whose law it is."""

import numpy as np
import pytest
import statsmodels.api as sm
from pytest import approx

import corrfit

V = np.linspace(1, 9, 17)
DATA = {"V": V, "y": 3 * V**2 * np.random.default_rng(0).lognormal(0, 0.02, 17)}


def reloaded(fit, tmp_path):
    fit.correlation.save(tmp_path / "law.json")
    return corrfit.Correlation.load(tmp_path / "law.json")


def test_the_interval_follows_the_weights(tmp_path):
    correlation = reloaded(
        corrfit.fit(DATA, response="y", terms=["V^2"], weights="1/V^4"), tmp_path
    )
    peer = sm.WLS(DATA["y"], V**2, V**-4).fit().get_prediction((V**2)[:, None], weights=V**-4)
    found = correlation.predict(V=V)
    assert np.column_stack([found.low, found.high]) == approx(peer.conf_int(obs=True))


@pytest.mark.parametrize(
    "keys",
    [
        {"response": "f", "predictors": ["V"], "derived": {"f": "y / k^2"}},
        {"response": "y", "predictors": ["V/k"]},
        {"response": "f", "predictors": ["V*k"], "derived": {"f": "y * k"}},
        {"response": "f", "terms": ["1", "V^2"], "derived": {"f": "y / k"}},
    ],
)
def test_a_constant_that_cancels_does_not_widen_the_interval(tmp_path, keys):
    def interval(constant, **more):
        correlation = reloaded(corrfit.fit(DATA, constants={"k": constant}, **keys), tmp_path)
        found = correlation.predict(V=5, **more)
        found = found.related.get("y", found)
        return [found.low, found.high]

    unsure = {"value": 2, "uncertainty": "10 %"}
    assert interval(unsure) == approx(interval(2))
    # On another rig the constant's error is the fit's alone.
    assert np.ptp(interval(unsure, k=2)) > 2 * np.ptp(interval(2))


@pytest.mark.parametrize("series", [["steel", "brass"], [10.0, 16.0]])
def test_a_series_law_flags_the_rows_of_another(tmp_path, series):
    data = DATA | {"pipe": np.array(series)[np.arange(17) % 2]}
    first, _ = corrfit.fit(data, response="y", predictors=["V"], by="pipe").by.values()
    correlation = reloaded(first, tmp_path)
    with pytest.warns(corrfit.RangeWarning, match="pipe"):
        assert correlation.predict(data).flagged.tolist() == [bool(i % 2) for i in range(17)]
    assert correlation.inputs == {"V": ""}
    assert not correlation.predict(V=5).flagged
    assert "def y_" in correlation.export("python")


def test_turns_are_never_guessed():
    correlation = corrfit.fit(DATA, response="y", predictors=["V"], columns={"V": "rpm", "y": ""})
    assert correlation.predict(V=f"{np.pi / 6} rad/s").value == approx(
        correlation.predict(V=5).value
    )
    with pytest.raises(corrfit.CorrfitError, match="counts turns"):
        correlation.predict(V="0.1 Hz")


def test_the_interval_follows_weights_along_another_predictor(tmp_path):
    z = np.random.default_rng(1).permutation(V)
    data = DATA | {"z": z}
    correlation = reloaded(
        corrfit.fit(data, response="y", predictors=["V", "z"], weights="1/z^2"), tmp_path
    )
    x = sm.add_constant(np.log([V, z]).T)
    peer = sm.WLS(np.log(DATA["y"]), x, z**-2).fit().get_prediction(x, weights=z**-2)
    assert np.log(correlation.predict(V=V, z=z).high) == approx(peer.conf_int(obs=True)[:, 1])


def test_one_discounted_row_does_not_widen_the_interval_near_it():
    def width(weight):
        data = DATA | {"w": np.where(V == 5, weight, 1)}
        found = corrfit.fit(data, response="y", predictors=["V"], weights="w").predict(V=5)
        return found.high - found.low

    assert width(1e-8) == approx(width(0), rel=0.05)


def test_a_computed_series_is_flagged_too():
    data = DATA | {"D": 1 + np.arange(17) % 2}
    first, _ = corrfit.fit(data, response="y", predictors=["V"], by="D/2").by.values()
    with pytest.warns(corrfit.RangeWarning, match="D/2"):
        assert first.predict(V=5, D=[1, 2]).flagged.tolist() == [False, True]
