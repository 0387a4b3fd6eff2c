import numpy as np
import pandas as pd
import pint
import pytest
from numpy.testing import assert_array_equal

from corrfit.errors import CorrfitError
from corrfit.tables import Table
from corrfit.units import ONE, parse_unit


def headed(*headers):
    return Table.from_frame(pd.DataFrame([[1.0] * len(headers)], columns=headers))


@pytest.mark.parametrize(
    ("header", "name", "unit"),
    [
        ("Q (l/s)", "Q", "l/s"),
        ("Q[m3.s-1]", "Q", "m3.s-1"),
        ("t /ms", "t", "ms"),
        ("t/s", "t", "s"),
        ("time t/s", "time t", "s"),
        ("Length l/m", "Length l", "m"),
        ("V/m3", "V", "m3"),
        ("Q/(L/h)", "Q", "L/h"),
        ("Q/l/s", "Q", "l/s"),
        ("u/（m/s）", "u", "m/s"),
        ("h / W/(m2 K)", "h", "W/(m2 K)"),
        ("h (W/(m2 K))", "h", "W/(m2 K)"),
        ("Q, l/s", "Q", "l/s"),
        ("Q in l/s", "Q", "l/s"),
        ("Q (in l/s)", "Q", "l/s"),
        ("Flow m3/h", "Flow", "m3/h"),
        ("T °C", "T", "°C"),
        ("P (in H2O)", "P", "in H2O"),
        ("dP/L (Pa/m)", "dP/L", "Pa/m"),
        ("P/m (W/kg)", "P/m", "W/kg"),
        ("P (bar(g))", "P", "bar(g)"),
        ("P (kPa) upstream", "P upstream", "kPa"),
        ("P (upstream) [kPa]", "P (upstream)", "kPa"),
        ("f (-)", "f", "-"),
        ("Pressure (upstream)", "Pressure", "upstream"),
        *((h, h, None) for h in ["eps/D", "x/L", "L/d", "L/H", "y/h", "ln(h)", "T_in", "r/k"]),
    ],
)
def test_headers(header, name, unit):
    column = headed(header).columns[0]
    assert (column.name, column.unit_text) == (name, unit)


def test_finding_columns():
    table = headed("t (s)", "T (°C)", "Flow  Rate [l/s]", "h", "h", "P (MPa)")
    for name, place in [("t", 0), ("T", 1), ("flow_rate", 2), ("FLOW RATE (l/s)", 2), ("#5", 4)]:
        assert table.find(name) is table.columns[place]
    for name, message in [("h", '"h" .#4. or "h" .#5.'), ("Flow Rat", "mean"), ("P (mPa)", "MPa")]:
        with pytest.raises(CorrfitError, match=message):
            table.find(name)
    with pytest.raises(CorrfitError, match="could be"):
        headed("dp", "DP").find("dP")


@pytest.mark.parametrize(
    ("header", "declared", "expected"),
    [
        ("Q", None, ""),
        ("Q", "l/s", "l/s"),
        ("Q (l/s)", None, "l/s"),
        ("Q (l/s)", "dm3/s", "dm3/s"),
        ("T [C]", "°C", "°C"),
        ("dT (°C)", "Δ°C", "Δ°C"),
        ("rise (°C)", "Δ°C", "Δ°C"),
        ("ΔT (°C)", None, "Δ°C"),
        ("ΔT (°C)", "K", "K"),
        ("dT (K)", "Δ°C", "Δ°C"),
        ("q [C]", "coulomb", "coulomb"),
        ("P (upstream)", "kPa", "kPa"),
        ("L/W", "", ""),
        ("D_in", "mm", "mm"),
    ],
)
def test_the_unit_to_use(header, declared, expected):
    declared = None if declared is None else parse_unit(declared)
    assert headed(header).columns[0].resolve_unit(declared) == parse_unit(expected)


