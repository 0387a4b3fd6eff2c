"""On random formulas, every export gives what `predict` gives, also outside the law's domain."""

import copy
import csv
import itertools
import random
import re
import shutil
import subprocess
import warnings

import numpy as np
import pytest

import corrfit
from corrfit.correlation.export import export
from corrfit.correlation.prediction import predict_from
from corrfit.correlation.storage import from_dict
from corrfit.expressions.evaluation.evaluator import Value
from corrfit.expressions.parsing.nodes import Apply, walk

SEED, COUNT = 1, 80
FUNCTIONS = ["sqrt", "cbrt", "abs", "exp", "ln", "log10", "sin", "cos", "tan", "asin", "acos"]
FUNCTIONS += ["atan", "sinh", "cosh", "tanh", "-"]
LABELS = ["No.2", "a,b;c"]
# z is in per cent, so that the code converts it.
POINTS = [
    (x, z, LABELS[i % 2])
    for i, (x, z) in enumerate(
        itertools.product([-2.0, -0.7, 0.0, 0.5, 1.0, 1.2, 4.0, np.nan], [-130.0, 0.0, 50.0, 300.0])
    )
]
KNOWN_CASES = {
    "max(2 * ln(x), 0)": {-2.0: np.nan, 0.5: 0, 4.0: np.log(16)},
    "if(x > 1, max(2 * ln(x - 1), 0), 0)": {0.5: 0, 1.2: 0, 4.0: np.log(9)},
    "if(ln(x) > 0, 1, 2)": {-2.0: np.nan, 0.5: 2, 4.0: 1},
    "if(x > 0 and ln(x) > 0, 1, 2)": {-2.0: 2, 4.0: 1},
    "abs(sqrt(x))": {-2.0: np.nan, 4.0: 2},
    "x^(1/3)": {-2.0: np.nan, 1.0: 1},
    "1/x": {0.0: np.nan, 4.0: 0.25},
}


def draw_number(rng, depth):
    """A formula in which every part depends on an input."""
    if depth == 0:
        return rng.choice(["x", "z", "(x - 1)"])
    a, b = (draw_number(rng, rng.randrange(depth)) for _ in range(2))
    b = rng.choice([b, b, "2.5", "0", "1"])
    return rng.choice(
        [
            *(f"{name}({a})" for name in rng.sample(FUNCTIONS, 4)),
            f"({a} {rng.choice('+-*/')} {b})",
            f"({b} {rng.choice('+-*/')} {a})",
            f"({a})^{rng.choice(['2', '-1', '0.8', '(1/3)', '-0.2', '0', '(z)', f'({b})'])}",
            f"{rng.choice(['min', 'max'])}({a}, {b})",
            f"if({draw_condition(rng, depth - 1)}, {a}, {b})",
            f"({draw_condition(rng, depth - 1)})",
        ]
    )


def draw_condition(rng, depth):
    if depth and rng.random() < 0.5:
        a, b = (draw_condition(rng, depth - 1) for _ in range(2))
        return rng.choice([f"({a} and {b})", f"({a} or {b})", f"(not {a})"])
    if rng.random() < 0.2:
        return f"rig {rng.choice(['==', '!='])} '{rng.choice(LABELS)}'"
    relation = rng.choice(["<", "<=", ">", ">=", "==", "!="])
    return f"{draw_number(rng, depth)} {relation} {rng.choice(['0', '0.5', '1', 'z'])}"


@pytest.fixture(scope="module")
def laws():
    """Saved correlations y = u + 0 * v, where u is a formula and v needs every input."""
    data = {"x": [1, 2, 3, 4], "z": [5, 3, 8, 1], "rig": LABELS * 2, "y": [1, 2, 3, 4.1]}
    saved = corrfit.fit(
        data,
        response="y",
        terms=["u", "v"],
        derived={"u": "x", "v": "if(rig == '', x + z, z^2)"},
        columns={"x": "", "z": "%", "y": "", "rig": {"type": "label"}},
    ).correlation.to_dict()
    saved["pieces"][0]["coefficients"] = [1, 0]
    rng = random.Random(SEED)
    found = {}
    for formula in [*KNOWN_CASES, *(draw_number(rng, 4) for _ in range(COUNT))]:
        content = copy.deepcopy(saved) | {"name": f"law{len(found)}"}
        content["variables"]["u"]["expression"] = formula
        try:
            found.setdefault(formula, from_dict(content))
        except corrfit.CorrfitError:  # such as a bare number beside a percentage
            continue
    assert len(found) > 0.7 * COUNT
    return found


def predict_all(laws):
    columns = dict(zip(("x", "z", "rig"), map(list, zip(*POINTS, strict=True)), strict=True))
    return np.array([predict_from(law, None, columns).value for law in laws.values()])


