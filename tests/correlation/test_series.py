"""A global fit as one correlation: saved, exported, called from formulas, and read by tables."""

import csv
import json
import shutil
import subprocess
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
import statsmodels.formula.api as smf

import corrfit
from corrfit.errors import RangeWarning

SAMPLE = Path(__file__).parents[1] / "samples" / "format-2" / "series.json"
FLOW = np.tile([1.0, 2, 3, 5, 8], 3) * np.repeat([1, 1, 2], 5)
DATA = pd.DataFrame(
    {
        "pipe": np.repeat(["A", "B'1", "C"], 5),
        "D": np.repeat([26.0, 50, 80], 5),
        "Q": FLOW,
        "J": np.repeat([9, 3, 1], 5) * FLOW**1.8 * np.exp(0.03 * np.sin(np.arange(15) ** 2)),
    }
)
LINE = smf.ols("np.log(J) ~ 0 + pipe + np.log(Q)", DATA).fit()
NEW = pd.DataFrame({"pipe": ["B'1"], "Q": [4.0]})
EXPECTED = float(np.exp(LINE.predict(NEW)).iloc[0])
STUDY = """format = 1
[data]
file = "runs.csv"
[columns]
pipe = { type = "label" }
D = "mm"
Q = "l/s"
J = "Pa"
[fits.pipes]
response = "J"
predictors = ["Q"]
by = "pipe"
shared = ["Q"]
quantities = { J4 = "prefactor * 4^exponent(Q) * 1 [Pa]" }
"""


def fit(by):
    columns = {"pipe": {"type": "label"}, "D": "mm", "Q": "l/s", "J": "Pa"}
    return corrfit.fit(DATA, response="J", predictors="Q", by=by, shared="Q", columns=columns)


def run(program, *arguments, cwd):
    path = shutil.which(program) or pytest.skip(f"{program} is not installed")
    return subprocess.run([path, *arguments], cwd=cwd, capture_output=True, text=True).stdout


@pytest.mark.parametrize(("by", "known", "unknown"), [("pipe", "B'1", "b"), ("D", "5 cm", 51)])
def test_it_is_saved_whole_and_takes_the_series(by, known, unknown, tmp_path):
    fit(by).correlation.save(tmp_path / "law.json")
    law = corrfit.Correlation.load(tmp_path / "law.json")
    assert law.to_dict()["format"] == 2
    assert set(law.inputs) == {by, "Q"}
    assert law.predict(Q=4, **{by: known}).value == pytest.approx(EXPECTED)
    assert law.predict(Q="4 ± 0.1", **{by: known}).value == pytest.approx(EXPECTED)
    with pytest.warns(RangeWarning, match="that was fitted for"):
        assert law.predict(Q=12, **{by: known}).flagged
    with pytest.raises(corrfit.CorrfitError, match="no such series"):
        law.predict(Q=4, **{by: unknown})
    with pytest.raises(corrfit.CorrfitError, match=f"no value for {by}"):
        law.predict(Q=4)


def test_the_stored_sample_opens():
    law = corrfit.Correlation.load(SAMPLE)
    assert law.predict(Q=4, pipe="B'1").value == pytest.approx(EXPECTED)


@pytest.mark.parametrize(("by", "known", "unknown"), [("pipe", "B'1", "b"), ("D", 50, 51)])
def test_exported_python_takes_the_series(by, known, unknown):
    scope, law = {}, fit(by).correlation
    exec(law.export("python"), scope)
    assert scope["J_fit"](Q=4, **{by: known}) == pytest.approx(EXPECTED)
    with pytest.raises(ValueError, match="No such series"):
        scope["J_fit"](Q=4, **{by: unknown})
    assert law.export("latex").count(r"\text{for }") == 3


