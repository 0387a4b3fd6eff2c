"""Slips that could give a wrong number in silence."""

import numpy as np
import pandas as pd
import pint
import pytest
from pytest import approx

import corrfit

X = np.arange(1.0, 13)


def codes(fit):
    return [finding.code for finding in fit.findings]


@pytest.mark.parametrize(
    ("unit", "formula", "is_flagged"),
    [
        ("rpm", "2*pi*a/60", True),
        ("rpm", "pi*a/30", True),
        ("kg/h", "a/3600", True),
        ("l/min", "a/60", True),
        ("mm", "pi*(a/1000)^2/4", True),
        ("mm", "0.001*a", True),
        ("kPa", "1000*a", True),
        ("psi", "a*6895", True),
        ("mm", "a^2/1e6", True),
        ("rpm", "2*pi*a", True),
        ("cm", "100*a/b", False),
        ("mm", "(a/1000)/(b/1000)", False),
        ("mm", "1000*a", False),
        ("m", "a/1000", False),
        ("rpm", "a/(2*pi)", False),
        ("mm", "pi*a^2/4", False),
    ],
)
def test_a_conversion_by_hand_is_a_finding(runs, unit, formula, is_flagged):
    keys = {"columns": {"a": unit, "b": unit, "y": ""}, "derived": {"z": formula}}
    fit = corrfit.fit(runs, response="y", predictors=["z"], **keys)
    assert ("converted-twice" in codes(fit)) == is_flagged


def test_labels_that_look_like_one_number_stay_apart():
    data = {"x": X, "y": X ** np.repeat([1, 2], 6), "table": ["4.1"] * 6 + ["4.10"] * 6}
    fit = corrfit.fit(data, response="y", predictors=["x"], by="table")
    assert [part.exponents["x"].value for part in fit.by.values()] == approx([1, 2])
    assert "similar-labels" in codes(fit)
    keys = {"columns": {"x": "", "y": "", "table": {"type": "label"}}, "where": "table == 4.10"}
    assert corrfit.fit(data, response="y", predictors=["x"], **keys).exponents["x"].value == approx(
        2
    )


def test_long_numbers_name_their_own_series():
    data = {"x": X, "y": X, "serial": 10**12 + np.repeat([1, 2], 6)}
    assert len(corrfit.fit(data, response="y", predictors=["x"], by=["serial"]).by) == 2


def test_a_blank_remark_differs_from_any_other():
    data = {"x": X, "y": X, "remark": ["bubbles", "leak", *[None] * 10]}
    for where, n in (("remark != 'bubbles'", 11), ("remark == ''", 10)):
        assert corrfit.fit(data, response="y", predictors=["x"], where=where).n == n
    with pytest.raises(corrfit.CorrfitError, match='Did you mean "leak"'):
        corrfit.fit(data, response="y", predictors=["x"], where="remark == 'Leak'")


def test_one_column_does_not_pass_for_two(study):
    with pytest.raises(corrfit.CorrfitError, match="both match"):
        study("", columns='a = "s"\nA = "K"').run()


def test_series_in_different_orders_are_refused():
    with pytest.raises(corrfit.CorrfitError, match="different indexes"):
        corrfit.fit({"x": pd.Series(X), "y": pd.Series(X)[::-1]}, response="y", predictors=["x"])


def test_an_infinite_value_in_a_frame_is_a_dropped_row():
    fit = corrfit.fit({"x": X, "y": np.where(X == 3, np.inf, X)}, response="y", predictors=["x"])
    assert fit.findings[0].lines == (3,)


@pytest.mark.parametrize(("given", "points"), [(1, 1), ("u", 1), ("±2 %", 0.02 * 50)])
def test_the_uncertainty_of_a_percentage(given, points):
    data = {"x": X, "y": 50 + 1e-6 * np.sin(X), "u": np.ones(12)}
    columns = {"x": "", "y": {"unit": "%", "uncertainty": given}}
    fit = corrfit.fit(data, response="y", terms=["1", "x"], columns=columns)
    assert fit.to_dict()["uncertainty"]["budget"][0]["effect"] == approx(points)


