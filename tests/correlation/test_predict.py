import csv
import io
import json
from pathlib import Path

import numpy as np
import pandas as pd
import pint
import pytest
import statsmodels.api as sm
from click.testing import CliRunner

import corrfit
from corrfit import CorrfitError, RangeWarning
from corrfit.cli import main

pytestmark = pytest.mark.filterwarnings("error::corrfit.RangeWarning")
BANDS = {
    "value": "mean",
    "low": "obs_ci_lower",
    "high": "obs_ci_upper",
    "confidence_low": "mean_ci_lower",
    "confidence_high": "mean_ci_upper",
}


def assert_bands(found, y, x, new, back=np.exp, alpha=0.05):
    oracle = sm.OLS(np.asarray(y), np.asarray(x)).fit().get_prediction(new).summary_frame(alpha)
    for ours, theirs in BANDS.items():
        np.testing.assert_allclose(getattr(found, ours), back(oracle[theirs].to_numpy()), rtol=1e-8)


def logs(*columns):
    return np.column_stack([np.ones(len(columns[0])), *map(np.log, columns)])


def test_bands_of_a_power_law_are_statsmodels(fitted):
    result, d = fitted("power")
    new = np.array([2.0, 5, 8])
    found = result.predict(Q=new)
    assert (found.name, found.unit) == ("J", "cm/m")
    assert_bands(found, np.log(d.J), logs(d.Q), logs(new))
    residuals = sm.OLS(np.log(d.J), logs(d.Q)).fit().resid
    assert found.mean == pytest.approx(found.value * np.exp(residuals).mean())  # Duan, 1983
    half = corrfit.fit(d, response="J", predictors=["Q"], level=0.5).predict(Q=new)
    assert_bands(half, np.log(d.J), logs(d.Q), logs(new), alpha=0.5)


def test_bands_of_a_polynomial_in_celsius_are_statsmodels(fitted):
    result, d = fitted("celsius")
    found = result.predict(T=["32 °F", "300 K", 50])
    new = np.vander([0, 26.85, 50], 3)
    assert_bands(found, d.T_out, np.vander(d["T"], 3), new, back=np.asarray)


def test_each_regime_has_its_own_bands(fitted):
    result, d = fitted("regimes")
    for low, high, new in [(0, 3, [2.0]), (3, 6, [3.0, 5.0]), (6, 9, [6.0, 8.0])]:
        part = d[d.Q.between(low, high)]
        assert_bands(result.predict(Q=new), np.log(part.h), logs(part.Q), logs(new))


def test_bands_of_a_model_follow_from_scipys_covariance(fitted):
    from scipy.optimize import curve_fit
    from scipy.stats import t

    result, d = fitted("rating")
    (a, h0, n), covariance = curve_fit(lambda h, a, h0, n: a * (h - h0) ** n, d.h, d.Q, [1, 5, 1.5])
    value = a * (50 - h0) ** n
    slopes = value * np.array([1 / a, -n / (50 - h0), np.log(50 - h0)])
    half = t.ppf(0.975, len(d) - 3) * np.sqrt(slopes @ covariance @ slopes)
    found = result.predict(h="0.5 m")
    assert found.value == pytest.approx(value, rel=1e-6)
    assert found.confidence_high - found.value == pytest.approx(half, rel=1e-3)


def test_depends_on_gives_the_dimensional_response(fitted):
    result, d = fitted("groups")
    found = result.predict(V=2, D="3 cm")
    assert (found.name, found.unit, list(found.related)) == ("dP", "kPa", ["Eu"])
    assert_bands(found, np.log(d.dP), logs(d.V, d.D), logs([2], [30]))
    assert result.correlation.inputs == {"V": "m/s", "D": "mm"}


def test_a_group_with_the_response_below_the_line_keeps_its_ends_in_order(fitted):
    _, d = fitted("groups")
    keys = {"columns": {"V": "m/s", "D": "mm", "dP": "kPa"}, "constants": {"rho": "1 kg/l"}}
    result = corrfit.fit(d, response="V * sqrt(rho / dP)", predictors=["V * D"], **keys)
    found = result.predict(V=2, D=30).related["dP"]
    assert_bands(found, np.log(d.dP / d.V**2), logs(d.V * d.D), logs([60]), lambda y: 4 * np.exp(y))


