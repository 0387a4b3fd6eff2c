"""Predictions with uncertain inputs, a new run's own error, breaks and selected terms."""

import json
import warnings

import numpy as np
import pandas as pd
import pytest
from scipy import stats

import corrfit

Z = stats.norm.ppf(0.975)
NOISE = np.random.default_rng(5).normal(size=40)
V = np.geomspace(1, 10, 40)


def half_width(prediction):
    return np.log(prediction.high / prediction.value)


def reload(fit, tmp_path):
    fit.correlation.save(tmp_path / "fit.json")
    return corrfit.Correlation.load(tmp_path / "fit.json")


@pytest.fixture(scope="module")
def power():
    runs = {"V": V, "F": 3 * V**1.5 * np.exp(0.03 * NOISE)}
    return corrfit.fit(
        pd.DataFrame(runs), columns={"V": "m/s", "F": "N"}, response="F", predictors=["V"]
    )


@pytest.mark.parametrize(
    "given",
    [
        {"V": "4 ± 0.2 m/s"},
        {"V": "400 +- 20 cm/s"},
        {"V": "(400 +/- 20) cm/s"},
        {"V": "400 cm/s ± 20"},
        {"V": "4 m/s ± 200 mm/s"},
        {"V": "4 ± 5 %"},
        {"V": "4 m/s ± 2.5 % + 0.1 m/s"},
        {"V": 4, "uncertainty": {"V": "5 %"}},
        {"V": 4, "uncertainty": {"V": 0.2}},
    ],
)
def test_an_uncertain_input_widens_the_band_by_its_exponent(power, given):
    plain, found = power.predict(V=4), power.predict(**given)
    effect = Z * 0.05 * power.exponents["V"].value
    assert found.value == pytest.approx(plain.value)
    assert half_width(found) == pytest.approx(np.hypot(half_width(plain), effect))
    assert found.confidence_low < plain.confidence_low


@pytest.mark.parametrize(
    ("given", "words"),
    [
        ({"V": "4 ± "}, "cannot read"),
        ({"V": "4 m/s ± 2 kg"}, "like unit"),
        ({"V": 4, "uncertainty": "2 %"}, "name of each variable"),
        ({"V": 4, "uncertainty": {"W": 1}}, 'no variable "W"'),
        ({"V": 4, "uncertainty": {"V": -1}}, "negative"),
        ({"V": "4 ± 1 %", "uncertainty": {"V": 1}}, "twice"),
        ({"V": [2, 3], "uncertainty": {"V": [1, 2, 3]}}, "do not match"),
    ],
)
def test_a_faulty_uncertainty_is_refused(power, given, words):
    with pytest.raises(corrfit.CorrfitError, match=words):
        power.predict(**given)


def test_an_uncertainty_too_large_for_linear_propagation_is_flagged(power):
    with pytest.warns(corrfit.RangeWarning, match="bends"):
        assert power.predict(V="4 ± 40 %").flagged


def test_temperatures_and_percentages_take_their_uncertainty_as_a_difference():
    runs = {"T": 10 * V, "RH": 50 + 10 * NOISE[::-1]}
    runs["y"] = 2 * runs["T"] + 3 * runs["RH"] + 1e-6 * NOISE
    columns = {"T": "°C", "RH": "%", "y": ""}
    fit = corrfit.fit(pd.DataFrame(runs), columns=columns, response="y", terms=["1", "T", "RH"])
    found = fit.predict(T="104 ± 1.8 °F", RH="50 ± 2 %")
    assert [found.value, found.high - found.value] == pytest.approx([230, Z * np.hypot(2, 6)])


def test_an_input_in_both_groups_is_one_source_of_error():
    runs = pd.DataFrame({"V": V, "dp": V**1.75 * np.exp(0.01 * NOISE)})
    fit = corrfit.fit(runs, derived={"f": "dp / V^2"}, response="f", predictors=["V"])
    plain, found = (fit.predict(V=text).related["dp"] for text in ("4", "4 ± 3 %"))
    effect = Z * 0.03 * (2 + fit.exponents["V"].value)
    assert half_width(found) == pytest.approx(np.hypot(half_width(plain), effect))


