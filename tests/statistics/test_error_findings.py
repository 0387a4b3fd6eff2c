"""Findings about the errors name the right key, and are not fooled by another fault."""

import numpy as np
import pytest

import corrfit
from benchmarks import coverage, error_designs
from benchmarks.error_designs import DESIGNS, HEAT


def list_codes(data, **keys):
    return {finding.code for finding in corrfit.fit(data, **HEAT | keys).findings}


def count_code(code, draw, times=30, **keys):
    generator = np.random.default_rng(0)
    return sum(code in list_codes(draw(generator), **keys) for _ in range(times))


@pytest.mark.parametrize(
    "shape",
    [
        lambda u: 0.6 * u**2,
        lambda u: 0.8 * u**3,
        lambda u: 0.5 * np.abs(u - 0.3),
        lambda u: 0.3 * (u > 0.2),
        lambda u: 0.3 * np.tanh(5 * u),
    ],
    ids=["square", "cube", "kink", "jump", "saturation"],
)
def test_a_wrong_form_is_not_taken_for_drift(shape):
    def draw(generator):
        u = np.linspace(-1, 1, 30)
        return {"Re": np.exp(u), "Nu": np.exp(u + shape(u) + 0.02 * generator.normal(size=30))}

    assert count_code("drift", draw) <= 3


def test_drift_is_found_in_a_random_order_of_runs_despite_a_wrong_form():
    generator = np.random.default_rng(0)
    u, run = generator.uniform(-1, 1, 40), generator.permutation(40)
    y = u + 0.5 * u**2 + 0.1 * np.sin(run / 5) + 0.02 * generator.normal(size=40)
    found = corrfit.fit({"Re": np.exp(u), "Nu": np.exp(y), "run": run}, **HEAT).findings
    messages = {finding.code: finding.message for finding in found}
    assert set(messages) == {"wrong-form", "drift"}
    assert 'order = "run"' in messages["drift"]


def test_rigs_are_not_taken_for_a_wrong_form():
    assert count_code("clustered-rows", error_designs.numbered_rigs) == 30
    assert count_code("wrong-form", error_designs.numbered_rigs) <= 2


def test_a_wrong_form_is_still_found_under_random_levels():
    data = error_designs.rigs_over_ranges(np.random.default_rng(0))
    data["Nu"] *= np.exp(0.05 * np.log(data["Re"] / 1.6e4) ** 2)
    assert "wrong-form" in list_codes(data, random="rig")


def test_levels_that_go_with_a_predictor_are_reported():
    def draw(generator):
        data = error_designs.numbered_rigs(generator)
        return data | {"Nu": data["Nu"] * 1.15 ** data["rig"]}

    assert count_code("related-levels", draw, 5, random="rig") == 5
    assert count_code("related-levels", error_designs.numbered_rigs, random="rig") <= 3


@pytest.mark.parametrize(("kind", "line"), [("predictor", 19), ("response", 20)])
def test_a_robust_fit_names_the_misprint(kind, line):
    data = error_designs.outlying(kind)(np.random.default_rng(0))
    (finding,) = corrfit.fit(data, **HEAT, robust=True).findings
    assert (finding.code, finding.lines) == ("outlying-row", (line,))


@pytest.mark.parametrize(
    ("declared", "is_raised"), [("0.5 %", True), ("3 %", False), ("9 %", True)]
)
def test_a_mismatch_is_raised_either_way(declared, is_raised):
    data = error_designs.drifting(np.random.default_rng(1), correlation=0)
    columns = {"Re": "", "Nu": {"unit": "", "uncertainty": declared}}
    assert ("uncertainty-mismatch" in list_codes(data, columns=columns)) == is_raised


EXPERIMENTS = 20


@pytest.mark.parametrize("name", DESIGNS)
def test_the_right_keys_hold_and_advice_never_lowers_the_coverage(name):
    """A short run of the benchmark. A right interval seldom misses more than 5 of 20."""
    design = DESIGNS[name]
    right = coverage.run_design(design, EXPERIMENTS, references=4)
    assert min(right.coverage.values()) >= 1 - 5 / EXPERIMENTS
    assert (right.width_ratio or 1) < 1.5
    if design.hurried is not None:
        hurried = coverage.run_design(design, EXPERIMENTS, hurried=True)
        for quantity, share in hurried.coverage.items():  # an interval that was too wide may shrink
            assert hurried.followed[quantity] >= min(share, 0.85)
