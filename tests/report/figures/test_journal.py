"""The keys of [figures], the collapse plot and the small panels."""

import re
import subprocess

import numpy as np
import pandas as pd
import pytest
from matplotlib.figure import Figure
from PIL import Image

import corrfit
from corrfit.report.figures.canvas import use_report_style
from corrfit.report.figures.figure_set import draw_figure_set
from corrfit.report.figures.settings import choose_figure_keys
from corrfit.study.run import run_study

# Synthetic: Nu = 0.02 Re^0.8 Pr^0.4, with eight fluids.
RE, PR = (a.ravel() for a in np.meshgrid(1e4 * 2.0 ** np.arange(8), np.arange(1.0, 9)))
DATA = pd.DataFrame({"Re": RE, "Pr": PR, "T": 100 / PR, "Nu": 0.02 * RE**0.8 * PR**0.4})
DATA["Nu"] *= np.tile([1.02, 0.98, 0.98, 1.02], 16)
STUDY = """
format = 1
data.file = "data.csv"
columns = { Re = "", Pr = "", T = "°C", Nu = "" }
[fits.heat]
response = "Nu"
predictors = ["Re", "Pr"]
"""


@pytest.fixture
def load(study):
    return lambda keys: study(STUDY + keys, DATA.to_csv(index=False))


@pytest.fixture
def draw(load):
    """Draw the figures with these keys, and return each canvas with its labels by its kind."""

    def run(keys):
        results = run_study(load(keys))
        fit, merged = results.fits["heat"], choose_figure_keys(results, "heat")
        with use_report_style(merged):
            return {
                picture.name: (picture.canvas, [text for text, _ in picture.canvas.draw().boxes])
                for drawn in draw_figure_set(fit, fit.rows, {}, merged)
                for picture in drawn.pictures
            }

    return run


def test_the_collapse_plot_divides_by_the_other_powers():
    result = corrfit.fit(DATA, response="Nu", predictors=["Re", "Pr"])
    ax = result.plot(Figure().add_subplot(), kind="collapse")
    *series, law = ax.get_lines()
    x, y = np.concatenate([line.get_xydata() for line in series]).T
    assert (x, y) == (pytest.approx(RE), pytest.approx(DATA.Nu / PR**0.4))
    assert law.get_ydata() == pytest.approx(0.02 * law.get_xdata() ** 0.8, rel=1e-3)
    assert re.sub(r"\\\w+|[{}$ ]", "", ax.get_ylabel()) == "Nu/Pr^0.4"
    with pytest.raises(corrfit.CorrfitError, match="two or more predictors"):
        corrfit.fit(DATA, response="Nu", predictors=["Re"]).plot(kind="collapse")


def test_many_series_get_a_panel_each_and_the_collapse_comes_first(draw):
    drawn = draw("")
    assert [*drawn][:2] == ["collapse", "fit"]
    canvas, labels = drawn["fit"]
    assert sum(label.endswith((" = 1", " = 8")) for label in labels) == 2
    assert sorted(spot.row for spot in canvas.spots) == list(range(64))
    # The same Re, in each of the four columns of panels
    assert len({round(s.x, 3) for s in canvas.spots if s.row % 8 == 0}) == 4


def test_each_curve_has_the_dashes_of_its_legend_entry():
    result = corrfit.fit(DATA[DATA.Pr < 6], response="Nu", predictors=["Re", "Pr"])
    ax = result.plot(Figure().add_subplot())
    points, curves = ax.get_lines()[:5], ax.get_lines()[5:]
    legend = [(h.get_marker(), h._unscaled_dash_pattern) for h in ax.get_legend().legend_handles]
    pairs = zip(points, curves, strict=True)
    assert legend == [(p.get_marker(), curve._unscaled_dash_pattern) for p, curve in pairs]
    assert len({str(dashes) for _, dashes in legend}) == 5


