"""Inverse prediction, against Fieller's formula and laws that can be solved by hand."""

import json

import numpy as np
import pytest
from scipy import stats

import corrfit
from corrfit import CorrfitError, RangeWarning

X = np.linspace(0, 10, 11)
NOISE = np.random.default_rng(3).standard_normal(11)


def fit_terms(y, terms=("1", "x")):
    return corrfit.fit({"x": X, "y": y}, response="y", terms=list(terms))


def solve_fieller(y, wanted, new_readings):
    """The roots of (wanted - line)² = t² s² (new_readings + 1/n + (x - mean)²/Sxx)."""
    slope, level = np.polyfit(X, y, 1)
    k = stats.t.ppf(0.975, 9) ** 2 * np.sum((y - level - slope * X) ** 2) / 9
    gap, spread = wanted - y.mean(), np.sum((X - 5) ** 2)
    quadratic = [slope**2 - k / spread, -2 * slope * gap, gap**2 - k * (new_readings + 1 / 11)]
    return 5 + np.sort(np.roots(quadratic))


@pytest.mark.parametrize("slope", [2.0, -2.0])
def test_a_line_has_fiellers_intervals(slope):
    y = 1 + slope * X + NOISE
    found, (b, a) = fit_terms(y).solve("x", y=3.5 * slope), np.polyfit(X, y, 1)
    assert found.value == pytest.approx((3.5 * slope - a) / b)
    assert [found.low, found.high] == pytest.approx(solve_fieller(y, 3.5 * slope, 1))
    confidence = [found.confidence_low, found.confidence_high]
    assert confidence == pytest.approx(solve_fieller(y, 3.5 * slope, 0))
    assert not found.flagged


def test_a_flat_line_has_open_ends():
    y = 5 + 0.01 * X + NOISE
    with pytest.warns(RangeWarning, match="no lower or upper limit"):
        found = fit_terms(y).solve("x", y=y.mean())
    assert (found.value, found.low, found.high) == (pytest.approx(5), -np.inf, np.inf)
    assert found.to_dict()["low"] is None


def test_several_solutions_and_none_are_reported():
    result = fit_terms(X * (10 - X) + 0.01 * NOISE, ["1", "x", "x^2"])
    with pytest.warns(RangeWarning, match="2 values of x"):
        both = result.solve("x", y=16)
    assert np.isnan(both.value)
    assert [each.value for each in both.solutions] == pytest.approx([2, 8], abs=0.01)
    with pytest.warns(RangeWarning, match="no value of x gives"):
        assert result.solve("x", y=30).solutions == ()


def test_a_solution_outside_the_range_is_flagged_and_none_is_taken_beyond_a_pole(quietly):
    y, keys = 5 * X / (1 + X) + 0.001 * NOISE, {"model": "a*x/(K + x)", "parameters": ["a", "K"]}
    result = corrfit.fit({"x": X, "y": y}, response="y", **keys)
    far = result.solve("x", y=4.75)
    assert far.value == pytest.approx(19, rel=0.03)
    assert "extrapolation" in far.warnings[0]
    assert result.solve("x", y=6).solutions == ()


@pytest.fixture(scope="module")
def pipe():
    speed = np.geomspace(0.02, 3, 40)
    f = np.where(20_000 * speed < 2300, 64 / (20_000 * speed), 0.316 * (20_000 * speed) ** -0.25)
    drop = f * 25_000 * speed**2 * np.random.default_rng(0).lognormal(0, 0.002, 40)
    return corrfit.fit(
        {"V": speed, "dP": drop},
        columns={"V": "m/s", "dP": "Pa"},
        constants={"rho": "1000 kg/m3", "nu": "1e-6 m2/s", "D": "2 cm", "L": "1 m"},
        derived={"Re": "V*D/nu", "f": "2*dP*D/(L*rho*V^2)"},
        response="f",
        predictors=["Re"],
        regimes=2,
    )


def test_variables_behind_groups_are_solved_for_in_their_units(pipe):
    blasius = 0.316 * 20_000**-0.25 * 25_000  # Pa at 1 m/s, and proportional to V^1.75 / D^1.25
    found = pipe.solve("V", dP="2 kPa")
    assert (found.value, found.unit) == (pytest.approx((2000 / blasius) ** (4 / 7), 2e-3), "m/s")
    assert pipe.predict(V=found.low).related["dP"].high == pytest.approx(2000)
    bore = pipe.solve("D", dP="2 kPa", V=1)
    assert (bore.value, bore.unit) == (pytest.approx(2 * (blasius / 2000) ** 0.8, 3e-3), "cm")


def test_each_regime_gives_its_solution_and_a_jump_gives_none(pipe, quietly):
    values = [each.value for each in pipe.solve("Re", f=0.035).solutions]
    assert values == pytest.approx([64 / 0.035, (0.316 / 0.035) ** 4], rel=0.01)
    inside_jump = pipe.solve("V", dP=12)
    assert not inside_jump.solutions
    assert any("jumps over" in warning for warning in inside_jump.warnings)


def test_the_uncertainty_of_the_reading_widens_only_its_own_interval():
    result = fit_terms(2 * X + 1e-4 * NOISE)
    found = result.solve("x", y="10 ± 0.2")
    assert 1.95 * 0.1 < found.high - found.value < 2.27 * 0.1  # normal, or Student's with 9 dof
    assert found.confidence_high == pytest.approx(5, abs=1e-3)


@pytest.mark.parametrize(
    ("name", "values", "message"),
    [
        ("V", {}, "no value for dP"),
        ("f", {"V": 1}, "what the correlation predicts"),
        ("V", {"V": 1, "dP": 1}, "both given and solved for"),
        ("V", {"Re": 3000, "f": 0.03}, "Leave out Re"),
        ("W", {"dP": 1}, 'no variable "W"'),
    ],
)
def test_a_question_without_an_answer_is_refused(pipe, name, values, message):
    with pytest.raises(CorrfitError, match=message):
        pipe.solve(name, **values)


def test_the_command_solves_one_value_or_a_file(cli, tmp_path):
    fit_terms(2 * X + 1e-4 * NOISE).correlation.save("line.json")
    found = json.loads(cli("predict", "line.json", "y=10", "--solve", "x", "--json").stdout)
    assert found["low"] < found["value"] == pytest.approx(5, abs=1e-3)
    assert "--solve x" in cli("predict", "line.json", "y=10", status=2).output
    (tmp_path / "readings.csv").write_text("y\n4\n12\n")
    lines = cli("predict", "line.json", "--data", "readings.csv", "--solve", "x").stdout.split("\n")
    assert [float(line.split(",")[2]) for line in lines[1:3]] == pytest.approx([2, 6], abs=1e-3)
