from itertools import combinations_with_replacement, product

import numpy as np
import pytest
import statsmodels.api as sm

from benchmarks.next_runs import SCENARIOS, compare
from corrfit.errors import CorrfitError
from corrfit.regression.optimal_design import choose_runs


def rows(settings):
    return np.column_stack([np.ones(len(settings)), settings])


def errors(x):
    return np.sqrt(np.diag(np.linalg.inv(x.T @ x)))


CUBE = rows(np.array(list(product([-1.0, 0.0, 1.0], repeat=3))))


def test_a_slope_is_best_measured_at_both_ends():
    plan = choose_runs(np.empty((0, 2)), rows(np.linspace(-1, 1, 21)), 4, targets=[1])
    assert plan.rows == (0, 0, 20, 20)
    assert np.isinf(plan.before).all()
    assert plan.after == pytest.approx([0.5, 0.5])


def test_a_curvature_takes_half_of_the_runs_in_the_middle():
    x = np.linspace(-1, 1, 21)
    plan = choose_runs(np.empty((0, 3)), rows(np.column_stack([x, x**2])), 8, targets=[2])
    assert plan.rows == (0, 0, 10, 10, 10, 10, 20, 20)


@pytest.mark.parametrize("seed", range(4))
def test_the_plan_is_the_best_of_all_possible(seed):
    generator = np.random.default_rng(seed)
    existing, candidates = (rows(generator.normal(size=(n, 3))) for n in (6, 12))
    plan = choose_runs(existing, candidates, 3, targets=[1, 3])
    best = min(
        combinations_with_replacement(range(12), 3),
        key=lambda picks: errors(np.vstack([existing, candidates[list(picks)]]))[[1, 3]].prod(),
    )
    assert plan.rows == best
    assert plan.before == pytest.approx(errors(existing))
    assert plan.after == pytest.approx(errors(np.vstack([existing, candidates[list(best)]])))


@pytest.mark.parametrize("size", [10, 100_000])
def test_determining_comes_before_narrowing(size):
    first = np.random.default_rng(0).normal(0, 0.01, size)
    existing = rows(np.column_stack([first, np.full(size, 2.0), np.full(size, 3.0)]))
    candidates = rows(np.array([[100, 2, 3], [-100, 2, 3], [0, 2.01, 3], [0, 2, 3.01]]))
    plan = choose_runs(existing, candidates, 2, targets=[1, 2, 3])
    assert plan.rows == (2, 3)
    assert np.isinf(plan.before).tolist() == [True, False, True, True]
    assert np.isfinite(plan.after).all()


def test_one_run_changes_one_thing_where_changing_two_would_determine_neither():
    existing = rows(np.column_stack([np.linspace(-1, 1, 5), np.zeros((5, 2))]))
    plan = choose_runs(existing, CUBE, 1, targets=[2, 3])
    assert np.isfinite(plan.after[2:]).sum() == 1


def test_what_the_rig_cannot_vary_stays_undetermined_and_the_rest_is_served():
    tied = CUBE[:, [0, 1, 2, 2]]
    plan = choose_runs(tied[9:18], tied, 2, targets=[1, 2, 3])
    assert sorted(tied[list(plan.rows), 1]) == [-1, 1]
    assert np.isinf(plan.after).tolist() == [False, False, True, True]
    assert len(choose_runs(tied, tied, 2, targets=[2]).rows) == 2


def test_units_do_not_matter():
    generator = np.random.default_rng(1)
    existing, candidates = (rows(generator.normal(size=(n, 2))) for n in (8, 200))
    units = np.array([1, 1e9, 1e-9])
    plan = choose_runs(existing, candidates, 4, targets=[1, 2])
    other = choose_runs(existing * units, candidates * units, 4, targets=[1, 2])
    assert other.rows == plan.rows
    assert other.after * units == pytest.approx(plan.after)


def test_clustered_rows_count_as_in_generalised_least_squares():
    generator = np.random.default_rng(2)
    clusters = np.repeat([4, 0, 9, 2], [3, 8, 5, 6])
    existing = rows(np.column_stack([clusters, generator.normal(size=(22, 2))]))
    covariance = 0.7 * (clusters[:, None] == clusters) + 0.3 * np.eye(22)
    gls = sm.GLS(generator.normal(size=22), existing, sigma=covariance).fit()
    plan = choose_runs(existing, CUBE, 2, targets=[1], clusters=clusters, correlation=0.7)
    assert plan.before == pytest.approx(np.sqrt(np.diag(gls.normalized_cov_params)))


@pytest.mark.parametrize("scenario", SCENARIOS.values())
def test_suggested_runs_beat_random_ones_in_real_refits(scenario):
    widths, misses = compare(scenario, trials=40)
    assert widths[0] < 0.9 * widths[1]
    assert misses[0] < misses[1]


@pytest.mark.parametrize(
    ("changes", "words"),
    [
        ({"count": 0}, "cannot plan 0 runs"),
        ({"candidates": CUBE[:0]}, "no runs to choose from"),
        ({"candidates": CUBE * np.nan}, "cannot be evaluated"),
        ({"correlation": 1.0}, "less than 1"),
    ],
)
def test_bad_input_is_refused(changes, words):
    with pytest.raises(CorrfitError, match=words):
        choose_runs(**{"existing": CUBE, "candidates": CUBE, "count": 2} | changes, targets=[1])
