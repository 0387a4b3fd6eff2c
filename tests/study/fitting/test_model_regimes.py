"""Models in regimes, against SciPy, lmfit and the linear forms."""

import lmfit
import numpy as np
import pytest
from scipy.optimize import curve_fit

import corrfit
from benchmarks import coverage_models
from benchmarks.coverage_models import RATING, compute_discharge

H = np.linspace(0.3, 3, 24)
NOISE = np.random.default_rng(2).lognormal(0, 0.02, 24)
Q = compute_discharge(H) * NOISE


def log_rating(h, a, h0, n, h1, m, at=1.5):
    upper = n * np.log(at - h0) + m * np.log(np.abs(h - h1) / (at - h1))
    return np.log(a) + np.where(h < at, n * np.log(h - h0), upper)


def list_estimates(result):
    lower, upper = (regime.parameters for regime in result.regimes)
    return [*lower.values(), upper["h0"], upper["n"]]


def test_regimes_meet_at_a_given_break_as_in_scipy():
    result = corrfit.fit({"h": H, "Q": Q}, regimes={"at": [1.5], "continuous": True}, **RATING)
    values, covariance = curve_fit(log_rating, H, np.log(Q), [5, 0.2, 1.6, 1, 1.3])
    assert [e.value for e in list_estimates(result)] == pytest.approx(values, rel=1e-5)
    errors = np.sqrt(np.diag(covariance))
    assert [e.stderr for e in list_estimates(result)] == pytest.approx(errors, rel=1e-3)
    below, above = result.predict(h=[1.5 - 1e-9, 1.5]).value
    assert below == pytest.approx(above, rel=1e-7)


def test_a_searched_break_is_that_of_lmfit_and_widens_the_intervals():
    result = corrfit.fit({"h": H, "Q": Q}, regimes={"continuous": True}, **RATING)
    start = {"a": 5, "h0": 0.2, "n": 1.6, "h1": 1, "m": 1.3, "at": 1.5}
    expected = lmfit.Model(log_rating).fit(np.log(Q), h=H, **start).params
    (at,) = result.breaks
    assert at.value == pytest.approx(expected["at"].value, rel=1e-3)
    assert at.low < 1.5 < at.high
    exponent = result.regimes[1].parameters["n"]
    assert exponent.value == pytest.approx(expected["m"].value, rel=2e-3)
    assert exponent.stderr == pytest.approx(expected["m"].stderr, rel=0.3)


def test_a_jump_is_found_and_a_single_law_is_left_whole():
    jumps = corrfit.fit({"h": H, "Q": compute_discharge(H, 1.6) * NOISE}, regimes="auto", **RATING)
    assert [b.value for b in jumps.breaks] == pytest.approx([(H[10] + H[11]) / 2])
    single = corrfit.fit({"h": H, "Q": 5 * (H - 0.2) ** 1.6 * NOISE}, regimes="auto", **RATING)
    assert not single.breaks


def test_with_two_predictors_the_laws_meet_for_every_value_of_the_other():
    generator = np.random.default_rng(0)
    re, pr = np.geomspace(100, 1e5, 30), generator.uniform(1, 8, 30)
    hinge = np.maximum(np.log(re / 3000), 0)
    nu = 0.6 * re**0.4 * pr**0.33 * np.exp(0.4 * hinge + generator.normal(0, 0.02, 30))
    design = np.column_stack([np.ones(30), np.log(re), np.log(pr), hinge])
    _, n, m, change = np.linalg.lstsq(design, np.log(nu), rcond=None)[0]
    data, regimes = {"Re": re, "Pr": pr, "Nu": nu}, {"over": "Re", "at": [3000], "continuous": True}
    keys = {"model": "C*Re^n*Pr^m", "parameters": ["C", "n", "m"], "residuals": "relative"}
    model = corrfit.fit(data, response="Nu", regimes=regimes, **keys).regimes[1].parameters
    power = corrfit.fit(data, response="Nu", regimes=regimes, predictors=["Re", "Pr"])
    exponents = power.regimes[1].exponents
    assert [model["n"].value, model["m"].value] == pytest.approx([n + change, m])
    assert [exponents["Re"].value, exponents["Pr"].value] == pytest.approx([n + change, m])
    assert model["m"].stderr == pytest.approx(exponents["Pr"].stderr, rel=1e-5)


def test_too_few_rows_for_the_regimes_are_refused():
    with pytest.raises(corrfit.CorrfitError, match="too few for 2 regimes"):
        corrfit.fit({"h": H[::4], "Q": Q[::4]}, regimes=2, **RATING)


@pytest.mark.parametrize(("name", "experiments"), [("line", 40), ("colebrook", 8), ("kink", 4)])
def test_short_runs_of_the_coverage_benchmark(name, experiments):
    """Each share must be within three standard errors of 95 %."""
    shares, refused = coverage_models.simulate(coverage_models.SCENARIOS[name], experiments)
    assert not refused
    assert min(shares.values()) >= 0.95 - 3 * np.sqrt(0.95 * 0.05 / experiments)
