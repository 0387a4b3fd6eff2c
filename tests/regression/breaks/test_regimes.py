from itertools import combinations, pairwise

import numpy as np
import pytest
from scipy import optimize

from corrfit.errors import CorrfitError
from corrfit.regression.breaks.regimes import assess_split, find_regimes
from corrfit.regression.types import Estimate, Options, Problem


def experiment(seed, n=80, jump=1.0, bend=1.0, scatter=0.2):
    """A law in `over` and one more predictor that changes at over = 4."""
    random = np.random.default_rng(seed)
    over, other = random.uniform(0, 10, n), random.standard_normal(n)
    y = 1 - over + 0.5 * other + (over > 4) * (jump + bend * (over - 4))
    return np.column_stack([np.ones(n), over, other]), y + random.normal(0, scatter, n), over


def regimes(x, y, over, count=2, continuous=False, options=None, **more):
    problem, options = Problem(x, y, **more), options or Options()
    return find_regimes(problem, over, options, count=count, continuous=continuous, intercept=0)


def rss(x, y):
    return np.sum((y - x @ np.linalg.lstsq(x, y)[0]) ** 2)


@pytest.mark.parametrize("count", [2, 3])
@pytest.mark.parametrize("seed", range(3))
def test_jumps_are_those_of_an_exhaustive_weighted_search(count, seed):
    x, y, over = experiment(seed, n=30, jump=0.3, bend=0)
    weights, order = 1 / (1 + over), np.argsort(over)
    wx, wy = (x * np.sqrt(weights)[:, None])[order], (y * np.sqrt(weights))[order]

    def total(cuts):
        parts = list(pairwise([0, *cuts, 30]))
        return sum(rss(wx[a:b], wy[a:b]) if b - a > 3 else np.inf for a, b in parts)

    cuts = np.array(min(combinations(range(30), count - 1), key=total))
    found = regimes(x, y, over, count, weights=weights)
    middles = (over[order][cuts] + over[order][cuts - 1]) / 2
    assert [each.value for each in found.breaks] == pytest.approx(middles)
    for each, cut in zip(found.breaks, cuts, strict=True):
        assert each.low <= over[order][cut - 1] < over[order][cut] <= each.high


def test_a_jump_among_many_rows_is_found_to_the_row():
    x, y, over = experiment(0, n=50_001, jump=3)
    found = regimes(x, y, over)
    assert np.array_equal(found.rows[0], np.flatnonzero(over <= 4))
    assert found.breaks[0].low < 4 < found.breaks[0].high < found.breaks[0].low + 0.01


def test_ties_stay_together():
    x, y, over = experiment(0)
    over = np.round(over / 1.5) * (1 + 2e-16 * (np.arange(80) % 2))
    below, above = regimes(x, y, over).rows
    assert over[above].min() - over[below].max() == pytest.approx(1)


def test_continuous_regimes_meet_and_match_a_direct_search():
    x, y, over = experiment(0, jump=0)
    x[:, 1] = 3 - 2 * over
    found = regimes(x, y, over, continuous=True)

    def total(at):
        return rss(np.column_stack([x, np.maximum(over - at, 0)]), y)

    best = optimize.minimize_scalar(total, bounds=(3, 5), options={"xatol": 1e-9})
    at = found.breaks[0].value
    assert at == pytest.approx(best.x, abs=1e-5)
    below, above = (solution.coefficients for solution in found.solutions)
    assert (above - below) @ [1, 3 - 2 * at, 7] == pytest.approx(0, abs=1e-10)
    assert sum(each.residuals @ each.residuals for each in found.solutions) == pytest.approx(
        best.fun
    )


@pytest.mark.parametrize("continuous", [False, True])
@pytest.mark.parametrize("scatter", [0, 0.05])
def test_auto_finds_three_regimes(continuous, scatter):
    x, y, over = experiment(1, n=150, jump=0 if continuous else 1, scatter=scatter)
    found = regimes(x, y + 2 * np.maximum(over - 7, 0), over, "auto", continuous)
    assert [each.value for each in found.breaks] == pytest.approx([4, 7], abs=0.15)


@pytest.mark.parametrize("noise", ["none", "plain", "uneven", "clustered"])
def test_auto_finds_no_break_where_there_is_none(noise):
    extra = 0
    for seed in range(20):
        x, y, over = experiment(seed, jump=0, bend=0, scatter=0)
        random = np.random.default_rng(100 + seed)
        clusters = np.argsort(np.argsort(over)) // 5 if noise == "clustered" else None
        y += random.standard_normal(80) * {"none": 0, "uneven": np.exp(over / 3)}.get(noise, 0.2)
        y += 0 if clusters is None else random.standard_normal(16)[clusters]
        extra += len(regimes(x, y, over, "auto", clusters=clusters).breaks)
    assert extra <= 1


def test_auto_finds_a_break_shared_by_three_clusters():
    x, y, over = experiment(0)
    clusters = np.arange(80) % 3
    found = regimes(
        x, y + 0.2 * clusters, over, "auto", False, Options("cluster"), clusters=clusters
    )
    assert [each.value for each in found.breaks] == pytest.approx([4], abs=0.3)


def test_a_regime_may_lose_rank_or_hold_one_cluster():
    x, y, over = experiment(0, jump=5)
    y -= (over < 4) * 0.5 * (x[:, 2] - 2)
    x[over < 4, 2] = 2
    below, above = regimes(x, y, over).solutions
    assert (below.rank, above.rank) == (2, 3)
    assert below.estimates[2] == Estimate()
    assert -1.2 < below.estimates[1].low < -1 < below.estimates[1].high < -0.8
    clusters = np.where(over < 4, 0, np.arange(80) % 8)
    below, above = regimes(x, y, over, options=Options("cluster"), clusters=clusters).solutions
    assert below.estimates[1].low is None
    assert above.estimates[1].low is not None


def test_support_for_a_split():
    x, y, over = experiment(0)
    right, wrong = (assess_split(Problem(x, y), over, at, Options(), intercept=0) for at in (4, 6))
    assert right.best.low < 4 < right.best.high
    assert right.p_at > 0.2
    assert max(right.p_none, wrong.p_at) < 0.01
    with pytest.raises(CorrfitError, match="too few rows on one side"):
        assess_split(Problem(x, y), over, 11, Options(), intercept=0)


def test_refusals():
    x, y, over = experiment(0, n=12)
    for words, call in {
        "too few for 4 regimes": lambda: regimes(x, y, over, 4),
        "cannot have 9 regimes": lambda: regimes(x, y, over, 9),
        "same in every row": lambda: regimes(x, y, over**0),
        "one of the predictors": lambda: regimes(x, y, over**2, continuous=True),
        "no break to find": lambda: regimes(x, 2 * over, over),
        "robust": lambda: regimes(x, y, over, options=Options(robust=True)),
    }.items():
        with pytest.raises(CorrfitError, match=words):
            call()
    assert regimes(x[:5], y[:5], over[:5], "auto").breaks == ()
