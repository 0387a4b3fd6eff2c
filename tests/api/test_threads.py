"""Fits that run at the same time do not disturb each other."""

import sys
import warnings
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest

import corrfit


@pytest.fixture
def frequent_thread_switches():
    interval = sys.getswitchinterval()
    sys.setswitchinterval(1e-5)
    yield
    sys.setswitchinterval(interval)


def count_range_findings(job):
    """Blasius's law holds up to Re = 100,000. The even jobs go beyond that."""
    reynolds = np.geomspace(5e3, 9e4 if job % 2 else 5e6, 200)
    friction = 0.3164 * reynolds**-0.25 * np.exp(np.random.default_rng(job).normal(0, 0.01, 200))
    data = {"Re": reynolds, "f": friction}
    result = corrfit.fit(data, response="f", predictors="Re", compare="blasius")
    return sum("range" in finding.code for finding in result.findings)


def test_each_fit_keeps_its_own_range_findings(frequent_thread_switches):
    with warnings.catch_warnings():
        warnings.simplefilter("error", corrfit.RangeWarning)  # they are findings, not warnings
        with ThreadPoolExecutor(4) as pool:
            counts = list(pool.map(count_range_findings, range(40)))
    assert counts == [1, 0] * 20
