"""Cells, headers and workbook formats that are easily misread."""

import io
import re
import zipfile

import numpy as np
import openpyxl
import pandas as pd
import pytest

from corrfit import limits
from corrfit.errors import CorrfitError
from corrfit.tables import Table
from corrfit.units import parse_unit


def save_book(cells, number_format=None, edit=None, more=()):
    book = openpyxl.Workbook()
    book.active.append(["x", "y (%)"])
    for x, cell in enumerate(cells, start=1):
        book.active.append([x, cell])
        book.active.cell(x + 1, 2).number_format = number_format or "General"
    for address in more:
        book.active[address] = "note"
    saved, edited = io.BytesIO(), io.BytesIO()
    book.save(saved)
    with zipfile.ZipFile(saved) as source, zipfile.ZipFile(edited, "w") as target:
        for name in source.namelist():
            part = source.read(name)
            target.writestr(name, re.sub(*edit, part) if edit and "sheet1" in name else part)
    return edited.getvalue()


@pytest.mark.parametrize(
    ("header", "cells", "declared", "unit", "numbers"),
    [
        ("D", ["16 mm", "2 cm", "0,5 m"], None, "mm", [16, 20, 500]),
        ("D", ["16mm", "1 in"], "m", "m", [0.016, 0.0254]),
        ("D (cm)", ["3", "16 mm"], None, "cm", [3, 1.6]),
        ("D", ["20 °C", "300 K"], None, "°C", [20, 26.85]),
        ("D (% d.b.)", ["50%", "36%"], "%", "", [0.5, 0.36]),
        ("D", ["TRUE", "false"], None, "", [1, 0]),
        ("D", ["1", "Err:502", "#SPILL!"], None, "", [1, np.nan, np.nan]),
    ],
)
def test_cells(read, header, cells, declared, unit, numbers):
    stated = declared and parse_unit(declared)
    table = read(f"x;{header}\n" + "".join(f"1;{cell}\n" for cell in cells))
    column = table.find("D").express_in(stated)
    assert column.resolve_unit(stated).same_size(parse_unit(unit))
    assert column.numbers() == pytest.approx(numbers, nan_ok=True)


@pytest.mark.parametrize("cell", ["2 s", "3", "5 ft 3 in", "2A", "1 barg"])
def test_cells_that_do_not_belong_among_pressures(read, cell):
    with pytest.raises(CorrfitError, match=r"line [23]"):
        read(f"x,p\n1,1 bar\n2,{cell}\n3,2 bar\n").find("p").numbers()


@pytest.mark.parametrize("cells", [["TRUE", "FALSE"], ["16 mm", "20 mm"]])
def test_such_cells_are_still_labels(read, cells):
    column = read("x,kind\n1,{}\n2,{}\n".format(*cells)).find("kind")
    column.numbers()
    assert (column.is_numeric, column.labels().tolist()) == (False, cells)


def test_truth_values_in_frames_and_workbooks(read):
    frame = pd.DataFrame({"x": [1, 2], "y": [True, False]})
    tables = [Table.from_frame(frame), read(frame.to_parquet()), read(save_book([True, False]))]
    assert [table.find("y").numbers().tolist() for table in tables] == [[1, 0]] * 3


@pytest.mark.parametrize("dtype", ["float32", "Float32"])
def test_single_precision_keeps_its_decimals(read, dtype):
    numbers = [0.1, 0.2, 101325.5, 1.5e-9, -3.3e12, 0]
    frame = pd.DataFrame({"y": pd.array(numbers, dtype=dtype)})
    for table in (Table.from_frame(frame), read(frame.to_parquet())):
        assert table.find("y").numbers().tolist() == numbers


@pytest.mark.parametrize("sign", [" ", "\t", ",", ";"])
def test_the_header_of_write_table(read, sign):
    table = read('"x" "kind"\n"1" 5.5 "a"\n"2" 6.5 "b"\n'.replace(" ", sign))
    assert table.find("x").numbers().tolist() == [5.5, 6.5]
    assert table.find("kind").labels().tolist() == ["a", "b"]


