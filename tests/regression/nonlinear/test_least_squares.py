from dataclasses import replace

import numpy as np
import pytest
from numpy import exp
from scipy import optimize, stats

from corrfit.errors import CorrfitError
from corrfit.regression.linear.least_squares import solve_linear
from corrfit.regression.nonlinear.least_squares import Curve, solve_nonlinear
from corrfit.regression.types import Estimate, Options, Problem


def curve(model, x, y, start, lower=-np.inf, upper=np.inf, **more):
    start = np.array(start, dtype=float)

    def jacobian(b):
        steps = 1e-40j * np.eye(len(b))
        return np.column_stack([model(b + step, x).imag * 1e40 for step in steps])

    bounds = [np.full(len(start), bound, dtype=float) for bound in (lower, upper)]
    return Curve(lambda b: model(b, x), jacobian, y, start, *bounds, **more)


def saturation(b, x):
    return b[0] * (1 - exp(-b[1] * x))


def rating(b, x):
    return b[0] * (x - b[1]) ** b[2]


def line(b, x):
    return b[0] + b[1] * x


def scattered(model, truth, x, scatter, seed=1):
    return model(truth, x) + scatter * np.random.default_rng(seed).standard_normal(len(x))


X = np.linspace(1, 10, 24)


@pytest.mark.parametrize("relative", [False, True])
def test_rating_curve_from_a_naive_start(reference, relative):
    path = reference / "lab-files" / "green-river-rating.csv"
    stage, flow = np.loadtxt(path, delimiter=",", skiprows=1, usecols=(1, 2), unpack=True)
    scale = np.log if relative else np.asarray

    def model(b, x):
        return scale(rating(b, x))

    found = solve_nonlinear(curve(model, stage, scale(flow), [1, 0, 1.5]), Options())
    peer = optimize.least_squares(
        lambda b: model(b, stage) - scale(flow), [400, 0, 1.8], x_scale="jac", ftol=1e-14
    )
    assert found.coefficients == pytest.approx(peer.x, rel=1e-3)


@pytest.mark.parametrize("size", [1e-12, 1, 1e12])
def test_exact_data_in_any_units(size):
    truth = [3 * size, 0.9, 0.6]
    found = solve_nonlinear(curve(rating, X, rating(truth, X), [size, 0, 1.5]), Options())
    assert found.coefficients == pytest.approx(truth, rel=1e-10, abs=0)


def test_a_start_on_a_plateau_is_left():
    y = scattered(saturation, [5, 3e-4], 1000 * X, 0.02)
    found = solve_nonlinear(curve(saturation, 1000 * X, y, [1, 1]), Options())
    assert found.coefficients == pytest.approx([5, 3e-4], rel=0.02)


def test_a_derivative_that_fails_at_zero_is_mended():
    x = np.arange(8.0)
    problem = curve(lambda b, x: b[0] * x ** b[1], x, 2 * x**1.8, [1, 1])
    exact = replace(
        problem, jacobian=lambda b: np.column_stack([x ** b[1], b[0] * x ** b[1] * np.log(x)])
    )
    assert solve_nonlinear(exact, Options()).coefficients == pytest.approx([2, 1.8])


@pytest.mark.parametrize(
    "options",
    [Options(), Options("hc3"), Options("cluster"), Options("profile"), Options(robust=True)],
)
def test_a_straight_line_agrees_with_the_linear_solver(options):
    y = scattered(line, [1, 2], X, 0.3) + 5 * (X == 10)
    more = {"weights": 1 / X, "clusters": np.arange(24) % 6}
    found = solve_nonlinear(curve(line, X, y, [0, 0], **more), options)
    linear = Options("cluster") if options.intervals == "profile" else options
    expected = solve_linear(Problem(np.column_stack([X**0, X]), y, **more), linear)
    for ours, theirs in zip(found.estimates, expected.estimates, strict=True):
        assert ours.to_dict() == pytest.approx(theirs.to_dict(), rel=1e-5)


