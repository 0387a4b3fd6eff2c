import csv
import html
import json
import os
import re
import shutil
import subprocess
import sys
from xml.etree import ElementTree

import numpy as np
import pandas as pd
import pytest

import corrfit
from corrfit.report.document import iterate_spans
from corrfit.report.sections.methods import describe_methods

FLAGS = [
    *("--headless", "--disable-gpu", "--disable-quic", "--no-first-run", "--disable-sync"),
    *("--disable-background-networking", "--disable-component-update"),
    *("--window-size=1000,800", "--dump-dom"),
]
# The page forbids other scripts, so a copy without that rule measures itself.
PROBE = """<script>onload = () => document.body.dataset.found = JSON.stringify({
  opened: [...document.querySelectorAll('details')].map(details => details.open = true).length,
  scripts: document.querySelectorAll('script:not([type])').length - 2,
  broken: [...document.images].filter(i => !i.naturalWidth).length,
  images: document.images.length,
  lost: [...document.links].filter(a => !document.querySelector(a.getAttribute('href'))).length,
  wide: [document.documentElement, ...document.querySelectorAll('.table, .equation > div')]
    .filter(e => e.scrollWidth > e.clientWidth + 1).length,
  title: document.querySelector('h1').textContent,
})</script>"""


def read(path):
    return path.read_text(encoding="utf-8")


def words(page):
    return html.unescape(re.sub(r"<[^>]*>", "", page)).replace("\u00a0", " ").replace("\u202f", " ")


def in_chromium(program, page, folder):
    browser = program("chromium", "chromium-browser", "google-chrome")
    copy = folder / "probe.html"
    text = re.sub(r"<meta http-equiv[^>]*>", lambda _: PROBE, read(page))
    copy.write_text(text, encoding="utf-8")
    flags = [*FLAGS]
    flags += ["--no-sandbox"] * (hasattr(os, "geteuid") and os.geteuid() == 0)
    command = [browser, *flags, f"--user-data-dir={folder / 'profile'}", copy.as_uri()]
    dom = subprocess.run(command, capture_output=True, check=True, timeout=120).stdout.decode()
    return json.loads(html.unescape(re.search(r'data-found="([^"]*)"', dom)[1]))


def pdf_text(program, path):
    done = subprocess.run([program("pdftotext"), path, "-"], capture_output=True, check=True)
    return " ".join(done.stdout.decode().replace("\u200b", "").split())


def test_the_page_displays_whole_in_a_browser(bench, program, tmp_path):
    found = in_chromium(program, bench / "report.html", tmp_path)
    assert found["images"] == len(list(bench.glob("figures/*.svg"))) > 8
    assert [found[key] for key in ("scripts", "broken", "lost", "wide")] == [0, 0, 0, 0]


def test_markup_stays_text_in_a_browser(hostile, markup, program, tmp_path):
    found = in_chromium(program, hostile / "report.html", tmp_path)
    assert (found["title"], found["scripts"], found["broken"]) == (markup, 0, 0)


def test_the_page_needs_nothing_but_itself(bench):
    page = read(bench / "report.html")
    assert all(link.startswith(("#", "data:")) for link in re.findall('(?:src|href)="(.*?)"', page))
    assert not re.search(r"<link|url\(|@import|fetch\(|import\(", page)


def test_the_report_reads_from_the_correlation_down(bench):
    page = read(bench / "report.html")
    order = ["The fits compared", "Variables", "Published values", "Methods", "Provenance"]
    sections = [title.removesuffix(" and groups") for title in re.findall("<h2.*?>(.*?)<", page)]
    assert sections[0].startswith("gradient")
    assert [title for title in sections if title in order] == order
    marks = ["<math", "Valid for", "Cross-validated error", 'class="finding"', "<img", "<table"]
    places = [page.index(mark, page.index("<h2")) for mark in marks]
    assert places == sorted(places)
    # The thesis's J = 0.00224 Q^0.952, and theory's 1.75 to 2, stand beside the estimates.
    assert re.search(r"exponent of Q0\.95.*1\.75 to 20\.952", words(page))


def test_markup_stays_text_in_markdown(hostile, markup):
    markdown_it = pytest.importorskip("markdown_it")
    page = markdown_it.MarkdownIt().enable("table").render(read(hostile / "report.md"))
    assert words(re.search("<h1>(.*)</h1>", page)[1]) == markup
    assert not re.search('<script|<em>|<ul>|<ol>|<a href="[^#]', page)
    assert markup in [words(cell) for cell in re.findall("<td.*?>(.*?)</td>", page)]
    assert all((hostile / path).is_file() for path in re.findall('<img src="(.*?)"', page))


@pytest.mark.parametrize("name", ["bench", "hostile"])
def test_the_latex_compiles_with_nothing_off_the_page(name, request, program, tmp_path):
    latex, folder = program("pdflatex"), tmp_path / "copy"
    shutil.copytree(request.getfixturevalue(name), folder)
    command = [latex, "-interaction=nonstopmode", "-halt-on-error", "report.tex"]
    done = subprocess.run(command, cwd=folder, capture_output=True, errors="replace")
    assert done.returncode == 0, done.stdout[-1500:]
    assert "Overfull" not in done.stdout
    if name == "hostile":
        text = pdf_text(program, folder / "report.pdf")
        assert r"<script>alert(1)</script> $a$ 5% \input{no} #b | *c*" in text


def test_markup_stays_text_in_the_pdf(hostile, markup, program):
    pytest.importorskip("typst")
    assert markup.removesuffix(" 压力") in pdf_text(program, hostile / "report.pdf")