def test_groups_alone_give_the_group_and_with_more_the_response(fitted):
    result, _ = fitted("groups")
    groups = dict(zip(result.exponents, [6e4, 2 / 0.03], strict=True))
    full = result.predict(V=2, D=30)
    alone = result.predict(groups)
    assert (alone.name, alone.value) == ("Eu", pytest.approx(full.value * 1e3 / (1e3 * 2**2)))
    assert result.predict(groups, V=2).value == pytest.approx(full.value)
    with pytest.raises(CorrfitError, match="no value for V"):
        result.predict(groups, rho=1)


def test_the_pressure_drop_follows_from_a_friction_factor(fitted):
    result, d = fitted("friction")
    for found in (result.predict(V=2, D=30), result.predict(Re=6e4, V=2, D=30)):
        drop = found.related["dP"]
        for band in (*BANDS, "mean"):
            darcy = getattr(found, band) * 2 / 0.03 * 1e3 * 2**2 / 2
            assert getattr(drop, band) == pytest.approx(darcy / 1e3)
    assert not result.predict(Re=6e4).related
    assert result.predict(d).related["dP"].value == pytest.approx(d.dP, rel=0.05)
    twice = result.predict(V=2, D=30, L="4 m").related["dP"]
    assert twice.value == pytest.approx(2 * drop.value)
    with pytest.warns(RangeWarning, match="imply a different one"):
        result.predict(Re=5e4, V=2, D=30)


def test_nothing_is_solved_for_that_enters_the_response_twice():
    x = np.linspace(1, 5, 9)
    keys = {"columns": {"x": "", "p": "Pa"}, "constants": {"p0": "1 Pa"}}
    keys["derived"] = {"total": "p + p0", "y": "p / total"}
    fit = corrfit.fit({"x": x, "p": x}, response="y", predictors=["x"], **keys)
    assert not fit.predict(x=2).related


def test_every_way_to_give_values_agrees(fitted, tmp_path):
    result, _ = fitted("groups")
    expected = result.predict(V=np.array([1.0, 2.0]), D=25.4).value
    units = pint.UnitRegistry()
    (tmp_path / "new.csv").write_text("note;V (km/h);D (in)\na;3,6;1\nb;7,2;1\n")
    for found in (
        result.predict(V=[1, 2], D="1 in"),
        result.predict(V=["3.6 km/h", 2], D="25.4"),
        result.predict(V=pd.Series(["1 m/s", "200 cm/s"]), D=25.4),
        result.predict(V=np.array([100, 200]) * units("cm/s"), D=1 * units.inch),
        result.predict({"V": [1, 2], "D": "1 in"}),
        result.predict({"V (cm/s)": [100, 200], "note": ["a", "b"], "D": 25.4}),
        result.predict(pd.DataFrame({"V": [1, 2], "D (m)": 0.0254, "dP": "?"})),
        result.predict(pd.DataFrame({"V": [1, 2], "D": 99}), D=25.4),
        result.predict(tmp_path / "new.csv"),
    ):
        np.testing.assert_allclose(found.value, expected)
    grid = result.predict(V=[[1], [2]], D=[20, 25.4, 30])
    assert grid.value.shape == grid.flagged.shape == (2, 3)
    np.testing.assert_allclose(grid.value[:, 1], expected)
    assert result.predict(V=[], D=[]).value.shape == (0,)


def test_a_header_means_what_it_meant_in_the_fit():
    frame = pd.DataFrame({"x (%)": [10, 20, 40], "Q (l/s)": [1, 2, 4]})
    fit = corrfit.fit(frame, response="Q", predictors=["x"])
    assert fit.predict(frame).value == pytest.approx([1, 2, 4])


def test_temperatures_and_their_differences():
    data = {"dT": [5, 10, 20], "T": [290, 330, 300], "q": [10, 20, 40]}
    columns = {"dT": "K", "T": "K", "q": "W"}
    fit = corrfit.fit(data, response="q", predictors=["dT"], columns=columns)
    assert [fit.predict(dT=x).value for x in ("10 °C", "18 °F")] == pytest.approx([20, 20])
    fit = corrfit.fit(data, response="q", predictors=["T"], columns=columns)
    assert fit.predict(pd.DataFrame({"T (C)": [26.85]})).value == pytest.approx(
        fit.predict(T=300).value
    )


