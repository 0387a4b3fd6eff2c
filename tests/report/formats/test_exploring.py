"""The HTML report in a real browser: pointing, the calculator, a phone, and no scripts."""

import json
import re
import warnings

import numpy as np
import pandas as pd
import pytest

import corrfit

playwright = pytest.importorskip("playwright.sync_api")

RANDOM = np.random.default_rng(1)
N = 48
RE, PR = np.geomspace(500, 5e4, N), RANDOM.uniform(1, 9, N)
RIG, NOISE = np.arange(N) % 6, RANDOM.normal(0, 0.04, N)
# Synthetic.
DATA = pd.DataFrame(
    {
        "Re": RE,
        "Pr": PR,
        "k": 7.0,
        "rig": [f"r{i}" for i in RIG],
        "w": RANDOM.uniform(1, 4, N),
        "Nu": 0.02 * RE**0.8 * PR**0.4 * np.exp(NOISE + RANDOM.normal(0, 0.1, 6)[RIG]),
        "f": np.where(RE < 3000, 64 / RE, 0.3 * RE**-0.25) * np.exp(2 * NOISE),
        "g": 0.3 * RE**-0.25 * np.exp(NOISE),
        "t": PR * 2,
        "T": 20 + 60 * np.exp(-PR / 3) + 10 * NOISE,
    }
)
POWER = 'response = "Nu"\npredictors = ["Re", "Pr"]\n'
FITS = {
    "power": POWER,
    "series": POWER + 'by = "rig"',
    "shared": POWER + 'by = "rig"\nshared = ["Re"]',
    "clusters": POWER + 'cluster = "rig"\nlevel = 0.9',
    "weighted": POWER + 'weights = "Pr"',
    "own_weights": POWER + 'weights = "w"',
    "declared": POWER + 'weights = "uncertainty"',
    "rigs": POWER + 'random = { by = "rig", exponents = ["Re"] }',
    "undetermined": 'response = "Nu"\npredictors = ["Re", "k"]',
    "regimes": 'response = "f"\npredictors = ["Re"]\nregimes = 2',
    "celsius": 'response = "T"\nmodel = "a + b * exp(-t/c)"\n'
    'parameters = { a = "20 °C", b = "50 K", c = "5 min" }',
    "growing": 'response = "Nu"\nterms = ["1", "Re^0.8"]\nscatter = "estimated"',
    "constant": 'response = "Nu"\nterms = ["1", "L * Re^0.8"]',
    "implicit": 'response = "g"\nmodel = "1/sqrt(g) = a * log10(Re * sqrt(g)) - b"\n'
    "parameters = { a = 2, b = 0.8 }",
    "published": 'response = "g"\nterms = ["colebrook(Re, 0)"]',
}
STUDY = """
format = 1
data.file = "data.csv"
constants.L = { value = "2", uncertainty = "3 %" }
figures.draw = []
[columns]
Re = ""
Pr = ""
k = ""
w = ""
rig = { type = "label" }
Nu = { unit = "", uncertainty = "2 %" }
f = ""
g = ""
t = "min"
T = "°C"
""" + "".join(f"[fits.{name}]\n{keys}\n" for name, keys in FITS.items())
STUDY += '[fits.power.figures]\ndraw = ["fit", "residuals"]\n'


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    folder = tmp_path_factory.mktemp("explore")
    DATA.to_csv(folder / "data.csv", index=False)
    corrfit.Study.from_text(STUDY, folder=folder).report(folder / "out", ["html"])
    return folder / "out"


@pytest.fixture(scope="module")
def browser(program):
    path = program("chromium", "chromium-browser", "google-chrome")
    with playwright.sync_playwright() as driver:
        yield driver.chromium.launch(executable_path=path)


def open_page(browser, path, **options):
    page = browser.new_context(offline=True, **options).new_page()
    page.problems = []
    page.on("pageerror", lambda error: page.problems.append(error))
    page.on("console", lambda message: page.problems.append(message.text))
    page.on("request", lambda r: r.url.startswith(("file:", "data:")) or page.problems.append(r))
    page.goto(path.as_uri())
    return page


@pytest.fixture(scope="module")
def page(browser, folder):
    page = open_page(browser, folder / "report.html")
    page.evaluate("document.querySelectorAll('.calculator').forEach(box => box.open = true)")
    yield page
    assert page.problems == []


def read_numbers(text):
    text = text.translate(str.maketrans("−⁻⁰¹²³⁴⁵⁶⁷⁸⁹", "--0123456789")).replace("×10", "e")
    return [float(number) for number in re.findall(r"-?\d[\d.]*(?:e-?\d+)?", text)]


def calculate(page, name, **values):
    box = page.locator(f'script.calculator[data-name="{name}"] + details')
    for variable, value in values.items():
        box.get_by_label(re.compile(f"^{variable}")).fill(str(value))
    return box


def predict(path, **values):
    with warnings.catch_warnings(action="ignore"):
        return corrfit.Correlation.load(path).predict(**values)


def assert_agrees(box, expected):
    keys = ("value", "low", "high", "confidence_low", "confidence_high")
    texts = box.locator(".value, .prediction, .confidence").all_inner_texts()
    shown = [number for text in texts for number in read_numbers(re.split("[=:]", text)[-1])]
    assert shown == pytest.approx([getattr(expected, key) for key in keys], rel=6e-4), texts
    assert bool(box.locator(".finding").count()) == expected.flagged


