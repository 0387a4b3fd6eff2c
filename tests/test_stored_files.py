"""Files that users stored with a release must open whole in every later one.

The samples are never rewritten. A new format gets a folder of its own.
"""

import re
from pathlib import Path

import pytest

import corrfit

SAMPLES = sorted((Path(__file__).parent / "samples").glob("format-*"))
# Fits whose stored numbers were wrong. "series" took the declared uncertainties for all the scatter
# in its weights, and "model" was not corrected for its uncertain predictor.
CORRECTED = {"format-1": {"series", "model"}}


@pytest.mark.parametrize("folder", SAMPLES, ids=lambda folder: folder.name)
def test_a_stored_study_runs_and_agrees_with_its_stored_results(cli, folder):
    assert "0 failed" in cli("check", folder / "study.toml").stdout
    compared = ("check", folder / "study.toml", "--against", folder / "results.json", "--json")
    moves = re.findall(r'"path": "([^".]+)', cli(*compared, status=None).stdout)
    assert set(moves) == CORRECTED.get(folder.name, set())


def test_a_stored_correlation_keeps_its_weights_and_its_constants_uncertainty():
    """It was fitted to y = 3 V² (1 ± 0.02) at V = 1 to 8, as f = y/k with k = 2 ± 10 %."""
    correlation = corrfit.Correlation.load(SAMPLES[0] / "correlation-weighted.json")
    found, t, scatter = correlation.predict(V=4), 2.364624, 0.02 * (8 / 7) ** 0.5
    y = found.related["y"]
    assert (y.value, y.high / y.value - 1) == pytest.approx((48, t * scatter * (9 / 8) ** 0.5))
    assert found.confidence_high / 24 - 1 == pytest.approx(t * (scatter**2 / 8 + 0.01) ** 0.5)
