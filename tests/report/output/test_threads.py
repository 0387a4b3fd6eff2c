from concurrent.futures import ThreadPoolExecutor, wait
from threading import Barrier

import matplotlib as mpl
from matplotlib.figure import Figure
from matplotlib.font_manager import font_scalings

from corrfit.report.figures import draw
from corrfit.report.figures.canvas import use_report_style
from corrfit.report.output.writing import write_report
from corrfit.study.run import run_study


def test_two_reports_at_once_are_right_and_leave_the_users_style(study, tmp_path):
    studies = {"a": study(), "b": study(**{"2.04": "2.2", "root]": "other]"})}
    results = {name: run_study(loaded, validate=True) for name, loaded in studies.items()}
    start = Barrier(2, timeout=60)

    def write(name, folder):
        files = write_report(results[name], tmp_path / folder / name, ["html"], light=True).files
        return {path.name: path.read_bytes() for path in files}

    def write_together(name):
        start.wait()
        return write(name, "together")

    with mpl.rc_context({"font.size": 22}):
        before = mpl.rcParams.copy()
        with ThreadPoolExecutor(2) as pool:
            together = list(pool.map(write_together, results))
        changed = [key for key in before if key != "backend" and before[key] != mpl.rcParams[key]]
    assert changed == []
    assert together == [write(name, "alone") for name in results]


def test_a_plot_waits_for_a_report_and_keeps_the_users_style(study):
    fit = run_study(study()).fits["root"]
    with mpl.rc_context({"font.size": 22}), ThreadPoolExecutor(1) as pool:
        ax = Figure().add_subplot()
        with use_report_style():
            plot = pool.submit(draw, fit, "fit", ax, None)
            wait([plot], timeout=0.3)
        sizes = {text.get_fontsize() for text in plot.result().get_legend().get_texts()}
    assert sizes == {22 * font_scalings["small"]}
