"""Accuracies, systematic errors and the analysis of each row, against outside calculations."""

import json
import math
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from scipy import stats
from uncertainties import ufloat, umath

import corrfit

ROOT_3 = math.sqrt(3)


@pytest.fixture
def load(tmp_path, monkeypatch):
    """Writes these columns as runs.csv, and loads a study of them."""
    monkeypatch.chdir(tmp_path)

    def load_study(columns, text, head="", data='file = "runs.csv"'):
        pd.DataFrame(columns).to_csv("runs.csv", index=False)
        Path("study.toml").write_text(f"format = 1\n{head}\n[data]\n{data}\n{text}", "utf-8")
        return corrfit.load_study("study.toml")

    return load_study


@pytest.mark.parametrize("key", ["uncertainty", "systematic"])
@pytest.mark.parametrize(
    ("unit", "accuracy", "expected"),
    [
        ("kPa", '"2 %"', [0.4, 1.0]),
        ("kPa", '"±(0.5 % of reading + 100 Pa)"', [0.2, 0.35]),
        ("kPa", '"1e+2 Pa + 5000 ppm rdg"', [0.2, 0.35]),
        ("kPa", '"0.25 % of 2 bar"', [0.5, 0.5]),
        ("kPa", '{ value = "0.25%FS + 1 %", full_scale = 200 }', [0.7, 1.0]),
        ("kPa", '{ value = "1 % of span", full_scale = "span" }', [1.0, 4.0]),
        ("kPa", '{ column = "own", unit = "%", k = 2 }', [0.1, 0.75]),
        ("kPa", '{ value = "1 kPa", k = 2 }', [0.5, 0.5]),
        ("barg", '{ limits = "0.1 % of full scale", full_scale = "60 barg" }', [0.06 / ROOT_3] * 2),
        ("barg", '"1 %"', [0.2, 0.5]),
        ("°C", '{ limits = "0.15 °C + 0.2 %" }', [0.19 / ROOT_3, 0.25 / ROOT_3]),
        ("°F", '"0.5 % of 100 °C"', [0.9, 0.9]),
        ("%", '"1.5 + 2 % of reading"', [1.9, 2.5]),
        ("%", '"1 % of 100 %"', [1.0, 1.0]),
        ("rpm", '"3 rpm"', [3.0, 3.0]),
    ],
)
def test_an_accuracy_is_read_as_its_data_sheet_means_it(load, key, unit, accuracy, expected):
    columns = {"x": [-20, 50], "own": [1, 3], "span": [1, 4]}
    text = f'[columns]\nspan = "bar"\nx = {{ unit = "{unit}", {key} = {accuracy} }}'
    table = load(columns, text, 'rotation = "turns"').table(uncertainty=True)
    kind, other = ("random", "systematic")[:: 1 if key == "uncertainty" else -1]
    assert table[f"{kind}_x"].tolist() == pytest.approx(expected)
    assert table[f"{other}_x"].tolist() == [0, 0]
    assert table["expanded_x"].tolist() == pytest.approx(2 * np.array(expected))


@pytest.mark.parametrize(
    ("accuracy", "words"),
    [
        ('"0.5 % FS"', "full scale"),
        ('{ value = "0.5 %", full_scale = "2 bar" }', "does not use `full_scale`"),
        ('"1 % + 2 digits"', "size of a digit"),
        ('"1 % + 2 m"', "like unit"),
        ('"-1 %"', "negative"),
        ('{ per = "meter" }', "size of the uncertainty is missing"),
        ('{ value = "1 %", limits = "2 %" }', "given twice"),
        ('{ limits = "1 %", k = 2 }', "no coverage factor"),
        ('{ value = "1 %", per = "metre" }', '"metre"'),
        ('{ value = "1 %", per = "meter" }', "is missing in line 3"),
        ('{ value = "1 %", pre = "meter" }', 'Did you mean "per"'),
    ],
)
def test_a_faulty_accuracy_is_refused_with_its_cause(load, accuracy, words):
    text = f'[columns]\nx = {{ unit = "kPa", systematic = {accuracy} }}'
    with pytest.raises(corrfit.CorrfitError, match="columns") as caught:
        load({"x": [1, 2], "meter": ["A", ""]}, text).table()
    assert words in str(caught.value)


