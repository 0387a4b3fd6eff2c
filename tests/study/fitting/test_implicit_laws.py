"""Implicit laws, against fluids, lmfit and SciPy, and in each exported language."""

import shutil
import subprocess
import warnings
from pathlib import Path

import lmfit
import numpy as np
import pytest
from fluids import Colebrook
from scipy.optimize import brentq

import corrfit
from benchmarks.coverage_models import COLEBROOK, solve_colebrook
from corrfit import CorrfitError
from corrfit.expressions.evaluation.roots import find_root

RE = np.geomspace(5e3, 1e6, 14)
F = solve_colebrook(RE) * np.random.default_rng(0).lognormal(0, 0.01, 14)
SAMPLE = Path(__file__).parents[2] / "samples" / "format-2" / "implicit.json"


@pytest.fixture(scope="module")
def colebrook():
    return corrfit.fit({"Re": RE, "f": F}, response="f", model=COLEBROOK, parameters=["r", "b"])


def test_estimates_and_errors_are_those_of_lmfit(colebrook):
    expected = lmfit.Model(solve_colebrook).fit(F, reynolds=RE, r=1e-3, b=2.5).params
    for name, estimate in colebrook.parameters.items():
        assert estimate.value == pytest.approx(expected[name].value, rel=1e-5)
        assert estimate.stderr == pytest.approx(expected[name].stderr, rel=1e-3)
    assert colebrook.equation.startswith("1/sqrt(f) = -2 * log10(")
    assert r"\frac{1}{\sqrt{f}} &= -2" in colebrook.correlation.export("latex")


def test_the_response_may_stand_in_its_own_formula():
    data = {"Re": RE, "f": [Colebrook(float(number), 0.002) for number in RE]}
    model = "(-2*log10(r/3.7 + 2.51/(Re*sqrt(f))))^-2"
    result = corrfit.fit(data, response="f", model=model, parameters=["r"])
    assert result.parameters["r"].value == pytest.approx(0.002, rel=1e-7)


def test_a_stored_implicit_law_predicts_as_fluids_does():
    """It was fitted to exact values for a relative roughness of 0.001."""
    law = corrfit.Correlation.load(SAMPLE)
    assert law.to_dict()["format"] == 2
    assert law.predict(Re=1e5).value == pytest.approx(Colebrook(1e5, 0.001), rel=1e-7)
    assert law.solve("Re", f=Colebrook(1e5, 0.001)).value == pytest.approx(1e5, rel=1e-5)


def test_an_implicit_law_may_call_a_saved_one_with_its_own_response(cli, tmp_path):
    speed = np.linspace(0.5, 3, 8)
    drop = (
        np.array([Colebrook(20_000 * float(v), 0.001) * 50 + 1.5 for v in speed]) * speed**2 * 500
    )
    shutil.copy(SAMPLE, tmp_path)
    (tmp_path / "study.toml").write_text(f"""
        format = 1
        correlations = {{ friction = "implicit.json" }}
        constants = {{ rho = "1000 kg/m3", nu = "1e-6 m2/s", D = "2 cm" }}
        derived = {{ Re = "V*D/nu" }}
        columns.V = {{ unit = "m/s", values = {speed.tolist()} }}
        columns.dP = {{ unit = "Pa", values = {drop.tolist()} }}
        [fits.a]
        response = "V"
        model = "dP = (50*friction(Re) + K)*rho*V^2/2"
        parameters = {{ K = 1.4 }}
    """)
    result = corrfit.load_study("study.toml").run().fits["a"]
    assert result.parameters["K"].value == pytest.approx(1.5, rel=1e-6)


def test_a_response_in_celsius_counts_on_its_scale(tmp_path):
    t = np.linspace(-20, 150, 9)
    result = corrfit.fit(
        {"T": t, "R": 100 * (1 + 3.9e-3 * t - 5.8e-7 * t**2)},
        columns={"T": "°C", "R": "ohm"},
        response="T",
        model="R = R0*(1 + A*T + B*T^2)",
        parameters=["R0", "A", "B"],
    )
    assert [e.value for e in result.parameters.values()] == pytest.approx([100, 3.9e-3, -5.8e-7])
    result.correlation.save(tmp_path / "law.json")
    assert corrfit.Correlation.load(tmp_path / "law.json").predict(R=138.42).value == (
        pytest.approx(100)
    )


