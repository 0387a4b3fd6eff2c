import io
import sys

import openpyxl
import pandas as pd
import pytest
import xlwt
from odf import opendocument
from odf import table as odf

from corrfit.errors import CorrfitError

ROWS = [["Pipe test"], [], ["D", "Q (l/s)"], [50, 1.125], [80.0, "2,5"]]


def saved(save):
    buffer = io.BytesIO()
    save(buffer)
    return buffer.getvalue()


def workbook(**sheets):
    book = openpyxl.Workbook()
    book.remove(book.active)
    for name, rows in sheets.items():
        sheet = book.create_sheet(name)
        for row in rows:
            sheet.append(row)
    return book


def xls():
    book = xlwt.Workbook()
    sheet = book.add_sheet("Runs")
    for line, row in enumerate(ROWS):
        for place, value in enumerate(row):
            sheet.write(line, place, value)
    return saved(book.save)


def ods():
    return saved(
        lambda to: pd.DataFrame([[*row, None, None][:2] for row in ROWS]).to_excel(
            to, engine="odf", header=False, index=False
        )
    )


@pytest.mark.parametrize("make", [xls, ods, lambda: saved(workbook(Runs=ROWS).save)])
def test_formats(read, make):
    table = read(make())
    assert (table.lines.tolist(), table.line_word) == ([4, 5], "row")
    assert table.find("Q").numbers().tolist() == [1.125, 2.5]
    assert table.find("D").labels().tolist() == ["50", "80"]


def test_choosing_a_sheet(read):
    one = saved(workbook(Notes=[["By hand"], ["Rig", 2]], Runs=ROWS, Empty=[]).save)
    assert 'sheet "Runs" (the only one of 3' in read(one).description
    two = saved(workbook(A=ROWS, B=[["x"], [7], [8]]).save)
    assert len(read(two, sheet="b").columns) == len(read(two, sheet=2).columns) == 1
    with pytest.raises(CorrfitError, match='no sheet "0"'):
        read(two, sheet=0)
    with pytest.raises(CorrfitError, match='sheet = "A"'):
        read(saved(workbook(A=ROWS, B=ROWS).save))


def test_merged_cells(read):
    rows = [
        ["Pipe test"],
        ["D (mm)", "Pressure (kPa)"],
        [None, "in", "out"],
        [50, 3, 2],
        [None, 5, 4],
    ]
    book = workbook(Runs=rows)
    for cells in ("A1:C1", "A2:A3", "B2:C2", "A4:A5"):
        book["Runs"].merge_cells(cells)
    table = read(saved(book.save))
    assert table.find("D").numbers().tolist() == [50, 50]
    assert table.find("Pressure out").numbers().tolist() == [2, 4]
    assert [column.unit_text for column in table.columns] == ["mm", "kPa", "kPa"]


def test_merged_headers_saved_as_text(read):
    table = read("D,Pressure,,Level,\n,up,down,up,down\nmm,kPa,kPa,m,m\n50,1,2,3,4\n")
    assert [table.find(name).numbers()[0] for name in ("D", "Pressure down", "Level up")] == [
        50,
        2,
        3,
    ]
    assert table.find("Level down").unit_text == "m"


def test_percentages_are_read_as_shown(read):
    book = workbook(Notes=[], Runs=[["a (%)", "b", "c (%)"], [0.855, 0.855, 85.5]])
    for cell, shown in [("A2", "0%"), ("B2", "0.0%"), ("C2", '0.0"%"')]:
        book["Runs"][cell].number_format = shown
    assert [column.numbers()[0] for column in read(saved(book.save)).columns] == [85.5, 0.855, 85.5]

    document, sheet = opendocument.OpenDocumentSpreadsheet(), odf.Table(name="Runs")
    for kind in (
        {"valuetype": "string", "stringvalue": "a (%)"},
        {"valuetype": "percentage", "value": 0.855},
    ):
        sheet.addElement(row := odf.TableRow())
        row.addElement(odf.TableCell(**kind))
    document.spreadsheet.addElement(sheet)
    assert read(saved(document.write)).find("a").numbers().tolist() == [85.5]


def test_percentages_in_xls(read):
    book = xlwt.Workbook()
    book.add_sheet("Notes")
    sheet = book.add_sheet("Runs")
    cells = [("a (%)", 0.855, "0%"), ("b", 0.855, "0.0%"), ("c (%)", 85.5, '0.0"%"')]
    for place, (header, value, shown) in enumerate(cells):
        sheet.write(0, place, header)
        sheet.write(1, place, value, xlwt.easyxf(num_format_str=shown))
    assert [column.numbers()[0] for column in read(saved(book.save)).columns] == [85.5, 0.855, 85.5]


@pytest.mark.parametrize("engine", ["odf", "openpyxl"])
def test_a_cell_merged_down_holds_for_each_row(read, engine):
    frame = pd.DataFrame({"D": [50, 50, 80, 80], "run": [1, 2, 3, 4], "Q": [5, 6, 7, 8]})
    table = read(saved(lambda to: frame.set_index(["D", "run"]).to_excel(to, engine=engine)))
    assert [column.numbers().tolist() for column in table.columns] == frame.T.to_numpy().tolist()


def test_a_merged_percentage(read):
    book = workbook(Runs=[["Q", "valve (%)"], [1, 0.25], [2]])
    book["Runs"]["B2"].number_format = "0%"
    book["Runs"].merge_cells("B2:B3")
    assert read(saved(book.save)).find("valve").numbers().tolist() == [25, 25]


def test_parquet(read, monkeypatch):
    pytest.importorskip("pyarrow")
    data = pd.DataFrame({"Q (l/s)": [1.5, 2.5]}).to_parquet()
    assert read(data).find("Q").numbers().tolist() == [1.5, 2.5]
    monkeypatch.setitem(sys.modules, "pyarrow", None)
    with pytest.raises(CorrfitError, match="pip install pyarrow"):
        read(data)
