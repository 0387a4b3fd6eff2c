"""Temperature scales, gauge pressures, normal volumes, turns and pure numbers, from end to end."""

import json
import math
from pathlib import Path

import numpy as np
import pytest
from pytest import approx
from scipy.optimize import curve_fit

import corrfit
from corrfit.errors import CorrfitError
from corrfit.units import names_a_difference, parse_unit

X = np.arange(1.0, 9.0)
NOISE = 1 + 0.002 * np.array([1, -1, -1, 1, 1, -1, -1, 1])
ATM = 1.01325


def fit(columns, response="y", **keys):
    """`columns` has the values and the unit of each column."""
    data = {name: values for name, (values, _) in columns.items()}
    units = {name: unit for name, (_, unit) in columns.items()}
    return corrfit.fit(data, response=response, columns=units, **keys)


def values(result):
    return {name: estimate.value for name, estimate in result.parameters.items()}


def messages(result, code):
    return " ".join(finding.message for finding in result.findings if finding.code == code)


@pytest.fixture
def compute(tmp_path):
    """The value of a formula of constants, in a unit."""

    def run(formula, unit, constants, head=""):
        lines = [
            f"format = 1\n{head}\n[constants]",
            *(f'{n} = "{v}"' for n, v in constants.items()),
        ]
        lines += ["[derived]", f'z = {{ expression = "{formula}", unit = "{unit}" }}']
        (tmp_path / "study.toml").write_text("\n".join(lines), "utf-8")
        results = corrfit.load_study(tmp_path / "study.toml").run()
        return results.to_dict()["values"]["z"]["value"]

    return run


@pytest.mark.parametrize(
    ("text", "scale"),
    [
        ("m2/s × 10^-6", 1e-6),
        ("m3/s*10^-3", 1e-3),
        ("W/m2K × 10³", 1e3),
        ("kg/10^3 m3", 1e-3),
        ("kg/(m3 × 10^3)", 1e-3),
        ("nm3/h", 1 / 3600),
        ("mg/nm3", 1e-6),
        ("nm3", 1e-27),
        ("megabar", 1e11),
        ("pA", 1e-12),
        ("micromol/s", 1e-6),
    ],
)
def test_spellings_that_are_easily_misread(text, scale):
    assert parse_unit(text).scale == approx(scale, abs=0)


def test_mbar_with_a_capital_is_refused():
    with pytest.raises(CorrfitError, match="ambiguous"):
        parse_unit("Mbar")


def test_one_temperature_minus_another_is_a_difference():
    assert all(map(names_a_difference, ["Tw-Tsat", "T1 - T2", "T_wall−T_bulk", "(Ts-T∞)"]))
    assert not any(map(names_a_difference, ["T-Top", "T-tank", "T-1", "T-wall"]))
    result = fit({"Tw-Tsat": (X, "°C"), "y": (120 * X**3, "W/m2")}, predictors=["Tw-Tsat"])
    assert result.exponents["Tw-Tsat"].value == approx(3)


@pytest.mark.parametrize(
    ("model", "kelvin", "truth"),
    [
        ("a * x^b", 293.15 * X**0.2857, (293.15, 0.2857)),
        ("1/(a + b*ln(x))", 1 / (0.003 + 0.0002 * np.log(X)), (0.003, 0.0002)),
        ("a * (1 + b*x^2)", 280 * (1 + 0.01 * X**2), (280, 0.01)),
    ],
)
def test_a_temperature_given_by_a_product_counts_in_kelvin(model, kelvin, truth):
    starts = {"a": truth[0] * 1.1, "b": truth[1] * 0.9}
    result = fit({"x": (X, ""), "y": (kelvin - 273.15, "°C")}, model=model, parameters=starts)
    assert list(values(result).values()) == approx(truth)
    assert result.predict(x=3).value == approx(kelvin[2] - 273.15)
    assert "kelvin" in " ".join(result.correlation.notes)


def test_a_calibration_through_zero_keeps_its_scale_and_says_so():
    result = fit({"V": (X, "mV"), "y": (25 * X - 0.1 * X**2, "°C")}, terms=["V", "V^2"])
    assert values(result) == approx({"V": 25, "V^2": -0.1})
    assert "0 °C" in messages(result, "temperature-scale")


