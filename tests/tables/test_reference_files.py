import json

import numpy as np
import pandas as pd
import pytest
from click.testing import CliRunner
from numpy.testing import assert_array_equal
from scipy.optimize import curve_fit

import corrfit
from corrfit.cli import main
from corrfit.tables import read_table


@pytest.mark.parametrize("folder", ["lab-files", "friction", "keyhole"])
def test_laboratory_files_read_as_pandas_does_when_told_how(reference, folder):
    paths = sorted((reference / folder).glob("*.csv"))
    assert paths
    for path in paths:
        skipped = [1] if "units-row" in path.name else []
        frame = pd.read_csv(path, skiprows=skipped, skipinitialspace=True, na_values="—")
        table = read_table(path)
        expected = frame.select_dtypes("number").dropna(axis=1, how="all")
        assert [column.header for column in table.columns if column.is_numeric] == list(expected)
        for header, values in expected.items():
            assert table.find(header).numbers() == pytest.approx(values, rel=1e-14, nan_ok=True)
        assert all(column.unit for column in table.columns if column.unit_text)


def test_nist_files(reference):
    paths = sorted(reference.glob("nist-*/*.dat"))
    assert paths
    for path in paths:
        table = read_table(path, header_row=60)
        assert table.columns[0].header == "y"
        numbers = np.column_stack([column.numbers() for column in table.columns])
        assert_array_equal(numbers, np.loadtxt(path, skiprows=60))


def exponent(fit, name):
    """An exponent and half its interval, as the notes on the reference data give them."""
    estimate = fit["exponents"][name]
    return estimate["value"], (estimate["high"] - estimate["low"]) / 2


@pytest.fixture
def fitted(reference):
    def fitted(file, response, predictor, *options):
        arguments = ["--response", response, "--predictors", predictor, *options, "--json"]
        result = CliRunner().invoke(main, ["fit", str(reference / file), *arguments])
        assert result.exit_code == 0, result.output
        return json.loads(result.stdout)["fits"]["fit"]

    return fitted


def test_dosing_tube(fitted):
    fit = fitted("lab-files/dosing-tube.csv", "Head loss", "Flow rate")
    assert fit["prefactor"]["value"] == pytest.approx(0.001092, abs=5e-7)
    assert exponent(fit, "Flow rate") == pytest.approx((1.086, 0.025), abs=5e-4)


def test_oregon(fitted, reference):
    fit = fitted("friction/oregon.csv", "f_darcy", "Re", "--where", "Re < 2000")
    assert fit["prefactor"]["value"] == pytest.approx(62.42, abs=5e-3)
    assert exponent(fit, "Re") == pytest.approx((-0.9873, 0.0092), abs=5e-5)
    keys = {"response": "f_darcy", "predictors": ["Re"], "regimes": {"over": "Re", "count": 2}}
    split = corrfit.fit(reference / "friction/oregon.csv", **keys).to_dict()
    assert 2868 <= split["breaks"][0]["value"] <= 2903
    slopes = [regime["exponents"]["Re"]["value"] for regime in split["regimes"]]
    assert slopes == pytest.approx([-0.976, -0.210], abs=5e-4)


def test_stanton_and_pannell(fitted):
    name, where = "Reynolds number", ("--where", "4000 < Reynolds_number < 1e5")
    fit = fitted("friction/stanton-pannell.csv", "8 * `Friction coefficient`", name, *where)
    assert (fit["n"], fit["prefactor"]["value"]) == (183, pytest.approx(0.3516, abs=5e-5))
    assert exponent(fit, name) == pytest.approx((-0.2606, 0.0027), abs=5e-5)


def test_nikuradse(fitted):
    fit = fitted("friction/nikuradse.csv", "10^target / 100", "r_k,10^log_Re")
    assert (fit["n"], fit["metrics"]["r2"]) == (362, pytest.approx(0.934, abs=5e-4))
    assert "wrong-form" in [finding["code"] for finding in fit["findings"]]


@pytest.mark.parametrize(
    ("file", "response", "predictor", "places"),
    [
        ("flow-loop-us-units.csv", "Pressure Globe", "Flow Rate", [4, 2]),
        ("pipe-friction-units-row.csv", "直管阻力压降", "Q", [2, 1]),
        ("pipe-friction-units-row.csv", "λ", "Re", [7, 6]),
        ("green-river-rating.csv", "q", "stage", [2, 1]),
    ],
)
def test_plain_fits_agree_with_numpy(fitted, reference, file, response, predictor, places):
    frame = pd.read_csv(reference / "lab-files" / file).iloc[:, places]
    y, x = np.log(frame.apply(pd.to_numeric, errors="coerce").dropna().to_numpy().T)
    fit = fitted(f"lab-files/{file}", response, predictor)
    found = fit["exponents"][predictor]["value"], np.log(fit["prefactor"]["value"])
    assert found == pytest.approx(np.polyfit(x, y, 1), rel=1e-9)


def test_a_rating_curve_from_a_study_file(reference, tmp_path):
    path = reference / "lab-files/green-river-rating.csv"
    (tmp_path / "study.toml").write_text(
        f"format = 1\ndata.file = '{path}'\ncolumns = {{ stage = 'ft', q = 'cfs' }}\n"
        "[fits.rating]\nresponse = 'q'\nmodel = 'a * (stage - h0)^n'\n"
        "parameters = { a = 300, h0 = 0, n = 1.5 }\n",
        encoding="utf-8",
    )
    fit = corrfit.load_study(tmp_path / "study.toml").run().to_dict()["fits"]["rating"]
    frame = pd.read_csv(path)
    expected, _ = curve_fit(
        lambda h, a, h0, n: a * (h - h0) ** n, frame.stage, frame.q, [300, 0, 1.5], ftol=1e-14
    )
    assert [p["value"] for p in fit["parameters"].values()] == pytest.approx(expected, rel=1e-5)
