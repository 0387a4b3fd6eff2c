"""Sheets, settings, several tables in a file, times and LabVIEW files."""

from datetime import UTC, datetime, time, timedelta

import openpyxl
import pytest

from corrfit.errors import CorrfitError
from corrfit.tables import Column, DataFile
from corrfit.units import parse_unit

TABLE = "x,y\n1,2.5\n2,4.5\n3,6.5\n"


@pytest.fixture
def split(tmp_path):
    def split(text):
        (tmp_path / "runs.csv").write_text(text, encoding="utf-8")
        return DataFile(tmp_path / "runs.csv").read_tables()

    return split


def values(table, name):
    return table.find(name).numbers().tolist()


def test_visible_sheets_and_their_settings(tmp_path):
    book = openpyxl.Workbook()
    for speed in (1500, 2000, 2500):
        sheet = book.create_sheet(f"{speed} rpm")
        for row in (["", "Speed [rpm]", speed], [], ["n", "Q", "H"], [1, 2, 3], [2, 4, 5]):
            sheet.append(row)
    book["2500 rpm"].sheet_state = "hidden"
    book.save(tmp_path / "pump.xlsx")
    file = DataFile(tmp_path / "pump.xlsx")
    assert file.list_sheets() == ["1500 rpm", "2000 rpm"]
    table = file.read_table("2000 rpm")
    assert (table.sheet, table.find_setting("Speed").numbers().tolist()) == ("2000 rpm", [2000])


@pytest.mark.parametrize(
    "line",
    [
        *("Bore [mm],25.4", "Bore:,25.4,mm", "Bore,mm,25.4", "Bore,25.4 mm", "Bore: 25.4 mm"),
        *("# Bore = 25.4 mm", "# Bore = 25,4 mm", "# Length = 2 m; Bore = 25.4 mm, Pipe = A"),
        *("Length [m],2,Bore [mm],25.4", "Bore (mm):25.4", "// Bore 25.4 mm"),
    ],
)
@pytest.mark.parametrize("above", [True, False])
def test_a_setting(read, line, above):
    table = read(f"{line}\n\n{TABLE}" if above else f"{TABLE}\n{line}\n")
    bore = table.find_setting("Bore")
    assert (bore.numbers().tolist(), bore.unit_text) == ([25.4], "mm")
    assert bore.lines.tolist() == [1 if above else 6]
    assert values(table, "y") == [2.5, 4.5, 6.5]


@pytest.mark.parametrize(
    ("lines", "message"),
    [
        ("Length = 2 m", 'no setting "Bore".*"Length"'),
        ("Bore = 2 mm\nBore = 3 mm", "different values .lines 1 and 2"),
        ("Bore [mm],25,4", 'line 1.*"25, 4" is not a number'),
    ],
)
def test_a_setting_that_cannot_be_used(read, lines, message):
    with pytest.raises(CorrfitError, match=message):
        read(f"{lines}\n\n{TABLE}").find_setting("Bore").numbers()


def test_a_part_of_a_name():
    column = Column.from_text("D", "16mm", "pipe16mm.csv").express_in(parse_unit("m"))
    assert column.numbers() == pytest.approx([0.016])


@pytest.mark.parametrize("gap", ["\n", ""])
@pytest.mark.parametrize("title", ["{} kPa", "p = {} kPa", "p [kPa],{}", "# p: {} kPa"])
def test_tables_one_below_another(split, title, gap):
    tables = split(gap.join(f"{title.format(p)}\n{TABLE}" for p in (40, 80, 160)))
    assert [values(table, "y") for table in tables] == [[2.5, 4.5, 6.5]] * 3
    assert [table.read_title().numbers()[0] for table in tables] == [40, 80, 160]
    assert {table.read_title().unit_text for table in tables} == {"kPa"}


@pytest.mark.parametrize("form", ["Bore = {} mm\n{}\n", "{1}\nBore = {0} mm\n\n"])
def test_each_table_has_its_own_settings_and_those_of_the_file(split, form):
    tables = split("Length = 2 m\n\n" + "".join(form.format(d, TABLE) for d in (8, 12, 18)))
    assert [table.find_setting("Bore").numbers()[0] for table in tables] == [8, 12, 18]
    assert [table.find_setting("Length").numbers()[0] for table in tables] == [2, 2, 2]


def test_series_side_by_side(split):
    tables = split(
        ",hot,,cold,\nt,T (°C),m (g),T (K),m (kg)\n0,80,1,280,2\n1,70,3,285,4\n2,65,5,,\n"
    )
    assert [table.title for table in tables] == ["hot", "cold"]
    assert [values(table, "t") for table in tables] == [[0, 1, 2], [0, 1]]
    assert (values(tables[1], "T"), tables[1].find("m").unit_text) == ([280, 285], "kg")


