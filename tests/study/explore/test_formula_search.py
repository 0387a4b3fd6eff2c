"""`corrfit search` and `Study.search`, on synthetic data and with little effort."""

import json
import signal
import threading
import tomllib
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import corrfit
from corrfit.regression.formula_search import nested

N = 40
RANDOM = np.random.default_rng(0)
NOISE = np.exp(RANDOM.normal(0, 0.01, N))
SPEED, SIZE = np.geomspace(0.002, 1, N), RANDOM.uniform(1, 10, N)
GRADIENT = (150 / (1000 * SPEED * SIZE) + 1.75) * 1000 * SPEED**2 / SIZE
RAMP = np.linspace(0, 60, N)
BED = (
    {"V [m/s]": SPEED, "D [mm]": SIZE, "G [kPa/m]": GRADIENT * NOISE},
    'response = "G"\ndepends_on = ["rho", "V", "D", "mu"]\nwhere = "V > 0.0021"\n'
    '[constants]\nrho = "1000 kg/m^3"\nmu = "1 mPa*s"',
)
WEIR = (
    {"h [cm]": RAMP + 6, "Q [l/s]": 0.08 * (RAMP + 1.5) ** 1.5 * NOISE},
    'response = "Q"\npredictors = ["h"]',
)
CASES = {
    "groups": BED,
    "threshold": WEIR,
    "Celsius and a zero": (
        {"t [min]": RAMP, "T [°C]": 21 + 60 * np.exp(-RAMP / 15) + 20 * np.log(NOISE)},
        'response = "T"\nterms = ["1", "t"]',
    ),
    "degrees and both signs": (
        {"a [deg]": RAMP / 3 - 8, "F [N]": 3 * (RAMP / 3 - 6.1) + 20 * np.log(NOISE)},
        'response = "F"\npredictors = ["a"]',
    ),
    "negative": (
        {"x [%]": RAMP + 1, "p [Pa]": -(4 + 0.1 * (RAMP + 1) ** 1.5) * NOISE},
        'response = "p"\nterms = ["1", "x"]',
    ),
}


@pytest.fixture(autouse=True)
def _search_briefly(monkeypatch, tmp_path):
    monkeypatch.setattr(nested, "EVALUATIONS", 18_000)
    monkeypatch.chdir(tmp_path)


def write_study(columns, fit, *, rigs=4, rows=N):
    frame = pd.DataFrame(columns | {"rig": np.arange(N) % (rigs or 1)})[:rows]
    frame.to_csv("runs.csv", index=False)
    declared = "".join(f"{header.split()[0]} = {{}}\n" for header in columns)
    cluster = 'cluster = "rig"\n' if rigs else ""
    text = (
        f'format = 1  # my study\n[data]\nfile = "runs.csv"\n[columns]\n{declared}'
        f'rig = {{ type = "label" }}\n[fits.first]\n{cluster}{fit}\n'
    )
    Path("study.toml").write_text(text, encoding="utf-8")
    return corrfit.load_study("study.toml")


def stop_after_the_first_search(study, **options):
    stop = threading.Event()

    def listen(stage, fraction):
        if stage.startswith("Repeating"):
            stop.set()

    return study.search(jobs=1, stop=stop, progress=listen, **options)


@pytest.mark.parametrize("case", CASES)
def test_each_candidate_is_an_ordinary_fit_with_the_same_error(case):
    study = write_study(*CASES[case])
    candidates = stop_after_the_first_search(study)["candidates"]
    for number, candidate in enumerate(candidates):
        study = study.with_fit(f"c{number}", candidate["fit"])
    fits = study.run(validate=True).to_dict()["fits"]
    if case == "degrees and both signs":  # near zero, even the true law has large relative errors
        assert candidates[0]["rmse"] < 0.3  # the scatter is 0.2 N
    else:
        assert fits["c0"]["validation"]["mape"] < 0.03
    for number, candidate in enumerate(candidates):
        assert candidate["fit"]["cluster"] == ["rig"]
        if "[°C]" not in candidate["fit"].get("model", ""):  # a fit then counts its error in kelvin
            stated = fits[f"c{number}"]["validation"]["mape"]
            assert stated == pytest.approx(candidate["error"], rel=0.01)


def test_ergun_is_found_in_its_groups_with_round_exponents_and_limits(cli):
    write_study(*BED, rigs=0)
    found = json.loads(cli("search", "study.toml", "--json", "-j", 1).stdout)
    best = found["candidates"][0]
    assert sorted(best["fit"]["parameters"].values()) == pytest.approx([1.75, 150], rel=0.01)
    assert best["fit"]["where"] == "V > 0.0021"
    assert [limit.split(" at ")[1] for limit in best["limits"]] == ["low Re", "high Re"]
    assert best["limits"][0] in [f"tends to {a}/Re at low Re" for a in (149, 150, 151)]
    assert found["search_error"] == pytest.approx(0.008, abs=0.004)  # 1 % scatter
    assert found["reference_error"] < 0.03
    constants = {"rho": "1000 kg/m^3", "mu": "1 mPa*s"}
    result = corrfit.fit("runs.csv", constants=constants, **best["fit"])
    assert result.predict(V=0.1, D=2).value == pytest.approx((150 / 200 + 1.75) * 5, rel=0.01)