def test_a_fits_keys_replace_the_studys(draw):
    drawn = draw("""
        [fits.heat.figures]
        y_title = "Nusselt number in $"
        x_range = [2, 9]
        residuals = { x = "T", y_range = [-5, 5] }
        [figures]
        draw = ["residuals", "fit"]
        x = "Pr"
        x_scale = "linear"
        y_title = "not this"
    """)
    assert [*drawn] == ["residuals", "fit"]
    canvas, labels = drawn["fit"]
    ax = canvas.panels[0]
    assert (ax.get_xlim(), ax.get_xscale(), ax.get_yscale()) == ((2, 9), "linear", "log")
    assert "Nusselt number in $" in labels
    assert len(canvas.spots) == 56
    assert drawn["residuals"][0].panels[0].get_ylim() == (-5, 5)
    assert "$T$ (°C)" in drawn["residuals"][1]


def test_the_legend_can_name_a_series_by_its_settings(draw):
    labels = draw('[figures]\ndraw = "fit"\npanels = false\nlegend = ["T", "Pr"]')["fit"][1]
    assert {"50 °C, 2", "12.5 °C, 8"} <= set(labels)


def test_the_files_have_the_size_and_the_font(load, report, program, tmp_path):
    keys = """
        [figures]
        draw = ["collapse"]
        width = "85 mm"
        font = "DejaVu Serif"
        font_size = 8
        dpi = 300
        greyscale = true
        x_range = [15000, 2e6]
        x_title = "Reynolds number"
    """
    page = report(load(keys), tmp_path / "out", ["md"]).files[0].read_text("utf-8")
    assert "The axes leave out 8 of the 64 points" in page
    stem = tmp_path / "out/figures/heat-collapse"
    assert len(list(stem.parent.iterdir())) == 3
    pixels = np.asarray(Image.open(stem.with_suffix(".png")))
    assert pixels.shape[1] == round(85 / 25.4 * 300)
    assert not np.ptp(pixels, axis=2).any()
    assert f'width="{85 / 25.4 * 72:.2f}pt"' in stem.with_suffix(".svg").read_text("utf-8")
    fonts, text = (
        subprocess.run([program(name), stem.with_suffix(".pdf"), *more], capture_output=True).stdout
        for name, *more in (["pdffonts"], ["pdftotext", "-"])
    )
    assert (b"DejaVuSerif" in fonts, b"Type 3" in fonts, b"STIX" in fonts) == (True, False, False)
    assert b"Reynolds number" in text


def test_the_three_formats_show_the_same_picture(load, report, program, tmp_path):
    typst = pytest.importorskip("typst")
    report(load('[figures]\ndraw = ["collapse"]'), tmp_path, ["md"])
    stem = tmp_path / "figures/heat-collapse"
    (tmp_path / "svg.typ").write_text(
        '#set page(width: auto, height: auto, margin: 0pt)\n#image("figures/heat-collapse.svg")'
    )
    (tmp_path / "svg.png").write_bytes(typst.compile(str(tmp_path / "svg.typ"), format="png"))
    command = [program("pdftoppm"), "-png", "-singlefile", stem.with_suffix(".pdf"), "pdf"]
    subprocess.run(command, cwd=tmp_path, check=True)
    png, *others = (
        np.asarray(Image.open(path).convert("L").resize((128, 80), Image.Resampling.BOX)).ravel()
        for path in (stem.with_suffix(".png"), tmp_path / "svg.png", tmp_path / "pdf.png")
    )
    assert all(np.corrcoef(png, other)[0, 1] > 0.9 for other in others)


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        ('width = "85"', "such as"),
        ("width = 85", "such as"),
        ('width = "3 mm"', "from 40 mm"),
        ("x_range = [5, 1]", "lower end first"),
        ('x_scale = "log"\nx_range = [0, 1]', "above zero"),
        ('draw = ["residual"]', "residuals"),
        ('x = "re"', 'Did you mean "Re"'),
        ('legend = "fluid"', "figures.legend"),
        ('legend = ["Re", "Pr"]', "64 series"),
        ('font = "No Such Font"', "not installed"),
        ('draw = "residuals"\nresiduals.y_scale = "log"', "zero or negative"),
    ],
)
def test_a_bad_key_is_explained(draw, keys, message):
    with pytest.raises(corrfit.CorrfitError, match=message):
        draw(f"[figures]\n{keys}")