def test_three_aligned_tables_are_all_offered(read, split):
    text = "Table 1: fan\n a  b  c\n 1  2  3\n 2  3  4\n"
    text += "\nTable 2: duct\n f  a  b\n 5  6  7\n 6  7  8\n"
    text += "\nTable 3: bend\n a  b\n 1  0.1\n 2  0.4\n\nParameters:\nDiameter (m): 0.05\n"
    with pytest.raises(CorrfitError, match="header_row = 2, 7 or 12"):
        read(text)
    bend = split(text)[2]
    assert (bend.title, values(bend, "b")) == ("Table 3: bend", [0.1, 0.4])


def stamp(*parts):
    return datetime(*parts, tzinfo=UTC).timestamp()


@pytest.mark.parametrize(
    ("header", "cells", "seconds"),
    [
        ("t", ["23:59:58", "23:59:59.5", "0:00:01"], [86398, 86399.5, 86401]),
        ("t", ["11:59:00 AM", "12:01:00 PM"], [43140, 43260]),
        ("t", ["09:30", "10:15"], [34200, 36900]),
        ("t (mm:ss)", ["0:30", "75:15"], [30, 4515]),
        ("t (min)", ["0:00:30", "25:00:00"], [0.5, 1500]),
        ("t", ["2024-02-29T12:00:00+01:00"], [stamp(2024, 2, 29, 11)]),
        ("t", ["01/02/2024 8:00", "13/02/2024"], [stamp(2024, 2, 1, 8), stamp(2024, 2, 13)]),
        ("t", ["01/02/2024", "01/13/2024"], [stamp(2024, 1, 2), stamp(2024, 1, 13)]),
        ("t (mm/dd/yyyy)", ["01/02/2024"], [stamp(2024, 1, 2)]),
        ("t", ["01.02.24 10:00:00", "3-Mar-2024"], [stamp(2024, 2, 1, 10), stamp(2024, 3, 3)]),
    ],
)
def test_times(read, header, cells, seconds):
    column = read(f"{header},x,y\n" + "".join(f"{cell},1,2\n" for cell in cells)).find("t")
    assert column.numbers().tolist() == pytest.approx(seconds, abs=1e-6, rel=0)
    assert column.labels().tolist() == cells


@pytest.mark.parametrize(
    ("cells", "message"),
    [
        (["01/02/2024", "01/03/2024"], "line 2.*day or the month first.*dd/mm/yyyy"),
        (["1:30", "2:45"], "hours and minutes, or minutes and seconds"),
        (["2023-02-28", "2023-02-29"], "line 3.*not a date"),
        (["12:00:00", "12:61:00"], "line 3.*not a time"),
        (["2023-02-28 12:00:00", "12:00:01"], "line 3.*no date"),
    ],
)
def test_times_that_are_refused(read, cells, message):
    with pytest.raises(CorrfitError, match=message):
        read("t,x,y\n" + "".join(f"{cell},1,2\n" for cell in cells)).find("t").numbers()


def test_times_in_a_workbook(tmp_path):
    book = openpyxl.Workbook()
    book.active.append(["date", "clock", "span", "x", "y"])
    book.active.append([datetime(2024, 2, 1), time(23, 59), timedelta(hours=1), 1, 2])
    book.active.append([datetime(2024, 2, 1, 6), time(0, 1), timedelta(hours=26), 2, 3])
    book.save(tmp_path / "log.xlsx")
    table = DataFile(tmp_path / "log.xlsx").read_table()
    assert values(table, "date") == [stamp(2024, 2, 1), stamp(2024, 2, 1, 6)]
    assert (values(table, "clock"), values(table, "span")) == ([86340, 86460], [3600, 93600])


def write_lvm(segments, mark=".", separator="\t"):
    name = {"\t": "Tab", ",": "Comma"}[separator]
    text = f"LabVIEW Measurement|\nSeparator|{name}\nDecimal_Separator|.\n***End_of_Header***|\n"
    for x0, rows in segments:
        text += "|\nChannels|2||\nY_Unit_Label|Volts|Deg C|\nX_Dimension|Time|Time|\n"
        text += f"X0|{x0}|{x0}|\nDelta_X|0.25|0.25|\n***End_of_Header***|||\nX_Value|E|T|Comment\n"
        text += rows
    return text.replace(".", mark).replace("|", separator)


@pytest.mark.parametrize(("mark", "separator"), [(".", "\t"), (",", "\t"), (".", ",")])
@pytest.mark.parametrize("x", [("", "", ""), ("0.0", "0.25", "10.0")])
def test_labview(read, split, mark, separator, x):
    segments = [(0, f"{x[0]}|1.234|20\n{x[1]}|1.235|21|open\n"), (10, f"{x[2]}|1.236|22\n")]
    table = read(write_lvm(segments, mark, separator))
    assert values(table, "X_Value") == [0, 0.25, 10]
    assert (values(table, "E"), values(table, "Segment")) == ([1.234, 1.235, 1.236], [1, 1, 2])
    assert [column.unit_text for column in table.columns[:3]] == ["s", "V", "°C"]
    assert table.lines.tolist() == [13, 14, 23]
    assert [len(part) for part in split(write_lvm(segments, mark, separator))] == [2, 1]
