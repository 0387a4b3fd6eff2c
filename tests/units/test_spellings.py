import math
import os
import subprocess
import sys
from fractions import Fraction

import numpy as np
import pint
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import constants as c

from corrfit.errors import CorrfitError
from corrfit.units import (
    ONE,
    Dimension,
    parse_quantity,
    parse_unit,
    product_text,
    unit_of_quantity,
)

# Spellings, the powers of mass, length, time and temperature, and the size in SI.
SPELLINGS = [
    ("m3/h|m³/h|m^3/hr|m3.h-1|m³·h⁻¹|m**3 / h|Nm3/h|M3/H|m3/H|m^{3}/h", (0, 3, -1), 1 / 3600),
    ("l/s|L/s|ls-1|L/S|dm3/s|litres per second|lps|ℓ/s", (0, 3, -1), 1e-3),
    ("mL/min|ml/mn|cc/min|ML/MIN|sccm", (0, 3, -1), 1e-6 / 60),
    ("gpm|GPM|gal/min|US gal/min", (0, 3, -1), c.gallon / 60),
    ("UK gal/min", (0, 3, -1), c.gallon_imp / 60),
    ("cfs|ft3/s|cu ft/s", (0, 3, -1), c.foot**3),
    ("m/s|ms-1|ms^-1|m s⁻¹|m.s−1|M/S|m/sec|mm/ms", (0, 1, -1), 1),
    ("kg/m3|kg m-3|kgm-3|Kg/m³|g/l|KG/M3", (1, -3), 1),
    ("W/m2K|W/m2.K|W/m²/K|W/(m2 K)|Wm-2K-1|W/m2°C|W/m^2*K|W/m2-K", (1, 0, -3, -1), 1),
    ("W/mK|W/m.K|W/(mK)|W/m K|W/m/degC|W m-1 K-1", (1, 1, -3, -1), 1),
    ("J/kgK|J/kg/°C|J/(kg·℃)|J/kg K|Jkg-1K-1", (0, 2, -2, -1), 1),
    ("Pa.s|Pa s|Pas|Pa-s|Ns/m2|kg/m.s|kg/(m*s)|kg/m/s", (1, -1, -1), 1),
    ("cP|cp|mPa·s|mPas|centipoise|10^-3 Pa s", (1, -1, -1), 1e-3),
    ("cSt|mm2/s", (0, 2, -1), 1e-6),
    ("Nm|N.m|N-m|kNmm", (1, 2, -2), 1),
    ("mmH2O|mm H2O|mmH₂O|mmCE|mm c.a.|mmWC|mmH20", (1, -1, -2), c.g),
    ("cm CE|cmH2O", (1, -1, -2), 10 * c.g),
    ("mCE|mH2O", (1, -1, -2), 1000 * c.g),
    ("psi|PSI|psig|psia|lbf/in2", (1, -1, -2), c.psi),
    ("bar|barg|bar(g)|bar (a)|Bar", (1, -1, -2), 1e5),
    ("kPa|KPa|kpa|kPa(g)|kN/m2|kilopascal", (1, -1, -2), 1e3),
    ("rpm|RPM|tr/min|rev/min|r/min|U/min", (0, 0, -1), 2 * math.pi / 60),
    ("Hz|1/s|s-1|/s|rad/s", (0, 0, -1), 1),
    ("µm|μm|um|micron", (0, 1), 1e-6),
    ('in|inch|inches|in.|"', (0, 1), c.inch),
    ("deg|°|º|degrees", (), c.degree),
    ("%|percent|wt%|cm/m", (), 0.01),
    ("Δ°C|delta_degC|ΔK|∆℃|K|°K|delta_degree_Celsius", (0, 0, 0, 1), 1),
    ("m^0.5/s|m^(1/2)/s|m0.5/s", (0, Fraction(1, 2), -1), 1),
    ("m^(1/3)", (0, Fraction(1, 3)), 1),
    ("kPa/(l/s)^2", (1, -7), 1e9),
]


@pytest.mark.parametrize(("spellings", "powers", "scale"), SPELLINGS)
def test_spellings(spellings, powers, scale):
    for text in spellings.split("|"):
        unit = parse_unit(text)
        assert (unit.text, unit.dimension, unit.offset) == (text, Dimension.of(*powers), 0)
        assert unit.scale == pytest.approx(scale, rel=1e-12), text


@pytest.mark.parametrize("text", ["", " ", "-", "–", "1"])
def test_pure_numbers(text):
    assert parse_unit(text) == ONE


@pytest.mark.parametrize("text", ["°C", "℃", "degC", "deg C", "ºC", "oC", "° C", "Celsius"])
def test_celsius_alone_is_a_temperature(text):
    assert parse_unit(text).to_si(20.0) == pytest.approx(293.15, rel=1e-15)


