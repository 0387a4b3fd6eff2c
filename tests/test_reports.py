"""The reference output in reports/ is that of today's studies and code."""

import json
from pathlib import Path

import pytest

ROOT = Path(__file__).parents[1]
STUDIES = sorted(path.stem for path in (ROOT / "studies").glob("*.toml"))


@pytest.mark.parametrize("name", STUDIES)
def test_the_numbers_are_not_stale(cli, name):
    results = ROOT / "reports" / name / "results.json"
    found = json.loads(cli("check", name, "--against", results, "--json", status=None).stdout)
    moved = found["moved"], found["study_changed"], found["data_changed"]
    assert moved == ([], False, False), 'Run "make reports".'


def test_there_is_one_report_per_study():
    assert sorted(path.parent.name for path in ROOT.glob("reports/*/report.md")) == STUDIES