@pytest.mark.parametrize(
    ("header", "declared", "message"),
    [
        ("Q (l/s)", "m3/h", "as l/s, but it is declared as m3/h"),
        ("t/s", "", "as s, but it is declared as a pure number"),
        ("T (°C)", "K", "Δ°C"),
        ("T [C]", "K", "°C"),
        ("T [C]", None, 'unit = "°C"'),
        ("P (upstream)", None, "Declare"),
        ("dP_kPa", "Pa", "kPa"),
        ("V/L", "m3", "as L"),
    ],
)
def test_units_that_cannot_be_used(header, declared, message):
    with pytest.raises(CorrfitError, match=message):
        headed(header).columns[0].resolve_unit(None if declared is None else parse_unit(declared))


def test_percent_signs_in_cells():
    named, bare = Table.from_frame({"a (%)": ["85%"], "b": ["85%"]}).columns
    for column in (named, bare):
        assert column.resolve_unit(parse_unit("%")).to_si(column.numbers()) == pytest.approx(0.85)
    assert bare.resolve_unit(ONE) == ONE


def test_frames():
    frame = pd.DataFrame(
        {
            "x": [1.5, np.nan, np.inf],
            7: pd.array([1, None, 3], dtype="Int64"),
            "text": ["1,5", None, " 2 "],
            "kind": pd.Categorical(["none", None, "b"]),
            "day": pd.to_datetime(["2024-03-01", None, "2024-03-02"]),
        }
    )
    table = Table.from_frame(frame)
    assert_array_equal(table.find("7").numbers(), [1, np.nan, 3])
    assert table.find("7").labels().tolist() == ["1", "", "3"]
    assert_array_equal(table.find("text").numbers(), [1.5, np.nan, 2])
    assert table.find("kind").labels().tolist() == ["none", "", "b"]
    assert not table.find("day").is_numeric
    assert np.isnan(table.find("x").numbers()[2])  # infinity is no reading


def test_mappings():
    x = np.arange(2.0)
    flow = pint.Quantity(x, "l/s")
    table = Table.from_frame({"x": x, "m": np.ma.array([1, 2], mask=[0, 1]), "Q": flow})
    assert np.shares_memory(table.find("x").numbers(), x)
    assert_array_equal(table.find("m").numbers(), [1, np.nan])
    assert table.find("Q").unit.same_size(parse_unit("l/s"))
    for bad in ({"a": [1], "b": [1, 2]}, {"a": 1}, {"a": np.eye(2)}, {}, [1, 2], pd.Series([1])):
        with pytest.raises(CorrfitError):
            Table.from_frame(bad)


@pytest.mark.parametrize("header", ["Q x10^-3 (m3/s)", "Q (×10⁻³ m3/s)", "Q*1e3 [m3/s]"])
def test_a_power_of_ten_in_a_header_is_never_lost_in_silence(read, header):
    table = read(f"{header},J\n1,2\n3,4")
    with pytest.raises(CorrfitError, match="may multiply the quantity or its unit"):
        table.columns[0].resolve_unit(None)
    assert table.columns[0].resolve_unit(parse_unit("l/s")).scale == 0.001
    assert "read as numbers in l/s, with no further power of ten" in table.description


def test_a_power_of_ten_does_not_hide_a_conflict(read):
    with pytest.raises(CorrfitError, match="as m3/s, but it is declared as kPa"):
        read("Q x10^-3 (m3/s),J\n1,2").columns[0].resolve_unit(parse_unit("kPa"))


def test_a_serial_number_after_the_unit(read):
    assert read('"Temp, °C (S/N: 123)",J\n1,2').find("Temp").unit_text == "°C"


def test_a_loggers_fault_code_is_pointed_out(read):
    table = read("Q,J\n1,2\n-9999,3\n4,5")
    assert table.find("Q").numbers().tolist() == [1, -9999, 4]
    assert '-9999 in "Q" read as a number' in table.description
