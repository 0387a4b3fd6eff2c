"""The keys that describe a fit's errors, from the study to the saved correlation.

The values from R are those of lme4 1.1.31 and lmerTest 3.1.3, for the rows of `rigs`.
"""

import json
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
import statsmodels.api as sm
from pytest import approx
from scipy import optimize, stats

import corrfit
from corrfit.errors import RangeWarning

HEAT = {"response": "Nu", "predictors": ["Re"]}
SLOPES = {"by": "rig", "exponents": ["Re"]}


@pytest.fixture
def rigs():
    index = np.arange(56)
    rig = np.repeat(np.arange(7), [5, 9, 6, 12, 8, 6, 10])
    x, z = (index * 0.37) % 2 + 0.3 * rig, np.sqrt(1.0 + rig)
    y = 1 + 0.8 * x + 0.3 * z + 0.2 * np.sin(2.0 * rig**2) + 0.1 * np.cos(5.0 * rig) * x
    y += 0.03 * (1 + x) * (np.sin(1.7 * index**2) + 0.6 * np.sin(0.9 * index))
    names = [f"r{i}" for i in rig]
    return pd.DataFrame(
        {"run": index, "rig": names, "Re": np.exp(x), "G": np.exp(z), "Nu": np.exp(y)}
    )


def fit_rigs(rigs, **keys):
    return corrfit.fit(rigs, response="Nu", predictors=["Re", "G"], **keys)


def test_random_levels_agree_with_lmer(rigs):
    result = fit_rigs(rigs, random="rig")
    found, errors = result.exponents["G"], result.to_dict()["errors"]
    assert (found.value, found.stderr) == approx((0.233281470, 0.132091907), rel=1e-5)
    assert found.high - found.value == approx(stats.t.ppf(0.975, 5.66498756) * found.stderr, 1e-5)
    assert errors["scatter"]["value"] == approx(0.0967858977, rel=1e-5)
    assert errors["rigs"]["level"]["value"] == approx(0.1807750656, rel=1e-5)
    assert errors["rigs"]["effects"]["r1"]["level"] == approx(0.1082975715, rel=1e-5)
    assert "Between the 7 values of rig" in " ".join(str(result).split())


def test_a_known_rig_is_predicted_as_lmer_does_and_a_new_one_more_loosely(rigs):
    result, point = fit_rigs(rigs, random=SLOPES), {"Re": np.e**2, "G": np.e**2}
    law = 1.214212517 + 2 * 0.852068632 + 2 * 0.176435456
    new, known = result.predict(point), result.predict(point, rig="r1")
    assert np.log(new.value) == approx(law, rel=1e-6)
    assert np.log(known.value) == approx(law + 0.1026406865 - 2 * 0.0122350339, rel=1e-6)
    assert known.high / known.low < new.high / new.low
    assert result.errors.rigs.slopes["Re"].value == approx(0.0933342642, rel=1e-4)
    with pytest.warns(RangeWarning, match="predicted as a new one"):
        assert result.predict(point, rig="r9").high == new.high


def test_a_table_of_runs_is_predicted_rig_by_rig_also_if_they_are_numbered(rigs):
    named = fit_rigs(rigs, random="rig").predict(rigs).value
    numbered = rigs.assign(rig=rigs.rig.str[1].astype(int))
    assert fit_rigs(numbered, random="rig").predict(numbered).value == approx(named)
    assert np.std(np.log(named / rigs.Nu)) < 0.1


def test_balanced_rigs_give_the_exact_interval_for_a_run_on_a_new_rig():
    """With one way of grouping and equal groups, the analysis of variance gives the answer."""
    y = np.random.default_rng(0).normal(size=(6, 5)) + 3 * np.sin(np.arange(6))[:, None]
    data = {"y": y.ravel(), "rig": np.repeat(list("abcdef"), 5)}
    found = corrfit.fit(data, response="y", terms=["1"], random="rig").predict()
    between, within = 5 * y.mean(axis=1).var(ddof=1), y.var(axis=1, ddof=1).mean()
    parts = np.array([between * (1 / 30 + 1 / 5), within * (1 - 1 / 5)])
    dof = parts.sum() ** 2 / np.sum(parts**2 / [5, 24])
    assert found.high - y.mean() == approx(stats.t.ppf(0.975, dof) * parts.sum() ** 0.5, rel=1e-5)
    assert found.confidence_high - y.mean() == approx(2.570582 * (between / 30) ** 0.5, rel=1e-5)