def test_fahrenheit():
    assert parse_unit("°F").to_si(212.0) == pytest.approx(373.15, rel=1e-15)
    assert parse_unit("Δ°F").to_si(9.0) == pytest.approx(5, rel=1e-15)


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ("rpm", "2π/60"),
        ("tr/min", "turns per second"),
        ("gpm", "US gallon"),
        ("psig", "gauge"),
        ("Nm3/h", "reference state"),
        ("kg/cm2", "kgf"),
        ("W/mK", "m*K"),
        ("ms-1", "m*s"),
        ("L/S", "read as s"),
    ],
)
def test_a_reading_that_could_surprise_is_stated(text, words):
    assert words in parse_unit(text).note


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ("C", "°C"),
        ("W/m2 F", "°F"),
        ("kg/ms", "kg/(m*s)"),
        ("mK/W", "m*K"),
        ("m/s*kg", "ambiguous"),
        ("ML/d", "megalitre"),
        ("ton", "tonne"),
        ("dB", "logarithmic"),
        ("decibel_watt", "logarithmic"),
        ("metr", '"metre"'),
        ("water", "not a known unit"),
        ("kgs", "not a known unit"),
        ("m^1/3", "cannot be read"),
        ("m^(1/0)", "cannot be read"),
        ("(m/s", "bracket"),
        ("9^9^9^9", "cannot be read"),
        ("km^999", "too large"),
        pytest.param("(" * 1000 + "m" + ")" * 1000, "brackets", id="nested"),
        pytest.param("m*" * 100_000, "too long", id="long"),
    ],
)
def test_refusals(text, words):
    with pytest.raises(CorrfitError) as refusal:
        parse_unit(text)
    assert words in str(refusal.value)


POWERS = st.fractions(-3, 3, max_denominator=12)
FACTORS = "m kg l/s kPa m3/h W/m2K °C Δ°C % mmH2O Pa.s kg/m^3 rpm deg 1/s ms-1 W Nm3/h"


@given(st.lists(st.tuples(st.sampled_from(FACTORS.split()), POWERS), max_size=4))
def test_products_read_back(factors):
    unit = parse_unit(product_text(factors))
    parts = [(parse_unit(text), power) for text, power in factors]
    assert unit.dimension == math.prod((u.dimension**p for u, p in parts), start=Dimension())
    assert unit.scale == pytest.approx(math.prod(u.scale ** float(p) for u, p in parts), rel=1e-9)


@given(st.lists(POWERS, min_size=7, max_size=7))
def test_si_units_read_back(powers):
    unit = parse_unit(Dimension.of(*powers).si_text)
    assert unit.is_si
    assert unit.dimension == Dimension.of(*powers)


@given(
    st.lists(st.sampled_from([*"mskKNC()/*^-. 0123°Δ_%²e", "10", "delta_", "_per_"])).map("".join)
)
def test_any_text_is_a_unit_or_a_refusal(text):
    try:
        unit = parse_unit(text)
    except CorrfitError as error:
        assert error.problem
    else:
        assert 0 < unit.scale < math.inf


@pytest.mark.parametrize(
    ("text", "value", "unit"),
    [
        ("1.225 kg/m^3", 1.225, "kg/m^3"),
        ("18.5e-6 Pa*s", 18.5e-6, "Pa*s"),
        ("1.8 × 10⁻⁵ Pa s", 1.8e-5, "Pa s"),
        ("1.8*10^-5 Pa s", 1.8e-5, "Pa s"),
        ("−20°C", -20, "°C"),
        ("2 %", 2, "%"),
        ("3", 3, ""),
        ("2 1/s", 2, "1/s"),
        ("5eV", 5, "eV"),
    ],
)
def test_quantities(text, value, unit):
    assert parse_quantity(text) == (value, parse_unit(unit))


@pytest.mark.parametrize(
    "text", ["", "kg", "1 000 kg", "1/3", "1 1/2 in", "1e999 m", "1.2.3", "nan"]
)
def test_bad_quantities(text):
    with pytest.raises(CorrfitError, match="number"):
        parse_quantity(text)


def test_a_comma_in_a_quantity_is_explained():
    with pytest.raises(CorrfitError, match=r"1\.225 kg/m3"):
        parse_quantity("1,225 kg/m3")


def test_pint_quantities_from_another_registry():
    other = pint.UnitRegistry(system="cgs")
    other.define("pace = 0.75 m")
    for quantity, si in [
        (other.Quantity(np.array([3.0]), "l/s"), 3e-3),
        (other.Quantity(20, "degC"), 293.15),
        (other.Quantity(2, "pace"), 1.5),
        (other.Quantity(2, "coulomb"), 2),
        (other.Quantity(2, "cup"), c.gallon / 8),
    ]:
        magnitude, unit = unit_of_quantity(quantity)
        assert unit.to_si(magnitude) == pytest.approx(si)
        assert parse_unit(unit.text).same_size(unit)
    assert unit_of_quantity(3.0) is None
    with pytest.raises(CorrfitError, match="logarithmic"):
        unit_of_quantity(other.Quantity(3, "dB"))


def test_units_work_with_a_damaged_or_impossible_cache(tmp_path):
    script = """
import os, pathlib, sys
from corrfit.units import registry
home = pathlib.Path(sys.argv[1])
def litre():
    registry.registry.cache_clear()
    return registry.measure(registry.registry().Quantity(1, "l"), "l").scale
litre()
for file in home.rglob("*.pickle"):
    file.write_bytes(b"damaged")
print(litre())
(home / "file").touch()
os.environ["XDG_CACHE_HOME"] = str(home / "file")
print(litre())
"""
    environment = {**os.environ, "XDG_CACHE_HOME": str(tmp_path)}
    output = subprocess.check_output([sys.executable, "-c", script, tmp_path], env=environment)
    assert output.split() == [b"0.001", b"0.001"]