def test_markup_stays_text_in_figures_and_spreadsheets(hostile):
    for figure in hostile.glob("figures/*.svg"):
        assert not any("script" in element.tag for element in ElementTree.parse(figure).iter())
    tables = [path.read_text(encoding="utf-8-sig") for path in hostile.glob("*.csv")]
    cells = [cell for table in tables for row in csv.reader(table.splitlines()) for cell in row]
    assert {"'=x $_% (m)", "'=1+1 $a_$", "压降 (Pa)"} <= set(cells)
    assert not any(cell.startswith("=") for cell in cells)


def test_the_files_agree_with_an_independent_fit(study, report, tmp_path):
    report(study(), tmp_path, ["md"])
    table = pd.read_csv(tmp_path / "root-points.csv")
    x, y = table["x (m)"], table["y (s)"]
    slope, intercept = np.polyfit(np.log(x), np.log(y), 1)
    law = np.exp(intercept) * x.to_numpy() ** slope
    assert table["fitted (s)"].to_numpy() == pytest.approx(law)
    assert table["residual (s)"].to_numpy() == pytest.approx(y - law)
    saved = corrfit.Correlation.load(tmp_path / "root.json")
    assert saved.predict(x="100 cm").value == pytest.approx(np.exp(intercept))
    results = json.loads(read(tmp_path / "results.json"))
    assert results["fits"]["root"]["exponents"]["x"]["value"] == pytest.approx(slope)
    assert {path.suffix for path in tmp_path.glob("figures/root-fit.*")} == {".svg", ".pdf", ".png"}


def test_another_process_without_a_home_writes_the_same_bytes(study, report, formats, tmp_path):
    files = report(study(), tmp_path / "a", formats).files
    (tmp_path / "home").write_text("a file, so that nothing can be made in it")
    (tmp_path / "matplotlibrc").write_text("font.size: 30\nlines.linewidth: 9\n")
    unset = ("DISPLAY", "MPLCONFIGDIR", "XDG_CONFIG_HOME", "XDG_CACHE_HOME")
    env = {key: value for key, value in os.environ.items() if key not in unset}
    env |= {"HOME": str(tmp_path / "home"), "MATPLOTLIBRC": str(tmp_path), "PYTHONHASHSEED": "7"}
    arguments = [tmp_path / "in/study.toml", "-o", tmp_path / "b", "--format", ",".join(formats)]
    command = [sys.executable, "-m", "corrfit", "report", *arguments]
    done = subprocess.run(command, env=env, capture_output=True, text=True)
    assert (done.returncode, done.stderr) == (0, "")
    for path in files:
        assert path.read_bytes() == (tmp_path / "b" / path.relative_to(tmp_path / "a")).read_bytes()
        assert tmp_path.name.encode() not in path.read_bytes()


def test_many_rows_are_thinned_and_the_report_says_so(study, report, tmp_path):
    x = np.linspace(1, 9, 30_000)
    data = pd.DataFrame({"x": x, "y": x * (2 + np.sin(1000 * x) / 10)}).to_csv(index=False)
    text = """
        format = 1
        data.file = "data.csv"
        columns = { x = "", y = "" }
        fits.f = { response = "y", predictors = ["x"] }
    """
    files = report(study(text, data), tmp_path / "out", ["html"]).files
    assert sum(path.stat().st_size for path in files) < 3e6
    assert "a random 1,000 of its 30,000 rows" in read(files[0])
    assert len(pd.read_csv(tmp_path / "out/f-points-sample.csv")) == 10_000


def test_a_study_without_fits_shows_its_values_and_tables(study, report, tmp_path):
    text = """
        format = 1
        columns.D = { unit = "m", values = [1, 2, 3] }
        constants.price = { value = "40 1/m^2", uncertainty = "1 %" }
        derived = { cost = "price * D^2", double = "2 * price" }
    """
    page = words(read(report(study(text), tmp_path, ["md"]).files[0]))
    assert "| 80.00 | 0.8 | 1/m² |" in page
    assert "| 3 | 360 |" in page
    assert "Methods" not in page


@pytest.mark.parametrize(
    ("keys", "said", "unsaid"),
    [
        ({}, "linear least squares on logarithms", "weight"),
        ({"intervals": "hc3"}, "HC3", "Student"),
        ({"cluster": "g"}, "rows that share g, by CR2", "independent"),
        ({"intervals": "bootstrap", "seed": 3}, "wild bootstrap-t over rows", "percentile"),
        ({"robust": True}, "Huber", "least squares"),
        ({"weights": "x", "level": 0.9}, "weighted linear", "95"),
        ({"columns": {"x": {"uncertainty": "1 %"}, "y": ""}}, "Fuller", "constants"),
        ({"columns": {"x": "", "y": {"uncertainty": "1 %"}}}, "JCGM", "Fuller"),
        ({"predictors": None, "model": "a * x", "parameters": {"a": 1}}, "nonlinear", "logarithm"),
    ],
)
def test_the_methods_say_what_was_done(keys, said, unsaid):
    x = np.arange(1.0, 13)
    data = {"x": x, "y": 2 * x + np.sin(x), "g": x % 4}
    keys = {key: value for key, value in {"predictors": ["x"], **keys}.items() if value}
    text = "".join(
        iterate_spans(describe_methods([corrfit.fit(data, response="y", **keys)._fit]).line)
    )
    assert said in text
    assert unsaid not in text


def test_a_notebook_shows_the_law_and_its_findings():
    data = {"<b>x": [1, 2, 4, 8], "Pr": [7] * 4, "y": [3, 6, 12, 24.1]}
    page = corrfit.fit(data, response="y", predictors=["<b>x", "Pr"])._repr_html_()
    assert "<math" in page
    assert "exponent of Prundetermined" in words(page)
    assert "<b>x" not in page
    style = re.search("<style>(.*)</style>", page, re.DOTALL)[1]
    assert all(rule.startswith(".corrfit") for rule in style.strip().splitlines())
