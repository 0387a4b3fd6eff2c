"""Expressions as a user meets them: in fits to synthetic data with known answers."""

import numpy as np
import pytest

import corrfit

X = np.linspace(1, 5, 12)
T = np.array([20, 65, 35, 80, 25, 50, 70, 30, 45, 75, 40, 60.0])


def parameters(result):
    return {name: estimate["value"] for name, estimate in result.to_dict()["parameters"].items()}


@pytest.mark.parametrize("name", ["lambda", "E", "I", "N", "λ", "Δp", "e", "pi", "min", "Re_D"])
def test_usable_names(name):
    result = corrfit.fit(
        {name: X, "y": 3 * X**4}, response="y", predictors=["z"], derived={"z": f"{name}^2"}
    )
    assert result.exponents["z"].value == pytest.approx(2)


def test_the_micro_sign_is_mu():
    keys = {"constants": {"\u00b5": 2}, "derived": {"z": "x * \u03bc"}}
    result = corrfit.fit({"x": X, "y": 6 * X}, response="y", predictors=["z"], **keys)
    assert result.to_dict()["prefactor"]["value"] == pytest.approx(3)


def test_a_cycle_is_spelt_out_at_its_place(tmp_path):
    path = tmp_path / "study.toml"
    path.write_text('format = 1\n[derived]\na = "2 * b"\nb = "c"\nc = "a + 1"', encoding="utf-8")
    with pytest.raises(
        corrfit.CorrfitError, match=r"study.toml, \[derived\] a: .*a -> b -> c -> a"
    ):
        corrfit.load_study(path).run()


def test_a_long_chain_of_derived_quantities():
    derived = {f"z{i}": f"z{i + 1}^2 / x" for i in range(1200)} | {"z1200": "x"}
    x = 2.0 ** np.arange(6)
    result = corrfit.fit({"x": x, "y": x**3}, response="y", predictors=["z0"], derived=derived)
    assert result.exponents["z0"].value == pytest.approx(3)


@pytest.mark.parametrize(
    ("unit", "y", "form", "expected"),
    [
        ("kPa", 2 + 3 * X**2, ["1", "Q^2"], {"1": (2, "kPa"), "Q^2": (3, "kPa/(l/s)^2")}),
        ("kPa", 2 + 3 * np.log(X), ["1", "ln(Q)"], {"1": (2, "kPa"), "ln(Q)": (3, "kPa")}),
        ("kPa", 2 + 3 * T, ["1", "T"], {"1": (2, "kPa"), "T": (3, "kPa/K")}),
        ("°C", 2 + 3 * X, ["1", "Q"], {"1": (2, "°C"), "Q": (3, "K/(l/s)")}),
        ("kPa", 2 * (X - 0.5) ** 1.5, "a * (Q - b)^1.5", {"b": (0.5, "l/s")}),
        ("kPa", 2 * (T - 5), "a * (T - b)", {"a": (2, "kPa/K"), "b": (5, "°C")}),
        ("cP", 2 * np.exp(90 / (T + 273.15)), "a * exp(b/T)", {"a": (2, "cP"), "b": (90, "K")}),
    ],
)
def test_parameters_are_in_the_declared_units(unit, y, form, expected):
    keys = {"terms": form}
    if isinstance(form, str):
        keys = {"model": form, "parameters": {"a": 1, "b": 0.1}}
    columns = {"Q": "l/s", "T": "°C", "y": unit}
    result = corrfit.fit({"Q": X, "T": T, "y": y}, response="y", columns=columns, **keys)
    units = result.to_dict()["parameter_units"]
    for name, (value, text) in expected.items():
        assert (parameters(result)[name], units[name]) == (pytest.approx(value), text)


def test_fahrenheit_stays_on_its_scale():
    columns = {"T": "°F", "y": "°F", "Q": "l/s"}
    data = {"T": T, "Q": X, "y": 2 + 3 * T + 0.5 * T**2 + 4 * X}
    result = corrfit.fit(data, response="y", terms=["1", "T", "T^2", "Q"], columns=columns)
    assert result.to_dict()["equation"] == "y = 2 + 3 * T + 0.5 * T^2 + 4 * Q"
    assert result.to_dict()["units"] == columns
    data["y"] = 2 * (T - 5) ** 1.5
    keys = {"model": "a * (T - b)^n", "parameters": {"a": 1, "b": 0, "n": 1}}
    result = corrfit.fit(data, response="y", columns=columns, **keys)
    assert parameters(result) == pytest.approx({"a": 2, "b": 5, "n": 1.5})


def test_a_parameter_in_si_gets_the_plain_name():
    columns = {"rho": "kg/m^3", "v": "m/s", "dp": "Pa"}
    data = {"rho": T, "v": X, "dp": 1400 * T * X}
    result = corrfit.fit(data, response="dp", terms=["rho * v"], columns=columns)
    assert result.to_dict()["parameter_units"] == {"rho * v": "m/s"}


def test_a_model_that_cannot_balance():
    keys = {"model": "Q^2 * exp(a)", "parameters": {"a": 1}, "columns": {"Q": "l/s", "y": "kPa"}}
    with pytest.raises(corrfit.CorrfitError, match=r"cannot equal y \(kPa\)"):
        corrfit.fit({"Q": X, "y": X}, response="y", **keys)


def test_a_derived_rise_in_celsius_is_a_difference():
    result = corrfit.fit(
        {"q": X, "y": 7 * X},
        response="y",
        terms=["1", "dT"],
        columns={"q": "W", "y": "mm"},
        derived={"dT": {"expression": "q / 2 [W/K]", "unit": "°C"}},
    )
    assert parameters(result) == pytest.approx({"1": 0, "dT": 14}, abs=1e-9)
