"""Functions of the estimates against `uncertainties`, statsmodels and closed forms."""

import numpy as np
import pytest
import statsmodels.api as sm
from scipy import stats
from uncertainties import correlated_values, ufloat

import corrfit

NOISE = np.random.default_rng(5).standard_normal(12)
FLOW = np.linspace(20, 130, 12)
TIME = np.linspace(0, 50, 12)
DECAY = {
    "data": {"t": TIME, "c": 8 * np.exp(-0.06 * TIME) + 0.3 * NOISE},
    "response": "c",
    "model": "a * exp(-k * t)",
    "parameters": {"a": 8, "k": 0.06},
    "columns": {"t": "min", "c": "mg/l"},
}


def ends(estimate):
    return [estimate.low, estimate.high]


def test_a_pumps_best_flow_has_fiellers_interval():
    eta = 80 - 0.005 * (FLOW - 100) ** 2 + 4 * NOISE
    result = corrfit.fit(
        {"Q": FLOW, "eta": eta},
        response="eta",
        terms=["1", "Q", "Q^2"],
        columns={"Q": "gpm", "eta": "%"},
        quantities={
            "best": "-coefficient(Q) / (2 * coefficient(Q^2))",
            "metric": {"expression": "best", "unit": "l/min"},
        },
    )
    line = sm.OLS(eta, np.vander(FLOW, 3, increasing=True)).fit()
    (_, b, c), v = line.params, line.cov_params() * stats.t.ppf(0.975, 9) ** 2
    roots = np.roots([4 * (c**2 - v[2, 2]), 4 * (b * c - v[1, 2]), b**2 - v[1, 1]])
    _, first, second = correlated_values(line.params, line.cov_params())
    best, linear = result.quantities["best"], -first / (2 * second)
    assert best.unit == "gpm"
    assert (best.value, best.stderr) == pytest.approx((linear.n, linear.s))
    assert ends(best) == pytest.approx(sorted(roots), rel=1e-6)
    assert result.quantities["metric"].high == pytest.approx(best.high * 3.785411784)
    assert result.to_dict()["quantities"]["best"]["unit"] == "gpm"


@pytest.mark.parametrize("intervals", ["t", "hc3", "profile", "bootstrap"])
def test_a_half_life_has_the_ends_of_its_rate(intervals):
    quantities = {"half": {"expression": "ln(2) / k", "unit": "h"}}
    result = corrfit.fit(**DECAY, quantities=quantities, intervals=intervals, resamples=100)
    rate = result.parameters["k"]
    expected = np.log(2) / np.array([rate.high, rate.low]) / 60
    assert ends(result.quantities["half"]) == pytest.approx(expected)


def test_a_profile_interval_is_that_of_the_model_written_in_the_quantity():
    found = corrfit.fit(**DECAY, quantities={"area": "a / k"}, intervals="profile")
    keys = {"model": "area * k * exp(-k * t)", "parameters": {"area": 130, "k": 0.06}}
    direct = corrfit.fit(**DECAY | keys, intervals="profile")
    assert ends(found.quantities["area"]) == pytest.approx(ends(direct.parameters["area"]), 1e-4)


def test_a_wilson_plots_wall_resistance_includes_the_uncertainty_of_a_constant():
    speed = np.linspace(1, 8, 12)
    total = 0.0012 + 0.004 * speed**-0.8 + 3e-5 * NOISE
    unit = "h*ft^2*delta_degF/Btu"
    result = corrfit.fit(
        {"V": speed, "R": total},
        response="R",
        terms=["1", "V^-0.8"],
        columns={"V": "ft/s", "R": unit},
        constants={"h_o": {"value": "2000 Btu/(h*ft^2*delta_degF)", "uncertainty": "5 %"}},
        quantities={"wall": {"expression": "intercept - 1 / h_o", "unit": unit}},
    )
    line = sm.OLS(total, sm.add_constant(speed**-0.8)).fit()
    expected = ufloat(line.params[0], line.bse[0]) - 1 / ufloat(2000, 100)
    wall = result.quantities["wall"]
    assert (wall.value, wall.stderr) == pytest.approx((expected.n, expected.s))


