"""Exported code is run by its own language, and must give what `predict` gives."""

import ast
import csv
import re
import shutil
import subprocess

import numpy as np
import pandas as pd
import pytest
from click.testing import CliRunner

import corrfit
from corrfit.cli import main

pytestmark = pytest.mark.usefixtures("quietly")


def program(name):
    return shutil.which(name) or pytest.skip(f"{name} is not installed")


def run(*command, cwd):
    done = subprocess.run(command, cwd=cwd, capture_output=True, text=True, errors="replace")
    assert done.returncode == 0, done.stdout[-2000:] + done.stderr
    return done.stdout


def numbers(text):
    return np.array(text.split(), dtype=float)


def by_python(correlation, columns, folder):
    scope = {}
    exec(correlation.export("python"), scope)
    (function,) = (value for name, value in scope.items() if name not in ("np", "__builtins__"))
    assert isinstance(function(*(column[0] for column in columns)), float)
    return function(*columns)


def by_c(correlation, columns, folder):
    def literal(x):
        if isinstance(x, str):
            return '"' + "".join(f"\\{byte:03o}" for byte in x.encode()) + '"'
        return repr(float(x))

    source = correlation.export("c")
    name = re.search(r"^double (\w+)\(", source, re.M)[1]
    rows = list(zip(*columns, strict=True)) or [()]
    calls = "".join(f'printf("%.17g\\n", {name}({",".join(map(literal, r))}));' for r in rows)
    (folder / "law.c").write_text(f"{source}#include <stdio.h>\nint main(void) {{{calls}}}\n")
    strict = ("-std=c99", "-D_GNU_SOURCE", "-pedantic", "-Wall", "-Wextra", "-Werror")
    run(program("gcc"), *strict, "law.c", "-o", "law.exe", "-lm", cwd=folder)
    return numbers(run(folder / "law.exe", cwd=folder))


def by_octave(correlation, columns, folder):
    def literal(column):
        if isinstance(column[0], str):
            return "{" + ",".join(f"char({list(x.encode())})" for x in column) + "}"
        return str(column)

    source = correlation.export("matlab")
    name = re.search(r"Save this as (\w+)\.m", source)[1]
    (folder / f"{name}.m").write_text(source)
    call = f"printf('%.17g\\n', {name}({','.join(map(literal, columns))}))"
    return numbers(run(program("octave-cli"), "--norc", "--eval", call, cwd=folder))


def by_gnumeric(correlation, columns, folder):
    """The formula goes into a workbook as Excel keeps it, filled down from row 2."""
    openpyxl = pytest.importorskip("openpyxl")
    from openpyxl.formula.translate import Translator

    formula = correlation.export("excel").splitlines()[0]
    book = openpyxl.Workbook()
    book.active.append(["header"] * (len(columns) + 1))
    for shift, row in enumerate(list(zip(*columns, strict=True)) or [()]):
        book.active.append([*row, Translator(formula, "A2").translate_formula(f"A{2 + shift}")])
    book.save(folder / "law.xlsx")
    run(program("ssconvert"), "--recalc", "law.xlsx", "law.csv", cwd=folder)
    with (folder / "law.csv").open(encoding="utf-8") as file:
        return np.array([row[-1] for row in csv.reader(file)][1:], dtype=float)


RUNNERS = pytest.mark.parametrize("runner", [by_python, by_c, by_octave, by_gnumeric])


@RUNNERS
def test_code_gives_what_predict_gives(case, runner, tmp_path):
    result, frame = case
    correlation = result.correlation
    if "D" in frame and "y" in frame:  # the values that the conditions turn on
        frame = pd.concat([frame, frame[:4].assign(D=[2.0, 3.0, 4.0, 4.5])])
    found = runner(correlation, [frame[name].tolist() for name in correlation.inputs], tmp_path)
    expected = correlation.predict(frame).value
    assert np.isfinite(expected).all()
    np.testing.assert_allclose(np.broadcast_to(found, len(frame)), expected, rtol=1e-9)


@RUNNERS
def test_a_break_reached_through_rounding_belongs_to_the_regime_above(runner, tmp_path):
    assert 0.7 * 3 < 2.1
    a = np.linspace(0.1, 2, 30)
    data = {"a": a, "b": np.full(30, 3), "y": np.where(3 * a < 2.1, a, 10 * a)}
    regimes = {"over": "a * b", "at": [2.1]}
    correlation = corrfit.fit(data, response="y", predictors=["a"], regimes=regimes).correlation
    assert correlation.predict(a=0.7, b=3).value == pytest.approx(7)
    assert runner(correlation, [[0.7, 0.69], [3, 3]], tmp_path) == pytest.approx([7, 0.69])


@pytest.mark.parametrize("runner", [by_python, by_c, by_octave])
def test_no_value_below_the_foot_of_a_rating_curve(fitted, runner, tmp_path):
    with np.errstate(invalid="ignore"):
        found = runner(fitted("rating")[0].correlation, [[50, 1]], tmp_path)
    assert np.isnan(found).tolist() == [False, True]


def test_excel_formula_brackets_what_excel_reads_its_own_way():
    """Gnumeric does not share all of Excel's precedence, so this is checked on the text."""
    x = np.linspace(1, 2, 8)
    data = {"x": x, "y": 2 * -(x**2) + x ** (x**2) + 3 * 2 ** -(x**3)}
    fit = corrfit.fit(data, response="y", terms=["-x^2", "x^x^2", "2^-x^3"])
    formula = fit.correlation.export("excel").splitlines()[0]
    assert all(part in formula for part in ("-(A2^2)", "A2^(A2^2)", "2^(-(A2^3))"))


