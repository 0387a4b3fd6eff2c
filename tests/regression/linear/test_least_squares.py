import numpy as np
import pytest
import statsmodels.api as sm
from hypothesis import given
from hypothesis import strategies as st

from corrfit.errors import CorrfitError
from corrfit.regression.linear.least_squares import solve_linear
from corrfit.regression.types import Estimate, Options, Problem

METHODS = ["t", "hc3", "cluster", "bootstrap"]


def data(n=40, p=3, seed=0):
    generator = np.random.default_rng(seed)
    x = np.column_stack([np.ones(n), generator.normal(3, 1, (n, p - 1))])
    return x, x @ np.arange(1, p + 1) + generator.normal(0, 0.3, n)


def table(estimates):
    return np.array([[e.value, e.stderr, e.low, e.high] for e in estimates])


@pytest.mark.parametrize(("intervals", "cov_type"), [("t", "nonrobust"), ("hc3", "HC3")])
@pytest.mark.parametrize("weigh", [False, True])
@pytest.mark.parametrize("n", [8, 9000])
def test_agrees_with_statsmodels(intervals, cov_type, weigh, n):
    x, y = data(n)
    weights = np.linspace(1, 9, n) if weigh else None
    ours = solve_linear(Problem(np.asfortranarray(x), y, weights), Options(intervals, level=0.9))
    theirs = sm.WLS(y, x, weights if weigh else 1.0).fit(cov_type=cov_type, use_t=True)
    expected = np.column_stack([theirs.params, theirs.bse, theirs.conf_int(0.1)])
    assert table(ours.estimates) == pytest.approx(expected, rel=1e-9)
    assert ours.covariance == pytest.approx(theirs.cov_params(), rel=1e-9)
    assert ours.residuals == pytest.approx(theirs.resid, abs=1e-10)
    assert (ours.sigma**2, ours.dof) == pytest.approx((theirs.scale, theirs.df_resid))
    difference = ours.contrast(np.array([0, 1, -1]))
    assert [difference.low, difference.high] == pytest.approx(
        theirs.t_test([0, 1, -1]).conf_int(0.1)[0], rel=1e-9
    )


@pytest.mark.parametrize("intervals", METHODS)
@pytest.mark.parametrize(
    "idle",
    [np.log([7.0]), [0.0], np.log([1.0000000000000002]), np.log([1, 1 + 2**-52, 1 - 2**-53, 1])],
)
def test_an_idle_column_is_undetermined_and_harms_no_other(intervals, idle):
    x, y = data()
    clusters = np.arange(40) % 8
    wider = np.column_stack([x, np.resize(idle, 40)])
    full = solve_linear(Problem(x, y, clusters=clusters), Options(intervals))
    short = solve_linear(Problem(wider, y, clusters=clusters), Options(intervals))
    assert short.rank == 3
    assert short.estimates[3] == Estimate()
    assert (short.estimates[0] == Estimate()) == (idle[0] > 1)
    assert table(short.estimates[1:3]) == pytest.approx(table(full.estimates[1:]), rel=1e-6)


@given(st.integers(0, 1000), st.integers(-60, 60))
def test_a_change_of_units_only_rescales(seed, power):
    x, y = data(seed=seed)
    scaled = solve_linear(Problem(x * [1, 10.0**power, 1], y))
    expected = table(solve_linear(Problem(x, y)).estimates)[1] / 10.0**power
    assert table(scaled.estimates)[1] == pytest.approx(expected, rel=1e-9, abs=0)


@given(st.integers(0, 1000), st.floats(1.01, 100))
def test_collinear_logarithms_leave_only_their_sum(seed, span):
    generator = np.random.default_rng(seed)
    diameter, y = generator.uniform(1, span, 30), generator.normal(size=30)
    x = np.log(np.column_stack([np.full(30, np.e), 1.5e-6 / diameter, 0.7 / diameter]))
    solution = solve_linear(Problem(x, y))
    assert solution.estimates == (Estimate(),) * 3
    total = solution.contrast(np.array([0, 1, 1]))
    assert [total.low, total.high] == pytest.approx(sm.OLS(y, x[:, :2]).fit().conf_int()[1], 1e-6)


@pytest.mark.parametrize("n", [2, 40])
def test_pinv_gives_the_minimum_norm_values_without_intervals(n):
    x, y = data(n)
    x = np.column_stack([x, 100 * x[:, 1] + 3])
    solution = solve_linear(Problem(x, y), Options(solver="pinv"))
    expected = np.linalg.pinv(x) @ y
    assert solution.coefficients == pytest.approx(expected, rel=1e-8)
    assert solution.estimates[3] == Estimate(pytest.approx(expected[3]))


