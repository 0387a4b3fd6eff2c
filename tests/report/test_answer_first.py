import re

import numpy as np
import pytest
import statsmodels.api as sm

import corrfit


def test_the_law_is_given_at_the_centre_of_its_data():
    x = np.geomspace(1e4, 4e4, 9)
    y = 5e7 * x**-2 * np.exp(0.1 * np.sin(np.arange(9) * 2))
    text = repr(corrfit.fit({"x": x, "y": y}, response="y", predictors=["x"]))
    line = sm.OLS(np.log(y), sm.add_constant(np.log(x))).fit().get_prediction([1, np.log(2e4)])
    shown = re.search(r"prefactor.*\n +y at the centre +(\S+) +(\S+) to (\S+)", text).groups()
    expected = np.exp([*line.predicted_mean, *line.conf_int()[0]])
    assert list(map(float, shown)) == pytest.approx(expected, abs=6e-4)
    assert "The centre of the data is at x = 20000." in text
    assert re.search(r"prefactor +\d\.\de7 +\d\.\de[67] to", text)


def test_the_terminal_gives_the_answer_before_the_details():
    text = repr(corrfit.load_study("pipe-bench").run(validate=True).fits["gradient"])
    marks = ["J = ", "Valid for", "Cross-validated error", "Mean error", "! [", "estimate", "R²"]
    places = [text.index(mark) for mark in marks]
    assert places == sorted(places)


@pytest.mark.parametrize(("keys", "count"), [("", 1), ('intervals = "hc3"', 2)])
def test_a_law_that_another_fit_gives_is_printed_once(study, report, tmp_path, keys, count):
    loaded = study(f"""
        format = 1
        figures.draw = []
        [columns]
        x = {{ unit = "", values = [1, 2, 4, 8, 16, 32, 64, 128] }}
        y = {{ unit = "", values = [8.1, 3.9, 2.05, 1, 1.02, 0.97, 1.01, 1] }}
        [fits.low]
        response = "y"
        predictors = ["x"]
        where = "x < 10"
        {keys}
        [fits.both]
        response = "y"
        predictors = ["x"]
        regimes.at = [10]
    """)
    exponent = f"{-np.polyfit(np.log([1, 2, 4, 8]), np.log([8.1, 3.9, 2.05, 1]), 1)[0]:.4g}"
    page = report(loaded, tmp_path / "out", ["md"]).files[0].read_text("utf-8")
    text = repr(corrfit.Study(loaded).run())
    assert (page.count(f"^{{-{exponent}}}"), text.count(f"x^-{exponent}")) == (count, count)
    assert ("the law is that of low" in text) == (count == 1)


def test_a_printed_law_has_few_digits_and_is_still_right_to_a_thousandth():
    x, z = np.geomspace(1e4, 1e6, 12), np.tile([0.9, 1.2, 1.1], 4)
    y = 3.21987 * x**-1.234567 * z**0.456789
    result = corrfit.fit({"x": x, "z": z, "y": y}, response="y", predictors=["x", "z"])
    printed = re.search(r"y = (\S+) \* x\^(\S+) \* z\^(\S+)", repr(result)).groups()
    assert (printed[0], printed[2]) == ("3.22", "0.4568")
    factor, m, n = map(float, printed)
    assert factor * x**m * z**n == pytest.approx(y, rel=1e-3)


def test_a_finding_that_many_series_share_stands_once_beside_the_law():
    x, rig = np.tile([1.0, 2, 4, 8, 16], 4), np.repeat(list("abcd"), 5)
    data = {"x": x, "y": x * np.tile([1.01, 0.99, 1, 0.99, 1.01], 4), "rig": rig}
    result = corrfit.fit(data, response="y", predictors=["x"], by="rig", expected={"x": 2})
    answer, details = result._repr_html_().split("<details")
    assert (answer.count("Unexpected value"), details.count("Unexpected value")) == (1, 3)
    assert "3 more of this kind" in answer