@pytest.mark.parametrize("intervals", ["t", "profile", "bootstrap"])
def test_redundant_parameters_are_undetermined(intervals):
    y = scattered(line, [1, 6], X, 0.1)
    problem = curve(lambda b, x: b[0] * b[1] * x + b[2], X, y, [1, 1, 0])
    found = solve_nonlinear(problem, Options(intervals, resamples=200))
    peer = stats.linregress(X, y)
    assert found.rank == 2
    assert found.estimates[:2] == (Estimate(), Estimate())
    assert found.coefficients[0] * found.coefficients[1] == pytest.approx(peer.slope)
    assert found.estimates[2].stderr == pytest.approx(peer.intercept_stderr, rel=0.3)


def test_a_parameter_on_a_bound_has_no_interval():
    y = scattered(line, [-1, 2], X, 0.1)
    found = solve_nonlinear(curve(line, X, y, [1, 1], lower=0), Options())
    assert found.estimates[0] == Estimate(0.0)
    assert found.estimates[1].value == pytest.approx(X @ y / (X @ X), rel=1e-12)
    assert found.estimates[1].low < found.estimates[1].high


def test_every_parameter_on_a_bound():
    found = solve_nonlinear(curve(line, X, 5 + 5 * X, [1, 1], [1, 0], [1, 2]), Options("profile"))
    assert found.estimates == (Estimate(1.0), Estimate(2.0))


@pytest.mark.parametrize(
    ("problem", "words"),
    [
        (curve(rating, X, X, [1, 5, 1.5]), "no usable number for 11 of 24 rows"),
        (curve(line, X, X, [1, 5], upper=2), "outside its bounds"),
        (curve(saturation, X, X**1.5, [1, 1], lower=0), "did not converge"),  # a runs away
        (curve(saturation, X, 5 + 1 / X, [1, 1]), "did not converge"),  # the rate runs away
        (curve(rating, X, exp(X / 3), [1, 0, 1.5]), "did not converge"),
    ],
)
def test_no_result_without_convergence(problem, words):
    with pytest.raises(CorrfitError, match=words) as raised:
        solve_nonlinear(problem, Options())
    assert raised.value.remedy


def test_profile_ends_are_where_the_f_test_starts_to_reject():
    y = scattered(saturation, [5, 0.15], X, 0.2)
    rate = solve_nonlinear(curve(saturation, X, y, [1, 1]), Options("profile")).estimates[1]

    def rss(k):
        return np.linalg.lstsq(saturation([1, k], X)[:, None], y)[1][0]

    limit = rss(rate.value) * (1 + stats.f.ppf(0.95, 1, 22) / 22)
    assert [rss(rate.low), rss(rate.high)] == pytest.approx([limit, limit], rel=1e-6)
    assert rate.low < rate.value < rate.high


def test_a_profile_that_never_closes_or_meets_a_bound():
    y = scattered(saturation, [20, 0.02], X, 0.3, seed=2)
    problem = curve(saturation, X, y, [10, 0.1])
    plateau = solve_nonlinear(problem, Options("profile")).estimates[0]
    assert plateau.high is None
    assert 0 < plateau.low < plateau.value
    bounded = replace(problem, upper=np.array([500.0, np.inf]))
    assert solve_nonlinear(bounded, Options("profile")).estimates[0].high == 500


def test_bootstrap_is_seeded_and_resamples_clusters():
    clusters = np.arange(120) // 10
    x = np.tile(np.linspace(1, 10, 10), 12)
    y = scattered(line, [1, 2], x, 0.01) + np.random.default_rng(3).standard_normal(12)[clusters]
    problem = curve(line, x, y, [0, 0], clusters=clusters)
    first, again = (solve_nonlinear(problem, Options("bootstrap", resamples=400)) for _ in "12")
    assert first.estimates == again.estimates
    means = y.reshape(12, 10).mean(axis=1)
    middle = first.contrast(np.array([1, 5.5]))
    expected = stats.ttest_1samp(means, 0).confidence_interval()
    assert [middle.low, middle.high] == pytest.approx(expected, abs=0.6 * stats.sem(means))


def test_robust_with_refitted_intervals_is_refused():
    with pytest.raises(CorrfitError, match="robust"):
        solve_nonlinear(curve(line, X, X, [1, 1]), Options("profile", robust=True))
