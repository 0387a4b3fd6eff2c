from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import corrfit


@pytest.fixture
def runs():
    """Synthetic: y = 3 a^0.5 b^-1 with 2 % scatter, on two rigs."""
    generator = np.random.default_rng(1)
    a, b = generator.uniform(1, 50, (2, 24))
    y = 3 * a**0.5 / b * generator.lognormal(0, 0.02, 24)
    return pd.DataFrame({"a": a, "b": b, "y": y, "rig": ["old", "new"] * 12})


@pytest.fixture
def study(runs, tmp_path, monkeypatch):
    """Writes `runs` and a study of them with this text at its end, and loads it."""
    monkeypatch.chdir(tmp_path)
    runs.to_csv("runs.csv", index=False)

    def load(text, data="", columns='a = "cm"\nb = "s"\ny = "kPa"'):
        head = f'format = 1\n[data]\nfile = "runs.csv"\n{data}\n[columns]\n{columns}\n'
        Path("study.toml").write_text(head + text, "utf-8")
        return corrfit.load_study("study.toml")

    return load


@pytest.fixture
def log_fit():
    """ln C and the exponents, by NumPy alone."""

    def solve(y, *predictors):
        x = np.column_stack([np.ones(len(y)), *map(np.log, predictors)])
        return np.linalg.lstsq(x, np.log(y), rcond=None)[0]

    return solve