def test_a_slope_is_in_the_declared_units_but_a_ratio_is_reduced():
    data = {"x": X, "D": np.sqrt(X), "y": 2 * X + X**2, "p": 3 * X / 100 / np.sqrt(X)}
    columns = {"x": "cm", "D": "m", "y": "m", "p": "kPa"}
    fit = corrfit.fit(data, response="y", terms=["x", "x^2"], columns=columns)
    assert fit.equation == "y = 2 * x + 1 * x^2"
    assert fit.predict(x="0.1 m").value == approx(120)
    fit = corrfit.fit(data, response="p", terms=["x/D"], columns=columns)
    assert fit.parameters["x/D"].value == approx(3)


def test_a_polynomial_stays_in_celsius_but_a_lone_fourth_power_does_not():
    columns, terms = {"x": "°C", "y": ""}, ["1", "x", "x^2", "x^3", "x^4"]
    fit = corrfit.fit({"x": X, "y": 1 + X**4}, response="y", terms=terms, columns=columns)
    assert fit.parameters["1"].value == approx(1)
    fit = corrfit.fit(
        {"x": X, "y": (X + 273.15) ** 4}, response="y", terms=["x^4"], columns=columns
    )
    assert fit.parameters["x^4"].value == approx(1)


def test_starting_values_and_bounds_may_bring_units():
    data, columns = {"h": X, "Q": 3 * (X - 0.5) ** 1.5}, {"h": "cm", "Q": "l/s"}
    keys = {"response": "Q", "model": "a * (h - h0)^n", "columns": columns}
    start = {"a": 1, "n": 1, "h0": "1 mm"}
    fit = corrfit.fit(data, parameters=start, bounds={"h0": ["-1 m", "9 mm"]}, **keys)
    assert fit.parameters["h0"].value == approx(0.5)
    fit = corrfit.fit(data, parameters=start, fixed={"h0": "5 mm"}, regimes={"at": [6.5]}, **keys)
    assert [part.parameters["a"].value for part in fit.regimes] == approx([3, 3])


def test_a_pint_quantity_serves_as_a_constant():
    constants = {"D": pint.Quantity(2, "m")}
    keys = {"columns": {"x": "cm", "y": ""}, "constants": constants, "where": None}
    fit = corrfit.fit({"x": X, "y": X}, response="y", predictors=["x/D"], **keys)
    assert fit.prefactor.value == approx(200)


def test_declared_uncertainties_show_uneven_scatter_that_few_rows_hide():
    columns = {"x": "", "y": {"uncertainty": "2 %"}}
    y = X**2 * np.random.default_rng(0).lognormal(0, 0.02, 12)
    keys = {"response": "y", "terms": ["x^2"], "columns": columns}
    assert "uneven-scatter" in codes(corrfit.fit({"x": X, "y": y}, **keys))
    assert codes(corrfit.fit({"x": X, "y": y}, weights="uncertainty", **keys)) == []


def test_a_fixed_temperature_is_never_converted_by_guess():
    keys = {"response": "R", "model": "R0 + b*(T - T0)", "parameters": {"R0": 1, "b": 1}}
    data, keys["columns"] = {"T": X + 20, "R": 100 + 0.4 * X}, {"T": "°C", "R": "ohm"}
    for given in ("68 °F", "room", "293.15 K"):
        fit = corrfit.fit(data, fixed={"T0": given}, constants={"room": "20 °C"}, **keys)
        assert fit.parameters["R0"].value == approx(100)
    keys["model"] = "R0 + b*(T + T0)"  # T0 may be a temperature or a difference
    with pytest.raises(corrfit.CorrfitError, match="Give it in °C"):
        corrfit.fit(data, fixed={"T0": "293.15 K"}, **keys)


def test_a_check_tells_apart_series_that_differ_by_a_space(study, runs):
    text = '[fits.f]\nresponse = "y"\npredictors = []\nby = "rig"\n[[checks]]\n'
    loaded = study(text + 'value = "f.by.*.n"\npublished = ["10", "14"]')
    runs.assign(rig=["a b"] * 10 + ["ab"] * 14).to_csv("runs.csv", index=False)
    assert [check.computed for check in loaded.run().checks] == [10, 14]
