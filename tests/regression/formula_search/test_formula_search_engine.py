"""The search on arrays. Expected values are the laws that made the data, or come from SciPy."""

import math

import numpy as np
import pytest
from scipy.optimize import curve_fit

from corrfit.regression.formula_search import nested
from corrfit.regression.formula_search.asymptotes import find_asymptote
from corrfit.regression.formula_search.features import Features, Observations
from corrfit.regression.formula_search.fitting import CompiledFormula, fit_formula, predict_formula
from corrfit.regression.formula_search.parts import (
    UNITY,
    FormulaPart,
    make_power,
    make_product,
    tidy_formula,
)
from corrfit.regression.formula_search.reference import GaussianProcess
from corrfit.regression.formula_search.screening import Screen
from corrfit.regression.formula_search.shortlist import count_constants

ONE_PREDICTOR, TWO_PREDICTORS = Features((1.0,), (1,)), Features((1.0, 1.0), (1, 1))
A, B = make_product({0: 0.3, 1: 0.8}), make_product({0: -0.2, 1: -0.5, 2: 0.4})
M = make_product({0: -1.0, 2: 1.5})
SHAPES = [
    (FormulaPart("sum", (A, B._replace(sign=-1))), lambda a, b, m: a - b),
    (FormulaPart("blend", (A, B), (-2.5,)), lambda a, b, m: (a**-2.5 + b**-2.5) ** -0.4),
    (FormulaPart("switch", (A, B, M)), lambda a, b, m: (a + b * m) / (1 + m)),
    (
        A._replace(children=(make_power(FormulaPart("sum", (UNITY, M)), -0.7),)),
        lambda a, b, m: a * (1 + m) ** -0.7,
    ),
    (
        A._replace(children=(FormulaPart("ln", (B,)), FormulaPart("exp", (M,)))),
        lambda a, b, m: a * np.log(b) * np.exp(m),
    ),
    (
        make_product({}, FormulaPart("tanh", (A,)), FormulaPart("saturation", (M,))),
        lambda a, b, m: np.tanh(a) * (1 - np.exp(-m)),
    ),
]


@pytest.fixture(autouse=True)
def _allow_trial_steps():
    with np.errstate(all="ignore"):
        yield


def observe(x, y, clusters=None):
    x = np.reshape(x, (len(y), -1))
    return Observations(x, y, bool(y.min() > 0), Features.choose(x), None, clusters)


def scatter(y, size=0.02, seed=0):
    return y * np.exp(np.random.default_rng(seed).normal(0, size, len(y)))


def recommend(data):
    return nested.search_once(data, nested.Effort(0, 0.95, 4000)).shortlist[0].fit.root


@pytest.mark.parametrize(("root", "law"), SHAPES)
def test_each_part_has_its_value_and_its_derivatives(root, law):
    x = np.random.default_rng(0).uniform(0.5, 3, (20, 2))
    u, v = x.T
    expected = law(math.exp(0.3) * u**0.8, math.exp(-0.2) * u**-0.5 * v**0.4, v**1.5 / math.e)
    formula = CompiledFormula(root, TWO_PREDICTORS.tabulate(x))
    value = formula.evaluate(formula.start)
    assert value == pytest.approx(expected)
    jacobian = formula.differentiate(value)
    for row, step in zip(jacobian, 1e-6 * np.eye(len(jacobian)), strict=True):
        change = formula.evaluate(formula.start + step) - formula.evaluate(formula.start - step)
        assert row == pytest.approx(change / 2e-6, abs=1e-6)
    assert predict_formula(tidy_formula(root), TWO_PREDICTORS, x) == pytest.approx(expected)


def test_the_fit_and_its_held_out_residuals_agree_with_scipy():
    x, rigs = np.geomspace(0.1, 50, 40), np.arange(40) % 5
    data = Observations(x[:, None], scatter(2 + 3 * x**0.7), True, ONE_PREDICTOR, None, rigs)
    fit = fit_formula(FormulaPart("sum", (make_product({0: 0}), make_product({0: 0, 1: 1}))), data)

    def law(x, a, b, n):
        return np.log(a + b * x**n)

    def solve(rows):
        return curve_fit(law, x[rows], data.target[rows], [2, 3, 0.7])[0]

    level, term = fit.root.children
    found = [math.exp(level.values[0]), math.exp(term.values[0]), term.values[1]]
    assert found == pytest.approx(solve(rigs >= 0), rel=1e-5)
    missed = data.target[rigs == 2] - law(x[rigs == 2], *solve(rigs != 2))
    assert Screen(data, 0).assess(fit).held_out[rigs == 2] == pytest.approx(missed, abs=1e-4)


