"""A failed fit is not a result, and hides no other. All the data are synthetic."""

import json

import numpy as np
import pandas as pd
import pytest
import statsmodels.api as sm
from click.testing import CliRunner
from pytest import approx

import corrfit
from corrfit.cli import main

X = np.linspace(1, 10, 12)
SATURATION = {"response": "y", "model": "a*(1 - exp(-k*x))", "bounds": {"k": [0, 100]}}
STUDY = """format = 1
data.file = "runs.csv"
columns = { x = "", y = "" }
[fits.bad]
response = "y"
model = "a*(1 - exp(-k*x))"
parameters = ["a", "k"]
bounds = { k = [0, 100] }
[fits.good]
response = "y"
predictors = ["x"]
[[checks]]
value = "bad.parameters.a"
published = "3"
[[checks]]
value = "good.exponents.x"
published = "1.5"
"""


def find(result, code):
    return [finding for finding in result.findings if finding.code == code]


@pytest.fixture
def folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    pd.DataFrame({"x": X, "y": X**1.5}).to_csv("runs.csv", index=False)
    (tmp_path / "study.toml").write_text(STUDY)
    return tmp_path


def test_the_other_fits_are_kept(folder):
    results = corrfit.load_study("study.toml").run()
    assert results.fits["good"].exponents["x"].value == approx(1.5)
    assert results.failures["bad"].place.line == 4
    with pytest.raises(corrfit.CorrfitError, match="did not converge"):
        results.fits["bad"]
    assert [check.verdict for check in results.checks] == ["failed", "reproduced"]
    assert "did not converge" in results._repr_html_()


def test_the_commands_show_the_failure(folder):
    printed = CliRunner().invoke(main, ["fit", "study.toml", "--json"])
    content = json.loads(printed.stdout)
    assert (printed.exit_code, [*content["fits"]], [*content["failures"]]) == (2, ["good"], ["bad"])
    for command, status in (["check"], 1), (["report", "--format", "md"], 2):
        printed = CliRunner().invoke(main, [*command, "study.toml"])
        assert printed.exit_code == status
        assert "bad: FAILED" in printed.stdout
    assert "did not converge" in (folder / "study-report" / "report.md").read_text("utf-8")


def test_a_mistake_in_the_keys_stops_the_study(folder):
    with pytest.raises(corrfit.CorrfitError, match="k starts at -1"):
        corrfit.Study.from_text(STUDY.replace('["a", "k"]', "{ a = 1, k = -1 }")).run()


def test_a_failed_series_is_a_finding():
    data = {"x": [*X, *X], "y": [*X**1.5, *(4 - 4 * np.exp(-X / 3))], "rig": [*"A" * 12, *"B" * 12]}
    result = corrfit.fit(data, parameters=["a", "k"], by="rig", **SATURATION)
    assert (result.n, list(result.by)) == (12, ["B"])
    assert result.by["B"].parameters["k"].value == approx(1 / 3)
    assert find(result, "failed-series")[0].lines == tuple(range(1, 13))


def test_a_local_minimum_is_left_or_reported():
    x = np.linspace(0, 20, 41)
    keys = {"response": "y", "model": "sin(b*x)", "parameters": {"b": 1.4}}
    data = {"x": x, "y": np.sin(1.759 * x)}
    result = corrfit.fit(data, **keys)
    assert result.parameters["b"].value == approx(1.759)
    assert find(result, "other-start")
    confined = corrfit.fit(data, bounds={"b": (1.3, 1.5)}, **keys)
    assert find(confined, "poor-fit")
    assert not any(finding.lines for finding in confined.findings)


@pytest.mark.parametrize("keys", [{"predictors": ["x"], "fixed": {"x": 1}}, {"terms": ["x"]}])
def test_any_form_can_fit_poorly(keys):
    assert find(corrfit.fit({"x": X, "y": 20 - X}, response="y", **keys), "poor-fit")


