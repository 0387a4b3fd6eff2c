"""A report or a figure from a data file, with no study."""

import json
import shlex
import webbrowser
from pathlib import Path

import pytest

# Synthetic: J = 3 Q^2.
RUNS = "run;Flow rate (l/s);J\na;1;3,03\nb;2;11,9\nc;4;48,2\nd;8;191\n"
FORM = ("--response", "J", "--predictors", "Flow rate")


@pytest.fixture(autouse=True)
def runs(cli):
    Path("my runs.csv").write_text(RUNS)


def test_report_takes_the_options_of_fit_and_opens_the_page(cli, monkeypatch):
    opened = []
    monkeypatch.setattr(webbrowser, "open", lambda address: opened.append(address) or True)
    cli("report", "my runs.csv", *FORM, "--format", "md,html", "--open")
    assert opened == [Path("my runs-report/report.html").resolve().as_uri()]
    written = json.loads(Path("my runs-report/results.json").read_text("utf-8"))["fits"]["fit"]
    printed = json.loads(cli("fit", "my runs.csv", *FORM, "--json").stdout)["fits"]["fit"]
    assert written["exponents"] == printed["exponents"]
    assert written["exponents"]["Flow rate"]["value"] == pytest.approx(2, abs=0.02)


def test_fit_saves_its_figure_but_never_over_a_file(cli):
    Path("law.png").write_text("mine")
    assert "--force" in cli("fit", "my runs.csv", *FORM, "--plot", "law.png", status=2).output
    assert Path("law.png").read_text() == "mine"
    assert (
        "Wrote law.png" in cli("fit", "my runs.csv", *FORM, "--plot", "law.png", "--force").output
    )
    assert Path("law.png").read_bytes().startswith(b"\x89PNG")


def test_each_fit_of_a_study_gets_a_figure(cli):
    fits = json.loads(cli("fit", "pipe-bench", "--plot", "law.svg", "--json").stdout)["fits"]
    assert {path.name for path in Path().glob("*.svg")} == {f"law-{name}.svg" for name in fits}


@pytest.mark.parametrize("options", [("fit",), ("report",), ("fit", "--delimiter", ";")])
def test_a_data_file_alone_gets_its_columns_and_a_command_that_runs(cli, options):
    text = cli(*options, "my runs.csv", status=2).output
    assert "Flow rate l/s numbers" in " ".join(text.split())
    command = next(line for line in text.splitlines() if "--response" in line)
    assert shlex.split(command)[:3] == ["corrfit", options[0], "my runs.csv"]
    cli(*shlex.split(command)[1:])


def test_a_study_under_another_ending_is_still_a_study(cli):
    Path("study.txt").write_text('format = 1\ntitle = "no end\n')
    assert "line 2" in cli("fit", "study.txt", status=2).output


def test_the_suggested_command_passes_over_counters_and_uncertainties(cli):
    Path("river.csv").write_text("stage,q,q_sigma,Index\n2,30,1,1\n3,70,2,2\n4,130,3,3\n")
    assert "--response q --predictors stage" in cli("fit", "river.csv", status=2).stderr


@pytest.mark.parametrize("command", ["search", "table", "discover", "check"])
def test_a_command_that_needs_a_study_says_so_for_a_data_file(cli, command):
    message = cli(command, "my runs.csv", status=2).stderr
    assert "my runs.csv: this is not a study file" in message
    assert "corrfit init" in message
