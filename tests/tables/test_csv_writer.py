"""CSV that corrfit writes keeps its text as text, and its characters on any system."""

import csv
import io
import os
import subprocess
import sys

import numpy as np
import pytest

import corrfit
from corrfit.tables.csv_writer import encode_csv, format_csv


@pytest.mark.parametrize("separator", [",", ";", "\t", "|", " ", "\n", "\r"])
def test_a_label_that_holds_a_separator_is_quoted(separator):
    label = f"a{separator}=2+2"
    assert format_csv([("rig", [label]), ("x", [1.5])]) == f'rig,x\n"{label}",1.5\n'


def test_cells_of_each_type_read_back():
    columns = [
        ("line", np.array([123456789012345, 2])),
        ("=x", np.array([1 / 3, np.inf])),
        ("rig", ['say "B"', None]),
    ]
    assert list(csv.reader(io.StringIO(format_csv(columns, digits=3)))) == [
        ["line", "'=x", "rig"],
        ["123456789012345", "0.333", 'say "B"'],
        ["2", "", ""],
    ]
    assert format_csv([("x", [np.nan])]) == 'x\n""\n'
    assert encode_csv("µ") == b"\xef\xbb\xbf\xc2\xb5"


def test_redirected_output_is_utf8_in_any_code_page(tmp_path):
    runs, law = tmp_path / "runs.csv", tmp_path / "law.json"
    runs.write_text("x (µm),y\n1,1\n2,2.1\n3,2.9\n4,4.1\n", encoding="utf-8")
    corrfit.fit(runs, response="y", predictors=["x"]).correlation.save(law)
    done = subprocess.run(
        [sys.executable, "-m", "corrfit", "predict", law, "--data", runs],
        env=os.environ | {"PYTHONIOENCODING": "cp932"},
        capture_output=True,
        check=True,
    )
    assert done.stdout.decode("utf-8").startswith("line,x (µm),")
