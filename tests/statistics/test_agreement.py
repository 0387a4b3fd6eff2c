"""`corrfit.fit` against statsmodels, textbook formulas and NIST's certified values."""

import numpy as np
import pandas as pd
import pytest
import statsmodels.api as sm
from scipy import linalg, optimize, stats

import corrfit
from benchmarks import nist

COLUMNS = {"J": "kPa", "Q": "l/s", "D": "mm", "w": "", "rig": {"type": "label"}}
POWER = {"predictors": ["Q", "D"]}


@pytest.fixture
def runs():
    generator = np.random.default_rng(0)
    flow, diameter, weight = generator.uniform([0.5, 15, 1], [8, 60, 5], (40, 3)).T
    drop = 900 * flow**1.8 * diameter**-2.0 * np.exp(generator.normal(0, 0.1, 40))
    rig = generator.choice(list("ABCDEFG"), 40)
    return pd.DataFrame({"J": drop, "Q": flow, "D": diameter, "w": weight, "rig": rig})


def fit(runs, columns=None, **keys):
    return corrfit.fit(runs, response="J", columns=COLUMNS | (columns or {}), **keys)


def logs(runs):
    return np.log(runs.J.to_numpy()), sm.add_constant(np.log(runs[["Q", "D"]].to_numpy()))


def ours(result):
    """Value, standard error and limits of each free coefficient; the prefactor's as logarithms."""
    table = result.to_frame().query("stderr > 0")
    if "prefactor" in table.index:
        value, stderr, low, high = table.loc["prefactor"]
        table.loc["prefactor"] = np.log(value), stderr / value, np.log(low), np.log(high)
    return table.to_numpy()


def theirs(result, level=0.95):
    return np.column_stack([result.params, result.bse, result.conf_int(1 - level)])


@pytest.mark.parametrize("form", ["power", "no prefactor", "fixed", "terms", "log_terms"])
@pytest.mark.parametrize("weights", [None, "w"])
@pytest.mark.parametrize(("intervals", "cov_type"), [("t", "nonrobust"), ("hc3", "HC3")])
def test_statsmodels_to_nine_digits(runs, form, weights, intervals, cov_type):
    y, x = logs(runs)
    sums = np.column_stack([x[:, 0], runs.Q, runs.Q**2 / runs.D])
    keys, y, x = {
        "power": (POWER, y, x),
        "no prefactor": (POWER | {"prefactor": False}, y, x[:, 1:]),
        "fixed": (POWER | {"fixed": {"D": -2}}, y + 2 * x[:, 2], x[:, :2]),
        "terms": ({"terms": ["1", "Q", "Q^2/D"]}, runs.J.to_numpy(), sums),
        "log_terms": (POWER | {"log_terms": ["ln(Q)^2"]}, y, np.column_stack([x, x[:, 1] ** 2])),
    }[form]
    result = fit(runs, weights=weights, intervals=intervals, level=0.9, **keys)
    peer = sm.WLS(y, x, runs.w.to_numpy() if weights else 1.0).fit(cov_type=cov_type, use_t=True)
    assert ours(result) == pytest.approx(theirs(peer, 0.9), rel=1e-9)
    if form not in ("no prefactor", "fixed"):  # where statsmodels' R² is of something else
        assert result.metrics["r2"] == pytest.approx(peer.rsquared, rel=1e-9)


def test_robust_is_statsmodels_huber_given_the_same_scale(runs):
    runs.loc[[3, 17], "J"] *= 3
    (y, x), found = logs(runs), ours(fit(runs, robust=True, **POWER))
    scale = np.median(np.sort(np.abs(y - x @ found[:, 0]))[2:]) / stats.norm.ppf(0.75)
    peer = sm.RLM(y / scale, x).fit(scale_est=lambda *_: 1.0, conv="coefs", tol=1e-13)
    assert found[:, :2] == pytest.approx(scale * theirs(peer)[:, :2], rel=1e-8)
    default = sm.RLM(y, x).fit()
    assert (np.abs(found[:, 0] - default.params) < 0.1 * default.bse).all()


