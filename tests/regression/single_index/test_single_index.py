from fractions import Fraction

import numpy as np
import pandas as pd
import pytest

from benchmarks import governing_group
from corrfit.dimensional import null_basis
from corrfit.errors import CorrfitError
from corrfit.regression.single_index import find_governing_group
from corrfit.units import Dimension

of = Dimension.of
PIPE = [of(1, -3), of(0, 1, -1), of(0, 1), of(1, -1, -1), of(0, 1)]  # rho, V, D, mu, another length
BASIS = null_basis(PIPE)
REYNOLDS = (1, 1, 1, -1, 0)
FLUIDS = np.array([(998, 1e-3), (1.2, 1.8e-5), (870, 0.02)])
KEYHOLE = {
    "etaP": of(1, 2, -3),
    "Vs": of(0, 1, -1),
    "r0": of(0, 1),
    "alpha": of(0, 2, -1),
    "rho": of(1, -3),
    "cp": of(0, 2, -2, -1),
    "Tl-T0": of(0, 0, 0, 1),
}
PUBLISHED = np.array([1, -0.5, -1.5, -0.5, -1, -1, -1])  # Gan et al. (2021)


def pipe(n=150, *, seed=0, scatter=0.02, reynolds=(5e3, 1e6), length=(1, 10), rough=False):
    """Three fluids in three pipes, by Haaland's formula or the laminar law."""
    generator = np.random.default_rng(seed)
    re, other = (np.exp(generator.uniform(*np.log(ends), n)) for ends in (reynolds, length))
    rho, mu = FLUIDS[generator.integers(3, size=n)].T
    diameter = generator.choice([0.01, 0.025, 0.06], n)
    turbulent = (1.8 * np.log10(6.9 / re + rough * (other / diameter / 3.7) ** 1.11)) ** -2
    friction = np.where(re < 2300, 64 / re, turbulent) * np.exp(generator.normal(0, scatter, n))
    speed = re * mu / (rho * diameter)
    return np.log(np.column_stack([rho, speed, diameter, mu, other])), friction


def values(candidate, group=0):
    return np.array([estimate.value for estimate in candidate.exponents[group]])


def assert_dimensionless(result, dimensions):
    powers = np.array([dimension.powers for dimension in dimensions])
    for candidate in result.candidates:
        for group in range(len(candidate.exponents)):
            assert values(candidate, group) @ powers.astype(float) == pytest.approx(0, abs=1e-10)
        for vector in candidate.fractions or ():
            assert all(isinstance(power, Fraction) for power in vector)
            assert not any(np.array(vector) @ powers)


@pytest.mark.parametrize("scatter", [0.02, 0])
@pytest.mark.parametrize("reynolds", [(5e3, 1e6), (100, 2000), (300, 1e6)])
def test_smooth_pipes_give_the_reynolds_number(reynolds, scatter):
    # At 95 %, one data set in twenty rightly rejects the true exponents.
    result = find_governing_group(*pipe(reynolds=reynolds, scatter=scatter), BASIS, level=0.99)
    best, simple = result.candidates
    assert values(best) == pytest.approx(REYNOLDS, abs=0.05)
    assert best.fractions == simple.fractions == (REYNOLDS,)
    assert simple.exact and simple.tied and not best.exact
    assert best.r2 >= simple.r2 > 0.97
    assert not result.fewer_suffice and not result.undetermined and not result.constant
    assert_dimensionless(result, PIPE)


def test_the_plot_shows_the_law_that_made_the_data():
    logs, friction = pipe(reynolds=(100, 2000))
    simple = find_governing_group(logs, friction, BASIS).candidates[1]
    assert simple.values[:, 0] == pytest.approx(np.exp(logs @ REYNOLDS))
    assert simple.fitted == pytest.approx(64 / simple.values[:, 0], rel=0.01)
    assert simple.curve[:, 1] == pytest.approx(64 / simple.curve[:, 0], rel=0.01)
    assert (simple.response_scale, simple.group_scale) == ("log", "log")
    assert simple.cv_error == pytest.approx(0.02 * np.sqrt(2 / np.pi), rel=0.2)


@pytest.mark.parametrize("seed", range(2))
def test_the_keyhole_number_is_found_in_any_order_of_the_variables(reference, seed):
    table = pd.read_csv(reference / "keyhole" / "keyhole.csv")
    order = np.random.default_rng(seed).permutation(7)
    names = np.array(list(KEYHOLE))[order]
    dimensions = [KEYHOLE[name] for name in names]
    arguments = np.log(table[names].to_numpy()), table["e*"].to_numpy(), null_basis(dimensions)
    result = find_governing_group(*arguments, seed=seed)
    best, simple = result.candidates
    assert values(best) == pytest.approx(PUBLISHED[order], abs=0.1)
    assert best.r2 >= 0.98
    assert (best.response_scale, best.group_scale) == ("linear", "linear")
    assert values(simple).tolist() == PUBLISHED[order].tolist()
    assert_dimensionless(result, dimensions)
    # Three materials settle much less than 90 independent rows would.
    by_material = find_governing_group(*arguments, clusters=pd.factorize(table["source"])[0])
    assert by_material.candidates[0].fractions == (tuple(PUBLISHED[order]),)


