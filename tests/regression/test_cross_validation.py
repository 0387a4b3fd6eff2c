import numpy as np
import pytest

from corrfit.errors import CorrfitError
from corrfit.regression.cross_validation import make_folds, predict_held_out, select_columns
from corrfit.regression.types import Problem


def design(seed, n, p):
    random = np.random.default_rng(seed)
    return np.column_stack([np.ones(n), random.standard_normal((n, p - 1))]), random


def select(x, y, **more):
    return select_columns(Problem(x, y, **more), always=[0], optional=range(1, x.shape[1]), seed=0)


@pytest.mark.parametrize(
    ("n", "groups", "count"), [(12, None, 12), (200, None, 10), (162, 18, 18), (200, 50, 10)]
)
def test_each_row_is_tested_once_and_clusters_stay_whole(n, groups, count):
    clusters = np.arange(n) % groups if groups else None
    splits = make_folds(n, clusters, 0)
    assert len(splits) == count
    assert sorted(np.concatenate([test for _, test in splits])) == list(range(n))
    codes = np.arange(n) % (groups or n)
    for train, test in splits:
        assert len(train) + len(test) == n
        assert not set(codes[train]) & set(codes[test])


def test_one_row_or_cluster_has_no_folds():
    assert make_folds(1, None, 0) == make_folds(5, np.zeros(5, dtype=int), 0) == []


def test_a_refused_fold_is_nan():
    def predict(train, test):
        if 1 in test:
            raise CorrfitError("no fit")
        return test * 2.0

    np.testing.assert_equal(predict_held_out(predict, make_folds(3, None, 0), 3), [0, np.nan, 4])


@pytest.mark.parametrize("clustered", [False, True])
def test_real_terms_are_chosen_and_useless_ones_rarely(clustered):
    clusters = np.arange(162) // 9 if clustered else None
    useless = 0
    for seed in range(15):
        x, random = design(seed, 162, 16)
        noise = random.standard_normal(162)
        if clustered:
            x[:, 8:], noise = x[clusters, 8:], noise + random.standard_normal(18)[clusters]
        chosen = select(x, 2 * x[:, 2] - 2 * x[:, 5] + noise, clusters=clusters)
        assert {0, 2, 5} <= set(chosen)
        useless += len(chosen) > 3
    assert useless <= 3


def test_terms_that_help_only_together_are_found():
    x, random = design(0, 100, 6)
    x[:, 2] = x[:, 1] + 0.1 * x[:, 2]
    assert select(x, 10 * (x[:, 2] - x[:, 1]) + random.normal(0, 0.3, 100)) == [0, 1, 2]


def test_selection_skips_copies_and_needs_no_constant():
    x, _ = design(0, 40, 5)
    x = np.column_stack([x, x[:, 1], np.zeros(40)])
    assert select(x, 3 + x[:, 1]) in ([0, 1], [0, 5])
    assert select_columns(Problem(x, x[:, 4]), always=[], optional=[3, 4], seed=0) == [4]