def test_cluster_is_cr2_with_satterthwaite_degrees_of_freedom(runs):
    y, x = logs(runs)
    inverse = np.linalg.pinv(x)
    maker, member = np.eye(40) - x @ inverse, pd.get_dummies(runs.rig).to_numpy(float)
    adjust = np.linalg.inv(linalg.sqrtm(maker * (member @ member.T)))
    for row, found in zip(inverse, ours(fit(runs, cluster="rig", **POWER)), strict=True):
        loads = member.T * (row @ adjust)
        stderr, form = np.linalg.norm(loads @ maker @ y), loads @ maker @ loads.T
        ends = stats.t.interval(0.95, np.trace(form) ** 2 / np.sum(form**2), row @ y, stderr)
        assert found == pytest.approx([row @ y, stderr, *ends], rel=1e-9)


def test_bands_are_statsmodels_in_the_original_units(runs):
    peer = sm.OLS(*logs(runs)).fit()
    expected = np.exp(peer.get_prediction([1, np.log(3), np.log(30)]).summary_frame().iloc[0])
    found = fit(runs, **POWER).predict(Q=3, D=30)
    bands = [found.value, found.confidence_low, found.confidence_high, found.low, found.high]
    assert bands == pytest.approx(expected.drop("mean_se").tolist(), rel=1e-9)
    assert found.mean == pytest.approx(found.value * np.exp(peer.resid).mean(), rel=1e-9)


def test_weights_from_the_declared_uncertainty(runs):
    result = fit(runs, {"J": {"unit": "kPa", "uncertainty": "50 Pa"}}, scatter="declared", **POWER)
    model = sm.WLS(*logs(runs), (runs.J.to_numpy() / 0.05) ** 2)
    peer = model.fit(cov_type="fixed scale", use_t=False)
    assert ours(result) == pytest.approx(theirs(peer), rel=1e-6)


def test_a_reading_on_both_sides_gives_the_textbook_moment_estimate(runs):
    speed = {"Q": {"unit": "l/s", "uncertainty": "10 %"}}
    result = corrfit.fit(runs, response="J/Q^2", predictors=["Q"], columns=COLUMNS | speed)
    (xx, xy), _ = 39 * np.cov(np.log(runs.Q), np.log(runs.J / runs.Q**2))
    errors = (40 - 2 - 1) * 0.1**2
    assert result.exponents["Q"].value == pytest.approx((xy + 2 * errors) / (xx - errors), 1e-9)


def test_an_uncertain_constant_moves_only_the_prefactor(runs):
    keys = {"response": "J/L^2", "columns": COLUMNS, **POWER}
    exact, uncertain = (
        ours(corrfit.fit(runs, constants={"L": {"value": "2 m", "uncertainty": u}}, **keys))
        for u in (None, "10 cm")
    )
    assert uncertain[1:] == pytest.approx(exact[1:], rel=1e-9)
    assert uncertain[0, 1] == pytest.approx(np.hypot(exact[0, 1], 2 * 0.05), rel=1e-9)


def test_a_model_with_units_agrees_with_scipy(runs):
    start = {"a": 500, "m": 2, "n": -2}
    found = ours(fit(runs, model="a * Q^m * D^n", parameters=start))
    values, covariance = optimize.curve_fit(
        lambda _, a, m, n: a * runs.Q**m * runs.D**n, None, runs.J, [500, 2, -2], ftol=1e-14
    )
    assert found[:, 0] == pytest.approx(values, rel=1e-6)
    assert found[:, 1] == pytest.approx(np.sqrt(np.diag(covariance)), rel=1e-4)


def test_leaving_one_out_gives_the_press_residuals(runs):
    press = sm.OLS(*logs(runs[:20])).fit().get_influence().resid_press
    found = fit(runs[:20], **POWER).cross_validate()
    assert found["mape"] == pytest.approx(np.abs(np.expm1(-press)).mean(), rel=1e-9)


@pytest.mark.parametrize("name", nist.LINEAR)
def test_nist_linear(reference, name):
    estimates, stderrs = nist.linear(reference, name)
    assert estimates >= (5 if name == "Wampler5" else 7)
    assert stderrs >= 7


@pytest.mark.parametrize("start", [0, 1])
@pytest.mark.parametrize("name", nist.MODELS)
def test_nist_nonlinear(reference, name, start):
    estimates, stderrs = nist.nonlinear(reference, name, start)
    assert estimates >= 6
    # Lanczos1's residuals are 1e-13, of which double precision holds three digits.
    assert stderrs >= (2 if name == "Lanczos1" else 4)