@pytest.mark.parametrize("term", ["C*(T - 100 °C)*T^3", "if(T < 500 °C, C*(T - 212 °F)*T^3, 0)"])
def test_a_temperature_in_a_polynomial_does_not_move_it_to_kelvin(term):
    t, truth = np.linspace(-200, 100, 9), {"R0": 100, "A": 3.9e-3, "B": -5.8e-7, "C": -4.2e-12}
    r = 100 * (1 + 3.9e-3 * t - 5.8e-7 * t**2 - 4.2e-12 * (t - 100) * t**3)
    starts = {"R0": 100, "A": 0.004, "B": 0, "C": 0}
    model = f"R0*(1 + A*T + B*T^2 + {term})"
    result = fit({"T": (t, "°C"), "y": (r, "ohm")}, model=model, parameters=starts)
    assert values(result) == approx(truth, rel=1e-5, abs=0)
    assert "T in °C" in str(result)


@pytest.mark.parametrize("given", ["25 °C", "77 °F", "298.15 K"])
def test_a_reference_temperature_can_be_fixed_on_any_scale(given):
    k = 0.01 * np.exp(-7800 * (1 / (10 * X + 273.15) - 1 / 298.15))
    result = fit(
        {"T": (10 * X, "°C"), "y": (k, "1/s")},
        model="k0*exp(-B*(1/T - 1/T0))",
        parameters={"k0": 0.01, "B": 7000},
        fixed={"T0": given},
    )
    assert values(result) == approx({"k0": 0.01, "B": 7800, "T0": 298.15})


def test_an_amplitude_is_a_difference_and_a_level_is_a_temperature():
    result = fit(
        {"t": (X, "s"), "y": (20 + 50 * np.exp(-X / 3), "°C")},
        model="Ta + A*exp(-t/tau)",
        parameters={"tau": 2},
        fixed={"A": "50 K", "Ta": "293.15 K"},
    )
    assert values(result) == approx({"tau": 3, "A": 50, "Ta": 20})


PRESSURES = {"p": "2 barg", "q": "5 bara", "b": "950 hPa", "ba": "0.95 bara", "dp": "0.6 bar"}


@pytest.mark.parametrize(
    ("formula", "unit", "expected"),
    [
        ("p", "bara", 2 + ATM),
        ("p", "bar", 2),
        ("q", "barg", 5 - ATM),
        ("p + 1 [atm]", "bara", 2 + ATM),
        ("p + b", "bara", 2.95),
        ("ba + p", "bara", 2.95),
        ("p + dp", "bara", 2.6 + ATM),
        ("p + 0.1 [bar]", "bara", 2.1 + ATM),
        ("(p + p)/2", "bara", 2 + ATM),
        ("q - 1 [atm]", "barg", 5 - ATM),
        ("q - ba", "barg", 4.05),
        ("q - p", "bar", 3 - ATM),
        ("p - q + 1 [atm]", "bar", ATM - 3),
        ("q - (p + b)", "bar", 2.05),
        ("q/p", "", 5 / (2 + ATM)),
        ("1 + p/ba", "", 1 + 2 / 0.95),
        ("(p + ba)/ba", "", 2.95 / 0.95),
        ("max(p, 2.5 [bara])", "bara", 2 + ATM),
        ("if(p > 2.5 [bara], 1, 0)", "", 1),
        ("if(p > 2.5 [bar], 1, 0)", "", 0),
    ],
)
def test_the_atmosphere_is_added_once(compute, formula, unit, expected):
    assert compute(formula, unit, PRESSURES) == approx(expected)


def test_a_study_can_set_the_atmosphere(compute):
    assert compute("p", "bara", PRESSURES, 'atmosphere = "80 kPa"') == approx(2.8)
    with pytest.raises(CorrfitError, match="not an absolute pressure"):
        compute("p", "bara", PRESSURES, 'atmosphere = "80"')


@pytest.mark.parametrize("pressure", ["p", "2 [barg]", "p + 1 [atm]", "pressure = p"])
def test_a_property_is_taken_at_the_absolute_pressure(compute, pressure):
    library = pytest.importorskip("CoolProp.CoolProp")
    expected = library.PropsSI("D", "T", 293.15, "P", 301_325, "Air")
    assert compute(f"density(air, 20 °C, {pressure})", "kg/m3", PRESSURES) == approx(expected)