def test_a_model_with_rigs_equals_the_same_power_law(rigs):
    keys = {"model": "a * Re^n * G^m", "parameters": ["a", "n", "m"], "residuals": "relative"}
    result = corrfit.fit(rigs, response="Nu", random={"by": "rig", "exponents": "n"}, **keys)
    found = result.parameters["n"]
    assert (found.value, found.stderr) == approx((0.852068632, 0.0402355840), rel=1e-4)


def test_cross_validation_leaves_out_whole_rigs(rigs):
    found = fit_rigs(rigs, random="rig").cross_validate()
    assert (found["folds"], list(found["left_out_by"])) == (7, ["rig"])


@pytest.mark.parametrize("intervals", ["hc3", "t"])
def test_a_cluster_is_never_ignored(rigs, intervals):
    found = fit_rigs(rigs, cluster="rig", intervals=intervals)
    assert found.exponents == fit_rigs(rigs, cluster="rig").exponents


@pytest.mark.filterwarnings("ignore::corrfit.errors.RangeWarning")
@pytest.mark.parametrize(
    "keys",
    [
        {"random": SLOPES, "order": "run", "scatter": "estimated"},
        {"scatter": "estimated", "intervals": "hc3"},
        {"random": "rig", "regimes": {"count": 2, "continuous": True}},
    ],
)
def test_a_saved_correlation_predicts_the_same(rigs, keys, tmp_path):
    result, file = fit_rigs(rigs, **keys), tmp_path / "law.json"
    result.correlation.save(file)
    assert json.loads(file.read_text())["format"] == 2
    loaded, expected = corrfit.Correlation.load(file).predict(rigs), result.predict(rigs)
    for key in ("value", "low", "high", "confidence_low"):
        assert getattr(loaded, key) == approx(getattr(expected, key), rel=1e-12)


def test_the_stored_correlation_with_rigs_gives_what_lmer_gave():
    law = corrfit.Correlation.load(Path(__file__).parents[1] / "samples/format-2/rigs.json")
    expected = 1.132665203 + 2 * 0.837168982 + 2 * 0.233281470 + 0.1082975715
    assert np.log(law.predict(Re=np.e**2, G=np.e**2, rig="r1").value) == approx(expected, 1e-6)


LINE = {"x": [1, 2, 3, 4, 5], "y": [3.01, 4.98, 7.02, 8.99, 11.01], "s": [0.5, 0.5, 0.6, 0.7, 0.8]}
DECLARED = {"x": "", "y": {"unit": "", "uncertainty": {"column": "s"}}}


@pytest.mark.parametrize(
    "form", [{"terms": ["1", "x"]}, {"model": "a + b*x", "parameters": ["a", "b"]}]
)
@pytest.mark.parametrize("keys", [{"scatter": "declared"}, {"weights": "uncertainty"}])
def test_declared_uncertainties_are_absolute(form, keys):
    result = corrfit.fit(LINE, response="y", columns=DECLARED, **form, **keys)
    x, y, s = (np.array(LINE[name], dtype=float) for name in "xys")
    peer = optimize.curve_fit(lambda x, a, b: a + b * x, x, y, sigma=s, absolute_sigma=True)[1]
    stderrs = [estimate.stderr for estimate in result.parameters.values()]
    assert stderrs == approx(np.sqrt(np.diag(peer)), rel=1e-5)
    assert result.errors.chi_square.value == approx(sm.WLS(y, sm.add_constant(x), s**-2).fit().ssr)
    assert "uncertainty-mismatch" in [finding.code for finding in result.findings]


def test_a_gain_error_of_the_response_does_not_lower_the_fit():
    """If the error were a share of each measured value, the fit would come out too low."""
    x = np.linspace(1, 5, 200)
    data = {"x": x, "y": 10 * x + np.random.default_rng(0).normal(size=200)}
    columns = {"x": "", "y": {"unit": "", "uncertainty": 1, "systematic": "10 %"}}
    found = corrfit.fit(data, response="y", terms=["x"], columns=columns, scatter="declared")
    slope = x @ data["y"] / (x @ x)
    assert found.parameters["x"].value == approx(slope, rel=1e-6)
    assert found.parameters["x"].stderr == approx(np.hypot(0.1 * slope, (x @ x) ** -0.5), 1e-4)


@pytest.mark.parametrize("keys", [{}, {"intervals": "hc3"}, {"robust": True}])
def test_a_calibration_error_widens_the_prefactor_under_every_method(rigs, keys):
    plain = corrfit.fit(rigs, **HEAT, **keys)
    columns = {"Re": {"unit": "", "systematic": "3 %"}, "Nu": ""}
    found = corrfit.fit(rigs, **HEAT, columns=columns, **keys)
    relative = np.hypot(
        plain.prefactor.stderr / plain.prefactor.value, 0.03 * plain.exponents["Re"].value
    )
    assert found.prefactor.stderr / found.prefactor.value == approx(relative, rel=1e-5)
    assert found.exponents["Re"].high == approx(plain.exponents["Re"].high, rel=1e-5)


