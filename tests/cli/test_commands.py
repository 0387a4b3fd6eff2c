"""The commands that need no data, and how all of them behave on a console."""

import io
import json
import os
import subprocess
import sys
import threading
import tomllib
from pathlib import Path

import jsonschema
import pytest

import corrfit
from corrfit.cli import console
from corrfit.progress import announce

ROOT = Path(__file__).parents[2]
PIPE = ["dP=Pa", "rho=kg/m^3", "V=m/s", "D=m", "mu=Pa*s", "eps=mm"]


def run(*arguments, cwd, **variables):
    command = [sys.executable, "-m", "corrfit", *arguments]
    return subprocess.run(command, capture_output=True, cwd=cwd, env=os.environ | variables)


def test_pi_gives_the_groups_of_pipe_flow(cli):
    assert json.loads(cli("pi", *PIPE, "--response", "dP", "--json").stdout)["groups"] == {
        "Eu": {"dP": "1", "rho": "-1", "V": "-2"},
        "Re": {"rho": "1", "V": "1", "D": "1", "mu": "-1"},
        "eps/D": {"eps": "1", "D": "-1"},
    }


def test_pi_lists_every_repeating_set(cli):
    sets = json.loads(cli("pi", *PIPE, "--response", "dP", "--all", "--json").stdout)["sets"]
    assert len(sets) == 7  # of the ten threes among five variables, three hold both lengths


@pytest.mark.parametrize(
    ("groups", "status", "message"),
    [
        (["dP/(rho*V^2)", "eps/D"], 0, "1 more"),
        (["dP/(rho*V)"], 2, "not dimensionless"),
        (["eps/D", "(D/eps)^2"], 2, "not independent"),
    ],
)
def test_pi_checks_the_users_groups(cli, groups, status, message):
    assert message in cli("pi", *PIPE, *(f"--group={g}" for g in groups), status=status).output


def test_pi_groups_is_a_mapping():
    groups = corrfit.pi_groups({"T": "s", "L": "m", "g": "m/s^2"}, response="T")
    assert [dict(exponents) for exponents in groups.values()] == [{"T": 1, "g": 0.5, "L": -0.5}]


def test_laws_are_listed_with_their_sources(cli):
    assert "colebrook" in cli("laws").stdout
    assert "Colebrook (1939)" in cli("laws", "colebrook").stdout
    assert all(law["citation"] for law in json.loads(cli("laws", "--json").stdout)["laws"].values())


def test_the_schema_accepts_the_bundled_studies_and_refuses_a_misspelt_key(cli):
    validator = jsonschema.Draft202012Validator(json.loads(cli("schema").stdout))
    for path in (ROOT / "studies").glob("*.toml"):
        validator.validate(tomllib.loads(path.read_text("utf-8")))
    assert not validator.is_valid({"format": 1, "fits": {"a": {"response": "y", "wher": ""}}})


def test_completion_offers_the_bundled_studies(cli, tmp_path):
    assert "_CORRFIT_COMPLETE" in cli("completion", "zsh").stdout
    words = {"COMP_WORDS": "corrfit fit pipe-b", "COMP_CWORD": "2"}
    offered = run(cwd=tmp_path, _CORRFIT_COMPLETE="bash_complete", **words)
    assert b"pipe-bench" in offered.stdout


def test_the_version(cli):
    assert corrfit.__version__ in cli("--version").stdout


@pytest.mark.parametrize("encoding", ["cp866", "cp437"])
def test_an_old_console_and_no_home_folder_will_do(tmp_path, encoding):
    (tmp_path / "a.csv").write_text("x,ΔP\n1,2\n2,4.1\n3,5.9\n4,8.2\n", "utf-8")
    nowhere = str(tmp_path / "a.csv" / "home")
    result = run(
        *("fit", "a.csv", "--response", "#2", "--predictors", "x", "--unit", "x=µm"),
        cwd=tmp_path,
        PYTHONIOENCODING=encoding,
        HOME=nowhere,
        XDG_CACHE_HOME=nowhere,
    )
    assert (result.returncode, result.stderr) == (0, b"")
    assert {"cp866": "+/-10 %", "cp437": "±10 %"}[encoding] in result.stdout.decode(encoding)


def test_bad_input_with_json_leaves_standard_output_empty(tmp_path):
    result = run("fit", "nothing.toml", "--json", cwd=tmp_path)
    assert (result.returncode, result.stdout) == (2, b"")
    assert result.stderr.startswith(b"Error: nothing.toml")


def test_jobs_change_no_result(cli):
    studies = ("pipe-bench", "baffled-duct-published")
    assert cli("check", *studies, "--jobs", "2").stdout == cli("check", *studies).stdout


def test_slow_work_shows_its_stage_on_a_terminal(monkeypatch):
    seen = threading.Event()

    class Terminal(io.StringIO):
        def isatty(self):
            return True

        def write(self, text):
            if "Resampling, 50%" in text:
                seen.set()
            return super().write(text)

    monkeypatch.setattr(sys, "stderr", Terminal())
    monkeypatch.setattr(console, "_PATIENCE", 0)
    monkeypatch.setenv("TERM", "xterm")
    with console.progress():
        announce("Resampling", 0.5)
        assert seen.wait(60)


def test_reports_go_on_past_a_bad_study_and_leave_no_stale_one(cli):
    for name in "ab":
        Path(f"{name}.toml").write_text(f'format = 1\nderived.{name} = "1 + 1"')
    result = cli("report", "a.toml", "none.toml", "b.toml", "-o", "all", "-j", "2", status=2)
    assert "none.toml: there is no such file" in result.stderr
    assert "report.html" in cli("report", "b.toml", "-o", "all/a", "--format", "md").stdout
    assert [path.parent.name for path in Path("all").glob("*/report.html")] == ["b"]
