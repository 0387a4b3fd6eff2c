import itertools
import subprocess
import sys

import matplotlib as mpl
import numpy as np
import pandas as pd
import pytest
from matplotlib.figure import Figure

import corrfit
from corrfit.report.figures.canvas import use_report_style
from corrfit.report.figures.collapse import save_collapse
from corrfit.report.figures.figure_set import draw_figure_set
from corrfit.report.figures.marks import choose_symbol
from corrfit.study.explore.governing_group import discover_group
from corrfit.study.spec.figure_keys import FiguresSpec

RANDOM = np.random.default_rng(0)
X = np.tile([1.0, 2, 4, 8, 16, 32, 64, 128], 4)
Z = RANDOM.uniform(1, 9, 32)
NOISE = np.exp(RANDOM.normal(0, 0.03, 32))
# Synthetic.
DATA = pd.DataFrame(
    {
        "x": X,
        "z": Z,
        "k": 7.0,
        "y": 3 * X**0.5 / Z * NOISE,
        "bent": np.where(X < 10, 8 / X, 0.5) * NOISE,
        "T": X / 4 - 10 + NOISE,
        "narrow": 101325 + Z / 1000,
        "rig": np.repeat([f"a rig with a very long name, number {i}" for i in range(4)], 8),
    }
)
UNITS = {"x": {"unit": "m", "uncertainty": "2 %"}, "T": "°C", "rig": {"type": "label"}}
AWKWARD = {
    "two predictors": {"predictors": ["x", "z"], "compare": ["3 * sqrt(x / [m]) / z"]},
    "undetermined": {"predictors": ["x", "k", "x^2"]},
    "regimes by series": {"response": "bent", "predictors": ["x"], "by": "rig"}
    | {"regimes": {"at": [10]}},
    "a constant": {"terms": ["1"]},
    "below zero Celsius": {"response": "T", "terms": ["1", "x"]},
    "a label in a term": {"terms": ["x", f"if(rig == '{DATA.rig[0]}', 1, 0)"]},
    "narrow range": {"response": "narrow", "predictors": ["z"], "expected": {"z": 0}},
    "constant response": {"response": "k", "predictors": ["x"]},
    "one row": {"predictors": ["x"], "where": f"z == {float(Z[0])!r}"},
}


def fitted(**keys):
    columns = dict.fromkeys(DATA, "") | UNITS
    return corrfit.fit(DATA, columns=columns, **{"response": "y", **keys})


@pytest.fixture
def ax():
    return Figure().add_subplot()


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize(
    ("case", "keys"),
    [
        *((case, {}) for case in AWKWARD),
        ("two predictors", {"width": "85 mm", "font_size": 8, "font": "sans-serif"}),
        ("regimes by series", {"width": "85 mm", "font_size": 8, "panels": True}),
        ("regimes by series", {"width": "85 mm", "font": "sans-serif", "panels": True}),
    ],
)
def test_no_label_overlaps_another_or_is_cut_off(case, keys):
    fit, keys = fitted(**AWKWARD[case])._fit, FiguresSpec(**keys)
    with use_report_style(keys):
        for drawn in draw_figure_set(fit, fit.rows, {}, keys):
            for sheet in (picture.canvas.draw() for picture in drawn.pictures):
                assert len(sheet.boxes) > 3
                for text, box in sheet.boxes:
                    assert 0 <= box.x0 <= box.x1 <= sheet.width, text
                    assert 0 <= box.y0 <= box.y1 <= sheet.height, text
                for (one, first), (other, second) in itertools.combinations(sheet.boxes, 2):
                    assert not first.padded(-0.5).overlaps(second), (one, other)


def test_the_series_differ_without_colour():
    looks = [choose_symbol(i) for i in range(27)]
    assert (
        len({(s["marker"], s["fillstyle"], s["markerfacecolor"] == "white") for s in looks}) == 27
    )


def test_the_fit_plot_has_the_data_the_law_and_error_bars(ax):
    data = DATA.assign(y=3 * X**0.5 * NOISE)
    columns = {"x": "cm", "y": {"unit": "kPa", "uncertainty": "0.1 kPa"}}
    result = corrfit.fit(data, columns=columns, response="y", predictors=["x"])
    assert result.plot(ax) is ax
    points, law, bars = ax.get_lines()
    assert points.get_xydata() == pytest.approx(data[["x", "y"]].to_numpy())
    slope, intercept = np.polyfit(np.log(X), np.log(data.y), 1)
    assert law.get_ydata() == pytest.approx(np.exp(intercept) * law.get_xdata() ** slope)
    assert np.diff(bars.get_ydata())[::3] == pytest.approx(0.2)
    assert (ax.get_xscale(), ax.get_yscale()) == ("log", "log")
    assert (ax.get_xlabel(), ax.get_ylabel()) == ("$x$ (cm)", "$y$ (kPa)")


