"""`--shared` on the one-line fit and on `init`."""

import json
from pathlib import Path

import numpy as np
import pytest

FLOW = np.array([1, 2, 4, 6, 8, 1, 2, 4, 6, 8])
LOSS = np.array([2.05, 6.8, 24.9, 49.6, 85.1, 0.49, 1.78, 5.96, 12.9, 20.8])
IS_A = np.arange(10) < 5
FIT = ("pipes.csv", "--response", "J", "--by", "pipe")


@pytest.fixture(autouse=True)
def _write_pipes(cli):
    rows = (f"{'A' if a else 'B'},{q},{j}\n" for a, q, j in zip(IS_A, FLOW, LOSS, strict=True))
    Path("pipes.csv").write_text("pipe,Q (gpm),J (psi)\n" + "".join(rows), "utf-8")


def read_series(result):
    (fit,) = json.loads(result.stdout)["fits"].values()
    return fit["by"]


def test_the_one_line_fit_shares_an_exponent(cli):
    design = np.column_stack([IS_A, ~IS_A, np.log(FLOW)])
    expected = np.linalg.lstsq(design, np.log(LOSS))[0][2]
    series = read_series(cli("fit", *FIT, "--predictors", "Q", "--shared", "Q", "--json"))
    found = [series[name]["exponents"]["Q"]["value"] for name in "AB"]
    assert found == pytest.approx([expected] * 2)


@pytest.mark.parametrize(
    "form",
    [
        ("--predictors", "Q", "--shared", "prefactor"),
        ("--predictors", "Q (gpm)", "--shared", "Q (gpm)"),
        ("--terms", "1,Q,Q^2", "--shared", "1", "Q"),
        ("--model", "a*Q^n", "--shared", "n"),
    ],
)
def test_a_first_study_shares_what_the_one_line_fit_shares(cli, form):
    cli("init", *FIT, *form)
    for words in (["study.toml"], [*FIT, *form]):
        assert "Sharing: For every pipe" in cli("fit", *words).output


def test_sharing_needs_the_series(cli):
    words = ("pipes.csv", "--response", "J", "--predictors", "Q", "--shared", "Q")
    assert "names the series" in cli("fit", *words, status=None).output
