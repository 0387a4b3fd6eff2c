import numpy as np
import pytest
from PIL import Image

from corrfit.report.figures.style import use_report_style
from corrfit.report.figures.traces import draw_traces
from corrfit.study.run import run_study
from corrfit.study.spec.figure_keys import merge_figure_keys

STUDY = """
format = 1
figures = { width = "3.2 in", greyscale = true }
data = { file = "data.csv", average = { by = "run", where = "t > 10 [s]" } }
columns = { run = { type = "label" }, t = "s", F = "N" }
"""
DATA = "run,t,F\n" + "\n".join(
    f"{run},{t},{level + slope * t + np.sin(t * t) / 100}"
    for run, level, slope in [("calm", 1, 0), ("rising", 2, 0.02)]
    for t in range(60)
)


def test_the_traces_have_the_width_and_the_colours_of_the_study(study, report, tmp_path):
    report(study(STUDY, DATA), tmp_path / "out", ["tex"])
    pixels = np.asarray(Image.open(tmp_path / "out/figures/traces-1.png"), dtype=int)
    assert pixels.shape[1] == pytest.approx(3.2 * 200)
    assert not np.ptp(pixels, axis=2).any()
    assert r"width=0.500\linewidth" in (tmp_path / "out/report.tex").read_text("utf-8")


def test_an_unsteady_run_is_named_below_the_plot(study):
    results = run_study(study(STUDY, DATA))
    keys = merge_figure_keys(results.spec.figures)
    with use_report_style(keys):
        canvas = draw_traces(results.tables[None], ["F"], keys)
        (name,) = (box for text, box in canvas.draw().boxes if "rising" in text)
    assert name.y1 < canvas.panels[0].bbox.y0
