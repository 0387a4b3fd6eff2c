from dataclasses import replace

import numpy as np
import pytest

from corrfit.errors import CorrfitError
from corrfit.regression.linear.least_squares import solve_linear
from corrfit.regression.types import Estimate, Options, Problem


def experiment(n, size=0.4, lean=0.0, seed=0):
    """y = 1 + 2 x, where one source of error moves x by `size` and y by `lean` times as much."""
    generator = np.random.default_rng(seed)
    truth, noise, scatter = generator.normal(size=(3, n))
    moves = np.outer(np.broadcast_to(size, n), [0, 1, lean])
    x = np.column_stack([np.ones(n), truth + noise * moves[:, 1]])
    y = 1 + 2 * truth + noise * moves[:, 2] + scatter
    return Problem(x, y, clusters=np.arange(n) % 25, errors=(moves,))


def test_slope_is_the_textbook_moment_estimate():
    problem = experiment(60, lean=-2)
    (xx, xy), _ = np.cov(problem.x[:, 1], problem.y) * 59
    share = 60 - 2 - 1
    expected = (xy - share * 0.4 * -0.8) / (xx - share * 0.4**2)
    assert solve_linear(problem).coefficients[1] == pytest.approx(expected, rel=1e-10)


def test_stderr_is_fullers_large_sample_one():
    n, error = 100_000, 0.4**2
    variance = ((1 + error) * (1 + 4 * error) + 4 * error**2) / n
    for intervals in ("t", "hc3"):
        stderr = solve_linear(experiment(n), Options(intervals)).estimates[1].stderr
        assert stderr == pytest.approx(variance**0.5, rel=0.02)


@pytest.mark.parametrize("intervals", ["t", "hc3", "cluster", "bootstrap"])
@pytest.mark.parametrize("weigh", [False, True])
def test_errors_that_differ_by_row_are_corrected(intervals, weigh):
    size = np.linspace(0.05, 0.8, 5000)
    problem = replace(experiment(5000, size, lean=-2), weights=1 / (1 + size) if weigh else None)
    slope = solve_linear(problem, Options(intervals, level=0.99)).estimates[1]
    assert 1.8 < slope.low < 2 < slope.high < 2.2
    assert solve_linear(replace(problem, errors=())).estimates[1].high < 1.5


def test_errors_in_y_alone_change_nothing():
    problem = experiment(30)
    only_y = np.broadcast_to([0, 0, 5.0], (30, 3))
    for errors in ((), problem.errors):
        with_y = solve_linear(replace(problem, errors=(*errors, only_y)))
        assert with_y.estimates == solve_linear(replace(problem, errors=errors)).estimates


def test_data_without_scatter_leave_no_room_for_a_correction():
    problem = experiment(30)
    assert solve_linear(replace(problem, y=problem.x @ [1, 2])).coefficients == pytest.approx(
        [1, 2]
    )


def test_an_undetermined_column_does_not_disturb_the_correction():
    problem = experiment(50)
    x, moves = np.insert(problem.x, 2, 7, axis=1), np.insert(problem.errors[0], 2, 0, axis=1)
    wider = solve_linear(Problem(x, problem.y, errors=(moves,)))
    assert wider.estimates[2] == Estimate()
    assert wider.estimates[1].high == pytest.approx(solve_linear(problem).estimates[1].high)


def test_refusals():
    problem = experiment(30)
    for hopeless in (
        replace(problem, errors=(10 * problem.errors[0],)),
        replace(problem, x=np.ones((30, 2))),
    ):
        with pytest.raises(CorrfitError, match="as large as the spread"):
            solve_linear(hopeless)
    with pytest.raises(CorrfitError, match="not finite"):
        solve_linear(replace(problem, errors=(np.full((30, 3), np.inf),)))
    with pytest.raises(CorrfitError, match="too few rows"):
        solve_linear(experiment(3))
    with pytest.raises(CorrfitError, match="robust"):
        solve_linear(problem, Options(robust=True))
