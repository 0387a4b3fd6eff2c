"""Verdicts on published values, and on an earlier run."""

import json
from pathlib import Path

import pytest

HEAD = """\
format = 1
[columns]
x = { values = [1, 2, 4, 1, 2, 4], unit = "m" }
y = { values = [3, 12, 48, 5, 10, 20], unit = "kPa" }
rig = { values = ["A", "A", "A", "B", "B", "B"], type = "label" }
[constants]
D = "2 cm"
[derived]
area = "pi * D^2 / 4"
[fits.law]
response = "y"
predictors = ["x"]
by = "rig"
"""


@pytest.mark.parametrize(
    ("keys", "verdicts"),
    [
        ('value = "area"\npublished = "3.14"', "reproduced"),
        ('value = "area"\npublished = "3.140"', "failed"),
        ('value = "area"\npublished = "3.14e-4 m^2"', "reproduced"),
        ('value = "area"\npublished = "3.1"\nunit = "mm^2"', "failed"),
        ('value = "area"\npublished = "3.20"\ntolerance = "2 %"\nreason = "Chart."', "reproduced"),
        ('value = "area"\npublished = "3.20"\ntolerance = 0.05\nreason = "Chart."', "failed"),
        (
            'value = "area"\npublished = "4.0"\ndiscrepancy = "D²"\nrecomputed = "3.14"',
            "discrepancy",
        ),
        ('value = "area"\npublished = "4.0"\ndiscrepancy = "D²"\nrecomputed = "3.15"', "failed"),
        ('value = "area"\npublished = "4.0"\ndiscrepancy = "Not pinned."', "failed"),
        ('value = "law.by.A.exponents.x"\npublished = "2.000"', "reproduced"),
        ('value = "law.by.*.prefactor"\npublished = ["3.0", "6.0"]', "reproduced failed"),
        ('value = "log10(law.by.B.prefactor)"\npublished = "0.699"', "reproduced"),
        ('value = "y/x"\nwhere = "x == 4"\npublished = ["12", "6"]', "reproduced failed"),
        ('value = "law.by.A.exponents.x/4"\npublished = "0.50"', "reproduced"),
        ('value = "mean(y)"\npublished = "16.3"', "reproduced"),
    ],
)
def test_the_verdict(cli, keys, verdicts):
    Path("s.toml").write_text(f"{HEAD}[[checks]]\n{keys}", "utf-8")
    result = cli("check", "s.toml", "--json", status=int("failed" in verdicts))
    (study,) = json.loads(result.stdout)["studies"]
    assert [check["verdict"] for check in study["checks"]] == verdicts.split()


def test_a_misspelt_result_is_bad_input_and_no_verdict(cli):
    Path("s.toml").write_text(f'{HEAD}[[checks]]\nvalue = "law.by.A.exponent.x"\npublished = "2"')
    assert 'Did you mean "exponents"' in cli("check", "s.toml", status=2).stderr


@pytest.mark.parametrize(
    ("file", "old", "new", "changed"),
    [
        ("runs.csv", "", "", []),
        ("study.toml", "[columns]", "# a remark\n[columns]", ["study"]),
        ("runs.csv", "old", "first", ["data"]),
        ("runs.csv", "\n2", "\n3", ["data", "numbers"]),
        ("study.toml", '["a", "b"]', '["a"]', ["study", "numbers"]),
        ("study.toml", "fits.main", "fits.other", ["study", "numbers"]),
        ("results.json", '"rank": 3', '"rank": 2', ["numbers"]),
    ],
)
def test_against_tells_what_moved(cli, study, file, old, new, changed):
    study('[fits.main]\nresponse = "y"\npredictors = ["a", "b"]\n')
    Path("results.json").write_text(cli("fit", "study.toml", "--json", "--validate").stdout)
    Path(file).write_text(Path(file).read_text().replace(old, new))
    arguments, status = ("check", "study.toml", "--against", "results.json"), "numbers" in changed
    found = json.loads(cli(*arguments, "--json", status=status).stdout)
    assert [key for key in ("study", "data", "numbers") if found[f"{key}_changed"]] == changed
    assert cli(*arguments, status=status).stdout.count("the same") == 4 - len(changed)