def test_the_header_of_a_series(read):
    assert read(pd.Series([1.5, 2.5]).to_csv()).find("0").numbers().tolist() == [1.5, 2.5]
    assert read(pd.DataFrame([[1, 2], [3, 4]]).to_csv()).find("1").numbers().tolist() == [2, 4]


def test_a_label_with_a_hash_is_not_a_comment(read):
    table = read("grit,x\nsmooth,1\nsmooth,2\nsmooth,3\n#smooth,9\n# 80,9\n#80,4\n")
    assert table.find("x").numbers().tolist() == [1, 2, 3, 4]
    assert len(read("x,y\n1,2\n2,4\n#3,9\n4,8\n")) == 3


def test_the_headers_of_a_logger(read):
    table = read("FT-10/AI/OUT.CV g/sec,PT-11/AI/OUT.CV psig,AccX (g)\n1,2,3\n2,3,4\n")
    assert [column.resolve_unit(None).text for column in table.columns] == ["g/sec", "psig", "g"]
    assert "read as grams" in table.description
    assert table.find("AccX").resolve_unit(parse_unit("")).text == ""


def test_variables_in_rows_are_suggested(read):
    table = read("run,1,2,3,4,5\nRe,12,18,25,33,41\nNu,37.1,50.2,66.4,81.9,98.5\n")
    assert "--variables-in-rows" in table.description
    with pytest.raises(CorrfitError, match="variables_in_rows = true"):
        table.find("Nu")


@pytest.mark.parametrize(
    ("cells", "options", "numbers"),
    [
        ([0.5, 0.6], {"number_format": "0%", "edit": (rb' r="[A-Z]\d"', b"")}, [50, 60]),
        ([50, 60], {"number_format": "0.0 [$%-407]"}, [50, 60]),
        ([50000, 60000], {"number_format": "0.0,"}, [50, 60]),
        ([50000, 60000], {"number_format": '0.0,"k"'}, [50000, 60000]),
        ([50000, 60000], {"number_format": "#,##0"}, [50000, 60000]),
        ([1, "#REF!", 3], {"edit": (b"#REF!", b"#SPILL!")}, [1, np.nan, 3]),
        ([0.5, 0.6], {"number_format": "0%", "more": ["XFD1048576"]}, [50, 60]),
    ],
)
def test_workbook_formats(read, cells, options, numbers):
    column = read(save_book(cells, **options)).find("y")
    assert column.numbers() == pytest.approx(numbers, nan_ok=True)


def test_a_distant_note_keeps_its_row(read):
    assert "row 1048576 (notes)" in read(save_book([1, 2], more=["AZ1048576"])).description


@pytest.mark.parametrize("edit", [None, (rb"<v ?/>|<v></v>", b"<v>0</v>")])
def test_formulas_that_were_never_calculated(read, edit):
    with pytest.raises(CorrfitError, match=r"row 2.*no saved value.*save it"):
        read(save_book(["=A2*2", "=A3*2"], edit=edit)).find("y").numbers()


def test_limits(read):
    with pytest.raises(CorrfitError, match="line 1: there are more than 20,000 columns"):
        read("x," * limits.DATA_COLUMNS + "y\n1,2\n")
    with pytest.raises(CorrfitError, match="line 3: a cell here is longer than 100,000"):
        read("x,y\n1,2\n2," + "7" * (limits.CELL_LENGTH + 1))


@pytest.mark.parametrize("header", ["D,p", "Inner bore D,p", "Pipe test,\nD,p"])
@pytest.mark.parametrize("last", ["3 kPa", "3"])
def test_a_first_row_of_quantities_is_not_a_row_of_units(read, header, last):
    table = read(f"{header}\n10 mm,1 kPa\n16 mm,2 kPa\n20 mm,{last}\n")
    assert table.columns[0].numbers().tolist() == [10, 16, 20]


@pytest.mark.parametrize("first", ["10:00:0{}", "1{} mm"])
def test_a_failed_first_reading_is_not_a_header(read, first):
    rows = [f"{first.format(n)},{cell}\n" for n, cell in enumerate(["inf", 2, 3, 4])]
    with pytest.raises(CorrfitError, match=r'line 2.*"inf" is not a number'):
        read("x,y\n" + "".join(rows)).find("y").numbers()
