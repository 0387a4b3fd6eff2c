"""Each fault is named, and clean data are left in peace."""

import numpy as np
import pandas as pd
import pytest

import corrfit
from benchmarks import false_alarms


def found(data, response="y", **keys):
    return {each.code: each for each in corrfit.fit(data, response=response, **keys).findings}


def noise(n, scatter=0.03, seed=0):
    return np.exp(np.random.default_rng(seed).normal(0, scatter, n))


def heat_transfer(prandtl, n):
    reynolds = np.geomspace(1e4, 1e5, n)
    return {"Re": reynolds, "Pr": prandtl, "y": 0.023 * reynolds**0.8 * prandtl**0.4 * noise(n)}


@pytest.mark.parametrize("prandtl", [7.0, 1.0])
def test_a_constant_predictor_has_no_exponent(prandtl):
    data = heat_transfer(np.full(20, prandtl), 20)
    result = corrfit.fit(data, response="y", predictors=["Re", "Pr"])
    assert set(result.exponents["Pr"].to_dict().values()) == {None}
    assert result.exponents["Re"].low < 0.8 < result.exponents["Re"].high
    assert ("undetermined", ("Pr",)) in [(f.code, f.variables) for f in result.findings]


@pytest.mark.parametrize("order", [[0, 1, 2, 3, 4, 5], [2, 5, 0, 3, 1, 4]])
def test_a_predictor_that_barely_varies(order):
    prandtl = np.array([0.6948, 0.6950, 0.6951, 0.6954, 0.6955, 0.6957])[order]
    finding = found(heat_transfer(prandtl, 6), predictors=["Re", "Pr"])["weakly-determined"]
    assert finding.variables == ("Pr",)
    assert "0.6948 to 0.6957" in finding.message


@pytest.mark.parametrize("scatter", [0, 0.001, 0.03])
@pytest.mark.parametrize("digits", [3, 4, 6])
def test_predictors_that_only_rounding_sets_apart(scatter, digits):
    diameter = np.linspace(0.011, 0.057, 25)
    a, b = ([float(f"{v:.{digits}g}") for v in top / diameter] for top in (0.0013, 0.77))
    data = {"a": a, "b": b, "y": diameter**-0.5 * noise(25, scatter)}
    finding = found(data, predictors=["a", "b"])["weakly-determined"]
    assert finding.variables == ("a", "b")
    assert "sum" in finding.message


def test_the_cause_is_traced_to_what_was_measured():
    diameter = np.linspace(10, 60, 12)
    finding = found(
        {"D": diameter, "y": diameter**-0.5 * noise(12)},
        columns={"D": "mm", "y": ""},
        constants={"eps": "0.1 mm", "L": "2 m"},
        predictors=["eps/D", "L/D"],
    )["undetermined"]
    assert "eps and L are the same" in finding.message


def test_nikuradse_is_no_power_law(reference):
    table = pd.read_csv(reference / "friction" / "nikuradse.csv")
    derived = {"Re": "10^log_Re", "f": "10^target / 100"}
    result = corrfit.fit(table, response="f", predictors=["Re", "r_k"], derived=derived)
    assert result.metrics["r2"] == pytest.approx(0.934, abs=5e-4)
    assert "wrong-form" in [finding.code for finding in result.findings]


def test_a_misprint_is_named_by_its_line_in_the_file(tmp_path):
    table = pd.DataFrame(heat_transfer(np.ones(15), 15))
    table.loc[12, "y"] *= 10
    table.loc[2, "y"] = np.nan
    table.to_csv(tmp_path / "runs.csv", index=False)
    findings = found(tmp_path / "runs.csv", predictors=["Re"])
    lines = {code: finding.lines for code, finding in findings.items()}
    assert lines == {"rows-dropped": (4,), "influential-row": (14,)}


@pytest.mark.parametrize("labelled", [False, True])
def test_rows_that_err_alike(labelled):
    rig, x = np.divmod(np.arange(108), 9)
    data = {"x": x + 1.0, "pitch": rig + 1.0}
    data["y"] = data["x"] ** -0.2 * data["pitch"] ** 0.3 * noise(12, 0.1, 1)[rig] * noise(108)
    data |= {"rig": [f"R{each}" for each in rig]} if labelled else {}
    findings = found(data, predictors=["x", "pitch"])
    assert findings["clustered-rows"].variables == (("rig",) if labelled else ("pitch",))
    assert not found(data, predictors=["x", "pitch"], cluster="pitch")


def test_uneven_scatter_and_its_remedy():
    x = np.geomspace(1, 20, 80)
    data = {"x": x, "y": x**-0.25 * noise(80, 0.2 / x**0.5)}
    assert "uneven-scatter" in found(data, predictors=["x"])
    assert not found(data, predictors=["x"], weights="x")


def test_a_fit_that_only_a_shared_variable_makes_good():
    data = {"V": np.linspace(1, 8, 30), "dP": 100 * noise(30, 0.2)}
    findings = found(data, "f", derived={"f": "dP / V^2", "Re": "25000 * V"}, predictors=["Re"])
    assert findings["shared-variable"].variables == ("V",)


def test_too_few_points():
    assert list(found(heat_transfer(np.ones(3), 3), predictors=["Re"])) == ["few-points"]


def test_clean_data_rarely_raise_anything():
    counts = np.array(
        [
            sum(map(bool, false_alarms.alarms(design, n, 12)))
            for design in false_alarms.DESIGNS.values()
            for n in (8, 20, 100)
        ]
    )
    assert counts.mean() <= 12 / 10
    assert counts.reshape(-1, 3).sum(axis=1).max() <= 6


@pytest.mark.parametrize("design", false_alarms.DESIGNS)
@pytest.mark.parametrize("n", [8, 1000])
def test_exact_data_raise_nothing(design, n):
    assert false_alarms.alarms(false_alarms.DESIGNS[design], n, 1, scatter=0.0) == [set()]


@pytest.mark.parametrize("digits", [3, 4, 5, 8])
@pytest.mark.parametrize("n", [12, 60])
def test_a_rounded_table_of_an_exact_law_raises_nothing(digits, n):
    x = np.linspace(4000, 1e5, n).round()
    y = [float(f"{value:.{digits}g}") for value in 0.023 * x**0.8]
    assert not found({"x": x, "y": y}, predictors=["x"])
