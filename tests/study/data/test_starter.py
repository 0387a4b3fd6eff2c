"""`corrfit init` for several files or sheets, and the report of what it proposes."""

import shutil
import tomllib
from pathlib import Path

import openpyxl
import pandas as pd
import pytest

import corrfit

EXAMPLES = Path(__file__).parents[3] / "examples"


def read_study():
    return tomllib.loads(Path("study.toml").read_text("utf-8"))


def test_a_folder_of_logs_is_stacked_and_averaged(cli):
    shutil.copytree(EXAMPLES / "logs", "logs")
    shutil.copy(EXAMPLES / "bores.csv", "logs")
    cli("init", "logs", "--response", "dP", "--predictors", "Q", "--by", "pipe")
    assert read_study()["data"] == {
        "file": "logs/*.csv",
        "ignore": ["bores.csv"],
        "average": {"by": "run"},
    }
    table = corrfit.load_study("study.toml").table()
    assert list(table["pipe"]) == [1, 1, 1, 2, 2, 2, 3, 3, 3]
    assert table.Q[0] == pytest.approx(pd.read_csv("logs/pipe1_run1.csv")["Q (l/min)"].mean())

    cli("report", "study.toml", "--format", "md")
    text = Path("study-report/report.md").read_text("utf-8")
    assert "The rows of 9 files" in text
    assert "not steady" in text
    assert list(Path("study-report/figures").glob("traces-*.svg"))
    assert "logs/pipe3_run3.csv" in Path("study-report/main-points.csv").read_text("utf-8")


def test_like_sheets_are_stacked_with_their_settings(cli):
    book = openpyxl.Workbook()
    for speed in (900, 1200):
        sheet = book.create_sheet(f"N={speed} rpm")
        for row in (["Bore [mm]", speed / 10], [], ["Q (l/s)", "H (m)"], [1, 5], [2, 4], [3, 2]):
            sheet.append(row)
    book.save("pump.xlsx")
    cli("init", "pump.xlsx")
    assert "# rotation =" in Path("study.toml").read_text("utf-8")
    table = corrfit.load_study("study.toml").table()
    assert list(table.N[::3]) == pytest.approx([900, 1200])
    assert list(table.Bore[::3]) == pytest.approx([90, 120])