def test_the_weight_of_a_new_run_gives_the_interval_of_statsmodels(tmp_path):
    import statsmodels.api as sm

    u = np.where(np.arange(40) % 2, 0.01, 0.06)
    runs = pd.DataFrame({"V": V, "F": 3 * V**1.5 * np.exp(u * NOISE), "u": u})
    saved = reload(corrfit.fit(runs, response="F", predictors=["V"], weights="1/u^2"), tmp_path)
    peer = sm.WLS(np.log(runs["F"]), sm.add_constant(np.log(V)), weights=u**-2).fit()
    for own in (0.01, 0.06):
        expected = peer.get_prediction([1, np.log(3)], weights=own**-2).conf_int(obs=True)[0]
        found = saved.predict(V=3, u=own)
        assert np.log([found.low, found.high]) == pytest.approx(expected)
    assert list(saved.inputs) == ["V"]


def test_a_new_runs_own_uncertainty_replaces_the_declared_one():
    runs = pd.DataFrame({"V": V, "F": 3 * V**1.5 * np.exp(0.03 * NOISE)})
    keys = {"columns": {"V": "", "F": {"unit": "", "uncertainty": "3 %"}}, "scatter": "declared"}
    fit = corrfit.fit(runs, response="F", predictors=["V"], **keys)
    found = fit.predict(V=3, uncertainty={"F": "0.5 %"})
    of_law = np.log(found.confidence_high / found.value)
    assert half_width(found) == pytest.approx(np.hypot(of_law, Z * 0.005), rel=1e-3)


def test_the_command_takes_uncertainties_from_text_and_from_a_column(power, cli):
    power.correlation.save("fit.json")
    expected = power.predict(V=[4, 5], uncertainty={"V": [0.2, 0.1]})
    single = json.loads(cli("predict", "fit.json", "V=4 ± 0.2 m/s", "--json").stdout)
    assert single["high"] == pytest.approx(expected.high[0])
    pd.DataFrame({"V [m/s]": [4, 5], "sd [cm/s]": [20, 10]}).to_csv("new.csv", index=False)
    output = cli("predict", "fit.json", "--data", "new.csv", "--uncertainty", "V=sd", "--json")
    assert json.loads(output.stdout)["high"] == pytest.approx(expected.high)


def test_a_point_inside_the_interval_of_a_break_is_flagged_and_covers_both_laws(tmp_path):
    x = np.concatenate([np.geomspace(1, 3, 20), np.geomspace(4, 10, 20)])
    runs = pd.DataFrame({"x": x, "y": np.where(x < 3.5, 1, 2) * x * np.exp(0.01 * NOISE)})
    fit = corrfit.fit(runs, response="y", predictors=["x"], regimes={"over": "x", "count": 2})
    saved = reload(fit, tmp_path)
    with pytest.warns(corrfit.RangeWarning, match="interval of a break"):
        found = saved.predict(x=np.array([2, 3.1, 3.9, 5]))
    assert found.flagged.tolist() == [False, True, True, False]
    assert (found.confidence_low[1:3] < [3.11, 3.91]).all()
    assert (found.confidence_high[1:3] > [6.19, 7.79]).all()
    assert (found.high / found.low)[[0, 3]].max() < 1.06
    with pytest.warns(corrfit.RangeWarning, match="within its uncertainty"):
        assert saved.predict(x="2.9 ± 0.1").high > 5.8


def test_a_fit_and_its_predictions_say_that_they_do_not_allow_for_selection(tmp_path):
    runs = pd.DataFrame({"V": V, "F": 3 * V**1.5 * np.exp(0.03 * NOISE)})
    fit = corrfit.fit(runs, response="F", predictors=["V"], log_terms="quadratic", select=True)
    assert "The intervals do not allow for this choice" in " ".join(str(fit).split())
    assert "selected" not in [finding.code for finding in fit.findings]
    with warnings.catch_warnings():
        warnings.simplefilter("error")
        assert "selection" in reload(fit, tmp_path).predict(V=3).notes[0]