def test_a_power_law_is_recommended_as_a_power_law():
    columns = {"V [m/s]": SPEED, "D [mm]": SIZE, "h [m]": 3 * SPEED**1.75 / SIZE**1.25 * NOISE}
    study = write_study(columns, 'response = "h"\npredictors = ["V", "D"]', rigs=0)
    keys = stop_after_the_first_search(study)["candidates"][0]["fit"]
    assert keys["predictors"] == ["V", "D"]
    assert keys["fixed"] == {"V": 1.75, "D": -1.25}


def test_add_keeps_the_file_and_the_report_names_the_search(cli):
    write_study(*WEIR)
    path = Path("study.toml")
    before = path.read_bytes().replace(b"\r\n", b"\n").replace(b"\n", b"\r\n")
    before += b'\r\n[fits.first_formula]  # mine\r\nresponse = "Q"\r\nterms = ["h"]\r\n'
    path.write_bytes(before)
    output = cli("search", path, "-j", 1, "--plot", "list.svg", "--add").output
    assert "recommended" in output
    assert "Gaussian process" in output
    assert b"<svg" in Path("list.svg").read_bytes()
    assert path.read_bytes().startswith(before)
    assert b"\n" not in path.read_bytes().replace(b"\r\n", b"")
    added = tomllib.loads(path.read_text("utf-8"))["fits"]["first_formula_2"]
    found = corrfit.load_study(path).run().fits["first_formula_2"]
    assert found.predict(h=20).value == pytest.approx(0.08 * 15.5**1.5, rel=0.02)
    assert "Gaussian process" in added["notes"]
    assert "corrfit search" in cli("fit", path, "--fit", "first").output.replace("\n   ", "")
    corrfit.load_study(path).report("report", ["md"])
    assert "chosen by a search" in " ".join(Path("report/report.md").read_text("utf-8").split())


def test_an_interrupt_gives_the_best_so_far_and_claims_no_error():
    study, usual, calls = write_study(*WEIR), signal.getsignal(signal.SIGINT), []

    def interrupt_once(stage, fraction):
        calls.append(stage)
        if len(calls) == 5:
            signal.raise_signal(signal.SIGINT)

    found = study.search(jobs=1, progress=interrupt_once)
    assert found["stopped"]
    assert found["candidates"]
    assert (found["search_error"], found["reference_error"]) == (None, None)
    assert "search-stopped" in [finding["code"] for finding in found["findings"]]
    assert signal.getsignal(signal.SIGINT) is usual


def test_a_large_table_is_searched_on_a_sample_and_fitted_whole():
    x = np.geomspace(1, 100, 3000)
    y = (2 + 0.5 * x) * np.exp(np.random.default_rng(0).normal(0, 0.02, len(x)))
    pd.DataFrame({"x": x, "y": y}).to_csv("long.csv", index=False)
    text = '[data]\nfile = "long.csv"\n[columns]\nx = ""\ny = ""\n[fits.a]\nresponse = "y"\n'
    study = corrfit.Study.from_text(f'format = 1\n{text}predictors = ["x"]\n')
    found = stop_after_the_first_search(study)
    assert (found["n"], found["n_searched"]) == (3000, 500)
    keys = found["candidates"][0]["fit"]
    fitted = corrfit.fit("long.csv", **keys).parameters
    assert {n: e.value for n, e in fitted.items()} == pytest.approx(keys["parameters"], rel=1e-4)


@pytest.mark.parametrize(
    ("options", "fit", "arguments", "message"),
    [
        ({"rows": 12}, "", [], "at least 15 rows here, and there are 12"),
        ({"rigs": 3}, "", [], "at least 4 clusters, and there are 3"),
        ({}, '\nby = "rig"', [], "this fit has `by`"),
        ({}, "", ["--fit", "frist"], 'no fit "frist"'),
        ({}, "", ["--time", "0"], "seconds above 0"),
        ({}, "", ["--jobs", "0"], "1 or more"),
        ({}, "", ["--plot", "runs.csv"], "kind of picture"),
    ],
)
def test_what_cannot_be_searched_is_refused(cli, options, fit, arguments, message):
    write_study(WEIR[0], WEIR[1] + fit, **options)
    assert message in cli("search", "study.toml", *arguments, status=2).output


def test_a_bundled_study_is_not_changed(cli):
    assert "--copy baffled-duct" in cli("search", "baffled-duct", "--add", status=2).output
