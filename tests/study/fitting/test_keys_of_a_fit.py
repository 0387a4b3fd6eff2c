"""The keys of a fit, against NumPy and closed forms."""

import json
import math

import numpy as np
import pandas as pd
import pint
import pytest
from pytest import approx

import corrfit

POWER = '[fits.main]\nresponse = "y"\npredictors = ["a", "b"]\n'


def numbers(fit):
    return [math.log(fit.prefactor.value), *(e.value for e in fit.exponents.values())]


def codes(fit):
    return [finding.code for finding in fit.findings]


def test_the_prefactor_is_in_the_declared_units(study, runs, log_fit):
    fit = study(POWER).run().fits["main"]
    assert numbers(fit) == approx(log_fit(runs.y, runs.a, runs.b))
    assert fit.to_dict()["units_note"] == "with y in kPa, a in cm and b in s"


def test_a_dimensionless_ratio_is_reduced_first(runs, log_fit):
    columns = {"a": "cm", "b": "m", "y": "cm/m"}
    fit = corrfit.fit(runs, response="y", predictors=["a/b"], columns=columns)
    assert numbers(fit) == approx(log_fit(runs.y / 100, runs.a / 100 / runs.b))


def test_without_columns_a_frame_holds_plain_numbers(runs, log_fit):
    frame = runs.rename(columns={"y": "y (%)", "a": "a (°C)"})
    fit = corrfit.fit(frame, response="y", predictors=["a (°C)"])
    assert numbers(fit) == approx(log_fit(runs.y, runs.a))


def test_pint_quantities_keep_their_units(runs, log_fit):
    units = pint.UnitRegistry()
    data = {"a": runs.a.to_numpy() * units.cm, "b": runs.b.to_numpy() * units.m, "y": runs.y}
    fit = corrfit.fit(data, response="y", predictors=["a/b"])
    assert numbers(fit) == approx(log_fit(runs.y, runs.a / 100 / runs.b))


def test_where_compares_in_the_unit_of_the_variable(study, runs):
    for condition in ("a > 20", "a > 0.2 [m]"):
        fit = study(f'{POWER}where = "{condition}"').run().fits["main"]
        assert fit.n == (runs.a > 20).sum()


def test_by_fits_each_series_apart(study, runs, log_fit):
    fit = study(f'{POWER}by = "rig"').run().fits["main"]
    for rig, rows in runs.groupby("rig"):
        assert numbers(fit.by[rig]) == approx(log_fit(rows.y, rows.a, rows.b))
    assert fit.to_frame().loc[("rig = old", "a"), "value"] == fit.by["old"].exponents["a"].value


def test_a_fixed_exponent_moves_to_the_other_side(runs, log_fit):
    fit = corrfit.fit(runs, response="y", predictors=["a", "b"], fixed={"a": "1/2"})
    constant, exponent = log_fit(runs.y / runs.a**0.5, runs.b)
    assert numbers(fit) == approx([constant, 0.5, exponent])


def test_pinv_gives_the_minimum_norm_solution_and_keeps_the_finding(runs):
    keys = {"response": "y", "predictors": ["a", "c"], "derived": {"c": "a^2"}, "prefactor": False}
    fit = corrfit.fit(runs, solver="pinv", **keys)
    expected = np.linalg.pinv(np.log([runs.a, runs.a**2]).T) @ np.log(runs.y)
    assert [e.value for e in fit.exponents.values()] == approx(expected)
    assert "undetermined" in codes(fit)
    nothing = dict.fromkeys(("value", "stderr", "low", "high"))
    assert corrfit.fit(runs, **keys).to_dict()["exponents"] == {"a": nothing, "c": nothing}


def test_metrics_follow_their_definitions(runs, log_fit):
    fit = corrfit.fit(runs, response="y", predictors=["b"])
    constant, exponent = log_fit(runs.y, runs.b)
    errors = np.abs(np.exp(constant) * runs.b**exponent / runs.y - 1)
    assert fit.metrics["r2"] == approx(np.corrcoef(np.log(runs.b), np.log(runs.y))[0, 1] ** 2)
    assert [fit.metrics[key] for key in ("mape", "max_error", "within_10", "within_20")] == approx(
        [errors.mean(), errors.max(), (errors <= 0.1).mean(), (errors <= 0.2).mean()]
    )
    assert fit.points()["relative_error"].abs().to_numpy() == approx(errors.to_numpy())