@pytest.mark.parametrize(
    ("name", "points"),
    [
        *(
            (name, [{"Re": 7000, "Pr": 4.5}, {"Re": 1e6, "Pr": 0.7}])
            for name in ("power", "clusters", "weighted", "own_weights", "declared", "rigs")
        ),
        ("undetermined", [{"Re": 7000, "k": 7}]),
        ("regimes", [{"Re": 700}, {"Re": 2900}, {"Re": 3000}, {"Re": 20000}]),
        ("celsius", [{"t": 7.5}, {"t": 40}]),
        *((name, [{"Re": 7000}, {"Re": 2e5}]) for name in ("growing", "constant", "implicit")),
    ],
)
def test_the_calculator_agrees_with_predict(page, folder, name, points):
    for point in points:
        assert_agrees(calculate(page, name, **point), predict(folder / f"{name}.json", **point))


@pytest.mark.parametrize(
    ("name", "file", "series"), [("series", "series-r3", {}), ("shared", "shared", {"rig": "r3"})]
)
def test_the_calculator_has_each_series(page, folder, name, file, series):
    calculate(page, name).get_by_label("Series").select_option("rig = r3")
    box = calculate(page, name, Re=5000, Pr=5)
    assert_agrees(box, predict(folder / f"{file}.json", Re=5000, Pr=5, **series))


def test_the_calculator_gives_no_number_that_it_cannot_trust(page):
    assert "Re is outside the fitted range" in calculate(page, "power", Re=10).inner_text()
    for box, words in (
        (calculate(page, "power", Re="20,000"), "Type a number for Re"),
        (calculate(page, "undetermined", k=8), "did not determine"),
        (calculate(page, "published"), "Use corrfit predict"),
    ):
        assert words in box.inner_text()
        assert not box.locator(".value").count()


def test_an_interval_that_differs_from_corrfits_is_withheld(browser, folder, tmp_path):
    text = (folder / "report.html").read_text("utf-8")
    (tmp_path / "page.html").write_text(text.replace('"typical":0.', '"typical":1.', 1), "utf-8")
    box = calculate(open_page(browser, tmp_path / "page.html"), "power")
    assert "Use corrfit predict" in box.locator(".prediction").text_content()
    assert " to " in box.locator(".confidence").text_content()


def test_pointing_shows_the_origin_the_variables_and_the_residual(page):
    """The row with the largest residual is the highest point of the residual plot."""
    design = np.column_stack([np.ones(N), np.log(RE), np.log(PR)])
    fitted = np.exp(design @ np.linalg.lstsq(design, np.log(DATA.Nu), rcond=None)[0])
    row = np.argmax(DATA.Nu / fitted)
    page.get_by_text("More figures").click()
    image = page.get_by_alt_text("The residuals")
    _, x, y = min(json.loads(image.get_attribute("data-spots")), key=lambda spot: spot[2])
    box = image.bounding_box()
    image.hover(position={"x": x * box["width"], "y": y * box["height"]})
    origin, *lines = filter(None, page.get_by_role("tooltip").inner_text().splitlines())
    shown = dict(line.split("\t") for line in lines)
    assert (origin, shown["rig"]) == (f"line {row + 2} of data.csv", DATA.rig[row])
    assert float(shown["Pr"]) == pytest.approx(PR[row], rel=1e-4)
    residual = DATA.Nu[row] - fitted[row]
    expected = [residual, 100 * residual / fitted[row]]
    assert read_numbers(shown["residual"]) == pytest.approx(expected, rel=5e-3)
    image.hover(position={"x": 2, "y": 2})
    assert page.get_by_role("tooltip").is_hidden()


def test_the_first_screen_has_the_answer(browser, bench):
    page = open_page(browser, bench / "report.html", viewport={"width": 1280, "height": 800})
    for selector in (".equation", "dl", ".finding", "img"):
        box = page.locator(selector).first.bounding_box()
        assert box["y"] + min(box["height"], 250) < 800, selector


def test_on_a_phone_nothing_is_wider_than_the_screen_and_a_tap_points(browser, bench):
    phone = {"viewport": {"width": 360, "height": 700}, "has_touch": True}
    page = open_page(browser, bench / "report.html", **phone)
    page.evaluate("document.querySelectorAll('details').forEach(box => box.open = true)")
    image = page.locator("img").first
    _, x, y = json.loads(image.get_attribute("data-spots"))[-1]
    box = image.bounding_box()
    image.tap(position={"x": x * box["width"], "y": y * box["height"]})
    tip = page.get_by_role("tooltip").bounding_box()
    assert 0 <= tip["x"] < tip["x"] + tip["width"] <= 360
    assert page.evaluate("document.documentElement.scrollWidth") == 360
    assert page.problems == []


def test_the_page_is_whole_without_scripts_and_in_print(browser, bench):
    plain = open_page(browser, bench / "report.html", java_script_enabled=False)
    assert all(image.is_visible() for image in plain.locator("img").all())
    assert "Calculator" not in plain.locator("main").inner_text()
    page = open_page(browser, bench / "report.html")
    assert page.locator("img").nth(1).is_hidden()
    page.emulate_media(media="print")
    page.evaluate("dispatchEvent(new Event('beforeprint'))")
    assert page.locator("main").inner_text().split() == (
        plain.emulate_media(media="print") or plain.locator("main").inner_text().split()
    )


def test_markup_stays_text_when_it_is_pointed_at(browser, hostile, markup):
    page = open_page(browser, hostile / "report.html")
    image = page.locator("img").first
    _, x, y = json.loads(image.get_attribute("data-spots"))[-1]
    box = image.bounding_box()
    image.hover(position={"x": x * box["width"], "y": y * box["height"]})
    assert markup in page.get_by_role("tooltip").inner_text()
    assert markup in page.locator(".calculator select").text_content()
    assert page.problems == []