def test_predictions_convert_gauge_pressures_with_the_saved_atmosphere(tmp_path):
    result = fit({"p": (X, "bara"), "y": (X, "g/s")}, predictors=["p"], atmosphere="90 kPa")
    result.correlation.save(tmp_path / "law.json")
    law = corrfit.Correlation.load(tmp_path / "law.json")
    assert law.predict(p="3 barg").value == approx(3.9)
    assert law.predict({"p (barg)": [3]}).value == approx([3.9])
    with pytest.raises(CorrfitError, match="gauge or absolute"):
        fit({"p": (X, "bar"), "y": (X, "g/s")}, predictors=["p"]).predict(p="3 barg")


def test_a_header_keeps_its_gauge(tmp_path):
    (path := tmp_path / "runs.csv").write_text("p (barg),y\n1,1\n2,2\n3,3.1\n", "utf-8")
    keys = {"response": "y", "predictors": ["p"]}
    assert (
        corrfit.fit(path, columns={"p": "bar", "y": ""}, **keys).correlation.inputs["p"] == "barg"
    )
    with pytest.raises(CorrfitError, match="barg"):
        corrfit.fit(path, columns={"p": "bara", "y": ""}, **keys)


def test_a_model_converts_a_gauge_term_for_an_absolute_response():
    columns = {
        "p": (X, "barg"),
        "Q": (X[::-1], "l/s"),
        "y": (X + ATM - 0.01 * X[::-1] ** 2, "bara"),
    }
    assert values(fit(columns, model="p - k*Q^2", parameters={"k": 0.1})) == approx({"k": 0.01})


@pytest.mark.parametrize(
    ("z", "is_flagged"),
    [
        ("p/T", True),
        ("p/p2", True),
        ("(p + 1 [atm])/T", False),
        ("sqrt(p)", False),
        ({"expression": "p + h", "unit": "bara"}, True),
    ],
)
def test_a_gauge_pressure_in_a_gas_law_is_a_finding(z, is_flagged):
    columns = {"p": (X, "barg"), "p2": (9 - X, "barg"), "T": (X, "°C"), "h": (X, "mbar")}
    result = fit(columns | {"y": (X, "")}, predictors=["z"], derived={"z": z})
    assert bool(messages(result, "gauge-pressure")) == is_flagged


def test_normal_and_actual_volumes_do_not_mix(compute):
    result = fit({"Q": (X, "Nm3/h"), "y": (X, "")}, predictors=["Q"])
    assert result.predict(Q="50 Nl/min").value == approx(3)
    for other in ("4 m3/h", "2 scfm"):
        with pytest.raises(CorrfitError, match="normal conditions"):
            result.predict(Q=other)
    constants = {"Qn": "10 Nm3/h", "Q": "5 m3/h", "T": "546.3 K"}
    for formula in ("Qn + Q", "max(Q, 2*Qn)", "Qn"):
        with pytest.raises(CorrfitError, match="normal conditions"):
            compute(formula, "m3/h", constants)
    assert compute("Qn*T/273.15 [K] + Q", "m3/h", constants) == approx(25)


RPM = 100 * X
POWER = 5 * 1000 * (RPM / 60) ** 3 * 0.1**5
STIRRER = {"depends_on": ["N", "D", "rho"], "constants": {"D": "0.1 m", "rho": "1000 kg/m3"}}


@pytest.mark.parametrize(("unit", "size"), [("rpm", 1), ("rad/s", math.tau / 60), ("Hz", 1 / 60)])
def test_a_power_number_in_turns(unit, size, tmp_path):
    result = fit({"N": (RPM * size, unit), "y": (POWER, "W")}, rotation="turns", **STIRRER)
    assert result.prefactor.value == approx(5)
    assert not messages(result, "rotation-convention")
    result.correlation.save(tmp_path / "law.json")
    law = corrfit.Correlation.load(tmp_path / "law.json")
    for speed in ("300 rpm", "5 Hz", f"{5 * math.tau} rad/s"):
        assert law.predict(N=speed).value == approx(POWER[2])
    assert law.to_dict()["format"] == (1 if unit == "Hz" else 2)