def test_a_simple_law_reads_simply():
    data = {"Q": [1, 2, 4, 8], "h": [3, 12, 48, 192]}
    fit = corrfit.fit(data, response="h", predictors=["Q"], columns={"Q": "l/s", "h": "cm"})
    found = re.fullmatch(r"=([\d.]+)\*A2\^([\d.]+)", fit.correlation.export("excel").split()[0])
    assert (float(found[1]), float(found[2])) == pytest.approx((3, 2), rel=1e-13)


@pytest.mark.parametrize("to", ["python", "c", "matlab", "excel"])
def test_comments_give_units_range_and_error(fitted, to):
    result, frame = fitted("groups")
    text = result.correlation.export(to)
    assert "gives dP in kPa" in text
    assert f"D in mm; fitted on {frame.D.min():.4g} to {frame.D.max():.4g} mm" in text
    assert "mu = 1 mPa*s" in text
    assert f"{100 * result.metrics['mape']:.2g} % over 40 points" in text


def test_a_title_stays_a_comment(fitted):
    correlation = fitted("awkward names")[0].correlation
    assert all(
        correlation.export(to).isascii() for to in ("python", "c", "matlab", "excel", "latex")
    )
    _, function = ast.parse(correlation.export("python")).body
    assert ast.get_docstring(function).startswith('=1+1 */ """ \\ %{ \\end{document}')
    _, *notes = correlation.export("excel").splitlines()
    assert not [line for line in notes if line.startswith(tuple('=+-@"')) or "\t" in line]


@pytest.mark.parametrize(
    ("keys", "stands_for"),
    [
        ({"predictors": ["f0"], "derived": {"f0": "2 * colebrook(Re, 0)"}}, 2),
        ({"terms": ["colebrook(Re, 0)"]}, 1),
    ],
)
def test_a_published_law_becomes_an_input(keys, stands_for, tmp_path):
    reynolds = np.geomspace(1e4, 1e6, 9)
    smooth = corrfit.hydraulics.colebrook(reynolds, 0)
    correlation = corrfit.fit({"Re": reynolds, "f": 1.1 * smooth}, response="f", **keys).correlation
    assert "colebrook(Re, 0)" in correlation.export("python")
    assert by_python(correlation, [stands_for * smooth], tmp_path) == pytest.approx(1.1 * smooth)


def test_a_fluid_property_that_never_varies_becomes_a_number(tmp_path):
    pytest.importorskip("CoolProp")
    keys = {"columns": {"V": "m/s", "y": ""}, "derived": {"G": "V * rho"}}
    keys["derived"]["rho"] = "density('water', 4 °C)"
    correlation = corrfit.fit(
        {"V": [1, 2, 3], "y": [1, 2, 3]}, response="y", predictors=["G"], **keys
    )
    assert "rho = 999.97" in correlation.correlation.export("python")
    assert by_python(correlation.correlation, [[2.5]], tmp_path) == pytest.approx([2.5])


def test_an_undetermined_law_is_exported_only_on_request():
    data = {"Re": [1e4, 2e4, 4e4, 8e4], "Pr": [7] * 4, "Nu": [80, 138, 243, 420]}
    keys = {"response": "Nu", "predictors": ["Re", "Pr"]}
    with pytest.raises(corrfit.CorrfitError, match="did not determine"):
        corrfit.fit(data, **keys).correlation.export("c")
    text = corrfit.fit(data, solver="pinv", **keys).correlation.export("c")
    assert "did not determine every coefficient" in " ".join(text.replace(" *", "").split())


def test_latex_compiles(fitted, tmp_path):
    names = ["friction", "groups", "own groups", "log terms", "regimes", "celsius"]
    names += ["arrhenius", "precedence", "conditions", "awkward names", "no predictor"]
    body = "\n".join(fitted(name)[0].correlation.export("latex") for name in names)
    assert r"3\,\mathrm{l/s} \leq Q < 6\,\mathrm{l/s}" in body
    preamble = r"\documentclass{article}\usepackage{amsmath}\begin{document}"
    (tmp_path / "laws.tex").write_text(f"{preamble}\n{body}\\end{{document}}\n")
    run(program("pdflatex"), "-halt-on-error", "-interaction=nonstopmode", "laws.tex", cwd=tmp_path)
    text = run(program("pdftotext"), "laws.pdf", "-", cwd=tmp_path)
    assert " ".join(text.split()).count("mean error") == len(names)


def test_command_prints_the_same_code(fitted, tmp_path):
    correlation = fitted("regimes")[0].correlation
    correlation.save(tmp_path / "law.json")
    done = CliRunner().invoke(main, ["export", str(tmp_path / "law.json"), "--to", "C"])
    assert (done.exit_code, done.stdout) == (0, correlation.export("c"))
    with pytest.raises(corrfit.CorrfitError, match='Did you mean "python"'):
        correlation.export("pyton")


@pytest.mark.parametrize("to", ["python", "c", "matlab", "excel", "latex"])
def test_exports_carry_the_notes_on_units(to):
    data = {"p": [1, 2, 4, 8], "y": [2, 3.1, 4.9, 9]}
    columns = {"p": "barg", "y": ""}
    fit = corrfit.fit(data, response="y", predictors=["p/[bara]"], columns=columns)
    assert "atmosphere" in fit.correlation.export(to)
