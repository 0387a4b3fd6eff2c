"""Values, units and refusals, for the row of data in conftest.py."""

import math
import sys

import pytest

from corrfit.errors import CorrfitError


@pytest.mark.parametrize(
    ("source", "value", "unit"),
    [
        ("x + h", 2.5, "m"),
        ("h / x", 0.25, ""),
        ("-x^2 + x²", 0, "m^2"),
        ("2^3^2 − 2**-1 × 4 ÷ 2", 511, ""),
        ("p / h^2", 0.0012, "kPa/cm^2"),
        ("sqrt(2 * 9 [m/s^2] * x)", 6, "m/s"),
        ("log(x / [cm])", math.log(200), ""),
        ("max(x, h, 3 [m])", 3, "m"),
        ("sin(a) + cos(60°) + tan(pi/4)", 2, ""),
        ("a / 90°", 1 / 3, ""),
        ("1 - eta", 0.2, ""),
        ("T - Tc", 60, "K"),
        ("T - Tf", 60, "K"),
        ("(T + Tc) / 2", 50, "°C"),
        ("Tc + h/x * (T - Tc)", 35, "°C"),
        ("T + dT", 84, "°C"),
        ("T + 5 °C", 85, "°C"),
        ("T - 5 °C", 75, "K"),
        ("T - -5 °C", 85, "K"),
        ("dT - 1 °C", 3, "K"),
        ("max(dT, 9 °F)", 5, "K"),
        ("max(Tc, 30 °C)", 30, "°C"),
        ("T / Tc", 353.15 / 293.15, ""),
        ("T / 20 °C", 353.15 / 293.15, ""),
        ("(T - Tc) / 5 °C", 12, ""),
        ("T^4", 353.15**4, "K^4"),
        ("T/[°C]", 80, ""),
        ("Tc/[°F]", 68, ""),
        ("Tk/[°C]", 26.85, ""),
        ("dT/[°C]", 4, ""),
        ("if(rig == 'A', x, h)", 2, "m"),
    ],
)
def test_values(derive, source, value, unit):
    assert derive(source) == (pytest.approx(value), unit)


@pytest.mark.parametrize(
    ("source", "declared", "value", "unit"),
    [
        ("T - Tc", "°C", 60, "Δ°C"),
        ("T - Tc", "°F", 108, "Δ°F"),
        ("T", "°F", 176, "°F"),
        ("Tk", "°C", 26.85, "°C"),
        ("dT * x/h", "°C", 16, "Δ°C"),
        ("(T - Tc - dT) / ln((T - Tc)/dT)", "°C", 56 / math.log(15), "Δ°C"),
        ("asin(0.5)", "deg", 30, "deg"),
        ("h / x", "%", 25, "%"),
    ],
)
def test_declared_units(derive, source, declared, value, unit):
    assert derive(source, declared) == (pytest.approx(value), unit)


@pytest.mark.parametrize(
    ("true", "false"),
    [
        ("h > 49", "h > 51"),
        ("h == 0.5 [m]", "h != 0.5 [m]"),
        ("79 < T <= 80", "70 < T < 80"),
        ("dT > 3 °C", "T - Tc > 61 °C"),
        ("eta > 79 and a < 31", "eta > 81 or not a < 31"),
        ("rig in ('B', 'A')", "rig not in ['A']"),
        (f"x in {tuple(range(500))}", f"x in {tuple(range(3, 500))}"),
    ],
    ids=lambda text: text[:20],
)
def test_conditions(derive, true, false):
    assert (derive(true)[0], derive(false)[0]) == (1, 0)


@pytest.mark.parametrize(
    ("source", "message"),
    [
        ("p + h", "cannot add p (kPa) and h (cm): pressure and length differ"),
        ("h + 1", "Give the number its unit: 1 [cm]"),
        ("T - 50", "Give the number its unit: 50 [°C]"),
        ("ln(x)", "must be a pure number, and x (m) is not"),
        ("x^eta", "varying power"),
        ("T + Tc", "gives no temperature"),
        ("T + 273.15", "leave out the 273.15"),
        ("T + 273.15 [K]", "leave out the 273.15"),
        ("max(T, 0)", "as in 0 [°C]"),
        ("p * 10 °C", "10 [Δ°C] for a difference, or 283.15 [K]"),
        ("2 * T/[°C]", "2 * (T/[°C])"),
        ("sin(a * pi/180)", "converts a from deg itself"),
        ("90 - a", "90 [deg]"),
        ("sin(30)", "Write 30°"),
        ("eta / 100", "converts eta from % itself"),
        ("100 - eta", "100 [%]"),
        ("Eta", 'Did you mean "eta"?'),
        ("Sin(a)", 'Did you mean "sin"?'),
        ("x(2)", "To multiply"),
        ("2 x", "Write * to multiply"),
        ("1,5 * x", "decimals with a point"),
        ("(x", "ends too early"),
        ("rig * 2", "rig is text"),
        ("x > 1 and p", "p is not a condition"),
        ("mean(x)", "looks at other rows"),
        ("1/0", "no finite value"),
        ("z", "defined through itself"),
        ("density(water, 20)", "needs its temperature in K"),
    ],
)
def test_refusals(derive, source, message):
    with pytest.raises(CorrfitError) as refusal:
        derive(source)
    assert message in str(refusal.value)


@pytest.mark.parametrize(
    ("source", "unit", "message"),
    [("T - Tk", "°C", "cannot tell"), ("T", "Δ°C", "is a temperature"), ("x", "s", "differ")],
)
def test_units_that_do_not_suit(derive, source, unit, message):
    with pytest.raises(CorrfitError, match=message):
        derive(source, unit)


def test_fluid_properties(derive):
    """Water and air at 20 °C and one atmosphere, as handbooks give them."""
    pytest.importorskip("CoolProp")
    for source, value in {
        "density(water, Tc)": 998.2,
        "viscosity('Water', Tf)": 1.002e-3,
        "heat_capacity(water, 20 °C)": 4184,
        "conductivity(water, Tc)": 0.598,
        "density(air, Tc, pressure = 2 [atm])": 2 * 1.204,
    }.items():
        assert derive(source)[0] == pytest.approx(value, rel=1e-3)
    for source, message in {
        "density('watr', T)": 'Did you mean "Water"',
        "density('REFPROP::water', T)": "no fluid",
        "density(water, dT)": "at 4 K",
    }.items():
        with pytest.raises(CorrfitError, match=message):
            derive(source)


def test_fluid_properties_without_coolprop(derive, monkeypatch):
    monkeypatch.setitem(sys.modules, "CoolProp", None)
    with pytest.raises(CorrfitError, match="pip install CoolProp"):
        derive("density(water, T)")
