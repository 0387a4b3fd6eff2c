import os
from pathlib import Path

import pytest
from hypothesis import settings

settings.register_profile("seeded", derandomize=True, deadline=None, max_examples=60, database=None)
settings.load_profile("seeded")


@pytest.fixture(scope="session")
def reference():
    """The folder of public reference data, which is not part of the project."""
    folder = os.environ.get("CORRFIT_REFERENCE_DATA")
    if not folder or not Path(folder).is_dir():
        pytest.skip("CORRFIT_REFERENCE_DATA does not name the folder of public reference data")
    return Path(folder).resolve()