def test_a_solar_cell_needs_no_starting_values():
    def imbalance(current, volts):
        return 3 - 1e-7 * np.expm1((volts + 0.02 * current) / 0.036) - current

    volts = np.linspace(0, 0.6, 25)
    result = corrfit.fit(
        {"V": volts, "I": [brentq(imbalance, -9, 9, (v,), xtol=1e-14) for v in volts]},
        columns={"V": "V", "I": "A"},
        response="I",
        model="I = IL - I0*(exp((V + I*Rs)/a) - 1)",
        parameters=["IL", "I0", "Rs", "a"],
    )
    found = [estimate.value for estimate in result.parameters.values()]
    assert found == pytest.approx([3, 1e-7, 0.02, 0.036], rel=1e-4)


def fit_depth(y):
    """Specific energy in a channel has a shallow and a deep solution."""
    data = {"y": y, "E": y + 0.05 / y**2}
    return corrfit.fit(data, response="y", model="E = y + k/y^2", parameters=["k"])


@pytest.mark.parametrize(("ends", "which"), [((0.1, 0.4), 1), ((0.6, 2.0), 2)])
def test_the_root_near_the_data_is_taken(ends, which):
    roots = np.sort(np.roots([1, -1, 0, 0.05]))
    assert fit_depth(np.linspace(*ends, 9)).predict(E=1).value == pytest.approx(roots[which])


def test_rows_on_another_root_are_a_finding():
    result = fit_depth(np.append(np.linspace(0.8, 2, 12), 0.2))
    assert [f.lines for f in result.findings if f.code == "several-roots"] == [(13,)]


def test_the_search_passes_poles_and_finds_roots_at_the_edge_of_the_domain():
    assert find_root(lambda x: 1 / (x - 1.13) - 0.5, 1.0, 1.0) == pytest.approx(3.13)
    assert find_root(lambda x: np.sqrt(x) - np.array([0, 1e-4]), 2.0, 1.0) == pytest.approx(
        [0, 1e-8]
    )
    assert find_root(lambda x: np.log(x - 5), 1.0, 1.0) == pytest.approx(6)


def run_export(law, language, points, folder):
    source, name = law.export(language), "y_fit"
    if language == "python":
        exec(source, names := {})
        return names[name](points)
    if not shutil.which(program := {"c": "gcc", "matlab": "octave"}[language]):
        pytest.skip(f"{program} is not installed")
    if language == "c":
        calls = "".join(f'printf("%.17g ", {name}({point}));' for point in points)
        (folder / "a.c").write_text(f"#include <stdio.h>\n{source}int main(void) {{{calls}}}")
        flags = ["-std=c99", "-Wall", "-Wextra", "-Werror"]
        subprocess.run(["gcc", *flags, "a.c", "-lm"], cwd=folder, check=True)
        command = [folder / "a.out"]
    else:
        (folder / f"{name}.m").write_text(source)
        command = ["octave", "--eval", f"printf('%.17g ', {name}({points}))"]
    printed = subprocess.run(command, cwd=folder, check=True, capture_output=True, text=True)
    return [float(word) for word in printed.stdout.split()]


@pytest.mark.parametrize("language", ["python", "c", "matlab"])
def test_exports_take_the_root_that_predict_takes(language, tmp_path):
    law, points = fit_depth(np.linspace(0.1, 0.4, 9)).correlation, [0.5, 0.72, 1.0, 40.0, -3.0]
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", corrfit.RangeWarning)
        expected = law.predict(E=points).value
    assert run_export(law, language, points, tmp_path) == pytest.approx(
        expected, 1e-12, nan_ok=True
    )


def test_excel_says_that_it_cannot_solve_the_law(colebrook):
    with pytest.raises(CorrfitError, match="implicit"):
        colebrook.correlation.export("excel")


@pytest.mark.parametrize(
    ("model", "message"),
    [("x = a*x^2", "does not contain the response"), ("x = y + a*y^2", "cannot equate x")],
)
def test_a_wrong_equation_is_refused(model, message):
    data, columns = {"x": [1, 2, 3], "y": [1, 2, 4]}, {"x": "m", "y": "s"}
    with pytest.raises(CorrfitError, match=message):
        corrfit.fit(data, columns=columns, response="y", model=model, parameters=["a"])
