"""The numbers of regimes and of series, in units other than SI, against separate fits."""

import numpy as np
import pytest
import statsmodels.api as sm
from pytest import approx
from scipy import optimize, stats

import corrfit

UNITS = {"Q": "L/min", "dP": "kPa"}
POWER = {"response": "dP", "predictors": ["Q"], "columns": UNITS}


@pytest.fixture
def bend():
    """The exponent changes from 1 to 1.8 at 12 L/min, with no jump."""
    flow = np.geomspace(2, 60, 40)
    drop = 3 * (flow / 12) ** np.where(flow < 12, 1, 1.8)
    return {"Q": flow, "dP": drop * np.exp(np.random.default_rng(3).normal(0, 0.03, 40))}


def fit_logarithms(runs, rows):
    return sm.OLS(np.log(runs["dP"][rows]), sm.add_constant(np.log(runs["Q"][rows]))).fit()


def assert_same_law(part, peer):
    exponent, prefactor = part.exponents["Q"], part.prefactor
    assert part.n == peer.nobs
    assert [exponent.value, exponent.stderr] == approx([peer.params[1], peer.bse[1]])
    assert [exponent.low, exponent.high] == approx(peer.conf_int()[1])
    assert [prefactor.low, prefactor.high] == approx(np.exp(peer.conf_int()[0]))
    assert part.metrics["r2"] == approx(peer.rsquared)
    assert part.to_dict()["mean_factor"] == approx(np.exp(peer.resid).mean())


def assert_pooled_metrics(result, runs, peers):
    residuals = np.concatenate([peer.resid for peer in peers])
    assert result.rank == 2 * len(peers)
    assert result.metrics["rmse"] == approx(np.sqrt(np.mean(residuals**2)))
    assert result.metrics["r2"] == approx(1 - np.mean(residuals**2) / np.var(np.log(runs["dP"])))
    assert result.metrics["bias"] == approx(np.mean(np.exp(-residuals) - 1))


def fit_hinge(runs):
    """The intercept, both exponents and the break, and their covariance, by SciPy."""

    def hinge(flow, intercept, below, above, place):
        return intercept + np.where(flow < place, below, above) * np.log(flow / place)

    return optimize.curve_fit(hinge, runs["Q"], np.log(runs["dP"]), [1, 1, 1.8, 12])


def test_the_standard_errors_of_exponents_allow_for_an_estimated_break(bend):
    """SciPy linearises and corrfit follows the profile, so they agree only closely."""
    best, covariance = fit_hinge(bend)
    result = corrfit.fit(bend, **POWER, regimes={"count": 2, "continuous": True})
    found = [regime.exponents["Q"] for regime in result.regimes]
    assert [exponent.value for exponent in found] == approx(best[1:3], rel=1e-4)
    expected = np.sqrt(np.diag(covariance)[1:3])
    assert [exponent.stderr for exponent in found] == approx(expected, rel=0.08)


def test_a_break_and_its_standard_error_are_in_the_unit_of_the_variable(bend):
    best, covariance = fit_hinge(bend)
    result = corrfit.fit(bend, **POWER, regimes={"count": 2, "continuous": True})
    (found,) = result.breaks
    assert found.value == approx(best[3], rel=1e-4)
    assert found.stderr == approx(np.sqrt(covariance[3, 3]), rel=0.05)


def test_the_interval_of_a_continuous_break_is_close_to_the_profile_t_interval(bend):
    """It may be a little wider, as it allows for uneven scatter."""

    def least_squares(place):
        x = np.log(bend["Q"] / place)
        return sm.OLS(np.log(bend["dP"]), np.column_stack([x**0, x, np.maximum(x, 0)])).fit().ssr

    (found,) = corrfit.fit(bend, **POWER, regimes={"count": 2, "continuous": True}).breaks
    for end in (found.low, found.high):
        t = np.sqrt(36 * (least_squares(end) / least_squares(found.value) - 1))
        assert t == approx(stats.t.ppf(0.975, 36), rel=0.05)


