import math
import subprocess
import sys
from fractions import Fraction

import pytest
from hypothesis import example, given, settings
from hypothesis import strategies as st

from corrfit.errors import CorrfitError
from corrfit.units import Dimension, Unit, names, names_a_difference, parse_unit, unit_product
from corrfit.units.everyday import everyday_unit
from corrfit.units.registry import measure, registry

SPELLINGS = (
    'Nm|ms|mK|kg|g|W|J|S|H|m|s|K|N|Pas|Nm3|Nm3/h|gm|KW|M3/H|MM|L/S|W/mK|W/m2K|ms-1|l/s|°C/min|Δ°F|"'
    "|mm H2O|cm CE|psig|kPa(g)|10^-3 Pa s|tr/min|r/min|sq ft|in.|1/s|/s|m^(1/3)/s|kg m-3|kNm|Wm-2"
    "|litres per minute|short_ton|%|deg|m³|µm|US gal|J/kg K|1e3 kg|lbf|ft-lb"
)
POWERS = st.sampled_from([1, -1, 2, -2, 3, Fraction(1, 2), Fraction(-463, 250)]).map(Fraction)
FACTORS = st.lists(st.tuples(st.sampled_from(SPELLINGS.split("|")), POWERS), min_size=1, max_size=3)


@settings(max_examples=600)
@given(FACTORS)
@example([("Nm", Fraction(3))])
@example([("kg", Fraction(1)), ("ms", Fraction(-1))])
@example([("W", Fraction(1)), ("mK", Fraction(-1))])
@example([("m", Fraction(1)), ("S", Fraction(-1))])
def test_a_product_reads_back_as_itself(written):
    factors = [(parse_unit(text), power) for text, power in written]
    again = parse_unit(unit_product(factors).text)
    assert again.scale == pytest.approx(math.prod(u.scale**p for u, p in factors), rel=1e-9, abs=0)
    assert again.dimension == math.prod((u.dimension**p for u, p in factors), start=Dimension())
    assert not again.offset


def test_a_product_keeps_the_spelling_where_it_can():
    factors = [(parse_unit("kPa"), Fraction(1)), (parse_unit("l/s"), Fraction(-2))]
    assert unit_product(factors).text == "kPa/(l/s)^2"
    with pytest.raises(CorrfitError, match="power"):
        unit_product([(parse_unit("mm"), Fraction(500))])


@given(st.lists(POWERS | st.just(0), min_size=7, max_size=7))
def test_si_units_read_back(powers):
    unit = Unit.si(Dimension.of(*powers))
    assert parse_unit(unit.text).same_size(unit)


@pytest.mark.parametrize("text", ["°C", "oC", "(°C)", "deg F", "℃", "celsius", "degree_Reaumur"])
def test_differences_read_back(text):
    unit = parse_unit(text)
    again = parse_unit(unit.difference.text)
    assert (again.scale, again.offset) == (unit.scale, 0)


def test_names_of_differences():
    differences = "dT|ΔT_lm|delta T|T_rise|TempDrop|Tdiff|Temperaturdifferenz|LMTD|superheat"
    temperatures = "T|T_dry|T_riser|T_droplet|T_diffuser|T_superheated|subcooler outlet|T_sunrise"
    assert all(map(names_a_difference, differences.split("|")))
    assert not any(map(names_a_difference, temperatures.split("|")))


def test_everyday_units_are_as_pint_has_them():
    units = [unit for symbol in sorted(names._SYMBOLS) if (unit := everyday_unit(symbol))]
    assert len(units) > 80
    assert units == [measure(registry().Quantity(1, unit.text), unit.text) for unit in units]


def test_everyday_units_do_not_load_pint():
    script = (
        "import sys; from corrfit.units import parse_unit\n"
        "for text in 'kg/m^3 mPa*s l/min degC W/m2K kPa mm % cP'.split(): parse_unit(text)\n"
        "sys.exit('pint' in sys.modules)"
    )
    assert subprocess.run([sys.executable, "-c", script], check=False).returncode == 0


def test_the_installed_pint_knows_every_name():
    spellings = {*names._SYMBOLS, *names._ALIASES, *names._STANDARD}
    assert all(names.named_unit(name).scale > 0 for name in spellings)