def run(program, *arguments, cwd):
    path = shutil.which(program) or pytest.skip(f"{program} is not installed")
    done = subprocess.run([path, *arguments], cwd=cwd, capture_output=True, text=True)
    assert done.returncode == 0, done.stdout[-2000:] + done.stderr[:2000]
    return done.stdout


def by_python(laws, folder):
    scope = {}
    for law in laws:
        exec(export(law, "python"), scope)
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", RuntimeWarning)
        return [scope[f"y_{law.name}"](*zip(*POINTS, strict=True)) for law in laws]


def by_c(laws, folder):
    points = ",".join(f'{{{x}, {z}, "{rig}"}}'.replace("nan", "NAN") for x, z, rig in POINTS)
    loop = f"for (int i = 0; i < {len(POINTS)}; i++)"
    calls = (f'{loop} printf("%.17g ", y_{law.name}(p[i].x, p[i].z, p[i].rig));\n' for law in laws)
    (folder / "laws.c").write_text(
        "".join(export(law, "c") for law in laws)
        + f"#include <stdio.h>\nstruct {{double x, z; const char *rig;}} p[] = {{{points}}};\n"
        + f"int main(void) {{\n{''.join(calls)}}}\n"
    )
    run("gcc", "-std=c99", "-Wall", "-Werror", "laws.c", "-o", "laws.exe", "-lm", cwd=folder)
    return run(str(folder / "laws.exe"), cwd=folder).split()


def by_octave(laws, folder):
    x, z, rig = map(list, zip(*POINTS, strict=True))
    script = f"x = {x}; z = {z}; rig = {{{str(rig)[1:-1]}}};"
    for law in laws:
        (folder / f"y_{law.name}.m").write_text(export(law, "matlab"))
        script += f"y = y_{law.name}(x, z, rig); assert(isreal(y)); printf('%.17g ', y);"
    return run("octave-cli", "--norc", "--eval", script, cwd=folder).split()


def by_gnumeric(laws, folder):
    openpyxl = pytest.importorskip("openpyxl")
    formulas = [export(law, "excel").splitlines()[0] for law in laws]
    book = openpyxl.Workbook()
    for row, (x, z, rig) in enumerate(POINTS, start=1):
        filled = (re.sub(r"\b([ABC])2\b", rf"\g<1>{row}", formula) for formula in formulas)
        book.active.append(["=NA()" if np.isnan(x) else x, z, rig, *filled])
    book.save(folder / "laws.xlsx")
    run("ssconvert", "--recalc", "laws.xlsx", "laws.csv", cwd=folder)
    with (folder / "laws.csv").open(encoding="utf-8") as file:
        rows = [[np.nan if "#" in cell else cell for cell in row[3:]] for row in csv.reader(file)]
    return np.array(rows, dtype=float).T


def find_beyond_spreadsheets(law):
    """The points that pass through infinity, 0^0 or an error cell. A spreadsheet may fail there."""
    x, z, rig = zip(*POINTS, strict=True)
    values = {"x": np.array(x), "z": np.array(z) / 100, "rig": np.array(rig, dtype=object)}

    def evaluate(node):
        return law.space.evaluate(node, {name: Value(v) for name, v in values.items()}).data

    found = np.isnan(x)
    for node in walk(law.space.variables["u"].node):
        if isinstance(node, Apply):
            found |= np.isinf(evaluate(node))
            if node.op == "^":
                found |= (evaluate(node.args[0]) == 0) & (evaluate(node.args[1]) == 0)
    return found


def test_predict_gives_the_known_cases(laws):
    for formula, values in KNOWN_CASES.items():
        found = predict_from(laws[formula], None, {"x": list(values), "z": 50, "rig": "No.2"})
        assert found.value == pytest.approx(list(values.values()), nan_ok=True), formula


@pytest.mark.parametrize("runner", [by_python, by_c, by_octave, by_gnumeric])
def test_every_export_agrees_with_predict(laws, runner, tmp_path):
    expected = predict_all(laws)
    assert 0.1 < np.isnan(expected).mean() < 0.6
    found = np.array(runner(list(laws.values()), tmp_path), dtype=float).reshape(expected.shape)
    agrees = np.isclose(found, expected, rtol=1e-9, atol=1e-12, equal_nan=True)
    if runner is by_gnumeric:
        agrees |= np.isnan(found) & [find_beyond_spreadsheets(law) for law in laws.values()]
    formulas = list(laws)
    wrong = {formulas[i]: (POINTS[j], found[i, j], expected[i, j]) for i, j in np.argwhere(~agrees)}
    assert wrong == {}


def test_the_advice_on_decimal_commas_leaves_labels_alone(laws):
    formulas = [export(law, "excel").splitlines()[0] for law in laws.values()]
    assert any('"No"&CHAR(46)&"2"' in formula for formula in formulas)
    texts = [text for formula in formulas for text in re.findall(r'"([^"]*)"', formula)]
    assert not set("".join(texts)) & set(".,;")