def test_a_constant_that_the_data_do_not_determine_rules_a_formula_out():
    x = np.geomspace(1, 10, 30)
    data = Observations(x[:, None], scatter(x**0.5), True, ONE_PREDICTOR)
    twice = FormulaPart("sum", (make_product({0: -1, 1: 0.49}), make_product({0: -1, 1: 0.51})))
    assert not Screen(data, 0).assess(fit_formula(twice, data)).is_sound
    assert Screen(data, 0).assess(fit_formula(make_product({0: 0, 1: 1}), data)).is_sound


@pytest.mark.parametrize("height", [1e-4, -0.05], ids=["swing", "pole"])
def test_a_swing_or_a_pole_between_the_settings_rules_a_formula_out(height):
    x = np.r_[np.linspace(1, 2, 15), np.linspace(4, 5, 15)]
    terms = (  # (x - 3)^2 + height
        make_product({0: 0, 1: 2}),
        make_product({0: math.log(6), 1: 1}, sign=-1),
        make_product({0: math.log(9 + height)}),
    )
    held = tuple(term._replace(fixed=frozenset(range(len(term.values)))) for term in terms)
    root = make_product({0: 0}, make_power(FormulaPart("sum", held), -1, fixed=True))
    data = Observations(x[:, None], scatter(1 / ((x - 3) ** 2 + height)), True, ONE_PREDICTOR)
    found = Screen(data, 0).assess(fit_formula(root, data))
    assert not found.loose
    assert not found.is_sound


@pytest.mark.parametrize(
    ("x", "law", "constants"),
    [
        (np.geomspace(1, 1e4, 60), lambda re: 150 / re + 1.75, 2),
        (np.geomspace(1e-9, 1e-6, 60), lambda x: 4e12 * x**0.8, 2),
        (np.linspace(6, 40, 60), lambda h: 0.08 * (h - 4.5) ** 1.5, 3),
        (np.linspace(0, 60, 60), lambda t: 60 * np.exp(-t / 15) - 20, 3),
        (np.linspace(-3, 3, 60), lambda x: 80 / (1 + np.exp(-2 * x)), 3),
    ],
    ids=["Ergun", "power law", "threshold", "decay through zero", "logistic"],
)
def test_a_known_law_is_recovered(x, law, constants):
    true = law(x)
    noise = np.random.default_rng(1).normal(0, 0.01, len(x))
    size = true if true.min() > 0 else np.std(true)
    data = observe(x, true + noise * size)
    root = recommend(data)
    assert count_constants(root) == constants
    assert np.abs((predict_formula(root, data.features, data.x) - true) / size).max() < 0.015


def test_the_limits_of_a_blend_are_its_two_laws():
    laminar, rough = make_product({0: math.log(64), 1: -1}), make_product({0: math.log(0.03)})
    root = FormulaPart("blend", (laminar, rough), (4.0,))
    assert find_asymptote(root, ONE_PREDICTOR, 0, -1) == laminar
    assert find_asymptote(root, ONE_PREDICTOR, 0, 1) == rough


def test_the_gaussian_process_follows_a_curve_that_has_no_simple_formula():
    x = np.geomspace(1, 100, 80)
    true = np.exp(np.sin(2 * np.log(x)))
    model = GaussianProcess(observe(x[::2], scatter(true[::2], 0.005)), 0)
    assert model.predict(x[1:-1:2, None]) == pytest.approx(true[1:-1:2], rel=0.02)


def test_a_cluster_has_no_say_in_its_own_prediction_and_jobs_change_nothing(monkeypatch):
    monkeypatch.setattr(nested, "EVALUATIONS", 2500)
    x, rigs = np.geomspace(1, 1e3, 32), np.arange(32) % 4
    y = scatter(150 / x + 1.75)
    data = observe(x, y, rigs)
    alone, shared = nested.search_formulas(data), nested.search_formulas(data, jobs=2)
    assert [f.root for f in alone.formulas] == [f.root for f in shared.formulas]
    assert alone.by_search == pytest.approx(shared.by_search, rel=1e-9)
    spoiled = nested.search_formulas(observe(x, y * np.where(rigs == 1, 3, 1), rigs))
    assert spoiled.by_search[rigs == 1] == pytest.approx(alone.by_search[rigs == 1], rel=1e-9)
    assert spoiled.by_reference[rigs == 1] == pytest.approx(alone.by_reference[rigs == 1])