def test_a_model_with_an_uncertain_predictor_agrees_with_odrpack():
    odrpack = pytest.importorskip("odrpack")
    generator, true = np.random.default_rng(0), np.linspace(0, 6, 30)
    x, y = (
        true + 0.2 * generator.normal(size=30),
        9 * np.exp(-true / 2) + 0.1 * generator.normal(size=30),
    )
    columns = {"x": {"unit": "", "uncertainty": 0.2}, "y": {"unit": "", "uncertainty": 0.1}}
    keys = {"model": "a * exp(-k * x)", "parameters": ["a", "k"], "scatter": "declared"}
    found = corrfit.fit({"x": x, "y": y}, response="y", columns=columns, **keys).parameters.values()
    peer = odrpack.odr_fit(
        lambda x, b: b[0] * np.exp(-b[1] * x),
        x,
        y,
        [9, 0.5],
        weight_x=25,
        weight_y=100,
        sstol=1e-14,
    )
    assert [estimate.value for estimate in found] == approx(peer.beta, rel=1e-5)
    assert [estimate.stderr for estimate in found] == approx(np.diag(peer.cov_beta) ** 0.5, 1e-3)


@pytest.mark.parametrize(
    ("keys", "words"),
    [
        ({"random": "rig", "cluster": "rig"}, "Keep one"),
        ({"order": "run", "intervals": "hc3"}, "Remove intervals"),
        ({"scatter": "declared"}, "no uncertainty"),
        ({"scatter": "declared", "weights": "G"}, "Remove weights"),
        ({"order": "rig"}, "labels have no order"),
        ({"order": "if(Re > 3, 1, 0)"}, "order of the runs is unclear"),
        ({"random": {"by": "rig", "exponents": ["Ra"]}}, "not in this fit"),
        ({"random": {"by": "rig", "exponents": ["G"]}}, "does not vary within any rig"),
        ({"random": "rig", "where": "rig == 'r3'"}, "one rig"),
    ],
)
def test_refusals(rigs, keys, words):
    with pytest.raises(corrfit.CorrfitError, match=words):
        fit_rigs(rigs, **keys)


def test_declared_scatter_gives_intervals_without_spare_rows():
    columns = {"x": "", "y": {"unit": "", "uncertainty": 0.5}}
    data = {"x": [1.0, 3.0], "y": [2.0, 7.0]}
    result = corrfit.fit(data, response="y", terms=["1", "x"], columns=columns, scatter="declared")
    assert result.parameters["x"].stderr == approx(np.hypot(0.5, 0.5) / 2)
    assert not result.findings


def test_a_search_for_breaks_says_that_drift_may_mislead_it(rigs):
    result = fit_rigs(rigs, order="run", regimes={"count": 2, "continuous": True})
    assert any("drift may look like a break" in finding.message for finding in result.findings)


def test_the_scatter_of_a_coefficient_between_rigs_is_printed_with_its_unit(rigs):
    """lmer(y ~ x + z + (1 + x | rig)) gives a variance of 0.008711 for the slope."""
    runs = {"rig": rigs.rig, "Q": np.log(rigs.Re), "z": np.log(rigs.G), "p": np.log(rigs.Nu)}
    result = corrfit.fit(
        runs,
        response="p",
        terms=["1", "Q", "z"],
        columns={"rig": {"type": "label"}, "Q": "gpm", "z": "", "p": "psi"},
        random={"by": "rig", "exponents": ["Q"]},
    )
    assert result.errors.rigs.slopes["Q"].value == approx(0.00871128487**0.5, rel=1e-3)
    sentence = " ".join(str(result).split()).partition("The value for Q has one of 0.093 ")[2]
    assert sentence.partition(") ")[2].startswith("psi/gpm.")


def test_a_run_of_little_weight_does_not_move_the_mean():
    """For log-normal scatter s, the mean is exp(s²/2) times the median."""
    x = np.geomspace(1, 10, 400)
    y = 2 * x**0.8 * np.exp(0.2 * np.random.default_rng(0).normal(size=400))
    y[::10] /= 3
    data = {"x": x, "y": y, "u": y * np.where(np.arange(400) % 10, 0.2, 20)}
    columns = {"x": "", "u": "", "y": {"unit": "", "uncertainty": "u"}}
    keys = {"response": "y", "predictors": ["x"], "columns": columns, "weights": "uncertainty"}
    factor = corrfit.fit(data, **keys).to_dict()["mean_factor"]
    assert factor == approx(np.exp(0.2**2 / 2), abs=0.004)