def test_without_a_rotation_the_finding_gives_both_numbers():
    columns = {"N": (RPM, "rpm"), "y": (POWER, "W")}
    result = fit(columns, **STIRRER)
    assert "0.02016 in radians, as here, or 5 in turns" in messages(result, "rotation-convention")
    stated = fit(columns, rotation="radians", **STIRRER)
    assert stated.prefactor.value == approx(5 / math.tau**3)
    assert not messages(stated, "rotation-convention")
    for keys in ({"predictors": ["N"]}, {"terms": ["1", "N^3"]}):  # these hold in rpm either way
        assert not messages(fit(columns, **keys), "rotation-convention")


def test_a_feed_for_each_turn():
    columns = {"f": (X / 20, "mm/rev"), "F": (1780 * (X / 20) ** 0.78 * 1.5, "N")}
    derived = {"y": {"expression": "F/(ap*f)", "unit": "N/mm2"}}
    keys = {"predictors": ["f"], "constants": {"ap": "1.5 mm"}, "derived": derived}
    assert fit(columns, rotation="turns", **keys).prefactor.value == approx(1780)
    assert "1780 in turns" in messages(fit(columns, **keys), "rotation-convention").replace(",", "")


@pytest.mark.parametrize(
    ("formula", "is_flagged"),
    [("M*N", True), ("F*r*N", True), ("2*pi*M*N", False), ("M*w", False), ("6.283*N*M", False)],
)
def test_a_torque_does_not_lose_its_two_pi_unnoticed(formula, is_flagged):
    columns = {"N": (RPM, "rpm"), "M": (X, "N*m"), "F": (X, "N"), "r": (X, "m")}
    derived = {"y": {"expression": formula, "unit": "W"}, "w": "2*pi*N"}
    result = fit(columns, predictors=["N"], derived=derived, rotation="turns")
    assert ("2π" in messages(result, "rotation-convention")) == is_flagged
    assert not messages(result, "converted-twice")


@pytest.mark.parametrize("saved", [None, "turns"])
@pytest.mark.parametrize("head", ["", 'rotation = "turns"'])
def test_a_saved_law_is_called_across_conventions(compute, tmp_path, saved, head):
    power = fit({"N": (RPM, "rpm"), "y": (POWER, "W")}, rotation=saved, **STIRRER)
    speed = fit({"Q": (X, "l/s"), "y": (RPM, "rpm")}, rotation=saved, predictors=["Q"])
    power.correlation.save(tmp_path / "power.json")
    speed.correlation.save(tmp_path / "speed.json")
    head += '\ncorrelations = { power = "power.json", speed = "speed.json" }'
    constants = {"n": "300 rpm", "f": "300 1/min"}
    for argument in ("n", "300 [rpm]", "speed(Q = 3 [l/s])"):
        assert compute(f"power(N = {argument})", "W", constants, head) == approx(POWER[2])
    assert compute("speed(Q = 3 [l/s])", "rpm", constants, head) == approx(300)
    if saved or "turns" in head:
        assert compute("power(N = f)", "W", constants, head) == approx(POWER[2])
    else:
        with pytest.raises(CorrfitError, match="2π"):
            compute("power(N = f)", "W", constants, head)


def test_a_saved_law_is_called_with_a_gauge_pressure(compute, tmp_path):
    fit({"p": (X, "bara"), "y": (X, "barg")}, predictors=["p"]).correlation.save(
        tmp_path / "a.json"
    )
    head = 'correlations = { law = "a.json" }'
    assert compute("law(p = p)", "barg", PRESSURES, head) == approx(2 + ATM)
    assert compute("law(p = q)", "bara", PRESSURES, head) == approx(5 + ATM)


def test_hertz_becomes_rpm_only_where_turns_are_counted(compute):
    assert compute("n", "rpm", {"n": "25 Hz"}, 'rotation = "turns"') == approx(1500)
    assert compute("2*pi*n", "rpm", {"n": "25 Hz"}) == approx(1500)
    assert compute("n/(2*pi)", "Hz", {"n": "1500 rpm"}) == approx(25)
    with pytest.raises(CorrfitError, match="2π"):
        compute("n", "rpm", {"n": "25 Hz"})