@pytest.mark.parametrize("intervals", METHODS)
def test_no_spare_rows_gives_values_alone(intervals):
    problem = Problem(np.array([[1.0, 1], [1, 3]]), np.array([3.0, 7]), clusters=np.arange(2))
    solution = solve_linear(problem, Options(intervals, robust=True))
    assert solution.estimates == (Estimate(pytest.approx(1)), Estimate(pytest.approx(2)))
    assert solution.dof == 0
    assert np.isnan(solution.sigma)


@pytest.mark.parametrize("intervals", METHODS)
def test_no_columns(intervals):
    y = np.array([3.0, -4, 0, 0])
    solution = solve_linear(Problem(np.empty((4, 0)), y, clusters=np.arange(4)), Options(intervals))
    assert (solution.estimates, solution.rank, solution.sigma, solution.dof) == ((), 0, 2.5, 4)


@pytest.mark.parametrize("intervals", METHODS)
@pytest.mark.parametrize("robust", [False, True])
@pytest.mark.parametrize("slope", [0, 2])
def test_exact_data(intervals, robust, slope):
    x = np.column_stack([np.ones(12), np.arange(12.0)])
    problem = Problem(x, slope * x[:, 1], clusters=np.arange(12) % 6)
    estimate = solve_linear(problem, Options(intervals, robust=robust)).estimates[1]
    assert (estimate.low, estimate.high) == pytest.approx((slope, slope))


@pytest.mark.parametrize(
    ("options", "clusters", "words"),
    [
        (Options(level=95), None, "between 0 and 1"),
        (Options("cluster"), None, "belong together"),
        (Options("cluster"), np.zeros(40, dtype=int), "one cluster"),
        (Options("bootstrap"), np.zeros(40, dtype=int), "one cluster"),
        (Options("bootstrap", resamples=10), None, "at least 100"),
        (Options("bootstrap", resamples=10**9), None, "at most"),
        (Options("bootstrap", seed=-1), None, "negative"),
    ],
)
def test_refusals(options, clusters, words):
    with pytest.raises(CorrfitError, match=words):
        solve_linear(Problem(*data(), clusters=clusters), options)


def test_values_whose_squares_overflow_are_refused():
    x, y = data()
    with pytest.raises(CorrfitError, match="too large"):
        solve_linear(Problem(x, y * 1e200))


def test_robust_fit_agrees_with_statsmodels_given_the_same_scale():
    x, y = data()
    y[[3, 17]] += 9
    ours = solve_linear(Problem(x, y), Options(robust=True))
    scale = np.median(np.sort(np.abs(ours.residuals))[2:]) / 0.6744897501960817
    theirs = sm.RLM(y / scale, x).fit(scale_est=lambda *_: 1.0, conv="coefs", tol=1e-13)
    assert ours.sigma == pytest.approx(scale)
    assert ours.coefficients == pytest.approx(theirs.params * scale, rel=1e-8)
    assert table(ours.estimates)[:, 1] == pytest.approx(theirs.bse * scale, rel=1e-8)


@pytest.mark.parametrize("intervals", METHODS)
def test_robust_fit_recovers_an_exact_law_with_one_misprint(intervals):
    x = np.column_stack([np.ones(12), np.arange(12.0)])
    y = x @ [1, 2] + 50 * (np.arange(12) == 4)
    solution = solve_linear(
        Problem(x, y, clusters=np.arange(12) % 6), Options(intervals, robust=True)
    )
    assert solution.coefficients == pytest.approx([1, 2])


@pytest.mark.parametrize("design", ["plain", "offset", "one far row", "one row apart", "dependent"])
def test_many_rows_give_what_householder_gives(design):
    generator = np.random.default_rng(0)
    x = np.column_stack([np.ones(60_000), generator.normal(size=(60_000, 2))])
    x[:, 2] = {"offset": x[:, 2] + 1e4, "one row apart": 0, "dependent": x[:, 1]}.get(
        design, x[:, 2]
    )
    x[7, 2] = {"one far row": 1e6, "one row apart": 1}.get(design, x[7, 2])
    y = x @ [1, 2, 3] + generator.normal(size=60_000)
    expected, _, rank, _ = np.linalg.lstsq(x, y, rcond=1e-12)
    solution = solve_linear(Problem(x, y))
    assert solution.rank == rank
    assert x @ solution.coefficients == pytest.approx(x @ expected, rel=1e-10, abs=1e-8)