def test_a_constants_error_cancels_where_it_moved_the_estimate():
    keys = {"response": "y", "terms": ["x / L"], "quantities": {"q": "coefficient(x/L) / L"}}
    data = {"x": FLOW, "y": 2 * FLOW + NOISE}
    exact = corrfit.fit(data, **keys, constants={"L": 3}).quantities["q"]
    loose = corrfit.fit(data, **keys, constants={"L": {"value": 3, "uncertainty": 0.003}})
    assert loose.quantities["q"].stderr == pytest.approx(exact.stderr)


@pytest.mark.parametrize("formula", ["intercept / coefficient(x)", "1 / coefficient_x^2"])
def test_a_denominator_that_may_be_zero_leaves_no_interval(formula):
    data = {"x": FLOW, "y": 5 + NOISE}
    result = corrfit.fit(data, response="y", terms=["1", "x"], quantities={"q": formula})
    assert result.parameters["x"].low < 0 < result.parameters["x"].high
    assert ends(result.quantities["q"]) == [None, None]
    assert "to be zero" in repr(result)


def test_only_an_estimable_function_of_undetermined_terms_has_a_value():
    result = corrfit.fit(
        {"x": FLOW, "z": 2 * FLOW, "y": 3 * FLOW + NOISE},
        response="y",
        terms=["x", "z"],
        quantities={"one": "coefficient(x)", "both": "coefficient(x) + 2 * coefficient(z)"},
    )
    assert result.quantities["one"].value is None
    assert any("one cannot be determined" in finding.message for finding in result.findings)
    line = sm.OLS(3 * FLOW + NOISE, FLOW).fit()
    assert ends(result.quantities["both"]) == pytest.approx(line.conf_int()[0])


def test_each_regime_has_its_own_quantities():
    x = np.geomspace(1, 100, 24)
    y = np.where(x < 10, x**2, 10 * x) * np.exp(0.02 * np.tile(NOISE, 2))
    keys = {"predictors": "x", "regimes": 2, "quantities": {"m": "1 / exponent(x)"}}
    result = corrfit.fit({"x": x, "y": y}, response="y", **keys)
    for regime in result.regimes:
        exponent = regime.exponents["x"]
        assert ends(regime.quantities["m"]) == pytest.approx([1 / exponent.high, 1 / exponent.low])


def test_a_temperature_is_shown_on_its_scale():
    data = {"T": FLOW, "y": 0.5 * (FLOW - 32) + NOISE}
    result = corrfit.fit(
        data,
        response="y",
        model="s * (T - T0)",
        parameters=["s", "T0"],
        columns={"T": "degF", "y": "mV"},
        quantities={"zero": {"expression": "T0", "unit": "degC"}},
    )
    slope, level = np.polyfit(FLOW, data["y"], 1)
    assert result.quantities["zero"].value == pytest.approx((-level / slope - 32) / 1.8)


@pytest.mark.parametrize(
    ("quantities", "message"),
    [
        ({"q": "2 / b"}, "The estimates are called a and k"),
        ({"q": "a + k"}, "cannot"),
        ({"q": "k * t"}, "varies from row to row"),
        ({"k": "2 * a"}, "already an estimate"),
        ({"q": "2 * pi"}, "none of the estimates"),
        ({"q": "exponent(t)"}, "has no exponent"),
        ({"q": {"expression": "1 / k", "unit": "m"}}, "cannot be given in m"),
    ],
)
def test_a_wrong_formula_is_refused(quantities, message):
    with pytest.raises(corrfit.CorrfitError, match=message):
        corrfit.fit(**DECAY, quantities=quantities)
