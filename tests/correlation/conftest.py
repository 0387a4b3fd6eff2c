"""Synthetic fits of every form, each with its data."""

import functools
import warnings

import numpy as np
import pandas as pd
import pytest

import corrfit

ROWS = 40
AWKWARD = ["lambda", "λ", "int", "end", "np", "pow", "M_PI", "e/D", "e_over_D", "2θ", "流量"]
LABELS = ["A", 'it\'s "B"', "é??/\\n"]


def _case(seed, ranges, truth, **keys):
    rng = np.random.default_rng(seed)
    frame = pd.DataFrame({name: rng.uniform(*ends, ROWS) for name, (_, *ends) in ranges.items()})
    frame["kind"] = np.resize(LABELS, ROWS)
    name, unit, law = truth
    frame[name] = law(frame) * rng.lognormal(0, 0.01, ROWS)
    columns = {n: spec[0] for n, spec in ranges.items()} | {name: unit, "kind": {"type": "label"}}
    return frame, {"response": name, "columns": columns} | keys


def _drop(d):
    """In kPa: Blasius' law in 2 m of pipe."""
    return 0.316 * (1e6 * d.V * d.D / 1e3) ** -0.25 * 2 / (d.D / 1e3) * 1e3 * d.V**2 / 2 / 1e3


PIPE = {"V": ("m/s", 0.5, 4), "D": ("mm", 10, 50)}
WATER = {"rho": "1 g/cm^3", "mu": "1 mPa*s", "L": "200 cm"}
GROUPS = {"Re": "rho * V * D / mu", "f": "2 * dP * D / (L * rho * V^2)"}
FLOW = {"Q": ("l/s", 1, 9)}
CASES = {
    "power": _case(1, FLOW, ("J", "cm/m", lambda d: 0.2 * d.Q**1.8), predictors=["Q"]),
    "friction": _case(
        2,
        PIPE,
        ("dP", "kPa", _drop),
        response="f",
        predictors=["Re"],
        constants=WATER,
        derived=GROUPS,
    ),
    "groups": _case(
        3,
        PIPE,
        ("dP", "kPa", _drop),
        depends_on=["rho", "V", "D", "mu", "L"],
        repeating=["rho", "V", "D"],
        constants=WATER,
    ),
    "own groups": _case(
        4,
        PIPE,
        ("dP", "kPa", _drop),
        depends_on=["rho", "V", "D", "mu", "L"],
        groups=["2 * dP / (rho * V^2)", "rho * V * D / mu", "L / D"],
        constants=WATER,
    ),
    "log terms": _case(
        5,
        {"Re": ("", 2e3, 2e4), "alpha": ("deg", 30, 75)},
        ("Nu", "", lambda d: 0.03 * d.Re**0.8 * np.exp(-0.7 * np.log(d.alpha / 60) ** 2)),
        predictors=["Re", "alpha/60°"],
        log_terms=["quadratic", "sin(alpha)"],
    ),
    "regimes": _case(
        6,
        FLOW,
        ("h", "cm", lambda d: np.where(d.Q < 3, d.Q, np.where(d.Q < 6, d.Q**2, 9 * d.Q**1.5))),
        predictors=["Q"],
        regimes={"over": "Q", "at": [3, 6]},
    ),
    "celsius": _case(
        7,
        {"T": ("°C", -20, 80)},
        ("T_out", "°C", lambda d: 30 + 0.5 * d["T"] - 0.002 * d["T"] ** 2),
        terms=["1", "T", "T^2"],
    ),
    "arrhenius": _case(
        8,
        {"T": ("°F", 40, 180)},
        ("mu", "mPa*s", lambda d: 0.002 * np.exp(1800 / ((d["T"] + 459.67) / 1.8))),
        model="a * exp(b / T)",
        parameters={"a": 0.003, "b": 1700},
        residuals="relative",
    ),
    "rating": _case(
        9,
        {"h": ("cm", 20, 90)},
        ("Q", "l/s", lambda d: 0.4 * (d.h - 12) ** 1.6),
        model="a * (h - h0)^n",
        parameters={"a": 1, "h0": 5, "n": 1.5},
    ),
    "precedence": _case(
        10,
        {"x": ("", 0.5, 2), "z": ("%", 20, 90)},
        ("y", "", lambda d: 3 + d.x + d.z / 50),
        terms=[
            *("-x^2", "x^z^2", "(x^z)^3", "2^-x^2", "x^(1/3) - (z - x)", "1/(2/x)/z"),
            *("cbrt(1 - x) * (-2)^3", "-(-abs(x - 1))", "min(x, 2 * z) + max(x, z)"),
            "log10(x) + ln(z) + sqrt(x) + exp(-x) + pi * tan(z) + sin(x) * cos(x)",
            "asin(z) + 2 * acos(z) + atan(x) + sinh(x) + cosh(z) + tanh(x)",
        ],
    ),
    "conditions": _case(
        11,
        {"D": ("cm", 1, 5)},
        ("y", "", lambda d: 3 + d.D + (d.kind == "A")),
        terms=[
            *("1", "kind == 'A'", "(wide + wide) / ((D > 0) + (D > 0.5))", "-(D <= 2)"),
            "if(not wide and kind != 'é??/\\n' or D == 0.045 [m], ln(D / [cm]), 0)",
            "if(4 <= D, sqrt(D / [cm] - 4), 0) + (D != 3) + (D > 0.02 [m])",
        ],
        derived={"wide": "D >= 3"},
    ),
    "awkward names": _case(
        12,
        dict.fromkeys(AWKWARD, ("µm", 1, 2)),
        ("return", "Ω", lambda d: sum(i * d[name] for i, name in enumerate(AWKWARD))),
        predictors=AWKWARD,
        title='=1+1 */ """ \\\n%{\n\\end{document} $_ ??/\n"\t\'\\',
    ),
    "response on both sides": _case(
        13,
        {"D": ("mm", 10, 50)},
        ("V", "m/s", lambda d: d.D**0.5),
        predictors=["V * D"],
    ),
    "no predictor": _case(14, FLOW, ("y", "kPa", lambda d: 3 + 0 * d.Q), terms=["1"]),
}


@functools.cache
def _fitted(name):
    frame, keys = CASES[name]
    return corrfit.fit(frame, **keys), frame


@pytest.fixture(scope="session")
def fitted():
    """Gives the result and the data of a case, by its name."""
    return _fitted


@pytest.fixture(params=CASES)
def case(request):
    return _fitted(request.param)


@pytest.fixture
def quietly():
    """For tests in which it does not matter whether a point is in range."""
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", corrfit.RangeWarning)
        yield