def test_a_link_that_turns_and_changes_sign():
    logs, _ = pipe()
    y = np.sin(1.5 * logs @ REYNOLDS) + np.random.default_rng(1).normal(0, 0.05, len(logs))
    best = find_governing_group(logs, y, BASIS).candidates[0]
    assert best.fractions == (REYNOLDS,)
    assert best.response_scale == "linear"


def test_exponents_that_are_no_simple_fractions_are_not_rounded():
    logs, _ = pipe()
    truth = np.array([1, 1, 0.9, -1, 0.1])
    y = np.exp(-0.2 * logs @ truth + np.random.default_rng(1).normal(0, 0.005, len(logs)))
    (best,) = find_governing_group(logs, y, BASIS).candidates
    assert best.fractions is None
    assert values(best) == pytest.approx(truth, abs=0.01)


def test_a_length_that_never_varies_is_still_determined_by_the_dimensions():
    result = find_governing_group(*pipe(length=(2, 2)), BASIS)
    assert result.constant == (4,) and not result.undetermined
    assert result.candidates[0].exponents[0][4].stderr < 0.05


@pytest.mark.parametrize("rounding", [0, 3e-4])
def test_lengths_that_move_together_cannot_be_told_apart(rounding):
    logs, friction = pipe()
    logs[:, 4] = logs[:, 2] + np.log(50) + np.random.default_rng(1).normal(0, rounding, len(logs))
    result = find_governing_group(logs, friction, BASIS)
    best, *others = result.candidates
    assert np.abs(result.undetermined).tolist() == [[0, 0, 1, 0, 1]]
    assert [e.stderr is None for e in best.exponents[0]] == [False, False, True, False, True]
    assert sorted(values(best)) == pytest.approx(sorted(REYNOLDS), abs=1e-3)
    assert {c.fractions for c in others if c.tied} == {(REYNOLDS,), ((1, 1, 0, -1, 1),)}
    assert_dimensionless(result, PIPE)


def test_rough_pipes_need_two_groups_even_among_three():
    logs, friction = pipe(300, length=(1e-6, 3e-4), rough=True)
    logs = np.column_stack([logs, np.random.default_rng(1).uniform(0, 2, 300)])
    dimensions = [*PIPE, of(0, 1)]
    result = find_governing_group(logs, friction, null_basis(dimensions), groups=2)
    best = result.candidates[0]
    assert set(best.fractions) == {(*REYNOLDS, 0), (0, 0, -1, 0, 1, 0)}
    for group, vector in enumerate(best.fractions):
        assert values(best, group) == pytest.approx(np.array(vector, dtype=float), abs=0.05)
    assert not result.fewer_suffice
    assert best.values.shape == (300, 2) and best.curve is None
    assert_dimensionless(result, dimensions)


def test_a_group_that_follows_noise_is_reported_and_has_no_intervals():
    logs, friction = pipe()
    for y, groups in [(friction, 2), (np.random.default_rng(1).permutation(friction), 1)]:
        result = find_governing_group(logs, y, BASIS, groups=groups)
        assert result.fewer_suffice
        assert all(e.low is None for group in result.candidates[0].exponents for e in group)


def test_a_rival_optimum_is_listed():
    """The response is unchanged when the two groups are swapped, so neither can be preferred."""
    half = np.random.default_rng(0).uniform(-1, 1, (60, 2))
    logs = np.vstack([half, half[:, ::-1]])
    result = find_governing_group(logs, np.cos(3 * logs).sum(axis=1), null_basis([of(), of()]))
    leading = {int(np.argmax(np.abs(values(c)))) for c in result.candidates if c.tied}
    assert leading == {0, 1}


def test_intervals_hold_the_true_exponent_among_clusters():
    assert governing_group.shares(0.05, 10).min() >= 0.8  # 95 % does worse once in 90 tries


def test_many_rows_are_sampled_without_losing_the_rare_ones():
    logs, friction = pipe(80_000)
    logs[3:, 4] = logs[3:, 2]
    result = find_governing_group(logs, friction, BASIS)
    assert result.rows < 80_000 == len(result.candidates[0].fitted)
    assert result.candidates[0].fractions == (REYNOLDS,)
    assert result.candidates[0].exponents[0][4].stderr < 0.05


def test_the_same_seed_gives_the_same_result():
    first, second = (find_governing_group(*pipe(60), BASIS, seed=3).candidates[0] for _ in range(2))
    assert (first.exponents, first.cv_error) == (second.exponents, second.cv_error)


LOGS, FRICTION = pipe(20)


@pytest.mark.parametrize(
    ("changes", "words"),
    [
        ({"groups": 3}, "1 or 2"),
        ({"level": 95}, "between 0 and 1"),
        ({"y": FRICTION * np.nan}, "incomplete"),
        ({"basis": []}, "no dimensionless group"),
        ({"basis": BASIS[:1], "groups": 2}, "only one dimensionless group"),
        ({"logs": LOGS[:5], "y": FRICTION[:5]}, "5 rows are too few"),
        ({"y": np.zeros(20)}, "same in every row"),
        ({"logs": LOGS[[0] * 20]}, "no dimensionless group varies"),
        ({"clusters": np.zeros(20, dtype=int)}, "one cluster"),
    ],
)
def test_bad_input_is_refused(changes, words):
    with pytest.raises(CorrfitError, match=words):
        find_governing_group(**{"logs": LOGS, "y": FRICTION, "basis": BASIS} | changes)
