from types import SimpleNamespace

import numpy as np
import pytest


def make_runs():
    """Seven rigs of unequal size. The values that the tests quote from R are for these rows."""
    index = np.arange(56)
    rig = np.repeat(np.arange(7), [5, 9, 6, 12, 8, 6, 10])
    noise = np.sin(1.7 * index**2) + 0.6 * np.sin(0.9 * index)
    x = (index * 0.37) % 2 + 0.3 * rig
    z = np.sqrt(1.0 + rig)
    y = 1 + 0.8 * x + 0.3 * z + 0.2 * np.sin(2.0 * rig**2) + 0.1 * np.cos(5.0 * rig) * x
    return SimpleNamespace(
        rig=rig,
        x=x,
        z=z,
        y=y + 0.03 * (1 + x) * noise,
        order=index * 1.0,
        design=np.column_stack([np.ones(56), x, z]),
    )


@pytest.fixture
def runs():
    return make_runs()
