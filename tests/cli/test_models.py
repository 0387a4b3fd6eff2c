"""--model and --terms, in `fit` and `init`."""

import json
from pathlib import Path

import pytest


@pytest.fixture(autouse=True)
def data(cli):
    rows = "".join(f"{x},{3 * (x - 0.5) ** 2},{20 + x % 3}\n" for x in range(1, 9))
    Path("runs.csv").write_text(f"stage [cm],Q [l/s],Temperature [°C]\n{rows}", "utf-8")


def read_values(result):
    (fit,) = json.loads(result.stdout)["fits"].values()
    return {name: estimate["value"] for name, estimate in fit["parameters"].items()}


@pytest.mark.parametrize(
    ("form", "expected"),
    [
        (["--model", "a*(stage - h0)^n"], {"a": 3, "h0": 0.5, "n": 2}),
        (["--model", "Q = a*(stage - z)^2", "--constant", "z=5 mm"], {"a": 3}),
        (["--model", "a*(stage - z)^2", "--parameters", "a=1,z=4 mm"], {"a": 3, "z": 0.5}),
        (["--terms", "1,stage,stage^2"], {"1": 0.75, "stage": -3, "stage^2": 3}),
    ],
)
def test_fit_and_init_take_a_model_or_terms(cli, form, expected):
    command = ("runs.csv", "--response", "Q", *form)
    assert read_values(cli("fit", *command, "--json")) == pytest.approx(expected)
    cli("init", *command)
    assert read_values(cli("fit", "study.toml", "--json")) == pytest.approx(expected)


@pytest.mark.parametrize(
    ("model", "message"),
    [
        ("a*stage + b*Temperatur", 'like the column "Temperature"'),
        ("a*Stage^n", 'like the column "stage"'),
        ("a*x^n", "uses no column"),
        ("stage^2", "nothing to fit"),
    ],
)
def test_a_misspelt_column_is_not_taken_for_a_parameter(cli, model, message):
    assert message in cli("fit", "runs.csv", "--response", "Q", "--model", model, status=2).output
