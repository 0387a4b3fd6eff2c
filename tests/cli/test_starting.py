"""From a file to a fit: the one-line fit, `init`, and copies of the bundled studies."""

import json
import tomllib
from pathlib import Path

import pytest
from pytest import approx

# y = 2 x^1.5 z exactly
ROWS = [(1, 1, 2), (4, 1, 16), (9, 2, 108), (16, 3, 384), (25, 2, 500), (36, 5, 2160)]


def write(headers, name="runs.csv"):
    lines = [headers, *(";".join(map(str, row)) for row in ROWS)]
    Path(name).write_text("\n".join(lines), "utf-8")


def only_fit(result):
    (fit,) = json.loads(result.stdout)["fits"].values()
    return [fit["prefactor"]["value"], *(e["value"] for e in fit["exponents"].values())]


@pytest.mark.parametrize(
    "options",
    [
        ["--predictors", "Q,D"],
        ["--predictors", "Q", "D"],
        ["--predictors", "Q, l/s", "--predictors", "d"],
    ],
)
def test_a_one_line_fit(cli, options):
    write("Q, l/s;D [mm];head loss (m)")
    result = cli("fit", "runs.csv", "--response", "Head Loss", *options, "--json")
    assert only_fit(result) == approx([2, 1.5, 1])


def test_a_one_line_fit_says_how_it_read_the_file(cli):
    write("Q (l/s);D;J")
    text = cli("fit", "runs.csv", "--response", "J", "--predictors", "Q").stdout
    assert text.startswith("runs.csv: semicolon-separated") and "with Q in l/s" in text


def test_an_ambiguous_unit_is_settled_by_an_option(cli):
    write("x;T [C];y")
    command = ("fit", "runs.csv", "--response", "y", "--predictors", "x,T")
    assert "--unit" in cli(*command, status=2).stderr
    assert "T in K" in cli(*command, "--unit", "T=°C").stdout


@pytest.mark.parametrize(
    "headers",
    [
        ("Q (l/s)", "D (mm)", "J"),
        ("Débit d'eau [m3.s-1]", "2nd size", "ΔP (kPa)"),
        ("t", "T (K)", "in"),
        ("a b", "a_b", 'say "y" \\ #1'),
        ("流量", "eps/D", "y (arbitrary)"),
    ],
)
def test_the_study_that_init_writes_runs_as_written(cli, headers):
    Path("raw data").mkdir()
    write(";".join(headers), "raw data/runs.csv")
    options = ["--response", headers[2], "--predictors", headers[0], "--predictors", headers[1]]
    assert "corrfit fit" in cli("init", "raw data/runs.csv", "-o", "work/s.toml", *options).stdout
    assert only_fit(cli("fit", "work/s.toml", "--json")) == approx([2, 1.5, 1])


def test_init_takes_formulas_and_keeps_the_reading_options(cli):
    write("Flow (l/s);Bore (mm);Loss")
    options = ["--response", "loss/bore", "--predictors", "flow", "--decimal", ","]
    cli("init", "runs.csv", *options)
    assert only_fit(cli("fit", "study.toml", "--json")) == approx([2, 1.5])
    assert tomllib.loads(Path("study.toml").read_text("utf-8"))["data"]["decimal"] == ","


def test_a_slip_in_an_unused_column_does_not_stop_the_study(cli):
    write("x;z;y")
    Path("runs.csv").write_text(Path("runs.csv").read_text().replace(";3;", ";3*;"))
    assert "line 5" in cli("init", "runs.csv", "--response", "y", "--predictors", "x").stdout
    assert json.loads(cli("fit", "study.toml", "--json").stdout)["fits"]["main"]["n"] == 6


def test_init_never_overwrites_unasked(cli):
    write("x;z;y")
    data = Path("runs.csv").read_bytes()
    Path("study.toml").write_text("mine")
    assert "--force" in cli("init", "runs.csv", status=2).stderr
    cli("init", "runs.csv", "--force", "--response", "y", "--predictors", "w", status=2)
    cli("init", "runs.csv", "--force", "-o", "runs.csv", status=2)
    assert (Path("study.toml").read_text(), Path("runs.csv").read_bytes()) == ("mine", data)
    cli("init", "runs.csv", "--force")
    assert "no fits" in cli("fit", "study.toml").stdout


def test_a_copied_study_runs_and_edits_are_kept(cli):
    assert "pipe-bench" in cli("studies").stdout
    cli("studies", "--copy", "pipe-bench", "mine")
    assert cli("check", "mine/pipe-bench.toml").stdout == cli("check", "pipe-bench").stdout
    Path("mine/pipe-bench.toml").write_text("edited")
    cli("studies", "--copy", "pipe-bench", "mine", status=2)
    assert Path("mine/pipe-bench.toml").read_text() == "edited"


def test_a_constant_can_be_given_on_the_line(cli):
    write("x (cm);z;y")
    options = ["--response", "y", "--predictors", "x/L,z", "--constant", "L=0.04 m"]
    cli("init", "runs.csv", *options)
    for result in (cli("fit", "runs.csv", *options, "--json"), cli("fit", "study.toml", "--json")):
        assert only_fit(result) == approx([16, 1.5, 1])