@pytest.mark.parametrize(
    ("values", "message"),
    [
        ({"V": 2}, r"no value for D\. Give D \(mm\)"),
        ({"V": "2 kg", "D": 30}, "V: kg cannot stand for V"),
        ({"v": 2, "D": 30}, 'Did you mean "V"'),
        ({"V": "fast", "D": 30}, "V: .* not a number"),
        ({"V": np.array([1j]), "D": 30}, "not a number"),
        ({"V": {}, "D": 30}, "not a number"),
        ({"V": [[1, 2], [3]], "D": 30}, "not a number"),
        ({"V": [1, 2], "D": [20, 30, 40]}, "do not match"),
    ],
)
def test_bad_values_are_named(fitted, values, message):
    with pytest.raises(CorrfitError, match=message):
        fitted("groups")[0].predict(**values)


def test_the_data_themselves_are_never_flagged(case):
    result, frame = case
    found = result.predict(frame)
    assert not found.flagged.any() and not found.warnings
    assert found.value == pytest.approx(
        frame[found.name] if found.name in frame else result.points()["fitted"], rel=0.3
    )


def test_points_outside_the_range_are_flagged(fitted):
    result, d = fitted("power")
    assert not result.predict(Q=[f"{d.Q.min():.4g}", f"{d.Q.max():.4g}"]).flagged.any()
    with pytest.warns(RangeWarning, match=r"Q is outside the fitted range .* at 1 of 2 points"):
        assert result.predict(Q=[5, 50]).flagged.tolist() == [False, True]
    for missing in (np.nan, None, np.ma.masked_array([5.0], True)):
        with pytest.warns(RangeWarning, match="has no value"):
            assert np.isnan(result.predict(Q=missing).value)


def test_a_missing_value_picks_no_regime():
    x = np.tile([1.0, 2, 3, 4], 4)
    data = {"x": x, "z": np.arange(16), "y": x * np.where(np.arange(16) < 8, 1, 5)}
    fit = corrfit.fit(data, response="y", predictors=["x"], regimes={"over": "z", "at": [8]})
    with pytest.warns(RangeWarning, match="has no value"):
        found = fit.predict(x=2, z=[3, 12, np.nan])
    np.testing.assert_allclose(found.value, [2, 10, np.nan])


def test_labels_are_read_as_in_a_table_and_new_ones_are_flagged():
    data = {"rig": [1, 2] * 3, "y": [1.0, 3.0] * 3}
    columns = {"rig": {"type": "label"}, "y": ""}
    fit = corrfit.fit(data, response="y", terms=["1", "rig == 2"], columns=columns)
    assert fit.predict(rig=[2, 2.0, "2", 1]).value == pytest.approx([3, 3, 3, 1])
    with pytest.warns(RangeWarning, match=r"rig is none of those fitted \(1 or 2\)"):
        assert fit.predict(rig=[2, 7]).flagged.tolist() == [False, True]


def fit_on(points):
    data = {f"x{i}": column for i, column in enumerate(points.T)}
    fit = corrfit.fit(data | {"y": points.prod(axis=1)}, response="y", predictors=list(data))
    return lambda new: fit.predict(dict(zip(data, np.transpose(new), strict=True)))


def test_a_point_inside_each_range_yet_far_from_the_data_is_flagged():
    rng = np.random.default_rng(0)
    along = rng.uniform(0, 2, 40)
    diagonal = fit_on(10 ** np.c_[along, along + rng.normal(0, 0.1, 40)])
    two_ends = fit_on(np.r_[1:2:10j, 500:1000:10j][:, None])
    for predict, points in ((diagonal, [[10, 10], [3, 40]]), (two_ends, [[700], [30]])):
        with pytest.warns(RangeWarning, match="far from all the data"):
            assert predict(points).flagged.tolist() == [False, True]


def test_a_curved_law_between_two_levels_is_flagged():
    """The duct was run at baffle pitches of 2 and 3 cm only, which cannot fix a curvature."""
    runs = Path(__file__).parents[2] / "datasets" / "baffled-duct" / "runs.csv"
    keys = {"response": "dP", "predictors": ["V_int", "row_pitch/Dh", "baffle_pitch/Dh", "beta"]}
    new = {"V_int": 4, "Dh": 0.0185, "beta": 60, "row_pitch": 5, "baffle_pitch": [2, 2.45]}
    with pytest.warns(RangeWarning, match="far from all the data"):
        curved = corrfit.fit(runs, log_terms="quadratic", **keys).predict(new)
    assert curved.flagged.tolist() == [False, True]
    assert not corrfit.fit(runs, **keys).predict(new).flagged.any()