def test_exported_c_takes_the_series(tmp_path):
    calls = 'printf("%.17g %d", J_fit("B\'1", 4), isnan(J_fit("b", 4)) != 0);'
    source = fit("pipe").correlation.export("c")
    (tmp_path / "law.c").write_text(f"{source}#include <stdio.h>\nint main(void) {{{calls}}}\n")
    run("gcc", "-Wall", "-Werror", "law.c", "-o", "law.exe", "-lm", cwd=tmp_path)
    printed = run(str(tmp_path / "law.exe"), cwd=tmp_path).split()
    assert [*map(float, printed)] == pytest.approx([EXPECTED, 1])


def test_exported_matlab_takes_the_series(tmp_path):
    (tmp_path / "J_fit.m").write_text(fit("pipe").correlation.export("matlab"))
    script = "printf('%.17g ', J_fit('B''1', 4)); try J_fit('b', 4); catch e; disp(e.message); end"
    value, message = run("octave-cli", "--norc", "--eval", script, cwd=tmp_path).split(" ", 1)
    assert float(value) == pytest.approx(EXPECTED)
    assert "No such series" in message


def test_the_exported_cell_takes_the_series(tmp_path):
    book = pytest.importorskip("openpyxl").Workbook()
    formula = fit("pipe").correlation.export("excel").splitlines()[0]
    for row in (["pipe", "Q"], ["B'1", 4, formula], ["b", 4, formula.replace("A2", "A3")]):
        book.active.append(row)
    book.save(tmp_path / "law.xlsx")
    run("ssconvert", "--recalc", "law.xlsx", "law.csv", cwd=tmp_path)
    _, known, unknown = csv.reader((tmp_path / "law.csv").read_text().splitlines())
    assert (float(known[2]), unknown[2]) == (pytest.approx(EXPECTED), "#N/A")


def test_formulas_call_it(cli, tmp_path):
    DATA.to_csv("runs.csv", index=False)
    fit("pipe").correlation.save("law.json")
    study = STUDY + 'compare = ["CALL"]\n[correlations]\nlaw = "law.json"\n'
    Path("study.toml").write_text(study.replace("CALL", "law(Q, pipe)"))
    entry = json.loads(cli("fit", "study.toml", "--json").stdout)["fits"]["pipes"]
    (compared,) = entry["comparisons"].values()
    assert compared["mape"] == pytest.approx(np.mean(np.abs(np.exp(-LINE.resid) - 1)))
    Path("study.toml").write_text(study.replace("CALL", "law(Q, pipe = 'Z')"))
    assert "no such series" in cli("fit", "study.toml", status=None).output


def test_checks_and_a_second_stage_read_it(cli):
    DATA.to_csv("runs.csv", index=False)
    exponent = LINE.params.iloc[-1]
    paths = {"exponents.Q": exponent, "by.C.exponents.Q": exponent}
    checks = "".join(
        f'[[checks]]\nlabel = "{path}"\nvalue = "pipes.{path}"\npublished = "{value:.4f}"\n'
        for path, value in paths.items()
    )
    checks += '[[checks]]\nlabel = "J4"\nvalue = "pipes.by.A.quantities.J4"\n'
    checks += f'published = "{np.exp(LINE.params.iloc[0]) * 4**exponent / 1000:.5f} kPa"\n'
    second = '[tables.laws]\nfrom = "fits.pipes"\n[fits.mean]\ntable = "laws"\n'
    second += 'response = "J4"\npredictors = ["D"]\n'
    Path("study.toml").write_text(STUDY + second + checks)
    assert "3 reproduced" in cli("check", "study.toml").output
    printed = cli("table", "study.toml", "--table", "laws", "--uncertainty").stdout
    row = list(csv.DictReader(printed.splitlines()))[1]
    cells = {header: float(cell) for header, cell in row.items() if "J4" in header}
    band = LINE.get_prediction(NEW)
    assert list(cells.values())[:2] == pytest.approx([EXPECTED, EXPECTED * band.se[0]], rel=1e-4)