def test_regimes_at_a_given_break_are_separate_fits(bend):
    shuffled = np.random.default_rng(0).permutation(40)
    runs = {name: column[shuffled] for name, column in bend.items()}
    result = corrfit.fit(runs, **POWER, regimes={"over": "Q", "at": [12]})
    peers = [fit_logarithms(runs, rows) for rows in (runs["Q"] < 12, runs["Q"] >= 12)]
    assert result.breaks[0].value == approx(12)
    assert_pooled_metrics(result, runs, peers)
    for part, peer, flow in zip(result.regimes, peers, (5, 30), strict=True):
        assert_same_law(part, peer)
        found, band = result.predict(Q=flow), peer.get_prediction([[1, np.log(flow)]])
        assert [found.low, found.high] == approx(np.exp(band.conf_int(obs=True)[0]))


def scan_jumps(runs):
    """The sum of squares of two separate laws, by the number of rows below the jump."""
    return {
        count: fit_logarithms(runs, slice(count)).ssr + fit_logarithms(runs, slice(count, 40)).ssr
        for count in range(5, 36)
    }


def test_a_jump_is_placed_between_the_rows_that_give_the_least_sum_of_squares(bend):
    runs = bend | {"dP": bend["dP"] * np.where(bend["Q"] < 12, 1, 1.5)}
    sums = scan_jumps(runs)
    count = min(sums, key=sums.get)
    result = corrfit.fit(runs, **POWER, regimes={"count": 2})
    (found,) = result.breaks
    assert [found.low, found.high] == approx(runs["Q"][count - 1 : count + 1])
    assert found.value == approx(np.sqrt(found.low * found.high))
    assert result.metrics["rmse"] == approx(np.sqrt(sums[count] / 40))


def test_the_interval_of_a_weak_jump_holds_the_places_that_the_likelihood_ratio_accepts():
    """Hansen's critical value is 7.35 at 95 %, or 8.2 where 35 rows estimate the scatter.

    The scatter is of one size in all rows, so that nothing widens the interval further.
    """
    flow = np.geomspace(2, 60, 40)
    scatter = np.exp(0.03 * (-1) ** np.arange(40))
    runs = {"Q": flow, "dP": 3 * (flow / 12) ** np.where(flow < 12, 1, 1.15) * scatter}
    sums = scan_jumps(runs)
    accepted = [count for count in sums if 35 * (sums[count] / min(sums.values()) - 1) <= 8.2]
    (found,) = corrfit.fit(runs, **POWER, regimes={"count": 2}).breaks
    assert 5 < len(accepted) < 25
    assert [found.low, found.high] == approx(flow[[min(accepted) - 1, max(accepted)]])


@pytest.fixture
def pipes():
    """Two pipes whose rows alternate."""
    flow, diameter = np.geomspace(5, 50, 18), np.tile([25.0, 20], 9)
    drop = 4e4 * flow**1.8 * diameter**-4.8 * np.exp(np.random.default_rng(6).normal(0, 0.1, 18))
    return {"Q": flow, "D": diameter, "dP": drop}


def fit_by_diameter(pipes, **form):
    return corrfit.fit(pipes, response="dP", columns=UNITS | {"D": "mm"}, by="D", **form)


def test_series_are_separate_fits(pipes):
    result = fit_by_diameter(pipes, predictors=["Q"])
    peers = {str(size): fit_logarithms(pipes, pipes["D"] == size) for size in (20, 25)}
    assert set(result.by) == set(peers)
    for size, peer in peers.items():
        assert_same_law(result.by[size], peer)
    assert_pooled_metrics(result, pipes, peers.values())


def test_the_rmse_over_all_series_of_terms_is_in_the_unit_of_the_response(pipes):
    series = (pipes["D"] == 20, pipes["D"] == 25)
    squares = sum(sm.OLS(pipes["dP"][rows], pipes["Q"][rows] ** 2).fit().ssr for rows in series)
    assert fit_by_diameter(pipes, terms=["Q^2"]).metrics["rmse"] == approx(np.sqrt(squares / 18))


def test_cross_validation_predicts_a_row_from_its_own_series(pipes):
    peers = (fit_logarithms(pipes, pipes["D"] == size) for size in (20, 25))
    errors = np.exp(-np.concatenate([peer.get_influence().resid_press for peer in peers])) - 1
    reported = fit_by_diameter(pipes, predictors=["Q"]).cross_validate()
    assert [reported["mape"], reported["bias"]] == approx([np.abs(errors).mean(), errors.mean()])