@pytest.mark.parametrize("shape", [(8, 1), (12, 2), (30, 3), (30, 5), (2000, 4), "steps", "grid"])
def test_interpolation_is_seldom_flagged(shape, quietly):
    rng = np.random.default_rng(1)
    if shape == "steps":
        points = np.linspace(0.01, 10, 11)[:, None]
    elif shape == "grid":
        levels = np.reshape(np.meshgrid([1, 2, 3], [2, 4, 8]), (2, 9)).T
        points = np.tile(levels, (3, 1)) * rng.normal(1, 0.01, (27, 2))
    else:
        points = 10 ** rng.uniform(0, 2, shape)
    predict, share = fit_on(points), rng.random((500, 1))
    a, b = points[rng.integers(len(points), size=(2, 500))]
    assert not predict(points).flagged.any()
    assert predict(share * a + (1 - share) * b).flagged.mean() < 0.03


def test_an_undetermined_law_predicts_only_what_the_data_tell():
    data = {"Re": [1e4, 2e4, 4e4, 8e4], "Pr": [7] * 4, "Nu": [80, 138, 243, 420]}
    keys = {"response": "Nu", "predictors": ["Re", "Pr"]}
    fit = corrfit.fit(data, **keys)
    assert_bands(fit.predict(Re=3e4, Pr=7), np.log(data["Nu"]), logs(data["Re"]), logs([3e4]))
    with pytest.warns(RangeWarning) as caught:
        assert np.isnan(fit.predict(Re=3e4, Pr=3).value)
        accepted = corrfit.fit(data, solver="pinv", **keys).predict(Re=3e4, Pr=3)
    assert np.isfinite(accepted.value) and np.isnan(accepted.low)
    assert sum("did not determine" in str(w.message) for w in caught) == 2


def test_two_points_give_a_value_and_no_interval(tmp_path):
    fit = corrfit.fit({"x": [1, 4], "y": [1, 16]}, response="y", predictors=["x"])
    fit.correlation.save(tmp_path / "two.json")
    found = corrfit.Correlation.load(tmp_path / "two.json").predict(x=2).to_dict()
    assert (found["value"], found["low"]) == (pytest.approx(4), None)


@pytest.fixture
def command(fitted, tmp_path):
    fitted("friction")[0].correlation.save(tmp_path / "f.json")
    return lambda *words: CliRunner().invoke(main, ["predict", str(tmp_path / "f.json"), *words])


def test_command_says_what_the_prediction_rests_on(command, fitted):
    expected = fitted("friction")[0].predict(V=2, D=30).related["dP"]
    text = command("V=2", "D=3 cm").stdout
    assert f"dP = {expected.value:.4g} kPa" in text
    assert f"{expected.low:.4g} to {expected.high:.4g} kPa" in text
    assert "At Re = 60000." in text and "rho = 1 g/cm^3" in text and "!" not in text
    assert "study's" not in command("Re=6e4").stdout
    assert "! V = 9 m/s is outside" in command("V=9", "D=12").stdout
    assert "f has no value here" in command("Re=-1").stdout
    found = json.loads(command("V=2", "D=30", "--json").stdout)
    assert found["related"]["dP"]["high"] == pytest.approx(expected.high)
    refused = command("V=2")
    assert (refused.exit_code, refused.stdout) == (2, "")


def test_command_predicts_each_row_of_a_file(command, fitted, tmp_path):
    (tmp_path / "new.csv").write_text("V (cm/s),rho (kg/m3)\n200,1000\n,1000\n900,1000\n")
    done = command("D=30", "--data", str(tmp_path / "new.csv"))
    first, empty, fast = csv.DictReader(io.StringIO(done.stdout))
    expected = fitted("friction")[0].predict(V=2, D=30)
    assert (first["line"], first["V (m/s)"], first["flagged"]) == ("2", "2", "no")
    assert float(first["dP (kPa)"]) == pytest.approx(expected.related["dP"].value)
    assert (empty["f"], empty["flagged"], fast["flagged"]) == ("", "yes", "yes")
    assert 'rho from "rho (kg/m3)"' in " ".join(done.stderr.split())