@pytest.mark.parametrize(
    "keys",
    [
        {"predictors": ["a", "b", "a + b"]},
        {"predictors": ["a", "b"], "log_terms": "quadratic"},
        {"terms": ["1", "a", "a^2", "1/b", "a/b"]},
        {"terms": ["1", "min(a, b, 2 * b - a)"]},
        {"model": "c * a^n / (b - b0)", "parameters": {"c": 1, "n": 1, "b0": 0}},
    ],
)
def test_the_printed_equation_gives_the_fitted_values(runs, keys):
    fit = corrfit.fit(runs, response="y", columns={"a": "cm", "b": "cm", "y": "kPa"}, **keys)
    formula = fit.equation.partition(" = ")[2].replace("^", "**")
    printed = eval(
        formula,
        {
            "a": runs.a,
            "b": runs.b,
            "exp": np.exp,
            "ln": np.log,
            "min": lambda *x: np.min(x, axis=0),
        },
    )
    assert np.asarray(printed) == approx(fit.points()["fitted"].to_numpy(), rel=1e-3)


def test_rows_that_cannot_be_used_are_listed_by_line(study, runs):
    loaded = study(POWER)
    runs.loc[2, "y"], runs.loc[5, "a"], runs.loc[6, "b"] = 0, np.nan, -1
    runs.to_csv("runs.csv", index=False)
    fit = loaded.run().fits["main"]
    assert (fit.n, fit.findings[0].code, fit.findings[0].lines) == (21, "rows-dropped", (4, 7, 8))


def test_exclusions_and_corrections_are_on_the_record(study, runs, log_fit):
    data = (
        'exclude = [{ where = "a > 45", reason = "The pump stalled." }]\n'
        'correct = [{ where = "b < 5", set = { b = "0.1 min" }, reason = "Misread." }]'
    )
    result = study(POWER, data).run()
    kept = runs[runs.a <= 45]
    expected = log_fit(kept.y, kept.a, kept.b.where(kept.b >= 5, 6))
    assert numbers(result.fits["main"]) == approx(expected)
    assert "The pump stalled." in repr(result) and "Misread." in repr(result)


def test_depends_on_builds_the_conventional_groups(log_fit):
    generator = np.random.default_rng(0)
    speed, bore, mu = generator.uniform([1, 10, 1], [3, 40, 5], (20, 3)).T
    reynolds = 998 * speed * bore / mu
    frame = {"V": speed, "D": bore, "mu": mu, "dP": 998 * speed**2 * 5 * reynolds**-0.25 / 1000}
    fit = corrfit.fit(
        frame,
        response="dP",
        depends_on=["rho", "V", "D", "mu"],
        columns={"V": "m/s", "D": "mm", "mu": "cP", "dP": "kPa"},
        constants={"rho": "998 kg/m^3"},
    )
    assert fit.to_dict()["groups"] == {
        "Eu": {"dP": "1", "rho": "-1", "V": "-2"},
        "Re": {"rho": "1", "V": "1", "D": "1", "mu": "-1"},
    }
    assert numbers(fit) == approx([math.log(5), -0.25])


def test_a_constants_uncertainty_moves_the_prefactor_alone(runs):
    keys = {"response": "z", "predictors": ["a", "b"], "derived": {"z": "y / k^2"}}
    sure = corrfit.fit(runs, constants={"k": 2}, **keys)
    unsure = corrfit.fit(runs, constants={"k": {"value": 2, "uncertainty": "3 %"}}, **keys)
    relative = [fit.prefactor.stderr / fit.prefactor.value for fit in (sure, unsure)]
    assert relative[1] == approx(math.hypot(relative[0], 0.06))
    assert unsure.exponents["a"].stderr == approx(sure.exponents["a"].stderr)


def test_the_budget_weighs_each_reading_by_its_power(runs):
    columns = {"a": "", "b": {"uncertainty": "1 %"}, "y": {"uncertainty": "0.5 %"}}
    fit = corrfit.fit(runs, response="z", predictors=["a"], derived={"z": "y*b^2"}, columns=columns)
    budget = fit.to_dict()["uncertainty"]["budget"]
    assert [(line["source"], line["effect"]) for line in budget] == [
        ("b", approx(0.02)),
        ("y", approx(0.005)),
    ]


def test_round_exponents_come_with_their_refitted_prefactor(runs):
    rounded = corrfit.fit(runs, response="y", predictors=["a", "b"]).to_dict()["rounded"]
    assert rounded["suggested"] == {"a": "0.5", "b": "-1"}
    assert rounded["prefactor"]["value"] == approx(
        np.exp(np.log(runs.y * runs.b / runs.a**0.5).mean())
    )


