"""Cluster and bootstrap intervals, against their definitions written out with n x n matrices."""

import numpy as np
import pytest
from scipy import linalg, stats

from corrfit import progress
from corrfit.regression.linear.least_squares import solve_linear
from corrfit.regression.types import Estimate, Options, Problem


def clustered(sizes, seed=0):
    generator = np.random.default_rng(seed)
    clusters = generator.permutation(np.repeat(np.arange(len(sizes)), sizes))
    n = len(clusters)
    level, offset = generator.normal(size=(2, len(sizes)))[:, clusters]
    x = np.column_stack([np.ones(n), level, generator.normal(size=n)])
    return x, x @ [1, 2, 3] + offset + generator.normal(size=n), clusters


def cr2_loads(x, clusters, column):
    """The residual maker, and one row per cluster whose product with the residuals is its score."""
    inverse = np.linalg.pinv(x)
    maker = np.eye(len(x)) - x @ inverse
    loads = np.zeros((clusters.max() + 1, len(x)))
    for code, load in enumerate(loads):
        rows = clusters == code
        load[rows] = np.linalg.solve(linalg.sqrtm(maker[np.ix_(rows, rows)]), inverse[column, rows])
    return maker, loads


@pytest.mark.parametrize("sizes", [[9] * 12, [1, 2, 2, 30, 7], [1, 2] * 500])
def test_cr2_and_satterthwaite_match_their_definitions(sizes):
    x, y, clusters = clustered(sizes)
    weights = np.linspace(1, 4, len(y))
    estimate = solve_linear(Problem(x, y, weights, clusters), Options("cluster")).estimates[1]
    maker, loads = cr2_loads(x * weights[:, None] ** 0.5, clusters, 1)
    stderr = np.linalg.norm(loads @ (maker @ (y * weights**0.5)))
    form = loads @ maker @ loads.T
    half = stderr * stats.t.ppf(0.975, np.trace(form) ** 2 / np.sum(form**2))
    assert (estimate.stderr, estimate.high - estimate.value) == pytest.approx((stderr, half), 1e-9)


def test_equal_clusters_give_the_t_interval_of_their_means():
    _, y, clusters = clustered([5] * 4)
    mean = solve_linear(
        Problem(np.ones((20, 1)), y, clusters=clusters), Options("cluster")
    ).estimates[0]
    expected = stats.ttest_1samp(np.bincount(clusters, y) / 5, 0).confidence_interval()
    assert (mean.low, mean.high) == pytest.approx(expected)


@pytest.mark.parametrize("intervals", ["cluster", "bootstrap"])
def test_a_slope_through_two_clusters_has_no_interval(intervals):
    x, y, clusters = clustered([20, 20])
    solution = solve_linear(Problem(x, y, clusters=clusters), Options(intervals))
    assert solution.estimates[1] == Estimate(solution.coefficients[1])
    assert solution.dof == 0


@pytest.mark.parametrize("intervals", ["hc3", "bootstrap"])
def test_a_coefficient_that_one_row_decides_has_no_interval(intervals):
    x, y, _ = clustered([1] * 30)
    solution = solve_linear(
        Problem(np.column_stack([x, np.arange(30) == 0]), y), Options(intervals)
    )
    without = solve_linear(Problem(x[1:], y[1:]), Options(intervals))
    assert solution.estimates[3] == Estimate(solution.coefficients[3])
    assert solution.estimates[1].stderr == pytest.approx(without.estimates[1].stderr)


def test_refitting_resamples_at_the_bootstrap_limits_rejects_one_in_twenty():
    x, y, clusters = clustered([3, 9, 4, 6, 6, 2, 8, 5])
    problem = Problem(x, y, clusters=clusters)
    estimate = solve_linear(problem, Options("bootstrap", resamples=20_000)).estimates[1]
    maker, loads = cr2_loads(x, clusters, 1)
    generator = np.random.default_rng(1)
    sizes = generator.choice(np.sqrt([0.5, 1, 1.5]), (8, 20_000))
    weights = (sizes * generator.choice([-1, 1], sizes.shape))[clusters]
    for limit in (estimate.low, estimate.high):
        rest, others = y - limit * x[:, 1], x[:, [0, 2]]
        noise = weights * (rest - others @ np.linalg.lstsq(others, rest)[0])[:, None]
        t = np.linalg.pinv(x)[1] @ noise / np.linalg.norm(loads @ maker @ noise, axis=0)
        extreme = np.abs(t) >= abs(estimate.value - limit) / estimate.stderr
        assert extreme.mean() == pytest.approx(0.05, abs=0.007)


def test_bootstrap_is_seeded_and_reports_progress():
    problem = Problem(*clustered([1] * 30)[:2])
    heard = []
    token = progress.listener.set(lambda _, fraction: heard.append(fraction))
    first, again, other = (
        solve_linear(problem, Options("bootstrap", seed=seed)) for seed in (1, 1, 2)
    )
    progress.listener.reset(token)
    assert first.estimates == again.estimates != other.estimates
    assert first.contrast(np.array([0, 1, 0])) == first.estimates[1]
    assert heard[-1] == 1


def test_bootstrap_of_many_rows_meets_the_t_interval():
    problem = Problem(*clustered([1] * 20_000)[:2])
    drawn, exact = (
        solve_linear(problem, Options(name)).estimates[2] for name in ("bootstrap", "t")
    )
    assert drawn.high - drawn.low == pytest.approx(exact.high - exact.low, rel=0.06)
