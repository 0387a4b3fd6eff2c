"""Files that users stored with a release must open whole in every later one.

The samples are never rewritten. A new format gets a folder of its own.
"""

from pathlib import Path

import pytest

SAMPLES = sorted((Path(__file__).parent / "samples").glob("format-*"))


@pytest.mark.parametrize("folder", SAMPLES, ids=lambda folder: folder.name)
def test_a_stored_study_runs_and_agrees_with_its_stored_results(cli, folder):
    assert "0 failed" in cli("check", folder / "study.toml").stdout
    cli("check", folder / "study.toml", "--against", folder / "results.json")