AIR = {"T_in": [-5.0, 21.0], "T_out": [14.0, 66.0], "p": [0.4, 2.5], "open": [35.0, 80.0]}
AIR_STUDY = """
[columns]
T_in = { unit = "°C", uncertainty = 0.1, systematic = { limits = 0.5, instrument = "bath" } }
T_out = { unit = "°C", uncertainty = 0.2, systematic = [{limits = 0.5, instrument = "bath"}, "1 %"]}
p = { unit = "barg", uncertainty = "1 %", systematic = { limits = "0.5 % of 4 bar" } }
open = { unit = "%", systematic = { value = 1, k = 2 } }
[constants]
D = { value = "20 mm", uncertainty = { limits = "0.2 mm" } }
[derived]
rho = "(p + 101.325 [kPa]) / (287 [J/(kg*K)] * T_in)"
m = "open * D^2 * sqrt(rho * p)"
Q = { expression = "m * 1005 [J/(kg*K)] * (T_out - T_in)", unit = "kW" }
"""


def compute_heat(row, draw, sqrt):
    """Q in kW. `draw(size, name, is_rectangular)` gives an error with that standard deviation."""
    t_in, t_out, p, opening = (AIR[name][row] for name in AIR)
    bath = draw(0.5 / ROOT_3, "bath", True)
    t_in = t_in + bath + draw(0.1, "T_in", False)
    t_out = t_out * (1 + draw(0.01, "T_out", None)) + bath + draw(0.2, "T_out", False)
    p = 1e5 * (p * (1 + draw(0.01, "p", False)) + draw(0.02 / ROOT_3, "p", True))
    area = (opening + draw(0.5, "open", False)) / 100 * (0.02 + draw(2e-4 / ROOT_3, "D", True)) ** 2
    return area * sqrt((p + 101325) / (287 * (t_in + 273.15)) * p) * 1.005 * (t_out - t_in)


@pytest.mark.parametrize("row", [0, 1])
def test_the_analysis_agrees_with_the_uncertainties_package(load, row):
    found = load(AIR, AIR_STUDY).table(uncertainty=True).iloc[row]
    heat = compute_heat(row, lambda size, name, flat: ufloat(0, size, (name, flat)), umath.sqrt)
    parts = {source.tag: size**2 for source, size in heat.error_components().items()}
    random = sum(parts[name, False] for name in ("T_in", "T_out", "p"))
    assert [found["Q"], found["u_Q"]] == pytest.approx([heat.n, heat.s], rel=1e-9)
    assert found["random_Q"] ** 2 == pytest.approx(random, rel=1e-9)
    assert found["systematic_Q"] ** 2 == pytest.approx(heat.s**2 - random, rel=1e-9)
    for name in {name for name, _ in parts}:
        share = sum(part for tag, part in parts.items() if tag[0] == name) / heat.s**2
        assert found[f"share_{name}_in_Q"] == pytest.approx(100 * share, rel=1e-8)


@pytest.mark.parametrize("row", [0, 1])
def test_the_expanded_uncertainty_holds_95_percent_of_a_monte_carlo_run(load, row):
    generator, count = np.random.default_rng(row), 200_000

    def draw(size, _, is_rectangular):
        flat = generator.uniform(-ROOT_3, ROOT_3, count)
        return size * (flat if is_rectangular else generator.normal(size=count))

    heats = compute_heat(row, draw, np.sqrt)
    found = load(AIR, AIR_STUDY).table(uncertainty=True).iloc[row]
    assert found["u_Q"] == pytest.approx(heats.std(), rel=0.01)
    assert 0.95 < np.mean(np.abs(heats - found["Q"]) < found["expanded_Q"]) < 0.965


def test_a_study_without_a_fit_reports_its_analysis(load):
    study = load(AIR, AIR_STUDY)
    study.report("out", ["md"])
    content = json.loads(Path("out/results.json").read_text("utf-8"))["uncertainty"]["data"]
    heat = next(each for each in content["quantities"] if each["name"] == "Q")
    expected = compute_heat(1, lambda size, *_: ufloat(0, size), umath.sqrt)
    assert heat["rows"]["expanded"][1] == pytest.approx(2 * expected.s)
    assert sum(heat["typical"]["shares"].values()) == pytest.approx(1)
    text = Path("out/report.md").read_text("utf-8")
    assert "Uncertainty analysis" in text
    assert "k\u00a0=\u00a02" in text


def test_the_points_of_a_fit_have_the_uncertainty_of_its_groups(load):
    columns = {"V": [1, 2, 3, 4], "y": [2.0, 4.1, 5.9, 8.2]}
    text = """[columns]\nV = { unit = "", uncertainty = "1 %", systematic = "2 %" }\ny = ""
        [derived]\nX = "V^3 / V"\n[fits.main]\nresponse = "y"\npredictors = ["X"]"""
    load(columns, text).report("out", ["md"])
    points = pd.read_csv("out/main-points.csv", encoding="utf-8-sig")
    assert (points["random_X"] / points["X"]).tolist() == pytest.approx([0.02] * 4)
    assert (points["systematic_X"] / points["X"]).tolist() == pytest.approx([0.04] * 4)