@pytest.mark.parametrize("unit", ["rpm", "RPM"])
def test_a_conversion_by_hand_is_a_finding_only_where_it_is_wrong(unit):
    columns = {"N": (RPM, unit), "y": (0.11 * 1.2 * (RPM / 60) ** 2 * 0.25**4, "N")}
    keys = {"model": "CT * rho * (N/60)^2 * D^4", "parameters": {"CT": 0.1}}
    right = fit(columns, constants={"rho": "1.2 kg/m3", "D": "0.25 m"}, **keys)
    assert values(right) == approx({"CT": 0.11})
    assert not messages(right, "converted-twice")
    wrong = fit(columns, constants={"rho": "1.2 kg/m3", "D": "250 mm"}, **keys)
    assert messages(wrong, "converted-twice")


@pytest.mark.parametrize(
    "keys",
    [
        {"model": "Cd * 2/3 * b * sqrt(2*g) * h^1.5", "parameters": {"Cd": 0.6}},
        {"model": "Cd * ideal", "parameters": {"Cd": 0.6}, "bounds": {"Cd": [0.5, 0.8]}},
        {"terms": ["2/3 * b * sqrt(2*g) * h^1.5"]},
    ],
)
def test_a_coefficient_with_no_dimension_is_a_pure_number(keys):
    flow = 0.62 * 2 / 3 * 0.3 * math.sqrt(2 * 9.81) * (X / 100) ** 1.5 * 1000
    constants, derived = {"b": "300 mm", "g": "9.81 m/s2"}, {"ideal": "2/3*b*sqrt(2*g)*h^1.5"}
    result = fit({"h": (X, "cm"), "y": (flow, "l/s")}, constants=constants, derived=derived, **keys)
    assert list(values(result).values()) == approx([0.62])
    assert not any(result.to_dict()["parameter_units"].values())


def test_a_capacity_stays_in_milligrams_for_each_gram():
    c, q = 30 * X, 40 * 0.02 * 30 * X / (1 + 0.02 * 30 * X) * NOISE
    expected = curve_fit(lambda c, qm, k: qm * k * c / (1 + k * c), c, q, (40, 0.02))[0]
    columns = {"c": (c, "mg/l"), "y": (q, "mg/g")}
    result = fit(columns, model="qm*K*c/(1 + K*c)", parameters={"qm": 40, "K": 0.02})
    assert list(values(result).values()) == approx(expected, rel=1e-5)
    assert result.to_dict()["parameter_units"]["qm"] == "mg/g"


@pytest.mark.parametrize(("given", "k"), [(80, 0.45), ("80 %", 0.45), (0.8, 0.0045)])
def test_a_fixed_efficiency(given, k):
    columns = {"Q": (X, "l/s"), "y": (80 - 0.45 * (X - 5) ** 2, "%")}
    keys = {"model": "m - k*(Q - Q0)^2", "parameters": {"k": k, "Q0": 4}, "fixed": {"m": given}}
    result = fit(columns, **keys)
    assert values(result)["k"] == approx(k)
    assert result.predict(Q=5).value == approx(80)


@pytest.mark.parametrize(
    "form", [{"predictors": ["x"]}, {"response": "ln(y/[kPa])", "terms": ["1", "ln(x)"]}]
)
def test_weights_with_units_are_converted_for_logarithms(form):
    y, s = 3 * X**1.5 * NOISE**5, 0.05 * X
    result = fit({"x": (X, ""), "y": (y, "kPa"), "s": (s, "kPa")}, weights="1/s^2", **form)
    slope = [*result.exponents.values(), *result.parameters.values()][-1].value
    assert slope == approx(np.polyfit(np.log(X), np.log(y), 1, w=y / s)[0], rel=1e-9)


def test_every_face_carries_the_notes(tmp_path):
    result = fit({"N": (RPM, "rpm"), "y": (POWER, "W")}, predictors=["N"])
    result.correlation.save(tmp_path / "law.json")
    law = corrfit.Correlation.load(tmp_path / "law.json")
    texts = [str(result), result._repr_html_(), json.dumps(result.to_dict()), *result.notes]
    texts += [*law.notes, *(law.export(to) for to in ("python", "c", "matlab", "latex"))]
    assert len(texts) == 9
    assert all("A turn is" in text for text in texts)


