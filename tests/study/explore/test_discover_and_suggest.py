"""`discover` and `suggest`, from a study file."""

import json
import shutil
from pathlib import Path

import numpy as np
import pytest
from pytest import approx

import corrfit

EXAMPLES = Path(__file__).parents[3] / "examples"
PIPES = """\
format = 1
data.file = "pipes.csv"
columns = { D = "mm", V = "m/s", rho = "kg/m3", mu = "mPa.s", dP = "Pa" }
constants.L = "2 m"
derived.f = "2 * dP * D / (L * rho * V^2)"
[fits.friction]
response = "f"
depends_on = ["rho", "V", "D", "mu", "L"]
"""
KEYHOLE = """\
format = 1
[columns]
etaP = "W"
Vs = "m/s"
r0 = "m"
alpha = "m^2/s"
rho = "kg/m^3"
cp = "J/(kg*K)"
dT = { column = "Tl-T0", unit = "K" }
e = "m"
[fits.depth]
response = "e"
depends_on = ["etaP", "Vs", "r0", "alpha", "rho", "cp", "dT"]
[data]
"""


def test_smooth_pipes_collapse_on_the_reynolds_number(cli):
    shutil.copy(EXAMPLES / "pipes.csv", ".")
    Path("s.toml").write_text(PIPES)
    best = json.loads(cli("discover", "s.toml", "--json").stdout)["candidates"][0]
    assert best["fractions"] == {"rho": "1", "V": "1", "D": "1", "mu": "-1", "L": "0"}
    assert best["estimates"]["L"]["low"] < 0 < best["estimates"]["L"]["high"]
    assert best["exponents"]["D"] + best["exponents"]["L"] == approx(1, abs=1e-12)


def test_the_published_keyhole_number_is_recovered(cli, reference):
    Path("s.toml").write_text(f"{KEYHOLE}file = '{reference / 'keyhole/keyhole.csv'}'")
    best = corrfit.load_study("s.toml").discover()["candidates"][0]
    assert list(best["exponents"].values()) == approx([1, -0.5, -1.5, -0.5, -1, -1, -1], abs=0.1)
    assert best["r2"] >= 0.98


def test_discover_needs_depends_on(study):
    with pytest.raises(corrfit.CorrfitError, match="depends_on"):
        study('[fits.main]\nresponse = "y"\npredictors = ["a"]').discover()


ONE_PREDICTOR = '[fits.main]\nresponse = "y"\npredictors = ["b"]\n'


def test_a_slope_is_best_measured_at_the_ends_and_gains_what_theory_says(study, runs):
    loaded = study(ONE_PREDICTOR)
    found = loaded.suggest(ranges={"b": "0.01 to 10 min"}, runs=2)
    added = [run["b"] for run in found["runs"]]
    assert set(np.round(added, 9)) <= {0.6, 600}
    spreads = [np.var(np.log(b)) * len(b) for b in (runs.b, [*runs.b, *added])]
    widths, exponent = found["half_widths"]["b"], loaded.run().fits["main"].exponents["b"]
    assert widths["before"] == approx(exponent.high - exponent.value)
    t_ratio = 2.063899 / 2.073873  # 24 and 22 degrees of freedom
    assert widths["after"] / widths["before"] == approx(t_ratio * (spreads[0] / spreads[1]) ** 0.5)


def test_varying_a_constant_makes_its_exponent_determinable(study):
    loaded = study('[constants]\nk = "2 mm"\n' + ONE_PREDICTOR.replace('"b"', '"b", "k"'))
    assert loaded.suggest()["half_widths"]["k"] == {"before": None, "after": None}
    found = loaded.suggest(ranges={"k": "2, 3, 8 mm"})
    assert found["half_widths"]["k"]["after"] > 0
    assert {round(run["k"], 9) for run in found["runs"]} == {8}


def test_runs_keep_to_where_and_to_ranges_in_the_study(study):
    found = study(ONE_PREDICTOR + 'where = "b < 40"\nranges = { b = [5, 1000] }').suggest()
    assert all(5 <= run["b"] < 40 for run in found["runs"])


def test_a_fluids_properties_stay_together(cli):
    shutil.copy(EXAMPLES / "pipes.csv", ".")
    Path("s.toml").write_text(PIPES)
    runs = json.loads(cli("suggest", "s.toml", "V=0.1..20", "--json").stdout)["runs"]
    fluids = {(1.18, 0.0185), (998, 1), (978, 0.404), (1065, 3.8)}
    assert {(run["rho"], round(run["mu"], 9)) for run in runs} <= fluids


@pytest.mark.parametrize(
    ("word", "message"),
    [("b=1,5..3", "decimal points"), ("b=1 to 2 kg", "time"), ("a=1..2", "does not enter")],
)
def test_a_bad_range_is_refused(cli, study, word, message):
    study(ONE_PREDICTOR)
    assert message in cli("suggest", "study.toml", word, status=2).stderr
