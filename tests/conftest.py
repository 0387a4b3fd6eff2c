import os
from pathlib import Path

import pytest
from click.testing import CliRunner
from hypothesis import settings

from corrfit.cli import main

os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")  # the tests run side by side
settings.register_profile("seeded", derandomize=True, deadline=None, max_examples=60, database=None)
settings.load_profile("seeded")


@pytest.fixture(scope="session")
def reference():
    """The folder of public reference data, which is not part of the project."""
    folder = os.environ.get("CORRFIT_REFERENCE_DATA")
    if not folder or not Path(folder).is_dir():
        pytest.skip("CORRFIT_REFERENCE_DATA does not name the folder of public reference data")
    return Path(folder).resolve()


@pytest.fixture
def cli(tmp_path, monkeypatch):
    """Runs a corrfit command in an empty folder, and checks its exit status."""
    monkeypatch.chdir(tmp_path)
    monkeypatch.setenv("CORRFIT_DEBUG", "1")  # so that no crash passes for a refusal

    def run(*arguments, status=0):
        words = [str(argument) for argument in arguments]
        result = CliRunner().invoke(main, words, prog_name="corrfit", catch_exceptions=False)
        assert status in (None, result.exit_code), result.output
        return result

    return run