def test_a_partial_plot_takes_out_the_other_predictors(ax):
    result = corrfit.fit(DATA.assign(y=3 * X**0.5 / Z), response="y", predictors=["x", "z"])
    z, y = result.plot(ax, kind="partial", x="z").get_lines()[0].get_data()
    assert y == pytest.approx(3 * np.sqrt(2**3.5) / z)  # x has the geometric mean 2^3.5


def test_parity_lines_are_ten_and_twenty_per_cent_off(ax):
    fitted(predictors=["x", "z"]).plot(ax, kind="parity")
    ratios = np.concatenate([line.get_ydata() / line.get_xdata() for line in ax.get_lines()[-3:]])
    assert np.unique(ratios[np.isfinite(ratios)].round(9)) == pytest.approx([0.8, 0.9, 1, 1.1, 1.2])


def test_residuals_are_measured_less_fitted(ax):
    result = corrfit.fit({"x": [0, 1, 2], "y": [0, 4, 2]}, response="y", terms=["1", "x"])
    line = result.plot(ax, kind="residuals", x="x").get_lines()[0]
    assert line.get_ydata() == pytest.approx([-1, 2, -1])


def test_an_undetermined_exponent_gets_no_mark(ax):
    fitted(predictors=["z", "k"]).plot(ax, kind="exponents")
    assert [(text.get_text(), text.get_position()[1]) for text in ax.texts] == [("undetermined", 1)]


def test_moody_chart_has_the_laminar_line(ax):
    data = {"Re": [4e3, 1e4, 1e5], "f": [0.04, 0.031, 0.018]}
    corrfit.fit(data, response="f", predictors=["Re"], compare=["blasius"]).plot(ax, kind="moody")
    assert np.prod(ax.get_lines()[0].get_xydata(), axis=1) == pytest.approx(64)
    assert "smooth" in [text.get_text() for text in ax.texts]


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        ({"kind": "residual"}, 'Did you mean "residuals"'),
        ({"x": "Z"}, 'Did you mean "z"'),
        ({"kind": "parity", "x": "z"}, "Leave x out"),
        ({"kind": "moody"}, "Reynolds number"),
        ({"kind": "partial", "x": "k"}, "do not determine the effect of k"),
        ({"ax": "parity"}, 'kind="parity"'),
    ],
)
def test_a_plot_that_cannot_be_drawn_says_why(keys, message):
    with pytest.raises(corrfit.CorrfitError, match=message):
        fitted(predictors=["z", "k"]).plot(**keys)


def test_without_an_axis_pyplot_makes_one():
    code = (
        "import corrfit, matplotlib; matplotlib.use('svg'); from matplotlib import pyplot;"
        "ax = corrfit.fit({'x': [1, 2, 3], 'y': [2, 4, 7]}, response='y', predictors=['x']).plot();"
        "assert ax is pyplot.gca() and matplotlib.get_backend() == 'svg'"
    )
    subprocess.run([sys.executable, "-c", code], check=True)


def test_the_house_style_is_undone():
    with mpl.rc_context({"font.size": 30, "text.usetex": True}):
        with use_report_style():
            assert not mpl.rcParams["text.usetex"]
        assert (mpl.rcParams["font.size"], mpl.rcParams["text.usetex"]) == (30, True)


def test_the_collapse_is_saved_but_never_over_a_file(study, tmp_path):
    a, b, c = RANDOM.uniform(1, 9, (3, 40))
    data = pd.DataFrame({"a": a, "b": b, "c": c, "y": np.tanh(a / b)}).to_csv(index=False)
    text = """
        format = 1
        data.file = "data.csv"
        columns = { a = "m", b = "m", c = "m", y = "" }
        fits.f = { response = "y", depends_on = ["a", "b", "c"] }
    """
    found, path = discover_group(study(text, data), None, 1), tmp_path / "collapse.PNG"
    path.write_text("mine")
    with pytest.raises(corrfit.CorrfitError, match="--force"):
        save_collapse(found, path, force=False)
    assert path.read_text() == "mine"
    save_collapse(found, path, force=True)
    assert path.read_bytes().startswith(b"\x89PNG")
    with pytest.raises(corrfit.CorrfitError, match=r"\.svg, \.pdf or \.png"):
        save_collapse(found, tmp_path / "collapse.jpg", force=False)