def test_a_threshold_is_found_and_explained():
    x = np.arange(12.0)
    y = np.where(x < 5.5, 1, 5) + 0.1 * np.cos(3 * x)
    starts = {"a": 1, "b": 5, "x0": 2.5}
    result = corrfit.fit(
        {"x": x, "y": y}, response="y", model="if(x < x0, a, b)", parameters=starts
    )
    assert [result.parameters[k].value for k in "ab"] == approx([y[:6].mean(), y[6:].mean()])
    message = find(result, "undetermined")[0].message
    assert "between 5 and 6" in message
    assert "regimes" in message


@pytest.mark.parametrize(("log", "response"), [("log10", "log10(y)"), ("ln", "-ln(y)")])
def test_errors_of_a_logarithm_are_those_of_its_argument(runs, log_fit, log, response):
    result = corrfit.fit(runs, response=response, terms=["1", f"{log}(a)", f"{log}(b)"])
    c, m, n = log_fit(runs.y, runs.a, runs.b)
    errors = np.exp(c) * runs.a**m * runs.b**n / runs.y - 1
    assert [result.metrics["mape"], result.metrics["bias"]] == approx(
        [errors.abs().mean(), errors.mean()]
    )
    assert "Mean error of y" in repr(result)
    power = corrfit.fit(runs, response="y", predictors=["a", "b"])
    assert result.cross_validate()["mape"] == approx(power.cross_validate()["mape"])


def test_a_high_polynomial_is_solved_or_its_cause_is_named():
    x = np.linspace(290, 330, 25)
    y = np.exp((x - 290) / 18) + 0.01 * np.cos(5 * x)
    terms = ["1", *(f"x^{k}" for k in range(1, 12))]
    result = corrfit.fit({"x": x, "y": y}, response="y", terms=terms[:8])
    peer = np.polynomial.Polynomial.fit(x, y, 7)
    assert result.rank == 8
    assert result.parameters["x^7"].value == approx(peer.convert().coef[7], rel=2e-3, abs=0)
    assert result.predict(x=300).value == approx(peer(300), rel=1e-5)
    assert "(x - 310)" in find(result, "ill-conditioned")[0].message
    higher = corrfit.fit({"x": x, "y": y}, response="y", terms=terms)
    assert all("(x - 310)" in f.message for f in find(higher, "undetermined"))
    assert higher.rank < 12


def test_an_outlier_in_the_middle_does_not_move_the_exponent():
    x = np.geomspace(500, 50_000, 19)
    y = x**-0.33 * (1 + 0.02 * np.cos(7 * np.arange(19))) * np.where(np.arange(19) == 9, 0.6, 1)
    shifts = sm.OLS(np.log(y), sm.add_constant(np.log(x))).fit().get_influence().dfbetas[9]
    (finding,) = find(
        corrfit.fit({"x": x, "y": y}, response="y", predictors=["x"]), "influential-row"
    )
    assert f"moves the prefactor by {abs(shifts[0]):.1f} standard errors" in finding.message


def test_a_round_exponent_is_near_the_estimate():
    x = np.array([20, 26, 32, 37, 41, 45.0])
    y = x**0.76 * np.array([0.93, 1.07, 1.06, 1.03, 0.99, 0.93])
    result = corrfit.fit({"x": x, "y": y}, response="y", predictors=["x"])
    assert result.exponents["x"].high > 1
    assert result.to_dict()["rounded"]["suggested"]["x"] in ("0.75", "0.8")


@pytest.mark.parametrize(
    "keys",
    [
        {"derived": {"p": "if(x > 5, high, low)"}, "terms": ["p"]},
        {"terms": ["if(x > 5, high, low)"]},
        {"model": "a*if(x > 5, high, low)", "parameters": ["a"]},
    ],
)
def test_if_needs_only_the_branch_that_it_takes(keys):
    high, low = np.where(X > 5, X**2, np.nan), np.where(X > 5, np.nan, X**2)
    high[-1] = np.nan
    result = corrfit.fit({"x": X, "high": high, "low": low, "y": 3 * X**2}, response="y", **keys)
    assert [estimate.value for estimate in result.parameters.values()] == approx([3])
    assert [finding.lines for finding in find(result, "rows-dropped")] == [(12,)]
    assert result.predict(x=6, high=36, low=10).value == approx(108)