BY_RUN = 'file = "runs.csv"\naverage = { by = "run" }'


def test_random_errors_average_out_and_systematic_ones_do_not(load):
    readings = np.random.default_rng(3).normal(10, 0.1, (40, 100))
    columns = {"run": np.repeat(np.arange(40), 100), "x": readings.ravel()}
    text = '[columns]\nx = { unit = "m", uncertainty = 0.1, systematic = "2 %" }'
    table = load(columns, text, data=BY_RUN).table(uncertainty=True)
    assert table["systematic_x"].tolist() == pytest.approx(0.02 * readings.mean(axis=1))
    assert 0.01 <= table["random_x"].median() < 0.0115  # counted twice, it would be 0.014


def test_few_readings_get_students_factor(load):
    readings = [9.0, 10.5, 10.2]
    table = load({"run": [1] * 3, "x": readings}, '[columns]\nx = "m"', data=BY_RUN)
    row = table.table(uncertainty=True).iloc[0]
    _, high = stats.t.interval(0.95, 2, scale=stats.sem(readings))
    assert [row["k_x"], row["expanded_x"]] == pytest.approx([4.302653, high])


def test_an_accuracy_that_is_declared_as_random_is_noticed(load, cli):
    columns = {"run": [1] * 30, "x": np.random.default_rng(0).normal(10, 0.01, 30)}
    load(columns, '[columns]\nx = { unit = "m", uncertainty = "2 %" }', data=BY_RUN)
    assert "`systematic`" in cli("table", "study.toml").stderr


@pytest.mark.parametrize("take", ["mean", "median", "last", "largest", "std", "slope"])
def test_a_calibration_error_moves_a_statistic_as_a_wrong_calibration_would(load, take):
    x = np.array([3.0, 7, 4, 9, 12, 11])

    def summarise(values):
        text = (
            f'[columns]\nt = "s"\nx = {{ unit = "m", take = "{take}", systematic = "1 % + 2 cm" }}'
        )
        study = load({"run": 1, "t": np.arange(6), "x": values}, text, data=BY_RUN)
        return study.table(uncertainty=True).iloc[0]

    row = summarise(x)
    assert row["systematic_x"] == pytest.approx(summarise(1.01 * x + 0.02)["x"] - row["x"])


def test_an_offset_cancels_against_a_tare_and_a_gain_does_not(load):
    text = """[columns]\nF = { unit = "N", systematic = ["0.5 N", "1 %"] }
        [derived]\nnet = "F - first(F)"\nstep = "diff(F)" """
    table = load({"F": [10, 30, 70]}, text).table(uncertainty=True)
    assert table["systematic_net"].tolist() == pytest.approx([0, 0.2, 0.6])
    assert table["systematic_step"].tolist()[1:] == pytest.approx([0.2, 0.4])


def test_a_source_stays_one_through_stacking_joining_and_a_second_table(load):
    for name, pipe, flows in (("a", 1, [2, 4]), ("b", 1, [5, 7]), ("c", 2, [8, 10])):
        pd.DataFrame({"pipe": pipe, "Q": flows}).to_csv(f"log_{name}.csv", index=False)
    text = """
        [columns]
        run = { from = "file", type = "label" }
        pipe = ""
        Q = { unit = "L/s", systematic = { value = "2 %", per = "pipe" } }
        [derived]
        V = "Q / D^2"
        [tables.pipes.columns]
        pipe = { unit = "", values = [1, 2] }
        D = { unit = "mm", values = [10, 20], uncertainty = "0.1 mm" }
        [tables.means]
        from = "data"
        average = { by = "run" }
        derived = { area = "Q / V" }
    """
    study = load(
        {"x": [0]}, text, data='file = "log_*.csv"\njoin = { table = "pipes", on = "pipe" }'
    )
    means = study.table("means", uncertainty=True)
    of_diameter = np.array([0.02, 0.02, 0.01])
    assert (means["systematic_V"] / means["V"]).tolist() == pytest.approx(
        np.hypot(of_diameter, 0.02)
    )
    assert (means["systematic_area"] / means["area"]).tolist() == pytest.approx(of_diameter)


def test_a_run_that_changes_its_instrument_is_refused(load):
    text = '[columns]\nx = { unit = "m", systematic = { value = "1 %", per = "meter" } }'
    with pytest.raises(corrfit.CorrfitError, match="Add meter to `by`"):
        load({"run": 1, "x": [1, 2], "meter": ["A", "B"]}, text, data=BY_RUN).table()
