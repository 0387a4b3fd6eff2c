"""Fluid properties, against the IAPWS steam tables and against CoolProp called directly."""

import numpy as np
import pytest

import corrfit
from corrfit.errors import CorrfitError
from corrfit.expressions.evaluation.evaluator import Value
from corrfit.expressions.evaluation.fluid_library import Fluid
from corrfit.expressions.evaluation.fluid_properties import FLUID_PROPERTIES
from corrfit.expressions.namespace import Namespace, Variable
from corrfit.units import parse_unit

PropsSI = pytest.importorskip("CoolProp.CoolProp").PropsSI
pytestmark = pytest.mark.filterwarnings("ignore::corrfit.RangeWarning")


def evaluate(source, T=300.0, p=1e5):
    """The value and the range violations, with slopes by T and by p."""
    space = Namespace(functions=FLUID_PROPERTIES)
    space.add(Variable("T", "column", parse_unit("K")))
    space.add(Variable("p", "column", parse_unit("Pa")))
    values = {n: Value(np.atleast_1d(x), {n: 1.0}) for n, x in {"T": T, "p": p}.items()}
    return space.evaluate_with_violations(space.compile(source)[0], values)


@pytest.mark.parametrize(
    ("source", "in_si"),
    [
        ("saturation_temperature(water, 10 [bar])", 453.03),
        ("saturation_pressure(water, 100 °C)", 101_418),
        ("latent_heat(water, 10 [bar])", 2014.6e3),
        ("latent_heat(water, 100 °C)", 2256.4e3),
        ("latent_heat(water, pressure = 10 [bar])", 2014.6e3),
        ("surface_tension(water, 100 °C)", 0.05891),
        ("surface_tension(water, 101418 [Pa])", 0.05891),
        ("density(water, 10 [bar], quality = 0)", 887.13),
        ("density(water, 100 °C, quality = 1)", 0.59817),
        ("density(water, 100 °C, quality = 50 %)", 2 / (1 / 958.35 + 1 / 0.59817)),
        ("viscosity(water, 100 °C, quality = 0)", 281.6e-6),
        ("heat_capacity(water, 100 °C, quality = 0)", 4215.7),
        ("expansion_coefficient(water, 20 °C)", 2.068e-4),
        ("expansion_coefficient(helium, 300 [K])", 1 / 300),
        ("speed_of_sound(water, 20 °C)", 1482.3),
        ("density(water, 0 °C)", 999.84),
        ("density(water, -5 °C, phase = 'liquid')", 999.26),
        ("density(water, 120 °C, phase = liquid)", 943.11),
        ("density(water, 179 °C, 10 [bar], phase = 'gas')", 5.145),
        ("density(water, 1 [atm], 20 °C)", 998.21),
    ],
)
def test_values_of_the_tables(source, in_si):
    found, violations = evaluate(source)
    assert (float(found.data), violations) == (pytest.approx(in_si, rel=1e-3), [])


@pytest.mark.parametrize(
    ("source", "message"),
    [
        ("density('1', T)", 'no fluid "1"'),
        ("density('3', T)", 'no fluid "3"'),
        ("density(water, p)", "quality = 0"),
        ("density(water, T, p, quality = 0)", "either p or T"),
        ("latent_heat(water, T, p)", r"latent_heat\(water, p\) or"),
        ("latent_heat(water, 2 [m])", r"latent_heat\(water, p\) or"),
        ("density(water, T, phase = 'solid')", "not a phase"),
        ("density(water, T, quality = 2)", "between 0 and 1"),
        ("heat_capacity(water, T, quality = 0.5)", "mixture of liquid and vapour"),
        ("latent_heat(water, 300 [bar])", "above the critical point"),
        ("density(water, 700 [K], phase = 'liquid')", "no liquid above"),
        ("density(water, -5 °C)", "below the freezing point"),
        ("viscosity(neon, T)", "no viscosity of Neon"),
    ],
)
def test_refusals_give_the_cause(source, message):
    with pytest.raises(CorrfitError, match=message):
        evaluate(source)


@pytest.mark.parametrize(
    ("source", "message"),
    [
        ("density(ethanol, 90 °C)", "Ethanol vapour above 78.4 °C"),
        ("saturation_pressure(water, -20 °C)", "below its triple point"),
        ("saturation_temperature(R407C, p)", "bubble point"),
        ("density(water, 50 °C, p, phase = 'gas')", "more than 5 K outside"),
    ],
)
def test_doubtful_values_are_violations(source, message):
    [violation] = evaluate(source)[1]
    assert message in violation


def test_an_alias_may_hold_a_comma():
    found = evaluate("density('1,2-dichloroethane', 20 °C)")[0].data
    assert found == pytest.approx(1253, rel=1e-3)


def test_placeholders_of_older_versions_are_no_values():
    class Version6:
        @staticmethod
        def PropsSI(key, *_):
            return np.array([{"V": 1.0, "L": 0.0}[key]])

    brine = Fluid(Version6, "INCOMP::LiBr-50%")
    assert np.isnan([brine.compute(key, ("T", 313.15, "P", 1e5)) for key in "VL"]).all()


@pytest.mark.parametrize(("offset", "quality"), [(-2e-4, 0), (2e-4, 1)])
def test_a_derivative_stays_on_its_side_of_the_saturation_line(offset, quality):
    kelvin = PropsSI("T", "P", 1e6, "Q", 0, "Water") + offset
    slope = evaluate("density(water, T, p)", kelvin, 1e6)[0].slopes["T"]
    assert slope == pytest.approx(
        PropsSI("d(Dmass)/d(T)|P", "P", 1e6, "Q", quality, "Water"), rel=1e-3
    )