def test_the_commands_take_a_rotation(cli):
    rows = "".join(f"{n},{p}\n" for n, p in zip(RPM, POWER, strict=True))
    Path("runs.csv").write_text(f"N (rpm),P (W)\n{rows}", "utf-8")
    words = ["--response", "P", "--depends-on", "N,D,rho", "--constant", "D=0.1 m"]
    words += ["--constant", "rho=1000 kg/m3", "--rotation", "turns", "--json"]
    found = json.loads(cli("fit", "runs.csv", *words).stdout)
    assert found["fits"]["fit"]["prefactor"]["value"] == approx(5)
    words = ["pi", "P=W", "N=rpm", "D=m", "rho=kg/m3", "--response", "P"]
    assert "248.1 times" in cli(*words).stdout
    assert "248.1 times" not in cli(*words, "--rotation", "turns").stdout


def test_a_law_of_many_terms_loads_again(tmp_path):
    data = {f"x{i}": x for i, x in enumerate(np.random.default_rng(0).normal(size=(152, 160)))}
    result = corrfit.fit(data | {"y": sum(data.values())}, response="y", terms=list(data))
    result.correlation.save(tmp_path / "law.json")
    law = corrfit.Correlation.load(tmp_path / "law.json")
    assert law.predict(data).value == approx(sum(data.values()))


@pytest.mark.parametrize(
    "where", ["ok", "not (not ok)", "ok == true", "ok == 'True'", "ok and x > 0"]
)
def test_a_boolean_column_is_a_condition(where):
    data = {"x": X, "ok": X > 2, "y": np.where(X > 2, X**2, 1)}
    result = corrfit.fit(data, response="y", predictors=["x"], where=where)
    assert (result.n, result.exponents["x"].value) == (6, approx(2))


def test_a_boolean_column_is_a_term(tmp_path):
    data = {"x": X, "on": X % 2 == 0, "y": 2 * X + 3 * (X % 2 == 0)}
    for term in ("on", "if(on, 1, 0)"):
        result = corrfit.fit(data, response="y", terms=["x", term])
        assert values(result) == approx({"x": 2, term: 3})
        result.correlation.save(tmp_path / "law.json")
        assert corrfit.Correlation.load(tmp_path / "law.json").predict(
            x=2, on=True
        ).value == approx(7)


def test_a_bare_percentage_beside_a_fraction_is_refused():
    columns = {"x": (10 * X, "%"), "y": (2 * (X / 10 - 0.05), "m")}
    keys = {"model": "a*(x - x0)", "parameters": {"a": 1}}
    assert values(fit(columns, fixed={"x0": "5 %"}, **keys))["a"] == approx(2)
    with pytest.raises(CorrfitError, match="5 means 500 %"):
        fit(columns, fixed={"x0": 5}, **keys)


@pytest.mark.parametrize(("speed", "rotation"), [("2*pi*N", None), ("N/(2*pi)", "turns")])
def test_a_second_two_pi_is_a_finding(speed, rotation):
    columns = {"N": (RPM, "rpm"), "y": (RPM / 10, "m/s")}
    keys = {"model": f"a * {speed} * 1 [m]", "parameters": {"a": 1}, "rotation": rotation}
    assert messages(fit(columns, **keys), "converted-twice")


def test_a_stored_law_keeps_its_turns_and_its_atmosphere():
    """It was fitted to P = 5 rho N³ D⁵ (p/bara), with an atmosphere of 90 kPa."""
    law = corrfit.Correlation.load(Path(__file__).parents[1] / "samples/format-2/turns.json")
    found = law.predict(N="5 Hz", p="1.1 barg")
    assert found.related["P"].value == approx(5 * 1000 * 5**3 * 0.1**5 * 2)


def test_exported_code_keeps_the_turns_and_the_atmosphere():
    columns = {"N": (RPM, "rpm"), "p": (X, "barg"), "y": (3 * (RPM / 60) * (X + 0.9) * 1e5, "Pa/s")}
    result = fit(
        columns,
        model="a * N * q",
        parameters={"a": 1},
        derived={"q": {"expression": "p", "unit": "bara"}},
        rotation="turns",
        atmosphere="90 kPa",
    )
    assert values(result) == approx({"a": 3})
    code = {}
    exec(result.correlation.export("python"), code)
    function = [value for value in code.values() if callable(value)][-1]
    assert function(N=120, p=1.1) == approx(3 * 2 * 2e5)


def test_too_many_terms_are_refused():
    with pytest.raises(CorrfitError, match="at most 300"):
        fit({"x": (X, ""), "y": (X, "")}, terms=[f"x^{i}" for i in range(301)])