def test_cross_validation_leaves_whole_clusters_out(runs, log_fit):
    runs["set"] = np.arange(24) // 4
    errors = []
    for number, test in runs.groupby("set"):
        train = runs[runs["set"] != number]
        constant, exponent = log_fit(train.y, train.b)
        errors += list(np.abs(np.exp(constant) * test.b**exponent / test.y - 1))
    fit = corrfit.fit(runs, response="y", predictors=["b"], cluster="set")
    assert fit.cross_validate()["mape"] == approx(np.mean(errors))


def test_rival_fits_are_ranked_by_their_held_out_error(study):
    poor = '[fits.poor]\nresponse = "y"\npredictors = ["a"]\n'
    other_rows = POWER.replace("main", "part") + 'where = "a > 10"'
    (ranking,) = study(poor + POWER + other_rows).run(validate=True).to_dict()["rankings"]
    assert [entry["fit"] for entry in ranking["fits"]] == ["main", "poor"]


def test_a_comparison_gives_each_laws_bias(runs):
    fit = corrfit.fit(runs, response="y", predictors=["a", "b"], compare={"guess": "3.3*sqrt(a)/b"})
    bias = (3.3 * runs.a**0.5 / runs.b / runs.y - 1).mean()
    assert fit.to_dict()["comparisons"]["guess"]["bias"] == approx(bias)


def test_an_expectation_that_the_interval_excludes_is_a_finding(runs):
    keys = {"response": "y", "predictors": ["a", "b"]}
    assert "unexpected-value" in codes(corrfit.fit(runs, expected={"a": [0.75, 1]}, **keys))
    assert "unexpected-value" not in codes(corrfit.fit(runs, expected={"a": [0.4, 1]}, **keys))


def test_a_misspelt_label_in_where_is_a_finding(runs):
    fit = corrfit.fit(runs, response="y", predictors=["a", "b"], where="rig != 'Old'")
    assert "unknown-label" in codes(fit)


@pytest.mark.parametrize("keys", [{}, {"intervals": "hc3"}, {"weights": "b"}])
def test_statsmodels_gets_the_same_regression(runs, keys):
    fit = corrfit.fit(runs, response="y", predictors=["a", "b"], **keys)
    theirs = fit.to_statsmodels()
    assert list(theirs.params.index) == ["const", "a", "b"]
    assert list(theirs.conf_int().loc["a"]) == approx(list(fit.to_frame().loc["a", "low":"high"]))


def test_results_are_strict_json_and_leave_the_frame_alone(runs):
    before = runs.copy()
    fit = corrfit.fit(runs[:2], response="y", predictors=["a", "b"])
    assert json.loads(json.dumps(fit.to_dict(), allow_nan=False))["rank"] == 2
    pd.testing.assert_frame_equal(runs, before)


def test_a_curve_through_two_tight_clusters_is_a_finding(runs):
    runs["pitch"] = [2, 3] * 12
    runs["x"] = 1 + 0.0005 * runs.a
    keys = {"response": "y", "predictors": ["b", "pitch/x"]}
    assert "unmeasured-gap" in codes(corrfit.fit(runs, log_terms=["ln(pitch/x)^2"], **keys))
    runs["pitch"] = [2, 2.5, 3] * 8
    assert "unmeasured-gap" not in codes(corrfit.fit(runs, log_terms=["ln(pitch/x)^2"], **keys))


def test_a_curved_law_predicts_from_its_groups_alone(runs):
    fit = corrfit.fit(runs, response="y", predictors=["a/b"], log_terms=["ln(a/b)^2"])
    expected = np.polyval(np.polyfit(np.log(runs.a / runs.b), np.log(runs.y), 2), np.log(1.5))
    assert fit.predict({"a/b": 1.5}).value == approx(np.exp(expected))


def test_regimes_too_narrow_to_correct_fall_back_with_a_finding():
    x = np.geomspace(1, 10, 40)
    data = {
        "x": x,
        "y": np.where(x < 3, 1 / x, 2) * np.random.default_rng(0).lognormal(0, 0.02, 40),
    }
    columns = {"x": {"uncertainty": "70 %"}, "y": ""}
    fit = corrfit.fit(data, response="y", predictors=["x"], regimes=2, columns=columns)
    assert "uncorrected" in codes(fit)
    assert fit.regimes[0].exponents["x"].value == approx(-1, abs=0.05)