def test_a_margin_below_saturation_is_a_difference(derive):
    assert derive("saturation_temperature(water, 1 [atm]) - T > 5 °C")[0] == 1


def fit_runs(tmp_path, temperatures, rho, pressure=20, **keys):
    """Fit y against a density, on runs whose first line in the file is line 2."""
    rows = "".join(f"{t},{pressure},{1 + i}\n" for i, t in enumerate(temperatures))
    (tmp_path / "runs.csv").write_text(f"T (°C),p (bar),y\n{rows}", encoding="utf-8")
    keys = keys or {"predictors": ["rho"], "derived": {"rho": rho}}
    result = corrfit.fit(tmp_path / "runs.csv", response="y", **keys)
    return result, {finding.code: finding for finding in result.findings}


@pytest.mark.parametrize(
    ("rho", "temperatures", "lines"),
    [
        ("density(water, T, p)", [60, 100, 212.7, 150, 180, 215], (4, 7)),
        ("density(water, T, p)", [260, 300, 212, 250, 280], (4,)),
        ("density(ethanol, T)", [20, 80, 90, 100, 60], (3, 4, 5)),
        ("density(R134a, T, p)", [20, 30, 40, 50, 70], (6,)),
        ("density(water, T, p)/density(water, T + 200 [K], p)", [20, 30, 40, 50], (2, 3, 4, 5)),
        ("density(water, T, p, phase = 'liquid')", [60, 100, 212.7, 150, 180], None),
        ("if(T < 200 °C, density(water, T, p), 850 [kg/m3])", [60, 100, 212.7, 150, 180], None),
        ("density(CO2, T, 5 * p)", [10, 20, 40, 60, 80], None),
        ("density(air, T, p)", [10, 20, 40, 60, 80], None),
    ],
)
def test_a_change_of_phase_names_its_lines(tmp_path, rho, temperatures, lines):
    finding = fit_runs(tmp_path, temperatures, rho)[1].get("phase-change")
    assert (finding and finding.lines) == lines


@pytest.mark.parametrize(
    "keys", [{}, {"model": "a * density(water, T, p) + b", "parameters": {"a": -0.01, "b": 1}}]
)
def test_a_row_without_a_value_is_named_and_the_rest_are_fitted(tmp_path, keys):
    on_the_line = PropsSI("T", "P", 2e6, "Q", 0, "Water") - 273.15
    temperatures = [60, 100, on_the_line, 150, 180]
    result, findings = fit_runs(tmp_path, temperatures, "density(water, T, p)", **keys)
    assert findings["rows-dropped"].lines == findings["no-fluid-property"].lines == (4,)
    message = findings["no-fluid-property"].message
    assert "runs.csv" in message and "saturation line" in message
    found = result.predict(T=[100, on_the_line], p=20)
    assert np.isnan(found.value).tolist() == found.flagged.tolist() == [False, True]


def test_a_condenser_from_its_pressure_to_a_saved_law(tmp_path):
    """Synthetic runs with 1/UA = 4e-4 + 6e-4 m^-0.8, in K/W."""
    p, m = np.array([1.5, 2, 2.5, 3, 3.5, 4]), np.array([0.2, 0.3, 0.45, 0.6, 0.8, 1.0])
    steam = PropsSI("T", "P", p * 1e5, "Q", 0, "Water") - 273.15
    outlet = steam - (steam - 20) * np.exp(-1 / (4e-4 + 6e-4 * m**-0.8) / (m * 4180))
    result = corrfit.fit(
        {"p": p, "m": m, "To": outlet},
        columns={"p": "bar", "m": "kg/s", "To": "°C"},
        derived={
            "Ts": "saturation_temperature(water, p)",
            "UA": "m * 4180 [J/kg/K] * ln((Ts - 20 °C)/(Ts - To))",
        },
        response="1/UA",
        terms=["1", "m^-0.8"],
    )
    assert [e.value for e in result.parameters.values()] == pytest.approx([4e-4, 6e-4])


def test_a_saved_law_predicts_and_its_export_says_what_it_lacks(tmp_path):
    p = np.array([1.0, 2, 5, 10, 20])
    vapour = PropsSI("D", "P", p * 1e5, "Q", 1, "Water")
    corrfit.fit(
        {"p": p, "y": 3 * vapour**0.5},
        columns={"p": "bar", "y": ""},
        derived={"rho": "density(water, p, quality = 1)"},
        response="y",
        predictors=["rho"],
    ).correlation.save(tmp_path / "law.json")
    law = corrfit.Correlation.load(tmp_path / "law.json")
    assert law.predict(p="0.7 MPa").value == pytest.approx(3 * 3.666**0.5, rel=1e-4)
    for language in ("python", "c", "matlab", "excel"):
        assert "cannot compute fluid properties" in law.export(language)


def test_a_gauge_pressure_reaches_a_saturation_property_as_absolute(derive):
    kelvin, unit = derive("saturation_temperature(water, 8.98675 [barg])", "K")
    assert (kelvin, unit) == (pytest.approx(453.03, abs=0.01), "K")


def test_a_saturation_pressure_mixes_with_plain_and_gauge_pressures(derive):
    """At 20 °C, the vapour pressure of water is 2.339 kPa."""
    for pressure, margin in {"p": 3 - 2.339, "0 [barg]": 101.325 - 2.339}.items():
        found = derive(f"({pressure} - saturation_pressure(water, Tc))/[kPa]")[0]
        assert found == pytest.approx(margin, abs=1e-3)
