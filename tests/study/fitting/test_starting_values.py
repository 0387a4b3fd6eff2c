"""Models are fitted from the names of their parameters alone. All the data are synthetic."""

import numpy as np
import pytest
from pytest import approx
from scipy.optimize import curve_fit

import corrfit

WIDE = np.geomspace(0.01, 1000, 25)
LAWS = {
    "steep": ("a*x^n", lambda x, a, n: a * x**n, [2e-20, 7.4], np.linspace(500, 1000, 12)),
    "offset": (
        "a*(x - x0)^n",
        lambda x, a, x0, n: a * (x - x0) ** n,
        [4e-3, 1203.0, 1.7],
        np.linspace(1205, 1260, 16),
    ),
    "peak": (
        "c + a*exp(-((x - m)/w)^2)",
        lambda x, c, a, m, w: c + a * np.exp(-(((x - m) / w) ** 2)),
        [2e5, 9e5, 6.56e-7, 2e-9],
        np.linspace(6e-7, 7e-7, 120),
    ),
    "arrhenius": (
        "A*exp(-E/(8.314*x))",
        lambda x, a, e: a * np.exp(-e / (8.314 * x)),
        [3e13, 1.1e5],
        np.linspace(300, 340, 10),
    ),
    "herschel-bulkley": ("t + k*x^n", lambda x, t, k, n: t + k * x**n, [12, 3, 0.45], WIDE),
    "carreau": (
        "e + (z - e)*(1 + (t*x)^2)^((n - 1)/2)",
        lambda x, e, z, t, n: e + (z - e) * (1 + (t * x) ** 2) ** ((n - 1) / 2),
        [0.0035, 0.056, 3.3, 0.36],
        WIDE,
    ),
    "antoine": (
        "10^(A - B/(x + C))",
        lambda x, a, b, c: 10 ** (a - b / (x + c)),
        [8.07, 1730, 233],
        np.linspace(1, 100, 20),
    ),
    "ringing": (
        "a*exp(-d*x)*sin(w*x + p) + c",
        lambda x, a, d, w, p, c: a * np.exp(-d * x) * np.sin(w * x + p) + c,
        [2, 150, 4400, 0.7, 5],
        np.linspace(0, 0.01, 90),
    ),
}
NAMES = {
    "steep": "a n",
    "offset": "a x0 n",
    "peak": "c a m w",
    "arrhenius": "A E",
    "herschel-bulkley": "t k n",
    "carreau": "e z t n",
    "antoine": "A B C",
    "ringing": "a d w p c",
}


def values(result):
    return [estimate.value for estimate in result.parameters.values()]


@pytest.mark.parametrize("residuals", ["absolute", "relative"])
@pytest.mark.parametrize("name", LAWS)
def test_the_optimum_is_the_one_that_scipy_finds_from_the_truth(name, residuals):
    model, law, truth, x = LAWS[name]
    y = law(x, *truth) * np.random.default_rng(1).lognormal(0, 0.005, len(x))
    scale = np.log if residuals == "relative" else np.asarray
    ratios = curve_fit(
        lambda x, *r: scale(law(x, *np.multiply(r, truth))), x, scale(y), np.ones(len(truth))
    )[0]
    result = corrfit.fit(
        {"x": x, "y": y},
        response="y",
        model=model,
        parameters=NAMES[name].split(),
        residuals=residuals,
    )
    assert values(result) == approx(ratios * truth, rel=1e-3, abs=0)
    assert not {"poor-fit", "other-start"} & {finding.code for finding in result.findings}


def test_arrhenius_in_odd_units():
    fahrenheit = np.linspace(80, 160, 9)
    rate = 4e12 * np.exp(-9500 / ((fahrenheit + 459.67) / 1.8))
    result = corrfit.fit(
        {"T": fahrenheit, "k": rate},
        columns={"T": "°F", "k": "1/h"},
        constants={"R": "8.314 J/(mol*K)"},
        response="k",
        model="A*exp(-E/(R*T))",
        parameters=["A", "E"],
    )
    assert result.parameters["E"].value == approx(9500 * 8.314)


def test_an_optimum_on_the_edge_of_the_domain_needs_no_bounds():
    h = np.linspace(2, 12, 11)
    flow = np.r_[0, 3 * (h[1:] - 2.4) ** 0.6]  # h0 = 2.4 would leave the first row without a value
    keys = {"columns": {"h": "cm", "Q": "l/s"}, "response": "Q", "model": "a*(h - h0)^n"}
    result = corrfit.fit({"h": h, "Q": flow}, parameters=["a", "h0", "n"], **keys)
    a, n = curve_fit(lambda h, a, n: a * (h - 2) ** n, h, flow, [3, 0.6])[0]
    assert values(result) == approx([a, 2, n], rel=1e-5)
    assert [f.variables for f in result.findings if f.code == "at-bound"] == [("h0",)]


def test_bounds_series_and_cross_validation_need_no_starts():
    x = np.tile(np.linspace(1, 9, 8), 2)
    y = 1 + 5 * np.exp(-np.repeat([0.2, 0.7], 8) * x)
    result = corrfit.fit(
        {"x": x, "y": y, "rig": ["A"] * 8 + ["B"] * 8},
        response="y",
        model="c + a*exp(-k*x)",
        parameters=["c", "a", "k"],
        bounds={"a": (0, 100), "k": (0, np.inf)},
        by="rig",
    )
    assert values(result.by["A"]) + values(result.by["B"]) == approx([1, 5, 0.2, 1, 5, 0.7])
    assert result.cross_validate()["mape"] < 1e-8


def test_a_published_law_may_hold_a_parameter():
    reynolds = np.geomspace(1e4, 1e7, 10)
    inverse_root = np.full(10, 7.0)
    for _ in range(60):
        inverse_root = -2 * np.log10(2e-3 / 3.7 + 2.51 * inverse_root / reynolds)
    data = {"Re": reynolds, "f": inverse_root**-2}
    result = corrfit.fit(data, response="f", model="colebrook(Re, r)", parameters=["r"])
    assert values(result) == approx([2e-3], rel=1e-4)


@pytest.mark.parametrize("name", ["BoxBOD", "Eckerle4", "MGH09", "MGH17", "Nelson"])
def test_certified_values_without_starts(reference, name):
    from benchmarks import nist

    assert nist.unaided(reference, name) > 6
